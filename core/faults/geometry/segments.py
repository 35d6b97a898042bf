"""Straight segments. Among faults a point is a complex number, x + iy."""

from __future__ import annotations

import numpy as np

from ...data.geometry import point_tree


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
