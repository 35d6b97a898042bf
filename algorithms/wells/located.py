"""The tops that `locatetops` has placed, and their report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.runtime.language import tr
from ...core.runtime.wording import counted
from ...core.wells.locate import rows_by
from ...core.wells.picks import Picks, Qualifier
from ...core.wells.remarks import Remarks
from ..framework.run import Run
from ..inputs.crs import RunCrs
from ..reports import plots
from ..reports.page import Report
from .surveys import Well
from .tables import unit_name

MOST_LABELS = 30


@dataclass(frozen=True, eq=False)
class Located:
    """`head_of` gives each pick's key in `wells`, or -1."""

    picks: Picks
    qualifiers: Sequence[Qualifier]
    head_of: Sequence[int]
    wells: Mapping[int, Well]
    metres: float
    crs: RunCrs
    remarks: Remarks


def write_report(run: Run, located: Located, ties: Sequence[int], lines: Mapping[int, np.ndarray]) -> None:
    report, picks, unit = Report(run, tr("Located tops")), located.picks, unit_name(located.metres)
    if not report.wanted:
        return

    def draw(figure: Any) -> None:
        plan, side = figure.subplots(1, 2)
        along = int(np.ptp(np.vstack(list(lines.values()))[:, :2], axis=0).argmax())
        for is_surveyed, colour in ((False, "#c4c4c4"), (True, plots.BLUE)):
            own = (line for head, line in lines.items() if located.wells[head].is_surveyed == is_surveyed)
            joined = np.vstack([np.empty((0, 4)), *(part for line in own for part in (line, np.full(4, np.nan)))])
            plan.plot(*joined[:, :2].T, color=colour, linewidth=0.9)
            side.plot(*joined[:, [along, 2]].T, color=colour, linewidth=0.9)
        xyz, size = np.c_[picks.xy, picks.depth][ties], plots.marker_size(len(ties)) / 2
        plan.scatter(*xyz[:, :2].T, s=size, color=plots.ORANGE, linewidths=0, zorder=3)
        side.scatter(*xyz[:, [along, 2]].T, s=size, color=plots.ORANGE, linewidths=0, zorder=3)
        for head, line in lines.items() if len(lines) <= MOST_LABELS else ():
            plan.annotate(
                plots.plain(located.wells[head].site.name), line[-1, :2], fontsize=7, ha="center", va="bottom"
            )
        plots.map_axes(plan, located.crs.unit, tr("From above"))
        plan.margins(0.12)
        plots.label(
            side, f"{'xy'[along]} ({located.crs.unit})", tr("Depth below sea level ({})", unit), tr("From the side")
        )
        side.locator_params(axis="x", nbins=5)
        side.invert_yaxis()

    if lines:
        report.figure(draw, tr("Surveyed wells are blue, wells taken as vertical grey, and tops orange."), (10, 5))
    report.heading(tr("Surfaces"))
    every, depths = Counter(picks.surface), picks.depth[ties]
    rows = [
        (name, every[name], len(own), *np.percentile(depths[own], [0, 50, 100]).tolist())
        for name, own in rows_by(picks.surface[row] for row in ties).items()
    ]
    header = [
        tr("Surface"),
        tr("Picks"),
        tr("Usable for mapping"),
        *(f"{one} ({unit})" for one in (tr("Shallowest"), tr("Median"), tr("Deepest"))),
    ]
    report.table(header, sorted(rows, key=lambda row: (row[4], row[0])))
    remarks = located.remarks.by_text()
    if remarks:
        report.heading(tr("Every well with a remark"))
    for text, wells in sorted(remarks.items(), key=lambda item: len(item[1])):
        report.paragraph(tr("{}. In {}: {}.", text, counted(len(wells), "well"), ", ".join(wells)))
    report.write()
