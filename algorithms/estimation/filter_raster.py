"""stratakrig:filterraster"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core import Drift
from ...core.data.raster import scan_raster
from ...core.methods.factorial import WIDEST_WINDOW, filtered_tiles, fit_to_cells
from ...core.runtime.language import tr
from ...core.runtime.wording import number
from ...core.variography.experimental import along_model_axes
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import crs
from ..inputs.map_area import raster_area
from ..inputs.rasters.raster_input import read_band
from ..options import models
from ..outputs.preview import Preview
from ..outputs.raster_output import RasterOutput
from ..outputs.styles import Ramp
from ..reports import plots, sections
from ..reports.page import Report, report_parameter
from .factorial import read_structures, structure_parameters


class FilterRasterAlgorithm(Algorithm):
    ID = "filterraster"
    TITLE = "Filter a raster by factorial kriging"
    GROUP = Group.ESTIMATION
    HELP = (
        "Removes noise from a seismic raster, or splits it by scale, keeping the chosen structures of its variogram. "
        "By default a model is fitted and its nugget removed. To remove acquisition stripes, type a model with a "
        "structure for them, and leave that one out.\n"
        "What was removed should look like noise; if it shows geology, the model is wrong. Scales much longer than "
        "the window count as the mean."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.raster("INPUT", "Raster", "Cells with no data stay empty.", optional=False)
        yield from structure_parameters()
        yield from define.advanced(
            define.band("BAND", "Band", "By default, the first.", "INPUT"),
            define.integer(
                "WINDOW",
                "Width of the window (cells)",
                "An odd number. Each cell is filtered from the square of cells around it.",
                9,
                minValue=3,
                maxValue=WIDEST_WINDOW,
            ),
            crs.parameter(),
        )
        yield define.raster_output("OUTPUT", "Filtered", "The structures kept.")
        yield define.raster_output("OUTPUT_REMOVED", "Removed", "The input minus the filtered raster.")
        yield report_parameter()
        yield models.output()

    def check(self, run: Run) -> None:
        models.typed_model(run)
        read_structures(run)

    def execute(self, run: Run) -> None:
        (layer,) = run.rasters("INPUT")
        run_crs, area = raster_area(run, layer)
        (raster, content), grid = read_band(run, layer, run_crs, run.integer("BAND")), area.grid
        # Without its mean, a depth is no longer a depth.
        contents = {"OUTPUT": [content] if run.flag("WITH_MEAN") else []}
        kinds = {"OUTPUT": ("filtered", Ramp.VALUE), "OUTPUT_REMOVED": ("removed", Ramp.DIVERGING)}
        outputs = {
            name: RasterOutput(run, name, grid, area.crs, [kind], ramp, contents.get(name, []))
            for name, (kind, ramp) in kinds.items()
            if run.has(name)
        }
        report, preview = Report(run, tr("{}, filtered", layer.name)), Preview(grid)
        cells = scan_raster(raster, run.progress).samples
        model = models.typed_model(run) or fit_to_cells(cells, run.progress.part(0, 0.3))
        run.results["MODEL_USED"] = str(model)

        keep = read_structures(run), run.flag("WITH_MEAN")
        for window, read, filtered in filtered_tiles(
            raster, area.cells, model, *keep, run.integer("WINDOW") or 9, run.progress.part(0.3, 0.95)
        ):
            arrays = {"input": read, "filtered": filtered, "removed": read - filtered}
            preview.add(window, arrays)
            for name, output in outputs.items():
                output.write(window, arrays[kinds[name][0]])
        for name, output in outputs.items():
            output.finish(f"{layer.name}, {tr(kinds[name][0])}", {"MODEL_USED": str(model)})

        if report.wanted:
            report.answer = _answer(layer.name, preview)
        ramps = dict(kinds.values(), input=Ramp.VALUE)
        panels = [(tr(name).capitalize(), values, ramps[name]) for name, values in preview.arrays.items()]
        sections.map_panels(
            report,
            panels,
            grid,
            crs.unit_of(area.crs),
            np.empty((0, 2)),
            tr("What was removed should show no geology."),
        )
        report.heading(tr("Variogram model"))
        sections.model_table(report, model, run_crs.unit)
        if report.wanted and len(cells) > 2:
            curves = sections.by_direction(along_model_axes(cells, Drift(), model, run.progress.part(1, 1).quiet()))
            report.figure(
                lambda figure: plots.variogram(
                    figure.subplots(), curves, model, run_crs.unit, tr("Variogram"), counts=False
                ),
                tr("Dots are a sample of the cells; lines are the model."),
                (8, 4),
            )
        report.write()


def _answer(name: str, preview: Preview) -> str:
    removed, read = (preview.arrays[key][np.isfinite(preview.arrays["removed"])] for key in ("removed", "input"))
    if not len(read):
        return ""
    return tr(
        "What the filter removed from {} has a standard deviation of {}. That of the input is {}.",
        name,
        number(removed.std(), 3),
        number(read.std(), 3),
    )
