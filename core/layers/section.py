"""The geometry of a vertical section: its line, where a line runs by default, and wells and faults seen on it.

Depths grow downwards. A place on the section is a distance `along` its line, and a depth.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cmp_to_key
from typing import NamedTuple

import numpy as np

from ..data.geometry import diameter
from ..data.grid import Grid
from ..data.raster import Raster
from ..faults.faults import corners_of
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import chunks
from ..runtime.progress import Progress

STATIONS, PLAN_SIDE = 1200, 150
# A default line goes through all of a few wells. Of more, it leaves out those that turn it by so many degrees.
FEW_WELLS, MOST_ROUTE_WELLS, SHARPEST_TURN = 4, 8, 60.0
# As shares of the line's length: the usual corridor, its run beyond the end wells, and what paper cannot show.
CORRIDOR, RUN_OUT, UNSEEN = 0.02, 0.15, 1e-3
# Stands for the end of a well where that is not known. It is beyond any depth, in any unit.
ENDLESS = 1e7


class SectionLine:
    """`corners` are rows of x and y, and `distances` how far along the line each lies.

    >>> line = SectionLine(np.array([(0, 0), (30, 40), (30, 100)]))
    >>> line.length, [one.tolist() for one in line.project(np.array([(35.0, 60.0)]))]
    (110.0, [[70.0], [5.0]])
    """

    def __init__(self, corners: np.ndarray) -> None:
        corners = np.asarray(corners, dtype=float)
        self.corners = corners[np.r_[True, np.diff(corners, axis=0).any(axis=1)]]
        if len(self.corners) < 2 or not np.isfinite(corners).all():
            raise InputError(tr("The line of the section has no length. Give two or more different places."))
        self._steps = np.diff(self.corners @ [1, 1j])
        self.distances = np.r_[0, np.abs(self._steps).cumsum()]
        self.length = float(self.distances[-1])

    def stations(self) -> np.ndarray:
        """The distances at which to read the surfaces."""
        return np.union1d(np.linspace(0, self.length, STATIONS), self.distances)

    def at(self, along: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(along, self.distances, axis) for axis in self.corners.T])

    def project(self, xy: np.ndarray, part: Sequence[float] = (-np.inf, np.inf)) -> tuple[np.ndarray, np.ndarray]:
        """How far along each point is, which may be beyond an end, and its distance from the line.

        Only the legs that reach between the two distances of `part` count.
        """
        along, offset, lengths = np.empty(len(xy)), np.empty(len(xy)), np.abs(self._steps)
        counts = (self.distances[1:] >= part[0]) & (self.distances[:-1] <= part[1])
        for rows in chunks(len(xy), 1_000_000 // len(lengths) + 1):
            local = self._local(xy[rows])
            away = np.where(counts, np.abs(local - np.clip(local.real, 0, lengths)), np.inf)
            leg = away.argmin(axis=1)
            reach = local.real[np.arange(len(leg)), leg]
            low, high = np.where(leg == 0, -np.inf, 0), np.where(leg == len(lengths) - 1, np.inf, lengths[leg])
            along[rows], offset[rows] = self.distances[leg] + np.clip(reach, low, high), away.min(axis=1)
        return along, offset

    def crossings(self, trace: np.ndarray) -> np.ndarray:
        """The distances at which another line crosses this one."""
        found, lengths = [np.empty(0)], np.abs(self._steps)
        for rows in chunks(len(trace) - 1, 1_000_000 // len(lengths) + 1):
            local = self._local(trace[rows.start : rows.stop + 1])
            piece, leg = np.nonzero((local.imag[:-1] > 0) != (local.imag[1:] > 0))
            start, end = local[piece, leg], local[piece + 1, leg]
            reach = start.real + (end - start).real * start.imag / (start - end).imag
            is_on = (reach >= -1e-9 * self.length) & (reach <= lengths[leg] + 1e-9 * self.length)
            found.append((self.distances[leg] + reach)[is_on])
        along = np.sort(np.concatenate(found))
        return along[np.diff(along, prepend=-np.inf) > 1e-6 * self.length]

    def turns(self) -> np.ndarray:
        """In degrees, at each corner but the ends."""
        return np.abs(np.angle(self._steps[1:] / self._steps[:-1], deg=True))

    def _local(self, xy: np.ndarray) -> np.ndarray:
        """[point, leg]: the real part runs along the leg from its start, and the imaginary part to its left."""
        return ((xy @ [1, 1j])[:, None] - self.corners[:-1] @ [1, 1j]) * (np.abs(self._steps) / self._steps)


class Plan(NamedTuple):
    """A coarse north-up map of a surface, in the run's CRS."""

    name: str
    grid: Grid
    depth: np.ndarray

    @classmethod
    def of(cls, name: str, raster: Raster, factor: float = 1.0) -> Plan:
        rows, columns = np.meshgrid(*(np.linspace(-0.5, side - 0.5, 5) for side in raster.cells.shape))
        xy = raster.cell_centres(rows, columns).reshape(-1, 2)
        low, high = np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)
        grid = Grid.covering((*low, *high), float(max(min(high - low), max(high - low) / 10)) / PLAN_SIDE)
        return cls(name, grid, factor * raster.sample(grid.centres()).reshape(grid.shape))

    @property
    def corners(self) -> np.ndarray:
        return corners_of(self.grid)

    def at(self, xy: np.ndarray) -> np.ndarray:
        return Raster(self.depth, self.grid.geotransform).sample(xy)

    def mapped_reach(self, start: np.ndarray, heading: np.ndarray, most: float) -> np.ndarray:
        """The farthest place with a value on the way from `start`, or else `start`."""
        xy = start + np.linspace(0, most, 4 * PLAN_SIDE)[:, None] * heading / np.hypot(*heading)
        return xy[np.flatnonzero(np.isfinite(self.at(xy))).max(initial=0)]


