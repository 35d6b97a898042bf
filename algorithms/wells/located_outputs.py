"""What `locatetops` writes: the picks, the same by surface, the paths, and a row a well."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsLineString

from ...core.runtime.language import tr
from ...core.runtime.parallel import cancellable
from ...core.wells.locate import pass_numbers, rows_by
from ...core.wells.passes import crossings_of
from ...core.wells.surveys import length
from ..framework import define
from ..framework.run import Run
from ..outputs.table_output import write_shapes, write_table
from ..reports.page import report_parameter
from .located import Located, write_report
from .tables import unit_name
from .wide_table import a_field_each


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
    first = {"well": names, "unit": [unit_name(located.metres)] * len(ties), "value_kind": ["depth"] * len(ties)}
    by_surface = a_field_each(run, "OUTPUT_TOPS", first, [picks.surface[row] for row in ties], {"": picks.depth[ties]})
    write_table(run, "OUTPUT_TOPS", by_surface, picks.xy[ties], located.crs.crs, title=tr("Tops by surface"))
    _write_wells(run, located, lines)
    write_report(run, located, ties, lines)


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
        detail = f"{picks.surface[row]} {length(apart, located.metres)}"
        located.remarks.add(text, located.wells[located.head_of[row]].site.name, detail, apart)
    remark(
        tr("A surface is crossed more than once, and each crossing is a top"),
        (one[1] for one in crossings.values() if one[1:]),
    )
    qualified = (row for row, one in enumerate(located.qualifiers) if not one.is_on_surface)
    remark(tr("Eroded, absent, faulted or unreached picks are kept, but are not in “Tops by surface”"), qualified)
    rows = sorted(row for found in crossings.values() for row in found)
    return [row for row in rows if located.qualifiers[row].is_on_surface and picks.surface[row]]


def _write_picks(run: Run, located: Located) -> None:
    picks, md = located.picks, located.picks.measured
    angles, ends, names = np.full((len(md), 2), np.nan), np.full((len(md), 5), np.nan), np.full(len(md), None)
    for head, rows in rows_by(located.head_of).items():
        run.progress.check()
        well = located.wells.get(head)
        if well is not None and well.path is not None:
            ends[rows] = well.site.datum, well.total_depth, *well.path.at(well.total_depth)[0]
            names[rows] = well.site.name
            angles[rows[md[rows] >= 0]] = well.path.angles(md[rows[md[rows] >= 0]])
    columns = {
        "well": picks.well,
        "surface": picks.surface,
        "md": md,
        "depth": picks.depth,
        "unit": [unit_name(located.metres)] * len(md),
        "qualifier": [one.label or text or None for one, text in zip(located.qualifiers, picks.qualifier)],
        "pass": np.ma.masked_equal(cancellable(run.progress, lambda: pass_numbers(picks, located.qualifiers)), 0),
        "well_name": names.tolist(),
        **dict(zip(("inclination", "azimuth"), angles.T)),
        **dict(zip(("datum", "td_md", "td_x", "td_y", "td_depth"), ends.T)),
    }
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
            "unit": [unit_name(located.metres)] * len(wells),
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
