"""Horizons as rows of x y z, with or without inline and crossline, further attributes, a header and a trailer."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ...data.grid import Grid
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from .. import names as usual
from ..numbers import is_missing, is_number
from ..text import line_chunks, line_number
from .from_points import follows_lines

NAME = "XYZ"
HEAD = 1 << 17
HEADER_WITHIN = 500
COMMENT = re.compile(rb"\s*([#!@*]|//|--)")
# From the separator that the file uses to blanks and decimal points, in the order they are tried.
SEPARATORS = (
    bytes.maketrans(b';,"', b" . "),
    bytes.maketrans(b',"|', b"   "),
)


@dataclass(frozen=True, eq=False)
class Columns:
    """`values[column, row]`. `named` says whether the file gave the names."""

    values: np.ndarray
    names: list[str]
    named: bool


@dataclass(frozen=True)
class Roles:
    x: int
    y: int
    values: list[int]
    lines: tuple[int, int] | None


def read_columns(content: bytes, progress: Progress) -> Columns:
    lines = content[:HEAD].split(b"\n")[: None if len(content) <= HEAD else -1]
    first, table, numeric, width = _layout(lines)
    start, end = sum(len(line) + 1 for line in lines[:first]), len(content)
    while True:
        last = content.rfind(b"\n", 0, end - 1) + 1
        tokens = content[last:end].translate(table).split()
        if last <= start or (
            tokens
            and (is_number(tokens[0].decode("latin-1")) or len(tokens) == width)
            and not COMMENT.match(content, last, end)
        ):
            break
        end = last
    if content[end:].strip():
        progress.note(tr("The text from line {:,} on is taken as a trailer.", line_number(content, end)))

    values, count = np.empty((len(numeric), content.count(b"\n", start, end) + 1)), 0
    for low, high in line_chunks(content, start, end, progress):
        progress.update(low / len(content))
        rows = _parse(content, low, high, table, numeric, width, progress)
        values[:, count : count + len(rows)], count = rows.T, count + len(rows)
    values = values[:, :count]
    names = _names(lines[:first], width)
    return Columns(values, [names[place] if names else f"column {place + 1}" for place in numeric], bool(names))


def _tokens(line: bytes, table: bytes) -> list[str]:
    """An empty field between two separators keeps its place, and one with a blank inside stays one field."""
    marks = (b";", b"\t") if table is SEPARATORS[0] else (b"\t", b",", b"|")
    separator = next((mark for mark in marks if mark in line), None)
    return [field.translate(table).decode("latin-1").strip() for field in line.split(separator)]


def _layout(lines: Sequence[bytes]) -> tuple[int, bytes, list[int], int]:
    """The first row of data, the separators, the places of the numbers in a row, and its length."""
    rows = [index for index, line in enumerate(lines) if line.strip(b";,\t\r ") and not COMMENT.match(line)]
    for place, first in enumerate(rows[:HEADER_WITHIN]):
        for table in SEPARATORS:
            block = [_tokens(lines[index], table) for index in rows[place : place + 20]]
            width = len(block[0])
            if len(block) < 3 or sum(map(is_number, block[0])) < 2 or any(len(row) != width for row in block[:3]):
                continue
            columns = list(zip(*(row for row in block if len(row) == width)))
            # One bad row must not shift the columns. Nor may numbers with thousands marks pass for words.
            words = [
                at
                for at, column in enumerate(columns)
                if sum(not (is_number(one) or is_missing(one)) for one in column) > len(column) / 2
            ]
            numeric = [at for at in range(width) if at not in words and (any(columns[at]) or at < width - 1)]
            if len(numeric) >= 3 and not any(re.fullmatch(r"[-+\d .\xa0\xc2]+", columns[at][0]) for at in words):
                return first, table, numeric, width
    raise InputError(
        tr(
            "The format is not recognised: there is no known header, and no run of rows with x, y and a value as "
            "plain numbers. Set the format, or export the surface as ZMAP+, Irap, CPS-3 or x y z."
        )
    )


def _parse(
    content: bytes, low: int, high: int, table: bytes, numeric: list[int], width: int, progress: Progress
) -> np.ndarray:
    chunk = content[low:high]
    if len(numeric) == width and not chunk.isspace():
        try:
            plain = chunk.translate(table) if any(mark in chunk for mark in (b",", b";", b'"', b"|")) else chunk
            rows = np.loadtxt(io.BytesIO(plain), comments=None, ndmin=2, encoding="latin-1")
            if rows.shape[1] == width:
                return rows
        except ValueError:
            pass
    parsed = []
    for offset, line in enumerate(chunk.split(b"\n")):
        if not offset % 4096:
            progress.check()
        if not line.strip(b";,\t\r ") or COMMENT.match(line):
            continue
        tokens = _tokens(line, table)
        cells = [tokens[place] for place in numeric if place < len(tokens)]
        if (
            len(tokens) < width
            or not all(map(is_missing, tokens[width:]))
            or not all(is_number(one) or is_missing(one) for one in cells)
        ):
            raise InputError(
                tr(
                    "Line {:,} is not a row of {} values like those before it. Mend it; if it is the last, the "
                    "file is truncated.",
                    line_number(content, low) + offset,
                    width,
                )
            )
        parsed.append([float(one) if is_number(one) else np.nan for one in cells])
    return np.reshape(parsed, (-1, len(numeric)))


def _names(header: Sequence[bytes], width: int) -> list[str]:
    """From OpendTect's numbered comments, Petrel's block, or a row of titles."""
    text = b"\n".join(header).decode("utf-8", errors="replace")
    block = re.search(r"BEGIN HEADER(.*)END HEADER", text, re.DOTALL)
    candidates = [
        re.findall(r"(?m)^#\s*\d+:\s*(.*\S)", text),
        re.findall(r"(?m)^(?:\w+,)?(.*\S)", block[1]) if block else [],
    ]
    for line in reversed(text.split("\n")):
        line = line.strip("#!*/ \r;,\t")
        candidates += [re.split(r"\s*[;,\t|]\s*", line), re.findall(r'"[^"]*"|[^\s(]+(?:\s*\([^)]*\))?', line)]
    named = ([name.strip('" ') for name in one] for one in candidates if len(one) == width)
    return next(
        (one for one in named if usual.find(one, usual.X) is not None and usual.find(one, usual.Y) is not None), []
    )


def roles_of(columns: Columns, x: str, y: str, value: str) -> Roles:
    """What the user does not choose comes from the names, or else from which columns are line numbers."""
    names, count = columns.names, len(columns.names)
    place: Sequence[int | None] = 0, 1, None, None
    if columns.named:
        place = [usual.find(names, one) for one in (usual.X, usual.Y, usual.INLINE, usual.CROSSLINE)]
    elif count >= 5:
        some = np.random.default_rng(0).integers(columns.values.shape[1], size=2000)
        rows = columns.values[:4, np.unique(some)].T
        rows = rows[np.isfinite(rows).all(axis=1)]
        first, second = rows[:, :2], rows[:, 2:]
        leads = len(rows) > 3 and follows_lines(first, second, 0.1)
        trails = len(rows) > 3 and follows_lines(second, first, 0.1)
        if leads and trails:
            # Both pairs are whole numbers. Coordinates span more than line numbers do.
            leads = bool(np.ptp(first, axis=0).prod() <= np.ptp(second, axis=0).prod())
        place = (2, 3, 0, 1) if leads else (0, 1, 2, 3) if trails else place
    at_x, at_y = (usual.chosen(names, wish) if wish else found or 0 for wish, found in zip((x, y), place))
    lines = (
        (place[2], place[3])
        if place[2] is not None and place[3] is not None and not {at_x, at_y} & set(place[2:])
        else None
    )
    rest = [at for at in range(count) if at not in (at_x, at_y, *(lines or ()))]
    if x or y:
        rest.sort(key=lambda at: at < max(at_x, at_y))
    values = [usual.chosen(names, value)] if value else rest
    if at_x == at_y or not values:
        raise InputError(tr("Cannot tell x, y and the value among: {}. Give their columns.", ", ".join(names)))
    return Roles(at_x, at_y, values, lines)


def write(file: BinaryIO, bands: Sequence[np.ndarray], grid: Grid, names: Sequence[str], progress: Progress) -> None:
    """Every node, so that the grid's limits survive, with NaN for no-data."""
    titles = ["z"] if len(names) == 1 else [re.sub(r"\W+", "_", name) or "z" for name in names]
    file.write(f"x y {' '.join(titles)}\n".encode())
    for row in range(grid.rows):
        progress.update(row / grid.rows)
        table = np.column_stack([grid.centres((slice(row, row + 1), slice(None))), *(band[row] for band in bands)])
        file.write(
            (("%.15g %.15g" + " %.9g" * len(bands) + "\n") * grid.columns % tuple(table.ravel().tolist())).encode()
        )
