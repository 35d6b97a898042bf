"""A fault polygon is the gap between a fault's two walls. Its trace is its middle line, which may branch."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from .graph import Graph
from .segments import SegmentIndex, as_xy, cross, distances_along, simplified
from .steps import Steps

MOST_WALL_POINTS = 20_000
# A branch of the middle line is a corner of the polygon, and no fault, if shorter than this many widths.
SHORTEST_BRANCH = 1.5


def signed_area(ring: np.ndarray) -> float:
    return float(cross(ring[:-1] - ring[0], ring[1:] - ring[0]).sum()) / 2


def width_and_length(rings: Sequence[np.ndarray]) -> tuple[float, float]:
    """Of a strip with the polygon's area and perimeter."""
    length = sum(distances_along(ring)[-1] for ring in rings) / 2
    return abs(sum(map(signed_area, oriented(rings)))) / length, length


def oriented(rings: Sequence[np.ndarray]) -> list[np.ndarray]:
    """With the polygon on their left, each from its lowest vertex. The first is the outline, and the others holes."""
    turned = [ring[:: 1 if (signed_area(ring) > 0) == (place == 0) else -1][:-1] for place, ring in enumerate(rings)]
    return [np.r_[ring[ring.argmin() :], ring[: ring.argmin() + 1]] for ring in turned]


class Walls:
    """The rings of any number of polygons, each with its polygon on the left."""

    def __init__(self, rings: Sequence[np.ndarray]) -> None:
        start, end = (np.concatenate([ring[part] for ring in rings]) for part in (slice(-1), slice(1, None)))
        self.index, self._winding = SegmentIndex(start, end), Steps.uniform(start, end, np.ones(len(start)))

    def hold(self, points: np.ndarray, progress: Progress) -> np.ndarray:
        return np.abs(self._winding.at(points, np.ones((1, 1)), progress)[:, 0]) > 0.5


def middle_lines(rings: Sequence[np.ndarray], progress: Progress) -> list[np.ndarray]:
    """The polygon is cut into triangles, and the lines run through the middles of the sides that these share."""
    width, length = width_and_length(rings)
    spacing = max(width / 2, length / 400, 2 * length / MOST_WALL_POINTS)
    spacing = min(spacing, max(width, 2 * length / MOST_WALL_POINTS, length / 4000))
    walls, points = Walls(rings), np.concatenate([_just_outside(ring, spacing) for ring in rings])
    mesh = scipy.spatial.Delaunay(as_xy(points - points.mean()))
    corners = points[mesh.simplices]
    centres = corners.mean(axis=1)
    inside = walls.hold(centres, progress) | (walls.index.nearest(centres)[2] < 0.45 * spacing)
    shared = inside[:, None] & inside[mesh.neighbors] & (mesh.neighbors >= 0)
    middles = (np.roll(corners, 1, axis=1) + np.roll(corners, -1, axis=1)) / 2
    hubs = (middles * shared).sum(axis=1) / np.maximum(shared.sum(axis=1), 1)
    one, side = np.nonzero(shared & (mesh.neighbors > np.arange(len(hubs))[:, None]))
    graph = Graph(hubs, np.c_[one, mesh.neighbors[one, side]], 0 * one)
    local_width = 2 * walls.index.nearest(hubs)[2] + spacing

    while True:
        progress.check()
        spurs: dict[int, list[tuple[float, np.ndarray]]] = {}
        for nodes, segments in graph.chains():
            tip, fork = sorted(nodes[[0, -1]].tolist(), key=graph.degree.__getitem__)
            reach = distances_along(hubs[nodes])[-1]
            if graph.degree[tip] == 1 and graph.degree[fork] > 2 and reach < SHORTEST_BRANCH * local_width[fork]:
                spurs.setdefault(fork, []).append((reach, segments))
        if not spurs:
            break
        keep = np.ones(len(graph.ends), dtype=bool)
        for found in spurs.values():
            keep[min(found, key=lambda spur: spur[0])[1]] = False
        graph = graph.only(keep)
    return [simplified(hubs[nodes], 0.1 * max(width, spacing)) for nodes, _ in graph.chains()]


def _just_outside(ring: np.ndarray, spacing: float) -> np.ndarray:
    """Even points along a ring, moved out a little, so that walls which touch still have triangles between them."""
    along = distances_along(ring)
    count = max(int(np.ceil(along[-1] / spacing)), 8)
    points = np.interp(np.arange(count) * along[-1] / count, along, ring)
    heading = np.roll(points, -1) - np.roll(points, 1)
    return points - 0.5j * spacing * heading / np.maximum(np.abs(heading), 1e-100)
