"""The cells of a raster nearest to a target. On the raster's own grid they lie alike around every interior cell."""

from __future__ import annotations

import math

import numpy as np

from ...data.geometry import search_axes
from ...data.raster import Raster, cell_steps
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.parallel import chunks
from ...runtime.progress import Progress
from .secondary_neighbours import SecondaryNeighbours

MOST_CELLS = 400
# A corner needs four times as many candidates as the interior. Deeper in a hole, a target gets fewer cells.
CANDIDATES_A_CELL = 6


class Stencil:
    """`count` 0 takes all the cells within `radius`. Ties go to the north, then to the west."""

    def __init__(self, raster: Raster, count: int, radius: float | None, anisotropy: tuple[float, float]) -> None:
        self._raster, self._radius = raster, (radius or math.inf) * (1 + 1e-12)
        self._steps = cell_steps(raster)
        self._metric = self._steps @ search_axes(*anisotropy).T
        area, lengths = abs(np.linalg.det(self._metric)), np.linalg.svd(self._metric, compute_uv=False)
        within = math.pi * (self._radius + lengths[0]) ** 2 / area
        if (count or within) > MOST_CELLS:
            raise InputError(
                tr(
                    "Each cell would use over {} cells of {}. Leave the number of seismic neighbours empty, or give "
                    "one such as 9 or 21: more distant cells add almost nothing.",
                    MOST_CELLS,
                    raster.name,
                )
            )
        self._count = count or math.ceil(within)
        reach = math.sqrt(CANDIDATES_A_CELL * self._count * area / math.pi) + lengths[0]
        span = min(math.ceil(reach / lengths[1]), 200)
        steps = np.indices((2 * span + 1,) * 2).reshape(2, -1).T - span
        steps = steps[np.hypot(*(steps @ self._metric).T) <= reach]
        east, north = (steps @ self._steps).T.round(9)
        self._candidates = steps[np.lexsort((east, -north))]
        self._unit = lengths[1]

    def find(self, xy: np.ndarray, progress: Progress) -> SecondaryNeighbours:
        position = np.column_stack(self._raster.position(xy)[::-1])
        position = np.clip(np.nan_to_num(position, nan=-1e9), -1e9, 1e9)
        own = np.floor(position).astype(np.intp)
        inside = position - own - 0.5
        shape = self._count, len(xy)
        found = SecondaryNeighbours(np.empty((2, *shape)), np.empty(shape), np.empty(shape, dtype=np.int64))
        waiting = np.arange(len(xy))
        if (inside == inside[0]).all():
            found.offsets[:], found.values[:], found.identity[:] = self._read(xy, own, inside[:1], self._count)
            waiting = np.flatnonzero(np.isnan(found.values).any(axis=0))
        for batch in (waiting[part] for part in chunks(len(waiting), 2**18 // len(self._candidates))):
            progress.check()
            every = self._read(xy[batch], own[batch], inside[batch], len(self._candidates))
            first_valid = np.argsort(np.isnan(every.values), axis=0, kind="stable")[: self._count]
            for array, candidates in zip(found, every):
                array[..., batch] = candidates[..., first_valid, np.arange(len(batch))]
        return found

    def _read(self, xy: np.ndarray, own: np.ndarray, inside: np.ndarray, count: int) -> SecondaryNeighbours:
        """The `count` nearest candidates, valid or not. `inside` is each target's place in its cell, or one for all."""
        along, across = (a[:, None] - b for a, b in zip((self._candidates @ self._metric).T, (inside @ self._metric).T))
        distance = np.sqrt(along * along + across * across)
        order = np.argsort((distance / self._unit).round(7), axis=0, kind="stable")[:count]
        steps = self._candidates[order]
        row, column = own[:, 0] + steps[..., 0], own[:, 1] + steps[..., 1]
        values = self._raster.cell_values(row, column)
        if self._radius < math.inf:
            values = np.where(np.take_along_axis(distance, order, axis=0) <= self._radius, values, np.nan)
        if self._raster.projection is None:
            offsets = (steps - inside) @ self._steps
        else:
            offsets = np.nan_to_num(self._raster.cell_centres(row, column) - xy)
        return SecondaryNeighbours(np.moveaxis(offsets, 2, 0), values, row * self._raster.cells.shape[1] + column)
