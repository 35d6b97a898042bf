"""The blocks that faults close off, with the map's edge.

A throw that is conserved at every node and constant between them lifts each closed block by an amount of its own, and
is zero on every fault that closes none.
"""

from __future__ import annotations

import numpy as np

from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from .faults import Faults
from .geometry.graph import Graph, linked
from .geometry.segments import SegmentIndex
from .geometry.steps import Steps

SAME_LEVEL = 1e-5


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

    def levels(self, xy: np.ndarray, progress: Progress) -> np.ndarray:
        """A number that is the same, but for rounding, all over a block."""
        return self._steps.at(self._faults._local(xy), np.ones((1, 1)), progress)[:, 0]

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
