"""Sequential Gaussian simulation on a grid."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...data.duplicates import distinct_in_order
from ...data.geometry import distinct_rows
from ...data.grid import Grid
from ...data.raster import Raster, on_rasters
from ...data.samples import Samples
from ...data.tiling import Area, positions_of
from ...faults.faults import Faults
from ...field.ensemble import drawn_seed
from ...inference.draws import Posterior
from ...models.model import Model, require_valid
from ...models.text import parse_model
from ...runtime.blas import single_threaded
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.parallel import ordered_map
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ...runtime.wording import counted, number
from ...solvers.sequential.streams import Streams
from ...solvers.sequential.weights import LEAST_NUGGET, WIDEST_BATCH, regularised, warn_of_nugget
from ..checks.validation import Validation
from .assumptions import Given, can_be_drawn, checked, limits, open_assumptions
from .cells import DEFAULT_NEIGHBOURS, cell_values, cells_of, require_room, wanted_cells
from .checks.range_sources import range_sources
from .checks.review import describe, stated_model
from .checks.validation import validate
from .drawer import Drawer, Plan, Realisation
from .faulted import among_faults, with_checked_faults
from .seismic import Seismic, SeismicUse
from .textbook import fixed_assumptions
from .trend import SEISMIC, Terms

NUMBERS_A_BATCH = 1 << 24


class Simulation:
    """Realisations that honour the `samples`, or unconditional ones if there are none or `conditional` is off.

    What is given is taken as known. Each realisation draws the rest as likely as the wells make it: the histogram, the
    mean or trend, the sill, the model and the correlation. With `textbook`, they all keep one estimate instead.
    With `transform`, the `model` describes normal scores; `weights` make the wells' weighted histogram the known one.
    Wells stay where they are, unless `snap` moves each to the centre of its cell. `max_neighbours` 0 is exact, for
    small grids. Each realisation steps at the `faults`, by throws that it draws too.
    Realisation k depends only on `seed`, k and the other arguments.

    `seed` holds what was used, `models` the models that the realisations take in turn, and `model` the most typical.
    `validation` has each well estimated from the others with that, or is None if there are fewer than three.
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
        textbook: bool = False,
        snap: bool = False,
        faults: Faults | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        self.area = area = grid if isinstance(grid, Area) else Area(grid)
        neighbours = DEFAULT_NEIGHBOURS if max_neighbours is None else max_neighbours
        require_room(area.grid, neighbours, 1)
        _check_options(paths, seed, bounds)
        self.seed = drawn_seed(progress) if seed is None else seed
        self.wanted, cells = wanted_cells(area, mask, secondary, progress)

        wells = Samples(np.empty((0, 2)), []) if samples is None else distinct_in_order(samples, progress)
        seismic = None
        if secondary is not None and cells is not None:
            wells, columns = on_rasters(wells, [secondary], progress) if len(wells) else (wells, np.empty((0, 1)))
            # A well that moves to its cell must agree with the seismic that is there.
            own = cell_values(cells, cells_of(area, wells.xy))
            at_wells = np.where(np.isfinite(own) & snap, own, columns[:, 0])
            seismic = Seismic(secondary, SeismicUse(use), cells, at_wells, correlation)
        typed = parse_model(model) if isinstance(model, str) else model and require_valid(model)
        shares = _weights(samples, wells, weights)
        width = math.sqrt(self.wanted.sum() * abs(np.linalg.det(area.steps())))
        given = Given(wells, typed, transform, shares, mean, bounds, seismic, textbook, conditional, width, faults)
        given = checked(with_checked_faults(given, progress), progress)
        terms = Terms(area, wells, seismic, given.transform, progress)
        assumptions = (open_assumptions if can_be_drawn(given) else fixed_assumptions)(
            given, terms, progress.part(0, 0.8)
        )
        steps = None
        if given.faults is not None:
            assumptions, steps = among_faults(given, given.faults, assumptions, area, progress.part(0.8, 0.8))
        fitting = progress.part(0.8 * bool(assumptions.model), 0.9)
        posterior = Posterior(assumptions.wells, assumptions.model, fitting, width)

        self.samples, self._given, self._assumptions = wells, given, assumptions
        used = wells if conditional else wells.take(np.arange(0))
        positions, node = _nodes(area, used, snap, progress)
        self.well_cells = cells_of(area, used.xy)
        self.well_cells = self.well_cells[distinct_rows(self.well_cells)[0]]
        guided = given.use is SeismicUse.COLLOCATED and not np.isinf(assumptions.wells.scales[0, SEISMIC])
        self._plan = Plan(
            Streams(self.seed),
            posterior,
            terms,
            assumptions.offset,
            limits(given),
            guided,
            area.steps(),
            self.wanted,
            neighbours,
            positions,
            node,
            used.values,
            steps,
        )
        self.models = tuple(stated_model(given, self._plan, index) for index in range(len(posterior.models)))
        self.model = self.models[0]
        self._paths = len(self.models) * math.ceil(paths / len(self.models))
        describe(given, assumptions, self._plan, self.model, progress)
        self.validation: Validation | None = validate(given, assumptions, self._plan, progress.part(0.9, 1))
        if any(regularised(one, area.steps()) is not one for one in posterior.models):
            warn_of_nugget(LEAST_NUGGET, progress)
        progress.note(
            tr("Each cell is drawn from the {} nearest wells and cells already simulated.", neighbours)
            if neighbours
            else tr("Each cell is drawn from all the wells and all the cells already simulated.")
        )
        progress.note(tr("The cells are visited in random order, along {}.", counted(self._paths, "path")))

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
        """One at a time, in memory that does not grow with `count`. They come path by path, not in order of `index`.

        With an `executor`, batches are drawn on that, and `threads` is the number of its workers.
        """
        bounded, nugget, paths = 0, 0.0, min(self._paths, count)
        width = int(np.clip(NUMBERS_A_BATCH // self.wanted.size, 1, WIDEST_BATCH))
        for path in range(paths):
            indices, part = range(path, count, self._paths), progress.part(path / paths, (path + 1) / paths)
            planning, drawer = 40 / (40 + len(indices)), Drawer(self._plan, path)
            if executor is None:
                drawer.solve(threads, part.part(0, planning))
            batches = (indices[start : start + width] for start in range(0, len(indices), width))
            for made, batch in enumerate(ordered_map(drawer, batches, threads, 0, executor), 1):
                bounded, nugget = bounded + batch.bounded, max(nugget, batch.nugget)
                yield from batch.realisations
                part.update(planning + (1 - planning) * min(made * width / len(indices), 1))
        if nugget:
            warn_of_nugget(nugget, progress)
        # Where wells are on a bound, it is part of the histogram.
        if bounded and not self._assumptions.wells.side.any():
            share = number(100 * bounded / count / self.wanted.sum(), 2)
            if self._given.bounds == (None, None):
                progress.note(
                    tr(
                        "No sample is negative, so {}% of the simulated values were raised to 0. A minimum "
                        "below 0 allows them.",
                        share,
                    )
                )
            else:
                progress.warn(tr("The bounds changed {}% of the simulated values.", share))

    def range_sources(self, *, progress: Progress = DEFAULT_PROGRESS) -> dict[str, float]:
        """The width from the 10th to the 90th percentile of the map's mean, as one unknown after another is drawn too.

        The keys are "gaps" (between the wells), then those of "throws", "mean", "sill", "model" and "histogram" that
        are drawn. It is estimated at a sample of cells, and is empty for more than 2,000 samples.
        """
        with single_threaded():
            return range_sources(self._plan, progress)

    def _follow(self, streams: Streams, paths: int) -> None:
        """Layers that are simulated together share their paths, and mix the same random numbers."""
        self._plan, self._paths = replace(self._plan, streams=streams), paths

    def _measured_cells(self) -> tuple[np.ndarray, ...]:
        """The rows and the columns of the cells whose value is a well's."""
        nodes = self._plan.nodes(0)
        return tuple(nodes.cells[nodes.is_cell].T)


def _check_options(paths: int, seed: int | None, bounds: tuple[float | None, float | None]) -> None:
    low, high = bounds
    if paths < 1 or (seed or 0) < 0:
        raise InputError(tr("Give at least 1 path, and a seed of 0 or more."))
    if low is not None and high is not None and low >= high:
        raise InputError(tr("The minimum value, {:g}, is not below the maximum, {:g}. Correct one of them.", low, high))


def _nodes(area: Area, wells: Samples, snap: bool, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """The row and column of each node that stands for wells, and each well's node."""
    progress.check()
    positions = cells_of(area, wells.xy).astype(float) if snap else positions_of(area, wells.xy)
    first, node = distinct_rows(positions)
    shared = np.bincount(node)[node] > 1
    if shared.any():
        progress.warn(
            tr("Samples that share a cell give it their mean; smaller cells would part them: {}.", wells.named(shared))
        )
    return positions[first], node


def _weights(given: Samples | None, wells: Samples, weights: ArrayLike | None) -> np.ndarray | None:
    """For the wells in use, from weights in the order of the samples given."""
    if given is None or weights is None:
        return None
    if np.shape(weights) != (len(given),):
        raise InputError(
            tr("There are {} samples, but the weights have shape {}. Give one each.", len(given), np.shape(weights))
        )
    order = np.argsort(given.rows)
    return np.asarray(weights, dtype=float)[order[np.searchsorted(given.rows[order], wells.rows)]]
