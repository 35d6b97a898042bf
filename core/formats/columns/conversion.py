"""Telling columns of numbers from columns of text, and finding the decimal mark.

A cell's shape is its text with 1 for every digit but a leading 0. A million cells have a few shapes, and the rules of
`numbers` are tried on those alone.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Union

import numpy as np

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from .. import names as usual
from ..numbers import (
    OTHER_MARK,
    WithUnits,
    decimal_marks_of,
    is_missing,
    looks_numeric,
    parse_numbers,
    reads_plainly,
    split_units,
)
from .splitting import Cells, Piece

Column = Union[np.ndarray, list]
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")
_ENDS_IN_A_WORD = re.compile(r"(?m)^ *[-+−]?[\d.,]+ ?[^\d\s.,][^\d\n]*$")
_ONES = bytes.maketrans(b"023456789\2", b"1111111110")


@dataclass
class _Reading:
    """A column's blocks as numbers under a guessed mark, and the shapes of those that were looked into."""

    pieces: list[Piece]
    mark: str = "."
    numbers: list[np.ndarray | None] = field(default_factory=list)
    shapes: set[str] = field(default_factory=set)
    words: int = 0
    missing: int = 0
    first_word: tuple[int, str] = (0, "")


def convert(
    names: Sequence[str],
    cells: Cells,
    mark: str | None,
    delimiter: str,
    progress: Progress,
    *,
    as_numbers: bool = False,
) -> list[Column]:
    """Names of wells and surfaces, API numbers and codes with leading zeros stay as typed, unless `as_numbers`."""
    lines, coordinates = np.concatenate(cells.lines), (usual.find(names, usual.X), usual.find(names, usual.Y))
    labels, readings = _labels(names), {}
    for at, pieces in enumerate(cells.pieces):
        reading = None if at in labels and not as_numbers else _read(pieces, cells.lines, mark, progress)
        if reading is None or (not as_numbers and at not in coordinates and _has_codes(names[at], reading)):
            continue
        filled, (line, word) = len(lines) - reading.missing, reading.first_word
        is_stray = 0 < reading.words < filled / 2
        if is_stray and as_numbers:
            raise InputError(tr("Line {:,} has “{}” where a number is expected. Correct it.", line, word))
        if not reading.words or (at in coordinates and reading.words < filled):
            readings[at] = reading
        elif is_stray:
            progress.warn(tr("“{}” is kept as text, because of “{}” in line {:,}.", names[at], word, line))

    marks = {at: decimal_marks_of(reading.shapes) for at, reading in readings.items()}
    shown = set().union(*marks.values())
    common = mark or (next(iter(shown)) if len(shown) == 1 else "." if delimiter == "," and not shown else None)
    if common == ",":
        progress.note(tr("The decimal mark is the comma."))
    columns: list[Column] = []
    for at, pieces in enumerate(cells.pieces):
        if at in readings:
            own = common or (next(iter(marks[at])) if len(marks[at]) == 1 else None)
            columns.append(_numbers(readings[at], names[at], cells.lines, own, delimiter != ";", progress))
        else:
            columns.append(_texts(pieces, progress))
    return columns


def units_in_cells(names: Sequence[str], cells: Cells, progress: Progress) -> dict[int, WithUnits]:
    """By their places, the columns whose first rows have cells such as “1200 m”. `cells` keeps only their numbers."""
    found, labels = {}, _labels(names)
    for at, (name, pieces) in enumerate(zip(names, cells.pieces)):
        if at in labels or not isinstance(pieces[0], str) or not _ENDS_IN_A_WORD.search(pieces[0][:5000]):
            continue
        split = split_units(name, [cell or "" for cell in _texts(pieces, progress)], usual.is_depth(name))
        if split is not None:
            ends = np.cumsum([0, *map(len, cells.lines)]).tolist()
            pieces[:], found[at] = ["\n".join(split.texts[start:end]) for start, end in zip(ends, ends[1:])], split
    return found


def _labels(names: Sequence[str]) -> set[int | None]:
    surface = usual.find(names, [one for one in usual.SURFACE if one not in usual.SURFACE_OR_NUMBER])
    return {surface, *(at for at, name in enumerate(names) if usual.plain(name) in usual.WELL)}


def _shapes(piece: str) -> list[str]:
    marked = ("\n" + piece).replace("\n0", "\n\2")
    for sign in "- ":
        marked = marked.replace(sign + "0", sign + "\2") if sign in marked else marked
    return marked.encode(errors="replace").translate(_ONES).decode().split("\n")[1:]


def _floats(piece: str) -> np.ndarray | None:
    try:
        return np.loadtxt([piece.replace("\n", ";")], delimiter=";", comments=None, ndmin=1) if piece.strip() else None
    except ValueError:
        return None


def _plain(piece: str, mark: str) -> np.ndarray | None:
    """None unless every cell is a number with nothing to tidy."""
    if not piece.isascii() or piece.encode().translate(None, b"0123456789+-eE \n" + mark.encode()) or "\n\n" in piece:
        return None
    return _floats(piece.replace(mark, "."))


