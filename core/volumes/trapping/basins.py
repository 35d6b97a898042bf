"""The depth at which oil passes from each part of a surface to any other.

Oil rises from every cell to a crest, and the cells that share one are its basin. Between basins it takes the shallowest
saddles, which form a minimum spanning tree. There are far fewer basins than cells, so that tree is quick to make.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...runtime.lazy import scipy
from .terrain import Terrain

# SciPy reads a weight of 0 as no link.
ZERO = 1e-300


class Saddles(NamedTuple):
    """Each joins two basins at a depth."""

    first: np.ndarray
    second: np.ndarray
    depth: np.ndarray


@dataclass(frozen=True, eq=False)
class Flood:
    """Oil that fills down from one crest. `entry[basin]` is the contact at which it enters each basin.

    At `spill` it reaches the map's edge. At `saddle` it first passes to ground that rises to the edge, which is the
    same depth unless the spill point is on the edge itself. `is_sealed` if faults close it all round.
    """

    crest: float
    entry: np.ndarray
    spill: float
    saddle: float
    is_sealed: bool


class Basins:
    """`of_cell` is each cell's basin, and `count` outside the map. `exits` are their shallowest depths on its edge."""

    def __init__(self, depth: np.ndarray, terrain: Terrain) -> None:
        self.depth, self.terrain = depth, terrain
        uphill = _uphill(depth, terrain)
        self.crest_cells = np.flatnonzero((uphill == np.arange(len(depth))) & terrain.mapped)
        self.crests, self.count = depth[self.crest_cells], len(self.crest_cells)
        numbers = np.full(len(depth), self.count)
        numbers[self.crest_cells] = np.arange(self.count)
        self.of_cell = numbers.take(roots(uphill))
        self.saddles = _spanning_tree(self._borders()[0], self.count)
        self.exit_cells, self.sealed = np.full(self.count, -1), np.zeros(self.count, dtype=bool)
        edge = terrain.edge[np.argsort(depth[terrain.edge], kind="stable")]
        on_edge, first = np.unique(self.of_cell[edge], return_index=True)
        self.exit_cells[on_edge] = edge[first]
        if terrain.has_faults:
            self._give_sealed_blocks_an_exit()
        self.exits = np.where(self.exit_cells < 0, np.inf, depth[self.exit_cells])

    def flood(self, basin: int, least_height: float) -> Flood:
        """A saddle counts if the ground beyond it rises by more than `least_height`."""
        entry = _deepest_on_path(self.saddles, self.count, basin)
        at_edge, is_sealed = np.maximum(entry, self.exits), bool(self.sealed[basin])
        saddle = np.inf if is_sealed else entry[self.exits + least_height < entry].min(initial=np.inf)
        return Flood(float(self.crests[basin]), np.append(entry, np.inf), float(at_edge.min()), saddle, is_sealed)

    @cached_property
    def spills(self) -> np.ndarray:
        """The contact at which each basin's oil leaves the map. The last item is for the cells outside it."""
        on_edge = np.flatnonzero(np.isfinite(self.exits))
        ways_out = on_edge, np.full(len(on_edge), self.count), self.exits[on_edge]
        every = Saddles(*map(np.concatenate, zip(self.saddles, ways_out)))
        return _deepest_on_path(_spanning_tree(every, self.count + 1), self.count + 1, self.count)

    @cached_property
    def closures(self) -> tuple[np.ndarray, np.ndarray]:
        """The number of the outermost closure that each basin is in, and that closure's height."""
        inner = self.saddles.depth < self.spills[self.saddles.first]
        labels = _groups(Saddles(*(part[inner] for part in self.saddles)), self.count + 1)
        heights = np.zeros(labels.max() + 1)
        np.maximum.at(heights, labels[:-1], self.spills[:-1] - self.crests)
        return labels, heights[labels]

    def flood_under(self, cells: np.ndarray, least_height: float, *, is_closed: bool = True) -> Flood:
        """From the shallowest of these cells; but from `crest_in` them, if that one's closure misses most of them."""
        depth, basin = self.depth[cells], self.of_cell[cells]
        flood = self.flood(int(basin[depth.argmin()]), least_height)
        if not is_closed or np.mean(np.maximum(flood.entry[basin], depth) < flood.spill) > 0.5:
            return flood
        return self.flood(self.crest_in(cells, least_height), least_height)

    def crest_in(self, cells: np.ndarray, least_height: float) -> int:
        """The basin of the shallowest of these cells, within the closure that holds the most rock under them."""
        basin, depth, (labels, heights) = self.of_cell[cells], self.depth[cells], self.closures
        column = np.maximum(np.where(heights >= least_height, self.spills, -np.inf)[basin] - depth, 0)
        volumes = np.bincount(labels[basin], column * self.terrain.areas[cells])
        if volumes.any():
            depth = np.where(labels[basin] == volumes.argmax(), depth, np.inf)
        return int(basin[depth.argmin()])

    def saddle_cells(self) -> np.ndarray:
        """The cell at each of the `saddles`."""
        borders, (one, other) = self._borders()
        keys, order = _keys(borders, self.count), np.argsort(borders.depth, kind="stable")
        distinct, first = np.unique(keys[order], return_index=True)
        link = order[first[np.searchsorted(distinct, _keys(self.saddles, self.count))]]
        return np.where(self.depth[one[link]] >= self.depth[other[link]], one[link], other[link])

    def _borders(self) -> tuple[Saddles, tuple[np.ndarray, np.ndarray]]:
        """The links between basins that may be saddles, and their two cells."""
        basin, links = self.of_cell, _without_detours(self.depth, self.terrain)
        starts = [np.flatnonzero((basin[:-step] != basin[step:]) & is_open) for step, is_open in links]
        one = np.concatenate(starts)
        other = np.concatenate([start + step for start, (step, _) in zip(starts, links)])
        return Saddles(basin[one], basin[other], np.maximum(self.depth[one], self.depth[other])), (one, other)

    def _give_sealed_blocks_an_exit(self) -> None:
        """A block that faults close all round is full at its deepest cell."""
        block = _groups(self.saddles, self.count)
        self.sealed = ~np.isin(block, block[self.exit_cells >= 0])
        cells = np.flatnonzero(np.append(self.sealed, False)[self.of_cell])
        cells = cells[np.argsort(-self.depth[cells], kind="stable")]
        deepest = cells[np.unique(block[self.of_cell[cells]], return_index=True)[1]]
        self.exit_cells[self.of_cell[deepest]] = deepest


