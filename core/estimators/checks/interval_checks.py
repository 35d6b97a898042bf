"""Ways in which kriging's intervals mislead though their average width is right."""

from __future__ import annotations

import math

import numpy as np

from ...data.drift import Design
from ...data.quantities import surface_by_values
from ...runtime.language import tr
from ...runtime.lazy import scipy
from ...runtime.progress import Progress
from ...runtime.wording import counted, number
from ...statistics.correlation import chance_correlation, explained_share, ranks
from .validation import Z_90, Validation

FEW_WELLS = 50
# Neighbours repeat one another: on the porosity set, three wells told as much of the variance as one independent value.
WELLS_A_DEGREE_OF_FREEDOM = 3
UNEVEN_ERRORS = 1.6
STRONG_TREND = 0.5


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
            "too narrow there, and too wide elsewhere. In kriging, with or without an external drift, set the "
            "transform to “{}”.",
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
