"""The histograms that the wells may have come from, each as a rising map from a Gaussian score to the value."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..models.transforms import Warp
from ..runtime.lazy import scipy
from .priors import FEWEST_FOR_OWN_SHAPE, LONGEST_TAIL

# The wells' scores have mean 0 and variance 1, and a table covers this many standard deviations.
SCORES = np.linspace(-12, 12, 4097)
BANDWIDTHS = (0.5, 0.25, 0.12)


@dataclass(frozen=True, eq=False)
class Histogram:
    """A warp, the wells' scores under it, and the logarithm of its prior probability times its Jacobian.

    A score that is known only to lie beyond a bound has that bound's, and may lie up to its entry in `widths` beyond.
    """

    warp: Warp
    scores: np.ndarray
    log_weight: float = 0.0
    widths: np.ndarray | float = math.inf

    def take(self, which: np.ndarray) -> Histogram:
        return replace(self, scores=self.scores[which], widths=np.broadcast_to(self.widths, self.scores.shape)[which])

    def joined(self, scores: np.ndarray, widths: np.ndarray | float = math.inf, log_jacobian: float = 0.0) -> Histogram:
        widths = np.r_[np.broadcast_to(self.widths, self.scores.shape), np.broadcast_to(widths, scores.shape)]
        return Histogram(self.warp, np.r_[self.scores, scores], self.log_weight + log_jacobian, widths)


def gaussian(values: np.ndarray) -> Histogram:
    mean, spread = float(values.mean()), float(values.std()) or 1.0
    return Histogram(Warp.straight(mean, spread), (values - mean) / spread)


def plausible_histograms(values: np.ndarray, side: np.ndarray) -> list[Histogram]:
    """Gaussian, skewed either way and, from enough wells, the wells' own shape.

    `side` is −1 or 1 for a well on the lower or the upper bound.
    """
    found = []
    for levels, scores, log_prior in _shapes(values, side):
        at_wells = np.interp(values, levels, scores)
        mean, spread = at_wells.mean(), at_wells.std()
        at_wells, scores = (at_wells - mean) / spread, (scores - mean) / spread
        slopes = np.diff(levels) / np.diff(scores)
        jacobian = -np.log(slopes[np.clip(np.searchsorted(levels, values[side == 0]) - 1, 0, len(slopes) - 1)]).sum()
        table = np.interp(SCORES, scores, levels)
        table += slopes[0] * np.minimum(SCORES - scores[0], 0) + slopes[-1] * np.maximum(SCORES - scores[-1], 0)
        found.append(Histogram(Warp(table, SCORES[-1]), at_wells, log_prior + jacobian))
    return found


def _shapes(values: np.ndarray, side: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
    """Rising values, their scores on any scale, and the logarithm of the prior probability."""
    low, high, mean = values.min(), values.max(), values.mean()
    span = high - low
    # Each is log|value − origin|. A variable that cannot be negative is most often lognormal, or between the two.
    origins = {low - 0.15 * span: 0.03, low - 0.6 * span: 0.04, high + 0.3 * span: 0.02, high + span: 0.03}
    if low >= 0:
        origins = {origin: prior for origin, prior in origins.items() if origin > 0}
        origins.update({-0.25 * mean: 0.08, -mean: 0.08} | ({0.0: 0.3} if low else {-0.05 * mean: 0.04}))
    yield np.array([low, high]), np.array([low, high]), math.log(0.45)
    for origin, prior in origins.items():
        near, far = sorted(abs(end - origin) for end in (low, high))
        logs = np.linspace(math.log(near) - min(8 * math.log(far / near), 8), math.log(LONGEST_TAIL * far), 4000)
        sign = 1 if origin < low else -1
        yield (origin + sign * np.exp(logs))[::sign], sign * logs[::sign], math.log(prior)
    if (side == 0).sum() >= FEWEST_FOR_OWN_SHAPE:
        origin = low - min(0.15 * span, low + 0.05 * mean if low >= 0 else span)
        for bandwidth in BANDWIDTHS:
            yield _own_shape(values, side, bandwidth)
            logs, scores, log_prior = _own_shape(np.log(values - origin), side, bandwidth)
            yield origin + np.exp(logs), scores, log_prior


def _own_shape(values: np.ndarray, side: np.ndarray, bandwidth: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Normal scores of the smoothed histogram. Its prior pays for each well's share in the density at itself."""
    levels, free, width = np.linspace(values.min(), values.max(), 300), values[side == 0], bandwidth * values.std()
    mirrored = [2 * levels[end] - free for end, sign in ((0, -1), (-1, 1)) if (side == sign).any()]
    density = np.exp(-0.5 * np.minimum(((levels[:, None] - np.concatenate([free, *mirrored])) / width) ** 2, 100)).sum(
        axis=1
    )
    below, above = (max((side == sign).sum(), 0.5) / len(values) for sign in (-1, 1))
    cumulative = np.r_[0, np.cumsum(density[1:] + density[:-1])]
    scores = scipy.special.ndtri(below + (1 - below - above) * cumulative / cumulative[-1])
    scores += 0.05 * levels / values.std()
    # Each tail goes on at the mean slope of the last unit of score.
    inner = np.interp([scores[0] + 1, scores[-1] - 1], scores, levels)
    log_prior = math.log(0.02) - float((1 / np.interp(free, levels, density)).sum())
    return (
        np.r_[2 * levels[0] - inner[0], levels, 2 * levels[-1] - inner[1]],
        np.r_[scores[0] - 1, scores, scores[-1] + 1],
        log_prior,
    )
