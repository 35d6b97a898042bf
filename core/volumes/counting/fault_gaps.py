"""The rock in a horizon's fault gaps, which is less than filling them from the nearest cells would give.

A normal fault cuts out as much rock as would fill its heave, which is its throw over the tangent of its dip. The map
gives the throw, but neither the dip nor where in the gap the fault runs. So both are drawn, once for all the faults.
A trace does not settle the second: it is the fault at one surface, and the fault slants through the reservoir.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...faults.gaps import gaps_in
from ...runtime.lazy import scipy
from ..uncertain import Key, Uncertain
from .columns import SortedContacts, SurfaceInPool

DIP, POSITION = ("fault_dip", ""), ("fault_position", "")
# The dip is in degrees. The position runs from 0%, at the rim on the upthrown side, to 100% at the other rim.
FAULT_INPUTS = {DIP: Uncertain("uniform", (30.0, 70.0)), POSITION: Uncertain("triangular", (0.0, 50.0, 100.0))}
FAULT_TITLES = {DIP[0]: "Dip of the faults (°)", POSITION[0]: "Fault position (% across its gap)"}
# The heaves for a throw of 1 at which the rock is counted. Those of the draws lie in between.
HEAVES = 1 / np.tan(np.radians([70, 45, 30]))
# A fault's gap is at least this many times as long as it is wide.
SLENDER = 4.0
AXES = np.array([(0, 1), (1, 0), (1, 1), (1, -1)])


class FaultGaps(NamedTuple):
    """Their `cells`, in order. At each, the `slope` is the throw over the gap's width, and the `drop` is how much
    deeper the downthrown side is than the cell. `upthrown` is the share of the width that was filled from the high
    side: about half, unless a fault's trace parts the gap elsewhere."""

    cells: np.ndarray
    slope: np.ndarray
    drop: np.ndarray
    upthrown: np.ndarray

    @classmethod
    def of(cls, depth: np.ndarray, is_complete: np.ndarray, steps: np.ndarray) -> FaultGaps:
        """`depth` is filled. `steps` are the moves to the next row and to the next column, in the depths' unit."""
        (cells, widest), depth = _slender_gaps(is_complete), np.where(np.isfinite(depth), depth, np.nan)
        cells = cells[np.isfinite(depth[cells])]
        width, rims, middle = np.full(len(cells), np.inf), np.tile(depth[cells], (2, 1)), depth[cells]
        for axis in AXES:
            moves, ends, sums = np.stack([_rim(depth, is_complete, cells, way, 2 * widest) for way in (axis, -axis)], 1)
            count = moves.sum(axis=0) - 1
            across = count * np.linalg.norm(axis @ steps)
            middle = np.where(across < width, (sums.sum(axis=0) + depth[cells]) / count, middle)
            rims, width = np.where(across < width, ends, rims), np.minimum(across, width)
        throw, low_side = np.ptp(rims, axis=0), rims.max(axis=0)
        upthrown = np.clip(np.nan_to_num((low_side - middle) / np.maximum(throw, 1e-9), nan=0.5), 0.1, 1)
        return cls(cells, throw / width, np.clip(low_side - depth[cells], 0, throw), upthrown)

    def among(self, cells: np.ndarray) -> FaultGaps:
        """With their places among these cells, which are in order too."""
        _, own, places = np.intersect1d(self.cells, cells, assume_unique=True, return_indices=True)
        return FaultGaps(places, self.slope[own], self.drop[own], self.upthrown[own])


NO_FAULT_GAPS = FaultGaps(np.empty(0, dtype=np.intp), *np.empty((3, 0)))


class RockInGaps:
    """What the faults change in a pool's rock, in the cases whose `drawn` values and `contacts` are given."""

    def __init__(
        self,
        gaps: FaultGaps,
        contacts: SortedContacts,
        surfaces: np.ndarray,
        entry: np.ndarray,
        drawn: dict[Key, np.ndarray],
        draws: int,
    ) -> None:
        self._cells, self._position, contacts = gaps.cells, drawn[POSITION] / 50 - 1, contacts.of_cells(gaps.cells)
        surfaces, entry, heave = surfaces[:, gaps.cells], entry[gaps.cells], 1 / np.tan(np.radians(drawn[DIP]))
        self._as_filled, self._downthrown = (
            [SurfaceInPool(contacts, one + drop, entry, entry > surfaces[0] + drop) for one in surfaces]
            for drop in (0.0, gaps.drop)
        )
        self._cut_out, self._to_half = np.minimum(HEAVES[:, None] * gaps.slope, 1), 0.5 / gaps.upthrown
        self._blend = np.array([np.interp(heave, HEAVES, one) for one in np.eye(len(HEAVES))])
        self.mean_cut_out = self._blend[:, :draws].mean(axis=1) @ self._cut_out

    def change(self, zone: int, weights: np.ndarray) -> np.ndarray:
        """As `SurfaceInPool.volumes`. A gap has the rock of its low side, and more as far as the high side reaches."""

        def rock(surfaces: list[SurfaceInPool], shares: np.ndarray | float) -> np.ndarray:
            own = weights[self._cells] * shares
            return surfaces[zone].volumes(own) - surfaces[zone + 1].volumes(own)

        def half_way(shares: np.ndarray) -> np.ndarray:
            """What the high side adds if it reaches the gap's middle."""
            return rock(self._as_filled, shares * self._to_half) - rock(self._downthrown, shares * self._to_half)

        left = sum(
            one * (rock(self._downthrown, 1 - cut) + half_way(1 - cut)) for one, cut in zip(self._blend, self._cut_out)
        )
        return left + self._position * half_way(1 - self.mean_cut_out) - rock(self._as_filled, 1.0)


def _slender_gaps(is_complete: np.ndarray) -> tuple[np.ndarray, int]:
    """Their cells, and their greatest width in cells. Round holes are poor data, and hold all their rock."""
    labels, count = scipy.ndimage.label(gaps_in(is_complete), np.ones((3, 3)))
    if not count:
        return NO_FAULT_GAPS.cells, 0
    cells = np.flatnonzero(labels)
    gap, to_rim = labels.ravel()[cells], scipy.ndimage.distance_transform_edt(~is_complete).ravel()[cells]
    # On average, a point of a strip is a quarter of its width from the rim.
    areas = np.bincount(gap)
    is_slender = (areas > SLENDER * (4 * np.bincount(gap, to_rim - 0.5) / np.maximum(areas, 1)) ** 2)[gap]
    return cells[is_slender], int(2 * to_rim[is_slender].max(initial=0))


def _rim(depth: np.ndarray, is_complete: np.ndarray, cells: np.ndarray, move: np.ndarray, most: int) -> np.ndarray:
    """From each cell to the first complete one: the moves (infinite past the `most`), its depth, and the sum of the
    depths in between."""
    moves, (ends, sums), left = np.full(len(cells), np.inf), np.zeros((2, len(cells))), np.arange(len(cells))
    start = np.column_stack(np.divmod(cells, is_complete.shape[1]))
    for count in range(1, most + 1):
        at = start[left] + count * move
        inside = ((at >= 0) & (at < is_complete.shape)).all(axis=1)
        left, at = left[inside], at[inside] @ [is_complete.shape[1], 1]
        arrives = is_complete.ravel()[at]
        moves[left[arrives]], ends[left[arrives]] = count, depth[at[arrives]]
        left = left[~arrives]
        sums[left] += depth[at[~arrives]]
    return np.array([moves, ends, sums])
