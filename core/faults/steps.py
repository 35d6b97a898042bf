"""Surfaces that step up by a given throw from the right of each segment to its left, and are smooth elsewhere.

With a throw w that varies linearly along a segment, such a surface is Im ∫ w(t) dt / (t − z) over 2π. For a constant
throw that is the angle which the segment subtends. Across a small group of points, far segments give a power series.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..runtime.blas import product
from ..runtime.lazy import scipy
from ..runtime.parallel import chunks
from ..runtime.progress import Progress

# A segment is far beyond this many radii of a group. The series then errs by less than 1e-6 of its throw.
FAR, POWERS = 2.2, 14
# The series costs as much as this many points a segment, plus this many pairs of a point and a segment.
POINTS_A_SERIES, PAIRS_A_SERIES = 12, 12_000
LARGEST_GROUP, PAIRS_A_PIECE = 4096, 1 << 15


class Steps:
    """`knots` is a sparse matrix from the knots' throws to those at every segment's start, then at every end."""

    def __init__(self, start: np.ndarray, end: np.ndarray, knots: Any) -> None:
        self.start, self.end, self.knots = start, end, knots.tocsr()
        self._to_knots = self.knots.T.tocsr()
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
        for group, centre, radius, far in self._groups(points) if len(points) else ():
            progress.check()
            near, places = np.flatnonzero(~far), points[group]
            factors = np.vstack(
                [
                    product(self._series(far, centre, radius).T, throws),
                    self.knots[np.r_[near, near + len(far)]] @ throws,
                ]
            )
            for piece in chunks(len(group), PAIRS_A_PIECE // (len(near) + POWERS)):
                terms = np.empty((len(factors), len(places[piece])))
                _powers((places[piece] - centre) / radius, terms[: 2 * POWERS])
                _exact(self.start[near, None], self.end[near, None], places[piece], terms[2 * POWERS :])
                values[group[piece]] = product(terms.T, factors)
        return values

    def _groups(self, points: np.ndarray) -> Iterator[tuple[np.ndarray, complex, float, np.ndarray]]:
        waiting = [np.arange(len(points))]
        while waiting:
            group = waiting.pop()
            x, y = points[group].real, points[group].imag
            low, high = complex(x.min(), y.min()), complex(x.max(), y.max())
            centre, size = (low + high) / 2, high - low
            radius = max(abs(size) / 2, abs(self._nudge))
            far = np.abs(self._middle - centre) - self._half > FAR * radius
            costly = len(group) * np.count_nonzero(~far) > POINTS_A_SERIES * len(far) + PAIRS_A_SERIES
            first = x < centre.real if size.real > size.imag else y < centre.imag
            if (costly or len(group) > LARGEST_GROUP) and first.any():
                waiting += [group[first], group[~first]]
            else:
                yield group, centre, radius, far

    def _series(self, far: np.ndarray, centre: complex, radius: float) -> np.ndarray:
        """A row for each knot, with the real and the imaginary part of each power's factor."""
        # A near segment is moved out of the way, and then given no weight.
        start, end = (
            np.where(far, (one - centre) * (1 / radius), aside) for one, aside in ((self.start, 9), (self.end, 10))
        )
        count, inverses, powers = len(far), 1 / np.r_[start, end], np.ones(2 * len(far), dtype=complex)
        # Row j + 1 is the integral of t to the power −(j + 1).
        integrals, ratio = np.empty((POWERS + 1, count), dtype=complex), end * inverses[:count]
        integrals[0], integrals[1] = end - start, np.log(np.abs(ratio)) + 1j * np.angle(ratio)
        for power in range(1, POWERS):
            powers *= inverses
            np.multiply(powers[:count] - powers[count:], 1 / power, out=integrals[power + 1])
        integrals *= far / (2 * math.pi)
        of_end = (integrals[:-1] - start * integrals[1:]) * (1 / (end - start))
        factors = np.concatenate([(integrals[1:] - of_end).T, of_end.T])
        return self._to_knots @ np.ascontiguousarray(factors).view(float)


def _powers(places: np.ndarray, out: np.ndarray) -> None:
    power = np.ones(len(places), dtype=complex)
    for row in range(POWERS):
        out[2 * row], out[2 * row + 1] = power.imag, power.real
        power *= places


def _exact(start: np.ndarray, end: np.ndarray, places: np.ndarray, out: np.ndarray) -> None:
    """The surfaces of a unit throw at each start, then at each end."""
    turn = 1 / (end - start)
    x, y = places.real - start.real, places.imag - start.imag
    along, across = x * turn.real - y * turn.imag, x * turn.imag + y * turn.real
    aside, beyond = across * across + 1e-100, along - 1
    angle = np.arctan2(across, along * beyond + aside) * (0.5 / math.pi)
    of_end = along * angle + across * np.log((beyond * beyond + aside) / (along * along + aside)) * (0.25 / math.pi)
    out[len(start) :], out[: len(start)] = of_end, angle - of_end
