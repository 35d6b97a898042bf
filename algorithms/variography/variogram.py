"""stratakrig:variogram"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core import ExperimentalVariogram, Model, VariogramEstimator
from ...core.inference.least_squares import expected_curve
from ...core.models.model import anisotropy
from ...core.runtime.language import tr
from ...core.variography.experimental import PAIRS_FOR_A_PLOT, TERMS, classes_of
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..options import lags, models
from ..outputs.table_output import write_table
from ..reports import plots, sections
from ..reports.page import Report, report_parameter
from . import variogram_input

Kind = VariogramEstimator
COMPARED = (
    (tr("Estimators of the variogram"), (Kind.CLASSICAL, Kind.CRESSIE_HAWKINS, Kind.SLV, Kind.MW2)),
    (tr("The variogram averaged over moving windows"), (Kind.LV, Kind.MW1)),
    (tr("Other measures"), (Kind.MADOGRAM, Kind.CORRELOGRAM)),
)


class VariogramAlgorithm(Algorithm):
    ID = "variogram"
    TITLE = "Variogram"
    GROUP = Group.VARIOGRAPHY
    HELP = (
        "Shows how a value changes with distance, on a map, in a raster or down a well, and fits a model for kriging. "
        "To see a model of your own against the data, type it. If you will krige with a drift (a trend) or a seismic "
        "raster, give it here too, so that the model describes what the trend leaves.\n"
        "The automatic model is fitted to the samples themselves, in all directions, so the lags and the azimuth "
        "change only the table and the plot. A variogram that keeps rising points to a trend. A lag with fewer than "
        "30 pairs is noisy."
    )

    def definitions(self) -> Iterable[Any]:
        yield from variogram_input.parameters()
        yield from lags.parameters()
        yield define.choice(
            "ESTIMATOR",
            "Estimator",
            "Classical suits most data. Cressie-Hawkins and the madogram are less affected by outliers. LV (local "
            "variance) and MW1 (moving window) are smoother, because they average the variogram over a window; SLV "
            "and MW2 turn those averages back into a variogram.",
            [kind.value for kind in Kind],
        )
        yield from define.advanced(
            define.field(
                "DEPTH_FIELD",
                "Depth, for logs",
                "Choose it for a vertical variogram. Pairs are then taken down each well, and all the wells are "
                "combined.",
            ),
            define.choice(
                "FIT",
                "Fit",
                "Automatic fits the samples themselves, and usually predicts best. A fit to the experimental "
                "variogram is always isotropic.",
                ["Automatic", "To the experimental variogram"],
            ),
            define.boolean("COMPARE", "Compare the estimators", "Adds a plot of them all to the report.", False),
        )
        yield from variogram_input.options()
        yield define.table_output("OUTPUT", "Variogram", "A row for each class that has pairs: distance, gamma, pairs.")
        yield models.file_output()
        yield report_parameter()
        yield models.output()

    def check(self, run: Run) -> None:
        variogram_input.check(run)
        lags.read(run)

    def execute(self, run: Run) -> None:
        data, kind = variogram_input.read(run), run.choice("ESTIMATOR", list(Kind))
        report = Report(run, tr("Variogram of {}", data.name))
        curve = data.variable.curve(lags.read(run), kind, run.progress.part(0.05, 0.4))
        if not len(curve.pairs):
            raise lags.no_pairs(curve.lag * curve.lags, data.unit)
        model = variogram_input.model_of(
            run, data.variable, (classes_of(curve), kind) if run.choice("FIT", (False, True)) else None
        )
        if report.wanted:
            report.answer = data.answer(run, model)
            _describe(report, data, curve, model)
        models.write_file(run)
        write_table(run, "OUTPUT", lags.columns(curve), title=tr("{}, variogram", data.name))
        report.write()


def _describe(
    report: Report, data: variogram_input.VariogramInput, curve: ExperimentalVariogram, model: Model | None
) -> None:
    variable, kind, quiet = data.variable, curve.estimator, report.run.progress.part(0.85, 0.85).quiet()

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        if model is not None and kind is not Kind.CLASSICAL:
            axes.plot(curve.distance, expected_curve(model, curve, variable.xy, quiet), color=plots.BLUE)
        own = model if kind is Kind.CLASSICAL else None
        plots.variogram(
            axes,
            [(curve, "")],
            own,
            data.unit,
            tr("{} of {}", tr(kind.value), data.name),
            signed=bool((curve.gamma < 0).any()),
        )

    if data.wells is not None and kind is Kind.CLASSICAL:
        sections.variogram_figure(report, [curve], model, data.wells, variable.design.drift)
    else:
        report.figure(
            draw, tr("Dots are the data; the line is what this estimator would give under the model."), (8, 4.2)
        )
    if model is not None and data.wells is not None and data.faults is None and anisotropy(model)[1] > 1:
        sections.variogram_model(report, model, data.wells.samples, data.wells, variable.design.drift)
    elif model is not None:
        report.heading(tr("Variogram model"))
        sections.model_table(report, model, data.unit)

    def compare(figure: Any) -> None:
        for axes, (title, kinds) in zip(figure.subplots(1, 3), COMPARED):
            for one, marker in zip((one for one in kinds if data.faults is None or one in TERMS), "os^v"):
                other = variable.curve(classes_of(curve), one, quiet, PAIRS_FOR_A_PLOT)
                relative = one is Kind.MADOGRAM and other.gamma.any()
                values, name = (
                    (other.gamma / other.gamma.max(), tr("Madogram, scaled to a maximum of 1"))
                    if relative
                    else (other.gamma, tr(one.value))
                )
                axes.plot(other.distance, values, marker=marker, markersize=3.5, linewidth=1.1, label=name)
            plots.label(axes, tr("Distance ({})", data.unit), "", title)
            axes.set_xlim(left=0)
            axes.legend(fontsize=8)

    if report.run.flag("COMPARE"):
        report.heading(tr("The estimators compared"))
        caption = tr(
            "If the classical variogram is far above Cressie-Hawkins, look for outliers. The covariance is the "
            "correlogram times the variance."
        )
        report.figure(compare, caption, (10, 3.7))
    report.heading(tr("Lag classes"))
    report.table(
        (tr("Distance ({})", data.unit), tr(kind.value), tr("Pairs")), zip(curve.distance, curve.gamma, curve.pairs)
    )
    if data.wells is not None:
        sections.data_used(report, variable.design.samples, data.wells)
