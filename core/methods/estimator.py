"""What every estimator offers: points, grids in tiles on threads, limits and validation; and what krigings add."""

from __future__ import annotations

import math
from collections.abc import Iterator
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
from ..faults.faults import Faults, without_given_throws
from ..field.conditioned import (
    ConditionedField,
    Explanation,
    Field,
    GaussianField,
    nothing_to_explain,
    restored_samples,
)
from ..field.given_throws import usable_throws, with_given_throws
from ..field.inequalities import given_inequalities, in_scores, tails_past
from ..inference.intervals import Inequalities, warn_of_bounds_beyond
from ..models.coregionalisation import Coregionalisation
from ..models.model import Model
from ..models.transforms import Transform, transformed
from ..models.trend import Design
from ..runtime.blas import single_threaded
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.parallel import chunks, ordered_map
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..solvers.system import Solution, Status
from .bounds import Bounds, EstimateCounts, checked_bounds, limits_of
from .checks.fault_review import FaultThrows, review_faults, throws_of
from .checks.map_validation import MapValidation, OwnUnits, validate_map
from .checks.validation import Validation, warn_of_clipped_trend

LARGEST_BLOCK = 32
POINTS_A_JOB = 2500
IN_CLUSTERS_BEYOND, CLUSTERS = 25_000, 400


@dataclass(frozen=True, eq=False)
class Estimates:
    """The `estimate` and the `variance` of its error: arrays of one shape, NaN where there is no value.

    `extras` holds what an estimator gives besides, by name.
    """

    estimate: np.ndarray
    variance: np.ndarray
    extras: dict[str, np.ndarray] = field(default_factory=dict)


