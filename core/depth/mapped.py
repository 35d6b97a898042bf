"""A stack of surfaces that is tied to the wells: its depths at points and on maps, and its realisations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..data.geometry import as_points
from ..data.grid import TILE_SIZE, Grid, Window, window_shape
from ..data.tiling import Area, as_area
from ..faults.faults import Faults, has_given_throws
from ..field.ensemble import Ensemble, gathered, require_realisations
from ..field.given_throws import usable_throws
from ..inference.priors import UNSEEN_THROW
from ..models.scaled import Memo
from ..runtime.blas import single_threaded
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import counted
from .description import StackDescription
from .faulted import FaultTerms, Step
from .fit import StackFit
from .horizons import HorizonMaps, Seismic, map_tiles
from .parts import POINTS_A_GROUP, LeftOut, Part, parts_of
from .picks import DepthBounds, PickSet
from .realisations import DepthEnsemble
from .review import review_picks
from .surfaces import uncrossed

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
        """With the last axis of each array given this `shape`."""
        return Depths(*(one.reshape(*one.shape[:-1], *shape) for one in vars(self).values()))


class MappedStack(ABC):
    """What `DepthConversion` and `SurfaceMapping` share. Each finds its `horizons` and its `unit`, and calls `_tie`."""

    horizons: HorizonMaps
    unit: str
    datum = 0.0

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.surfaces} in {self.unit}, from {len(self.misties.depth)} picks>"

    def _tie(
        self,
        picks: PickSet,
        surfaces: list[str],
        fit: Callable[[np.ndarray, FaultTerms | None, Progress], StackFit],
        faults: Faults | None,
        keep_gross_errors: bool,
        progress: Progress,
    ) -> list[Step]:
        """`fit` takes the number of each pick's surface. Returns the faults that have a given side, and no throw."""
        self.surfaces, self._picks = surfaces, len(picks)
        surface = np.array([surfaces.index(name) for name in picks.surface], dtype=np.intp)

        def condition(terms: FaultTerms | None, progress: Progress) -> LeftOut:
            self.fit = fit(surface, terms, progress.part(0, 0.75))
            self._parts, left_out = parts_of(self.fit, picks, surface, keep_gross_errors, progress.part(0.75, 1))
            return left_out

        faults, start = usable_throws(faults.reaching(picks.xy, progress) if faults else None, progress), 0.0
        terms = None if faults is None else FaultTerms.of(faults, len(set(picks.well)), progress)
        steps: list[Step] = []
        if terms is not None and has_given_throws(faults):
            # The maps that are made without the given throws show what these must add.
            start = 0.45
            condition(terms, progress.part(0, start).quiet())
            steps = [one.with_resolution(UNSEEN_THROW * self.fit.stack.metre) for one in self._steps(terms)]
            own = np.reshape([self._part_of(one.surface).at_steps([one], progress) for one in steps], (len(steps), 2))
            terms = terms.keeping(steps, own[:, 0], own[:, 1], self.unit)
        left_out = condition(terms, progress.part(start, 0.95))
        self.misties = review_picks(picks, left_out, self.fit.stack, keep_gross_errors, self.unit, progress)
        return [one for one in steps if one.given.throw is None]

    @abstractmethod
    def _steps(self, terms: FaultTerms) -> list[Step]:
        """What the horizons hold of each given throw."""

    def _trend(self, stack: StackDescription, surface: int, xy: np.ndarray) -> np.ndarray:
        """The depth before the tie to the wells."""
        seismic = self.horizons.at(xy)
        points = stack.points(seismic, np.full(len(xy), surface))
        depth = points.trend + points.drift @ self._part_of(surface).solver.fitted.coefficients[:, 0]
        return np.where(seismic.known < stack.needed[surface], np.nan, depth)

    def _part_of(self, surface: int) -> Part:
        return next(part for part in self._parts if surface in part.surfaces)

    def _add_bounds(self, bounds: DepthBounds, sides: Sequence[Step], has_stations: bool, progress: Progress) -> None:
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
        elif has_stations:
            progress.note(tr("No well's end or path is near enough to a surface to move it."))

    def at(self, xy: ArrayLike, *, progress: Progress = DEFAULT_PROGRESS) -> Depths:
        """At the points `xy`; NaN where a horizon that the surface needs has no value."""
        with single_threaded():
            return self._solve(self.horizons.at(as_points(xy)), progress)

    def on_grid(
        self,
        grid: Grid,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> Depths:
        """Whole maps of a `grid` in memory, made on `threads` or an `executor`."""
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
        """Maps of any size over an `area`, such as a `Grid`, a tile at a time, made on `threads` or an `executor`."""
        area = as_area(area)
        work, counts = partial(self._solve_tile, progress), np.zeros(5, dtype=np.int64)
        read = partial(self.horizons.on, area)
        for window, (depths, wanted) in map_tiles(area, read, work, TILE_SIZE, threads, executor, progress):
            tile = depths.shaped(window_shape(window))
            counts += [wanted, *np.isfinite(tile.depth[[0, -1]]).sum(axis=(1, 2)), tile.moved.sum(), tile.crossed.sum()]
            yield window, tile
        wanted, first, last, moved, crossed = counts.tolist()
        if not first:
            raise InputError(tr("No cell of the map has a value. Check the extent, the mask and their CRSs."))
        if last < wanted:
            progress.note(tr("No-data at {}: a horizon has no value there.", counted(wanted - last, "cell")))
        if crossed:
            progress.warn(
                tr("The horizons cross at {}. The deeper one is lowered to the other.", counted(crossed, "cell"))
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
        """As [surface, realisation, row, column]: `count` of the `ensemble` of this `grid` and `seed`.

        They are drawn on `threads` or an `executor`.
        """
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
        """The `stream` of `count` realisations of the `ensemble` of this `area` and `seed`.

        They are drawn on `threads` or an `executor`.
        """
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
        stack, found = self.fit.stack, self._empty(len(seismic.xy))
        known = stack.mappable(seismic)
        # Parts have much the same wells, so they share their correlations, which pays best in larger groups.
        for group in stack.groups(seismic.xy[known], POINTS_A_GROUP * min(len(self._parts), 2)):
            memo: Memo = {}
            some = seismic.take(known[group])
            for part in self._parts:
                progress.check()
                points, cells = replace(part.points(some), memo=memo), (part.surfaces[:, None], known[group])
                found.depth[cells] = part.solver.estimates(points)[..., 0]
                found.variance[cells] = part.solver.variance(points, progress) if with_variance else 1.0
        missing = stack.needed[:, None] > seismic.known
        found.depth[missing] = found.variance[missing] = np.nan
        moved = (np.diff(found.depth, axis=0) < -1e-6 * stack.metre).any(axis=0)
        return replace(found, depth=uncrossed(found.depth, found.variance), moved=moved, crossed=seismic.crossed)
