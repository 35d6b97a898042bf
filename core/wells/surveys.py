"""From a deviation survey as it comes, with its gaps and slips, to a path."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from ..data.quantities import Unit
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.wording import number
from .paths import ListedPath, Path, Sidetrack, WellPath, unit_tangents
from .remarks import Remarks

# In degrees. Below the first, an azimuth hardly matters. Ordinary wells turn by up to 15° in 30 m.
NEARLY_VERTICAL, SHARPEST_TURN = 3.0, 20.0
# In metres: the usual distance between stations, and the differences that are more than rounding and map scale.
STAND, DEPTH_TOLERANCE, MAP_TOLERANCE = 30.0, 0.5, 5.0
# In metres. A survey that starts deeper may have missed a bend.
DEEP_START = 500.0
# A typing error makes one zigzag. As many as these come of two holes' stations, sorted into one list.
ZIGZAGS_OF_TWO_HOLES = 3
# Positions that span less than this share of the hole's length are in metres, beside measured depths in feet.
LEAST_SPAN = 0.35


@dataclass(frozen=True, eq=False)
class Survey:
    """A row a station, with NaN for what is not given. `offsets` are east, north and vertical depth below the datum.

    `subsea` is the depth below sea level or the elevation, whichever the table has.
    """

    md: np.ndarray
    inclination: np.ndarray
    azimuth: np.ndarray
    offsets: np.ndarray
    xy: np.ndarray
    subsea: np.ndarray

    def take(self, rows: np.ndarray) -> Survey:
        return Survey(*(getattr(self, one.name)[rows] for one in fields(self)))

    @property
    def start(self) -> float:
        return float(np.fmin.reduce(self.md, initial=np.inf))

    def below_sea(self, datum: float) -> np.ndarray:
        """`subsea` as depths, which grow down the hole. NaN if it only repeats the head's elevation."""
        known = np.flatnonzero(np.isfinite(self.subsea))
        if not len(known):
            return self.subsea
        if np.isfinite(self.md[known]).all():
            known = known[np.argsort(self.md[known])]
        if len(np.unique(self.md[known])) > 1 or np.isnan(self.md[known]).any():
            return self.subsea * (np.sign(self.subsea[known[-1]] - self.subsea[known[0]]) or np.nan)
        is_alike = self.subsea * (self.md - np.nan_to_num(datum)) >= 0
        return np.where(is_alike, self.subsea, -self.subsea)

    def own_datum(self, metres: float) -> float:
        """The elevation that its vertical depths count from, if it also gives them below sea level."""
        tvd = np.where(np.isnan(self.offsets[:, 2]) & (self.md * metres <= STAND), self.md, self.offsets[:, 2])
        heights = (tvd - self.below_sea(math.nan))[np.isfinite(tvd + self.below_sea(math.nan))]
        # Two equal columns are one depth under two names.
        is_clear = len(self.md) > 1 and len(heights) and np.ptp(heights) * metres <= DEPTH_TOLERANCE and heights.any()
        return float(np.median(heights)) if is_clear else math.nan


class Site(NamedTuple):
    """A well's head. `unit` is that of its depths, and `by_dips` says that its survey was given in dips.

    The rest is as in `WellPath`.
    """

    name: str
    xy: np.ndarray
    datum: float
    unit: Unit
    scale: float = 1.0
    north: float = 0.0
    straight: bool = False
    by_dips: bool = False

    @property
    def metres(self) -> float:
        return self.unit.size

    def length(self, value: float, digits: int = 3) -> str:
        return f"{number(value, digits)} {self.unit.symbol}"


class Hole(NamedTuple):
    """A surveyed well, which another may be sidetracked from."""

    site: Site
    path: Path


