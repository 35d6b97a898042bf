"""The experimental variogram of scattered points. Memory does not grow with the number of pairs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..drift import CONSTANT, Design, Drift, describe
from ..errors import InputError
from ..geometry import azimuth_axes, diameter, point_tree
from ..parallel import chunks, ordered_map
from ..progress import DEFAULT_PROGRESS, Progress
from ..samples import Samples
from ..wording import number
from .model import Model, anisotropy, lag_length

POINTS_A_GROUP = 192
MOST_PAIRS = 2 * 10**9
PAIRS_FOR_A_PLOT = 2 * 10**7
MOST_LAGS = 10_000
PAIRS_A_DEFAULT_LAG = 30


@dataclass(frozen=True, eq=False)
class ExperimentalVariogram:
    """For each lag class that has pairs: their mean `distance`, half their mean squared difference, their count."""

    distance: np.ndarray
    gamma: np.ndarray
    pairs: np.ndarray
    lag: float
    lags: int
    azimuth: float | None
    tolerance: float


def experimental_variogram(
    samples: Samples,
    *,
    lag: float | None = None,
    lags: int | None = None,
    azimuth: float | None = None,
    tolerance: float = 22.5,
    drift: Drift = CONSTANT,
    progress: Progress = DEFAULT_PROGRESS,
) -> ExperimentalVariogram:
    """The classical estimator. Class k holds the pairs with (k−1)·lag < h ≤ k·lag.

    With an `azimuth`, only pairs within `tolerance` degrees of it count. With a `drift`, it is the variogram of the
    least-squares residuals.
    """
    design = Design(samples, drift, progress)
    if drift.terms > 1:
        progress.note(f"The variogram is that of the residuals from a drift on {describe(drift)}.")
    return variogram_of(design.samples.xy, design.residuals(), lag, lags, azimuth, tolerance, progress)


def along_model_axes(samples: Samples, drift: Drift, model: Model, progress: Progress) -> list[ExperimentalVariogram]:
    """To plot beside a model: along its two axes, or in all directions if it is isotropic."""
    design = Design(samples, drift, progress)
    azimuth, ratio = anisotropy(model)
    return [
        variogram_of(design.samples.xy, design.residuals(), None, None, direction, 30.0, progress, PAIRS_FOR_A_PLOT)
        for direction in ([None] if ratio == 1 else [azimuth % 180, (azimuth + 90) % 180])
    ]


def variogram_of(
    xy: np.ndarray,
    values: np.ndarray,
    lag: float | None,
    lags: int | None,
    azimuth: float | None,
    tolerance: float,
    progress: Progress,
    most_pairs: int = MOST_PAIRS,
) -> ExperimentalVariogram:
    if len(xy) < 2:
        raise InputError("A variogram needs at least two samples at different places. Add samples.")
    if not 0 < tolerance <= 90 or not math.isfinite(azimuth or 0):
        raise InputError("Give a finite azimuth, and a tolerance above 0 and at most 90 degrees.")
    lag, lags = _settle_lags(xy, lag, lags, 1.0 if azimuth is None else tolerance / 90)

    groups = _Groups(xy, values, lag * lags)
    work = groups.pairs_to_visit(progress)
    if work > most_pairs:
        count = int(len(xy) * math.sqrt(most_pairs / work))
        progress.note(f"The variogram uses {count:,} of the {len(xy):,} samples, drawn at random, to limit its time.")
        chosen = np.random.default_rng(0).choice(len(xy), count, replace=False)
        groups = _Groups(xy[chosen], values[chosen], lag * lags)

    def sums_from(group: int) -> np.ndarray:
        sums = np.zeros((3, lags + 2))
        for dx, dy, difference in groups.pairs(group):
            progress.check()
            length = lag_length(dx, dy)
            classes = lag_classes(dx, dy, length, lag, lags, azimuth, tolerance)
            for row, weights in enumerate((None, length, difference * difference)):
                sums[row] += np.bincount(classes, weights, lags + 2)
        return sums[:, 1:-1]

    total = np.zeros((3, lags))
    for done, sums in enumerate(ordered_map(sums_from, range(len(groups))), 1):
        total += sums
        progress.update(done / len(groups))
    pairs, lengths, squares = total[:, total[0] > 0]
    return ExperimentalVariogram(
        lengths / pairs, squares / (2 * pairs), pairs.astype(np.int64), lag, lags, azimuth, tolerance
    )


def lag_classes(
    dx: np.ndarray, dy: np.ndarray, length: np.ndarray, lag: float, lags: int, azimuth: float | None, tolerance: float
) -> np.ndarray:
    """Each pair's class from 1; `lags` + 1 if it is too long, and 0 if it points another way."""
    # The allowance keeps a distance of exactly k lags in class k, whatever its rounding.
    classes = np.minimum(np.ceil(length * ((1 - 1e-10) / lag)), lags + 1).astype(np.intp)
    if azimuth is not None:
        east, north = azimuth_axes(azimuth)[0]
        classes *= np.abs(east * dx + north * dy) >= length * (math.cos(math.radians(tolerance)) - 1e-12)
    return classes


def _settle_lags(xy: np.ndarray, lag: float | None, lags: int | None, share_of_pairs: float) -> tuple[float, int]:
    """By default the classes reach half across the data, or all the way when pairs are scarce."""
    if lag is not None and not 0 < lag < math.inf:
        raise InputError(f"The lag is {lag:g}. Give one above 0, or leave it unset.")
    if lags is not None and not 1 <= lags <= MOST_LAGS:
        raise InputError(f"There are {lags} lags. Give 1 to {MOST_LAGS:,}, or leave it unset.")
    reach = diameter(xy) * (0.5 if len(xy) >= 10 else 1.01)
    if lags is None:
        pairs = share_of_pairs * len(xy) ** 2 / 3
        lags = int(
            np.clip(pairs / PAIRS_A_DEFAULT_LAG, 4, 15) if lag is None else np.clip(np.ceil(reach / lag), 1, 100)
        )
    return (float(number(reach / lags, 3)) if lag is None else lag), lags


class _Groups:
    """The points in compact groups, so that pairs of groups beyond `reach` are never visited."""

    def __init__(self, xy: np.ndarray, values: np.ndarray, reach: float) -> None:
        order = point_tree(xy).indices
        self._columns = np.vstack([xy[order].T, values[order]])
        self._slices = list(chunks(len(xy), POINTS_A_GROUP))
        starts = [group.start for group in self._slices]
        self._low, self._high = np.minimum.reduceat(xy[order], starts), np.maximum.reduceat(xy[order], starts)
        self._reach = reach * (1 + 1e-9)

    def __len__(self) -> int:
        return len(self._slices)

    def pairs_to_visit(self, progress: Progress) -> int:
        visits = 0
        for group in range(len(self)):
            progress.check()
            visits += len(self._later_in_reach(group))
        return visits * POINTS_A_GROUP**2

    def pairs(self, group: int) -> Iterator[np.ndarray]:
        """Rows dx, dy and difference, for the pairs inside a group and from it to each later one."""
        own = self._columns[:, self._slices[group]]
        first, second = np.triu_indices(own.shape[1], 1)
        yield own[:, first] - own[:, second]
        for other in self._later_in_reach(group):
            yield (own[:, :, None] - self._columns[:, None, self._slices[other]]).reshape(3, -1)

    def _later_in_reach(self, group: int) -> np.ndarray:
        later = slice(group + 1, None)
        gap = np.maximum(np.maximum(self._low[later] - self._high[group], self._low[group] - self._high[later]), 0)
        return group + 1 + np.flatnonzero(lag_length(*gap.T) <= self._reach)
