"""The time-depth plots of a depth conversion, and its section through the wells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.data.quantities import Measure, Quantity, unit_named
from ...core.depth.conversion import DepthConversion
from ...core.depth.mapped import MappedStack
from ...core.layers.section import Well
from ...core.runtime.language import tr
from ...core.wells.locate import rows_by
from ..inputs.crs import RunCrs
from ..inputs.map_area import MapArea
from ..reports import cross_section, plots
from ..reports.cross_section import Profile, Section
from ..reports.page import Report

MOST_PANELS = 3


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


def section(report: Report, conversion: MappedStack, area: MapArea, crs: RunCrs, top: np.ndarray) -> None:
    found, names, run = conversion.misties, conversion.surfaces, report.run
    picks, wells = np.c_[found.xy, found.depth], []
    for name, rows in sorted(rows_by(found.well.tolist()).items()):
        sound = rows[~found.gross[rows]]
        sound = sound[np.argsort(found.depth[sound], kind="stable")]
        wells += [Well.through(name, picks[sound], found.surface[sound].tolist())] if len(sound) else []
    plan = cross_section.plan_of(names[0], top, area)
    if not np.isfinite(plan.depth).any():
        return
    line, route = cross_section.default_line(wells, plan)
    along = line.stations()
    depths = conversion.at(line.at(along), progress=run.progress.part(0.95, 0.97))
    surfaces = [Profile(name, depth, band) for name, depth, *band in zip(names, depths.depth, *depths.range())]
    measure, faults = Measure(Quantity.DEPTH, unit_named(conversion.unit)), [("", one) for one in run.fault_lines]
    drawn = Section(line, along, surfaces, measure, plan, wells=wells, route=route, faults=faults)
    cross_section.add_to(
        report, drawn, crs, tr("Each shaded band has an 80% chance of holding its surface."), MOST_PANELS
    )
