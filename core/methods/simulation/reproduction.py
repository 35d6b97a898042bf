"""Do the realisations have the histogram, the variogram and the correlation that they were given?"""

from __future__ import annotations

import math

import numpy as np

from ...data.geometry import azimuth_axes
from ...models.model import anisotropy, gamma_of_lag, spatial_structures
from ...runtime.language import tr
from ...runtime.progress import Progress
from .plan import Realisation
from .simulation import Simulation
from .trend import SEISMIC, SEISMIC_SCORES

CHECKED = 20
CELLS = 10_000
LAGS = 12
PROBABILITIES = np.linspace(0.005, 0.995, 100)


class Reproduction:
    """From the first realisations, at a sample of cells. `gammas[realisation, axis, lag]` is of the scores.

    `expected` is the same from each one's own model. `target` holds the values and weights of a known histogram, and
    `quantiles` are of what it describes, which `is_residual` if there is a fixed trend.
    """

    def __init__(self, simulation: Simulation) -> None:
        self._plan, wanted, self.target = simulation.plan, simulation.wanted, simulation.assumptions.target
        values = simulation.samples.values - simulation.assumptions.offset_at_wells
        self.data = self.target or (values, np.ones(len(values)))
        self.is_residual = self._plan.offset is not None
        self._correlation = simulation.given.seismic and simulation.given.seismic.correlation
        typical = self._plan.posterior.typical()
        share = self._plan.guide(typical)[1]
        own, of_seismic = slice(len(values)), [SEISMIC, SEISMIC_SCORES]
        guide = (
            self._plan.posterior.wells.seen.trend[own, of_seismic]
            @ typical.coefficients[of_seismic]
            * self._plan.guided
        )
        self.well_scores = (typical.at_wells[own] + guide / typical.spread) * math.sqrt(1 - share**2)
        cells, steps = np.flatnonzero(wanted), simulation.area.steps()
        self._cells = np.sort(np.random.default_rng(0).choice(cells, CELLS)) if len(cells) > CELLS else cells
        azimuth = anisotropy(simulation.model)[0]
        self.azimuths = azimuth % 180, (azimuth + 90) % 180
        reach = max((part.range for part in spatial_structures(simulation.model)), default=math.inf)
        self.reach = min(1.3 * reach, 0.5 * float(np.hypot(*(wanted.shape @ steps))) / math.sqrt(2))
        distances = np.geomspace(np.abs(steps).max(), max(self.reach, np.abs(steps).max()), LAGS)
        moves = np.round(distances[:, None] * azimuth_axes(azimuth)[:, None] @ np.linalg.inv(steps)).astype(int)
        lags = moves @ steps
        self.distances = np.hypot(lags[..., 0], lags[..., 1])

        row, column = (
            axis + moves[..., index, None] for index, axis in enumerate(np.divmod(self._cells, wanted.shape[1]))
        )
        inside = (row >= 0) & (row < wanted.shape[0]) & (column >= 0) & (column < wanted.shape[1])
        self._others = np.where(inside, row * wanted.shape[1] + column, 0)
        self._paired = inside & wanted.ravel()[self._others]
        self._models = [gamma_of_lag(one, lags[..., 0], lags[..., 1]) for one in self._plan.posterior.models]
        self.gammas: list[np.ndarray] = []
        self.expected: list[np.ndarray] = []
        self.quantiles: list[np.ndarray] = []
        self.correlations: list[float] = []
        self.drawn_correlations: list[float] = []

    def add(self, realisation: Realisation) -> None:
        index, plan = realisation.index, self._plan
        if index >= CHECKED:
            return
        values = realisation.values if plan.offset is None else realisation.values - plan.offset
        self.gammas.append(self._gamma(realisation.scores))
        self.quantiles.append(np.quantile(values.ravel()[self._cells], PROBABILITIES))
        expected, (guide, correlation) = (
            self._models[index % len(self._models)],
            plan.guide(plan.draws(range(index, index + 1))[0]),
        )
        if guide is not None:
            expected = (1 - correlation**2) * expected + correlation**2 * self._gamma(guide)
            if len(self._cells) > 2:
                self.drawn_correlations.append(correlation)
                both = [one.ravel()[self._cells] for one in (realisation.scores, guide)]
                self.correlations.append(float(np.corrcoef(both)[0, 1]))
        self.expected.append(expected)

    def review(self, progress: Progress) -> None:
        """Warn of gaps beyond both the realisations' own scatter and what would matter. One has no scatter to go by."""
        if len(self.gammas) < 3:
            return
        expected = np.array(self.expected)[:, :, : LAGS // 2]
        ratios = np.array(self.gammas)[:, :, : LAGS // 2] / np.maximum(expected, 1e-3)
        if np.isfinite(ratios).any() and _strays(np.nanmean(ratios, axis=(1, 2)) - 1, 0.25) and expected.min() > 1e-3:
            progress.warn(
                tr(
                    "At short distances the realisations' variogram is {:.2f} times the model's. The wells may "
                    "disagree with the model, or it may be too smooth: refit it, add a nugget, or use more neighbours.",
                    np.nanmean(ratios),
                )
            )
        if self.target is not None:
            self._review_histogram(*self.target, progress)
        if self.correlations:
            found = np.mean(self.correlations)
            progress.note(tr("The realisations' scores have a correlation of {:.3f} with the seismic's.", found))
            if self._correlation is not None and _strays(np.array(self.correlations) - self._correlation, 0.1):
                progress.warn(
                    tr(
                        "The realisations' correlation with the seismic is {:.2f}, not {:.2f}: the wells "
                        "disagree with the correlation given.",
                        found,
                        self._correlation,
                    )
                )

    def review_fraction(self, whole: float, progress: Progress) -> None:
        """For a variable that may be a fraction or a percentage, which nothing but the user can settle."""
        values = self.data[0]
        if self.is_residual or not (len(values) and 0 <= values.min() <= values.max() <= whole):
            return
        share = float(np.mean(np.array(self.quantiles) > whole))
        if share >= 0.005:
            progress.warn(
                tr(
                    "No sample is above {:g}, but about {:.0%} of the simulated values are. If the value cannot be, as "
                    "with net-to-gross or a saturation, give that as the maximum value.",
                    whole,
                    max(share, 0.01),
                )
            )

    def _review_histogram(self, values: np.ndarray, weights: np.ndarray, progress: Progress) -> None:
        levels = np.quantile(values, [0.1, 0.25, 0.5, 0.75, 0.9])
        for level in levels[levels < values.max()]:
            # With few samples the back-transform smooths the data's steps, so the gap is measured from the nearer side.
            below, up_to = (np.average(test, weights=weights) for test in (values < level, values <= level))
            shares = (np.array(self.quantiles) <= level).mean(axis=1)
            if _strays(shares - np.clip(shares.mean(), below, up_to), 0.1):
                progress.warn(
                    tr(
                        "The realisations' histogram strays from the declustered data's: {:.0%} of their "
                        "cells are up to {:.4g}, against {:.0%}. Check the declustering, and look for a trend.",
                        shares.mean(),
                        level,
                        up_to,
                    )
                )
                return

    def _gamma(self, field: np.ndarray) -> np.ndarray:
        flat = field.ravel()
        squares = np.where(self._paired, flat.take(self._others) - flat[self._cells], 0.0) ** 2
        pairs = self._paired.sum(axis=2)
        return squares.sum(axis=2) / np.where(pairs > 0, 2 * pairs, np.nan)


def _strays(gaps: np.ndarray, matters: float) -> bool:
    return bool(abs(gaps.mean()) > matters + 3 * gaps.std() / math.sqrt(len(gaps)))
