"""What the formats share: checking a header, and writing the nodes."""

from __future__ import annotations

import numpy as np

from ....data.grid import Grid
from ....runtime.errors import InputError
from ....runtime.language import tr
from ...text import damaged_header


def header_numbers(tokens: list[bytes], count: int, kind: str) -> list[float]:
    try:
        numbers = [float(token) for token in tokens[:count]]
    except ValueError:
        numbers = []
    if len(numbers) < count or not np.isfinite(numbers).all():
        raise damaged_header(kind)
    return numbers


def require_nodes(columns: float, rows: float, room: int, kind: str) -> tuple[int, int]:
    """Before any allocation: `room` is the most values that the file could hold."""
    if not (columns >= 1 and rows >= 1 and float(columns).is_integer() and float(rows).is_integer()):
        raise InputError(
            tr("The {} header gives {:g} × {:g} nodes, which is no grid. Export the file again.", kind, columns, rows)
        )
    if columns * rows > room:
        raise InputError(
            tr(
                "The {} header claims {:,.0f} × {:,.0f} nodes, more than the file can hold. It is truncated or "
                "damaged: copy or export it again.",
                kind,
                columns,
                rows,
            )
        )
    return int(columns), int(rows)


def wrapped(values: np.ndarray, a_line: int, form: str) -> bytes:
    """One run of values as lines of text."""
    full, rest = divmod(len(values), a_line)
    return (((form * a_line + "\n") * full + (form * rest + "\n") * (rest > 0)) % tuple(values.tolist())).encode()


def node_limits(grid: Grid, kind: str) -> list[float]:
    """West, east, south, north."""
    if min(grid.shape) < 2:
        raise InputError(tr("{} cannot hold a single row or column. Use GSLIB or XYZ.", kind))
    (west, south, east, north), x, y = grid.extent, grid.cell_width / 2, grid.cell_height / 2
    return [west + x, east - x, south + y, north - y]
