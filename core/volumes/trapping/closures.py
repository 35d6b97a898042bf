"""Every closure of one depth map, and how they nest."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import numpy as np

from .basins import Basins
from .terrain import Gaps

# A closure is trivial if it is lower than this share of the map's relief, or than this height if that is less.
TRIVIAL_SHARE, TRIVIAL_HEIGHT = 0.02, 5.0


class Outlet(Enum):
    """What ends a closure: a saddle, the edge of the data, a gap in them, or nothing, if faults seal it all round."""

    SADDLE = "saddle"
    EDGE = "edge"
    GAP = "gap"
    SEALED = "sealed"


@dataclass(frozen=True, eq=False)
class Closure:
    """A trap when it is filled to its spill. `volume` is the rock between the surface and the spill depth.

    `rank` counts from 1 for the largest volume, and `parent` is the rank of the closure that this one lies in. Its
    `crest` is the depth at `crest_xy`. It spills at the depth `spill` at `spill_xy`, through its `outlet`, and then
    covers `area`. `cells` index the flattened map. Gaps in the map take up `gap_area` of it, from `gap_depth` down.
    """

    rank: int
    parent: int | None
    crest: float
    crest_xy: tuple[float, float]
    spill: float
    spill_xy: tuple[float, float]
    outlet: Outlet
    area: float
    volume: float
    gap_area: float
    gap_depth: float
    cells: np.ndarray

    @property
    def height(self) -> float:
        return self.spill - self.crest


def trivial_height(depth: np.ndarray) -> float:
    return min(TRIVIAL_SHARE * float(np.ptp(depth[np.isfinite(depth)])), TRIVIAL_HEIGHT)


class ClosureTree:
    """As a contact deepens, pools join in pairs. The first nodes are the basins, and each later one is a join.

    A node is a pool from the depth `born` down to `joins`, where it becomes part of its parent. Its shallowest crest is
    that of the basin `summit`. At `leaves` its oil leaves the map, so it is a closure if that is deeper than `born`.
    """

    def __init__(self, basins: Basins) -> None:
        self.basins, self._saddle_cells = basins, basins.saddle_cells()
        count, order = basins.count, np.argsort(basins.saddles.depth, kind="stable")
        group, summit, crests = list(range(count + len(order))), list(range(count)), basins.crests.tolist()
        parent, sibling, across = group.copy(), group.copy(), group.copy()
        exits, exit_basin = basins.exits.tolist(), list(range(count))
        for node, ends in enumerate(zip(*(part[order].tolist() for part in basins.saddles[:2])), count):
            one, other = _find(group, ends[0]), _find(group, ends[1])
            group[one] = group[other] = parent[one] = parent[other] = node
            sibling[one], sibling[other], across[one], across[other] = other, one, ends[1], ends[0]
            summit.append(summit[one] if crests[summit[one]] <= crests[summit[other]] else summit[other])
            exit_basin.append(
                exit_basin[one] if exits[exit_basin[one]] <= exits[exit_basin[other]] else exit_basin[other]
            )
        self.parent, self.sibling, self.summit = np.array(parent), np.array(sibling), np.array(summit)
        self._across, self._exit_basin, self._saddle_cells = across, np.array(exit_basin), self._saddle_cells[order]
        self.born, self.crest = np.append(basins.crests, basins.saddles.depth[order]), basins.crests[self.summit]
        self.joins = np.where(self.parent == np.arange(len(parent)), np.inf, self.born[self.parent])
        self.leaves = np.maximum(basins.spills[self.summit], self.born)

    def culmination(self, basin: int, least_height: float) -> int:
        """The basin of the crest to which oil rises from this one, past any that are lower than `least_height`."""
        node = basin
        while np.isfinite(self.joins[node]) and self.joins[node] - self.crest[node] < least_height:
            is_highest = self.summit[self.parent[node]] == self.summit[node]
            node = self.parent[node] if is_highest else self._across[node]
        return int(self.summit[node])

    def rival_depth(self, basin: int, least_height: float) -> float:
        """The contact at which the pool of this crest first joins another that is not trivial."""
        node = basin
        while np.isfinite(self.joins[node]) and self.joins[node] - self.crest[self.sibling[node]] < least_height:
            node = self.parent[node]
        return float(self.joins[node])

    def outlet(self, node: int, least_height: float) -> tuple[int, Outlet]:
        """Where oil leaves the map from this node, and what is there. A ripple on the edge is no saddle."""
        basins, terrain = self.basins, self.basins.terrain
        while basins.exits[self._exit_basin[node]] > self.joins[node]:
            node = self.parent[node]
        exit_cell = int(basins.exit_cells[self._exit_basin[node]])
        if basins.sealed[self.summit[node]]:
            return exit_cell, Outlet.SEALED
        rise = self.born[node] - basins.depth[exit_cell]
        cell = int(self._saddle_cells[node - basins.count]) if rise > 0 else exit_cell
        if rise > least_height or not terrain.is_by_the_edge(cell):
            return cell, self._inner_outlet(cell)
        return cell, Outlet.GAP if terrain.gaps is Gaps.LEAKING and terrain.near_gap[exit_cell] else Outlet.EDGE

    def closures(self, least_height: float, least_area: float, most: int) -> tuple[list[Closure], int]:
        """The `most` largest, and how many there are. A nested one counts only beside another that is not trivial."""
        basins, terrain, spill = self.basins, self.basins.terrain, np.minimum(self.joins, self.leaves)
        cells = np.flatnonzero(basins.depth < basins.spills[basins.of_cell])
        nodes, depth = self._first_nodes(cells), basins.depth[cells] - basins.crests.min()
        sums = (np.bincount(nodes, one, len(spill)) for one in (terrain.areas[cells], terrain.areas[cells] * depth))
        area, moment = map(self._with_children, sums)
        volume = (spill - basins.crests.min()) * area - moment
        counts = (spill - self.crest >= least_height) & (area >= least_area) & (area > 0)
        is_inner = self.joins < self.leaves
        # Where three pools join at one depth, a node in between lasts for no depth at all.
        is_a_pair = np.bincount(self.parent, counts & is_inner, len(spill)) == 2
        is_closed = self.born < basins.spills[self.summit]
        listed = counts & is_closed & (~is_inner | (counts[self.sibling] & ~(is_a_pair & (self.born == spill))))
        found = np.flatnonzero(listed)
        largest = found[np.lexsort((-found, -volume[found]))][:most].tolist()
        ranks, sizes = dict(zip(largest, range(1, most + 1))), self._with_children(np.bincount(nodes, None, len(spill)))
        starts = self._starts(sizes)
        # A node's own cells come after those of its children, so every closure is one slice.
        cells = cells[np.argsort((starts + sizes)[nodes], kind="stable")]
        closures = []
        for node, rank in ranks.items():
            own, outer = cells[starts[node] : starts[node] + sizes[node]], node
            while is_inner[outer] and (outer == node or outer not in ranks):
                outer = int(self.parent[outer])
            if is_inner[node]:
                cell = int(self._saddle_cells[self.parent[node] - basins.count])
            cell, outlet = (cell, self._inner_outlet(cell)) if is_inner[node] else self.outlet(node, least_height)
            closures.append(
                Closure(
                    rank,
                    ranks[outer] if is_inner[node] else None,
                    float(self.crest[node]),
                    terrain.position(basins.crest_cells[self.summit[node]]),
                    float(spill[node]),
                    terrain.position(cell),
                    outlet,
                    float(area[node]),
                    float(volume[node]),
                    float(terrain.cell_areas[own[terrain.gap[own]]].sum()),
                    float(np.fmin.reduce(basins.depth[own[terrain.near_gap[own]]], initial=np.nan)),
                    own,
                )
            )
        return closures, len(found)

    def _inner_outlet(self, cell: int) -> Outlet:
        return Outlet.GAP if self.basins.terrain.near_gap[cell] else Outlet.SADDLE

    def _first_nodes(self, cells: np.ndarray) -> np.ndarray:
        """The node that is the pool when the contact reaches each cell, by ever shorter jumps up the tree."""
        jumps, depth, nodes = [self.parent], self.basins.depth[cells], self.basins.of_cell[cells]
        while not np.array_equal(jumps[-1][jumps[-1]], jumps[-1]):
            jumps.append(jumps[-1][jumps[-1]])
        for jump in reversed(jumps):
            nodes = np.where(self.born[jump[nodes]] <= depth, jump[nodes], nodes)
        return nodes

    def _with_children(self, own: np.ndarray) -> np.ndarray:
        sums = own.tolist()
        for node, parent in enumerate(self.parent.tolist()):
            if parent != node:
                sums[parent] += sums[node]
        return np.array(sums)

    def _starts(self, sizes: np.ndarray) -> np.ndarray:
        """Where each node's cells start, if those of its children come first."""
        starts, free, end, size = [0] * len(sizes), [0] * len(sizes), 0, sizes.tolist()
        for node, parent in reversed(list(enumerate(self.parent.tolist()))):
            if parent == node:
                starts[node], end = end, end + size[node]
            else:
                starts[node], free[parent] = free[parent], free[parent] + size[node]
            free[node] = starts[node]
        return np.array(starts)


def _find(group: list[int], node: int) -> int:
    while group[node] != node:
        group[node] = group[group[node]]
        node = group[node]
    return node
