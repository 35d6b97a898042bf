"""Kriging is exact at a well. This removes the rounding, so that a thickness of 0 stays 0."""

from __future__ import annotations

import numpy as np

from ..data.geometry import diameter, point_tree, same_place_tolerance
from ..data.samples import Samples
from ..models.model import Model
from ..solvers.system import Solution, Status


class ExactWells:
    def __init__(self, samples: Samples, model: Model) -> None:
        self._samples, self._tree = samples, point_tree(samples.xy)
        self._same_place = same_place_tolerance(samples.xy)
        self._negligible = 1e-4 * float(model.gamma(diameter(samples.xy) or 1.0, [0, 90]).max())

    def honour(self, xy: np.ndarray, solution: Solution) -> None:
        near = np.flatnonzero((solution.status == Status.SOLVED) & ~(solution.variance > self._negligible))
        distance, index = self._tree.query(xy[near], distance_upper_bound=self._same_place)
        hits, index = near[np.isfinite(distance)], index[np.isfinite(distance)]
        exact = self._samples.error[index] == 0
        solution.estimates[hits[exact], 0], solution.variance[hits[exact]] = self._samples.values[index[exact]], 0.0
