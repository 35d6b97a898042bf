"""A point or line layer as arrays, with a row for each point of each feature."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core import InputError
from ...core.data.lines import points_along_lines
from ...core.formats import names
from ...core.runtime.language import tr
from ...core.runtime.wording import number
from ..framework.run import Run
from ..framework.snapshots import is_null
from .crs import RunCrs, unit_of

NOWHERE = np.full((1, 3), np.nan)
METRES_A_DEGREE = 111_195.0
# A layer of plain points has one length of WKB: five bytes of header, then x, y, and perhaps z and m.
POINT_LENGTHS = ({21}, {29}, {37})
Z_FIELD = "$z"


class PointTable:
    """`own_xy` is in the layer's CRS, and NaN for a feature with no geometry. `columns` holds raw attribute values.

    `features` gives each row's place in `source`. With `lines`, a line layer gives points along its lines. The field
    `Z_FIELD` is the geometry's Z.
    """

    def __init__(
        self, run: Run, parameter: str, fields: Sequence[str] = (), *, geometry: bool = True, lines: bool = False
    ) -> None:
        self.source = source = run.vector(parameter)
        self.name, self.crs = source.name, source.crs
        kinds, kind = QgsWkbTypes.GeometryType, QgsWkbTypes.geometryType(source.wkb_type)
        self.from_lines = lines and kind == kinds.LineGeometry
        if geometry and not self.from_lines and kind not in (kinds.PointGeometry, kinds.UnknownGeometry):
            raise self._not_points()
        name_field = run.text("NAME_FIELD") if parameter == "INPUT" else ""
        every = source.fields.names()
        usual = names.find(every, names.WELL)
        self._name_field = name_field or ("" if usual is None else every[usual])
        self.features = np.arange(len(source.ids))
        xyz = self._along_lines(run) if self.from_lines else self._coordinates(run) if geometry else np.nan
        xyz = np.broadcast_to(xyz, (len(self), 3))
        self.own_xy, self._z = xyz[:, :2].copy(), xyz[:, 2]
        self.columns = {field: self.column(field) for field in [*fields, self._name_field] if field}

    def column(self, field: str) -> list[Any]:
        if field == Z_FIELD:
            return list(self._z.tolist())
        column = self.source.column(field)
        return (
            column
            if len(column) == len(self) and not self.from_lines
            else [column[at] for at in self.features.tolist()]
        )

    def __len__(self) -> int:
        return len(self.features)

    def xy(self, crs: RunCrs) -> np.ndarray:
        projection = crs.projection(self.name, self.crs)
        return self.own_xy if projection is None else projection.to_run(self.own_xy)

    def well_name(self, row: int) -> str:
        name = self.columns[self._name_field][row] if self._name_field else None
        return "" if is_null(name) else str(name)

    def label(self, row: int) -> str:
        """The well's name, with the feature's number only if the name alone does not tell which is meant."""
        name, number = self.well_name(row), self.source.ids[self.features.item(row)]
        if not name.strip():
            return tr("feature {}", number)
        if self._features_by_name[name] > 1:
            return tr("{} (feature {})", name, number)
        return tr("well {}", name) if name.isdecimal() else name

    @cached_property
    def _features_by_name(self) -> Counter[str]:
        return Counter(map(str, self.source.column(self._name_field)))

    def _coordinates(self, run: Run) -> np.ndarray:
        wkb, kind = self.source.wkb, self.source.wkb_type
        if QgsWkbTypes.flatType(kind) == QgsWkbTypes.Type.Point and set(map(len, wkb)) in POINT_LENGTHS:
            numbers = np.frombuffer(b"".join(wkb), dtype=np.uint8).reshape(len(wkb), -1)[:, 5:].copy().view(float)
            has_z = QgsWkbTypes.hasZ(kind) and numbers.shape[1] > 2
            return numbers[:, :3] if has_z else np.c_[numbers[:, :2], np.full(len(wkb), np.nan)]
        parts = []
        for geometry in self.source.geometries(run.progress):
            if not geometry.isEmpty() and geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
                raise self._not_points()
            parts.append(NOWHERE if geometry.isEmpty() else _vertices(geometry))
        self.features = np.repeat(self.features, list(map(len, parts)))
        return np.vstack([NOWHERE[:0], *parts])

    def _along_lines(self, run: Run) -> np.ndarray:
        owners, paths = [], []
        for feature, geometry in enumerate(self.source.geometries(run.progress)):
            geometry.convertToStraightSegment()
            parts = [_vertices(part) for part in geometry.asGeometryCollection() if not part.isEmpty()]
            paths += parts
            owners += [feature] * len(parts)
        if not paths:
            return NOWHERE
        # Near enough to ground distances for a spacing.
        latitude = math.radians(np.mean([path[0, 1] for path in paths]))
        in_degrees = self.crs.isGeographic()
        scale = np.array([math.cos(latitude), 1]) * METRES_A_DEGREE if in_degrees else np.ones(2)
        found = points_along_lines([path * np.r_[scale, 1] for path in paths], progress=run.progress)
        run.note(
            tr(
                "The lines of {} are sampled at {:,} points, about {} {} apart along each line.",
                self.name,
                len(found.z),
                number(found.spacing),
                "m" if in_degrees else unit_of(self.crs),
            )
        )
        # A feature with no line keeps one row, so that it is counted among those left out.
        empty = np.setdiff1d(self.features, owners)
        features = np.r_[np.array(owners)[found.line], empty]
        order = np.argsort(features, kind="stable")
        self.features = features[order]
        return np.vstack([np.c_[found.xy / scale, found.z], np.repeat(NOWHERE, len(empty), axis=0)])[order]

    def _not_points(self) -> InputError:
        return InputError(
            tr(
                "{} is not a point layer. Make one first, with “Create points layer from table”, “Extract "
                "vertices” or “Centroids”.",
                self.name,
            )
        )


def usual_field(table: PointTable, usual: Sequence[str]) -> str:
    """The field with the first of these names that the table has, or ''."""
    every = table.source.fields.names()
    place = names.find(every, usual)
    return "" if place is None else every[place]


def texts_in(table: PointTable, field: str) -> list[str]:
    """Empty ones with no `field`."""
    return list(map(as_text, table.column(field))) if field else [""] * len(table)


def as_text(value: object) -> str:
    """A number held as 12.0 is 12."""
    if isinstance(value, str):
        return value.strip()
    if is_null(value) or value != value:
        return ""
    return f"{value:.0f}" if isinstance(value, float) and value.is_integer() else str(value)


def _vertices(geometry: QgsGeometry) -> np.ndarray:
    return np.array([(point.x(), point.y(), point.z()) for point in geometry.vertices()])
