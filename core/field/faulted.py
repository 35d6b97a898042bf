"""The engine of a system among faults."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Callable

import numpy as np

from ..faults.blocks import Blocks
from ..faults.faults import Faults
from ..faults.throws import throws_for
from ..inference.throws import ThrowEstimate, ThrowSamples
from ..runtime.progress import Progress
from ..runtime.triangular import SingularSystem
from ..solvers.engine import Engine, Sites
from ..solvers.neighbourhood import NONE
from ..solvers.system import Solution, Status, System, Targets


def engine_among(
    faults: Faults | None, system: System, sites: Sequence[Sites], progress: Progress, **options: Any
) -> tuple[Engine, ThrowEstimate | None]:
    """Also the estimate of the throws. `options` are those of `Engine`."""
    if faults is None:
        return Engine(system, sites, progress, **options), None
    throws = throws_for(faults, len(sites[0].samples), progress)
    estimate = ThrowEstimate(system, ThrowSamples(system, throws, progress), progress)
    if faults.independent_blocks:
        return BlockEngine(faults, system, sites, progress, **options), estimate
    return ThrowEngine(estimate, system, sites, progress, **options), estimate


class ThrowEngine(Engine):
    """Its `system` holds the values with the estimated throws taken out, and its weights are theirs."""

    def __init__(
        self, estimate: ThrowEstimate, system: System, sites: Sequence[Sites], progress: Progress, **options: Any
    ) -> None:
        self._throws, values = estimate, system.values.copy()
        values[:, 0] -= estimate.offsets
        super().__init__(
            replace(system, values=values, noise=system.noise + estimate.side_variance), sites, progress, **options
        )

    def solve(self, targets: Targets, progress: Progress, *, with_variance: bool = True) -> Solution:
        solution = super().solve(targets, progress, with_variance=with_variance)
        offset, variance = self._throws.at(targets, with_variance, progress)
        # At a sample that had no say in the throws, the map is exact all the same.
        return _plus(solution, offset, np.where(solution.variance > 1e-9 * variance, variance, 0.0))

    def leave_out(self, wells: np.ndarray, targets: Targets, progress: Progress) -> Solution:
        return _plus(super().leave_out(wells, targets, progress), *self._throws.left_out(wells, targets, progress))

    def solve_without(self, targets: Targets, without: Sequence[np.ndarray] | None, progress: Progress) -> Solution:
        solution = super().solve_without(targets, without, progress)
        if without is None or not len(targets):
            return solution
        return _plus(solution, *self._throws.without(targets, without, progress))


def _plus(solution: Solution, offset: np.ndarray, variance: np.ndarray) -> Solution:
    solution.estimates[:, 0] += offset
    return replace(solution, variance=solution.variance + variance)


class BlockEngine(Engine):
    """An engine for each block's own wells, with the faults inside it. All blocks see the whole of a secondary."""

    def __init__(
        self, faults: Faults, system: System, sites: Sequence[Sites], progress: Progress, **options: Any
    ) -> None:
        self.system, self._sites, wells = system, sites, system.xy[: len(sites[0].samples)]
        self._blocks = blocks = Blocks(faults)
        self._levels = blocks.distinct(wells, progress)
        self.block_of_wells = blocks.among(self._levels, wells, progress)
        graph = faults.graph
        inner = blocks.among(self._levels, faults.frame.placed((graph.start + graph.end) / 2), progress)
        self._parts: list[tuple[np.ndarray, np.ndarray, Engine]] = []
        for block in range(len(self._levels)):
            own = np.flatnonzero(self.block_of_wells == block)
            rows = [sites[0].samples[own], *(one.samples for one in sites[1:])]
            samples = np.setdiff1d(np.concatenate([one.ravel() for one in rows]), NONE)
            # The last place is that of NONE.
            place = np.full(len(system) + 1, NONE)
            place[samples] = np.arange(len(samples))
            some, own_sites = system.take(samples), [replace(one, samples=place[row]) for one, row in zip(sites, rows)]
            throws = blocks.inner_throws(progress, inner == block)
            try:
                if throws is not None:
                    within = ThrowEstimate(some, ThrowSamples(some, throws, progress), progress)
                    engine: Engine = ThrowEngine(within, some, own_sites, progress, **options)
                else:
                    engine = Engine(some, own_sites, progress, **options)
            except SingularSystem as failure:
                raise SingularSystem(int(samples[failure.index])) from None
            self._parts.append((samples, place, engine))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def _by_block(
        self, targets: Targets, progress: Progress, solve: Callable[[np.ndarray, np.ndarray, Engine], Solution]
    ) -> Solution:
        solution = Solution.empty(len(targets), self.system.values.shape[1], Status.NO_WELL_IN_BLOCK)
        for inside, (_, place, engine) in self._shared_out(targets.xy, progress):
            solution.put(inside, solve(inside, place, engine))
        return solution

    def _shared_out(self, xy: np.ndarray, progress: Progress) -> Iterator[tuple[np.ndarray, tuple[Any, ...]]]:
        block = self._blocks.among(self._levels, xy, progress)
        return ((np.flatnonzero(block == one), self._parts[one]) for one in np.unique(block[block >= 0]))

    def solve(self, targets: Targets, progress: Progress, *, with_variance: bool = True) -> Solution:
        return self._by_block(
            targets, progress, lambda own, _, one: one.solve(targets.take(own), progress, with_variance=with_variance)
        )

    def leave_out(self, wells: np.ndarray, targets: Targets, progress: Progress) -> Solution:
        return self._by_block(
            targets, progress, lambda own, place, one: one.leave_out(place[wells[own]], targets.take(own), progress)
        )

    def solve_without(self, targets: Targets, without: Sequence[np.ndarray] | None, progress: Progress) -> Solution:
        if without is None:
            return self.solve(targets, progress)
        sets = without

        def solve(inside: np.ndarray, place: np.ndarray, engine: Engine) -> Solution:
            own = [np.setdiff1d(place[sets[one]], NONE) for one in inside]
            sizes, some = np.array([len(one) for one in own]), targets.take(inside)
            part = Solution.empty(len(inside), self.system.values.shape[1], Status.NO_WELL_IN_BLOCK)
            wells = np.count_nonzero(place[self._sites[0].samples[:, 0]] != NONE)
            untouched, thinned = np.flatnonzero(sizes == 0), np.flatnonzero((sizes > 0) & (sizes < wells))
            if len(untouched):
                part.put(untouched, engine.solve(some.take(untouched), progress))
            if len(thinned):
                part.put(thinned, engine.solve_without(some.take(thinned), [own[one] for one in thinned], progress))
            return part

        return self._by_block(targets, progress, solve)

    def weights(self, targets: Targets, progress: Progress) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        for inside, (samples, _, engine) in self._shared_out(targets.xy, progress):
            for batch, own, weights in engine.weights(targets.take(inside), progress):
                yield inside[batch], np.r_[samples, NONE][own], weights

    def samples_for(self, xy: np.ndarray, progress: Progress) -> np.ndarray:
        _, (samples, _, engine) = next(self._shared_out(xy, progress))
        return samples[engine.samples_for(xy, progress)]
