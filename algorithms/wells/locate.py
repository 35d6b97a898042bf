"""stratakrig:locatetops"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core import InputError
from ...core.data.quantities import METRE, Datum, Measure, Unit
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.wording import counted
from ...core.wells.locate import locate_picks, review_depths, rows_by
from ...core.wells.paths import md_at_depths
from ...core.wells.picks import Picks, chosen_surfaces, merge_spellings, qualifiers_of
from ...core.wells.remarks import Remarks
from ...core.wells.surveys import DEPTH_TOLERANCE, MAP_TOLERANCE, Survey, remark_on_misfit
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import wells as cleaning
from ..inputs.picks import MOST_PICKS
from . import heads as well_heads
from . import located as outputs
from . import surveys as well_surveys
from . import tables
from .heads import Heads
from .located import Located
from .surveys import Paths, Surveys, Well, positions_in, with_bores_settled
from .tables import WellTable, unit_parameter, working_unit


class Tops(NamedTuple):
    """For each pick: its row of the table, its surface, its depth as given, and its qualifier."""

    rows: np.ndarray
    surfaces: list[str]
    depths: np.ndarray
    qualifiers: list[str]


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
            "A table with one row for each station: well, measured depth, and inclination and azimuth or positions.",
            define.TABLE,
            most_rows=tables.MOST_ROWS,
        )
        yield define.text("SURFACES", "Surfaces", "Those to locate, separated by semicolons. By default, all.")
        yield unit_parameter(
            "DEPTH_UNIT",
            "Unit of the tops",
            "It is also the unit of the results. It is detected from the tables' fields, or else from the CRS.",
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
        remarks, table, wide = Remarks(), WellTable(run, "INPUT", "DEPTH_UNIT"), run.fields("FIELDS")
        md_field, surface_field = (wide[0], "") if wide else _long_fields(table)
        heads, surveys = Heads(run, remarks), Surveys(run) if run.has("SURVEYS") else None
        length = _length(run, table, md_field, heads, surveys)
        unit = length.unit or METRE
        heads.read_depths(unit, surveys is not None and bool(surveys.datum_field or surveys.table.vertical_field(True)))

        names = table.identities("NAME_FIELD", surface_field)
        if not names and len(heads.table) > 1:
            raise table.lacks("NAME_FIELD")
        tops = _wide_tops(table, wide, unit) if wide else _long_tops(run, table, surface_field, md_field, unit)
        names = {field: [column[row] for row in tops.rows] for field, column in names.items()}
        given, head_of = _heads_of(run, table, names, len(tops.rows), heads)
        wells, own = _wells(run, table, md_field, tops, head_of, heads, surveys, unit, remarks)

        # One well has one name, however its rows spell it.
        name_of = {head: min(given[row] for row in rows) for head, rows in rows_by(head_of).items() if head >= 0}
        paths = {name: path for head, name in name_of.items() if (path := wells[head].path) is not None}
        well = [name_of.get(head, name) for head, name in zip(head_of, given)]
        picks = locate_picks(well, tops.surfaces, own.md, paths, qualifier=tops.qualifiers, progress=run.progress)
        located = Located(picks, qualifiers_of(picks, run.progress), head_of, wells, length, heads.crs, remarks)
        _review(run, located, own)
        remarks.forget({head.label for head in heads.each} - {one.site.name for one in wells.values()} - set(given))
        count = int(np.isfinite(picks.depth).sum())
        run.note(tr("Located {:,} of {}, in {}.", count, counted(len(well), "pick"), counted(len(paths), "well")))
        run.results["LOCATED_PICKS"] = count
        run.results["VERTICAL_WELLS"] = sum(not one.is_surveyed and one.path is not None for one in wells.values())
        if not count:
            reasons = "; ".join([*(text.rstrip(".") for text in run.warnings), *remarks.by_text()])
            raise InputError(tr("No pick could be located. Check the tables: {}.", reasons))
        outputs.write(run, located)


def _long_fields(table: WellTable) -> tuple[str, str]:
    """Of the depths, and of the surfaces. Those may be numbered, or in the only other field of words."""
    md = table.required("MD_FIELD", table.measured_depths(*usual.PLAIN_DEPTH, *usual.TOP_DEPTH), numeric=True)
    others = [one for one in table.candidates(usual.SURFACE + usual.ANY_NAME) if one != md]
    taken = table.candidates(usual.WELL + usual.WELL_NUMBER + usual.BORE + usual.QUALIFIER + usual.DEPTH_UNIT)
    words = [one for one in table.every if one not in taken and not table.is_numeric(one) and any(table.texts(one))]
    surface = table.field("SURFACE_FIELD", usual.SURFACE, numeric=False) or next(iter(others), "")
    if not surface and len(words) != 1:
        raise table.lacks("SURFACE_FIELD")
    return md, surface or words[0]


def _long_tops(run: Run, table: WellTable, surface_field: str, md_field: str, unit: Unit) -> Tops:
    run.note(tr("The surfaces are in “{}”, and their measured depths in “{}”.", surface_field, md_field))
    depths, order = table.lengths(md_field, unit), run.names("SURFACES")
    wells = max(table.identities("NAME_FIELD", surface_field).values(), key=lambda one: len(set(one)), default=[])
    picks = Picks(wells or ["?"] * len(table), table.texts(surface_field), table.own_xy, depths)
    picks = merge_spellings(picks, run.progress, order)
    rows = np.flatnonzero(np.isin(picks.surface, chosen_surfaces(picks, order, run.progress)) | (not order))
    qualifiers = table.texts(table.field("QUALIFIER_FIELD", usual.QUALIFIER))
    return Tops(rows, [picks.surface[row] for row in rows], depths[rows], [qualifiers[row] for row in rows])


def _wide_tops(table: WellTable, fields: list[str], unit: Unit) -> Tops:
    depths = np.column_stack([table.lengths(field, unit) for field in fields])
    rows, columns = np.nonzero(np.isfinite(depths))
    if not len(rows):
        raise table.lacks("FIELDS")
    surfaces = list(map(usual.without_unit, fields))
    return Tops(rows, [surfaces[one] for one in columns], depths[rows, columns], [""] * len(rows))


def _length(run: Run, table: WellTable, md_field: str, heads: Heads, surveys: Surveys | None) -> Measure:
    """The unit of the results: as chosen, or the tops', or else the other tables', or else the CRS's.

    A table that states none is like those that do. That is a guess unless the CRS agrees.
    """
    sources = [(table, md_field), *([(surveys.table, surveys.md_field)] if surveys else [])]
    sources += [(heads.table, field) for field in heads.datum_fields[:1]]
    units, of_map = [source.unit_of(field) for source, field in sources], working_unit(heads.crs.length_unit)
    if not any(units):
        label = run.label("DEPTH_UNIT")
        run.warn(tr("No table states its unit, so depths are taken in {}. If not, set {}.", of_map.symbol, label))
        return Measure(unit=of_map)
    unit, like = next((one, source) for one, (source, _) in zip(units, sources) if one)
    unit = table.chosen_unit or working_unit(unit)
    is_sure = unit == of_map and len({working_unit(one) for one in units if one}) == 1
    for (source, _), own in zip(sources, units):
        if own is None:
            (run.note if is_sure else run.warn)(source.taken_like(like, unit))
    run.note(tr("Depths are in {}.", unit.symbol))
    return Measure(unit=unit, stated=is_sure or units[0] is not None)


def _wells(
    run: Run,
    table: WellTable,
    md_field: str,
    tops: Tops,
    head_of: list[int],
    heads: Heads,
    surveys: Surveys | None,
    unit: Unit,
    remarks: Remarks,
) -> tuple[dict[int, Well], Survey]:
    """By their places among the heads; and each pick's measured depth from the datum, with the position it states."""
    surveyed = {} if surveys is None else surveys.by_head(heads, unit, remarks)
    if surveys is not None and not table.wells_of_bores:
        surveyed = with_bores_settled(heads, surveyed, surveys.table.wells_of_bores, remarks)
    own = positions_in(table, table.numbers(""), unit, heads).take(tops.rows)
    own = replace(own, md=tops.depths.copy(), offsets=own.offsets * (np.nan, np.nan, 1))
    # A surface may be called “Sea bed” or “Upper SS”, so only its brackets tell what its depths count from.
    title = re.sub(r"^[^(\[]*", "top ", md_field) if run.has("FIELDS") else md_field
    level = usual.vertical_datum(title)
    if level or run.has("FIELDS"):
        own = replace(own, offsets=own.offsets * np.nan, subsea=own.subsea * np.nan, xy=own.xy * np.nan)
    from_sea, from_ground = (one[tops.rows] for one in table.levels(title))
    rows_of = {head: rows for head, rows in rows_by(head_of).items() if head >= 0}
    if level is Datum.SEA_LEVEL:
        datums = np.array([heads.each[head].datum if head >= 0 else np.nan for head in head_of])
        # No top lies above its rig, so most that would are elevations.
        own.md[:] *= -1 if (own.md + datums < 0).sum() > (own.md + datums >= 0).sum() else 1
    for head, rows in rows_of.items():
        is_subsea = from_sea[rows] | (level is Datum.SEA_LEVEL)
        own.md[rows] += heads.each[head].datum_above(is_subsea, from_ground[rows], remarks)
    paths = Paths(run, heads, unit, remarks)
    paths.build(surveyed, {head: own.take(rows) for head, rows in rows_of.items()}, table.wells_of_bores)
    if level:
        run.note(tr("“{}” is a vertical depth, so each top is put where its well first reaches it.", md_field))
        for head, rows in rows_of.items():
            site, path = paths.wells[head][:2]
            own.md[rows] = np.nan if path is None else md_at_depths(path.at, own.md[rows] - site.datum)
    elif (from_sea | from_ground).any():
        run.note(
            tr("“{}” counts from sea level or from the ground. In the results, md counts from the datum.", md_field)
        )
    return paths.wells, own


