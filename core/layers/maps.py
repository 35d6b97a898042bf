"""Layer thicknesses that add up, as whole maps in memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..data.grid import Grid, window_shape
from ..data.raster import Raster
from ..data.tiling import masked_area
from ..faults.faults import Faults
from ..models.model import Model
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from .correction import Weighting
from .map_correction import MapCorrection
from .thickness import Layer, LayerKriging, total_at_wells


@dataclass(frozen=True, eq=False)
class LayerMaps:
    """`thicknesses[layer, row, column]` are never negative, and add up to `total`.

    `uncorrected` and `variances` are each layer's own kriging. `volumes` are thickness × area, in the data's units.
    `models` has each layer's, then the total's unless that was a raster.
    """

    thicknesses: np.ndarray
    total: np.ndarray
    uncorrected: np.ndarray
    variances: np.ndarray
    volumes: np.ndarray
    models: list[Model]


def krige_layers(
    layers: Sequence[Layer],
    grid: Grid,
    *,
    total: Layer | Raster | None = None,
    weighting: Weighting = Weighting.THICKNESS,
    mask: ArrayLike | None = None,
    faults: Faults | None = None,
    progress: Progress = DEFAULT_PROGRESS,
) -> LayerMaps:
    """Krige each layer and their total, then correct the layers to that total (D'Abbadia and Remacre).

    With no `total`, it is kriged from the wells that have every layer.
    """
    area, weighting = masked_area(grid, mask), Weighting(weighting)
    kriging = LayerKriging(layers, total or total_at_wells(layers), progress.part(0, 0.3), faults)
    kriging.review_wells(weighting, progress)
    correction, maps = MapCorrection(area, len(layers), weighting, None, {}), np.empty((3, len(layers), *grid.shape))
    for (rows, columns), tile in correction.run(kriging.at, False, progress.part(0.3, 1)):
        parts = tile.corrections[weighting].layers, tile.kriged.layers, tile.kriged.variances
        for whole, part in zip(maps, parts):
            whole[:, rows, columns] = np.reshape(np.asarray(part), (-1, *window_shape((rows, columns))))
    models = [one.model for one in kriging.krigings]
    return LayerMaps(maps[0], maps[0].sum(axis=0), maps[1], maps[2], correction.corrected[weighting], models)
