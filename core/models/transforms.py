"""Rising maps from a Gaussian score to the value: those that the user chooses, and the wells' plausible histograms."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Callable

import numpy as np

from ..data.samples import Samples
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from ..statistics.declustering import decluster_by_cells
from ..statistics.normal_scores import NormalScores, normal_scores

# The wells' scores have mean 0 and variance 1, and a table covers this many standard deviations.
SCORES = np.linspace(-12, 12, 4097)
# A logarithm's long tail turns straight this many times as far out as the farthest well, so that it has a mean.
LONGEST_TAIL = 2.5
FEWEST_FOR_OWN_SHAPE = 15
BANDWIDTHS = (0.5, 0.25, 0.12)
# The nodes and weights of an average over a standard normal distribution.
NODES = np.linspace(-5, 5, 161)
NODE_WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()


class Transform(Enum):
    """What is kriged in place of a skewed value."""

    NONE = "none"
    LOGARITHM = "logarithm"
    NORMAL_SCORES = "normal scores"


class Anamorphosis:
    """The way between the values and their Gaussian scores. This one is the identity."""

    def to_scores(self, values: np.ndarray) -> np.ndarray:
        """The highest score of each value, so that exceeding the one is exceeding the other."""
        return values

    def to_values(self, scores: np.ndarray) -> np.ndarray:
        return scores

    def slope(self, values: np.ndarray, span: np.ndarray) -> np.ndarray:
        """The value's rise for one unit of score, within `span` of these values."""
        return np.ones(len(values))

    def mean(self, scores: np.ndarray, variance: np.ndarray) -> np.ndarray:
        """Of the values, for Gaussian scores with these means and variances."""
        return scores

    def squared_error(self, scores: np.ndarray, variance: np.ndarray, estimate: np.ndarray) -> np.ndarray:
        """The mean square of those values less an `estimate`."""
        return variance + (scores - estimate) ** 2


class Logarithm(Anamorphosis):
    def to_scores(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values, 0.0))

    def to_values(self, scores: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(scores, 150))

    def slope(self, values: np.ndarray, span: np.ndarray) -> np.ndarray:
        return values

    def mean(self, scores: np.ndarray, variance: np.ndarray) -> np.ndarray:
        return self.to_values(scores + variance / 2)

    def squared_error(self, scores: np.ndarray, variance: np.ndarray, estimate: np.ndarray) -> np.ndarray:
        mean = self.mean(scores, variance)
        return mean**2 * (self.to_values(variance) - 1) + (mean - estimate) ** 2


class EmpiricalAnamorphosis(Anamorphosis):
    """Normal scores, by the `table` of the samples' own histogram. `scores` are those of the samples."""

    def __init__(self, table: NormalScores, scores: np.ndarray) -> None:
        self._table, self._ends = table, (scores.min(), scores.max())

    def to_scores(self, values: np.ndarray) -> np.ndarray:
        return self._table.to_scores(values)

    def to_values(self, scores: np.ndarray) -> np.ndarray:
        return self._table.to_values(scores)

    def slope(self, values: np.ndarray, span: np.ndarray) -> np.ndarray:
        # A histogram is all kinks and spikes, so this is a chord, which ends at the samples' extremes.
        chord = np.clip(self.to_scores(np.array([values - span, values + span])), *self._ends)
        (run,), (rise,) = np.diff(chord, axis=0), np.diff(self.to_values(chord), axis=0)
        return np.divide(rise, run, out=np.full(len(run), np.inf), where=rise > 0)

    def mean(self, scores: np.ndarray, variance: np.ndarray) -> np.ndarray:
        return self._average(scores, variance, lambda values, _: values)

    def squared_error(self, scores: np.ndarray, variance: np.ndarray, estimate: np.ndarray) -> np.ndarray:
        return self._average(scores, variance, lambda values, part: (values - estimate[part, None]) ** 2)

    def _average(
        self, scores: np.ndarray, variance: np.ndarray, function: Callable[[np.ndarray, slice], np.ndarray]
    ) -> np.ndarray:
        average, spread = np.empty(len(scores)), np.sqrt(np.maximum(variance, 0))
        for part in chunks(len(scores), 512):
            values = self.to_values(scores[part, None] + spread[part, None] * NODES)
            average[part] = function(values, part) @ NODE_WEIGHTS
        return average


