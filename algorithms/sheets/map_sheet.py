"""stratakrig:mapsheet"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsProcessingOutputNumber, QgsWkbTypes

from ...core import Grid, InputError, Raster
from ...core.data.grid import Extent, round_up
from ...core.data.quantities import Quantity, length_unit_named
from ...core.layers.contours import MOST_LEVELS, MOST_VERTICES, Contour, is_index, round_interval, vertices_needed
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.contents import Content, Role
from ..framework.run import Run
from ..inputs import crs as crs_input
from ..inputs import faults
from ..inputs.map_area import raster_area
from ..inputs.polygons import read_geometries
from ..inputs.rasters.raster_input import open_dataset, read_raster
from ..options import quantity
from ..outputs import contours
from ..outputs.display import legends, symbols, window_thread
from ..outputs.loading import ADDITION
from ..outputs.styles import Ramp, RasterStyle
from ..outputs.table_output import write_shapes
from . import printing
from .posting import posted_wells
from .sheet import PAPERS, Sheet

LONGEST_SIDE, MOST_PIXELS, LEGEND_STEPS = 2500, 150e6, 13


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
        help = tr("Lines with their level. Every fourth or fifth has is_index = 1.")
        yield define.table_output("OUTPUT_CONTOURS", "Contours", help, define.LINES, by_default=False)
        yield QgsProcessingOutputNumber("INTERVAL_USED", tr("Contour interval used"))

    def check(self, run: Run) -> None:
        if run.has("OUTPUT") and not run.value("OUTPUT").uri.lower().endswith((".pdf", ".png")):
            raise InputError(tr("Give {} a file name that ends in .pdf or .png.", run.label("OUTPUT")))
        if run.has("INTERVAL") and run.value("INTERVAL") <= 0:
            raise InputError(tr("{} must be above 0. Correct it, or leave it empty.", run.label("INTERVAL")))
        finest = 25.4 * math.sqrt(MOST_PIXELS / math.prod(run.choice("PAPER", list(PAPERS.values()))))
        if run.value("DPI") > finest:
            raise InputError(tr("On this paper, {} can be at most {:.0f}.", run.label("DPI"), math.floor(finest)))

    def execute(self, run: Run) -> None:
        sheet = _read_sheet(run)
        run.results["INTERVAL_USED"] = sheet.interval
        _write_contours(run, sheet)
        run.progress.update(0.5)
        path = run.stage("OUTPUT")
        if path is not None:
            window_thread.and_wait(partial(printing.export, sheet, path, run.value("DPI")), run.progress)
        if run.flag("KEEP_LAYOUT"):
            run.appearances[ADDITION] = sheet.title, partial(printing.add_to_project, sheet)


def _read_sheet(run: Run) -> Sheet:
    (layer,) = run.rasters("INPUT")
    crs, area = raster_area(run, layer)
    whole = read_raster(run, layer, crs, run.integer("BAND"))
    content, band_name = _content(run)
    raster = _thinned(run, whole)
    cells, extent = np.asarray(raster.cells), _extent(raster, layer.name)
    low, high, interval = float(np.nanmin(cells)), float(np.nanmax(cells)), run.number("INTERVAL")
    name = f"{layer.name} {band_name}"
    ramp = Ramp.UNCERTAINTY if content.role is Role.UNCERTAINTY else legends.ramp_for(content, name, low, high)
    if interval is not None and (high - low) / interval > MOST_LEVELS:
        raise InputError(
            tr(
                "The map runs from {:.6g} to {:.6g}, which is over {} contours. Give a wider {}, or leave it empty.",
                low,
                high,
                MOST_LEVELS,
                run.label("INTERVAL"),
            )
        )
    if interval is not None and vertices_needed(cells, interval) > MOST_VERTICES:
        raise InputError(
            tr("The map is too rough for so many contours. Give a wider {}, or leave it empty.", run.label("INTERVAL"))
        )
    interval = interval or round_interval(cells, ramp.levels)

    faults.read_faults(run, crs, Grid.covering(extent))
    trace = partial(
        contours.trace, raster, traces=run.fault_lines, gaps=run.fault_gaps_on_map, progress=run.progress.quiet()
    )
    lines = trace(contours.levels_of(cells, interval)) if interval else []
    if not lines:
        run.warn(tr("The map runs from {:.6g} to {:.6g}, and has no contour.", low, high))
    level = _contact(run, low, high)
    contact = trace([level]) if level is not None and low < level < high else []
    if level is not None and not contact:
        run.warn(
            tr(
                "The contact at {:g} is not drawn: the map runs from {:.6g} to {:.6g}. Check its sign and its unit.",
                level,
                low,
                high,
            )
        )

    is_spread = content.role is Role.UNCERTAINTY
    is_named = content.quantity is not None and content.quantity.is_surface and not legends.is_generic(content.layer)
    title = content.layer if is_named else legends.named(run, layer.name)
    if open_dataset(run, layer).RasterCount > 1 and band_name and not is_named:
        title = f"{band_name} – {title}"
    if content.realisation:
        title = tr("{}, realisation {}", content.layer or title, content.realisation)
    drawn, outlines = (_shapes(run, crs, parameter) for parameter in ("FAULTS", "OUTLINES"))
    return Sheet(
        title=run.text("TITLE").strip() or title,
        subtitle=run.text("SUBTITLE").strip(),
        source=legends.named(run, layer.name),
        paper=run.choice("PAPER", list(PAPERS)),
        crs=crs.crs,
        extent=extent,
        raster=replace(raster, projection=None),
        raster_crs=area.crs,
        style=RasterStyle(ramp, low, high, _legend_step(high - low, interval) if high > low else None),
        legend=legends.legend_title(content, band_name if is_spread else content.layer or band_name or layer.name),
        remark=tr("Negative depths are above the datum.") * (content.quantity is Quantity.DEPTH and low < 0),
        unit=content.unit,
        interval=interval,
        contours=lines,
        contact=contact,
        wells=posted_wells(run, crs, whole, content, extent, interval or abs(high) / 100 or 1.0),
        faults=[bytes(one.asWkb()) for one in drawn],
        faults_are_gaps=symbols.are_gaps(drawn),
        outlines=[bytes(one.asWkb()) for one in outlines],
        outlines_name=run.vector("OUTLINES").name if outlines else "",
    )


def _contact(run: Run, low: float, high: float) -> float | None:
    """Its sign is turned if it lies far from the map and its opposite does not, as for the volumes."""
    level = run.number("CONTACT")
    if level is None:
        return None
    away, opposite = (max(low - one, one - high, 0.0) for one in (level, -level))
    if 4 * opposite < away > high - low:
        run.warn(tr("{} has the opposite sign to the map, and is taken as {:g}.", run.label("CONTACT"), -level))
        return -level
    return level


def _legend_step(span: float, interval: float | None) -> float:
    """A whole number of contour intervals, or a whole part of one, and round if it can be."""
    least = span / LEGEND_STEPS
    step = round_up(least)
    if interval is None:
        return step
    while step <= 2.5 * least:
        ratio = max(step / interval, interval / step)
        if math.isclose(ratio, round(ratio)):
            return step
        step = round_up(1.01 * step)
    return interval * math.ceil(least / interval) if least > interval else interval / math.floor(interval / least)


def _content(run: Run) -> tuple[Content, str]:
    """What the band holds, and its name."""
    dataset, number = open_dataset(run, run.rasters("INPUT")[0]), run.integer("BAND") or 1
    content, typed = Content.read(dataset, number), run.text("VALUE_UNIT").strip()
    kind = run.choice("VALUE_KIND", list(quantity.QUANTITIES.values())) or content.quantity
    unit = length_unit_named(f"in {typed}") or typed or content.unit or dataset.GetRasterBand(number).GetUnitType()
    return replace(content, quantity=kind, unit=unit or ""), dataset.GetRasterBand(number).GetDescription()


def _thinned(run: Run, raster: Raster) -> Raster:
    stride = math.ceil(max(raster.cells.shape) / LONGEST_SIDE)
    if stride > 1:
        run.note(tr("The map is finer than paper can show, so one row and one column in {} are used.", stride))
    geotransform = contours.thinned_geotransform(raster.geotransform, stride)
    return replace(raster, cells=raster.thinned(stride), geotransform=geotransform)


def _extent(raster: Raster, name: str) -> Extent:
    """Of the cells that have values, in the run's CRS."""
    known = np.isfinite(np.asarray(raster.cells))
    rows = np.flatnonzero(known.any(axis=1))
    if not len(rows):
        raise InputError(tr("{} has no cell with a value. Choose another map or band.", name))
    first, last = known[rows].argmax(axis=1) - 0.5, known.shape[1] - known[rows, ::-1].argmax(axis=1) - 0.5
    xy = np.vstack([raster.cell_centres(rows + half, column) for half in (-0.5, 0.5) for column in (first, last)])
    (west, south), (east, north) = np.nanmin(xy, axis=0).tolist(), np.nanmax(xy, axis=0).tolist()
    return west, south, east, north


def _shapes(run: Run, crs: crs_input.RunCrs, parameter: str) -> list[QgsGeometry]:
    """As they were drawn, but flat, and all with several parts."""
    if not run.has(parameter):
        return []
    shapes = [shape for shape, _ in read_geometries(run, parameter, crs.crs, crs, faults.KINDS)]
    is_mixed = len({shape.type() for shape in shapes}) > 1
    for place, shape in enumerate(shapes):
        if is_mixed and shape.type() == QgsWkbTypes.GeometryType.PolygonGeometry:
            shapes[place] = QgsGeometry(shape.constGet().boundary())
        shapes[place].get().dropZValue()
        shapes[place].get().dropMValue()
        shapes[place].convertToMultiType()
    return shapes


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
