"""Layers of lines or of polygons."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsGeometry

from ..framework.run import Run
from ..inputs.crs import Crs
from .styles import Style
from .table_output import Columns, _cells, _field, _write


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
        rows = map(list, zip(*(_cells(run, column) for column in columns.values())))
        fields = [_field(name, column) for name, column in columns.items()]
        _write(run, parameter, fields, shapes[0].wkbType(), crs, zip(shapes, rows))
        run.appearances[parameter] = title, style
