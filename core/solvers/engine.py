"""A system and its neighbourhoods, sent to the solver that suits them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.geometry import compact_groups
from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from .dense import DenseSolver
from .moving import FACTORS_A_BATCH, moving_weights, solve_moving
from .neighbourhood import NONE, PAIRS_A_QUERY, Neighbourhood, Search, uses_all
from .system import Solution, Status, System, Targets


@dataclass(frozen=True, eq=False)
class Sites:
    """Places that are searched together. Each brings its row of `samples`, the first of which lies there."""

    samples: np.ndarray
    neighbourhood: Neighbourhood

    @classmethod
    def each(cls, samples: np.ndarray, neighbourhood: Neighbourhood) -> Sites:
        return cls(samples[:, None], neighbourhood)


class Engine:
    """Safe to call from several threads. Raises `SingularSystem` if all the samples together are singular.

    The first `sites` are the wells, which are also the system's first samples. Unless `needs_a_well` is off, a target
    with none in reach has no value.
    """

    def __init__(
        self,
        system: System,
        sites: Sequence[Sites],
        anisotropy: tuple[float, float],
        progress: Progress,
        *,
        needs_a_well: bool = True,
    ) -> None:
        self.system, self._sites, self._needs_a_well = system, sites, needs_a_well
        self._dense = DenseSolver(system, progress) if all(uses_all(one.neighbourhood) for one in sites) else None
        self._identity: DenseSolver | None = None
        self._searches = []
        for one in sites if self._dense is None else ():
            progress.check()
            self._searches.append(Search(system.xy[one.samples[:, 0]], one.neighbourhood, anisotropy))
        progress.check()

    def solve(self, targets: Targets, progress: Progress, *, with_variance: bool = True) -> Solution:
        if self._dense is not None:
            return self._dense.solve(targets, progress, with_variance=with_variance)
        return self._solve_moving(targets, progress, None)

    def leave_out(self, wells: np.ndarray, targets: Targets, progress: Progress) -> Solution:
        """Estimate each of these wells without itself; `targets` are at them."""
        if self._dense is None:
            return self._solve_moving(targets, progress, wells)
        if self._needs_a_well and self._sites[0].neighbourhood.minimum >= len(self._sites[0].samples):
            return Solution.empty(len(wells), self.system.values.shape[1], Status.TOO_FEW_NEIGHBOURS)
        if targets.local_samples is not None:
            return self._dense.solve_without(targets, list(wells[:, None]), progress)
        return self._dense.leave_one_out().take(wells)

    def weights(self, targets: Targets, progress: Progress) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Batches of targets that have a solution, each with a row of samples and a row of their weights."""
        count = len(self.system)
        if self._dense is not None:
            for batch in chunks(len(targets), PAIRS_A_QUERY // count):
                weights = (
                    self._by_identity(progress).solve(targets.take(batch), progress, with_variance=False).estimates
                )
                yield batch, np.broadcast_to(np.arange(count), weights.shape), weights
            return
        widths = [search.width(targets.xy, progress) for search in self._searches]
        for batch in chunks(len(targets), FACTORS_A_BATCH // sum(widths) ** 2):
            samples = np.sort(self._neighbours(targets.xy[batch], widths, None, progress)[0], axis=1)
            yield batch, samples, moving_weights(self.system, samples, targets.take(batch), progress)

    def _by_identity(self, progress: Progress) -> DenseSolver:
        """Its estimates are the weights. Two threads may both build it, to no harm."""
        if self._identity is None:
            self._identity = DenseSolver(
                replace(self.system, values=np.eye(len(self.system)), simple_columns=0), progress
            )
        return self._identity

    def samples_for(self, xy: np.ndarray, progress: Progress) -> np.ndarray:
        """The samples that one target uses."""
        if self._dense is not None:
            return np.arange(len(self.system))
        widths = [search.width(xy, progress) for search in self._searches]
        return np.setdiff1d(self._neighbours(xy, widths, None, progress)[0], NONE)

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
