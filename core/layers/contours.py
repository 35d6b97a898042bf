"""Which contours a map gets, and how they stop at faults."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..data.geometry import point_tree
from ..data.grid import round_up
from ..faults.polygons import Walls
from ..faults.segments import as_complex, as_xy, cross
from ..runtime.progress import Progress

USUAL_LEVELS, MOST_LEVELS, MOST_VERTICES = 22, 500, 2_000_000
# Contours can be read if, on average, no more than this many cross the map from side to side.
MOST_ACROSS = 45
# In cells: how far a contour is continued to meet the fault.
REACH = 1.6


class Contour(NamedTuple):
    level: float
    line: np.ndarray


def round_interval(cells: np.ndarray, levels: int = USUAL_LEVELS) -> float | None:
    """1, 2, 2.5 or 5 times a power of ten, and wider for a rough map. None for a flat one."""
    known = cells[np.isfinite(cells)]
    if not len(known) or np.ptp(known) <= 1e-6 * np.abs(known).max():
        return None
    low, high = np.percentile(known[:: len(known) // 100_000 + 1], [0.2, 99.8])
    climb = max(np.nansum(np.abs(np.diff(cells, axis=axis))) * cells.shape[axis] / len(known) for axis in (0, 1))
    return round_up(float(max((high - low) / levels, np.ptp(known) / (4 * levels), climb / (2 * MOST_ACROSS))))


def vertices_needed(cells: np.ndarray, interval: float) -> float:
    """About how many the contours would have."""
    return float(sum(np.nansum(np.abs(np.diff(cells, axis=axis))) for axis in (0, 1))) / interval


def is_too_rough(cells: np.ndarray) -> bool:
    """Whether neighbouring cells differ so much that contours would only be a tangle."""
    known, steps = cells[np.isfinite(cells)], np.diff(cells, axis=1)
    steps = steps[np.isfinite(steps)]
    return len(steps) > 400 and bool(np.abs(steps).mean() > 0.3 * known.std())


def levels_between(low: float, high: float, interval: float) -> list[float]:
    """
    >>> levels_between(0.05, 0.4, 0.1)
    [0.1, 0.2, 0.3]
    """
    every = (float(f"{step * interval:.12g}") for step in range(math.floor(low / interval), math.ceil(high / interval)))
    return [level for level in every if low < level < high]


def is_index(level: float, interval: float) -> bool:
    """Every fifth contour is drawn heavier, or every fourth where that gives rounder numbers, as with 25 m."""
    every = 4 if f"{interval:e}".startswith("2.50") else 5
    return round(level / interval) % every == 0


def stopped_at_faults(
    contours: Sequence[Contour],
    shape: tuple[int, ...],
    traces: Sequence[np.ndarray],
    gaps: Sequence[np.ndarray],
    progress: Progress,
) -> list[Contour]:
    """All lines are in cells, as column and row, with the first cell's centre at 0. `gaps` are fault polygons' rings.

    Between the cells on a fault's two sides, contours would crowd along the step. Those parts are removed, as are the
    parts in a gap, and each loose end is continued straight to the fault.
    """
    start, end = _short_segments([*traces, *gaps], shape)
    if not len(start) or not contours:
        return list(contours)
    lines = [as_complex(one.line) for one in contours]
    middles = np.concatenate([(line[1:] + line[:-1]) / 2 for line in lines])
    removed = _crossed_squares(start, end, shape)[_square(middles, shape)]
    if gaps:
        removed |= Walls([as_complex(ring) for ring in gaps]).hold(middles, progress)
    pieces = []
    for one, line, own in zip(contours, lines, np.split(removed, np.cumsum([len(line) - 1 for line in lines]))):
        for first, last in np.flatnonzero(np.diff(np.r_[True, own, True])).reshape(-1, 2):
            pieces.append((one.level, line[first : last + 1], first > 0, last < len(own)))
    if not pieces:
        return []
    ends = np.array([line[[0, -1]] for _, line, _, _ in pieces])
    inward = np.array([line[[min(2, len(line) - 1), max(len(line) - 3, 0)]] for _, line, _, _ in pieces])
    met = _continued(ends.ravel(), (ends - inward).ravel(), start, end).reshape(-1, 2)
    return [
        Contour(level, as_xy(np.r_[more[: int(cut_first)], line, more[2 - int(cut_last) :]]))
        for (level, line, cut_first, cut_last), more in zip(pieces, met)
    ]


def _short_segments(lines: Sequence[np.ndarray], shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The lines' parts on the map, in steps of less than a cell."""
    points = np.concatenate([np.empty(0), *(np.r_[as_complex(line), np.nan] for line in lines)])
    start, along = points[:-1], np.diff(points)
    start, along = start[np.abs(along) > 0], along[np.abs(along) > 0]
    # Only the part within the circle around the map is divided, however far a segment goes on.
    middle, radius = complex(shape[1], shape[0]) / 2, math.hypot(*shape) / 2 + 2
    nearest = ((middle - start) / along).real
    first, last = (np.clip(nearest + side * radius / np.abs(along), 0, 1) for side in (-1, 1))
    start, along = start + first * along, (last - first) * along
    counts = np.ceil(np.abs(along) / 0.9).astype(int)
    owner = np.repeat(np.arange(len(counts)), counts)
    step, place = along[owner] / counts[owner], np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    return start[owner] + place * step, start[owner] + (place + 1) * step


def _square(points: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """Of the squares between four cells' centres, with two more all round for what lies outside."""
    return tuple(
        np.clip(np.floor(part) + 2, 0, size + 2).astype(int) for part, size in zip((points.imag, points.real), shape)
    )


def _crossed_squares(start: np.ndarray, end: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A short segment lies in the squares of its ends, and may clip a third at a corner."""
    crossed = np.zeros((shape[0] + 3, shape[1] + 3), dtype=bool)
    shares = []
    for one, other in ((start.real, end.real), (start.imag, end.imag)):
        side = np.floor(np.maximum(one, other))
        shares.append(np.clip((side - one) / np.where(one == other, np.inf, other - one), 0, 1))
    # A fault through a row of centres may have put them on either side, so it counts for the squares on both.
    for nudge in (1e-6 + 1e-6j, -1e-6 - 1e-6j, 1e-6 - 1e-6j, -1e-6 + 1e-6j):
        for points in (start, end, start + (end - start) * (shares[0] + shares[1]) / 2):
            crossed[_square(points + nudge, shape)] = True
    return crossed


def _continued(points: np.ndarray, heading: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Where each point first meets a segment on its heading, or the point itself if that is not within reach."""
    near = point_tree(as_xy((start + end) / 2)).query(as_xy(points), k=min(12, len(start)))[1].reshape(len(points), -1)
    offset, along = start[near] - points[:, None], (end - start)[near]
    with np.errstate(divide="ignore", invalid="ignore"):
        heading = np.nan_to_num(heading / np.abs(heading))
        turn = cross(heading[:, None], along)
        distance, share = cross(offset, along) / turn, cross(offset, heading[:, None]) / turn
    distance = np.where((distance >= 0) & (np.abs(share - 0.5) <= 0.5 + 1e-9), distance, np.inf).min(axis=1)
    return points + heading * np.where(distance <= REACH, distance, 0)
