"""Whether a top that a well lacks, between two that it has, is absent or was only not picked."""

from __future__ import annotations

import numpy as np

from ..data.geometry import point_tree

NEIGHBOURS = 6
# Neighbours that agree by chance are not trusted to better than this share of the interval.
LEAST_SPREAD = 0.02


def between_picks(depth: np.ndarray) -> np.ndarray:
    """Where `depth[well, surface]` is NaN, with a pick both above and below."""
    picked = np.isfinite(depth)
    return ~picked & (picked.cumsum(axis=1) > 0) & (picked[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)


def judged_absent(depth: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Which of the tops that are missing between picks are of absent layers. `xy` has a place for each well.

    The interval between the picks above and below is certain. If the layer was only not picked, the interval is as
    thick as in the nearest wells that have the top. If it is absent, it is thinner by that layer. Where those wells
    leave a doubt, the surface's other missing tops decide. With no evidence at all, a layer is not absent.

    >>> depth = np.array([[0, 10, 30], [0, 11, 31], [0, np.nan, 30], [0, np.nan, 11]])
    >>> judged_absent(depth, np.c_[range(4), range(4)])[:, 1].tolist()
    [False, False, False, True]
    """
    picked, missing, absent = np.isfinite(depth), between_picks(depth), np.zeros(depth.shape, dtype=bool)
    for surface in np.flatnonzero(missing.any(axis=0)):
        wells = np.flatnonzero(missing[:, surface])
        above = surface - picked[wells, surface::-1].argmax(axis=1)
        below = surface + picked[wells, surface:].argmax(axis=1)
        odds = np.ones(len(wells))
        for top, base in set(zip(above, below)):
            alike = (above == top) & (below == base)
            odds[alike] = _odds_of_absence(depth[:, [top, surface, base]], xy, wells[alike])
        # The share of absent layers is found by expectation-maximisation, with one imagined well of each kind.
        share = 0.5
        for _ in range(50):
            chance = share * odds / (share * odds + 1 - share)
            share = (chance.sum() + 1) / (len(wells) + 2)
        absent[wells, surface] = chance > 0.5
    return absent


def _odds_of_absence(depth: np.ndarray, xy: np.ndarray, wells: np.ndarray) -> np.ndarray:
    """The likelihood ratio at these `wells`, which lack the middle one of the three columns of `depth`."""
    known = np.flatnonzero((np.diff(depth) >= 0).all(axis=1))
    if not len(known):
        return np.ones(len(wells))
    nearest = known[point_tree(xy[known]).query(xy[wells], range(1, min(NEIGHBOURS, len(known)) + 1))[1]]
    interval, likelihoods = depth[wells, 2] - depth[wells, 0], []
    without, whole = (depth[nearest, column] - depth[nearest, 0] for column in (1, 2))
    least = LEAST_SPREAD * whole.mean(axis=1) + 1e-9
    for seen in (without, whole):
        middle = np.median(seen, axis=1)
        spread = np.maximum(np.abs(seen - middle[:, None]).mean(axis=1), least)
        # Student's t with three degrees of freedom, since a fault or a bad pick may put any interval far off.
        likelihoods.append((1 + ((interval - middle) / spread) ** 2 / 3) ** -2 / spread)
    # Wells in which the layer has no thickness cannot tell the two apart by the interval, but they are its neighbours.
    lacking = (without == whole).sum(axis=1)
    return likelihoods[0] / likelihoods[1] * (1 + lacking)
