"""A slow function of distance, as a table of polynomials that is exact to rounding."""

from __future__ import annotations

from typing import Callable

import numpy as np

# Each doubling of the distance has 2⁷ pieces, so they crowd towards 0, where a correlation has its peak.
PIECE_BITS, DEGREE = 7, 4
SHORTEST, LONGEST = 2.0**-40, 2.0**8
# The exponent and the leading bits of a float number its piece, with no logarithm to take.
OTHER_BITS = 52 - PIECE_BITS
# Few enough to stay in the processor's cache. With fewer, threads would queue for Python's lock.
NUMBERS_A_BATCH = 1 << 16


class Tabulated:
    """It gives `function(0)` below `SHORTEST`, and `function(LONGEST)` beyond that."""

    def __init__(self, function: Callable[[np.ndarray], np.ndarray]) -> None:
        first, last = np.array([SHORTEST, LONGEST]).view(np.int64) >> OTHER_BITS
        self._first = first - 1
        starts = (np.arange(self._first, last + 2) << OTHER_BITS).view(float)
        widths, powers = np.diff(starts), np.arange(DEGREE + 1)[:, None]
        nodes = (1 - np.cos(np.pi * powers / DEGREE)) / 2
        values = function(starts[:-1] + nodes * widths)
        values[:, 0] = function(np.zeros(1))
        self._coefficients = np.linalg.solve(nodes**powers.T, values - values[0]) / widths**powers
        self._coefficients[0], self._least = values[0], starts[0]

    def __call__(self, distance: np.ndarray) -> np.ndarray:
        values = np.clip(np.ravel(distance), self._least, LONGEST, dtype=float)
        for start in range(0, len(values), NUMBERS_A_BATCH):
            self._replace(values[start : start + NUMBERS_A_BATCH])
        return values.reshape(np.shape(distance))

    def _replace(self, value: np.ndarray) -> None:
        """Distances by the function's values, in place."""
        piece = value.view(np.int64) >> OTHER_BITS
        spare = (piece << OTHER_BITS).view(float)
        offset = value - spare
        piece -= self._first
        self._coefficients[-1].take(piece, mode="clip", out=value)
        for row in self._coefficients[-2::-1]:
            value *= offset
            value += row.take(piece, mode="clip", out=spare)
