"""Factorial kriging, of points or of a raster: the part of a variable that belongs to chosen structures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..data.grid import Window, window_shape
from ..data.raster import Raster, dithered, north_up_grid, scan_raster
from ..data.samples import Samples
from ..data.tiling import Area
from ..faults.faults import Faults
from ..field.conditioned import Component, solve_for_weights
from ..inference.fit import fit_design
from ..inference.intervals import Inequalities
from ..models.covariance import Covariance
from ..models.model import Model
from ..models.shapes import SHAPES
from ..models.text import parse_model
from ..models.trend import CONSTANT, Design
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.triangular import SingularSystem
from ..solvers.moving import solve_moving
from ..solvers.neighbourhood import AUTOMATIC, NONE, Neighbourhood
from ..solvers.system import Solution, System, Targets
from .bounds import Bounds, EstimateCounts
from .kriging import Kriging

WIDEST_WINDOW = 25


def chosen_structures(
    model: Model, structures: Sequence[int] | None, with_mean: bool, progress: Progress
) -> list[bool]:
    """Which structures to keep: by default, all but the nugget."""
    count = len(model.structures)
    if any(not SHAPES[part.shape].has_sill for part in model.structures):
        raise InputError(
            tr("“{}” has a structure with no sill, which cannot be told from the mean. Give it a sill.", model)
        )
    if structures is not None and not set(structures) <= set(range(count)):
        raise InputError(tr("“{}” has only {} structures. Choose among them.", model, count))
    keep = [part.shape != "nug" if structures is None else i in structures for i, part in enumerate(model.structures)]
    kept = [str(part) for part, wanted in zip(model.structures, keep) if wanted] + [tr("the mean")] * with_mean
    if not kept:
        raise InputError(tr("Neither a structure nor the mean is kept, so there is nothing to map. Keep one."))
    if all(keep) and with_mean:
        progress.warn(tr("Every structure of “{}” is kept, so nothing is filtered out.", model))
    progress.note(tr("Kept: {}.", ", ".join(kept)))
    return keep


class FactorialKriging(Kriging):
    """Ordinary kriging of some structures of the model. It takes no transform, under which they would not add up.

    Parameters:
        structures: The indices in the model of those to keep. By default, all but the nugget.
        with_mean: Whether to keep the mean, of which the throws of faults count as part.
        components: Adds the mean and each structure apart as extras. They add up to the kriged value.

    The others are those of `Kriging`. Validation is of the whole variable, since no component is ever measured.
    """

    def __init__(
        self,
        samples: Samples,
        model: Model | str | None = None,
        *,
        structures: Sequence[int] | None = None,
        with_mean: bool = True,
        components: bool = False,
        neighbourhood: Neighbourhood = AUTOMATIC,
        bounds: Bounds = (None, None),
        faults: Faults | None = None,
        inequalities: Inequalities | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        super().__init__(
            samples,
            model,
            neighbourhood=neighbourhood,
            bounds=bounds,
            faults=faults,
            inequalities=inequalities,
            progress=progress,
        )
        self._part = Component(chosen_structures(self.model, structures, with_mean, progress), with_mean, with_mean)
        self._components: dict[str, Component] = {}
        if components:
            self._components["component mean"] = Component([False] * len(self.model.structures))
            for index, alone in enumerate(np.eye(len(self.model.structures), dtype=bool).tolist()):
                self._components[f"component {index + 1}: {self.model.structures[index]}"] = Component(
                    alone, False, False
                )
        self._extras = tuple(self._components)

    def _counts(self) -> EstimateCounts:
        return EstimateCounts(self._bounds, None)

    def _predict(self, xy: np.ndarray, block: np.ndarray | None, with_variance: bool, progress: Progress) -> Solution:
        main = super()._predict(xy, block, with_variance, progress)
        apart = (
            self.bounded_field.predict(xy, progress, block=block, with_variance=False, part=part).estimates
            for part in self._components.values()
        )
        return replace(main, estimates=np.hstack([main.estimates, *apart]))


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

    With no `model`, one is fitted. `with_mean` keeps the local mean. Each cell is kriged from the `window` × `window`
    cells around it, with weights that are solved once. The result is on the `raster`'s cells, north-up.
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
