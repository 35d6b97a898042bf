"""A well's path: by minimum curvature from its survey, along known positions, or off the side of another hole."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Callable, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError
from ..runtime.language import tr

DOWN = np.array([0.0, 0.0, 1.0])
# A line with a vertex for each degree of turn stays within a few centimetres of the arcs.
TURN_A_VERTEX = math.radians(1)


class Path(Protocol):
    """As `WellPath` describes them."""

    surveyed_to: float

    def at(self, md: ArrayLike) -> np.ndarray: ...

    def angles(self, md: ArrayLike) -> np.ndarray: ...

    def line(self, end: float) -> np.ndarray: ...


class WellPath:
    """Circular arcs between a survey's stations, in any order; with none, a vertical well. Angles are in degrees.

    Each station has its `inclination` and `azimuth`. `datum` is the elevation from which `md` is measured, and in its
    unit. `scale` is the map's units in one of that unit, and `north` the map's bearing of the north that the azimuths
    are from. The well leaves its `head` vertically, and goes straight on past the last station. `tie_in` is the first
    station's known east and north offsets and its vertical depth below the datum, with NaN for what is not known.
    `surveyed_to` is the last station's depth. With `straight`, points between two stations lie on the chord, as some
    databases have them.

    >>> WellPath([0, 1000], [0, 90], [90, 90], datum=25).at([1000]).round(2).tolist()
    [[636.62, 0.0, 611.62]]
    """

    def __init__(
        self,
        md: ArrayLike = (),
        inclination: ArrayLike = (),
        azimuth: ArrayLike = (),
        *,
        head: Sequence[float] = (0.0, 0.0),
        datum: float = 0.0,
        scale: float = 1.0,
        north: float = 0.0,
        tie_in: Sequence[float] = (math.nan,) * 3,
        straight: bool = False,
    ) -> None:
        self._md, self._tangents = _stations(md, inclination, azimuth)
        self._first = float(self._md[0]) if len(self._md) else 0.0
        self.surveyed_to = float(self._md[-1]) if len(self._md) else math.nan
        if not len(self._md) or self._first > 0:
            self._md, self._tangents = np.r_[0.0, self._md], np.vstack([DOWN, self._tangents])
        chords = np.linalg.norm(np.diff(self._tangents, axis=0), axis=1)
        if (chords > 1.99).any():
            raise InputError(
                tr("The well turns back on itself at {:g}. Correct the survey.", self._md[chords.argmax()])
            )
        # The last leg is straight, and has no end.
        self._turns = np.r_[2 * np.arcsin(chords / 2), 0.0]
        self._lengths = np.r_[np.diff(self._md), np.inf]
        steps = _arc(self._tangents[:-1], self._tangents[1:], self._lengths[:-1], self._turns[:-1])
        self._offsets = np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
        self._shift = np.nan_to_num(np.asarray(tie_in) - self._offsets[1]) if self._first > 0 else np.zeros(3)
        self._origin, self._north, self._straight = np.array([*head, -datum], dtype=float), north, straight
        sine, cosine = scale * math.sin(math.radians(north)), scale * math.cos(math.radians(north))
        self._to_map = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])

    def at(self, md: ArrayLike) -> np.ndarray:
        """A row for each measured depth `md`: x, y, and the depth below sea level."""
        md = np.atleast_1d(np.asarray(md, dtype=float))
        leg, along, turn, tangent = self._on_arcs(md)
        offsets = self._offsets[leg] + _arc(self._tangents[leg], tangent, along, turn)
        if self._straight:
            between = (md > 0) & (md < self._md[-1])
            offsets[between] = np.transpose([np.interp(md[between], self._md, one) for one in self._offsets.T])
        if self._first > 0:
            offsets += np.clip(md / self._first, 0, 1)[:, None] * self._shift
        return self._origin + offsets @ self._to_map

    def angles(self, md: ArrayLike) -> np.ndarray:
        """A row for each measured depth `md`: the inclination, and the azimuth from the map's north."""
        east, north, down = self._on_arcs(np.atleast_1d(np.asarray(md, dtype=float)))[3].T
        azimuth = (np.degrees(np.arctan2(east, north)) + self._north) % 360
        azimuth[(np.hypot(east, north) > 0) & (not self._to_map[:2].any())] = np.nan
        return np.c_[np.degrees(np.arctan2(np.hypot(east, north), down)), azimuth]

    def line(self, end: float) -> np.ndarray:
        """Rows of x, y, depth and measured depth from the head to `end`, close enough to join by straight lines."""
        legs = zip(self._md, self._md[1:], np.ceil(self._turns / TURN_A_VERTEX).astype(int))
        md = np.unique(np.concatenate([[0.0], *(np.linspace(top, base, parts + 2) for top, base, parts in legs)]))
        md = np.r_[md[md < end], end]
        return np.c_[self.at(md), md]

    def _on_arcs(self, md: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The leg, the length and the turn from its start, and the tangent."""
        leg = np.clip(np.searchsorted(self._md, md, side="right") - 1, 0, None)
        along, whole = md - self._md[leg], self._turns[leg]
        share = np.clip(along / self._lengths[leg], 0, 1)
        start, end = self._tangents[leg], self._tangents[np.minimum(leg + 1, len(self._md) - 1)]
        # sin(share·turn) / sin(turn), which stays finite on a straight leg.
        weights = [part * np.sinc(part * whole / np.pi) / np.sinc(whole / np.pi) for part in (1 - share, share)]
        return leg, along, share * whole, weights[0][:, None] * start + weights[1][:, None] * end


class ListedPath:
    """Straight from each known position to the next. `md` rises from 0, and `xyz` has rows of x, y and depth."""

    def __init__(self, md: np.ndarray, xyz: np.ndarray) -> None:
        self._md, self._xyz, self.surveyed_to = md, xyz, float(md[-1])

    def at(self, md: ArrayLike) -> np.ndarray:
        return along_line(self._md, self._xyz, np.atleast_1d(np.asarray(md, dtype=float)))

    def angles(self, md: ArrayLike) -> np.ndarray:
        leg = np.clip(np.searchsorted(self._md, np.atleast_1d(md)) - 1, 0, len(self._md) - 2)
        east, north, down = (np.diff(self._xyz, axis=0) / np.diff(self._md)[:, None])[leg].T
        azimuth = np.where(np.hypot(east, north) > 0, np.degrees(np.arctan2(east, north)) % 360, np.nan)
        return np.c_[np.degrees(np.arccos(np.clip(down, -1, 1))), azimuth]

    def line(self, end: float) -> np.ndarray:
        md = np.r_[self._md[self._md < end], end]
        return np.c_[self.at(md), md]


class Sidetrack:
    """Its `parent` down to the `kick_off`, and then its `own` path. The parent's datum is `lower` by so much."""

    def __init__(self, parent: Path, own: Path, kick_off: float, lower: float) -> None:
        self._parent, self._own, self._kick_off, self._lower = parent, own, kick_off, lower
        self._shift, self.surveyed_to = parent.at(kick_off - lower) - own.at(kick_off), own.surveyed_to

    def at(self, md: ArrayLike) -> np.ndarray:
        md = np.atleast_1d(np.asarray(md, dtype=float))
        return np.where(md[:, None] < self._kick_off, self._parent.at(md - self._lower), self._own.at(md) + self._shift)

    def angles(self, md: ArrayLike) -> np.ndarray:
        md = np.atleast_1d(np.asarray(md, dtype=float))
        return np.where(md[:, None] < self._kick_off, self._parent.angles(md - self._lower), self._own.angles(md))

    def line(self, end: float) -> np.ndarray:
        above, below = self._parent.line(self._kick_off - self._lower)[1:, 3] + self._lower, self._own.line(end)[:, 3]
        md = np.unique(np.r_[0.0, above[(above > 0) & (above < end)], below[below > self._kick_off], end])
        return np.c_[self.at(md), md]


def unit_tangents(inclination: np.ndarray, azimuth: np.ndarray) -> np.ndarray:
    """East, north and down."""
    tilt, bearing = np.radians(inclination), np.radians(azimuth)
    return np.c_[np.sin(tilt) * np.sin(bearing), np.sin(tilt) * np.cos(bearing), np.cos(tilt)]


def _stations(md: ArrayLike, inclination: ArrayLike, azimuth: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """From the top down. Stations at one depth give their mean direction."""
    md, inclination, azimuth = (np.asarray(one, dtype=float) for one in (md, inclination, azimuth))
    is_table = md.ndim == 1 and md.shape == inclination.shape == azimuth.shape
    if not (is_table and (np.isfinite(md + azimuth) & (md >= 0) & (inclination >= 0) & (inclination <= 180)).all()):
        raise InputError(
            tr("Each station needs a measured depth of 0 or more, an inclination from 0° to 180°, and an azimuth.")
        )
    order = np.lexsort((azimuth, inclination, md))
    depths, station = np.unique(md[order], return_inverse=True)
    sums = np.zeros((len(depths), 3))
    np.add.at(sums, station, unit_tangents(inclination[order], azimuth[order]))
    sizes = np.linalg.norm(sums, axis=1, keepdims=True)
    if (sizes < 0.1).any():
        raise InputError(tr("The well turns back on itself at {:g}. Correct the survey.", depths[sizes.argmin()]))
    return depths, sums / sizes


def _arc(start: np.ndarray, end: np.ndarray, length: np.ndarray, turn: np.ndarray) -> np.ndarray:
    """The chord of an arc with these tangents: length/2 · (t₁ + t₂) · tan(β/2)/(β/2)."""
    return (start + end) * (length / 2 * np.sinc(turn / (2 * np.pi)) / np.cos(turn / 2))[:, None]


def between_picks(md: np.ndarray, xyz: np.ndarray, slopes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Positions at the `wanted` measured depths, from those of a well's picks, where there is no survey.

    `slopes` is the change of position with measured depth at each pick. Where it is known the path is a cubic, and
    where it is NaN a straight line. A single pick gives a vertical well.
    """
    md, first = np.unique(md, return_index=True)
    xyz, slopes = xyz[first], slopes[first]
    chords = np.diff(xyz, axis=0) / np.diff(md)[:, None] if len(md) > 1 else DOWN[None]
    leg = np.clip(np.searchsorted(md, wanted, side="right") - 1, 0, len(chords) - 1)
    following, inside = np.minimum(leg + 1, len(md) - 1), np.clip(wanted, md[0], md[-1])
    start, end = (np.nan_to_num(slopes[at] - chords[leg]) for at in (leg, following))
    along = (inside - md[leg])[:, None]
    share = along / np.maximum(md[following] - md[leg], 1e-300)[:, None]
    curve = xyz[leg] + along * (chords[leg] + (1 - share) * ((1 - share) * start - share * end))
    return curve + (wanted - inside)[:, None] * (chords[leg] + np.where((wanted < inside)[:, None], start, end))


def along_line(md: np.ndarray, xyz: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Positions on straight lines between vertices. The ends go straight on."""
    return between_picks(md, xyz, np.full(xyz.shape, np.nan), wanted)


def through_picks(
    md: np.ndarray, xyz: np.ndarray, slopes: np.ndarray, log_md: np.ndarray, log_xyz: np.ndarray
) -> Callable[[np.ndarray], np.ndarray] | None:
    """A well's path from its picks and, where a log has depths of its own, from those. None with no located pick."""
    order = np.lexsort((*xyz.T, md))
    order = order[np.isfinite(md + xyz[:, 2])[order]]
    if not len(order):
        return None
    md, xyz, known = md[order], xyz[order], np.isfinite(log_xyz[:, 2])
    by_picks, log_md, own = partial(between_picks, md, xyz, slopes[order]), log_md[known], log_xyz[known]
    inside = (md >= log_md.min(initial=np.inf)) & (md <= log_md.max(initial=-np.inf))
    if len(np.unique(log_md)) < 2 or not inside.any():
        return by_picks
    # A log's x and y may be only the head's, and its depths from another datum.
    if not np.ptp(own[:, :2], axis=0).max() > 0:
        own[:, :2] = by_picks(log_md)[:, :2]
    own[:, 2] += np.median(xyz[inside, 2] - along_line(log_md, own, md[inside])[:, 2])
    return partial(along_line, np.r_[log_md, md[~inside]], np.vstack([own, xyz[~inside]]))


def md_nearest(md: np.ndarray, xyz: np.ndarray, point: np.ndarray) -> float:
    """The measured depth at which a line of two or more vertices passes nearest to a point. Its ends go straight on."""
    steps, to_point = np.nan_to_num(np.diff(xyz, axis=0)), np.nan_to_num(point - xyz[:-1])
    shares = (steps * to_point).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-300)
    shares[1:], shares[:-1] = np.maximum(shares[1:], 0), np.minimum(shares[:-1], 1)
    leg = np.linalg.norm(to_point - shares[:, None] * steps, axis=1).argmin()
    return float(md[leg] + shares[leg] * (md[leg + 1] - md[leg]))


def md_at_depths(path: Callable[[np.ndarray], np.ndarray], depths: np.ndarray) -> np.ndarray:
    """The measured depth at which a well first reaches each depth below sea level, or NaN."""
    top, known = path(np.zeros(1))[0, 2], depths[np.isfinite(depths)]
    # Few wells are five times as long as they are deep. On steps of a few metres, an arc is straight to a millimetre.
    md = np.linspace(0, 5 * np.fmax(known.max(initial=top) - top, 1.0), 5001)
    reached, first = np.unique(np.maximum.accumulate(path(md)[:, 2]), return_index=True)
    return np.interp(depths, reached, md[first], left=np.nan, right=np.nan)
