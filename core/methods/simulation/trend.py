"""The functions that a simulation's mean is made of: a constant, a plane, the wells' crowding, and the seismic.

Wells drilled where the reservoir was known to be good say that it is poorer where there are none. Kriging cannot see
that, but a trend in the logarithm of the wells' density can. Infill wells around the best earlier ones show the same
trend, and there kriging is right and the trend wrong. The wells cannot tell the two apart, so realisations have both.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from typing import Callable

import numpy as np

from ...data.raster import Raster
from ...data.samples import Samples
from ...data.tiling import Area, positions_of
from ...inference.priors import (
    CROWDING_WIDTH,
    EMPTY_DENSITY,
    FARTHEST_CROWDING,
    LARGEST_CROWDING_CHANCE,
    LEAST_CROWDING,
    STRONG_TREND_SHARE,
)
from ...models.trend import Design
from ...runtime.blas import product
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.lazy import scipy
from ...runtime.parallel import cancellable
from ...runtime.progress import Progress
from ...runtime.wording import number
from ...statistics.correlation import at_the_wells, explained_share, ranks, require_correlation
from .cells import MapBlocks

CONSTANT, DOWN, ACROSS, CROWDING, SEISMIC, SEISMIC_SCORES = range(6)
PLANE = [DOWN, ACROSS]


@dataclass(frozen=True, eq=False)
class TrendMaps:
    """Each function on the `cells`, in a shape that broadcasts to the grid's `shape`."""

    cells: list[np.ndarray]
    shape: tuple[int, int]

    def on_cells(self, coefficients: np.ndarray) -> np.ndarray:
        terms = (factor * cells for factor, cells in zip(coefficients.tolist(), self.cells) if factor)
        return sum(terms, np.zeros((1, 1)))

    def at_cells(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """[cell, function]"""
        return np.column_stack([np.broadcast_to(one, self.shape)[rows, columns] for one in self.cells])


class Trend:
    """Each function, scaled to vary by about 1, at the wells as `columns` and on the cells as `maps`.

    With `blocks`, all but the first have a level of their own: those are the functions `levels`.
    """

    def __init__(
        self,
        area: Area,
        wells: Samples,
        seismic: Seismic | None,
        by_rank: bool,
        blocks: MapBlocks | None,
        progress: Progress,
    ) -> None:
        self._area, self._seismic, self._blocks = area, seismic, blocks
        self._positions, self._lengths = positions, lengths = positions_of(area, wells.xy), np.hypot(*area.steps().T)
        self._centre, self._factor = np.zeros((2, 2))
        if len(wells) > 1:
            self._centre = positions.mean(axis=0)
            self._factor = lengths / (np.sqrt(np.mean(positions.var(axis=0) * lengths**2)) or 1.0)
        self._of_seismic: dict[int, Callable[[np.ndarray], np.ndarray]] = {}
        if seismic is not None and seismic.use is SeismicUse.DRIFT:
            # It refuses a seismic that is the same at every well.
            Design.on_columns(wells, seismic.at_wells[:, None], [seismic.raster.name])
            self._of_seismic[SEISMIC] = standardiser(replace(seismic, cells=seismic.at_wells), False)
        elif seismic is not None and seismic.use is SeismicUse.COLLOCATED:
            for term in (SEISMIC, SEISMIC_SCORES)[: 1 + by_rank]:
                self._of_seismic[term] = cancellable(progress, partial(standardiser, seismic, term == SEISMIC_SCORES))
        down, across = np.ogrid[: area.grid.rows, : area.grid.columns]
        plane = ((axis - centre) * factor for axis, centre, factor in zip((down, across), self._centre, self._factor))
        cells = [np.ones((1, 1)), *plane, *np.zeros((3, 1, 1))]
        if seismic is not None:
            for term, function in self._of_seismic.items():
                cells[term] = cancellable(progress, partial(function, seismic.cells)).astype(np.float32)
        cells += [blocks.on_cells == one for one in blocks.mapped[1:]] if blocks else []
        self.maps, self.levels = TrendMaps(cells, area.grid.shape), list(range(SEISMIC_SCORES + 1, len(cells)))
        self.columns = self.at(wells.xy, progress, None if seismic is None else seismic.at_wells)

    def at(self, xy: np.ndarray, progress: Progress, seismic: np.ndarray | None = None) -> np.ndarray:
        """[point, function], where the raster has the values `seismic`, or else its own."""
        positions, columns = positions_of(self._area, xy), np.zeros((len(xy), len(self.maps.cells)))
        columns[:, CONSTANT], columns[:, PLANE] = 1.0, (positions - self._centre) * self._factor
        nearest = np.clip(positions.round().astype(np.intp), 0, np.array(self.maps.shape) - 1)
        columns[:, CROWDING] = np.broadcast_to(self.maps.cells[CROWDING], self.maps.shape)[tuple(nearest.T)]
        if self._seismic is not None:
            for term, function in self._of_seismic.items():
                columns[:, term] = function(self._seismic.raster.sample(xy) if seismic is None else seismic)
        if self._blocks is not None:
            columns[:, self.levels] = self._blocks.network.of(xy, progress)[:, None] == self._blocks.mapped[1:]
        return columns

    def add_crowding(self, progress: Progress) -> float:
        """Gives the prior probability that it matters."""
        found = cancellable(progress, lambda: crowding(self._positions, self._lengths, self.maps.shape))
        if found is None:
            return 0.0
        self.columns[:, CROWDING], self.maps.cells[CROWDING] = found.at_wells, found.cells
        return found.chance


def strong_trend(columns: np.ndarray, values: np.ndarray) -> tuple[list[int], float]:
    """The functions that explain most of the values, if any do, and the share that they explain."""
    for which, name in (([SEISMIC], "seismic"), (PLANE, "plane")):
        share = explained_share(columns[:, [CONSTANT, *which]], values)
        if share > STRONG_TREND_SHARE[name]:
            return which, share
    return [], 0.0


def warn_of_trend(which: list[int], share: float, progress: Progress) -> None:
    if which == PLANE:
        text = tr(
            "A plane explains {:.0%} of the wells' variance, but these realisations have no trend, so away from the "
            "wells they fall back to the mean. Leave the model, the mean and the weights empty and textbook "
            "simulation off, or give the trend as the local mean.",
            share,
        )
    else:
        text = tr(
            "The seismic explains {:.0%} of the wells' variance, as time does for depth. Use it as a drift: as a "
            "correlated variable it cannot take the map beyond the wells' values.",
            share,
        )
    progress.warn(text)


@dataclass(frozen=True, eq=False)
class Crowding:
    """The logarithm of the density, less its mean at the wells, and the prior probability that it matters."""

    at_wells: np.ndarray
    cells: np.ndarray
    chance: float


def crowding(positions: np.ndarray, lengths: np.ndarray, shape: tuple[int, ...]) -> Crowding | None:
    """From the wells' rows and columns, which are `lengths` apart. None unless they crowd more than random wells do."""
    count, xy = len(positions), positions * lengths
    spans = np.ptp(xy, axis=0) * (count + 1) / (count - 1)
    if count < 8 or spans.min() < spans.max() / count:
        return None
    width, middle = CROWDING_WIDTH * math.sqrt(spans.prod() / count), (xy.min(axis=0) + xy.max(axis=0)) / 2

    def kernel(places: np.ndarray, axis: int) -> np.ndarray:
        """Along one axis, scaled up by the share of it that is cut off at the edge of the drilled area."""
        half = spans[axis] / 2 / width
        offset = np.minimum(np.abs(places - middle[axis]) / width, half)
        inside = scipy.special.ndtr(half - offset) - scipy.special.ndtr(-half - offset)
        return np.exp(-0.5 * np.minimum(((places[:, None] - xy[:, axis]) / width) ** 2, 200)) / inside[:, None]

    pairs, usual = kernel(xy[:, 0], 0) * kernel(xy[:, 1], 1), 2 * math.pi * CROWDING_WIDTH**2
    # In standard deviations of random wells' mean number of neighbours.
    excess = ((pairs.sum() - pairs.trace()) / (count - 1) - usual) / math.sqrt(1.5 * usual / count)
    at_wells = np.log(pairs.sum(axis=1) + EMPTY_DENSITY * usual)
    if excess < 0.5 or at_wells.std() < LEAST_CROWDING:
        return None
    down, across = (kernel(np.arange(size) * lengths[axis], axis) for axis, size in enumerate(shape))
    cells = (
        np.maximum(np.log(product(down, across.T) + EMPTY_DENSITY * usual), at_wells.min() - FARTHEST_CROWDING)
        - at_wells.mean()
    )
    return Crowding(
        at_wells - at_wells.mean(), cells.astype(np.float32), LARGEST_CROWDING_CHANCE / (1 + math.exp(3 - 2 * excess))
    )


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


def standardiser(seismic: Seismic, by_rank: bool) -> Callable[[np.ndarray], np.ndarray]:
    """From the seismic's values to scores of mean 0 and variance 1 over the map."""
    known = seismic.cells[np.isfinite(seismic.cells)]
    if not np.ptp(known):
        raise InputError(
            tr("{} has one value over the map, and so tells nothing. Check it, or leave it out.", seismic.raster.name)
        )
    if not by_rank:
        return partial(_standardised, known.mean(), known.std())
    known = known[:: len(known) // 200_000 + 1]
    distinct, first = np.unique(known, return_index=True)
    scores = scipy.special.ndtri((ranks(known) - 0.5) / len(known))
    # Ties shrink the scores' variance, which would go missing from the realisations.
    return partial(np.interp, xp=distinct, fp=(scores[first] - scores.mean()) / (scores.std() or 1.0))


def _standardised(mean: float, spread: float, values: np.ndarray) -> np.ndarray:
    return (values - mean) / spread


def settle_correlation(seismic: Seismic, at_wells: np.ndarray, values: np.ndarray, progress: Progress) -> float:
    require_correlation(seismic.correlation)
    if seismic.correlation is not None:
        return seismic.correlation
    correlation = at_the_wells(at_wells, values, seismic.raster.name, progress)
    progress.note(tr("The correlation with {} is {:.3f}, from the wells.", seismic.raster.name, correlation))
    return correlation
