"""Kriging under a covariance that is scaled by maps, of several variables at once, with priors on the drift.

A prior is one more sample, which measures its coefficient with an error. So the system is never short of samples.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..models.covariance import Covariance
from ..models.scaled import OF_THROWS, ScaledCovariance, ScaledPoints
from ..runtime.blas import product
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from ..runtime.triangular import cholesky, invert_lower
from .chebyshev import Nodes
from .dense import DenseSolver
from .system import System

# With up to this many samples or targets, nothing is interpolated or passed over.
FEW_SAMPLES, FEW_TARGETS = 120, 200
NODES_A_SIDE, PROBES_A_SIDE = 9, 5
# Past this many samples, the exact variance costs too much even as a check. Groups then shrink to hold that many.
MANY_SAMPLES, MOST_WITHIN, FEW_VARIABLES = 700, 80, 4
# A group's variance comes from this many nearby samples of each variable, or of ever more, until it is
# within this share of the exact one at the group's corners and middle.
NEAREST, VARIANCE_TOLERANCE = 12, 0.03


class DualWeights(NamedTuple):
    """Dual kriging: the weight of each sample's covariance, and the drift's coefficients. A column a case."""

    samples: np.ndarray
    coefficients: np.ndarray


class _WithPriors(System):
    """The samples, and then the priors of the `free` coefficients, which count in their standard deviations."""

    def __init__(
        self,
        covariance: ScaledCovariance,
        samples: ScaledPoints,
        values: np.ndarray,
        noise: np.ndarray,
        prior: tuple[np.ndarray, np.ndarray],
    ) -> None:
        mean, spread = prior
        self.free = free = np.flatnonzero(spread > 0)
        nowhere: dict[str, Any] = {name: np.zeros((len(free), *one.shape[1:])) for name, one in samples.arrays.items()}
        self._scaled, self._points = covariance, samples.joined(ScaledPoints(**nowhere))
        super().__init__(
            Covariance(covariance.structures, np.ones((len(covariance.structures), 1, 1)), 0.0),
            self._points.xy,
            np.zeros(len(values) + len(free), dtype=np.intp),
            np.r_[values - samples.trend, mean[free] / spread[free]][:, None],
            np.vstack([samples.drift[:, free] * spread[free], np.eye(len(free))]),
            np.r_[noise, np.ones(len(free))],
        )

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """For a column of samples with a row of them, or for each with itself."""
        if first.ndim == 1:
            return self._scaled.variance(self._points.take(first))
        return self._scaled.between(self._points.take(first[:, 0]), self._points.take(second))


class ScaledSolver:
    """From the `values` at the `samples`, whose errors have the variance `noise`. `variable` numbers each one's.

    The `prior` is the mean and the standard deviation of each coefficient of the drift.
    """

    def __init__(
        self,
        covariance: ScaledCovariance,
        samples: ScaledPoints,
        variable: np.ndarray,
        values: np.ndarray,
        noise: np.ndarray,
        prior: tuple[np.ndarray, np.ndarray],
        progress: Progress,
    ) -> None:
        self.covariance, self.samples, self.variable, self.count = covariance, samples, variable, len(values)
        self.system = _WithPriors(covariance, samples, values, noise, prior)
        self._dense, self.free = DenseSolver(self.system, progress), self.system.free
        self._prior_root = np.diag(prior[1])[:, self.free]
        inverse_r = scipy.linalg.solve_triangular(self._dense.drift.r[:, :, 0], np.eye(len(self.free)))
        # The covariance of the coefficients' errors is this times its transpose.
        self.coefficient_root = self._prior_root @ inverse_r
        self.fitted = self.weights(self.system.values)

    def weights(self, values: np.ndarray) -> DualWeights:
        """For other `values[row of the system, case]`."""
        inverse, of_drift = self._dense.inverse_factor, self._dense.dual[:, : len(self.free)]
        projected = product(of_drift.T, values)
        dual = product(inverse.T, product(inverse, values)) - product(of_drift, projected)
        return DualWeights(dual[: self.count], self.coefficient_root @ projected)

    def precision(self, progress: Progress) -> np.ndarray:
        """The inverse covariance of the samples, with the drift's coefficients unknown."""
        return np.ascontiguousarray(self._dense.precision(progress)[: self.count, : self.count])

    def _fields(self, targets: ScaledPoints, weights: DualWeights) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For targets that lie together: the fields that bear on them, and their estimates as [field, case, target]."""
        xy, covariance, cases = targets.xy, self.covariance, weights.samples.shape[1]
        near = np.ones(self.count, dtype=bool)
        if self.count > FEW_SAMPLES and len(xy) > FEW_TARGETS and np.ptp(xy, axis=0).all():
            # Across the group, the correlation with a distant sample is a smooth function.
            half = np.ptp(xy, axis=0) / 2
            nodes = Nodes(xy.min(axis=0) + half, np.diag(half), NODES_A_SIDE)
            ratio = max(one.range / (one.minor or one.range) for one in covariance.structures)
            near = np.hypot(*(self.samples.xy - nodes.centre).T) < (1 + ratio) * np.hypot(*half)
            lagrange, at_nodes = nodes.lagrange(xy), nodes.xy()
        for structure, own in covariance.bearing_on(targets):
            scaled = (self.samples.loadings[:, own] * covariance.deviations[own] ** 2).T
            rows = (scaled[:, None] * weights.samples.T).reshape(len(scaled) * cases, self.count)
            if structure == OF_THROWS:
                value = product(product(rows, self.samples.throws), targets.throws.T)
            else:
                value = product(rows[:, near], covariance.correlation(structure, self.samples.xy[near], targets))
                far = ~near & covariance.in_reach(structure, self.samples.xy, xy)
                if far.any():
                    of_nodes = covariance.correlation(structure, self.samples.xy[far], targets, at_nodes)
                    value += product(product(rows[:, far], of_nodes), lagrange)
            yield own, value.reshape(-1, cases, len(xy))

    def estimates(
        self, targets: ScaledPoints, weights: DualWeights | None = None, added: np.ndarray | None = None
    ) -> np.ndarray:
        """[..., target, case], with `added[field, case, target]` in the fields."""
        weights = weights or self.fitted
        found = targets.trend[..., None] + targets.drift @ weights.coefficients
        loadings = targets.distinct_loadings
        loadings = loadings.reshape(-1, *loadings.shape[-2:]).swapaxes(0, 1)
        for own, fields in self._fields(targets, weights):
            fields = np.ascontiguousarray((fields if added is None else fields + added[own]).transpose(2, 0, 1))
            found += np.matmul(np.ascontiguousarray(loadings[..., own]), fields).swapaxes(0, 1).reshape(found.shape)
        return found

    def error_covariance(self, targets: ScaledPoints) -> np.ndarray:
        """For one variable at each target."""
        whitened, shortfall = self._errors(targets, slice(None), self._dense.inverse_factor[: self.count, : self.count])
        own = self.covariance.between(targets, targets)
        return own - product(whitened.T, whitened) + product(shortfall, shortfall.T)

    def variance(self, targets: ScaledPoints, progress: Progress) -> np.ndarray:
        """[variable, target], for targets that lie together."""
        if self.count > MANY_SAMPLES and len(targets.xy) > NEAREST:
            return self._nearby_variance(targets, progress)
        whole = self._dense.inverse_factor[: self.count, : self.count]
        if self.count > FEW_SAMPLES and len(targets.xy) > FEW_TARGETS:
            centre = targets.xy.mean(axis=0)
            offsets = targets.xy - centre
            corners = np.argmax(offsets @ [[1, 1, -1, -1], [1, -1, 1, -1]], axis=0)
            probes = targets.take(np.r_[corners, np.hypot(*offsets.T).argmin()])
            exact = self._variance(probes, slice(None), whole)
            rank = self._ranks(centre, float(np.hypot(*offsets.T).max()))
            for turn in range(16):
                rows = np.flatnonzero(rank < NEAREST * 1.5**turn)
                if len(rows) > 0.7 * self.count:
                    break
                inverse = self._inverse_factor_of(rows, progress)
                allowed = VARIANCE_TOLERANCE * exact + 1e-10 * self.covariance.variance(probes)
                if (np.abs(self._variance(probes, rows, inverse) - exact) <= allowed).all():
                    return self._variance(targets, rows, inverse)
        return self._variance(targets, slice(None), whole)

    def _nearby_variance(self, targets: ScaledPoints, progress: Progress) -> np.ndarray:
        """As if there were only the nearby samples and a thinned few of the rest, which is a little too large."""
        progress.check()
        centre = targets.xy.mean(axis=0)
        rank = self._ranks(centre, float(np.hypot(*(targets.xy - centre).T).max()))
        if (rank == 0).sum() > MOST_WITHIN and len(targets.xy) > FEW_TARGETS // 4:
            variance = np.empty(targets.trend.shape)
            for half in np.array_split(
                np.argsort(targets.xy[:, np.ptp(targets.xy, axis=0).argmax()], kind="stable"), 2
            ):
                variance[..., half] = self._nearby_variance(targets.take(half), progress)
            return variance
        # The many variables of a tall stack tell much the same, so each needs fewer samples.
        rows = np.flatnonzero(rank < NEAREST * np.clip(FEW_VARIABLES / len(np.unique(self.variable)), 0.5, 1))
        inverse = self._inverse_factor_of(rows, progress)
        drift = product(inverse, self.samples.drift[rows] @ self._prior_root)
        normal = np.eye(len(self.free)) + product(drift.T, drift)
        root = self._prior_root @ invert_lower(cholesky(normal.T, progress), progress).T
        variance = self._variance(targets, rows, inverse, root)
        return (
            variance if (rank == 0).any() or len(targets.xy) < FEW_TARGETS else self._exact_at_probes(targets, variance)
        )

    def _exact_at_probes(self, targets: ScaledPoints, variance: np.ndarray) -> np.ndarray:
        """Far from the samples many of them matter, and a thinned few would leave seams between the groups.

        So the `variance` is scaled to the exact one at a lattice of targets, and by interpolation between them.
        """
        along = (targets.xy - targets.xy.min(axis=0)) / np.maximum(np.ptp(targets.xy, axis=0), 1e-100)
        first, second = np.maximum(
            1 - np.abs((PROBES_A_SIDE - 1) * along.T[:, None] - np.arange(PROBES_A_SIDE)[:, None]), 0
        )
        weights = (first[:, None] * second).reshape(-1, len(along))
        probes, whole = weights.argmax(axis=1), self._dense.inverse_factor[: self.count, : self.count]
        exact = self._variance(targets.take(probes), slice(None), whole)
        return variance * (exact / np.maximum(variance[..., probes], 1e-100) @ weights)

    def _inverse_factor_of(self, rows: np.ndarray, progress: Progress) -> np.ndarray:
        some = self.samples.take(rows)
        matrix = self.covariance.between(some, some) + np.diag(self.system.noise[rows])
        return invert_lower(cholesky(matrix.T, progress), progress)

    def _ranks(self, centre: np.ndarray, radius: float) -> np.ndarray:
        """How soon each sample is wanted: those within the radius at once, then the nearest and ever fewer far ones."""
        distance, rank = np.hypot(*(self.samples.xy - centre).T), np.zeros(self.count)
        for variable in np.unique(self.variable):
            own = np.flatnonzero((self.variable == variable) & (distance > radius))
            place = np.arange(1, len(own) + 1)
            rank[own[np.argsort(distance[own], kind="stable")]] = place / np.sqrt(place & -place)
        return rank

    def _variance(
        self, targets: ScaledPoints, rows: np.ndarray | slice, inverse: np.ndarray, root: np.ndarray | None = None
    ) -> np.ndarray:
        whitened, shortfall = self._errors(targets, rows, inverse, root)
        explained = np.einsum("...st,...st->...t", whitened, whitened)
        return np.maximum(self.covariance.variance(targets) - explained + (shortfall**2).sum(axis=-1), 0.0)

    def _errors(
        self, targets: ScaledPoints, rows: np.ndarray | slice, inverse: np.ndarray, root: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The system's y and r, from these samples and the `inverse` of their factor, with another `root` if given."""
        samples, root = self.samples.take(rows), self.coefficient_root if root is None else root
        whitened, shortfall = self.covariance.between(samples, targets), targets.drift @ root
        drift = product(inverse, samples.drift @ root)
        for index in np.ndindex(whitened.shape[:-2]):
            whitened[index] = product(inverse, whitened[index])
            shortfall[index] -= product(whitened[index].T, drift)
        return whitened, shortfall
