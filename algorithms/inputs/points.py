"""A point layer as arrays, with a row for each point of each feature."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes

from ...core import InputError
from ...core.formats import names
from ...core.runtime.language import tr
from ..framework.run import Run
from ..framework.snapshots import is_null
from .crs import RunCrs

NOWHERE = (QgsPointXY(math.nan, math.nan),)
# A layer of plain points has one length of WKB: five bytes of header, then x, y, and perhaps z and m.
POINT_LENGTHS = ({21}, {29}, {37})


class PointTable:
    """`own_xy` is in the layer's CRS, and NaN for a feature with no geometry. `columns` holds raw attribute values.

    `features` gives each row's place in `source`.
    """

    def __init__(self, run: Run, parameter: str, fields: Sequence[str] = (), *, geometry: bool = True) -> None:
        self.source = source = run.vector(parameter)
        self.name, self.crs = source.name, source.crs
        kinds = QgsWkbTypes.GeometryType
        if geometry and QgsWkbTypes.geometryType(source.wkb_type) not in (kinds.PointGeometry, kinds.UnknownGeometry):
            raise self._not_points()
        name_field = run.text("NAME_FIELD") if parameter == "INPUT" else ""
        every = source.fields.names()
        usual = names.find(every, names.WELL)
        self._name_field = name_field or ("" if usual is None else every[usual])
        columns = {field: source.column(field) for field in [*fields, self._name_field] if field}
        self.features = np.arange(len(source.ids))
        self.own_xy = self._coordinates(run) if geometry else np.full((len(self), 2), np.nan)
        if len(self) != len(source.ids):
            columns = {field: [column[at] for at in self.features.tolist()] for field, column in columns.items()}
        self.columns: dict[str, list[Any]] = columns

    def __len__(self) -> int:
        return len(self.features)

    def xy(self, crs: RunCrs) -> np.ndarray:
        projection = crs.projection(self.name, self.crs)
        return self.own_xy if projection is None else projection.to_run(self.own_xy)

    def well_name(self, row: int) -> str:
        name = self.columns[self._name_field][row] if self._name_field else None
        return "" if is_null(name) else str(name)

    def label(self, row: int) -> str:
        name, number = self.well_name(row), self.source.ids[self.features.item(row)]
        return tr("{} (feature {})", name, number) if name else tr("feature {}", number)

    def _coordinates(self, run: Run) -> np.ndarray:
        wkb, lengths = self.source.wkb, set(map(len, self.source.wkb))
        if QgsWkbTypes.flatType(self.source.wkb_type) == QgsWkbTypes.Type.Point and lengths in POINT_LENGTHS:
            packed = np.frombuffer(b"".join(wkb), dtype=np.uint8).reshape(len(wkb), -1)
            return packed[:, 5:21].copy().view(float)
        parts = [[(one.x(), one.y()) for one in self._points(shape)] for shape in self.source.geometries(run.progress)]
        self.features = np.repeat(self.features, list(map(len, parts)))
        return np.array([xy for part in parts for xy in part], dtype=float).reshape(-1, 2)

    def _points(self, geometry: QgsGeometry) -> Sequence[QgsPointXY]:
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
