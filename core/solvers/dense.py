"""The solver for one set of samples and many targets: factorise once, then BLAS-3 products."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from ..data.geometry import compact_groups, diameter
from ..runtime.blas import product, single_threaded
from ..runtime.lazy import scipy
from ..runtime.linalg import SINGULAR, express, orthonormalise
from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from ..runtime.triangular import SingularSystem, cholesky, gram_of_lower, invert_lower
from .far_field import inner_products, solve_in_boxes
from .leave_out import left_out_errors
from .local_samples import (
    Whiten,
    add_local_samples,
    add_to_one_system,
    most_targets,
    right_sides,
    solve_whitened,
    targets_a_batch,
)
from .system import CACHED_PAIRS, KrigedDrift, Solution, Status, System, Targets, combine

# The factor takes 8n² bytes, and each cell's variance n² operations.
MOST_SAMPLES = 5000
# Below this many samples, OpenBLAS's threads spend longer waiting for each other than they save.
WORTH_BLAS_THREADS = 1500
# Up to this many samples, none is interpolated, unless they and the targets are enough for boxes to pay.
EXACT_UP_TO, ENOUGH_SAMPLES, MANY_TARGETS = 500, 180, 4000
# Boxes pay for a model that ends at its range, if that spans this many groups of targets.
LONG_RANGE = 3.2
# Covariances are multiplied in pieces that keep BLAS busy.
TARGETS_A_PRODUCT = 1024
PAIRS_A_PRODUCT = 1 << 20
# The triangular product is made of this many rectangular ones, which skip most of its zeros.
PANELS, ROWS_A_PANEL = 6, 160
# Up to this ratio of a sample's variance to its variance given the others, C⁻¹ itself is accurate enough to use.
WELL_CONDITIONED = 1e5
# It doubles the memory.
LARGEST_INVERSE = 3500


class DenseSolver:
    """`inverse_factor` is L⁻¹. `dual` is L⁻ᵀ times Q and then the whitened values, a column each."""

    def __init__(self, system: System, progress: Progress) -> None:
        self.system, self.near = system, np.arange(len(system))
        with single_threaded() if len(system) < WORTH_BLAS_THREADS else nullcontext():
            self._factorise(system, progress)

    def _factorise(self, system: System, progress: Progress) -> None:
        self.inverse_factor, self._precision = _invert(system, progress)
        self._take_values(system)
        self._inverse = None
        variances = system.between(self.near, self.near) + system.noise
        compact = system.covariance.reach < math.inf and len(system) <= LARGEST_INVERSE
        if compact and (self._precision * variances).max() < WELL_CONDITIONED:
            self._inverse = gram_of_lower(self.inverse_factor, progress).T

    def _take_values(self, system: System) -> None:
        whitened = scipy.linalg.blas.dtrmm(1.0, self.inverse_factor, np.hstack([system.drift, system.values]), lower=1)
        known, terms = whitened.T.copy(), system.drift.shape[1]
        basis = orthonormalise(whitened.T[:terms, :, None])
        whitened[:, :terms] = basis.q[:, :, 0].T
        self.drift = KrigedDrift(basis.r, (whitened[:, :terms].T @ whitened[:, terms:])[:, :, None], known)
        self.dual = scipy.linalg.blas.dtrmm(1.0, self.inverse_factor, whitened, lower=1, trans_a=1)

    def with_values(self, values: np.ndarray) -> DenseSolver:
        """Other columns of values at the same samples, without a second factorisation."""
        other = copy(self)
        other.system = replace(self.system, values=values, simple_columns=0)
        other._take_values(other.system)
        return other

    def without_drift(self) -> np.ndarray:
        """L⁻¹ times the values, less their parts along the drift."""
        terms = len(self.drift.r)
        basis = orthonormalise(self.drift.whitened[:terms, :, None].copy()).q[:, :, 0]
        return self.drift.whitened[terms:].T - basis.T @ self.drift.values[:, :, 0]

    def log_determinant(self) -> float:
        """The part of −2 log restricted likelihood that the values do not enter."""
        lengths = np.abs(self.drift.r[:, :, 0].diagonal())
        return 2 * float(np.log(lengths[lengths > 0]).sum() - np.log(self.inverse_factor.diagonal()).sum())

    def precision(self, progress: Progress) -> np.ndarray:
        """P, the samples' block of the inverse of the whole system, drift included."""
        of_drift = self.dual[:, : len(self.drift.r)]
        inverse = gram_of_lower(self.inverse_factor, progress).T if self._inverse is None else self._inverse
        return inverse - of_drift @ of_drift.T

    def own_precisions(self) -> np.ndarray:
        """The diagonal of P."""
        return self._precision - (self.dual[:, : len(self.drift.r)] ** 2).sum(axis=1)

    def dual_without_drift(self) -> np.ndarray:
        """P times the values."""
        terms = len(self.drift.r)
        return self.dual[:, terms:] - self.dual[:, :terms] @ self.drift.values[:, :, 0]

    def estimates(self, targets: Targets, progress: Progress) -> np.ndarray:
        """[target, column], with no variance, and no word of targets that the drift rules out."""
        if self._needs_boxes(targets):
            return np.nan_to_num(self.solve(targets, progress, with_variance=False).estimates, copy=False)
        found, dual = np.empty((len(targets), self.system.values.shape[1])), self.dual_without_drift()
        of_drift = express(self.drift.r, targets.drift.T)[0]
        for group in self._groups(targets, PAIRS_A_PRODUCT // len(self.system)):
            samples = self._in_reach(targets, group)
            covariances = targets.covariances(self.system, None, targets.xy[group], samples, progress)
            terms, factors = (
                np.vstack([covariances, of_drift[:, group]]),
                np.vstack([dual[samples], self.drift.values[:, :, 0]]),
            )
            found[group] = product(terms.T, factors)
        return found

    def solve(self, targets: Targets, progress: Progress, *, with_variance: bool = True) -> Solution:
        """Without the variance a target costs n operations instead of n²."""
        if self._needs_boxes(targets):
            return solve_in_boxes(self, targets, progress, with_variance)
        return self.solve_directly(targets, progress, with_variance)

    def solve_directly(self, targets: Targets, progress: Progress, with_variance: bool) -> Solution:
        if targets.local_samples is not None:
            return self._solve_with_local_samples(targets, progress)
        projections = np.empty((self.dual.shape[1], len(targets)))
        explained = np.full(len(targets), np.nan)
        for group in self._groups(targets, PAIRS_A_PRODUCT // len(self.system)):
            samples = self._in_reach(targets, group)
            covariances = targets.covariances(self.system, None, targets.xy[group], samples, progress)
            projections[:, group] = product(self.dual[samples].T, covariances)
            if with_variance:
                explained[group] = self._explained(samples, covariances, progress)
        variance = targets.own_variance() - explained
        return combine(self.system, targets, self.drift.r, self.drift.values, projections, variance)

    def solve_without(self, targets: Targets, without: Sequence[np.ndarray], progress: Progress) -> Solution:
        """Each target passes over its samples in `without`, which removes their directions from whitened vectors."""
        solution = Solution.empty(len(targets), self.system.values.shape[1], Status.MASKED)
        known = self.drift.whitened.T
        for batch in chunks(len(targets), targets_a_batch(len(self.system), targets) // (1 + known.shape[1] // 2)):
            some = targets.take(batch)
            right, index = right_sides(some, partial(self._whitened_terms, some, progress))
            vectors = np.concatenate([np.broadcast_to(known.T, (len(some), *known.T.shape)), right[index]], axis=1)
            for own, gone in zip(vectors, without[batch]):
                progress.check()
                directions = self.inverse_factor[gone.min() :, gone]
                rest = own[:, gone.min() :]
                rest -= (directions @ np.linalg.solve(product(directions.T, directions), (rest @ directions).T)).T
            whitened, (to_target, *_), to_local = np.split(vectors.transpose(1, 2, 0), np.r_[0, 1] + known.shape[1])
            # What rounding leaves of a drift column that only these samples had must not pass for one.
            whitened *= np.abs(whitened).max(axis=1, keepdims=True) > 1e-9 * np.abs(known).max(axis=0)[:, None, None]
            if some.local_samples is None:
                solution.put(batch, solve_whitened(self.system, some, whitened, to_target))
            else:
                to_local = to_local.swapaxes(0, 1)
                solution.put(batch, add_local_samples(self.system, some, whitened, to_target, to_local, progress))
        return solution

    def terms(self, targets: Targets, variable: int | None, xy: np.ndarray, progress: Progress) -> np.ndarray:
        return targets.covariances(self.system, variable, xy, self.near, progress)

    def inner_products(self, columns: np.ndarray, rows: np.ndarray, progress: Progress) -> np.ndarray:
        if self._inverse is not None:
            used = np.union1d(np.flatnonzero(columns.any(axis=1)), rows)
            inverse, rows = self._inverse[used[:, None], used], np.searchsorted(used, rows)
            return inner_products(inverse, columns[used], rows)
        gram = np.zeros((columns.shape[1] + len(rows),) * 2)
        for panel, whitened in self._whiten(columns, progress):
            # Above its diagonal the factor is zero.
            both = np.hstack([whitened, self.inverse_factor[panel, rows[rows < panel.stop]]])
            gram[: both.shape[1], : both.shape[1]] += product(both.T, both)
        return gram

    def _solve_with_local_samples(self, targets: Targets, progress: Progress) -> Solution:
        solution = Solution.empty(len(targets), self.system.values.shape[1], Status.MASKED)
        for batch in self._groups(targets, min(PAIRS_A_PRODUCT // len(self.system), most_targets(targets))):
            some = targets.take(batch)
            near = self.near if len(self.drift.r) else self._in_reach(targets, batch)
            if len(near) < len(self.system):
                known, whiten = self._whiten_within(near, some, progress)
            else:
                known, whiten = self.drift.whitened, partial(self._whitened_terms, some, progress)
            solution.put(batch, add_to_one_system(self.system, some, known, whiten, progress))
        return solution

    def _needs_boxes(self, targets: Targets) -> bool:
        """A model that ends at its range lets the direct way pass over the samples beyond it, which may be quicker."""
        if len(self.system) <= EXACT_UP_TO:
            return len(targets) >= MANY_TARGETS and len(self.system) >= ENOUGH_SAMPLES and self._inverse is None
        if self._inverse is None or len(targets) < MANY_TARGETS or targets.local_samples is not None:
            return len(targets) > 0
        group_width = diameter(targets.xy) * math.sqrt(TARGETS_A_PRODUCT / len(targets))
        return self.system.covariance.reach > LONG_RANGE * group_width

    def _groups(self, targets: Targets, size: int) -> list[np.ndarray]:
        size = min(size, TARGETS_A_PRODUCT)
        if len(targets) and (self._inverse is not None or targets.local_samples is not None):
            return compact_groups(targets.xy, size)
        return [np.arange(part.start, part.stop) for part in chunks(len(targets), size)]

    def _whiten(self, covariances: np.ndarray, progress: Progress) -> Iterator[tuple[slice, np.ndarray]]:
        """L⁻¹ times the columns, a panel of rows at a time."""
        for rows in chunks(len(covariances), max(math.ceil(len(covariances) / PANELS), 48)):
            progress.check()
            yield rows, product(self.inverse_factor[rows, : rows.stop], covariances[: rows.stop])

    def _whitened_terms(self, targets: Targets, progress: Progress, variable: int | None, xy: np.ndarray) -> np.ndarray:
        return np.vstack([part for _, part in self._whiten(self.terms(targets, variable, xy, progress), progress)])

    def _whiten_within(self, near: np.ndarray, targets: Targets, progress: Progress) -> tuple[np.ndarray, Whiten]:
        """Shorter vectors with the inner products of the whitened values and right sides, if 0 outside `near`."""
        factor = np.linalg.cholesky(
            self._inverse[near[:, None], near] if self._inverse is not None else np.empty((0, 0))
        )

        def whiten(variable: int | None, xy: np.ndarray) -> np.ndarray:
            return product(factor.T, targets.covariances(self.system, variable, xy, near, progress))

        return np.linalg.solve(factor, self.dual[near]).T, whiten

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
        total = np.zeros(covariances.shape[1])
        if self._inverse is not None and len(samples) < len(self.system):
            # C⁻¹ is symmetric, so what lies left of the diagonal counts twice, and the rest is not needed.
            for rows in chunks(len(samples), ROWS_A_PANEL):
                panel = self._inverse[samples[rows, None], samples[: rows.stop]]
                panel[:, : rows.start] *= 2
                total += np.einsum("st,st->t", product(panel, covariances[: rows.stop]), covariances[rows])
            return total
        for _, whitened in self._whiten(covariances, progress):
            total += np.einsum("st,st->t", whitened, whitened)
        return total

    def leave_out(self, samples: np.ndarray, targets: Targets, progress: Progress) -> Solution:
        """Each of these samples from all the others, by the diagonal of the system's inverse. `targets` are at them."""
        if targets.local_samples is not None:
            return self.solve_without(targets, list(samples[:, None]), progress)
        precision = self.own_precisions()
        needed_by_drift = precision < 1e-10 * self._precision
        precision[needed_by_drift] = 1.0
        errors, of_errors = left_out_errors(precision[:, None, None], self.dual_without_drift()[:, None])
        variance = np.maximum(of_errors[:, 0, 0] - self.system.noise, 0.0)
        solution = Solution(self.system.values - errors[:, 0], variance, np.zeros(len(variance), np.uint8))
        solution.fail(needed_by_drift, Status.DRIFT_UNKNOWN)
        return solution.take(samples)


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
