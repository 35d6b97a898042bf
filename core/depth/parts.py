"""The kriging of some of a stack's surfaces: usually all, and with thousands of picks a few at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..data.geometry import compact_groups
from ..inference.intervals import TruncatedGaussian
from ..inference.leave_out import Screening, without_wells
from ..models.scaled import ScaledPoints
from ..runtime.progress import Progress
from ..solvers.scaled import ScaledSolver
from .fit import ROUNDING, StackFit, harmless_misses
from .horizons import Seismic
from .picks import DepthBounds, PickSet, telling

# One system takes this many picks of any number of surfaces, or that many of a few.
ALWAYS_JOINT, JOINT_PICKS, JOINT_SURFACES = 800, 2500, 8
# Past that, a part has this many picks of its own surfaces, and with those of the others at most that many.
OWN_PICKS, MOST_PICKS = 1200, 4000
POINTS_A_GROUP = 1024


class LeftOut(NamedTuple):
    """For each pick: the `trend` before the tie, the `estimate` and its `variance` without the pick's well, and the
    standard scores of the error without the pick `alone`."""

    trend: np.ndarray
    estimate: np.ndarray
    variance: np.ndarray
    alone: np.ndarray
    gross: np.ndarray


def divide(
    well: np.ndarray, surface: np.ndarray, count: int, tied: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each part's surfaces and picks: their own, each well's nearest above and below them, and the horizons'."""
    if len(surface) <= ALWAYS_JOINT or (len(surface) <= JOINT_PICKS and count <= JOINT_SURFACES):
        yield np.arange(count), np.arange(len(surface))
        return
    counts, well, first = np.bincount(surface, minlength=count), np.unique(well, return_inverse=True)[1], 0
    while first < count:
        last = first + max(int((np.cumsum(counts[first : first + JOINT_SURFACES]) <= OWN_PICKS).sum()), 1) - 1
        above, below = np.full(well.max() + 1, -1), np.full(well.max() + 1, count)
        np.maximum.at(above, well[surface <= first], surface[surface <= first])
        np.minimum.at(below, well[surface >= last], surface[surface >= last])
        distance = np.maximum(np.maximum(first - surface, surface - last), 0)
        rows = np.flatnonzero(
            (distance == 0) | (surface == above[well]) | (surface == below[well]) | np.isin(surface, tied)
        )
        yield np.arange(first, last + 1), np.sort(rows[np.argsort(distance[rows], kind="stable")[:MOST_PICKS]])
        first = last + 1


class Part:
    """`rows` are the picks in use, among all. `left_out` is of the picks that it was given, in their order."""

    def __init__(
        self,
        fit: StackFit,
        surfaces: np.ndarray,
        rows: np.ndarray,
        picks: PickSet,
        surface: np.ndarray,
        keep_gross: bool,
        progress: Progress,
    ) -> None:
        self._fit, self.surfaces, stack = fit, surfaces, fit.stack
        picks, surface = picks.take(rows), surface[rows]
        points = stack.points(stack.horizons.at(picks.xy), surface)
        self._data = points, surface, picks.depth, picks.error**2
        self.solver = self._solver(progress)
        precision, dual = self.solver.precision(progress), self.solver.fitted.samples[:, 0]
        screening = Screening(precision.copy(), dual, picks.well, surface)
        screening.set_aside_the_worst(progress)
        screening.take_back(harmless_misses(stack, picks.depth), progress)
        gross = screening.aside
        kept, everything = ~gross, self.solver
        if gross.any():
            self._data = points.take(kept), surface[kept], picks.depth[kept], picks.error[kept] ** 2
            self.solver = self._solver(progress)
            precision, dual = self.solver.precision(progress), self.solver.fitted.samples[:, 0]
        misses, variance, alone = np.zeros((3, len(picks)))
        misses[kept], variance[kept] = without_wells(precision, dual, picks.well[kept])
        alone[kept] = dual / np.sqrt(precision.diagonal())
        for group in np.flatnonzero(gross)[:, None]:
            progress.check()
            misses[group] = picks.depth[group] - self.solver.estimates(points.take(group))[:, 0]
            variance[group] = self.solver.variance(points.take(group), progress) + picks.error[group] ** 2
        trend = points.trend + points.drift @ self.solver.fitted.coefficients[:, 0]
        self.left_out, self.rows = LeftOut(trend, picks.depth - misses, variance, alone, gross), rows[kept]
        if keep_gross:
            self.solver, self.rows, self._data = everything, rows, (points, surface, picks.depth, picks.error**2)
        self.bounded: TruncatedGaussian | None = None
        self._at_bounds: tuple[ScaledPoints, np.ndarray] | None = None

    def _solver(self, progress: Progress, *more: ScaledPoints | np.ndarray) -> ScaledSolver:
        """`more` are further samples, given like the picks."""
        points, surface, depth, noise = self._data
        if more:
            points = points.joined(more[0])  # type: ignore[arg-type]
            surface, depth, noise = (np.r_[own, other] for own, other in zip((surface, depth, noise), more[1:]))
        # To the search for nearby samples, the surfaces above the part are one, and so are those below.
        surface = np.clip(surface, self.surfaces[0] - 1, self.surfaces[-1] + 1)
        return ScaledSolver(self._fit.residuals, points, surface, depth, noise, self._fit.stack.prior, progress)

    def add_bounds(self, bounds: DepthBounds, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        """Takes them in. Returns those that it used, and which contradict the picks."""
        stack = self._fit.stack
        seismic, (estimate, variance) = stack.horizons.at(bounds.xy), np.empty((2, len(bounds)))
        for group in compact_groups(bounds.xy, POINTS_A_GROUP):
            progress.check()
            points = stack.points(seismic.take(group), bounds.surface[group])
            estimate[group], variance[group] = (
                self.solver.estimates(points)[:, 0],
                self.solver.variance(points, progress),
            )
        rounding = ROUNDING * stack.metre
        used, wrong = telling(bounds, estimate, np.sqrt(variance), stack.horizons.cell_size, rounding)
        if len(used):
            some, points = bounds.take(used), stack.points(seismic.take(used), bounds.surface[used])
            lower, upper = np.where(some.side > 0, some.depth, -np.inf), np.where(some.side < 0, some.depth, np.inf)
            self.bounded = found = TruncatedGaussian(
                estimate[used], self.solver.error_covariance(points), lower, upper, progress
            )
            self._at_bounds, kept = (points, some.surface), found.informative
            self.solver = self._solver(progress, points.take(kept), some.surface[kept], found.values, found.noise)
        return used, wrong

    def for_realisations(self, progress: Progress) -> ScaledSolver:
        """The bounds' points come after the picks, as exact samples, whose depths each realisation draws."""
        if self._at_bounds is None:
            return self.solver
        points, surface = self._at_bounds
        return self._solver(progress, points, surface, points.trend, np.zeros(len(surface)))

    def points(self, seismic: Seismic) -> ScaledPoints:
        return self._fit.stack.points(seismic, self.surfaces[:, None])
