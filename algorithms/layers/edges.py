"""Lines and polygons at which a layer has zero thickness."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle, QgsWkbTypes

from ...core import InputError, Samples
from ...core.data.tiling import Mask
from ...core.runtime.language import tr
from ..framework import define
from ..framework.run import Run
from ..framework.snapshots import is_null
from ..inputs.crs import RunCrs
from ..inputs.map_area import MapArea
from ..inputs.polygons import PolygonMask, read_geometries

POINTS_AN_EDGE = 200
KINDS = QgsWkbTypes.GeometryType


def parameters() -> Iterable[define.Definition]:
    help = tr(
        "Lines or polygons where a layer pinches out. A line sets the thickness to zero along it only; a polygon sets "
        "a whole area to zero."
    )
    return define.advanced(
        define.features("ZERO_EDGES", "Zero-thickness edges", help, define.LINES, define.POLYGONS),
        define.field(
            "ZERO_FIELD",
            "Layer of each edge",
            "A field that names the layer that each edge belongs to. An edge with no name applies to every layer.",
            "ZERO_EDGES",
        ),
        define.choice(
            "ZERO_SIDE",
            "Layer is zero",
            "Only for edges that are polygons.",
            ["Inside the polygons", "Outside the polygons"],
        ),
    )


class Edges:
    """By layer index, with the total last: `points` of zero thickness, and `absent` cells."""

    def __init__(self, run: Run, layers: Sequence[str], wells: Sequence[Samples], area: MapArea, crs: RunCrs) -> None:
        self.points: dict[int, np.ndarray] = {}
        self.absent: dict[int, Mask] = {}
        if not run.has("ZERO_EDGES"):
            return
        field, names = run.text("ZERO_FIELD"), [name.casefold() for name in layers]
        features = read_geometries(run, "ZERO_EDGES", area.crs, crs, (KINDS.LineGeometry, KINDS.PolygonGeometry), field)
        labels = ["" if is_null(label) else str(label).strip().casefold() for _, label in features]
        strangers = sorted(set(labels) - {"", *names})
        if strangers:
            raise InputError(
                tr(
                    "An edge names “{}”, which is not one of the layers. Use one of: {}.",
                    strangers[0],
                    ", ".join(layers),
                )
            )
        outside = run.choice("ZERO_SIDE", (False, True))
        drilled = []
        for index, name in enumerate([*names, ""]):
            shapes = [shape for (shape, _), label in zip(features, labels) if label in ("", name)]
            if not shapes:
                continue
            polygons = [shape for shape in shapes if shape.type() == KINDS.PolygonGeometry]
            lines = [shape for shape in shapes if shape.type() == KINDS.LineGeometry]
            if polygons:
                region = QgsGeometry.unaryUnion([shape.makeValid() for shape in polygons])
                lines.append(QgsGeometry(region.constGet().boundary() or QgsGeometry()))
                if name:
                    self.absent[index] = PolygonMask(polygons, area.grid, invert=outside)
                    drilled += _drilled_where_absent(layers[index], wells[index], region, outside, area)
            self.points[index] = area.cells.to_run(_along(lines, area))
        if drilled:
            text = tr(
                "A polygon sets a layer to zero where a well found it: {}. The map follows the polygon.",
                "; ".join(drilled),
            )
            run.warn(text)


def _along(lines: Sequence[QgsGeometry], area: MapArea) -> np.ndarray:
    """Evenly spaced over what lies in or near the map, and no closer than a cell."""
    box = QgsRectangle(*area.grid.extent)
    near = QgsGeometry.fromRect(box.buffered(0.1 * max(box.width(), box.height())))
    parts = [part for line in lines for part in line.intersection(near).asGeometryCollection() if part.length() > 0]
    spacing = max(sum(part.length() for part in parts) / POINTS_AN_EDGE, area.grid.cell_width)
    points = []
    for part in parts:
        count = max(round(part.length() / spacing), 1)
        points += [part.interpolate((step + 0.5) / count * part.length()).asPoint() for step in range(count)]
    return np.array([(point.x(), point.y()) for point in points]).reshape(-1, 2)


def _drilled_where_absent(name: str, wells: Samples, region: QgsGeometry, outside: bool, area: MapArea) -> list[str]:
    inside = np.array([region.contains(QgsPointXY(*xy)) for xy in area.to_map(wells.xy)])
    against = (inside != outside) & (wells.values > 0)
    return [tr("{} in {}", name, wells.named(against))] if against.any() else []
