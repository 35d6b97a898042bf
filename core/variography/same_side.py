"""The pairs of samples that no fault parts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..faults.faults import Faults
from ..models.model import lag_length
from ..runtime.progress import Progress
from .lags import Separations
from .pairs import PAIRS_A_BLOCK, PointPairs, Term, pair_terms

# Looking for a fault costs some hundred times as much as the rest of a pair.
MOST_PAIRS = 10**7


class SameSidePairs(PointPairs):
    def __init__(
        self, xy: np.ndarray, values: np.ndarray, reach: float, faults: Faults, progress: Progress, most_pairs: int
    ) -> None:
        super().__init__(xy, values, reach, progress, min(most_pairs, MOST_PAIRS))
        self._faults, self._reach, self._progress = faults, reach * (1 + 1e-6), progress

    def _blocks(self, group: int, term: Term) -> Iterator[tuple[Separations, np.ndarray]]:
        own = self._groups.columns[:, self._groups.slices[group]]
        others, count = np.hstack([own, self._groups.later_in_reach(group)]), own.shape[1]
        for first in range(0, others.shape[1], PAIRS_A_BLOCK // count):
            some = others[:, first : first + PAIRS_A_BLOCK // count]
            dx, dy = own[:2, :, None] - some[:2, None]
            once = np.arange(count)[:, None] < first + np.arange(some.shape[1])
            one, other = np.nonzero(once & (lag_length(dx, dy) <= self._reach))
            seen = ~self._faults.separates(own[:2, one].T, some[:2, other].T, progress=self._progress)
            kept = one[seen], other[seen]
            yield Separations(dx[kept], dy[kept]), pair_terms(term, own[2], some[2])[kept]
