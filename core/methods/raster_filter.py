"""Factorial kriging of a raster. Every cell with a full window has the same weights, so they are solved once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..data.grid import Window, window_shape
from ..data.raster import Raster, north_up_grid
from ..data.raster_scan import dithered, scan_raster
from ..data.samples import Samples
from ..data.tiling import Area
from ..inference.fit import fit_design
from ..models.covariance import Covariance
from ..models.model import Model
from ..models.text import parse_model
from ..models.trend import CONSTANT, Design
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.triangular import SingularSystem
from ..solvers.moving import solve_moving
from ..solvers.neighbourhood import NONE
from ..solvers.system import System, Targets
from .factorial import chosen_structures
from .weights import solve_for_weights

WIDEST_WINDOW = 25


def filter_raster(
    raster: Raster,
    model: Model | str | None = None,
    *,
    structures: Sequence[int] | None = None,
    with_mean: bool = True,
    window: int = 9,
    progress: Progress = DEFAULT_PROGRESS,
) -> np.ndarray:
    """Keep some `structures` of a raster's model, by their places from 0; unset, all but the nugget.

    With no `model`, one is fitted. The result is on the raster's cells, north-up.
    """
    model = parse_model(model) if isinstance(model, str) else model
    model = model or fit_to_cells(scan_raster(raster, progress).samples, progress.part(0, 0.3))
    area = Area(north_up_grid(raster.geotransform, raster.cells.shape), projection=raster.projection)
    filtered = np.empty(area.grid.shape)
    for tile, _, values in filtered_tiles(raster, area, model, structures, with_mean, window, progress.part(0.3, 1)):
        filtered[tile] = values
    return filtered


def fit_to_cells(cells: Samples, progress: Progress) -> Model:
    """A raster's spikes are noise to filter, not outliers to keep from the fit."""
    return fit_design(Design(dithered(cells), CONSTANT, progress), progress, screen=False)


def filtered_tiles(
    raster: Raster,
    area: Area,
    model: Model,
    structures: Sequence[int] | None,
    with_mean: bool,
    width: int,
    progress: Progress,
) -> Iterator[tuple[Window, np.ndarray, np.ndarray]]:
    """Tiles of the raster and of its chosen structures, from the `width` × `width` cells around each cell."""
    if not (3 <= width <= WIDEST_WINDOW and width % 2):
        raise InputError(tr("The window is {} cells wide. Give an odd number from 3 to {}.", width, WIDEST_WINDOW))
    grid, half, steps = area.grid, width // 2, area.steps()
    covariance = Covariance.of(model, 1e-6 * float(np.abs(steps).max()))
    wanted = covariance.only(chosen_structures(model, structures, with_mean, progress))

    def system_of(cells: np.ndarray) -> System:
        xy, zeros = np.indices(cells.shape).reshape(2, -1).T @ steps, np.zeros(cells.size)
        return System(covariance, xy, zeros.astype(int), np.nan_to_num(cells).reshape(-1, 1), 1 + zeros[:, None], zeros)

    def targets_at(xy: np.ndarray) -> Targets:
        return Targets(xy, np.full((len(xy), 1), float(with_mean)), wanted)

    stencil = system_of(np.zeros((width, width)))
    try:
        solved = solve_for_weights(stencil, targets_at(stencil.xy[[width * width // 2]]), progress)
    except SingularSystem:
        solved = None
    if solved is None:
        raise InputError(
            tr("“{}” is too smooth for cells this close, so the system is singular. Add a small nugget.", model)
        )
    weights = solved.weights.reshape(width, width)

    def work(window: Window) -> tuple[np.ndarray, np.ndarray]:
        (rows, columns), inner = window_shape(window), (slice(half, -half),) * 2
        west = grid.west + (window[1].start - half) * grid.cell_width
        north = grid.north - (window[0].start - half) * grid.cell_height
        padded = replace(grid, west=west, north=north, rows=rows + 2 * half, columns=columns + 2 * half)
        cells = raster.sample(area.to_run(padded.centres())).reshape(padded.shape)
        missing = np.isnan(cells)
        result = np.where(missing, np.nan, scipy.ndimage.correlate(np.nan_to_num(cells), weights))
        partial = np.zeros(cells.shape, dtype=bool)
        partial[inner] = (scipy.ndimage.maximum_filter(missing, width) & ~missing)[inner]
        index, system = np.flatnonzero(partial), system_of(cells)
        around = (
            index[:, None] + ((np.arange(width) - half)[:, None] * padded.columns + np.arange(width) - half).ravel()
        )
        solution = solve_moving(
            system, np.where(missing.flat[around], NONE, around), targets_at(system.xy), index, progress
        )
        result.flat[index] = solution.estimates[:, 0]
        return cells[inner], result[inner]

    valid = False
    for window, (read, values) in area.map(work, progress):
        valid |= bool(np.isfinite(values).any())
        yield window, read, values
    if not valid:
        raise InputError(tr("{} has no cell with a value. Check its band and its no-data.", raster.name))
