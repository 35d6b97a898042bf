"""Each realisation's own histogram, trend, sill, model and throws, drawn as likely as the wells make them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..models.model import Model, mean_variogram
from ..models.transforms import Warp
from ..runtime.blas import product, single_threaded
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from ..solvers.sequential.streams import Normals, Streams
from .evidence import Evidence, Gram, Hypotheses, Parameters, grams
from .intervals import gibbs
from .likelihood import NO_FIELD, Observations
from .priors import LARGEST_SLOPE, LARGEST_SPREAD, MOST_CROWDED, Candidate, Prior, UnitModel, large_throw_penalty
from .sampling import plausible_models, representatives

DRAWS_A_BLOCK = 128
# More wells than this fix the trend no better.
MOST_WELLS = 1000
SWEEPS = 12
# In scores: a chain starts at least this far inside its bounds.
FIRST_EXCESS = 0.4


@dataclass(frozen=True, eq=False)
class Draw:
    """value = warp(columns · coefficients + spread × field + the steps of any faults' `throws`).

    `at_wells` is the field's value there.
    """

    warp: Warp
    coefficients: np.ndarray
    spread: float
    at_wells: np.ndarray
    throws: np.ndarray


class Draws:
    """`models` have a sill of 1 and are equally probable. With a `model` given, that is the only one.

    `noise[model, row]` is each row's variance of error as a share of the sill, and `trend_chances` what the wells
    alone say of each trend.
    """

    def __init__(self, wells: Hypotheses, model: Model | None, progress: Progress, map_width: float = 0.0) -> None:
        self.wells, self._largest_spread, seen = wells, math.inf, wells.seen
        needed = (wells.side != 0) | (seen.block == NO_FIELD)
        needed[np.r_[np.random.default_rng(0).permutation(len(seen))[:MOST_WELLS], np.unique(seen.block, True)[1]]] = (
            True
        )
        wells = wells.take(needed)
        with single_threaded():
            units = (
                _models(wells, map_width, progress) if model is None else [UnitModel(model, wells.throw_variance or 0)]
            )
            self.models = [one.model for one in units]
            found = list(map(grams(wells, wells.beyond, progress), units))
            self.dispersion = mean_variogram(self.models[0], wells.seen.xy[wells.seen.block != NO_FIELD])
            if model is not None and wells.spread is None:
                self._largest_spread = LARGEST_SPREAD / math.sqrt(self.dispersion * np.mean(wells.side == 0))
            if wells.tied.any() and wells.spread is None:
                self._largest_spread = min(self._largest_spread, LARGEST_SLOPE / float(np.abs(wells.tied).max()))
            self._chains = DRAWS_A_BLOCK // len(found)
            self._excesses = draw_excesses(wells, found, self._chains, SWEEPS, self._largest_spread, progress)
            self._evidence = Evidence(wells, found, self._excesses)
            self.noise = np.array(
                [seen.noise / gram.sill + unit.throw_variance * seen.throw_noise for gram, unit in zip(found, units)]
            )
            drawn = seen.throws.size and wells.settled_throws is None
            self._throws = [_throws_given_residuals(seen, *pair) for pair in zip(units, self.noise)] if drawn else []
        self.trend_chances = self._evidence.chances.sum(axis=3).mean(axis=(0, 1))
        if wells.unprovable is not None:
            self._evidence.limit(wells.unprovable, MOST_CROWDED)
        self._typical = self.block(*Streams(0).parameters(0), ("histogram", "sill", "mean"))

    def block(self, random: np.random.Generator, normals: Normals, known: Sequence[str] = ()) -> Parameters:
        """`DRAWS_A_BLOCK` draws, always together, so that none depends on how many are used."""
        errors = np.empty((self._chains, len(self.models), len(self.wells.tied)), dtype=np.float32)
        normals.fill(errors)
        return self._evidence.draw(random, errors.swapaxes(0, 1), self._largest_spread, known)

    def one(self, block: Parameters, index: int, for_throws: Normals | None = None) -> Draw:
        """It has model `index` modulo their number. With no normal numbers, its throws are the most probable."""
        (chain, model), wells = divmod(index % DRAWS_A_BLOCK, len(self.models)), self.wells
        histogram, censored = wells.histograms[block.histogram[model, chain]], np.flatnonzero(wells.side)
        coefficients, spread = block.coefficients[model, chain], float(block.spread[model, chain])
        # Plain sums, whose rounding does not follow the number of threads.
        residuals = histogram.scores - (wells.seen.trend * coefficients).sum(axis=1)
        if len(censored):
            own, usual = (np.minimum(one.take(censored).widths, 1e9) for one in (histogram, wells.likeliest))
            residuals[censored] += wells.side[censored] * self._excesses[model, :, chain] * own / usual
        errors = np.zeros(wells.seen.throws.shape[1], dtype=np.float32)
        if for_throws is not None:
            for_throws.fill(errors)
        change, mean = errors, np.zeros(len(errors))
        if wells.settled_throws is not None:
            change, mean = (wells.settled_throws[:, 1:] * errors).sum(axis=1), wells.settled_throws[:, 0]
        elif self._throws:
            gain, root = self._throws[model]
            change = (gain * residuals).sum(axis=1) + spread * (root * errors).sum(axis=1)
        residuals -= np.einsum("wk,k->w", wells.seen.throws, change)
        return Draw(histogram.warp, coefficients, spread, residuals / spread, mean + change)

    def typical(self, model: int = 0) -> Draw:
        """One of the models, with all else at its most probable."""
        return self.one(self._typical, model)


def _models(wells: Hypotheses, map_width: float, progress: Progress) -> list[UnitModel]:
    located = wells.seen.block != NO_FIELD
    xy, steps = wells.seen.xy[located], wells.likeliest.scores[~located]
    prior = Prior.of(xy, map_width, has_throws=wells.throw_variance is None, is_surface=wells.is_surface)

    def sample(some: Hypotheses, excesses: np.ndarray, part: Progress) -> list[UnitModel]:
        gram = grams(some, some.beyond @ excesses, part)

        def log_likelihood(candidates: list[Candidate]) -> np.ndarray:
            units = [prior.model(one) for one in candidates]
            evidence = Evidence(some, list(map(gram, units)), np.eye(excesses.shape[1])[None])
            variances = np.array([one.throw_variance for one in units])[:, None] * evidence.sills
            penalty = large_throw_penalty(variances, float((steps**2).max(initial=1.0)))
            return scipy.special.logsumexp(evidence.log_weights, axis=(2, 3)) - penalty / 2

        return representatives(prior, *plausible_models(prior, log_likelihood, len(some.seen), part), xy)

    if not wells.side.any():
        return sample(wells, np.empty((0, 1)), progress)
    # The other rows give first models, with which the censored ones can be filled in and have their say.
    first = sample(wells.take(wells.side == 0), np.empty((0, 1)), progress.part(0, 0.4))
    excesses = draw_excesses(
        wells, list(map(grams(wells, wells.beyond, progress), first)), 1, SWEEPS, math.inf, progress
    )
    return sample(wells, excesses[:, :, 0].T, progress.part(0.4, 1))


def draw_excesses(
    wells: Hypotheses, found: Sequence[Gram], chains: int, sweeps: int, largest_spread: float, progress: Progress
) -> np.ndarray:
    """How far each censored score lies beyond its bound, as `[model, censored row, chain]`.

    Gibbs sampling takes turns on them and on the other unknowns. The changes in `found` are `wells.beyond`.
    """
    count, terms, random = wells.beyond.shape[1], len(wells.fixed), np.random.default_rng(0)
    excesses = np.zeros((len(found), count, chains))
    if not count:
        return excesses
    rows, widths = np.array([one.matrix[-count:] for one in found]), wells.likeliest.take(wells.side != 0).widths
    covariance = np.linalg.inv(rows[:, :, -count:])
    root = np.linalg.cholesky((covariance + covariance.swapaxes(1, 2)) / 2 + 1e-10 * np.eye(count))
    inverse, pull = np.linalg.inv(root), covariance @ rows[:, :, :-count]
    # One row at a time mixes well near the bound, and one whitened axis at a time far from it.
    directions = np.dstack(
        [inverse / np.linalg.norm(inverse, axis=1)[:, None], np.broadcast_to(np.eye(count), root.shape)]
    )
    moves, pulls = root @ directions, inverse.swapaxes(1, 2) @ directions
    # The chains start from what the other rows say. A bound with much room would otherwise inflate the sill for long.
    alone = [
        replace(one, matrix=one.matrix[:-count, :-count] - own[:, :-count].T @ slopes)
        for one, own, slopes in zip(found, rows, pull)
    ]
    evidence = Evidence(wells.take(wells.side == 0), alone, excesses[:, :0])
    for sweep in range(sweeps):
        drawn = evidence.draw(random, random.normal(size=(len(found), chains, terms)), largest_spread)
        means = pull[:, :, :terms] @ (drawn.coefficients - wells.fixed).swapaxes(1, 2)
        means -= np.take_along_axis(pull, terms + drawn.histogram[:, None], axis=2)
        spread, most = drawn.spread[:, None], np.reshape(widths, (-1, 1))
        if not sweep:
            start = means + spread * (root @ random.normal(size=means.shape))
            excesses = np.minimum(np.maximum(start, FIRST_EXCESS), most - np.minimum(FIRST_EXCESS, most / 2))
        limits = -means / spread, (most - means) / spread
        excesses = means + spread * gibbs(
            (excesses - means) / spread, *limits, moves, pulls, 2 * count, random, progress
        )
        evidence = Evidence(wells, found, excesses)
    return np.maximum(excesses, 0)


def _throws_given_residuals(seen: Observations, unit: UnitModel, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The terms are the first times the residuals, plus the second times standard normals."""
    matrix = seen.covariance(UnitModel(unit.model)) + np.diag(1e-9 + noise)
    solved = scipy.linalg.cho_solve(scipy.linalg.cho_factor(matrix, lower=True), seen.throws)
    information, axes = scipy.linalg.eigh(product(seen.throws.T, solved))
    # The symmetric root turns like random numbers into like throws, in every layer.
    variances = unit.throw_variance / (1 + unit.throw_variance * np.maximum(information, 0))
    root = product(axes * np.sqrt(variances), axes.T)
    return product(root, product(root, solved.T)), root
