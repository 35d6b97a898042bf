"""The input of the variogram algorithms: points, a raster, or logs."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ...core import Faults, InputError, Model, parse_model
from ...core.data.geometry import diameter
from ...core.inference.fit import TooFewSamples
from ...core.inference.template import has_blanks
from ...core.inference.variogram_data import FaultedPointData, LogData, PointData, RasterData
from ...core.runtime.language import tr
from ..framework import define
from ..framework.run import Run
from ..inputs import faults, logs, wells
from ..inputs.map_area import crs_without_wells
from ..inputs.rasters import raster_input
from ..options import drift, lags, models
from .answers import continuity


def parameters() -> Iterable[define.Definition]:
    yield define.features(
        "INPUT",
        "Wells (these or a raster are needed)",
        "A point layer, or a table of logs. Or give a raster instead.",
        define.TABLE,
    )
    yield wells.field_parameter()
    yield define.raster(
        "RASTER",
        "Raster (in place of the wells)",
        "A raster to study in place of the wells. It may have no-data cells.",
    )


def options() -> Iterable[define.Definition]:
    yield models.parameter(
        more=tr("Put ? for each number to be fitted, and type those to be kept, as in “0 nug + ? sph(? x ? @ 35)”.")
    )
    yield raster_input.secondary_parameter(
        tr("A raster that gives the trend (an external drift). The variogram then describes what the trend leaves.")
    )
    yield faults.parameter(tr("Traces, or fault polygons. Pairs of wells across a fault are left out."))
    yield from define.advanced(
        define.band("BAND", "Band of the raster", "By default, the first.", "RASTER"), wells.error_parameter()
    )
    yield from raster_input.secondary_options()
    yield from drift.parameters()
    yield from wells.cleaning_parameters()


def check(run: Run) -> None:
    wells.require_wells_or_raster(run, z_will_do=not run.has("DEPTH_FIELD"))
    raster_input.check_secondary(run, required=False)
    if (run.has("RASTER") or run.has("DEPTH_FIELD")) and raster_input.is_given(run):
        raise InputError(tr("A seismic drift applies to wells on a map only. Clear it, or use a polynomial drift."))
    if (run.has("RASTER") or run.has("DEPTH_FIELD")) and run.has("FAULTS"):
        raise InputError(tr("Faults apply to wells on a map only. Clear them."))
    if not has_blanks(models.model_text(run)):
        models.typed_model(run)


@dataclass(frozen=True)
class VariogramInput:
    variable: PointData
    name: str
    unit: str
    wells: wells.Wells | None = None
    faults: Faults | None = None

    def answer(self, run: Run, model: Model | None) -> str:
        subject = self.name if self.variable.design.terms == 1 else tr("the residual of {}", self.name)
        span = math.inf if self.wells is None else diameter(self.variable.xy)
        return continuity(run, model, subject, self.unit, span)


def read(run: Run) -> VariogramInput:
    degree, progress = run.choice("DRIFT", range(3)), run.progress.part(0, 0.05)
    for layer in run.rasters("RASTER"):
        crs = crs_without_wells(run, [layer])
        raster = raster_input.read_raster(run, layer, crs, run.integer("BAND"))
        return VariogramInput(RasterData(raster, degree, progress), layer.name, crs.unit)
    if run.has("DEPTH_FIELD"):
        if run.has("AZIMUTH"):
            run.warn(tr("Down a well there is one direction, so the azimuth is not used."))
        return VariogramInput(
            LogData(logs.read_logs(run), degree, lags.read(run), progress), run.text("FIELD"), logs.UNIT
        )
    data = wells.Wells(run, raster_input.secondary_layers(run))
    trend = drift.read(run, raster_input.read_secondaries(run, data.crs))
    network = faults.around_wells(run, data.crs, data.samples.xy)
    if network is None:
        return VariogramInput(PointData(data.samples, trend, progress), data.field, data.crs.unit, data)
    run.note(tr("Pairs across a fault are left out."))
    return VariogramInput(
        FaultedPointData(data.samples, trend, network, progress), data.field, data.crs.unit, data, network
    )


def model_of(run: Run, variable: PointData, through: tuple | None = None) -> Model | None:
    """Typed, partly typed, or fitted `through` lags and an estimator. The table is worth having even with no model."""
    text, progress = models.model_text(run), run.progress.part(0.4, 0.85)
    model = None
    try:
        if text and not has_blanks(text):
            model = parse_model(text, run.text("FIELD"))
        else:
            model = (
                variable.fit_through(through[0], through[1], progress)
                if through and not text
                else variable.fit(progress, text)
            )
    except TooFewSamples as error:
        run.warn(str(error))
    run.results["MODEL_USED"] = str(model or "")
    return model
