"""stratakrig:kriging"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core import Drift, Kriging, Method
from ..common import define, models, neighbourhood
from ..common.estimation import ESTIMATE, MEAN_WEIGHT, VARIANCE, EstimationAlgorithm, Job
from ..common.report import sections
from ..common.report.page import Report
from ..common.run import Run

# The option, its name in titles, and its ingredients.
METHODS = (
    ("Ordinary", "ordinary kriging", Method.ORDINARY, 0),
    ("Simple", "simple kriging", Method.SIMPLE, 0),
    ("Linear drift", "kriging with a linear drift", Method.ORDINARY, 1),
    ("Quadratic drift", "kriging with a quadratic drift", Method.ORDINARY, 2),
    ("Local mean", "kriged mean", Method.LOCAL_MEAN, 0),
)


class KrigingAlgorithm(EstimationAlgorithm):
    ID = "kriging"
    TITLE = "Kriging"
    MAPS = (ESTIMATE, VARIANCE, MEAN_WEIGHT)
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
            "Ordinary suits most maps. Simple needs a known mean. A drift suits a regional dip or a dome. "
            "Local mean maps the mean of each neighbourhood, not the value.",
            [method[0] for method in METHODS],
        )
        yield models.parameter(more="With a drift, it describes the residual.")
        yield from define.advanced(
            define.number("MEAN", "Mean, for simple kriging", "Unset, it is kriged and reported.")
        )

    def method_name(self, run: Run) -> str:
        return run.choice("METHOD", METHODS)[1]

    def check(self, run: Run) -> None:
        super().check(run)
        models.typed_model(run)

    def ingredients(self, job: Job) -> tuple[Method, Drift]:
        *_, method, degree = job.run.choice("METHOD", METHODS)
        return method, Drift(degree)

    def build(self, job: Job) -> Kriging:
        run = job.run
        method, drift = self.ingredients(job)
        kriging = Kriging(
            job.wells.samples,
            models.typed_model(run),
            method=method,
            drift=drift,
            mean=run.number("MEAN"),
            neighbourhood=neighbourhood.read(run),
            bounds=job.bounds,
            weights=self.wants_extras(run),
            progress=job.progress,
        )
        run.results["MODEL_USED"] = str(kriging.model)
        return kriging

    def describe(self, job: Job, estimator: Kriging, report: Report) -> None:
        if job.rasters:
            sections.seismic_at_wells(report, estimator.samples, job.rasters, job.wells.field)
        sections.variogram_model(report, estimator.model, estimator.samples, job.wells, self.ingredients(job)[1])
