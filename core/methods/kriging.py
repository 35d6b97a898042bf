"""Kriging of one variable."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum

import numpy as np

from ..data.geometry import same_place_tolerance
from ..data.samples import Samples
from ..faults.faults import Faults
from ..field.faulted import engine_among
from ..inference.among_faults import faults_around, fit_among
from ..inference.throws import ThrowEstimate
from ..models.covariance import Covariance
from ..models.model import Model, require_valid
from ..models.text import parse_model
from ..models.trend import CONSTANT, Design, Drift
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import number
from ..solvers.dense import kriged_drift
from ..solvers.engine import Sites
from ..solvers.neighbourhood import AUTOMATIC, Neighbourhood, describe, nearest_instead, settle
from ..solvers.patches.sample_tree import SampleTree
from ..solvers.patches.solver import SAMPLES_FOR_THE_DRIFT, thinned_drift
from ..solvers.system import Solution, Status, Targets, system_of
from .bounds import Bounds, checked_bounds
from .checks.fault_review import review_faults
from .checks.model_checks import check_model, needs_a_line, off_the_line, singular_as_error
from .estimator import Estimator
from .exact_at_wells import ExactWells
from .weights import Explanation, Weights, nothing_to_explain, solve_for_weights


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

    `model`, `neighbourhood` and, for simple kriging, `mean` hold what was used. With `weights`, the extras hold
    `mean_weight`: 1 less the sum of the simple kriging weights.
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
        weights: bool = False,
        faults: Faults | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        self.method = Method(method)
        self._design = design = Design(samples, drift, progress)
        self.samples = design.samples
        self._bounds = checked_bounds(bounds, self.samples.values, progress)
        self.neighbourhood = settle(neighbourhood, len(self.samples), drift.terms, progress)
        self.faults = faults_around(self.samples, faults, progress, plain=not drift.rasters)
        if model is None:
            model = fit_among(self.faults, design, progress)
        self.model = require_valid(parse_model(model) if isinstance(model, str) else model)
        self._check_method(drift, mean, progress)
        if self.faults is None:
            check_model(design, self.model, progress)

        self._covariance = Covariance.of(self.model, same_place_tolerance(self.samples.xy))
        progress.check()
        self._wells = ExactWells(self.samples, self.model)
        progress.check()
        self.mean = None
        if self.method is Method.SIMPLE:
            self.mean = kriged_mean(self.samples, self.model, progress) if mean is None else mean
            if mean is None:
                progress.note(tr("No mean was given. Using {}, kriged from the samples.", number(self.mean, 7)))
        # Centring keeps the digits of small variations on a large value, and a constant exactly constant.
        self._centre = float(np.median(self.samples.values)) if self.mean is None else self.mean
        system = system_of(
            self.samples, self._covariance, self._centre, design.columns[:, : drift.terms * (self.mean is None)]
        )
        if weights:
            if math.isinf(self.model.sill):
                raise InputError(tr("“{}” has no sill, so the mean has no weight to map. Give it a sill.", self.model))
            self._extras = ("mean_weight",)
            system = replace(system, values=np.c_[system.values, np.ones(len(system))], simple_columns=1)
        with singular_as_error(self.samples, self.model):
            sites = Sites.each(np.arange(len(system)), self.neighbourhood)
            instead = nearest_instead(neighbourhood, len(system), drift.terms)
            self._engine = engine_among(self.faults, system, [sites], progress, instead=instead)
        review_faults(self._engine, design, self.model, progress)
        self.neighbourhood = self._engine.neighbourhood
        progress.note(tr("Neighbourhood: {}.", describe(self.neighbourhood)))

    def _throws(self) -> ThrowEstimate | None:
        return self._engine.estimate

    def _check_method(self, drift: Drift, mean: float | None, progress: Progress) -> None:
        if self.method is not Method.ORDINARY and math.isinf(self.model.sill):
            raise InputError(
                tr(
                    "“{}” has no sill, so the variable has no mean, which {} kriging needs. Use ordinary "
                    "kriging, or a model with a sill.",
                    self.model,
                    tr(self.method.value),
                )
            )
        if self.method is Method.SIMPLE and drift.terms > 1:
            raise InputError(tr("Simple kriging takes a constant mean. Use the ordinary method with a drift."))
        if mean is not None and not math.isfinite(mean):
            raise InputError(tr("The mean is {}. Give a finite number, or leave it empty.", mean))
        if mean is not None and self.method is not Method.SIMPLE:
            progress.warn(tr("The mean given, {}, is not used: only simple kriging takes one.", number(mean)))

    def _targets(self, xy: np.ndarray, block: np.ndarray | None, progress: Progress) -> Targets:
        covariance = self._covariance.nothing() if self.method is Method.LOCAL_MEAN else self._covariance
        return Targets(
            xy, self._design.averaged(xy, block, progress)[:, : self._engine.system.drift.shape[1]], covariance, block
        )

    def _solve(self, xy: np.ndarray, block: np.ndarray | None, with_variance: bool, progress: Progress) -> Solution:
        solution = self._solve_targets(self._targets(xy, block, progress), with_variance, progress)
        solution.estimates[:, 1:] = 1 - solution.estimates[:, 1:]
        if block is None and self.method is not Method.LOCAL_MEAN:
            self._wells.honour(xy, solution)
        return solution

    def _solve_targets(self, targets: Targets, with_variance: bool, progress: Progress) -> Solution:
        solution = Solution.empty(len(targets), self._engine.system.values.shape[1], Status.NO_SECONDARY)
        usable = np.isfinite(targets.drift).all(axis=1)
        if needs_a_line(self.model):
            astray = off_the_line(targets.xy, self.samples.xy)
            solution.fail(astray, Status.OFF_THE_LINE)
            usable &= ~astray
        solution.put(
            usable, self._engine.solve(targets.take(np.flatnonzero(usable)), progress, with_variance=with_variance)
        )
        solution.estimates[:, 0] += self._centre * (targets.drift[:, 0] if self.mean is None else 1.0)
        return solution

    def _leave_out(self, samples: np.ndarray, progress: Progress) -> Solution:
        system = self._engine.system
        targets = Targets(system.xy[samples], system.drift[samples], self._covariance)
        solution = self._engine.leave_out(samples, targets, progress)
        solution.estimates[:, 0] += self._centre
        return solution

    def _predict(self, xy: np.ndarray, without: Sequence[np.ndarray] | None, progress: Progress) -> Solution:
        targets = Targets(xy, self._design.at(xy)[:, : self._engine.system.drift.shape[1]], self._covariance)
        if without is None:
            return self._solve_targets(targets, True, progress)
        solution = self._engine.solve_without(targets, without, progress)
        solution.estimates[:, 0] += self._centre
        return solution

    def _explain(self, xy: np.ndarray, progress: Progress) -> Explanation:
        """Beside the estimator itself, simple kriging, the mean and ordinary kriging from the same samples."""
        chosen = self._engine.samples_for(xy, progress)
        near, one = self.samples_without_throws().take(chosen), np.ones((1, 1))

        def weigh(drift: np.ndarray, centre: float, target: Targets) -> Weights:
            found = solve_for_weights(system_of(near, self._covariance, centre, drift), target, progress)
            if found is None:
                raise nothing_to_explain()
            return replace(found, estimate=found.estimate + centre * (target.drift[0, 0] if drift.size else 1))

        used = weigh(self._engine.system.drift[chosen], self._centre, self._targets(xy, None, progress))
        labels = [near.label(index) for index in range(len(near))]
        explanation = Explanation(near.xy, 0 * chosen, near.values, labels, used)
        if math.isinf(self.model.sill):
            return explanation
        ones = np.ones((len(near), 1))
        mean = weigh(ones, self._centre, Targets(xy, one, self._covariance.nothing()))
        known_mean = mean.estimate if self.mean is None else self.mean
        simple = weigh(ones[:, :0], known_mean, Targets(xy, one[:, :0], self._covariance))
        ordinary = weigh(ones, self._centre, Targets(xy, one, self._covariance))
        compared = {"simple": simple, "mean": mean, "ordinary": ordinary}
        return replace(explanation, compared=compared, mean_weight=1 - float(simple.weights.sum()))


def kriged_mean(samples: Samples, model: Model, progress: Progress) -> float:
    """Unlike the plain average, it gives clustered samples less weight. A large set is thinned evenly."""
    centre, covariance = float(np.median(samples.values)), Covariance.of(model, same_place_tolerance(samples.xy))
    system = system_of(samples, covariance, centre, np.ones((len(samples), 1)))
    with singular_as_error(samples, model):
        if len(system) <= SAMPLES_FOR_THE_DRIFT:
            return centre + float(kriged_drift(system, progress)[0])
        drift = thinned_drift(SampleTree(system, progress), progress)
    return centre + float(drift.values[0, 0, 0] / drift.r[0, 0, 0])
