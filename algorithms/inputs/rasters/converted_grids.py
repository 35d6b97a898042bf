"""Grids that GDAL misreads, and grids held as points, turned into GeoTIFFs for one run."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import QgsProcessingUtils

from ....core import InputError
from ....core.formats.grids.from_points import lattice_from_points
from ....core.formats.grids.lattice import Lattice
from ....core.formats.grids.reader import GridOptions, parse_grid
from ....core.formats.text import read_bytes
from ....core.runtime.language import tr
from ...framework import define
from ...framework.contents import Content, Role
from ...framework.gdal_errors import gdal_errors
from ...framework.run import Run
from ...framework.snapshots import RasterSnapshot
from ..crs import Crs, Reprojection
from ..points import PointTable
from ..values import read_values

# ZMAP+ comes out half a cell off, rows of inline, crossline, x, y, z as a map of x, and GXF without its rotation.
MISREAD_DRIVERS = ("ZMap", "XYZ", "GXF")


def point_parameters() -> list[define.Definition]:
    help = tr("In place of the raster: one point for each node of the seismic grid, which may be rotated.")
    return [
        define.features("SECONDARY_POINTS", "Seismic grid as points (in place of the raster)", help, define.POINTS),
        define.field(
            "SECONDARY_FIELD",
            "Value of the seismic points",
            "The field that holds the seismic attribute.",
            "SECONDARY_POINTS",
        ),
    ]


def readable(run: Run, layer: RasterSnapshot) -> RasterSnapshot:
    """The layer itself, or our own reading of its file."""
    path = Path(layer.source)
    if not path.is_file():
        return layer
    key = f"file {path}"
    if key not in run.converted:
        with gdal_errors(lambda reason: InputError(tr("Cannot read {}: {}.", layer.name, reason))):
            driver = gdal.IdentifyDriver(str(path))
        if driver is None or driver.ShortName not in MISREAD_DRIVERS:
            return layer
        run.note(
            tr("GDAL misreads files like {}, so Stratakrig reads it itself. QGIS may draw it elsewhere.", path.name)
        )
        run.converted[key] = _as_raster(
            parse_grid(read_bytes(path), GridOptions(), run.progress.part(0, 0)), layer.name, layer.crs
        )
    return run.converted[key]


def grid_from_points(run: Run) -> RasterSnapshot:
    """A grid that was reprojected is regular only in its first CRS, which is often the wells'."""
    if "points" in run.converted:
        return run.converted["points"]
    field, source = run.text("SECONDARY_FIELD"), run.value("INPUT")
    table = PointTable(run, "SECONDARY_POINTS", [field])
    values, placed = read_values(run, table, field)[0], np.isfinite(table.own_xy).all(axis=1)
    run.note(
        tr(
            "{} has {:,} points, of which {:,} have a location and a value.",
            table.name,
            len(table),
            (placed & np.isfinite(values)).sum(),
        )
    )
    xy, crs, progress = table.own_xy[placed], table.crs, run.progress.part(0, 0)
    try:
        lattice = lattice_from_points(xy[:, 0], xy[:, 1], [values[placed]], [field], progress)
    except InputError:
        if source is None or source.crs == crs or not len(xy):
            raise
        xy, crs = Reprojection(crs, source.crs, run).to_run(xy), source.crs
        lattice = lattice_from_points(xy[:, 0], xy[:, 1], [values[placed]], [field], progress)
    run.note(tr("They form a grid of {}.", lattice.describe()))
    run.converted["points"] = _as_raster(lattice, field, crs)
    return run.converted["points"]


def _as_raster(lattice: Lattice, name: str, crs: Crs) -> RasterSnapshot:
    lattice, path = lattice.upright(), QgsProcessingUtils.generateTempFilename("grid.tif")
    bands, rows, columns = lattice.values.shape
    with gdal_errors():
        dataset = gdal.GetDriverByName("GTiff").Create(path, columns, rows, bands, gdal.GDT_Float64)
        dataset.SetGeoTransform(lattice.geotransform)
        dataset.WriteRaster(0, 0, columns, rows, np.ascontiguousarray(lattice.values).tobytes())
        for number, (quantity, unit) in enumerate(lattice.stated, 1):
            Content(quantity, unit, role=Role.MAP if quantity else None).write(dataset.GetRasterBand(number))
        dataset.FlushCache()
        del dataset
    return RasterSnapshot(name, crs, path)
