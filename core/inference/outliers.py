"""Gross errors: values that neither their neighbours nor the skew of the data can explain.

Anything unusual is a suspect at first, so that wrong values cannot vouch for each other. Suspects are then cleared
against the rest, round by round: a real high is climbed from its foot, and a slip is left standing alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..data.duplicates import distinct_in_order
from ..data.geometry import are_among, point_tree
from ..data.samples import Samples
from ..models.trend import CONSTANT, Design, Drift
from ..runtime.parallel import chunks
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from .priors import GROSS, GROSS_FOR_A_HIGH, GROSS_WITHOUT_SKEW, SMALLEST_GROSS

FEWEST_FREE_SAMPLES = 6
NEIGHBOURS = 8
MOST_SUSPECTS = 0.25
MOST_COARSE = 20_000
MOST_ROUNDS = 40


def find_outliers(samples: Samples, *, drift: Drift = CONSTANT, progress: Progress = DEFAULT_PROGRESS) -> np.ndarray:
    """A mask of the `samples` that the automatic fit names as outliers, such as a depth in feet among metres.

    With a `drift`, the residuals are judged. Samples that share a location are judged by their mean, and marked
    together.

    >>> wells = Samples([(x, y) for x in range(4) for y in range(3)], [5, 6, 7, 6, 70, 8, 6, 8, 9, 7, 9, 10])
    >>> np.flatnonzero(find_outliers(wells)).tolist()
    [4]
    """
    return _outliers(samples, drift, GROSS, progress)


def may_be_domes(depths: Samples, outliers: np.ndarray, drift: Drift, progress: Progress) -> np.ndarray:
    """The `outliers` that may be the one well on a real high: at a depth that the surface has elsewhere."""
    sound = depths.take(~outliers)
    beside = np.median(sound.values[_nearest(sound.xy, np.arange(len(sound)), depths.xy[outliers])], axis=1)
    domes = outliers & (depths.values >= sound.values.min())
    domes[outliers] &= depths.values[outliers] < beside
    return domes & ~_outliers(depths, drift, GROSS_FOR_A_HIGH, progress) if domes.any() else domes


def _outliers(samples: Samples, drift: Drift, gross: float, progress: Progress) -> np.ndarray:
    if len(samples) <= FEWEST_FREE_SAMPLES:
        return np.zeros(len(samples), dtype=bool)
    distinct = distinct_in_order(samples, progress.quiet())
    design = Design(distinct, drift, progress.quiet())
    wrong = design.samples.xy[gross_errors(design, progress, gross) != 0]
    if not len(wrong):
        return np.zeros(len(samples), dtype=bool)
    marked = are_among(distinct.xy, wrong)
    return marked[point_tree(distinct.xy).query(samples.xy)[1]]


def gross_errors(design: Design, progress: Progress, gross: float = GROSS) -> np.ndarray:
    """By how much each outlier differs from what its neighbours give; 0 for the other samples."""
    xy, errors = design.samples.xy, np.zeros(len(design.samples))
    if len(xy) < design.terms + FEWEST_FREE_SAMPLES:
        return errors
    scales = design.scales(progress)
    even = scales.up_to(0, at_least=100)[:MOST_COARSE]
    values = _robust_residuals(design, even)
    spread = float(np.subtract(*np.percentile(values[even], [75, 25]))) / 1.35
    if not spread > 1e-7 * np.median(np.abs(design.samples.values)) * bool(design.terms > 1):
        return errors
    # The contour interval, if the values come in steps.
    step = float(np.median(np.diff(np.unique(values[even]))))
    smallest = np.maximum(max(SMALLEST_GROSS * spread, 2.5 * step), 6 * design.samples.error)
    suspect = _suspects(design, values, spread, progress)
    if not suspect.any():
        return errors

    # Only these can ever be the nearest of the cleared samples to a suspect.
    around, others = suspect.copy(), np.flatnonzero(~suspect)
    around[_nearest(xy, others, xy[suspect])] = True
    for _ in range(MOST_ROUNDS):
        progress.check()
        some = np.flatnonzero(suspect)
        near = _nearest(xy, np.flatnonzero(around & ~suspect), xy[some])
        low, high = values[near].min(axis=1), values[near].max(axis=1)
        # The end of a steep flank lies outside its neighbours' range too, but by less.
        margin = np.maximum(high - low, np.minimum(2.5 * (high - low), 1.5 * spread))
        stands = np.maximum(values[some] - high, low - values[some]) > np.maximum(margin, smallest[some])
        if stands.all():
            stands, found = _too_large(xy, values, scales.order[~suspect[scales.order]], some, near, gross, progress)
            if stands.all():
                errors[some] = found
                break
        suspect[some[~stands]] = False
        if not stands.any():
            break
    return errors


def _robust_residuals(design: Design, even: np.ndarray) -> np.ndarray:
    """From the drift of least absolute deviations, which an outlier cannot tilt."""
    if design.terms == 1:
        return design.samples.values
    columns, values = design.columns, design.samples.values - np.median(design.samples.values)
    weights = np.ones(len(even))
    for _ in range(20):
        slopes = np.linalg.lstsq(columns[even] * weights[:, None], values[even] * weights, rcond=None)[0]
        sizes = np.abs(values[even] - columns[even] @ slopes)
        weights = np.maximum(sizes, np.median(sizes) + 1e-100) ** -0.5
    return values - columns @ slopes


def _suspects(design: Design, values: np.ndarray, spread: float, progress: Progress) -> np.ndarray:
    """Far from all values, from the median of a wide ring of samples, or from the very next sample."""
    xy, scales = design.samples.xy, design.scales(progress)
    coarse = scales.up_to(-1, at_least=60)[:MOST_COARSE]
    tree = point_tree(xy[coarse])
    rings = coarse[tree.query(xy[coarse], min(11, len(coarse)))[1]]
    medians = np.median(values[rings], axis=1)
    progress.check()
    from_ring = np.abs(values - medians[np.concatenate(list(_closest(tree, xy, progress)))])
    from_next = np.abs(values - values[design.nearest(progress)[1]])
    odd = np.maximum.reduce(
        [
            np.abs(values - np.median(values[coarse])) / (3.5 * spread),
            from_ring / max(2.5 * np.percentile(from_ring[coarse], 70), SMALLEST_GROSS * spread),
            from_next / max(4 * np.percentile(from_next, 70), SMALLEST_GROSS * spread),
        ]
    )
    suspect = odd > max(1.0, np.percentile(odd, 100 * (1 - MOST_SUSPECTS)))
    # Suspects that fill an area are geology, such as a fault block.
    suspect[coarse[suspect[rings].all(axis=1)]] = False
    # A contour is right or wrong as a whole.
    _, level, sizes = np.unique(values, return_inverse=True, return_counts=True)
    whole = suspect | (np.bincount(level, suspect) > sizes / 3)[level]
    return whole if whole.mean() < 0.4 else suspect


def _closest(tree: Any, xy: np.ndarray, progress: Progress) -> Iterator[np.ndarray]:
    for batch in chunks(len(xy), 200_000):
        progress.check()
        yield tree.query(xy[batch])[1]


def _nearest(xy: np.ndarray, among: np.ndarray, targets: np.ndarray, skipped: int = 0) -> np.ndarray:
    ranks = list(range(1 + skipped, min(NEIGHBOURS + skipped, len(among)) + 1))
    return among[point_tree(xy[among]).query(targets, ranks)[1]]


def _too_large(
    xy: np.ndarray,
    values: np.ndarray,
    cleared: np.ndarray,
    suspects: np.ndarray,
    near: np.ndarray,
    gross: float,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """Which suspects' errors dwarf those of cleared samples as far from their neighbours; and the errors.

    `cleared` runs from coarse to fine, so each shorter part of it shows the errors over a longer distance.
    """
    trials: list[np.ndarray] = []
    size = len(cleared)
    while size >= 24 or not trials:
        progress.check()
        some = cleared[np.linspace(0, size - 1, min(size, 150)).astype(int)]
        trials.append(np.c_[some, _nearest(xy, cleared[:size], xy[some], skipped=1)])
        size //= 4
    known, tested = _Interpolation(xy, np.vstack(trials)), _Interpolation(xy, np.c_[suspects, near])
    by_distance = np.argsort(known.spreads, kind="stable")
    width = min(len(by_distance), 60)
    first = np.searchsorted(known.spreads[by_distance], tested.spreads) - width // 2
    windows = np.lib.stride_tricks.sliding_window_view(by_distance, width)

    def excess(values: np.ndarray) -> np.ndarray:
        usual = np.percentile(np.abs(known.errors(values) / known.spreads)[windows], 90, axis=1)
        usual = usual[np.clip(first, 0, len(usual) - 1)] * (1 + 6 / len(cleared))
        return np.abs(tested.errors(values)) / np.maximum(usual * tested.spreads, 1e-100)

    errors = tested.errors(values)
    stands = excess(values) > gross
    for side in (1, -1):
        stands &= excess(_without_skew(side * values, cleared[:MOST_COARSE])) > GROSS_WITHOUT_SKEW
    return stands, errors


def _without_skew(values: np.ndarray, cleared: np.ndarray) -> np.ndarray:
    """The logarithm above the origin that would make them symmetric. Positive values may always be lognormal."""
    least, low, middle, high = np.percentile(values[cleared], [0, 10, 50, 90])
    skew, width = high + low - 2 * middle, high - low + 1e-100
    origin = (low * high - middle**2) / skew if skew > 1e-3 * width else -np.inf
    # A few samples may look skewed by chance.
    origin = min(origin, least - 10 * width / len(cleared))
    origin = min(max(origin, 0.0 if least >= 0 else -np.inf), least - 0.02 * width)
    return np.log(np.maximum(values - origin, 1e-30 * width)) if np.isfinite(origin) else values


class _Interpolation:
    """The first sample of each row from the others, by kriging with a linear variogram and a small nugget."""

    def __init__(self, xy: np.ndarray, rows: np.ndarray) -> None:
        points = (xy[rows[:, 1:]] - xy[rows[:, :1]]) @ [1, 1j]
        unit = np.abs(points).mean(axis=1, keepdims=True)
        reach, count = np.abs(points) / unit, points.shape[1]
        # The covariances of the differences from the first sample.
        matrix = reach[:, None] + reach[:, :, None] - np.abs(points[:, None] - points[:, :, None]) / unit[:, None]
        weights = np.linalg.solve(matrix + 0.05 * np.eye(count), np.ones((len(rows), count, 1)))[:, :, 0]
        total = weights.sum(axis=1)
        self._rows, self._weights, self.spreads = rows, weights / total[:, None], np.sqrt(unit[:, 0] / total)

    def errors(self, values: np.ndarray) -> np.ndarray:
        return values[self._rows[:, 0]] - (self._weights * values[self._rows[:, 1:]]).sum(axis=1)
