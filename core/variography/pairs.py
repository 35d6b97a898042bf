"""Sums over pairs of values, by any classification of their lags: from scattered points, or from a raster by FFT."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from enum import Enum
from typing import Callable, Protocol

import numpy as np

from ..data.geometry import tree_leaves
from ..faults.faults import Faults
from ..models.model import lag_length
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.parallel import cancellable, chunks, ordered_map
from ..runtime.progress import Progress
from .lags import Separations

PAIRS_A_BLOCK = 1 << 18

# A pair comes once, in either order.
Classify = Callable[[Separations], np.ndarray]

POINTS_A_GROUP = 256
# Looking for a fault costs some hundred times as much as the rest of a pair.
MOST_PAIRS, MOST_PAIRS_AMONG_FAULTS = 2 * 10**9, 10**7


class Term(Enum):
    """What is summed for two values a and b, each less the mean."""

    SQUARE = "(a − b)²"
    ABSOLUTE = "|a − b|"
    ROOT = "√|a − b|"
    PRODUCT = "a·b"


class Pairs(Protocol):
    variance: float

    def sums(self, classify: Classify, classes: int, term: Term, progress: Progress) -> np.ndarray:
        """Rows with each class's number of pairs, their total length, and the total of the term."""


class PointPairs:
    """Memory does not grow with the number of pairs."""

    def __init__(
        self, xy: np.ndarray, values: np.ndarray, reach: float, progress: Progress, most_pairs: int = MOST_PAIRS
    ) -> None:
        self.variance = float(values.var())
        self._groups = PointBoxes.affordable(xy, values - values.mean(), reach, most_pairs, progress)

    def sums(self, classify: Classify, classes: int, term: Term, progress: Progress) -> np.ndarray:
        ones = np.ones(PAIRS_A_BLOCK)

        def work(group: int) -> np.ndarray:
            sums = np.zeros((3, classes))
            for separations, terms in self._blocks(group, term):
                progress.check()
                columns = ones[: terms.size], separations.length.ravel(), terms.ravel()
                sums += _by_class(classify(separations).ravel(), columns, classes)
            return sums

        return self._groups.total(work, progress)

    def _blocks(self, group: int, term: Term) -> Iterator[tuple[Separations, np.ndarray]]:
        """The pairs inside a group, then those from it to later points."""
        own, others = self._groups.columns[:, self._groups.slices[group]], self._groups.later_in_reach(group)
        once = np.tri(own.shape[1], k=-1, dtype=bool)
        yield Separations(*((axis[:, None] - axis)[once] for axis in own[:2])), pair_terms(term, own[2], own[2])[once]
        # Near points fall in one class, and each addition to a sum would have to wait for the last.
        others = others.take(np.random.default_rng(0).permutation(others.shape[1]), axis=1)
        for part in chunks(others.shape[1], PAIRS_A_BLOCK // own.shape[1]):
            yield _EveryPair(own[:2], others[:2, part]), pair_terms(term, own[2], others[2, part])


class _EveryPair(Separations):
    """From each of some points to each of others. A variogram in all directions never asks for dx and dy."""

    def __init__(self, first: np.ndarray, second: np.ndarray) -> None:
        self._first, self._second = first, second
        squares = scipy.spatial.distance.cdist(first.T, second.T, "sqeuclidean")
        self.length = np.sqrt(squares, out=squares)

    def components(self) -> tuple[np.ndarray, np.ndarray]:
        (x, y), (other_x, other_y) = self._first, self._second
        return x[:, None] - other_x, y[:, None] - other_y


def _by_class(index: np.ndarray, columns: Sequence[np.ndarray], classes: int) -> list[np.ndarray]:
    """A sparse row adds up its repeated entries, in half the time of `numpy.bincount`."""
    row = scipy.sparse.csr_matrix((columns[0], index, np.array([0, len(index)], dtype=index.dtype)), (1, classes))
    row.check_format(full_check=True)
    sums = []
    for column in columns:
        row.data = column
        sums.append(row.toarray()[0])
    return sums


def pair_terms(term: Term, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """A row for each of `a`, and a column for each of `b`."""
    if term is Term.PRODUCT:
        return a[:, None] * b
    terms = scipy.spatial.distance.cdist(a[:, None], b[:, None], "sqeuclidean" if term is Term.SQUARE else "cityblock")
    return np.sqrt(terms, out=terms) if term is Term.ROOT else terms


class RasterPairs:
    """Every pair of valid cells, for squares and products only. `steps` lead to the next row and the next column."""

    def __init__(self, cells: np.ndarray, steps: np.ndarray, reach: float, threads: int) -> None:
        valid = np.isfinite(cells)
        values = np.where(valid, cells - cells[valid].mean(), 0.0)
        self.variance = float(values[valid].var())
        spans = np.minimum(np.ceil(reach * np.hypot(*np.linalg.inv(steps))), np.array(cells.shape) - 1).astype(int)
        shape = [scipy.fft.next_fast_len(int(size), real=True) for size in cells.shape + spans]
        down, across = np.mgrid[: spans[0] + 1, -spans[1] : spans[1] + 1]
        dx, dy = (down * steps[0, axis] + across * steps[1, axis] for axis in (0, 1))
        kept = ((down > 0) | (across > 0)) & (lag_length(dx, dy) <= reach * (1 + 1e-6))
        self._lags, down, across = (dx[kept], dy[kept]), down[kept], across[kept]

        def spectrum(array: np.ndarray) -> np.ndarray:
            return scipy.fft.rfft2(array, shape, workers=threads)

        def by_lag(product: np.ndarray) -> np.ndarray:
            return scipy.fft.irfft2(product, shape, workers=threads)[down, across]

        mask = spectrum(valid.astype(float))
        self._counts = np.rint(by_lag(mask.real**2 + mask.imag**2))
        squares = by_lag(2 * (mask.conj() * spectrum(values * values)).real)
        field = spectrum(values)
        products = by_lag(field.real**2 + field.imag**2)
        paired = self._counts > 0
        self._totals = {Term.PRODUCT: products * paired, Term.SQUARE: np.maximum(squares - 2 * products, 0) * paired}

    def sums(self, classify: Classify, classes: int, term: Term, progress: Progress) -> np.ndarray:
        sums = np.zeros((3, classes))
        for part in chunks(len(self._counts), 1 << 16):
            progress.check()
            separations = Separations(*(array[part] for array in self._lags))
            counts = self._counts[part]
            sums += _by_class(
                classify(separations), (counts, counts * separations.length, self._totals[term][part]), classes
            )
        return sums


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


class SameSidePairs(PointPairs):
    """The pairs of samples that no fault parts."""

    def __init__(
        self, xy: np.ndarray, values: np.ndarray, reach: float, faults: Faults, progress: Progress, most_pairs: int
    ) -> None:
        super().__init__(xy, values, reach, progress, min(most_pairs, MOST_PAIRS_AMONG_FAULTS))
        self._faults, self._reach, self._progress = faults, reach * (1 + 1e-6), progress

    def _blocks(self, group: int, term: Term) -> Iterator[tuple[Separations, np.ndarray]]:
        own = self._groups.columns[:, self._groups.slices[group]]
        others, count = np.hstack([own, self._groups.later_in_reach(group)]), own.shape[1]
        for first in range(0, others.shape[1], PAIRS_A_BLOCK // count):
            some = others[:, first : first + PAIRS_A_BLOCK // count]
            dx, dy = own[:2, :, None] - some[:2, None]
            once = np.arange(count)[:, None] < first + np.arange(some.shape[1])
            one, other = np.nonzero(once & (lag_length(dx, dy) <= self._reach))
            seen = ~self._faults.separates(own[:2, one].T, some[:2, other].T, progress=self._progress)
            kept = one[seen], other[seen]
            yield Separations(dx[kept], dy[kept]), pair_terms(term, own[2], some[2])[kept]
