"""Whether a fault lies between two points. A line is walked in strides as long as the nearest fault is far."""

from __future__ import annotations

import math

import numpy as np

from ...runtime.lazy import scipy
from ...runtime.parallel import chunks
from ...runtime.progress import Progress
from .segments import counted_out, cross, points_along

LINES_A_BATCH = 1 << 15


class Sight:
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
