"""stratakrig:variogram"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core import Drift, InputError, Model, experimental_variogram, fit_model
from ...core.variography.fit import TooFewSamples
from ...core.variography.model import anisotropy
from ..common import define, drift, lags, models, raster_input, wells
from ..common.algorithm import Algorithm, Group
from ..common.report import sections
from ..common.report.page import Report, report_parameter
from ..common.run import Run
from ..common.styles import present
from ..common.table_output import write_table


class VariogramAlgorithm(Algorithm):
    ID = "variogram"
    TITLE = "Variogram"
    GROUP = Group.VARIOGRAPHY
    HELP = (
        "Shows how the value changes with distance, and fits a model for kriging. Type a model to see it against "
        "the data instead. If you will krige with a drift or a seismic raster, give it here too, so that the model "
        "describes the residual.\n"
        "The model is fitted to the samples themselves, in all directions, so the lags and the azimuth change only "
        "the table and the plot. A variogram that keeps rising points to a drift. Under 30 pairs, a class is noisy."
    )

    def definitions(self) -> Iterable[Any]:
        yield from wells.parameters()
        yield from lags.parameters()
        yield models.parameter()
        yield raster_input.secondary_parameter("A drift. The variogram is then that of the residual.")
        yield from define.advanced(
            define.choice("ESTIMATOR", "Estimator", "Half the mean squared difference.", ["Classical"]),
            wells.error_parameter(),
        )
        yield from raster_input.secondary_options()
        yield from drift.parameters()
        yield from wells.cleaning_parameters()
        yield define.table_output("OUTPUT", "Variogram", "A row for each class that has pairs: distance, gamma, pairs.")
        yield models.file_output()
        yield report_parameter()
        yield models.output()

    def check(self, run: Run) -> None:
        models.typed_model(run)
        raster_input.check_secondary(run, required=False)

    def execute(self, run: Run) -> None:
        data = wells.Wells(run, raster_input.secondary_layers(run))
        trend = drift.read(run, raster_input.read_secondaries(run, data.crs))
        report = Report(run, f"Variogram of {data.field}")
        result = experimental_variogram(
            data.samples,
            **lags.read(run),
            drift=trend,
            progress=run.progress.part(0, 0.4),
        )
        if not len(result.pairs):
            raise InputError(
                f"No pair of samples falls in the lag classes, which reach {result.lag * result.lags:g} "
                f"{data.crs.unit}. Use a longer lag, more lags or a wider tolerance."
            )
        model = models.typed_model(run) or _fit(run, data, trend)
        run.results["MODEL_USED"] = str(model or "")

        sections.variogram_figure(report, [result], model, data, trend)
        if model is not None and anisotropy(model)[1] > 1:
            sections.variogram_model(report, model, data.samples, data, trend)
        elif model is not None:
            report.heading("Variogram model")
            sections.model_table(report, model, data.crs.unit)
        report.heading("Lag classes")
        report.table(
            (f"Distance ({data.crs.unit})", "Gamma", "Pairs"), zip(result.distance, result.gamma, result.pairs)
        )
        sections.data_used(report, data.samples, data)

        models.write_file(run)
        if run.has("OUTPUT"):
            write_table(run, "OUTPUT", {"distance": result.distance, "gamma": result.gamma, "pairs": result.pairs})
            present(run, "OUTPUT", f"{data.field}, variogram")
        report.write()


def _fit(run: Run, data: wells.Wells, trend: Drift) -> Model | None:
    """The table is worth having even when no model can be fitted."""
    try:
        return fit_model(data.samples, drift=trend, progress=run.progress.part(0.4, 0.9))
    except TooFewSamples as error:
        run.warn(str(error))
        return None
