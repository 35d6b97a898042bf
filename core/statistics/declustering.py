"""Weights that undo the preference of wells for the best places. They average 1."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import product

import numpy as np

from ..data.geometry import nearest_other, nearest_others, point_tree
from ..data.samples import Samples
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import number
from .correlation import ranks

SIZES = 40
ORIGINS_A_SIDE = 5
MOST_SCANNED = 20_000


class Aim(Enum):
    """Which cell size of the scan to take."""

    AUTOMATIC = "automatic"
    LOWEST = "lowest"
    HIGHEST = "highest"


@dataclass(frozen=True, eq=False)
class CellDeclustering:
    """Each sample's `weights` with cells of the chosen `size`, and the declustered `means` of the `sizes` tried."""

    weights: np.ndarray
    size: float
    sizes: np.ndarray
    means: np.ndarray


def decluster_by_cells(
    samples: Samples,
    size: float | None = None,
    aim: Aim = Aim.AUTOMATIC,
    *,
    unit: str = "",
    progress: Progress = DEFAULT_PROGRESS,
) -> CellDeclustering:
    """Weights of the `samples` that give each occupied cell the same, averaged over 25 origins of the cells.

    With no `size` of the cells, the `aim` chooses one. The automatic aim takes the lowest mean if the samples crowd on
    high values, and the highest if on low ones. If they do neither beyond chance, an extreme would only be noise, so it
    takes cells as wide as the mean spacing. Messages give lengths in `unit`.
    """
    if size is not None and not 0 < size < math.inf:
        raise InputError(tr("The declustering cell size is {:g}. Give one above 0, or leave it empty.", size))
    xy, spans = samples.xy, np.ptp(samples.xy, axis=0)
    if not spans.any():
        return CellDeclustering(np.ones(len(xy)), size or 1.0, np.array([size or 1.0]), samples.values[:1])
    spacing = max(math.sqrt(spans.prod() / len(xy)), spans.max() / len(xy))
    sizes = np.geomspace(min(spacing / 4, spans.max() / 8), spans.max() / 2, SIZES)
    origins = ORIGINS_A_SIDE if len(xy) <= MOST_SCANNED else 2
    means = np.empty(SIZES)
    for index, one in enumerate(sizes):
        means[index] = np.average(samples.values, weights=_cell_weights(xy, one, origins, progress))
        progress.update(index / SIZES)
    if size is None:
        aim = _crowded_end(samples, progress) if Aim(aim) is Aim.AUTOMATIC else Aim(aim)
        size = float(
            {Aim.LOWEST: sizes[means.argmin()], Aim.HIGHEST: sizes[means.argmax()], Aim.AUTOMATIC: spacing}[aim]
        )
        reason = tr("the mean spacing") if aim is Aim.AUTOMATIC else tr("which give the {} mean", tr(aim.value))
        progress.note(tr("Declustering with cells of {} {}, {}.", number(size, 3), unit or tr("map units"), reason))
    return CellDeclustering(
        _reported(samples, _cell_weights(xy, size, origins, progress), progress), size, sizes, means
    )


def _cell_weights(xy: np.ndarray, size: float, origins: int, progress: Progress) -> np.ndarray:
    total, position = np.zeros(len(xy)), (xy - xy.min(axis=0)) / size
    for shift in product((np.arange(origins) + 0.5) / origins, repeat=2):
        progress.check()
        column, row = np.floor(position + shift).T
        _, cell, counts = np.unique(row * (column.max() + 1) + column, return_inverse=True, return_counts=True)
        total += 1 / (counts[cell] * len(counts))
    return total / total.mean()


def _crowded_end(samples: Samples, progress: Progress) -> Aim:
    if len(samples) < 6 or not np.ptp(samples.values):
        return Aim.AUTOMATIC
    room = ranks(nearest_others(samples.xy, 3, progress)[0].sum(axis=1).round(9))
    progress.check()
    evidence = np.corrcoef(room, ranks(samples.values))[0, 1] * math.sqrt(len(samples)) if np.ptp(room) else 0.0
    return Aim.LOWEST if evidence < -2.5 else Aim.HIGHEST if evidence > 2.5 else Aim.AUTOMATIC


def decluster_by_polygons(
    samples: Samples, boundary: Sequence[np.ndarray] | None = None, *, progress: Progress = DEFAULT_PROGRESS
) -> np.ndarray:
    """The area of the polygon of influence of each of the `samples`, within the `boundary`.

    That is a list of rings of x and y, anticlockwise, with holes clockwise. By default it is the samples' bounding
    box, widened by half their usual spacing.
    """
    xy, tree = samples.xy, point_tree(samples.xy)
    if len(xy) == 1:
        return np.ones(1)
    if boundary is None:
        margin = float(np.median(nearest_other(xy, progress)[0])) / 2
        (west, south), (east, north) = xy.min(axis=0) - margin, xy.max(axis=0) + margin
        boundary = [np.array([(west, south), (east, south), (east, north), (west, north)])]
        progress.note(tr("With no boundary, the polygons of influence end at the samples' bounding box."))
    areas = np.zeros(len(xy))
    for index, centre in enumerate(xy):
        if not index % 64:
            progress.update(index / len(xy))
        rings, used = [ring - centre for ring in boundary], 1
        while rings and used < len(xy):
            distances, others = tree.query(centre, min(4 * used + 8, len(xy)))
            for distance, other in zip(distances[used:], others[used:]):
                if distance**2 > 4 * max(((ring**2).sum(axis=1).max() for ring in rings), default=0):
                    used = len(xy)
                    break
                rings = [ring for ring in (_nearer_half(ring, xy[other] - centre) for ring in rings) if len(ring)]
            used = max(used, len(others))
        areas[index] = (
            sum(ring[:, 0] @ np.roll(ring[:, 1], -1) - ring[:, 1] @ np.roll(ring[:, 0], -1) for ring in rings) / 2
        )
    areas = np.where(areas > 1e-12 * areas.max(), areas, 0.0)
    if not areas.any():
        raise InputError(tr("The boundary has no area. Give a polygon around the field."))
    if not areas.all():
        progress.warn(
            tr(
                "No part of the boundary is nearest to these samples, so their weight is 0: {}.",
                samples.named(areas == 0),
            )
        )
    return _reported(samples, areas / areas.mean(), progress)


def _nearer_half(ring: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The part of a ring that is nearer to the origin than to `other`."""
    beyond = ring @ other - other @ other / 2
    if (beyond <= 0).all():
        return ring
    following, next_beyond = np.roll(ring, -1, axis=0), np.roll(beyond, -1)
    crosses = (beyond > 0) != (next_beyond > 0)
    share = np.divide(beyond, beyond - next_beyond, out=np.zeros(len(ring)), where=crosses)
    both = np.stack([ring, ring + share[:, None] * (following - ring)], axis=1)
    return both[np.column_stack([beyond <= 0, crosses])]


def _reported(samples: Samples, weights: np.ndarray, progress: Progress) -> np.ndarray:
    declustered = float(np.average(samples.values, weights=weights))
    progress.note(
        tr("Declustering moves the mean from {} to {}.", number(samples.values.mean(), 5), number(declustered, 5))
    )
    return weights