def roots(parents: np.ndarray) -> np.ndarray:
    """Each step doubles the distance that every pointer has gone."""
    while True:
        further = parents.take(parents)
        if np.array_equal(further, parents):
            return parents
        parents = further


def _uphill(depth: np.ndarray, terrain: Terrain) -> np.ndarray:
    """Each cell's shallowest neighbour, or itself. On a flat, oil moves to the earlier cell, so it never circles."""
    shallowest, choice, moves = depth.copy(), np.zeros(len(depth), dtype=np.int8), [0]
    for backwards in (True, False):
        for step, is_open in terrain.links:
            here, there = (np.s_[step:], np.s_[:-step]) if backwards else (np.s_[:-step], np.s_[step:])
            neighbour = np.where(is_open, depth[there], np.nan)
            rises = neighbour <= shallowest[here] if backwards else neighbour < shallowest[here]
            np.fmin(shallowest[here], neighbour, out=shallowest[here])
            np.maximum(choice[here], rises * np.int8(len(moves)), out=choice[here])
            moves.append(-step if backwards else step)
    return np.arange(len(depth)) + np.take(moves, choice)


def _without_detours(depth: np.ndarray, terrain: Terrain) -> list[tuple[int, np.ndarray]]:
    """Of the four links round a square of cells, oil never needs the one between the deeper ends of the diagonals."""
    (_, east), (row, south), count = *terrain.links, len(terrain.open_squares)
    north_west, north_east, south_west, south_east = (depth[at : at + count] for at in (0, 1, row, row + 1))
    falls_west, falls_east = south_west > north_east, south_east > north_west
    rises_west, rises_east = (south_west < north_east) & terrain.open_squares, south_east < north_west
    falls_west &= terrain.open_squares
    east, south = east.copy(), south.copy()
    east[:count] &= ~(rises_west & rises_east)
    east[row : row + count] &= ~(falls_west & falls_east)
    south[:count] &= ~(falls_west & rises_east)
    south[1 : count + 1] &= ~(rises_west & falls_east)
    return [(1, east), (row, south)]


def _keys(saddles: Saddles, count: int) -> np.ndarray:
    lower = np.minimum(saddles.first, saddles.second).astype(np.int64)
    return lower * count + np.maximum(saddles.first, saddles.second)


def _graph(saddles: Saddles, count: int) -> Any:
    ends = saddles.first.astype(np.int32), saddles.second.astype(np.int32)
    return scipy.sparse.csr_matrix((np.ones(len(saddles.depth)), ends), (count, count))


def _groups(saddles: Saddles, count: int) -> np.ndarray:
    return scipy.sparse.csgraph.connected_components(_graph(saddles, count), directed=False)[1]


def _spanning_tree(borders: Saddles, count: int) -> Saddles:
    if not len(borders.depth):
        return borders
    keys = _keys(borders, count)
    order = np.argsort(keys)
    keys = keys[order]
    starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    (first, second), depth = np.divmod(keys[starts], count), np.minimum.reduceat(borders.depth[order], starts)
    rows = np.append(0, np.bincount(first, minlength=count).cumsum()).astype(np.int32)
    graph = scipy.sparse.csr_matrix((np.where(depth == 0, ZERO, depth), second.astype(np.int32), rows), (count, count))
    tree = scipy.sparse.csgraph.minimum_spanning_tree(graph, overwrite=True).tocoo()
    return Saddles(tree.row.astype(np.intp), tree.col.astype(np.intp), np.where(tree.data == ZERO, 0.0, tree.data))


def _deepest_on_path(tree: Saddles, count: int, start: int) -> np.ndarray:
    """From `start` to each basin: −∞ for itself, and ∞ where no path leads."""
    _, parents = scipy.sparse.csgraph.breadth_first_order(_graph(tree, count), start, directed=False)
    deepest = np.full(count, np.inf)
    for child, parent in ((tree.first, tree.second), (tree.second, tree.first)):
        outwards = parents[child] == parent
        deepest[child[outwards]] = tree.depth[outwards]
    deepest[start] = -np.inf
    parents = np.where(parents < 0, np.arange(count), parents)
    while True:
        deepest, further = np.maximum(deepest, deepest[parents]), parents[parents]
        if np.array_equal(further, parents):
            return deepest
        parents = further
