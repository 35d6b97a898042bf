"""How a variable is made from a standard Gaussian field, and the field's values at the wells from the variable's."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..data.drift import CONSTANT, Design
from ..data.samples import Samples
from ..estimators.kriging import kriged_mean
from ..estimators.model_checks import needs_a_line
from ..fitting.automatic import fit_design
from ..models.model import Model, scaled
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import cancellable, chunks
from ..runtime.progress import Progress
from ..runtime.wording import counted, number
from ..statistics.normal_scores import NormalScores, normal_scores
from .seismic import Seismic, SeismicUse, detrended, settle_correlation, standardised

FARTHEST_SCORE, STEPS_A_SCORE = 7, 1024


@dataclass(frozen=True, eq=False)
class GaussianModel:
    """value = trend + back(ρ·guide + √(1 − ρ²)·field), where `back` is the table or else `mean` + `spread` × score.

    `wells` holds the field's values, and `model` describes it in the units of the scores, or of the values if there
    is no table. A fitted trend has `drift` columns at the wells, and `drift_error` turns normals into its errors.
    """

    wells: Samples
    model: Model
    table: NormalScores | None = None
    mean: float = 0.0
    correlation: float = 0.0
    guide: np.ndarray | None = None
    trend: np.ndarray | None = None
    drift: np.ndarray | None = None
    drift_cells: np.ndarray | None = None
    drift_error: np.ndarray | None = None
    # What the histogram should reproduce: the data or their residuals, and their weights.
    target: tuple[np.ndarray, np.ndarray] | None = None

    well_scores: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def spread(self) -> float:
        return math.sqrt(self.model.sill)

    def scores(self, simulated: np.ndarray) -> np.ndarray:
        if self.guide is None:
            return simulated
        return np.float32(self.correlation) * self.guide + np.float32(math.sqrt(1 - self.correlation**2)) * simulated

    def back(self, scores: np.ndarray) -> np.ndarray:
        if self.table is None:
            return self.mean + self.spread * scores.astype(float)
        # Evenly spaced, the table needs no search, which would cost as much as the draw itself.
        levels, steps = self._even_table
        flat, values = scores.ravel(), np.empty(scores.size)
        for part in chunks(len(flat), 32_768):
            position = np.clip((flat[part].astype(float) + FARTHEST_SCORE) * STEPS_A_SCORE, 0, len(steps) - 1)
            index = np.fmax(position, 0).astype(np.intp)
            values[part] = levels.take(index) + (position - index) * steps.take(index)
        return values.reshape(scores.shape)

    @cached_property
    def _even_table(self) -> tuple[np.ndarray, np.ndarray]:
        scores = np.linspace(-FARTHEST_SCORE, FARTHEST_SCORE, 2 * FARTHEST_SCORE * STEPS_A_SCORE + 1)
        levels = scores if self.table is None else self.table.to_values(scores)
        return levels, np.diff(levels, append=levels[-1])


def gaussian_model_of(
    wells: Samples,
    weights: np.ndarray,
    model: Model | None,
    transform: bool,
    mean: float | None,
    bounds: tuple[float | None, float | None],
    seismic: Seismic | None,
    progress: Progress,
) -> GaussianModel:
    if model is None and not len(wells):
        raise InputError(tr("With no wells there is nothing to fit a model to. Type one, such as 1 sph(1000)."))
    if model is not None and (math.isinf(model.sill) or needs_a_line(model)):
        raise InputError(
            tr("Simulation needs a model with a sill that is valid on a map, and “{}” is not. Use a long range.", model)
        )
    parts: dict[str, np.ndarray] = {}
    if seismic is not None and seismic.use is not SeismicUse.COLLOCATED:
        wells, parts = detrended(wells, seismic, model, transform, progress)
        # Bounds are on the variable, not on its residual.
        mean, bounds = 0.0 if mean is None else mean, (None, None)
    target = (wells.values, weights) if len(wells) else None

    values, table = wells.values, None
    if transform and len(wells):
        if not np.ptp(values) and bounds == (None, None):
            progress.warn(tr("All samples have the same value, so every realisation is the same."))
        elif len(wells) < 20:
            progress.warn(
                tr(
                    "The histogram rests on {}, and realisations stay within their range unless bounds widen it.",
                    counted(len(wells), "sample"),
                )
            )
        values, table = normal_scores(wells, weights, bounds=bounds, progress=progress)
        if model is not None and abs(model.sill - 1) > 1e-9:
            progress.warn(
                tr(
                    "Normal scores have variance 1, so the model's sills, which sum to {}, are scaled to that.",
                    number(model.sill),
                )
            )
            model = scaled(model, 1 / model.sill)
    if table is not None and not parts and mean is not None:
        progress.warn(tr("The mean given is not used: with normal scores, the histogram sets it."))

    correlation, guide, at_wells = 0.0, None, np.zeros(len(wells))
    if seismic is not None and seismic.use is SeismicUse.COLLOCATED:
        guide, at_wells = cancellable(progress, lambda: standardised(seismic, transform))
        correlation = settle_correlation(seismic, at_wells, values, progress)
    own_share = max(math.sqrt(1 - correlation**2), 1e-3)
    if model is None:
        spread = 1.0 if table is not None else float(values.std() / (at_wells.std() or 1.0))
        residual = wells.with_values((values - correlation * spread * at_wells) / own_share)
        model = fit_design(
            Design(residual, CONSTANT, progress), progress, sill=1.0 if table else spread**2 if correlation else None
        )
    spread = math.sqrt(model.sill)
    explained = correlation * spread * at_wells
    if table is None and mean is None and len(wells):
        mean = kriged_mean(wells.with_values(values - explained), model, progress)
        progress.note(tr("No mean was given. Using {}, kriged from the samples.", number(mean, 7)))
    mean = 0.0 if table is not None else mean or 0.0
    gaussian = wells.with_values((values - mean - explained) / spread / own_share)
    return GaussianModel(
        gaussian, model, table, mean, correlation, guide, target=target, well_scores=(values - mean) / spread, **parts
    )
