"""Samples on lines say much about the surface along them. These trials show what a model does across them."""

from __future__ import annotations

import numpy as np

from ..data.drift import Design
from ..data.geometry import point_tree
from ..data.scales import Scales
from ..runtime.progress import Progress

SURVEYED = 300
NEIGHBOURS = 24
FEWEST_CONTOURS = 4


def _spread_out(indices: np.ndarray, most: int) -> np.ndarray:
    return indices[np.linspace(0, len(indices) - 1, min(len(indices), most)).astype(int)]


def lie_on_lines(xy: np.ndarray, scales: Scales) -> bool:
    """Whether most samples are in line with their nearest four, at a spacing of about half the gap."""
    points = xy[scales.up_to(2)]
    if len(points) < 20:
        return False
    near = points[point_tree(points).query(_spread_out(points, SURVEYED), 5)[1]] @ [1, 1j]
    near -= near.mean(axis=1, keepdims=True)
    return bool(np.median(np.abs((near**2).sum(axis=1)) / (np.abs(near) ** 2).sum(axis=1)) > 0.85)


def are_contours(design: Design, progress: Progress) -> bool:
    """Whether most samples have the value of the next, though the values do not fill areas, as classes would."""
    xy, values = design.samples.xy, design.samples.values
    if np.mean(values == values[design.nearest(progress)[1]]) < 0.5:
        return False
    coarse = design.scales(progress).order[: max(len(design.scales(progress).up_to(-1)), 20)]
    some = _spread_out(coarse, SURVEYED)
    ring = coarse[point_tree(xy[coarse]).query(xy[some], list(range(2, min(9, len(coarse)) + 1)))[1]]
    levels = len(np.unique(values))
    return FEWEST_CONTOURS <= levels <= len(xy) / 5 and np.mean(values[ring] == values[some, None]) < 0.7


def from_other_contours(design: Design, progress: Progress) -> np.ndarray:
    """Terms for a likelihood, a column each: the nearest of an even choice of other contours' samples, then one."""
    xy, values, scales = design.samples.xy, design.samples.values, design.scales(progress)
    even = scales.order[: max(len(scales.up_to(0)), 2 * NEIGHBOURS)]
    some = _spread_out(even, SURVEYED)
    near = even[point_tree(xy[even]).query(xy[some], min(6 * NEIGHBOURS, len(even)))[1]]
    own = values[near] == values[some, None]
    count = min(NEIGHBOURS, int(np.median((~own).sum(axis=1))))
    chosen = np.take_along_axis(near, np.argsort(own, axis=1, kind="stable")[:, :count], axis=1)
    return np.c_[chosen, some][(~own).sum(axis=1) >= count].T
