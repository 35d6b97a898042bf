"""The kriging of some of a stack's surfaces: usually all, and with thousands of picks a few at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..inference.intervals import TruncatedGaussian
from ..inference.leave_out import Screening, without_wells
from ..models.scaled import ScaledPoints
from ..runtime.progress import Progress
from ..solvers.scaled import ScaledSolver
from .faulted import Step
from .fit import ROUNDING, StackFit, harmless_misses
from .horizons import Seismic
from .picks import IDLE, DepthBounds, PickSet, telling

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


class _Samples(NamedTuple):
    """`noise` is the variance of each depth's error."""

    points: ScaledPoints
    surface: np.ndarray
    depth: np.ndarray
    noise: np.ndarray

    def take(self, which: np.ndarray) -> _Samples:
        return _Samples(self.points.take(which), self.surface[which], self.depth[which], self.noise[which])

    def joined(self, other: _Samples) -> _Samples:
        return _Samples(self.points.joined(other.points), *map(np.concatenate, zip(self[1:], other[1:])))


def parts_of(
    fit: StackFit, picks: PickSet, surface: np.ndarray, keep_gross: bool, progress: Progress
) -> tuple[list[Part], LeftOut]:
    """With each pick as it was left out of its own surface's part."""
    parts, columns, succession = [], np.zeros((len(LeftOut._fields), len(picks))), fit.stack.succession
    for own, rows in _divide(picks.well, surface, len(succession.names), succession.of_horizon):
        parts.append(Part(fit, own, rows, picks, surface, keep_gross, progress))
        inside = np.isin(surface[rows], own)
        columns[:, rows[inside]] = np.array(parts[-1].left_out)[:, inside]
        progress.update((own[-1] + 1) / len(succession.names))
    return parts, LeftOut(*columns)._replace(gross=columns[-1] > 0)


def _divide(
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
        self._picks = every = _Samples(points, surface, picks.depth, picks.error**2)
        self.solver = self._solver(every, progress)
        precision, dual = self.solver.precision(progress), self.solver.fitted.samples[:, 0]
        screening = Screening(precision.copy(), dual, picks.well, surface)
        screening.set_aside_the_worst(progress)
        screening.take_back(harmless_misses(stack, picks.depth), progress)
        gross = screening.aside
        kept, everything = ~gross, self.solver
        if gross.any():
            self._picks = every.take(kept)
            self.solver = self._solver(self._picks, progress)
            precision, dual = self.solver.precision(progress), self.solver.fitted.samples[:, 0]
        misses, variance, alone = np.zeros((3, len(picks)))
        misses[kept], variance[kept] = without_wells(precision, dual, picks.well[kept])
        alone[kept] = dual / np.sqrt(precision.diagonal())
        for group in np.flatnonzero(gross)[:, None]:
            estimate, own = self._predict(points.take(group), progress)
            misses[group], variance[group] = picks.depth[group] - estimate, own + picks.error[group] ** 2
        trend = points.trend + points.drift @ self.solver.fitted.coefficients[:, 0]
        self.left_out, self.rows = LeftOut(trend, picks.depth - misses, variance, alone, gross), rows[kept]
        if keep_gross:
            self.solver, self.rows, self._picks = everything, rows, every
        self.bounded: TruncatedGaussian | None = None
        self._at_bounds: _Samples | None = None

    def _solver(self, samples: _Samples, progress: Progress) -> ScaledSolver:
        points, surface, depth, noise = samples
        # To the search for nearby samples, the surfaces above the part are one, and so are those below.
        surface = np.clip(surface, self.surfaces[0] - 1, self.surfaces[-1] + 1)
        return ScaledSolver(self._fit.residuals, points, surface, depth, noise, self._fit.stack.prior, progress)

    def _predict(self, points: ScaledPoints, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        """The estimate and its variance, for points that lie together and have one surface each."""
        progress.check()
        return self.solver.estimates(points)[:, 0], self.solver.variance(points, progress)

    def at_steps(self, steps: Sequence[Step], progress: Progress) -> np.ndarray:
        """The map's step at each, and in a second row its variance."""
        found = [self._predict(self._fit.stack.steps([one]), progress) for one in steps]
        return np.reshape(found, (len(steps), 2)).T

    def add_bounds(
        self, bounds: DepthBounds, sides: Sequence[Step], progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """Takes in the `bounds`, and that the map steps down to the given `sides` of faults.

        Returns the bounds that it used, and which contradict the picks.
        """
        stack, rounding = self._fit.stack, ROUNDING * self._fit.stack.metre
        seismic, (estimate, variance) = stack.horizons.at(bounds.xy), np.empty((2, len(bounds)))
        for group in stack.groups(bounds.xy, POINTS_A_GROUP):
            points = stack.points(seismic.take(group), bounds.surface[group])
            estimate[group], variance[group] = self._predict(points, progress)
        used, limits, wrong = telling(bounds, estimate, np.sqrt(variance), stack.horizons.cell_size, rounding)
        some, (step, of_step) = bounds.take(used), self.at_steps(sides, progress)
        faults = np.flatnonzero((step < IDLE * np.sqrt(of_step)) & (of_step > rounding**2))
        if len(used) or len(faults):
            points = stack.points(seismic.take(used), some.surface).joined(stack.steps([sides[one] for one in faults]))
            surface = np.r_[some.surface, np.full(len(faults), self.surfaces[0])]
            # Where faults meet, one's step may follow from the others'.
            noise = np.r_[np.zeros(len(used)), np.full(len(faults), rounding**2)]
            bounded = _Samples(points, surface, np.r_[estimate[used], step[faults]], noise)
            lower, upper = np.c_[limits, np.repeat([[0], [np.inf]], len(faults), axis=1)]
            self._keep_to(bounded, lower, upper, progress)
        return used, wrong

    def _keep_to(self, estimated: _Samples, lower: np.ndarray, upper: np.ndarray, progress: Progress) -> None:
        covariance = self.solver.error_covariance(estimated.points)
        self.bounded = found = TruncatedGaussian(estimated.depth, covariance, lower, upper, progress)
        standing_in = estimated.take(found.informative)._replace(depth=found.values, noise=found.noise)
        self._at_bounds, self.solver = estimated, self._solver(self._picks.joined(standing_in), progress)

    def for_realisations(self, progress: Progress) -> ScaledSolver:
        """The bounds' points come after the picks, as exact samples, whose depths each realisation draws."""
        return self.solver if self._at_bounds is None else self._solver(self._picks.joined(self._at_bounds), progress)

    def points(self, seismic: Seismic) -> ScaledPoints:
        return self._fit.stack.points(seismic, self.surfaces[:, None])
