"""Trial kriging around one sample, to see what a model would make of a bad value there."""

from __future__ import annotations

import numpy as np

from ..data.geometry import point_tree
from ..data.scales import Scales
from ..models.model import Model, gamma_of_lag, lag_length
from ..runtime.lazy import scipy

NEAREST, FARTHER = 50, 130
PROBES = 400


class Surroundings:
    """The nearest `samples` and some farther ones, and `probes` among them. They cover a `share` of the map."""

    def __init__(self, xy: np.ndarray, scales: Scales, centre: int) -> None:
        distance, even = lag_length(*(xy - xy[centre]).T), scales.up_to(0)
        nearest = np.argsort(distance, kind="stable")[: NEAREST if len(xy) > NEAREST + FARTHER else None]
        self.samples = np.union1d(nearest, even[np.argsort(distance[even], kind="stable")[:FARTHER]])
        self.share = min(FARTHER / len(even), 1.0)
        points = xy[self.samples]
        # A lattice that never repeats a row or a column.
        lattice = (np.arange(PROBES)[:, None] + 0.5) * [1 / PROBES, (5**0.5 - 1) / 2] % 1
        probes = points.min(axis=0) + np.ptp(points, axis=0) * lattice
        off = point_tree(points).query(probes)[0]
        self.probes = probes = probes[off <= max(3 * scales.gap, np.percentile(off, 10))]
        self._lags = np.vstack([points, probes]).T[:, None, :] - points.T[:, :, None]

    def gamma(self, model: Model) -> np.ndarray:
        """A row a sample; a column a sample, and then a probe."""
        return gamma_of_lag(model, *self._lags)

    def weights(self, gamma: np.ndarray) -> np.ndarray:
        """Of ordinary kriging, a column a probe."""
        count, unit = len(gamma), gamma.max()
        matrix = np.ones((count + 1, gamma.shape[1] + 1))
        matrix[1:, 1:], matrix[0, 0] = gamma / unit, 0.0
        matrix[range(1, count + 1), range(1, count + 1)] = -1e-11
        factors = scipy.linalg.lu_factor(matrix[:, : count + 1])
        return scipy.linalg.lu_solve(factors, matrix[:, count + 1 :])[1:]

    def variance(self, weights: np.ndarray, gamma: np.ndarray) -> np.ndarray:
        """The error variance of any weights at each probe, if the variogram is `gamma`."""
        between, to_probes = gamma[:, : len(gamma)], gamma[:, len(gamma) :]
        return np.maximum((weights * (2 * to_probes - between @ weights)).sum(axis=0), 1e-12 * gamma.max())
