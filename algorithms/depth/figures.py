"""The time-depth plots of a depth conversion, and its section through the wells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.data.geometry import point_tree
from ...core.depth.conversion import DepthConversion
from ...core.runtime.language import tr
from ..inputs.crs import RunCrs, unit_of
from ..inputs.map_area import MapArea
from ..outputs.styles import Ramp
from ..reports import plots
from ..reports.cross_section import section_line
from ..reports.page import Report

STATIONS, MOST_WELLS, MOST_PANELS = 500, 14, 3
COLOURS = (plots.BLUE, plots.ORANGE, *plots.MORE_COLOURS)


def time_depth(report: Report, conversion: DepthConversion, shown: Sequence[int]) -> None:
    across, unit = min(max(len(shown), 2), 3), conversion.unit
    down = math.ceil(len(shown) / across)

    def draw(figure: Any) -> None:
        for panel, place in enumerate(shown, 1):
            axes, found = figure.add_subplot(down, across, panel), conversion.time_depth(place)
            axes.scatter(2000 * found.map_time, found.by_law, s=3, color=plots.ORANGE, linewidths=0, label=tr("Law"))
            some = plots.thinned(len(found.well_time))
            size = plots.marker_size(len(found.well_time))
            axes.scatter(
                2000 * found.well_time[some], found.at_wells[some], s=size, color=plots.BLUE, label=tr("Wells")
            )
            names = conversion.horizons.names
            title = tr("{} to {}", names[place - 1] if place else tr("Datum"), names[place])
            plots.label(axes, tr("Two-way time (ms)"), tr("Thickness ({})", unit), title)
            axes.locator_params(nbins=5)
            axes.invert_yaxis()
            if panel == 1:
                axes.legend(fontsize=8)

    caption = tr(
        "Each interval's thickness against its time: in the wells, and by the fitted law over the survey. Beyond the "
        "wells' times, the law is extrapolated."
    )
    report.figure(draw, caption, (10, 3.4 * down))


def section(report: Report, conversion: DepthConversion, area: MapArea, crs: RunCrs, top: np.ndarray) -> None:
    found, names = conversion.misties, conversion.surfaces
    # The line goes through the picks of the deepest surface that most wells reach.
    counts = np.array([((found.surface == name) & ~found.gross).sum() for name in names])
    guide = names[np.flatnonzero(counts >= min(counts.max(), 4))[-1]]
    places = found.xy[(found.surface == guide) & ~found.gross]
    corners = section_line(report, places[np.lexsort(places.T)], area, crs)
    lengths = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
    along = np.union1d(np.linspace(0, lengths[-1], STATIONS), lengths)
    xy = np.column_stack([np.interp(along, lengths, axis) for axis in corners.T])
    depths = conversion.at(xy, progress=report.run.progress.part(0.95, 0.97))
    (low, high), (away, station) = depths.range(), point_tree(xy).query(found.xy)
    on_line = [well for well in np.unique(found.well) if away[found.well == well].min() <= 1e-6 * lengths[-1]]
    drawn = np.isin(found.well, on_line[:MOST_WELLS]) & ~found.gross & (away <= lengths[-1] / 100)
    groups = _panels(depths.depth)

    def draw(figure: Any) -> None:
        every = figure.subplots(len(groups), 1, sharex=True, squeeze=False)[:, 0]
        for axes, group in zip(every, groups):
            for place in group:
                colour, own = COLOURS[place % len(COLOURS)], drawn & (found.surface == names[place])
                axes.fill_between(along, low[place], high[place], color=colour, alpha=0.25, linewidth=0)
                axes.plot(along, depths.depth[place], color=colour, linewidth=1, label=plots.plain(f" {names[place]}"))
                axes.plot(
                    along[station[own]], found.depth[own], "o", color=colour, markeredgecolor="black", markersize=4
                )
            plots.label(
                axes, tr("Distance from A ({})", crs.unit) * (axes is every[-1]), tr("Depth ({})", conversion.unit)
            )
            axes.set_xlim(0, lengths[-1])
            axes.invert_yaxis()
            axes.legend(
                fontsize=7 + (len(group) < 9), loc="upper left", bbox_to_anchor=(1, 1), ncol=len(group) // 12 + 1
            )
        for well in on_line[:MOST_WELLS]:
            own = np.flatnonzero(found.well == well)
            x = along[station[own[away[own].argmin()]]]
            every[0].text(x, 1.01, plots.plain(well), transform=every[0].get_xaxis_transform(), size=8, rotation=40)
            for axes in every:
                axes.axvline(x, color="black", linewidth=0.5)

    def draw_map(figure: Any) -> None:
        axes, line = figure.subplots(), area.to_map(corners)
        plots.raster_map(axes, top, area.grid, unit_of(area.crs), names[0], Ramp.DEPTH, area.to_map(places))
        axes.plot(*line.T, color="red", linewidth=1)
        axes.annotate("A", line[0], color="red", weight="bold")

    report.heading(tr("Cross-section"))
    caption = tr(
        "Each shaded band has an 80% chance of holding its surface. Dots are the picks that lie on the section."
    )
    report.figure(draw, caption, (10, 2.2 + 2.4 * len(groups)))
    report.figure(draw_map, tr("The section, in red."), (6.5, plots.map_size(area.grid, 2)[1]))


def _panels(depths: np.ndarray) -> list[np.ndarray]:
    """Surfaces that lie far apart get panels of their own, or their bands would be too thin to see."""
    known = depths[:, np.isfinite(depths).all(axis=0)]
    if not known.size:
        return [np.arange(len(depths))]
    gaps = known[1:].min(axis=1) - known[:-1].max(axis=1)
    widest = np.argsort(-gaps, kind="stable")[: MOST_PANELS - 1]
    return np.split(np.arange(len(depths)), np.sort(widest[gaps[widest] > 0]) + 1)
