"""A deviation survey, or other columns down one well, in a plain table with the well's particulars in its title."""

from __future__ import annotations

import re

import numpy as np

from .. import names as usual
from ..columns.reader import Columns
from .well_file import VERTICAL_DEPTHS, WellFile, distinct, in_unit, length_unit, well_name_in

_WELL = r"(?im)^\W*{}[ \t]*[:=,;\t][ \t,;\"]*([^\s,;\"].*?)(?:[,;\t\"]|[ ]{{2}}|$)"
_DATUM = re.compile(
    r"(?im)(?:^\W*|\s\s)(?:well datum|(?:well )?r?kb(?: elev\w*)?|datum elev\w*|(?:md|tvd) reference|"
    r"kelly bushing|rotary table)"
    r"((?: *(?:\([^)\n]*\)|\[\w*\]|elev\w*\.?|height|value|above \w+))* *)"
    r"[:=,;\t](?:[^@\n]*@)?[ \t,;]*([-+]?\d+(?:[.,]\d+)?)[ (]*([a-z]*)"
)
_NORTH = re.compile(
    r"(?i)(?:(?:azimuth|north) ref\w*\W+|azimuths? (?:are |is )?(?:to|from|relative to) )(grid|true|magnetic)"
)


def survey_columns(columns: Columns) -> list[int] | None:
    """The places of measured depth, inclination and azimuth. Tops with a dip's azimuth are no survey."""
    found = [usual.find(columns.names, one) for one in (usual.MD + usual.PLAIN_DEPTH, usual.INCLINATION, usual.AZIMUTH)]
    places = [at for at in found if at is not None and isinstance(columns.values[at], np.ndarray)]
    return places if len(places) == 3 else None


def as_well(columns: Columns, stem: str, location: tuple[int, int] | None, *, rename: bool) -> WellFile | None:
    """None unless there is a column of measured depth. With `rename`, a survey's three columns come first."""
    survey, depth = survey_columns(columns), usual.find(columns.names, usual.MD + usual.PLAIN_DEPTH)
    if depth is None or not isinstance(columns.values[depth], np.ndarray):
        return None
    own, title = columns.names, columns.title
    first = dict(zip(survey, ("md", "inclination", "azimuth"))) if survey and rename else {}
    wells = usual.find(own, [name for name in usual.WELL if survey or name not in ("name", "nome", "nombre")])
    if wells is not None and rename:
        first[wells] = "well"
    order = [*first, *(at for at in range(len(own)) if at not in first)]
    names = dict(zip(order, distinct([first.get(at, own[at]) for at in order])))
    units = {names[at]: columns.units.get(own[at]) or _unit_in(own[at]) for at in order}

    stated = re.search(r"(?i)depth[^\n]* in (\w+)-units|(?:depth|md) units?\W+(\w+)", title)
    datum = _DATUM.search(title)
    datum_unit = (length_unit(datum[3]) or length_unit(_unit_in(datum[1]))) if datum else ""
    unit = length_unit(units[names[depth]]) or (length_unit(stated[1] or stated[2]) if stated else "")
    header: dict[str, str | float] = {}
    if datum:
        header["datum_elevation"] = in_unit(float(datum[2].replace(",", ".")), datum_unit, unit)
    if unit or datum_unit:
        header["depth_unit"] = unit = unit or datum_unit
        units |= {
            names[at]: units[names[at]] or unit
            for at in order
            if at == depth or usual.plain(own[at]) in VERTICAL_DEPTHS
        }
    north = survey and _north(own[survey[2]] + columns.units.get(own[survey[2]], ""), title)
    if north:
        header["north_reference"] = north
    named = next(
        filter(None, (re.search(_WELL.format(key), title) for key in ("wellbore(?: name)?", "well[ _]?name", "well"))),
        None,
    )
    # A survey's North and East are often offsets from the head.
    if (
        survey
        and location
        and all(
            isinstance(columns.values[at], np.ndarray)
            and abs(columns.values[at][0]) < 1000
            and usual.find([own[at]], usual.LONGITUDE + usual.LATITUDE) is None
            for at in location
        )
    ):
        location = None
    return WellFile(
        named[1].strip() if named else well_name_in(stem),
        {names[at]: columns.values[at] for at in order},
        names[depth],
        {name: one for name, one in units.items() if one},
        header,
        location and (names[location[0]], names[location[1]]),
        bool(survey),
    )


def _unit_in(name: str) -> str:
    match = re.search(r"[(\[](.*?)[)\]]|[\s_](m|ft|usft|feet)$", name, re.IGNORECASE)
    return (match[1] or match[2] or "") if match else ""


def _north(azimuth: str, title: str) -> str:
    for north, form in (("grid", "grid|_gn"), ("true", "true|_tn"), ("magnetic", "mag|_mn")):
        if re.search(form, azimuth, re.IGNORECASE):
            return north
    stated = _NORTH.search(title)
    return stated[1].lower() if stated else ""
