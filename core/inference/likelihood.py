"""The one likelihood: how well a model explains the observations.

It is a product of conditionals, each one observation given those before it. `whiten` gives them for any covariance,
and the trend and the sill are then integrated out: here with flat priors, which is restricted likelihood (REML), and in
`evidence.py` with any. Many samples are put in order from coarse to fine, and each is given only its nearest
predecessors (Vecchia's approximation). Conditionals far finer than the map's gaps then weigh less, or the thousands of
short lags along a line would outvote the few between the lines.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from ..data.scales import Scales
from ..models.model import Model, Structure, correlation, gamma_of_lag, lag_length, spatial_structures
from ..runtime.blas import product
from ..runtime.lazy import scipy
from ..runtime.linalg import empty_block, factorise
from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from .priors import GIVEN_WITHIN, UnitModel

UNWEIGHTED_UP_TO, EXACT_UP_TO = 100, 500
# Beyond that, a conditional is one sample given only its nearest predecessors, and a level has at most so many.
PREDECESSORS = 16
TERMS_AT_THE_GAP, TERMS_A_LEVEL = 320, 130
# What a fine level may always weigh, in conditionals.
LEAST_WEIGHT = 30
SMALLEST_SILL = 1e-4
DISPERSION_SAMPLES = 200
# The block of a row that observes a fault's throw alone.
NO_FIELD = -1


def whiten(matrix: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Each row's standard deviation given those before it, and L⁻¹ times the `columns`; None if singular.

    Only the lower triangle of the covariance `matrix` is read, and it may be overwritten.
    """
    upper, failed = scipy.linalg.lapack.dpotrf(matrix.T, overwrite_a=1, clean=0)
    return None if failed else (upper.diagonal().copy(), scipy.linalg.blas.dtrsm(1.0, upper, columns, trans_a=1))


@dataclass(frozen=True, eq=False)
class Observations:
    """A row observes `trend` · coefficients + `throws` · terms + the field at `xy`, with an error of variance `noise`.

    Rows in different blocks see independent fields. `throw_noise` is a further variance, for terms of variance 1: that
    of a well on a fault, or of a throw that is given.
    """

    xy: np.ndarray
    trend: np.ndarray
    noise: np.ndarray
    throws: np.ndarray
    throw_noise: np.ndarray
    block: np.ndarray

    @classmethod
    def at(cls, xy: np.ndarray, trend: np.ndarray, noise: np.ndarray, throws: np.ndarray | None = None) -> Observations:
        throws = np.empty((len(xy), 0)) if throws is None else throws
        return cls(xy, trend, noise, throws, np.zeros(len(xy)), np.zeros(len(xy), dtype=np.intp))

    def __len__(self) -> int:
        return len(self.xy)

    def take(self, which: np.ndarray | slice) -> Observations:
        return Observations(*(getattr(self, one.name)[which] for one in fields(self)))

    def with_throws_given(self, terms: np.ndarray, trend: np.ndarray | float = 0.0) -> Observations:
        """A further row for each step of `terms` that is known, of which the `trend` has its own part."""
        count = len(terms)
        rows = Observations(
            np.zeros((count, 2)),
            np.zeros((count, self.trend.shape[1])) + trend,
            np.zeros(count),
            terms,
            GIVEN_WITHIN**2 * (terms**2).sum(axis=1) + 1e-12,
            np.full(count, NO_FIELD),
        )
        return self.joined(rows)

    def joined(self, other: Observations) -> Observations:
        return Observations(*(np.concatenate(pair) for pair in zip(vars(self).values(), vars(other).values())))

    def covariance(self, unit: UnitModel, other: Observations | None = None) -> np.ndarray:
        """With `other` rows, or else among these; without their `noise`."""
        second = self if other is None else other
        matrix = 1 - gamma_of_lag(unit.model, *(self.xy.T[:, :, None] - second.xy.T[:, None]))
        matrix *= (self.block[:, None] == second.block) & (second.block != NO_FIELD)
        if unit.throw_variance:
            matrix += unit.throw_variance * product(self.throws, second.throws.T)
            matrix += unit.throw_variance * np.diag(self.throw_noise) if other is None else 0.0
        return matrix


@dataclass(frozen=True)
class Score:
    """−2 log likelihood, up to a constant, at the overall sill that suits the data.

    For each conditional, `errors` holds its standardised error and `spreads` its standard deviation, at a sill of 1.
    """

    deviance: float
    sill: float
    errors: np.ndarray = field(default_factory=lambda: np.empty(0), compare=False)
    spreads: np.ndarray = field(default_factory=lambda: np.empty(0), compare=False)


IMPOSSIBLE = Score(math.inf, 1.0)


