"""How a variable is made from a standard Gaussian field, and the field's values at the wells from the variable's."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property

import numpy as np

from ..drift import CONSTANT, Design
from ..errors import InputError
from ..kriging.checks import needs_a_line
from ..kriging.kriging import kriged_mean
from ..language import tr
from ..lazy import scipy
from ..parallel import chunks
from ..progress import Progress
from ..raster import Raster
from ..samples import Samples
from ..statistics.correlation import ranks, warn_of_chance
from ..statistics.normal_scores import NormalScores, normal_scores
from ..variography.fit import fit_design
from ..variography.model import Model, gamma_of_lag, scaled
from ..wording import counted, number

MOST_FOR_DRIFT = 1000
FARTHEST_SCORE, STEPS_A_SCORE = 7, 1024


class SeismicUse(Enum):
    COLLOCATED = "collocated"
    """Cosimulate in the intrinsic form: the seismic's share, and an independent residual."""
    DRIFT = "drift"
    """A fitted straight line of the seismic, and a residual."""
    LOCAL_MEAN = "local mean"
    """The raster itself, in the variable's units, and a residual."""


@dataclass(frozen=True, eq=False)
class Recipe:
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


@dataclass(frozen=True, eq=False)
class Seismic:
    """A raster with its values on the simulation's grid and at the wells."""

    raster: Raster
    use: SeismicUse
    cells: np.ndarray
    at_wells: np.ndarray
    correlation: float | None


def make_recipe(
    wells: Samples,
    weights: np.ndarray,
    model: Model | None,
    transform: bool,
    mean: float | None,
    bounds: tuple[float | None, float | None],
    seismic: Seismic | None,
    progress: Progress,
) -> Recipe:
    if model is None and not len(wells):
        raise InputError(tr("With no wells there is nothing to fit a model to. Type one, such as 1 sph(1000)."))
    if model is not None and (math.isinf(model.sill) or needs_a_line(model)):
        raise InputError(
            tr("Simulation needs a model with a sill that is valid on a map, and “{}” is not. Use a long range.", model)
        )
    parts: dict[str, np.ndarray] = {}
    if seismic is not None and seismic.use is not SeismicUse.COLLOCATED:
        wells, parts = _detrended(wells, seismic, model, transform, progress)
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
        guide, at_wells = _standardised(seismic, transform)
        correlation = _correlation(seismic, at_wells, values, progress)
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
    return Recipe(
        gaussian, model, table, mean, correlation, guide, target=target, well_scores=(values - mean) / spread, **parts
    )


def balanced_on_seismic(wells: Samples, weights: np.ndarray, seismic: Seismic, progress: Progress) -> np.ndarray:
    """Weigh each well by the share of the map whose seismic is most like its own, as far as the two are correlated.

    Otherwise wells that over-sample one facies would force their proportions on the whole map.
    """
    if len(wells) < 3 or not (np.ptp(seismic.at_wells) and np.ptp(wells.values)):
        return weights
    levels, level, sizes = np.unique(seismic.at_wells, return_inverse=True, return_counts=True)
    known = seismic.cells[np.isfinite(seismic.cells)]
    shares = np.bincount(np.searchsorted((levels[1:] + levels[:-1]) / 2, known), minlength=len(levels)) / len(known)
    trust = np.corrcoef(ranks(seismic.at_wells), ranks(wells.values))[0, 1] ** 2
    balanced = trust * (shares / sizes)[level] * len(wells) + (1 - trust) * weights
    progress.note(
        tr(
            "Weighing the wells by {} too moves their mean to {}.",
            seismic.raster.name,
            number(np.average(wells.values, weights=balanced), 5),
        )
    )
    return balanced


