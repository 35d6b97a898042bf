"""From a run's layers to all that its sheet shows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core import Grid, InputError, Raster
from ...core.data.quantities import Quantity
from ...core.field.ensemble import CASES
from ...core.layers.contours import Contour
from ...core.layers.footprint import cropped, extent_of_values
from ...core.runtime.language import tr
from ..framework.contents import Content, Role
from ..framework.run import Run
from ..inputs import faults
from ..inputs.crs import RunCrs
from ..inputs.map_area import crs_without_wells
from ..inputs.polygons import read_geometries
from ..inputs.rasters.raster_input import open_dataset, read_band
from ..options import quantity
from ..outputs import contours
from ..outputs.display import legends, symbols
from ..outputs.styles import Ramp, RasterStyle
from . import framing, levels
from .posting import WellsToPost
from .sheet import Outlines, Sheet

LONGEST_SIDE = 2500


def read_sheet(run: Run) -> Sheet:
    (layer,) = run.rasters("INPUT")
    crs = crs_without_wells(run, [layer])
    whole, content = read_band(run, layer, crs, run.integer("BAND"))
    content = quantity.as_chosen(run, content)
    dataset = open_dataset(run, layer)
    band_name = dataset.GetRasterBand(run.integer("BAND") or 1).GetDescription()
    raster = _thinned(whole)
    cells = np.asarray(raster.cells)
    if not np.isfinite(cells).any():
        raise InputError(tr("{} has no cell with a value. Choose another map or band.", layer.name))
    is_spread, ends = content.role is Role.UNCERTAINTY, levels.limits(cells)
    ramp = Ramp.UNCERTAINTY if is_spread else legends.ramp_for(content, f"{layer.name} {band_name}", *ends)
    level, wells = levels.contact_level(run, *ends), WellsToPost(run, crs, content) if run.has("WELLS") else None
    drawn, outlines = (_shapes(run, crs, parameter) for parameter in ("FAULTS", "OUTLINES"))

    if run.has("EXTENT"):
        frame = framing.asked_frame(run, crs)
        part = cropped(whole, frame.extent)
        raster = raster if part is None else _thinned(part)
        if part is None or not np.isfinite(framing.cells_in(raster, frame)).any():
            raise InputError(tr("The map has no value inside {}. Check the extent and its CRS.", run.label("EXTENT")))
    else:
        part, xy = whole, np.empty((0, 2)) if wells is None else wells.xy
        frame = framing.default_frame(run, crs, raster, _above(cells, level, ramp), xy, outlines)
    if _stride(part) > 1:
        run.note(tr("The map is finer than paper can show, so one row and one column in {} are used.", _stride(part)))
    shown = framing.cells_in(raster, frame)
    (low, high), interval = levels.limits(shown), levels.contour_interval(run, np.asarray(raster.cells), shown, ramp)
    faults.read_faults(run, crs, Grid.covering(extent_of_values(raster)))
    return Sheet(
        title=run.text("TITLE").strip() or _title(run, content, band_name),
        subtitle=run.text("SUBTITLE").strip(),
        source=layer.name,
        crs=crs.crs,
        frame=frame,
        raster=replace(raster, projection=None),
        raster_crs=crs.of(layer.name, layer.crs),
        style=RasterStyle(ramp, low, high, levels.legend_step(high - low, interval) if high > low else None),
        legend=legends.legend_title(content, band_name if is_spread else content.layer or band_name or layer.name),
        remark=tr("Negative depths are above the datum.") * (content.quantity is Quantity.DEPTH and low < 0),
        unit=content.unit,
        interval=interval,
        contours=_contours(run, raster, interval),
        contact=_contact(run, raster, level),
        wells=None if wells is None else wells.posted(whole, frame.extent, interval or abs(high) / 100 or 1.0),
        faults=[bytes(one.asWkb()) for one in drawn],
        faults_are_gaps=symbols.are_gaps(drawn),
        outlines=_outlines(run, outlines) if outlines else (),
    )


def _title(run: Run, content: Content, band_name: str) -> str:
    (layer,) = run.rasters("INPUT")
    is_named = content.quantity is not None and content.quantity.is_surface and not legends.is_generic(content.layer)
    title = content.layer if is_named else layer.name
    if open_dataset(run, layer).RasterCount > 1 and band_name and not is_named:
        title = f"{band_name} – {title}"
    return tr("{}, realisation {}", content.layer or title, content.realisation) if content.realisation else title


def _stride(raster: Raster) -> int:
    return math.ceil(max(raster.cells.shape) / LONGEST_SIDE)


def _thinned(raster: Raster) -> Raster:
    geotransform = contours.thinned_geotransform(raster.geotransform, _stride(raster))
    return replace(raster, cells=raster.thinned(_stride(raster)), geotransform=geotransform)


def _above(cells: np.ndarray, contact: float | None, ramp: Ramp) -> np.ndarray:
    """On a map of anything but a structure, a level has no upper side."""
    if contact is None or not ramp.is_structure:
        return np.zeros(cells.shape, dtype=bool)
    return cells < contact if ramp is Ramp.DEPTH else cells > contact


def _contours(run: Run, raster: Raster, interval: float | None) -> list[Contour]:
    cells = np.asarray(raster.cells)
    lines = _traced(run, raster, contours.levels_of(cells, interval)) if interval else []
    if not lines:
        low, high = levels.limits(cells)
        run.warn(tr("The map runs from {:.6g} to {:.6g}, and has no contour.", low, high))
    return lines


def _contact(run: Run, raster: Raster, level: float | None) -> list[Contour]:
    low, high = levels.limits(np.asarray(raster.cells))
    lines = _traced(run, raster, [level]) if level is not None and low < level < high else []
    if level is not None and not lines:
        run.warn(
            tr(
                "The contact at {:g} is not drawn: the map runs from {:.6g} to {:.6g}. Check its sign and its unit.",
                level,
                low,
                high,
            )
        )
    return lines


def _traced(run: Run, raster: Raster, values: Sequence[float]) -> list[Contour]:
    return contours.trace(raster, values, run.fault_lines, run.fault_gaps_on_map, run.progress.quiet())


def _outlines(run: Run, shapes: list[QgsGeometry]) -> list[Outlines]:
    """Those of a pool, from “Volumes in place”, show their cases, and lose the corners of their cells."""
    source = run.vector("OUTLINES")
    cases = source.column("case") if {"case", "chance"} <= set(source.fields.names()) else []
    if len(cases) != len(shapes) or not all(case in CASES for case in map(str, cases)):
        return [Outlines(source.name, [bytes(one.asWkb()) for one in shapes], 0.45)]
    middle, others = (
        [bytes(_rounded(one).asWkb()) for one, case in zip(shapes, cases) if (case == "middle") == is_middle]
        for is_middle in (True, False)
    )
    both = Outlines(tr("Pool, middle case"), middle, 0.5), Outlines(tr("Pool, low and high cases"), others, 0.15)
    return [one for one in both if one.shapes]


def _rounded(cells: QgsGeometry) -> QgsGeometry:
    """Through the middle of each cell's side."""
    sides = np.hypot(*np.diff([(corner.x(), corner.y()) for corner in cells.vertices()], axis=0).T)
    return cells.densifyByDistance(1.01 * sides[sides > 0].min()).smooth(1, 0.5).smooth(2, 0.25)


def _shapes(run: Run, crs: RunCrs, parameter: str) -> list[QgsGeometry]:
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