class Estimator:
    """The base of every method that makes one map. It is not built directly.

    `samples` are those in use: merged, less any that were left out, in an order of their own. `field` is what the
    method makes of them, in the units of its `transform`.

    The methods that map take `threads`, the number of jobs at once, and an `executor` to run them on, such as Dask's;
    `threads` is then the number of its workers. `progress` gets the messages, and can cancel.
    """

    samples: Samples
    field: Field
    faults: Faults | None = None
    _bounds: Bounds = (None, None)
    # The names of a solution's columns after the estimate.
    _extras: tuple[str, ...] = ()

    def __repr__(self) -> str:
        facts = [f"{len(self.samples)} samples", *self._facts()]
        if self.faults is not None:
            facts.append(f"{len(self.faults.drawn)} faults")
        return f"<{type(self).__name__}: {', '.join(facts)}>"

    def _facts(self) -> list[str]:
        return []

    def _solve(self, xy: np.ndarray, block: np.ndarray | None, with_variance: bool, progress: Progress) -> Solution:
        """Called from several threads at once."""
        return self.field.predict(xy, progress, block=block, with_variance=with_variance)

    def _explain(self, xy: np.ndarray, progress: Progress) -> Explanation:
        return self.field.explain(xy, progress)

    def _measured(self) -> Samples:
        """The field's samples, each with its own error of measurement."""
        return self.field.samples

    def _own_units(self) -> OwnUnits:
        return OwnUnits(self.samples, self._bounds)

    def _counts(self) -> EstimateCounts:
        return EstimateCounts(self._bounds, self.samples.values)

    def samples_without_throws(self) -> Samples:
        """With the estimated throws taken out of their values."""
        restored, back = restored_samples(self.field), self._own_units().back
        if self.field.throws is None:
            return self.samples
        return restored if back is None else self.samples.with_values(back.to_values(restored.values))

    def throws(self) -> FaultThrows | None:
        """The throw along each fault, in the units of any transform.

        None with no faults, or for a method that estimates no throws.
        """
        return None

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
        """At the points `xy` or, with `block` points a side, over blocks of `block_size` (width, height) on them.

        It runs on `threads` threads, or on an `executor` with that many workers.
        """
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
        """A whole map in memory: the `grid`'s centres or, with `block` points a side, its cells' averages.

        Cells where the boolean `mask` is false get no value.
        It runs on `threads` threads, or on an `executor` with that many workers.
        """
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
        """A `grid` of any size as ((rows, columns), estimates), row of tiles by row. Threads ask `mask` for a window's.

        A tile is `tile_size` cells a side, and `block` is as for `on_grid`.
        `projection` is for a grid in another CRS than the samples. Without `with_variance`, it may be NaN.
        It runs on `threads` threads, or on an `executor` with that many workers.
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
        """Estimate each sample from the others, as a point, with the same model, in the units of any transform.

        `most` limits how many are tried, on `threads` threads. Wells that give only a bound play no part.
        """
        samples = self._measured()
        chosen = np.arange(len(samples))
        if most is not None and most < len(chosen):
            chosen = _some_of(samples.xy, most)
        solution = Solution.empty(len(chosen), 1, Status.MASKED)

        def work(batch: slice) -> tuple[slice, Solution]:
            part = self.field.leave_out(chosen[batch], progress)
            return batch, replace(part, estimates=part.estimates[:, :1])

        for batch, part in ordered_map(work, chunks(len(chosen), POINTS_A_JOB), threads):
            solution.put(batch, part)
            progress.update(batch.stop / len(chosen))
        if self._own_units().back is None:
            self._counts().add(solution)
        order = np.argsort(samples.rows[chosen], kind="stable")
        return Validation(samples.take(chosen[order]), solution.estimates[order, 0], solution.variance[order])

    def validate_map(
        self,
        targets: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> MapValidation:
        """The error to expect at `targets` that stand for the map's cells: by default, a grid over the samples' extent.

        `groups` has a label for each row of the input, such as its line or well, and each group is left out whole.
        Without them, discs are left out, as wide as the cells are far from the samples.
        """
        with single_threaded():
            return validate_map(self.field, self._own_units(), targets, groups, progress)

    def explain(self, x: float, y: float, *, progress: Progress = DEFAULT_PROGRESS) -> Explanation:
        """The samples and weights behind the estimate at the point (`x`, `y`), before any limits or back-transform.

        Among faults, the values have their throws taken out, and the estimate has the point's own put back.
        """
        xy = as_points([(x, y)])
        if self._solve_some(xy, None, True, progress).status[0] != Status.SOLVED:
            raise nothing_to_explain()
        return self._explain(xy, progress)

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


class GaussianEstimator(Estimator):
    """What every kriging and cokriging does around its field, which has Gaussian errors.

    A method calls `_observe`, settles its model on the scores that this returns, and passes its field to `_condition`.
    `field` knows the samples alone, and serves the validation. `bounded_field` knows the bounds at wells too, and
    makes the map.
    """

    field: GaussianField
    model: Model | Coregionalisation

    def _observe(
        self,
        design: Design,
        transform: Transform,
        inequalities: Inequalities | None,
        bounds: Bounds,
        faults: Faults | None,
        progress: Progress,
        *,
        has_secondary: bool = False,
    ) -> tuple[Design, Faults | None]:
        """The design with the samples' scores, and the faults to fit and condition it among."""
        self.samples, self.transform = design.samples, Transform(transform)
        self._bounds = checked_bounds(bounds, self.samples.values, progress)
        if self.transform is not Transform.NONE:
            progress.note(
                tr(
                    "Kriged as {}: the model, the mean, the validation, the weights and the estimated throws are in "
                    "those units.",
                    tr(self.transform.value),
                )
            )
        tails = tails_past(inequalities, self.samples.values)
        scores, self._anamorphosis = transformed(self.samples, self.transform, progress, tails)
        if self.transform is Transform.NORMAL_SCORES:
            warn_of_clipped_trend(design, progress)
        if inequalities:
            warn_of_bounds_beyond(limits_of(self._bounds), inequalities, progress)
        self._inequalities = inequalities and in_scores(inequalities, self._anamorphosis)
        faults = self.faults = faults and usable_throws(faults.reaching(self.samples.xy, progress), progress)
        # Only in a plain kriging is a given throw the step that the faults' own terms must make.
        if faults is not None and (has_secondary or design.drift.rasters or self.transform is not Transform.NONE):
            faults = without_given_throws(faults)
        return design.with_samples(scores), faults

    def _condition(
        self, field: GaussianField, confidence: float | None, threshold: float | None, progress: Progress
    ) -> None:
        if confidence is not None and not 0 < confidence < 1:
            raise InputError(tr("The confidence level must be above 0 and below 100%. 90 is usual."))
        if isinstance(field, ConditionedField):
            if self.transform is not Transform.NONE and math.isinf(field.prior.primary.sill):
                raise no_way_back()
            if self.faults is not None and field.faults is not self.faults:
                field = with_given_throws(field, self.faults, self._anamorphosis, progress)
            review_faults(field, progress)
        self.field = self.bounded_field = field
        if self._inequalities is not None:
            self.bounded_field = given_inequalities(field, self._inequalities, progress)
        self.neighbourhood, self._confidence, self._threshold = field.neighbourhood, confidence, threshold
        interval = () if confidence is None else ("interval lower", "interval upper")
        self._extras = field.extras + interval + ("exceedance",) * (threshold is not None)

    def _facts(self) -> list[str]:
        return [str(self.model)] + [self.transform.value] * (self.transform is not Transform.NONE)

    def _own_units(self) -> OwnUnits:
        return OwnUnits(self.samples, self._bounds, None if self.transform is Transform.NONE else self._anamorphosis)

    def throws(self) -> FaultThrows | None:
        estimate = self.bounded_field.throws
        return None if estimate is None else throws_of(estimate)

    def _explain(self, xy: np.ndarray, progress: Progress) -> Explanation:
        return self.bounded_field.explain(xy, progress)

    def _predict(self, xy: np.ndarray, block: np.ndarray | None, with_variance: bool, progress: Progress) -> Solution:
        """In the scores."""
        return self.bounded_field.predict(xy, progress, block=block, with_variance=with_variance)

    def _solve(self, xy: np.ndarray, block: np.ndarray | None, with_variance: bool, progress: Progress) -> Solution:
        plain = self.transform is Transform.NONE
        if plain and self._confidence is None and self._threshold is None:
            return self._predict(xy, block, with_variance, progress)
        if block is not None and not plain:
            raise InputError(tr("A block's average cannot be back-transformed. Use points, or drop the transform."))
        found = self._predict(xy, block, True, progress)
        scores, spread = found.estimates[:, 0], np.sqrt(found.variance)
        estimate, variance = (scores, found.variance) if plain else self._unbiased(xy, scores, found.variance, progress)
        columns = [estimate, *found.estimates.T[1:]]
        if self._confidence is not None:
            half = scipy.special.ndtri((1 + self._confidence) / 2) * spread
            ends = (self._anamorphosis.to_values(scores + side * half) for side in (-1, 1))
            columns += [np.clip(end, *limits_of(self._bounds)) for end in ends]
        if self._threshold is not None:
            columns.append(self._exceedance(scores, spread, estimate, self._threshold))
        return Solution(np.column_stack(columns), variance, found.status)

    def _unbiased(
        self, xy: np.ndarray, scores: np.ndarray, variance: np.ndarray, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """Kriging smooths, so the way back is averaged over the variance that the estimate lacks."""
        back, exact = self._anamorphosis, variance == 0
        estimate = back.mean(scores, self.bounded_field.smoothing(xy, variance, progress))
        progress.check()
        squared_error = back.squared_error(scores, variance, estimate)
        return np.where(exact, back.to_values(scores), estimate), np.where(exact, 0.0, squared_error)

    def _exceedance(self, scores: np.ndarray, spread: np.ndarray, estimate: np.ndarray, threshold: float) -> np.ndarray:
        low, high = limits_of(self._bounds)
        if not low <= threshold < high:
            return np.where(np.isnan(scores), np.nan, float(threshold < low))
        with np.errstate(divide="ignore", invalid="ignore"):
            chance = scipy.special.ndtr((scores - self._anamorphosis.to_scores(np.array(threshold))) / spread)
        return np.where(spread == 0, estimate > threshold, chance)


def no_way_back() -> InputError:
    return InputError(
        tr("A transform needs a model with a sill, and cannot be used to map the local mean. Use no transform.")
    )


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
