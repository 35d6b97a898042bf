"""Each realisation's own histogram, trend, sill and model, drawn as likely as the wells make them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..data.geometry import diameter
from ..models.model import Model
from ..models.transforms import Warp
from ..runtime.blas import product, single_threaded
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from ..solvers.sequential.streams import Normals, Streams
from .evidence import Evidence, Hypotheses, Parameters, Products, WellThrows, correlations, products
from .intervals import truncated_normal
from .sampling import Candidate, Prior, plausible_models

DRAWS_A_BLOCK = 128
# More wells than this fix the trend no better.
MOST_WELLS = 1000
SWEEPS = 12
# Enough to set the low or the high case, and too little to set the middle one.
MOST_IF_UNPROVABLE = 1 / 3
# Wells that contradict a typed model or correlation would otherwise get a sill many times their own variance.
LARGEST_SPREAD, LARGEST_SLOPE = 3.0, 2.0

FIRST_DEPTH = 0.4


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


class Posterior:
    """`models` have a sill of 1 and are equally probable. With a `model` given, that is the only one."""

    def __init__(self, wells: Hypotheses, model: Model | None, progress: Progress, map_width: float = 0.0) -> None:
        self.wells, self._largest_spread = wells, math.inf
        wells = wells.take(np.sort(np.random.default_rng(0).permutation(len(wells.xy))[:MOST_WELLS]))
        with single_threaded():
            candidates = (
                _models(wells, map_width, progress)
                if model is None
                else [Candidate(model, (wells.throws and wells.throws.variance) or 0.0)]
            )
            self.models, variances = [one.model for one in candidates], [one.throw_variance for one in candidates]
            found = _products(wells, candidates)
            if model is not None and wells.spread is None:
                self._largest_spread = LARGEST_SPREAD / math.sqrt(found[0].dispersion * np.mean(wells.side == 0))
            if wells.tied.any() and wells.spread is None:
                self._largest_spread = min(self._largest_spread, LARGEST_SLOPE / float(np.abs(wells.tied).max()))
            self._chains = DRAWS_A_BLOCK // len(found)
            self._depths = draw_depths(wells, found, self._chains, SWEEPS, self._largest_spread, progress)
            self._evidence = Evidence(wells, found, self._depths)
        # What the wells alone say of each trend.
        self.trend_chances = self._evidence.chances.sum(axis=3).mean(axis=(0, 1))
        if wells.unprovable is not None:
            self._evidence.limit(wells.unprovable, MOST_IF_UNPROVABLE)
        # Each well's measurement variance as a share of the sill, a row a model.
        self.noise = np.outer([one.noise for one in found], self.wells.error**2)
        self._throws, throws = None, self.wells.throws
        if throws is not None:
            self.noise += np.outer(variances, throws.doubt)
            with single_threaded():
                self._throws = ThrowDraws(self.wells, throws, self.models, variances, self.noise)
        self._typical = self.block(*Streams(0).parameters(0), ("histogram", "sill", "mean"))
        self.dispersion = found[0].dispersion

    def block(self, random: np.random.Generator, normals: Normals, known: Sequence[str] = ()) -> Parameters:
        """`DRAWS_A_BLOCK` draws, always together, so that none depends on how many are used."""
        errors = np.empty((self._chains, len(self.models), len(self.wells.tied)), dtype=np.float32)
        normals.fill(errors)
        return self._evidence.draw(random, errors.swapaxes(0, 1), self._largest_spread, known)

    def one(self, block: Parameters, index: int, for_throws: Normals | None = None) -> Draw:
        """It has model `index` modulo their number. With no normal numbers, its throws are the most probable."""
        chain, model = divmod(index % DRAWS_A_BLOCK, len(self.models))
        histogram = self.wells.histograms[block.histogram[model, chain]]
        coefficients, spread = block.coefficients[model, chain], float(block.spread[model, chain])
        residuals, side = histogram.scores - (self.wells.columns * coefficients).sum(axis=1), self.wells.side
        residuals[side != 0] += side[side != 0] * self._depths[model, :, chain]
        throws = np.empty(0)
        if self._throws is not None:
            throws, residuals = self._throws.draw(model, residuals, spread, for_throws)
        return Draw(histogram.warp, coefficients, spread, residuals / spread, throws)

    def typical(self, model: int = 0) -> Draw:
        """One of the models, with all else at its most probable."""
        return self.one(self._typical, model)


def _products(wells: Hypotheses, candidates: Sequence[Candidate]) -> list[Products]:
    return [products(wells, model, wells.beyond, throw_variance) for model, throw_variance in candidates]


def _models(wells: Hypotheses, map_width: float, progress: Progress) -> list[Candidate]:
    # A few wells span less than their field.
    prior = Prior(diameter(wells.xy) * (1 + 2 / len(wells.xy)), map_width, wells.is_structure)
    if not wells.side.any():
        return plausible_models(wells, np.empty((0, 1)), prior, progress)
    # The other wells give first models, with which those on a bound can be filled in and have their say.
    first = plausible_models(wells.take(wells.side == 0), np.empty((0, 1)), prior, progress.part(0, 0.4))
    depths = draw_depths(wells, _products(wells, first), 1, SWEEPS, math.inf, progress)
    return plausible_models(wells, depths[:, :, 0].T, prior, progress.part(0.4, 1))


def draw_depths(
    wells: Hypotheses, found: Sequence[Products], chains: int, sweeps: int, largest_spread: float, progress: Progress
) -> np.ndarray:
    """`[model, well on a bound, chain]`, by Gibbs sampling. The products' changes are `wells.beyond`."""
    count, terms = wells.beyond.shape[1], wells.columns.shape[1]
    depths, random = np.full((len(found), count, chains), FIRST_DEPTH), np.random.default_rng(0)
    if not count:
        return depths
    rows = np.array([one.gram[-count:] for one in found])
    covariance = np.linalg.inv(rows[:, :, -count:])
    root = np.linalg.cholesky((covariance + covariance.swapaxes(1, 2)) / 2 + 1e-10 * np.eye(count))
    inverse, pull = np.linalg.inv(root), covariance @ rows[:, :, :-count]
    # In whitened space. One well at a time mixes well near the bound, and one whitened axis at a time far from it.
    directions = np.dstack(
        [inverse / np.linalg.norm(inverse, axis=1, keepdims=True), np.broadcast_to(np.eye(count), root.shape)]
    )
    moves = root @ directions
    reciprocals = np.divide(
        1, moves, out=np.zeros(moves.shape), where=np.abs(moves) > 1e-9 * np.abs(moves).max(axis=1, keepdims=True)
    )
    for _ in range(sweeps):
        drawn = Evidence(wells, found, depths).draw(
            random, random.normal(size=(len(found), chains, terms)), largest_spread
        )
        means = pull[:, :, :terms] @ (drawn.coefficients - wells.fixed).swapaxes(1, 2)
        means -= np.take_along_axis(pull, terms + drawn.histogram[:, None], axis=2)
        spread = drawn.spread[:, None]
        depths, whitened = depths / spread, inverse @ ((depths - means) / spread)
        for line in range(2 * count):
            progress.check()
            direction, reciprocal = directions[:, :, line, None], reciprocals[:, :, line, None]
            along, limits = (direction.swapaxes(1, 2) @ whitened)[:, 0], -depths * reciprocal
            lowest = limits.max(axis=1, where=reciprocal > 0, initial=-np.inf)
            highest = limits.min(axis=1, where=reciprocal < 0, initial=np.inf)
            step = (truncated_normal(along + lowest, along + highest, random) - along)[:, None]
            whitened += step * direction
            depths = np.maximum(depths + step * moves[:, :, line, None], 0)
        depths = depths * spread
    return depths


