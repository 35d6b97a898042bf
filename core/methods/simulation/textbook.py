"""A simulation whose histogram is the wells' own, and whose model is one fit. At most its mean or trend is drawn."""

from __future__ import annotations

import math

import numpy as np

from ...data.samples import Samples
from ...field.inequalities import tails_past
from ...inference.draws import Draws
from ...inference.evidence import Hypotheses
from ...inference.fit import fit_design
from ...inference.histograms import Histogram
from ...inference.intervals import Inequalities
from ...inference.likelihood import Observations
from ...inference.priors import MOST_FOR_DRAWS
from ...models.model import Model, scaled
from ...models.transforms import Warp
from ...models.trend import Design
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import counted
from ...statistics.declustering import decluster_by_cells
from ...statistics.normal_scores import normal_scores
from ..bounds import Bounds
from .assumptions import Assumptions, Given
from .trend import (
    CONSTANT,
    PLANE,
    SEISMIC,
    SEISMIC_SCORES,
    SeismicUse,
    Trend,
    balanced_on_seismic,
    settle_correlation,
    strong_trend,
)


def fixed_assumptions(given: Given, terms: Trend, progress: Progress) -> Assumptions:
    wells, seismic, model, use, mean = given.wells, given.seismic, given.model, given.use, given.mean
    trend = [SEISMIC] if use is SeismicUse.DRIFT else []
    as_given = given.textbook or given.weights is not None or model is not None or mean is not None
    if (
        not (trend or as_given or use is SeismicUse.LOCAL_MEAN)
        and given.conditional
        and not (seismic and seismic.correlation is not None)
    ):
        trend = strong_trend(terms.columns, wells.values)[0]
    offset, at_wells, coefficients = None, np.zeros(len(wells)), None
    if seismic is not None and use is SeismicUse.LOCAL_MEAN:
        offset, at_wells, mean = seismic.cells, seismic.at_wells, mean or 0.0
    elif trend:
        names = [seismic.raster.name] if seismic and trend != PLANE else ["y", "x"]
        varying = [term for term in trend if np.ptp(terms.columns[:, term])]
        on_a_line = np.linalg.matrix_rank(terms.columns[:, varying], 1e-4 * math.sqrt(len(wells))) < len(varying)
        trend = varying[: 1 if on_a_line else None]
        design = Design.on_columns(wells, terms.columns[:, trend], names[: len(trend)])
        shape = model or fit_design(design, progress.part(0, 0).quiet())
        coefficients = _kriged(wells, terms, [CONSTANT, *trend], shape, progress)
        offset, at_wells, mean = terms.maps.on_cells(coefficients), terms.columns @ coefficients, 0.0
    residuals = wells.with_values(wells.values - at_wells)

    scores, warp, target, transformed = residuals, Warp.straight(0, 1), None, given.transform and len(wells) > 0
    if transformed:
        weights = _weights(given, progress)
        # Bounds are on the variable, not on its residual.
        bounds = given.bounds if offset is None else (None, None)
        _say_what_is_fixed(given, residuals, bounds, progress)
        tails = _tails(given, residuals.values, bounds) if offset is None else bounds
        values, table = normal_scores(residuals, weights, bounds=tails, progress=progress)
        warp, target, mean = Warp.of_table(table), (residuals.values, weights), 0.0
        scores = wells.with_values(
            values, wells.error / np.maximum(warp.slope(values, 0.5), 0.01 * residuals.values.std() or 1.0)
        )

    correlation, guide = 0.0, SEISMIC_SCORES if given.transform else SEISMIC
    if seismic is not None and use is SeismicUse.COLLOCATED and trend != [SEISMIC]:
        correlation = settle_correlation(seismic, terms.columns[:, guide], scores.values, progress)
    own_share, at_guide = max(math.sqrt(1 - correlation**2), 1e-3), terms.columns[:, guide]
    whole_spread = None
    if model is None:
        spread = 1.0 if transformed else float(scores.values.std() / (at_guide.std() or 1.0))
        own = scores.with_values(
            (scores.values - correlation * spread * at_guide) / own_share, scores.error / own_share
        )
        design = Design.on_columns(own, np.empty((len(own), 0)), [])
        model = fit_design(
            design, progress, 1.0 if transformed else spread**2 if correlation else None, faults=given.faults
        )
        # Among faults, the model has only what the throws leave.
        whole_spread = spread if given.faults else None
    spread, (fixed, scales) = math.sqrt(model.sill), np.zeros((2, terms.columns.shape[1]))
    fixed[guide] = correlation * (whole_spread or spread)
    is_open = mean is None or (transformed and given.weights is None and len(wells) > MOST_FOR_DRAWS)
    if mean is None and len(wells):
        rest = scores.with_values(scores.values - terms.columns @ fixed)
        mean = float(_kriged(rest, terms, [CONSTANT], scaled(model, own_share**2), progress)[CONSTANT])
    fixed[CONSTANT] = mean or 0.0
    if len(wells) and not given.textbook and (is_open or trend):
        scales[[CONSTANT, *trend]] = math.inf
    if len(wells) and given.mean is None:
        scales[[CONSTANT] * bool(terms.levels) + terms.levels] = math.inf
    hypotheses = _hypotheses(scores, warp, terms, scales, fixed, spread * own_share)
    return Assumptions(hypotheses, scaled(model, 1 / model.sill), offset, at_wells, target, coefficients)


