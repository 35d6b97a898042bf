"""Sequential Gaussian simulation on a grid."""

from __future__ import annotations

import secrets
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..data.drift import CONSTANT, Design, on_rasters
from ..data.duplicates import distinct_in_order
from ..data.geometry import distinct_rows
from ..data.grid import Grid
from ..data.raster import Raster
from ..data.samples import Samples
from ..data.tiling import Area
from ..estimators.model_checks import check_model
from ..models.model import Model, require_valid, scaled
from ..models.text import parse_model
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import ordered_map
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import counted, number
from ..statistics.declustering import decluster_by_cells
from .cells import DEFAULT_NEIGHBOURS, WellNodes, cell_values, cells_of, require_room, wanted_cells
from .gaussian_model import gaussian_model_of
from .path_weights import WIDEST_BATCH, PathWeights
from .seismic import Seismic, SeismicUse, balanced_on_seismic
from .stability import LEAST_NUGGET, regularised, warn_of_nugget

NUMBERS_A_BATCH = 1 << 24
PATHS, FIELDS, DRIFTS = range(3)


@dataclass(frozen=True, eq=False)
class Realisation:
    """`index` counts from 0. `scores` is the Gaussian field behind the `values`."""

    index: int
    values: np.ndarray
    scores: np.ndarray


