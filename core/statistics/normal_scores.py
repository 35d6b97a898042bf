"""The transform of any distribution to the standard normal one, and back."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..data.geometry import nearest_others
from ..data.samples import Samples
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.parallel import chunks
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import number
from .descriptive import require_weights

# A tail is linear in probability, drawn through this many points.
TAIL_POINTS = 12


@dataclass(frozen=True, eq=False)
class NormalScores:
    """A table of rising `scores` and the `values` that they stand for. A spike is a run of equal values."""

    scores: np.ndarray
    values: np.ndarray

    def __post_init__(self) -> None:
        usable = len(self.scores) and np.isfinite(self.scores).all() and np.isfinite(self.values).all()
        if not usable or (np.diff(self.scores) < 0).any() or (np.diff(self.values) < 0).any():
            raise InputError(
                tr(
                    "In a table of normal scores, the values must rise with the scores, and none may be missing. Make "
                    "the table again."
                )
            )

    def to_values(self, scores: ArrayLike) -> np.ndarray:
        """The value of each of the `scores`, never beyond the table's ends."""
        return np.interp(np.asarray(scores, dtype=float), self.scores, self.values)

    def to_scores(self, values: ArrayLike) -> np.ndarray:
        """The highest score of each of the `values`, so that exceeding the one is exceeding the other."""
        wanted = np.asarray(values, dtype=float)
        inside = np.interp(wanted, self.values, self.scores)
        return np.where(wanted < self.values[0], -np.inf, np.where(wanted >= self.values[-1], np.inf, inside))


def normal_scores(
    samples: Samples,
    weights: ArrayLike | None = None,
    *,
    bounds: tuple[float | None, float | None] = (None, None),
    break_ties: bool = True,
    progress: Progress = DEFAULT_PROGRESS,
) -> tuple[np.ndarray, NormalScores]:
    """The scores of the `samples`, with any declustering `weights`, and the way back.

    The tails end at `bounds`, by default the data's own extremes. Equal values are ranked by the values around them, so
    that the zeros deep in a pinch-out score lowest. Without `break_ties` they share the middle score.
    """
    values, count = samples.values, len(samples)
    shares = np.ones(count) if weights is None else np.asarray(weights, dtype=float)
    require_weights(shares, count)
    low, high = require_within(values, bounds)
    # A sample of no weight still needs a score of its own.
    shares = np.maximum(shares / shares.sum(), 1e-6 / count)
    shares /= shares.sum()

    distinct, group, sizes = np.unique(values, return_inverse=True, return_counts=True)
    progress.check()
    order, tied = np.argsort(values), sizes[group] > 1
    keys = *samples.xy[tied].T, _surroundings(samples, tied, progress), values[tied]
    order[tied[order]] = np.flatnonzero(tied)[np.lexsort(keys)]
    progress.check()
    probability = np.cumsum(shares[order]) - shares[order] / 2
    scores = np.empty(count)
    scores[order] = ranked = scipy.special.ndtri(probability)
    if sizes.max() > max(2, 0.05 * count):
        progress.note(
            tr(
                "{:,} samples have the value {}. The back-transform keeps the same share of that value.",
                sizes.max(),
                number(distinct[sizes.argmax()]),
            )
        )
    if not break_ties:
        totals = np.bincount(group, shares)
        scores = scipy.special.ndtri(np.cumsum(totals) - totals / 2)[group]

    tail = np.geomspace(1e-4, 1, TAIL_POINTS + 1)[:-1]
    table_scores = [
        scipy.special.ndtri(tail * probability[0]),
        ranked,
        -scipy.special.ndtri(tail * shares[order[-1]] / 2)[::-1],
    ]
    table_values = [low + tail * (values.min() - low), values[order], (high + tail * (values.max() - high))[::-1]]
    return scores, NormalScores(np.concatenate(table_scores), np.concatenate(table_values))


def require_within(values: np.ndarray, bounds: tuple[float | None, float | None]) -> tuple[float, float]:
    """The bounds, with the data's own extremes for those not given."""
    low, high = (float(own) if bound is None else bound for bound, own in zip(bounds, (values.min(), values.max())))
    if low > values.min() or high < values.max():
        raise InputError(
            tr(
                "The data run from {} to {}, beyond the bounds. Widen or clear them.",
                number(values.min(), 6),
                number(values.max(), 6),
            )
        )
    return low, high


def _surroundings(samples: Samples, tied: np.ndarray, progress: Progress) -> np.ndarray:
    """For the tied samples, how much higher their neighbours are, the nearer counting more."""
    if not tied.any():
        return np.empty(0)
    distance, index = nearest_others(samples.xy, min(len(samples) - 1, 32), progress, tied)
    values, pull = samples.values[tied], np.empty(len(index))
    for part in chunks(len(pull), 50_000):
        progress.check()
        excess = samples.values[index[part]] - values[part, None]
        pull[part] = (excess / np.maximum(distance[part], 1e-30) ** 2).sum(axis=1)
    return pull