def _standardised(seismic: Seismic, by_rank: bool) -> tuple[np.ndarray, np.ndarray]:
    """The seismic's scores over the map and at the wells."""
    known = seismic.cells[np.isfinite(seismic.cells)]
    if not np.ptp(known):
        raise InputError(
            tr("{} has one value over the map, and so tells nothing. Check it, or leave it out.", seismic.raster.name)
        )
    if not by_rank:
        return ((seismic.cells - known.mean()) / known.std()).astype(np.float32), (
            seismic.at_wells - known.mean()
        ) / known.std()
    known = known[:: len(known) // 200_000 + 1]
    distinct, first = np.unique(known, return_index=True)
    scores = scipy.special.ndtri((ranks(known) - 0.5) / len(known))
    # Ties shrink the scores' variance, which would go missing from the realisations.
    scores = (scores[first] - scores.mean()) / (scores.std() or 1.0)
    return np.interp(seismic.cells, distinct, scores).astype(np.float32), np.interp(seismic.at_wells, distinct, scores)


def _correlation(seismic: Seismic, at_wells: np.ndarray, values: np.ndarray, progress: Progress) -> float:
    if seismic.correlation is not None:
        if not -1 <= seismic.correlation <= 1:
            raise InputError(
                tr("The correlation is {:g}. Give one from −1 to 1, or leave it unset.", seismic.correlation)
            )
        return seismic.correlation
    if len(values) < 3 or not (np.ptp(at_wells) and np.ptp(values)):
        raise InputError(
            tr("The correlation cannot be estimated: it takes 3 wells, and both variables must vary. Give it.")
        )
    warn_of_chance(at_wells[:, None], values, [seismic.raster.name], progress)
    correlation = float(np.corrcoef(at_wells, values)[0, 1])
    progress.note(tr("The correlation with {} is {:.3f}, from the wells.", seismic.raster.name, correlation))
    return correlation


def _detrended(
    wells: Samples, seismic: Seismic, model: Model | None, transform: bool, progress: Progress
) -> tuple[Samples, dict[str, np.ndarray]]:
    if seismic.use is SeismicUse.LOCAL_MEAN:
        residuals = wells.values - seismic.at_wells
        if len(wells) > 2 and np.sqrt(np.mean(residuals**2)) > 3 * max(wells.values.std(), residuals.std()):
            progress.warn(
                tr("{} is far from the wells' values. If it is in other units, use it as a drift.", seismic.raster.name)
            )
        return wells.with_values(residuals), {"trend": seismic.cells}
    if len(wells) < 3:
        raise InputError(tr("A drift takes at least 3 wells. Add wells, or use the raster as the local mean."))
    design = Design.on_columns(wells, seismic.at_wells[:, None], [seismic.raster.name])
    shape = model or fit_design(design, progress.part(0, 0).quiet())
    some = np.random.default_rng(0).permutation(len(wells))[:MOST_FOR_DRIFT]
    x, y = wells.xy[some].T
    correlations = 1 - gamma_of_lag(shape, x[:, None] - x, y[:, None] - y) / shape.sill + 1e-9 * np.eye(len(some))
    whitened = scipy.linalg.solve_triangular(
        np.linalg.cholesky(correlations), np.c_[design.columns, wells.values][some], lower=True
    )
    triangle = scipy.linalg.qr(whitened, mode="r")[0]
    inverse = np.linalg.inv(triangle[:2, :2])
    coefficients = inverse @ triangle[:2, 2]
    cells = np.array([np.ones(seismic.cells.shape), (seismic.cells - seismic.at_wells.mean()) / seismic.at_wells.std()])
    slope = coefficients[1] / seismic.at_wells.std()
    progress.note(
        tr(
            "The drift is {} {:+.6g} × {}; each realisation varies it by its error.",
            number(coefficients[0] - slope * seismic.at_wells.mean(), 6),
            slope,
            seismic.raster.name,
        )
    )
    # A model of scores says nothing of the residual's variance, so the wells must.
    error = inverse * math.sqrt(triangle[2, 2] ** 2 / (len(some) - 2) if transform else shape.sill)
    parts = {
        "trend": np.tensordot(coefficients, cells, 1),
        "drift": design.columns,
        "drift_cells": cells,
        "drift_error": error,
    }
    return wells.with_values(wells.values - design.columns @ coefficients), parts
