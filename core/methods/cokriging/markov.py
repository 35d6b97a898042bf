"""The joint models of collocated cokriging, made from one variogram, a correlation and two variances."""

from __future__ import annotations

import math
from dataclasses import replace
from enum import Enum

import numpy as np

from ...data.samples import Samples
from ...field.secondary import RasterSecondary
from ...models.coregionalisation import Coregionalisation, combined, parse_coregionalisation
from ...models.model import Model, require_valid, scaled
from ...models.text import parse_model, parse_models
from ...models.trend import CONSTANT, Design
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import number, significant
from ...statistics.correlation import at_the_wells, require_correlation
from .joint_fit import EXACT, Shapes, require_enough, tells_nothing, tiny_residual

# At exactly ±1 a well and the seismic at it are one sample twice.
STRONGEST = 1 - 1e-7


class CollocatedMethod(Enum):
    """How one variogram and a correlation make the joint model."""

    INTRINSIC = "intrinsic"
    """The secondary at the target and at the wells; all variograms have one shape."""
    MARKOV_I = "Markov I"
    """The secondary at the target only; the cross variogram has the primary's shape."""
    MARKOV_II = "Markov II"
    """The secondary at the target only; the cross variogram has the secondary's shape."""


def collocated_model(
    wells: Samples,
    source: RasterSecondary,
    method: CollocatedMethod,
    given: Coregionalisation | Model | str | None,
    correlation: float | None,
    secondary_variance: float | None,
    shapes: Shapes,
    progress: Progress,
) -> Coregionalisation:
    """What is not given comes from a joint model's text if there is one, and else from the data."""
    require_correlation(correlation)
    if secondary_variance is not None and not 0 < secondary_variance < math.inf:
        raise InputError(
            tr(
                "The variance of the seismic attribute is {:g}. Give one above 0, or leave it empty.",
                secondary_variance,
            )
        )
    if not source.variance > 0 and secondary_variance is None:
        raise tells_nothing(source.name)
    primary, secondary, joint = _typed(given)
    if joint is not None and correlation is None:
        correlation = joint.correlation(1)
    if secondary is not None and secondary_variance is None:
        secondary_variance = secondary.sill

    seismic = source.measured_at(wells.xy)
    on_seismic, seismic = wells.take(np.isfinite(seismic)), seismic[np.isfinite(seismic)]
    if primary is None:
        require_enough(len(on_seismic), [source.name])
    if correlation is None:
        correlation = significant(at_the_wells(seismic, on_seismic.values, source.name, progress), 6)
    correlation = float(np.clip(correlation, -STRONGEST, STRONGEST))
    if primary is None:
        primary, ratio = _fit(wells, on_seismic, seismic, method, correlation, secondary_variance, shapes, progress)
        secondary_variance = secondary_variance or significant(primary.sill * ratio**2, 6)
    elif secondary_variance is None:
        secondary_variance = source.variance
    if math.isinf(primary.sill) or math.isinf(secondary_variance):
        raise InputError(tr("Collocated cokriging needs a model with a sill. Use one with a long range instead."))
    progress.note(
        tr(
            "The correlation is {}. The variance is {} for the value, and {} for {}.",
            number(correlation),
            number(primary.sill),
            number(secondary_variance),
            source.name,
        )
    )

    spreads = np.sqrt([primary.sill, secondary_variance])
    shape, variances = scaled(primary, 1 / primary.sill), np.outer(spreads, spreads)
    if method is not CollocatedMethod.MARKOV_II:
        return combined([(shape, variances * [[1, correlation], [correlation, 1]])], rescaled=True)

    typed_secondary, secondary = secondary, secondary or shapes.of_secondary(source, progress)
    shared = scaled(secondary, 1 / secondary.sill)
    terms = [(shared, variances * np.outer([correlation, 1], [correlation, 1]))]
    residual = typed_secondary and _remainder(shape, scaled(shared, correlation**2))
    if residual is None:
        progress.note(
            tr(
                "With Markov II, the model gives the variance of the value, and the shape of the part that the "
                "seismic does not explain."
            )
        )
        residual = scaled(shape, 1 - correlation**2)
    return combined([*terms, (residual, variances * [[1, 0], [0, 0]])], rescaled=True)


def _typed(
    given: Coregionalisation | Model | str | None,
) -> tuple[Model | None, Model | None, Coregionalisation | None]:
    """The primary's model, the secondary's and the joint one, as far as they are given."""
    if isinstance(given, str):
        labels = parse_models(given)
        if "1x2" not in labels:
            return parse_model(given), require_valid(labels["2"]) if "2" in labels else None, None
        given = parse_coregionalisation(given)
    if isinstance(given, Coregionalisation):
        return given.model(0), given.model(1), given
    return given and require_valid(given), None, None


def _fit(
    wells: Samples,
    on_seismic: Samples,
    seismic: np.ndarray,
    method: CollocatedMethod,
    correlation: float,
    secondary_variance: float | None,
    shapes: Shapes,
    progress: Progress,
) -> tuple[Model, float]:
    """The primary's model, and the ratio of the two spreads at the wells, which makes the slope the regression's."""
    spread = float(on_seismic.values.std())
    if not (spread and (secondary_variance or seismic.std())):
        raise InputError(
            tr("The values or the seismic are the same at every well, so no slope can be fitted. Type a model.")
        )
    ratio = (math.sqrt(secondary_variance) if secondary_variance else float(seismic.std())) / spread
    residual = on_seismic.with_values(on_seismic.values - correlation / ratio * seismic)
    if method is CollocatedMethod.MARKOV_I:
        model = shapes.of("the wells", Design(wells, CONSTANT, progress), progress)
    else:
        exact = residual.values.std() <= EXACT * spread
        if exact:
            progress.warn(
                tr("The wells are a linear function of the seismic, so the map is too, and its variance means little.")
            )
        model = (
            tiny_residual(on_seismic)
            if exact
            else shapes.of("collocated residual", Design(residual, CONSTANT, progress), progress)
        )
        whole = model.sill / (1 - correlation**2)
        model = scaled(model, (spread**2 if exact or abs(correlation) == STRONGEST else whole) / model.sill)
    if secondary_variance:
        model = scaled(model, spread**2 / model.sill)
    model = Model(tuple(replace(part, sill=significant(part.sill)) for part in model.structures))
    progress.note(tr("The model was fitted to the wells: {}", model))
    return model, ratio


def _remainder(whole: Model, part: Model) -> Model | None:
    """One model less another, if that leaves no sill negative."""
    sills: dict[object, float] = {}
    for sign, model in ((1, whole), (-1, part)):
        for one in model.structures:
            unit = replace(one, sill=1.0)
            sills[unit] = sills.get(unit, 0.0) + sign * one.sill
    if min(sills.values()) < -1e-4:
        return None
    return Model(tuple(replace(one, sill=max(sills.pop(replace(one, sill=1.0), 0.0), 0.0)) for one in whole.structures))
