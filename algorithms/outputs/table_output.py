"""Tables and point layers."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    Qgis,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QMetaType, QVariant

from ...core import InputError
from ...core.runtime.language import tr
from ..framework.gdal_errors import gdal_errors
from ..framework.run import Run
from ..inputs.crs import Crs
from ..inputs.points import PointTable, features_of
from .styles import Style, present

Columns = Mapping[str, Any]
Row = tuple[Any, list[Any]]
FORMULA = re.compile(r"\s*[=@]|\s*[+-](?![\d.,]*([eE][+-]?\d+)?\s*$)")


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
    values = [_cells(run, column) for column in columns.values()]
    points = [None] * len(values[0]) if xy is None else map(_point, *xy.T.tolist())
    kind = QgsWkbTypes.Type.NoGeometry if xy is None else QgsWkbTypes.Type.Point
    fields = [_field(name, column) for name, column in columns.items()]
    _write(run, parameter, fields, kind, crs or Crs(), zip(points, map(list, zip(*values))))
    present(run, parameter, title, style)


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
    position = dict(zip(rows.tolist(), range(len(rows))))
    run.progress.check()
    first_row = dict(zip(table.ids[::-1].tolist(), range(len(table) - 1, -1, -1)))

    def records() -> Iterator[Row]:
        for feature in features_of(run, table.source, None):
            geometry = feature.geometry()
            parts = [None] if geometry.isEmpty() else geometry.asGeometryCollection()
            for row, part in enumerate(parts, first_row.get(feature.id(), len(table))):
                if row in position:
                    yield part, feature.attributes() + [column[position[row]] for column in values]

    # A GeoPackage takes a field called fid for its key: it would refuse repeats, and reorder the rows.
    is_key = "fid" in table.source.fields().names() and (np.diff(table.ids) > 0).all() and _is_own_key(run, table)
    fields = _renamed(run, table.source.fields(), [*columns, *([] if is_key else ["fid"])])
    fields += [_field(name, column) for name, column in columns.items()]
    _write(run, parameter, fields, QgsWkbTypes.singleType(table.source.wkbType()), table.source.sourceCrs(), records())
    present(run, parameter, title, style)


def _is_own_key(run: Run, table: PointTable) -> bool:
    index = table.source.fields().lookupField("fid")
    return all(feature.attribute(index) == feature.id() for feature in features_of(run, table.source, [index]))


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
    destination = str(run.raw(parameter))
    # Temporary layers and database tables, such as memory: and ogr:dbname=, are QGIS's to create.
    is_file = Path(destination).suffix and not re.match(r"\w\w+:", destination) and "|" not in destination
    path = run.stage(parameter, "OutputLayer") if is_file else None
    with gdal_errors():
        if path is None:
            sink, run.results[parameter] = run.value("Sink", parameter, fields, kind, crs)
        else:
            sink = _file_writer(run, path, fields, kind, crs)
        is_csv = destination.lower().endswith(".csv")
        for geometry, values in rows:
            run.progress.check()
            feature = QgsFeature(fields)
            if geometry is not None:
                feature.setGeometry(geometry)
            feature.setAttributes([_as_text(run, value) for value in values] if is_csv else values)
            if not sink.addFeature(feature):
                raise OSError(f"{run.label(parameter)}: {sink.lastError()}")
        sink.flushBuffer()
        del sink


def _file_writer(run: Run, path: Path, fields: QgsFields, kind: Any, crs: Crs) -> QgsVectorFileWriter:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = QgsVectorFileWriter.driverForExtension(path.suffix), "UTF-8"
    if not options.driverName:
        raise InputError(tr("QGIS writes no table format called {}. Use .gpkg, .csv or .xlsx.", path.suffix))
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    if options.driverName == "GPKG":
        # Building the index of a large layer takes seconds, and cannot be cancelled.
        options.layerOptions = ["SPATIAL_INDEX=NO"]
    writer = QgsVectorFileWriter.create(str(path), fields, kind, crs, run.context.transformContext(), options)
    if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
        raise OSError(writer.errorMessage())
    return writer


def _as_text(run: Run, value: Any) -> Any:
    if not (isinstance(value, str) and FORMULA.match(value)):
        return value
    run.note(tr("In the CSV file, text that a spreadsheet would run as a formula starts with an apostrophe."))
    return f"'{value}"
