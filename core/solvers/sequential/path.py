"""A random multigrid path over a grid's cells, and each cell's nearest predecessors on it.

Nodes are numbered in the order in which they are known: the wells, then the path. Wells may lie between the cells'
centres.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.geometry import point_tree
from ...runtime.parallel import chunks
from ...runtime.progress import Progress
from ..neighbourhood import NONE

# Few enough to compare with each other directly.
DIRECT_NODES = 600
# A larger lattice is visited as PERIOD² interleaved ones, in random order. The cells of each see the same pattern of
# neighbours, and so share one kriging system.
SHUFFLED_UP_TO, PERIOD = 4096, 8
CANDIDATES_A_NEIGHBOUR = 8
NODES_A_BATCH = 32_768
STEPS_A_CHECK = 4
LATER = np.iinfo(np.int32).max


class Path:
    """`cells[node]` is the nearest (row, column), which for a well may be outside the grid.

    `metric` turns steps into search distances. The first `direct` nodes are too far apart for a template.
    """

    def __init__(self, wanted: np.ndarray, wells: WellNodes, metric: np.ndarray, random: np.random.Generator) -> None:
        rows, columns = wanted.shape
        free = wanted.copy()
        free[tuple(wells.cells[wells.is_cell].T)] = False
        # The coarse lattices start at a random cell, so that no cell is favoured on every path.
        origin, parts = random.integers((rows, columns)), [wells.cells.astype(np.int32)]
        self._levels: list[tuple[int, int, int]] = []
        for power in range(math.ceil(math.log2(max(rows, columns))), -1, -1):
            spacing, first = 1 << power, sum(map(len, parts))
            lattice = free[origin[0] % spacing :: spacing, origin[1] % spacing :: spacing]
            found = np.flatnonzero(lattice)
            row, column = np.divmod(found[random.permutation(len(found))].astype(np.int32), lattice.shape[1])
            cells = np.column_stack([row, column])
            if len(found) > SHUFFLED_UP_TO:
                turns = random.permutation(PERIOD**2).astype(np.uint8)[row % PERIOD * PERIOD + column % PERIOD]
                cells = cells[np.argsort(turns, kind="stable")]
            parts.append((cells * spacing + origin % spacing).astype(np.int32))
            lattice[:] = False
            self._levels.append((spacing, first, first + len(parts[-1])))
        self.cells, self.wells = np.concatenate(parts), len(wells.cells)
        self.node_at = np.full(wanted.shape, LATER, dtype=np.int32)
        placed = np.r_[np.flatnonzero(wells.is_cell), np.arange(self.wells, len(self.cells))]
        self.node_at[tuple(self.cells[placed].T)] = placed
        self._metric, self.direct = metric, min(self.wells + DIRECT_NODES, len(self.cells))
        self._offsets = np.vstack([wells.positions - wells.cells, (0, 0)]).T
        # A number a node, whose differences stand for the steps between cells. Those of wells match no step.
        self._codes = self.cells[:, 0] * np.int64(0x5851F42D4C957F2D) + self.cells[:, 1]
        self._codes[: self.wells] = random.integers(1 << 62, size=self.wells)
        self._early = point_tree(np.transpose(self.positions(np.arange(self.direct))) @ metric)
        self._well_tree: Any = point_tree(wells.positions @ metric) if self.wells else None

    def positions(self, nodes: np.ndarray) -> list[np.ndarray]:
        """The fractional rows and columns."""
        well = np.minimum(nodes, self.wells)
        return [axis[nodes] + offset[well] for axis, offset in zip(self.cells.T, self._offsets)]

    def batches(self) -> Iterator[tuple[int, slice]]:
        """The path as (lattice spacing, nodes). A spacing of 0 marks the first nodes."""
        if self.direct > self.wells:
            yield 0, slice(self.wells, self.direct)
        for spacing, first, last in self._levels:
            start = max(first, self.direct)
            size = min(NODES_A_BATCH, max((last - first) // 8, 512))
            yield from ((spacing, slice(start + part.start, start + part.stop)) for part in chunks(last - start, size))

    def neighbours(self, spacing: int, nodes: slice, count: int, progress: Progress) -> np.ndarray:
        """`[neighbour, node]`: the nearest earlier nodes, nearest first, padded with NONE."""
        own = np.arange(nodes.start, nodes.stop)
        if not spacing:
            among = np.where(own[:, None] < own, own[:, None], NONE)
            return self._nearest(own, [among, self._query(self._well_tree, own, count)], count)
        found, reach = self._from_template(spacing, nodes, count, progress)
        # The template finds too little at an edge or in a narrow mask, and misses the wells off its lattice.
        short = found[-1] == NONE
        if short.any():
            early = self._query(self._early, own[short], count)
            found[:, short] = self._nearest(own[short], [found[:, short], early], count)
        if self._well_tree is not None:
            # Half the neighbours at most, or a cluster of wells would hide the cells around.
            self._add_wells(found, own, np.where(short, 0.0, reach), (count + 1) // 2)
        return found

    def patterns(self, nodes: slice, neighbours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One node for each distinct pattern of neighbours, by a 64-bit hash, and each node's pattern."""
        hashes, own = np.zeros(neighbours.shape[1], dtype=np.int64), self._codes[nodes]
        for row, factor in zip(neighbours, 2 * np.random.default_rng(0).integers(1 << 62, size=len(neighbours)) + 1):
            hashes += np.where(row == NONE, 0, self._codes.take(row) - own) * factor
        _, first, pattern = np.unique(hashes, return_index=True, return_inverse=True)
        return first, pattern

    def _add_wells(self, found: np.ndarray, own: np.ndarray, reach: np.ndarray, most: int) -> None:
        points, limit = self.cells[own] @ self._metric, float(reach.max())
        near = np.flatnonzero(self._well_tree.query(points, distance_upper_bound=limit)[0] < reach)
        if len(near):
            ranks = list(range(1, min(most, self.wells) + 1))
            wells = self._well_tree.query(points[near], ranks, distance_upper_bound=limit)[1].T
            wells = np.where(wells < self.wells, wells, NONE)[(wells < self.wells).any(axis=1)]
            found[:, near] = self._nearest(own[near], [found[:, near], wells], len(found))

    def _from_template(
        self, spacing: int, nodes: slice, count: int, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """Walk outwards over the lattice. Also gives the distance to each node's last neighbour."""
        steps, lengths = self._template(count)
        (rows, columns), (row, column) = self.node_at.shape, self.cells[nodes].T.astype(np.intp)
        margin = spacing * np.abs(steps).max(axis=0)
        near_edge = (
            (row < margin[0]) | (row >= rows - margin[0]) | (column < margin[1]) | (column >= columns - margin[1])
        )
        size = nodes.stop - nodes.start
        found, reach = np.full((count + STEPS_A_CHECK) * size, NONE, dtype=np.int32), np.zeros(size)
        for active, checked in ((np.flatnonzero(~near_edge), False), (np.flatnonzero(near_edge), True)):
            place = row[active] * columns + column[active]
            slot = active.copy()
            own = (active + nodes.start).astype(np.int32)
            for turn, (down, across) in enumerate((spacing * steps).tolist(), 1):
                if not len(active):
                    break
                other = self.node_at.ravel().take(place + (down * columns + across), mode="clip")
                earlier = other < own
                if checked:
                    earlier &= (np.abs(2 * (row[active] + down) - rows + 1) < rows) & (
                        np.abs(2 * (column[active] + across) - columns + 1) < columns
                    )
                # A slot is overwritten until it gets an earlier node; the extra last rows take the overflow.
                found[slot] = other
                slot += earlier * size
                if turn >= count and not turn % STEPS_A_CHECK:
                    progress.check()
                    reach[active] = spacing * lengths[turn - 1]
                    going = slot < count * size
                    active, place, slot, own = active[going], place[going], slot[going], own[going]
            found[slot] = NONE
        return found.reshape(-1, size)[:count], reach

    def _template(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        total = CANDIDATES_A_NEIGHBOUR * max(count, 4)
        longest, shortest = np.linalg.svd(self._metric, compute_uv=False)
        span = min(math.ceil(math.sqrt(total * longest / shortest / math.pi)) + 1, total)
        steps = np.indices((2 * span + 1,) * 2).reshape(2, -1).T - span
        lengths = np.hypot(*(steps @ self._metric).T)
        order = np.argsort((lengths / shortest).round(9), kind="stable")[1 : total + 1]
        return steps[order], lengths[order]

    def _query(self, tree: Any, own: np.ndarray, count: int) -> np.ndarray:
        if tree is None:
            return np.empty((0, len(own)), dtype=np.intp)
        return tree.query(self.cells[own] @ self._metric, list(range(1, min(count, tree.n) + 1)))[1].T

    def _nearest(self, own: np.ndarray, lists: list[np.ndarray], count: int) -> np.ndarray:
        padding = np.full((max(count - sum(map(len, lists)), 0), len(own)), NONE)
        candidates = np.sort(np.vstack([*lists, padding]).T, axis=1)
        candidates[:, 1:][candidates[:, 1:] == candidates[:, :-1]] = NONE
        (a, b), (c, d) = self._metric
        down, across = (there - here[own, None] for there, here in zip(self.positions(candidates), self.cells.T))
        distance = np.where(candidates == NONE, np.inf, (a * down + c * across) ** 2 + (b * down + d * across) ** 2)
        return np.take_along_axis(candidates, np.argsort(distance, axis=1, kind="stable")[:, :count], axis=1).T.astype(
            np.int32
        )


@dataclass(frozen=True, eq=False)
class WellNodes:
    """The wells as nodes of a path. `noise` is their measurement variance, as a share of the sill.

    An exact well on a cell's centre `is_cell`; any other is a node of its own.
    """

    positions: np.ndarray
    noise: np.ndarray
    cells: np.ndarray
    is_cell: np.ndarray

    @classmethod
    def at(cls, positions: np.ndarray, noise: np.ndarray, shape: tuple[int, ...]) -> WellNodes:
        cells = np.round(positions).astype(np.intp)
        return cls(
            positions, noise, cells, ((cells == positions) & (cells >= 0) & (cells < shape)).all(axis=1) & (noise == 0)
        )
