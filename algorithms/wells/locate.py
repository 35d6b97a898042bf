"""stratakrig:locatetops"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core import InputError
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.wording import counted
from ...core.wells.locate import locate_picks, review_depths, rows_by
from ...core.wells.picks import Picks, chosen_surfaces, qualifiers_of
from ...core.wells.remarks import Remarks
from ...core.wells.surveys import DEPTH_TOLERANCE, MAP_TOLERANCE, remark_on_misfit
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import wells as cleaning
from ..inputs.crs import metres_per_unit
from ..inputs.picks import MOST_PICKS
from . import heads as well_heads
from . import located_outputs as outputs
from . import surveys as well_surveys
from . import tables
from .heads import Heads
from .located import Located
from .surveys import Surveys, build_wells
from .tables import METRES, UNIT_CHOICES, WellTable, commonest, unit_name

# In metres. Hardly a well is longer, but many are longer in feet.
LONGEST_WELL = 9000.0
# For each pick: its row of the table, its surface, its measured depth and its qualifier.
RawPicks = tuple[np.ndarray, list[str], np.ndarray, list[str]]


class LocateTopsAlgorithm(Algorithm):
    ID = "locatetops"
    TITLE = "Locate tops in wells"
    GROUP = Group.WELLS
    HELP = (
        "Gives each top in measured depth its x, y and depth below sea level, from the well heads and the deviation "
        "surveys, by minimum curvature. The tables are joined by the well's name or API number. A well with no survey "
        "is vertical.\n"
        "To map a surface, krige its field in “Tops by surface”. For thicknesses, zone averages and depth conversion, "
        "use “Located tops”. The report lists every well that needs a look."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.features(
            "INPUT",
            "Tops",
            "A table with one row for each pick: well, surface, measured depth.",
            define.TABLE,
            optional=False,
            most_rows=MOST_PICKS,
        )
        yield define.features(
            "HEADS",
            "Well heads",
            "One point for each well, with its name and the elevation of its datum.",
            define.POINTS,
            optional=False,
            most_rows=MOST_PICKS,
        )
        yield define.features(
            "SURVEYS",
            "Surveys",
            "A table with one row for each station: well, measured depth, inclination, azimuth.",
            define.TABLE,
            most_rows=tables.MOST_ROWS,
        )
        yield define.text("SURFACES", "Surfaces", "Those to locate, separated by semicolons. By default, all.")
        yield define.choice(
            "DEPTH_UNIT",
            "Unit of the tops",
            "It is also the unit of the results. It is detected from the tables' fields, or else from the CRS.",
            list(UNIT_CHOICES),
        )
        yield from well_surveys.parameters()
        yield from define.advanced(
            define.field(
                "NAME_FIELD", "Tops: well", "By default, the field of names or numbers that matches the most wells."
            ),
            define.field("SURFACE_FIELD", "Tops: surface", "By default, a field such as “surface” is used."),
            define.field("MD_FIELD", "Tops: measured depth", "By default, a field such as “MD”."),
            define.fields(
                "FIELDS",
                "Fields of the tops (one row for each well)",
                "For a table with one row for each well, and one field for each surface.",
            ),
            define.field("QUALIFIER_FIELD", "Tops: qualifier", "Such as eroded, faulted out or not reached."),
        )
        yield from well_heads.parameters()
        yield from cleaning.cleaning_parameters("NAME_FIELD", "DUPLICATES")
        yield from outputs.definitions()
        yield QgsProcessingOutputNumber("LOCATED_PICKS", tr("Picks that were located"))
        yield QgsProcessingOutputNumber("VERTICAL_WELLS", tr("Wells taken as vertical"))

    def execute(self, run: Run) -> None:
        remarks, table = Remarks(), WellTable(run, "INPUT")
        wide = run.fields("FIELDS")
        md_field, surface_field = (wide[0], "") if wide else _long_fields(table)
        heads, surveys = Heads(run, remarks), Surveys(run) if run.has("SURVEYS") else None
        metres = _unit(run, table, md_field, heads, surveys)
        heads.read_depths(metres)

        names = table.identities("NAME_FIELD", surface_field)
        if not names and len(heads.table) > 1:
            raise table.lacks("NAME_FIELD")
        rows, surfaces, md, qualifier = (
            _wide_picks(table, wide, metres) if wide else _long_picks(run, table, surface_field, md_field, metres)
        )
        names = {field: [column[row] for row in rows] for field, column in names.items()}
        given, head_of = _heads_of(run, table, names, len(rows), heads)

        wells = build_wells(run, heads, surveys, set(head_of) - {-1}, metres, remarks)
        # One well has one name, however its rows spell it.
        name_of = {head: min(given[row] for row in own) for head, own in rows_by(head_of).items() if head >= 0}
        paths = {name: path for head, name in name_of.items() if (path := wells[head].path) is not None}
        well = [name_of.get(head, name) for head, name in zip(head_of, given)]
        picks = locate_picks(well, surfaces, md, paths, qualifier=qualifier, progress=run.progress)
        located = Located(picks, qualifiers_of(picks, run.progress), head_of, wells, metres, heads.crs, remarks)
        _review(run, located, table, rows, is_wide=bool(wide))
        remarks.forget(set(heads.labels) - {one.site.name for one in wells.values()} - set(given))
        count = int(np.isfinite(picks.depth).sum())
        run.note(tr("Located {:,} of {}, in {}.", count, counted(len(rows), "pick"), counted(len(paths), "well")))
        run.results["LOCATED_PICKS"] = count
        run.results["VERTICAL_WELLS"] = sum(not one.is_surveyed and one.path is not None for one in wells.values())
        if not count:
            reasons = "; ".join(remarks.by_text())
            raise InputError(tr("No pick could be located. Check the tables: {}.", reasons))
        outputs.write(run, located)


def _long_fields(table: WellTable) -> tuple[str, str]:
    """Of the measured depths, and of the surfaces. Those may be numbered, or in a field "name" beside the well's."""
    md = table.required("MD_FIELD", (*usual.MD, *usual.PLAIN_DEPTH, *usual.TOP_DEPTH), numeric=True)
    others = (one for one in table.candidates((*usual.SURFACE, "name", "nome", "nombre")) if one != md)
    surface = table.field("SURFACE_FIELD", usual.SURFACE, numeric=False) or next(others, "")
    if not surface:
        raise table.lacks("SURFACE_FIELD")
    return md, surface