class ThrowDraws:
    """Under each model, with its variance of the terms and its wells' `noise`, both as shares of the sill."""

    def __init__(
        self,
        wells: Hypotheses,
        throws: WellThrows,
        models: Sequence[Model],
        variances: Sequence[float],
        noise: np.ndarray,
    ) -> None:
        self._throws = throws
        self._gains: list[np.ndarray] = []
        self._roots: list[np.ndarray] = []
        if throws.settled is not None:
            return
        for model, variance, own_noise in zip(models, variances, noise):
            matrix = correlations(wells, model)[0] + np.diag(1 + 1e-9 + own_noise)
            solved = scipy.linalg.cho_solve(scipy.linalg.cho_factor(matrix, lower=True), throws.columns)
            information, axes = scipy.linalg.eigh(product(throws.columns.T, solved))
            # The symmetric root turns like random numbers into like throws, in every layer.
            root = product(axes * np.sqrt(variance / (1 + variance * np.maximum(information, 0))), axes.T)
            self._roots.append(root)
            self._gains.append(product(root, product(root, solved.T)))

    def draw(
        self, model: int, residuals: np.ndarray, spread: float, normals: Normals | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The terms, and what they leave of the wells' `residuals`. With no `normals`, the most probable."""
        columns, settled = self._throws.columns, self._throws.settled
        errors = np.zeros(columns.shape[1], dtype=np.float32)
        if normals is not None:
            normals.fill(errors)
        if settled is not None:
            change = (settled[:, 1:] * errors).sum(axis=1)
            return settled[:, 0] + change, residuals - np.einsum("wk,k->w", columns, change)
        # Plain sums, whose rounding does not follow the number of threads.
        terms = (self._gains[model] * residuals).sum(axis=1) + spread * (self._roots[model] * errors).sum(axis=1)
        return terms, residuals - np.einsum("wk,k->w", columns, terms)
