"""From traces as people draw them to a network: cut at the map's edge, with stubs trimmed and near misses closed."""

from __future__ import annotations

import numpy as np

from ...runtime.lazy import scipy
from .graph import Graph
from .segments import SegmentIndex, as_complex, as_xy, distances_along, nearest_share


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
