"""stratakrig:collocatedcokriging"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core import CollocatedCokriging, CollocatedMethod, parse_model
from ...core.models.text import parse_models
from ...core.runtime.language import tr
from ..framework import define
from ..framework.run import Run
from ..inputs.rasters import raster_input
from ..options import models
from ..outputs.maps import MEAN_WEIGHT, SECONDARY_WEIGHT, VARIANCE_RATIO
from .base import EstimationAlgorithm, Job
from .cokriging import CokrigingAlgorithm, mean_parameters

METHODS = (CollocatedMethod.INTRINSIC, CollocatedMethod.MARKOV_I, CollocatedMethod.MARKOV_II)


def correlation_parameter() -> define.Definition:
    help = tr(
        "Between the value and the seismic, from −1 to 1. By default, it comes from the model if that covers both "
        "variables, and otherwise from the wells."
    )
    return define.number("CORRELATION", "Correlation", help, minValue=-1, maxValue=1)


class CollocatedCokrigingAlgorithm(CokrigingAlgorithm):
    ID = "collocatedcokriging"
    TITLE = "Collocated cokriging"
    POINTS_ARE_A_GRID = NEEDS_ITS_RASTERS = True
    HELP = (
        "Maps a value from the wells and a seismic raster, with one variogram and a correlation, at about the cost of "
        "kriging. Lower the correlation to trust the seismic less than the wells suggest.\n"
        "The means are taken to be constant over the map, and the relation to be a straight line. Cells where the "
        "seismic has no value are no-data."
    )

    def own_definitions(self) -> Iterable[Any]:
        yield raster_input.secondary_parameter(
            tr("The seismic attribute (the secondary variable). The map takes its grid unless you give another."),
            needed=True,
        )
        yield define.choice(
            "METHOD",
            "Method",
            "Intrinsic also uses the seismic at the wells, and is usually best. Markov I suits a seismic that is "
            "noisier than the value, and Markov II one that is smoother.",
            ["Intrinsic", "Markov I", "Markov II"],
        )
        yield correlation_parameter()
        yield models.parameter(
            more=tr(
                "Give the model of the value at the wells. A model from “Cross variograms” also gives the correlation."
            )
        )
        yield from raster_input.secondary_options(several=False)
        yield from mean_parameters()
        yield from define.advanced(
            define.number(
                "SECONDARY_VARIANCE", "Variance of the seismic attribute", "By default, it is estimated and reported."
            )
        )

    def method_name(self, run: Run) -> str:
        return tr("collocated cokriging ({})", tr(run.choice("METHOD", METHODS).value))

    def check(self, run: Run) -> None:
        EstimationAlgorithm.check(self, run)
        raster_input.check_secondary(run, required=True)
        models.typed_model(run)

    def build(self, job: Job) -> CollocatedCokriging:
        run, text = job.run, models.model_text(job.run)
        is_joint = bool(text) and "2" in parse_models(text)
        model = text if is_joint else parse_model(text, job.wells.field) if text else None
        cokriging = CollocatedCokriging(
            job.wells.samples,
            job.secondaries[0],
            model,
            method=run.choice("METHOD", METHODS),
            correlation=run.number("CORRELATION"),
            mean=run.number("MEAN"),
            secondary_mean=run.number("SECONDARY_MEAN"),
            secondary_variance=run.number("SECONDARY_VARIANCE"),
            weights=self.wants(run, MEAN_WEIGHT, SECONDARY_WEIGHT, VARIANCE_RATIO),
            **job.options,
            **job.uncertainty,
        )
        run.results["MODEL_USED"] = str(cokriging.model if is_joint or model is None else model)
        return cokriging
