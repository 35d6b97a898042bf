"""Points in compact boxes, so that only the pairs within reach are visited."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..data.geometry import tree_leaves
from ..models.model import lag_length
from ..runtime.language import tr
from ..runtime.parallel import cancellable, ordered_map
from ..runtime.progress import Progress

POINTS_A_GROUP = 256
MOST_PAIRS = 2 * 10**9


class PointBoxes:
    """The points in compact groups, so that pairs of groups beyond `reach` are never visited."""

    def __init__(self, xy: np.ndarray, values: np.ndarray, reach: float) -> None:
        leaves = tree_leaves(xy, POINTS_A_GROUP)
        order, self._sizes = np.concatenate(leaves), np.array([len(leaf) for leaf in leaves])
        self.columns = np.vstack([xy[order].T, values[order]])
        self._starts = starts = np.cumsum(self._sizes) - self._sizes
        self.slices = [slice(start, start + size) for start, size in zip(starts.tolist(), self._sizes.tolist())]
        self._low, self._high = np.minimum.reduceat(xy[order], starts), np.maximum.reduceat(xy[order], starts)
        self._reach = reach * (1 + 1e-6)

    @classmethod
    def affordable(
        cls, xy: np.ndarray, values: np.ndarray, reach: float, most_pairs: int, progress: Progress
    ) -> PointBoxes:
        groups = cancellable(progress, lambda: cls(xy, values, reach))
        some = range(0, len(groups.slices), len(groups.slices) // 200 + 1)
        pairs = [groups._sizes[group] * groups._sizes[groups.in_reach(group)].sum() / 2 for group in some]
        work = np.mean(pairs) * len(groups.slices)
        if work <= most_pairs:
            return groups
        count = int(len(xy) * math.sqrt(most_pairs / work))
        progress.note(
            tr("The variogram uses {:,} of the {:,} samples, drawn at random, to limit its time.", count, len(xy))
        )
        chosen = np.random.default_rng(0).choice(len(xy), count, replace=False)
        return cls(xy[chosen], values[chosen], reach)

    def in_reach(self, group: int) -> np.ndarray:
        gap = np.maximum(np.maximum(self._low - self._high[group], self._low[group] - self._high), 0)
        return np.flatnonzero(lag_length(*gap.T) <= self._reach)

    def later_in_reach(self, group: int) -> np.ndarray:
        """The columns of the points of later groups that lie within reach of this one's box."""
        later = self.in_reach(group)
        later = later[later > group]
        sizes = self._sizes[later]
        points = np.repeat(self._starts[later] - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
        others = self.columns.take(points, axis=1)
        gap = np.maximum(np.maximum(self._low[group, :, None] - others[:2], others[:2] - self._high[group, :, None]), 0)
        return others.compress(lag_length(*gap) <= self._reach, axis=1)

    def total(self, work: Callable[[int], np.ndarray], progress: Progress) -> np.ndarray:
        """The sum of `work` over the groups, added in their order so that threads change nothing."""
        total = np.zeros(1)
        for done, part in enumerate(ordered_map(work, range(len(self.slices))), 1):
            total = total + part
            progress.update(done / len(self.slices))
        return total
