"""A system and its neighbourhoods, sent to the solver that suits them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.geometry import compact_groups
from ..runtime.parallel import chunks
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.triangular import SingularSystem
from .dense import EXACT_UP_TO, MOST_SAMPLES, DenseSolver
from .moving import FACTORS_A_BATCH, moving_weights, solve_moving, solve_one_set
from .neighbourhood import (
    NONE,
    PAIRS_A_QUERY,
    Neighbourhood,
    Search,
    is_automatic,
    padded_sets,
    uses_all,
    warn_of_nearest,
)
from .patches import Patches
from .sample_tree import SampleTree
from .system import Solution, Status, System, Targets

# Leaving g samples out of a system of n takes ng² operations. Past this many, a thinned system of the rest is quicker.
MOST_OPERATIONS, THINNED_SAMPLES = 1e8, 250
WEIGHTS_A_BATCH = 1 << 22


@dataclass(frozen=True, eq=False)
class Sites:
    """Places that are searched together. Each brings its row of `samples`, the first of which lies there."""

    samples: np.ndarray
    neighbourhood: Neighbourhood

    @classmethod
    def each(cls, samples: np.ndarray, neighbourhood: Neighbourhood) -> Sites:
        return cls(samples[:, None], neighbourhood)


class Engine:
    """Safe to call from several threads. If all the samples together are singular, it searches the neighbourhood
    `instead`, or with none raises `SingularSystem`.

    The first `sites` are the wells, which are also the system's first samples. Unless `needs_a_well` is off, a target
    with none in reach has no value.
    """

    def __init__(
        self,
        system: System,
        sites: Sequence[Sites],
        progress: Progress,
        *,
        needs_a_well: bool = True,
        instead: Neighbourhood | None = None,
    ) -> None:
        self.system, self._sites, self._needs_a_well = system, sites, needs_a_well
        self._solver: DenseSolver | Patches | None = None
        self._identity: DenseSolver | None = None
        self._tree: SampleTree | None = None
        self._searches: list[Search] = []
        if all(uses_all(one.neighbourhood) or is_automatic(one.neighbourhood) for one in sites):
            try:
                self._whole(progress)
                return
            except SingularSystem:
                if instead is None:
                    raise
                self._sites = [replace(one, neighbourhood=instead) for one in sites]
                warn_of_nearest(instead, progress)
        for one in self._sites:
            progress.check()
            self._searches.append(Search(system.xy[one.samples[:, 0]], one.neighbourhood, system.covariance.anisotropy))
        progress.check()

    def __getstate__(self) -> dict[str, Any]:
        """An executor gets the engine with every job. A worker factorises a large system once, which costs less."""
        large = isinstance(self._solver, DenseSolver) and len(self.system) > EXACT_UP_TO
        return {**vars(self), "_solver": None if large else self._solver, "_identity": None, "_tree": None}

    @property
    def neighbourhood(self) -> Neighbourhood:
        """The wells'."""
        return self._sites[0].neighbourhood

    def _whole(self, progress: Progress = DEFAULT_PROGRESS) -> DenseSolver | Patches:
        """Two threads may both build this, the tree or the identity's solver, to no harm."""
        if self._solver is None:
            self._solver = (DenseSolver if len(self.system) <= MOST_SAMPLES else Patches)(self.system, progress)
        return self._solver

    def solve(self, targets: Targets, progress: Progress, *, with_variance: bool = True) -> Solution:
        if self._searches:
            return self._solve_moving(targets, progress, None)
        return self._whole().solve(targets, progress, with_variance=with_variance)

    def leave_out(self, wells: np.ndarray, targets: Targets, progress: Progress) -> Solution:
        """Estimate each of these wells without itself; `targets` are at them."""
        if self._searches:
            return self._solve_moving(targets, progress, wells[:, None])
        if self._needs_a_well and self.neighbourhood.minimum >= len(self._sites[0].samples):
            return Solution.empty(len(wells), self.system.values.shape[1], Status.TOO_FEW_NEIGHBOURS)
        return self._whole().leave_out(wells, targets, progress)

    def solve_without(self, targets: Targets, without: Sequence[np.ndarray] | None, progress: Progress) -> Solution:
        """Each target passes over its set of wells, if there are any."""
        if without is None:
            return self.solve(targets, progress)
        solution = Solution.empty(len(targets), self.system.values.shape[1], Status.TOO_FEW_NEIGHBOURS)
        if self._searches:
            for batch, rows in padded_sets(without):
                solution.put(batch, self._solve_moving(targets.take(batch), progress, rows))
            return solution
        whole, sizes = self._whole(), np.array([len(one) for one in without], dtype=float)
        small = np.flatnonzero((len(self.system) * sizes**2 <= MOST_OPERATIONS) & isinstance(whole, DenseSolver))
        if isinstance(whole, DenseSolver):
            solution.put(small, whole.solve_without(targets.take(small), [without[one] for one in small], progress))
        for one in np.setdiff1d(np.arange(len(targets)), small)[:, None]:
            if self._tree is None:
                self._tree = whole.tree if isinstance(whole, Patches) else SampleTree(self.system, progress)
            place = self._tree.place(targets.xy[one])[0]
            rows = self._tree.around(place, place, -1.0, THINNED_SAMPLES, without[one[0]])
            if len(rows):
                solution.put(one, solve_one_set(self._tree.rows, rows, targets.take(one), progress))
        return solution

    def weights(self, targets: Targets, progress: Progress) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Batches of targets that have a solution, each with a row of samples and a row of their weights.

        In patches they are those of the target's own patch, solved alone.
        """
        every = np.arange(len(targets))
        if self._searches:
            widths = [search.width(targets.xy, progress) for search in self._searches]
            for batch in chunks(len(targets), FACTORS_A_BATCH // sum(widths) ** 2):
                samples = np.sort(self._neighbours(targets.xy[batch], widths, None, progress)[0], axis=1)
                yield every[batch], samples, moving_weights(self.system, samples, targets.take(batch), progress)
            return
        for inside, samples in self._sample_sets(targets.xy, progress) if len(targets) else ():
            solver = self._identity or _by_identity(self.system.take(samples), progress)
            self._identity = solver if len(samples) == len(self.system) else None
            for group in compact_groups(targets.xy[inside], WEIGHTS_A_BATCH // len(samples)):
                weights = solver.solve(targets.take(inside[group]), progress, with_variance=False).estimates
                yield inside[group], np.broadcast_to(samples, weights.shape), weights

    def samples_for(self, xy: np.ndarray, progress: Progress) -> np.ndarray:
        """The samples that one target uses."""
        if not self._searches:
            return next(self._sample_sets(xy, progress))[1]
        widths = [search.width(xy, progress) for search in self._searches]
        return np.setdiff1d(self._neighbours(xy, widths, None, progress)[0], NONE)

    def _sample_sets(self, xy: np.ndarray, progress: Progress) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        if isinstance(self._solver, Patches):
            return self._solver.samples(xy, progress)
        return iter([(np.arange(len(xy)), np.arange(len(self.system)))])

    def _solve_moving(self, targets: Targets, progress: Progress, without: np.ndarray | None) -> Solution:
        solution = Solution.empty(len(targets), self.system.values.shape[1], Status.TOO_FEW_NEIGHBOURS)
        if not len(targets):
            return solution
        widths = [search.width(targets.xy, progress) for search in self._searches]
        # In this order, targets that follow each other draw on the same few samples.
        order = np.concatenate(compact_groups(targets.xy, 1024))
        for batch in (order[part] for part in chunks(len(order), PAIRS_A_QUERY // sum(widths))):
            neighbours, has_a_well = self._neighbours(
                targets.xy[batch], widths, None if without is None else without[batch], progress
            )
            served = has_a_well
            if not self._needs_a_well:
                served = neighbours.max(axis=1) != NONE
                if targets.local_samples is not None:
                    served |= targets.local_samples.take(batch).present.any(axis=0)
            if not served.all():
                batch, neighbours = batch[served], neighbours[served]
            solution.put(batch, solve_moving(self.system, neighbours, targets, batch, progress))
        return solution

    def _neighbours(
        self, xy: np.ndarray, widths: Sequence[int], without: np.ndarray | None, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """A row of samples a target, and whether it has a well."""
        wells = self._searches[0].find(xy, widths[0], progress, without)
        has_a_well = wells[:, 0] != NONE
        if len(self._sites) == 1 and self._sites[0].samples.shape[1] == 1:
            return wells, has_a_well
        found = [wells, *(search.find(xy, width, progress) for search, width in zip(self._searches[1:], widths[1:]))]
        parts = [np.where(rows[..., None] == NONE, NONE, one.samples[rows]) for rows, one in zip(found, self._sites)]
        neighbours = np.sort(np.hstack([part.reshape(len(xy), -1) for part in parts]), axis=1)
        # Two wells may bring the same secondary sample.
        neighbours[:, 1:][neighbours[:, 1:] == neighbours[:, :-1]] = NONE
        return neighbours, has_a_well


def _by_identity(system: System, progress: Progress) -> DenseSolver:
    """Its estimates are the weights."""
    return DenseSolver(replace(system, values=np.eye(len(system)), simple_columns=0), progress)
