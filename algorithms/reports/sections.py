"""The sections that several reports share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from ...core import Drift, ExperimentalVariogram, Grid, Kriging, Model, Raster, Samples, Validation
from ...core.field.conditioned import restored_samples
from ...core.models.shapes import SHAPES
from ...core.runtime.language import tr
from ...core.variography.directions import relative_nugget
from ...core.variography.experimental import along_model_axes, envelope
from ..framework.contents import Content
from ..inputs.crs import unit_of
from ..inputs.map_area import MapArea
from ..inputs.wells import Wells
from ..outputs.display.legends import MAIN_BAND, legend_title, ramp_for
from ..outputs.maps import Map
from ..outputs.preview import Preview
from ..outputs.styles import Ramp
from . import lead_map, plots
from .page import Report

WORST_SHOWN = 10


def maps(
    report: Report,
    preview: Preview,
    area: MapArea,
    wells: Wells,
    samples: Samples,
    kinds: Sequence[Map],
    content: Content,
) -> None:
    """The estimate leads the report, and its error and any further maps follow here."""
    arrays, xy, unit = dict(preview.arrays), area.to_map(samples.xy), unit_of(area.crs)
    estimate, variance = arrays.pop("estimate"), arrays.pop("variance")
    ramp, title = ramp_for(content, wells.field, *_limits(estimate)), legend_title(content, wells.field)
    if len(xy) <= lead_map.MOST_NAMES:
        report.wells = {name: place for name, place in zip(map(wells.table.well_name, samples.rows), xy) if name}
    report.figure(
        lambda figure: plots.raster_map(figure.subplots(), estimate, area.grid, unit, title, ramp, xy),
        tr("The map of {}. The dots are the samples.", wells.field),
        plots.lead_size(area.grid),
    )
    panels, caption = [], tr("The further maps that were asked for.")
    if np.isfinite(variance).any():
        panels.append((tr("Standard deviation of the error"), np.sqrt(variance), Ramp.UNCERTAINTY))
        caption = tr(
            "If the model is right, the truth lies within 1.64 standard deviations of the estimate nine times in ten."
        )
        if report.run.value("TRANSFORM"):
            caption = tr("The errors are skewed, so take a range from the confidence interval, not from their size.")
    else:
        report.paragraph(tr("This method gives no measure of its own error."))
    panels += [
        (_band_title(kind, name), values, ramp if kind.array == "interval" else kind.ramp)
        for name, values in arrays.items()
        for kind in kinds
        if kind.takes(name)
    ]
    if panels:
        map_panels(report, panels, area.grid, unit, xy, caption)


def _limits(cells: np.ndarray) -> tuple[float, float]:
    return float(np.fmin.reduce(cells, axis=None)), float(np.fmax.reduce(cells, axis=None))


def _as_in_qgis(report: Report, cells: np.ndarray, ramp: Ramp) -> Ramp:
    """A panel with values like those of the run's own raster gets its colours. A probability beside it does not."""
    (name, content), (low, high) = report.run.appearances.get(MAIN_BAND, ("", None)), _limits(cells)
    is_a_share = content is not None and content.quantity is not None and 0 <= low <= high <= 1
    return ramp_for(content, name, low, high) if ramp is Ramp.VALUE and content and not is_a_share else ramp


def _band_title(kind: Map, name: str) -> str:
    band = name.removeprefix(kind.array).strip()
    return f"{kind.title}: {tr(band)}" if band else kind.title


def map_panels(
    report: Report,
    panels: Sequence[tuple[str, np.ndarray, Ramp]],
    grid: Grid,
    unit: str,
    wells: np.ndarray,
    caption: str,
    one_scale: bool = False,
) -> None:
    """Maps side by side, each a title, its cells and its ramp."""
    across = 2 if len(panels) in (1, 2, 4) else 3
    down = math.ceil(len(panels) / across)

    def draw(figure: Any) -> None:
        every = [values for _, values, _ in panels]
        limits = {"vmin": float(np.nanmin(every)), "vmax": float(np.nanmax(every))} if one_scale else {}
        for place, (title, values, ramp) in enumerate(panels, 1):
            plots.raster_map(
                figure.add_subplot(down, across, place),
                values,
                grid,
                unit,
                title,
                _as_in_qgis(report, values, ramp),
                wells,
                **limits,
            )

    report.figure(draw, caption, plots.map_size(grid, across, down))


def model_table(report: Report, model: Model, unit: str) -> None:
    report.code(str(model))
    rows = [
        (tr(SHAPES[part.shape].title), float(part.sill))
        + ((None,) * 3 if part.shape == "nug" else (float(part.range), part.minor, part.minor and float(part.azimuth)))
        for part in model.structures
    ]
    report.table(
        (tr("Structure"), tr("Sill"), tr("Range ({})", unit), tr("Minor range ({})", unit), tr("Azimuth (°)")), rows
    )
    if math.isfinite(model.sill):
        share, size = relative_nugget(model)
        report.paragraph(tr("The nugget is {:.0%} of the sill: {}.", share, tr(size)))


def by_direction(curves: Sequence[ExperimentalVariogram]) -> list[tuple[ExperimentalVariogram, str]]:
    return [(curve, plots.direction_of(curve)) for curve in curves]


