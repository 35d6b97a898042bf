"""Leave-one-out results, and what they say about the model and its intervals."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...data.quantities import surface_by_values
from ...data.samples import Samples
from ...models.trend import Design
from ...runtime.language import tr
from ...runtime.lazy import scipy
from ...runtime.progress import Progress
from ...runtime.wording import counted, number
from ...statistics.correlation import chance_correlation, explained_share, ranks

Z_90 = 1.6448536269514722
MEDIAN_SQUARED_ZSCORE = 0.4549

FEW_WELLS = 50
# Neighbours repeat one another: on the porosity set, three wells told as much of the variance as one independent value.
WELLS_A_DEGREE_OF_FREEDOM = 3
UNEVEN_ERRORS = 1.6
STRONG_TREND = 0.5


@dataclass(frozen=True, eq=False)
class Validation:
    """The `estimate` of each of the `samples` from the others, and its `variance`, in the input's order.

    The scores pass over samples that have none.
    """

    samples: Samples
    estimate: np.ndarray
    variance: np.ndarray

    def __repr__(self) -> str:
        return f"<Validation: {len(self.samples)} samples, RMSE {self.rmse:.4g}>"

    def take(self, which: np.ndarray) -> Validation:
        """For the samples picked by `which`, an index array or a boolean mask."""
        return Validation(self.samples.take(which), self.estimate[which], self.variance[which])

    @property
    def error(self) -> np.ndarray:
        """The estimate minus the measured value."""
        return self.estimate - self.samples.values

    @property
    def zscore(self) -> np.ndarray:
        """The error in standard deviations, the measurement's own error included."""
        spread = np.sqrt(self.variance + self.samples.error**2)
        return np.divide(self.error, spread, out=np.full(len(spread), np.nan), where=spread > 0)

    @property
    def mean_error(self) -> float:
        return _mean(self.error)

    @property
    def rmse(self) -> float:
        return math.sqrt(_mean(self.error**2))

    @property
    def mean_squared_zscore(self) -> float:
        """Near 1 when the variance is right."""
        return _mean(self.zscore**2)

    @property
    def coverage(self) -> float:
        """The share of samples inside their 90% interval."""
        return _mean(np.abs(self.zscore[np.isfinite(self.zscore)]) <= Z_90)


def review(validation: Validation, progress: Progress, *, judge_variance: bool = True) -> None:
    """Report the scores, and warn of samples that stand out and of a variance that is plainly wrong."""
    count = int(np.isfinite(validation.estimate).sum())
    if count < len(validation.samples):
        progress.note(
            tr("{} could not be estimated from the others.", counted(len(validation.samples) - count, "sample"))
        )
    if not count:
        return
    progress.note(
        tr("Cross-validation (leave-one-out) on {}: RMSE {}.", counted(count, "sample"), number(validation.rmse, 5))
    )
    ratio = validation.mean_squared_zscore
    if count < 5 or not ratio > 0 or validation.rmse <= 1e-6 * np.abs(validation.samples.values).max():
        return
    if judge_variance:
        _judge_variance(validation.zscore[np.isfinite(validation.zscore)], progress)
    size = np.nan_to_num(np.abs(validation.zscore)) / math.sqrt(max(ratio, 1))
    suspects = np.flatnonzero(size > max(3.5, -scipy.special.ndtri(0.005 / count)))
    if len(suspects):
        progress.warn(
            tr(
                "These samples differ from their neighbours far more than the model allows; check their values "
                "and positions: {}.",
                validation.samples.named(suspects[np.argsort(-size[suspects])]),
            )
        )


def _judge_variance(zscores: np.ndarray, progress: Progress) -> None:
    count, ratio = len(zscores), float(np.mean(zscores**2))
    typical = float(np.median(zscores**2)) / MEDIAN_SQUARED_ZSCORE
    # Where a few wrong values make up the mean, the sill is not to blame.
    judged = max(typical, 1.0) if ratio > max(1, 4 * typical) else ratio
    # Beyond chance, and large enough to matter.
    low, high = scipy.special.chdtri(count, [0.999, 0.001]) / count
    if not min(0.5, low) <= judged <= max(2, high):
        progress.warn(
            tr(
                "The variance is too {}: the leave-one-out errors are {} times what the model predicts. "
                "Multiplying every sill by {} would match them.",
                tr("small") if judged > 1 else tr("large"),
                number(math.sqrt(judged), 2),
                number(judged, 2),
            )
        )


def _mean(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else math.nan


def few_wells_caution(wells: int) -> str:
    """The sill of one field comes out too small as often as too large, and no validation on the same wells shows it."""
    if wells >= FEW_WELLS:
        return ""
    freedom = max(wells / WELLS_A_DEGREE_OF_FREEDOM, 1.0)
    least, most = (math.erf(Z_90 * math.sqrt(scipy.special.chdtri(freedom, p) / freedom / 2)) for p in (0.9, 0.1))
    return tr(
        "With {}, the variance is itself uncertain, and the intervals may be too narrow: in one field, a 90% interval "
        "may hold the truth at anything from about {:.0%} to {:.0%} of the cells. For a range of volumes, "
        "use simulation.",
        counted(wells, "well"),
        least,
        most,
    )


def warn_of_uneven_errors(validation: Validation, progress: Progress) -> None:
    """The proportional effect: kriging's variance knows where the samples are, but not how large they are."""
    known = validation.take(np.isfinite(validation.zscore))
    size, third = np.abs(known.zscore), len(known.samples) // 3
    if third < 7 or not (np.ptp(size) and np.ptp(known.estimate)):
        return
    order = np.argsort(known.estimate, kind="stable")
    low, high = (float(np.median(size[part])) for part in (order[:third], order[-third:]))
    correlation = np.corrcoef(ranks(known.estimate), ranks(size))[0, 1]
    if abs(correlation) < chance_correlation(len(size), 10) or max(low, high) <= UNEVEN_ERRORS * min(low, high):
        return
    values = validation.samples.values
    # No transform suits a surface, whose errors follow its structure and not its depth.
    if surface_by_values(values) is not None:
        return
    progress.warn(
        tr(
            "The errors are larger where the values are {}, but the variance does not follow them: its intervals are "
            "too narrow there, and too wide elsewhere. In kriging or cokriging, set the transform to "
            "“{}”.",
            tr("high") if high > low else tr("low"),
            tr("logarithm" if high > low and _is_lognormal(values) else "normal scores").capitalize(),
        )
    )


def _is_lognormal(values: np.ndarray) -> bool:
    if values.min() <= 0:
        return False
    logs = np.log(values)
    return bool(abs(np.mean(((logs - logs.mean()) / logs.std()) ** 3)) < 0.5)


def warn_of_clipped_trend(design: Design, progress: Progress) -> None:
    """Normal scores come back within the samples' range, which a dipping surface leaves just beyond the wells."""
    values, xy = design.samples.values, design.samples.xy - design.samples.xy.mean(axis=0)
    plane = np.c_[np.ones(len(xy)), xy]
    share = max(explained_share(plane, values), explained_share(design.columns, values))
    if share > STRONG_TREND:
        progress.warn(
            tr(
                "A trend explains {:.0%} of the samples' variance, but a map from normal scores cannot go beyond their "
                "range, {} to {}, and flattens there. For a surface that dips, use no transform.",
                share,
                number(values.min(), 6),
                number(values.max(), 6),
            )
        )