class Simulation:
    """Realisations that honour the `samples`, or unconditional ones if there are none or `conditional` is off.

    With `transform`, the `model` describes normal scores, made with `weights` (by default from cells and the seismic).
    Each well moves to the centre of its cell. Realisation k depends only on `seed`, k and the other arguments; it
    takes path k modulo `paths`. `model` and `seed` hold what was used. `max_neighbours` 0 is exact, for small grids.
    """

    def __init__(
        self,
        samples: Samples | None,
        grid: Grid | Area,
        model: Model | str | None = None,
        *,
        seed: int | None = None,
        transform: bool = True,
        weights: ArrayLike | None = None,
        mean: float | None = None,
        bounds: tuple[float | None, float | None] = (None, None),
        secondary: Raster | None = None,
        use: SeismicUse = SeismicUse.COLLOCATED,
        correlation: float | None = None,
        conditional: bool = True,
        mask: ArrayLike | None = None,
        max_neighbours: int | None = None,
        paths: int = 1,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        self.area = area = grid if isinstance(grid, Area) else Area(grid)
        self._count = DEFAULT_NEIGHBOURS if max_neighbours is None else max_neighbours
        self._paths, self._bounds = paths, bounds
        # Tells apart the random streams of several variables with one seed.
        self._streams: tuple[int, ...] = ()
        require_room(area.grid, self._count, 1)
        if paths < 1 or (seed or 0) < 0 or (bounds[0] is not None and bounds[1] is not None and bounds[0] >= bounds[1]):
            raise InputError(tr("Give at least 1 path, a seed of 0 or more, and a lower bound below the upper."))
        self.seed = drawn_seed(progress) if seed is None else seed
        self.wanted, cells = wanted_cells(area, mask, secondary, progress)

        wells = Samples(np.empty((0, 2)), []) if samples is None else distinct_in_order(samples, progress)
        seismic = None
        if secondary is not None and cells is not None:
            wells, at_wells = on_rasters(wells, [secondary], progress) if len(wells) else (wells, np.empty((0, 1)))
            # A well moves to its cell, and must agree with the seismic that is there.
            own = cell_values(cells, cells_of(self.area, wells.xy))
            seismic = Seismic(
                secondary, SeismicUse(use), cells, np.where(np.isfinite(own), own, at_wells[:, 0]), correlation
            )
        shares = _weights(samples, wells, weights, transform, progress)
        if weights is None and transform and seismic is not None and seismic.use is SeismicUse.COLLOCATED:
            shares = balanced_on_seismic(wells, shares, seismic, progress)
        given = parse_model(model) if isinstance(model, str) else model and require_valid(model)
        self.gaussian_model = gaussian_model_of(wells, shares, given, transform, mean, bounds, seismic, progress)
        self.model, self.samples = self.gaussian_model.model, wells
        if len(wells):
            check_model(Design(self.gaussian_model.wells, CONSTANT, progress), self.model, progress)
        if regularised(self.model, area.steps()) is not self.model:
            warn_of_nugget(LEAST_NUGGET, progress)
        self._place_wells(wells if conditional else wells.take(np.arange(0)), progress)
        progress.note(
            tr("Each cell is drawn from {} earlier nodes, on {}.", self._count or tr("all"), counted(paths, "path"))
        )

    def draw(
        self,
        count: int,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> np.ndarray:
        """The first `count` realisations as one array, [realisation, row, column]."""
        stack = np.empty((count, *self.area.grid.shape))
        for one in self.realisations(count, threads=threads, executor=executor, progress=progress):
            stack[one.index] = one.values
        return stack

    def realisations(
        self,
        count: int,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> Iterator[Realisation]:
        """One at a time, path by path, in memory that does not grow with `count`.

        With an `executor`, batches are drawn on that, and `threads` is the number of its workers.
        """
        done, bounded, nugget, paths = 0, 0, 0.0, min(self._paths, count)
        width = int(np.clip(NUMBERS_A_BATCH // self.wanted.size, 1, WIDEST_BATCH))
        for path in range(paths):
            indices, part = range(path, count, self._paths), progress.part(path / paths, (path + 1) / paths)
            planning = 30 / (30 + len(indices))
            drawer = _Drawer(self, path, threads, part.part(0, planning)) if executor is None else _Order(self, path)
            batches = (indices[start : start + width] for start in range(0, len(indices), width))
            for made, (drawn, cut, raised) in enumerate(ordered_map(drawer, batches, threads, 0, executor), 1):
                bounded, nugget = bounded + cut, max(nugget, raised)
                yield from drawn
                done += len(drawn)
                part.update(planning + (1 - planning) * min(made * width / len(indices), 1))
        if nugget:
            warn_of_nugget(nugget, progress)
        if bounded:
            progress.warn(
                tr(
                    "The bounds changed {}% of the simulated values.",
                    number(100 * bounded / done / self.wanted.sum(), 2),
                )
            )

    def _random(self, purpose: int, index: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(*self._streams, purpose, index)))

    def _place_wells(self, wells: Samples, progress: Progress) -> None:
        progress.check()
        cells = cells_of(self.area, wells.xy)
        first, cell = distinct_rows(cells)
        self.well_cells, sizes, gaussian_model = cells[first], np.bincount(cell), self.gaussian_model
        if (sizes > 1).any():
            progress.warn(
                tr(
                    "Samples that share a cell give it their mean; smaller cells would part them: {}.",
                    wells.named(sizes[cell] > 1),
                )
            )
        columns = [
            wells.values,
            gaussian_model.wells.values,
            *(() if gaussian_model.drift is None else gaussian_model.drift.T),
        ]
        self._at_wells = np.array([np.bincount(cell, one[: len(cell)], len(sizes)) / sizes for one in columns]).T


class _Drawer:
    """Draws batches of realisations along one path."""

    def __init__(self, simulation: Simulation, path: int, threads: int | None, progress: Progress) -> None:
        self._simulation, self._progress, gaussian_model = simulation, progress, simulation.gaussian_model
        unit, random = scaled(gaussian_model.model, 1 / gaussian_model.model.sill), simulation._random(PATHS, path)
        cells, known = simulation.well_cells, simulation._at_wells
        steps, nodes = simulation.area.steps(), WellNodes.at(cells, np.zeros(len(cells)), simulation.wanted.shape)
        self._path_weights = PathWeights(
            regularised(unit, steps), steps, simulation.wanted, nodes, simulation._count, random, threads, progress
        )
        shown = cell_values(simulation.wanted, cells) == 1
        self._well_cells, self._well_values = tuple(cells[shown].T), known[shown, 0]
        self._unwanted, self._drift_effect = ~simulation.wanted, None
        if gaussian_model.drift_cells is not None and gaussian_model.drift_error is not None:
            # An error in the drift shows only as far as the wells do not correct it.
            both = self._path_weights.draw(
                np.c_[known[:, 2:], 0 * known[:, 0]], [np.random.default_rng(0) for _ in range(3)], progress
            )
            kriged = both[:2] - both[2]
            self._drift_effect = np.tensordot(gaussian_model.drift_error.T, gaussian_model.drift_cells - kriged, 1)

    def __call__(self, indices: range) -> tuple[list[Realisation], int, float]:
        simulation, gaussian_model = self._simulation, self._simulation.gaussian_model
        randoms = [simulation._random(FIELDS, index) for index in indices]
        fields = self._path_weights.draw(simulation._at_wells[:, 1:2], randoms, self._progress)
        drawn, bounded = [], 0
        for index, field in zip(indices, fields):
            self._progress.check()
            field[self._unwanted] = np.nan
            scores = gaussian_model.scores(field)
            values = gaussian_model.back(scores)
            if gaussian_model.trend is not None:
                values += gaussian_model.trend
            if self._drift_effect is not None:
                values += np.tensordot(simulation._random(DRIFTS, index).normal(size=2), self._drift_effect, 1)
            if simulation._bounds != (None, None) and (
                gaussian_model.table is None or gaussian_model.trend is not None
            ):
                cut = np.clip(values, *simulation._bounds)
                values, bounded = cut, bounded + int((np.abs(cut - values) > 0).sum())
            values[self._well_cells] = self._well_values
            drawn.append(Realisation(index, values, scores))
        return drawn, bounded, self._path_weights.nugget


class _Order:
    """A drawer that a worker builds for itself from the seed, since a path's weights are too large to send."""

    def __init__(self, simulation: Simulation, path: int) -> None:
        self._simulation, self._path = simulation, path
        self._drawer: _Drawer | None = None

    def __call__(self, indices: range) -> tuple[list[Realisation], int, float]:
        self._drawer = self._drawer or _Drawer(self._simulation, self._path, 1, DEFAULT_PROGRESS)
        return self._drawer(indices)


def drawn_seed(progress: Progress) -> int:
    seed = 1 + secrets.randbelow(2**31 - 2)
    progress.note(tr("No seed was given. Using {}: give it to repeat this run.", seed))
    return seed


def _weights(
    given: Samples | None, wells: Samples, weights: ArrayLike | None, transform: bool, progress: Progress
) -> np.ndarray:
    """For the wells in use, from weights in the order of the samples given."""
    if given is None or (weights is None and not transform):
        return np.ones(len(wells))
    if weights is None:
        return decluster_by_cells(wells, progress=progress.part(0, 0)).weights
    if np.shape(weights) != (len(given),):
        raise InputError(
            tr("There are {} samples, but the weights have shape {}. Give one each.", len(given), np.shape(weights))
        )
    order = np.argsort(given.rows)
    return np.asarray(weights, dtype=float)[order[np.searchsorted(given.rows[order], wells.rows)]]
