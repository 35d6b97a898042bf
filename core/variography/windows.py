"""The window estimators of Saccomano, Savioli and Bidner (LV, SLV) and of Li and Lake (MW1, MW2).

LV and MW1 are averages of the variogram over a window around each sample; SLV and MW2 undo the averaging.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..data.geometry import azimuth_axes
from ..models.model import lag_length
from ..runtime.progress import Progress
from .lags import ALLOWANCE
from .pairs import MOST_PAIRS, PointBoxes

CENTRES, MEMBERS = 250, 40
DISTANCE_BINS = 400


@dataclass(frozen=True)
class Corridor:
    """Windows that run along an azimuth, and reach `half_width` to either side."""

    azimuth: float
    half_width: float


def distance_in(corridor: Corridor | None, dx: np.ndarray, dy: np.ndarray) -> np.ndarray:
    if corridor is None:
        return lag_length(dx, dy)
    east, north = azimuth_axes(corridor.azimuth)[0]
    return np.where(
        np.abs(north * dx - east * dy) * ALLOWANCE <= corridor.half_width, np.abs(east * dx + north * dy), np.inf
    )


def window_sums(
    xy: np.ndarray, values: np.ndarray, step: float, count: int, corridor: Corridor | None, progress: Progress
) -> np.ndarray:
    """For radii of 1 to `count` steps, over all samples: the rows that `_totals` describes."""
    groups = PointBoxes.affordable(
        xy, values, float(np.hypot(step * count, corridor.half_width if corridor else 0)), MOST_PAIRS // 4, progress
    )

    def work(group: int) -> np.ndarray:
        own = groups.columns[:, groups.slices[group]]
        sums, rows = np.zeros((3, own.shape[1] * (count + 2))), np.arange(own.shape[1])[:, None] * (count + 2)
        for other in groups.in_reach(group):
            progress.check()
            dx, dy, difference = own[:, :, None] - groups.columns[:, None, groups.slices[other]]
            index = (
                rows
                + np.minimum(np.ceil(distance_in(corridor, dx, dy) * (ALLOWANCE / step)), count + 1).astype(np.intp)
            ).ravel()
            sums += [
                np.bincount(index, weights, sums.shape[1])
                for weights in (None, difference.ravel(), difference.ravel() ** 2)
            ]
        return _totals(*np.cumsum(sums.reshape(3, -1, count + 2), axis=2)[:, :, 1:-1])

    return groups.total(work, progress)


def line_sums(position: np.ndarray, values: np.ndarray, step: float, count: int, progress: Progress) -> np.ndarray:
    """The same along a line, from prefix sums, in time that grows as n log n."""
    order = np.argsort(position, kind="stable")
    position, values = position[order], values[order] - values.mean()
    firsts, seconds = (np.r_[0, np.cumsum(values**power)] for power in (1, 2))
    totals = np.empty((4, count))
    for index in range(count):
        progress.update(index / count)
        radius = (index + 1) * step / ALLOWANCE
        low, high = np.searchsorted(position, position - radius), np.searchsorted(position, position + radius, "right")
        size, first, second = high - low, firsts[high] - firsts[low], seconds[high] - seconds[low]
        totals[:, index] = _totals(size, size * values - first, size * values**2 - 2 * values * first + second)
    return totals


def _totals(size: np.ndarray, differences: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """From each window's size and its sums of differences from its centre: the totals of m = size − 1, of the squared
    deviations (eq. 17), of the windows with m > 0, and of half their mean squared difference (eq. 22)."""
    others = size - 1
    parts = (
        others,
        (squares - differences**2 / size) * (others > 0),
        others > 0,
        squares * (others > 0) / np.maximum(2 * others, 1),
    )
    return np.array([part.sum(axis=0) for part in parts], dtype=float)


def smoothed_derivative(values: np.ndarray, step: float) -> np.ndarray:
    """Eq. 19, and plain differences at the two points of each end, where it has no neighbours."""
    derivative = np.gradient(values, step)
    derivative[2:-2] = (values[4:] - values[3:-1] + values[1:-3] - values[:-4]) / (2 * step)
    return derivative


def averaging(
    xy: np.ndarray, radii: np.ndarray, corridor: Corridor | None, of_variance: bool, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Distances, and a row of weights on them for each radius: the weighted variogram is the expected LV or MW1.

    The weights are those of the very pairs that the estimator uses, from a sample of the windows of a large set.
    """
    random, longest = np.random.default_rng(0), 2 * float(np.hypot(radii[-1], corridor.half_width if corridor else 0))
    weights, lengths = np.zeros((2, len(radii), DISTANCE_BINS + 1))
    for centre in random.permutation(len(xy))[:CENTRES]:
        progress.check()
        distance = distance_in(corridor, *(xy - xy[centre]).T) * ALLOWANCE
        near = random.permutation(np.flatnonzero(distance <= radii[-1]))
        for row, radius in enumerate(radii):
            members = near[(distance[near] <= radius) & (of_variance | (near != centre))]
            some = xy[members[:MEMBERS]]
            first, second = np.triu_indices(len(some), 1)
            length = lag_length(*((some[first] - some[second]) if of_variance else some - xy[centre]).T)
            if len(length):
                share = (len(members) - 1 if of_variance else 1) / len(length)
                bins = np.minimum(np.sqrt(length / longest) * DISTANCE_BINS, DISTANCE_BINS).astype(np.intp)
                weights[row] += share * np.bincount(bins, minlength=DISTANCE_BINS + 1)
                lengths[row] += share * np.bincount(bins, length, DISTANCE_BINS + 1)
    used = weights.any(axis=0)
    distances = lengths.sum(axis=0)[used] / weights.sum(axis=0)[used]
    return distances, weights[:, used] / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
