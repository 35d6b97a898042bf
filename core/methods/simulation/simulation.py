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
from ...data.grid import Grid, Window
from ...data.raster import Raster, on_rasters
from ...data.samples import Samples
from ...data.tiling import Area, as_area, positions_of
from ...faults.faults import Faults
from ...field.ensemble import Ensemble, gathered
from ...field.given_throws import usable_throws
from ...inference.draws import Draws
from ...inference.intervals import Inequalities, Intervals, merged_inequalities, warn_of_bounds_beyond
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
from ..bounds import limits_of
from ..checks.validation import Validation
from .assumptions import (
    Given,
    can_be_drawn,
    checked,
    open_assumptions,
    realised_limits,
    require_wells_for_blocks,
    usable_inequalities,
    with_inequalities,
)
from .cells import DEFAULT_NEIGHBOURS, cell_values, cells_of, map_blocks, require_room, wanted_cells
from .faulted import among_faults
from .plan import PathSimulator, Plan, Realisation
from .range_sources import range_sources
from .review import describe, stated_model, validate
from .textbook import fixed_assumptions
from .trend import SEISMIC, Seismic, SeismicUse, Trend

NUMBERS_A_BATCH = 1 << 24


class Simulation(Ensemble):
    """Realisations that honour the `samples`, or unconditional ones if there are none or `conditional` is off.

    What is given is taken as known. Each realisation draws the rest as likely as the wells make it: the histogram, the
    mean or trend, the sill, the model and the correlation. With `textbook`, they all keep one estimate instead.

    With `transform`, the `model` describes normal scores, and `weights` make the wells' weighted histogram the known
    one. Without it, a `mean` may be given. `bounds` are the least and the greatest value, and `inequalities` are wells
    that give only bounds. A `secondary` raster has a `use` and, for a cosimulation, a `correlation`. Each realisation
    steps at the `faults`, by throws that it draws too.

    The cells are those of the `grid` where the boolean `mask` is true. Wells stay where they are, unless `snap` moves
    each to the centre of its cell. The realisations share `paths` random paths, on which each cell is drawn from
    `max_neighbours`; 0 is exact, for small grids. Realisation k depends only on `seed`, k and the other arguments.

    `seed` holds what was used, `models` the models that the realisations take in turn, and `model` the most typical.
    `validation` has each well estimated from the others with that, or is None if there are fewer than three.

    >>> wells, grid = Samples([(50, 50), (250, 150)], [10, 20]), Grid(0, 200, 100, 100, 3, 2)
    >>> stack = Simulation(wells, grid, "25 sph(300)", transform=False, seed=1).draw(4)
    >>> stack.shape, stack[:, 1, 0].tolist()
    ((4, 2, 3), [10.0, 10.0, 10.0, 10.0])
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
        inequalities: Inequalities | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        self.area = area = as_area(grid)
        neighbours = DEFAULT_NEIGHBOURS if max_neighbours is None else max_neighbours
        require_room(area.grid, neighbours, 1)
        _check_options(paths, bounds)
        super().__init__(["value"], area.grid, seed, progress)
        wanted, cells = wanted_cells(area, mask, secondary, progress)
        wells, seismic = (
            Samples(np.empty((0, 2)), []) if samples is None else distinct_in_order(samples, progress),
            None,
        )
        if secondary is not None and cells is not None:
            wells, columns = on_rasters(wells, [secondary], progress) if len(wells) else (wells, np.empty((0, 1)))
            # A well that moves to its cell must agree with the seismic that is there.
            own = cell_values(cells, cells_of(area, wells.xy))
            at_wells = np.where(np.isfinite(own) & snap, own, columns[:, 0])
            seismic = Seismic(secondary, SeismicUse(use), cells, at_wells, correlation)
        typed = parse_model(model) if isinstance(model, str) else model and require_valid(model)
        if inequalities:
            warn_of_bounds_beyond(limits_of(bounds), inequalities, progress)
        intervals = Intervals(*merged_inequalities(inequalities or Inequalities(())))
        faults = (
            usable_throws(faults.reaching(np.vstack([wells.xy, intervals.xy]), progress), progress) if faults else None
        )
        width = math.sqrt(wanted.sum() * abs(np.linalg.det(area.steps())))
        known = typed, transform, _weights(samples, wells, weights), mean, bounds, seismic, textbook, conditional
        given = checked(Given(wells, *known, width, faults, intervals), progress)
        self.samples = wells
        self._prepare(given, wanted, neighbours, paths, snap, progress)
        self.models = tuple(stated_model(given, self.plan, index) for index in range(len(self.plan.posterior.models)))
        self.model, self.wanted = self.models[0], self.plan.wanted
        describe(self.given, self.assumptions, self.plan, self.model, progress)
        self.validation: Validation | None = validate(given, self.assumptions, self.plan, progress.part(0.9, 1))
        if any(regularised(one, area.steps()) is not one for one in self.plan.posterior.models):
            warn_of_nugget(LEAST_NUGGET, progress)
        progress.note(
            tr("Each cell is drawn from the {} nearest wells and cells already simulated.", neighbours)
            if neighbours
            else tr("Each cell is drawn from all the wells and all the cells already simulated.")
        )
        progress.note(tr("The cells are visited in random order, along {}.", counted(self.plan.paths, "path")))

    def _prepare(
        self, given: Given, wanted: np.ndarray, neighbours: int, paths: int, snap: bool, progress: Progress
    ) -> None:
        """From the observations to the model's draws, and the `plan` of the realisations."""
        area, wells, blocks = self.area, given.wells, None
        if given.faults is not None and given.faults.independent_blocks:
            blocks = map_blocks(given.faults, area, wanted, wells.xy, progress)
            require_wells_for_blocks(given, blocks)
        self.given = given = replace(given, inequalities=usable_inequalities(given, blocks, progress))
        trend = Trend(area, wells, given.seismic, given.transform, blocks, progress)
        assumptions = (open_assumptions if can_be_drawn(given) else fixed_assumptions)(
            given, trend, progress.part(0, 0.8)
        )
        assumptions = with_inequalities(assumptions, given, trend, progress)
        assumptions, steps = among_faults(given, assumptions, trend, blocks, area, progress.part(0.8, 0.8))
        self.assumptions, fitting = assumptions, progress.part(0.8 * bool(assumptions.model), 0.9)
        posterior = Draws(assumptions.wells, assumptions.model, fitting, given.map_width)
        xy, lower, upper, labels = given.inequalities
        names = [*map(wells.label, range(len(wells))), *labels] if len(xy) else wells.labels
        every = Samples(
            np.vstack([wells.xy, xy]),
            np.zeros(len(wells) + len(xy)),
            labels=names,
            rows=np.r_[wells.rows, np.full(len(xy), -1)],
        )
        used = np.arange(len(every) * given.conditional)
        positions, node = _nodes(area, every.take(used), snap, progress)
        self.well_cells = cells_of(area, wells.xy[: len(used)])
        self.well_cells = self.well_cells[distinct_rows(self.well_cells)[0]]
        self.plan = Plan(
            streams=Streams(self.seed),
            paths=len(posterior.models) * math.ceil(paths / len(posterior.models)),
            posterior=posterior,
            trend=trend.maps,
            offset=assumptions.offset,
            limits=realised_limits(given, assumptions),
            guided=given.use is SeismicUse.COLLOCATED and not np.isinf(assumptions.wells.scales[0, SEISMIC]),
            steps=area.steps(),
            blocks=wanted.astype(np.int8) - 1 if blocks is None else blocks.on_cells,
            neighbours=neighbours,
            positions=positions,
            node=node,
            ends=np.array([np.r_[wells.values, end][used] for end in (lower, upper)]),
            faults=steps,
        )

    def draw(
        self,
        count: int,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> np.ndarray:
        """The first `count` realisations as one array, [realisation, row, column].

        It runs on `threads` threads, or on an `executor` with that many workers.
        """
        return gathered(self, count, threads, executor, progress)[0]

    def stream(
        self,
        count: int,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> Iterator[tuple[Window, slice, np.ndarray]]:
        for one in self.realisations(count, threads=threads, executor=executor, progress=progress):
            yield self.grid.window, slice(one.index, one.index + 1), one.values[None, None]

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
        bounded, nugget, paths = 0, 0.0, min(self.plan.paths, count)
        width = int(np.clip(NUMBERS_A_BATCH // self.wanted.size, 1, WIDEST_BATCH))
        for path in range(paths):
            indices, part = range(path, count, self.plan.paths), progress.part(path / paths, (path + 1) / paths)
            planning, simulator = 40 / (40 + len(indices)), PathSimulator(self.plan, path)
            if executor is None:
                simulator.solve(threads, part.part(0, planning))
            batches = (indices[start : start + width] for start in range(0, len(indices), width))
            for made, batch in enumerate(ordered_map(simulator, batches, threads, 0, executor), 1):
                bounded, nugget = bounded + batch.bounded, max(nugget, batch.nugget)
                yield from batch.realisations
                part.update(planning + (1 - planning) * min(made * width / len(indices), 1))
        if nugget:
            warn_of_nugget(nugget, progress)
        # Where wells are on a limit, it is part of the histogram.
        if bounded and not self.assumptions.wells.side[: len(self.samples)].any():
            share = number(100 * bounded / count / self.wanted.sum(), 2)
            if self.given.bounds == (None, None):
                progress.note(
                    tr(
                        "No sample is negative, so {}% of the simulated values were raised to 0 or just above it. A "
                        "minimum below 0 allows them.",
                        share,
                    )
                )
            else:
                say = progress.note if any(self.plan.limits.margins) else progress.warn
                say(tr("The bounds changed {}% of the simulated values.", share))

    def range_sources(self, *, progress: Progress = DEFAULT_PROGRESS) -> dict[str, float]:
        """The width from the 10th to the 90th percentile of the map's mean, as one unknown after another is drawn too.

        The keys are "gaps" (between the wells), then those of "throws", "mean", "sill", "model" and "histogram" that
        are drawn. It is estimated at a sample of cells, and is empty for more than 2,000 samples.
        """
        with single_threaded():
            return range_sources(self.plan, progress)


def _check_options(paths: int, bounds: tuple[float | None, float | None]) -> None:
    low, high = bounds
    if paths < 1:
        raise InputError(tr("Give at least 1 path."))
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