def _long_picks(run: Run, table: WellTable, surface_field: str, md_field: str, metres: float) -> RawPicks:
    run.note(tr("The surfaces are in “{}”, and their measured depths in “{}”.", surface_field, md_field))
    surfaces, order = table.texts(surface_field), run.names("SURFACES")
    chosen = chosen_surfaces(Picks([], surfaces, np.empty((0, 2)), np.empty(0)), order, run.progress)
    rows = np.flatnonzero(np.isin(surfaces, chosen) | (not order))
    md, qualifier = (
        table.lengths(md_field, metres, "DEPTH_UNIT"),
        table.texts(table.field("QUALIFIER_FIELD", usual.QUALIFIER)),
    )
    return rows, [surfaces[row] for row in rows], md[rows], [qualifier[row] for row in rows]


def _wide_picks(table: WellTable, fields: list[str], metres: float) -> RawPicks:
    md = np.column_stack([table.lengths(field, metres, "DEPTH_UNIT") for field in fields])
    rows, columns = np.nonzero(np.isfinite(md))
    if not len(rows):
        raise table.lacks("FIELDS")
    return rows, [fields[one] for one in columns], md[rows, columns], [""] * len(rows)


def _unit(run: Run, table: WellTable, md_field: str, heads: Heads, surveys: Surveys | None) -> float:
    """The metres in the unit of the tops: what they state, or else the other tables, or else the CRS."""
    sources = [(table, md_field, "DEPTH_UNIT")]
    sources += [] if surveys is None else [(surveys.table, surveys.md_field, "")]
    for source, field, parameter in [*sources, *((heads.table, field, "") for field in heads.datum_fields)]:
        metres = commonest(source.units(field, parameter))
        if metres:
            whose = "" if source is table else tr(", like “{}” of {}", field, source.name)
            run.note(tr("Depths are in {}{}.", unit_name(metres), whose))
            return metres
    crs = heads.crs
    metres = METRES["ft"] if crs.crs.isValid() and abs(metres_per_unit(crs.crs) - METRES["ft"]) < 0.01 else METRES["m"]
    is_doubtful = crs.in_degrees or np.fmax.reduce(table.numbers(md_field)) * metres > LONGEST_WELL
    (run.warn if is_doubtful else run.note)(
        tr(
            "No table states its unit, so depths are taken in {}. If not, set {}.",
            unit_name(metres),
            run.label("DEPTH_UNIT"),
        )
    )
    return metres


