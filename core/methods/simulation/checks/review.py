"""What a simulation says before it starts: its model, its trend, its throws and its outliers."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....data.geometry import diameter
from ....faults.throws import Throws
from ....inference.among_faults import first_throws
from ....inference.outliers import gross_errors
from ....models.model import Model
from ....models.trend import Design
from ....runtime.language import tr
from ....runtime.progress import Progress
from ....runtime.wording import counted, number, significant
from ..assumptions import Assumptions, Given
from ..drawer import Plan
from ..seismic import SeismicUse
from ..trend import CROWDING, PLANE, SEISMIC, strong_trend, warn_of_trend

DRAWS_FOR_THROWS = 32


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
    draw, chances = plan.posterior.typical(), plan.posterior.trend_chances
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
        _describe_throws(plan.faults.throws, plan, progress)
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
        on_high = np.corrcoef(plan.terms.columns[:, CROWDING], assumptions.wells.scores[:, 0])[0, 1] > 0
        progress.warn(
            tr(
                "The wells crowd where the value is {}. A third of the realisations take that to mean that it is less "
                "so where there are no wells. If the wells were placed with a seismic map, the others are too {}, and "
                "that map should guide the simulation.",
                tr("high") if on_high else tr("low"),
                tr("high") if on_high else tr("low"),
            )
        )
    restored = assumptions.wells.columns @ draw.coefficients + draw.spread * draw.at_wells
    which, share = strong_trend(plan.terms, draw.warp.to_values(restored) if plan.faults else wells.values)
    if which == PLANE and given.in_one_patch:
        return
    if seismic is not None and given.use is SeismicUse.DRIFT:
        values = draw.warp.to_values(assumptions.wells.columns @ draw.coefficients) + assumptions.offset_at_wells
        slope, intercept = np.polyfit(seismic.at_wells, values, 1)
        progress.note(tr("The drift is about {} {:+.6g} × {}.", number(intercept, 6), slope, seismic.raster.name))
    elif which == [SEISMIC] and scales[:, SEISMIC].any():
        progress.note(tr("The seismic explains {:.0%} of the wells' variance, so it acts as a drift.", share))
    elif which and not scales[:, which].any() and (seismic is None if which == PLANE else given.transform):
        warn_of_trend(which, share, progress)


def _describe_throws(throws: Throws, plan: Plan, progress: Progress) -> None:
    draws, lengths = plan.draws(range(DRAWS_FOR_THROWS)), np.abs(throws.end - throws.start)
    at_knots = throws.modes @ np.transpose([one.throws * one.warp.slope(np.zeros(1), 0.5) for one in draws])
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
