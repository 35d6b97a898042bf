"""The seismic's part in a simulation: a correlated variable, a drift or the local mean."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..data.drift import Design
from ..data.raster import Raster
from ..data.samples import Samples
from ..fitting.automatic import fit_design
from ..models.model import Model, gamma_of_lag
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.parallel import cancellable
from ..runtime.progress import Progress
from ..runtime.wording import number
from ..statistics.correlation import at_the_wells, ranks, require_correlation

MOST_FOR_DRIFT = 1000


class SeismicUse(Enum):
    COLLOCATED = "collocated"
    """Cosimulate in the intrinsic form: the seismic's share, and an independent residual."""
    DRIFT = "drift"
    """A fitted straight line of the seismic, and a residual."""
    LOCAL_MEAN = "local mean"
    """The raster itself, in the variable's units, and a residual."""


@dataclass(frozen=True, eq=False)
class Seismic:
    """A raster with its values on the simulation's grid and at the wells."""

    raster: Raster
    use: SeismicUse
    cells: np.ndarray
    at_wells: np.ndarray
    correlation: float | None


def balanced_on_seismic(wells: Samples, weights: np.ndarray, seismic: Seismic, progress: Progress) -> np.ndarray:
    """Weigh each well by the share of the map whose seismic is most like its own, as far as the two are correlated.

    Otherwise wells that over-sample one facies would force their proportions on the whole map.
    """
    if len(wells) < 3 or not (np.ptp(seismic.at_wells) and np.ptp(wells.values)):
        return weights
    levels, level, sizes = np.unique(seismic.at_wells, return_inverse=True, return_counts=True)
    known, edges = seismic.cells[np.isfinite(seismic.cells)], (levels[1:] + levels[:-1]) / 2
    shares = np.bincount(cancellable(progress, lambda: np.searchsorted(edges, known)), minlength=len(levels)) / len(
        known
    )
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


def standardised(seismic: Seismic, by_rank: bool) -> tuple[np.ndarray, np.ndarray]:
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


def settle_correlation(seismic: Seismic, at_wells: np.ndarray, values: np.ndarray, progress: Progress) -> float:
    require_correlation(seismic.correlation)
    if seismic.correlation is not None:
        return seismic.correlation
    correlation = at_the_wells(at_wells, values, seismic.raster.name, progress)
    progress.note(tr("The correlation with {} is {:.3f}, from the wells.", seismic.raster.name, correlation))
    return correlation


def detrended(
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