def _hypotheses(
    scores: Samples, warp: Warp, terms: Trend, scales: np.ndarray, fixed: np.ndarray, spread: float
) -> Hypotheses:
    histograms, side = [Histogram(warp, scores.values)], np.zeros(len(scores), dtype=int)
    seen = Observations.at(scores.xy, terms.columns, scores.error**2)
    return Hypotheses(seen, histograms, side, scales[None], np.ones((1, 1)), fixed, 0 * fixed, spread)


def _tails(given: Given, values: np.ndarray, bounds: Bounds) -> Bounds:
    """A table of scores must reach beyond the bounds at wells."""
    low, high = tails_past(Inequalities(*given.inequalities[:3]), values)
    return low if bounds[0] is None else bounds[0], high if bounds[1] is None else bounds[1]


def _kriged(wells: Samples, terms: Trend, which: list[int], model: Model, progress: Progress) -> np.ndarray:
    """The coefficients of these functions, by generalised least squares."""
    scales, fixed = np.zeros((2, terms.columns.shape[1]))
    scales[which], fixed[CONSTANT] = math.inf, wells.values.mean()
    hypotheses = _hypotheses(wells, Warp.straight(0, 1), terms, scales, fixed, math.sqrt(model.sill))
    return Draws(hypotheses, scaled(model, 1 / model.sill), progress).typical().coefficients


def _weights(given: Given, progress: Progress) -> np.ndarray:
    if given.weights is not None:
        return given.weights
    weights = decluster_by_cells(given.wells, progress=progress.part(0, 0)).weights
    if given.seismic is not None and given.use is SeismicUse.COLLOCATED:
        return balanced_on_seismic(given.wells, weights, given.seismic, progress)
    return weights


def _say_what_is_fixed(
    given: Given, wells: Samples, bounds: tuple[float | None, float | None], progress: Progress
) -> None:
    if not np.ptp(wells.values) and bounds == (None, None):
        progress.warn(tr("All samples have the same value, so every realisation is the same."))
    elif len(wells) < 20:
        progress.warn(
            tr(
                "The histogram rests on {}, and realisations stay within their range unless bounds widen it.",
                counted(len(wells), "sample"),
            )
        )
    if len(wells) > MOST_FOR_DRAWS or given.textbook:
        progress.note(tr("The histogram and the model are taken as known."))
    else:
        cause = (
            tr("weights or a way of declustering were chosen")
            if given.weights is not None
            else tr("the samples are too few, or too many have one value")
        )
        progress.warn(
            tr(
                "The histogram and the model are taken as known, because {}. So the range of the realisations "
                "is too narrow.",
                cause,
            )
        )
