"""stratakrig:factorialkriging"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core import Drift, FactorialKriging, InputError
from ...core.methods.bounds import Bounds
from ...core.runtime.language import tr
from ..framework import define
from ..framework.contents import Content
from ..framework.run import Run
from ..options import models
from ..outputs.maps import ESTIMATE, VARIANCE, Map
from ..reports import sections
from ..reports.page import Report
from .base import EstimationAlgorithm, Job

COMPONENTS = Map(
    "OUTPUT_COMPONENTS",
    tr("Components"),
    tr("One band for the mean, and one for each structure of the model. They add up to the kriged map."),
    "component",
)


def structure_parameters() -> Iterable[define.Definition]:
    yield models.parameter("0.1 nug + 0.4 sph(300) + 0.5 sph(3000)", tr("Each structure stands for one scale."))
    yield define.text(
        "STRUCTURES",
        "Structures to keep",
        "Their numbers, counted from the left of the model, such as “2 3”. By default, all but the nugget.",
    )
    yield define.boolean(
        "WITH_MEAN", "Keep the mean", "On for a regional or a filtered map; off for local anomalies.", True
    )


def read_structures(run: Run) -> list[int] | None:
    words = re.findall(r"[^\s,;+]+", run.text("STRUCTURES"))
    if not all(re.fullmatch("[1-9][0-9]{0,3}", word) for word in words):
        raise InputError(tr("Cannot read {}. Give whole numbers from 1, such as “2 3”.", run.label("STRUCTURES")))
    return [int(word) - 1 for word in words] or None


class FactorialKrigingAlgorithm(EstimationAlgorithm):
    ID = "factorialkriging"
    TITLE = "Factorial kriging"
    MAPS = (ESTIMATE, VARIANCE, COMPONENTS)
    HELP = (
        "Splits a map by scale. Keep the long-range structure and the mean for the regional trend, or the short-range "
        "structure alone for local anomalies. By default it removes the nugget.\n"
        "Type a model with one structure for each scale. The split is only as good as that model, which needs many "
        "samples. The result does not tie the wells, and the validation is that of the unfiltered value."
    )

    def own_definitions(self) -> Iterable[Any]:
        return structure_parameters()

    def check(self, run: Run) -> None:
        super().check(run)
        models.typed_model(run)
        read_structures(run)

    def limits(self, run: Run, content: Content, values: np.ndarray) -> Bounds:
        # Without its mean, a thickness is an anomaly of either sign.
        return super().limits(run, content if run.flag("WITH_MEAN") else Content(), values)

    def build(self, job: Job) -> FactorialKriging:
        run = job.run
        kriging = FactorialKriging(
            job.wells.samples,
            models.typed_model(run),
            structures=read_structures(run),
            with_mean=run.flag("WITH_MEAN"),
            components=self.wants(run, COMPONENTS),
            **job.options,
        )
        run.results["MODEL_USED"] = str(kriging.model)
        return kriging

    def describe(self, job: Job, estimator: FactorialKriging, report: Report) -> None:
        sections.kriging_model(report, estimator, job.wells, Drift())
