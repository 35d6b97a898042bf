"""The table of deviation surveys, and the path of each well."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core import InputError
from ...core.data.quantities import Unit
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.parallel import cancellable
from ...core.runtime.wording import number
from ...core.wells.datums import SURVEY_ERROR
from ...core.wells.locate import rows_by
from ...core.wells.matching import are_kin, spelling
from ...core.wells.paths import Path, WellPath
from ...core.wells.remarks import Remarks
from ...core.wells.surveys import (
    DEEP_START,
    MAP_TOLERANCE,
    NEARLY_VERTICAL,
    STAND,
    Hole,
    Site,
    Survey,
    map_misfits,
    path_by_picks,
    path_of,
)
from ..framework import define
from ..framework.run import Run
from .heads import Head, Heads
from .tables import WellTable, unit_parameter

NORTHS = {"Detect automatically": "", "Grid north": "grid", "True north": "true", "Magnetic north": "magnetic"}
# In metres. A well that is taken as vertical is named apart if its head shows that it ends this much higher.
DEVIATED = 10.0
# In degrees. Few holes are collared flatter, and most wells start nearer than this to the vertical.
FLATTEST_DIP = 20.0


def parameters() -> Iterable[define.Definition]:
    yield define.choice(
        "NORTH",
        "Azimuths are from",
        "It is detected from the surveys' fields and coordinates. If they do not tell, grid north is used, or true "
        "north if the well heads are in degrees.",
        list(NORTHS),
    )
    yield from define.advanced(
        define.boolean(
            "STRAIGHT",
            "Straight lines between stations",
            "Use this to match databases that place their picks that way. Otherwise a pick lies on the arc between "
            "stations, which is nearer the real hole.",
            False,
        ),
        define.number("DECLINATION", "Magnetic declination", "In degrees, east positive. For magnetic azimuths only."),
        define.field(
            "SURVEY_NAME_FIELD",
            "Surveys: well",
            "By default, the field of names or numbers that matches the most wells.",
            "SURVEYS",
        ),
        define.field("SURVEY_MD_FIELD", "Surveys: measured depth", "By default, a field such as “MD”.", "SURVEYS"),
        define.field("INCLINATION_FIELD", "Surveys: inclination", "In degrees from the vertical.", "SURVEYS"),
        define.field("AZIMUTH_FIELD", "Surveys: azimuth", "In degrees, clockwise from north.", "SURVEYS"),
        unit_parameter(
            "SURVEY_UNIT",
            "Unit of the surveys",
            "It is needed only if the table states no unit. The unit of the tops is then the default.",
        ),
    )


class Well(NamedTuple):
    """With no `path`, the well cannot be located. `total_depth` is measured, and NaN if it is unknown.

    `final_depth` is where the heads say that a well with no survey ends, below sea level, or else NaN.
    """

    site: Site
    path: Path | None
    total_depth: float
    is_surveyed: bool
    final_depth: float = math.nan

    def too_deep_by(self, md: float) -> float:
        """How far a pick is likely below its place, or NaN if little. In an even build, that grows as md cubed."""
        error = (self.total_depth - self.site.datum - self.final_depth) * (md / self.total_depth) ** 3
        return error if error * self.site.metres > DEVIATED else math.nan


class Given(NamedTuple):
    """One well's survey, and its north, or '' if none is stated."""

    survey: Survey
    north: str
    by_dips: bool


def positions_in(table: WellTable, md: np.ndarray, unit: Unit, heads: Heads) -> Survey:
    """What a table of stations or of picks says of their places, with no angles."""
    fields = table.length_field(usual.EAST_OFFSET), table.length_field(usual.NORTH_OFFSET), table.vertical_field(False)
    if table.source.has_geometry:
        xy = table.xy(heads.crs) if table.crs.isValid() else table.own_xy
    else:
        xy = table.xy_fields()
    offsets, unknown = np.column_stack([table.lengths(field, unit) for field in fields]), np.full(len(md), np.nan)
    return Survey(md, unknown, unknown, offsets, xy, table.lengths(table.vertical_field(True), unit))


