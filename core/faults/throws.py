"""The shapes that the throws along a network of faults may take, and the surfaces that they make.

A throw dies at a tip, and at a junction it passes from one fault to the others like a flow, so that no ray leaves
either. Its shapes are the network's modes of vibration under those rules: sines, for a fault on its own.
"""

from __future__ import annotations

import math
from typing import Any, Callable, NamedTuple

import numpy as np

from ..runtime.lazy import scipy
from ..runtime.parallel import cancellable
from ..runtime.progress import Progress
from .faults import Faults, has_given_throws
from .graph import Graph, linked
from .segments import SegmentIndex, as_xy, cross, distances_along
from .steps import Steps

# The shortest half-wave of a throw is the map's diagonal over a number between these, which grows with the wells.
COARSEST, FINEST = 12, 25
MOST_WAVES = 400
KNOTS_A_WAVE = 3
MOST_SITES = 15
# A mode's variance falls with this power of its wavenumber.
DECAY = 2.4
# The throw of linked faults grows with this power of their length, up to this share of the map's diagonal.
GROWTH, LONG_FAULT = 0.75, 0.3
# As shares of the map's diagonal: a throw is alike over this length, and a well this close to a trace is on it.
LONGEST_LIKENESS, ON_THE_TRACE = 0.35, 1e-4


def throws_for(faults: Faults, wells: int, progress: Progress) -> Throws:
    detail = int(np.clip(round(math.sqrt(wells) / 1.3), COARSEST, FINEST))
    if detail not in faults.throws:
        faults.throws[detail] = Throws(faults, faults.graph, faults.size / detail, progress)
    return faults.throws[detail]


