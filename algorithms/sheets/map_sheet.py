"""stratakrig:mapsheet"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsProcessingOutputNumber

from ...core import InputError
from ...core.layers.contours import Contour, is_index
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import crs as crs_input
from ..inputs import faults
from ..options import quantity
from ..outputs.display import symbols
from ..outputs.table_output import write_shapes
from ..outputs.written import ADDITION
from . import printing, project_layers
from .paper import PAPERS
from .reading import read_sheet
from .sheet import Sheet

MOST_PIXELS = 150e6


class MapSheetAlgorithm(Algorithm):
    ID = "mapsheet"
    TITLE = "Map sheet for printing"
    GROUP = Group.ESTIMATION
    HELP = (
        "Makes a finished map as a PDF or a PNG: colours, labelled contours that stop at the faults, wells with their "
        "names and values, the contact, a legend, a scale bar, a north arrow, a grid and a title block. Only the map "
        "is needed.\n"
        "The sheet is also added to the project, under Project ▸ Layouts, where you can edit it and print it again."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.raster("INPUT", "Map", "Depth, time, thickness or any other value.", optional=False)
        yield define.band(
            "BAND", "Band of the map", "For a raster of several surfaces. By default, the first.", "INPUT"
        )
        help = tr("Points. From a table with a row for each pick, those of the map's surface are posted.")
        yield define.features("WELLS", "Wells", help, define.POINTS)
        help = tr("By default, the field that the map was made from, or else the map's own value at each well.")
        yield define.field("FIELD", "Value to post at the wells", help, "WELLS")
        yield faults.parameter(tr("Traces, or fault polygons. The contours stop at them."))
        yield define.number("CONTACT", "Contact", "A level to draw as a dashed line, in the map's unit and sign.")
        yield define.number("INTERVAL", "Contour interval", "By default, a round one that suits the map.")
        yield define.extent(
            "EXTENT",
            "Extent",
            "The ground to show. It is widened to fill the paper at a round scale. By default, the whole map, or the "
            "field and its wells if a contact or outlines show that the field is much smaller.",
        )
        yield define.text("TITLE", "Title", "By default, the name of the surface or of the layer.")
        yield define.text("SUBTITLE", "Text under the title", "Such as the field, the company and the author.")
        yield define.choice("PAPER", "Paper size", "It is turned to suit the map's shape.", list(PAPERS))
        help = tr("Lines or polygons to draw over the map, such as a licence, a trap or the outline of a pool.")
        yield from define.advanced(
            define.features("OUTLINES", "Outlines", help, define.LINES, define.POLYGONS),
            define.field("NAME_FIELD", "Well name", "By default, a field such as “well” is used.", "WELLS"),
            define.choice(
                "VALUE_KIND", "The value is", "It sets the colours and the legend.", list(quantity.QUANTITIES)
            ),
            define.text(
                "VALUE_UNIT", "Unit of the value", "Such as m or ft. By default, the one stored in the raster."
            ),
            define.integer("DPI", "Resolution", "In dots per inch.", 200, minValue=50, maxValue=1200),
            define.boolean("KEEP_LAYOUT", "Add the layout to the project", "With its own copy of each layer.", True),
            crs_input.parameter(),
        )
        yield define.file_output("OUTPUT", "Map sheet", "A PDF or a PNG.", "PDF files (*.pdf);;PNG files (*.png)")
        help = tr(
            "Lines with their value in the field “level”. The heavier ones, every fourth or fifth, have is_index = 1."
        )
        yield define.table_output("OUTPUT_CONTOURS", "Contours", help, define.LINES, by_default=False)
        yield QgsProcessingOutputNumber("INTERVAL_USED", tr("Contour interval used"))

    def check(self, run: Run) -> None:
        check_printout(run, "INTERVAL")

    def execute(self, run: Run) -> None:
        sheet = read_sheet(run)
        run.results["INTERVAL_USED"] = sheet.interval
        _write_contours(run, sheet)
        run.progress.update(0.5)
        path = run.stage("OUTPUT")
        if path is not None:
            printing.export(sheet, path, run.value("DPI"), run.progress)
        if run.flag("KEEP_LAYOUT"):
            run.appearances[ADDITION] = sheet.title, partial(project_layers.add_to_project, sheet)


def check_printout(run: Run, positive: str) -> None:
    """The file, the resolution, and a parameter that must be `positive`."""
    if run.has("OUTPUT") and not run.value("OUTPUT").uri.lower().endswith((".pdf", ".png")):
        raise InputError(tr("Give {} a file name that ends in .pdf or .png.", run.label("OUTPUT")))
    if run.has(positive) and run.value(positive) <= 0:
        raise InputError(tr("{} must be above 0. Correct it, or leave it empty.", run.label(positive)))
    finest = 25.4 * math.sqrt(MOST_PIXELS / math.prod(run.choice("PAPER", list(PAPERS.values()))))
    if run.value("DPI") > finest:
        raise InputError(tr("On this paper, {} can be at most {:.0f}.", run.label("DPI"), math.floor(finest)))


def _write_contours(run: Run, sheet: Sheet) -> None:
    if not run.has("OUTPUT_CONTOURS"):
        return
    levels = [one.level for one in sheet.contours]
    columns = {
        "level": np.array(levels, dtype=float),
        "is_index": np.array([is_index(level, sheet.interval or 1) for level in levels], dtype=int),
    }
    # With no row, the one shape only gives the layer its type.
    lines = sheet.contours or [Contour(0, np.eye(2))]
    shapes = [QgsGeometry(QgsLineString(*one.line.T.tolist())) for one in lines]
    title = tr("{}, contours", sheet.title)
    write_shapes(run, "OUTPUT_CONTOURS", columns, shapes, sheet.crs, title=title, style=symbols.ContourStyle())
