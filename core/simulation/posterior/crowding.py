"""How closely the wells crowd, as a possible trend.

Wells drilled where the reservoir was known to be good say that it is poorer where there are none. Kriging cannot see
that, but a trend in the logarithm of the wells' density can. Infill wells around the best earlier ones show the same
trend, and there kriging is right and the trend wrong. The wells cannot tell the two apart, so realisations have both.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...runtime.blas import product
from ...runtime.lazy import scipy

# The kernel's width in mean spacings, and the density of an empty place as a share of the mean.
BANDWIDTH, EMPTY = 0.6, 0.1
# The logarithm must vary this much among the wells for a slope to show, and is followed this far below their lowest.
LEAST_SPREAD, FARTHEST = 0.25, 0.5
LARGEST_CHANCE = 0.7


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
