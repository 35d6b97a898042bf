"""The report's cross-section through the stacked layers and the wells."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.data.geometry import diameter, point_tree
from ...core.data.quantities import Measure, Quantity
from ...core.layers.stack import LayerStack
from ...core.runtime.language import tr
from ..framework import define
from ..inputs.crs import RunCrs, unit_of
from ..inputs.map_area import MapArea
from ..inputs.measures import read_like
from ..inputs.points import PointTable
from ..inputs.polygons import read_geometries
from ..outputs.styles import Ramp
from . import plots
from .page import Report

STATIONS = 600
MOST_WELLS = 8
COLOURS = ("#f2c744", "#8fbf7f", "#d98b5f", "#7fa6c9", "#b99ac9", "#c9c0a3")


def parameters() -> Iterable[define.Definition]:
    yield define.features("WELLS", "Wells for the section", "Drawn in the report only.", define.POINTS)
    yield from define.advanced(
        define.fields(
            "WELL_TOPS", "Tops of the section's wells", "Fields whose values are marked on the wells.", "WELLS"
        ),
        define.features(
            "SECTION", "Line of the section", "By default, it runs from well to well along the field.", define.LINES
        ),
    )


def draw(report: Report, stack: LayerStack, top: np.ndarray, area: MapArea, crs: RunCrs, length: Measure) -> None:
    if not report.wanted:
        return
    run, names, xy, picks = report.run, [], np.empty((0, 2)), np.empty((0, 0))
    if run.has("WELLS"):
        table = PointTable(run, "WELLS", run.fields("WELL_TOPS"))
        tops = [
            read_like(run, table, field, replace(length, quantity=Quantity.DEPTH)) for field in run.fields("WELL_TOPS")
        ]
        picks = np.array(tops).reshape(-1, len(table)).T
        mapped = np.flatnonzero(np.isfinite(stack.at(table.xy(crs))[0]).all(axis=0))
        names, xy, picks = [table.well_name(row) for row in mapped], table.xy(crs)[mapped], picks[mapped]
    corners = section_line(report, xy, area, crs)
    lengths = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
    along = np.union1d(np.linspace(0, lengths[-1], STATIONS), lengths)
    stations = np.column_stack([np.interp(along, lengths, axis) for axis in corners.T])
    surfaces = stack.at(stations)[0]
    away, station = point_tree(stations).query(xy)

    def draw_section(figure: Any) -> None:
        axes = figure.subplots()
        for index, layer in enumerate(stack.thicknesses):
            style = {"facecolor": COLOURS[index % len(COLOURS)], "edgecolor": "#444444", "linewidth": 0.5}
            axes.fill_between(along, surfaces[index], surfaces[index + 1], label=plots.plain(f" {layer.name}"), **style)
        if stack.contact is not None:
            axes.axhline(stack.contact, color=plots.BLUE, linestyle="--", label=tr(" Contact"))
        labelled = set()
        for well in np.flatnonzero(away <= lengths[-1] / 100):
            x = along[station[well]]
            axes.plot([x] * picks.shape[1], picks[well], "k_", markersize=11, markeredgewidth=1.5)
            if (names[well] or well) not in labelled:
                labelled.add(names[well] or well)
                axes.axvline(x, color="black", linewidth=0.7)
                axes.text(x, 1.01, plots.plain(names[well]), transform=axes.get_xaxis_transform(), size=8, rotation=40)
        plots.label(axes, tr("Distance from A ({})", crs.unit), tr("Elevation") if stack.elevation else tr("Depth"))
        axes.set_xlim(0, lengths[-1])
        if not stack.elevation:
            axes.invert_yaxis()
        axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1), ncol=len(stack.thicknesses) // 18 + 1)

    def draw_map(figure: Any) -> None:
        axes, line = figure.subplots(), area.to_map(corners)
        plots.raster_map(
            axes,
            top,
            area.grid,
            unit_of(area.crs),
            tr("Top surface"),
            Ramp.ELEVATION if stack.elevation else Ramp.DEPTH,
            area.to_map(xy),
        )
        axes.plot(*line.T, color="red", linewidth=1)
        axes.annotate("A", line[0], color="red", weight="bold")
        if stack.contact is not None and np.nanmin(top) < stack.contact < np.nanmax(top) and min(top.shape) > 1:
            west, south, east, north = area.grid.extent
            axes.contour(
                top, [stack.contact], extent=(west, east, south, north), origin="upper", colors="black", linewidths=0.8
            )

    report.heading(tr("Cross-section"))
    report.figure(
        draw_section,
        tr(
            "The ticks are the tops picked in the wells. A well is drawn if its distance from the line is under 1% of "
            "the section's length."
        ),
        (10, 4.6),
    )
    report.figure(
        draw_map,
        tr("The red line is the section. The black line is where the top surface meets the contact."),
        (6.5, plots.map_size(area.grid, 2)[1] + 0.8),
    )


def section_line(report: Report, wells: np.ndarray, area: MapArea, crs: RunCrs) -> np.ndarray:
    """The user's, or through the wells nearest their long axis, or else across the middle of the map."""
    if report.run.has("SECTION"):
        line = read_geometries(report.run, "SECTION", crs.crs, crs, (QgsWkbTypes.GeometryType.LineGeometry,))[0][0]
        return np.array([(point.x(), point.y()) for point in line.asGeometryCollection()[0].vertices()])
    if len(wells) and diameter(wells):
        centred = wells - wells.mean(axis=0)
        axis = np.linalg.eigh(centred.T @ centred)[1][:, 1]
        axis *= 1 if axis[0] >= 0 else -1
        along, across = centred @ axis, np.abs(centred @ [axis[1], -axis[0]])
        slot = np.round((along - along.min()) / np.ptp(along) * (MOST_WELLS - 1))
        chosen = [np.flatnonzero(slot == one)[across[slot == one].argmin()] for one in np.unique(slot)]
        margin = 0.1 * np.ptp(along) * axis
        return np.vstack([wells[chosen[0]] - margin, wells[chosen], wells[chosen[-1]] + margin])
    west, south, east, north = area.grid.extent
    y = area.to_map(wells)[0, 1] if len(wells) else (south + north) / 2
    return area.cells.to_run(np.array([(west, y), (east, y)]))
