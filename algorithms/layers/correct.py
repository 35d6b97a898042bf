"""stratakrig:correctlayers"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core import InputError, Weighting
from ...core.layers.map_correction import from_rasters
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import crs, map_area
from ..inputs.rasters import stacks
from ..inputs.rasters.raster_input import in_order, read_bands
from ..options import volumes
from . import correction_outputs


def thickness_parameter() -> define.Definition:
    return define.rasters(
        "THICKNESSES", "Thickness rasters", "From the top down. Each band of each raster is one layer.", optional=False
    )


class CorrectLayersAlgorithm(Algorithm):
    ID = "correctlayers"
    TITLE = "Correct layers to their total"
    GROUP = Group.LAYERS
    HELP = (
        "Corrects thickness rasters from any source so that they add up to a total, with no negative thickness. The "
        "result is on the first raster's grid.\n"
        "The wells are not used. The maps still tie a well only if the total ties it too, or if the variance there is "
        "0."
    )

    def definitions(self) -> Iterable[Any]:
        yield thickness_parameter()
        yield define.raster("TOTAL", "Total thickness", "In the layers' units.", optional=False)
        yield correction_outputs.weighting_parameter()
        yield define.rasters(
            "VARIANCES",
            "Variance rasters",
            "In the same order as the layers. They are not needed if the difference is shared by thickness.",
        )
        yield map_area.mask_parameter()
        yield from volumes.parameters()
        yield from define.advanced(stacks.realisation_parameter(), crs.parameter())
        yield from correction_outputs.outputs("OUTPUT_VARIANCE", "OUTPUT_UNCORRECTED")

    def check(self, run: Run) -> None:
        if run.choice("WEIGHTING", correction_outputs.WEIGHTINGS) is not Weighting.THICKNESS and not run.has(
            "VARIANCES"
        ):
            raise InputError(
                tr("This weighting needs each layer's variance. Give the variance rasters, or weigh by thickness.")
            )

    def execute(self, run: Run) -> None:
        run_crs, area = map_area.raster_area(run, run.rasters("THICKNESSES")[0])
        bands, total = (
            stacks.thicknesses(run, "THICKNESSES", run_crs),
            stacks.one_map(run, "TOTAL", run_crs, surface=False),
        )
        layers, variances = in_order(run, "THICKNESSES", bands), read_bands(run, "VARIANCES", run_crs)
        if len(variances) == len(layers) + 1 and variances[-1].name == "total":
            variances.pop()
        if variances and len(variances) != len(layers):
            raise InputError(
                tr("There are {} layers and {} variances. Give one for each layer.", len(layers), len(variances))
            )
        unit = stacks.shared_unit([*bands, total])
        made = correction_outputs.CorrectionOutputs(run, [layer.name for layer in layers], area, run_crs, False, unit)
        made.make(from_rasters(layers, variances, total.raster), {}, np.empty((0, 2)), run.progress.part(0, 0.92))
        made.report.write()