def path_of(site: Site, survey: Survey, remarks: Remarks, kin: Sequence[Hole] = ()) -> Path | None:
    """None if the survey cannot be used: a deviated well that is taken as vertical would give wrong depths.

    A survey that starts deep is hung on the one of its `kin` that it can have left.
    """
    survey = _with_offsets(site, survey)
    if np.isnan(survey.inclination).all() and np.isfinite(survey.offsets[:, 2]).any():
        listed = _through_positions(site, survey)
        if listed is None:
            text = tr(
                "The survey's positions do not fit its measured depths, so the well is not located. Check the units"
            )
            remarks.add(text, site.name)
        elif np.isnan(survey.offsets[:, :2]).all() and np.isnan(survey.xy).all():
            remarks.add(
                tr("The survey has no azimuths, so it gives the depths, and the picks stay at the head"), site.name
            )
        return listed
    survey = _usable(site, survey, remarks)
    if site.by_dips and len(survey.md) and 0 < survey.md[0] * site.metres <= DEEP_START and not kin:
        # A mine's hole is collared at its dip, where an oil well starts upright.
        survey = survey.take(np.r_[0, : len(survey.md)])
        survey.md[0], survey.offsets[0], survey.xy[0] = 0, np.nan, np.nan
    if not len(survey.md):
        text = tr("The survey cannot be used, so the well is not located. Inclinations must be from the vertical")
        remarks.add(text, site.name)
        return None
    path = _by_minimum_curvature(site, survey, remarks, kin)
    if path is not None and np.isfinite(np.c_[survey.xy, survey.offsets[:, 2]]).any():
        text = tr(
            "The vertical depths listed in the survey differ from those computed from its angles. The computed ones "
            "are used"
        )
        misfits = np.abs(path.at(survey.md)[:, 2] + site.datum - survey.offsets[:, 2])
        remark_on_misfit(text, site, misfits, DEPTH_TOLERANCE, remarks)
        text = tr(
            "The x and y listed in the survey differ from those computed from its angles. The computed ones are used; "
            "check the north and the unit"
        )
        remark_on_misfit(text, site, map_misfits(site, survey, path), MAP_TOLERANCE, remarks)
    return path


def path_by_picks(site: Site, picks: Survey) -> Path | None:
    """For a well with no survey: through the positions that its picks state. None if those show nothing new."""
    picks = _with_offsets(site, picks)
    is_higher = np.abs(picks.md - picks.offsets[:, 2]) * site.metres > DEPTH_TOLERANCE
    is_aside = np.hypot(*(picks.xy - site.xy).T) / site.scale * site.metres > MAP_TOLERANCE
    if not (is_higher | is_aside).any():
        return None
    return _through_positions(site, picks) or _through_positions(site, replace(picks, xy=picks.xy * np.nan))


def map_misfits(site: Site, survey: Survey, path: Path) -> np.ndarray:
    """From each station's own x and y to the path, in the depths' unit. NaN where those are in some other frame."""
    from_head = np.hypot(*(survey.xy - site.xy).T) / site.scale
    if np.isnan(from_head).all():
        return from_head
    in_reach = from_head <= 4 * survey.md + 100 / site.metres
    misfits = np.hypot(*(path.at(np.nan_to_num(survey.md))[:, :2] - survey.xy).T) / site.scale
    return np.where(in_reach, misfits, np.nan)


def remark_on_misfit(text: str, site: Site, misfits: np.ndarray, tolerance: float, remarks: Remarks) -> None:
    largest = np.fmax.reduce(misfits, initial=0)
    if largest * site.metres > tolerance:
        remarks.add(text, site.name, tr("by up to {}", site.length(largest)), largest)


def _with_offsets(site: Site, survey: Survey) -> Survey:
    """With a vertical depth wherever it has one below sea level, and with x and y as offsets if they start near 0."""
    offsets, xy = survey.offsets.copy(), survey.xy
    offsets[:, 2] = np.where(np.isnan(offsets[:, 2]), survey.below_sea(site.datum) + site.datum, offsets[:, 2])
    reach = np.fmax(survey.md, np.abs(offsets[:, 2])) + STAND / site.metres
    is_offset = (np.hypot(*xy.T) <= reach) & (np.hypot(*(xy - site.xy).T) > 4 * reach * site.scale)
    if is_offset.any() and np.isnan(offsets[:, :2]).all() and (is_offset | np.isnan(xy[:, 0])).all():
        offsets[:, :2], xy = xy, xy * np.nan
    return replace(survey, offsets=offsets, xy=xy)