def line_through_crest(plan: Plan) -> SectionLine:
    """Straight from edge to edge, in the direction that shows the most relief over the greatest length."""
    xy, depth = plan.grid.centres(), plan.depth.ravel()
    highest = xy[depth == np.nanmin(depth)]
    crest, size = highest[np.hypot(*(highest - highest.mean(axis=0)).T).argmin()], diameter(xy)

    def ends(azimuth: float) -> np.ndarray:
        heading = np.array([np.sin(azimuth), np.cos(azimuth)])
        return np.array([plan.mapped_reach(crest, side * heading, size) for side in (-1, 1)])

    def shown(pair: np.ndarray) -> tuple[float, float]:
        values, length = plan.at(np.linspace(pair[0], pair[1], PLAN_SIDE)), float(np.hypot(*(pair[1] - pair[0])))
        return length * float(np.nansum(np.abs(values - np.nanmean(values)))), length

    return SectionLine(max(map(ends, np.radians(np.arange(5, 185, 5))), key=shown))


class Well(NamedTuple):
    """`path` and `tops` are rows of x, y and depth, down the hole. `surfaces` names the surface of each top."""

    name: str
    path: np.ndarray
    tops: np.ndarray
    surfaces: Sequence[str]

    @classmethod
    def through(cls, name: str, picks: np.ndarray, surfaces: Sequence[str | None]) -> Well:
        """With no survey: down to its first pick, and then from pick to pick. Those with a surface are its tops.

        A well with no depth at all is a vertical line without end.
        """
        known = np.flatnonzero(np.isfinite(picks[:, 2]))
        below = picks[known] if len(known) else np.array([(*picks[0, :2], ENDLESS)])
        marked = [pick for pick in known.tolist() if surfaces[pick] is not None]
        path = np.vstack([(*below[0, :2], -ENDLESS), below])
        return cls(name, path, picks[marked], [surfaces[pick] or "" for pick in marked])

    @property
    def place(self) -> np.ndarray:
        return self.tops[0, :2] if len(self.tops) else self.path[-1, :2]


