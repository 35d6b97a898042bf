"""stratakrig:inversedistance and stratakrig:polygonal"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core import InverseDistance, Neighbourhood
from ...core.runtime.language import tr
from ..framework import define
from ..inputs import faults
from ..options import neighbourhood
from ..outputs.maps import ESTIMATE
from .base import EstimationAlgorithm, Job


class InverseDistanceAlgorithm(EstimationAlgorithm):
    ID = "inversedistance"
    TITLE = "Inverse distance"
    MAPS = (ESTIMATE,)
    HELP = (
        "Maps a value as an average of the wells, the nearer weighing more. It needs no model and never leaves the "
        "data's range, so it is a fair baseline.\n"
        "It draws a bull's-eye around each well, counts clustered wells as if they were independent, and gives "
        "no variance."
    )

    def own_definitions(self) -> Iterable[Any]:
        yield define.number("POWER", "Power", "Weights fall with distance to this power.", 2, minValue=0)

    def faults_parameter(self) -> define.Definition:
        return faults.parameter(
            tr(
                "Traces, or fault polygons. Each cell uses only the wells that it can reach in a straight line "
                "without crossing a fault."
            )
        )

    def build(self, job: Job) -> InverseDistance:
        power, search = job.run.value("POWER"), neighbourhood.read(job.run)
        return InverseDistance(
            job.wells.samples, power, neighbourhood=search, bounds=job.bounds, faults=job.faults, progress=job.progress
        )


class PolygonalAlgorithm(InverseDistanceAlgorithm):
    ID = "polygonal"
    TITLE = "Polygonal estimate"
    HELP = (
        "Gives each cell the value of the nearest well, as polygons of influence do.\n"
        "The map is all steps, and has no variance. Use it as a baseline, or to match an old reserves calculation."
    )

    def own_definitions(self) -> Iterable[Any]:
        return ()

    def search_parameters(self) -> Iterable[define.Definition]:
        return define.advanced(
            define.number("RADIUS", "Search radius", "In the units of the CRS. By default, no limit.")
        )

    def build(self, job: Job) -> InverseDistance:
        nearest = Neighbourhood(1, radius=job.run.number("RADIUS"))
        return InverseDistance(
            job.wells.samples, neighbourhood=nearest, bounds=job.bounds, faults=job.faults, progress=job.progress
        )
