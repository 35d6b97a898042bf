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
from ..inputs.measures import band_measure, settle_lengths
from ..inputs.rasters import stacks
from ..inputs.rasters.raster_input import described_bands, in_order
from ..options import layer_wells, volumes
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
        yield define.raster("TOTAL", "Total thickness", "It is converted to the layers' unit.", optional=False)
        yield layer_wells.weighting_parameter()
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
        if run.choice("WEIGHTING", layer_wells.WEIGHTINGS) is not Weighting.THICKNESS and not run.has("VARIANCES"):
            raise InputError(
                tr("This weighting needs each layer's variance. Give the variance rasters, or weigh by thickness.")
            )

    def execute(self, run: Run) -> None:
        run_crs, area = map_area.raster_area(run, run.rasters("THICKNESSES")[0])
        bands, total = (
            stacks.thicknesses(run, "THICKNESSES", run_crs),
            stacks.one_map(run, "TOTAL", run_crs, surface=False),
        )
        named = [(band.raster.name, band_measure(band)) for band in (*bands, total)]
        length, factors = settle_lengths(run, run_crs, named)
        layers = in_order(run, "THICKNESSES", [band.times(factor) for band, factor in zip(bands, factors)])
        variances = [band for stack in described_bands(run, "VARIANCES", run_crs) for band in stack]
        if len(variances) == len(layers) + 1 and variances[-1].raster.name == "total":
            variances.pop()
        if variances and len(variances) != len(layers):
            raise InputError(
                tr("There are {} layers and {} variances. Give one for each layer.", len(layers), len(variances))
            )
        spreads = in_order(run, "VARIANCES", [band.times(factor**2) for band, factor in zip(variances, factors)])
        made = correction_outputs.CorrectionOutputs(run, [layer.name for layer in layers], area, run_crs, False, length)
        made.make(
            from_rasters(layers, spreads, total.times(factors[-1]).raster),
            {},
            np.empty((0, 2)),
            run.progress.part(0, 0.92),
        )
        made.report.write()
