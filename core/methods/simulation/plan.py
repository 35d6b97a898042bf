"""All that a simulation's realisations follow from, and batches of those that share a path and a model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...inference.draws import DRAWS_A_BLOCK, Draw, Draws
from ...models.transforms import Limits
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ...solvers.sequential.path import WellNodes
from ...solvers.sequential.streams import Streams
from ...solvers.sequential.weights import PathWeights, regularised
from .cells import cell_values
from .faulted import FaultSteps
from .trend import SEISMIC, SEISMIC_SCORES, TrendMaps


@dataclass(frozen=True, eq=False)
class Realisation:
    """`index` counts from 0. `scores` is the standard Gaussian field behind the `values`, with no trend or throw."""

    index: int
    values: np.ndarray
    scores: np.ndarray


@dataclass(frozen=True, eq=False)
class Batch:
    """`bounded` counts the values beyond a limit, and `nugget` is the share to which the model's was raised."""

    realisations: list[Realisation]
    bounded: int
    nugget: float


@dataclass(frozen=True, eq=False)
class Plan:
    """Well i belongs to node `node[i]`, which has its wells' mean, and has a value between its two `ends`.

    `guided` is true of a cosimulation. `blocks` has the independent block of each cell, or −1 if it is not wanted.
    """

    streams: Streams
    paths: int
    posterior: Draws
    trend: TrendMaps
    offset: np.ndarray | None
    limits: Limits
    guided: bool
    steps: np.ndarray
    blocks: np.ndarray
    neighbours: int
    positions: np.ndarray
    node: np.ndarray
    ends: np.ndarray
    faults: FaultSteps | None

    @cached_property
    def wanted(self) -> np.ndarray:
        return self.blocks >= 0

    @cached_property
    def block_of_nodes(self) -> np.ndarray:
        return self.posterior.wells.seen.block[np.unique(self.node, return_index=True)[1]]

    def draws(self, indices: range) -> list[Draw]:
        numbers = {index // DRAWS_A_BLOCK for index in indices}
        blocks = {number: self.posterior.block(*self.streams.parameters(number)) for number in numbers}
        return [
            self.posterior.one(
                blocks[index // DRAWS_A_BLOCK], index, self.streams.throws(index) if self.faults else None
            )
            for index in indices
        ]

    def at_nodes(self, at_wells: np.ndarray) -> np.ndarray:
        return np.bincount(self.node, at_wells[: len(self.node)]) / np.bincount(self.node)

    def nodes(self, model: int, which: np.ndarray | slice = slice(None)) -> WellNodes:
        noise = self.at_nodes(self.posterior.noise[model]) / np.bincount(self.node)
        return WellNodes.at(self.positions[which], noise[which], self.blocks.shape)

    def well_cells(self, model: int) -> tuple[tuple[np.ndarray, ...], np.ndarray, np.ndarray]:
        """The rows and the columns of the cells that are exact wells, and the least and the greatest value of each."""
        nodes = self.nodes(model)
        shown = nodes.is_cell & (cell_values(self.wanted, nodes.cells) == 1)
        return tuple(nodes.cells[shown].T), self.at_nodes(self.ends[0])[shown], self.at_nodes(self.ends[1])[shown]

    def guide(self, draw: Draw) -> tuple[np.ndarray | None, float]:
        """The seismic's standard scores, and their correlation with the realisation's."""
        term = SEISMIC_SCORES if draw.coefficients[SEISMIC_SCORES] else SEISMIC
        slope = float(draw.coefficients[term])
        return (self.trend.cells[term], slope / math.hypot(slope, draw.spread)) if self.guided else (None, 0.0)


class PathSimulator:
    """For the realisations of one path. An executor's worker solves the weights itself: they are too large to send."""

    def __init__(self, plan: Plan, path: int) -> None:
        self._plan, self._path, self._progress = plan, path, DEFAULT_PROGRESS
        self._model = path % len(plan.posterior.models)
        self._blocks: list[tuple[int, np.ndarray, PathWeights]] = []

    def solve(self, threads: int | None, progress: Progress) -> None:
        plan, self._progress, solved = self._plan, progress, []
        model, random = regularised(plan.posterior.models[self._model], plan.steps), plan.streams.path(self._path)
        every = np.flatnonzero(np.bincount(plan.blocks[plan.wanted]))
        for done, block in enumerate(every.tolist()):
            own, part = plan.block_of_nodes == block, progress.part(done / len(every), (done + 1) / len(every))
            cells, nodes = plan.blocks == block, plan.nodes(self._model, own)
            solved.append(
                (block, own, PathWeights(model, plan.steps, cells, nodes, plan.neighbours, random, threads, part))
            )
        self._blocks = solved

    def __call__(self, indices: range) -> Batch:
        if not self._blocks:
            self.solve(1, DEFAULT_PROGRESS)
        plan, draws, drawn, bounded = self._plan, self._plan.draws(indices), [], 0
        well_cells, least, most = plan.well_cells(self._model)
        throws = [draw.throws for draw in draws]
        steps = plan.faults.on_cells(plan.wanted, throws, self._progress) if plan.faults else None
        for place, (index, draw, field) in enumerate(zip(indices, draws, self._fields(indices, draws))):
            self._progress.check()
            trend = plan.trend.on_cells(draw.coefficients)
            values = draw.warp.to_values(draw.spread * field + (trend if steps is None else trend + steps[place]))
            if plan.offset is not None:
                values += plan.offset
            bounded += plan.limits.apply(values)
            values[well_cells] = np.clip(values[well_cells], least, most)
            guide, correlation = plan.guide(draw)
            scores = field if guide is None else correlation * guide + math.sqrt(1 - correlation**2) * field
            drawn.append(Realisation(index, values, scores))
        return Batch(drawn, bounded, max(weights.nugget for *_, weights in self._blocks))

    def _fields(self, indices: range, draws: list[Draw]) -> np.ndarray:
        """The blocks take the same stream of random numbers, but each only those of its own cells."""
        plan, at_wells = self._plan, np.column_stack([self._plan.at_nodes(draw.at_wells) for draw in draws])
        each = (
            (block, weights.draw(at_wells[own], [plan.streams.field(index) for index in indices], self._progress))
            for block, own, weights in self._blocks
        )
        fields = next(each)[1]
        for block, drawn in each:
            np.copyto(fields, drawn, where=plan.blocks == block)
        fields[:, ~plan.wanted] = np.nan
        return fields
