"""stratakrig:kriging"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from ...core import Drift, InputError, Method, Raster
from ...core.methods.kriging import KrigingWithInequalities, KrigingWithUncertainty
from ...core.models.transforms import Transform
from ...core.runtime.language import tr
from ..framework import define
from ..framework.run import Run
from ..inputs import inequalities
from ..options import models, neighbourhood
from ..outputs.maps import ESTIMATE, MEAN_WEIGHT, VARIANCE, Map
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
INTERVAL = Map("OUTPUT_INTERVAL", tr("Confidence interval"), tr("Two bands: its lower and its upper end."), "interval")
EXCEEDANCE = Map(
    "OUTPUT_EXCEEDANCE",
    tr("Probability of exceeding"),
    tr("The probability that the value is greater than the threshold."),
    "exceedance",
)
INTERPOLATION_VARIANCE = Map(
    "OUTPUT_INTERPOLATION_VARIANCE",
    tr("Interpolation variance"),
    tr("A measure of uncertainty that, unlike the kriging variance, is high where the nearby wells disagree."),
    "interpolation_variance",
    Ramp.UNCERTAINTY,
)


def uncertainty_parameters() -> Iterable[define.Definition]:
    transform_help = tr(
        "For a skewed value, such as permeability. The model and the mean then describe the transformed value. The "
        "map is transformed back without bias."
    )
    return define.advanced(
        define.choice("TRANSFORM", "Transform", transform_help, [tr(one.value).capitalize() for one in Transform]),
        define.number(
            "CONFIDENCE", "Confidence level (%)", "For the confidence interval.", 90, minValue=0, maxValue=100
        ),
        define.number("THRESHOLD", "Threshold", "For the probability of exceeding it."),
    )


class KrigingAlgorithm(EstimationAlgorithm):
    ID = "kriging"
    TITLE = "Kriging"
    TAKES_THROWS = True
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
        yield from inequalities.parameters()
        yield from uncertainty_parameters()

    def method_name(self, run: Run) -> str:
        return run.choice("METHOD", METHODS)[1]

    def check(self, run: Run) -> None:
        super().check(run)
        models.typed_model(run)
        if self.wants(run, EXCEEDANCE) and not run.has("THRESHOLD"):
            raise InputError(tr("The probability of exceeding needs a threshold. Give one."))

    def drift(self, run: Run, rasters: Sequence[Raster]) -> Drift:
        return Drift(run.choice("METHOD", METHODS)[3])

    def build(self, job: Job) -> KrigingWithUncertainty:
        run = job.run
        bounded = job.wells.inequalities
        kind: Any = (
            KrigingWithUncertainty if bounded is None else partial(KrigingWithInequalities, inequalities=bounded)
        )
        estimator: KrigingWithUncertainty = kind(
            job.wells.samples,
            model=models.typed_model(run),
            transform=run.choice("TRANSFORM", list(Transform)),
            confidence=run.value("CONFIDENCE") / 100 if self.wants(run, INTERVAL) else None,
            threshold=run.number("THRESHOLD"),
            interpolation_variance=self.wants(run, INTERPOLATION_VARIANCE),
            drift=self.drift(run, job.rasters),
            bounds=job.bounds,
            faults=job.faults,
            progress=job.progress,
            method=run.choice("METHOD", METHODS)[2],
            mean=run.number("MEAN"),
            neighbourhood=neighbourhood.read(run),
            weights=self.wants(run, MEAN_WEIGHT),
        )
        run.results["MODEL_USED"] = str(estimator.kriging.model)
        return estimator

    def describe(self, job: Job, estimator: KrigingWithUncertainty, report: Report) -> None:
        kriging, wells = estimator.kriging, job.wells
        if estimator.transform is not Transform.NONE:
            # From here on the report is about what was kriged.
            wells.field, wells.samples = f"{wells.field} ({tr(estimator.transform.value)})", kriging.samples
        if job.rasters:
            sections.seismic_at_wells(report, kriging.samples, job.rasters, wells.field)
        sections.kriging_model(report, kriging, wells, self.drift(job.run, job.rasters))
