"""The grid formats whose import is left to GDAL."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core import InputError
from ...core.formats.grids.from_points import MOST_NODES
from ...core.formats.grids.lattice import Lattice
from ...core.formats.grids.matrix import placed
from ...core.formats.grids.programs.nodes import require_nodes
from ...core.formats.grids.reader import HEAD, GridOptions, recognise
from ...core.formats.text import read_bytes
from ...core.runtime.language import tr
from ..framework.contents import Content
from ..framework.gdal_errors import gdal_errors
from ..framework.run import Run
from ..inputs.crs import Crs
from ..inputs.rasters.band_cells import band_values, data_bands
from ..inputs.rasters.converted_grids import MISREAD_DRIVERS


def is_for_gdal(path: Path) -> bool:
    head = read_bytes(path, HEAD)
    # Only formats that hold their own cells: others, such as VRT, can point at any file or address.
    drivers = ["GTiff", "AAIGrid", "HFA", "netCDF"]
    with gdal_errors(lambda reason: InputError(tr("Cannot read {}: {}.", path.name, reason))):
        return not recognise(head) and gdal.IdentifyDriverEx(str(path), gdal.OF_RASTER, drivers) is not None


def crs_of_gxf(path: Path) -> Crs | None:
    """GDAL knows the names that the format gives to projections."""
    try:
        with gdal_errors(InputError):
            dataset = gdal.OpenEx(str(path), gdal.OF_RASTER, ["GXF"])
            return Crs.fromWkt(dataset.GetProjection()) if dataset and dataset.GetProjection() else None
    except InputError:
        return None


def read_through_gdal(run: Run, path: Path, options: GridOptions) -> tuple[Lattice, Crs, list[Content]]:
    with gdal_errors(
        lambda reason: InputError(tr("Cannot read {}: {}. It may be truncated or damaged.", path.name, reason))
    ):
        dataset = gdal.Open(str(path))
        driver, bands = dataset.GetDriver(), data_bands(dataset)
        if driver.ShortName in MISREAD_DRIVERS or not bands:
            raise InputError(tr("GDAL would misread {}. Set the format to be detected automatically.", path.name))
        room = MOST_NODES // len(bands)
        columns, rows = require_nodes(dataset.RasterXSize, dataset.RasterYSize, room, driver.LongName)
        run.note(tr("Format: {}, read by GDAL.", driver.LongName))
        values = np.empty((len(bands), rows, columns))
        for band, cells in zip(bands, values):
            run.progress.check()
            cells.flat = band_values(dataset, band, (0, 0, columns, rows))
        names = [dataset.GetRasterBand(band).GetDescription() or f"band {band}" for band in bands]
        x, a, b, y, c, d = geotransform = dataset.GetGeoTransform()
        # What GDAL gives for a file with no georeference.
        if geotransform == (0, 1, 0, 0, 0, 1):
            lattice = placed(values, names, options.origin, options.spacing, run.progress)
        else:
            lattice = Lattice(values, np.array([x + (a + b) / 2, y + (c + d) / 2]), np.array([[a, c], [b, d]]), names)
        return lattice, Crs.fromWkt(dataset.GetProjection()), [Content.read(dataset, band) for band in bands]
