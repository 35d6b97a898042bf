"""The table of deviation surveys, and the path of each well."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core import InputError
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.parallel import cancellable
from ...core.wells.locate import rows_by
from ...core.wells.matching import spelling
from ...core.wells.paths import WellPath
from ...core.wells.remarks import Remarks
from ...core.wells.surveys import MAP_TOLERANCE, Site, Survey, length, map_misfits, path_of
from ..framework import define
from ..framework.run import Run
from .heads import Heads
from .tables import UNIT_CHOICES, WellTable

NORTHS = {"Detect automatically": "", "Grid north": "grid", "True north": "true", "Magnetic north": "magnetic"}
NORTH_WORDS = {
    "magnetic": r"magn|(?<![a-z])(mag|mn)(?![a-z])",
    "grid": r"grid|quadr|cuadr|(?<![a-z])gn?(?![a-z])",
    "true": r"true|verdade|geogr|(?<![a-z])tn?(?![a-z])",
}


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
        define.choice(
            "SURVEY_UNIT",
            "Unit of the surveys",
            "It is needed only if the table states no unit. The unit of the tops is then the default.",
            list(UNIT_CHOICES),
        ),
    )


class Well(NamedTuple):
    """With no `path`, the well cannot be located. `total_depth` is measured, and NaN if it is unknown."""

    site: Site
    path: WellPath | None
    total_depth: float
    is_surveyed: bool


class Surveys:
    def __init__(self, run: Run) -> None:
        self.table = table = WellTable(run, "SURVEYS")
        self.md_field = table.required("SURVEY_MD_FIELD", usual.MD + usual.PLAIN_DEPTH, numeric=True)
        self._inclination_field = table.required("INCLINATION_FIELD", usual.INCLINATION)
        grid_first = usual.AZIMUTH if run.choice("NORTH", list(NORTHS.values())) != "true" else usual.AZIMUTH[::-1]
        self._azimuth_field, self._run = table.required("AZIMUTH_FIELD", grid_first), run

    def by_head(self, heads: Heads, metres: float) -> dict[int, tuple[Survey, str] | None]:
        """Each head's survey and its north, or '' if it states none. None where it is not sure which survey it has."""
        run, table = self._run, self.table
        names = table.identities("SURVEY_NAME_FIELD") or {table.name: [table.name] * len(table)}
        join, found = heads.find(table, names, "SURVEY_NAME_FIELD")
        heads.remark_on_names(
            join,
            found,
            tr("The survey is joined by a name that differs from the head's"),
            tr("A survey matches no well head, and is not used"),
            tr("A survey matches several heads, so those wells are not located"),
        )
        offsets = [
            table.lengths(table.field("", one, numeric=True), metres, "SURVEY_UNIT")
            for one in (usual.EAST_OFFSET, usual.NORTH_OFFSET, usual.TVD)
        ]
        every = Survey(
            table.lengths(self.md_field, metres, "SURVEY_UNIT"),
            table.numbers(self._inclination_field),
            table.numbers(self._azimuth_field),
            np.column_stack(offsets),
            self._xy(heads),
        )
        stated = table.texts(table.field("", usual.NORTH_REFERENCE, numeric=False))
        general = heads.table.texts(heads.table.field("", usual.NORTH_REFERENCE, numeric=False))
        surveys: dict[int, tuple[Survey, str] | None] = {row: None for rows in found.values() for row in rows}
        doubtful = {row for rows in found.values() if len(rows) > 1 for row in rows}
        head_of = {name: rows[0] if len(rows) == 1 else -1 for name, rows in found.items()}
        for head, rows in cancellable(run.progress, lambda: rows_by(map(head_of.__getitem__, join.names))).items():
            run.progress.check()
            if head >= 0 and head not in doubtful and len(set(map(spelling, {join.names[at] for at in rows}))) == 1:
                texts = self._azimuth_field, max(stated[at] for at in rows), general[head]
                norths = (
                    one for text in texts for one, words in NORTH_WORDS.items() if re.search(words, text.casefold())
                )
                surveys[head] = every.take(rows), run.choice("NORTH", list(NORTHS.values())) or next(norths, "")
        return surveys

    def _xy(self, heads: Heads) -> np.ndarray:
        table = self.table
        if table.source.has_geometry:
            return table.xy(heads.crs) if table.crs.isValid() else table.own_xy
        return table.xy_fields()


