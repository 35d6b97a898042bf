"""A few hundred samples that stand for all: every one near a place, and ever fewer with distance, on every side."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.geometry import point_tree, project, search_axes
from ..runtime.parallel import cancellable
from ..runtime.progress import Progress
from .system import System

BITS = 28
# Each round of a choice divides this share of the groups, which costs far less than dividing one at a time.
SHARE_A_ROUND = 0.25
# With few wells, each brings this many samples of a secondary.
MOST_BESIDE_A_WELL, FEW_WELLS = 4, 50

# Where the variogram between two rows is below this share of their noise, their difference says nothing.
UNRESOLVED = 0.1


class SampleTree:
    """Each variable's samples, in halves of halves of the plane. The first groups are the samples themselves.

    One row of `rows` stands for each group. That is a sample near its middle, unless the samples are so noisy that
    their average says more: such averages follow the samples in `rows`. A group whose average says all that its
    samples do is not divided. `places` are measured in the anisotropy.
    """

    def __init__(self, system: System, progress: Progress) -> None:
        self._origin, self._axes = system.xy.mean(axis=0), search_axes(*system.covariance.anisotropy)
        self.places, count = self.place(system.xy), len(system)
        keys = cancellable(progress, lambda: _keys(self.places, system.variable))
        order = cancellable(progress, lambda: np.argsort(keys, kind="stable"))
        # Samples too close for the keys to tell apart still need keys of their own.
        keys = np.maximum.accumulate(keys[order] - np.arange(count)) + np.arange(count)
        self._low, self._high = (np.vstack([self.places, self.places]) for _ in range(2))
        self._halves, self._span = np.zeros((2, 2 * count, 2), dtype=np.int32)
        self._span[order] = np.arange(count)[:, None]
        self._row, self._sample = np.tile(np.arange(2 * count, dtype=np.int32), (2, 1))
        self._undivided, self._beside = np.arange(2 * count) < count, _beside_wells(system)
        # A well and a secondary may share a nugget, which no noise of an average can express.
        averages = Averages(system, np.r_[self._beside.ravel(), np.arange(len(self._beside) * self._beside.any())])

        # Neighbours in this order first share a group at the highest bit in which their keys differ.
        levels = np.searchsorted(1 << np.arange(63, dtype=np.int64), keys[1:] ^ keys[:-1], side="right")
        levels[np.diff(system.variable[order]) != 0] = 0
        starting, ending = order.copy(), order.copy()
        for level in np.flatnonzero(np.bincount(levels)[1:]) + 1:
            progress.check()
            gaps = np.flatnonzero(levels == level)
            groups, first, second = count + gaps, ending[gaps], starting[gaps + 1]
            self._join(groups, first, second, averages)
            starting[self._span[groups, 0]] = ending[self._span[groups, 1]] = groups
        self._roots = starting[np.r_[0, np.flatnonzero(levels == 0) + 1]]
        self.rows, self.sample_of_row = averages.rows(), averages.sample
        # A rare variable, such as wells among seismic points, is thinned less.
        self._rarity = (count / np.maximum(np.bincount(system.variable), 1)) ** 0.25

    def place(self, xy: np.ndarray) -> np.ndarray:
        return project(xy - self._origin, self._axes)

    def _join(self, groups: np.ndarray, first: np.ndarray, second: np.ndarray, averages: Averages) -> None:
        self._halves[groups] = np.column_stack([first, second])
        self._span[groups] = np.column_stack([self._span[first, 0], self._span[second, 1]])
        self._low[groups] = low = np.minimum(self._low[first], self._low[second])
        self._high[groups] = high = np.maximum(self._high[first], self._high[second])
        one, other = (np.hypot(*(self.places[self._sample[half]] - (low + high) / 2).T) for half in (first, second))
        central, outer = np.where(other < one * (1 - 1e-9), [second, first], [first, second])
        self._sample[groups] = self._sample[central]
        self._row[groups], complete = averages.best(self._row[central], self._row[outer])
        self._undivided[groups] = complete & self._undivided[first] & self._undivided[second]

    def around(
        self, low: np.ndarray, high: np.ndarray, margin: float, count: int, without: np.ndarray | None = None
    ) -> np.ndarray:
        """About `count` of `rows`, rising: each sample within `margin` of a box, then groups by how wide they look."""
        gone = np.sort(self._span[without, 0]) if without is not None else None
        groups = self._groups(low, high, margin, count, gone)
        rows = self._row[groups]
        if gone is not None and without is not None:
            rows = np.where(np.equal(*self._kept(groups, gone)), rows, self._sample[groups])
            rows = rows[~np.isin(rows, without)]
        return np.union1d(rows, self._beside[rows[rows < len(self._beside)]].ravel())

    def evenly(self, count: int) -> np.ndarray:
        """About `count` rows over the whole area, with the extremes of each drift function."""
        drift = self.rows.drift[: len(self.places)]
        everywhere = self.around(self.places.min(axis=0), self.places.max(axis=0), -1.0, count)
        return np.union1d(everywhere, np.r_[drift.argmin(axis=0), drift.argmax(axis=0)])

    def row_of_samples(self, most: int | None = None) -> np.ndarray:
        """The row that stands for each sample: among the finest groups, or among at `most` so many of even size."""
        count = len(self.places)
        if most is None:
            groups = np.setdiff1d(np.flatnonzero(self._undivided), self._halves[count:][self._undivided[count:]])
        else:
            groups = self._groups(self.places.min(axis=0), self.places.max(axis=0), -1.0, most, None)
        groups = groups[np.argsort(self._span[groups, 0])]
        return np.repeat(self._row[groups], np.diff(self._span[groups])[:, 0] + 1)[self._span[:count, 0]]

    def _groups(
        self, low: np.ndarray, high: np.ndarray, margin: float, count: int, gone: np.ndarray | None
    ) -> np.ndarray:
        def ranked(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            undivided = self._undivided[groups]
            if gone is not None:
                kept, size = self._kept(groups, gone)
                groups, undivided = groups[kept > 0], (undivided & (kept == size))[kept > 0]
            start, end = self._low[groups], self._high[groups]
            gap = np.maximum(np.maximum(low - end, start - high), 0.0)
            angle = np.hypot(*(end - start).T) / np.maximum(np.hypot(*gap.T), 1e-100)
            angle[np.maximum(*gap.T) <= margin] = np.inf
            return groups, np.where(undivided, -1.0, angle * self._rarity_of(groups))

        groups, angles = ranked(self._roots)
        while True:
            divided = angles == np.inf
            room = min(count - len(groups), max(int(SHARE_A_ROUND * len(groups)), 8))
            if room > divided.sum():
                wanted = np.argsort(-angles, kind="stable")[:room]
                divided[wanted[angles[wanted] > (1.0 if divided.any() else -1.0)]] = True
            if not divided.any():
                return groups
            halves, their_angles = ranked(self._halves[groups[divided]].ravel())
            groups, angles = (
                np.concatenate([groups[~divided], halves]),
                np.concatenate([angles[~divided], their_angles]),
            )

    def _rarity_of(self, groups: np.ndarray) -> np.ndarray | float:
        return self._rarity[self.rows.variable[self._sample[groups]]] if len(self._rarity) > 1 else 1.0

    def _kept(self, groups: np.ndarray, gone: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How many of each group's samples are not among the positions `gone`, and how many it has."""
        first, end = self._span[groups, 0], self._span[groups, 1] + 1
        return end - first - (np.searchsorted(gone, end) - np.searchsorted(gone, first)), end - first


