"""From rows of text to typed columns: the header, the rows to pass over, the decimal mark, and x and y."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Union

import numpy as np

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.parallel import cancellable
from ...runtime.progress import Progress
from ...runtime.wording import listed
from .. import names as usual
from ..grids.horizon import Columns, roles_of
from ..numbers import decimal_mark_of, is_missing, looks_numeric, parse_numbers

Row = tuple[int, list[str]]
Column = Union[np.ndarray, list]
HEADER_WITHIN = 200
SUMMARY = re.compile(
    r"(grand |sub)?(totals?|totais|sum|soma|suma|mean|average|m[eé]dia|promedio)( geral)?:?", re.IGNORECASE
)
CODE = re.compile(r"0[0-9]+")
UNIT = re.compile(r"[(\[].*[)\]]|m|ft|km|ms|deg|°|metr[eo]s|meters|feet|graus|grados|degrees", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """A column is an array of numbers with NaN, or a list of texts with None. `xy` is None if there is no location."""

    names: list[str]
    columns: list[Column]
    xy: np.ndarray | None


def has_coordinates(cells: Sequence[str], x: str, y: str) -> bool:
    def present(wish: str, names: Sequence[str]) -> bool:
        if wish and not wish.isdigit():
            return wish.casefold() in map(str.casefold, cells)
        return usual.find(cells, names) is not None

    return (
        len(cells) > 1
        and present(x, usual.X)
        and present(y, usual.Y)
        and sum(map(looks_numeric, cells)) < len(cells) - 1
    )


def tabulate(rows: Sequence[Row], x: str, y: str, mark: str | None, delimiter: str, progress: Progress) -> Table:
    """`x` and `y` name or number their columns, or are ''. `delimiter` is '' for a spreadsheet."""
    progress.check()
    rows = [row for row in rows if any(row[1])]
    progress.check()
    header, body = _header(rows, x, y, progress)
    width = len(header) if header else len(body[0][1])
    body = _data_rows(body, header, width, delimiter, progress)
    if not body:
        raise InputError(tr("The file has no rows of data. Check that it is the right one, and whole."))
    lines = [line for line, _ in body]
    texts = cancellable(
        progress, lambda: [[cells[at] if at < len(cells) else "" for _, cells in body] for at in range(width)]
    )
    used = [at for at in range(width) if (header and header[at]) or any(texts[at])]
    names = [" ".join(header[at].split()) if header and header[at] else f"column {at + 1}" for at in used]
    return located(
        names,
        typed(names, [texts[at] for at in used], lines, mark, delimiter, progress),
        lines,
        x,
        y,
        bool(header),
        progress,
    )


def _header(rows: Sequence[Row], x: str, y: str, progress: Progress) -> tuple[list[str], Sequence[Row]]:
    """The last row that names x and y before the data, or else the row of words just above the first numbers."""
    start = next((at for at, (_, cells) in enumerate(rows[:HEADER_WITHIN]) if _is_data(cells)), None)
    named = [at for at, (_, cells) in enumerate(rows[:HEADER_WITHIN]) if has_coordinates(cells, x, y)]
    if named:
        at = max((one for one in named if start is None or one < start), default=named[0])
    elif start is None:
        raise InputError(
            tr(
                "No row names x and y, or holds two numbers. Check the file, or set the delimiter and the x "
                "and y columns."
            )
        )
    elif (
        start
        and len(rows[start - 1][1]) == len(rows[start][1])
        and not rows[start - 1][1][0].startswith(("#", "!", "@"))
    ):
        at = start - 1
    else:
        if start:
            progress.note(tr("The lines before {} are taken as a title.", rows[start][0]))
        return [], rows[start:]
    if at:
        progress.note(tr("The header is line {}; the lines before it are taken as a title.", rows[at][0]))
    header = rows[at][1]
    if header[0] == "#" and len(header) > len(rows[-1][1]):
        return header[1:], rows[at + 1 :]
    return [header[0].lstrip("#") or header[0], *header[1:]], rows[at + 1 :]


def _is_data(cells: Sequence[str]) -> bool:
    return sum(map(looks_numeric, cells)) >= 2 and not cells[0].startswith(("#", "!", "@"))


def _data_rows(body: Sequence[Row], header: list[str], width: int, delimiter: str, progress: Progress) -> list[Row]:
    kept: list[Row] = []
    skipped = []
    last_data = max((at for at, (_, cells) in enumerate(body) if len(cells) >= width), default=-1)
    for at, (line, cells) in enumerate(body):
        if not at % 4096:
            progress.check()
        filled = [cell for cell in cells if cell]
        numbers = sum(map(looks_numeric, filled)) if not kept or len(cells) != width or len(filled) < 2 else 1
        is_units = not kept and not numbers and any(UNIT.fullmatch(cell) or set(cell) <= set("-=") for cell in filled)
        is_remark = cells[0].startswith("#") and (len(cells) != width or len(filled) < 2)
        if SUMMARY.fullmatch(filled[0]) and at >= len(body) - 5:
            progress.warn(tr("Line {:,}, “{}”, is taken as a summary of the others, and left out.", line, filled[0]))
        elif (
            is_units
            or is_remark
            or cells == header
            or (not numbers and (len(filled) < 2 or (at > last_data and delimiter == " ")))
        ):
            skipped.append(str(line))
        elif any(cells[width:]) or (
            len(cells) < width and delimiter and (delimiter == " " or at > last_data >= at - 1 == len(body) - 2)
        ):
            hint = (
                tr(" If it is the last, the file may be truncated.")
                if len(cells) < width
                else tr(" Decimal commas need quotes or another delimiter.")
            )
            raise InputError(
                tr(
                    "Line {:,} has {} values, where {} are expected. Mend it, or set the delimiter.{}",
                    line,
                    len(cells),
                    width,
                    hint,
                )
            )
        else:
            kept.append((line, cells))
    if skipped:
        progress.note(tr("Passed over as units, remarks or repeated headers: line {}.", listed(skipped, len(skipped))))
    return kept


def typed(
    names: Sequence[str],
    texts: Sequence[list[str]],
    lines: Sequence[int],
    mark: str | None,
    delimiter: str,
    progress: Progress,
) -> list[Column]:
    """Names of wells and surfaces, and codes with leading zeros, stay as typed."""
    labels = {usual.find(names, usual.SURFACE) if "top" not in map(usual.plain, names) else None}
    labels |= {at for at, name in enumerate(names) if usual.plain(name) in usual.WELL}
    numeric = []
    for at, column in enumerate(texts):
        filled, words, has_codes = cancellable(progress, partial(_content, column))
        is_coordinate = at in (usual.find(names, usual.X), usual.find(names, usual.Y))
        if at in labels or (not is_coordinate and has_codes):
            continue
        if not words or (is_coordinate and len(words) < filled):
            numeric.append(at)
        elif len(words) < filled / 2:
            progress.warn(
                tr("“{}” is kept as text, because of “{}” in line {:,}.", names[at], column[words[0]], lines[words[0]])
            )

    mark = mark or cancellable(progress, lambda: decimal_mark_of(cell for at in numeric for cell in texts[at]))
    mark = mark or ("." if delimiter == "," else None)
    if mark == ",":
        progress.note(tr("The decimal mark is the comma."))
    columns: list[Column] = [[cell or None for cell in column] for column in texts]
    for at in numeric:
        columns[at] = cancellable(progress, partial(_numbers, names[at], texts[at], lines, mark, delimiter == ";"))
    return columns


def _content(column: Sequence[str]) -> tuple[int, list[int], bool]:
    """How many cells are filled, the rows of those that are no number, and whether any has leading zeros."""
    others = [row for row, cell in enumerate(column) if not looks_numeric(cell)]
    words = [row for row in others if not is_missing(column[row])]
    return len(column) - len(others) + len(words), words, any(map(CODE.fullmatch, column))


def _numbers(name: str, texts: list[str], lines: Sequence[int], mark: str | None, strict: bool) -> np.ndarray:
    def place(row: int) -> str:
        return tr("line {:,}, column “{}”,", lines[row], name)

    values = parse_numbers(texts, place, mark, point_by_default=not strict)
    # A number that only the other mark can read is not thereby lost.
    others = [row for row in np.flatnonzero(np.isnan(values)).tolist() if looks_numeric(texts[row])]
    values[others] = parse_numbers([texts[row] for row in others], lambda index: place(others[index]))
    return values


def located(
    names: list[str], columns: list[Column], lines: Sequence[int], x: str, y: str, named: bool, progress: Progress
) -> Table:
    numeric = [at for at, column in enumerate(columns) if isinstance(column, np.ndarray)]
    at_x, at_y = (
        usual.chosen(names, wish) if wish else usual.find(names, usual_names)
        for wish, usual_names in ((x, usual.X), (y, usual.Y))
    )
    if not named and len(numeric) >= 3 and not (x or y):
        roles = roles_of(
            Columns(np.array([columns[at] for at in numeric]), [names[at] for at in numeric], False), "", "", ""
        )
        at_x, at_y = numeric[roles.x], numeric[roles.y]
        progress.warn(
            tr("The file names no columns. x is taken to be {} and y {}; set them if not.", names[at_x], names[at_y])
        )
    if at_x is None or at_y is None or at_x == at_y:
        raise InputError(
            tr("Cannot tell which columns are x and y, among: {}. Set the x and y columns.", ", ".join(names[:40]))
        )
    if at_x not in numeric or at_y not in numeric:
        raise InputError(
            tr(
                "“{}” and “{}” are not both numbers. Convert them to plain decimals, or set the x and y columns.",
                names[at_x],
                names[at_y],
            )
        )
    xy = np.column_stack([columns[at_x], columns[at_y]])
    lost = np.flatnonzero(~np.isfinite(xy).all(axis=1))
    if len(lost) == len(xy):
        raise InputError(tr("No row has both “{}” and “{}”. Set the x and y columns.", names[at_x], names[at_y]))
    if len(lost):
        progress.warn(
            tr("With no x or y, and so no geometry: line {}.", listed((str(lines[row]) for row in lost), len(lost)))
        )
    progress.note(tr("Read {:,} rows. x is “{}” and y is “{}”.", len(xy), names[at_x], names[at_y]))
    return Table(names, columns, xy)
