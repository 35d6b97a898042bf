"""Noisy samples that lie close together say more as their average than any one of them does."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..system import System

# Where the variogram between two rows is below this share of their noise, their difference says nothing.
UNRESOLVED = 0.1


class Averages:
    """Rows: a system's samples, then averages that count as samples at their centre, with less noise.

    `error` is each row's noise and nugget. It is 0 for the samples `kept_apart`, which enter no average.
    `sample` is one of the samples in each row.
    """

    def __init__(self, system: System, kept_apart: np.ndarray) -> None:
        self._system, self._count, self._structured = system, len(system), system.covariance.without_nugget()
        self._nuggets = system.covariance.nuggets
        error = system.noise + self._nuggets[system.variable]
        error[kept_apart] = 0.0
        copies = 1 + bool(error.any())
        self._table = np.tile(np.hstack([system.xy, system.values, system.drift]), (copies, 1))
        self.error, self.sample = np.tile(error, copies), np.tile(np.arange(len(system), dtype=np.int32), copies)

    def best(self, one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The row that best stands for each pair, and whether it says all that the two do.

        That is `one`, unless the other or their average has less error.
        """
        first, second = self.error[one], self.error[other]
        least = np.minimum(first, second)
        if not least.any():
            return np.where(second < first, other, one), least > 0
        share, variable = first / np.maximum(first + second, 1e-300), self._system.variable_of(self.sample[one])
        dx, dy = (self._table[other, :2] - self._table[one, :2]).T
        sill, near, far, across = (
            self._structured.between(dx * part, dy * part, variable, variable) for part in (0, share, 1 - share, 1)
        )
        # The variance of the average about the value at its centre.
        misfit = 2 * ((1 - share) * (sill - near) + share * (sill - far) - share * (1 - share) * (sill - across))
        complete = (sill - across < UNRESOLVED * least) & (least > 0)
        error = share * second + np.where(complete, 0.0, np.maximum(misfit, 0.0))
        rows, better = np.where(second < first / 2, other, one), error < least
        rows[better] = new = self._count + np.arange(better.sum())
        one, other, share = one[better], other[better], share[better, None]
        self._table[new] = (1 - share) * self._table[one] + share * self._table[other]
        # On a lattice the centre may fall on a sample or a cell, whose nugget it must not share.
        self._table[new, :2] += np.array([3.0, 2.0]) * self._structured.same_place
        self.error[new], self.sample[new] = error[better], self.sample[one]
        self._count += len(new)
        return rows, complete & better

    def rows(self) -> System:
        system, count = self._system, self._count
        if count == len(system):
            return system
        xy, values, drift = np.split(self._table[:count], [2, 2 + system.values.shape[1]], axis=1)
        variable = system.variable[self.sample[:count]]
        noise = np.r_[system.noise, (self.error[:count] - self._nuggets[variable])[len(system) :]]
        return replace(system, xy=xy, variable=variable, values=values, drift=drift, noise=noise)
