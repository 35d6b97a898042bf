"""How well a seismic attribute follows the wells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..data.duplicates import distinct_in_order
from ..data.raster import Raster, on_rasters
from ..data.samples import Samples
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import counted, listed

Z_95 = 1.959963984540054
FEW_WELLS = 15


@dataclass(frozen=True, eq=False)
class Calibration:
    """The regression of the `wells` on one raster, whose `name` it has and whose values at them are the `attribute`.

    The line is `intercept` + `slope` × attribute. The correlations `pearson` and `spearman` have 95% intervals, by
    Fisher's transform.
    """

    name: str
    wells: Samples
    attribute: np.ndarray
    slope: float
    intercept: float
    pearson: float
    spearman: float

    @property
    def misfit(self) -> np.ndarray:
        """The regression minus the well."""
        return self.intercept + self.slope * self.attribute - self.wells.values

    @property
    def pearson_interval(self) -> tuple[float, float]:
        return _interval(self.pearson, len(self.wells), 1.0)

    @property
    def spearman_interval(self) -> tuple[float, float]:
        # The variance of a rank correlation grows with its size.
        return _interval(self.spearman, len(self.wells), 1 + self.spearman**2 / 2)


def calibrate(
    samples: Samples, rasters: Sequence[Raster], *, progress: Progress = DEFAULT_PROGRESS
) -> list[Calibration | None]:
    """The `samples` against each of the `rasters`, where it covers them; None for one that cannot be compared."""
    wells = distinct_in_order(samples, progress)
    wells = wells.take(np.argsort(wells.rows))
    results: list[Calibration | None] = []
    for done, raster in enumerate(rasters, 1):
        try:
            results.append(_calibrate_one(wells, raster, progress))
        except InputError as error:
            if done == 1:
                raise
            progress.warn(tr("Not ranked: {}", error))
            results.append(None)
        progress.update(done / len(rasters))
    by_wells: dict[int, list[tuple[str, float]]] = {}
    for one in filter(None, results):
        by_wells.setdefault(len(one.wells), []).append((one.name, one.pearson))
    for count, found in by_wells.items():
        _warn_of_chance(found, count, len(rasters), progress)
    return results


def _calibrate_one(wells: Samples, raster: Raster, progress: Progress) -> Calibration:
    progress.check()
    wells, columns = on_rasters(wells, [raster], progress)
    x, y = columns[:, 0], wells.values
    if len(x) < 3 or not (np.ptp(x) and np.ptp(y)):
        raise InputError(
            tr(
                "{} cannot be correlated with {}: at least 3 are needed, and neither variable may be constant. Check "
                "the field, and the raster's band.",
                raster.name,
                counted(len(x), "well"),
            )
        )
    pearson, spearman = float(np.corrcoef(x, y)[0, 1]), float(np.corrcoef(ranks(x), ranks(y))[0, 1])
    slope = pearson * float(y.std() / x.std())
    return Calibration(raster.name, wells, x, slope, float(y.mean() - slope * x.mean()), pearson, spearman)


def require_correlation(correlation: float | None) -> None:
    if correlation is not None and not -1 <= correlation <= 1:
        raise InputError(tr("The correlation is {:g}. Give one from −1 to 1, or leave it empty.", correlation))


def at_the_wells(seismic: np.ndarray, values: np.ndarray, name: str, progress: Progress) -> float:
    """Pearson's correlation, for a run that was given none."""
    if len(values) < 3 or not (np.ptp(seismic) and np.ptp(values)):
        raise InputError(
            tr(
                "The correlation cannot be estimated from {} on {}: at least 3 are needed, and neither variable may "
                "be constant. Give the correlation.",
                counted(len(values), "well"),
                name,
            )
        )
    warn_of_chance(seismic[:, None], values, [name], progress)
    return float(np.corrcoef(seismic, values)[0, 1])


def ranks(values: np.ndarray) -> np.ndarray:
    """From 1, with ties sharing their average."""
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[group]


def chance_correlation(wells: int, attributes: int = 1) -> float:
    """The correlation that the best of so many unrelated attributes exceeds, in size, one time in twenty."""
    t = float(scipy.special.stdtrit(wells - 2, (1 + 0.95 ** (1 / attributes)) / 2))
    return t / math.sqrt(wells - 2 + t * t)


def explained_share(columns: np.ndarray, values: np.ndarray) -> float:
    """The share of the values' variance that a regression explains, or 0 if chance could explain as much.

    The first of the `columns` is the constant.
    """
    terms, freedom = columns.shape[1] - 1, len(values) - columns.shape[1]
    if not terms or freedom < 2 or not np.ptp(values):
        return 0.0
    share = 1 - float((values - columns @ np.linalg.lstsq(columns, values, rcond=None)[0]).var() / values.var())
    return share if scipy.special.betainc(terms / 2, freedom / 2, min(max(share, 0), 1)) > 0.99 else 0.0


def warn_of_chance(columns: np.ndarray, values: np.ndarray, names: Sequence[str], progress: Progress) -> None:
    found = [
        (name, float(np.corrcoef(column, values)[0, 1]) if np.ptp(column) and np.ptp(values) else 0.0)
        for column, name in zip(columns.T, names)
    ]
    _warn_of_chance(found, len(values), len(names), progress)


def _warn_of_chance(found: Sequence[tuple[str, float]], wells: int, attributes: int, progress: Progress) -> None:
    """Of some of the `attributes`, each with its name and its correlation at so many `wells`."""
    chance = chance_correlation(wells, attributes)
    subject = tr("an unrelated attribute") if attributes == 1 else tr("the best of {} unrelated attributes", attributes)
    for weak in (True, False) if wells < FEW_WELLS else (True,):
        named = [f"{name} ({correlation:.2f})" for name, correlation in found if (abs(correlation) < chance) == weak]
        if named:
            progress.warn(
                tr(
                    "The correlation with {} {} chance. With {}, {} would reach ±{:.2f} one time in twenty. "
                    "Trust it only if there is a physical reason for it.",
                    listed(named, len(named)),
                    tr("may be") if weak else tr("is beyond"),
                    counted(wells, "well"),
                    subject,
                    chance,
                )
            )


def _interval(correlation: float, count: int, inflation: float) -> tuple[float, float]:
    if count <= 3:
        return -1.0, 1.0
    centre = math.atanh(float(np.clip(correlation, -1 + 1e-15, 1 - 1e-15)))
    half = Z_95 * math.sqrt(inflation / (count - 3))
    return math.tanh(centre - half), math.tanh(centre + half)
