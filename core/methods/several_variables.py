"""Several variables kriged together. Those with the same wells, neighbourhood and model shape share one solve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..runtime.progress import Progress
from ..solvers.engine import Engine, Sites
from ..solvers.system import Solution
from .checks.model_checks import needs_a_line
from .kriging import Kriging


class SharedKriging:
    """For ordinary krigings without measurement error."""

    def __init__(self, krigings: Sequence[Kriging], progress: Progress) -> None:
        self._krigings = krigings
        groups: dict[object, list[int]] = {}
        for index, one in enumerate(krigings):
            shape = tuple(replace(part, sill=round(part.sill / _size(one), 12)) for part in one.model.structures)
            alone = index if needs_a_line(one.model) or one.faults is not None else None
            groups.setdefault((one.samples.xy.tobytes(), one.neighbourhood, shape, alone), []).append(index)
        self._groups = [(members, self._engine(members, progress)) for members in groups.values()]

    def solve(self, xy: np.ndarray, progress: Progress) -> list[Solution]:
        solutions: dict[int, Solution] = {}
        for members, engine in self._groups:
            first = self._krigings[members[0]]
            if engine is None:
                solutions[members[0]] = first._solve(xy, None, True, progress)
                continue
            together = engine.solve(first._targets(xy, None, progress), progress)
            for index, column in zip(members, together.estimates.T):
                one = self._krigings[index]
                variance = together.variance * (_size(one) / _size(first))
                solutions[index] = Solution(column[:, None] + one._centre, variance, together.status)
                one._wells.honour(xy, solutions[index])
        return [solutions[index] for index in range(len(self._krigings))]

    def solve_at_wells(self, xy: np.ndarray, progress: Progress) -> list[Solution]:
        """Each variable is solved only at the wells that lack it."""
        solvers = (partial(one._solve, block=None, with_variance=True, progress=progress) for one in self._krigings)
        return [one._wells.solve_elsewhere(xy, solve) for one, solve in zip(self._krigings, solvers)]

    def _engine(self, members: list[int], progress: Progress) -> Engine | None:
        if len(members) == 1:
            return None
        first = self._krigings[members[0]]
        values = np.hstack([self._krigings[index]._engine.system.values for index in members])
        sites = [Sites.each(np.arange(len(values)), first.neighbourhood)]
        return Engine(replace(first._engine.system, values=values), sites, progress)


def _size(kriging: Kriging) -> float:
    return sum(part.sill for part in kriging.model.structures)