def _through_positions(site: Site, survey: Survey) -> Path | None:
    """None if they lie further apart than the hole between them is long. With no measured depths, it runs as listed."""
    has_md = np.isfinite(survey.md).any()
    rows = np.flatnonzero(np.isfinite(survey.offsets[:, 2]) & ((survey.md >= 0) | (not has_md)))
    survey = survey.take(rows[np.unique(survey.md[rows], return_index=True)[1]] if has_md else rows)
    if not len(rows):
        return None
    offsets, turn = survey.offsets, math.radians(site.north)
    # Offsets may count from a platform's centre.
    east, north = (offsets[:, :2] - (offsets[0, :2] if offsets[0, 2] * site.metres <= STAND else 0)).T
    turned = np.c_[east * math.cos(turn) + north * math.sin(turn), north * math.cos(turn) - east * math.sin(turn)]
    aside = np.where(np.isnan(survey.xy), turned, (survey.xy - site.xy) / site.scale)
    is_placed = np.isfinite(aside[:, 0])
    kept = is_placed | ~is_placed.any()
    below_head, md = np.c_[np.nan_to_num(aside), offsets[:, 2]][kept], survey.md[kept]
    if (md[0] if has_md else below_head[0, 2]) != 0:
        below_head, md = np.vstack([np.zeros(3), below_head]), np.r_[0.0, md]
    chords = np.linalg.norm(np.diff(below_head, axis=0), axis=1)
    md, first = np.unique(md if has_md else np.r_[0.0, np.cumsum(chords)], return_index=True)
    is_too_far = has_md and (chords > 1.01 * np.diff(md) + MAP_TOLERANCE / site.metres).any()
    is_too_near = len(md) < 2 or chords.sum() < LEAST_SPAN * md[-1]
    if is_too_far or is_too_near:
        return None
    return ListedPath(md, np.r_[site.xy, -site.datum] + below_head[first] * (site.scale, site.scale, 1))


def _by_minimum_curvature(site: Site, survey: Survey, remarks: Remarks, kin: Sequence[Hole]) -> Path | None:
    md, inclination, known = survey.md, survey.inclination, np.isfinite(survey.azimuth)
    has_direction = known.any() or not inclination.any()
    if not has_direction:
        remarks.add(tr("The survey has no azimuths, so it gives the depths, and the picks stay at the head"), site.name)
    elif (inclination[~known] > NEARLY_VERTICAL).any():
        remarks.add(tr("Stations with no azimuth take that of the nearest station"), site.name)
    azimuth = np.zeros(len(md))
    if known.any():
        nearest = np.interp(md, md[known], np.arange(known.sum())).round().astype(int)
        azimuth = np.where(known, survey.azimuth, survey.azimuth[known][nearest])
    if _zigzags(site, md, unit_tangents(inclination, azimuth)) >= ZIGZAGS_OF_TWO_HOLES:
        text = tr(
            "The survey zigzags as if it mixed two holes, so the well is not located. Name the holes apart, or add a "
            "field “wellbore”"
        )
        remarks.add(text, site.name)
        return None
    _review_angles(site, md, inclination, azimuth, remarks)
    parent = _parent(site, survey, azimuth[0], kin)
    try:
        path = WellPath(
            md,
            inclination,
            azimuth,
            head=site.xy.tolist(),
            datum=site.datum,
            scale=site.scale * has_direction,
            north=site.north,
            tie_in=(math.nan,) * 3 if parent else _tie_in(site, survey, remarks).tolist(),
            straight=site.straight,
        )
    except InputError:
        remarks.add(tr("The survey turns back on itself, so the well is not located"), site.name)
        return None
    if parent is None:
        return path
    text = tr("The survey starts deep, so the hole is hung on the well in brackets, as its sidetrack")
    remarks.add(text, site.name, parent.site.name)
    return Sidetrack(parent.path, path, md[0], site.datum - parent.site.datum)


