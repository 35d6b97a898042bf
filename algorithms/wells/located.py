"""What `locatetops` writes: the picks, the same by surface, the paths, a row a well, and the report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsLineString

from ...core.data.quantities import Measure
from ...core.runtime.language import tr
from ...core.runtime.parallel import cancellable
from ...core.runtime.wording import counted
from ...core.wells.locate import pass_numbers, rows_by
from ...core.wells.passes import crossings_of
from ...core.wells.picks import Picks, Qualifier
from ...core.wells.remarks import Remarks
from ..framework import define
from ..framework.run import Run
from ..inputs.crs import RunCrs
from ..inputs.measures import unit_columns
from ..inputs.picks import TOO_DEEP_BY
from ..outputs.table_output import a_field_each, write_shapes, write_table
from ..reports import plots
from ..reports.page import Report, report_parameter
from .surveys import Well

MOST_LABELS = 30


@dataclass(frozen=True, eq=False)
class Located:
    """`head_of` gives each pick's key in `wells`, or -1."""

    picks: Picks
    qualifiers: Sequence[Qualifier]
    head_of: Sequence[int]
    wells: Mapping[int, Well]
    length: Measure
    crs: RunCrs
    remarks: Remarks

    @cached_property
    def too_deep_by(self) -> np.ndarray:
        pairs = zip(self.head_of, self.picks.measured.tolist())
        return np.array([self.wells[head].too_deep_by(md) if head in self.wells else np.nan for head, md in pairs])


def definitions() -> Iterable[define.Definition]:
    yield define.table_output(
        "OUTPUT",
        "Located tops",
        "One point for each pick, in the order given: well, surface, md, depth (below sea level, positive down), and "
        "more.",
        define.POINTS,
    )
    yield define.table_output(
        "OUTPUT_TOPS",
        "Tops by surface",
        "One field for each surface, ready for kriging. Eroded, faulted and unreached picks are left out.",
        define.POINTS,
    )
    yield define.table_output(
        "OUTPUT_PATHS",
        "Well paths",
        "One line for each well. Z is the elevation, and M the measured depth.",
        define.LINES,
    )
    yield define.table_output(
        "OUTPUT_WELLS",
        "Wells",
        "One point for each well head, with its datum, its total depth and all remarks.",
        define.POINTS,
        by_default=False,
    )
    yield report_parameter()


def write(run: Run, located: Located) -> None:
    ties = _ties(run, located)
    located.remarks.say(run.progress)
    lines = _lines(run, located) if run.has("OUTPUT_PATHS") or run.has("OUTPUT_REPORT") else {}
    _write_picks(run, located)
    picks, names = located.picks, [located.wells[located.head_of[row]].site.name for row in ties]
    first = {"well": names, **unit_columns(located.length, len(ties)), "value_kind": ["depth"] * len(ties)}
    by_surface = a_field_each(run, "OUTPUT_TOPS", first, [picks.surface[row] for row in ties], {"": picks.depth[ties]})
    write_table(run, "OUTPUT_TOPS", by_surface, picks.xy[ties], located.crs.crs, title=tr("Tops by surface"))
    _write_wells(run, located, lines)
    _write_report(run, located, ties, lines)


def _ties(run: Run, located: Located) -> list[int]:
    """The picks that a map should pass through."""
    picks = located.picks
    crossings, repeats = cancellable(run.progress, lambda: crossings_of(picks, located.qualifiers))

    def remark(text: str, rows: Iterable[int]) -> None:
        for row in (row for row in rows if located.head_of[row] >= 0):
            located.remarks.add(text, located.wells[located.head_of[row]].site.name, picks.surface[row])

    for row in repeats:
        apart = picks.measured[row] - picks.measured[crossings[picks.well[row], picks.surface[row]][0]]
        text = tr("A surface is picked again, lower by the length in brackets. Only the first is in “Tops by surface”")
        site = located.wells[located.head_of[row]].site
        located.remarks.add(text, site.name, f"{picks.surface[row]} {site.length(apart)}", apart)
    remark(
        tr("A surface is crossed more than once, and each crossing is a top"),
        (one[1] for one in crossings.values() if one[1:]),
    )
    qualified = (row for row, one in enumerate(located.qualifiers) if not one.is_on_surface)
    remark(tr("Eroded, absent, faulted or unreached picks are kept, but are not in “Tops by surface”"), qualified)
    rows = sorted(row for found in crossings.values() for row in found)
    too_deep = set(rows) & set(np.flatnonzero(located.too_deep_by > 0).tolist())
    remark(tr("Without a survey, these tops are too uncertain to be in “Tops by surface”"), too_deep)
    return [row for row in rows if located.qualifiers[row].is_on_surface and picks.surface[row] and row not in too_deep]


