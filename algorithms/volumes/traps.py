"""stratakrig:traps"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core.data.quantities import Quantity
from ...core.field.ensemble import CASES
from ...core.runtime.language import tr
from ...core.runtime.wording import counted, listed, number
from ...core.volumes.trapping.closures import Outlet
from ...core.volumes.trapping.terrain import Gaps
from ...core.volumes.trapping.traps import MOST_FOLLOWED, Traps, find_traps
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.contents import Content
from ..framework.run import Run
from ..inputs.picks import MOST_PICKS
from ..options.volumes import Volumes
from ..outputs.raster_output import RasterOutput
from ..outputs.styles import Ramp
from ..reports.page import Report, report_parameter
from ..reports.rounding import in_words, readable
from . import maps, structure
from .outlines import write_outlines

OUTLETS = {
    Outlet.SADDLE: tr("over a saddle"),
    Outlet.EDGE: tr("on the edge of the data"),
    Outlet.GAP: tr("through a gap"),
    Outlet.SEALED: tr("nowhere, since faults seal it"),
}


class TrapsAlgorithm(Algorithm):
    ID = "traps"
    TITLE = "Find traps"
    GROUP = Group.VOLUMES
    HELP = (
        "Finds every closure of a depth map, with its crest, spill point, height, area and rock volume, ranked by "
        "volume. From realisations it also gives the chance that each cell is in a trap, and the range of each spill.\n"
        "The volume is all the rock from the surface down to the spill; for a reservoir with a base, use “Volumes in "
        "place”. A closure that ends on the edge of the data may be larger than the map shows."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.raster("INPUT", "Depth map", "One map, or its realisations.", optional=False)
        yield define.text("SURFACE", "Surface", "For a raster of several surfaces: its name. By default, the first.")
        yield from structure.fault_parameters()
        help = tr("Lower closures are left out. By default, 2% of the map's relief, and 5 at most.")
        yield define.number("MIN_HEIGHT", "Minimum height", help, minValue=0)
        help = tr("Smaller closures are left out. By default, 0.01% of the map, and 9 cells at least.")
        yield define.number("MIN_AREA", "Minimum area (km²)", help, minValue=0)
        yield define.features(
            "WELLS", "Wells for the maps", "Drawn in the report only.", define.POINTS, most_rows=MOST_PICKS
        )
        yield from structure.options(list(structure.GAPS)[:3], "VOLUME_AREA")
        help = tr("One polygon for each closure. A closure inside another has that one's rank in its field parent.")
        yield define.table_output("OUTPUT", "Closures", help, define.POLYGONS)
        yield define.raster_output(
            "OUTPUT_PROBABILITY", "Chance of a trap", "The share of the realisations, from 0 to 1."
        )
        yield report_parameter()
        yield QgsProcessingOutputNumber("COUNT", tr("Number of closures"))
        yield QgsProcessingOutputNumber("CREST", tr("Depth of the crest"))
        yield QgsProcessingOutputNumber("SPILL", tr("Spill depth"))

    def execute(self, run: Run) -> None:
        data = structure.Structure(run, "INPUT")
        place = data.place_of("SURFACE", data.surfaces)
        surface, area = data.surfaces[place or 0], data.area
        if place is None and len(data.surfaces) > 1:
            run.note(tr("The first surface, “{}”, is used.", surface.name))
        units, least_area = data.units([surface]), run.number("MIN_AREA")
        depth_unit = units.length.symbol
        found = find_traps(
            surface.stack(data.sign(surface)),
            area.cells,
            faults=data.faults,
            min_height=run.number("MIN_HEIGHT"),
            min_area=None if least_area is None else least_area / units.to_km2,
            gaps=data.gaps,
            progress=run.progress.part(0, 0.85),
        )
        table, first = _table(found, units), next(iter(found.closures), None)
        _warn_of_gaps(run, found, units, data.gaps)
        run.results.update(COUNT=len(found.closures), CREST=first and first.crest, SPILL=first and first.spill)
        write_outlines(run, "OUTPUT", table, [one.cells for one in found.closures], area, tr("Closures"))
        if run.has("OUTPUT_PROBABILITY"):
            contents = [Content(Quantity.PROPERTY)]
            output = RasterOutput(run, "OUTPUT_PROBABILITY", area.grid, area.crs, ["chance"], Ramp.VALUE, contents)
            output.write(area.grid.window, found.chance)
            output.finish(tr("Chance of a trap"), {}, (0, 1))
        report = Report(run, tr("Traps of {}", surface.name))
        report.answer = _answer(found, units, depth_unit)
        maps.closures(report, found, data, depth_unit)
        _describe(report, found, table, units.unit, depth_unit)
        report.write()


def _table(found: Traps, units: Volumes) -> dict[str, Any]:
    def column(name: str) -> np.ndarray:
        return np.array([getattr(one, name) for one in found.closures], dtype=float)

    def followed(values: np.ndarray) -> np.ndarray:
        return np.append(values, np.full(count - len(values), np.nan))

    count, crest, spill = len(found.closures), column("crest_xy").reshape(-1, 2), column("spill_xy").reshape(-1, 2)
    table = {
        "rank": column("rank").astype(int),
        "parent": np.nan_to_num(column("parent")).astype(int),
        "crest": column("crest"),
        "spill": column("spill"),
        "height": column("height"),
        "area_km2": column("area") * units.to_km2,
        "volume": column("volume") * units.to_volume,
        "unit": [units.unit] * count,
        "depth_unit": [units.length.symbol] * count,
        "spill_kind": [one.outlet.value for one in found.closures],
        "gap_km2": column("gap_area") * units.to_km2,
        "gap_depth": column("gap_depth"),
        **dict(zip(("crest_x", "crest_y", "spill_x", "spill_y"), (*crest.T, *spill.T))),
    }
    if found.spills.shape[1] > 1:
        table["chance"] = followed(found.closed.mean(axis=1))
        for name, values in (("spill", found.spills), ("vol", found.volumes * units.to_volume)):
            for case, percent in zip(("low", "mid", "high"), CASES.values()):
                table[f"{name}_{case}"] = followed(np.array([np.percentile(one, percent) for one in values]))
    return table


def _warn_of_gaps(run: Run, found: Traps, units: Volumes, gaps: Gaps) -> None:
    holed = [one for one in found.closures if one.gap_area and one.parent is None]
    if not holed:
        return
    each = (
        tr(
            "{} ({} km², from a depth of {})",
            one.rank,
            number(one.gap_area * units.to_km2, 3),
            number(one.gap_depth, 5),
        )
        for one in holed
    )
    effect = (
        tr("They are filled from the nearest cells.")
        if gaps is Gaps.FILLED
        else tr("Their areas and volumes lack them: bridge them first, with “Fill gaps in a horizon” (fillgaps).")
    )
    run.warn(
        tr(
            "These closures have gaps with no value, and would spill through a gap if it leaked: {}. {}",
            listed(each, len(holed)),
            effect,
        )
    )


def _answer(found: Traps, units: Volumes, depth_unit: str) -> str:
    if not found.closures:
        return tr("The map has no closure.")
    first = found.closures[0]
    return tr(
        "The map has {}. The largest covers {} km², holds {} of rock, and spills at {} {}, {}.",
        counted(len(found.closures), "closure"),
        number(first.area * units.to_km2, 3),
        in_words(first.volume * units.to_volume, units.unit),
        number(first.spill, 5),
        depth_unit,
        OUTLETS[first.outlet],
    )


def _describe(report: Report, found: Traps, table: dict[str, Any], unit: str, depth_unit: str) -> None:
    shown = found.closures[:MOST_FOLLOWED]
    if not shown:
        return
    divisor, unit = readable(table["volume"][0], unit)
    report.heading(tr("The largest closures"))
    depths = (f"{title} ({depth_unit})" for title in (tr("Crest"), tr("Spill"), tr("Height")))
    report.table(
        (tr("Rank"), tr("Inside"), *depths, tr("Area (km²)"), tr("Volume ({})", unit), tr("It spills")),
        (
            (one.rank, one.parent, one.crest, one.spill, round(one.height, 1), area, volume, OUTLETS[one.outlet])
            for one, area, volume in zip(shown, table["area_km2"].round(3), (table["volume"] / divisor).round(2))
        ),
    )
    if "chance" in table:
        report.heading(tr("Range over the realisations"))
        report.paragraph(
            tr("The closures above are those of the mean map. Here each is followed through the realisations.")
        )
        spills = (tr("Spill, percentile {}", percent) for percent in CASES.values())
        volumes = (tr("Volume, {} (P{})", tr(case), 100 - percent) for case, percent in CASES.items())
        columns = [table[f"spill_{case}"] for case in ("low", "mid", "high")]
        columns += [(table[f"vol_{case}"] / divisor).round(2) for case in ("low", "mid", "high")]
        rows = zip((one.rank for one in shown), (100 * table["chance"]).round(), *columns)
        report.table((tr("Rank"), tr("Realisations in which it is closed (%)"), *spills, *volumes), rows)
