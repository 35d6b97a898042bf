"""Irap classic, as text or big-endian Fortran records: rows from the origin, turned anticlockwise about a pivot."""

from __future__ import annotations

import re
import struct
from typing import BinaryIO

import numpy as np

from ....data.grid import Grid
from ....runtime.errors import InputError
from ....runtime.language import tr
from ....runtime.progress import Progress
from ...text import damaged_header, read_numbers, require_count
from ..lattice import Lattice, steps_of
from .nodes import header_numbers, node_limits, require_nodes, wrapped

NAME = "Irap"
TEXT_NULL, BINARY_NULL = 9999900.0, 1e30
# Three records, each between two copies of its length.
_HEADER = struct.Struct(">3i6fi 2i3fi 9i")
_TEXT_HEADER = re.compile(rb"\s*(?:\S+\s+){19}")


def recognise_text(head: bytes) -> bool:
    return head.split(None, 1)[:1] == [b"-996"]


def recognise_binary(head: bytes) -> bool:
    return head[:8] == struct.pack(">2i", 32, -996)


def read_text(content: bytes, progress: Progress) -> tuple[Lattice, list[float]]:
    match = _TEXT_HEADER.match(content, 0, 1 << 12)
    _, rows, dx, dy, x, _, y, _, columns, *turn = header_numbers(match[0].split() if match else [], 12, NAME)
    start = match.end() if match else 0
    columns, rows = require_nodes(columns, rows, (len(content) - start + 1) // 2, NAME)
    values = read_numbers(content, start, rows * columns, progress)
    return _lattice(values.reshape(rows, columns), x, y, dx, dy, *turn), [TEXT_NULL]


def read_binary(content: bytes, progress: Progress) -> tuple[Lattice, list[float]]:
    if len(content) < _HEADER.size:
        raise damaged_header(NAME)
    _, _, rows, x, _, y, _, dx, dy, _, _, columns, *turn = _HEADER.unpack_from(content)[:15]
    columns, rows = require_nodes(columns, rows, (len(content) - _HEADER.size) // 4, NAME)
    records, position = [], _HEADER.size
    while position + 8 <= len(content):
        marker = content[position : position + 4]
        end = position + 4 + int.from_bytes(marker, "big")
        if content[end : end + 4] != marker or (end - position) % 4:
            break
        records.append(content[position + 4 : end])
        position = end + 4
    values = np.frombuffer(b"".join(records), dtype=">f4")
    require_count(len(values), rows * columns)
    progress.check()
    with np.errstate(invalid="ignore"):
        cells = values.astype(float).reshape(rows, columns)
    # The shortest decimals that the header's single precision stands for.
    dx, dy, turn[0] = (float(str(np.float32(one))) for one in (dx, dy, turn[0]))
    return _lattice(cells, x, y, dx, dy, *turn), [BINARY_NULL, TEXT_NULL]


def _lattice(values: np.ndarray, x: float, y: float, dx: float, dy: float, rotation: float, *pivot: float) -> Lattice:
    if not (np.abs([x, y, dx, dy, rotation, *pivot]) < 1e12).all():
        raise damaged_header(NAME)
    origin = np.add(pivot, np.subtract((x, y), pivot) @ steps_of(1, 1, rotation))
    return Lattice(values[None], origin, steps_of(dx, dy, rotation))


def write_text(file: BinaryIO, values: np.ndarray, grid: Grid, name: str, progress: Progress) -> None:
    if np.fmax.reduce(values, axis=None, initial=0) >= TEXT_NULL:
        raise InputError(
            tr("In Irap text, values from {:,.0f} up mean no-data. Use another format, or other units.", TEXT_NULL)
        )
    west, east, south, north = (f"{one:.15g}" for one in node_limits(grid, NAME))
    header = f"-996 {grid.rows} {grid.cell_width:.15g} {grid.cell_height:.15g}\n{west} {east} {south} {north}\n"
    file.write(f"{header}{grid.columns} 0 {west} {south}\n0 0 0 0 0 0 0\n".encode())
    flat = np.where(np.isnan(values), TEXT_NULL, values)[::-1].ravel()
    for start in range(0, len(flat), 60_000):
        progress.update(start / len(flat))
        file.write(wrapped(flat[start : start + 60_000], 6, " %.9g"))


def write_binary(file: BinaryIO, values: np.ndarray, grid: Grid, name: str, progress: Progress) -> None:
    west, _, south, _ = limits = node_limits(grid, NAME)
    shift = max(abs(float(np.float32(one)) - one) for one in (west, south))
    if shift > 1e-3 * grid.cell_width:
        progress.warn(
            tr(
                "Binary Irap holds its origin in single precision, which moves the grid by {:.2g}. Irap text does not.",
                shift,
            )
        )
    first = 32, -996, grid.rows, *limits, grid.cell_width, grid.cell_height, 32
    file.write(_HEADER.pack(*first, 16, grid.columns, 0, west, south, 16, 28, *[0] * 7, 28))
    marker = struct.pack(">i", 4 * grid.columns)
    for done, row in enumerate(values[::-1]):
        progress.update(done / grid.rows)
        file.write(marker + np.where(np.isnan(row), BINARY_NULL, row).astype(">f4").tobytes() + marker)
