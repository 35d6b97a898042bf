"""The throws of a system's faults, estimated once for the whole map.

Kriging under the covariance C + τGGᵀ is kriging the restored values, z − G·â, under C, and adding g·â back. The
variance gains that of d·a, where d is what kriging the columns of G leaves of g at the target.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.drift import block_average
from ...data.geometry import diameter
from ...faults.throws import Throws
from ...runtime.blas import product, single_threaded
from ...runtime.linalg import express
from ...runtime.parallel import chunks
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ...runtime.triangular import SingularSystem
from ..dense import EXACT_UP_TO, DenseSolver
from ..system import System, Targets
from .choice import BESIDE, DRAWN_WITHIN, ThrowSamples
from .posterior import ThrowPosterior, posterior_of

# A sample that looks wrong is cleared if the throws explain it within this many standard deviations.
EXPLAINED = 4.0
# The deviance that a well on the wrong side of a trace costs.
MISPLACED = 4.0
NUMBERS_A_BATCH = 1 << 21


class ThrowEstimate:
    """`used` are the samples that the throws come from, and `outliers` the wells that no throw explains.
    `misplaced` wells lie beside a trace, and have the values of its other side.

    `offsets` is each sample's estimated displacement, and `doubt` the variance of those that lie on a fault.
    """

    def __init__(self, system: System, samples: ThrowSamples, progress: Progress) -> None:
        self.throws = throws = samples.throws
        chosen, held_out, on_faults = samples.chosen, samples.held_out, samples.on_faults
        with single_threaded():
            self._estimate(system, samples, np.setdiff1d(chosen, held_out), progress)
            # Before any sample is judged by the model, so that models can be compared.
            self.deviance = self.posterior.deviance + self._dense().log_determinant()
            unexplained, self.misplaced = self._judge(system, held_out, samples.surfaces_at(held_out), progress)
            self.outliers = np.intersect1d(unexplained, samples.suspects)
            if len(self.outliers) + len(self.misplaced) < len(held_out):
                self._estimate(system, samples, np.setdiff1d(chosen, np.r_[self.outliers, self.misplaced]), progress)
            self.offsets, self.doubt = np.zeros((2, len(system)))
            self.offsets[chosen] = samples.surfaces @ self.posterior.mean
        others = np.setdiff1d(np.flatnonzero(system.variable == 0), chosen)
        for batch in (others[part] for part in chunks(len(others), 65_536)):
            self.offsets[batch] = throws.surfaces(system.xy[batch], self.at_knots[:, :1], progress)[:, 0]
        self.doubt[on_faults] = throws.doubt(system.xy[on_faults], self.at_knots, progress, wells=True)
        self.doubt[self.misplaced] = (throws.crossing(system.xy[self.misplaced], self.at_knots)[1] ** 2).sum(axis=1)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_solver": None if len(self.used) > EXACT_UP_TO else self._solver}

    def _estimate(self, system: System, samples: ThrowSamples, used: np.ndarray, progress: Progress) -> None:
        self.used, some, surfaces = used, system.take(used), samples.surfaces_at(used)
        some = replace(some, values=np.c_[some.values[:, 0], surfaces], simple_columns=0)
        try:
            solver = DenseSolver(some, progress)
        except SingularSystem as failure:
            raise SingularSystem(int(used[failure.index])) from None
        rest, freedom = solver.without_drift(), len(some) - some.drift.shape[1]
        spreads = _spread(system, self.throws), float(some.values[some.variable == 0, 0].std()) or 1e-100
        found = posterior_of(rest[:, 0], rest[:, 1:], freedom, *spreads, samples.given)
        self.posterior: ThrowPosterior = found
        # The first column is the estimate, and the others its independent errors.
        terms = np.c_[found.mean, found.root]
        self.at_knots = product(self.throws.modes, terms)
        columns = product(surfaces, terms)
        columns[:, 0] = some.values[:, 0] - columns[:, 0]
        self._solver: DenseSolver | None = solver.with_values(columns)
        self._restored = self._solver.system

    def _dense(self) -> DenseSolver:
        if self._solver is None:
            self._solver = DenseSolver(self._restored, DEFAULT_PROGRESS)
        return self._solver

    def _judge(
        self, system: System, wells: np.ndarray, surfaces: np.ndarray, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of wells that were not used, with the terms' `surfaces` there: the outliers, and those across a fault."""
        if not len(wells):
            return wells, wells
        suspects = system.take(wells)
        restored = self._dense().solve(Targets(suspects.xy, suspects.drift, suspects.covariance), progress)
        unexplained = product(surfaces, self.posterior.root) - np.nan_to_num(restored.estimates[:, 1:])
        variance = (unexplained**2).sum(axis=1) + self.throws.doubt(suspects.xy, self.at_knots, progress)
        errors = suspects.values[:, 0] - restored.estimates[:, 0] - surfaces @ self.posterior.mean
        # A fault that no other well has measured may throw as much as the largest that they have.
        found, largest = self.posterior, float(np.abs(self.at_knots[:, 0]).max())
        of_model = found.scale * (restored.variance + suspects.noise)
        expected = of_model + variance * max(found.throw_scale, largest**2 / 2 / found.variance)
        gain, left = self._on_the_other_side(suspects.xy, errors, of_model + variance * found.throw_scale)
        misplaced = (gain > 0) & (left <= EXPLAINED**2)
        return wells[(errors**2 > EXPLAINED**2 * expected) & ~misplaced], wells[misplaced]

    def _on_the_other_side(
        self, xy: np.ndarray, errors: np.ndarray, variance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The deviance saved if each well lay on or across the nearest fault, less its price; and what then remains."""
        distance, steps = self.throws.crossing(xy, self.at_knots[:, :1])
        step, variance = steps[:, 0], np.maximum(variance, 1e-200)
        left = (errors - np.clip(errors, np.minimum(step, step / 3), np.maximum(step, step / 3))) ** 2 / variance
        distance /= DRAWN_WITHIN * self.throws.faults.size
        return np.where(distance < BESIDE, errors**2 / variance - left - MISPLACED - distance**2, -1.0), left

    def at(self, targets: Targets, with_variance: bool, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        """What the throws add to each target's estimate, and to its variance."""
        offset, variance = np.zeros((2, len(targets)))
        for batch in chunks(len(targets), NUMBERS_A_BATCH // (self.at_knots.shape[1] if with_variance else 1)):
            some = targets.take(batch)
            if not with_variance:
                offset[batch] = self._surfaces(some, self.at_knots[:, :1], progress)[:, 0]
                continue
            offset[batch], unexplained = self._unexplained(some, progress)
            variance[batch] = np.einsum("tk,tk->t", unexplained, unexplained) + self._doubt_at(some, progress)
        return offset, variance

    def without(
        self, targets: Targets, without: Sequence[np.ndarray], progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """The same, if each target's set of samples had no say in the throws either."""
        offset, unexplained = self._unexplained(targets, progress)
        variance, solver = self._doubt_at(targets, progress), self._dense()
        place = np.full(max(int(self.used.max()), *(int(one.max()) for one in without)) + 1, -1)
        place[self.used] = np.arange(len(self.used))
        precision, dual = solver.precision(progress), solver.dual_without_drift()
        of_drift = solver.dual[:, : len(solver.drift.r)]
        wanted = express(solver.drift.r, targets.drift.T)[0]
        for target, samples in enumerate(without):
            progress.check()
            gone, rest = place[samples][place[samples] >= 0], unexplained[target]
            if len(gone):
                own = targets.take(slice(target, target + 1))
                right = own.covariances(solver.system, None, own.xy, solver.near, progress)[:, 0]
                weights = precision[gone] @ right + of_drift[gone] @ wanted[:, target]
                held, lost = precision[gone[:, None], gone], dual[gone, 1:]
                held += np.diag(1e-11 * held.diagonal() + 1e-100)
                with suppress(np.linalg.LinAlgError):
                    rest = rest + lost.T @ np.linalg.solve(held, weights)
                    gain = np.linalg.solve(held - product(lost, lost.T), lost @ rest)
                    offset[target] -= gain @ dual[gone, 0]
                    variance[target] += max(gain @ (lost @ rest), 0.0)
            variance[target] += rest @ rest
        return offset, variance

    def left_out(self, samples: np.ndarray, targets: Targets, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        """As `without`, for each of these samples at its own place, in closed form."""
        is_used, solver = np.isin(samples, self.used), self._dense()
        offset, variance = self.at(targets, False, progress)
        variance[~is_used] = self.at(targets.take(np.flatnonzero(~is_used)), True, progress)[1]
        gone = np.searchsorted(self.used, samples[is_used])
        dual, held = solver.dual_without_drift()[gone], np.maximum(solver.own_precisions()[gone], 1e-100)
        lost = np.einsum("sk,sk->s", dual[:, 1:], dual[:, 1:])
        gain = lost / held / np.maximum(held - lost, 1e-12 * held)
        offset[is_used] -= gain * dual[:, 0]
        variance[is_used] = gain
        return offset, variance

    def _surfaces(self, targets: Targets, at_knots: np.ndarray, progress: Progress) -> np.ndarray:
        if not targets.with_throws:
            return np.zeros((len(targets), at_knots.shape[1]))
        return block_average(
            lambda xy: self.throws.surfaces(xy, at_knots, progress), targets.xy, targets.block, progress
        )

    def _unexplained(self, targets: Targets, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        surfaces = self._surfaces(targets, self.at_knots, progress)
        kriged = self._dense().estimates(replace(targets, local_samples=None), progress)
        kriged[:, 0] = 0.0
        surfaces -= kriged
        return surfaces[:, 0], surfaces[:, 1:]

    def _doubt_at(self, targets: Targets, progress: Progress) -> np.ndarray:
        if not targets.with_throws or self.throws.faults._walls is None:
            return np.zeros(len(targets))
        return self.throws.doubt(targets.xy, self.at_knots, progress)


def _spread(system: System, throws: Throws) -> float:
    """The model's variogram over a quarter of the map, averaged over directions."""
    lags = max(diameter(system.xy), throws.faults.size / 2) / 4 * np.exp(1j * np.arange(8) * np.pi / 8)
    covariance = system.covariance.between(np.r_[0, lags.real], np.r_[0, lags.imag])
    return max(float(covariance[0] - covariance[1:].mean()), 1e-100)