def _write_picks(run: Run, located: Located) -> None:
    picks, md = located.picks, located.picks.measured
    angles, ends, names = np.full((len(md), 2), np.nan), np.full((len(md), 5), np.nan), np.full(len(md), None)
    for head, rows in rows_by(located.head_of).items():
        run.progress.check()
        well = located.wells.get(head)
        if well is not None and well.path is not None:
            ends[rows] = well.site.datum, well.total_depth, *well.path.at(well.total_depth)[0]
            ends[rows, -1] = np.fmin(ends[rows, -1], well.final_depth)
            names[rows] = well.site.name
            angles[rows[md[rows] >= 0]] = well.path.angles(md[rows[md[rows] >= 0]])
    columns = {
        "well": picks.well,
        "surface": picks.surface,
        "md": md,
        "depth": picks.depth,
        **unit_columns(located.length, len(md)),
        "qualifier": [one.label or text or None for one, text in zip(located.qualifiers, picks.qualifier)],
        "pass": np.ma.masked_equal(cancellable(run.progress, lambda: pass_numbers(picks, located.qualifiers)), 0),
        "well_name": names.tolist(),
        **dict(zip(("inclination", "azimuth"), angles.T)),
        **dict(zip(("datum", "td_md", "td_x", "td_y", "td_depth"), ends.T)),
    }
    if (located.too_deep_by > 0).any():
        columns[TOO_DEEP_BY] = located.too_deep_by.round()
    write_table(run, "OUTPUT", columns, picks.xy, located.crs.crs, title=tr("Located tops"))


def _lines(run: Run, located: Located) -> dict[int, np.ndarray]:
    """Down to the total depth or the deepest pick."""
    lines, rows = {}, rows_by(located.head_of)
    for head, well in sorted(located.wells.items(), key=lambda item: item[1].site.name):
        run.progress.check()
        end = np.fmax.reduce(located.picks.measured[rows.get(head, [])], initial=well.total_depth)
        if well.path is not None and end > 0 and np.isfinite(well.site.datum):
            lines[head] = well.path.line(end)
    return lines


def _write_wells(run: Run, located: Located, lines: Mapping[int, np.ndarray]) -> None:
    in_tops, counts = dict(zip(located.head_of, located.picks.well)), Counter(located.head_of)

    def columns(heads: Sequence[int]) -> dict[str, Any]:
        wells = [located.wells[head] for head in heads]
        return {
            "well": [in_tops.get(head, well.site.name) for head, well in zip(heads, wells)],
            "well_name": [well.site.name for well in wells],
            "datum": np.array([well.site.datum for well in wells], dtype=float),
            "td_md": np.array([well.total_depth for well in wells], dtype=float),
            **unit_columns(located.length, len(wells)),
            "surveyed": np.array([well.is_surveyed for well in wells], dtype=int),
            "picks": np.array([counts[head] for head in heads], dtype=int),
            "remarks": [located.remarks.about(well.site.name) or None for well in wells],
        }

    if run.has("OUTPUT_PATHS") and lines:
        shapes = []
        for line in lines.values():
            run.progress.check()
            shapes.append(QgsGeometry(QgsLineString(*(line * (1, 1, -1, 1)).T.tolist())))
        write_shapes(run, "OUTPUT_PATHS", columns(list(lines)), shapes, located.crs.crs, title=tr("Well paths"))
    if run.has("OUTPUT_WELLS"):
        xy = np.array([well.site.xy for well in located.wells.values()])
        write_table(run, "OUTPUT_WELLS", columns(list(located.wells)), xy, located.crs.crs, title=tr("Wells"))


def _write_report(run: Run, located: Located, ties: Sequence[int], lines: Mapping[int, np.ndarray]) -> None:
    report, picks, unit = Report(run, tr("Located tops")), located.picks, located.length.symbol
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
