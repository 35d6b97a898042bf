"""The seismic's part in a simulation: a correlated variable, a drift or the local mean."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import numpy as np

from ...data.raster import Raster
from ...data.samples import Samples
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.lazy import scipy
from ...runtime.parallel import cancellable
from ...runtime.progress import Progress
from ...runtime.wording import number
from ...statistics.correlation import at_the_wells, ranks, require_correlation


class SeismicUse(Enum):
    """How a raster guides a simulation."""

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
            "The wells are also weighted to match the histogram of {} over the map. That moves their mean to {}.",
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
