"""Tables, and layers of points, lines or polygons."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import (
    Qgis,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from ...core import InputError
from ...core.runtime.language import tr
from ..framework.run import Run
from ..inputs.crs import Crs
from ..inputs.points import PointTable
from .styles import Style
from .table_sinks import NewTable, Row, write

Columns = Mapping[str, Any]
# A GeoPackage holds 2,000 fields.
MOST_FIELDS, MOST_CELLS = 1900, 50_000_000


def write_table(
    run: Run,
    parameter: str,
    columns: Columns,
    xy: np.ndarray | None = None,
    crs: Crs | None = None,
    *,
    title: str,
    style: Style | None = None,
) -> None:
    """Columns of equal length, as a table or, with `xy`, as points, if the output is asked for. NaN becomes NULL."""
    if not run.has(parameter):
        return
    points = itertools.repeat(None) if xy is None else map(_point, *xy.T.tolist())
    kind = QgsWkbTypes.Type.NoGeometry if xy is None else QgsWkbTypes.Type.Point
    _write_columns(run, parameter, columns, points, kind, crs or Crs())
    run.appearances[parameter] = title, style


def write_shapes(
    run: Run,
    parameter: str,
    columns: Columns,
    shapes: Sequence[QgsGeometry],
    crs: Crs,
    *,
    title: str,
    style: Style | None = None,
) -> None:
    """One or more geometries of one type, with a row of the columns each, if the output is asked for."""
    if run.has(parameter):
        _write_columns(run, parameter, columns, shapes, shapes[0].wkbType(), crs)
        run.appearances[parameter] = title, style


def _write_columns(run: Run, parameter: str, columns: Columns, shapes: Iterable[Any], kind: Any, crs: Crs) -> None:
    rows = map(list, zip(*(_cells(run, column) for column in columns.values())))
    _write(run, parameter, [_field(name, column) for name, column in columns.items()], kind, crs, zip(shapes, rows))


def _point(x: float, y: float) -> QgsGeometry | None:
    return QgsGeometry.fromPointXY(QgsPointXY(x, y)) if math.isfinite(x + y) else None


def write_points(
    run: Run,
    parameter: str,
    table: PointTable,
    rows: np.ndarray,
    columns: Columns,
    *,
    title: str,
    style: Style | None = None,
) -> None:
    """These `rows` of a layer, in its order and its CRS, with its own fields and then `columns`."""
    if not run.has(parameter):
        return
    values = [_cells(run, column) for column in columns.values()]
    source, position = table.source, dict(zip(rows.tolist(), range(len(rows))))
    kind = QgsWkbTypes.Type.Point if table.from_lines else QgsWkbTypes.singleType(source.wkb_type)

    def points() -> Iterator[QgsGeometry | None]:
        if table.from_lines:
            yield from map(_point, *table.own_xy.T.tolist())
        for geometry in () if table.from_lines else source.geometries(run.progress):
            yield from [None] if geometry.isEmpty() else geometry.asGeometryCollection()

    def records() -> Iterator[Row]:
        for row, (point, feature) in enumerate(zip(points(), table.features.tolist())):
            if row in position:
                own = [column[feature] for column in source.columns]
                yield point, own + [column[position[row]] for column in values]

    # A GeoPackage takes a field called fid for its key: it would refuse repeats, and reorder the rows.
    is_key = "fid" in source.fields.names() and source.column("fid") == sorted(source.ids) == source.ids
    fields = _renamed(run, source.fields, [*columns, *([] if is_key and len(table) == len(source.ids) else ["fid"])])
    fields += [_field(name, column) for name, column in columns.items()]
    _write(run, parameter, fields, kind, source.crs, records())
    run.appearances[parameter] = title, style


def a_field_each(
    run: Run, output: str, first: Mapping[str, Any], groups: Sequence[str], values: Mapping[str, np.ndarray]
) -> dict[str, Any]:
    """After the `first` columns, one for each group and value, which is empty in the other groups' rows."""
    if not run.has(output):
        return {}
    pairs = [(group, name) for group in sorted(set(groups)) for name in values]
    if len(pairs) > MOST_FIELDS or len(pairs) * len(groups) > MOST_CELLS:
        raise InputError(
            tr("{} would have {:,} fields, which is too many. Choose fewer, or skip it.", run.label(output), len(pairs))
        )
    wished = [f"{group} {name}".strip().replace(";", ",") for group, name in pairs]
    own, names = np.array(groups), unique_names(run, wished, [*first, "fid", "geom"])
    return {**first, **{at: np.where(own == group, values[name], np.nan) for at, (group, name) in zip(names, pairs)}}


def unique_names(run: Run, names: Sequence[str], reserved: Sequence[str]) -> list[str]:
    """Field names that differ from the reserved ones and from each other, in any letter case."""
    taken, wished = {name.lower() for name in reserved}, {name.lower() for name in names}
    unique = []
    for name in names:
        numbered = (f"{name}_{n}" for n in itertools.count(1))
        free = name if name.lower() not in taken else next(one for one in numbered if one.lower() not in taken | wished)
        if free != name:
            run.note(tr("“{}” is called “{}” in the output.", name, free))
        taken.add(free.lower())
        unique.append(free)
    return unique


def _renamed(run: Run, fields: QgsFields, reserved: Sequence[str]) -> list[QgsField]:
    copies = [QgsField(field) for field in fields]
    for field, name in zip(copies, unique_names(run, fields.names(), reserved)):
        field.setName(name)
    return copies


def _field(name: str, column: Any) -> QgsField:
    kind = column.dtype.kind if isinstance(column, np.ndarray) else "text"
    if Qgis.QGIS_VERSION_INT >= 33800:
        return QgsField(
            name, {"f": QMetaType.Type.Double, "i": QMetaType.Type.LongLong}.get(kind, QMetaType.Type.QString)
        )
    return QgsField(name, {"f": QVariant.Double, "i": QVariant.LongLong}.get(kind, QVariant.String))


def _cells(run: Run, column: Any) -> list[Any]:
    run.progress.check()
    values = column.tolist() if isinstance(column, np.ndarray) else column
    return [None if isinstance(value, float) and not math.isfinite(value) else value for value in values]


def _write(run: Run, parameter: str, columns: list[QgsField], kind: Any, crs: Crs, rows: Iterable[Row]) -> None:
    fields = QgsFields()
    for field in columns:
        fields.append(field)
    write(run, parameter, NewTable(fields, kind, crs, rows))
