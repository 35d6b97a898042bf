"""How well each histogram and trend explains the wells under a model, with the mean and the sill integrated out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable

import numpy as np

from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from .histograms import Histogram
from .likelihood import Likelihood, Observations
from .priors import UnitModel

NOISE_TURNS = 3


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """At the rows `seen`, score = trend · (fixed + σ·(tied + b)) + σ·(throws + field), with a model of sill 1.

    Each row of `scales` is one trend. It gives each b's prior standard deviation: 0 leaves the column out, and
    infinity assumes nothing. `chances[trend, histogram]` is their prior weight. σ is `spread` if that is known. A row
    whose `side` is −1 or 1 is censored: its score lies some unknown excess beyond a bound.
    """

    seen: Observations
    histograms: Sequence[Histogram]
    side: np.ndarray
    scales: np.ndarray
    chances: np.ndarray
    fixed: np.ndarray
    tied: np.ndarray
    spread: float | None
    # The prior density of log σ is σ to this power.
    spread_prior: float = 0.0
    # Whether the field is a surface's own relief, and not what a seismic leaves of it.
    is_surface: bool = False
    # The rows of `scales` that the wells can suggest, but never prove.
    unprovable: np.ndarray | None = None
    # Of the throws' terms, as a share of the sill. None draws it with the model.
    throw_variance: float | None = 0.0
    # Terms that are estimated once, as [term, their mean and then independent errors]. The scores lack the mean.
    settled_throws: np.ndarray | None = None

    def take(self, which: np.ndarray) -> Hypotheses:
        histograms = [one.take(which) for one in self.histograms]
        return replace(self, seen=self.seen.take(which), histograms=histograms, side=self.side[which])

    @property
    def likeliest(self) -> Histogram:
        """By the values alone, wherever they lie."""
        return max(self.histograms, key=lambda one: one.log_weight)

    @cached_property
    def scores(self) -> np.ndarray:
        """`[row, histogram]`."""
        return np.column_stack([one.scores for one in self.histograms])

    @cached_property
    def beyond(self) -> np.ndarray:
        """`[row, censored row]`: turns excesses into changes of score."""
        return (np.arange(len(self.side))[:, None] == np.flatnonzero(self.side)) * self.side[:, None].astype(float)


@dataclass(frozen=True, eq=False)
class Gram:
    """`matrix` is XᵀR⁻¹X, where X is the trend, the scores and any changes to them, and R the rows' correlations.

    R holds each row's noise over the `sill`.
    """

    matrix: np.ndarray
    log_determinant: float
    sill: float


def grams(wells: Hypotheses, changes: np.ndarray, progress: Progress) -> Callable[[UnitModel], Gram]:
    """Under any model."""
    values = np.column_stack([wells.scores - (wells.seen.trend @ wells.fixed)[:, None], changes])
    likelihood, size = Likelihood(wells.seen, values, progress), len(wells.fixed) + values.shape[1]
    # Noise does not scale with σ as the rest does, so its share is settled at the σ that suits the model.
    turns = NOISE_TURNS if wells.spread is None and wells.seen.noise.any() else 1

    def gram(unit: UnitModel) -> Gram:
        found = Gram(np.zeros((size, size)), 0.0, (wells.spread or 1.0) ** 2)
        for turn in range(turns if len(values) else 0):
            sill = found.sill
            if turn:
                precision = Evidence(wells, [found], np.zeros((1, changes.shape[1], 1))).mean_precision
                sill = max(precision**-2, 1e-4 * sill)
            tries = (likelihood.whitened(unit, sill, jitter) for jitter in (1e-9, 1e-6, 1e-3))
            spreads, whitened = next(filter(None, tries))
            found = Gram(whitened.T @ whitened, 2 * float(np.log(spreads).sum()), sill)
        return found

    return gram


@dataclass(frozen=True, eq=False)
class Parameters:
    """Draws, as arrays `[model, chain]`. The `coefficients` have the columns as a last axis."""

    histogram: np.ndarray
    spread: np.ndarray
    coefficients: np.ndarray


class Evidence:
    """For several models, and `mix[model, change, chain]`, which gives each chain its own scores for censored rows.

    `log_weights[model, chain, trend, histogram]` is the logarithm of the posterior probability, up to a constant.
    """

    def __init__(self, wells: Hypotheses, found: Sequence[Gram], mix: np.ndarray) -> None:
        gram, terms = np.array([one.matrix for one in found]), len(wells.fixed)
        f, y, d = slice(terms), slice(terms, terms + len(wells.histograms)), slice(terms + len(wells.histograms), None)
        changed = (gram[:, :, d] @ mix).swapaxes(1, 2)
        # Each is [model, chain, ...], with the histograms last.
        fy = gram[:, None, f, y] + changed[:, :, f, None]
        yy = np.einsum("mww->mw", gram[:, y, y])[:, None] + 2 * changed[:, :, y]
        yy += (changed[:, :, d] * mix.swapaxes(1, 2)).sum(axis=2, keepdims=True)

        flat = np.isinf(wells.scales)
        scale = np.where(flat, 1.0, wells.scales)
        precision = (
            scale[:, :, None] * gram[:, None, f, f] * scale[:, None] + np.eye(terms) * np.where(flat, 1e-12, 1)[:, None]
        )
        factor = np.linalg.cholesky(precision)
        # Its transpose turns independent normals into the errors of the coefficients, for σ = 1.
        self._root = np.linalg.inv(factor) * scale[:, None]
        self._explained = self._root[:, None] @ fy[:, :, None]
        squares = yy[:, :, None] - (self._explained**2).sum(axis=3)
        tied = gram[:, f, f] @ wells.tied
        self._tied = (self._root @ tied[:, None, :, None])[..., 0]
        cross = (wells.tied @ fy)[:, :, None] - (self._tied[:, None, :, :, None] * self._explained).sum(axis=3)
        constant = (tied @ wells.tied)[:, None] - (self._tied**2).sum(axis=2)
        constant += 2 * np.log(np.einsum("mtff->mtf", factor)).sum(axis=2)
        constant += np.array([one.log_determinant for one in found])[:, None]

        freedom, free = max(len(wells.seen) - int(flat[0].sum()), 1) - wells.spread_prior, int((wells.side == 0).sum())
        squares = np.maximum(squares, 1e-14 * np.maximum(yy[:, :, None], 1))
        if wells.side.any() and free < 4:
            # So few values cannot bound σ, which is then taken to be of about their own size.
            freedom, squares = freedom + 2, squares + 2 * (len(wells.seen) / free) ** 1.4
        # The most probable 1/σ, and the degrees of freedom of the χ² that is as sharp. With nothing tied, it is exact.
        self._precision = (cross + np.sqrt(cross**2 + 4 * squares * freedom)) / (2 * squares)
        if wells.spread is not None:
            self._precision = np.full(squares.shape, 1 / wells.spread)
        self._fixed, self._tied_share, self._knows_spread = wells.fixed, wells.tied, wells.spread is not None
        misfit = self._precision**2 * squares
        self._freedom = (misfit + freedom) / 2
        self.log_weights = freedom * np.log(self._precision) - misfit / 2 + self._precision * cross
        self.log_weights += (
            np.log(wells.chances) + [one.log_weight for one in wells.histograms] - constant[:, None, :, None] / 2
        )
        if wells.spread is None:
            self.log_weights -= np.log(self._freedom) / 2

    @cached_property
    def chances(self) -> np.ndarray:
        """Of each trend and histogram, given the model and the chain."""
        weights = np.exp(self.log_weights - self.log_weights.max(axis=(2, 3), keepdims=True))
        return weights / weights.sum(axis=(2, 3), keepdims=True)

    def limit(self, trends: np.ndarray, most: float) -> None:
        """If these trends together are more probable than `most`, make them no more so under any model."""
        if self.chances[:, :, trends].sum(axis=(2, 3)).mean() <= most:
            return
        own, others = (scipy.special.logsumexp(self.log_weights[:, :, one], axis=(2, 3)) for one in (trends, ~trends))
        self.log_weights[:, :, trends] -= np.maximum(own - others - np.log(most / (1 - most)), 0)[:, :, None, None]
        del self.chances

    @property
    def mean_precision(self) -> float:
        return float((self.chances * self._precision).sum(axis=(2, 3)).mean())

    @property
    def sills(self) -> np.ndarray:
        """The most probable σ², `[model, chain]`."""
        return (self.chances * self._precision).sum(axis=(2, 3)) ** -2

    def draw(
        self, generator: np.random.Generator, normals: np.ndarray, largest_spread: float, known: Sequence[str] = ()
    ) -> Parameters:
        """What is `known`, of "histogram", "sill" and "mean", takes its most probable value instead.

        `normals[model, chain, column]` give the errors of the coefficients.
        """
        models, chains, _, histograms = self.log_weights.shape
        model, chain = np.indices((models, chains))
        chances = self.chances
        if "histogram" in known:
            chances = (chances + 1e-300) * (np.arange(histograms) == chances.sum(axis=(0, 1, 2)).argmax())
        cumulative = chances.reshape(models, chains, -1).cumsum(axis=2)
        pick = (cumulative < generator.random((models, chains, 1)) * cumulative[..., -1:]).sum(axis=2)
        if "mean" in known:
            pick = chances.reshape(models, chains, -1).argmax(axis=2)
        trend, histogram = np.divmod(pick, histograms)
        spread = np.minimum(1 / self._precision[model, chain, trend, histogram], largest_spread)
        freedom = self._freedom[model, chain, trend, histogram]
        if not self._knows_spread and "sill" not in known:
            spread = spread * np.sqrt(freedom / generator.chisquare(freedom))
        normals = normals * ("mean" not in known) - self._tied[model, trend]
        standard = self._explained[model, chain, trend, :, histogram] + spread[..., None] * normals
        coefficients = (standard[..., None] * self._root[model, trend]).sum(axis=2)
        return Parameters(histogram, spread, coefficients + self._fixed + spread[..., None] * self._tied_share)
