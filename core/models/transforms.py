"""Rising maps from a Gaussian score to the value."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum
from typing import Callable

import numpy as np

from ..data.samples import Samples
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from ..statistics.declustering import decluster_by_cells
from ..statistics.normal_scores import NormalScores, normal_scores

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


@dataclass(frozen=True)
class Limits:
    """The least and the greatest value. Within its `margin` of one, values bend so as never to reach it."""

    low: float | None = None
    high: float | None = None
    margins: tuple[float, float] = (0.0, 0.0)

    def softened(self, values: np.ndarray) -> Limits:
        """The margins reach the nearest of these values, or two of their standard deviations."""
        room = (
            0.0 if limit is None else float(np.clip(sign * (extreme - limit), 0, 2 * values.std()))
            for limit, extreme, sign in ((self.low, values.min(), 1), (self.high, values.max(), -1))
        )
        return replace(self, margins=(next(room), next(room)))

    def apply(self, values: np.ndarray) -> int:
        """In place. Gives how many were beyond a limit."""
        beyond = 0
        for limit, margin, sign in zip((self.low, self.high), self.margins, (1, -1)):
            if limit is not None:
                near = values < limit + margin if sign > 0 else values > limit - margin
                room = sign * (values[near] - limit)
                beyond += int(np.count_nonzero(room < 0))
                values[near] = limit + (sign * margin * np.exp(np.maximum(room / margin - 1, -30)) if margin else 0.0)
        return beyond