class Throws:
    """`modes[knot, term]` are scaled so that terms of variance 1 give a throw of mean square 1 along a long fault.

    A throw is the step up from a segment's right to its left. The first segments of `steps` are those on the map, from
    `start` to `end`, each part of the graph's segment `source`. At the `free` nodes, a throw need not die or pass on.
    """

    def __init__(
        self, faults: Faults, graph: Graph, wave: float, progress: Progress, free: np.ndarray | None = None
    ) -> None:
        self.faults, self.graph = faults, graph
        wave = max(wave, float(np.abs(graph.end - graph.start).sum()) / MOST_WAVES)
        outward = faults.boundary.outward(graph.points) * (graph.degree == 1)
        free = (outward != 0) if free is None else free | (outward != 0)
        spacings: list[float] = []
        pieces, ends = [], []
        for nodes, segments in graph.chains(through_crossings=True):
            tips = ((graph.degree == 1) & ~free)[nodes[[0, -1]]].sum()
            first, along = len(spacings), distances_along(graph.points[nodes])
            count = max(math.ceil(KNOTS_A_WAVE * along[-1] / wave), (1, 2, 6)[tips])
            pieces.append(_cut_at_knots(graph.points[nodes], segments, count, first))
            ends += [(nodes[0], first, 1), (nodes[-1], first + count, -1)]
            spacings += [along[-1] / count] * count + [math.inf]
        self.start, self.end, self.source, knot, start_share, end_share = map(np.concatenate, zip(*pieces))
        node, end_knot, sign = np.transpose(ends)
        held = ~free[node]
        rules = node[held], end_knot[held], sign[held]
        self.modes = cancellable(progress, lambda: _modes(np.array(spacings), rules, wave, faults.size))

        # Past the map's edge a fault runs straight out, and its throw dies slowly.
        leaves = outward[node] != 0
        inner, outer = graph.points[node[leaves]], (graph.points + faults.size * outward)[node[leaves]]
        at_edge = _mixed(end_knot[leaves], 0.0 * sign[leaves], len(spacings)).multiply(-sign[leaves, None])
        at_start, at_end = (_mixed(knot, share, len(spacings)) for share in (start_share, end_share))
        knots = scipy.sparse.vstack([at_start, at_edge, at_end, 0 * at_edge])
        self.steps = Steps(np.r_[self.start, inner], np.r_[self.end, outer], knots)
        self._index = SegmentIndex(self.start, self.end)

    @property
    def terms(self) -> int:
        return self.modes.shape[1]

    @property
    def grain(self) -> complex:
        """At twice the faults' mean azimuth, and of size 1 if they are all parallel."""
        steps = 1j * np.conj(self.end - self.start)
        return complex((steps**2 / np.abs(steps)).sum() / np.abs(steps).sum())

    def along(self, segment: np.ndarray, share: np.ndarray | float, throws: np.ndarray) -> np.ndarray:
        """[place, column] on these segments, from `throws[knot, column]`."""
        start, end = (self.steps.knots[rows] @ throws for rows in (segment, segment + len(self.steps.start)))
        return start + np.reshape(share, (-1, 1)) * (end - start)

    def surfaces(self, xy: np.ndarray, throws: np.ndarray, progress: Progress) -> np.ndarray:
        """[point, column], from `throws[knot, column]`. Across a fault polygon each is a ramp from wall to wall."""
        points = self.faults.frame.local(xy)
        values = self.steps.at(points, throws, progress)
        inside, segment, share, side, height = self._in_gaps(xy, progress)
        if len(inside):
            values[inside] -= (side * (1 - height) / 2)[:, None] * self.along(segment, share, throws)
        return values

    def terms_at(self, xy: np.ndarray, progress: Progress) -> np.ndarray:
        """[point, term]: the surface of each term."""
        return self.surfaces(xy, self.modes, progress)

    def side_variance(
        self, xy: np.ndarray, throws: np.ndarray, progress: Progress, *, wells: bool = False
    ) -> np.ndarray:
        """The variance from not knowing which side a point is on: in a polygon, and for `wells` on a trace too."""
        variance = np.zeros(len(xy))
        inside, segment, share, _, height = self._in_gaps(xy, progress)
        variance[inside] = (1 - height**2) / 4 * (self.along(segment, share, throws) ** 2).sum(axis=1)
        if wells:
            segment, share, distance = self._index.nearest(self.faults.frame.local(xy))
            on = distance < ON_THE_TRACE * self.faults.size
            variance[on] = (self.along(segment[on], share[on], throws) ** 2).sum(axis=1) / 4
        return variance

    def distance(self, xy: np.ndarray) -> np.ndarray:
        """From each point to the nearest trace."""
        return self._index.nearest(self.faults.frame.local(xy))[2]

    def crossing(self, xy: np.ndarray, throws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's distance from the nearest trace, and [point, column] the step on going over that."""
        points = self.faults.frame.local(xy)
        segment, share, distance = self._index.nearest(points)
        is_left = cross((self.end - self.start)[segment], points - self.start[segment]) > 0
        return distance, np.where(is_left, -1, 1)[:, None] * self.along(segment, share, throws)

    def _in_gaps(self, xy: np.ndarray, progress: Progress) -> tuple[np.ndarray, ...]:
        """Those points; the nearest place on a trace; +1 on its left; and from 0 at the trace to 1 at the wall."""
        inside, walls = np.flatnonzero(self.faults.in_gap(xy, progress=progress)), self.faults.walls
        if walls is None or not len(inside):
            return inside, inside, *np.empty((3, 0))
        points = self.faults.frame.local(xy[inside])
        segment, share, distance = self._index.nearest(points)
        side = np.where(cross((self.end - self.start)[segment], points - self.start[segment]) > 0, 1.0, -1.0)
        # Round the outside of a bend, the nearest segment may have the point on its wrong side.
        hops = self.start[segment] + np.clip(share, 1e-3, 1 - 1e-3) * (self.end - self.start)[segment]
        hops += 1e-6j * side * (self.end - self.start)[segment]
        side[
            self.faults.separates(xy[inside], self.faults.frame.placed(hops), progress=progress) & (share % 1 == 0)
        ] *= -1
        return inside, segment, share, side, distance / (distance + walls.index.nearest(points)[2] + 1e-100)


def _cut_at_knots(line: np.ndarray, segments: np.ndarray, count: int, first: int) -> tuple[np.ndarray, ...]:
    """Starts, ends, their sources, the knot before each, and how far its start and end are towards the next knot."""
    along = distances_along(line)
    own, knots = along * (count / along[-1]), np.arange(count + 1.0)
    cuts = np.union1d(own, knots[np.abs(own[np.searchsorted(own, knots - 1e-6)] - knots) > 1e-6])
    points, middles = np.interp(cuts, own, line), (cuts[1:] + cuts[:-1]) / 2
    knot = np.minimum(middles.astype(np.intp), count - 1)
    source = segments[np.searchsorted(own, middles) - 1]
    return points[:-1], points[1:], source, first + knot, cuts[:-1] - knot, cuts[1:] - knot


def _mixed(knot: np.ndarray, share: np.ndarray, count: int) -> Any:
    rows, columns = np.tile(np.arange(len(knot)), 2), np.minimum(np.r_[knot, knot + 1], count - 1)
    return scipy.sparse.csr_matrix((np.r_[1 - share, share], (rows, columns)), (len(knot), count))


def _modes(spacings: np.ndarray, rules: tuple[np.ndarray, ...], wave: float, size: float) -> np.ndarray:
    """By linear finite elements. `spacings` lead to the next knot, and `rules` list each node's knots and signs."""
    count, lengths = len(spacings), np.where(np.isinf(spacings), 0.0, spacings)
    roots = np.sqrt((lengths + np.roll(lengths, 1)) / 2)
    slopes = scipy.sparse.diags(spacings**-0.5) @ (scipy.sparse.eye(count, k=1) - scipy.sparse.eye(count))
    node, knot, sign = rules
    at_nodes = [np.flatnonzero(node == one) for one in np.unique(node)]
    unruled = np.setdiff1d(np.arange(count), knot)
    allowed = [scipy.sparse.eye(count, format="csc")[:, unruled]]
    for own in (own for own in at_nodes if len(own) > 1):
        block = scipy.linalg.null_space((sign[own] / roots[knot[own]])[None])
        rows, columns = np.indices(block.shape).reshape(2, -1)
        allowed.append(scipy.sparse.csc_matrix((block.ravel(), (knot[own][rows], columns)), (count, len(own) - 1)))
    shapes = (scipy.sparse.diags(1 / roots) @ scipy.sparse.hstack(allowed)).tocsc()
    strain = slopes @ shapes
    stiffness = (strain.T @ strain).tocsr()

    network, modes = linked(np.transpose(stiffness.nonzero()), shapes.shape[1]), []
    for own in (np.flatnonzero(network == one) for one in np.unique(network)):
        squares, vectors = scipy.linalg.eigh(stiffness[own][:, own].toarray())
        # Modes that only rounding tells apart are kept together.
        kept = squares <= max((math.pi / wave) ** 2, 1.001 * squares[0])
        spread = (squares[kept] * (LONGEST_LIKENESS * size) ** 2 + 1) ** (-DECAY / 4)
        length = lengths[np.unique(strain[:, own].nonzero()[0])].sum()
        typical = min(length / (LONG_FAULT * size), 1.0) ** GROWTH
        modes.append(shapes[:, own] @ (vectors[:, kept] * spread) * (typical * math.sqrt(length / (spread @ spread))))
    return np.hstack(modes)


class GivenThrow(NamedTuple):
    """What the user knows of one fault, which is drawn as the pieces `owners`.

    `terms` gives the step up to its downthrown side, where that is likely to be largest. With no side given,
    `has_side` is false and the step may be either way. `sites` lie on the trace around that place, which is the first,
    and `down` points from each to the downthrown side. `carried` is the step that the map has without the `terms`.
    """

    name: str
    terms: np.ndarray
    throw: float | None
    has_side: bool
    owners: np.ndarray
    sites: np.ndarray
    down: np.ndarray
    carried: float

    def sides(self, surface: Callable[[np.ndarray], np.ndarray], distance: float) -> np.ndarray:
        """[upthrown or downthrown, site, ...]: a surface carried straight on to the trace from `distance` away.

        A raster smears a step over its cells, and may have a gap there, so the distance grows until there are values.
        """
        for reach in distance * 2.0 ** np.arange(4):
            near, far = (
                np.array([surface(self.sites + side * times * reach * self.down) for side in (-1, 1)])
                for times in (1, 2)
            )
            if np.isfinite(near + far).all(axis=0).mean() > 0.5:
                break
        return 2 * near - far

    def step_of(self, surface: Callable[[np.ndarray], np.ndarray], distance: float) -> np.ndarray:
        """The step that a surface, or each of its columns, already has. The median passes over a seismic's noise."""
        steps = np.diff(self.sides(surface, distance), axis=0)[0]
        return np.ma.filled(np.ma.median(np.ma.masked_invalid(steps), axis=0, keepdims=True), 0.0)[0]


def given_throws(throws: Throws) -> list[GivenThrow]:
    """Pieces that meet end to end, and are given the same, count as one fault."""
    if not has_given_throws(throws.faults):
        return []
    graph, drawn = throws.graph, throws.faults.drawn
    facts = [(one.throw, one.downthrown is None) for one in drawn]
    owners = [graph.owner[segments] for _, segments in graph.chains(through_crossings=True)]
    joints = [pair for own in owners for pair in zip(own[:-1], own[1:]) if facts[pair[0]] == facts[pair[1]]]
    owner = graph.owner[throws.source]
    whole, found = linked(np.array(joints, dtype=np.intp), len(drawn))[owner], []
    step = throws.end - throws.start
    for segments in (np.flatnonzero(whole == one) for one in np.unique(whole)):
        if facts[owner[segments[0]]] == (None, True):
            continue
        terms = throws.along(segments, 0.5, throws.modes)
        # Along a fault that crosses the whole map no place stands out, and its middle is taken.
        middle = np.average(throws.start[segments], weights=np.abs(step[segments]))
        aside = np.abs(throws.start[segments] + step[segments] / 2 - middle) / throws.faults.size
        best = int(((terms**2).sum(axis=1) * np.exp(-((4 * aside) ** 2))).argmax())
        segment = segments[best]
        fault, as_drawn = drawn[owner[segment]], (graph.end - graph.start)[throws.source[segment]]
        if fault.downthrown is None or isinstance(fault.downthrown, str):
            down = as_drawn * (-1j if fault.downthrown == "right" else 1j)
        else:
            down = 1j * np.exp(-1j * math.radians(fault.downthrown))
        sign = 1.0 if (down / step[segment]).imag >= 0 else -1.0
        name = throws.faults.names[owner[segment]]
        middles = throws.start[segments] + step[segments] / 2
        apart = np.abs(middles - middles[best])
        around = np.argsort(apart, kind="stable")[: np.count_nonzero(apart <= np.abs(step[segments]).sum() / 8)]
        around = around[:: math.ceil(len(around) / MOST_SITES)]
        along = step[segments[around]] / np.abs(step[segments[around]])
        across = 1j * sign * along * np.sign((along / along[0]).real)
        where = np.unique(owner[segments]), throws.faults.frame.placed(middles[around]), as_xy(across)
        has_side, carried = fault.downthrown is not None, throws.faults.carried.get(int(owner[segment]), 0.0)
        found.append(GivenThrow(name, sign * terms[best], fault.throw, has_side, *where, carried))
    return sorted(found, key=lambda one: np.abs(one.terms).tolist())
