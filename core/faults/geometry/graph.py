"""Segments that meet only at their ends, and the unbroken lines that they form."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...data.geometry import point_tree
from ...runtime.lazy import scipy
from .segments import SegmentIndex, as_xy, cross, nearest_share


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
