"""The declustering parameters that several algorithms share."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core import InputError
from ...core.runtime.language import tr
from ...core.runtime.wording import listed
from ...core.statistics.declustering import Aim, CellDeclustering, decluster_by_cells, decluster_by_polygons
from ..framework import define
from ..framework.run import Run
from ..inputs.points import PointTable
from ..inputs.polygons import read_geometries
from ..inputs.values import read_values
from ..inputs.wells import Wells

METHODS = {
    tr("Cells: size chosen automatically"): Aim.AUTOMATIC,
    tr("Cells: the size that gives the lowest mean"): Aim.LOWEST,
    tr("Cells: the size that gives the highest mean"): Aim.HIGHEST,
    tr("Polygons of influence"): "polygons",
    "None": None,
}


def parameters() -> Iterable[define.Definition]:
    help = tr(
        "The automatic size is the one that gives the lowest mean if the wells are clustered on high values, and the "
        "highest mean if they are clustered on low values."
    )
    yield define.choice("DECLUSTERING", "Declustering", help, list(METHODS))
    yield define.number(
        "DECLUSTERING_SIZE", "Declustering cell size", "In the units of the CRS. By default, many sizes are tried."
    )
    yield define.features(
        "BOUNDARY",
        "Boundary",
        "Where the polygons of influence end. By default, the mask, or else a rectangle around the wells.",
        define.POLYGONS,
    )


def weight_parameter() -> define.Definition:
    return define.field("WEIGHT_FIELD", "Weights", "A field of declustering weights.")


def is_chosen(run: Run) -> bool:
    """Whether the user asked for something other than the default."""
    return bool(run.value("DECLUSTERING")) or run.has("DECLUSTERING_SIZE") or run.has("WEIGHT_FIELD")


def read(run: Run, wells: Wells) -> tuple[np.ndarray, CellDeclustering | None]:
    """A weight for each of the wells' samples, and the scan if there was one."""
    method, progress = run.choice("DECLUSTERING", list(METHODS.values())), run.progress.part(0.02, 0.05)
    if run.has("WEIGHT_FIELD") or method is None:
        return from_field(run, wells), None
    if isinstance(method, Aim):
        scan = decluster_by_cells(
            wells.samples, run.number("DECLUSTERING_SIZE"), method, unit=wells.crs.unit, progress=progress
        )
        return scan.weights, scan
    return decluster_by_polygons(wells.samples, _rings(run, wells), progress=progress), None


def from_field(run: Run, wells: Wells) -> np.ndarray:
    if not run.has("WEIGHT_FIELD"):
        return np.ones(len(wells.samples))
    return checked_weights(run, wells.table, wells.samples.rows)[wells.samples.rows]


def checked_weights(run: Run, table: PointTable, rows: np.ndarray) -> np.ndarray:
    """Every row's weight. These `rows` must have one."""
    field = run.text("WEIGHT_FIELD")
    weights = read_values(run, table, field, codes=False)[0]
    if not (weights[rows] >= 0).all() or not weights[rows].any():
        lacking = rows[~(weights[rows] > 0)]
        raise InputError(
            tr(
                "“{}” has no positive weight for {}. Give each sample one.",
                field,
                listed(map(table.label, lacking), len(lacking)),
            )
        )
    return weights


def _rings(run: Run, wells: Wells) -> list[np.ndarray] | None:
    parameter = next((name for name in ("BOUNDARY", "MASK") if run.has(name)), None)
    if parameter is None:
        return None
    found = read_geometries(run, parameter, wells.crs.crs, wells.crs, (QgsWkbTypes.GeometryType.PolygonGeometry,))
    parts = QgsGeometry.unaryUnion([shape.makeValid() for shape, _ in found]).asGeometryCollection()
    polygons = [part.forceRHR().asPolygon() for part in parts if part.area() > 0]
    # QGIS's right-hand rule runs clockwise.
    return [np.array([(point.x(), point.y()) for point in ring])[::-1] for polygon in polygons for ring in polygon]