def _parent(site: Site, survey: Survey, azimuth: float, kin: Sequence[Hole]) -> Hole | None:
    """The hole that passes the first station most nearly in its direction, and at any position that it states."""
    md, start = survey.md[0], unit_tangents(survey.inclination[:1], np.array([azimuth + site.north]))
    found = []
    for hole in kin if md * site.metres > STAND else ():
        at = md - (site.datum - hole.site.datum)
        if not at <= hole.path.surveyed_to + STAND / site.metres:
            continue
        (x, y, depth), angles = hole.path.at(at)[0], np.nan_to_num(hole.path.angles(at))
        misfits = abs(depth + site.datum - survey.offsets[0, 2]), math.hypot(*(survey.xy[0] - (x, y))) / site.scale
        turn = _turns(start, unit_tangents(*angles.T))[0]
        if turn <= SHARPEST_TURN and not np.fmax(*misfits) * site.metres > MAP_TOLERANCE:
            found.append((round(turn, 1), hole))
    return min(found, key=lambda one: one[0])[1] if found else None


def _turns(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The angles between tangents, in degrees."""
    return np.degrees(2 * np.arcsin(np.minimum(np.linalg.norm(end - start, axis=1) / 2, 1)))


def _zigzags(site: Site, md: np.ndarray, tangents: np.ndarray) -> int:
    """The stations at which the hole turns hard, only to turn back at the next."""
    turns, stands = _turns(tangents[:-1], tangents[1:]), np.maximum(np.diff(md) * site.metres / STAND, 1)
    is_hard = turns > NEARLY_VERTICAL * stands
    returns = _turns(tangents[:-2], tangents[2:]) < np.minimum(turns[:-1], turns[1:]) / 2
    return int((is_hard[:-1] & is_hard[1:] & returns).sum())


def _usable(site: Site, survey: Survey, remarks: Remarks) -> Survey:
    """From the top down. None is usable if the hole starts nearly level, for then its angles are dips."""
    good = (survey.md >= 0) & (survey.inclination >= 0) & (survey.inclination <= 180)
    for md in survey.md[~good & np.isfinite(np.fmax(survey.md, survey.inclination)) & good.any()]:
        text = tr("Stations with no depth, or no inclination from 0° to 180°, are left out")
        remarks.add(text, site.name, site.length(md, 6) if np.isfinite(md) else "")
    order = np.lexsort((*survey.xy.T, *survey.offsets.T, survey.azimuth, survey.inclination, survey.md))
    kept = survey.take(order[good[order]])
    kept.azimuth[np.abs(kept.azimuth) > 720] = np.nan
    is_level = len(kept.md) and kept.md[0] * site.metres < STAND and kept.inclination[0] > 70 and not site.by_dips
    return kept.take(order[:0]) if is_level else kept


def _review_angles(site: Site, md: np.ndarray, inclination: np.ndarray, azimuth: np.ndarray, remarks: Remarks) -> None:
    tangents = unit_tangents(inclination, azimuth)
    turns, steps = _turns(tangents[:-1], tangents[1:]), np.diff(md) * site.metres
    for at in np.flatnonzero((steps == 0) & (turns > 0.1)):
        text = tr("Stations at one depth differ, and their mean is used. Check that they are of one survey")
        remarks.add(text, site.name, site.length(md[at], 6))
    for at in np.flatnonzero((steps > 0) & (turns > SHARPEST_TURN * np.maximum(steps / STAND, 1))):
        text = tr("The survey turns very sharply. It is used as given; check it for a typing error")
        remarks.add(text, site.name, site.length(md[at + 1], 6))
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
    remarks.add(text, site.name, site.length(md, 6), md)
    return offsets
