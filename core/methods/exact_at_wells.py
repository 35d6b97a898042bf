"""Kriging is exact at a well. This removes the rounding, so that a thickness of 0 stays 0."""

from __future__ import annotations

from typing import Callable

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

    def solve_elsewhere(self, xy: np.ndarray, solve: Callable[[np.ndarray], Solution]) -> Solution:
        """For points that are mostly wells: only the others are solved."""
        distance, index = self._tree.query(xy, distance_upper_bound=self._same_place)
        index[np.isinf(distance)] = 0
        others = np.isinf(distance) | (self._samples.error[index] > 0)
        solution = Solution(self._samples.values[index, None], np.zeros(len(xy)), np.zeros(len(xy), np.uint8))
        if others.any():
            solution.put(others, solve(xy[others]))
        return solution

    def honour(self, xy: np.ndarray, solution: Solution) -> None:
        near = np.flatnonzero((solution.status == Status.SOLVED) & ~(solution.variance > self._negligible))
        distance, index = self._tree.query(xy[near], distance_upper_bound=self._same_place)
        hits, index = near[np.isfinite(distance)], index[np.isfinite(distance)]
        exact = self._samples.error[index] == 0
        solution.estimates[hits[exact], 0], solution.variance[hits[exact]] = self._samples.values[index[exact]], 0.0
