"""Cutting the rows of a table into columns of text. A block of regular rows is cut at once, and others one by one."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Union

import numpy as np

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import listed
from ..numbers import is_missing, looks_numeric
from .layout import REMARK, REMARK_MARKS, RULE, Layout, are_units, cells_of, trimmed

# A column's cells in one block: a line each, with \r for a line break inside one. Or their numbers.
Piece = Union[str, np.ndarray]
BLOCK = 1 << 16
LAST_ROWS = 6
SUMMARY = re.compile(
    r"(grand |sub)?(totals?|totais|sum|soma|suma|mean|average|m[eé]dia|promedio)( geral)?:?", re.IGNORECASE
)
# Between single blanks, a name may have blanks too.
_NAME = r"(?![-+]?\.?\d[\d.,eE+-]*(?!\S))\S+"
_WORDS = re.compile(rf"(?<!\S)({_NAME}(?: {_NAME})+)")


class UnevenRow(InputError):
    """A row has too few or too many cells."""


@dataclass
class Cells:
    """`pieces[column][block]`, and the rows' line numbers by block."""

    pieces: list[list[Piece]]
    lines: list[np.ndarray] = field(default_factory=list)
    passed_over: list[int] = field(default_factory=list)
    short: list[int] = field(default_factory=list)
    summaries: dict[int, str] = field(default_factory=dict)

    def add(self, pieces: Sequence[Piece], lines: Sequence[int] | np.ndarray) -> None:
        if len(lines):
            self.lines.append(np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.array(lines))
            for column, piece in zip(self.pieces, pieces):
                column.append(piece)

    def report(self, progress: Progress) -> None:
        for line, word in self.summaries.items():
            progress.warn(tr("Line {:,}, “{}”, is taken as a summary of the others, and left out.", line, word))
        if self.passed_over:
            lines = listed(map(str, self.passed_over), len(self.passed_over))
            progress.note(tr("These lines are skipped as units, remarks or repeated headers: line {}.", lines))
        if self.short:
            lines = listed(map(str, self.short), len(self.short))
            progress.warn(
                tr("These lines are shorter than the header, so their last columns are left empty: line {}.", lines)
            )
        if not self.lines:
            raise InputError(tr("The file has no rows of data. Check that it is the right one, and whole."))


def offset_of(text: str, line: int) -> int:
    """Where a line starts, counting from 0."""
    position = 0
    for _ in range(line):
        position = text.find("\n", position) + 1 or len(text)
    return position


def blocks(text: str, first: int, progress: Progress, quoted: str = "") -> Iterator[tuple[str, range, bool]]:
    """Whole lines from the `first` on, their numbers from 1, and whether they are the last few.

    With the delimiter in `quoted`, no block ends inside quotes.
    """
    start, line = offset_of(text, first), first + 1
    end = tail = len(text.rstrip("\n \t;,|"))
    end = text.find("\n", end) + 1 or len(text)
    for _ in range(LAST_ROWS):
        tail = max(text.rfind("\n", start, tail), start - 1, 0)
    tail += tail >= start and tail > 0
    while start < end:
        progress.update(start / end)
        stop = end if start >= tail else text.find("\n", start + BLOCK, tail) + 1 or tail
        if quoted and text.find('"', start, stop) >= 0 and text.count('"', start, stop) % 2:
            # An odd mark may also be inches, which open nothing.
            opening = text.rfind('"', start, stop)
            if text[max(text.rfind(quoted, 0, opening), text.rfind("\n", 0, opening)) + 1 : opening].strip(" ") == "":
                stop = text.find("\n", text.find('"', stop) + 1 or end) + 1 or end
        block = text[start:stop] + "\n" * (text[stop - 1] != "\n")
        lines = range(
            line, line + int(np.count_nonzero(np.frombuffer(block.encode(errors="replace"), np.uint8) == ord("\n")))
        )
        yield block, lines, stop >= end
        start, line = stop, lines.stop


def split_rows(text: str, layout: Layout, progress: Progress, *, as_numbers: bool = False) -> Cells:
    """With `as_numbers`, nobody needs the cells as typed, and plain blocks go straight to numbers."""
    delimiter, width = layout.delimiter, len(layout.numeric)
    if layout.names and delimiter == " " and width != len(layout.names):
        raise _uneven(layout.start + 1, width, len(layout.names))
    cells = Cells([[] for _ in layout.names or layout.numeric])
    is_cut = not text.endswith("\n")
    for block, lines, is_last in blocks(text, layout.start, progress, delimiter.strip(" ")):
        count, pieces = len(lines), None
        if as_numbers and cells.lines and not is_last and width == len(cells.pieces):
            pieces = _numbers(block, count, layout)
        as_numbers = as_numbers and (delimiter == "," or "," not in block)
        if pieces is None and not is_last:
            pieces = _regular(block, count, layout, len(cells.pieces))
        if pieces is None:
            _sift(_rows(block, lines.start, delimiter), layout, cells, is_last, is_cut)
        else:
            cells.add(pieces, lines)
    cells.report(progress)
    return cells


