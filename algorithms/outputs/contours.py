"""A map's contours, traced by GDAL and stopped at the faults."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np
from osgeo import gdal, ogr

from ...core import Cancelled, Grid, Progress, Raster
from ...core.faults.faults import corners_of
from ...core.layers.contours import Contour, levels_between, stopped_at_faults
from ..framework.gdal_errors import gdal_errors
from ..framework.run import Run
from ..inputs.crs import Crs, RunCrs
from ..inputs.faults import read_faults

NO_DATA = -1e300


def trace(
    raster: Raster,
    levels: Sequence[float],
    traces: Sequence[np.ndarray],
    gaps: Sequence[np.ndarray],
    progress: Progress,
) -> list[Contour]:
    """The raster's cells are an array. The faults' traces, the rings of their gaps and the result are in x and y."""
    cells = np.asarray(raster.cells)
    if not len(levels) or min(cells.shape) < 2:
        return []
    faults = ([np.column_stack(raster.position(line)) - 0.5 for line in lines] for lines in (traces, gaps))
    found = stopped_at_faults(_by_gdal(cells, levels, progress), cells.shape, next(faults), next(faults), progress)
    return [Contour(level, raster.cell_centres(line[:, 1], line[:, 0])) for level, line in found]


def stop_at_faults(run: Run, name: str, grid: Grid, crs: Crs) -> None:
    """For a run that takes FAULTS only so that the contours of its result, on this grid, end at them."""
    if run.has("FAULTS"):
        # An importer's CRS is that of its file, and may be in degrees. RunCrs would take it for the one to measure in.
        measuring, corners = copy(run), corners_of(grid)
        measuring.parameters = replace(run.parameters, values={**run.parameters.values, "CRS": None})
        run_crs = RunCrs(measuring, name, crs, corners)
        projection = run_crs.projection(name, crs)
        read_faults(run, run_crs, corners if projection is None else projection.to_run(corners))
        if projection is not None:
            run.fault_lines_on_map = list(map(projection.to_own, run.fault_lines))
            run.fault_gaps_on_map = list(map(projection.to_own, run.fault_gaps_on_map))


def levels_of(cells: np.ndarray, interval: float) -> list[float]:
    return levels_between(float(np.nanmin(cells)), float(np.nanmax(cells)), interval)


def thinned_geotransform(geotransform: Sequence[float], stride: int) -> tuple[float, ...]:
    """For every so many rows and columns, starting with the first, whose centres stay where they are."""
    x, a, b, y, c, d = geotransform
    back = (stride - 1) / 2
    return x - back * (a + b), a * stride, b * stride, y - back * (c + d), c * stride, d * stride


def _by_gdal(cells: np.ndarray, levels: Sequence[float], progress: Progress) -> list[Contour]:
    def go_on(*_: object) -> int:
        with suppress(Cancelled):
            progress.check()
            return 1
        return 0

    # GDAL's tolerances are absolute, so tiny values are scaled up, by a power of two so that none is rounded.
    scale = 2.0 ** (10 - np.frexp(np.nanmax(cells) - np.nanmin(cells))[1])
    scaled, found = np.array(levels) * scale, []
    with gdal_errors():
        dataset = gdal.GetDriverByName("MEM").Create("", cells.shape[1], cells.shape[0], 1, gdal.GDT_Float64)
        dataset.SetGeoTransform((-0.5, 1, 0, -0.5, 0, 1))
        values = np.where(np.isnan(cells), NO_DATA, cells.astype(float) * scale)
        dataset.WriteRaster(0, 0, cells.shape[1], cells.shape[0], values.tobytes())
        source = (ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")).CreateDataSource("")
        layer = source.CreateLayer("contours", geom_type=ogr.wkbLineString)
        layer.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
        options = [f"FIXED_LEVELS={','.join(map(repr, scaled.tolist()))}", f"NODATA={NO_DATA}", "ELEV_FIELD=0"]
        try:
            gdal.ContourGenerateEx(dataset.GetRasterBand(1), layer, options=options, callback=go_on)
        finally:
            progress.check()
        for feature in layer:
            progress.check()
            # A line's WKB is nine bytes of header, then the coordinates.
            line = np.frombuffer(feature.GetGeometryRef().ExportToWkb(ogr.wkbNDR), "<f8", offset=9).reshape(-1, 2)
            if len(line) > 1:
                found.append(Contour(levels[int(np.abs(scaled - feature.GetField(0)).argmin())], line))
    return sorted(found, key=lambda one: one.level)