def build_wells(
    run: Run, heads: Heads, surveys: Surveys | None, wanted: Collection[int], metres: float, remarks: Remarks
) -> dict[int, Well]:
    """By their heads' rows: the `wanted` wells, and any others that have a survey."""
    surveyed = {} if surveys is None else surveys.by_head(heads, metres)
    rows, wells, shifts, norths = sorted({*wanted, *surveyed}), {}, [0.0], set()
    frames = heads.frames() if surveyed else None
    for count, row in enumerate(rows):
        run.progress.update(0.2 + 0.4 * count / len(rows))
        site, path, given = Site(heads.labels[row], heads.xy[row], heads.datum[row], metres), None, surveyed.get(row)
        if not np.isfinite(site.xy).all():
            remarks.add(tr("The head has no location, so the well is not located"), site.name)
        elif row not in surveyed:
            remarks.add(tr("There is no survey, so the well is taken as vertical"), site.name)
            path = WellPath(head=site.xy.tolist(), datum=site.datum)
        elif given is None or frames is None:
            remarks.add(tr("It is not sure which survey is the well's, so it is not located"), site.name)
        else:
            survey, north = given
            site = site._replace(
                scale=np.nan_to_num(frames.scale[row] * metres, nan=1.0), straight=run.flag("STRAIGHT")
            )
            sites = {
                "grid": site._replace(north=frames.grid_north[row]),
                "true": site._replace(north=frames.true_north[row]),
            }
            if north == "magnetic":
                survey, north = replace(survey, azimuth=survey.azimuth + _declination(run)), "true"
            if not north:
                north, shift = _likely_north(sites, survey)
                shifts.append(shift)
            site, north = sites[north], "true" if heads.crs.in_degrees else north
            path = path_of(site, survey, remarks)
            norths.add(north)
        if np.isnan(site.datum):
            remarks.add(tr("There is no datum, so the picks have no depth below sea level"), site.name)
        total_depth = np.fmax(heads.total_depth[row], np.nan if path is None else path.surveyed_to)
        wells[row] = Well(site, path, float(total_depth), row in surveyed)
    if norths:
        words = {"grid": tr("grid north"), "true": tr("true north")}
        run.note(tr("Azimuths are taken from {}.", ", ".join(words[one] for one in sorted(norths))))
    if max(shifts) * metres > MAP_TOLERANCE:
        run.warn(
            tr(
                "The surveys do not say which north their azimuths are from. If it is true north, wells move by up "
                "to {}: in that case, set {}.",
                length(max(shifts), metres, 2),
                run.label("NORTH"),
            )
        )
    if "true" in norths and not heads.crs.crs.isValid():
        run.warn(tr("The heads have no CRS, so true north is taken to be grid north."))
    return wells


def _declination(run: Run) -> float:
    if not run.has("DECLINATION"):
        raise InputError(
            tr("The azimuths are magnetic. Give {}, as it was when the wells were surveyed.", run.label("DECLINATION"))
        )
    return float(run.value("DECLINATION"))


def _likely_north(sites: dict[str, Site], survey: Survey) -> tuple[str, float]:
    """The one that fits the survey's own x and y; or else grid north, with how far true north would move the well."""
    grid, true = (path_of(sites[one], survey, Remarks()) for one in ("grid", "true"))
    if grid is None or true is None:
        return "grid", 0.0
    by_grid = np.fmax.reduce(map_misfits(sites["grid"], survey, grid))
    by_true = np.fmax.reduce(map_misfits(sites["true"], survey, true))
    if by_grid < by_true / 2 or by_true < by_grid / 2:
        return "grid" if by_grid < by_true else "true", 0.0
    md = survey.md[survey.md >= 0]
    return "grid", float(np.hypot(*(grid.at(md) - true.at(md))[:, :2].T).max() / sites["grid"].scale)
