"""Experimental direct and cross variograms, to set beside a model of coregionalisation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ...data.duplicates import distinct_in_order
from ...data.samples import Samples
from ...field.secondary import Secondary, Source, as_secondaries
from ...models.coregionalisation import Coregionalisation, require_variables
from ...runtime.language import tr
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ...variography.experimental import PAIRS_FOR_A_PLOT, ExperimentalVariogram, variogram_of
from ...variography.lags import Lags
from .joint_fit import estimated_at


@dataclass(frozen=True, eq=False)
class MarkovCheck:
    """The primary, the first secondary and their cross, from the same pairs, each divided by its (co)variance.

    Markov I holds if `cross` follows `primary` (Corá, 1996, eq. 5.14), and Markov II if it follows `secondary`.
    """

    distance: np.ndarray
    pairs: np.ndarray
    primary: np.ndarray
    secondary: np.ndarray
    cross: np.ndarray

    def departure(self, curve: np.ndarray) -> float:
        """The root mean square gap between the cross variogram and `curve`, in sills."""
        return float(np.sqrt(np.average((self.cross - curve) ** 2, weights=self.pairs)))


@dataclass(frozen=True, eq=False)
class CrossVariograms:
    """`curves` by pair of variables, the primary 0. `bounds` is √(γ₁γ₂) over a cross curve's own pairs."""

    curves: dict[tuple[int, int], ExperimentalVariogram]
    bounds: dict[tuple[int, int], np.ndarray]
    markov: MarkovCheck | None


def cross_variograms(
    wells: Samples,
    secondaries: Source | Sequence[Source],
    model: Coregionalisation,
    *,
    lag: float | None = None,
    lags: int | None = None,
    azimuth: float | None = None,
    tolerance: float = 22.5,
    progress: Progress = DEFAULT_PROGRESS,
) -> dict[tuple[int, int], ExperimentalVariogram]:
    """The direct and cross variograms by pair of variables, with the `wells` as 0.

    `secondaries` are as for `Cokriging`, and `lag`, `lags`, `azimuth` and `tolerance` as for `experimental_variogram`.
    The `model` serves to krige a secondary of points at the wells where it was not measured.
    """
    sources, classes = as_secondaries(secondaries, progress), Lags.checked(lag, lags, azimuth, tolerance, None)
    require_variables(model, [source.name for source in sources])
    return joint_variograms(distinct_in_order(wells, progress), sources, model, classes, progress).curves


def joint_variograms(
    wells: Samples,
    sources: Sequence[Secondary],
    model: Coregionalisation,
    lags: Lags,
    progress: Progress,
) -> CrossVariograms:
    """A cross variogram needs both at the same places: a secondary is read, or else kriged, at the other's."""
    data, quiet = [wells, *(source.samples for source in sources)], progress.part(0, 0)
    first = variogram_of(wells.xy, wells.values, lags, quiet)

    def curve(xy: np.ndarray, values: np.ndarray, variable: int) -> ExperimentalVariogram:
        """The secondaries have pairs to spare, and get finer classes unless the user chose them."""
        finer = 3 if variable and not (lags.width or lags.count) and first.lags < 10 else 1
        return variogram_of(
            xy, values, replace(lags, width=first.lag / finer, count=first.lags * finer), quiet, PAIRS_FOR_A_PLOT
        )

    curves = {(0, 0): first} | {(one, one): curve(data[one].xy, data[one].values, one) for one in range(1, len(data))}
    bounds, markov = {}, None
    for one, other in combinations(range(len(data)), 2):
        values, variance = estimated_at(sources[other - 1], data[one].xy, model.model(other), progress)
        known = np.isfinite(values)
        if (variance[known] > 0).any():
            progress.note(
                tr(
                    "For the cross variogram, {} is kriged at {:,} samples.",
                    sources[other - 1].name,
                    (variance > 0).sum(),
                )
            )
        xy, a, b = data[one].xy[known], data[one].values[known], values[known]
        if len(xy) < 2 or not (a.std() and b.std()):
            continue
        # γ(a + b) = γ(a) + γ(b) + 2γ(a, b). Standardised first, so that neither drowns the other.
        own, others, both = (curve(xy, z, one) for z in (a / a.std(), b / b.std(), a / a.std() + b / b.std()))
        cross = (both.gamma - own.gamma - others.gamma) / 2
        curves[one, other] = replace(both, gamma=cross * a.std() * b.std())
        bounds[one, other] = np.sqrt(own.gamma * others.gamma) * a.std() * b.std()
        correlation = float(np.corrcoef(a, b)[0, 1])
        if (one, other) == (0, 1) and len(cross) and correlation:
            markov = MarkovCheck(both.distance, both.pairs, own.gamma, others.gamma, cross / correlation)
    return CrossVariograms(curves, bounds, markov)
