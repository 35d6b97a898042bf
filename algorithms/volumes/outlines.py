"""Sets of cells as polygons."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsFillSymbol, QgsGeometry, QgsProperty, QgsSingleSymbolRenderer, QgsSymbolLayer

from ...core import Grid
from ..framework.gdal_errors import gdal_errors
from ..framework.run import Run
from ..inputs.map_area import MapArea
from ..outputs.table_output import Columns, write_shapes


@dataclass(frozen=True)
class OutlineStyle:
    """Not filled, so that the map keeps the colours of its legend. The low and high cases are thin."""

    def apply(self, layer: Any) -> None:
        symbol = QgsFillSymbol.createSimple({"style": "no", "outline_color": "#0a2fa0", "outline_width": "0.4"})
        if "case" in layer.fields().names():
            width = QgsProperty.fromExpression("""if("case" = 'middle', 0.5, 0.15)""")
            symbol.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyStrokeWidth, width)
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def boxed(cells: np.ndarray, grid: Grid) -> tuple[np.ndarray, Grid]:
    """Cells of the flattened grid as a mask, with a margin of one cell, and the mask's own grid."""
    rows, columns = np.divmod(cells, grid.columns)
    top, left = int(rows.min()) - 1, int(columns.min()) - 1
    mask = np.zeros((rows.max() - top + 2, columns.max() - left + 2), dtype=np.uint8)
    mask[rows - top, columns - left] = 1
    west, north = grid.west + left * grid.cell_width, grid.north - top * grid.cell_height
    return mask, Grid(west, north, grid.cell_width, grid.cell_height, mask.shape[1], mask.shape[0])


def write_outlines(
    run: Run, parameter: str, columns: Columns, regions: Sequence[np.ndarray], area: MapArea, title: str
) -> None:
    """A multipolygon for each region, along the sides of its cells."""
    if not run.has(parameter):
        return
    # With no row, the one shape only gives the layer its type.
    shapes = [_polygon(run, cells, area.grid) for cells in regions or [np.zeros(1, int)]]
    write_shapes(run, parameter, columns, shapes, area.crs, title=title, style=OutlineStyle())


def _polygon(run: Run, cells: np.ndarray, grid: Grid) -> QgsGeometry:
    run.progress.check()
    (mask, box), parts = boxed(cells, grid), ogr.Geometry(ogr.wkbMultiPolygon)
    with gdal_errors():
        raster = gdal.GetDriverByName("MEM").Create("", box.columns, box.rows, 1, gdal.GDT_Byte)
        raster.SetGeoTransform(box.geotransform)
        raster.WriteRaster(0, 0, box.columns, box.rows, mask.tobytes())
        source = (ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")).CreateDataSource("")
        layer = source.CreateLayer("outline")
        gdal.Polygonize(raster.GetRasterBand(1), raster.GetRasterBand(1), layer, -1)
        for feature in layer:
            parts.AddGeometry(feature.GetGeometryRef())
    polygon = QgsGeometry()
    polygon.fromWkb(bytes(parts.ExportToWkb()))
    # Older GDAL lets a ring touch itself at a corner.
    polygon = polygon if polygon.isGeosValid() else polygon.makeValid()
    polygon.convertToMultiType()
    return polygon
