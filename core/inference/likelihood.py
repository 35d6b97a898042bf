"""Restricted likelihood (REML): how well a model explains the data once the drift is allowed for.

It is a product of terms, each one sample given those before it in an order from coarse to fine. Terms far finer than
the map's gaps weigh less, or the thousands of short lags along a line would outvote the few between the lines.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..data.scales import Scales
from ..models.model import Model, Structure, correlation, lag_length, spatial_structures
from ..runtime.lazy import scipy
from ..runtime.linalg import empty_block, factorise
from ..runtime.progress import Progress

UNWEIGHTED_UP_TO = 100
EXACT_UP_TO = 500
# Beyond that, a term is one sample given only its nearest predecessors, and a level has at most so many terms.
PREDECESSORS = 16
TERMS_AT_THE_GAP, TERMS_A_LEVEL = 320, 130
# What a fine level may always weigh, in terms.
LEAST_WEIGHT = 30
SMALLEST_SILL = 1e-4
DISPERSION_SAMPLES = 200


@dataclass(frozen=True)
class Score:
    """−2 log likelihood, up to a constant, at the overall sill that suits the data.

    For each term, `errors` holds its standardised error and `spreads` its standard deviation, both at a sill of 1.
    """

    deviance: float
    sill: float
    errors: np.ndarray = field(default_factory=lambda: np.empty(0), compare=False)
    spreads: np.ndarray = field(default_factory=lambda: np.empty(0), compare=False)


IMPOSSIBLE = Score(math.inf, 1.0)


class Terms(NamedTuple):
    """`samples` is an order, each sample given all before it; or has a column a term, with the sample itself last."""

    samples: np.ndarray
    weights: np.ndarray
    levels: np.ndarray

    @classmethod
    def unweighted(cls, samples: np.ndarray) -> Terms:
        return cls(samples, np.ones(samples.shape[-1]), np.zeros(samples.shape[-1]))

    @classmethod
    def of(cls, xy: np.ndarray, progress: Progress, scales: Scales | None = None) -> Terms:
        if len(xy) <= UNWEIGHTED_UP_TO:
            return cls.unweighted(np.arange(len(xy)))
        scales = scales or Scales.of(xy, progress)
        ranks, weights = _weighted_ranks(scales.levels, len(xy) <= EXACT_UP_TO)
        samples = scales.order[ranks]
        if len(xy) > EXACT_UP_TO:
            samples = np.vstack([scales.predecessors(xy, ranks, PREDECESSORS, progress).T, samples])
        return cls(samples, weights, scales.levels[ranks])


class Likelihood:
    """Scores models whose sills sum to 1, for values of variance near 1 with measurement variance `noise`.

    `weights` and `levels` are those of the terms.
    """

    def __init__(
        self,
        xy: np.ndarray,
        values: np.ndarray,
        drift: np.ndarray,
        noise: np.ndarray,
        progress: Progress,
        terms: Terms | None = None,
    ) -> None:
        self._progress = progress
        self._has_noise = bool(noise.any())
        samples, self.weights, self.levels = terms or Terms.of(xy, progress)
        self._exact = samples.ndim == 1
        self._roots = np.sqrt(self.weights)
        self._freedom = float(self.weights.sum()) - drift.shape[1]
        self._noise = noise[samples]
        self._columns = np.column_stack([drift, values])[samples]
        self._below = np.tril_indices(len(samples), -1)
        one, other = (samples[side] for side in self._below)
        self._pair_of: np.ndarray | slice = slice(None)
        if not self._exact:
            # Neighbouring terms share most of their pairs.
            pairs, place = np.unique(
                np.maximum(one, other).astype(np.int64) * len(xy) + np.minimum(one, other), return_inverse=True
            )
            self._pair_of, (one, other) = place.reshape(one.shape), np.divmod(pairs, len(xy))
        self._dx, self._dy = (axis[one] - axis[other] for axis in xy.T)
        self._length = lag_length(self._dx, self._dy)
        self._correlations: dict[tuple[object, ...], np.ndarray] = {}

    def __call__(self, model: Model, sill: float | None = None) -> Score:
        """With a `sill`, that is held."""
        self._progress.check()
        off_diagonal = np.zeros(self._length.shape)
        for part in spatial_structures(model):
            off_diagonal += part.sill * self._correlation(part)
        off_diagonal = off_diagonal[self._pair_of]
        if sill is None and self._has_noise:
            return self._with_noise(off_diagonal)
        return self._score(off_diagonal, sill)[0]

    def _correlation(self, part: Structure) -> np.ndarray:
        """A search often changes only the sills, so the last few are kept."""
        key = _form(part)
        found = self._correlations.pop(key, None)
        self._correlations[key] = correlation(part, self._dx, self._dy, self._length) if found is None else found
        if len(self._correlations) > 4:
            del self._correlations[next(iter(self._correlations))]
        return self._correlations[key]

    def _with_noise(self, off_diagonal: np.ndarray) -> Score:
        """Noise does not scale with the sill, so search for the sill that gives the residuals unit variance."""
        sill, slope, previous = 1.0, -1.0, None
        for _ in range(8):
            score, misfit = self._score(off_diagonal, sill)
            if abs(misfit) < 5e-4 or (sill == SMALLEST_SILL and misfit < 0):
                break
            if previous is not None:
                slope = min((misfit - previous[0]) / math.log(sill / previous[1]), -0.02)
            previous = misfit, sill
            sill = max(sill * math.exp(min(-misfit / slope, 10)), SMALLEST_SILL)
        return score

    def _score(self, off_diagonal: np.ndarray, sill: float | None) -> tuple[Score, float]:
        """Also the logarithm of the standardised errors' variance."""
        terms = self._whiten(off_diagonal, 1.0 + self._noise / sill if sill else 1.0)
        if terms is None:
            return IMPOSSIBLE, 0.0
        spreads, whitened = terms
        upper = scipy.linalg.lapack.dgeqrf(whitened * self._roots[:, None])[0][: whitened.shape[1]]
        lengths = np.maximum(np.abs(upper.diagonal()), 1e-150)
        slopes = scipy.linalg.blas.dtrsv(upper[:-1, :-1], upper[:-1, -1])
        squares = float(lengths[-1] ** 2)
        sill = sill or squares / self._freedom
        log_determinant = 2 * float(self.weights @ np.log(spreads) + np.log(lengths[:-1]).sum())
        deviance = log_determinant + self._freedom * (math.log(sill) - 1) + squares / sill
        errors = whitened[:, -1] - whitened[:, :-1] @ slopes
        return Score(deviance, sill, errors, spreads), math.log(squares / self._freedom / sill)

    def _whiten(self, off_diagonal: np.ndarray, diagonal: np.ndarray | float) -> tuple[np.ndarray, np.ndarray] | None:
        """Each term's standard deviation, and its row of the drift and the values; None if singular."""
        size = len(self._columns)
        along = np.arange(size)
        if self._exact:
            matrix = np.zeros((size, size))
            matrix[self._below], matrix[along, along] = off_diagonal, diagonal
            upper, failed = scipy.linalg.lapack.dpotrf(matrix.T, overwrite_a=1, clean=0)
            if failed:
                return None
            return upper.diagonal().copy(), scipy.linalg.blas.dtrsm(1.0, upper, self._columns, trans_a=1)
        block = empty_block(size + self._columns.shape[2], size, self._columns.shape[1])
        block[self._below], block[along, along] = off_diagonal, diagonal
        block[size:] = np.moveaxis(self._columns, 2, 0)
        return None if factorise(block, size).any() else (block[size - 1, -1].copy(), block[size:, -1].T)