def _heads_of(
    run: Run, table: WellTable, names: Mapping[str, list[str]], count: int, heads: Heads
) -> tuple[list[str], list[int]]:
    """Each pick's well as the tops name it, and its head's row or -1."""
    if not names:
        run.note(tr("The tops name no well, so they are taken to be of {}.", heads.labels[0]))
        return [heads.labels[0]] * count, [0] * count
    join, found = heads.find(table, names, "NAME_FIELD")
    heads.remark_on_names(
        join,
        found,
        tr("The tops are joined by a name that differs from the head's"),
        tr("No well head matches these tops, so they are not located"),
        tr("The tops match several heads that differ, so they are not located"),
    )
    head_of = [found[name][0] if len(found[name]) == 1 else -1 for name in join.names]
    # The surveys may know a well only by another of the names that the tops give it.
    for field in (field for field in names if field != join.field):
        alias = dict(sorted(zip(head_of, names[field])))
        heads.identities[f"{table.name}: {field}"] = [alias.get(row, "") for row in range(len(heads.table))]
    return join.names, head_of


def _review(run: Run, located: Located, table: WellTable, rows: np.ndarray, *, is_wide: bool) -> None:
    """The picks against their wells, and against any positions that the table of tops has of its own."""
    picks, remarks = located.picks, located.remarks
    tvd, subsea = (
        table.lengths(table.field("", names, numeric=True), located.metres, "DEPTH_UNIT")[rows]
        for names in (usual.TVD, usual.SUBSEA)
    )
    own_xy = (table.xy(located.crs) if table.crs.isValid() else table.own_xy)[rows]
    for head, own in rows_by(located.head_of).items():
        run.progress.check()
        well = located.wells.get(head)
        if well is None or well.path is None:
            continue
        site, depth, md = well.site, picks.depth[own], picks.measured[own]
        review_depths(site, well.path, well.total_depth, [picks.surface[row] for row in own], md, remarks)
        for row in own[np.isnan(md)]:
            if not picks.qualifier[row]:
                remarks.add(tr("A pick with no measured depth is not located"), site.name, picks.surface[row])
        if is_wide:
            continue
        misfits = np.fmax(np.abs(np.abs(depth) - np.abs(subsea[own])), np.abs(depth + site.datum - np.abs(tvd[own])))
        text = tr("The tops' own vertical depths differ from the computed ones, which are used")
        remark_on_misfit(text, site, misfits, DEPTH_TOLERANCE, remarks)
        # Many tables of tops repeat the head's place.
        apart = np.hypot(*(own_xy[own] - site.xy).T) > 1
        misfits = np.hypot(*(own_xy[own] - picks.xy[own]).T)[apart] / site.scale
        text = tr("The tops' own x and y differ from the computed ones, which are used")
        remark_on_misfit(text, site, misfits, MAP_TOLERANCE, remarks)