def _heads_of(
    run: Run, table: WellTable, names: Mapping[str, list[str]], count: int, heads: Heads
) -> tuple[list[str], list[int]]:
    """Each pick's well as the tops name it, and its head's row or -1."""
    if not names:
        run.note(tr("The tops name no well, so they are taken to be of {}.", heads.each[0].label))
        return [heads.each[0].label] * count, [0] * count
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
        heads.identities[f"{table.name}: {field}"] = [alias.get(row, "") for row in range(len(heads.each))]
    return join.names, head_of


def _review(run: Run, located: Located, own: Survey) -> None:
    """The picks against their wells, and against the positions that the table of tops has of its `own`."""
    picks, remarks = located.picks, located.remarks
    for head, rows in rows_by(located.head_of).items():
        run.progress.check()
        well = located.wells.get(head)
        if well is None or well.path is None:
            continue
        site, depth, md = well.site, picks.depth[rows], picks.measured[rows]
        review_depths(site, well.path, well.total_depth, [picks.surface[row] for row in rows], md, remarks)
        for row in rows[np.isnan(md)]:
            if not picks.qualifier[row]:
                remarks.add(tr("A pick with no measured depth is not located"), site.name, picks.surface[row])
        subsea, tvd = np.abs(own.subsea[rows]), np.abs(own.offsets[rows, 2])
        misfits = np.fmax(np.abs(np.abs(depth) - subsea), np.abs(depth + site.datum - tvd))
        text = tr("The tops' own vertical depths differ from the computed ones, which are used")
        remark_on_misfit(text, site, misfits, DEPTH_TOLERANCE, remarks)
        # Many tables of tops repeat the head's place.
        apart = np.hypot(*(own.xy[rows] - site.xy).T) > 1
        misfits = np.hypot(*(own.xy[rows] - picks.xy[rows]).T)[apart] / site.scale
        text = tr("The tops' own x and y differ from the computed ones, which are used")
        remark_on_misfit(text, site, misfits, MAP_TOLERANCE, remarks)
