"""stratakrig:externaldrift"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from ...core import Drift, Raster
from ...core.runtime.language import tr
from ..framework.run import Run
from ..inputs.rasters import raster_input
from ..options import drift, models
from .kriging import KrigingAlgorithm


class ExternalDriftAlgorithm(KrigingAlgorithm):
    ID = "externaldrift"
    TITLE = "Kriging with an external drift"
    HELP = (
        "Maps a value with the shape of a seismic raster, tied exactly to the wells: depth from a time horizon, or "
        "porosity from impedance. The raster may be in any units and any CRS.\n"
        "The value must follow the raster along a straight line: check the report's cross-plot. Where the raster "
        "goes beyond its values at the wells, that line is extrapolated. Wells off the raster are left out, and named."
    )

    def own_definitions(self) -> Iterable[Any]:
        yield raster_input.secondary_parameter(
            tr(
                "The trend that the map follows, such as a time horizon. The map takes its grid unless you give "
                "another."
            ),
            needed=True,
        )
        yield models.parameter(
            more=tr("The model describes the residuals: what is left at the wells once the seismic trend is removed.")
        )
        yield from raster_input.secondary_options()
        yield from drift.parameters()

    def check(self, run: Run) -> None:
        super().check(run)
        raster_input.check_secondary(run, required=True)

    def method_name(self, run: Run) -> str:
        return tr("external-drift kriging")

    def drift(self, run: Run, rasters: Sequence[Raster]) -> Drift:
        return drift.read(run, rasters)
