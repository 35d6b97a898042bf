"""A point layer as arrays, with a row for each point of each feature."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsPointXY, QgsProcessingFeatureSource, QgsWkbTypes

from ...core import InputError
from ...core.formats import names
from ...core.runtime.language import tr
from ..framework.run import Run, is_null
from .crs import RunCrs

NOWHERE = (QgsPointXY(math.nan, math.nan),)


def features_of(run: Run, source: QgsProcessingFeatureSource, attributes: Sequence[int] | None) -> Iterator[QgsFeature]:
    """Every feature, whatever QGIS is set to do with invalid geometries: the callers count what they leave out."""
    request = QgsFeatureRequest()
    if attributes is not None:
        request.setSubsetOfAttributes(list(attributes))
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for count, feature in enumerate(source.getFeatures(request, unchecked)):
        if not count % 256:
            run.progress.check()
        yield feature


def field_index(source: QgsProcessingFeatureSource, field: str) -> int:
    index = int(source.fields().lookupField(field))
    if index < 0:
        raise InputError(
            tr(
                "{} has no field “{}”. Choose one of: {}.",
                source.sourceName(),
                field,
                ", ".join(source.fields().names()),
            )
        )
    return index


class PointTable:
    """`own_xy` is in the layer's CRS, and NaN for a feature with no geometry. `columns` holds raw attribute values."""

    def __init__(self, run: Run, parameter: str, fields: Sequence[str] = (), *, geometry: bool = True) -> None:
        source = run.source(parameter)
        if source is None:
            raise InputError(tr("{} is not set. Give a point layer.", run.label(parameter)))
        self.source, self.name, self.crs = source, source.sourceName(), source.sourceCrs()
        kinds = QgsWkbTypes.GeometryType
        if geometry and QgsWkbTypes.geometryType(source.wkbType()) not in (kinds.PointGeometry, kinds.UnknownGeometry):
            raise self._not_points()
        name_field = run.text("NAME_FIELD") if parameter == "INPUT" else ""
        every = source.fields().names()
        usual = names.find(every, names.WELL)
        self._name_field = name_field or ("" if usual is None else every[usual])
        wanted = [field for field in dict.fromkeys([*fields, self._name_field]) if field]
        indices = [field_index(source, field) for field in wanted]

        ids: list[int] = []
        coordinates: list[float] = []
        self.columns: dict[str, list[Any]] = {field: [] for field in wanted}
        readers = list(zip(indices, self.columns.values()))
        for feature in features_of(run, source, indices):
            for point in self._points(feature) if geometry else NOWHERE:
                ids.append(feature.id())
                coordinates += point.x(), point.y()
                for index, column in readers:
                    column.append(feature.attribute(index))
        self.ids = np.array(ids, dtype=np.int64)
        self.own_xy = np.array(coordinates, dtype=float).reshape(-1, 2)

    @staticmethod
    def has_geometry(source: QgsProcessingFeatureSource) -> bool:
        return bool(source.wkbType() != QgsWkbTypes.Type.NoGeometry)

    def __len__(self) -> int:
        return len(self.ids)

    def xy(self, crs: RunCrs) -> np.ndarray:
        projection = crs.projection(self.name, self.crs)
        return self.own_xy if projection is None else projection.to_run(self.own_xy)

    def well_name(self, row: int) -> str:
        name = self.columns[self._name_field][row] if self._name_field else None
        return "" if is_null(name) else str(name)

    def label(self, row: int) -> str:
        name, number = self.well_name(row), self.ids.item(row)
        return tr("{} (feature {})", name, number) if name else tr("feature {}", number)

    def _points(self, feature: QgsFeature) -> Sequence[QgsPointXY]:
        geometry = feature.geometry()
        try:
            return (geometry.asPoint(),)
        except (TypeError, ValueError):
            if geometry.isEmpty():
                return NOWHERE
            if geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
                raise self._not_points() from None
            return geometry.asMultiPoint()

    def _not_points(self) -> InputError:
        return InputError(
            tr(
                "{} is not a point layer. Make one first, with “Create points layer from table”, “Extract "
                "vertices” or “Centroids”.",
                self.name,
            )
        )
