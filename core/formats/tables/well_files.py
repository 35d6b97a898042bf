"""One well's log or deviation survey, and how to find one in a plain table with the well's particulars in its title."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from ...data.quantities import Datum, Dimension, Measure, measure_of
from ...wells.matching import without_file_words
from .. import names as usual
from ..columns.conversion import Column
from ..columns.reader import Columns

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


@dataclass(frozen=True, eq=False)
class WellFile:
    """`columns[depth]` runs down the well, and `units` are by column, as the file writes them.

    `header` has the fields that hold for the whole well, and their units are in `units` too. `location` names the
    columns that place the rows.
    """

    well: str
    columns: dict[str, Column]
    depth: str
    units: dict[str, str] = field(default_factory=dict)
    header: dict[str, str | float] = field(default_factory=dict)
    location: tuple[str, str] | None = None
    is_survey: bool = False

    def measure(self, name: str) -> Measure:
        return measure_of(name, self.units.get(name, ""))


def is_survey(columns: Columns) -> bool:
    """With angles or with positions. Tops have those too, and the dip of the beds, but they name their surfaces."""

    def has(*kinds: tuple[str, ...]) -> bool:
        return all(_numeric(columns, names) is not None for names in kinds)

    if has(usual.MD + usual.PLAIN_DEPTH, usual.INCLINATION, usual.AZIMUTH):
        return True
    has_positions = has(usual.MD, usual.TVD + usual.SUBSEA) and (
        has(usual.EASTING, usual.NORTHING) or has(usual.EAST_OFFSET, usual.NORTH_OFFSET)
    )
    has_dips = has(usual.MD + usual.PLAIN_DEPTH, usual.DIP, usual.AZIMUTH)
    return (has_dips or has_positions) and usual.find(columns.names, usual.SURFACE + usual.ANY_NAME) is None


def as_well(columns: Columns, stem: str, location: tuple[int, int] | None, *, rename: bool) -> WellFile | None:
    """None unless there is a column of depth. With `rename`, a survey's three columns come first."""
    depth, surveyed = _numeric(columns, usual.MD + usual.PLAIN_DEPTH), is_survey(columns)
    if depth is None:
        return None
    own, title = columns.names, columns.title
    azimuth, north = _azimuth(columns) if surveyed else (None, "")
    roles = {depth: "md", _numeric(columns, usual.INCLINATION): "inclination", azimuth: "azimuth"} if surveyed else {}
    roles[usual.find(own, [name for name in usual.WELL if surveyed or name not in usual.ANY_NAME])] = "well"
    first = {at: name for at, name in roles.items() if at is not None and rename}
    order = [*first, *(at for at in range(len(own)) if at not in first)]
    names = dict(zip(order, distinct([first.get(at, own[at]) for at in order])))
    measures = {at: columns.measure(at) for at in order}
    units = {names[at]: columns.units.get(own[at]) or measures[at].symbol for at in order}
    header: dict[str, str | float] = {"north_reference": north} if north else {}
    if (level := measures[depth].datum) and level is not Datum.RIG:
        header["depth_reference"] = level.value
    if datum := _DATUM.search(title):
        header["datum_elevation"] = float(datum[2].replace(",", "."))
        units["datum_elevation"] = _length_in(f"({datum[3]})") or _length_in(datum[1])
    keys = "wellbore(?: name)?", "well[ _]?name", "well"
    named = next(filter(None, (re.search(_WELL.format(key), title) for key in keys)), None)
    if surveyed and location and all(_is_offset(own[at], columns.values[at]) for at in location):
        location = None
    return WellFile(
        named[1].strip() if named else without_file_words(stem),
        {names[at]: columns.values[at] for at in order},
        names[depth],
        {name: one for name, one in units.items() if one},
        header,
        location and (names[location[0]], names[location[1]]),
        surveyed,
    )


def distinct(names: list[str]) -> list[str]:
    """A second curve of the same name gets a number."""
    unique: list[str] = []
    for name in names:
        free, number = name, 1
        while free.casefold() in map(str.casefold, unique):
            number += 1
            free = f"{name}_{number}"
        unique.append(free)
    return unique


def _numeric(columns: Columns, names: tuple[str, ...]) -> int | None:
    at = usual.find(columns.names, names)
    return at if at is not None and isinstance(columns.values[at], np.ndarray) else None


def _azimuth(columns: Columns) -> tuple[int | None, str]:
    """The place of the best column of azimuths, and its north if the file states that."""
    found = usual.find_all(columns.names, usual.AZIMUTH)
    norths = {name: usual.north_in(f"{name} {columns.units.get(name, '')}") for name in found}
    if not norths:
        return None, ""
    best, in_title = min(norths, key=lambda name: usual.NORTHS.index(norths[name])), _NORTH.search(columns.title)
    return columns.names.index(best), norths[best] or (in_title[1].lower() if in_title else "")


def _length_in(text: str) -> str:
    unit = measure_of(f"elevation {text}").unit
    return unit.symbol if unit and unit.dimension is Dimension.LENGTH else ""


def _is_offset(name: str, column: Column) -> bool:
    """A survey's North and East are often offsets from the head."""
    is_angle = usual.find([name], usual.LONGITUDE + usual.LATITUDE) is not None
    return isinstance(column, np.ndarray) and abs(column[0]) < 1000 and not is_angle and "km" not in name.casefold()