class Conditionals(NamedTuple):
    """`samples` is an order, each given all before it; or has a column each, with the sample itself last."""

    samples: np.ndarray
    weights: np.ndarray
    levels: np.ndarray

    @classmethod
    def unweighted(cls, samples: np.ndarray) -> Conditionals:
        return cls(samples, np.ones(samples.shape[-1]), np.zeros(samples.shape[-1]))

    @classmethod
    def of(cls, xy: np.ndarray, progress: Progress, scales: Scales | None = None) -> Conditionals:
        if len(xy) <= UNWEIGHTED_UP_TO:
            return cls.unweighted(np.arange(len(xy)))
        scales = scales or Scales.of(xy, progress)
        ranks, weights = _weighted_ranks(scales.levels, len(xy) <= EXACT_UP_TO)
        samples = scales.order[ranks]
        if len(xy) > EXACT_UP_TO:
            samples = np.vstack([scales.predecessors(xy, ranks, PREDECESSORS, progress).T, samples])
        return cls(samples, weights, scales.levels[ranks])


class Likelihood:
    """Of one or more columns of `values` with a variance near 1. `weights` and `levels` are the conditionals'."""

    def __init__(
        self, seen: Observations, values: np.ndarray, progress: Progress, order: Conditionals | None = None
    ) -> None:
        self._progress, self._has_noise = progress, bool(seen.noise.any())
        samples, self.weights, self.levels = order or Conditionals.unweighted(np.arange(len(seen)))
        self._roots = np.sqrt(self.weights)
        self._freedom = float(self.weights.sum()) - seen.trend.shape[1]
        self._noise, self._own = seen.noise[samples], 1.0 * (seen.block != NO_FIELD)[samples]
        self._columns = np.column_stack([seen.trend, values])[samples]
        self._below = np.tril_indices(len(samples), -1)
        self._places = self._below[0] * len(samples) + self._below[1]
        one, other = (samples[side] for side in self._below)
        self._pair_of: np.ndarray | slice = slice(None)
        if samples.ndim > 1:
            # Neighbouring conditionals share most of their pairs.
            codes = np.maximum(one, other).astype(np.int64) * len(seen) + np.minimum(one, other)
            pairs, place = np.unique(codes, return_inverse=True)
            self._pair_of, (one, other) = place.reshape(one.shape), np.divmod(pairs, len(seen))
        self._dx, self._dy = (axis[one] - axis[other] for axis in seen.xy.T)
        self._length = lag_length(self._dx, self._dy)
        self._apart = np.flatnonzero((seen.block[one] != seen.block[other]) | (seen.block[one] == NO_FIELD))
        self._throws = _paired_products(seen.throws, one, other, progress)
        self._own_throws = (np.einsum("rk,rk->r", seen.throws, seen.throws) + seen.throw_noise)[samples]
        self._correlations: dict[tuple[object, ...], np.ndarray] = {}

    def __call__(self, unit: UnitModel, sill: float | None = None) -> Score:
        """For one column of values. With a `sill`, that is held."""
        if sill is not None or not self._has_noise:
            return self._score(unit, sill)[0]
        # Noise does not scale with the sill, so search for the sill that gives the residuals unit variance.
        sill, slope, previous = 1.0, -1.0, None
        for _ in range(8):
            score, misfit = self._score(unit, sill)
            if abs(misfit) < 5e-4 or (sill == SMALLEST_SILL and misfit < 0):
                break
            if previous is not None:
                slope = min((misfit - previous[0]) / math.log(sill / previous[1]), -0.02)
            previous = misfit, sill
            sill = max(sill * math.exp(min(-misfit / slope, 10)), SMALLEST_SILL)
        return score

    def whitened(self, unit: UnitModel, sill: float, jitter: float = 0.0) -> tuple[np.ndarray, np.ndarray] | None:
        """Each conditional's standard deviation at a sill of 1, and its row of the trend and the values."""
        self._progress.check()
        between, diagonal = self._between(unit.model), self._own + jitter + self._noise / sill
        if unit.throw_variance:
            between += unit.throw_variance * self._throws
            diagonal += unit.throw_variance * self._own_throws
        size = len(self._columns)
        if self._columns.ndim == 2:
            matrix = np.zeros(size * size)
            matrix[self._places], matrix[:: size + 1] = between, diagonal
            return whiten(matrix.reshape(size, size), self._columns)
        block, along = empty_block(size + self._columns.shape[2], size, self._columns.shape[1]), np.arange(size)
        block[self._below], block[along, along] = between[self._pair_of], diagonal
        block[size:] = np.moveaxis(self._columns, 2, 0)
        return None if factorise(block, size).any() else (block[size - 1, -1].copy(), block[size:, -1].T)

    def _between(self, model: Model) -> np.ndarray:
        """The field's correlation for each pair. A search often changes only the sills, so the last few are kept."""
        total = np.zeros(self._length.shape)
        for part in spatial_structures(model):
            found = self._correlations.pop(_form(part), None)
            found = correlation(part, self._dx, self._dy, self._length) if found is None else found
            self._correlations[_form(part)] = found
            total += part.sill * found
        while len(self._correlations) > 4:
            del self._correlations[next(iter(self._correlations))]
        total[self._apart] = 0.0
        return total

    def _score(self, unit: UnitModel, sill: float | None) -> tuple[Score, float]:
        """Also the logarithm of the standardised errors' variance."""
        found = self.whitened(unit, sill or 1.0)
        if found is None:
            return IMPOSSIBLE, 0.0
        spreads, whitened = found
        upper = scipy.linalg.lapack.dgeqrf(whitened * self._roots[:, None])[0][: whitened.shape[1]]
        lengths = np.maximum(np.abs(upper.diagonal()), 1e-150)
        slopes = scipy.linalg.blas.dtrsv(upper[:-1, :-1], upper[:-1, -1])
        squares = float(lengths[-1] ** 2)
        sill = sill or squares / self._freedom
        log_determinant = 2 * float(self.weights @ np.log(spreads) + np.log(lengths[:-1]).sum())
        deviance = log_determinant + self._freedom * (math.log(sill) - 1) + squares / sill
        errors = whitened[:, -1] - whitened[:, :-1] @ slopes
        return Score(deviance, sill, errors, spreads), math.log(squares / self._freedom / sill)


