"""RMS wells: a version, a type, the well's name and head, the number of logs, a line for each, then rows."""

from __future__ import annotations

import re

import numpy as np

from ...runtime.language import tr
from ...runtime.progress import Progress
from .. import names as usual
from ..columns.conversion import Column
from ..columns.layout import cells_of
from ..columns.reader import read_named_rows
from ..numbers import is_number
from ..text import damaged_header
from .exports import NULL, blanked
from .well_files import WellFile, distinct

_HEADER = re.compile(
    r"\s*1\.0+[ \t]*\n.*\n[ \t]*(\S.*?)((?:[ \t]+[-+]?[\d.]+(?:[eE][-+]?\d+)?){2,3})[ \t]*\n[ \t]*([0-9]{1,4})[ \t]*\n"
)


def recognise(text: str) -> bool:
    return bool(_HEADER.match(text[:2000]))


def read(text: str, progress: Progress) -> WellFile:
    header = _HEADER.match(text[:2000])
    count = int(header[3]) if header else 0
    logs = [cells_of(line, " ") for line in text[header.end() : 1 << 20].split("\n", count)[:count]] if header else []
    if not header or len(logs) < count or not all(logs) or any(is_number(log[0]) for log in logs):
        raise damaged_header("RMS")
    names = distinct(["well", "x", "y", "tvdss", *(log[0] for log in logs)])[1:]
    rows = read_named_rows(text, text.count("\n", 0, header.end()) + count, names, ".", progress, as_numbers=True)
    # A depth may really be -999.
    columns: dict[str, Column] = dict(zip(names, blanked(rows, [np.nan] * 3 + [NULL] * count).values))
    for name, log in zip(names[3:], logs):
        meanings = {float(code): word for code, word in zip(log[2::2], log[3::2]) if is_number(code)}
        if meanings and log[1].upper() == "DISC" and isinstance(columns[name], np.ndarray):
            columns.setdefault(f"{name}_name", list(map(meanings.get, np.asarray(columns[name]).tolist())))
    well, head = header[1].strip('"'), header[2].split()
    # A name may end in a number, and the datum may be missing.
    if len(head) == 3 and head[0].isdigit() and len(head[0]) < 4 and is_number(head[2]) and abs(float(head[2])) > 1e4:
        well, head = f"{well} {head[0]}", head[1:]
    has_datum = len(head) == 3 and is_number(head[2]) and float(head[2]) not in (0, NULL)
    progress.note(tr("Format: RMS well. Well {}: {:,} depths of {}.", well, len(rows.lines), ", ".join(names)))
    depth = usual.find(names, usual.MD + usual.PLAIN_DEPTH)
    facts: dict[str, str | float] = {"datum_elevation": float(head[2])} if has_datum else {}
    return WellFile(well, columns, "tvdss" if depth is None else names[depth], {}, facts, ("x", "y"))
