"""Points along contours or survey lines, to stand for the lines in an estimate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress

# Few enough to krige from all of them at once, and a limit that only a huge layer meets.
USUAL_POINTS, MOST_POINTS = 4000, 200_000
# Points along a line, in the usual distance between two lines. More than this add nothing between the lines.
FEWEST_A_GAP, MOST_A_GAP = 2, 8
FEWEST_A_RING = 8


@dataclass(frozen=True, eq=False)
class LinePoints:
    """Each point's `xy`, its `z` (NaN if its line has none) and the index of its `line`; and the `spacing` used."""

    xy: np.ndarray
    z: np.ndarray
    line: np.ndarray
    spacing: float


def points_along_lines(
    lines: Sequence[ArrayLike], *, spacing: float | None = None, progress: Progress = DEFAULT_PROGRESS
) -> LinePoints:
    """Evenly spaced points on `lines` given as rows of x, y and perhaps z. Unset, the `spacing` suits their separation.

    Where z varies along a line it was measured at the vertices alone, so the points are chosen from those.

    >>> points_along_lines([[(0, 0), (40, 0)]], spacing=20).xy.tolist()
    [[10.0, 0.0], [30.0, 0.0]]
    """
    paths = [np.array(line, dtype=float, ndmin=2) for line in lines]
    if not paths or not all(path.shape[1] in (2, 3) and np.isfinite(path[:, :2]).all() for path in paths):
        raise InputError(tr("Give one or more lines, each as rows of finite x and y, with or without z."))
    if spacing is not None and not 0 < spacing < math.inf:
        raise InputError(tr("The spacing is {}. Give a positive distance, or leave it empty.", spacing))
    distances = [np.r_[0, np.cumsum(np.hypot(*np.diff(path[:, :2], axis=0).T))] for path in paths]
    spacing = spacing or _usual_spacing(paths, math.fsum(along[-1] for along in distances))
    parts = []
    for path, along in zip(paths, distances):
        progress.check()
        parts.append(_on_one(path if path.shape[1] == 3 else np.c_[path, np.nan * along], along, spacing))
    points = np.vstack(parts)
    return LinePoints(points[:, :2], points[:, 2], np.repeat(np.arange(len(parts)), list(map(len, parts))), spacing)


def _usual_spacing(paths: Sequence[np.ndarray], length: float) -> float:
    if not length:
        return 1.0
    xy = np.vstack([path[:, :2] for path in paths])
    xy -= xy.mean(axis=0)
    # The box around the lines, turned to fit them, over their length is the mean gap between them.
    area = min(np.ptp(xy @ axes, axis=0).prod() for axes in (np.eye(2), np.linalg.eigh(xy.T @ xy)[1]))
    gap = max(float(area) / length, length / MOST_POINTS * FEWEST_A_GAP) if len(paths) > 1 else length / 25
    return float(f"{np.clip(length / USUAL_POINTS, gap / MOST_A_GAP, gap / FEWEST_A_GAP):.2g}")


def _on_one(path: np.ndarray, along: np.ndarray, spacing: float) -> np.ndarray:
    is_ring = along[-1] > 0 and (path[0, :2] == path[-1, :2]).all()
    count = max(round(along[-1] / spacing), FEWEST_A_RING if is_ring else 1)
    if len(np.unique(path[np.isfinite(path[:, 2]), 2])) > 1:
        stations = np.linspace(0, along[-1], count + 1)[: count + (not is_ring)]
        nearest = np.searchsorted((along[1:] + along[:-1]) / 2, stations)
        return path[np.unique(nearest)]
    stations = (np.arange(count) + 0.5) * along[-1] / count
    x, y = (np.interp(stations, along, axis) for axis in path[:, :2].T)
    return np.column_stack([x, y, np.full(count, np.fmin.reduce(path[:, 2]))])
