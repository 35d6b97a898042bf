"""Layers that go with a result, such as its contours. Their files are kept inside the project, and saved with it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer

from ....core import Raster
from ....core.layers.contours import Contour, is_index
from ...framework.gdal_errors import gdal_errors
from ...inputs.crs import Crs, wkt

STEM = "stratakrig_layer"
MOST_CELLS_COPIED = 5_000_000


def shapes(
    project: QgsProject, name: str, crs: Crs, wkb: Sequence[bytes], columns: Mapping[str, Sequence[Any]]
) -> QgsVectorLayer:
    """One or more geometries of one type. Columns hold texts or numbers."""
    path = _new_file(project, "gpkg")
    with gdal_errors():
        source = ogr.GetDriverByName("GPKG").CreateDataSource(path)
        kind = ogr.CreateGeometryFromWkb(wkb[0]).GetGeometryType()
        reference = osr.SpatialReference(wkt(crs)) if crs.isValid() else None
        table = source.CreateLayer("shapes", reference, kind, ["SPATIAL_INDEX=NO"])
        for field, column in columns.items():
            table.CreateField(ogr.FieldDefn(field, ogr.OFTString if isinstance(column[0], str) else ogr.OFTReal))
        table.StartTransaction()
        for row, geometry in enumerate(wkb):
            feature = ogr.Feature(table.GetLayerDefn())
            feature.SetGeometry(ogr.CreateGeometryFromWkb(geometry))
            for place, column in enumerate(columns.values()):
                feature.SetField(place, column[row])
            table.CreateFeature(feature)
        table.CommitTransaction()
        del table, source
    return _opened(QgsVectorLayer, path, name, "ogr", crs)


def contour_lines(
    project: QgsProject, name: str, crs: Crs, contours: Sequence[Contour], interval: float
) -> QgsVectorLayer:
    columns = {
        "level": [one.level for one in contours],
        "is_index": [float(is_index(one.level, interval)) for one in contours],
    }
    return shapes(project, name, crs, [line_wkb(one.line) for one in contours], columns)


def line_wkb(line: np.ndarray) -> bytes:
    return b"\x01" + np.array([ogr.wkbLineString, len(line)], "<u4").tobytes() + line.astype("<f8").tobytes()


def band_view(project: QgsProject, name: str, stack: QgsRasterLayer, band: int) -> QgsRasterLayer:
    """A layer of that band alone, so that an algorithm which is given it cannot take another band.

    A copy moves with the project. A large raster is only pointed at, by its whole path.
    """
    is_small = stack.width() * stack.height() * stack.bandCount() <= MOST_CELLS_COPIED
    path, source = _new_file(project, "tif" if is_small else "vrt"), str(Path(stack.source()).resolve())
    with gdal_errors():
        gdal.Translate(path, source, format="GTiff" if is_small else "VRT", bandList=[band])
    view = _opened(QgsRasterLayer, path, name, "gdal", stack.crs())
    # GDAL saves its statistics on closing a file, and by the time the project closes, the folder is gone.
    view.reload()
    return view


def cells(project: QgsProject, name: str, crs: Crs, raster: Raster) -> QgsRasterLayer:
    path, values = _new_file(project, "tif"), np.asarray(raster.cells, dtype=np.float32)
    with gdal_errors():
        dataset = gdal.GetDriverByName("GTiff").Create(path, *values.shape[::-1], 1, gdal.GDT_Float32)
        dataset.SetGeoTransform(tuple(raster.geotransform))
        dataset.SetProjection(wkt(crs))
        dataset.GetRasterBand(1).SetNoDataValue(float("nan"))
        dataset.WriteRaster(0, 0, *values.shape[::-1], values.tobytes())
        # Or QGIS would keep its own in a file beside this one.
        dataset.GetRasterBand(1).ComputeStatistics(False)
        del dataset
    return _opened(QgsRasterLayer, path, name, "gdal", crs)


def remove_unused(project: QgsProject) -> None:
    """The files of layers that were removed would otherwise stay in the project for ever."""
    used = {Path(layer.source().partition("|")[0]).name for layer in project.mapLayers().values()}
    for path in project.attachedFiles():
        if Path(path).stem.endswith(STEM) and Path(path).name not in used:
            project.removeAttachedFile(path)


def _new_file(project: QgsProject, ending: str) -> str:
    path = str(project.createAttachedFile(f"{STEM}.{ending}"))
    with suppress(OSError):
        Path(path).unlink()
    return path


def _opened(kind: Any, path: str, name: str, provider: str, crs: Crs) -> Any:
    options = kind.LayerOptions(False)
    options.skipCrsValidation = True
    layer = kind(path, name, provider, options)
    layer.setCrs(crs)
    return layer