def wells_along_field(wells: Sequence[Well], plan: Plan) -> list[Well]:
    """A few that lie near the long axis of those on the map, in order. None if they are all at one place."""
    xy = np.array([well.place for well in wells]).reshape(-1, 2)
    usable = np.isfinite(plan.at(xy)) if len(xy) else np.zeros(0, dtype=bool)
    tops = np.array([len(set(well.surfaces)) for well in wells]) * usable
    # Those that show most of the surfaces, if there are enough of them.
    fewest = np.sort(tops)[::-1][: 3 * MOST_ROUTE_WELLS].min(initial=tops.max(initial=0))
    rows = np.flatnonzero(usable & (tops >= fewest))
    if len(rows) < 2 or not diameter(xy[rows]):
        return []
    rows = rows[np.lexsort(xy[rows].T)]
    centred = xy[rows] - xy[rows].mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, 1]
    along, across = centred @ (axis if axis[0] >= 0 else -axis), np.abs(centred @ [axis[1], -axis[0]])
    slot = np.round((along - along.min()) / np.ptp(along) * (MOST_ROUTE_WELLS - 1))
    slot = slot if len(rows) > FEW_WELLS else along
    route = [rows[slot == one][across[slot == one].argmin()] for one in np.unique(slot)]
    while len(route) > FEW_WELLS and (turns := SectionLine(xy[route]).turns()).max() > SHARPEST_TURN:
        del route[turns.argmax() + 1]
    return [wells[row] for row in route]


def line_through_wells(wells: Sequence[Well], plan: Plan) -> SectionLine:
    """From well to well, and on beyond the ends as far as the map goes. It follows a high-angle well to its end."""
    places = np.array([well.place for well in wells])
    far = CORRIDOR * np.hypot(*np.diff(places, axis=0).T).sum()
    corners: list[np.ndarray] = []
    for index, well in enumerate(wells):
        heel, toe = well.place, well.path[-1, :2]
        before, after = corners[-1:], places[index + 1 : index + 2]
        ways = [[heel, toe], [toe, heel]] if np.hypot(*(toe - heel)) > far else [[heel]]
        corners += min(ways, key=lambda way: np.hypot(*np.diff([*before, *way, *after], axis=0).T).sum())
    line = SectionLine(np.array(corners))
    start, end = (
        plan.mapped_reach(line.corners[at], line.corners[at] - line.corners[inner], RUN_OUT * line.length)
        for at, inner in ((0, 1), (-1, -2))
    )
    return SectionLine(np.vstack([start, line.corners, end]))


def from_the_top(depths: Sequence[np.ndarray]) -> list[int]:
    """The order of surfaces that each have a value at some station. Two are compared where both have one."""

    def deeper(one: int, other: int) -> int:
        apart = depths[one] - depths[other]
        return int(np.sign(np.nanmean(apart) if np.isfinite(apart).any() else means[one] - means[other]))

    means = [np.nanmean(one) for one in depths]
    return sorted(sorted(range(len(depths)), key=means.__getitem__), key=cmp_to_key(deeper))


class ProjectedWell(NamedTuple):
    """`path` and `tops` are rows of the distance along the line, the depth, and the distance from the line.

    The `offset` is the step in x and y from the line to the well's nearest top, or else to its path.
    """

    name: str
    path: np.ndarray
    tops: np.ndarray
    surfaces: Sequence[str]
    offset: np.ndarray
    has_end: bool

    @property
    def along(self) -> float:
        """Where it comes into the picture."""
        return float(self.path[np.nanargmin(self.path[:, 1]), 0])


