"""Sums over pairs of values, by any classification of their lags: from scattered points, or from a raster by FFT."""

from __future__ import annotations

import math
from collections.abc import Iterator
from enum import Enum
from typing import Callable, Protocol

import numpy as np

from ..geometry import point_tree
from ..language import tr
from ..lazy import scipy
from ..parallel import chunks, default_threads, ordered_map
from ..progress import Progress
from .model import lag_length

POINTS_A_GROUP = 192
MOST_PAIRS = 2 * 10**9

# From dx, dy and their length to a class. A pair comes once, in either order.
Classify = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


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


class Groups:
    """The points in compact groups, so that pairs of groups beyond `reach` are never visited."""

    def __init__(self, xy: np.ndarray, values: np.ndarray, reach: float) -> None:
        order = point_tree(xy).indices
        self.columns = np.vstack([xy[order].T, values[order]])
        self.slices = list(chunks(len(xy), POINTS_A_GROUP))
        starts = [group.start for group in self.slices]
        self._low, self._high = np.minimum.reduceat(xy[order], starts), np.maximum.reduceat(xy[order], starts)
        self._reach = reach * (1 + 1e-6)

    @classmethod
    def affordable(
        cls, xy: np.ndarray, values: np.ndarray, reach: float, most_pairs: int, progress: Progress
    ) -> Groups:
        groups = cls(xy, values, reach)
        some = range(0, len(groups.slices), len(groups.slices) // 200 + 1)
        work = np.mean([len(groups.in_reach(group)) - 1 for group in some]) * len(groups.slices) * POINTS_A_GROUP**2 / 2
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

    def total(self, work: Callable[[int], np.ndarray], progress: Progress) -> np.ndarray:
        """The sum of `work` over the groups, added in their order so that threads change nothing."""
        total = np.zeros(1)
        for done, part in enumerate(ordered_map(work, range(len(self.slices))), 1):
            total = total + part
            progress.update(done / len(self.slices))
        return total


class PointPairs:
    """Memory does not grow with the number of pairs."""

    def __init__(
        self, xy: np.ndarray, values: np.ndarray, reach: float, progress: Progress, most_pairs: int = MOST_PAIRS
    ) -> None:
        self.variance, self._reach = float(values.var()), reach * (1 + 1e-6)
        self._groups = Groups.affordable(xy, values - values.mean(), reach, most_pairs, progress)

    def sums(self, classify: Classify, classes: int, term: Term, progress: Progress) -> np.ndarray:
        def work(group: int) -> np.ndarray:
            sums = np.zeros((3, classes))
            for (x, y, a), (other_x, other_y, b) in self._blocks(group):
                progress.check()
                dx, dy = (x - other_x).ravel(), (y - other_y).ravel()
                length, terms = lag_length(dx, dy), _terms(term, a, b).ravel()
                index = classify(dx, dy, length)
                for row, weights in enumerate((None, length, terms)):
                    sums[row] += np.bincount(index, weights, classes)
            return sums

        return self._groups.total(work, progress)

    def _blocks(self, group: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The pairs inside a group, then those from it to the later points within reach of its box."""
        columns, own = self._groups.columns, self._groups.columns[:, self._groups.slices[group]]
        first, second = np.triu_indices(own.shape[1], 1)
        yield own[:, first], own[:, second]
        later = [columns[:, self._groups.slices[other]] for other in self._groups.in_reach(group) if other > group]
        others = np.hstack([columns[:, :0], *later])
        gap = np.maximum(
            np.maximum(own[:2].min(axis=1)[:, None] - others[:2], others[:2] - own[:2].max(axis=1)[:, None]), 0
        )
        others = others[:, lag_length(*gap) <= self._reach]
        for part in chunks(others.shape[1], 384):
            yield own[:, :, None], others[:, None, part]


def _terms(term: Term, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    if term is Term.PRODUCT:
        return a * b
    difference = a - b
    if term is Term.SQUARE:
        return np.multiply(difference, difference, out=difference)
    return np.abs(difference) if term is Term.ABSOLUTE else np.sqrt(np.abs(difference))


class RasterPairs:
    """Every pair of valid cells, for squares and products only. `steps` lead to the next row and the next column."""

    def __init__(self, cells: np.ndarray, steps: np.ndarray, reach: float, progress: Progress) -> None:
        valid = np.isfinite(cells)
        values = np.where(valid, cells - cells[valid].mean(), 0.0)
        self.variance = float(values[valid].var())
        spans = np.minimum(np.ceil(reach * np.hypot(*np.linalg.inv(steps))), np.array(cells.shape) - 1).astype(int)
        shape = [scipy.fft.next_fast_len(int(size), real=True) for size in cells.shape + spans]
        down, across = np.mgrid[: spans[0] + 1, -spans[1] : spans[1] + 1]
        dx, dy = (down * steps[0, axis] + across * steps[1, axis] for axis in (0, 1))
        length = lag_length(dx, dy)
        kept = ((down > 0) | (across > 0)) & (length <= reach * (1 + 1e-6))
        self._lags, down, across = (dx[kept], dy[kept], length[kept]), down[kept], across[kept]

        def spectrum(array: np.ndarray) -> np.ndarray:
            progress.check()
            return scipy.fft.rfft2(array, shape, workers=default_threads())

        def by_lag(product: np.ndarray) -> np.ndarray:
            progress.check()
            return scipy.fft.irfft2(product, shape, workers=default_threads())[down, across]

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
            dx, dy, length = (array[part] for array in self._lags)
            index, counts = classify(dx, dy, length), self._counts[part]
            sums += [
                np.bincount(index, weights, classes) for weights in (counts, counts * length, self._totals[term][part])
            ]
        return sums