class Surveys:
    """Stations with inclinations or dips and with azimuths, or else with positions."""

    def __init__(self, run: Run) -> None:
        self._run, self.table = run, WellTable(run, "SURVEYS", "SURVEY_UNIT")
        table = self.table
        self._inclination = table.field("INCLINATION_FIELD", usual.INCLINATION)
        self._dip = "" if run.has("INCLINATION_FIELD") else table.field("", usual.DIP, numeric=True)
        has_angles, has_depths = (
            self._inclination or self._dip,
            table.vertical_field(True) or table.vertical_field(False),
        )
        if not (has_angles or has_depths):
            raise table.lacks("INCLINATION_FIELD")
        names = table.measured_depths(*usual.PLAIN_DEPTH, "at")
        along_hole = [one for one in table.candidates(names) if not usual.vertical_datum(one)]
        self.md_field = ""
        if has_angles or along_hole or run.has("SURVEY_MD_FIELD"):
            self.md_field = table.required("SURVEY_MD_FIELD", names, numeric=True)
        self._azimuths = [run.text("AZIMUTH_FIELD")] if run.has("AZIMUTH_FIELD") else table.candidates(usual.AZIMUTH)
        if has_angles and not self._azimuths:
            raise table.lacks("AZIMUTH_FIELD")
        self.datum_field = table.field("", usual.ANY_DATUM + usual.RIG_FLOOR, numeric=True)

    def by_head(self, heads: Heads, unit: Unit, remarks: Remarks) -> dict[int, Given | None]:
        """None where it is not sure which survey a head has. A datum that a survey states becomes its head's."""
        run, table = self._run, self.table
        rows_of = self._rows_by_head(heads)
        inclination, by_dips = self._inclinations()
        every = replace(positions_in(table, table.lengths(self.md_field, unit), unit, heads), inclination=inclination)
        azimuths = {field: table.angles(field) for field in self._azimuths}
        datums, levels = table.lengths(self.datum_field, unit), table.levels(self.md_field)
        stated = table.texts(table.field("", usual.NORTH_REFERENCE, numeric=False))
        general = heads.table.texts(heads.table.field("", usual.NORTH_REFERENCE, numeric=False))
        surveys: dict[int, Given | None] = dict.fromkeys(rows_of)
        for place, rows in rows_of.items():
            run.progress.check()
            if rows is None:
                continue
            head, survey, (from_sea, from_ground) = heads.each[place], every.take(rows), (one[rows] for one in levels)
            if not (from_sea | from_ground).any():
                given = np.fmax.reduce(datums[rows])
                _settle_datum(
                    head, survey.own_datum(unit.size) if np.isnan(given) else given or math.nan, unit, remarks
                )
            above = head.datum_above(from_sea, from_ground, remarks)
            azimuth, north = self._best_azimuth(azimuths, rows, max(stated[at] for at in rows))
            offsets = survey.offsets + np.outer(above, (0, 0, 1))
            survey = replace(survey, md=survey.md + above, azimuth=azimuth, offsets=offsets)
            surveys[place] = Given(survey, north or usual.north_in(general[head.row]), bool(by_dips[rows].any()))
        return surveys

    def _rows_by_head(self, heads: Heads) -> dict[int, np.ndarray | None]:
        table = self.table
        names = table.identities("SURVEY_NAME_FIELD") or {table.name: [table.name] * len(table)}
        join, found = heads.find(table, names, "SURVEY_NAME_FIELD")
        heads.remark_on_names(
            join,
            found,
            tr("The survey is joined by a name that differs from the head's"),
            tr("A survey matches no well head, and is not used"),
            tr("A survey matches several heads, so those wells are not located"),
        )
        head_of = {name: rows[0] if len(rows) == 1 else -1 for name, rows in found.items()}
        by_head = cancellable(self._run.progress, lambda: rows_by(map(head_of.__getitem__, join.names)))
        by_head.pop(-1, None)
        is_one = {head: len(set(map(spelling, {join.names[at] for at in rows}))) == 1 for head, rows in by_head.items()}
        doubtful = dict.fromkeys(row for rows in found.values() if len(rows) > 1 for row in rows)
        return {**{head: rows if is_one[head] else None for head, rows in by_head.items()}, **doubtful}

    def _inclinations(self) -> tuple[np.ndarray, np.ndarray]:
        """From the vertical, and the rows that give a dip instead. Most holes go down, whichever sign says so."""
        run, table = self._run, self.table
        inclination, dip, field = table.angles(self._inclination), table.angles(self._dip), self._dip
        if (inclination < 0).sum() > (inclination >= 0).sum():
            inclination, dip, field = inclination * np.nan, inclination, self._inclination
        by_dips = np.isnan(inclination) & np.isfinite(dip)
        if not by_dips.any() or (self._inclination and np.isfinite(inclination).mean() > 0.5 and field == self._dip):
            return inclination, np.zeros(len(dip), dtype=bool)
        down = -1 if np.median(dip[by_dips]) < 0 else 1
        if down > 0 and np.percentile(dip[by_dips], 10) < FLATTEST_DIP:
            raise InputError(
                tr(
                    "“{}” may be measured from the horizontal or from the vertical. If it is from the vertical, choose "
                    "it in {}. If not, make the dips of holes that go down negative.",
                    field,
                    run.label("INCLINATION_FIELD"),
                )
            )
        (run.note if down < 0 else run.warn)(
            tr("“{}” is taken as a dip from the horizontal, in which {}° is straight down.", field, 90 * down)
        )
        return np.where(by_dips, 90 - down * dip, inclination), by_dips

    def _best_azimuth(
        self, azimuths: Mapping[str, np.ndarray], rows: np.ndarray, stated: str
    ) -> tuple[np.ndarray, str]:
        """Of one well, with its north. The chosen north picks among several, and stands for one that is not stated."""
        run, chosen = self._run, self._run.choice("NORTH", list(NORTHS.values()))
        filled = [field for field, values in azimuths.items() if np.isfinite(values[rows]).any()]
        norths = {field: usual.north_in(field) or usual.north_in(stated) or chosen for field in filled}
        if not norths:
            return np.full(len(rows), np.nan), chosen
        best = min(
            norths, key=lambda field: (bool(chosen) and norths[field] != chosen, usual.NORTHS.index(norths[field]))
        )
        if chosen and norths[best] != chosen:
            run.warn(tr("The surveys state the north of “{}”, so {} does not apply to it.", best, run.label("NORTH")))
        return azimuths[best][rows], norths[best]


