"""Whether the wells agree with a simulation's model, by estimating each from the others."""

from __future__ import annotations

import math

import numpy as np

from ....field.model_checks import check_model
from ....models.model import Model, scaled
from ....models.trend import Design
from ....runtime.language import tr
from ....runtime.lazy import scipy
from ....runtime.progress import Progress
from ....runtime.wording import number
from ....solvers.neighbourhood import Neighbourhood
from ....solvers.sequential.weights import with_nugget
from ...checks.validation import Validation, review
from ...kriging import Kriging, Method
from ..assumptions import MOST_WELLS, Assumptions, Given
from ..cells import DEFAULT_NEIGHBOURS
from ..drawer import Plan
from ..trend import CONSTANT

MOST_VALIDATED = 1000


def validate(given: Given, assumptions: Assumptions, plan: Plan, progress: Progress) -> Validation | None:
    """Krige each well's score from the others, and give kriging's warnings.

    The result is in the variable's units, with the variances that keep the z-scores.
    """
    wells, hypotheses, draw = given.wells, assumptions.wells, plan.posterior.typical()
    if len(wells) < 2:
        return None
    residuals, sill = draw.spread * draw.at_wells, draw.spread**2
    if given.model is not None and hypotheses.spread is None:
        # A sill drawn to suit the model would hide what is wrong with it.
        sill = (
            max(float(residuals.var(ddof=1) - np.mean(hypotheses.error**2)), 0.1 * sill / 9) / plan.posterior.dispersion
        )
    if hypotheses.throws is not None:
        residuals = residuals + hypotheses.throws.columns @ draw.throws
    model, scores = scaled(plan.posterior.models[0], sill), wells.with_values(residuals, hypotheses.error)
    if assumptions.model is not None:
        field = wells.with_values(draw.at_wells, hypotheses.error / draw.spread)
        check_model(Design.on_columns(field, np.empty((len(wells), 0)), []), assumptions.model, progress)
    if len(wells) < 3:
        return None
    is_known = not math.isinf(hypotheses.scales[0, CONSTANT])
    found = Kriging(
        scores,
        with_nugget(model, 1e-8),
        method=Method.SIMPLE if is_known else Method.ORDINARY,
        mean=0.0 if is_known else None,
        neighbourhood=Neighbourhood(0 if len(wells) <= MOST_WELLS else DEFAULT_NEIGHBOURS),
        faults=plan.faults.throws.faults if plan.faults else None,
        progress=progress.part(0, 0).quiet(),
    ).cross_validate(most=MOST_VALIDATED, progress=progress.quiet())
    by_row = np.argsort(wells.rows)
    which = by_row[np.searchsorted(wells.rows[by_row], found.samples.rows)]
    own, offset = (
        (hypotheses.columns @ draw.coefficients + residuals)[which],
        np.broadcast_to(assumptions.offset_at_wells, len(wells)),
    )
    estimate = draw.warp.to_values(own + found.error) + offset[which]
    slope = draw.warp.slope(own + found.error / 2, np.fmax(np.abs(found.error) / 2, 1e-6))
    variance = np.maximum(slope**2 * (found.variance + found.samples.error**2) - wells.error[which] ** 2, 0)
    if plan.bounds != (None, None):
        estimate = np.clip(estimate, *plan.bounds)
    # A well on a bound or in a spike has no score of its own to compare.
    validation = Validation(
        wells.take(which), estimate, np.where((hypotheses.side[which] == 0) & (slope > 0), variance, np.nan)
    )
    # Kriging's advice is to change the sills, which only a typed model has.
    review(validation, progress, judge_variance=given.model is not None)
    _judge_range(validation, given.model, progress)
    return validation


def _judge_range(validation: Validation, typed: Model | None, progress: Progress) -> None:
    count, ratio = int(np.isfinite(validation.zscore).sum()), validation.mean_squared_zscore
    if count < 5 or validation.rmse <= 1e-6 * np.abs(validation.samples.values).max():
        return
    low, high = scipy.special.chdtri(count, [0.999, 0.001]) / count
    if typed is not None and ratio > max(2, high):
        progress.warn(
            tr(
                "The wells contradict the model “{}”, so the range of the realisations cannot be trusted. Add a "
                "nugget, shorten the range, or leave the model empty.",
                typed,
            )
        )
    elif typed is None and (ratio > max(2, high) or ratio < min(0.5, low)):
        progress.warn(
            tr(
                "The leave-one-out errors are {} times what the fitted model predicts, so between the wells the range "
                "of the realisations is too {}.",
                number(math.sqrt(ratio), 2),
                tr("narrow") if ratio > 1 else tr("wide"),
            )
        )
