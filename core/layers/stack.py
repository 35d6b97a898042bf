"""Surfaces from thicknesses, and the rock volume above a contact."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..data.grid import Grid, Window, window_shape
from ..data.raster import Raster
from ..data.tiling import Area, Mask, rasters_on
from ..faults.missing_area import CountedCells, MissingArea
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import counted, number


def stack_layers(
    surface: ArrayLike, thicknesses: ArrayLike, *, from_base: bool = False, elevation: bool = False
) -> np.ndarray:
    """The surfaces from the top down, one more than the layers. A negative thickness counts as zero.

    The `thicknesses` hang below a known `surface`, or stand on it with `from_base`. It holds depths, unless
    `elevation`.

    >>> stack_layers(100.0, [5.0, -1.0, 2.0])
    array([100., 105., 105., 107.])
    """
    known, layers = np.asarray(surface, dtype=float), np.maximum(np.asarray(thicknesses, dtype=float), 0.0)
    order = slice(None, None, -1 if from_base else 1)
    away = -1.0 if from_base != elevation else 1.0
    return np.concatenate([known[None], known + away * np.cumsum(layers[order], axis=0)])[order]


def gross_rock_volumes(
    surfaces: ArrayLike, grid: Grid, *, contact: float | None = None, elevation: bool = False
) -> np.ndarray:
    """The volume of each layer between `surfaces[surface, row, column]`, or of its part above a `contact`.

    They lie on the `grid`, and are depths unless `elevation`. A cell that lacks any surface counts for no layer.

    >>> gross_rock_volumes([[[100.0]], [[110.0]], [[130.0]]], Grid(0, 0, 2, 2, 1, 1), contact=115)
    array([40., 20.])
    """
    maps = np.array([raster.read(grid.window) for raster in rasters_on(grid, surfaces)])
    above = thickness_above(maps[:, np.isfinite(maps).all(axis=0)], contact, elevation)
    return np.maximum(above, 0).sum(axis=1) * grid.cell_width * grid.cell_height


def thickness_above(surfaces: np.ndarray, contact: float | None, elevation: bool) -> np.ndarray:
    """Of each layer between these surfaces."""
    sign = -1.0 if elevation else 1.0
    return np.diff(np.minimum(sign * surfaces, np.inf if contact is None else sign * contact), axis=0)


@dataclass
class LayerStack:
    """`run` fills `volumes`: each layer's whole volume, its volume above the contact, and the area of that."""

    surface: Raster
    thicknesses: Sequence[Raster]
    from_base: bool
    elevation: bool
    contact: float | None

    def __post_init__(self) -> None:
        self.volumes = np.zeros((3, len(self.thicknesses)))

    def at(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The surfaces, and whether some thickness was negative."""
        layers = np.array([raster.sample(xy) for raster in self.thicknesses])
        surfaces = stack_layers(self.surface.sample(xy), layers, from_base=self.from_base, elevation=self.elevation)
        return surfaces, (layers < 0).any(axis=0)

    def run(
        self, area: Area, within: Mask | None, progress: Progress, to_km2: float | None = None
    ) -> Iterator[tuple[Window, np.ndarray]]:
        negative = complete = 0
        missing, low, high = MissingArea(area.grid), np.inf, -np.inf
        for window, (surfaces, was_negative) in area.map(lambda window: self.at(area.points(window)), progress):
            cells = CountedCells(surfaces, area, within, window)
            cells.add_to(missing)
            whole, above = (thickness_above(surfaces, level, self.elevation) for level in (None, self.contact))
            self.volumes += cells.total(np.array([whole, above, above > 0]))
            known = cells.known
            negative, complete = negative + int(was_negative.sum()), complete + int(known.sum())
            low, high = surfaces[:, known].min(initial=low), surfaces[:, known].max(initial=high)
            yield window, surfaces.reshape(-1, *window_shape(window))
        if not complete:
            raise InputError(
                tr("No cell has the surface and every thickness. Check that the rasters overlap, and their CRSs.")
            )
        if negative:
            progress.warn(
                tr(
                    "A thickness is negative at {}, and counts as zero so that no surfaces cross.",
                    counted(negative, "cell"),
                )
            )
        if self.contact is not None and not low < self.contact < high:
            progress.warn(
                tr(
                    "The contact, {:g}, is outside the surfaces, which run from {} to {}. Check its sign and its unit.",
                    self.contact,
                    number(low, 6),
                    number(high, 6),
                )
            )
        missing.warn(progress, to_km2)
