"""From a lattice to a north-up grid."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...data.grid import Grid, Window
from ...data.raster import is_rotated, north_up_grid
from ...data.tiling import Area
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import number
from .lattice import Lattice


def north_up(
    lattice: Lattice, cell_size: float | None, progress: Progress
) -> tuple[Grid, Iterator[tuple[Window, np.ndarray]]]:
    """The grid, and its tiles as [band, row, column]. An aligned lattice is copied unless a `cell_size` is given."""
    lattice = lattice.upright()
    grid = north_up_grid(lattice.geotransform, lattice.values.shape[1:])
    if cell_size is None and not is_rotated(lattice.geotransform):
        progress.note(tr("The nodes are copied as they are, each to the centre of a cell."))
        return grid, Area(grid).map(lambda window: lattice.values[:, window[0], window[1]], progress, size=512)
    if cell_size is not None:
        grid = Grid.covering(grid.extent, cell_size)
    progress.note(tr("Resampled north-up, bilinearly, to cells of {}. Holes stay holes.", number(grid.cell_width, 7)))
    padded = np.ascontiguousarray(np.pad(lattice.values, ((0, 0), (2, 2), (2, 2)), constant_values=np.nan))
    # A slope carried past the last node must not make a thickness negative.
    limits = [
        (np.fmin.reduce(band, axis=None, initial=np.inf), np.fmax.reduce(band, axis=None, initial=-np.inf))
        for band in lattice.values
    ]
    # On the lattice: the first cell's centre, and the moves to the next column and the next row.
    moves = [grid.centres((slice(1), slice(1)))[0] - lattice.origin, (grid.cell_width, 0), (0, -grid.cell_height)]
    axes = np.linalg.solve(lattice.steps.T, np.transpose(moves))

    def work(window: Window) -> np.ndarray:
        down, across = np.arange(window[0].start, window[0].stop)[:, None], np.arange(window[1].start, window[1].stop)
        i, j = (axis[0] + 2 + axis[1] * across + axis[2] * down for axis in axes)
        inside = (i >= 1.5) & (i < padded.shape[2] - 2.5) & (j >= 1.5) & (j < padded.shape[1] - 2.5)
        tile = np.full((len(padded), *inside.shape), np.nan)
        for band, values, (low, high) in zip(tile, padded, limits):
            band[inside] = np.clip(_interpolate(values, i[inside], j[inside]), low, high)
        return tile

    return grid, Area(grid).map(work, progress, size=256)


def _interpolate(values: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Bilinear. Beside a hole, the nearest node carries on its slope; if that node is the hole, so is the result."""
    flat, width = values.ravel(), values.shape[1]
    low_i, low_j = i.astype(np.intp), j.astype(np.intp)
    di, dj, corner = i - low_i, j - low_j, low_j * width + low_i
    first, second = flat.take(corner), flat.take(corner + width)
    first, second = first + di * (flat.take(corner + 1) - first), second + di * (flat.take(corner + width + 1) - second)
    result = first + dj * (second - first)

    edge = np.flatnonzero(np.isnan(result))
    own = corner[edge] + (di[edge] >= 0.5) + width * (dj[edge] >= 0.5)
    result[edge] = flat[own]
    for offset, step in ((di[edge], 1), (dj[edge], width)):
        toward, distance = np.where(offset >= 0.5, -step, step), np.minimum(offset, 1 - offset)
        ahead, behind = flat[own + toward] - flat[own], flat[own] - flat[own - toward]
        result[edge] += distance * np.nan_to_num(np.where(np.isnan(ahead), behind, ahead))
    return result
