"""Where a map is computed: its grid, its CRS and its mask."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsGeometry, QgsRasterLayer, QgsRectangle, QgsWkbTypes

from ...core import Grid, InputError
from ...core.grid import Extent, Window, snapped
from ...core.raster import is_rotated, north_up_grid
from ...core.wording import number
from . import define
from .crs import Crs, Reprojection, RunCrs, unit_of
from .gdal_errors import gdal_errors
from .points import features_of
from .raster_input import open_dataset
from .run import Run


def parameters() -> Iterable[define.Definition]:
    yield define.number(
        "CELL_SIZE", "Cell size", "In the units of the CRS. Unset, the seismic's, or 200 to 450 cells a side."
    )
    yield define.extent("EXTENT", "Extent", "Unset, the seismic's, or the wells' with a margin.")
    yield define.raster(
        "TEMPLATE", "Use the grid of", "A raster whose cells the map takes, in place of an extent and a cell size."
    )
    yield mask_parameter()


def mask_parameter() -> define.Definition:
    return define.features("MASK", "Mask", "Polygons. Cells whose centre is outside them are no-data.", define.POLYGONS)


def raster_area(run: Run, layer: QgsRasterLayer) -> tuple[RunCrs, MapArea]:
    """For algorithms with no wells, whose map is on a raster's own grid."""
    west, south, east, north = _grid_of(layer).extent
    crs = RunCrs(run, layer.name(), layer.crs(), np.array([(west, south), (east, north)]))
    return crs, MapArea(run, crs, np.empty((0, 2)), [layer])


class MapArea:
    """`grid` is in `crs`, which is the run's unless a raster in another lends its cells."""

    def __init__(self, run: Run, crs: RunCrs, xy: np.ndarray, secondaries: Sequence[QgsRasterLayer] = ()) -> None:
        self._run, self._run_crs = run, crs
        self.crs = crs.crs
        self.projection: Reprojection | None = None
        self.grid = grid = self._choose_grid(xy, secondaries)
        run.note(
            f"The grid has {grid.columns:,} × {grid.rows:,} cells of {number(grid.cell_width, 6)} × "
            f"{number(grid.cell_height, 6)} {unit_of(self.crs)}."
        )
        west, south, east, north = grid.extent
        x, y = self.to_map(xy).T
        if len(xy) and not ((x >= west) & (x <= east) & (y >= south) & (y <= north)).any():
            run.warn("No sample lies inside the map. Check the extent, and the CRS of each layer.")
        self.mask = PolygonMask(run, "MASK", grid, self.crs, crs) if run.has("MASK") else None

    def to_map(self, xy: np.ndarray) -> np.ndarray:
        return xy if self.projection is None else self.projection.to_own(xy)

    def _choose_grid(self, xy: np.ndarray, secondaries: Sequence[QgsRasterLayer]) -> Grid:
        run, cell_size = self._run, self._run.number("CELL_SIZE")
        for template in run.raster_layers("TEMPLATE"):
            if cell_size or run.has("EXTENT"):
                run.warn("The template sets the grid, so the extent and the cell size are not used.")
            return self._adopt(template)
        if secondaries and cell_size is None:
            grid = self._adopt(secondaries[0])
            return snapped(grid, self._extent()) if run.has("EXTENT") else grid
        if run.has("EXTENT"):
            return Grid.covering(self._extent(), cell_size)
        if secondaries:
            layer = secondaries[0]
            bounds = QgsRectangle(*_grid_of(layer).extent)
            return Grid.covering(self._transformed(bounds, self._run_crs.of(layer.name(), layer.crs())), cell_size)
        if not len(xy):
            raise InputError("Nothing says where the map is. Give an extent or a template raster.")
        if len(xy) == 1:
            run.note("One sample spans no area, so the map reaches 1,000 units around it.")
        return Grid.around(xy, cell_size, padding=1000.0 if len(xy) == 1 else None)

    def _adopt(self, layer: QgsRasterLayer) -> Grid:
        self.projection = self._run_crs.projection(layer.name(), layer.crs())
        if self.projection is not None:
            self.crs = self._run_crs.of(layer.name(), layer.crs())
        if is_rotated(open_dataset(layer).GetGeoTransform()):
            self._run.note(f"{layer.name()} is rotated. The map is north-up, and covers it with cells of its size.")
        return _grid_of(layer)

    def _extent(self) -> Extent:
        run = self._run
        as_given, box = run.value("Extent", "EXTENT"), run.value("Extent", "EXTENT", self.crs)
        if as_given.isEmpty():
            raise InputError(f"{run.label('EXTENT')} has no area. Give one with a width and a height.")
        wells = run.source("INPUT") if run.algorithm.parameterDefinition("FIELD") else None
        # An extent that names no CRS, around wells in degrees, is in degrees too.
        if box == as_given and wells and wells.sourceCrs().isGeographic() and box.intersects(wells.sourceExtent()):
            is_small = max(map(abs, (box.xMinimum(), box.xMaximum(), box.yMinimum(), box.yMaximum()))) <= 360
            return self._transformed(box, wells.sourceCrs() if is_small else self.crs)
        return self._transformed(box, self.crs)

    def _transformed(self, box: QgsRectangle, own: Crs) -> Extent:
        try:
            box = QgsCoordinateTransform(own, self.crs, self._run.context.transformContext()).transformBoundingBox(box)
        except QgsCsException:
            raise InputError("The extent cannot be transformed to the map's CRS. Give a smaller one.") from None
        return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()


