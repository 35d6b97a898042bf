"""GSLIB grids, which run east, then north."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from ....data.grid import Grid
from ....runtime.errors import InputError
from ....runtime.language import tr
from ....runtime.progress import Progress
from ...tables import gslib
from ..lattice import Lattice, steps_of
from .nodes import require_nodes, wrapped

NAME = "GSLIB"


def read_grid(text: str, header: gslib.Header, given: Iterable[float | None], progress: Progress) -> Lattice:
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
    columns, rows = require_nodes(known[0], known[1], len(text) // 2, NAME)
    variables = gslib.read(text, header, progress, as_numbers=True).values
    if not all(isinstance(one, np.ndarray) for one in variables):
        raise InputError(tr("A variable of the GSLIB grid holds words. Export it as numbers."))
    table = np.array(variables).T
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
