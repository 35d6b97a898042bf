"""The experimental variogram, by nine estimators, and how far it may stray from a model that is right."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..data.geometry import diameter, distance_from_line, nearest_other
from ..data.samples import Samples
from ..faults.faults import Faults
from ..models.model import Model, anisotropy, gamma_of_lag
from ..models.trend import CONSTANT, Design, Drift
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import number
from .lags import Lags, Separations
from .pairs import MOST_PAIRS, Pairs, PointPairs, SameSidePairs, Term
from .windows import Corridor, line_sums, smoothed_derivative, window_sums

PAIRS_FOR_A_PLOT = 2 * 10**7
# SLV's second derivative looks this many lags ahead.
LOOK_AHEAD = 4

ENVELOPE_UP_TO, ENVELOPE_DRAWS = 600, 200


class VariogramEstimator(Enum):
    """How the pairs of a lag class become one value."""

    CLASSICAL = "Classical"
    CRESSIE_HAWKINS = "Cressie-Hawkins"
    MADOGRAM = "Madogram"
    COVARIANCE = "Covariance"
    CORRELOGRAM = "Correlogram"
    LV = "LV"
    SLV = "SLV"
    MW1 = "MW1"
    MW2 = "MW2"


Kind = VariogramEstimator
TERMS = {
    Kind.CLASSICAL: Term.SQUARE,
    Kind.CRESSIE_HAWKINS: Term.ROOT,
    Kind.MADOGRAM: Term.ABSOLUTE,
    Kind.COVARIANCE: Term.PRODUCT,
    Kind.CORRELOGRAM: Term.PRODUCT,
}


@dataclass(frozen=True, eq=False)
class ExperimentalVariogram:
    """For each lag class that has `pairs`: their count, their mean `distance`, and the estimator's value as `gamma`.

    The window estimators are given at whole lags instead. `lag`, `lags`, `azimuth`, `tolerance`, `bandwidth` and
    `estimator` are those that `experimental_variogram` used.
    """

    distance: np.ndarray
    gamma: np.ndarray
    pairs: np.ndarray
    lag: float
    lags: int
    azimuth: float | None
    tolerance: float
    bandwidth: float | None = None
    estimator: VariogramEstimator = VariogramEstimator.CLASSICAL


def experimental_variogram(
    samples: Samples,
    *,
    lag: float | None = None,
    lags: int | None = None,
    azimuth: float | None = None,
    tolerance: float = 22.5,
    bandwidth: float | None = None,
    estimator: VariogramEstimator = VariogramEstimator.CLASSICAL,
    drift: Drift = CONSTANT,
    faults: Faults | None = None,
    progress: Progress = DEFAULT_PROGRESS,
) -> ExperimentalVariogram:
    """Of the `samples` by an `estimator`, in `lags` classes. Class k holds the pairs with (k−1)·`lag` < h ≤ k·`lag`.

    With an `azimuth`, only pairs within `tolerance` degrees of it and `bandwidth` of its line count; the window
    estimators use corridors of that half-width. With a `drift`, it is the variogram of the least-squares residuals.
    With `faults`, the pairs across one are left out.

    >>> along_a_line = Samples([(x, 0) for x in range(0, 100, 10)], np.arange(10))
    >>> experimental_variogram(along_a_line, lag=10, lags=3).gamma.round(6).tolist()
    [0.5, 2.0, 4.5]
    """
    design, classes = Design(samples, drift, progress), Lags.checked(lag, lags, azimuth, tolerance, bandwidth)
    xy = design.samples.xy
    classes = classes.settled(len(xy), diameter(xy))
    return variogram_of(xy, residuals_of(design, progress), classes, progress, MOST_PAIRS, Kind(estimator), faults)


def residuals_of(design: Design, progress: Progress) -> np.ndarray:
    if design.terms > 1:
        progress.note(tr("The variogram is that of the residuals from a drift on {}.", design.description))
    return design.residuals()


def classes_of(curve: ExperimentalVariogram) -> Lags:
    return Lags(curve.lag, curve.lags, curve.azimuth, curve.tolerance, curve.bandwidth)


def along_model_axes(samples: Samples, drift: Drift, model: Model, progress: Progress) -> list[ExperimentalVariogram]:
    """To plot beside a model: along its two axes, or in all directions if it is isotropic."""
    design = Design(samples, drift, progress)
    azimuth, ratio = anisotropy(model)
    return [
        variogram_of(
            design.samples.xy, design.residuals(), Lags(azimuth=direction, tolerance=30.0), progress, PAIRS_FOR_A_PLOT
        )
        for direction in ([None] if ratio == 1 else [azimuth % 180, (azimuth + 90) % 180])
    ]


def variogram_of(
    xy: np.ndarray,
    values: np.ndarray,
    lags: Lags,
    progress: Progress,
    most_pairs: int = MOST_PAIRS,
    estimator: VariogramEstimator = VariogramEstimator.CLASSICAL,
    faults: Faults | None = None,
) -> ExperimentalVariogram:
    lags = lags.settled(len(xy), diameter(xy) if len(xy) else 0)
    if faults and estimator not in TERMS:
        raise InputError(
            tr("{} works on windows, which faults cannot cut. Choose another estimator, or no faults.", estimator.value)
        )
    if faults:
        return from_pairs(
            SameSidePairs(xy, values, lags.reach, faults, progress, most_pairs), lags, estimator, progress
        )
    if estimator in TERMS:
        return from_pairs(PointPairs(xy, values, lags.reach, progress, most_pairs), lags, estimator, progress)
    return _from_windows(xy, values, lags, estimator, progress)


def from_pairs(source: Pairs, lags: Lags, estimator: VariogramEstimator, progress: Progress) -> ExperimentalVariogram:
    sums = source.sums(lags.classify, lags.count + 2, TERMS[estimator], progress)[:, 1:-1]
    pairs, lengths, totals = sums[:, sums[0] > 0]
    mean = totals / pairs
    if estimator is Kind.CRESSIE_HAWKINS:
        mean = mean**4 / (0.457 + 0.494 / pairs)
    divisor = {Kind.COVARIANCE: 1.0, Kind.CORRELOGRAM: source.variance or 1.0}.get(estimator, 2.0)
    return _curve(lengths / pairs, mean / divisor, pairs, lags, estimator)


def corridors(xy: np.ndarray, lags: Lags, estimator: VariogramEstimator, progress: Progress) -> list[Corridor | None]:
    """The shapes of the windows; None is a disc. Empty if the samples lie on one line, which needs no shape."""
    if lags.azimuth is None and (distance_from_line(xy, xy) <= 1e-9 * diameter(xy)).all():
        return []
    if lags.azimuth is None and estimator is not Kind.SLV:
        return [None]
    half_width = lags.bandwidth or float(np.median(nearest_other(xy, progress)[0])) / 2
    where = (
        tr("four azimuths, since SLV holds only along a line")
        if lags.azimuth is None
        else tr("azimuth {:g}°", lags.azimuth)
    )
    progress.note(tr("The windows are corridors {} wide, along {}.", number(2 * half_width, 3), where))
    return [Corridor(azimuth, half_width) for azimuth in ((0, 45, 90, 135) if lags.azimuth is None else [lags.azimuth])]


def _from_windows(
    xy: np.ndarray, values: np.ndarray, lags: Lags, estimator: VariogramEstimator, progress: Progress
) -> ExperimentalVariogram:
    of_variance, shapes = estimator in (Kind.LV, Kind.SLV), corridors(xy, lags, estimator, progress)
    step = lags.width / (2 if of_variance else 1)
    count = lags.count + {Kind.SLV: LOOK_AHEAD, Kind.MW2: 1}.get(estimator, 0)
    if shapes:
        sums = np.sum([window_sums(xy, values, step, count, shape, progress) for shape in shapes], axis=0)
    else:
        end = xy[np.argmin(xy[:, np.ptp(xy, axis=0).argmax()])]
        sums = line_sums(np.hypot(*(xy - end).T), values, step, count, progress)
    distance = lags.width * np.arange(1, count + 1)[sums[0] > 0]
    others, deviations, windows, halves = sums[:, sums[0] > 0]
    gamma = deviations / others if of_variance else halves / windows
    if estimator is Kind.SLV and len(gamma) > 1:
        slope = smoothed_derivative(gamma, lags.width)
        gamma = distance**2 / 2 * smoothed_derivative(slope, lags.width) + 2 * distance * slope + gamma
    if estimator is Kind.MW2 and len(gamma) > 1:
        gamma = gamma + distance / (2 if shapes == [None] else 1) * np.gradient(gamma, lags.width)
    shown = distance <= lags.reach * (1 + 1e-9)
    return _curve(distance[shown], gamma[shown], np.ceil(others[shown] / 2), lags, estimator)


def _curve(
    distance: np.ndarray, gamma: np.ndarray, pairs: np.ndarray, lags: Lags, estimator: VariogramEstimator
) -> ExperimentalVariogram:
    classes = lags.width, lags.count, lags.azimuth, lags.tolerance, lags.bandwidth
    return ExperimentalVariogram(distance, gamma, pairs.astype(np.int64), *classes, estimator)


def envelope(
    samples: Samples, drift: Drift, model: Model, curve: ExperimentalVariogram, progress: Progress
) -> np.ndarray | None:
    """Rows with the 5th and 95th percentile of each class, over Gaussian fields drawn from the model at the samples.

    The drift is removed from each draw as it was from the data, so the band shows that bias too. None for a large set.
    """
    if len(samples) > ENVELOPE_UP_TO:
        return None
    design = Design(samples, drift, progress)
    dx, dy = (axis[:, None] - axis for axis in design.samples.xy.T)
    basis = np.linalg.qr(design.columns)[0]
    covariance = np.diag(design.samples.error**2) - gamma_of_lag(model, dx, dy)
    for _ in range(2):
        covariance = (covariance - basis @ (basis.T @ covariance)).T
    variances, axes = scipy.linalg.eigh(covariance)
    normals = np.random.default_rng(0).normal(size=(len(dx), ENVELOPE_DRAWS))
    draws = scipy.linalg.blas.dgemm(1.0, axes * np.sqrt(np.maximum(variances, 0)), normals)

    classes = np.triu(classes_of(curve).classify(Separations(dx, dy)), 1)
    band = []
    for one in np.setdiff1d(classes, [0, curve.lags + 1]):
        progress.check()
        first, second = np.nonzero(classes == one)
        band.append(np.percentile(((draws[first] - draws[second]) ** 2).mean(axis=0) / 2, [5, 95]))
    return np.reshape(band, (-1, 2)).T
