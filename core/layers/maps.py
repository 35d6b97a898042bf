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
from .ties import LayerSum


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

    def __repr__(self) -> str:
        return "<LayerMaps: {} layers, {} rows, {} columns>".format(*self.thicknesses.shape)


def krige_layers(
    layers: Sequence[Layer],
    grid: Grid,
    *,
    total: Layer | Raster | None = None,
    weighting: Weighting = Weighting.THICKNESS,
    mask: ArrayLike | None = None,
    faults: Faults | None = None,
    sums: Sequence[LayerSum] = (),
    progress: Progress = DEFAULT_PROGRESS,
) -> LayerMaps:
    """Krige each layer and their total, then correct the layers to that total (D'Abbadia and Remacre).

    Parameters:
        layers: Each with its wells, and any model, zero edge and bounds at wells.
        grid: The cells to map, of which a boolean `mask` may pick some.
        total: At wells, or as a raster. By default, it is kriged from the wells that have every layer.
        weighting: What the difference between the total and the sum of the layers is shared out by.
        faults: Each thickness may step at them, by as much as its wells show.
        sums: Of layers that some wells know only together. Like each known thickness, they are kept.
        progress: Gets the messages, and can cancel.

    >>> from stratakrig.core import Samples, parse_model
    >>> wells, model = [(-50, 50), (150, 50)], parse_model("1 sph(300)")
    >>> layers = [Layer("sand", Samples(wells, [2, 4]), model), Layer("shale", Samples(wells, [8, 10]), model)]
    >>> isochore = Raster(np.array([[16.0]]), (0, 100, 0, 100, 0, -100))
    >>> krige_layers(layers, Grid(0, 100, 100, 100, 1, 1), total=isochore).thicknesses.ravel().round(6).tolist()
    [4.0, 12.0]
    """
    area, weighting = masked_area(grid, mask), Weighting(weighting)
    kriging = LayerKriging(layers, total or total_at_wells(layers, sums), progress.part(0, 0.3), faults, sums)
    kriging.review_wells(weighting, progress)
    correction, maps = MapCorrection(area, len(layers), weighting, None, {}), np.empty((3, len(layers), *grid.shape))
    for (rows, columns), tile in correction.run(kriging.at, False, progress.part(0.3, 1)):
        parts = tile.corrections[weighting].layers, tile.kriged.layers, tile.kriged.variances
        for whole, part in zip(maps, parts):
            whole[:, rows, columns] = np.reshape(np.asarray(part), (-1, *window_shape((rows, columns))))
    models = [one.model for one in kriging.krigings]
    return LayerMaps(maps[0], maps[0].sum(axis=0), maps[1], maps[2], correction.corrected[weighting], models)
