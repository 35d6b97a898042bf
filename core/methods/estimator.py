"""What every estimator offers: points, grids in tiles on threads, bounds, and validation."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..data.geometry import as_points, compact_groups, tree_leaves
from ..data.grid import TILE_SIZE, Grid, Window, block_points, tiles, window_shape
from ..data.raster import Projection
from ..data.samples import Samples
from ..data.tiling import Area, masked_area
from ..faults.faults import Faults
from ..inference.throws import ThrowEstimate
from ..runtime.blas import single_threaded
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import chunks, ordered_map
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..solvers.system import Solution, Status
from .bounds import Bounds, EstimateCounts
from .checks.fault_review import FaultThrows, throws_of
from .checks.map_validation import BackTransform, MapValidation, validate_map
from .checks.validation import Validation
from .weights import Explanation, nothing_to_explain

LARGEST_BLOCK = 32
POINTS_A_JOB = 2500
IN_CLUSTERS_BEYOND, CLUSTERS = 25_000, 400


@dataclass(frozen=True, eq=False)
class Estimates:
    """Arrays of one shape, NaN where there is no value. `extras` holds what an estimator gives besides, by name."""

    estimate: np.ndarray
    variance: np.ndarray
    extras: dict[str, np.ndarray] = field(default_factory=dict)


class Estimator(ABC):
    """`samples` are those in use: merged, less any that were left out, in an order of their own.

    Jobs run on `threads` threads or, with an `executor`, on that; `threads` is then the number of its workers.
    """

    samples: Samples
    faults: Faults | None = None
    _bounds: Bounds = (None, None)
    # The names of a solution's columns after the estimate.
    _extras: tuple[str, ...] = ()

    @abstractmethod
    def _solve(self, xy: np.ndarray, block: np.ndarray | None, with_variance: bool, progress: Progress) -> Solution:
        """Called from several threads at once."""

    @abstractmethod
    def _leave_out(self, samples: np.ndarray, progress: Progress) -> Solution:
        """Estimate each of these samples without itself."""

    @abstractmethod
    def _explain(self, xy: np.ndarray, progress: Progress) -> Explanation:
        """`xy` has one row."""

    def _predict(self, xy: np.ndarray, without: Sequence[np.ndarray] | None, progress: Progress) -> Solution:
        """Estimate what a sample would measure at each point, `without` a set of samples for each."""
        raise NotImplementedError

    def _modelled(self) -> tuple[Estimator, BackTransform | None]:
        """With a transform, the estimator of the transformed values, and the way back."""
        return self, None

    def _throws(self) -> ThrowEstimate | None:
        return None

    def samples_without_throws(self) -> Samples:
        """With the estimated throws taken out of their values."""
        estimate = self._throws()
        offsets = 0.0 if estimate is None else estimate.offsets[: len(self.samples)]
        return self.samples.with_values(self.samples.values - offsets)

    def throws(self) -> FaultThrows | None:
        """The throw along each fault; None with no faults, or for a method that estimates no throws."""
        estimate = self._modelled()[0]._throws()
        return None if estimate is None else throws_of(estimate)

    def _counts(self) -> EstimateCounts:
        return EstimateCounts(self._bounds, self.samples.values)

    def at(
        self,
        xy: ArrayLike,
        *,
        block: int = 1,
        block_size: tuple[float, float] | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> Estimates:
        """At points or, with `block` points a side, over blocks of (width, height) centred on them."""
        points, offsets = as_points(xy), _block(block, block_size)
        solution, counts = self._empty(len(points)), self._counts()

        solve = partial(self._solve_some, block=offsets, with_variance=True, progress=progress)
        batches = _jobs(points)
        parts = ordered_map(solve, (points[batch] for batch in batches), threads, executor=executor)
        for part, batch in zip(parts, batches):
            solution.put(batch, counts.add(part))
            progress.update(counts.total / len(points))
        counts.report("point", progress)
        return self._estimates(solution, (len(points),))

    def on_grid(
        self,
        grid: Grid,
        *,
        block: int = 1,
        mask: ArrayLike | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> Estimates:
        """A whole map in memory. Cells where the boolean `mask` is false get no value."""
        window_mask = masked_area(grid, mask).mask
        whole = self._estimates(self._empty(grid.rows * grid.columns), grid.shape)
        for window, tile in self.in_tiles(
            grid, block=block, mask=window_mask, threads=threads, executor=executor, progress=progress
        ):
            whole.estimate[window], whole.variance[window] = tile.estimate, tile.variance
            for name, values in tile.extras.items():
                whole.extras[name][window] = values
        return whole

    def in_tiles(
        self,
        grid: Grid,
        *,
        block: int = 1,
        mask: Callable[[Window], np.ndarray] | None = None,
        projection: Projection | None = None,
        with_variance: bool = True,
        tile_size: int = TILE_SIZE,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> Iterator[tuple[Window, Estimates]]:
        """A map of any size as ((rows, columns), estimates), row of tiles by row. Threads ask `mask` for a window's.

        `projection` is for a grid in another CRS than the samples. Without `with_variance`, it may be NaN.
        """
        area, counts = Area(grid, mask, projection), self._counts()
        offsets = _block(block, (1.0, 1.0))
        if offsets is not None:
            offsets = offsets @ area.steps()[::-1]

        solve = partial(self._solve_some, block=offsets, with_variance=with_variance, progress=progress)
        if executor is None:
            solutions = ordered_map(lambda window: solve(area.points(window)), tiles(grid, tile_size), threads)
        else:
            # The mask and the projection stay here, so they need not pickle.
            solutions = ordered_map(solve, map(area.points, tiles(grid, tile_size)), threads, executor=executor)
        for window, solution in area.follow(solutions, progress, tile_size):
            yield window, self._estimates(counts.add(solution), window_shape(window))
        counts.report("cell", progress, needs_a_value=True)

    def cross_validate(
        self, *, most: int | None = None, threads: int | None = None, progress: Progress = DEFAULT_PROGRESS
    ) -> Validation:
        """Estimate each sample from the others, as a point, with the same model. `most` limits how many are tried."""
        chosen = np.arange(len(self.samples))
        if most is not None and most < len(chosen):
            chosen = _some_of(self.samples.xy, most)
        solution, counts = Solution.empty(len(chosen), 1, Status.MASKED), self._counts()

        def work(batch: slice) -> tuple[slice, Solution]:
            part = self._leave_out(chosen[batch], progress)
            return batch, replace(part, estimates=part.estimates[:, :1])

        for batch, part in ordered_map(work, chunks(len(chosen), POINTS_A_JOB), threads):
            solution.put(batch, counts.add(part))
            progress.update(batch.stop / len(chosen))
        order = np.argsort(self.samples.rows[chosen], kind="stable")
        return Validation(self.samples.take(chosen[order]), solution.estimates[order, 0], solution.variance[order])

    def validate_map(
        self,
        targets: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> MapValidation:
        """The error to expect at points that stand for the map's cells: by default, a grid over the samples' extent.

        `groups` has a label for each row of the input, such as its line or well, and each group is left out whole.
        Without them, discs are left out, as wide as the cells are far from the samples.
        """
        with single_threaded():
            return validate_map(self, targets, groups, progress)

    def explain(self, x: float, y: float, *, progress: Progress = DEFAULT_PROGRESS) -> Explanation:
        """The samples and weights behind the estimate at one point, before any bounds.

        Among faults, the values have their throws taken out, and the estimate has the point's own put back.
        """
        xy = as_points([(x, y)])
        if self._solve_some(xy, None, True, progress).status[0] != Status.SOLVED:
            raise nothing_to_explain()
        found, modelled = self._explain(xy, progress), self._modelled()[0]
        if modelled._throws() is None:
            return found
        whole = modelled._solve(xy, None, True, progress)
        used = replace(found.used, estimate=float(whole.estimates[0, 0]), variance=float(whole.variance[0]))
        return replace(found, used=used)

    def _solve_some(
        self, xy: np.ndarray, block: np.ndarray | None, with_variance: bool, progress: Progress
    ) -> Solution:
        wanted = np.isfinite(xy[:, 0] + xy[:, 1])
        if wanted.all() and len(xy):
            return self._solve(xy, block, with_variance, progress)
        solution = self._empty(len(xy))
        if wanted.any():
            solution.put(wanted, self._solve(xy[wanted], block, with_variance, progress))
        return solution

    def _empty(self, targets: int, status: Status = Status.MASKED) -> Solution:
        return Solution.empty(targets, 1 + len(self._extras), status)

    def _estimates(self, solution: Solution, shape: tuple[int, ...]) -> Estimates:
        estimate, *extras = (column.reshape(shape) for column in solution.estimates.T)
        return Estimates(estimate, solution.variance.reshape(shape), dict(zip(self._extras, extras)))


def _some_of(xy: np.ndarray, count: int) -> np.ndarray:
    """A random choice. Among very many samples it is of small clusters, each of which needs one patch solved."""
    generator = np.random.default_rng(0)
    if len(xy) <= IN_CLUSTERS_BEYOND or count <= CLUSTERS:
        return np.sort(generator.choice(len(xy), count, replace=False))
    groups = tree_leaves(xy, 4 * count // CLUSTERS)
    return np.sort(np.concatenate([groups[one] for one in generator.permutation(len(groups))])[:count])


def _jobs(points: np.ndarray) -> list[np.ndarray]:
    """The points' indices, in groups that lie together and so share most of their work."""
    placed = np.isfinite(points).all(axis=1)
    if len(points) <= POINTS_A_JOB or not placed.any():
        return [np.arange(len(points))] if len(points) else []
    known = np.flatnonzero(placed)
    groups = [known[group] for group in compact_groups(points[known], POINTS_A_JOB)]
    return groups if placed.all() else [np.flatnonzero(~placed), *groups]


def _block(points_a_side: int, size: tuple[float, float] | None) -> np.ndarray | None:
    if not 1 <= points_a_side <= LARGEST_BLOCK:
        raise InputError(
            tr("A block has {} points along each side. Use 1 to {}; 4 is usually enough.", points_a_side, LARGEST_BLOCK)
        )
    if points_a_side == 1:
        return None
    if size is None:
        raise InputError(tr("Blocks need a size. Give their width and height."))
    return block_points(*size, points_a_side)
