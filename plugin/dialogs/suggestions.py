"""What a dialog can offer from a glance at a layer: its likely value, and the names of its surfaces or faults."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...algorithms.framework.contents import Content
from ...algorithms.framework.snapshots import is_null
from ...algorithms.inputs import faults
from ...core import Progress
from ...core.formats import names as usual
from ...core.wells.picks import MOST_SURFACES, order_downwards

# They are read on the window's thread.
MOST_ROWS = 50_000
NEVER_THE_VALUE = frozenset(
    (
        *usual.X,
        *usual.Y,
        *usual.WELL,
        *usual.INLINE,
        *usual.CROSSLINE,
        *usual.IDENTIFIER,
        *usual.WELL_NUMBER,
    )
) | {"fid", "ogcfid", "objectid", "gid", "md", "dept", "measureddepth"}


def layer_of(value: Any, is_raster: bool) -> QgsMapLayer | None:
    """The layer that is chosen in a parameter's box: one of the project's, or a file."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.value(QgsProcessingContext().expressionContext())[0]
    if not isinstance(value, str):
        return value if isinstance(value, QgsMapLayer) else None
    layer = QgsProject.instance().mapLayer(value)
    if layer is None and Path(value.split("|")[0]).is_file():
        layer = (QgsRasterLayer if is_raster else QgsVectorLayer)(value)
    return layer


def value_field(layer: QgsVectorLayer) -> str:
    """The first numeric field that is no coordinate and no identifier. For 3D lines it is none, which means their Z."""
    kind = layer.wkbType()
    if QgsWkbTypes.hasZ(kind) and QgsWkbTypes.geometryType(kind) == QgsWkbTypes.GeometryType.LineGeometry:
        return ""
    numeric = [field.name() for field in layer.fields() if field.isNumeric()]
    candidates = (
        name
        for name in numeric
        if usual.plain(name) not in NEVER_THE_VALUE
        and all(usual.find([name], axis) is None for axis in (usual.X, usual.Y))
    )
    return next(candidates, "")


def fault_names(layer: QgsVectorLayer) -> list[str]:
    """As the algorithms know them: a fault with no name goes by its feature's id."""
    field = usual.find(layer.fields().names(), faults.NAME_FIELDS)
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setLimit(MOST_ROWS)
    rows = ((one.id(), None if field is None else one[field]) for one in layer.getFeatures(request))
    return list(dict.fromkeys(("" if is_null(name) else str(name).strip()) or str(id) for id, name in rows))


def surfaces_in_raster(layer: QgsRasterLayer) -> list[str]:
    """Each once, in the order of the bands."""
    dataset = gdal.Open(layer.source()) if layer.isValid() and layer.providerType() == "gdal" else None
    if dataset is None:
        return []
    bands = range(1, dataset.RasterCount + 1)
    names = (Content.read(dataset, band).layer or dataset.GetRasterBand(band).GetDescription() for band in bands)
    return list(dict.fromkeys(filter(None, names)))


def surfaces_in_table(layer: QgsVectorLayer, field: str = "") -> list[str]:
    """From the top down, as far as the wells tell. With no `field` of surfaces, it is found by its name."""
    every = layer.fields().names()
    surface = every.index(field) if field in every else usual.find(every, usual.SURFACE)
    well, depth = usual.find(every, usual.WELL + usual.WELL_NUMBER), usual.find(every, usual.MD + usual.DEPTH)
    if surface is None:
        return []
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setLimit(MOST_ROWS)
    rows = [row for row in (one.attributes() for one in layer.getFeatures(request)) if not is_null(row[surface])]
    picked = [str(row[surface]).strip() for row in rows]
    names = list(dict.fromkeys(filter(None, picked)))
    if well is None or depth is None or not 1 < len(names) <= MOST_SURFACES:
        return names[:MOST_SURFACES]
    wells = np.unique([str(row[well]) for row in rows], return_inverse=True)[1]
    depths, column = np.full((wells.max() + 1, len(names)), np.nan), {name: at for at, name in enumerate(names)}
    for row, at, name in zip(rows, wells, picked):
        # A CSV file's numbers come as text.
        with suppress(ValueError, KeyError):
            depths[at, column[name]] = float(str(row[depth]).replace(",", "."))
    if not np.isfinite(depths).any():
        return names
    are_elevations = (depths < 0).sum() > (depths > 0).sum()
    order = order_downwards(-depths if are_elevations else depths, names, Progress().quiet(), insist=False)
    return [names[at] for at in order]
