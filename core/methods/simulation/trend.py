"""The functions that a simulation's mean is made of: a constant, a plane, the wells' crowding, and the seismic.

Wells drilled where the reservoir was known to be good say that it is poorer where there are none. Kriging cannot see
that, but a trend in the logarithm of the wells' density can. Infill wells around the best earlier ones show the same
trend, and there kriging is right and the trend wrong. The wells cannot tell the two apart, so realisations have both.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...data.samples import Samples
from ...data.tiling import Area, positions_of
from ...models.trend import Design
from ...runtime.blas import product
from ...runtime.language import tr
from ...runtime.lazy import scipy
from ...runtime.parallel import cancellable
from ...runtime.progress import Progress
from ...statistics.correlation import explained_share
from .seismic import Seismic, SeismicUse, standardised

CONSTANT, DOWN, ACROSS, CROWDING, SEISMIC, SEISMIC_SCORES = range(6)
PLANE = [DOWN, ACROSS]
# The share of the wells' variance above which a plane or the seismic is taken for a trend.
STRONG = {"plane": 0.6, "seismic": 0.9}

# The kernel's width in mean spacings, and the density of an empty place as a share of the mean.
BANDWIDTH, EMPTY = 0.6, 0.1
# The logarithm must vary this much among the wells for a slope to show, and is followed this far below their lowest.
LEAST_SPREAD, FARTHEST = 0.25, 0.5
LARGEST_CHANCE = 0.7


class Terms:
    """Each function, scaled to vary by about 1, at the wells as `columns` and on the `cells`, which broadcast."""

    def __init__(self, area: Area, wells: Samples, seismic: Seismic | None, by_rank: bool, progress: Progress) -> None:
        self.columns, self._shape = np.zeros((len(wells), 6)), area.grid.shape
        self.cells = [np.ones((1, 1)), *np.zeros((5, 1, 1))]
        self.columns[:, CONSTANT] = 1
        self._positions, self._lengths = positions, lengths = positions_of(area, wells.xy), np.hypot(*area.steps().T)
        if len(wells) > 1:
            centre, factor = (
                positions.mean(axis=0),
                lengths / (np.sqrt(np.mean(positions.var(axis=0) * lengths**2)) or 1.0),
            )
            self.columns[:, PLANE] = (positions - centre) * factor
            self.cells[DOWN] = (np.arange(area.grid.rows)[:, None] - centre[0]) * factor[0]
            self.cells[ACROSS] = (np.arange(area.grid.columns)[None] - centre[1]) * factor[1]
        if seismic is None or seismic.use is SeismicUse.LOCAL_MEAN:
            return
        if seismic.use is SeismicUse.DRIFT:
            self.columns[:, SEISMIC] = Design.on_columns(
                wells, seismic.at_wells[:, None], [seismic.raster.name]
            ).columns[:, 1]
            self.cells[SEISMIC] = (seismic.cells - seismic.at_wells.mean()) / seismic.at_wells.std()
        else:
            self.cells[SEISMIC], self.columns[:, SEISMIC] = standardised(seismic, False)
            if by_rank:
                self.cells[SEISMIC_SCORES], self.columns[:, SEISMIC_SCORES] = cancellable(
                    progress, lambda: standardised(seismic, True)
                )

    def add_crowding(self, progress: Progress) -> float:
        """Gives the prior probability that it matters."""
        found = cancellable(progress, lambda: crowding(self._positions, self._lengths, self._shape))
        if found is None:
            return 0.0
        self.columns[:, CROWDING], self.cells[CROWDING] = found.at_wells, found.cells
        return found.chance

    def on_cells(self, coefficients: np.ndarray) -> np.ndarray:
        """In a shape that broadcasts to the grid's."""
        return sum(
            (factor * cells for factor, cells in zip(coefficients.tolist(), self.cells) if factor), np.zeros((1, 1))
        )

    def at_cells(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Like `columns`, for some cells."""
        return np.column_stack([np.broadcast_to(one, self._shape)[rows, columns] for one in self.cells])


def strong_trend(terms: Terms, values: np.ndarray) -> tuple[list[int], float]:
    """The functions that explain most of the values, if any do, and the share that they explain."""
    for which, name in (([SEISMIC], "seismic"), (PLANE, "plane")):
        share = explained_share(terms.columns[:, [CONSTANT, *which]], values)
        if share > STRONG[name]:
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
    width, middle = BANDWIDTH * math.sqrt(spans.prod() / count), (xy.min(axis=0) + xy.max(axis=0)) / 2

    def kernel(places: np.ndarray, axis: int) -> np.ndarray:
        """Along one axis, scaled up by the share of it that is cut off at the edge of the drilled area."""
        half = spans[axis] / 2 / width
        offset = np.minimum(np.abs(places - middle[axis]) / width, half)
        inside = scipy.special.ndtr(half - offset) - scipy.special.ndtr(-half - offset)
        return np.exp(-0.5 * np.minimum(((places[:, None] - xy[:, axis]) / width) ** 2, 200)) / inside[:, None]

    pairs, usual = kernel(xy[:, 0], 0) * kernel(xy[:, 1], 1), 2 * math.pi * BANDWIDTH**2
    # In standard deviations of random wells' mean number of neighbours.
    excess = ((pairs.sum() - pairs.trace()) / (count - 1) - usual) / math.sqrt(1.5 * usual / count)
    at_wells = np.log(pairs.sum(axis=1) + EMPTY * usual)
    if excess < 0.5 or at_wells.std() < LEAST_SPREAD:
        return None
    down, across = (kernel(np.arange(size) * lengths[axis], axis) for axis, size in enumerate(shape))
    cells = np.maximum(np.log(product(down, across.T) + EMPTY * usual), at_wells.min() - FARTHEST) - at_wells.mean()
    return Crowding(
        at_wells - at_wells.mean(), cells.astype(np.float32), LARGEST_CHANCE / (1 + math.exp(3 - 2 * excess))
    )
