"""Samples that share a location."""

from __future__ import annotations

from enum import Enum

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import counted, listed, number
from .geometry import point_tree, same_place_tolerance
from .near_repeats import near_repeats
from .samples import Samples, canonical_order, has_a_twin, known_to_be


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
    """One sample a location, in the input's order. The mean weighs values by their precision, and exact ones win.

    Samples also share a location if no survey could tell them apart, or if they are very close and their values agree.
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
