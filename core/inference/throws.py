"""The throws of a system's faults, estimated once for the whole map.

The values are the model's field plus G·a, where G holds the surfaces of the throws' terms and a is Gaussian with a
variance τ. With the samples whitened and the drift taken out, that is a ridge regression, cheap to solve for every τ.

Kriging under the covariance C + τGGᵀ is kriging the restored values, z − G·â, under C, and adding g·â back. The
variance gains that of d·a, where d is what kriging the columns of G leaves of g at the target.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.geometry import diameter, point_tree
from ..data.samples import Samples
from ..data.scales import Scales
from ..faults.throws import GivenThrow, Throws, given_throws
from ..models.trend import Design, block_average
from ..runtime.blas import product, single_threaded
from ..runtime.errors import InputError
from ..runtime.lazy import scipy
from ..runtime.linalg import express
from ..runtime.parallel import chunks
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.triangular import SingularSystem
from ..solvers.dense import EXACT_UP_TO, DenseSolver
from ..solvers.system import System, Targets
from .outliers import gross_errors
from .priors import (
    BESIDE,
    CLEAR_SIDE,
    DRAWN_WITHIN,
    EXPLAINED,
    FEWEST_TO_JUDGE,
    GIVEN_WITHIN,
    LARGE_THROW,
    MISPLACED,
    USUAL_THROW,
)

NUMBERS_A_BATCH = 1 << 21

MOST_SAMPLES = 3000

SIZES = np.exp(np.arange(-6, 9, 0.05))
# They are said to overrule a given throw if they move it by this share of itself, or of the model's spread.
OVERRULED = 0.1


class ThrowEstimate:
    """`used` are the samples that the throws come from, and `outliers` the wells that no throw explains.
    `misplaced` wells lie beside a trace, and have the values of its other side.

    `offsets` is each sample's estimated displacement, and `side_variance` that of a sample on a fault.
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
            self.offsets, self.side_variance = np.zeros((2, len(system)))
            self.offsets[chosen] = samples.surfaces @ self.posterior.mean
        others = np.setdiff1d(np.flatnonzero(system.variable == 0), chosen)
        for batch in (others[part] for part in chunks(len(others), 65_536)):
            self.offsets[batch] = throws.surfaces(system.xy[batch], self.at_knots[:, :1], progress)[:, 0]
        self.side_variance[on_faults] = throws.side_variance(system.xy[on_faults], self.at_knots, progress, wells=True)
        self.side_variance[self.misplaced] = (throws.crossing(system.xy[self.misplaced], self.at_knots)[1] ** 2).sum(
            axis=1
        )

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
        variance = (unexplained**2).sum(axis=1) + self.throws.side_variance(suspects.xy, self.at_knots, progress)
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
            variance[batch] = np.einsum("tk,tk->t", unexplained, unexplained) + self._side_variance_at(some, progress)
        return offset, variance

    def without(
        self, targets: Targets, without: Sequence[np.ndarray], progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """The same, if each target's set of samples had no say in the throws either."""
        offset, unexplained = self._unexplained(targets, progress)
        variance, solver = self._side_variance_at(targets, progress), self._dense()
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

    def _side_variance_at(self, targets: Targets, progress: Progress) -> np.ndarray:
        if not targets.with_throws or self.throws.faults.walls is None:
            return np.zeros(len(targets))
        return self.throws.side_variance(targets.xy, self.at_knots, progress)


def _spread(system: System, throws: Throws) -> float:
    """The model's variogram over a quarter of the map, averaged over directions."""
    lags = max(diameter(system.xy), throws.faults.size / 2) / 4 * np.exp(1j * np.arange(8) * np.pi / 8)
    covariance = system.covariance.between(np.r_[0, lags.real], np.r_[0, lags.imag])
    return max(float(covariance[0] - covariance[1:].mean()), 1e-100)


class ThrowSamples:
    """The `chosen` samples of a system, in rising order, and `surfaces[chosen, term]`, each term's surface at them.

    The wells `held_out` must first be judged by the others. Among those are the `suspects`, which look like outliers.
    `on_faults` marks the wells that lie on a trace or in a polygon.
    """

    def __init__(self, system: System, throws: Throws, progress: Progress, most: int = MOST_SAMPLES) -> None:
        self.throws, self.given = throws, given_throws(throws)
        wells = np.flatnonzero(system.variable == 0)
        self.on_faults = np.zeros(len(system), dtype=bool)
        self.on_faults[wells] = (
            throws.side_variance(system.xy[wells], np.ones((len(throws.modes), 1)), progress, wells=True) > 0
        )
        placed = wells[~self.on_faults[wells]]
        self.chosen = _thinned(system, placed if len(placed) > system.drift.shape[1] else wells, throws, most, progress)
        is_well = system.variable[self.chosen] == 0
        own = self.chosen[is_well]
        self.suspects = _suspects(system, own, progress)
        # A well on the wrong side of a trace would bend the throw that it is to be judged by.
        beside = own[throws.distance(system.xy[own]) < BESIDE * DRAWN_WITHIN * throws.faults.size]
        can_judge = len(own) - len(beside) >= FEWEST_TO_JUDGE
        self.held_out = np.union1d(self.suspects, beside) if can_judge else self.suspects
        self.surfaces = np.zeros((len(self.chosen), throws.terms))
        self.surfaces[is_well] = throws.surfaces(system.xy[own], throws.modes, progress)

    def surfaces_at(self, samples: np.ndarray) -> np.ndarray:
        """For some of the `chosen`."""
        return self.surfaces[np.searchsorted(self.chosen, samples)]


def _suspects(system: System, wells: np.ndarray, progress: Progress) -> np.ndarray:
    samples = Samples(system.xy[wells], system.values[wells, 0], error=np.sqrt(system.noise[wells]))
    varied = system.drift[wells][:, np.ptp(system.drift[wells], axis=0) > 0]
    with suppress(InputError):
        return wells[gross_errors(Design.on_columns(samples, varied, [""] * varied.shape[1]), progress) != 0]
    return wells[:0]


def _thinned(system: System, wells: np.ndarray, throws: Throws, most: int, progress: Progress) -> np.ndarray:
    """At most so many samples: an even choice of the wells, denser beside the faults, and the secondaries there."""
    others = np.flatnonzero(system.variable > 0)
    if len(wells) + len(others) <= most:
        return np.union1d(wells, others)
    secondaries = np.unique(system.variable[others])
    count = most // (1 + len(secondaries))
    if len(wells) > count:
        even = wells[Scales.of(system.xy[wells], progress).order[: 20 * count]]
        # A well's turn comes sooner, the nearer it is to a fault.
        delay = np.clip(throws.distance(system.xy[even]) / (0.03 * throws.faults.size), 0.1, 1)
        wells = even[np.argsort(np.arange(1, len(even) + 1) * delay, kind="stable")[:count]]
    by_variable = (others[system.variable[others] == one] for one in secondaries)
    beside = [own[point_tree(system.xy[own]).query(system.xy[wells])[1]] for own in by_variable]
    return np.unique(np.concatenate([wells, *beside]))


@dataclass(frozen=True, eq=False)
class ThrowPosterior:
    """The terms are `mean` + `root` times standard normal numbers. `variance` is τ.

    `scale` is the factor for the model's sills that suits the samples, and `residual_scale` the one that would suit
    them if the throws were known. `deviance` is −2 log likelihood. `throw_scale` is
    the factor for τ that suits the samples. `unsided` names the given throws that went unused,
    and `overruled` those that the samples moved far.
    """

    mean: np.ndarray
    root: np.ndarray
    variance: float
    scale: float
    residual_scale: float
    deviance: float
    throw_scale: float
    unsided: tuple[str, ...] = ()
    overruled: tuple[str, ...] = ()


def posterior_of(
    values: np.ndarray,
    columns: np.ndarray,
    freedom: int,
    model_variance: float,
    data_spread: float,
    given: Sequence[GivenThrow] = (),
) -> ThrowPosterior:
    """From the whitened `values[sample]` and `columns[sample, term]`, both without their parts along the drift."""
    free = _ridge(values, columns, freedom, model_variance, data_spread, None)
    if not given:
        return free
    used, throws, unsided = [], [], []
    for one in given:
        deviation = np.linalg.norm(one.terms @ free.root) * math.sqrt(free.throw_scale)
        lean = (one.terms @ free.mean + one.carried) / (deviation + 1e-100)
        if one.throw is not None and (one.has_side or not one.throw or abs(lean) > CLEAR_SIDE):
            used.append(one)
            throws.append((one.throw if one.has_side else math.copysign(one.throw, lean)) - one.carried)
        elif one.throw is not None:
            unsided.append(one.name)
    known = np.array([one.terms for one in used]), np.array(throws)
    found = _ridge(values, columns, freedom, model_variance, data_spread, known) if used else free
    spread = math.sqrt(model_variance * free.scale)
    overruled = tuple(
        one.name
        for one, throw in zip(used, throws)
        if abs(one.terms @ found.mean - throw) > OVERRULED * max(one.throw or 0.0, spread)
    )
    mean, root = found.mean, found.root
    for one in (one for one in given if one.throw is None):
        mean, root = _on_one_side(mean, root, one, math.sqrt(found.throw_scale))
    return replace(found, mean=mean, root=root, unsided=tuple(unsided), overruled=overruled)


def prior_given_steps(rows: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Of standard normal terms whose products with `rows` are the `steps`: the mean, a root of the covariance, and the
    sum of the steps' squared standard scores."""
    gram = rows @ rows.T
    gram += np.diag(GIVEN_WITHIN**2 * gram.diagonal() + 1e-12)
    gain = np.linalg.solve(gram, rows).T
    shares, axes = scipy.linalg.eigh(np.eye(len(gain)) - gain @ rows)
    return gain @ steps, axes * np.sqrt(np.maximum(shares, 0)), float(steps @ np.linalg.solve(gram, steps))


def _ridge(
    values: np.ndarray,
    columns: np.ndarray,
    freedom: int,
    model_variance: float,
    data_spread: float,
    known: tuple[np.ndarray, np.ndarray] | None,
) -> ThrowPosterior:
    """The sills' scale is left free, so that the map depends on a typed sill no more than it does without faults."""
    prior_mean, shape, count, misfit = np.zeros(columns.shape[1]), np.eye(columns.shape[1]), 0, 0.0
    if known is not None:
        rows, throws = known
        prior_mean, shape, misfit = prior_given_steps(rows, throws)
        # A throw of 0 says that this fault is idle, and nothing of the others.
        count = np.count_nonzero(throws)
        data_spread = max(data_spread, float(np.abs(prior_mean).max()))
        values, columns = values - columns @ prior_mean, product(columns, shape)

    information, axes = scipy.linalg.eigh(product(columns.T, columns))
    information, pull = np.maximum(information, 0), axes.T @ (columns.T @ values)
    total, variances = max(float(values @ values), 1e-200), model_variance * (USUAL_THROW * SIZES) ** 2

    def fit(variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shrunk = 1 + variance[:, None] * information
        squares = np.maximum(total - variance * (pull**2 / shrunk).sum(axis=1), 1e-12 * total) + misfit / variance
        deviance = np.log(shrunk).sum(axis=1) + count * np.log(variance) + (freedom + count) * np.log(squares)
        return deviance, squares / max(freedom + count, 1)

    # The prior of the throws' size is half a Cauchy distribution, cut off. The posterior's median is taken.
    deviances, scales = fit(variances)
    deviances += variances * scales / (LARGE_THROW * data_spread) ** 2 - 2 * np.log(SIZES / (1 + SIZES**2))
    weights = np.exp((deviances.min() - deviances) / 2)
    variance = math.exp(np.interp(weights.sum() / 2, np.cumsum(weights) - weights / 2, np.log(variances)))
    deviance, scale = (float(one[0]) for one in fit(np.array([variance])))
    # Where a typed sill is far too large, τ in its units would be too.
    actual = variance * scale
    variance = min(variance, 2 * max(actual, model_variance))
    spreads = variance / (1 + variance * information)
    terms = axes @ (spreads * pull)
    left = float(np.sum((values - columns @ terms) ** 2)) / max(freedom, 1)
    root = product(shape, axes * np.sqrt(spreads))
    return ThrowPosterior(prior_mean + shape @ terms, root, variance, scale, left, deviance, actual / variance)


def _on_one_side(mean: np.ndarray, root: np.ndarray, given: GivenThrow, unit: float) -> tuple[np.ndarray, np.ndarray]:
    """The Gaussian with the moments of one whose step at the `given` fault is cut off below 0."""
    way = given.terms @ root
    spread = float(np.linalg.norm(way))
    if not spread * unit > 1e-100:
        return mean, root
    way, lean = way / spread, max(float(given.terms @ mean + given.carried) / (spread * unit), -30.0)
    shift = math.exp(-lean * lean / 2 - float(scipy.special.log_ndtr(lean))) / math.sqrt(2 * math.pi)
    kept = math.sqrt(max(1 - shift * (shift + lean), 1e-6))
    return mean + root @ way * (shift * unit), root - np.outer(root @ way, way) * (1 - kept)
