"""Straight segments, and lines of sight among them. Among faults a point is a complex number, x + iy."""

from __future__ import annotations

import math

import numpy as np

from ..data.geometry import point_tree
from ..runtime.lazy import scipy
from ..runtime.parallel import chunks
from ..runtime.progress import Progress

LINES_A_BATCH = 1 << 15


def as_complex(xy: np.ndarray) -> np.ndarray:
    return xy[..., 0] + 1j * xy[..., 1]


def as_xy(points: np.ndarray) -> np.ndarray:
    return np.stack([points.real, points.imag], axis=-1)


def cross(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Positive where `other` points to the left of `one`."""
    return one.real * other.imag - one.imag * other.real


def nearest_share(start: np.ndarray, end: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far along each segment its nearest point lies, from 0 to 1, and the distance to that."""
    share = np.clip(((points - start) / (end - start)).real, 0, 1)
    return share, np.abs(start + share * (end - start) - points)


def distances_along(line: np.ndarray) -> np.ndarray:
    return np.r_[0.0, np.cumsum(np.abs(np.diff(line)))]


def counted_out(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each index repeated `counts` times, and the number of each repeat."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - np.repeat(np.cumsum(counts) - counts, counts)


def points_along(start: np.ndarray, end: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """The middles of equal pieces no longer than `spacing`, and the segment of each."""
    counts = np.ceil(np.abs(end - start) / spacing).astype(np.intp)
    segment, piece = counted_out(counts)
    return start[segment] + (piece + 0.5) / counts[segment] * (end - start)[segment], segment


def simplified(line: np.ndarray, tolerance: float) -> np.ndarray:
    """Without the vertices that move it by less than `tolerance`."""
    keep, waiting = np.zeros(len(line), dtype=bool), [(0, len(line) - 1)]
    keep[[0, -1]] = True
    while waiting:
        first, last = waiting.pop()
        inner = line[first + 1 : last]
        if len(inner):
            closed = line[first] == line[last]
            distance = np.abs(inner - line[first]) if closed else nearest_share(line[first], line[last], inner)[1]
            if distance.max() > tolerance:
                farthest = first + 1 + int(distance.argmax())
                keep[farthest] = True
                waiting += [(first, farthest), (farthest, last)]
    return line[keep]


class SegmentIndex:
    """Finds segments by place. There must be at least one, and none of zero length."""

    def __init__(self, start: np.ndarray, end: np.ndarray) -> None:
        self.start, self.end = start, end
        self._spacing = float(np.abs(end - start).sum()) / max(len(start), 2000)
        middles, self._segment = points_along(start, end, self._spacing)
        self._tree = point_tree(as_xy(middles))

    def near(self, points: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a point and a segment, among which are all those within `distance`."""
        pairs = point_tree(as_xy(points)).sparse_distance_matrix(
            self._tree, distance + 0.51 * self._spacing, output_type="ndarray"
        )
        return self._distinct(pairs["i"], self._segment[pairs["j"]])

    def neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of segments, in both orders, among which are all that touch."""
        one, other = self._segment[self._tree.query_pairs(1.01 * self._spacing, output_type="ndarray")].T
        one, other = one[one != other], other[one != other]
        return self._distinct(np.r_[one, other], np.r_[other, one])

    def nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each point a segment, the share along it, and the distance."""
        ranks = list(range(1, min(8, len(self._segment)) + 1))
        segments = self._segment[self._tree.query(as_xy(points), ranks)[1]]
        share, distance = nearest_share(self.start[segments], self.end[segments], points[:, None])
        best = np.arange(len(points)), distance.argmin(axis=1)
        return segments[best], share[best], distance[best]

    def _distinct(self, first: np.ndarray, segment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.divmod(np.unique(first.astype(np.int64) * len(self.start) + segment), len(self.start))


class Sight:
    """Whether a fault lies between two points. A line is walked in strides as long as the nearest fault is far."""

    def __init__(self, start: np.ndarray, end: np.ndarray) -> None:
        self._start, self._end, every = start, end, np.r_[start, end]
        size = max(np.ptp(every.real), np.ptp(every.imag))
        self._side = side = size / float(np.clip(8 * math.sqrt(len(start)), 256, 1024))
        self._corner = complex(every.real.min(), every.imag.min()) - 3 * side * (1 + 1j)
        self._cells = int(size / side) + 7
        # Each cell lists the segments in the 5 × 5 cells around it, among which are all within 1.5 cells of it.
        points, segment = points_along(start, end, side / 2)
        cell, steps = self._cell(points), np.arange(-2, 3)
        around = cell[:, None] + (steps[:, None] * self._cells + steps).ravel()
        cells, self._listed = np.divmod(np.unique(around.astype(np.int64) * len(start) + segment[:, None]), len(start))
        self._counts = np.bincount(cells, minlength=self._cells**2)
        self._firsts = np.cumsum(self._counts) - self._counts
        clear = (np.bincount(cell, minlength=self._cells**2) == 0).reshape(self._cells, -1)
        clearance = scipy.ndimage.distance_transform_edt(clear).ravel() - 1.7
        self._counts[clearance >= 1.5] = 0
        self._strides = side * np.maximum(clearance, 1.5)

    def blocked(self, one: np.ndarray, other: np.ndarray, progress: Progress) -> np.ndarray:
        found = np.zeros(len(one), dtype=bool)
        for batch in chunks(len(one), LINES_A_BATCH):
            progress.check()
            self._walk(one[batch], other[batch], found[batch])
        return found

    def _walk(self, one: np.ndarray, other: np.ndarray, found: np.ndarray) -> None:
        step = other - one
        length = np.abs(step)
        line = np.flatnonzero(length > 0)
        place, heading, left = one[line], step[line] / length[line], length[line]
        middle, radius = self._corner + self._cells * self._side * (0.5 + 0.5j), 0.71 * self._cells * self._side
        while len(line):
            cell = self._cell(place)
            near = np.flatnonzero(self._counts[cell])
            which, rank = counted_out(self._counts[cell[near]])
            lines, segments = line[near][which], self._listed[self._firsts[cell[near]][which] + rank]
            start, end, origin, way = self._start[segments], self._end[segments], one[lines], step[lines]
            # A point exactly on a line counts as on its right, so no ray slips between two segments.
            parts_them = (cross(end - start, origin - start) > 0) != (cross(end - start, other[lines] - start) > 0)
            found[lines[parts_them & ((cross(way, start - origin) > 0) != (cross(way, end - origin) > 0))]] = True
            stride = np.maximum(self._strides[cell], np.abs(place - middle) - radius)
            going = np.flatnonzero((stride < left) & ~found[line])
            line, heading, stride = line[going], heading[going], stride[going]
            place, left = place[going] + stride * heading, left[going] - stride

    def _cell(self, points: np.ndarray) -> np.ndarray:
        places = (points - self._corner) / self._side
        row, column = (np.clip(axis, 0, self._cells - 1).astype(np.intp) for axis in (places.imag, places.real))
        return row * self._cells + column
