"""The solver for more samples than one system can hold: overlapping patches, blended so that no edge shows.

A patch has every sample where its weight is above 0, so the blend honours them, and a thinned set of all the others.
Samples so close and noisy that they cannot be told apart enter as their average.
It does simple kriging of the values and of the drift's functions. The drift's coefficients are kriged once for all.
"""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.geometry import point_tree
from ..runtime.parallel import cancellable
from ..runtime.progress import Progress
from ..runtime.triangular import SingularSystem
from .dense import MOST_SAMPLES, DenseSolver
from .sample_tree import SampleTree
from .system import KrigedDrift, Solution, Status, System, Targets, combine

# The rows of a patch among MOST_SAMPLES. It has fewer as they grow in number: about half as many at a million.
LARGEST_PATCH, SHRINKING = 800, 0.12
# The share of a patch's rows that may lie under its weight.
INNER_SHARE = 0.45
# If averaging leaves no more rows than this, one patch holds them all.
ONE_PATCH_UP_TO = 3500
WELL_WITHIN = 0.25
SAMPLES_FOR_THE_DRIFT = 2000
NUMBERS_KEPT = 12_000_000

# Two patches blend within this share of their width to either side of their edge.
OVERLAP = 0.3
# The boxes cover this many times the samples' span, and the outer ones serve all that lies beyond.
COVER = 8


