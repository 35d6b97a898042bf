"""From a deviation survey as it comes, with its gaps and slips, to a path."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.wording import number
from .paths import WellPath, unit_tangents
from .remarks import Remarks

# In degrees. Below the first, an azimuth hardly matters. Ordinary wells turn by up to 15° in 30 m.
NEARLY_VERTICAL, SHARPEST_TURN = 3.0, 20.0
# In metres: the usual distance between stations, and the differences that are more than rounding and map scale.
STAND, DEPTH_TOLERANCE, MAP_TOLERANCE = 30.0, 0.5, 5.0
# In metres. A survey that starts deeper may have missed a bend.
DEEP_START = 500.0


@dataclass(frozen=True, eq=False)
class Survey:
    """A row a station, with NaN for what is not given. `offsets` are east, north and vertical depth below the datum."""

    md: np.ndarray
    inclination: np.ndarray
    azimuth: np.ndarray
    offsets: np.ndarray
    xy: np.ndarray

    def take(self, rows: np.ndarray) -> Survey:
        return Survey(self.md[rows], self.inclination[rows], self.azimuth[rows], self.offsets[rows], self.xy[rows])


class Site(NamedTuple):
    """A well's head. `metres` is the length of the depths' unit; the rest is as in `WellPath`."""

    name: str
    xy: np.ndarray
    datum: float
    metres: float
    scale: float = 1.0
    north: float = 0.0
    straight: bool = False


def path_of(site: Site, survey: Survey, remarks: Remarks) -> WellPath | None:
    """None if the survey cannot be used: a deviated well that is taken as vertical would give wrong depths."""
    survey = _usable(site, survey, remarks)
    md, inclination, known = survey.md, survey.inclination, np.isfinite(survey.azimuth)
    unusable = tr("The survey cannot be used, so the well is not located. Inclinations must be from the vertical")
    if not len(md) or (md[0] * site.metres < STAND and inclination[0] > 70):
        remarks.add(unusable, site.name)
        return None
    has_direction = known.any() or not inclination.any()
    if not has_direction:
        remarks.add(tr("The survey has no azimuths, so it gives the depths, and the picks stay at the head"), site.name)
    elif (inclination[~known] > NEARLY_VERTICAL).any():
        remarks.add(tr("Stations with no azimuth take that of the nearest station"), site.name)
    azimuth = np.zeros(len(md))
    if known.any():
        nearest = np.interp(md, md[known], np.arange(known.sum())).round().astype(int)
        azimuth = np.where(known, survey.azimuth, survey.azimuth[known][nearest])
    _review_angles(site, md, inclination, azimuth, remarks)
    tie_in = _tie_in(site, survey, remarks)
    try:
        path = WellPath(
            md,
            inclination,
            azimuth,
            head=site.xy.tolist(),
            datum=site.datum,
            scale=site.scale * has_direction,
            north=site.north,
            tie_in=tie_in.tolist(),
            straight=site.straight,
        )
    except InputError:
        remarks.add(tr("The survey turns back on itself, so the well is not located"), site.name)
        return None
    text = tr(
        "The vertical depths listed in the survey differ from those computed from its angles. The computed ones are "
        "used"
    )
    remark_on_misfit(
        text, site, np.abs(path.at(md)[:, 2] + site.datum - survey.offsets[:, 2]), DEPTH_TOLERANCE, remarks
    )
    text = tr(
        "The x and y listed in the survey differ from those computed from its angles. The computed ones are used; "
        "check the north and the unit"
    )
    remark_on_misfit(text, site, map_misfits(site, survey, path), MAP_TOLERANCE, remarks)
    return path


def map_misfits(site: Site, survey: Survey, path: WellPath) -> np.ndarray:
    """From each station's own x and y to the path, in the depths' unit. NaN where those are in some other frame."""
    from_head = np.hypot(*(survey.xy - site.xy).T) / site.scale
    in_reach = from_head <= 4 * survey.md + 100 / site.metres
    misfits = np.hypot(*(path.at(np.nan_to_num(survey.md))[:, :2] - survey.xy).T) / site.scale
    return np.where(in_reach, misfits, np.nan)


def remark_on_misfit(text: str, site: Site, misfits: np.ndarray, tolerance: float, remarks: Remarks) -> None:
    largest = np.fmax.reduce(misfits, initial=0)
    if largest * site.metres > tolerance:
        remarks.add(text, site.name, tr("by up to {}", length(largest, site.metres)), largest)


def length(value: float, metres: float, digits: int = 3) -> str:
    return f"{number(value, digits)} {'m' if metres == 1 else 'ft'}"


def _usable(site: Site, survey: Survey, remarks: Remarks) -> Survey:
    """From the top down."""
    good = (survey.md >= 0) & (survey.inclination >= 0) & (survey.inclination <= 180)
    for md in survey.md[~good & np.isfinite(np.fmax(survey.md, survey.inclination)) & good.any()]:
        text = tr("Stations with no depth, or no inclination from 0° to 180°, are left out")
        remarks.add(text, site.name, length(md, site.metres, 6) if np.isfinite(md) else "")
    order = np.lexsort((*survey.xy.T, *survey.offsets.T, survey.azimuth, survey.inclination, survey.md))
    kept = survey.take(order[good[order]])
    kept.azimuth[np.abs(kept.azimuth) > 720] = np.nan
    return kept


def _review_angles(site: Site, md: np.ndarray, inclination: np.ndarray, azimuth: np.ndarray, remarks: Remarks) -> None:
    chords = np.linalg.norm(np.diff(unit_tangents(inclination, azimuth), axis=0), axis=1)
    turns, steps = np.degrees(2 * np.arcsin(np.minimum(chords / 2, 1))), np.diff(md) * site.metres
    for at in np.flatnonzero((steps == 0) & (turns > 0.1)):
        text = tr("Stations at one depth differ, and their mean is used. Check that they are of one survey")
        remarks.add(text, site.name, length(md[at], site.metres, 6))
    for at in np.flatnonzero((steps > 0) & (turns > SHARPEST_TURN * np.maximum(steps / STAND, 1))):
        text = tr("The survey turns very sharply. It is used as given; check it for a typing error")
        remarks.add(text, site.name, length(md[at + 1], site.metres, 6))
    if len(md) > 2 and 0 < inclination.max() <= math.pi and 0 < np.abs(azimuth).max() <= 2 * math.pi:
        remarks.add(tr("The survey's angles are small enough to be radians, but are taken as degrees"), site.name)


def _tie_in(site: Site, survey: Survey, remarks: Remarks) -> np.ndarray:
    """Offsets may count from a platform's centre, and depths from the sea, so a shallow, upright start ignores them."""
    md, offsets = survey.md[0], survey.offsets[0].copy()
    if md * site.metres <= (STAND if survey.inclination[0] >= NEARLY_VERTICAL else DEEP_START):
        return np.full(3, np.nan)
    turn = math.radians(site.north)
    east, north = (survey.xy[0] - site.xy) / site.scale
    if math.hypot(east, north) <= md:
        offsets[:2] = east * math.cos(turn) - north * math.sin(turn), east * math.sin(turn) + north * math.cos(turn)
    if not math.hypot(*offsets[:2]) <= md:
        offsets[:2] = np.nan
    if not 0 < offsets[2] <= md:
        offsets[2] = np.nan
    if np.isnan(offsets).all():
        text = tr("The survey starts deep, so the hole above is taken to bend evenly from the vertical")
    else:
        text = tr("The survey starts deep, and is tied in at the position that its first station gives")
    remarks.add(text, site.name, length(md, site.metres, 6), md)
    return offsets