def _keys(places: np.ndarray, variable: np.ndarray) -> np.ndarray:
    """The variable, then the bits of x and y in turn: sorted by these, every group is one run."""
    scale = (2**BITS - 1) / (float(np.ptp(places, axis=0).max()) or 1.0)
    x, y = ((places - places.min(axis=0)) * scale).astype(np.int64).T.copy()
    keys = variable.astype(np.int64)
    for bit in range(BITS - 1, -1, -1):
        keys = keys << 2 | (x >> bit & 1) << 1 | y >> bit & 1
    return keys


def _beside_wells(system: System) -> np.ndarray:
    """For each well, the nearest samples of every secondary. Without them, it is unknown what the well adds."""
    wells = system.xy[system.variable == 0]
    parts = [np.empty((len(wells), 0), dtype=np.intp)]
    for variable in range(1, int(system.variable.max()) + 1):
        own = np.flatnonzero(system.variable == variable)
        count = min(MOST_BESIDE_A_WELL if len(wells) <= FEW_WELLS else 1, len(own))
        if count:
            parts.append(own[point_tree(system.xy[own]).query(wells, list(range(1, count + 1)))[1]])
    return np.hstack(parts)


class Averages:
    """Noisy samples that lie close together say more as their average than any one of them does.

    Rows: a system's samples, then averages that count as samples at their centre, with less noise.

    `error` is each row's noise and nugget. It is 0 for the samples `kept_apart`, which enter no average.
    `sample` is one of the samples in each row.
    """

    def __init__(self, system: System, kept_apart: np.ndarray) -> None:
        self._system, self._count, self._structured = system, len(system), system.covariance.without_nugget()
        self._nuggets = system.covariance.nuggets
        error = system.noise + self._nuggets[system.variable]
        error[kept_apart] = 0.0
        copies = 1 + bool(error.any())
        self._table = np.tile(np.hstack([system.xy, system.values, system.drift]), (copies, 1))
        self.error, self.sample = np.tile(error, copies), np.tile(np.arange(len(system), dtype=np.int32), copies)

    def best(self, one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The row that best stands for each pair, and whether it says all that the two do.

        That is `one`, unless the other or their average has less error.
        """
        first, second = self.error[one], self.error[other]
        least = np.minimum(first, second)
        if not least.any():
            return np.where(second < first, other, one), least > 0
        share, variable = first / np.maximum(first + second, 1e-300), self._system.variable_of(self.sample[one])
        dx, dy = (self._table[other, :2] - self._table[one, :2]).T
        sill, near, far, across = (
            self._structured.between(dx * part, dy * part, variable, variable) for part in (0, share, 1 - share, 1)
        )
        # The variance of the average about the value at its centre.
        misfit = 2 * ((1 - share) * (sill - near) + share * (sill - far) - share * (1 - share) * (sill - across))
        complete = (sill - across < UNRESOLVED * least) & (least > 0)
        error = share * second + np.where(complete, 0.0, np.maximum(misfit, 0.0))
        rows, better = np.where(second < first / 2, other, one), error < least
        rows[better] = new = self._count + np.arange(better.sum())
        one, other, share = one[better], other[better], share[better, None]
        self._table[new] = (1 - share) * self._table[one] + share * self._table[other]
        # On a lattice the centre may fall on a sample or a cell, whose nugget it must not share.
        self._table[new, :2] += np.array([3.0, 2.0]) * self._structured.same_place
        self.error[new], self.sample[new] = error[better], self.sample[one]
        self._count += len(new)
        return rows, complete & better

    def rows(self) -> System:
        system, count = self._system, self._count
        if count == len(system):
            return system
        xy, values, drift = np.split(self._table[:count], [2, 2 + system.values.shape[1]], axis=1)
        variable = system.variable[self.sample[:count]]
        noise = np.r_[system.noise, (self.error[:count] - self._nuggets[variable])[len(system) :]]
        return replace(system, xy=xy, variable=variable, values=values, drift=drift, noise=noise)
