"""A well's path from its deviation survey, by minimum curvature."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError
from ..runtime.language import tr

DOWN = np.array([0.0, 0.0, 1.0])
# A line with a vertex for each degree of turn stays within a few centimetres of the arcs.
TURN_A_VERTEX = math.radians(1)


class WellPath:
    """Circular arcs between a survey's stations, in any order; with none, a vertical well. Angles are in degrees.

    `datum` is the elevation from which `md` is measured, and in its unit. `scale` is the map's units in one of that
    unit, and `north` the map's bearing of the north that the azimuths are from. The well leaves its `head` vertically,
    and goes straight on past the last station. `tie_in` is the first station's known east and north offsets and its
    vertical depth below the datum, with NaN for what is not known. `surveyed_to` is the last station's depth.
    With `straight`, points between two stations lie on the chord, as some databases have them.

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
        """A row for each measured depth: x, y, and the depth below sea level."""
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
        """A row for each measured depth: the inclination, and the azimuth from the map's north."""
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