class Patches:
    def __init__(self, system: System, progress: Progress) -> None:
        self.system, self.tree = system, SampleTree(system, progress)
        # A model with no sill has no mean to krige about, so each patch keeps a constant of its own.
        self._own_terms = int(system.lift is not None)
        self._solvers: OrderedDict[int, tuple[np.ndarray, DenseSolver]] = OrderedDict()
        self._lock = threading.Lock()
        self._drift = KrigedDrift(np.empty((0, 0, 1)), np.empty((0, system.values.shape[1], 1)), np.empty(0))
        if system.drift.shape[1]:
            self._drift = thinned_drift(self.tree, progress)
        if not self._lay_out_one_patch(progress):
            self._lay_out(self.tree.row_of_samples(), progress)
        # If any patch is singular, the most crowded is likely to be.
        self._solver(int(self._boxes.margin.argmin()), progress)
        self._absent = np.flatnonzero(self._row_of != np.arange(len(system)))
        self._absent_tree = cancellable(progress, lambda: point_tree(system.xy[self._absent]))

    def _lay_out(self, row_of_samples: np.ndarray, progress: Progress) -> None:
        self._row_of, rows = row_of_samples, np.unique(row_of_samples)
        self._all_rows = rows if len(rows) <= ONE_PATCH_UP_TO else None
        self._size = round(LARGEST_PATCH * min(MOST_SAMPLES / len(rows), 1) ** SHRINKING)
        most = int(INNER_SHARE * self._size) if self._all_rows is None else len(rows)
        self._boxes = PatchBoxes(self.tree.place(self.tree.rows.xy[rows]), most, progress)
        self._solvers.clear()

    def _lay_out_one_patch(self, progress: Progress) -> bool:
        """Under a Gaussian model near samples do not screen far ones, and patches differ visibly. But there an even
        choice of rows often predicts the other samples to well within their noise, and then serves for all.
        """
        system, nugget = self.system, self.system.covariance.nuggets[0]
        if system.variable.any() or not system.covariance.is_very_smooth:
            return False
        self._lay_out(self.tree.row_of_samples(ONE_PATCH_UP_TO), progress)
        some = system.take(np.random.default_rng(0).integers(len(system), size=300))
        variance = self._blend(
            Targets(some.xy, some.drift, system.covariance.without_nugget()), progress, True
        ).variance
        return bool(np.mean(variance < WELL_WITHIN * (nugget + some.noise)) >= 0.9)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_solvers": OrderedDict(), "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def solve(self, targets: Targets, progress: Progress, *, with_variance: bool = True) -> Solution:
        solution = self._blend(targets, progress, with_variance)
        if len(self._absent) and targets.block is None and targets.covariance.nuggets[0]:
            self._add_nuggets(targets, solution, progress)
        return solution

    def _blend(self, targets: Targets, progress: Progress, with_variance: bool) -> Solution:
        simple, total = self._as_simple(targets), np.zeros(len(targets))
        blend = Solution(np.zeros((len(targets), self._columns)), 0 * total, np.zeros(len(targets), np.uint8))
        for patch, inside, weight in self._boxes.weights(self.tree.place(targets.xy), progress):
            try:
                part = self._solver(patch, progress)[1].solve(
                    simple.take(inside), progress, with_variance=with_variance
                )
            except SingularSystem:
                part = Solution.empty(len(inside), self._columns, Status.SINGULAR)
            blend.estimates[inside] += weight[:, None] * part.estimates
            blend.variance[inside] += weight * part.variance
            blend.status[inside] = np.maximum(blend.status[inside], part.status)
            total[inside] += weight
        return self._with_drift(
            targets, Solution(blend.estimates / total[:, None], blend.variance / total, blend.status)
        )

    def _add_nuggets(self, targets: Targets, solution: Solution, progress: Progress) -> None:
        """A target on a sample that has no row of its own still takes its share of that sample's residual."""
        system, nugget = self.system, self.system.covariance.nuggets[0]
        distance, index = self._absent_tree.query(targets.xy, distance_upper_bound=system.covariance.same_place)
        hits, samples = np.flatnonzero(distance < np.inf), self._absent[index[distance < np.inf]]
        hits, samples = (one[system.variable[samples] == 0] for one in (hits, samples))
        whole = solution.take(hits)
        if targets.covariance is not system.covariance or (targets.drift[hits] != system.drift[samples]).any():
            whole = self._blend(Targets(targets.xy[hits], system.drift[samples], system.covariance), progress, True)
        share = nugget / (nugget + system.noise[samples])
        own, of_whole = (np.sqrt(np.maximum(one - nugget, 0.0)) for one in (solution.variance[hits], whole.variance))
        solution.estimates[hits] += share[:, None] * (system.values[samples] - whole.estimates)
        solution.variance[hits] = (own - share * of_whole) ** 2 + nugget * (1 - share)

    def leave_out(self, wells: np.ndarray, targets: Targets, progress: Progress) -> Solution:
        """Each from the patch that it lies in."""
        simple, solution = self._as_simple(targets), Solution.empty(len(wells), self._columns, Status.SINGULAR)
        present = np.flatnonzero(self._row_of[wells] == wells)
        for patch, inside in self._boxes.homes(self.tree.place(targets.xy[present]), progress):
            with suppress(SingularSystem):
                (rows, solver), some = self._solver(patch, progress), present[inside]
                solution.put(some, solver.leave_out(np.searchsorted(rows, wells[some]), simple.take(some), progress))
        solution, absent = self._with_drift(targets, solution), np.setdiff1d(np.arange(len(wells)), present)
        if len(absent):
            solution.put(absent, self._leave_out_absent(wells[absent], progress))
        return solution

    def _leave_out_absent(self, wells: np.ndarray, progress: Progress) -> Solution:
        """A sample's weight in its own estimate is the variance at its average over its noise, and is taken back."""
        rows, nugget = self._row_of[wells], self.system.covariance.nuggets[0]
        both, count = self.tree.rows.take(np.r_[wells, rows]), len(wells)
        kriged = self._blend(Targets(both.xy, both.drift, both.covariance.without_nugget()), progress, True)
        weight = np.minimum(kriged.variance[count:] / (nugget + both.noise[:count]), 0.9) * (rows >= len(self.system))
        errors = (kriged.estimates - both.values)[:count] / (1 - weight[:, None])
        variance = kriged.variance[:count] / (1 - weight) + nugget
        return Solution(
            both.values[:count] + errors, variance, np.maximum(kriged.status[:count], kriged.status[count:])
        )

    def samples(self, xy: np.ndarray, progress: Progress) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The targets in each patch, and its samples, with one in the place of each average."""
        for patch, inside in self._boxes.homes(self.tree.place(xy), progress):
            yield inside, np.unique(self.tree.sample_of_row[self._rows(patch)])

    @property
    def _columns(self) -> int:
        return self.system.values.shape[1] + self.system.drift.shape[1]

    def _as_simple(self, targets: Targets) -> Targets:
        local = targets.local_samples
        if local is not None:
            drift = np.broadcast_to(local.drift[:, :, None], (*local.drift.shape, len(targets)))
            local = replace(local, values=np.concatenate([local.values, drift]), drift=local.drift[:0])
        return replace(targets, drift=targets.drift[:, : self._own_terms], local_samples=local)

    def _with_drift(self, targets: Targets, simple: Solution) -> Solution:
        """What simple kriging leaves of the drift's functions is made up with their coefficients."""
        values, functions = np.split(simple.estimates, [self.system.values.shape[1]], axis=1)
        rest, projections = targets.drift - functions, np.vstack([np.zeros(functions.T.shape), values.T])
        solution = combine(
            self.system, replace(targets, drift=rest), self._drift.r, self._drift.values, projections, simple.variance
        )
        return replace(solution, status=np.maximum(solution.status, simple.status))

    def _rows(self, patch: int) -> np.ndarray:
        if self._all_rows is not None:
            return self._all_rows
        return self.tree.around(self._boxes.low[patch], self._boxes.high[patch], self._boxes.margin[patch], self._size)

    def _solver(self, patch: int, progress: Progress) -> tuple[np.ndarray, DenseSolver]:
        """The latest are kept, since the next tile of a map often needs them."""
        with self._lock:
            found = self._solvers.get(patch)
        if found is None:
            rows = self._rows(patch)
            some = self.tree.rows.take(rows)
            values, drift = _as_values(some), some.drift[:, : self._own_terms]
            some = replace(some, values=values, drift=drift, simple_columns=0)
            found = rows, _factorised(some, self.tree.sample_of_row[rows], progress)
        with self._lock:
            self._solvers[patch] = found
            self._solvers.move_to_end(patch)
            if len(self._solvers) * self._size**2 > NUMBERS_KEPT:
                self._solvers.popitem(last=False)
        return found


