"""The faults of one map."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..data.geometry import as_points, diameter
from ..data.grid import Grid, Window, window_shape
from ..data.tiling import Area
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import cancellable
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import counted, listed, number
from .graph import Boundary, Graph, bridges, clipped, without_stubs
from .polygons import Walls, middle_lines, oriented, width_and_length
from .segments import Sight, as_complex, as_xy

if TYPE_CHECKING:
    from .throws import Throws

MOST_FAULTS, MOST_VERTICES = 1000, 200_000
# As shares of the map's diagonal: how far an end may miss or overshoot, and the widest fault polygon.
NEAR_MISS, WIDEST_GAP = 0.01, 0.05
# A closed line that is wider than this share of its length goes round a block.
SLENDER = 0.15


@dataclass(frozen=True, eq=False)
class Fault:
    """A `trace`, as rows of x and y. A narrow closed one is a fault polygon, which may have `holes`.

    `downthrown` is the side on which the values are greater, as depths are: "left" or "right" of the trace as drawn, or
    an azimuth in degrees. `throw` is the largest step along the fault, in the values' units.
    Messages use its `name`.
    """

    trace: ArrayLike
    name: str = ""
    throw: float | None = None
    downthrown: str | float | None = None
    holes: Sequence[ArrayLike] = ()


class Frame(NamedTuple):
    """A network holds its points as complex numbers about the map's middle."""

    origin: complex

    def local(self, xy: np.ndarray) -> np.ndarray:
        return as_complex(xy) - self.origin

    def placed(self, points: np.ndarray) -> np.ndarray:
        return as_xy(points + self.origin)