def _settle_datum(head: Head, stated: float, unit: Unit, remarks: Remarks) -> None:
    """A survey's depths count from the datum that it states, and so do the tops that were picked on it."""
    if math.isnan(stated) or abs(stated - head.datum) * unit.size <= SURVEY_ERROR / 2:
        return
    if not math.isnan(head.datum):
        text = tr("The survey states another datum than the heads, and is followed. Check which the tops count from")
        remarks.add(text, head.label, tr("{}, not {}", number(stated), number(head.datum)), abs(stated - head.datum))
    head.datum = stated


def with_bores_settled(
    heads: Heads, surveyed: dict[int, Given | None], bores: Collection[str], remarks: Remarks
) -> dict[int, Given | None]:
    """For tops that name only the well, where its surveys name these `bores` too."""
    by_parent = rows_by(heads.each[one].parent if heads.each[one].label in bores else None for one in surveyed)
    places, settled = list(surveyed), dict(surveyed)
    for parent, own in by_parent.items():
        if parent is not None and heads.each[places[own[0]]].borrows:
            names = ", ".join(sorted(heads.each[places[at]].label for at in own))
            if parent in surveyed:
                text = tr("The tops name no wellbore, so they are put in the original hole and not in the others")
                remarks.add(text, heads.each[parent].label, names)
            else:
                settled[parent] = settled.pop(places[own[0]]) if len(own) == 1 else None
    return settled


