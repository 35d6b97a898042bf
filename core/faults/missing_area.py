"""The cells that count in a volume, and how much area it lacks because cells have no value."""

from __future__ import annotations

import math

import numpy as np

from ..data.grid import Grid, Window, window_shape
from ..data.tiling import Area, Mask
from ..runtime.language import tr
from ..runtime.parallel import cancellable
from ..runtime.progress import Progress
from ..runtime.wording import counted, number
from .gaps import gaps_in

LONGEST_SIDE = 1500


class CountedCells:
    """A cell of the `window` counts if it is `known` in all the `maps[map, cell]`, and is `within` any polygons."""

    def __init__(self, maps: np.ndarray, area: Area, within: Mask | None, window: Window) -> None:
        present = np.isfinite(maps)
        self.known, self.present, self._window = present.all(axis=0), present.any(axis=0), window
        self._within = None if within is None else within(window).ravel()
        self._wanted = self.present if self._within is None else self._within
        self._areas = area.cell_areas(window).ravel()

    def total(self, amounts: np.ndarray) -> np.ndarray:
        """The sum of `amounts[..., cell]` times area: a volume from thicknesses, or an area from truth values."""
        counts = self.known & self._wanted
        return np.einsum("...c,c->...", amounts[..., counts], self._areas[counts])

    def add_to(self, missing: MissingArea) -> None:
        missing.add(self._window, self.known, self._areas, self._wanted, self._within)


class MissingArea:
    """Gathered a tile at a time. A cell is missing if it is wanted and has no value, or lies in a gap of the map."""

    def __init__(self, grid: Grid) -> None:
        self._step = step = math.ceil(max(grid.shape) / LONGEST_SIDE)
        shape = [math.ceil(size / step) for size in grid.shape]
        self._known, self._allowed = np.zeros((2, *shape), dtype=bool)
        self._wanted = np.zeros(shape, dtype=bool)
        self._area, self._cells, self._missed = 0.0, 0, 0

    def add(
        self, window: Window, known: np.ndarray, areas: np.ndarray, wanted: np.ndarray, within: np.ndarray | None
    ) -> None:
        """`wanted` cells should have a value. A gap counts too, unless it is outside the polygons `within`."""
        shape, step = window_shape(window), self._step
        known, wanted = known.reshape(shape), wanted.reshape(shape)
        self._area += float(areas.reshape(shape)[known & wanted].sum())
        self._cells, self._missed = (
            self._cells + int((known & wanted).sum()),
            self._missed + int((wanted & ~known).sum()),
        )
        into = tuple(slice(math.ceil(part.start / step), math.ceil(part.stop / step)) for part in window)
        some = tuple(slice(-part.start % step, None, step) for part in window)
        self._known[into], self._wanted[into] = known[some], wanted[some]
        self._allowed[into] = True if within is None else within.reshape(shape)[some]

    def warn(self, progress: Progress, to_km2: float | None = None) -> None:
        if not self._area:
            progress.warn(
                tr("No mapped cell lies in the area for the volumes, so they are zero. Check its CRS and position.")
            )
            return
        gaps = cancellable(progress, lambda: gaps_in(self._known)) & self._allowed
        in_gaps, others = (
            int(gaps.sum()) * self._step**2,
            self._missed - int((gaps & self._wanted).sum()) * self._step**2,
        )

        def amount(cells: int) -> str:
            size = (
                counted(cells, "cell")
                if to_km2 is None
                else f"{number(cells * self._area / self._cells * to_km2, 3)} km²"
            )
            return tr("{}, or {}% of the area", size, number(100 * cells / (self._cells + in_gaps + max(others, 0)), 2))

        if in_gaps:
            progress.warn(
                tr(
                    "The volumes lack {}, in holes and fault gaps with no value. To count them, bridge them first with "
                    "“Fill gaps in a horizon” (fillgaps).",
                    amount(in_gaps),
                )
            )
        if others > (self._step > 1) * 0.01 * self._cells:
            progress.warn(
                tr("The volumes leave out {}, which lies beyond the edge of the map's values.", amount(others))
            )