def _as_values(system: System) -> np.ndarray:
    return np.hstack([system.values, system.drift])


def thinned_drift(tree: SampleTree, progress: Progress) -> KrigedDrift:
    rows = tree.evenly(SAMPLES_FOR_THE_DRIFT)
    return _factorised(tree.rows.take(rows), tree.sample_of_row[rows], progress).drift


def _factorised(system: System, samples: np.ndarray, progress: Progress) -> DenseSolver:
    try:
        return DenseSolver(system, progress)
    except SingularSystem as failure:
        raise SingularSystem(int(samples[failure.index])) from None


class PatchBoxes:
    """Boxes from `low` to `high`, each halved until it and its `margin` hold at `most` so many of the `places`."""

    def __init__(self, places: np.ndarray, most: int, progress: Progress) -> None:
        centre = (places.min(axis=0) + places.max(axis=0)) / 2
        half = COVER / 2 * (np.ptp(places, axis=0).max() or 1.0)
        boxes, waiting = [], [(centre - half, centre + half, places[:, 0], places[:, 1], 0)]
        while waiting:
            progress.check()
            low, high, x, y, axis = waiting.pop()
            (west, south), (east, north) = low - _margin(low, high), high + _margin(low, high)
            inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
            x, y = x[inside], y[inside]
            if len(x) <= most:
                boxes.append((low, high))
                continue
            first_high, second_low = high.copy(), low.copy()
            first_high[axis] = second_low[axis] = (low[axis] + high[axis]) / 2
            waiting += [(second_low, high, x, y, 1 - axis), (low, first_high, x, y, 1 - axis)]
        self.low, self.high = np.array(boxes).swapaxes(0, 1)
        self.margin = _margin(self.low, self.high)

    def weights(self, places: np.ndarray, progress: Progress) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each patch that has a part in some places, those places, and its weight there, which fades smoothly to 0."""
        if not len(places):
            return
        places = np.clip(places, self.low.min(axis=0), self.high.max(axis=0))
        start, end = self.low - self.margin[:, None], self.high + self.margin[:, None]
        order = np.argsort(places[:, 0], kind="stable")
        x, y = places[order].T.copy()
        for patch in np.flatnonzero(((start < places.max(axis=0)) & (end > places.min(axis=0))).all(axis=1)).tolist():
            progress.check()
            strip = slice(*np.searchsorted(x, [start[patch, 0], end[patch, 0]]))
            inside = np.sort(order[strip][(y[strip] > start[patch, 1]) & (y[strip] < end[patch, 1])])
            if len(inside):
                depth = np.minimum(places[inside] - start[patch], end[patch] - places[inside])
                rise = np.minimum(depth / (2 * self.margin[patch]), 1.0)
                yield patch, inside, (rise * rise * (3 - 2 * rise)).prod(axis=1)

    def homes(self, places: np.ndarray, progress: Progress) -> Iterator[tuple[int, np.ndarray]]:
        """Each patch, and the places where its weight is the highest."""
        home, highest = np.zeros(len(places), dtype=np.intp), np.zeros(len(places))
        for patch, inside, weight in self.weights(places, progress):
            higher = weight > highest[inside]
            home[inside[higher]], highest[inside[higher]] = patch, weight[higher]
        return ((patch, np.flatnonzero(home == patch)) for patch in np.unique(home).tolist())


def _margin(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return OVERLAP * np.sqrt((high - low).prod(axis=-1))
