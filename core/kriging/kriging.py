"""Kriging of one variable."""

from __future__ import annotations

import math
from enum import Enum

import numpy as np

from ..drift import CONSTANT, Design, Drift
from ..errors import InputError
from ..geometry import diameter, point_tree, same_place_tolerance
from ..progress import DEFAULT_PROGRESS, Progress
from ..samples import Samples
from ..variography.fit import fit_design
from ..variography.model import Model, anisotropy, require_valid
from ..variography.text import parse_model
from ..wording import number
from .checks import check_model, needs_a_line, off_the_line, singular_error
from .covariance import Covariance
from .dense import DenseSolver, SingularSystem
from .engine import Engine
from .estimator import Estimator
from .search import ALL_SAMPLES_UP_TO, AUTOMATIC, Neighbourhood, describe, settle
from .system import Solution, Status, System, Targets
from .tally import Bounds, checked_bounds


class Method(Enum):
    """What is known of the mean, and what is estimated."""

    ORDINARY = "ordinary"
    """The mean, or each coefficient of the drift, is unknown."""
    SIMPLE = "simple"
    """The mean is a known constant."""
    LOCAL_MEAN = "local mean"
    """Estimate the mean or the drift itself."""


class Kriging(Estimator):
    """Simple, ordinary, universal or external-drift kriging. With no `model`, one is fitted.

    >>> wells = Samples([(0, 0), (100, 0)], [10, 20])
    >>> float(Kriging(wells, "25 sph(300)").at([(50, 0)]).estimate[0].round(6))
    15.0

    `model`, `neighbourhood` and, for simple kriging, `mean` hold what was used.
    """

    def __init__(
        self,
        samples: Samples,
        model: Model | str | None = None,
        *,
        method: Method = Method.ORDINARY,
        drift: Drift = CONSTANT,
        mean: float | None = None,
        neighbourhood: Neighbourhood = AUTOMATIC,
        bounds: Bounds = (None, None),
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        self.method = Method(method)
        self._design = design = Design(samples, drift, progress)
        self.samples = design.samples
        self._bounds = checked_bounds(bounds, self.samples.values, progress)
        self.neighbourhood = settle(neighbourhood, len(self.samples), drift.terms, progress)
        if model is None:
            model = fit_design(design, progress)
        self.model = require_valid(parse_model(model) if isinstance(model, str) else model)
        self._check_method(drift, mean, progress)
        check_model(design, self.model, progress)
        progress.note(f"Neighbourhood: {describe(self.neighbourhood)}.")

        self._covariance = Covariance.of(self.model, same_place_tolerance(self.samples.xy))
        self._tree = point_tree(self.samples.xy)
        self._negligible = 1e-4 * float(self.model.gamma(diameter(self.samples.xy) or 1.0, [0, 90]).max())
        self.mean = None
        if self.method is Method.SIMPLE:
            self.mean = self._kriged_mean(progress) if mean is None else mean
        # Centring keeps the digits of small variations on a large value, and a constant exactly constant.
        self._centre = float(np.median(self.samples.values)) if self.mean is None else self.mean
        self._terms = drift.terms if self.mean is None else 0
        try:
            system = self._system(self._centre, self._terms)
            self._engine = Engine(system, self.neighbourhood, anisotropy(self.model), progress)
        except SingularSystem as failure:
            raise singular_error(self.samples, failure.index, self.model) from None

    def _check_method(self, drift: Drift, mean: float | None, progress: Progress) -> None:
        if self.method is not Method.ORDINARY and math.isinf(self.model.sill):
            raise InputError(
                f"“{self.model}” has no sill, so the variable has no mean, which {self.method.value} kriging needs. "
                "Use ordinary kriging, or a model with a sill."
            )
        if self.method is Method.SIMPLE and drift.terms > 1:
            raise InputError("Simple kriging takes a constant mean. Use the ordinary method with a drift.")
        if mean is not None and not math.isfinite(mean):
            raise InputError(f"The mean is {mean}. Give a finite number, or leave it unset.")
        if mean is not None and self.method is not Method.SIMPLE:
            progress.warn(f"The mean given, {number(mean)}, is not used: only simple kriging takes one.")

    def _system(self, centre: float, terms: int) -> System:
        samples = self.samples
        variable, values = np.zeros(len(samples), dtype=np.intp), samples.values[:, None] - centre
        return System(self._covariance, samples.xy, variable, values, self._design.columns[:, :terms], samples.error**2)

    def _no_structures(self) -> Covariance:
        return self._covariance.only([False] * len(self.model.structures))

    def _kriged_mean(self, progress: Progress) -> float:
        """Unlike the plain average, it gives clustered samples less weight."""
        chosen = np.sort(np.random.default_rng(0).permutation(len(self.samples))[: 2 * ALL_SAMPLES_UP_TO])
        centre = float(np.median(self.samples.values))
        try:
            solver = DenseSolver(self._system(centre, 1).take(chosen), progress)
        except SingularSystem as failure:
            raise singular_error(self.samples, int(chosen[failure.index]), self.model) from None
        anywhere = Targets(self.samples.xy[:1], np.ones((1, 1)), self._no_structures())
        mean = centre + float(solver.solve(anywhere, progress).estimates[0, 0])
        progress.note(f"No mean was given. Using {number(mean, 7)}, kriged from {len(chosen):,} samples.")
        return mean

    def _solve(self, xy: np.ndarray, block: np.ndarray | None, with_variance: bool, progress: Progress) -> Solution:
        drift = self._drift_at(xy, block, progress)
        solution = self._empty(len(xy), Status.NO_SECONDARY)
        usable = np.isfinite(drift).all(axis=1)
        if needs_a_line(self.model):
            astray = off_the_line(xy, self.samples.xy)
            solution.fail(astray, Status.OFF_THE_LINE)
            usable &= ~astray
        covariance = self._no_structures() if self.method is Method.LOCAL_MEAN else self._covariance
        targets = Targets(xy[usable], drift[usable, : self._terms], covariance, block)
        solution.put(usable, self._engine.solve(targets, progress, with_variance=with_variance))
        solution.estimates[:, 0] += self._centre
        if block is None and self.method is not Method.LOCAL_MEAN:
            self._honour_samples(xy, solution)
        return solution

    def _drift_at(self, xy: np.ndarray, block: np.ndarray | None, progress: Progress) -> np.ndarray:
        centre = self._design.at(xy)
        if block is None or self._terms < 2:
            return centre
        total = np.zeros(centre.shape)
        for offset in block:
            progress.check()
            part = self._design.at(xy + offset)
            # The centre stands in for the parts of a block that overhang the raster.
            total += np.where(np.isnan(part) | np.isnan(centre), centre, part)
        return total / len(block)

    def _honour_samples(self, xy: np.ndarray, solution: Solution) -> None:
        """Kriging is exact at a sample; this removes the rounding, so that 0 stays 0."""
        near = np.flatnonzero((solution.status == Status.SOLVED) & ~(solution.variance > self._negligible))
        distance, index = self._tree.query(xy[near], distance_upper_bound=self._covariance.same_place)
        hits, index = near[np.isfinite(distance)], index[np.isfinite(distance)]
        hits, index = hits[self.samples.error[index] == 0], index[self.samples.error[index] == 0]
        solution.estimates[hits, 0], solution.variance[hits] = self.samples.values[index], 0.0

    def _leave_out(self, samples: np.ndarray, progress: Progress) -> Solution:
        solution = self._engine.leave_out(samples, progress)
        solution.estimates[:, 0] += self._centre
        return solution