def transformed(
    samples: Samples, transform: Transform, progress: Progress, tails: tuple[float | None, float | None] = (None, None)
) -> tuple[Samples, Anamorphosis]:
    """The samples' scores, with their measurement errors in the same units, and the way back.

    Normal scores are declustered, and come back within the `tails`: by default, the samples' extremes.
    """
    if transform is Transform.NONE:
        return samples, Anamorphosis()
    if transform is Transform.LOGARITHM:
        if (samples.values <= 0).any():
            raise not_above_zero(samples.named(samples.values <= 0))
        anamorphosis: Anamorphosis = Logarithm()
        scores = anamorphosis.to_scores(samples.values)
    else:
        weights = decluster_by_cells(samples, progress=progress.part(0, 0)).weights
        scores, table = normal_scores(samples, weights, bounds=tails, progress=progress)
        anamorphosis = EmpiricalAnamorphosis(table, scores)
    error, noisy = np.zeros(len(samples)), samples.error > 0
    error[noisy] = samples.error[noisy] / anamorphosis.slope(samples.values[noisy], samples.error[noisy])
    return samples.with_values(scores, error), anamorphosis


def not_above_zero(wells: str) -> InputError:
    return InputError(tr("The logarithm needs values above 0, which these wells lack: {}. Use normal scores.", wells))


@dataclass(frozen=True, eq=False)
class Warp:
    """`values` at even steps of the score from −`reach` to `reach`, and straight beyond."""

    values: np.ndarray
    reach: float

    @classmethod
    def straight(cls, mean: float, spread: float) -> Warp:
        return cls(np.array([mean - spread, mean + spread]), 1.0)

    @classmethod
    def of_table(cls, table: NormalScores) -> Warp:
        return cls(table.to_values(np.linspace(-7, 7, 14 * 1024 + 1)), 7.0)

    def to_values(self, scores: np.ndarray) -> np.ndarray:
        # Evenly spaced, the table needs no search, which would cost as much as the draw itself.
        steps, flat, values = np.diff(self.values), scores.ravel(), np.empty(scores.size)
        for part in chunks(len(flat), 32_768):
            position = (flat[part].astype(float) + self.reach) * (len(steps) / 2 / self.reach)
            index = np.fmin(np.fmax(position, 0), len(steps) - 1).astype(np.intp)
            values[part] = self.values.take(index) + (position - index) * steps.take(index)
        return values.reshape(scores.shape)

    def to_scores(self, values: np.ndarray) -> np.ndarray:
        """Beyond a table that ends flat, they are its end's."""
        scores, ends = np.linspace(-self.reach, self.reach, len(self.values)), np.diff(self.values)[[0, -1]]
        inside = np.interp(values, self.values, scores)
        slopes = np.divide(scores[1] - scores[0], ends, out=np.zeros(2), where=ends > 0)
        below, above = np.minimum(values - self.values[0], 0), np.maximum(values - self.values[-1], 0)
        return inside + slopes[0] * below + slopes[1] * above

    def slope(self, scores: np.ndarray, span: np.ndarray | float = 0.01) -> np.ndarray:
        """The value's rise for one unit of score, over `span` on either side."""
        return (self.to_values(scores + span) - self.to_values(scores - span)) / (2 * span)


@dataclass(frozen=True, eq=False)
class Histogram:
    """A warp, the wells' scores under it, and the logarithm of its prior probability times its Jacobian."""

    warp: Warp
    scores: np.ndarray
    log_weight: float = 0.0


def gaussian(values: np.ndarray) -> Histogram:
    mean, spread = float(values.mean()), float(values.std()) or 1.0
    return Histogram(Warp.straight(mean, spread), (values - mean) / spread)


def plausible_histograms(
    values: np.ndarray, side: np.ndarray, bounds: tuple[float | None, float | None]
) -> list[Histogram]:
    """Gaussian, skewed either way and, from enough wells, the wells' own shape.

    `side` is −1 or 1 for a well on the lower or the upper bound. Tails approach any of `bounds` that no well is on.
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
        found.append(Histogram(Warp(_within(table, values, bounds), SCORES[-1]), at_wells, log_prior + jacobian))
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


def _within(table: np.ndarray, values: np.ndarray, bounds: tuple[float | None, float | None]) -> np.ndarray:
    for bound, extreme, sign in zip(bounds, (values.min(), values.max()), (-1, 1)):
        if bound is not None and 0 < abs(bound - extreme) < math.inf:
            room, beyond = abs(bound - extreme), np.maximum(sign * (table - extreme), 0)
            table = table + sign * (room * np.tanh(beyond / room) - beyond)
    return table
