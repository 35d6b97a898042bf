"""The part of a map that is worth showing: its cells with values, its pools, or a given extent."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..data.grid import Extent, Window
from ..data.raster import Cells, Raster
from ..runtime.lazy import scipy


def extent_around(xy: np.ndarray) -> Extent:
    (west, south), (east, north) = np.nanmin(xy, axis=0).tolist(), np.nanmax(xy, axis=0).tolist()
    return west, south, east, north


def are_inside(xy: np.ndarray, extent: Extent) -> np.ndarray:
    return np.asarray(((xy >= extent[:2]) & (xy <= extent[2:])).all(axis=1))


def outer_corners(raster: Raster, chosen: np.ndarray) -> np.ndarray:
    """Of the first and the last `chosen` cell in each row, in the run's CRS."""
    rows = np.flatnonzero(chosen.any(axis=1))
    first, last = chosen[rows].argmax(axis=1) - 0.5, chosen.shape[1] - chosen[rows, ::-1].argmax(axis=1) - 0.5
    return np.vstack([raster.cell_centres(rows + half, column) for half in (-0.5, 0.5) for column in (first, last)])


def extent_of_values(raster: Raster) -> Extent:
    """The raster's cells are an array, with at least one value."""
    return extent_around(outer_corners(raster, np.isfinite(np.asarray(raster.cells))))


def drilled_pools(raster: Raster, above_contact: np.ndarray, wells: np.ndarray) -> np.ndarray:
    """The connected groups of those cells that hold a well, or all of them if none does."""
    pools = scipy.ndimage.label(above_contact, np.ones((3, 3)))[0]
    at_wells = replace(raster, cells=pools, bilinear=False).sample(wells) if len(wells) else np.empty(0)
    drilled = at_wells[at_wells > 0]
    return np.isin(pools, drilled) if len(drilled) else above_contact


def cropped(raster: Raster, extent: Extent) -> Raster | None:
    """The cells that cover the extent, with one more all round; None if there are none. It reads no cell."""
    x, y = np.meshgrid(np.linspace(*extent[::2], 21), np.linspace(*extent[1::2], 21))
    column, row = raster.position(np.c_[x.ravel(), y.ravel()])
    if not np.isfinite(column + row).all():
        # Part of it lies beyond the reach of the raster's CRS, so nothing can be ruled out.
        return raster
    (top, bottom), (left, right) = (
        np.clip([np.floor(place.min()) - 1, np.ceil(place.max()) + 1], 0, size).astype(int).tolist()
        for place, size in zip((row, column), raster.cells.shape)
    )
    if top == bottom or left == right:
        return None
    x0, a, b, y0, c, d = raster.geotransform
    moved = x0 + a * left + b * top, a, b, y0 + c * left + d * top, c, d
    return replace(raster, cells=_Part(raster.cells, (top, left), (bottom - top, right - left)), geotransform=moved)


@dataclass(frozen=True)
class _Part:
    whole: Cells
    corner: tuple[int, int]
    shape: tuple[int, ...]

    def __getitem__(self, window: Window, /) -> np.ndarray:
        (top, bottom, _), (left, right, _) = (part.indices(size) for part, size in zip(window, self.shape))
        down, across = self.corner
        return self.whole[slice(down + top, down + bottom), slice(across + left, across + right)]
