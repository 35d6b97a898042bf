"""Samples from coarse to fine, measured against the gaps that a map must bridge.

Along lines and on pads, most samples are far closer to each other than a cell of the map is to any of them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..runtime.progress import Progress
from .geometry import diameter, point_tree, square_bins

PROBES = 400
MOST_FOR_THE_GAP = 200_000
# Samples that share a square of this level are all of the next one.
FINEST_LEVEL = 8
# Up to here, a sample's nearest predecessors are found exactly.
SEARCHED_IN_FULL = 2048


@dataclass(frozen=True, eq=False)
class Scales:
    """`gap` is the median distance from a point between the samples to the nearest one.

    The samples up to level 0 are one in each square of twice the gap; each further level halves the squares.
    `order` lists the samples level by level, and `levels` follows it.
    """

    gap: float
    order: np.ndarray
    levels: np.ndarray

    @classmethod
    def of(cls, xy: np.ndarray, progress: Progress) -> Scales:
        """For two or more distinct points."""
        gap = _gap(xy)
        progress.check()
        coarsest = -math.ceil(math.log2(diameter(xy) / gap))
        # The offset keeps the nodes of a lattice off the squares' edges, where rounding would decide.
        squares = ((xy - [xy[:, 0].min(), xy[:, 1].min()]) / (2 * gap) * 2**FINEST_LEVEL + 1 / math.pi).astype(np.int64)
        codes = _spread_bits(squares[:, 0]) << 1 | _spread_bits(squares[:, 1])
        shuffled = np.random.default_rng(0).permutation(len(xy))
        # Sorted by these codes, the samples of any square of any level follow each other.
        kept = np.argsort(codes[shuffled])
        codes, levels = codes[shuffled[kept]], np.full(len(xy), FINEST_LEVEL + 1, dtype=np.int8)
        for level in range(FINEST_LEVEL, coarsest - 1, -1):
            progress.check()
            starts = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]])
            kept, codes = np.minimum.reduceat(kept, starts), codes[starts] >> 2
            levels[kept] = level
        ranks = np.argsort(levels, kind="stable")
        return cls(gap, shuffled[ranks], levels[ranks])

    def up_to(self, level: int, at_least: int = 0) -> np.ndarray:
        """The indices of an even subset, from coarse to fine."""
        return self.order[: max(int(np.searchsorted(self.levels, level, side="right")), at_least)]

    def only(self, keep: np.ndarray) -> Scales:
        """For the samples that a mask picks."""
        kept = keep[self.order]
        return Scales(self.gap, (np.cumsum(keep) - 1)[self.order[kept]], self.levels[kept])

    def predecessors(self, xy: np.ndarray, ranks: np.ndarray, count: int, progress: Progress) -> np.ndarray:
        """For each of these places in the order, a row with the `count` nearest of the samples that come before it."""
        points, found = xy[self.order], np.empty((len(ranks), count), dtype=np.intp)
        early, size = np.flatnonzero(ranks < SEARCHED_IN_FULL), SEARCHED_IN_FULL
        squares = sum((axis[:size] - axis[ranks[early], None]) ** 2 for axis in points.T)
        squares = np.where(np.arange(min(size, len(xy))) < ranks[early, None], squares, np.inf)
        found[early] = np.argpartition(squares, count - 1, axis=1)[:, :count]
        while size < len(xy):
            progress.check()
            later = (ranks >= size) & (ranks < 2 * size)
            if later.any():
                found[later] = point_tree(points[:size]).query(points[ranks[later]], count)[1]
            size *= 2
        return self.order[found]


def _gap(xy: np.ndarray) -> float:
    """From points between pairs of samples, drawn by area so that a cluster counts once."""
    extent, generator = diameter(xy), np.random.default_rng(0)
    if len(xy) > MOST_FOR_THE_GAP:
        xy = xy[generator.integers(len(xy), size=MOST_FOR_THE_GAP)]
    bins = square_bins(xy, extent / (8 * math.pi))
    one_each = np.full(bins.max() + 1, -1)
    np.maximum.at(one_each, bins, np.arange(len(xy)))
    places = xy[one_each[one_each >= 0]]
    one = generator.integers(len(places), size=PROBES)
    other = (one + generator.integers(1, len(places), size=PROBES)) % len(places)
    share = generator.uniform(0.1, 0.9, (PROBES, 1))
    distances = point_tree(xy, 64).query(share * places[one] + (1 - share) * places[other])[0]
    return max(float(np.median(distances)), 1e-6 * extent)


def _spread_bits(numbers: np.ndarray) -> np.ndarray:
    """With a 0 before each binary digit."""
    masks = 0x0000FFFF0000FFFF, 0x00FF00FF00FF00FF, 0x0F0F0F0F0F0F0F0F, 0x3333333333333333, 0x5555555555555555
    for shift, mask in zip((16, 8, 4, 2, 1), masks):
        numbers = (numbers | numbers << shift) & mask
    return numbers
