"""Samples that share a location, and wells listed twice with coordinates that were rounded on the way."""

from __future__ import annotations

import math
from enum import Enum

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.parallel import chunks
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import counted, listed, number
from .geometry import diameter, point_tree, same_place_tolerance
from .samples import Samples, canonical_order, has_a_twin, known_to_be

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


class Duplicates(Enum):
    """What to make of several values at one location."""

    MEAN = "mean"
    MEDIAN = "median"
    MINIMUM = "minimum"
    MAXIMUM = "maximum"
    REFUSE = "refuse"


def merge_duplicates(
    samples: Samples, rule: Duplicates = Duplicates.MEAN, *, progress: Progress = DEFAULT_PROGRESS
) -> Samples:
    """One of the `samples` a location, made by the `rule`, in the input's order.

    The mean weighs values by their precision, and exact ones win. Samples also share a location if no survey could tell
    them apart, or if they are very close and their values agree.
    """
    if len(samples) < 2 or samples._is_distinct:
        return samples
    order = canonical_order(samples)
    progress.check()
    exact = _places(samples.xy[order], progress)
    place = _with_near_repeats(samples.xy[order], samples.values[order], exact, progress)
    progress.check()
    sizes = np.bincount(place)
    if sizes.max() == 1:
        return known_to_be(samples.with_values(samples.values), True, False)

    ordered = samples.take(order[np.argsort(place + 1j * samples.values[order], kind="stable")])
    progress.check()
    starts = np.cumsum(sizes) - sizes
    shared = np.flatnonzero(sizes > 1)

    def members(group: int) -> str:
        return ordered.named(np.arange(starts[group], starts[group] + sizes[group]))

    if rule is Duplicates.REFUSE:
        raise InputError(
            tr(
                "Samples share a location: {}. Remove the repeats, or choose a rule that merges them.",
                listed((f"[{members(group)}]" for group in shared), len(shared)),
            )
        )
    values, error = _combine(ordered, starts, sizes, rule)
    merges = (tr("[{}] to {}", members(group), number(values[group], 7)) for group in shared)
    progress.warn(
        tr(
            "{} at {} were merged by their {}: {}.",
            counted(int(sizes[shared].sum()), "sample"),
            counted(len(shared), "shared location"),
            tr(rule.value),
            listed(merges, len(shared)),
        )
    )
    if len(sizes) <= exact.max():
        apart = np.hypot(*(ordered.xy - np.repeat(ordered.xy[starts], sizes, axis=0)).T).max()
        progress.warn(
            tr(
                "Samples up to {} apart were treated as one location, because they are too close for a survey to tell "
                "apart, or are close and have the same value. Other close samples were kept.",
                number(apart, 2),
            )
        )
    merged = ordered.take(starts).with_values(values, error)
    progress.check()
    return known_to_be(merged.take(np.argsort(merged.rows, kind="stable")), True, False)


def distinct_in_order(samples: Samples, progress: Progress) -> Samples:
    """As every estimator takes them: at least one, merged, and in canonical order."""
    if not len(samples):
        raise InputError(tr("There are no samples. Give at least one point with a value."))
    if samples._is_ordered:
        return samples
    samples = merge_duplicates(samples, progress=progress)
    order = canonical_order(samples)
    progress.check()
    return known_to_be(samples.take(order), True, True)


def _places(xy: np.ndarray, progress: Progress) -> np.ndarray:
    """A group number for each of the sorted points."""
    # Exact repeats go first: ten thousand rows of one well would make fifty million pairs.
    first = np.concatenate([[True], (xy[1:] != xy[:-1]).any(axis=1)])
    distinct, tolerance = xy[first], same_place_tolerance(xy)
    # Two points can be that close only if they follow each other, by y, in a run of nearly equal x.
    keys = np.cumsum(np.r_[0, np.diff(distinct[:, 0]) > tolerance]) + 1j * distinct[:, 1]
    order = np.argsort(keys, kind="stable")
    steps = np.diff(keys[order])
    suspects = order[has_a_twin((steps.real == 0) & (steps.imag <= tolerance))]
    progress.check()
    pairs = np.empty((0, 2), dtype=np.intp)
    if len(suspects):
        pairs = suspects[point_tree(distinct[suspects]).query_pairs(tolerance, output_type="ndarray")]
    return _groups(pairs, len(distinct))[np.cumsum(first) - 1]


def _with_near_repeats(xy: np.ndarray, values: np.ndarray, place: np.ndarray, progress: Progress) -> np.ndarray:
    """The group numbers `place`, with the groups that repeat each other made one."""
    sizes = np.bincount(place)
    centres = np.column_stack([np.bincount(place, axis) / sizes for axis in xy.T])
    pairs = near_repeats(centres, np.bincount(place, values) / sizes, progress)
    return _groups(pairs, len(sizes))[place] if len(pairs) else place


def _groups(pairs: np.ndarray, count: int) -> np.ndarray:
    links = scipy.sparse.coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1]


def _combine(
    ordered: Samples, starts: np.ndarray, sizes: np.ndarray, rule: Duplicates
) -> tuple[np.ndarray, np.ndarray]:
    """The value and error of each group, whose members are sorted by value."""
    values, error = ordered.values, ordered.error
    if rule is Duplicates.MEAN:
        least = np.minimum.reduceat(error, starts)
        weights = np.divide(np.repeat(least, sizes), error, out=np.ones(len(error)), where=error > 0) ** 2
        total = np.add.reduceat(weights, starts)
        return np.add.reduceat(weights * values, starts) / total, least / np.sqrt(total)
    low, high = {
        Duplicates.MEDIAN: (starts + (sizes - 1) // 2, starts + sizes // 2),
        Duplicates.MINIMUM: (starts, starts),
        Duplicates.MAXIMUM: (starts + sizes - 1, starts + sizes - 1),
    }[rule]
    return (values[low] + values[high]) / 2, np.maximum(error[low], error[high])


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
