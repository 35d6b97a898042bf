"""The solver for one set of samples and many targets: factorise once, then BLAS-3 products.

Large products go through `scipy.linalg.blas`, because NumPy may have no BLAS on Windows.
"""

from __future__ import annotations

import numpy as np

from ..lazy import scipy
from ..linalg import SINGULAR, orthonormalise
from ..parallel import chunks
from ..progress import Progress
from .system import Solution, Status, System, Targets, combine

# The factor takes 8n² bytes, and its one LAPACK call cannot be cancelled.
MOST_SAMPLES = 5000
# Covariances are computed in pieces that stay in the cache, and multiplied in pieces that keep BLAS busy.
CACHED_PAIRS = 32_768
TARGETS_A_PRODUCT = 512


class SingularSystem(Exception):
    """The model makes the sample at `index` a function of the others, to within rounding."""

    def __init__(self, index: int) -> None:
        super().__init__(index)
        self.index = index


class DenseSolver:
    def __init__(self, system: System, progress: Progress) -> None:
        self.system = system
        self._inverse_factor, self._precision = _invert(system, progress)
        whitened = scipy.linalg.blas.dtrmm(1.0, self._inverse_factor, np.hstack([system.drift, system.values]), lower=1)
        terms = system.drift.shape[1]
        basis = orthonormalise(whitened.T[:terms, :, None])
        self._r = basis.r
        whitened[:, :terms] = basis.q[:, :, 0].T
        self._drift_values = (whitened[:, :terms].T @ whitened[:, terms:])[:, :, None]
        self._dual = scipy.linalg.blas.dtrmm(1.0, self._inverse_factor, whitened, lower=1, trans_a=1)

    def solve(self, targets: Targets, progress: Progress, *, with_variance: bool = True) -> Solution:
        """Without the variance a target costs n operations instead of n²."""
        count = len(self.system)
        samples, indices = np.arange(count), np.arange(len(targets))[:, None]
        projections = np.empty((self._dual.shape[1], len(targets)))
        explained = np.full(len(targets), np.nan)
        buffer = np.empty((min(TARGETS_A_PRODUCT, len(targets)), count))
        for batch in chunks(len(targets), TARGETS_A_PRODUCT):
            covariances = buffer[: batch.stop - batch.start]
            for piece in chunks(len(covariances), CACHED_PAIRS // count):
                progress.check()
                covariances[piece] = targets.to_samples(self.system, indices[batch][piece], samples)
            projections[:, batch] = scipy.linalg.blas.dgemm(1.0, self._dual, covariances.T, trans_a=1)
            if with_variance:
                whitened = scipy.linalg.blas.dtrmm(1.0, self._inverse_factor, covariances.T, lower=1, overwrite_b=1).T
                explained[batch] = np.einsum("ts,ts->t", whitened, whitened)
        return combine(targets, self._r, self._drift_values, projections, targets.own_variance() - explained)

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


def _invert(system: System, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """L⁻¹, and the diagonal of C⁻¹."""
    samples = np.arange(len(system))
    matrix = np.zeros((len(system), len(system)), order="F")
    for columns in chunks(len(system), CACHED_PAIRS // len(system)):
        progress.check()
        matrix[columns.start :, columns] = system.between(samples[columns, None], samples[columns.start :]).T
    matrix[samples, samples] += system.noise
    variances = matrix.diagonal().copy()

    factor, failed_at = scipy.linalg.lapack.dpotrf(matrix, lower=1, overwrite_a=1)
    if failed_at:
        raise SingularSystem(failed_at - 1)
    progress.check()
    inverse = scipy.linalg.lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
    precision = np.einsum("ij,ij->j", inverse, inverse)
    if not (precision * variances).max() * SINGULAR < 1:
        raise SingularSystem(int((precision * variances).argmax()))
    return inverse, precision