class Paths:
    """Builds the `wells`, by their places among the heads. A parent comes before the sidetracks that hang on it."""

    def __init__(self, run: Run, heads: Heads, unit: Unit, remarks: Remarks) -> None:
        self._run, self._heads, self._unit, self._remarks = run, heads, unit, remarks
        self._frames, self._largest_shift = heads.frames(), 0.0
        self._places = np.array([head.xy for head in heads.each])
        self._norths: set[str] = set()
        self._starts: dict[int, float] = {}
        self.wells: dict[int, Well] = {}

    def build(self, surveyed: Mapping[int, Given | None], picked: Mapping[int, Survey], bores: Collection[str]) -> None:
        """`picked` has the picks of each well that has any, and `bores` the holes that the tops name as such."""
        heads = self._heads.each
        self._starts = {place: given.survey.start for place, given in surveyed.items() if given}
        places = sorted({*picked, *surveyed}, key=lambda one: (self._starts.get(one, math.inf), heads[one].label))
        for count, place in enumerate(places):
            self._run.progress.update(0.2 + 0.4 * count / len(places))
            head, given = heads[place], surveyed.get(place)
            scale = float(np.nan_to_num(self._frames.scale[head.row] * self._unit.size, nan=1.0))
            site = Site(head.label, head.xy, head.datum, self._unit, scale, straight=self._run.flag("STRAIGHT"))
            well = Well(site, None, head.total_depth, place in surveyed)
            if not np.isfinite(site.xy).all():
                self._remarks.add(tr("The head has no location, so the well is not located"), site.name)
            elif given:
                well = self._surveyed(well, place, given)
            elif place in surveyed:
                self._remarks.add(tr("It is not sure which survey is the well's, so it is not located"), site.name)
            else:
                well = self._unsurveyed(well, head, picked[place], head.label in bores)
            if np.isnan(site.datum):
                self._remarks.add(tr("There is no datum, so the picks have no depth below sea level"), site.name)
            self.wells[place] = well
        self.wells = dict(sorted(self.wells.items()))
        self._say_norths()

    def _surveyed(self, well: Well, place: int, given: Given) -> Well:
        (survey, north, by_dips), row = given, self._heads.each[place].row
        if north == "magnetic":
            survey, north = replace(survey, azimuth=survey.azimuth + _declination(self._run)), "true"
        if self._frames.is_mirrored[row]:
            survey = replace(survey, azimuth=-survey.azimuth, offsets=survey.offsets * (-1, 1, 1))
        bearings = {"grid": self._frames.grid_north[row], "true": self._frames.true_north[row]}
        sites = {name: well.site._replace(north=bearing, by_dips=by_dips) for name, bearing in bearings.items()}
        kin = self._kin(place, survey)
        if not north:
            north, shift = _likely_north(sites, survey, kin)
            self._largest_shift = max(self._largest_shift, shift)
        if np.isfinite(survey.azimuth).any():
            self._norths.add("true" if self._heads.crs.in_degrees else north)
        path = path_of(sites[north], survey, self._remarks, kin)
        return Well(sites[north], path, float(np.fmax(well.total_depth, path.surveyed_to if path else np.nan)), True)

    def _kin(self, place: int, survey: Survey) -> list[Hole]:
        """The holes that a well may have left: its stated parent, or those at its head that start higher.

        On a platform, many wells share a head, and only their names tell which belong together.
        """
        heads, start = self._heads.each, self._starts[place]
        if not STAND < start * self._unit.size < math.inf:
            return []
        head, near = heads[place], MAP_TOLERANCE / self._heads.crs.length_unit.size
        others = set(np.flatnonzero(np.abs(self._places - head.xy).max(axis=1) <= near).tolist())
        others |= set() if head.parent is None else {head.parent}
        holes = {
            other: Hole(well.site, well.path)
            for other in sorted(others & self.wells.keys())
            if (well := self.wells[other]).path and self._starts[other] < start
        }
        if head.parent is not None and head.parent in holes and not head.borrows:
            return [holes[head.parent]]
        family = [
            hole
            for other, hole in holes.items()
            if (head.parent is not None and head.parent in (other, heads[other].parent))
            or are_kin(head.label, heads[other].label)
        ]
        has_left = (
            start * self._unit.size > DEEP_START or survey.inclination[survey.md == start].max() >= NEARLY_VERTICAL
        )
        return family or (list(holes.values()) if len(holes) == 1 and has_left else [])

    def _unsurveyed(self, well: Well, head: Head, picks: Survey, is_named_bore: bool) -> Well:
        site, remark = well.site, self._remarks.add
        path, parent = path_by_picks(site, picks), self.wells.get(head.parent or 0) if head.borrows else None
        if path is not None:
            remark(tr("There is no survey, so the well is drawn through the positions that its tops state"), site.name)
            return well._replace(path=path, is_surveyed=True)
        if head.borrows and not is_named_bore:
            remark(tr("The sidetrack has no head and no survey of its own, so it is not located"), site.name)
            return well
        if parent and parent.is_surveyed:
            remark(tr("The wellbore has no survey of its own, so it is taken to follow its well's"), site.name)
            return well._replace(path=parent.path, is_surveyed=True)
        detail, rise = _signs_of_deviation(site, head)
        if detail:
            text = tr(
                "The heads show that the well is deviated, but it has no survey and is taken as vertical. Its tops "
                "come out too deep, and stay at its head"
            )
            remark(text, site.name, detail, rise)
        else:
            remark(tr("There is no survey, so the well is taken as vertical"), site.name)
        vertical = WellPath(head=site.xy.tolist(), datum=site.datum)
        return well._replace(path=vertical, final_depth=head.final_depth - site.datum if detail else math.nan)

    def _say_norths(self) -> None:
        run, words = self._run, {"grid": tr("grid north"), "true": tr("true north")}
        if self._norths:
            run.note(tr("Azimuths are taken from {}.", ", ".join(words[one] for one in sorted(self._norths))))
        if self._largest_shift * self._unit.size > MAP_TOLERANCE:
            run.warn(
                tr(
                    "The surveys do not say which north their azimuths are from. If it is true north, wells move by up "
                    "to {}: in that case, set {}.",
                    f"{number(self._largest_shift, 2)} {self._unit.symbol}",
                    run.label("NORTH"),
                )
            )
        if "true" in self._norths and not self._heads.crs.crs.isValid():
            run.warn(tr("The heads have no CRS, so true north is taken to be grid north."))


