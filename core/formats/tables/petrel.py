"""Petrel's well tops and points with attributes: a name a line between BEGIN HEADER and END HEADER, then rows."""

from __future__ import annotations

import re

import numpy as np

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from .columns import Table, located, typed

NULL = -999.0
_HEADER = re.compile(r"^BEGIN HEADER[ \t]*\n(.*?)^END HEADER[ \t]*$", re.DOTALL | re.MULTILINE)
_VALUE = re.compile(r'"([^"]*)"|(\S+)')


def recognise(text: str) -> bool:
    return bool(re.search(r"^BEGIN HEADER", text[:10_000], re.MULTILINE))


def read(text: str, x: str, y: str, mark: str | None, progress: Progress) -> Table:
    header = _HEADER.search(text[:100_000])
    # A user's own attribute comes after its type, as in FLOAT,Porosity.
    names = [re.sub(r"^[A-Z]+,", "", line.strip()) for line in header[1].split("\n") if line.strip()] if header else []
    if not (header and names):
        raise InputError(tr("The Petrel header is empty or has no end. The file is truncated: export it again."))
    lines, rows = [], []
    for number, line in enumerate(text[header.end() :].split("\n"), text.count("\n", 0, header.end()) + 1):
        progress.check()
        cells = [quoted or bare for quoted, bare in _VALUE.findall(line)]
        if cells and not line.startswith("#"):
            if len(cells) != len(names) or line.count('"') % 2:
                raise InputError(
                    tr(
                        "Line {:,} has {} values, and the header {} names. Mend it, or export the file again.",
                        number,
                        len(cells),
                        len(names),
                    )
                )
            lines.append(number)
            rows.append(cells)
    if not rows:
        raise InputError(tr("The file has no rows after its header. Export it again."))
    progress.note(tr("Format: Petrel. {:g} is no-data. Petrel's Z is an elevation, negative below the datum.", NULL))
    columns = typed(names, [list(column) for column in zip(*rows)], lines, mark, " ", progress)
    columns = [
        np.where(column == NULL, np.nan, column) if isinstance(column, np.ndarray) else column for column in columns
    ]
    return located(names, columns, lines, x, y, True, progress)
