"""What a simulation says before it starts: its model, its trend, its throws and its outliers."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...data.geometry import diameter
from ...faults.faults import without_given_throws
from ...field.model_checks import check_model
from ...inference.first_throws import first_throws
from ...inference.outliers import gross_errors
from ...inference.priors import MOST_FOR_DRAWS
from ...models.model import Model, scaled
from ...models.trend import Design
from ...runtime.language import tr
from ...runtime.lazy import scipy
from ...runtime.progress import Progress
from ...runtime.wording import counted, number, significant
from ...solvers.neighbourhood import Neighbourhood
from ...solvers.sequential.weights import with_nugget
from ..checks.validation import Validation, review
from ..kriging import Kriging, Method
from .assumptions import Assumptions, Given
from .cells import DEFAULT_NEIGHBOURS
from .faulted import FaultSteps
from .plan import Plan
from .trend import CONSTANT, CROWDING, PLANE, SEISMIC, SeismicUse, strong_trend, warn_of_trend

DRAWS_FOR_THROWS = 32

MOST_VALIDATED = 1000


def stated_model(given: Given, plan: Plan, index: int) -> Model:
    """As it would be typed: of the scores, or without them in the variable's units."""
    if given.model is not None:
        return given.model
    model, draw = plan.posterior.models[index], plan.posterior.typical(index)
    if given.transform:
        return model
    sill = (draw.spread * float(draw.warp.slope(np.zeros(1))[0])) ** 2 / (1 - plan.guide(draw)[1] ** 2)
    return Model(tuple(replace(part, sill=significant(part.sill * sill)) for part in model.structures))


def describe(given: Given, assumptions: Assumptions, plan: Plan, model: Model, progress: Progress) -> None:
    wells, seismic, scales = given.wells, given.seismic, assumptions.wells.scales
    if not len(wells):
        return
    draw, chances, own = plan.posterior.typical(), plan.posterior.trend_chances, slice(len(wells))
    columns = assumptions.wells.seen.trend[own]
    if assumptions.model is None:
        _warn_of_outliers(given, progress)
        progress.note(
            tr(
                "The realisations take turns on {} models that fit the wells. The most typical is {}",
                len(plan.posterior.models),
                model,
            )
        )
        if len(wells) < 11:
            progress.warn(
                tr(
                    "With {} the models rest mostly on general assumptions, and the range is wide to allow for that. "
                    "If a similar field has a known variogram, type that.",
                    counted(len(wells), "sample"),
                )
            )
    if plan.faults is not None:
        _describe_throws(plan.faults, plan, progress)
    if given.conditional and given.in_one_patch:
        progress.warn(
            tr(
                "The wells span only {:.0%} of the map's width. They cannot show how much the value varies farther "
                "away, so the range there may be far too narrow.",
                max(diameter(wells.xy) / given.map_width, 0.01),
            )
        )
    if given.mean is None and not given.transform and seismic is None:
        mean = draw.warp.to_values(draw.coefficients[:1])[0]
        progress.note(tr("No mean was given. Using {}, kriged from the samples.", number(mean, 7)))
    if chances @ scales[:, PLANE].any(axis=1) > 0.5:
        progress.note(tr("The wells show a trend, so the realisations follow a dipping plane, also beyond the wells."))
    if chances @ (scales[:, CROWDING] > 0) > 0.8:
        on_high = np.corrcoef(columns[:, CROWDING], assumptions.wells.scores[own, 0])[0, 1] > 0
        progress.warn(
            tr(
                "The wells crowd where the value is {}. A third of the realisations take that to mean that it is less "
                "so where there are no wells. If the wells were placed with a seismic map, the others are too {}, and "
                "that map should guide the simulation.",
                tr("high") if on_high else tr("low"),
                tr("high") if on_high else tr("low"),
            )
        )
    restored = columns @ draw.coefficients + draw.spread * draw.at_wells[own]
    which, share = strong_trend(columns, draw.warp.to_values(restored) if plan.faults else wells.values)
    if which == PLANE and given.in_one_patch:
        return
    if seismic is not None and given.use is SeismicUse.DRIFT:
        values = draw.warp.to_values(columns @ draw.coefficients) + assumptions.offset_at_wells
        slope, intercept = np.polyfit(seismic.at_wells, values, 1)
        progress.note(tr("The drift is about {} {:+.6g} × {}.", number(intercept, 6), slope, seismic.raster.name))
    elif which == [SEISMIC] and scales[:, SEISMIC].any():
        progress.note(tr("The seismic explains {:.0%} of the wells' variance, so it acts as a drift.", share))
    elif which and not scales[:, which].any() and (seismic is None if which == PLANE else given.transform):
        warn_of_trend(which, share, progress)


