"""The editor's data, and all that it computes from them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProject

from ...algorithms.framework.parameters import Parameters, read_parameters
from ...algorithms.framework.run import Run
from ...algorithms.framework.snapshots import VectorSnapshot
from ...algorithms.variography import variogram_input
from ...algorithms.variography.variogram import VariogramAlgorithm
from ...core import ExperimentalVariogram, Grid, Kriging, Model, Neighbourhood, Progress, Validation, VariogramEstimator
from ...core.runtime.language import tr
from ...core.variography.directions import gamma_by_lag
from ...core.variography.experimental import PAIRS_FOR_A_PLOT
from ...core.variography.lags import Lags

PREVIEW_CELLS, MOST_VALIDATED, MOST_MAP_LAGS = 80, 500, 20
MOST_KRIGED_TOGETHER, NEAREST = 3000, 32


@dataclass(frozen=True, eq=False)
class Preview:
    model: Model
    grid: Grid
    estimate: np.ndarray
    validation: Validation
    map_rmse: float


def take_layers(chosen: dict[str, Any]) -> Parameters:
    """On the window's thread. It reads no feature yet."""
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return read_parameters(VariogramAlgorithm().create(), chosen, context)


class EditorData:
    """Reads the wells as the algorithms do, so that the model suits the kriging that is given the same layers."""

    def __init__(self, parameters: Parameters, progress: Progress) -> None:
        for layer in parameters.layers:
            if isinstance(layer, VectorSnapshot):
                layer.load(progress)
        # The rasters outlive this job, so they must not answer to its cancellation.
        run = Run(parameters, QgsProcessingFeedback())
        data = variogram_input.read(run)
        self.warnings, self.unit, self.variable = run.warnings, data.unit, data.variable
        self.faults = data.faults
        self._map: tuple[Lags, tuple[Grid, np.ndarray]] | None = None

    def experiments(
        self, lags: Lags, azimuth: float | None, progress: Progress
    ) -> tuple[list[ExperimentalVariogram], Grid, np.ndarray]:
        """The variogram along both axes or, with no azimuth, in all directions; and the variogram map."""
        lags = self.variable.settle(replace(lags, azimuth=azimuth, tolerance=30.0))
        curves = [
            self.variable.curve(replace(lags, azimuth=one), VariogramEstimator.CLASSICAL, progress, PAIRS_FOR_A_PLOT)
            for one in ([None] if azimuth is None else [azimuth, (azimuth + 90) % 180])
        ]
        count = min(lags.count, MOST_MAP_LAGS, max(round(len(self.variable.xy) / 8), 3))
        cells = Lags(lags.reach / count, count)
        if self._map is None or self._map[0] != cells:
            pairs = self.variable.pairs(cells.reach, progress, PAIRS_FOR_A_PLOT)
            self._map = cells, gamma_by_lag(pairs, cells, progress)[:2]
        return curves, *self._map[1]

    def preview(self, model: Model, progress: Progress) -> Preview:
        design = self.variable.design
        low, high = design.samples.xy.min(axis=0), design.samples.xy.max(axis=0)
        side = float((high - low).max())
        grid = Grid.covering((*(low - side / 20), *(high + side / 20)), 1.1 * side / PREVIEW_CELLS)
        nearest = NEAREST if len(design.samples) > MOST_KRIGED_TOGETHER else None
        if nearest:
            progress.warn(
                tr("To keep up with your edits, the preview and its scores use the nearest {} points.", nearest)
            )
        kriging = Kriging(
            design.samples,
            model,
            drift=design.drift,
            neighbourhood=Neighbourhood(nearest),
            faults=self.faults,
            progress=progress,
        )
        estimate = kriging.on_grid(grid, progress=progress).estimate
        validation = kriging.cross_validate(most=MOST_VALIDATED, progress=progress)
        return Preview(model, grid, estimate, validation, kriging.validate_map(grid.centres(), progress=progress).rmse)
