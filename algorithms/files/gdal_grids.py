"""The grid formats whose import is left to GDAL."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core import InputError
from ...core.formats.grids.from_points import MOST_NODES
from ...core.formats.grids.lattice import Lattice
from ...core.formats.grids.reader import recognise
from ...core.formats.text import read_bytes, require_nodes
from ...core.runtime.language import tr
from ..framework.gdal_errors import gdal_errors
from ..framework.run import Run
from ..inputs.converted_grids import MISREAD_DRIVERS
from ..inputs.crs import Crs

# The least that a node takes in Surfer's three formats, in bytes.
SURFER = {"GSAG": 2, "GSBG": 4, "GS7BG": 8}


def is_for_gdal(path: Path) -> bool:
    head = read_bytes(path, 1 << 16)
    if head.startswith((b"DSAA", b"DSBB", b"DSRB")):
        return True
    # Only formats that hold their own cells: others, such as VRT, can point at any file or address.
    drivers = ["GTiff", "AAIGrid", "HFA", "netCDF", "GXF"]
    with gdal_errors(lambda reason: InputError(tr("Cannot read {}: {}.", path.name, reason))):
        return not recognise(head) and gdal.IdentifyDriverEx(str(path), gdal.OF_RASTER, drivers) is not None


def read_through_gdal(run: Run, path: Path) -> tuple[Lattice, Crs]:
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
        origin = np.array([x + (a + b) / 2, y + (c + d) / 2])
        return Lattice(values, origin, steps, names), Crs.fromWkt(dataset.GetProjection())
