"""The correction over a whole map, and the volumes of D'Abbadia and Remacre's Table 1."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..data.grid import Window
from ..data.raster import Raster
from ..data.tiling import Area, Mask
from ..faults.missing_area import MissingArea
from ..methods.bounds import EstimateCounts
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import counted
from ..solvers.system import Solution, Status
from .correction import Correction, Weighting
from .thickness import LayerEstimates

WEIGHT_BINS = np.linspace(0, 1, 41)


@dataclass(frozen=True, eq=False)
class LayerTile:
    kriged: LayerEstimates
    corrections: dict[Weighting, Correction]


def from_rasters(
    layers: Sequence[Raster], variances: Sequence[Raster], total: Raster
) -> Callable[[np.ndarray, Progress], LayerEstimates]:
    """Thicknesses from any source, in the form that kriging gives them."""

    def read(xy: np.ndarray, _: Progress) -> LayerEstimates:
        values = np.array([raster.sample(xy) for raster in (*layers, *variances, total)])
        status = np.where(np.isnan(xy[:, 0]), Status.MASKED, Status.NO_INPUT * np.isnan(values).any(axis=0))
        spread = values[len(layers) : -1] if variances else None
        return LayerEstimates(
            values[: len(layers)], spread, values[-1], np.full(len(xy), np.nan), status.astype(np.uint8)
        )

    return read


class MapCorrection:
    """Corrects a map tile by tile, under every weighting, and keeps the sums. Volumes are in the run's own units.

    `absent` gives, for each layer that has one, the cells where it is known to be zero. Volumes count `within` only.
    """

    def __init__(
        self, area: Area, layers: int, weighting: Weighting, within: Mask | None, absent: dict[int, Mask]
    ) -> None:
        self._area, self._weighting, self._within, self._absent = area, weighting, within, absent
        # Uncorrected, the total comes after the layers.
        self.uncorrected = np.zeros(layers + 1)
        self.corrected: dict[Weighting, np.ndarray] = {}
        self.weight_counts: dict[Weighting, np.ndarray] = {}
        self.counted_area = 0.0
        self.bounded_cells = 0
        # Set it to have a missing area given in km², and not in cells.
        self.to_km2: float | None = None

    def run(
        self, source: Callable[[np.ndarray, Progress], LayerEstimates], with_weights: bool, progress: Progress
    ) -> Iterator[tuple[Window, LayerTile]]:
        counts, changed, missing = EstimateCounts((None, None), None), 0, MissingArea(self._area.grid)

        def work(window: Window) -> LayerTile:
            kriged = self._closed(source(self._area.points(window), progress), window)
            weightings = list(Weighting) if kriged.variances is not None else [self._weighting]
            return LayerTile(kriged, {one: kriged.corrected(one) for one in weightings})

        for window, tile in self._area.map(work, progress):
            kriged, chosen = tile.kriged, tile.corrections[self._weighting]
            counts.add(Solution(kriged.total[:, None].copy(), kriged.total_variance, kriged.status))
            solved = kriged.status == Status.SOLVED
            wanted = kriged.status != Status.MASKED if self._within is None else self._within(window).ravel()
            areas = self._area.cell_areas(window).ravel() * (solved & wanted)
            self.counted_area += float(areas.sum())
            self.uncorrected += np.nansum(np.vstack([kriged.layers, kriged.total]) * areas, axis=1)
            for weighting, correction in tile.corrections.items():
                self.corrected[weighting] = self.corrected.get(weighting, 0) + np.nansum(
                    correction.layers * areas, axis=1
                )
                if with_weights:
                    binned = [np.histogram(row[solved], len(WEIGHT_BINS) - 1, (0, 1))[0] for row in correction.weights]
                    self.weight_counts[weighting] = self.weight_counts.get(weighting, 0) + np.array(binned)
            self.bounded_cells += int(chosen.bounded.sum())
            changed += int((np.abs(chosen.total - kriged.total) > 1e-6 * (chosen.total + np.abs(kriged.total))).sum())
            missing.add(window, solved, areas, wanted, None if self._within is None else wanted)
            yield window, tile

        counts.report("cell", progress, needs_a_value=True)
        if self.bounded_cells:
            progress.warn(
                tr("At {} a layer would have been negative, and is held at zero.", counted(self.bounded_cells, "cell"))
            )
        if changed:
            progress.warn(
                tr(
                    "The total thickness was changed at {}, where it was negative, or did not agree with the measured "
                    "or absent layers.",
                    counted(changed, "cell"),
                )
            )
        missing.warn(progress, self.to_km2)

    def _closed(self, kriged: LayerEstimates, window: Window) -> LayerEstimates:
        for layer, mask in self._absent.items():
            cells = mask(window).ravel() & (kriged.status == Status.SOLVED)
            kriged.layers[layer, cells] = 0.0
            if kriged.variances is not None:
                kriged.variances[layer, cells] = 0.0
        return kriged
