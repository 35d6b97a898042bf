"""stratakrig:fillgaps"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core import Grid, fill_gaps
from ...core.data.raster import is_rotated
from ...core.runtime.language import tr
from ...core.runtime.wording import counted
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import crs, faults
from ..inputs.map_area import raster_area
from ..inputs.rasters.raster_input import described_bands
from ..outputs.preview import Preview
from ..outputs.raster_output import RasterOutput
from ..outputs.styles import Ramp
from ..reports import sections
from ..reports.page import Report, report_parameter


class FillGapsAlgorithm(Algorithm):
    ID = "fillgaps"
    TITLE = "Fill gaps in a horizon"
    GROUP = Group.ESTIMATION
    HELP = (
        "Bridges the holes and the fault gaps of a horizon, so that maps and volumes made from it have none. Gaps "
        "that are open to the survey's edge are filled too. The picked cells and the ground outside the survey stay "
        "as they are.\n"
        "With faults, each side continues up to the trace. Without them, a gap becomes a smooth ramp. The filled cells "
        "are a guess, and later maps treat them as if they were picked."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.raster(
            "INPUT", "Horizon", "A raster with no-data in its gaps. Every band is filled.", optional=False
        )
        yield faults.parameter(tr("Traces, or fault polygons. Each side of a gap then continues up to the trace."))
        yield from define.advanced(
            define.number(
                "WIDEST_GAP",
                "Widest open gap",
                "In the units of the CRS. A wider opening in the survey's edge stays empty. By default, 8% of the "
                "survey's size. Enclosed holes are filled whatever their width.",
            ),
            crs.parameter(),
        )
        yield define.raster_output("OUTPUT", "Filled horizon", "On the grid of the input.")
        yield report_parameter()
        yield QgsProcessingOutputNumber("FILLED_CELLS", tr("Cells filled"))

    def execute(self, run: Run) -> None:
        (layer,) = run.rasters("INPUT")
        run_crs, area = raster_area(run, layer)
        (bands,) = described_bands(run, "INPUT", run_crs)
        rasters, contents = [band.raster for band in bands], [band.content for band in bands]
        network = faults.on_map(run, run_crs, area, np.empty((0, 2)), rasters[:1])
        # Cells are written as they lie in the input, which may be rotated.
        cells = Grid(0, 0, 1, 1, *rasters[0].cells.shape[::-1])
        output = (
            RasterOutput(run, "OUTPUT", cells, area.crs, [one.name for one in rasters], Ramp.VALUE, contents)
            if run.has("OUTPUT")
            else None
        )
        report, filled = Report(run, tr("{}, gaps filled", layer.name)), 0
        for place, raster in enumerate(rasters):
            progress = run.progress.part(place / len(rasters), (place + 1) / len(rasters))
            widest = run.number("WIDEST_GAP")
            after = fill_gaps(raster, faults=network, widest=widest, unit=run_crs.unit, progress=progress)
            before = raster.read(cells.window)
            filled += int((np.isfinite(after) & ~np.isfinite(before)).sum())
            if output is not None:
                output.geotransform = tuple(raster.geotransform)
                output.write(cells.window, after, place)
            if not place and report.wanted and not is_rotated(raster.geotransform) and raster.geotransform[5] < 0:
                preview = Preview(area.grid)
                preview.add(cells.window, {tr("Before"): before, tr("After"): after})
                panels = [(title, values, Ramp.VALUE) for title, values in preview.arrays.items()]
                caption = tr("Check that each filled gap joins the ground on its two sides as the geology would.")
                sections.map_panels(report, panels, area.grid, crs.unit_of(area.crs), np.empty((0, 2)), caption, True)
        if output is not None:
            output.finish(tr("{}, gaps filled", layer.name), {})
        run.results["FILLED_CELLS"] = filled
        report.answer = (
            tr(
                "Values were filled in at {} of {}. They are estimates, not seismic.",
                counted(filled, "cell"),
                layer.name,
            )
            if filled
            else tr("{} has no gap to fill, so it is unchanged.", layer.name)
        )
        report.write()
