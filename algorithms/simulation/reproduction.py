"""The simulation's report: some realisations, and their histograms and variograms over the data's and the model's."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import Simulation
from ...core.methods.simulation.reproduction import PROBABILITIES, Reproduction
from ...core.runtime.language import tr
from ...core.variography.experimental import PAIRS_FOR_A_PLOT, variogram_of
from ...core.variography.lags import Lags
from ..inputs.crs import unit_of
from ..inputs.map_area import MapArea
from ..outputs.preview import Preview
from ..outputs.styles import Ramp
from ..reports import plots, sections
from ..reports.page import Report
from ..reports.ranges import describe_sources, range_in_words
from ..reports.rounding import in_step

SHOWN = 4
FAINT = {"color": plots.GREY, "alpha": 0.35, "linewidth": 0.8}


def answer(field: str, unit: str, means: list[float], preview: Preview) -> str:
    """From each realisation's mean over the map, and the cells of the first few."""
    mean = range_in_words(tr("Mean of {} over the map", field), np.array(means), unit)
    cells = np.array(list(preview.arrays.values()))
    if not np.isfinite(cells).any():
        return mean
    low, high = np.nanpercentile(cells, [10, 90])
    first, last = in_step((high - low) / 30, low, high)
    return tr("{} In a typical realisation, 80% of the map lies between {} and {}.", mean, first, last)


def describe(
    report: Report, simulation: Simulation, checks: Reproduction, preview: Preview, area: MapArea, field: str, unit: str
) -> None:
    wells, is_known = simulation.samples, checks.target is not None
    panels = [(name, values, Ramp.VALUE) for name, values in preview.arrays.items()]
    report.heading(tr("Realisations"))
    caption = tr("Each is as likely as any other; none is the best estimate.")
    sections.map_panels(report, panels, area.grid, unit_of(area.crs), area.to_map(wells.xy), caption, one_scale=True)
    describe_sources(report, {field: simulation})
    report.heading(tr("Variogram model"))
    sections.model_table(report, simulation.model, unit)
    if len(simulation.models) > 1:
        report.paragraph(tr("That is the most typical of these models, which the realisations take in turn."))
        for model in simulation.models:
            report.code(str(model))

    def draw(figure: Any) -> None:
        first, *others = figure.subplots(1, 3)
        first.plot(np.transpose(checks.quantiles), PROBABILITIES, **FAINT)
        if len(wells):
            plots.cumulative(first, *checks.data, color=plots.BLUE)
        plots.label(first, tr("Residual of {}", field) if checks.is_residual else field, tr("Cumulative probability"))
        for axis, (axes, azimuth) in enumerate(zip(others, checks.azimuths)):
            axes.plot(checks.distances[axis], np.array(checks.gammas)[:, axis].T, **FAINT)
            axes.plot(checks.distances[axis], np.mean(checks.expected, axis=0)[axis], color=plots.ORANGE, linewidth=2)
            if len(wells) > 2 and checks.reach > 0:
                progress = report.run.progress.part(0.95, 0.95).quiet()
                data = variogram_of(
                    wells.xy,
                    checks.well_scores,
                    Lags(checks.reach / 6, 6, azimuth, 30),
                    progress,
                    PAIRS_FOR_A_PLOT,
                )
                enough = data.pairs >= 5
                axes.plot(data.distance[enough], data.gamma[enough], "o", color=plots.BLUE)
            plots.label(
                axes,
                tr("Distance ({})", unit),
                tr("Variogram of the scores") * (axis == 0),
                tr("Azimuth {:g}°", azimuth),
            )
            axes.set(xlim=(0, None), ylim=(0, None))

    report.heading(tr("Checks"))
    target = tr("the model mixed with the seismic's own variogram") if checks.correlations else tr("the model")
    shown = len(checks.gammas)
    report.figure(
        draw,
        tr("Grey: the first {} realisations. Blue: the data, declustered in the histogram. Orange: {}.", shown, target)
        if is_known
        else tr(
            "Grey: the first {} realisations. Blue: the data. Orange: {}, on average. Where the wells crowd on high or "
            "low values, their histogram should differ from the realisations'.",
            shown,
            target,
        ),
        (10, 3.6),
    )
    if checks.correlations:
        rows = {tr("Given to the realisations"): checks.drawn_correlations, tr("Found in them"): checks.correlations}
        report.table(
            (tr("Correlation with the seismic"), tr("Mean"), tr("Lowest"), tr("Highest")),
            [(title, *np.round([np.mean(row), min(row), max(row)], 2)) for title, row in rows.items()],
        )