def _grid_of(layer: QgsRasterLayer) -> Grid:
    dataset = open_dataset(layer)
    return north_up_grid(dataset.GetGeoTransform(), (dataset.RasterYSize, dataset.RasterXSize))


def read_polygons(run: Run, parameter: str, target: Crs, crs: RunCrs) -> list[QgsGeometry]:
    source = run.source(parameter)
    if source is None:
        return []
    own = crs.of(source.sourceName(), source.sourceCrs())
    transform = QgsCoordinateTransform(own, target, run.context.transformContext())
    polygons = []
    for feature in features_of(run, source, []):
        geometry = feature.geometry()
        if geometry.isEmpty() or geometry.type() != QgsWkbTypes.GeometryType.PolygonGeometry:
            run.warn(f"Features of {source.sourceName()} that are not polygons are left out.")
            continue
        geometry.convertToStraightSegment()
        try:
            geometry.transform(transform)
        except QgsCsException:
            raise InputError(f"{source.sourceName()} cannot be transformed to the map's CRS. Check its CRS.") from None
        polygons.append(geometry)
    if not polygons:
        raise InputError(f"{run.label(parameter)} has no polygons. Check its filter and selection, or leave it unset.")
    return polygons


class PolygonMask:
    """Which cells of a window have their centre in a polygon."""

    def __init__(self, run: Run, parameter: str, grid: Grid, grid_crs: Crs, crs: RunCrs) -> None:
        self._grid = grid
        self._rows, self._strip = slice(0, 0), np.empty((0, 0), dtype=bool)
        polygons = read_polygons(run, parameter, grid_crs, crs)
        with gdal_errors():
            self._source = (ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")).CreateDataSource("")
            self._layer = self._source.CreateLayer("mask")
            # One feature a part, since GDAL would cancel out parts that overlap.
            for part in (part for polygon in polygons for part in polygon.asGeometryCollection()):
                feature = ogr.Feature(self._layer.GetLayerDefn())
                feature.SetGeometry(ogr.CreateGeometryFromWkb(bytes(part.asWkb())))
                self._layer.CreateFeature(feature)

    def __call__(self, window: Window) -> np.ndarray:
        """Tiles come row by row, so a whole strip is drawn at once."""
        rows, grid = window[0], self._grid
        if rows != self._rows:
            with gdal_errors():
                strip = gdal.GetDriverByName("MEM").Create("", grid.columns, rows.stop - rows.start, 1, gdal.GDT_Byte)
                north = grid.north - rows.start * grid.cell_height
                strip.SetGeoTransform((grid.west, grid.cell_width, 0, north, 0, -grid.cell_height))
                gdal.RasterizeLayer(strip, [1], self._layer, burn_values=[1])
                cells = np.frombuffer(strip.ReadRaster(), dtype=np.uint8)
            self._rows, self._strip = rows, cells.reshape(-1, grid.columns) > 0
        return self._strip[:, window[1]]
