"""stratakrig:cokriging"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core import Cokriging, CokrigingMethod, Estimator
from ...core.field.conditioned import restored_samples
from ...core.runtime.language import tr
from ..framework import define
from ..framework.run import Run
from ..inputs import secondaries
from ..outputs.maps import ESTIMATE, EXCEEDANCE, INTERVAL, MEAN_WEIGHT, SECONDARY_WEIGHT, VARIANCE, VARIANCE_RATIO
from ..reports import joint_model, sections
from ..reports.page import Report
from .base import EstimationAlgorithm, Job

METHODS = (CokrigingMethod.STANDARDISED, CokrigingMethod.ORDINARY, CokrigingMethod.SIMPLE)
AT_WELLS = {"Yes, unless the number of seismic neighbours is set": None, "Always": True, "Never": False}


def mean_parameters() -> Iterable[define.Definition]:
    return define.advanced(
        define.number(
            "MEAN", "Mean of the value", "By default, it is estimated from the wells and the seismic, and reported."
        ),
        define.number(
            "SECONDARY_MEAN",
            "Mean of the seismic attribute",
            "Of the first attribute, if there are several. By default, it is estimated and reported.",
        ),
    )


class CokrigingAlgorithm(EstimationAlgorithm):
    ID = "cokriging"
    TITLE = "Cokriging"
    POINTS_ARE_A_GRID = NEEDS_ITS_RASTERS = False
    MAPS = (ESTIMATE, VARIANCE, INTERVAL, EXCEEDANCE, MEAN_WEIGHT, SECONDARY_WEIGHT, VARIANCE_RATIO)
    HELP = (
        "Maps a value from the wells and one or more correlated variables, as rasters or as points. Unlike an "
        "external drift, the seismic need not cover the map or the wells: 2-D lines will do.\n"
        "It is only as good as the correlation, which few wells measure badly, and it takes the relation to be a "
        "straight line. With a raster that covers everything, collocated cokriging is about as good and much faster."
    )

    def own_definitions(self) -> Iterable[Any]:
        yield from secondaries.parameters()
        yield define.choice(
            "METHOD",
            "Method",
            "Standardised suits most maps: the seismic also guides the local mean. Ordinary needs no means, and uses "
            "only the local highs and lows of the seismic. Simple relies on the means being known.",
            [tr(method.value).capitalize() for method in METHODS],
        )
        yield secondaries.model_parameter()
        yield from mean_parameters()
        yield from define.advanced(
            define.integer(
                "MAX_SECONDARY",
                "Maximum number of seismic neighbours",
                "For each attribute. 0 uses all. By default, all if the data are few, and otherwise 9 cells or 20 "
                "points.",
                minValue=0,
            ),
            define.choice(
                "SECONDARY_AT_WELLS",
                "Also use the seismic at the wells",
                "The seismic at each well is used as well as the seismic near the cell. It shows how far each well "
                "departs from the seismic.",
                list(AT_WELLS),
            ),
        )

    def method_name(self, run: Run) -> str:
        return tr("{} cokriging", tr(run.choice("METHOD", METHODS).value))

    def check(self, run: Run) -> None:
        super().check(run)
        secondaries.check(run)

    def build(self, job: Job) -> Estimator:
        run = job.run
        cokriging = Cokriging(
            job.wells.samples,
            job.secondaries,
            secondaries.typed_model(run),
            method=run.choice("METHOD", METHODS),
            mean=run.number("MEAN"),
            secondary_means=[run.number("SECONDARY_MEAN")],
            max_secondary=run.integer("MAX_SECONDARY"),
            at_wells=run.choice("SECONDARY_AT_WELLS", list(AT_WELLS.values())),
            weights=self.wants(run, MEAN_WEIGHT, SECONDARY_WEIGHT, VARIANCE_RATIO),
            **job.options,
            **job.uncertainty,
        )
        run.results["MODEL_USED"] = str(cokriging.model)
        return cokriging

    def describe(self, job: Job, estimator: Any, report: Report) -> None:
        if job.rasters:
            sections.seismic_at_wells(report, estimator.field.samples, job.rasters, job.wells.field)
        joint_model.section(report, estimator.model, restored_samples(estimator.field), job.secondaries, job.wells)
