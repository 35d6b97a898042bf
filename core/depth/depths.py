"""The result of a depth conversion, at points or on a grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# In standard deviations from the mean.
NINETIETH_PERCENTILE = 1.2815516


@dataclass(frozen=True, eq=False)
class Depths:
    """`depth` and `variance` have a surface on their first axis, and `velocity` the interval above each horizon.

    `moved` is where surfaces would have crossed, and `crossed` where the horizons do.
    """

    depth: np.ndarray
    variance: np.ndarray
    velocity: np.ndarray
    moved: np.ndarray
    crossed: np.ndarray

    def range(self) -> tuple[np.ndarray, np.ndarray]:
        """The low and the high depth, which hold the truth four times in five. Like the depths, they run downwards."""
        half = NINETIETH_PERCENTILE * np.sqrt(self.variance)
        low = np.fmax.accumulate(self.depth - half, axis=0)
        high = np.fmin.accumulate((self.depth + half)[::-1], axis=0)[::-1]
        return np.where(np.isnan(half), np.nan, low), high

    def shaped(self, shape: tuple[int, ...]) -> Depths:
        return Depths(*(one.reshape(*one.shape[:-1], *shape) for one in vars(self).values()))