def _signs_of_deviation(site: Site, head: Head) -> tuple[str, float]:
    """What the heads say of it, or '', and how much higher than a vertical well it ends, or may end."""
    length = head.total_depth if head.total_depth > 0 else 1000 / site.metres
    inclination = math.radians(head.greatest_inclination)
    # Without a final depth: a straight hole to its bottom, or one that builds evenly to its greatest inclination.
    for rise, text in (
        (head.total_depth - head.final_depth, tr("by up to {}", site.length(head.total_depth - head.final_depth))),
        (length - math.sqrt(max(length**2 - head.reach**2, 0)), tr("it ends {} away", site.length(head.reach))),
        (length * (1 - np.sinc(inclination / np.pi)), tr("inclined by up to {}°", number(head.greatest_inclination))),
    ):
        if not math.isnan(rise):
            return (text if rise * site.metres > DEVIATED else ""), float(rise)
    return head.profile if re.search(
        r"(?i)horiz|dire[ct]+ional|direccional|deviat|desvia|slant", head.profile
    ) else "", 0.0


def _declination(run: Run) -> float:
    if not run.has("DECLINATION"):
        raise InputError(
            tr("The azimuths are magnetic. Give {}, as it was when the wells were surveyed.", run.label("DECLINATION"))
        )
    return float(run.value("DECLINATION"))


def _likely_north(sites: dict[str, Site], survey: Survey, kin: list[Hole]) -> tuple[str, float]:
    """The one that fits the survey's own x and y; or else grid north, with how far true north would move the well."""
    grid, true = (path_of(sites[one], survey, Remarks(), kin) for one in ("grid", "true"))
    if grid is None or true is None:
        return "grid", 0.0
    by_grid = np.fmax.reduce(map_misfits(sites["grid"], survey, grid))
    by_true = np.fmax.reduce(map_misfits(sites["true"], survey, true))
    if by_grid < by_true / 2 or by_true < by_grid / 2:
        return "grid" if by_grid < by_true else "true", 0.0
    md = np.r_[0, survey.md[survey.md >= 0]]
    return "grid", float(np.hypot(*(grid.at(md) - true.at(md))[:, :2].T).max() / sites["grid"].scale)