def project_wells(
    wells: Sequence[Well], line: SectionLine, corridor: float, depths: tuple[float, float], progress: Progress
) -> list[ProjectedWell]:
    """Those that come within the `corridor` on either side of the line, between these `depths` and between its ends.

    With an endless corridor, a well that stays above or below the depths is kept too, for its name.
    """
    found, corridor = [], corridor + 1e-9 * line.length
    for well, away in zip(wells, line.project(np.array([one.place for one in wells]).reshape(-1, 2))[1]):
        progress.check()
        if away > corridor + np.hypot(*(well.path[:, :2] - well.place).T).max():
            continue
        xyz = _between(well.path, *depths)
        if np.isnan(xyz).all():
            xyz = np.array([(*well.place, depths[0])]) if np.isinf(corridor) else xyz[:0]
        path, tops = np.split(_seen_from(line, np.vstack([xyz, well.tops])), [len(xyz)])
        near = np.flatnonzero(tops[:, 2] <= corridor)
        if (path[:, 2] <= corridor).any():
            places, rows = (well.tops[near], tops[near]) if len(near) else (xyz, path)
            nearest = np.nanargmin(rows[:, 2])
            offset = places[nearest, :2] - line.at(rows[nearest, :1])[0]
            surfaces = [well.surfaces[one] for one in near]
            found.append(ProjectedWell(well.name, path, tops[near], surfaces, offset, well.path[-1, 2] < ENDLESS))
    return found


def _seen_from(line: SectionLine, xyz: np.ndarray) -> np.ndarray:
    """One well's points. Where the line folds back, they all go to the part that the well comes nearest to."""
    seen, known = np.full(xyz.shape, np.nan), np.flatnonzero(np.isfinite(xyz[:, 2]))
    if len(known):
        xy = xyz[known, :2]
        along, offset = line.project(xy)
        middle, reach = np.clip(along[offset.argmin()], 0, line.length), np.hypot(*np.ptp(xy, axis=0))
        along, offset = line.project(xy, (middle - reach, middle + reach))
        is_beside = np.abs(along / line.length - 0.5) <= 0.5 + UNSEEN
        seen[known[is_beside]] = np.c_[np.clip(along, 0, line.length), xyz[known, 2], offset][is_beside]
    return seen


def _between(path: np.ndarray, top: float, bottom: float) -> np.ndarray:
    """In steps that are short on the map, cut at the two depths, and NaN beyond them."""
    index, depth = np.arange(len(path)), path[:, 2]
    travel = np.r_[0, np.hypot(*np.diff(path[:, :2], axis=0).T).cumsum()]
    places = [index, np.interp(np.linspace(0, travel[-1], 200 if travel[-1] else 0), travel, index)]
    for level in (top, bottom):
        piece = np.flatnonzero((depth[:-1] > level) != (depth[1:] > level))
        places.append(piece + (level - depth[piece]) / (depth[piece + 1] - depth[piece]))
    xyz = np.column_stack([np.interp(np.unique(np.concatenate(places)), index, axis) for axis in path.T])
    return np.where(np.abs(xyz[:, 2:] - (top + bottom) / 2) <= 0.500001 * (bottom - top), xyz, np.nan)


def thinned_wells(
    first: Sequence[ProjectedWell], others: Sequence[ProjectedWell], length: float, most: int
) -> list[ProjectedWell]:
    """All if they are few. Else the `first`, and the worthiest others that keep apart."""
    kept = [*first, *others]
    if len(kept) > most / 2:
        kept = list(first)
        places = np.array([well.along for well in kept])
        for well in sorted(others, key=_worth):
            if len(kept) < most and not (np.abs(places - well.along) < length / most).any():
                kept, places = [*kept, well], np.r_[places, well.along]
    return sorted(kept, key=lambda one: (one.along, one.name))


def _worth(well: ProjectedWell) -> tuple[bool, float, str]:
    """Sorts first those with tops, by their distance from the line for each surface that they show."""
    count = len(set(well.surfaces))
    return not count, float(np.hypot(*well.offset)) / max(count, 1), well.name


def spread(places: np.ndarray, gap: float, length: float) -> np.ndarray:
    """Rising places between 0 and `length`, moved apart until they are `gap` from each other.

    >>> spread(np.array([0.0, 1.0, 50.0, 50.0]), 4, 100).tolist()
    [0.0, 4.0, 48.0, 52.0]
    """
    room = gap * np.arange(len(places))
    left, right = np.minimum.accumulate((places - room)[::-1])[::-1], np.maximum.accumulate(places - room)
    return np.clip((left + right) / 2, 0, length - room.max(initial=0)) + room
