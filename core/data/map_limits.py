"""How far a map reaches beyond its samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.parallel import chunks
from .geometry import diameter, point_tree
from .grid import Window, window_shape
from .raster import Raster, sample_rasters
from .tiling import Area

LATTICE_SIDE, TYPICAL_CELLS = 256, 4000


class SampledGround:
    """The convex hull of some samples, and the distance to them."""

    def __init__(self, xy: np.ndarray) -> None:
        self._tree, self._centre, self._rounding = point_tree(xy), xy.mean(axis=0), 1e-9 * diameter(xy)
        try:
            self._sides = scipy.spatial.ConvexHull(xy - self._centre).equations
        except (RuntimeError, ValueError):
            # Qhull's error for too few points, or points on one line.
            self._sides = None

    @property
    def has_area(self) -> bool:
        return self._sides is not None

    def distance(self, xy: np.ndarray, limit: float = math.inf) -> np.ndarray:
        """Infinite beyond the `limit`."""
        return self._tree.query(xy, distance_upper_bound=limit * (1 + 1e-12))[0]

    def encloses(self, xy: np.ndarray) -> np.ndarray:
        inside = np.full(len(xy), self.has_area)
        for part in chunks(len(xy), 4096) if self.has_area else ():
            beyond = (xy[part] - self._centre) @ self._sides[:, :2].T + self._sides[:, 2]
            inside[part] = beyond.max(axis=1) <= self._rounding
        return inside


def limited(area: Area, ground: SampledGround, distance: float | None, to_hull: bool) -> Area:
    """Without the cells farther than `distance` from every sample and, if `to_hull`, those outside their hull."""
    if distance is not None and not distance > 0:
        raise InputError(
            tr("The maximum distance from a sample is {:g}. Give a positive one, or leave it empty.", distance)
        )
    if to_hull and not ground.has_area:
        raise InputError(
            tr("The samples lie on one line, so they enclose no area. Set a maximum distance from a sample instead.")
        )
    return replace(area, mask=partial(_near_samples, area, ground, distance, to_hull))


def _near_samples(
    area: Area, ground: SampledGround, distance: float | None, to_hull: bool, window: Window
) -> np.ndarray:
    xy = area.points(window)
    kept = np.isfinite(xy).all(axis=1)
    if to_hull:
        kept[kept] = ground.encloses(xy[kept])
    if distance is not None:
        kept[kept] = np.isfinite(ground.distance(xy[kept], distance))
    return kept.reshape(window_shape(window))


def typical_cells(area: Area) -> np.ndarray:
    """The centres of a few thousand unmasked cells that stand for them all, in the run's CRS."""
    rows, columns = (
        np.unique(((np.arange(LATTICE_SIDE) + 0.5) * size / LATTICE_SIDE).astype(int)) for size in area.grid.shape
    )
    window = [(slice(row, row + 1), slice(0, area.grid.columns)) for row in rows.tolist()]
    xy = np.vstack([area.grid.centres(one)[columns] for one in window])
    if area.mask is not None:
        xy = xy[np.concatenate([area.mask(one)[0, columns] for one in window])]
    xy = area.to_run(xy[np.sort(np.random.default_rng(0).permutation(len(xy))[:TYPICAL_CELLS])])
    return xy[np.isfinite(xy).all(axis=1)]


@dataclass(frozen=True)
class Extrapolation:
    """The `share` of a map's cells outside the samples' hull, and how far its cells are from the nearest sample."""

    share: float
    median_distance: float
    longest_distance: float

    @classmethod
    def of(cls, cells: np.ndarray, ground: SampledGround) -> Extrapolation:
        distance = ground.distance(cells)
        return cls(1 - float(ground.encloses(cells).mean()), float(np.median(distance)), float(distance.max()))


def outline_of(area: Area, needed: Sequence[Raster] = ()) -> np.ndarray:
    """Points in the run's CRS whose convex hull spans the unmasked cells at which the `needed` rasters have values."""
    grid = area.grid
    rows, columns = (np.unique(np.linspace(0, size - 1, LATTICE_SIDE).round().astype(int)) for size in grid.shape)
    reach = np.array([grid.cell_width, grid.cell_height]) * (np.ceil(np.array(grid.shape[::-1]) / LATTICE_SIDE) - 0.5)
    ends = [np.empty((0, 2))]
    for window in ((slice(row, row + 1), slice(0, grid.columns)) for row in rows.tolist()):
        xy = area.points(window)[columns]
        kept = np.flatnonzero(np.isfinite(np.c_[xy, sample_rasters(needed, xy)]).all(axis=1))
        ends.append(grid.centres(window)[columns[np.r_[kept[:1], kept[-1:]]]])
    west, south, east, north = grid.extent
    corners = np.vstack(ends)[:, None] + reach * [(-1, -1), (-1, 1), (1, 1), (1, -1)]
    xy = area.to_run(np.clip(corners.reshape(-1, 2), (west, south), (east, north)))
    return xy[np.isfinite(xy).all(axis=1)]