def _tidied(piece: str, shapes: set[str], mark: str) -> np.ndarray | None:
    """None unless every cell is missing, or a number once its marks for thousands are gone."""
    missing = {shape for shape in shapes if is_missing(shape)}
    if not all(reads_plainly(shape.strip(" "), mark) for shape in shapes - missing):
        return None
    piece = f"\n{piece}\n"
    for cell in missing:
        # Neighbours share a line end, so one pass leaves every other one.
        piece = piece.replace(f"\n{cell}\n", "\nnan\n").replace(f"\n{cell}\n", "\nnan\n")
    for grouping in (OTHER_MARK[mark], " ", "'"):
        piece = piece.replace(grouping, "")
    return _floats(piece[1:-1].replace(mark, "."))


def _read(pieces: list[Piece], lines: Sequence[np.ndarray], mark: str | None, progress: Progress) -> _Reading | None:
    """None for a column that begins with words alone."""
    reading, has_mark = _Reading(pieces, mark or "."), False
    for piece, own_lines in zip(pieces, lines):
        progress.check()
        if not isinstance(piece, str):
            reading.numbers.append(piece)
            continue
        if not reading.numbers and len(own_lines) > 200 and not any(map(_may_be_number, piece.split("\n", 200)[:200])):
            return None
        is_news = not reading.numbers or (not has_mark and ("." in piece or "," in piece))
        numbers = None if is_news else _plain(piece, reading.mark)
        if numbers is None:
            every = _shapes(piece)
            shapes = set(every)
            if is_news and ("." in piece or "," in piece):
                has_mark, reading.mark = True, mark or min(decimal_marks_of(shapes) or ("." if "." in piece else ","))
            words = {shape for shape in shapes if not _may_be_number(shape)}
            if words and not reading.words:
                row = next(row for row, shape in enumerate(every) if shape in words)
                reading.first_word = int(own_lines[row]), piece.split("\n")[row].strip()
            if words:
                reading.words += sum(count for shape, count in Counter(every).items() if shape in words)
            else:
                numbers = _tidied(piece, shapes, reading.mark)
            reading.missing += (
                sum(every.count(shape) for shape in shapes if is_missing(shape))
                if numbers is None
                else int(np.isnan(numbers).sum())
            )
            reading.shapes |= shapes
        reading.numbers.append(numbers)
    return reading


def _may_be_number(cell: str) -> bool:
    return is_missing(cell) or looks_numeric(cell)


def _has_codes(name: str, reading: _Reading) -> bool:
    shapes = [shape.strip() for shape in reading.shapes if not is_missing(shape)]
    if any(map(_CODE.fullmatch, shapes)):
        return True
    if not shapes or not all(map(str.isdigit, shapes)):
        return False
    if usual.plain(name) in usual.IDENTIFIER and max(map(len, shapes)) >= 8:
        return True
    return any(re.search(r"\n *0[0-9]", "\n" + piece) for piece in reading.pieces if isinstance(piece, str))


def _numbers(
    reading: _Reading,
    name: str,
    lines: Sequence[np.ndarray],
    mark: str | None,
    point_by_default: bool,
    progress: Progress,
) -> np.ndarray:
    if mark is None and not any("," in shape or ("." in shape and not point_by_default) for shape in reading.shapes):
        mark = "."
    if mark is None:
        # Both marks are used, or neither is certain: the column as a whole must tell.
        texts = [cell or "" for cell in _texts(reading.pieces, progress)]
        return _one_by_one(texts, name, np.concatenate(lines), None, point_by_default)
    parts: list[np.ndarray] = []
    for piece, numbers, own_lines in zip(reading.pieces, reading.numbers, lines):
        progress.check()
        if isinstance(piece, str) and (numbers is None or (mark != reading.mark and ("." in piece or "," in piece))):
            numbers = _tidied(piece, set(_shapes(piece)), mark)
            if numbers is None:
                numbers = _one_by_one(piece.split("\n"), name, own_lines, mark, point_by_default)
        parts.append(np.asarray(numbers))
    return np.concatenate(parts)


def _one_by_one(texts: list[str], name: str, lines: np.ndarray, mark: str | None, point_by_default: bool) -> np.ndarray:
    def place(row: int) -> str:
        return tr("line {:,}, column “{}”,", lines[row], name)

    values = parse_numbers(texts, place, mark, point_by_default=point_by_default)
    # A number that only the other mark can read is not thereby lost.
    others = [row for row in np.flatnonzero(np.isnan(values)).tolist() if looks_numeric(texts[row])]
    values[others] = parse_numbers([texts[row] for row in others], lambda index: place(others[index]))
    return values


def _texts(pieces: list[Piece], progress: Progress) -> list[str | None]:
    texts: list[str | None] = []
    for piece in pieces:
        progress.check()
        if isinstance(piece, str):
            # A horizon's or a well's name fills whole blocks.
            first = piece.partition("\n")[0] + "\n"
            count = (len(piece) + 1) // len(first)
            if piece + "\n" == first * count:
                texts += [first.strip().replace("\r", "\n") or None] * count
                continue
        cells = piece.split("\n") if isinstance(piece, str) else list(map(str, piece.tolist()))
        # Equal cells share one object, which saves most of the memory.
        tidy = {cell: cell.strip().replace("\r", "\n") or None for cell in set(cells)}
        texts += map(tidy.__getitem__, cells)
    return texts
