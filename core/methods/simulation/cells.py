"""A simulation's cells: which are wanted, how many fit in memory, and which hold the wells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...data.grid import Grid
from ...data.raster import Raster
from ...data.tiling import Area, positions_of
from ...faults.blocks import Blocks
from ...faults.faults import Faults
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.parallel import chunks
from ...runtime.progress import Progress
from ...runtime.wording import counted, number
from ...solvers.system import Status
from ..bounds import REASONS

DEFAULT_NEIGHBOURS = 32
MOST_NEIGHBOURS = 200
CELLS_A_BATCH = 1 << 18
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


@dataclass(frozen=True, eq=False)
class MapBlocks:
    """The independent fault blocks that are `mapped`, and the block of each cell, or −1."""

    network: Blocks
    mapped: np.ndarray
    on_cells: np.ndarray


def map_blocks(faults: Faults, area: Area, wanted: np.ndarray, wells: np.ndarray, progress: Progress) -> MapBlocks:
    """If there are `wells`, a block without any is not mapped, as in kriging: nothing says at what level it lies."""
    blocks, on_cells = Blocks(faults), np.full(wanted.shape, -1, dtype=np.int32)
    for part in chunks(len(wanted), CELLS_A_BATCH // wanted.shape[1]):
        on_cells[part][wanted[part]] = blocks.of(
            area.points((part, area.grid.window[1]))[wanted[part].ravel()], progress
        )
    mapped = np.unique(blocks.of(wells, progress) if len(wells) else on_cells[wanted])
    empty = wanted & ~np.isin(on_cells, mapped)
    if empty.sum() == wanted.sum():
        raise InputError(tr("No {} has a value: {}.", tr("cell"), tr(REASONS[Status.NO_WELL_IN_BLOCK])))
    if empty.any():
        progress.warn(tr("No-data at {}: {}.", counted(int(empty.sum()), "cell"), tr(REASONS[Status.NO_WELL_IN_BLOCK])))
    progress.note(tr("The map has {}, each simulated on its own.", counted(len(mapped), "fault block")))
    return MapBlocks(blocks, mapped, np.where(empty, -1, on_cells))
