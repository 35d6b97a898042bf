"""Surfaces that step up by a given throw from the right of each segment to its left, and are smooth elsewhere.

With a throw w that varies linearly along a segment, such a surface is Im ∫ w(t) dt / (t − z) over 2π. For a constant
throw that is the angle which the segment subtends. Across a small group of points, far segments give a power series.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..runtime.blas import product
from ..runtime.lazy import scipy
from ..runtime.parallel import chunks
from ..runtime.progress import Progress

# A segment is far beyond this many radii of a group. The series then errs by less than 1e-6 of its throw.
FAR, POWERS = 2.2, 14
# The series costs as much as this many points a segment, plus this many pairs of a point and a segment.
POINTS_A_SERIES, PAIRS_A_SERIES = 12, 50_000
LARGEST_GROUP, PAIRS_A_PIECE = 4096, 1 << 15
# A group with this many far segments sums their series once, for all the smaller groups in it.
WORTH_SHARING = 200
BINOMIALS = np.array([[math.comb(power, lower) for power in range(POWERS)] for lower in range(POWERS)])


class Series(NamedTuple):
    """The surfaces are the imaginary part of Σ `factors[j, surface]` ((z − `centre`) / `radius`)ʲ."""

    centre: complex
    radius: float
    factors: np.ndarray

    def moved(self, centre: complex, radius: float) -> np.ndarray:
        """The factors of the same polynomial about another centre."""
        powers, shift = np.arange(POWERS), (centre - self.centre) / self.radius
        weights = (
            BINOMIALS * shift ** np.maximum(powers - powers[:, None], 0) * (radius / self.radius) ** powers[:, None]
        )
        return weights @ self.factors


class Steps:
    """`knots` is a sparse matrix from the knots' throws to those at every segment's start, then at every end."""

    def __init__(self, start: np.ndarray, end: np.ndarray, knots: Any) -> None:
        self.start, self.end, self.knots = start, end, knots.tocsr()
        self._middle, self._half = (start + end) / 2, np.abs(end - start) / 2
        # No point may fall exactly on a vertex.
        self._nudge = 1e-11 * float(np.abs(np.r_[start, end]).max(initial=1e-30)) * (0.8 + 0.6j)

    @classmethod
    def uniform(cls, start: np.ndarray, end: np.ndarray, throws: np.ndarray) -> Steps:
        """With one knot, and so many times its throw all along each segment."""
        return cls(start, end, scipy.sparse.csr_matrix(np.tile(throws, 2)[:, None]))

    def at(self, points: np.ndarray, throws: np.ndarray, progress: Progress) -> np.ndarray:
        """[point, surface], for `throws[knot, surface]`."""
        values, points = np.empty((len(points), throws.shape[1])), points + self._nudge
        for group, near, series in self._groups(points, throws, progress) if len(points) else ():
            places, (knots, to_knots) = points[group], self._knots_of(near)
            factors = np.vstack([series.factors.real, series.factors.imag, throws[knots]])
            for piece in chunks(len(group), PAIRS_A_PIECE // (len(near) + POWERS)):
                powers = _powers((places[piece] - series.centre) / series.radius)
                exact = to_knots @ _exact(self.start[near, None], self.end[near, None], places[piece])
                values[group[piece]] = product(np.vstack([powers.imag, powers.real, exact]).T, factors)
        return values

    def _groups(
        self, points: np.ndarray, throws: np.ndarray, progress: Progress
    ) -> Iterator[tuple[np.ndarray, np.ndarray, Series]]:
        """Small groups of points, each with its near segments and the series of all the others."""
        nothing = Series(0j, math.inf, np.zeros((POWERS, throws.shape[1]), dtype=complex))
        waiting = [(np.arange(len(points)), np.arange(len(self.start)), nothing)]
        while waiting:
            progress.check()
            group, segments, series = waiting.pop()
            x, y = points[group].real, points[group].imag
            low, high = complex(x.min(), y.min()), complex(x.max(), y.max())
            centre, size = (low + high) / 2, high - low
            radius = max(abs(size) / 2, abs(self._nudge))
            far = np.abs(self._middle[segments] - centre) - self._half[segments] > FAR * radius
            costly = len(group) * np.count_nonzero(~far) > POINTS_A_SERIES * len(far) + PAIRS_A_SERIES
            first = x < centre.real if size.real > size.imag else y < centre.imag
            splits = (costly or len(group) > LARGEST_GROUP) and first.any()
            if not splits or np.count_nonzero(far) > WORTH_SHARING:
                factors = series.moved(centre, radius) + self._factors(segments[far], centre, radius, throws)
                segments, series = segments[~far], Series(centre, radius, factors)
            if splits:
                waiting += [(group[half], segments, series) for half in (first, ~first)]
            else:
                yield group, segments, series

    def _knots_of(self, segments: np.ndarray) -> tuple[np.ndarray, Any]:
        """The knots that these segments depend on, and the matrix to those from their starts and then their ends."""
        own = self.knots[np.r_[segments, segments + len(self.start)]]
        knots, rows = np.unique(own.indices, return_inverse=True)
        return knots, scipy.sparse.csc_matrix((own.data, rows, own.indptr), (len(knots), 2 * len(segments)))

    def _factors(self, far: np.ndarray, centre: complex, radius: float, throws: np.ndarray) -> np.ndarray:
        """Those of the series of some far segments."""
        start, end = ((one[far] - centre) * (1 / radius) for one in (self.start, self.end))
        count, inverses, powers = len(far), 1 / np.r_[start, end], np.ones(2 * len(far), dtype=complex)
        # Row j + 1 is the integral of t to the power −(j + 1).
        integrals, ratio = np.empty((POWERS + 1, count), dtype=complex), end * inverses[:count]
        # On the strided parts of a complex array, NumPy's last digit depends on where the result lies in memory.
        angle = np.arctan2(ratio.imag.copy(), ratio.real.copy())
        integrals[0], integrals[1] = end - start, np.log(np.abs(ratio)) + 1j * angle
        for power in range(1, POWERS):
            powers *= inverses
            np.multiply(powers[:count] - powers[count:], 1 / power, out=integrals[power + 1])
        of_end = (integrals[:-1] - start * integrals[1:]) * (1 / (end - start))
        at_ends = np.ascontiguousarray(np.concatenate([(integrals[1:] - of_end).T, of_end.T]))
        knots, to_knots = self._knots_of(far)
        parts = product((to_knots @ at_ends.view(float)).T, throws[knots]) / (2 * math.pi)
        return parts[::2] + 1j * parts[1::2]


def _powers(places: np.ndarray) -> np.ndarray:
    powers = np.ones((POWERS, len(places)), dtype=complex)
    for row in range(1, POWERS):
        np.multiply(powers[row - 1], places, out=powers[row])
    return powers


def _exact(start: np.ndarray, end: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The surfaces of a unit throw at each start, then at each end."""
    turn = 1 / (end - start)
    x, y = places.real - start.real, places.imag - start.imag
    along, across = x * turn.real - y * turn.imag, x * turn.imag + y * turn.real
    aside, beyond = across * across + 1e-100, along - 1
    angle = np.arctan2(across, along * beyond + aside) * (0.5 / math.pi)
    of_end = along * angle + across * np.log((beyond * beyond + aside) / (along * along + aside)) * (0.25 / math.pi)
    return np.vstack([angle - of_end, of_end])