def _describe_throws(steps: FaultSteps, plan: Plan, progress: Progress) -> None:
    throws = steps.throws
    draws, lengths = plan.draws(range(DRAWS_FOR_THROWS)), np.abs(throws.end - throws.start)
    at_knots = steps.modes @ np.transpose([one.throws * one.warp.slope(np.zeros(1), 0.5) for one in draws])
    along = throws.along(np.arange(len(lengths)), 0.5, at_knots)
    size, spread = (math.sqrt(np.average(one, weights=lengths)) for one in ((along**2).mean(axis=1), along.var(axis=1)))
    progress.note(
        tr(
            "The realisations step at the faults by about {}. From one to another, a throw varies by about {}.",
            number(size, 2),
            number(spread, 2),
        )
    )


def _warn_of_outliers(given: Given, progress: Progress) -> None:
    """A long tail or a nugget would take them in, so that validation missed them."""
    wells, seismic = given.wells, given.seismic
    columns = np.empty((len(wells), 0))
    if seismic is not None and np.ptp(seismic.at_wells) > 1e-6 * np.abs(seismic.at_wells).max():
        columns = seismic.at_wells[:, None]
    design = Design.on_columns(wells, columns, [""] * columns.shape[1])
    wrong = gross_errors(design, progress) != 0
    if wrong.any() and given.faults is not None:
        wrong &= np.isin(np.arange(len(wells)), first_throws(design, given.faults, progress).outliers)
    if wrong.any():
        progress.warn(
            tr(
                "Possible outliers, far from the values around them: {}. They widen the range everywhere: correct "
                "them, or leave outliers out.",
                wells.named(wrong),
            )
        )


def validate(given: Given, assumptions: Assumptions, plan: Plan, progress: Progress) -> Validation | None:
    """Krige each well's score from the others, and give kriging's warnings.

    The result is in the variable's units, with the variances that keep the z-scores.
    """
    wells, hypotheses, draw = given.wells, assumptions.wells.take(np.arange(len(given.wells))), plan.posterior.typical()
    seen, at_wells, error = hypotheses.seen, draw.at_wells[: len(wells)], np.sqrt(hypotheses.seen.noise)
    if len(wells) < 2:
        return None
    residuals, sill = draw.spread * at_wells, draw.spread**2
    if given.model is not None and hypotheses.spread is None:
        # A sill drawn to suit the model would hide what is wrong with it.
        sill = max(float(residuals.var(ddof=1) - np.mean(seen.noise)), 0.1 * sill / 9) / plan.posterior.dispersion
    residuals = residuals + seen.throws @ draw.throws
    model, scores = scaled(plan.posterior.models[0], sill), wells.with_values(residuals, error)
    if assumptions.model is not None:
        field = wells.with_values(at_wells, error / draw.spread)
        check_model(Design.on_columns(field, np.empty((len(wells), 0)), []), assumptions.model, progress)
    if len(wells) < 3:
        return None
    is_known = not math.isinf(hypotheses.scales[0, CONSTANT])
    found = Kriging(
        scores,
        with_nugget(model, 1e-8),
        method=Method.SIMPLE if is_known else Method.ORDINARY,
        mean=0.0 if is_known else None,
        neighbourhood=Neighbourhood(0 if len(wells) <= MOST_FOR_DRAWS else DEFAULT_NEIGHBOURS),
        faults=given.faults and without_given_throws(given.faults),
        progress=progress.part(0, 0).quiet(),
    ).cross_validate(most=MOST_VALIDATED, progress=progress.quiet())
    by_row = np.argsort(wells.rows)
    which = by_row[np.searchsorted(wells.rows[by_row], found.samples.rows)]
    own, offset = (
        (seen.trend @ draw.coefficients + residuals)[which],
        np.broadcast_to(assumptions.offset_at_wells, len(wells)),
    )
    estimate = draw.warp.to_values(own + found.error) + offset[which]
    slope = draw.warp.slope(own + found.error / 2, np.fmax(np.abs(found.error) / 2, 1e-6))
    variance = np.maximum(slope**2 * (found.variance + found.samples.error**2) - wells.error[which] ** 2, 0)
    plan.limits.apply(estimate)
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
