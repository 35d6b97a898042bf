"""stratakrig:exportgrid"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core import InputError, Raster
from ...core.data.quantities import measure_of
from ...core.formats.grids.files import WRITTEN, write_bands
from ...core.formats.grids.from_points import MOST_NODES
from ...core.formats.grids.reader import GridFormat
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.contents import Role
from ..framework.run import Run
from ..inputs.map_area import raster_area
from ..inputs.measures import band_measure
from ..inputs.rasters.raster_input import Band, described_bands, in_order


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
        yield define.raster("INPUT", "Raster", "It may have one band or several.", optional=False)
        yield define.choice("FORMAT", "Format", "The file's name does not matter.", [one.value for one in WRITTEN])
        yield define.boolean("FLIP_SIGN", "Flip the sign", "Turns depths into elevations, or the reverse.", False)
        yield from define.advanced(define.band("BAND", "Band", "By default, all.", "INPUT"))
        yield define.file_output(
            "OUTPUT",
            "File",
            "If the format holds only one band, this file gets the first, and numbered files get the others.",
            "Grid files (*.dat *.zmap *.irap *.gri *.cps *.gslib *.xyz);;All files (*.*)",
        )

    def execute(self, run: Run) -> None:
        (layer,), kind = run.rasters("INPUT"), run.choice("FORMAT", WRITTEN)
        crs, area = raster_area(run, layer)
        (bands,), grid, only = described_bands(run, "INPUT", crs), area.grid, run.integer("BAND")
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

        names = [
            _with_unit(band) if len(bands) == 1 or band.content.role is Role.MAP else band.raster.name for band in bands
        ]
        write_bands(path, map(cells, in_order(run, "INPUT", bands)), names, layer.name, grid, kind, run.progress)
        if bands[0].content.unit:
            run.note(
                tr(
                    "The values are in {}. Tell the other program so, since few read it from the file.",
                    bands[0].content.unit,
                )
            )


def _with_unit(band: Band) -> str:
    """A grid's name is the only place for its unit, in the formats that have one. ZMAP+ keeps 40 characters of it."""
    name, measure = band.raster.name, band_measure(band)
    is_needed = measure.stated and measure.symbol.isalpha() and measure_of(name).symbol != measure.symbol
    return f"{name[:35]}_{measure.symbol}" if is_needed else name