class Faults:
    """`faults`, or bare traces, made into a network over an `area`: a `Grid`, or points around the map and its wells.

    Ends that miss or overshoot by a little are mended, and a fault that reaches the area's edge goes on beyond it.
    With `independent_blocks`, a well has no say outside the block that faults close around it.
    `traces` holds the network's lines, and `polygons` the rings of its fault polygons. Messages give lengths in `unit`.

    >>> faults = Faults([Fault([(50, 0), (50, 100)], "A", throw=20, downthrown="right")], Grid(0, 100, 10, 10, 10, 10))
    >>> faults
    <Faults: 1 drawn, 0 as polygons, 1 with a given throw>
    >>> faults.separates([(10, 50), (10, 50)], [(40, 50), (90, 50)]).tolist()
    [False, True]
    """

    def __init__(
        self,
        faults: Sequence[Fault | ArrayLike],
        area: Grid | ArrayLike,
        *,
        independent_blocks: bool = False,
        unit: str = "",
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        self.drawn, self.independent_blocks = [_checked(one) for one in faults], independent_blocks
        ground = corners_of(area) if isinstance(area, Grid) else as_points(area)
        if not (len(ground) and 0 < diameter(ground) < math.inf):
            raise InputError(tr("The map has no area for the faults to cross. Give an extent."))
        self.origin, self.size = complex(*(ground.min(axis=0) + ground.max(axis=0)) / 2), diameter(ground)
        self.frame = Frame(self.origin)
        self.names = [one.name or tr("fault {}", number) for number, one in enumerate(self.drawn, 1)]
        self.boundary = Boundary(self.frame.local(ground), 1e-3 * self.size)
        self._ground = ground[self.boundary.corners]
        self._rings: list[np.ndarray] = []
        self.graph = self._network(unit or tr("map units"), progress)
        self.walls = Walls(self._rings) if self._rings else None
        self.throws: dict[int, Throws] = {}
        self.carried: dict[int, float] = {}

    def __repr__(self) -> str:
        given, blocks = (
            sum(one.throw is not None for one in self.drawn),
            ", independent blocks" * self.independent_blocks,
        )
        return f"<Faults: {len(self.drawn)} drawn, {len(self._rings)} as polygons, {given} with a given throw{blocks}>"

    def __bool__(self) -> bool:
        """False if no fault crosses the area."""
        return bool(len(self.graph.ends))

    def reaching(self, wells: np.ndarray, progress: Progress) -> Faults | None:
        """Over an area that holds these `wells` too; None if no fault crosses it."""
        found = self
        if self.boundary.outward(self.frame.local(wells)).any():
            area, quiet = np.vstack([self._ground, wells]), progress.quiet()
            found = Faults(self.drawn, area, independent_blocks=self.independent_blocks, progress=quiet)
        return found or None

    @property
    def traces(self) -> list[np.ndarray]:
        return [self.frame.placed(self.graph.points[nodes]) for nodes, _ in self.graph.chains(through_crossings=True)]

    @property
    def polygons(self) -> list[np.ndarray]:
        return [self.frame.placed(ring) for ring in self._rings]

    def separates(self, one: ArrayLike, other: ArrayLike, *, progress: Progress = DEFAULT_PROGRESS) -> np.ndarray:
        """For each point of `one` and its `other`, whether the straight line between them crosses a fault."""
        first, second = self.frame.local(as_points(one)), self.frame.local(as_points(other))
        found, placed = np.zeros(len(first), dtype=bool), np.isfinite(first + second)
        if self:
            found[placed] = self._sight.blocked(first[placed], second[placed], progress)
        return found

    def cut_links(self, centres: Grid | np.ndarray, progress: Progress = DEFAULT_PROGRESS) -> tuple[np.ndarray, ...]:
        """Where a fault parts a cell from the next column's, and from the next row's.

        The `centres` are a grid's, or [row, column, x or y].
        """
        xy = centres.centres().reshape(*centres.shape, 2) if isinstance(centres, Grid) else centres
        return tuple(
            self.separates(one.reshape(-1, 2), other.reshape(-1, 2), progress=progress).reshape(one.shape[:2])
            for one, other in ((xy[:, :-1], xy[:, 1:]), (xy[:-1], xy[1:]))
        )

    def in_gap(self, xy: ArrayLike, *, progress: Progress = DEFAULT_PROGRESS) -> np.ndarray:
        """Whether each point of `xy` lies inside a fault polygon."""
        points = self.frame.local(as_points(xy))
        found = np.isfinite(points) & (self.walls is not None)
        if self.walls is not None:
            found[found] = self.walls.hold(points[found], progress)
        return found

    @cached_property
    def _sight(self) -> Sight:
        return Sight(self.graph.start, self.graph.end)

    def _network(self, unit: str, progress: Progress) -> Graph:
        reach, same_place = np.full(len(self.drawn), NEAR_MISS * self.size), 1e-7 * self.size
        lines, blocks = [(np.empty(0, dtype=complex), 0)], []
        for owner, rings in self._near_the_map().items():
            progress.check()
            is_closed = len(rings[0]) > 3 and abs(rings[0][0] - rings[0][-1]) <= same_place
            width, length = width_and_length(rings) if is_closed else (math.inf, 0.0)
            if width < min(WIDEST_GAP * self.size, SLENDER * length):
                self._rings += (rings := oriented(rings))
                rings = middle_lines(rings, progress)
                reach[owner] += 2 * width
            elif is_closed:
                blocks.append(self.names[owner])
            lines += [(line, owner) for line in rings]
        if blocks:
            progress.note(
                tr(
                    "Too wide for the gap of a fault, and so taken as the outline of a fault block: {}.",
                    listed(blocks, len(blocks)),
                )
            )
        start, end = (np.concatenate([line[part] for line, _ in lines]) for part in (slice(-1), slice(1, None)))
        owners = np.concatenate([np.full(len(line[1:]), owner) for line, owner in lines])
        start, end, kept = clipped(start, end, self.boundary)
        graph = cancellable(progress, lambda: Graph.noded(start, end, owners[kept], same_place))
        self._report_outside(len(np.unique(owners[kept])), progress)
        graph, trimmed = without_stubs(graph, reach, self.boundary)
        added = bridges(graph, reach, self.boundary)
        mended = np.r_[trimmed, np.abs(added[1] - added[0])]
        if len(mended):
            progress.note(
                tr(
                    "Mended {} that missed or overshot another fault, or the map's edge, by up to {} {}.",
                    counted(len(mended), "fault end"),
                    number(mended.max(), 2),
                    unit,
                )
            )
        start, end, owners = map(np.concatenate, zip((graph.start, graph.end, graph.owner), added))
        return cancellable(progress, lambda: Graph.noded(start, end, owners, same_place))

    def _near_the_map(self) -> dict[int, list[np.ndarray]]:
        found = {}
        for owner, fault in enumerate(self.drawn):
            rings = [self.frame.local(as_points(one)) for one in (fault.trace, *fault.holes)]
            rings = [ring[np.r_[True, np.diff(ring) != 0]] for ring in rings]
            low, high = as_xy(rings[0]).min(axis=0), as_xy(rings[0]).max(axis=0)
            if len(rings[0]) > 1 and (low < 0.6 * self.size).all() and (high > -0.6 * self.size).all():
                found[owner] = rings
        vertices = sum(len(ring) for rings in found.values() for ring in rings)
        if len(found) > MOST_FAULTS or vertices > MOST_VERTICES:
            raise InputError(
                tr(
                    "There are {:,} faults with {:,} vertices on and around the map; the limits are {:,} and {:,}. "
                    "Leave out the smallest faults, or simplify them.",
                    len(found),
                    vertices,
                    MOST_FAULTS,
                    MOST_VERTICES,
                )
            )
        return found

    def _report_outside(self, used: int, progress: Progress) -> None:
        if not used:
            progress.warn(tr("No fault crosses the map, so none is used. Check the CRS of the faults."))
        elif used < len(self.drawn):
            progress.note(tr("Outside the map, and so not used: {}.", counted(len(self.drawn) - used, "fault")))


def outside_gaps(area: Area, faults: Faults) -> Area:
    """Without the cells whose centre is inside a fault polygon."""
    return replace(area, mask=partial(_outside_gaps, area, faults))


def _outside_gaps(area: Area, faults: Faults, window: Window) -> np.ndarray:
    xy = area.points(window)
    return (np.isfinite(xy).all(axis=1) & ~faults.in_gap(xy)).reshape(window_shape(window))


def corners_of(grid: Grid) -> np.ndarray:
    west, south, east, north = grid.extent
    return np.array([(west, south), (east, south), (east, north), (west, north)])


def _checked(fault: Fault | ArrayLike) -> Fault:
    fault = fault if isinstance(fault, Fault) else Fault(fault)
    name, side = fault.name or tr("a fault"), fault.downthrown
    if not all(len(line) > 1 and np.isfinite(line).all() for line in map(as_points, (fault.trace, *fault.holes))):
        raise InputError(tr("The trace of {} is not a line. Give it two or more points with finite x and y.", name))
    if fault.throw is not None and not 0 <= fault.throw < math.inf:
        raise InputError(tr("The throw of {} is {:g}. Give its size, and the downthrown side.", name, fault.throw))
    if not (side in (None, "left", "right") or (isinstance(side, (int, float)) and math.isfinite(side))):
        raise InputError(
            tr("The downthrown side of {} is “{}”. Give left, right, a compass point or an azimuth.", name, side)
        )
    return fault


def has_given_throws(faults: Faults | None) -> bool:
    """Whether any fault has its throw or its downthrown side given."""
    return faults is not None and any(one.throw is not None or one.downthrown is not None for one in faults.drawn)


def redrawn(faults: Faults, drawn: Iterable[Fault], carried: dict[int, float] | None = None) -> Faults:
    """The same network, with other throws and sides. `carried` is, by fault, the step that a seismic already makes."""
    other = copy(faults)
    other.drawn, other.throws, other.carried = list(drawn), {}, carried or {}
    return other


def without_given_throws(faults: Faults) -> Faults:
    if not has_given_throws(faults):
        return faults
    return redrawn(faults, (replace(one, throw=None, downthrown=None) for one in faults.drawn))
