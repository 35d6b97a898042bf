"""Segments that meet only at their ends, and the unbroken lines that they form.

Traces as people draw them become such a network when they are cut at the map's edge, their stubs are trimmed, and their
near misses are closed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..data.geometry import point_tree
from ..runtime.lazy import scipy
from .segments import SegmentIndex, as_complex, as_xy, cross, distances_along, nearest_share


class Chain(NamedTuple):
    """An unbroken line: its nodes in order, and the segments between them."""

    nodes: np.ndarray
    segments: np.ndarray


@dataclass(frozen=True, eq=False)
class Graph:
    """`ends[segment]` holds two of the `points`, in the order drawn. `owner` is the fault that a segment came from."""

    points: np.ndarray
    ends: np.ndarray
    owner: np.ndarray

    @classmethod
    def noded(cls, start: np.ndarray, end: np.ndarray, owner: np.ndarray, same_place: float) -> Graph:
        """Split wherever they cross or touch, with each stretch once, in an order that depends on the places alone."""
        start, end, owner = (one[np.abs(end - start) > same_place] for one in (start, end, owner))
        if not len(start):
            return cls(start, np.empty((0, 2), dtype=np.intp), owner)
        segment, share = _splits(start, end, same_place)
        places = np.where(share == 1, end[segment], start[segment] + share * (end - start)[segment])
        points, node = np.unique(places, return_inverse=True)
        twins = point_tree(as_xy(points)).query_pairs(same_place, output_type="ndarray")
        _, first, merged = np.unique(linked(twins, len(points)), return_index=True, return_inverse=True)
        points, node = points[first], merged[node]
        follows = (segment[1:] == segment[:-1]) & (node[1:] != node[:-1])
        ends = np.c_[node[:-1], node[1:]][follows]
        once = np.unique(ends.min(axis=1).astype(np.int64) * len(points) + ends.max(axis=1), return_index=True)[1]
        return cls(points, ends[once], owner[segment[1:]][follows][once])

    @property
    def start(self) -> np.ndarray:
        return self.points[self.ends[:, 0]]

    @property
    def end(self) -> np.ndarray:
        return self.points[self.ends[:, 1]]

    @cached_property
    def degree(self) -> np.ndarray:
        return np.bincount(self.ends.ravel(), minlength=len(self.points))

    def only(self, keep: np.ndarray) -> Graph:
        return replace(self, ends=self.ends[keep], owner=self.owner[keep])

    def chains(self, through_crossings: bool = False) -> list[Chain]:
        """From tip or junction to tip or junction, or right round a loop."""
        # An arm is a segment seen from one of its ends: twice its number, plus 1 for the second end.
        node = self.ends.ravel()
        heading = np.angle(self.points[self.ends[:, ::-1].ravel()] - self.points[node])
        arms, onward = np.lexsort((heading, node)), np.full(len(node), -1)
        for degree in (2, 4) if through_crossings else (2,):
            around = arms[self.degree[node[arms]] == degree].reshape(-1, degree)
            onward[around] = np.roll(around, degree // 2, axis=1)

        found, seen, following = [], np.zeros(len(self.ends), dtype=bool), onward.tolist()
        for arm in np.r_[arms[onward[arms] < 0], arms].tolist():
            path = []
            while arm >= 0 and not seen[arm // 2]:
                seen[arm // 2] = True
                path.append(arm)
                arm = following[arm ^ 1]
            if path:
                found.append(Chain(node[[*path, path[-1] ^ 1]], np.array(path) // 2))
        return found


def linked(pairs: np.ndarray, count: int) -> np.ndarray:
    """A label for each of `count` things, shared by those that `pairs` join."""
    links = scipy.sparse.coo_matrix((np.ones(len(pairs)), tuple(pairs.reshape(-1, 2).T)), (count, count))
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1]


def _splits(start: np.ndarray, end: np.ndarray, same_place: float) -> tuple[np.ndarray, np.ndarray]:
    """Each segment's own ends, and the shares along it at which another meets it, in order."""
    one, other = SegmentIndex(start, end).neighbours()
    step, every = end - start, np.arange(len(start))
    turn, offset = cross(step[one], step[other]), start[other] - start[one]
    turn[np.abs(turn) <= 1e-9 * np.abs(step[one] * step[other])] = np.nan
    own, theirs = cross(offset, step[other]) / turn, cross(offset, step[one]) / turn
    crossing = (own > 0) & (own < 1) & (theirs > 0) & (theirs < 1)
    segments, shares = [every, every, one[crossing]], [0.0 * every, 0.0 * every + 1, own[crossing]]
    for tip in (start, end):
        share, distance = nearest_share(start[one], end[one], tip[other])
        segments.append(one[distance <= same_place])
        shares.append(share[distance <= same_place])
    segment, share = np.concatenate(segments), np.concatenate(shares)
    order = np.lexsort((share, segment))
    return segment[order], share[order]


