"""A map thinned to the size of a figure, gathered as its tiles go by."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ...core import Grid
from ...core.data.grid import Window

LONGEST_SIDE = 600


class Preview:
    def __init__(self, grid: Grid, longest_side: int = LONGEST_SIDE) -> None:
        self.grid = grid
        self.arrays: dict[str, np.ndarray] = {}
        # The lowest and highest of all the cells, and not only of those kept.
        self.limits = math.inf, -math.inf
        self.step = math.ceil(max(grid.shape) / longest_side)

    def widen_limits(self, cells: np.ndarray) -> None:
        low, high = self.limits
        self.limits = float(np.fmin.reduce(cells, None, initial=low)), float(np.fmax.reduce(cells, None, initial=high))

    def add(self, window: Window, arrays: Mapping[str, np.ndarray]) -> None:
        step = self.step
        into = tuple(slice(math.ceil(part.start / step), math.ceil(part.stop / step)) for part in window)
        for name, values in arrays.items():
            if name not in self.arrays:
                self.arrays[name] = np.full([math.ceil(size / step) for size in self.grid.shape], np.nan, np.float32)
            with np.errstate(over="ignore"):
                self.arrays[name][into] = values[-window[0].start % step :: step, -window[1].start % step :: step]
