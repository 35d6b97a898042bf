"""The depth conversion of a stack of horizons."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..data.geometry import as_points
from ..data.grid import TILE_SIZE, Grid, Window, window_shape
from ..data.tiling import Area, as_area
from ..faults.faults import Faults, has_given_throws
from ..field.ensemble import Ensemble, gathered, require_realisations
from ..field.given_throws import usable_throws
from ..runtime.blas import single_threaded
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import counted, number
from ..wells.picks import Picks
from .conventions import FEET_A_METRE, recognise
from .faulted import FaultTerms, Step
from .fit import fit_stack
from .horizons import Horizon, Seismic, map_tiles
from .laws import Velocity
from .parts import POINTS_A_GROUP, LeftOut, Part, parts_of
from .picks import PickSet, Stations, as_pick_set, bounds_of
from .realisations import DepthEnsemble
from .review import TimeDepth, review_picks, review_velocities, time_depth
from .surfaces import uncrossed, usable_picks

# In standard deviations from the mean.
NINETIETH_PERCENTILE = 1.2815516


@dataclass(frozen=True, eq=False)
class Depths:
    """`depth` and `variance` have a surface on their first axis, and `velocity` the interval above each horizon.

    `moved` is where surfaces would have crossed, and `crossed` where the horizons do.
    """

    depth: np.ndarray
    variance: np.ndarray
    velocity: np.ndarray
    moved: np.ndarray
    crossed: np.ndarray

    def range(self) -> tuple[np.ndarray, np.ndarray]:
        """The low and the high depth, which hold the truth four times in five. Like the depths, they run downwards."""
        half = NINETIETH_PERCENTILE * np.sqrt(self.variance)
        low = np.fmax.accumulate(self.depth - half, axis=0)
        high = np.fmin.accumulate((self.depth + half)[::-1], axis=0)[::-1]
        return np.where(np.isnan(half), np.nan, low), high

    def shaped(self, shape: tuple[int, ...]) -> Depths:
        return Depths(*(one.reshape(*one.shape[:-1], *shape) for one in vars(self).values()))


class DepthConversion:
    """The depths of all the surfaces that have `picks` or `horizons`, from one kriging system.

    Depths grow downwards. `surfaces` chooses them, from the top down. `errors` are the picks' standard deviations.
    `datum` is the height of time zero above the depths' zero; with None it is 0, unless the wells show otherwise.
    `feet`, `two_way` and `milliseconds` are recognised if they are None. Gross errors among the picks are left out,
    unless `keep_gross_errors`. `stations` bound the surfaces. The horizons hold the throws of the `faults`; what the
    wells add to them may step there too. A throw that is given is the step of the final map, on the horizon where it is
    largest. Independent blocks share only the trend: the velocity laws, and the layers' mean thicknesses.

    `surfaces`, `unit`, `datum` and `velocities` (one a horizon, with standard deviations) hold what was used, and
    `misties` each pick's errors.

    Maps and realisations are made on `threads` threads or, with an `executor`, on that; `threads` is then the number of
    its workers.
    """

    def __init__(
        self,
        picks: Picks | None,
        horizons: Sequence[Horizon],
        *,
        surfaces: Sequence[str] = (),
        errors: ArrayLike = 0.0,
        stations: Stations | None = None,
        faults: Faults | None = None,
        datum: float | None = None,
        feet: bool | None = None,
        two_way: bool | None = None,
        milliseconds: bool | None = None,
        keep_gross_errors: bool = False,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        given = as_pick_set(picks, errors, progress)
        self.horizons, feet = recognise(given, horizons, datum or 0.0, feet, two_way, milliseconds, progress)
        self.unit, metre = ("ft", FEET_A_METRE) if feet else ("m", 1.0)
        used, succession = usable_picks(given, self.horizons, surfaces, datum, metre, progress)
        self.surfaces, self._picks = succession.names, len(used)
        surface = np.array([succession.names.index(name) for name in used.surface], dtype=np.intp)

        def condition(terms: FaultTerms | None, progress: Progress) -> LeftOut:
            self.fit = fit_stack(used, surface, succession, self.horizons, datum, metre, terms, progress.part(0, 0.75))
            self._parts, left_out = parts_of(self.fit, used, surface, keep_gross_errors, progress.part(0.75, 1))
            return left_out

        with single_threaded():
            faults, start = usable_throws(faults.reaching(used.xy, progress) if faults else None, progress), 0.0
            terms = None if faults is None else FaultTerms.of(faults, len(set(used.well)), progress)
            sides: list[Step] = []
            if terms is not None and has_given_throws(faults):
                start = 0.45
                condition(terms, progress.part(0, start).quiet())
                terms, sides = self._keeping_the_given(terms, progress)
            left_out = condition(terms, progress.part(start, 0.95))
            self.misties = review_picks(used, left_out, self.fit.stack, keep_gross_errors, self.unit, progress)
            if stations is not None or sides:
                self._add_bounds(stations, given.take(np.isin(given.surface, succession.names)), sides, progress)
            self._describe(progress)

    def _part_of(self, surface: int) -> Part:
        return next(part for part in self._parts if surface in part.surfaces)

    def _keeping_the_given(self, terms: FaultTerms, progress: Progress) -> tuple[FaultTerms, list[Step]]:
        """The terms with the given throws, and the faults that have only a side, from the maps made without either."""
        plain = replace(self.fit.stack, faults=None)

        def by_the_laws(surface: int, xy: np.ndarray) -> np.ndarray:
            seismic = self.horizons.at(xy)
            points = plain.points(seismic, np.full(len(xy), surface))
            depth = points.trend + points.drift @ self._part_of(surface).solver.fitted.coefficients[:, 0]
            return np.where(seismic.known < plain.needed[surface], np.nan, depth)

        horizons = {one: partial(by_the_laws, one) for one in plain.succession.of_horizon.tolist()}
        steps = terms.measured(horizons, self.horizons.cell_size)
        own = np.reshape([self._part_of(one.surface).at_steps([one], progress) for one in steps], (len(steps), 2))
        return terms.keeping(steps, own[:, 0], own[:, 1], self.unit), [one for one in steps if one.given.throw is None]

    def _add_bounds(self, stations: Stations | None, picks: PickSet, sides: Sequence[Step], progress: Progress) -> None:
        bounds = bounds_of(stations or Stations([], np.empty((0, 2)), np.empty(0)), picks, self.surfaces, progress)
        bounds = bounds.take(self.horizons.at(bounds.xy).known >= self.fit.stack.needed[bounds.surface])
        used, wrong = np.zeros((2, len(bounds)), dtype=bool)
        for part in self._parts:
            rows = np.flatnonzero(np.isin(bounds.surface, part.surfaces))
            taken, wrong[rows] = part.add_bounds(bounds.take(rows), sides, progress)
            used[rows[taken]] = True
        if wrong.any():
            progress.warn(
                tr(
                    "The total depths or the paths of these wells contradict the other wells' picks, and are not used "
                    "there: {}. A top may have been drilled and not picked.",
                    bounds.named(wrong, self.surfaces),
                )
            )
        if used.any():
            progress.note(tr("Wells' ends and paths bound these surfaces: {}.", bounds.named(used, self.surfaces)))
        elif stations is not None:
            progress.note(tr("No well's end or path is near enough to a surface to move it."))

    def _describe(self, progress: Progress) -> None:
        stack, self.velocities = self.fit.stack, []
        for place, (interval, surface) in enumerate(zip(stack.intervals, stack.succession.of_horizon)):
            solver = self._part_of(surface).solver
            own = slice(2 * place, 2 * place + 2)
            values = (interval.coefficients + solver.fitted.coefficients[own, 0]).tolist()
            deviations = np.linalg.norm(solver.coefficient_root[own], axis=1).tolist()
            self.velocities.append(
                Velocity(interval.law, dict(zip(interval.law.coefficients, zip(values, deviations))))
            )
        self.datum = stack.datum - float(solver.fitted.coefficients[3 * len(stack.intervals), 0]) * stack.datum_is_free
        if stack.datum_is_free:
            progress.warn(
                tr(
                    "The wells show that the seismic datum is not at depth 0. Its height was fitted: {} {}. Give the "
                    "seismic datum or, below deep water, the seabed's horizon. Until then the velocities mean little.",
                    number(self.datum, 3),
                    self.unit,
                )
            )
        probes = self.horizons.probes
        some = np.arange(len(probes.xy))[:: len(probes.xy) // 400 + 1]
        velocity = self._solve(probes.take(some), progress, with_variance=False).velocity
        review_velocities(stack, self.velocities, velocity, probes.time[:, some], self.unit, progress)

    def at(self, xy: ArrayLike, *, progress: Progress = DEFAULT_PROGRESS) -> Depths:
        """At points; NaN where a horizon that the surface needs has no value."""
        with single_threaded():
            return self._solve(self.horizons.at(as_points(xy)), progress)

    def time_depth(self, horizon: int) -> TimeDepth:
        """Of the interval above that horizon."""
        stack, found = self.fit.stack, self.misties
        own = (found.surface == stack.horizons.names[horizon]) & ~found.gross
        tops = self.at(found.xy[own]).depth[stack.succession.of_horizon[horizon - 1]] if horizon else -self.datum
        return time_depth(stack, self.velocities, horizon, found.xy[own], found.depth[own] - tops)

    def on_grid(
        self,
        grid: Grid,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> Depths:
        """Whole maps in memory."""
        whole = self._empty(grid.rows * grid.columns).shaped(grid.shape)
        for window, tile in self.in_tiles(grid, threads=threads, executor=executor, progress=progress):
            for name, values in vars(tile).items():
                getattr(whole, name)[(..., *window)] = values
        return whole

    def in_tiles(
        self,
        area: Grid | Area,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> Iterator[tuple[Window, Depths]]:
        """Maps of any size, row of tiles by row."""
        area = as_area(area)
        work, counts = partial(self._solve_tile, progress), np.zeros(5, dtype=np.int64)
        read = partial(self.horizons.on, area)
        for window, (depths, wanted) in map_tiles(area, read, work, TILE_SIZE, threads, executor, progress):
            tile = depths.shaped(window_shape(window))
            counts += [wanted, *np.isfinite(tile.depth[[0, -1]]).sum(axis=(1, 2)), tile.moved.sum(), tile.crossed.sum()]
            yield window, tile
        wanted, first, last, moved, crossed = counts.tolist()
        if not first:
            raise InputError(tr("No cell of the map has a time. Check the extent, the mask and their CRSs."))
        if last < wanted:
            progress.note(tr("No-data at {}: a horizon has no value there.", counted(wanted - last, "cell")))
        if crossed:
            progress.warn(
                tr("The time horizons cross at {}. The deeper one is lowered to the other.", counted(crossed, "cell"))
            )
        if moved:
            progress.note(tr("Surfaces would cross at {}, and touch there instead.", counted(moved, "cell")))

    def ensemble(
        self, grid: Grid | Area, seed: int | None = None, *, progress: Progress = DEFAULT_PROGRESS
    ) -> Ensemble:
        """Joint realisations of the surfaces on a `grid`. With no `seed`, one is drawn."""
        return DepthEnsemble(self.fit, self._parts, self._picks, as_area(grid), seed, progress)

    def draw(
        self,
        grid: Grid,
        count: int,
        seed: int,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> np.ndarray:
        """Joint realisations in memory, as [surface, realisation, row, column]."""
        return gathered(self.ensemble(grid, seed, progress=progress), count, threads, executor, progress)

    def realisations(
        self,
        area: Grid | Area,
        count: int,
        seed: int,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> Iterator[tuple[Window, slice, np.ndarray]]:
        """A tile of a batch at a time, in memory that grows with neither the grid nor `count`."""
        require_realisations(count)
        ensemble = self.ensemble(area, seed, progress=progress)
        return ensemble.stream(count, threads=threads, executor=executor, progress=progress)

    def _empty(self, points: int) -> Depths:
        maps = (np.full((count, points), np.nan) for count in (len(self.surfaces),) * 2 + (len(self.horizons),))
        return Depths(*maps, *np.zeros((2, points), dtype=bool))

    def _solve_tile(self, progress: Progress, seismic: Seismic) -> tuple[Depths, int]:
        """With the number of cells that are wanted."""
        return self._solve(seismic, progress), int(np.isfinite(seismic.xy[:, 0]).sum())

    def _solve(self, seismic: Seismic, progress: Progress, *, with_variance: bool = True) -> Depths:
        stack, found, known = self.fit.stack, self._empty(len(seismic.xy)), np.flatnonzero(seismic.known)
        for group in stack.groups(seismic.xy[known], POINTS_A_GROUP):
            for part in self._parts:
                progress.check()
                points, cells = part.points(seismic.take(known[group])), (part.surfaces[:, None], known[group])
                found.depth[cells] = part.solver.estimates(points)[..., 0]
                found.variance[cells] = part.solver.variance(points, progress) if with_variance else 1.0
        missing = stack.needed[:, None] > seismic.known
        found.depth[missing] = found.variance[missing] = np.nan
        moved = (np.diff(found.depth, axis=0) < -1e-6 * stack.metre).any(axis=0)
        depth = uncrossed(found.depth, found.variance)
        through = np.diff(depth[stack.succession.of_horizon], axis=0, prepend=-self.datum)
        velocity = np.divide(through, seismic.time, out=found.velocity, where=seismic.time > 1e-6)
        velocity[self.horizons.pinches_out(seismic.time, velocity / stack.metre)] = np.nan
        return replace(found, depth=depth, velocity=velocity, moved=moved, crossed=seismic.crossed)
