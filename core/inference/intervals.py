"""Values that are known only to lie between bounds, such as a surface that a well did not reach.

Given the exact samples, the values at the bounds' points are Gaussian, cut off at the bounds. Expectation propagation
replaces each bound by the sample with a measurement error that has the same effect on the mean and the variance, so
any kriging system can take it. Realisations must keep the bounds exactly, and draw the values by Gibbs sampling.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..data.geometry import as_points, distinct_rows
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from ..runtime.wording import listed

MOST_SWEEPS, SETTLED = 60, 1e-4
# A bound with less weight than this, beside that of the other data, is no news.
NEGLIGIBLE = 1e-6
# No bound shrinks a variance to less than this share, which keeps the updates' digits.
LEAST_VARIANCE = 1e-6
GIBBS_SWEEPS, MOST_GIBBS_STEPS = 30, 6000


def truncated_moments(low: float, high: float) -> tuple[float, float]:
    """The mean and the variance of a standard normal between two bounds.

    >>> [round(one, 4) for one in truncated_moments(0, math.inf)]
    [0.7979, 0.3634]
    """
    if low > -high:
        # Mirrored into the lower tail, where probabilities keep their digits.
        mean, variance = truncated_moments(-high, -low)
        return -mean, variance
    if high - low < 1e-3:
        return (low + high) / 2, LEAST_VARIANCE
    if high < -300:
        return high, LEAST_VARIANCE
    low, high = max(low, -1e4), min(high, 1e4)
    below, up_to = scipy.special.log_ndtr([low, high]).tolist()
    log_mass = up_to + math.log(-math.expm1(below - up_to)) + math.log(2 * math.pi) / 2
    at_low, at_high = (math.exp(-bound * bound / 2 - log_mass) for bound in (low, high))
    mean = at_low - at_high
    return mean, min(max(1 + low * at_low - high * at_high - mean * mean, LEAST_VARIANCE), 1.0)


class TruncatedGaussian:
    """Values with this `mean` and `covariance`, given that each lies between `lower` and `upper`.

    The bounds that are `informative` act as samples with these `values`, whose errors have the variance `noise`.
    """

    def __init__(
        self, mean: np.ndarray, covariance: np.ndarray, lower: np.ndarray, upper: np.ndarray, progress: Progress
    ) -> None:
        self._centre, self._scale = mean, np.sqrt(covariance.diagonal())
        self._lower, self._upper = (lower - mean) / self._scale, (upper - mean) / self._scale
        self._correlation = covariance / np.outer(self._scale, self._scale) + 1e-10 * np.eye(len(mean))
        precision, pull = self._propagate(progress)
        self.informative = precision * self._covariance.diagonal() > NEGLIGIBLE
        kept = self.informative
        self.values = mean[kept] + self._scale[kept] * pull[kept] / precision[kept]
        self.noise = self._scale[kept] ** 2 / precision[kept]

    def _propagate(self, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        """Each bound's sample as its precision, and that times its value."""
        count = len(self._centre)
        precision, pull, mean = np.zeros((3, count))
        covariance = np.array(self._correlation, order="F")
        for _ in range(MOST_SWEEPS):
            before = np.r_[mean, np.sqrt(np.abs(covariance.diagonal()))]
            for one in range(count):
                progress.check()
                own = covariance[one, one]
                if not own * (1 - own * precision[one]) > 0:
                    continue
                # What all else says of this value.
                variance = own / (1 - own * precision[one])
                centre, spread = variance * (mean[one] / own - pull[one]), math.sqrt(variance)
                shift, share = truncated_moments(
                    (self._lower[one] - centre) / spread, (self._upper[one] - centre) / spread
                )
                wanted_mean, wanted = centre + spread * shift, variance * share
                precision[one], pull[one] = 1 / wanted - 1 / variance, wanted_mean / wanted - centre / variance
                slopes = covariance[:, one] / own
                mean += slopes * (wanted_mean - mean[one])
                covariance = scipy.linalg.blas.dger(wanted - own, slopes, slopes, a=covariance, overwrite_a=1)
            if np.abs(np.r_[mean, np.sqrt(np.abs(covariance.diagonal()))] - before).max(initial=0) < SETTLED:
                break
        self._mean, self._covariance = mean, covariance
        return precision, pull

    def draw(self, count: int, generator: np.random.Generator, progress: Progress) -> np.ndarray:
        """[value, draw], each from a chain of its own."""
        size, lower, upper = len(self._mean), self._lower[:, None], self._upper[:, None]
        variances, axes = np.linalg.eigh(self._covariance)
        root = (axes * np.sqrt(np.maximum(variances, 1e-12))) @ axes.T
        # Steps that move correlated values together mix well, and steps of one alone free it from a corner.
        moves = np.hstack([root, self._covariance, np.eye(size)])
        pulls = np.linalg.solve(self._correlation, moves)
        lengths = np.sqrt((moves * pulls).sum(axis=0))
        start, steps = np.tile(np.clip(self._mean[:, None], lower, upper), count), len(lengths)
        steps = max(min(GIBBS_SWEEPS * steps, MOST_GIBBS_STEPS), 6 * steps)
        values = gibbs(start, lower, upper, moves / lengths, pulls / lengths, steps, generator, progress)
        return self._centre[:, None] + self._scale[:, None] * values


