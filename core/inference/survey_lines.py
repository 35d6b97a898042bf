"""Samples that lie along lines or contours, and sets of them that cross from one to the next."""

from __future__ import annotations

import numpy as np

from ..data.geometry import point_tree
from ..data.scales import Scales
from ..models.trend import Design
from ..runtime.progress import Progress

MOST_TRIED = 300
NEIGHBOURS = 24
FEWEST_CONTOURS = 4


def lie_on_lines(xy: np.ndarray, scales: Scales) -> bool:
    """Whether most samples are in line with their nearest neighbours."""
    even = scales.up_to(2)
    return len(even) >= 20 and bool(np.median(np.abs(_alignment(xy, scales, _spread_out(even)))) > 0.85)


def are_contours(design: Design, progress: Progress) -> bool:
    """Whether most samples have the value of the next, though the values do not fill areas, as classes would."""
    xy, values, scales = design.samples.xy, design.samples.values, design.scales(progress)
    if np.mean(values == values[design.nearest(progress)[1]]) < 0.75:
        return False
    coarse = scales.up_to(-1, at_least=20)
    some = _spread_out(coarse)
    ring = coarse[point_tree(xy[coarse]).query(xy[some], list(range(2, min(9, len(coarse)) + 1)))[1]]
    fill_areas = np.mean(values[ring] == values[some, None]) > 0.7
    return FEWEST_CONTOURS <= len(np.unique(values)) <= len(xy) / 5 and not fill_areas


def crossings(design: Design, contours: bool, progress: Progress) -> np.ndarray:
    """Indices, a column for each of an even choice of samples: its nearest on other lines, and then itself."""
    xy, values, scales = design.samples.xy, design.samples.values, design.scales(progress)
    even = scales.up_to(0, at_least=2 * NEIGHBOURS)
    some = _spread_out(even)
    near = even[point_tree(xy[even]).query(xy[some], min(6 * NEIGHBOURS, len(even)))[1]]
    if contours:
        own = values[near] == values[some, None]
    else:
        along = np.exp(0.5j * np.angle(_alignment(xy, scales, some)))
        lags = (xy[near] - xy[some, None]) @ [1, 1j] / along[:, None]
        own = (np.abs(lags.imag) < 0.6 * scales.gap) | (np.abs(lags) < 2 * scales.gap)
    others = (~own).sum(axis=1)
    count = min(NEIGHBOURS, int(np.median(others)))
    chosen = np.take_along_axis(near, np.argsort(own, axis=1, kind="stable")[:, :count], axis=1)
    return np.c_[chosen, some][others >= count].T


def _alignment(xy: np.ndarray, scales: Scales, some: np.ndarray) -> np.ndarray:
    """Complex numbers: of size 1 where five samples half a gap apart are in line, at twice the line's angle."""
    points = xy[scales.up_to(2)]
    near = points[point_tree(points).query(xy[some], 5)[1]] @ [1, 1j]
    near -= near.mean(axis=1, keepdims=True)
    return (near**2).sum(axis=1) / (np.abs(near) ** 2).sum(axis=1)


def _spread_out(indices: np.ndarray) -> np.ndarray:
    return indices[np.linspace(0, len(indices) - 1, min(len(indices), MOST_TRIED)).astype(int)]
