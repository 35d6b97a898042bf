"""Realisations of layers that are not negative, and add up to each realisation's total."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..data.raster import Raster
from ..data.tiling import Area
from ..estimators.kriging import Kriging, Method
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from ..runtime.wording import number
from ..simulation.cells import DEFAULT_NEIGHBOURS, cell_values, require_room
from ..simulation.sequential import Simulation, drawn_seed
from .correction import Weighting, correct_layers
from .thickness import Layer, about, require_not_negative


class LayerSimulation:
    """Each layer and the total is simulated apart, on normal scores, and then corrected.

    The total may be rasters instead: one for all realisations, or one each.
    """

    def __init__(
        self,
        layers: Sequence[Layer],
        total: Layer | Sequence[Raster],
        area: Area,
        weighting: Weighting,
        seed: int | None,
        max_neighbours: int | None,
        progress: Progress,
    ) -> None:
        every = [*layers, total] if isinstance(total, Layer) else layers
        require_room(area.grid, DEFAULT_NEIGHBOURS if max_neighbours is None else max_neighbours, len(every))
        self._area, self._weighting, self._rasters = area, weighting, () if isinstance(total, Layer) else total
        self.seed, self.simulations = drawn_seed(progress) if seed is None else seed, []
        variances = []
        for index, layer in enumerate(every):
            with about(layer.name, progress.part(index / len(every), (index + 1) / len(every))) as own:
                require_not_negative(layer.samples)
                simulation = Simulation(
                    layer.samples, area, layer.model, seed=self.seed, max_neighbours=max_neighbours, progress=own
                )
                simulation._streams = (index,)
                self.simulations.append(simulation)
                if index < len(layers):
                    variances.append(self._variance(simulation, own.part(1, 1).quiet()).ravel())
        self._variances = np.array(variances, dtype=np.float32)

    def realisations(self, count: int, progress: Progress) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each one's index, layers and total."""
        if 1 < len(self._rasters) < count:
            raise InputError(
                tr(
                    "The total has {} bands, for {} realisations. Give it one, or one for each.",
                    len(self._rasters),
                    count,
                )
            )
        layers, shape = len(self._variances), self._area.grid.shape
        streams = [one.realisations(count, progress=progress.part(0, 0)) for one in self.simulations]
        changed = cells = 0
        for index, drawn in enumerate(zip(*streams)):
            raw = np.array([one.values.ravel() for one in drawn[:layers]])
            total = (
                self._area.whole(self._rasters[index % len(self._rasters)], progress.part(0, 0)).ravel()
                if self._rasters
                else drawn[-1].values.ravel()
            )
            corrected, met = np.empty(raw.shape), np.empty(total.shape)
            for part in chunks(len(total), 16_384):
                progress.check()
                result = correct_layers(raw[:, part], total[part], self._weighting, self._variances[:, part])
                corrected[:, part], met[part] = result.layers, result.total
            changed += int((np.abs(met - total) > 1e-6 * met).sum())
            cells += int(np.isfinite(met).sum())
            if not cells:
                raise InputError(tr("The total has no value on the map. Check that they overlap, and their CRSs."))
            progress.update((index + 1) / count)
            yield index, corrected.reshape(-1, *shape), met.reshape(shape)
        if changed:
            progress.note(
                tr(
                    "The total gave way to the measured layers, or to zero, at {} cells a realisation.",
                    number(changed / count, 2),
                )
            )

    def _variance(self, simulation: Simulation, progress: Progress) -> np.ndarray:
        """The scores' kriging variance, times the layer's own variance; 0 in the cell of a well that measured it."""
        area, variance = self._area, np.ones(self._area.grid.shape)
        if self._weighting is not Weighting.THICKNESS:
            kriging = Kriging(
                simulation.gaussian_model.wells, simulation.model, method=Method.SIMPLE, mean=0.0, progress=progress
            )
            for window, tile in kriging.in_tiles(
                area.grid, mask=area.mask, projection=area.projection, progress=progress
            ):
                variance[window] = np.maximum(tile.variance, 1e-6) * max(simulation.samples.values.var(), 1e-12)
        variance[tuple(simulation.well_cells[cell_values(simulation.wanted, simulation.well_cells) == 1].T)] = 0.0
        return variance