def _numbers(block: str, count: int, layout: Layout) -> list[Piece] | None:
    """None unless the block is plain numbers, and words that are the same in every row, such as a horizon's name."""
    delimiter, first = layout.delimiter, block.partition("\n")[0]
    cells = cells_of(first, delimiter)
    if len(cells) != len(layout.numeric) or (delimiter != "," and "," in block) or REMARK.match(first):
        return None
    words = {at: cell for at, cell in enumerate(cells) if not layout.numeric[at]}
    for word, times in Counter(words.values()).items():
        typed, size = f'"{word}"' if f'"{word}"' in first else word, len(block)
        # The block's new length shows how often the stand-in was put in.
        zero = "0" if len(typed) > 1 else "00"
        block = block.replace(typed, zero) if word else block
        if len(block) != size + count * times * (len(zero) - len(typed)):
            return None
    try:
        rows = np.loadtxt(block.split("\n")[:-1], comments=None, delimiter=delimiter.strip(" ") or None, ndmin=2)
    except ValueError:
        return None
    if rows.shape != (count, len(cells)) or rows[:, list(words)].any():
        return None
    return [((words[at] + "\n") * count)[:-1] if at in words else column for at, column in enumerate(rows.T)]


def _regular(block: str, count: int, layout: Layout, kept: int) -> list[Piece] | None:
    """None unless every line is a row of data of the usual width."""
    delimiter, width = layout.delimiter, len(layout.numeric)
    block = _without_needless_quotes(block, delimiter, count * width)
    quoted = '"' in block
    if width < kept or (delimiter != " " and delimiter * (width - 1) in block):
        return None
    # The ends of lines become cells, which must then fall in a column of their own.
    separator = "\1" if quoted else delimiter
    if quoted:
        parts = block.split('"')
        inside = "\2".join(parts[1::2])
        outside = '"'.join(parts[::2])
        if len(parts) % 2 == 0 or "\n" in inside or not _are_whole_cells(outside, delimiter, len(parts) // 2):
            return None
        if delimiter == " ":
            parts[1::2] = ("\3" + inside.replace(" ", "\1").replace("\2", "\2\3")).split("\2")
        elif delimiter in inside:
            parts[::2] = outside.replace(delimiter, "\1").split('"')
        else:
            separator = delimiter
        block = "".join(parts)
    flat = (
        block.replace("\n", " \0 ").split()
        if delimiter == " "
        else block.replace("\n", f"{separator}\0{separator}").split(separator)[:-1]
    )
    if len(flat) != count * (width + 1) or flat[width :: width + 1].count("\0") != count:
        return None
    pieces = ["\n".join(flat[at :: width + 1]) for at in range(width)]
    if quoted and delimiter == " ":
        pieces = [piece.replace("\1", " ").replace("\3", "") for piece in pieces]
    first = "\n" + pieces[0]
    is_odd = any(mark in first and f"\n{mark}" in first for mark in (*REMARK_MARKS, "--", "=="))
    repeats = layout.names and all(name in piece for name, piece in zip(layout.names, pieces))
    return None if is_odd or repeats or any(piece.strip() for piece in pieces[kept:]) else list(pieces[:kept])


def _without_needless_quotes(block: str, delimiter: str, cells: int) -> str:
    """Some programs quote every cell."""
    if delimiter == " " or not (delimiter.isascii() and block.startswith('"') and block.endswith('"\n')):
        return block
    codes = np.frombuffer(block.encode(errors="replace"), np.uint8)
    is_quote = codes == ord('"')
    ends = np.flatnonzero((codes == ord(delimiter)) | (codes == ord("\n")))
    is_needless = len(ends) == cells and is_quote[ends - 1].all() and is_quote[ends[:-1] + 1].all()
    return codes[~is_quote].tobytes().decode() if is_needless and is_quote.sum() == 2 * cells else block


def _are_whole_cells(outside: str, delimiter: str, count: int) -> bool:
    """`outside` has one quotation mark for each of `count` quoted texts."""
    codes = np.frombuffer(("\n" + outside).encode(errors="replace"), np.uint8)
    places = np.flatnonzero(codes == ord('"'))
    beside = np.r_[codes[places - 1], codes[places + 1]]
    return len(places) == count and bool(
        (beside <= 32 if delimiter == " " else (beside == 10) | (beside == ord(delimiter))).all()
    )


def _rows(block: str, first: int, delimiter: str) -> list[tuple[int, list[str]]]:
    lines = block.split("\n")[:-1]
    if '"' not in block:
        return list(enumerate([line.split(delimiter.strip(" ") or None) for line in lines], first))
    if delimiter == " ":
        return list(enumerate([cells_of(line, " ") for line in lines], first))
    reader = csv.reader([*(line + "\n" for line in lines), "\1"], delimiter=delimiter, skipinitialspace=True)
    rows, start = [], first
    try:
        for cells in reader:
            is_broken = first + reader.line_num > start + 1
            rows.append((start, [cell.replace("\n", "\r") for cell in cells] if is_broken else cells))
            start = first + reader.line_num
        start, last = rows.pop()
    except csv.Error:
        last = []
    if last != ["\1"]:
        raise InputError(tr("A quotation mark opened in line {:,} is never closed. Correct that line.", start))
    return rows


def _sift(rows: list[tuple[int, list[str]]], layout: Layout, cells: Cells, is_last: bool, is_cut: bool) -> None:
    """Adds the rows of data among these."""
    width, by_blanks, kept, lines = len(cells.pieces), layout.delimiter == " ", [], []
    last_full = max((line for line, row in rows if len(row) >= width), default=0)
    odd_starts, title = {*REMARK_MARKS, *"-=_ ", ""}, layout.names[1:2]
    for line, row in rows:
        if is_last or len(row) != width or row[0][:1] in odd_starts or not row[1] or row[1:2] == title:
            if not any(row):
                continue
            row = [cell.strip() for cell in row]
            filled = [cell for cell in row if cell]
            numbers = any(map(looks_numeric, filled))
            starts_wrongly = layout.numeric[0] and not looks_numeric(row[0])
            if not filled:
                continue
            if is_last and SUMMARY.fullmatch(filled[0]):
                cells.summaries[line] = filled[0]
                continue
            is_remark = REMARK.match(row[0]) and (len(row) != width or starts_wrongly or not numbers or len(row[0]) < 2)
            is_trailer = is_last and by_blanks and line > last_full and (starts_wrongly or not numbers)
            is_heading = len(row) == 2 < width and row[0].lower() in ("line", "tie")
            is_wordy = not numbers and (
                len(filled) < 2 or RULE.fullmatch("".join(row)) or (are_units(row) and row == layout.units)
            )
            if is_remark or is_trailer or is_heading or is_wordy or trimmed(row) == layout.names:
                cells.passed_over.append(line)
                continue
            if any(row[width:]) or (
                len(row) < width and (by_blanks or (is_last and is_cut and line == rows[-1][0] == last_full + 1))
            ):
                raise _uneven(line, len(row), width)
            if len(row) < width:
                cells.short.append(line)
            row = (row + [""] * width)[:width]
        kept.append(row)
        lines.append(line)
    cells.add(["\n".join(column) for column in zip(*kept)], lines)


def _uneven(line: int, found: int, expected: int) -> UnevenRow:
    hint = (
        tr(" If it is the last, the file may be truncated.")
        if found < expected
        else tr(" Decimal commas need quotes or another delimiter.")
    )
    return UnevenRow(
        tr(
            "Line {:,} has {} values, where {} are expected. Correct it, or set the delimiter.{}",
            line,
            found,
            expected,
            hint,
        )
    )


def with_words_joined(cells: Cells, first_row: str) -> Cells:
    """Columns of words side by side, as in “Upper sand”, become one."""
    words = first_row.split()
    if '"' in first_row or ":" in words or len(words) != len(cells.pieces):
        return cells
    columns = [cells.pieces[0]]
    for before, word, pieces in zip(words, words[1:], cells.pieces[1:]):
        if all(one.isalpha() and not is_missing(one) for one in (before, word)):
            columns[-1] = list(map(_joined, columns[-1], pieces))
        else:
            columns.append(pieces)
    return Cells(columns, cells.lines)


def _joined(left: Piece, right: Piece) -> str:
    texts = [one if isinstance(one, str) else "\n".join(map(str, one.tolist())) for one in (left, right)]
    firsts = [text.partition("\n")[0] for text in texts]
    count = (len(texts[0]) + 1) // (len(firsts[0]) + 1)
    if all(text + "\n" == (first + "\n") * count for text, first in zip(texts, firsts)):
        return ((" ".join(firsts) + "\n") * count)[:-1]
    return "\n".join(map(" ".join, zip(*(text.split("\n") for text in texts))))


def with_names_quoted(text: str, layout: Layout, progress: Progress) -> str | None:
    """The text with quotes around each run of words. None if there is none, or if it could be several columns."""
    start = offset_of(text, layout.start)
    if '"' in text[start:] or (layout.names and len(layout.names) > sum(layout.numeric) + 2):
        return None
    parts, names = [text[:start]], set()
    for block, _, _ in blocks(text, layout.start, progress.part(0, 0)):
        first = _WORDS.search(block)
        # Most blocks have one name in every row.
        if first and _is_only_name(block, first[1]):
            own, block = {first[1]}, block.replace(first[1], f'"{first[1]}"')
        else:
            lines = block.split("\n")
            own = {name for line in lines if not REMARK.match(line) for name in _WORDS.findall(line)}
            block = "\n".join(line if REMARK.match(line) else _WORDS.sub(r'"\1"', line) for line in lines)
        parts.append(block)
        names |= own
    is_clear = names and not any(is_missing(word) for name in names for word in name.split() if word != "-")
    return "".join(parts) if is_clear else None


def _is_only_name(block: str, name: str) -> bool:
    """Whether all else is numbers."""
    rest = block.replace(name + " ", "") if name + " " in block else block.replace(name + "\n", "")
    return not rest.encode().translate(None, b"0123456789+-., \t\n")
