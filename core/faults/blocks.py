"""The blocks that faults close off, with the map's edge.

A throw that is conserved at every node and constant between them lifts each closed block by an amount of its own, and
is zero on every fault that closes none.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..runtime.lazy import scipy
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from .faults import Faults
from .graph import Graph, linked
from .segments import SegmentIndex
from .steps import Steps
from .throws import COARSEST, Throws

SAME_LEVEL = 1e-5
# In diagonals of the map: no range reaches from one block to the next, once they are moved this far apart.
APART = 1000.0


class Blocks:
    """`bounding` says which segments of the faults' graph part two blocks."""

    def __init__(self, faults: Faults) -> None:
        self._faults, graph = faults, faults.graph
        outward = faults.boundary.outward(graph.points) * (graph.degree == 1)
        edge, frame = graph.points[outward != 0], 2 * faults.size * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
        start = np.r_[graph.start, edge, frame]
        end = np.r_[graph.end, edge + 5 * faults.size * outward[outward != 0], np.roll(frame, -1)]
        closed = Graph.noded(start, end, np.zeros(len(start), dtype=np.intp), 1e-8 * faults.size)
        flow = _circulation(closed)
        self._steps = Steps.uniform(closed.start, closed.end, flow)
        own = SegmentIndex(closed.start, closed.end).nearest((graph.start + graph.end) / 2)[0]
        self.bounding = np.abs(flow[own]) > SAME_LEVEL

    @cached_property
    def _every(self) -> np.ndarray:
        graph = self._faults.graph
        middles, aside = (graph.start + graph.end) / 2, 1e-4j * (graph.end - graph.start)
        return self.distinct(self._faults.frame.placed(np.r_[middles + aside, middles - aside]), DEFAULT_PROGRESS)

    def __len__(self) -> int:
        return len(self._every)

    def of(self, xy: np.ndarray, progress: Progress) -> np.ndarray:
        """Each point's block, counted from 0."""
        return np.searchsorted((self._every[1:] + self._every[:-1]) / 2, self.levels(xy, progress))

    def shift(self, block: np.ndarray) -> np.ndarray:
        """Added to points, it parts their blocks so far that any stationary covariance makes them independent."""
        return np.multiply.outer(block, [APART * self._faults.size, 0.0])

    def inner_throws(self, progress: Progress, among: np.ndarray | bool = True) -> Throws | None:
        """Of the segments that part no blocks, `among` those of the graph. Such a throw need not die at a bound."""
        graph = self._faults.graph
        inner, on_bounds = graph.only(among & ~self.bounding), graph.ends[self.bounding]
        if not len(inner.ends):
            return None
        free = np.isin(np.arange(len(graph.points)), on_bounds)
        return Throws(self._faults, inner, self._faults.size / COARSEST, progress, free)

    def levels(self, xy: np.ndarray, progress: Progress) -> np.ndarray:
        """A number that is the same, but for rounding, all over a block."""
        return self._steps.at(self._faults.frame.local(xy), np.ones((1, 1)), progress)[:, 0]

    def distinct(self, xy: np.ndarray, progress: Progress) -> np.ndarray:
        """The levels of the blocks that hold these points, rising."""
        levels = np.sort(self.levels(xy, progress))
        return levels[np.r_[True, np.diff(levels) > SAME_LEVEL]]

    def among(self, distinct: np.ndarray, xy: np.ndarray, progress: Progress) -> np.ndarray:
        """Each point's block, as an index of `distinct`; −1 in another."""
        levels = self.levels(xy, progress)
        index = np.searchsorted((distinct[1:] + distinct[:-1]) / 2, levels)
        return np.where(np.abs(distinct[index] - levels) <= SAME_LEVEL, index, -1)


def _circulation(graph: Graph) -> np.ndarray:
    """A random flow, less the part that does not go round a loop."""
    count, every = len(graph.ends), np.arange(len(graph.ends))
    incidence = scipy.sparse.csr_matrix(
        (np.tile([1.0, -1.0], count), (graph.ends.ravel(), every.repeat(2))), (len(graph.points), count)
    )
    grounded = np.unique(linked(graph.ends, len(graph.points)), return_index=True)[1]
    incidence = incidence[np.setdiff1d(np.arange(len(graph.points)), grounded)]
    flow = np.random.default_rng(0).normal(size=count)
    flow -= incidence.T @ scipy.sparse.linalg.spsolve((incidence @ incidence.T).tocsc(), incidence @ flow)
    return flow / np.abs(flow).max()
