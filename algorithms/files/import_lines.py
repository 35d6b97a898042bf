"""stratakrig:importlines"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import Enum
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsPolygon, QgsProcessing

from ...core import InputError
from ...core.formats.lines.polyline import Polyline
from ...core.formats.lines.reader import parse_lines
from ...core.runtime.language import tr
from ...core.runtime.wording import listed
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..outputs.table_output import unique_names, write_shapes
from .parameters import check_degrees, crs_parameter, read_crs, text_parameters
from .workbooks import content_of


class Shape(Enum):
    RECOGNISE = "Polygons if all are closed, and else lines"
    LINES = "All as lines"
    POLYGONS = "All as polygons, closing the open ones"
    ONLY_CLOSED = "Only the closed ones, as polygons"
    ONLY_OPEN = "Only the open ones, as lines"


class ImportLinesAlgorithm(Algorithm):
    ID = "importlines"
    TITLE = "Import faults or outlines"
    GROUP = Group.FILES
    HELP = (
        "Reads fault polygons, fault traces, outlines and contours: rows of x y z parted by 999, by headings, or by a "
        "column of names or numbers, and the lines of ZMAP+, CPS-3, Petrel, Charisma, GOCAD, Surfer (BLN) and GMT. "
        "Names and z are kept.\n"
        "If every line ends where it starts, the result is polygons. Otherwise it is lines, since a layer holds one "
        "kind; you can also import the closed and the open ones separately. QGIS opens shapefiles and DXF by itself."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.file("INPUT", "File", "The format is detected from the file's content, whatever its name.")
        yield crs_parameter()
        yield define.choice(
            "GEOMETRY", "Import as", "A line is closed if it ends where it starts.", [one.value for one in Shape]
        )
        yield from define.advanced(
            define.text(
                "LINE_COLUMN",
                "Column that tells the lines apart",
                "A name, or a number from 1. By default, it is found by its name or its values.",
            ),
            *text_parameters(),
        )
        yield define.table_output(
            "OUTPUT",
            "Lines or polygons",
            "Each has its name, and the columns that do not change along it.",
            QgsProcessing.SourceType.TypeVectorAnyGeometry,
        )

    def execute(self, run: Run) -> None:
        path = run.input_file("INPUT")
        content, options = content_of(run, path)
        lines, as_polygons = _chosen(
            run, parse_lines(content, options, run.text("LINE_COLUMN"), run.progress.part(0, 0.7))
        )
        crs = read_crs(run)
        check_degrees(run, np.vstack([line.vertices[:, :2] for line in lines]), crs)
        if as_polygons:
            shapes = [_polygon(run, line) for line in lines]
            crossed = [line.name for line, shape in zip(lines, shapes) if not shape.isGeosValid()]
            run.note(tr("Polygons read: {:,}.", len(lines)))
            if crossed:
                names = listed(crossed, len(crossed))
                run.note(tr("These polygons cross or touch themselves, and are kept as drawn: {}.", names))
        else:
            lines = [replace(line, vertices=one) for line in lines for one in (line.vertices, *line.holes)]
            shapes = [QgsGeometry(_string(run, line.vertices)) for line in lines]
            run.note(tr("Lines read: {:,}.", len(lines)))
        own = list(lines[0].attributes)
        columns: dict[str, Any] = {"name": [line.name for line in lines]}
        for title, name in zip(unique_names(run, own, ("fid", "geom", "name")), own):
            cells = [line.attributes[name] for line in lines]
            columns[title] = np.array(cells) if isinstance(cells[0], float) else cells
        write_shapes(run, "OUTPUT", columns, shapes, crs, title=path.stem)


def _chosen(run: Run, lines: list[Polyline]) -> tuple[list[Polyline], bool]:
    """The lines to write, and whether as polygons."""
    shape, is_closed = run.choice("GEOMETRY", list(Shape)), [line.is_closed for line in lines]
    closed = [line for line, own in zip(lines, is_closed) if own]
    opened = [line for line, own in zip(lines, is_closed) if not own]
    if shape is Shape.RECOGNISE:
        # A ring whose first vertex is not repeated has ends no further apart than its other vertices.
        nearly = [line for line in opened if len(line.vertices) > 3 and line.gap <= line.steps.max() and line.has_area]
        if closed and opened:
            run.warn(
                tr(
                    "The file has both closed and open lines, so all are imported as lines. For polygons, set {}. "
                    "The open ones are: {}.",
                    run.label("GEOMETRY"),
                    _names(opened),
                )
            )
        elif nearly:
            run.warn(
                tr("These lines nearly close: {}. If they are polygons, set {}.", _names(nearly), run.label("GEOMETRY"))
            )
        return lines, not opened
    if shape is Shape.LINES:
        return lines, False
    if shape is Shape.POLYGONS:
        kept, left = [line for line in lines if line.has_area], [line for line in lines if not line.has_area]
        shut = [line for line in opened if line.has_area]
        if shut:
            run.warn(tr("Closed with a straight side from the last vertex to the first: {}.", _names(shut)))
        if left:
            run.warn(tr("These lines enclose no area, and are left out: {}.", _names(left)))
    else:
        kept, left = (closed, opened) if shape is Shape.ONLY_CLOSED else (opened, closed)
        if left:
            run.note(tr("Left out, as chosen: {}.", _names(left)))
    if not kept:
        raise InputError(tr("No line of the file is of the kind chosen. Change {}.", run.label("GEOMETRY")))
    return kept, shape is not Shape.ONLY_OPEN


def _names(lines: Sequence[Polyline]) -> str:
    return listed((line.name for line in lines), len(lines))


def _string(run: Run, vertices: np.ndarray) -> QgsLineString:
    run.progress.check()
    return QgsLineString(*vertices.T.tolist())


def _polygon(run: Run, line: Polyline) -> QgsGeometry:
    polygon = QgsPolygon()
    polygon.setExteriorRing(_string(run, line.ring()))
    for hole in line.holes:
        polygon.addInteriorRing(_string(run, hole))
    return QgsGeometry(polygon)
