"""stratakrig:importgrid"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ...core import InputError
from ...core.formats.grids import GridFormat, Overrides, adjusted, read_grid, recognise
from ...core.formats.lattice import Lattice, north_up
from ...core.formats.recovery import MOST_NODES
from ...core.formats.text import read_bytes, require_nodes
from ...core.language import tr
from ..common import define, wells
from ..common.algorithm import Algorithm, Group
from ..common.crs import Crs
from ..common.foreign import MISREAD_DRIVERS
from ..common.gdal_errors import gdal_errors
from ..common.raster_output import RasterOutput
from ..common.run import Run
from ..common.styles import Ramp

FORMATS = (None, *GridFormat, "gdal")
# The least that a node takes in Surfer's three formats, in bytes.
SURFER = {"GSAG": 2, "GSBG": 4, "GS7BG": 8}


def crs_parameter() -> define.Definition:
    return define.crs("CRS", "CRS of the file", "Few of these formats hold one. The coordinates are not transformed.")


def read_crs(run: Run, own: Crs | None = None) -> Crs:
    crs = run.value("Crs", "CRS") or own or Crs()
    if not crs.isValid():
        run.warn(tr("No CRS was given, so the result has none."))
    return crs


class ImportGridAlgorithm(Algorithm):
    ID = "importgrid"
    TITLE = "Import a grid or a horizon"
    GROUP = Group.FILES
    HELP = (
        "Reads ZMAP+, Irap, CPS-3, Surfer and GSLIB grids, and horizons exported as rows of x y z, whatever the file "
        "is called. An aligned grid is copied node for node; a rotated one is resampled north-up, with its "
        "holes kept.\n"
        "The log says what was recognised: read it, since a file with no header can be taken in more than one way. "
        "Scattered points are not a grid; import them as points."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.file("INPUT", "File", "Its content, not its name, tells the format.")
        yield crs_parameter()
        yield define.boolean(
            "FLIP_SIGN",
            "Flip the sign",
            "Turns elevations into depths, or the reverse. Of rows of x y z, only the first value.",
            False,
        )
        column_help = tr("A name, or a number from 1 among the columns of numbers.")
        yield from define.advanced(
            define.choice(
                "FORMAT",
                "Format",
                "Set it if the wrong one is recognised.",
                ["Recognise", *(one.value for one in GridFormat), "Surfer, or another that GDAL reads"],
            ),
            define.text("X_COLUMN", "Column of x", column_help),
            define.text("Y_COLUMN", "Column of y", column_help),
            define.text("VALUE_COLUMN", "Column of the value", tr("{} Unset, each attribute is a band.", column_help)),
            define.number("SPACING_X", "Spacing along the first axis", "In the units of the CRS.", minValue=1e-9),
            define.number(
                "SPACING_Y", "Spacing along the second axis", "Unset, the file's, or like the first.", minValue=1e-9
            ),
            define.number(
                "ROTATION", "Rotation", "Of the first axis, in degrees anticlockwise from east, about the first node."
            ),
            define.number("ORIGIN_X", "x of the first node", "For GSLIB, the south-west node. Not for rows of x y z."),
            define.number("ORIGIN_Y", "y of the first node", "As for x."),
            define.integer("COLUMNS", "Columns of a GSLIB grid", "Its nx.", minValue=1),
            define.integer("ROWS", "Rows of a GSLIB grid", "Its ny.", minValue=1),
            wells.no_data_parameter(),
            define.number(
                "CELL_SIZE",
                "Cell size of the result",
                "Unset, the finer of the two spacings. Set, the grid is resampled.",
            ),
        )
        yield define.raster_output("OUTPUT", "Grid", "North-up, with a cell around each node.")

    def execute(self, run: Run) -> None:
        path, kind = run.input_file("INPUT"), run.choice("FORMAT", FORMATS)
        wishes = Overrides(
            kind if isinstance(kind, GridFormat) else None,
            x=run.text("X_COLUMN"),
            y=run.text("Y_COLUMN"),
            value=run.text("VALUE_COLUMN"),
            shape=(run.integer("COLUMNS"), run.integer("ROWS")),
            origin=(run.number("ORIGIN_X"), run.number("ORIGIN_Y")),
            spacing=(run.number("SPACING_X"), run.number("SPACING_Y")),
            rotation=run.number("ROTATION"),
            no_data=wells.given_codes(run),
            flip_sign=run.flag("FLIP_SIGN"),
        )
        own_crs = None
        if kind == "gdal" or (kind is None and _is_for_gdal(path)):
            lattice, own_crs = _through_gdal(run, path)
            lattice = adjusted(lattice, [], wishes, run.progress)
        else:
            lattice = read_grid(read_bytes(path), wishes, run.progress.part(0, 0.7))
        grid, tiles = north_up(lattice, run.number("CELL_SIZE"), run.progress.part(0.7, 1))
        if run.has("OUTPUT"):
            bands = lattice.names if len(lattice.names) > 1 else [path.stem]
            output = RasterOutput(run, "OUTPUT", grid, read_crs(run, own_crs), bands, Ramp.VALUE)
            for window, values in tiles:
                output.write(window, values)
            output.finish(path.stem, {})


def _is_for_gdal(path: Path) -> bool:
    head = read_bytes(path, 1 << 16)
    if head.startswith((b"DSAA", b"DSBB", b"DSRB")):
        return True
    # Only formats that hold their own cells: others, such as VRT, can point at any file or address.
    drivers = ["GTiff", "AAIGrid", "HFA", "netCDF", "GXF"]
    with gdal_errors(lambda reason: InputError(tr("Cannot read {}: {}.", path.name, reason))):
        return not recognise(head) and gdal.IdentifyDriverEx(str(path), gdal.OF_RASTER, drivers) is not None


def _through_gdal(run: Run, path: Path) -> tuple[Lattice, Crs]:
    with gdal_errors(
        lambda reason: InputError(tr("Cannot read {}: {}. It may be truncated or damaged.", path.name, reason))
    ):
        dataset = gdal.Open(str(path))
        driver, count = dataset.GetDriver(), dataset.RasterCount
        if driver.ShortName in MISREAD_DRIVERS or not count:
            raise InputError(tr("GDAL would not read {} rightly. Leave the format to be recognised.", path.name))
        room = path.stat().st_size // SURFER[driver.ShortName] if driver.ShortName in SURFER else MOST_NODES // count
        columns, rows = require_nodes(dataset.RasterXSize, dataset.RasterYSize, room, driver.LongName)
        run.note(tr("Format: {}{}, read by GDAL.", "Surfer, " * (driver.ShortName in SURFER), driver.LongName))
        values, names = np.empty((count, rows, columns)), []
        for index, cells in enumerate(values, 1):
            run.progress.check()
            band = dataset.GetRasterBand(index)
            cells.flat = np.frombuffer(band.ReadRaster(buf_type=gdal.GDT_Float64), dtype=float)
            cells.ravel()[np.frombuffer(band.GetMaskBand().ReadRaster(), dtype=np.uint8) == 0] = np.nan
            with np.errstate(invalid="ignore"):
                cells[:] = cells * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0)
            names.append(band.GetDescription() or f"band {index}")
        x, a, b, y, c, d = dataset.GetGeoTransform()
        steps = np.array([[a, c], [b, d]])
        return Lattice(values, np.array([x + (a + b) / 2, y + (c + d) / 2]), steps, names), Crs.fromWkt(
            dataset.GetProjection()
        )
