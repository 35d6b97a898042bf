"""A system and a neighbourhood, sent to the solver that suits them."""

from __future__ import annotations

import numpy as np

from ..geometry import compact_groups
from ..parallel import chunks
from ..progress import Progress
from .dense import DenseSolver
from .moving import solve_moving
from .search import PAIRS_A_QUERY, Neighbourhood, Search, uses_all
from .system import Solution, Status, System, Targets


class Engine:
    """Safe to call from several threads. Raises `SingularSystem` if all the samples together are singular."""

    def __init__(
        self, system: System, neighbourhood: Neighbourhood, anisotropy: tuple[float, float], progress: Progress
    ) -> None:
        self.system = system
        self.neighbourhood = neighbourhood
        self._method = (
            DenseSolver(system, progress) if uses_all(neighbourhood) else Search(system.xy, neighbourhood, anisotropy)
        )

    def solve(self, targets: Targets, progress: Progress, *, with_variance: bool = True) -> Solution:
        if isinstance(self._method, DenseSolver):
            return self._method.solve(targets, progress, with_variance=with_variance)
        return self._solve_moving(self._method, targets, progress, None)

    def leave_out(self, samples: np.ndarray, progress: Progress) -> Solution:
        """Estimate each of these samples without itself."""
        system = self.system
        if isinstance(self._method, Search):
            targets = Targets(system.xy[samples], system.drift[samples], system.covariance)
            return self._solve_moving(self._method, targets, progress, samples)
        if self.neighbourhood.minimum >= len(system):
            return Solution.empty(len(samples), system.values.shape[1], Status.TOO_FEW_NEIGHBOURS)
        every = self._method.leave_one_out()
        return Solution(every.estimates[samples], every.variance[samples], every.status[samples])

    def _solve_moving(
        self, search: Search, targets: Targets, progress: Progress, without: np.ndarray | None
    ) -> Solution:
        solution = Solution.empty(len(targets), self.system.values.shape[1], Status.TOO_FEW_NEIGHBOURS)
        if not len(targets):
            return solution
        width = search.width(targets.xy, progress)
        # In this order, targets that follow each other draw on the same few samples.
        order = np.concatenate(compact_groups(targets.xy, 1024))
        for batch in (order[part] for part in chunks(len(order), PAIRS_A_QUERY // width)):
            neighbours = search.find(targets.xy[batch], width, progress, None if without is None else without[batch])
            solution.put(batch, solve_moving(self.system, neighbours, targets.take(batch), progress))
        return solution
