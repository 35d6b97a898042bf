"""Work on a grid a tile at a time, on threads."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Callable, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import ordered_map
from ..runtime.progress import Progress
from .grid import TILE_SIZE, Grid, Window, tiles, window_shape
from .raster import Projection, Raster, cell_position

Result = TypeVar("Result")
Mask = Callable[[Window], np.ndarray]


@dataclass(frozen=True)
class Area:
    """A grid, the cells of it that are wanted, and its way to the run's CRS if it is in another."""

    grid: Grid
    mask: Mask | None = None
    projection: Projection | None = None

    def to_run(self, xy: np.ndarray) -> np.ndarray:
        return xy if self.projection is None else self.projection.to_run(xy)

    def points(self, window: Window) -> np.ndarray:
        """The cells' centres in the run's CRS, row by row; NaN where they are masked."""
        if self.mask is None:
            return self.to_run(self.grid.centres(window))
        return self.to_run(np.where(self.mask(window).reshape(-1, 1), self.grid.centres(window), np.nan))

    def read(self, raster: Raster, window: Window) -> np.ndarray:
        """A raster at the window's cells, row by row; directly if it is on this very grid."""
        same = raster.projection is None and self.projection is None and raster.cells.shape == self.grid.shape
        if not (same and tuple(raster.geotransform) == self.grid.geotransform):
            return raster.sample(self.points(window))
        cells = raster.read(window)
        return (cells if self.mask is None else np.where(self.mask(window), cells, np.nan)).ravel()

    def whole(self, raster: Raster, progress: Progress) -> np.ndarray:
        """A raster on all of the grid."""
        cells = np.empty(self.grid.shape)
        for window, values in self.map(lambda window: self.read(raster, window), progress):
            cells[window] = values.reshape(window_shape(window))
        return cells

    def steps(self) -> np.ndarray:
        """The move to the next row, and to the next column, in the run's CRS at the middle of the grid."""
        grid = self.grid
        steps = np.array([(0.0, -grid.cell_height), (grid.cell_width, 0.0)])
        middle = np.reshape(grid.extent, (2, 2)).mean(axis=0, keepdims=True)
        return steps if self.projection is None else self.to_run(middle + steps) - self.to_run(middle)

    def cell_areas(self, window: Window) -> np.ndarray:
        """In the run's units, in the window's shape."""
        grid = self.grid
        if self.projection is None:
            return np.full(window_shape(window), grid.cell_width * grid.cell_height)
        centres = grid.centres(window)
        (a, b), (c, d) = (
            (self.to_run(centres + half) - self.to_run(centres - half)).T
            for half in np.diag([grid.cell_width / 2, grid.cell_height / 2])
        )
        return np.nan_to_num(np.abs(a * d - b * c)).reshape(window_shape(window))

    def map(
        self, work: Callable[[Window], Result], progress: Progress, threads: int | None = None, size: int = TILE_SIZE
    ) -> Iterator[tuple[Window, Result]]:
        """Row of tiles by row."""
        return self.follow(ordered_map(work, tiles(self.grid, size), threads), progress, size)

    def follow(self, results: Iterator[Result], progress: Progress, size: int) -> Iterator[tuple[Window, Result]]:
        """Pairs results with their tiles, and reports the progress."""
        done = 0
        for result, window in zip(results, tiles(self.grid, size)):
            done += int(np.prod(window_shape(window)))
            progress.update(done / (self.grid.rows * self.grid.columns))
            yield window, result


def as_area(grid: Grid | Area) -> Area:
    return grid if isinstance(grid, Area) else Area(grid)


def masked_area(grid: Grid, mask: ArrayLike | None) -> Area:
    """From a boolean array that is true at the cells that are wanted."""
    inside = None if mask is None else np.asarray(mask, dtype=bool)
    if inside is not None and inside.shape != grid.shape:
        raise InputError(tr("The mask has shape {}. Give it the grid's, {}.", inside.shape, grid.shape))
    return Area(grid, None if inside is None else inside.__getitem__)


def rasters_on(grid: Grid, stack: ArrayLike) -> list[Raster]:
    """From maps as [map, row, column]."""
    maps = np.asarray(stack)
    if maps.shape[1:] != grid.shape or not len(maps):
        raise InputError(tr("The maps have shape {}. Give one or more with the grid's, {}.", maps.shape, grid.shape))
    return [Raster(cells, grid.geotransform) for cells in maps]


def positions_of(area: Area, xy: np.ndarray) -> np.ndarray:
    """Each point's row and column, whole at a cell's centre, on the grid's lattice continued beyond its edges."""
    column, row = cell_position(area.grid.geotransform, xy if area.projection is None else area.projection.to_own(xy))
    return np.clip(np.nan_to_num(np.column_stack([row, column]), nan=1e8), -1e8, 1e8) - 0.5
