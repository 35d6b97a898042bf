"""One well listed twice, with coordinates that were rounded or reprojected on the way."""

from __future__ import annotations

import math

import numpy as np

from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from .geometry import diameter, point_tree

# The local spacing is the distance to this neighbour, so that points along a line never count as close.
NEIGHBOURS = 6
# No survey tells apart points within this distance, in metres or feet, and within this share of the spacing.
SURVEY_LIMIT, SURVEY_SHARE = 0.05, 2e-4
# Points whose values agree may be this share of the spacing apart, and this share of the data's extent.
CLOSE_SHARE, EXTENT_SHARE = 0.02, 1e-3
# Values agree if they differ by this share of their differences from the values around.
AGREEMENT = 0.002
# Points at random along a line come this close by chance, but then many times more pairs are only a little farther.
CHANCE = 1 / 3
# A larger set is searched whole only if so many of its points show repeats.
TRIAL = 5000


def near_repeats(xy: np.ndarray, values: np.ndarray, progress: Progress) -> np.ndarray:
    """Pairs of indices, for distinct points. Close points with different values show a nugget, and are left."""
    if len(xy) < 3:
        return np.empty((0, 2), dtype=np.intp)
    tree, everyone, extent = point_tree(xy), np.arange(len(xy)), diameter(xy)

    def search(some: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pairs within ten times the closeness, and a row of facts about each."""
        progress.check()
        distance, other = tree.query(xy[some], list(range(2, min(NEIGHBOURS + 1, len(xy)) + 1)))
        difference = np.abs(values[other] - values[some, None])
        limit = np.minimum(CLOSE_SHARE * distance[:, -1], EXTENT_SHARE * extent)
        row, column = np.nonzero(distance <= 10 * limit[:, None])
        pairs, contrast = np.c_[some[row], other[row, column]], np.sqrt((difference[row] ** 2).mean(axis=1))
        apart, difference = distance[row, column], difference[row, column]
        return pairs, np.c_[
            apart <= np.minimum(SURVEY_LIMIT, SURVEY_SHARE * distance[row, -1]),
            apart <= limit[row],
            difference <= 1e-5 * contrast,
            difference <= np.where(_is_rounded(*values[pairs].T), 0.2, AGREEMENT) * contrast,
        ]

    pairs, facts = search(everyone[:: math.ceil(len(xy) / TRIAL)])
    if len(xy) > TRIAL and _repeats(*facts.T).any():
        pairs, facts = map(np.vstack, zip(*(search(everyone[batch]) for batch in chunks(len(xy), 50_000))))
    return pairs[_repeats(*facts.T)]


def _repeats(indistinct: np.ndarray, close: np.ndarray, equal: np.ndarray, similar: np.ndarray) -> np.ndarray:
    # Among twin wells that differ, a few nearly agree by chance.
    agree = similar if (similar & close).sum() > close.sum() / 2 else equal
    found = agree & close & ((agree & close).sum() > CHANCE * (agree & ~close).sum())
    return found | indistinct & (indistinct.sum() > CHANCE * (close & ~indistinct & ~found).sum())


def _is_rounded(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether one of two values is the other with fewer decimals."""
    found = np.zeros(len(one), dtype=bool)
    for decimals in range(7):
        found |= (one.round(decimals) == other) | (other.round(decimals) == one)
    return found
