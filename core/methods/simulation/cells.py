"""A simulation's cells: which are wanted, how many fit in memory, and which hold the wells."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...data.grid import Grid
from ...data.raster import Raster
from ...data.tiling import Area, positions_of
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import counted, number

DEFAULT_NEIGHBOURS = 32
MOST_NEIGHBOURS = 200
# A path's weights take 8 bytes a neighbour and cell.
MOST_WEIGHTS = 600_000_000


def require_room(grid: Grid, neighbours: int, variables: int) -> None:
    if not 0 <= neighbours <= MOST_NEIGHBOURS:
        raise InputError(
            tr(
                "Each cell would use {} neighbours. Give 0 to {}; {} is usual.",
                neighbours,
                MOST_NEIGHBOURS,
                DEFAULT_NEIGHBOURS,
            )
        )
    cells, most = grid.rows * grid.columns, MOST_WEIGHTS // (max(neighbours, 16) * variables)
    if cells > most:
        raise InputError(
            tr(
                "The grid has {:,} cells; this simulation can hold {:,}. Use a cell size of {} or more, or a "
                "smaller extent.",
                cells,
                most,
                number(1.01 * grid.cell_width * (cells / most) ** 0.5, 3),
            )
        )


def wanted_cells(
    area: Area, mask: ArrayLike | None, secondary: Raster | None, progress: Progress
) -> tuple[np.ndarray, np.ndarray | None]:
    """Which cells to simulate, and the seismic on them."""
    wanted = np.ones(area.grid.shape, dtype=bool) if mask is None else np.array(mask, dtype=bool)
    if wanted.shape != area.grid.shape:
        raise InputError(tr("The mask has shape {}. Give it the grid's, {}.", wanted.shape, area.grid.shape))
    if area.mask is not None:
        for window, inside in area.map(area.mask, progress.part(0, 0)):
            wanted[window] &= inside
    if not wanted.any():
        raise InputError(tr("Every cell is outside the mask. Check its CRS and extent."))
    if secondary is None:
        return wanted, None
    cells = area.whole(secondary, progress.part(0, 0))
    holes = int((wanted & np.isnan(cells)).sum())
    if holes == wanted.sum():
        raise InputError(tr("{} has no value on the map. Check that they overlap, and their CRSs.", secondary.name))
    if holes:
        progress.note(tr("The map is empty at {}, where {} has no value.", counted(holes, "cell"), secondary.name))
    return wanted & np.isfinite(cells), np.where(wanted, cells, np.nan)


def cell_values(cells: np.ndarray, places: np.ndarray) -> np.ndarray:
    """NaN outside the grid."""
    inside = (places >= 0).all(axis=1) & (places < cells.shape).all(axis=1)
    return np.where(inside, cells[tuple((places * inside[:, None]).T)], np.nan)


def cells_of(area: Area, xy: np.ndarray) -> np.ndarray:
    """The row and column of each point's cell."""
    corners = positions_of(area, xy) + 0.5
    return np.floor(corners - (corners == area.grid.shape)).astype(np.intp)
