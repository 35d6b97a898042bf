"""Tables whose rows state their own UTM zone, hemisphere or geodetic datum, as regulators publish well heads."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np
from osgeo import osr

from ...core import InputError
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.wording import counted
from ...core.wells.locate import rows_by
from ..framework.run import Run
from .crs import Crs, Reprojection, title, wkt

# Gives a column as texts, with '' for none.
Texts = Callable[[str], list[str]]
# By their names as `plain` gives them: the EPSG code of each datum, and whether all its land is north of the equator.
DATUMS = {
    "wgs84": (4326, False),
    "ed50": (4230, True),
    "etrs89": (4258, True),
    "euref89": (4258, True),
    "nad27": (4267, True),
    "nad83": (4269, True),
    "sirgas2000": (4674, False),
    "sad69": (4618, False),
    "gda94": (4283, False),
    "gda2020": (7844, False),
}
_ZONE = re.compile(
    r"(?:UTM|ZONE|ZONA|FUSO|HUSO|\s)*(-?)0?([1-9]|[1-5]\d|60)\s*(?:(N)ORT[HE]|(S)(?:OUTH|U[LR])|([C-X]))?"
)
# The northings of the latitude band S, from 32° to 40° north. The letter more often stands for south.
BAND_S = 3_540_000, 4_440_000
# A column called only “zone” may number reservoir zones, which would not lie this near to the CRS's.
NEAR_ZONES = 3


class Zone(NamedTuple):
    """`datum` is the geographic CRS, as WKT."""

    number: int
    is_north: bool
    datum: str

    def crs(self) -> Crs:
        reference = osr.SpatialReference(self.datum)
        reference.SetUTM(self.number, self.is_north)
        crs = Crs.fromWkt(reference.ExportToWkt())
        return Crs(crs.authid()) if crs.authid() else crs


def in_one_zone(run: Run, names: Sequence[str], texts: Texts, xy: np.ndarray, crs: Crs) -> tuple[np.ndarray, Crs]:
    """The points, moved from the zones that their rows state to the `crs`; or with no CRS, to the commonest zone."""
    zones = _stated_zones(run, names, texts, xy, crs)
    rows = {zone: own for zone, own in rows_by(zones).items() if zone is not None}
    if not rows:
        return xy, crs
    if not crs.isValid():
        crs = max(sorted(rows), key=lambda zone: len(rows[zone])).crs()
        run.note(tr("The file states its CRS, which is {}.", title(crs)))
    moved, given = xy.copy(), _zone_of(crs)
    for zone, own in sorted(rows.items()):
        if zone != given:
            moved[own] = Reprojection(zone.crs(), crs, run).to_run(xy[own])
            run.warn(
                tr(
                    "The table puts {} in {}, so those are transformed to {}.",
                    counted(len(own), "row"),
                    title(zone.crs()),
                    title(crs),
                )
            )
    return moved, crs


def stated_datum(names: Sequence[str], texts: Texts) -> Crs:
    """The geographic CRS that most rows name. It is invalid if none does."""
    codes = Counter(filter(None, _datums(names, texts)))
    return Crs(f"EPSG:{max(sorted(codes), key=codes.__getitem__)}") if codes else Crs()


def _zone_of(crs: Crs) -> Zone | None:
    number = osr.SpatialReference(wkt(crs)).GetUTMZone() if crs.isValid() else 0
    return Zone(abs(number), number > 0, _datum_of(crs)) if number else None


def _datum_of(crs: Crs) -> str:
    geographic = Crs(crs.geographicCrsAuthId())
    return wkt(geographic) if geographic.isValid() else osr.SpatialReference(wkt(crs)).CloneGeogCS().ExportToWkt()


def _datums(names: Sequence[str], texts: Texts) -> list[int]:
    """Each row's EPSG code, or 0; or nothing, if no column names a datum."""
    for column in map(texts, usual.find_all(names, usual.GEODETIC_DATUM)):
        codes = {text: DATUMS.get(usual.plain(text), (0,))[0] for text in set(column)}
        if any(codes.values()):
            return [codes[text] for text in column]
    return []


def _zone_column(names: Sequence[str], texts: Texts, given: Zone | None) -> list[re.Match[str] | None]:
    for name in usual.find_all(names, usual.UTM_ZONE):
        column, is_vague = texts(name), usual.plain(name) in ("zone", "zona", "zonenumber")
        read = {text: _ZONE.fullmatch(text.upper()) for text in set(column) - {"", "0"}}
        numbers = [int(match[2]) for match in read.values() if match]
        unread = sorted(text for text, match in read.items() if not match)
        if unread and not is_vague:
            raise InputError(tr("“{}” in “{}” is no UTM zone. Write it as in 31, 31N or 23S.", unread[0], name))
        is_near = given and all(one > NEAR_ZONES >= abs(one - given.number) for one in numbers)
        if numbers and not unread and (is_near or not is_vague):
            return [read.get(text) for text in column]
    return []


def _stated_zones(run: Run, names: Sequence[str], texts: Texts, xy: np.ndarray, crs: Crs) -> list[Zone | None]:
    """None where a row states no zone, or has no coordinates of UTM. What it leaves out is as in the `crs`."""
    given, is_utm = _zone_of(crs), (np.abs(xy - (5e5, 5e6)) <= (4.9e5, 5e6)).all(axis=1)
    # In another projection, x and y are not those of the zone.
    if not is_utm.any() or (crs.isValid() and not crs.isGeographic() and given is None):
        return []
    column, letters = _zone_column(names, texts, given), _letters(names, texts)
    if not column and not (given and any(letters)):
        return []
    usual_datum = stated_datum(names, texts)
    usual_datum = usual_datum if usual_datum.isValid() else crs
    codes = _datums(names, texts) or [0] * len(xy)
    datums = {code: _datum_of(Crs(f"EPSG:{code}")) for code in set(codes) - {0}}
    datums[0] = _datum_of(usual_datum) if usual_datum.isValid() else ""
    is_northern = any(usual_datum.authid() == f"EPSG:{code}" and north for code, north in DATUMS.values())
    default = given.is_north if given else is_northern or None
    matches = column or [None] * len(xy)
    letters = [
        letter or (match and ("M" if match[1] or match[4] else match[3] or match[5])) or ""
        for letter, match in zip(letters or [""] * len(xy), matches)
    ]
    may_be_band = default or not set(letters) <= {"", "M", "N", "S"}
    zones: list[Zone | None] = []
    for row, (match, letter) in enumerate(zip(matches, letters)):
        is_band_s = may_be_band and BAND_S[0] < xy[row, 1] < BAND_S[1]
        is_north = (is_band_s if letter == "S" else letter >= "N") if letter else default
        number = int(match[2]) if match else given.number if given else 0
        is_known = is_utm[row] and number and is_north is not None and datums[codes[row]]
        zones.append(Zone(number, bool(is_north), datums[codes[row]]) if is_known else None)
    if not any(zones) and len({match[2] for match in column if match}) > 1:
        raise InputError(tr("The rows are in several UTM zones. Give the CRS of one of them in {}.", run.label("CRS")))
    return zones


def _letters(names: Sequence[str], texts: Texts) -> list[str]:
    """Each row's latitude band, from a column of those or of hemispheres; or nothing. M is the first band south."""
    for name in usual.find_all(names, usual.HEMISPHERE)[:1]:
        letters = [text[:1].upper() for text in texts(name)]
        return [{"N": "N", "S": "M"}.get(one, "") for one in letters] if "hem" in usual.plain(name) else letters
    return []
