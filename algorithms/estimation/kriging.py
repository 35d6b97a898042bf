"""stratakrig:kriging"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from ...core import Drift, Method, Raster
from ...core.methods.kriging import KrigingWithUncertainty
from ...core.runtime.language import tr
from ..framework import define
from ..framework.run import Run
from ..options import models
from ..outputs.maps import ESTIMATE, EXCEEDANCE, INTERVAL, MEAN_WEIGHT, VARIANCE, Map
from ..outputs.styles import Ramp
from ..reports import sections
from ..reports.page import Report
from .base import EstimationAlgorithm, Job

# The option, its name in titles, and its ingredients.
METHODS = (
    ("Ordinary", tr("ordinary kriging"), Method.ORDINARY, 0),
    ("Simple", tr("simple kriging"), Method.SIMPLE, 0),
    ("Linear drift", tr("kriging with a linear drift"), Method.ORDINARY, 1),
    ("Quadratic drift", tr("kriging with a quadratic drift"), Method.ORDINARY, 2),
    ("Local mean", tr("kriged mean"), Method.LOCAL_MEAN, 0),
)
INTERPOLATION_VARIANCE = Map(
    "OUTPUT_INTERPOLATION_VARIANCE",
    tr("Interpolation variance"),
    tr("A measure of uncertainty that, unlike the kriging variance, is high where the nearby wells disagree."),
    "interpolation_variance",
    Ramp.UNCERTAINTY,
)


class KrigingAlgorithm(EstimationAlgorithm):
    ID = "kriging"
    TITLE = "Kriging"
    MAPS = (ESTIMATE, VARIANCE, INTERVAL, EXCEEDANCE, INTERPOLATION_VARIANCE, MEAN_WEIGHT)
    HELP = (
        "Maps a value from the wells alone, with the variance of its error. Choose the wells and the field; a "
        "variogram model is fitted unless you type one. If you have a seismic map that follows the value, use "
        "kriging with an external drift.\n"
        "Far from the wells the map returns to the mean, and a drift is extrapolated without limit. The variance is "
        "only as good as the model: read the report's validation, and its warnings."
    )

    def own_definitions(self) -> Iterable[Any]:
        yield define.choice(
            "METHOD",
            "Method",
            "Ordinary suits most maps. Simple needs a known mean. A drift (a trend) suits a regional dip if linear, "
            "and a dome if quadratic. Local mean maps the mean around each cell, not the value.",
            [method[0] for method in METHODS],
        )
        yield models.parameter(more=tr("With a drift, the model describes what is left once the trend is removed."))
        yield from define.advanced(
            define.number("MEAN", "Mean, for simple kriging", "By default, it is kriged and reported.")
        )

    def method_name(self, run: Run) -> str:
        return run.choice("METHOD", METHODS)[1]

    def check(self, run: Run) -> None:
        super().check(run)
        models.typed_model(run)

    def drift(self, run: Run, rasters: Sequence[Raster]) -> Drift:
        return Drift(run.choice("METHOD", METHODS)[3])

    def build(self, job: Job) -> KrigingWithUncertainty:
        run = job.run
        kriging = KrigingWithUncertainty(
            job.wells.samples,
            models.typed_model(run),
            method=run.choice("METHOD", METHODS)[2],
            drift=self.drift(run, job.rasters),
            mean=run.number("MEAN"),
            weights=self.wants(run, MEAN_WEIGHT),
            interpolation_variance=self.wants(run, INTERPOLATION_VARIANCE),
            **job.options,
            **job.uncertainty,
        )
        run.results["MODEL_USED"] = str(kriging.model)
        return kriging

    def describe(self, job: Job, estimator: KrigingWithUncertainty, report: Report) -> None:
        if job.rasters:
            sections.seismic_at_wells(report, estimator.field.samples, job.rasters, job.wells.field)
        sections.kriging_model(report, estimator, job.wells, self.drift(job.run, job.rasters))