def gibbs(
    values: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    moves: np.ndarray,
    pulls: np.ndarray,
    steps: int,
    generator: np.random.Generator,
    progress: Progress,
) -> np.ndarray:
    """Moves `values[..., value, chain]` of a Gaussian with mean 0 between their bounds, along one line after another.

    Each of `moves[..., value, line]` is one standard deviation long, and `pulls` are the precision matrix times them.
    """
    moving = np.abs(moves) > 1e-9 * np.abs(moves).max(axis=-2, keepdims=True)
    reciprocals = np.divide(1, moves, out=np.full(moves.shape, np.nan), where=moving)
    for step in range(steps):
        progress.check()
        line = np.s_[..., step % moves.shape[-1], None]
        along = (pulls[line].swapaxes(-1, -2) @ values)[..., 0, :]
        ends = (lower - values) * reciprocals[line], (upper - values) * reciprocals[line]
        least, most = np.fmax.reduce(np.minimum(*ends), axis=-2), np.fmin.reduce(np.maximum(*ends), axis=-2)
        change = truncated_normal(along + least, along + most, generator) - along
        values = np.minimum(np.maximum(values + moves[line] * change[..., None, :], lower), upper)
    return values


def truncated_normal(low: np.ndarray, high: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    # Mirrored into the lower tail, where probabilities keep their digits.
    sign = np.where(low > -high, -1.0, 1.0)
    first, last = scipy.special.ndtr(sign * low), scipy.special.ndtr(sign * high)
    drawn = sign * scipy.special.ndtri(np.clip(first + generator.random(low.shape) * (last - first), 1e-300, 1 - 1e-16))
    return np.minimum(np.maximum(drawn, low), high)


@dataclass(frozen=True, eq=False)
class Inequalities:
    """Points `xy` whose value lies between `lower` and `upper`. NaN or an infinity is no bound.

    Messages use their `labels`.
    """

    xy: ArrayLike
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf
    labels: Sequence[str] = ()


def merged_inequalities(given: Inequalities) -> tuple[np.ndarray, ...]:
    """One pair of bounds a place, in an order of their own, with a label each."""
    xy = as_points(given.xy)
    if not np.isfinite(xy).all() or {np.shape(given.lower), np.shape(given.upper)} - {(), (len(xy),)}:
        raise InputError(tr("Give each inequality a place, and a lower or an upper bound."))
    labels = np.array(list(given.labels) or [tr("bound {}", row) for row in range(len(xy))], dtype=object)
    first, place = distinct_rows(xy)
    lower, upper = np.full(len(first), -np.inf), np.full(len(first), np.inf)
    np.fmax.at(lower, place, np.asarray(given.lower, dtype=float))
    np.fmin.at(upper, place, np.asarray(given.upper, dtype=float))
    reversed_ = (lower > upper) | np.isposinf(lower) | np.isneginf(upper)
    if reversed_.any():
        names = listed(labels[first[reversed_]], int(reversed_.sum()))
        raise InputError(tr("The lower bound is above the upper at {}. Check the two fields.", names))
    return xy[first], lower, upper, labels[first]


class Intervals(NamedTuple):
    """`Inequalities` as arrays, with one row a place."""

    xy: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    labels: np.ndarray


def warn_of_unused_bounds(labels: np.ndarray, unmapped: np.ndarray, broken: np.ndarray, progress: Progress) -> None:
    if unmapped.any():
        names = listed(labels[unmapped], int(unmapped.sum()))
        progress.warn(tr("These bounds are not used, since the map has no value there: {}.", names))
    if broken.any():
        names = listed(labels[broken], int(broken.sum()))
        progress.warn(tr("These bounds are not used, since a sample at the same place breaks them: {}.", names))


def warn_of_bounds_beyond(limits: tuple[float, float], given: Inequalities, progress: Progress) -> None:
    _, lower, upper, labels = merged_inequalities(given)
    beyond = (lower > limits[1]) | (upper < limits[0])
    if beyond.any():
        names = listed(labels[beyond], int(beyond.sum()))
        progress.warn(tr("The minimum or the maximum contradicts the bounds at these wells, so check both: {}.", names))