def variogram_figure(
    report: Report, curves: Sequence[ExperimentalVariogram], model: Model | None, wells: Wells, drift: Drift
) -> None:
    if not report.wanted:
        return
    progress = report.run.progress.quiet()
    bands = [envelope(wells.samples, drift, model, curve, progress) for curve in curves] if model else []
    subject, caption = wells.field, tr("Dots are the data, with their numbers of pairs; lines are the model.")
    if any(band is not None for band in bands):
        caption += tr(" If the model is right, a dot falls in the shaded band nine times in ten.")
    if model is not None and not report.run.has("MODEL"):
        caption += tr(" The model is fitted to predict the samples, not to pass through the dots.")
    if drift.terms > 1:
        subject = tr("the residual of {}", subject)
        caption += tr(
            " Residuals from a fitted drift vary less than the true ones, so a good model may run above the dots."
        )
    report.figure(
        lambda figure: plots.variogram(
            figure.subplots(), by_direction(curves), model, wells.crs.unit, tr("Variogram of {}", subject), bands
        ),
        tr("{} The short distances matter most to the map.", caption),
        (8, 4.2),
    )


def variogram_model(report: Report, model: Model, samples: Samples, wells: Wells, drift: Drift) -> None:
    report.heading(tr("Variogram model"))
    model_table(report, model, wells.crs.unit)
    if report.wanted and len(samples) > 2:
        curves = along_model_axes(samples, drift, model, report.run.progress.part(0.92, 0.92).quiet())
        variogram_figure(report, curves, model, wells, drift)


def kriging_model(report: Report, kriging: Kriging, wells: Wells, drift: Drift) -> None:
    """Among faults, the model is shown against the values without their throws."""
    samples = restored_samples(kriging.field)
    if kriging.faults is not None:
        wells = copy(wells)
        wells.field, wells.samples = tr("{} without the throws", wells.field), samples
    variogram_model(report, kriging.model, samples, wells, drift)


def seismic_at_wells(report: Report, samples: Samples, rasters: Sequence[Raster], field: str) -> None:
    def draw(figure: Any) -> None:
        for axes, raster in zip(figure.subplots(1, len(rasters), squeeze=False)[0], rasters):
            seismic = raster.sample(samples.xy)
            known = np.isfinite(seismic)
            x, y = seismic[known], samples.values[known]
            title = tr("Correlation {:.3f}", np.corrcoef(x, y)[0, 1]) if len(x) > 2 and x.std() and y.std() else ""
            plots.cross_plot(axes, x, y, raster.name, field, title)
            plots.fitted_line(axes, x, y)

    report.heading(tr("Wells against the seismic"))
    caption = tr("The method takes this relation to be a straight line. A bend, or two clouds, will bias the map.")
    report.figure(draw, caption, (min(5 * len(rasters), 10), 3.8))


def validation(report: Report, result: Validation, wells: Wells) -> None:
    report.heading(tr("Leave-one-out validation"))
    known = np.flatnonzero(np.isfinite(result.estimate))
    if not len(known):
        report.paragraph(tr("No sample could be estimated from the others."))
        return
    samples, error, zscore = result.samples, result.error, result.zscore
    report.paragraph(
        tr(
            "Each of {:,} samples was estimated from the others, as a point, with the same model. If the model "
            "was fitted to few wells, these scores flatter it a little.",
            len(known),
        )
    )
    coverage, has_variance = result.coverage, bool(np.isfinite(zscore).any())
    scores = [
        (tr("Mean error (estimate − observed)"), result.mean_error, tr("near 0")),
        (
            tr("Root mean square error"),
            result.rmse,
            tr("well under the values' standard deviation, {:.4g}", samples.values.std()),
        ),
        (tr("Mean squared z-score"), result.mean_squared_zscore, tr("near 1; above it, the variance is too small")),
        (tr("Inside their 90% interval (%)"), round(100 * coverage, 1), tr("near 90")),
    ]
    report.table((tr("Score"), tr("Value"), tr("Should be")), scores if has_variance else scores[:2])

    def draw(figure: Any) -> None:
        left, *middle, right = figure.subplots(1, 3 if has_variance else 2)
        plots.cross_plot(
            left, samples.values[known], result.estimate[known], tr("Observed {}", wells.field), tr("Estimate")
        )
        plots.diagonal(left)
        for axes in middle:
            plots.zscore_histogram(axes, zscore[np.isfinite(zscore)])
        plots.signed_points(right, samples.xy[known], error[known], wells.crs.unit, tr("Error"))

    caption = tr("Look for a cloud along the diagonal, and for errors with no pattern on the map.")
    report.figure(draw, caption, (10, 3.4))
    worst = known[np.argsort(-np.abs(error[known]), kind="stable")[:WORST_SHOWN]]
    rows = ((samples.label(i), samples.values[i], result.estimate[i], error[i], round(zscore[i], 2)) for i in worst)
    report.table((tr("Largest errors"), tr("Observed"), tr("Estimate"), tr("Error"), tr("z-score")), rows)


def data_used(report: Report, samples: Samples, wells: Wells) -> None:
    report.heading(tr("Data used"))
    values = samples.values
    header = (
        tr("Layer"),
        tr("Field"),
        tr("Points"),
        tr("Used"),
        tr("Minimum"),
        tr("Mean"),
        tr("Maximum"),
        tr("Standard deviation"),
    )
    statistics = values.min(), values.mean(), values.max(), values.std()
    report.table(header, [(wells.table.name, wells.field, len(wells.table), len(samples), *statistics)])
