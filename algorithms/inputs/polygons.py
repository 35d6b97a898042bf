"""Lines and polygons from a layer, and the cells that polygons cover."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from itertools import repeat
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsAbstractGeometryTransformer, QgsCsException, QgsGeometry, QgsRectangle, QgsWkbTypes

from ...core import Grid, InputError
from ...core.data.grid import Window
from ...core.runtime.language import tr
from ..framework.gdal_errors import gdal_errors
from ..framework.run import Run
from .crs import Crs, RunCrs


def read_geometries(
    run: Run, parameter: str, target: Crs, crs: RunCrs, kinds: Sequence[Any], field: str = "", *, numbered: bool = False
) -> list[tuple[QgsGeometry, Any]]:
    """Each feature's geometry in the `target` CRS, with its value of `field` or, if `numbered`, its row."""
    source, found = run.vector(parameter), []
    transform = run.transform(crs.of(source.name, source.crs), target)
    values = range(len(source.ids)) if numbered else source.column(field) if field else repeat(None)
    for geometry, value in zip(source.geometries(run.progress), values):
        if geometry.isEmpty() or geometry.type() not in kinds:
            run.warn(tr("Features of {} with no geometry, or one of another kind, are left out.", source.name))
            continue
        geometry.convertToStraightSegment()
        try:
            geometry.transform(transform)
        except QgsCsException:
            raise InputError(tr("{} cannot be transformed to the map's CRS. Check its CRS.", source.name)) from None
        found.append((geometry, value))
    if not found:
        raise InputError(
            tr("{} has no usable feature. Check its kind, filter and selection, or clear it.", run.label(parameter))
        )
    return found


class AroundLongitude(QgsAbstractGeometryTransformer):
    """Puts a polygon on the same side of 180° as a grid that crosses it."""

    def __init__(self, middle: float) -> None:
        super().__init__()
        self._middle = middle

    def transformPoint(self, x: float, y: float, z: float, m: float) -> tuple[bool, float, float, float, float]:
        return True, x - 360 * round((x - self._middle) / 360), y, z, m


class PolygonMask:
    """Which cells of a window have their centre in a polygon or, if `touching`, any part. Threads may share it."""

    def __init__(
        self, polygons: Sequence[QgsGeometry], grid: Grid, *, invert: bool = False, touching: bool = False
    ) -> None:
        self._options = ["ALL_TOUCHED=TRUE"] if touching else []
        self._grid, self._invert, self._lock = grid, invert, threading.Lock()
        self._strips: dict[tuple[int, int], np.ndarray] = {}
        bounds = QgsRectangle(*grid.extent).buffered(min(grid.cell_width, grid.cell_height) / 2)
        self.overhangs = not all(bounds.contains(polygon.boundingBox()) for polygon in polygons)
        with gdal_errors():
            self._source = (ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")).CreateDataSource("")
            self._layer = self._source.CreateLayer("mask")
            # One feature a part, since GDAL would cancel out parts that overlap.
            for part in (part for polygon in polygons for part in polygon.asGeometryCollection()):
                feature = ogr.Feature(self._layer.GetLayerDefn())
                feature.SetGeometry(ogr.CreateGeometryFromWkb(bytes(part.asWkb())))
                self._layer.CreateFeature(feature)

    @classmethod
    def of(
        cls, run: Run, parameter: str, grid: Grid, grid_crs: Crs, crs: RunCrs, *, touching: bool = False
    ) -> PolygonMask | None:
        if not run.has(parameter):
            return None
        found = read_geometries(run, parameter, grid_crs, crs, (QgsWkbTypes.GeometryType.PolygonGeometry,))
        polygons = [polygon for polygon, _ in found]
        for polygon in polygons if grid_crs.isGeographic() else ():
            polygon.get().transform(AroundLongitude((grid.extent[0] + grid.extent[2]) / 2))
        return cls(polygons, grid, touching=touching)

    def __call__(self, window: Window) -> np.ndarray:
        """Tiles come row by row, so a whole strip is drawn at once, and the last two are kept."""
        rows = window[0].start, window[0].stop
        with self._lock:
            if rows not in self._strips:
                self._strips = dict([*list(self._strips.items())[-1:], (rows, self._draw(*rows))])
            return self._strips[rows][:, window[1]]

    def _draw(self, top: int, bottom: int) -> np.ndarray:
        grid = self._grid
        with gdal_errors():
            strip = gdal.GetDriverByName("MEM").Create("", grid.columns, bottom - top, 1, gdal.GDT_Byte)
            strip.SetGeoTransform(
                (grid.west, grid.cell_width, 0, grid.north - top * grid.cell_height, 0, -grid.cell_height)
            )
            gdal.RasterizeLayer(strip, [1], self._layer, burn_values=[1], options=self._options)
            cells = np.frombuffer(strip.ReadRaster(), dtype=np.uint8)
        return (cells.reshape(-1, grid.columns) > 0) != self._invert