class Boundary:
    """The convex hull of some points, a `margin` outside them. `corners` are the indices of those that shape it."""

    def __init__(self, points: np.ndarray, margin: float) -> None:
        square = margin * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
        hull = scipy.spatial.ConvexHull(as_xy((points[:, None] + square).ravel()))
        self.corners, planes = np.unique(hull.vertices // len(square)), hull.equations
        self._normals, self._offsets, self._margin = as_complex(planes[:, :2]), planes[:, 2], margin

    def crossings(self, start: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The multiples of `step` at which each line enters and leaves. If it misses, the second is the smaller."""
        enters, leaves = np.full(len(start), -np.inf), np.full(len(start), np.inf)
        for normal, offset in zip(self._normals.conj(), self._offsets):
            outside, speed = (start * normal).real + offset, (step * normal).real
            at = -outside / np.where(np.abs(speed) < 1e-100, 1e-100, speed)
            enters = np.where(speed <= -1e-100, np.maximum(enters, at), enters)
            leaves = np.where(speed > -1e-100, np.minimum(leaves, at), leaves)
        return enters, leaves

    def outward(self, points: np.ndarray) -> np.ndarray:
        """The way out, as a unit vector, for the points on or past the boundary; 0 for those inside."""
        found, farthest = np.zeros(len(points), dtype=complex), np.full(len(points), -1e-3 * self._margin)
        for normal, offset in zip(self._normals, self._offsets):
            outside = points.real * normal.real + points.imag * normal.imag + offset
            found[outside > farthest], farthest = normal, np.maximum(outside, farthest)
        return found


def clipped(start: np.ndarray, end: np.ndarray, boundary: Boundary) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The parts inside, and the segments that they came from."""
    step = end - start
    enters, leaves = (np.clip(one, 0, 1) for one in boundary.crossings(start, step))
    kept = np.flatnonzero(leaves > enters)
    return (start + enters * step)[kept], np.where(leaves == 1, end, start + leaves * step)[kept], kept


def without_stubs(graph: Graph, reach: np.ndarray, boundary: Boundary) -> tuple[Graph, list[float]]:
    """Trims the ends that pass a junction by less than their fault's `reach`, and gives their lengths."""
    keep, lengths, loose = np.ones(len(graph.ends), dtype=bool), [], _loose(graph, boundary)
    for nodes, segments in graph.chains():
        tips = nodes[[0, -1]]
        is_stub = loose[tips].any() and graph.degree[tips].max() > 2
        if is_stub and (length := distances_along(graph.points[nodes])[-1]) < reach[graph.owner[segments[0]]]:
            keep[segments] = False
            lengths.append(length)
    return graph.only(keep), lengths


def bridges(graph: Graph, reach: np.ndarray, boundary: Boundary) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Segments from loose ends to an end, a fault or the map's edge within reach: starts, ends and owners."""
    chain_of, position = np.zeros(len(graph.ends), dtype=np.intp), np.zeros(len(graph.ends))
    loose, tips = _loose(graph, boundary), []
    for number, (nodes, segments) in enumerate(graph.chains()):
        line = graph.points[nodes]
        along = distances_along(line)
        chain_of[segments], position[segments] = number, (along[1:] + along[:-1]) / 2
        for end, inward in ((0, 1), (-1, -1)):
            if loose[nodes[end]]:
                behind = np.interp(along[end] + inward * reach[graph.owner[segments[end]]], along, line)
                tips.append((nodes[end], segments[end], along[end], line[end] - behind))
    if not tips:
        return graph.points[:0], graph.points[:0], graph.owner[:0]
    node, own, at, heading = map(np.array, zip(*tips))
    place, own_reach = graph.points[node], reach[graph.owner[own]]

    tip, other = SegmentIndex(graph.start, graph.end).near(place, float(reach.max()))
    allowed = np.maximum(own_reach[tip], reach[graph.owner[other]])
    start, end = graph.start[other], graph.end[other]
    share, distance = nearest_share(start, end, place[tip])
    goal, rank = start + share * (end - start), distance + 2 * reach.max()
    # Pieces of one fault are joined end to end.
    for side, point in enumerate((start, end)):
        apart = np.abs(point - place[tip])
        is_end = loose[graph.ends[other, side]] & (apart <= allowed) & (apart > 0) & (apart < rank)
        goal, rank = np.where(is_end, point, goal), np.where(is_end, apart, rank)
    far_along = np.abs(position[other] - at[tip]) - np.abs(end - start) / 2 > 4 * allowed
    usable = np.flatnonzero((distance <= allowed) & ((chain_of[other] != chain_of[own[tip]]) | far_along))
    usable = usable[np.argsort(rank[usable], kind="stable")]
    best = usable[np.unique(tip[usable], return_index=True)[1]]

    heading /= np.maximum(np.abs(heading), 1e-100)
    to_edge = boundary.crossings(place, heading)[1]
    goals = np.where(to_edge <= 2 * own_reach, place + np.minimum(to_edge, 2 * own_reach) * heading, place)
    goals[tip[best]] = goal[best]
    return place[goals != place], goals[goals != place], graph.owner[own][goals != place]


def _loose(graph: Graph, boundary: Boundary) -> np.ndarray:
    loose = graph.degree == 1
    loose[loose] = boundary.outward(graph.points[loose]) == 0
    return loose
