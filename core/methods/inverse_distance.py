"""Estimates that weigh by distance alone, and so have no variance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.duplicates import distinct_in_order
from ..data.geometry import same_place_tolerance
from ..data.samples import Samples
from ..faults.faults import Faults, has_given_throws
from ..field.conditioned import Explanation, Weights
from ..inference.throws import ThrowEstimate
from ..models.model import lag_length
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import chunks
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..solvers.neighbourhood import (
    AUTOMATIC,
    NONE,
    PAIRS_A_QUERY,
    Neighbourhood,
    Search,
    describe,
    nearest_instead,
    padded_sets,
    settle,
    uses_all,
)
from ..solvers.system import Solution, Status
from .bounds import Bounds, checked_bounds
from .estimator import Estimator

MOST_LOOKED_AT = 256


class InverseDistance(Estimator):
    """Weights in proportion to distance to the power −`power`. With one neighbour it is the polygonal estimate.

    Among `faults`, a point uses only the `samples` in sight of it. `neighbourhood`, `bounds` and `progress` are as for
    `Kriging`.

    >>> estimator = InverseDistance(Samples([(0, 0), (300, 0)], [10, 20]))
    >>> estimator
    <InverseDistance: 2 samples, power 2>
    >>> float(estimator.at([(100, 0)]).estimate[0].round(6))
    12.0
    """

    def __init__(
        self,
        samples: Samples,
        power: float = 2.0,
        *,
        neighbourhood: Neighbourhood = AUTOMATIC,
        bounds: Bounds = (None, None),
        faults: Faults | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        if not 0 <= power < math.inf:
            raise InputError(tr("The power is {:g}. Give 0 or more; 2 is usual.", power))
        self.samples, self.power = distinct_in_order(samples, progress), power
        self._bounds = checked_bounds(bounds, self.samples.values, progress)
        neighbourhood = nearest_instead(neighbourhood, len(self.samples), 1) or neighbourhood
        self.neighbourhood = settle(neighbourhood, len(self.samples), 1, progress)
        self.faults = None if faults is None else faults.reaching(self.samples.xy, progress)
        if has_given_throws(self.faults):
            progress.warn(
                tr(
                    "The given throws and downthrown sides are not used, since inverse distance never averages across "
                    "a fault. Use kriging to have the map step by them."
                )
            )
        if self.samples.error.any():
            progress.warn(
                tr(
                    "The measurement errors are not used, since inverse distance weighs by distance alone. Use "
                    "kriging to allow for them."
                )
            )
        self.field = DistanceWeighting(self.samples, power, self.neighbourhood, self.faults)
        progress.note(tr("Neighbourhood: {}.", describe(self.neighbourhood)))

    def _facts(self) -> list[str]:
        return [f"power {self.power:g}"]


class DistanceWeighting:
    """The `Field` of inverse distance."""

    def __init__(self, samples: Samples, power: float, neighbourhood: Neighbourhood, faults: Faults | None) -> None:
        self.samples, self.power, self.neighbourhood, self.faults = samples, power, neighbourhood, faults
        self.extras: tuple[str, ...] = ()
        self.throws: ThrowEstimate | None = None
        self._search = Search(samples.xy, neighbourhood, (0.0, 1.0))
        self._wider = [
            Search(samples.xy, replace(neighbourhood, maximum=count), (0.0, 1.0))
            for count in (_wider_counts(neighbourhood.maximum or 0, len(samples)) if faults else ())
        ]
        self._same_place = same_place_tolerance(samples.xy)

    def predict(
        self,
        xy: np.ndarray,
        progress: Progress,
        *,
        block: np.ndarray | None = None,
        without: Sequence[np.ndarray] | None = None,
        with_variance: bool = True,
    ) -> Solution:
        if block is not None:
            raise InputError(tr("Inverse distance estimates points, not blocks. Use kriging for a block's average."))
        if without is None:
            return self._average(xy, None, progress)
        solution = Solution.empty(len(xy), 1, Status.MASKED)
        for batch, rows in padded_sets(without):
            solution.put(batch, self._average(xy[batch], rows, progress))
        return solution

    def leave_out(self, samples: np.ndarray, progress: Progress) -> Solution:
        return self._average(self.samples.xy[samples], samples[:, None], progress)

    def explain(self, xy: np.ndarray, progress: Progress) -> Explanation:
        found, weights = (rows[0] for rows in self._weights(xy, self._search.width(xy, progress), None, progress))
        used, weights = self.samples.take(found[found != NONE]), weights[found != NONE]
        labels = [used.label(index) for index in range(len(used))]
        return Explanation(
            used.xy, 0 * used.rows, used.values, labels, Weights(weights, weights @ used.values, math.nan)
        )

    def _average(self, xy: np.ndarray, without: np.ndarray | None, progress: Progress) -> Solution:
        solution, width = Solution.empty(len(xy), 1, Status.SOLVED), self._search.width(xy, progress)
        for batch in chunks(len(xy), PAIRS_A_QUERY // width):
            progress.check()
            found, weights = self._weights(xy[batch], width, None if without is None else without[batch], progress)
            solution.estimates[batch, 0] = np.einsum("tk,tk->t", weights, self.samples.values[found])
            reason = Status.TOO_FEW_NEIGHBOURS if self.faults is None else Status.NO_WELL_IN_SIGHT
            solution.take(batch).fail(~weights.any(axis=1), reason)
        return solution

    def _weights(
        self, xy: np.ndarray, width: int, without: np.ndarray | None, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        if uses_all(self.neighbourhood) and without is None:
            found = np.broadcast_to(np.arange(width), (len(xy), width))
        else:
            found = self._search.find(xy, width, progress, without)
        if self.faults is not None:
            found = self._in_sight(self.faults, xy, found, without, progress)
        distance = lag_length(*(self.samples.xy[:, axis][found] - xy[:, axis, None] for axis in (0, 1)))
        distance[found == NONE] = 1e300
        nearest = distance.min(axis=1, keepdims=True)
        # Relative to the nearest, no power overflows.
        weights = (nearest / np.maximum(distance, self._same_place)) ** self.power
        weights = np.where(nearest <= self._same_place, distance == nearest, weights) * (found != NONE)
        return found, weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)

    def _in_sight(
        self, faults: Faults, xy: np.ndarray, found: np.ndarray, without: np.ndarray | None, progress: Progress
    ) -> np.ndarray:
        """Hidden neighbours give way to the nearest that are in sight."""

        def visible(points: np.ndarray, samples: np.ndarray) -> np.ndarray:
            point, rank = np.nonzero(samples != NONE)
            hidden = faults.separates(points[point], self.samples.xy[samples[point, rank]], progress=progress)
            samples = samples.copy()
            samples[point[hidden], rank[hidden]] = NONE
            return samples

        seen, width = visible(xy, found), found.shape[1]
        short = np.flatnonzero((seen != found).any(axis=1))
        for search in self._wider:
            count = search.width(xy, progress)
            for rows in (short[part] for part in chunks(len(short), PAIRS_A_QUERY // count)):
                more = visible(
                    xy[rows], search.find(xy[rows], count, progress, None if without is None else without[rows])
                )
                rank = np.abs((self.samples.xy[more] - xy[rows, None]) @ [1, 1j])
                # Sectors give their samples in the order of their turns.
                rank = rank if self.neighbourhood.sectors == 1 else np.arange(count)
                best = np.argsort(np.where(more == NONE, np.inf, rank), axis=1, kind="stable")[:, :width]
                seen[rows] = np.take_along_axis(more, best, axis=1)
            short = short[(seen[short] == NONE).any(axis=1)]
        seen[(seen != NONE).sum(axis=1) < self.neighbourhood.minimum] = NONE
        return seen


def _wider_counts(neighbours: int, samples: int) -> list[int]:
    """Ever more of the nearest samples, among which to look for those in sight."""
    most = min(samples, max(MOST_LOOKED_AT, 4 * neighbours))
    return sorted({min(neighbours * factor, most) for factor in (4, 16, 64, MOST_LOOKED_AT)}) if neighbours else []
