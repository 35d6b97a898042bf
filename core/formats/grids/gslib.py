"""GSLIB or GeoEAS: a title, the number of variables, their names, then rows. A grid runs east, then north.

Some programs follow the number of variables with nx ny nz, the first node's x y z, and the three spacings.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ...data.grid import Grid
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ..numbers import is_number
from ..text import read_numbers, require_nodes, wrapped
from .lattice import Lattice, steps_of

NAME = "GSLIB"


@dataclass(frozen=True)
class Header:
    names: list[str]
    geometry: list[float]
    lines: int


def header_of(head: bytes) -> Header | None:
    lines = head.decode("utf-8", errors="replace").split("\n")
    count, *geometry = (lines[1].split() if len(lines) > 2 else None) or [""]
    if not (count.isascii() and count.isdigit() and len(count) < 5 and 0 < int(count) < len(lines) - 2):
        return None
    names, first = [line.strip() for line in lines[2 : 2 + int(count)]], lines[2 + int(count)].replace(",", " ").split()
    if any(not name or is_number(name.split()[0]) for name in names) or not first or not all(map(is_number, first)):
        return None
    return Header(names, [float(one) for one in geometry] if all(map(is_number, geometry)) else [], 2 + int(count))


def read_rows(content: bytes, header: Header, progress: Progress) -> np.ndarray:
    start = len(b"\n".join(content.split(b"\n", header.lines)[: header.lines]))
    values = read_numbers(content.replace(b",", b" "), start, None, progress)
    if len(values) % len(header.names):
        raise InputError(
            tr("The last row lacks some of the {} variables. The file is truncated: copy it again.", len(header.names))
        )
    return values.reshape(-1, len(header.names))


def read_grid(content: bytes, header: Header, given: Iterable[float | None], progress: Progress) -> Lattice:
    """`given` overrides the header: columns, rows, the first node's x and y, and the two spacings."""
    stated = dict(enumerate(header.geometry))
    geometry = [stated.get(place) if one is None else one for one, place in zip(given, (0, 1, 3, 4, 6, 7))]
    known = [one for one in geometry if one is not None]
    if len(known) < 6:
        raise InputError(
            tr(
                "A GSLIB grid does not hold its geometry. Give its columns, its rows, the first node's x and y, "
                "and the spacing."
            )
        )
    columns, rows = require_nodes(known[0], known[1], len(content) // 2, NAME)
    table = read_rows(content, header, progress)
    layers, rest = divmod(len(table), rows * columns)
    if rest or not layers:
        raise InputError(
            tr(
                "The file has {:,} rows, which is no multiple of {} × {}. Check these, or whether it is truncated.",
                len(table),
                columns,
                rows,
            )
        )
    names = [f"{name} {layer + 1}" if layers > 1 else name for name in header.names for layer in range(layers)]
    return Lattice(
        table.T.reshape(-1, rows, columns).copy(), np.array(known[2:4]), steps_of(known[4], known[5], 0), names
    )


def write(file: BinaryIO, bands: Iterable[np.ndarray], grid: Grid, name: str, progress: Progress) -> None:
    """One variable, with the bands one after another as realisations are."""
    (x, y), title = grid.centres((slice(-1, None), slice(1)))[0], re.sub(r"\s+", " ", name)
    geometry = f"{grid.columns} {grid.rows} 1 {x:.15g} {y:.15g} 0 {grid.cell_width:.15g} {grid.cell_height:.15g} 1"
    file.write(f"{title}; no-data is -1e30\n1 {geometry}\nvalue\n".encode())
    for band in bands:
        for row in band[::-1]:
            progress.check()
            file.write(wrapped(np.where(np.isnan(row), -1e30, row), 1, "%.9g"))
