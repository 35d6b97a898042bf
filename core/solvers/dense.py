"""The solver for one set of samples and many targets: factorise once, then BLAS-3 products."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import nullcontext

import numpy as np

from ..data.geometry import compact_groups
from ..runtime.blas import product, single_threaded
from ..runtime.lazy import scipy
from ..runtime.linalg import SINGULAR, orthonormalise
from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from ..runtime.triangular import SingularSystem, cholesky, invert_lower, lower_gram
from .local_samples import add_local_samples, right_sides, targets_a_batch
from .system import Solution, Status, System, Targets, combine

# The factor takes 8n² bytes, and each cell's variance n² operations.
MOST_SAMPLES = 5000
# Below this many samples, OpenBLAS's threads spend longer waiting for each other than they save.
WORTH_BLAS_THREADS = 1500
# Covariances are computed in pieces that stay in the cache, and multiplied in pieces that keep BLAS busy.
CACHED_PAIRS = 65_536
TARGETS_A_PRODUCT = 1024
PAIRS_A_PRODUCT = 1 << 20
# The triangular product is made of this many rectangular ones, which skip most of its zeros.
PANELS = 6
# Up to this ratio of a sample's variance to its variance given the others, C⁻¹ itself is accurate enough to use.
WELL_CONDITIONED = 1e5


class DenseSolver:
    def __init__(self, system: System, progress: Progress) -> None:
        self.system = system
        with single_threaded() if len(system) < WORTH_BLAS_THREADS else nullcontext():
            self._factorise(system, progress)

    def _factorise(self, system: System, progress: Progress) -> None:
        self._inverse_factor, self._precision = _invert(system, progress)
        whitened = scipy.linalg.blas.dtrmm(1.0, self._inverse_factor, np.hstack([system.drift, system.values]), lower=1)
        self._whitened = whitened.T[:, :, None].copy()
        terms = system.drift.shape[1]
        basis = orthonormalise(whitened.T[:terms, :, None])
        self._r = basis.r
        whitened[:, :terms] = basis.q[:, :, 0].T
        self._drift_values = (whitened[:, :terms].T @ whitened[:, terms:])[:, :, None]
        self._dual = scipy.linalg.blas.dtrmm(1.0, self._inverse_factor, whitened, lower=1, trans_a=1)
        self._inverse = None
        variances = system.between(*[np.arange(len(system))] * 2) + system.noise
        if system.covariance.reach < math.inf and (self._precision * variances).max() < WELL_CONDITIONED:
            progress.check()
            # One triangle with its off-diagonal doubled has the quadratic form of the whole matrix.
            self._inverse = lower_gram(self._inverse_factor, progress).T
            self._inverse *= 2
            np.fill_diagonal(self._inverse, self._precision)

    def solve(self, targets: Targets, progress: Progress, *, with_variance: bool = True) -> Solution:
        """Without the variance a target costs n operations instead of n²."""
        if targets.local_samples is not None:
            return self.solve_with_local_samples(targets, progress)
        projections = np.empty((self._dual.shape[1], len(targets)))
        explained = np.full(len(targets), np.nan)
        size = min(TARGETS_A_PRODUCT, PAIRS_A_PRODUCT // len(self.system))
        for group in compact_groups(targets.xy, size) if len(targets) else ():
            samples = self._in_reach(targets, group)
            covariances = np.empty((len(samples), len(group)))
            for piece in chunks(len(samples), CACHED_PAIRS // len(group)):
                progress.check()
                covariances[piece] = targets.to_samples(self.system, group, samples[piece, None], progress)
            projections[:, group] = product(self._dual[samples].T, covariances)
            if with_variance:
                explained[group] = self._explained(samples, covariances, progress)
        return combine(
            self.system, targets, self._r, self._drift_values, projections, targets.own_variance() - explained
        )

    def solve_with_local_samples(
        self, targets: Targets, progress: Progress, without: np.ndarray | None = None
    ) -> Solution:
        """`without` gives each target a sample to pass over."""
        count = len(self.system)
        solution = Solution.empty(len(targets), self.system.values.shape[1], Status.MASKED)
        size = min(targets_a_batch(count, targets), TARGETS_A_PRODUCT)
        for batch in compact_groups(targets.xy, size) if len(targets) else ():
            some, near = targets.take(batch), np.arange(count)
            if without is None and not len(self._r):
                near = self._in_reach(targets, batch)
            right = right_sides(self.system, some, near, progress)
            columns = right.reshape(len(near), right.shape[1] * len(batch))
            if len(near) < count:
                right, whitened = self._whiten_within(near, columns, right.shape)
            else:
                right, whitened = np.vstack(list(self._whiten(columns, progress))).reshape(right.shape), self._whitened
            if without is not None:
                # Leaving a sample out removes one direction from every whitened vector.
                gone = self._inverse_factor[:, without[batch]] / np.sqrt(self._precision[without[batch]])
                right -= gone[:, None] * np.einsum("kt,kmt->mt", gone, right)
                whitened = whitened - gone * (whitened[:, :, 0] @ gone)[:, None]
                # What rounding leaves of a drift column that only this sample had must not pass for one.
                whitened *= np.abs(whitened).max(axis=1, keepdims=True) > 1e-9 * np.abs(self._whitened).max(
                    axis=1, keepdims=True
                )
            solution.put(batch, add_local_samples(self.system, some, whitened, right[:, 0], right[:, 1:], progress))
        return solution

    def _whiten(self, covariances: np.ndarray, progress: Progress) -> Iterator[np.ndarray]:
        """L⁻¹ times the columns, a panel of rows at a time."""
        for rows in chunks(len(covariances), max(math.ceil(len(covariances) / PANELS), 48)):
            progress.check()
            yield product(self._inverse_factor[rows, : rows.stop], covariances[: rows.stop])

    def _whiten_within(
        self, near: np.ndarray, columns: np.ndarray, shape: tuple[int, ...]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Shorter vectors with the inner products of the whitened columns and values, if 0 outside `near`."""
        upper = self._inverse[near[:, None], near] if self._inverse is not None else np.empty((0, 0))
        factor = np.linalg.cholesky((upper + upper.T) / 2)
        return product(factor.T, columns).reshape(shape), np.linalg.solve(factor, self._dual[near]).T[:, :, None]

    def _in_reach(self, targets: Targets, group: np.ndarray) -> np.ndarray:
        """Under a spherical model most samples have no covariance with a small group of targets, and drop out."""
        samples = np.arange(len(self.system))
        if self._inverse is None:
            return samples
        margin = 0.0 if targets.block is None else np.abs(targets.block).max()
        if targets.local_samples is not None:
            margin = max(margin, np.abs(targets.local_samples.take(group).offsets).max())
        gaps = [
            np.maximum(np.maximum(own.min() - axis, axis - own.max()) - margin, 0.0)
            for own, axis in zip(targets.xy[group].T, self.system.xy.T)
        ]
        near = samples[np.hypot(*gaps) <= self.system.covariance.reach]
        return near if len(near) < 0.7 * len(samples) else samples

    def _explained(self, samples: np.ndarray, covariances: np.ndarray, progress: Progress) -> np.ndarray:
        """cᵀC⁻¹c for each target."""
        if self._inverse is not None and len(samples) < len(self.system):
            return np.einsum("st,st->t", product(self._inverse[samples[:, None], samples], covariances), covariances)
        total = np.zeros(covariances.shape[1])
        for whitened in self._whiten(covariances, progress):
            total += np.einsum("st,st->t", whitened, whitened)
        return total

    def leave_one_out(self) -> Solution:
        """Each sample from all the others, by the diagonal of the system's inverse."""
        terms = len(self._r)
        dual_drift = self._dual[:, :terms]
        precision = self._precision - (dual_drift * dual_drift).sum(axis=1)
        needed_by_drift = precision < 1e-10 * self._precision
        precision[needed_by_drift] = 1.0
        errors = (self._dual[:, terms:] - dual_drift @ self._drift_values[:, :, 0]) / precision[:, None]
        variance = np.maximum(1.0 / precision - self.system.noise, 0.0)
        solution = Solution(self.system.values - errors, variance, np.zeros(len(variance), np.uint8))
        solution.fail(needed_by_drift, Status.DRIFT_UNKNOWN)
        return solution


def kriged_drift(system: System, progress: Progress) -> np.ndarray:
    """The coefficient of each column of the drift: for a constant, the kriged mean."""
    terms = system.drift.shape[1]
    anywhere = Targets(np.tile(system.xy[0], (terms, 1)), np.eye(terms), system.covariance.nothing())
    return DenseSolver(system, progress).solve(anywhere, progress).estimates[:, 0]


def _invert(system: System, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """L⁻¹, and the diagonal of C⁻¹."""
    samples = np.arange(len(system))
    matrix = np.zeros((len(system), len(system)), order="F")
    for columns in chunks(len(system), CACHED_PAIRS // len(system)):
        progress.check()
        matrix[columns.start :, columns] = system.between(samples[columns, None], samples[columns.start :]).T
    matrix[samples, samples] += system.noise
    variances = matrix.diagonal().copy()

    inverse = invert_lower(cholesky(matrix, progress), progress)
    precision = np.einsum("ij,ij->j", inverse, inverse)
    if not (precision * variances).max() * SINGULAR < 1:
        raise SingularSystem(int((precision * variances).argmax()))
    return inverse, precision
