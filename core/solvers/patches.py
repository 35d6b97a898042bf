"""The solver for more samples than one system can hold: overlapping patches, blended so that no edge shows.

A patch has every sample where its weight is above 0, so the blend honours them, and a thinned set of all the others.
It does simple kriging of the values and of the drift's functions. The drift's coefficients are kriged once for all.
"""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..runtime.progress import Progress
from ..runtime.triangular import SingularSystem
from .dense import MOST_SAMPLES, DenseSolver
from .sample_tree import SampleTree
from .system import KrigedDrift, Solution, Status, System, Targets, combine

# The samples of a patch just past MOST_SAMPLES. It has fewer as the set grows: about half as many at a million.
LARGEST_PATCH, SHRINKING = 750, 0.12
# The share of a patch's samples that may lie under its weight.
INNER_SHARE = 0.45
# Two patches blend within this share of their width to either side of their edge.
OVERLAP = 0.25
# The patches cover this many times the samples' span, and the outer ones all that lies beyond.
COVER = 8
SAMPLES_FOR_THE_DRIFT = 2000
NUMBERS_KEPT = 12_000_000


class Patches:
    def __init__(self, system: System, progress: Progress) -> None:
        self.system, self.tree = system, SampleTree(system, progress)
        self._size = round(LARGEST_PATCH * min(MOST_SAMPLES / len(system), 1) ** SHRINKING)
        self._low, self._high = _divide(self.tree.places, int(INNER_SHARE * self._size), progress)
        self._margin = _margin(self._low, self._high)
        # A model with no sill has no mean to krige about, so each patch keeps a constant of its own.
        self._own_terms = int(system.lift is not None)
        self._solvers: OrderedDict[int, tuple[np.ndarray, DenseSolver]] = OrderedDict()
        self._lock = threading.Lock()
        self._drift = KrigedDrift(np.empty((0, 0, 1)), np.empty((0, system.values.shape[1], 1)), np.empty(0))
        if system.drift.shape[1]:
            self._drift = thinned_drift(self.tree, progress)
        # If any patch is singular, the most crowded is likely to be.
        self._solver(int(self._margin.argmin()), progress)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_solvers": OrderedDict(), "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def solve(self, targets: Targets, progress: Progress, *, with_variance: bool = True) -> Solution:
        simple, total = self._as_simple(targets), np.zeros(len(targets))
        blend = Solution(np.zeros((len(targets), self._columns)), 0 * total, np.zeros(len(targets), np.uint8))
        for patch, inside, weight in self._weights(targets.xy, progress):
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

    def leave_out(self, wells: np.ndarray, targets: Targets, progress: Progress) -> Solution:
        """Each from the patch that it lies in."""
        simple, solution = self._as_simple(targets), Solution.empty(len(wells), self._columns, Status.SINGULAR)
        for patch, inside in self._homes(targets.xy, progress):
            try:
                rows, solver = self._solver(patch, progress)
            except SingularSystem:
                continue
            solution.put(inside, solver.leave_out(np.searchsorted(rows, wells[inside]), simple.take(inside), progress))
        return self._with_drift(targets, solution)

    def samples(self, xy: np.ndarray, progress: Progress) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The targets in each patch, and its samples, with one in the place of each average."""
        for patch, inside in self._homes(xy, progress):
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

    def _weights(self, xy: np.ndarray, progress: Progress) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each patch that has a part in some targets, those targets, and its weight there."""
        if not len(xy):
            return
        places = np.clip(self.tree.place(xy), self._low.min(axis=0), self._high.max(axis=0))
        start, end = self._low - self._margin[:, None], self._high + self._margin[:, None]
        order = np.argsort(places[:, 0], kind="stable")
        x, y = places[order].T.copy()
        for patch in np.flatnonzero(((start < places.max(axis=0)) & (end > places.min(axis=0))).all(axis=1)).tolist():
            progress.check()
            strip = slice(*np.searchsorted(x, [start[patch, 0], end[patch, 0]]))
            inside = np.sort(order[strip][(y[strip] > start[patch, 1]) & (y[strip] < end[patch, 1])])
            if len(inside):
                depth = np.minimum(places[inside] - start[patch], end[patch] - places[inside])
                rise = np.minimum(depth / (2 * self._margin[patch]), 1.0)
                yield patch, inside, (rise * rise * (3 - 2 * rise)).prod(axis=1)

    def _homes(self, xy: np.ndarray, progress: Progress) -> Iterator[tuple[int, np.ndarray]]:
        home, highest = np.zeros(len(xy), dtype=np.intp), np.zeros(len(xy))
        for patch, inside, weight in self._weights(xy, progress):
            higher = weight > highest[inside]
            home[inside[higher]], highest[inside[higher]] = patch, weight[higher]
        return ((patch, np.flatnonzero(home == patch)) for patch in np.unique(home).tolist())

    def _rows(self, patch: int) -> np.ndarray:
        return self.tree.around(self._low[patch], self._high[patch], self._margin[patch], self._size)

    def _solver(self, patch: int, progress: Progress) -> tuple[np.ndarray, DenseSolver]:
        """The latest are kept, since the next tile of a map often needs them."""
        with self._lock:
            found = self._solvers.get(patch)
        if found is None:
            rows = self._rows(patch)
            some = self.tree.rows.take(rows)
            values, drift = np.hstack([some.values, some.drift]), some.drift[:, : self._own_terms]
            some = replace(some, values=values, drift=drift, simple_columns=0)
            found = rows, _factorised(some, self.tree.sample_of_row[rows], progress)
        with self._lock:
            self._solvers[patch] = found
            self._solvers.move_to_end(patch)
            if len(self._solvers) * self._size**2 > NUMBERS_KEPT:
                self._solvers.popitem(last=False)
        return found


def thinned_drift(tree: SampleTree, progress: Progress) -> KrigedDrift:
    rows = tree.evenly(SAMPLES_FOR_THE_DRIFT)
    return _factorised(tree.rows.take(rows), tree.sample_of_row[rows], progress).drift


def _factorised(system: System, samples: np.ndarray, progress: Progress) -> DenseSolver:
    try:
        return DenseSolver(system, progress)
    except SingularSystem as failure:
        raise SingularSystem(int(samples[failure.index])) from None


def _margin(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return OVERLAP * np.sqrt((high - low).prod(axis=-1))


def _divide(places: np.ndarray, most: int, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper corners of boxes, each halved until it and its margin hold at `most` so many places."""
    centre, half = (places.min(axis=0) + places.max(axis=0)) / 2, COVER / 2 * np.ptp(places, axis=0).max()
    boxes, waiting = [], [(centre - half, centre + half, *places.T.copy(), 0)]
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
    corners = np.array(boxes)
    return corners[:, 0], corners[:, 1]
