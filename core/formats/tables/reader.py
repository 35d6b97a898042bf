"""Reading points or a log from text, whichever format its content shows."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from ...runtime.language import tr
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ..grids import gslib, horizon
from ..text import decode, read_bytes
from . import delimited, las, petrel
from .columns import Column, Table, located, tabulate


@dataclass(frozen=True)
class TableOptions:
    """What is unset is recognised. `x` and `y` are columns, by name or by number from 1."""

    x: str = ""
    y: str = ""
    delimiter: str | None = None
    decimal_mark: str | None = None
    encoding: str | None = None


def read_table(
    path: str | os.PathLike[str], options: TableOptions | None = None, *, progress: Progress = DEFAULT_PROGRESS
) -> Table:
    """Read wells, tops or a log from CSV or other text, GSLIB, Petrel well tops or LAS. Workbooks need the plugin."""
    return parse_table(read_bytes(Path(path)), Path(path).stem, options or TableOptions(), progress)


def parse_table(content: bytes, name: str, options: TableOptions, progress: Progress) -> Table:
    text, x, y = decode(content, progress, options.encoding), options.x, options.y
    if las.recognise(text):
        return las.read(text, name, progress)
    if petrel.recognise(text):
        return petrel.read(text, x, y, options.decimal_mark, progress)
    header = None if options.delimiter else gslib.header_of(text[: horizon.HEAD].encode())
    if header is not None:
        progress.note(tr("Format: GSLIB."))
        rows = gslib.read_rows(text.encode(), header, progress)
        columns: list[Column] = list(rows.T)
        return located(
            header.names, columns, range(header.lines + 1, header.lines + 1 + len(rows)), x, y, True, progress
        )
    if text.startswith("# 1: X") and not options.delimiter:
        progress.note(tr("Format: OpendTect."))
        found = horizon.read_columns(text.encode(), progress)
        return located(
            found.names, list(found.values), range(1, found.values.shape[1] + 1), x, y, found.named, progress
        )
    cells, delimiter = delimited.read_rows(text, options.delimiter, x, y, progress)
    return tabulate(cells, x, y, options.decimal_mark, delimiter, progress)
