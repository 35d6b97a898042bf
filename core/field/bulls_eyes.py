"""Outliers that stay in a map. The field does not see them, and each adds a cone that ends at the nearest well."""

from __future__ import annotations

import numpy as np

from ..data.geometry import point_tree
from ..data.samples import Samples
from ..models.model import Model, Structure, lag_length
from ..solvers.system import Solution

# An error of this many times the values' range leaves a sample no weight.
UNSEEN = 10.0
SHAPE = Model((Structure("sph", 1.0, 1.0),))


def unseen(samples: Samples, outliers: np.ndarray) -> Samples:
    return samples.with_values(samples.values, np.where(outliers, UNSEEN * np.ptp(samples.values), samples.error))


def are_unseen(samples: Samples) -> np.ndarray:
    return samples.error == (UNSEEN * np.ptp(samples.values) or np.nan)


class BullsEyes:
    """Of the `outliers` among the samples, where the field has these `estimates`."""

    def __init__(self, samples: Samples, outliers: np.ndarray, estimates: np.ndarray) -> None:
        self._xy, self._heights = samples.xy[outliers], np.nan_to_num(samples.values[outliers] - estimates)
        self._radii = point_tree(samples.xy).query(self._xy, [2])[0][:, 0]

    def add(self, found: Solution, xy: np.ndarray, block: np.ndarray | None) -> Solution:
        """A point has the outlier's value with the chance that the cone gives, and else the field's."""
        offsets = np.zeros((1, 2)) if block is None else block
        reaches = self._radii + lag_length(*offsets.T).max()
        for centre, radius, height, near in zip(
            self._xy, self._radii, self._heights, point_tree(xy).query_ball_point(self._xy, reaches)
        ):
            distances = lag_length(*(xy[near] + offsets[:, None] - centre).T)
            chance = 1 - SHAPE.gamma(distances / radius).mean(axis=1)
            found.estimates[near, 0] += chance * height
            found.variance[near] = (1 - chance) * (found.variance[near] + chance * height**2)
        return found
