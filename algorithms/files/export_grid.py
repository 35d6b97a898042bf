"""stratakrig:exportgrid"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core import InputError, Raster
from ...core.formats.grids import cps3, gslib, horizon, irap, zmap
from ...core.formats.grids.from_points import MOST_NODES
from ...core.formats.grids.reader import GridFormat
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs.map_area import raster_area
from ..inputs.raster_input import read_bands

WRITTEN = [kind for kind in GridFormat if kind is not GridFormat.SURFER]
ONE_BAND = {
    GridFormat.ZMAP: zmap.write,
    GridFormat.IRAP_TEXT: irap.write_text,
    GridFormat.IRAP_BINARY: irap.write_binary,
    GridFormat.CPS3: cps3.write,
}


class ExportGridAlgorithm(Algorithm):
    ID = "exportgrid"
    TITLE = "Export a grid"
    GROUP = Group.FILES
    HELP = (
        "Writes a raster for Petrel, RMS, OpenWorks or GSLIB, with a node at each cell's centre. GSLIB and x y z hold "
        "a whole stack; the other formats get a numbered file for each further band.\n"
        "None of these formats holds a CRS. Petrel expects elevations, so flip the sign of depths."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.raster("INPUT", "Raster", "One band, or a stack.", optional=False)
        yield define.choice("FORMAT", "Format", "The file's name does not matter.", [one.value for one in WRITTEN])
        yield define.boolean("FLIP_SIGN", "Flip the sign", "Turns depths into elevations, or the reverse.", False)
        yield from define.advanced(define.band("BAND", "Band", "Unset, all.", "INPUT"))
        yield define.file_output(
            "OUTPUT",
            "File",
            "Of a stack in a one-band format, the first band.",
            "Grid files (*.dat *.zmap *.irap *.gri *.cps *.gslib *.xyz);;All files (*.*)",
        )

    def execute(self, run: Run) -> None:
        (layer,), kind = run.rasters("INPUT"), run.choice("FORMAT", WRITTEN)
        crs, area = raster_area(run, layer)
        bands, grid, only = read_bands(run, "INPUT", crs), area.grid, run.integer("BAND")
        if only and not 1 <= only <= len(bands):
            raise InputError(tr("{} has no band {}. Choose one from 1 to {}.", layer.name, only, len(bands)))
        bands, path = bands[only - 1 : only] if only else bands, run.stage("OUTPUT")
        if grid.rows * grid.columns * (len(bands) if kind is GridFormat.XYZ else 1) > MOST_NODES:
            raise InputError(
                tr("At most {:,} nodes can be exported at once. Clip the raster, or choose a band.", MOST_NODES)
            )
        if path is None:
            return

        def cells(band: Raster) -> np.ndarray:
            return area.cells.whole(band, run.progress.part(0, 0)) * (-1 if run.flag("FLIP_SIGN") else 1) + 0.0

        if kind not in ONE_BAND:
            with path.open("wb") as file:
                if kind is GridFormat.GSLIB:
                    gslib.write(file, map(cells, bands), grid, layer.name, run.progress)
                else:
                    horizon.write(
                        file, [cells(band) for band in bands], grid, [band.name for band in bands], run.progress
                    )
            return
        for index, band in enumerate(bands):
            name = f"{path.stem}_{index + 1:0{len(str(len(bands)))}}{path.suffix}" if index else path.name
            with path.with_name(name).open("wb") as file:
                ONE_BAND[kind](
                    file, cells(band), grid, band.name, run.progress.part(index / len(bands), (index + 1) / len(bands))
                )
        if len(bands) > 1:
            run.note(tr("Band 1 is in {}, and the others in numbered files beside it, up to {}.", path.name, name))
