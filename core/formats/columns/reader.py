"""A table of text as columns, whether a delimiter or their places part them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...data.quantities import Measure, Unit, measure_of
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import listed
from .. import names as usual
from ..contents import map_scale, units_in
from ..numbers import is_number
from .conversion import Column, convert, units_in_cells
from .fixed_width import FixedLayout, aligned_layout, ruled_layout, split_fixed
from .layout import DELIMITERS, REMARK, Layout, find_layout
from .splitting import Cells, UnevenRow, split_rows, with_names_quoted, with_words_joined

HEAD = 1 << 18


@dataclass(frozen=True)
class TableOptions:
    """The `delimiter`, `decimal_mark` and `encoding` are recognised if they are not given.

    `x` and `y` are columns, by name or by number from 1.

    Coordinates that state their unit are converted to `map_unit`, which is the CRS's.
    """

    x: str = ""
    y: str = ""
    delimiter: str | None = None
    decimal_mark: str | None = None
    encoding: str | None = None
    map_unit: Unit | None = None


@dataclass(frozen=True, eq=False)
class Columns:
    """`named` says whether the file gave the names. `title` is the text above them, and `units` are by name."""

    names: list[str]
    values: list[Column]
    lines: np.ndarray
    named: bool = True
    title: str = ""
    units: dict[str, str] = field(default_factory=dict)

    def measure(self, at: int) -> Measure:
        return measure_of(self.names[at], self.units.get(self.names[at], ""))

    def map_scales(self, place: Sequence[int], map_unit: Unit | None, progress: Progress) -> np.ndarray:
        """What takes the columns of x and y to the unit of the map."""
        names, general = [self.names[at] for at in place], units_in(self.title).map
        texts = [self.units.get(name) or ("" if measure_of(name).unit else general) for name in names]
        are_degrees = usual.find(names, usual.LONGITUDE) is not None
        return np.array([1.0 if are_degrees else map_scale(*one, map_unit, progress) for one in zip(names, texts)])

    def take(self, rows: np.ndarray) -> Columns:
        values = [
            one[rows] if isinstance(one, np.ndarray) else [one[at] for at in rows.tolist()] for one in self.values
        ]
        return replace(self, values=values, lines=self.lines[rows])


def read_columns(text: str, options: TableOptions, progress: Progress, *, as_numbers: bool = False) -> Columns:
    """`as_numbers` is for grids, which have no codes to keep as typed, and no room for a word among numbers."""
    head = text[:HEAD].split("\n")[: None if len(text) <= HEAD else -1] or [""]
    free = find_layout(head, options.delimiter, options.x, options.y)
    try:
        layout, cells = _split(text, head, free, options, progress, as_numbers)
    except UnevenRow:
        quoted = with_names_quoted(text, free, progress) if free.delimiter == " " else None
        if quoted is None:
            raise
        return read_columns(quoted, options, progress, as_numbers=as_numbers)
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
    units = {name: unit.strip("()[]") for name, unit in zip(layout.names, layout.units) if unit}
    in_cells = units_in_cells(names, cells, progress) if layout.names else {}
    values = convert(names, cells, options.decimal_mark, free.delimiter, progress, as_numbers=as_numbers)
    for at, (_, factors, unit) in in_cells.items():
        if isinstance(values[at], np.ndarray):
            values[at], units[names[at]] = values[at] * factors, unit
        if (factors != 1).any():
            progress.warn(tr("The cells of “{}” are not all in one unit, and are converted to {}.", names[at], unit))
    remarks = [line for line in head[title.count("\n") + 1 : layout.start] if REMARK.match(line)]
    return Columns(names, values, np.concatenate(cells.lines), bool(layout.names), "\n".join([title, *remarks]), units)


def _split(
    text: str, head: list[str], free: Layout, options: TableOptions, progress: Progress, as_numbers: bool
) -> tuple[Layout | FixedLayout, Cells]:
    """At the delimiter of the `free` layout, unless the columns have fixed widths."""
    by_blanks, splitting = free.delimiter == " ", progress.part(0, 0.5)
    fixed = ruled_layout(head) if by_blanks or not (options.delimiter or free.names) else None
    if fixed is None and by_blanks and _has_spaced_titles(head, free):
        fixed = aligned_layout(head)
    if fixed is None:
        try:
            cells = split_rows(text, free, splitting, as_numbers=as_numbers and options.decimal_mark != ",")
        except UnevenRow:
            fixed = aligned_layout(head) if by_blanks else None
            if fixed is None:
                raise
    if fixed is not None:
        cells = split_fixed(text, fixed, "" if fixed.header is None else head[fixed.header].rstrip(), splitting)
        progress.note(tr("Format: text in columns of fixed width."))
        return fixed, cells
    if by_blanks and not free.names:
        cells = with_words_joined(cells, head[free.start] if free.start < len(head) else "")
    progress.note(tr("Format: text separated by {}.", tr(DELIMITERS.get(free.delimiter, free.delimiter))))
    return free, cells


def _check_title(title: str, numbers: int, progress: Progress) -> None:
    """`numbers` is how many a row has."""

    def is_like_data(line: str) -> bool:
        words = re.split(r"[\s,;|]+", line.strip())
        count = sum(map(is_number, words))
        return count >= max(numbers, 2) and (2 * count >= len(words) or bool(re.search(r"\d{5}", line)))

    lines = enumerate(title.split("\n"), 1)
    rows = [str(number) for number, line in lines if not REMARK.match(line) and is_like_data(line)]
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
