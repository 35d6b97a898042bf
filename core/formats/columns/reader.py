"""A table of text as columns, whether a delimiter or their places part them."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import listed
from ..numbers import is_number
from .conversion import Column, convert
from .fixed_width import FixedLayout, find_fixed_layout, split_fixed
from .layout import Layout, find_layout
from .lines import DELIMITERS, REMARK
from .names_with_blanks import with_names_quoted, with_words_joined
from .splitting import Cells, UnevenRow, split_rows

HEAD = 1 << 18


@dataclass(frozen=True)
class TableOptions:
    """What is not given is recognised. `x` and `y` are columns, by name or by number from 1."""

    x: str = ""
    y: str = ""
    delimiter: str | None = None
    decimal_mark: str | None = None
    encoding: str | None = None


@dataclass(frozen=True, eq=False)
class Columns:
    """`named` says whether the file gave the names. `title` is the text above them, and `units` are by name."""

    names: list[str]
    values: list[Column]
    lines: np.ndarray
    named: bool = True
    title: str = ""
    units: dict[str, str] = field(default_factory=dict)

    def take(self, rows: np.ndarray) -> Columns:
        values = [
            one[rows] if isinstance(one, np.ndarray) else [one[at] for at in rows.tolist()] for one in self.values
        ]
        return replace(self, values=values, lines=self.lines[rows])


def read_columns(text: str, options: TableOptions, progress: Progress, *, as_numbers: bool = False) -> Columns:
    """`as_numbers` is for grids, which have no codes to keep as typed, and no room for a word among numbers."""
    head = text[:HEAD].split("\n")[: None if len(text) <= HEAD else -1] or [""]
    free = find_layout(head, options.delimiter, options.x, options.y)
    may_be_fixed = free.delimiter == " " or not (options.delimiter or free.names)
    fixed = find_fixed_layout(head, ruled=True) if may_be_fixed else None
    if fixed is None and free.delimiter == " " and _has_spaced_titles(head, free):
        fixed = find_fixed_layout(head, ruled=False)
    splitting = progress.part(0, 0.5)
    if fixed is None:
        try:
            cells = split_rows(text, free, splitting, as_numbers=as_numbers and options.decimal_mark != ",")
        except UnevenRow:
            fixed = find_fixed_layout(head, ruled=False) if free.delimiter == " " else None
            quoted = with_names_quoted(text, free, progress) if fixed is None and free.delimiter == " " else None
            if quoted is not None:
                return read_columns(quoted, options, progress, as_numbers=as_numbers)
            if fixed is None:
                raise
    if fixed is not None:
        cells = split_fixed(text, fixed, "" if fixed.header is None else head[fixed.header].rstrip(), splitting)
        progress.note(tr("Format: text in columns of fixed width."))
    else:
        if free.delimiter == " " and not free.names:
            cells = with_words_joined(cells, head[free.start] if free.start < len(head) else "")
        progress.note(tr("Format: text separated by {}.", tr(DELIMITERS.get(free.delimiter, free.delimiter))))
    layout: Layout | FixedLayout = fixed or free
    title = "\n".join(head[: layout.start if layout.header is None else layout.header])
    if title.strip() and layout.header is not None:
        progress.note(tr("The header is line {}; the lines before it are taken as a title.", layout.header + 1))
    elif title.strip():
        progress.note(tr("The lines before {} are taken as a title.", layout.start + 1))

    _check_title(title, sum(free.numeric), progress)

    given = layout.names or [""] * len(cells.pieces)
    used = [
        at
        for at, name in enumerate(given)
        if name or any(not isinstance(one, str) or one.strip() for one in cells.pieces[at])
    ]
    names = [given[at] or f"column {at + 1}" for at in used]
    cells = Cells([cells.pieces[at] for at in used], cells.lines)
    values = convert(names, cells, options.decimal_mark, free.delimiter, progress, as_numbers=as_numbers)
    units = {name: unit.strip("()[]") for name, unit in zip(layout.names, layout.units) if unit}
    return Columns(names, values, np.concatenate(cells.lines), bool(layout.names), title, units)


def _check_title(title: str, numbers: int, progress: Progress) -> None:
    """`numbers` is how many a row has."""
    rows = [
        str(number)
        for number, line in enumerate(title.split("\n"), 1)
        if not REMARK.match(line) and sum(map(is_number, re.split(r"[\s,;|]+", line))) >= max(numbers, 2)
    ]
    if rows:
        progress.warn(
            tr("Left out as part of the title, though they look like data: line {}.", listed(rows, len(rows)))
        )


def _has_spaced_titles(head: list[str], layout: Layout) -> bool:
    """“Well name” over “XX 1” splits evenly at its blanks, and wrongly."""
    line = "" if layout.header is None else head[layout.header].strip("#! ")
    return '"' not in line and 1 < len(re.split(r"\s{2,}", line)) < len(layout.names)


def read_named_rows(
    text: str,
    start: int,
    names: list[str],
    mark: str | None,
    progress: Progress,
    *,
    delimiter: str = " ",
    as_numbers: bool = False,
) -> Columns:
    """The rows from line `start` on, counting from 0, of a format whose header has given the names."""
    layout = Layout(delimiter, start, [False] * len(names), names)
    cells = split_rows(text, layout, progress.part(0, 0.5))
    return Columns(
        names, convert(names, cells, mark, delimiter, progress, as_numbers=as_numbers), np.concatenate(cells.lines)
    )