def _paired_products(rows: np.ndarray, one: np.ndarray, other: np.ndarray, progress: Progress) -> np.ndarray:
    if len(rows) ** 2 < 4 * len(one) and rows.size:
        return product(rows, rows.T)[one, other]
    found = np.zeros(len(one))
    for part in chunks(len(one) if rows.size else 0, 4096):
        progress.check()
        found[part] = np.einsum("pk,pk->p", rows[one[part]], rows[other[part]])
    return found


def _weighted_ranks(levels: np.ndarray, every: bool) -> tuple[np.ndarray, np.ndarray]:
    """The places in the order that are used, and their weights. Each level past the gaps' may weigh half as much."""
    ranks, weights = [], []
    at_the_gap = min(int((levels <= 0).sum()), TERMS_AT_THE_GAP)
    for level in np.unique(levels).tolist():
        own = np.flatnonzero(levels == level)
        if not every:
            own = own[own >= PREDECESSORS]
            most = TERMS_AT_THE_GAP if level in (0, 1) else TERMS_A_LEVEL
            own = own[np.linspace(0, len(own) - 1, min(len(own), most)).astype(int)]
        allowed = max(at_the_gap / 2**level, LEAST_WEIGHT) if level > 0 else math.inf
        ranks.append(own)
        weights.append(np.full(len(own), min(allowed / max(len(own), 1), 1.0)))
    return np.concatenate(ranks), np.concatenate(weights)


class Dispersion:
    """The variance that a model predicts for the least-squares residuals, over the variance that they have."""

    def __init__(self, seen: Observations, residuals: np.ndarray) -> None:
        some = seen.take(np.random.default_rng(0).permutation(len(seen))[:DISPERSION_SAMPLES])
        basis = np.linalg.qr(some.trend)[0]
        to_residuals = np.eye(len(some)) - basis @ basis.T
        first, second = np.tril_indices(len(some), -1)
        self._lags = (some.xy[first] - some.xy[second]).T.copy()
        self._weights = -2 * to_residuals[first, second]
        self._noise = float(to_residuals.diagonal() @ some.noise)
        self._throws = float(((to_residuals @ some.throws) ** 2).sum())
        # From all the values, whose rare extremes a subset would miss.
        self._observed = float(residuals.var() * len(seen) / (len(seen) - basis.shape[1]) * to_residuals.trace())
        self._total = float(self._weights.sum())
        self._sums: dict[tuple[object, ...], float] = {}

    def __call__(self, unit: UnitModel, sill: float) -> float:
        variance = self._total + unit.throw_variance * self._throws
        for part in spatial_structures(unit.model):
            if _form(part) not in self._sums:
                self._sums[_form(part)] = float(self._weights @ correlation(part, *self._lags))
            variance -= part.sill * self._sums[_form(part)]
        return (sill * variance + self._noise) / self._observed


def _form(part: Structure) -> tuple[object, ...]:
    """All of a structure but its sill."""
    return part.shape, part.range, part.minor, part.azimuth, part.parameter
