"""Batches of realisations that share a path and a model."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...inference.draws import DRAWS_A_BLOCK, Draw, Posterior
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ...solvers.sequential.path import WellNodes
from ...solvers.sequential.streams import Streams
from ...solvers.sequential.weights import PathWeights, regularised
from .cells import cell_values
from .faulted import FaultSteps
from .trend import SEISMIC, SEISMIC_SCORES, Terms


@dataclass(frozen=True, eq=False)
class Realisation:
    """`index` counts from 0. `scores` is the standard Gaussian field behind the `values`, with no trend or throw."""

    index: int
    values: np.ndarray
    scores: np.ndarray


@dataclass(frozen=True, eq=False)
class Batch:
    """`bounded` counts the values that a bound changed, and `nugget` is the share to which the model's was raised."""

    realisations: list[Realisation]
    bounded: int
    nugget: float


@dataclass(frozen=True, eq=False)
class Plan:
    """All that the realisations follow from. Well i belongs to node `node[i]`, which has its wells' mean.

    `guided` is true of a cosimulation.
    """

    streams: Streams
    posterior: Posterior
    terms: Terms
    offset: np.ndarray | None
    bounds: tuple[float | None, float | None]
    guided: bool
    steps: np.ndarray
    wanted: np.ndarray
    neighbours: int
    positions: np.ndarray
    node: np.ndarray
    values: np.ndarray
    faults: FaultSteps | None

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

    def nodes(self, model: int) -> WellNodes:
        noise = self.at_nodes(self.posterior.noise[model]) / np.bincount(self.node)
        return WellNodes.at(self.positions, noise, self.wanted.shape)

    def guide(self, draw: Draw) -> tuple[np.ndarray | None, float]:
        """The seismic's standard scores, and their correlation with the realisation's."""
        term = SEISMIC_SCORES if draw.coefficients[SEISMIC_SCORES] else SEISMIC
        slope = float(draw.coefficients[term])
        return (self.terms.cells[term], slope / math.hypot(slope, draw.spread)) if self.guided else (None, 0.0)


class Drawer:
    """For the realisations of one path. An executor's worker solves the weights itself: they are too large to send."""

    def __init__(self, plan: Plan, path: int) -> None:
        self._plan, self._path, self._progress = plan, path, DEFAULT_PROGRESS
        self._model = path % len(plan.posterior.models)
        self._nodes = plan.nodes(self._model)
        self._weights: PathWeights | None = None

    def solve(self, threads: int | None, progress: Progress) -> PathWeights:
        plan, self._progress = self._plan, progress
        model, random = regularised(plan.posterior.models[self._model], plan.steps), plan.streams.path(self._path)
        self._weights = PathWeights(
            model, plan.steps, plan.wanted, self._nodes, plan.neighbours, random, threads, progress
        )
        return self._weights

    def __call__(self, indices: range) -> Batch:
        plan, weights, nodes = self._plan, self._weights or self.solve(1, DEFAULT_PROGRESS), self._nodes
        draws, unwanted = plan.draws(indices), ~plan.wanted
        at_wells = np.column_stack([plan.at_nodes(draw.at_wells) for draw in draws])
        fields = weights.draw(at_wells, [plan.streams.field(index) for index in indices], self._progress)
        shown = nodes.is_cell & (cell_values(plan.wanted, nodes.cells) == 1)
        well_cells, well_values = tuple(nodes.cells[shown].T), plan.at_nodes(plan.values)[shown]
        drawn, bounded = [], 0
        steps = None
        if plan.faults is not None:
            steps = plan.faults.on_cells(plan.wanted, [draw.throws for draw in draws], self._progress)
        for place, (index, draw, field) in enumerate(zip(indices, draws, fields)):
            self._progress.check()
            field[unwanted] = np.nan
            trend = plan.terms.on_cells(draw.coefficients)
            values = draw.warp.to_values(draw.spread * field + (trend if steps is None else trend + steps[place]))
            if plan.offset is not None:
                values += plan.offset
            for bound, is_upper in zip(plan.bounds, (False, True)):
                if bound is not None:
                    beyond = values > bound if is_upper else values < bound
                    values[beyond], bounded = bound, bounded + np.count_nonzero(beyond)
            values[well_cells] = well_values
            guide, correlation = plan.guide(draw)
            scores = field if guide is None else correlation * guide + math.sqrt(1 - correlation**2) * field
            drawn.append(Realisation(index, values, scores))
        return Batch(drawn, bounded, weights.nugget)