def _weighted_ranks(levels: np.ndarray, every: bool) -> tuple[np.ndarray, np.ndarray]:
    """The places in the order that get a term, and their weights. Each level past the gaps' may weigh half as much."""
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

    def __init__(self, xy: np.ndarray, values: np.ndarray, drift: np.ndarray, noise: np.ndarray) -> None:
        chosen = np.random.default_rng(0).permutation(len(xy))[:DISPERSION_SAMPLES]
        basis = np.linalg.qr(drift[chosen])[0]
        to_residuals = np.eye(len(chosen)) - basis @ basis.T
        first, second = np.tril_indices(len(chosen), -1)
        self._lags = (xy[chosen[first]] - xy[chosen[second]]).T.copy()
        self._weights = -2 * to_residuals[first, second]
        self._noise = float(to_residuals.diagonal() @ noise[chosen])
        # From all the values, whose rare extremes a subset would miss.
        self._observed = float(values.var()) * len(xy) / (len(xy) - drift.shape[1]) * float(to_residuals.trace())
        self._total = float(self._weights.sum())
        self._sums: dict[tuple[object, ...], float] = {}

    def __call__(self, model: Model, sill: float) -> float:
        variance = model.sill * self._total
        for part in spatial_structures(model):
            if _form(part) not in self._sums:
                self._sums[_form(part)] = float(self._weights @ correlation(part, *self._lags))
            variance -= part.sill * self._sums[_form(part)]
        return (sill * variance + self._noise) / self._observed


def _form(part: Structure) -> tuple[object, ...]:
    """All of a structure but its sill."""
    return part.shape, part.range, part.minor, part.azimuth, part.parameter
