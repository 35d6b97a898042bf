"""Which samples to leave out together, so that estimating one of them is as hard as estimating a cell of the map."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...data.geometry import point_tree
from ...data.samples import Samples
from ...inference.outliers import find_outliers
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress

MOST_TRIALS, ENOUGH_TRIALS, FEWEST_TRIALS = 400, 120, 40
SMALL_SET, LARGE_SET, TRIALS_A_SET = 16, 50, 4
# Among very many samples, large discs are slow to find, so fewer are tried.
MOST_LEFT_OUT = 4_000_000
# On contours, at least this share of samples have the value of the nearest other.
ALIKE_ON_CONTOURS = 0.9
# In median steps from a sample to the next. The largest of 400 Gaussian ones is about 4.5.
SUSPECT_STEP = 7.0


@dataclass(frozen=True, eq=False)
class Trials:
    """Samples to estimate, each `without` a set that holds it, and so at a `distance` from the nearest that stays."""

    samples: np.ndarray
    without: list[np.ndarray]
    distance: np.ndarray


class Layout:
    """Where the samples lie, and which belong together. `groups` has a label for each row of the input."""

    def __init__(self, samples: Samples, groups: ArrayLike | None) -> None:
        self._samples, self._tree = samples, point_tree(samples.xy)
        self._groups = None if groups is None else _numbered(groups, samples.rows)

    def distance_to(self, xy: np.ndarray) -> np.ndarray:
        return self._tree.query(xy)[0]

    def candidates(self, cells: np.ndarray) -> np.ndarray:
        """The samples to try, the most crowded first. Of many, those that the cells lean on go before the others."""
        xy, random = self._samples.xy, np.random.default_rng(0)
        every = np.r_[random.permutation(self._tree.query(cells)[1]), random.permutation(len(xy))[:MOST_TRIALS]]
        chosen = every[np.sort(np.unique(every, return_index=True)[1])][:MOST_TRIALS]
        # Evenly spaced samples stay in their random order.
        spacing = np.log(self._tree.query(xy[chosen], [2])[0][:, 0]).round(2)
        return chosen[np.argsort(spacing, kind="stable")]

    def outliers_among(self, samples: np.ndarray, progress: Progress) -> np.ndarray:
        """A mask of these. The whole set is searched only if one of them is very unlike the next sample."""
        xy, values = self._samples.xy, self._samples.values
        steps = np.abs(values[samples] - values[self._tree.query(xy[samples], [2])[1][:, 0]])
        if not steps.max() > SUSPECT_STEP * np.median(steps):
            return np.zeros(len(samples), dtype=bool)
        return find_outliers(self._samples, progress=progress)[samples]

    def trials(self, samples: np.ndarray, radii: np.ndarray, progress: Progress) -> Trials:
        """Each sample without its group or, if there are none, without a disc of about its radius."""
        xy, labels = self._samples.xy, self._groups
        if labels is None:
            counts = np.minimum(self._tree.query_ball_point(xy[samples], radii, return_length=True), len(xy) // 2)
            # The rest of its own contour would give a sample away, as it does no cell.
            labels = self._samples.values if self._on_contours() else None
        else:
            counts = np.zeros(len(samples), dtype=np.intp)
        members = [np.empty(0, dtype=np.intp)] * len(samples)
        if labels is not None:
            order = np.argsort(labels, kind="stable")
            ends = (np.searchsorted(labels[order], labels[samples], side) for side in ("left", "right"))
            members = [order[start:stop] for start, stop in zip(*ends)]
        chosen = _worth_trying(np.maximum(counts, [len(one) for one in members]), len(xy))
        samples, counts, without, gaps = samples[chosen], np.maximum(counts[chosen], 1), [], []
        nearest = self._nearest(samples, counts + 1, progress)
        for sample, radius, group, (distance, index) in zip(samples, radii[chosen], chosen, nearest):
            # A disc gives up its last sample if that leaves a gap nearer to the radius.
            size = len(index) - 1 - int(len(index) > 2 and distance[-2] * distance[-1] > radius * radius)
            without.append(np.union1d(index[:size] if size > 1 else sample, members[group]))
            gaps.append(distance[size] if labels is None else self._gap(sample, without[-1]))
        return Trials(samples, without, np.array(gaps))

    def _nearest(
        self, samples: np.ndarray, counts: np.ndarray, progress: Progress
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The distances and indices of so many around each sample. One search serves all the small sets."""
        xy = self._samples.xy[samples]
        for place, count, distance, index in zip(xy, counts, *self._tree.query(xy, min(counts.max(), SMALL_SET))):
            progress.check()
            yield (distance[:count], index[:count]) if count <= SMALL_SET else self._tree.query(place, count)

    def _gap(self, sample: int, without: np.ndarray) -> float:
        distance, nearest = self._tree.query(self._samples.xy[sample], len(without) + 1)
        return float(distance[1] if len(without) == 1 else distance[~np.isin(nearest, without)][0])

    def _on_contours(self) -> bool:
        xy, values = self._samples.xy, self._samples.values
        some = np.random.default_rng(0).integers(len(xy), size=MOST_TRIALS)
        alike = values[some] == values[self._tree.query(xy[some], [2])[1][:, 0]]
        commonest = np.unique(values[some], return_counts=True)[1].max()
        return bool(alike.mean() >= ALIKE_ON_CONTOURS and commonest < len(some) / 2)


def evenly(total: int, most: int) -> np.ndarray:
    """At `most` so many of `range(total)`."""
    count = min(total, most)
    return ((np.arange(count) + 0.5) * total / max(count, 1)).astype(np.intp)


def _worth_trying(sizes: np.ndarray, samples: int) -> np.ndarray:
    """Large sets are slow to leave out, and so many overlap that a few say as much."""
    overlapping = max(TRIALS_A_SET * samples / np.median(sizes), ENOUGH_TRIALS)
    most = min(overlapping if np.median(sizes) > LARGE_SET else len(sizes), MOST_LEFT_OUT / sizes.mean())
    return evenly(len(sizes), max(int(most), FEWEST_TRIALS))


def _numbered(groups: ArrayLike, rows: np.ndarray) -> np.ndarray:
    """A sample with no label is a group of its own."""
    labels = np.asarray(groups, dtype=object)
    if labels.ndim != 1 or len(labels) <= rows.max():
        raise InputError(tr("The groups have shape {}. Give one label for each of the input's rows.", labels.shape))
    numbers: dict[object, int] = {}
    numbered = np.array(
        [
            -1 - index
            if row < 0 or label is None or label != label or label == ""
            else numbers.setdefault(label, index)
            for index, (row, label) in enumerate(zip(rows.tolist(), labels[rows]))
        ]
    )
    if len(rows) > 1 and (numbered == numbered[0]).all():
        raise InputError(
            tr("All the samples are in one group, so none would be left to estimate it. Choose another field, or none.")
        )
    return numbered
