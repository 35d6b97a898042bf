"""Kriging of one variable, and its presets."""

from __future__ import annotations

import math
from dataclasses import replace
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np

from ..data.samples import Samples
from ..faults.faults import Faults
from ..field.bulls_eyes import BullsEyes, unseen
from ..field.conditioned import (
    EVERYTHING,
    Component,
    ConditionedField,
    Explanation,
    FieldModel,
    kriged_mean,
)
from ..field.model_checks import check_model
from ..inference.fit import fit_without_outliers
from ..inference.intervals import Inequalities
from ..models.model import Model, require_valid
from ..models.text import parse_model
from ..models.transforms import Transform
from ..models.trend import CONSTANT, Design, Drift
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import number
from ..solvers.neighbourhood import AUTOMATIC, Neighbourhood, describe
from ..solvers.system import Solution
from .bounds import Bounds
from .estimator import GaussianEstimator, no_way_back


class Method(Enum):
    """What is known of the mean, and what is estimated."""

    ORDINARY = "ordinary"
    """The mean, or each coefficient of the drift, is unknown."""
    SIMPLE = "simple"
    """The mean is a known constant."""
    LOCAL_MEAN = "local mean"
    """Estimate the mean or the drift itself."""


class Kriging(GaussianEstimator):
    """Simple, ordinary, universal or external-drift kriging.

    Parameters:
        samples: The wells, with any measurement errors.
        model: The variogram, of the transformed values and less the drift. With none, one is fitted.
        method: What is known of the mean, or whether it is the mean that is mapped.
        drift: A plane, a quadratic surface or rasters for the mean to follow.
        mean: For simple kriging. By default, it is kriged.
        neighbourhood: The samples that each cell uses.
        bounds: The least and the greatest estimate, either of which may be None.
        weights: Adds the extra `mean_weight`: 1 less the sum of the simple kriging weights.
        faults: The map steps at them, by throws that are given or estimated.
        transform: What is kriged in place of a skewed value. The results come back in the value's units, unbiased.
        inequalities: Wells that give only a bound. The model and the validation come from the `samples` alone.
        confidence: From 0 to 1. Adds the extras `interval lower` and `interval upper`.
        threshold: Adds the extra `exceedance`, the chance of a greater value.
        progress: Gets the messages, and can cancel.

    `model`, `neighbourhood` and, for simple kriging, `mean` then hold what was used.

    >>> wells = Samples([(0, 0), (100, 0)], [10, 20])
    >>> kriging = Kriging(wells, "25 sph(300)")
    >>> kriging
    <Kriging: 2 samples, 25 sph(300)>
    >>> float(kriging.at([(50, 0)]).estimate[0].round(6))
    15.0
    """

    model: Model
    field: ConditionedField
    bounded_field: ConditionedField
    _bulls_eyes: BullsEyes | None = None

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
        transform: Transform = Transform.NONE,
        inequalities: Inequalities | None = None,
        confidence: float | None = None,
        threshold: float | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        self.method = Method(method)
        design, faults = self._observe(
            Design(samples, drift, progress), transform, inequalities, bounds, faults, progress
        )
        self._scores, outliers = design.samples, np.zeros(len(design.samples), dtype=bool)
        if model is None:
            is_standard = self.transform is Transform.NORMAL_SCORES and drift.terms == 1
            model, outliers = fit_without_outliers(design, progress, 1.0 if is_standard else None, faults)
        if outliers.any():
            design = design.with_samples(unseen(design.samples, outliers))
        self.model = require_valid(parse_model(model) if isinstance(model, str) else model)
        self._check_method(drift, mean, weights, progress)
        if faults is None:
            check_model(design, self.model, progress)
        self.mean = mean if self.method is Method.SIMPLE else None
        if self.method is Method.SIMPLE and mean is None:
            self.mean = kriged_mean(design.samples, self.model, progress)
            progress.note(tr("No mean was given. Using {}, kriged from the samples.", number(self.mean, 7)))
        self._part = Component([False] * len(self.model.structures)) if self.method is Method.LOCAL_MEAN else EVERYTHING
        prior = FieldModel.of_one(design, self.model, self.mean, neighbourhood, weights)
        prior = replace(prior, mean_is_the_wells=self.method is Method.SIMPLE and mean is None)
        self._condition(ConditionedField(prior, design, faults, progress), confidence, threshold, progress)
        if outliers.any() and self.method is not Method.LOCAL_MEAN:
            there = self._predict(design.samples.xy[outliers], None, False, progress).estimates[:, 0]
            self._bulls_eyes = BullsEyes(design.samples, outliers, there)
        progress.note(tr("Neighbourhood: {}.", describe(self.neighbourhood)))

    def _check_method(self, drift: Drift, mean: float | None, weights: bool, progress: Progress) -> None:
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
        if self.method is Method.LOCAL_MEAN and self.transform is not Transform.NONE:
            raise no_way_back()
        if weights and math.isinf(self.model.sill):
            raise InputError(tr("“{}” has no sill, so the mean has no weight to map. Give it a sill.", self.model))
        if mean is not None and not math.isfinite(mean):
            raise InputError(tr("The mean is {}. Give a finite number, or leave it empty.", mean))
        if mean is not None and self.method is not Method.SIMPLE:
            progress.warn(tr("The mean given, {}, is not used: only simple kriging takes one.", number(mean)))

    def _measured(self) -> Samples:
        return self._scores

    def _predict(self, xy: np.ndarray, block: np.ndarray | None, with_variance: bool, progress: Progress) -> Solution:
        found = self.bounded_field.predict(xy, progress, block=block, with_variance=with_variance, part=self._part)
        return found if self._bulls_eyes is None else self._bulls_eyes.add(found, xy, block)

    def _explain(self, xy: np.ndarray, progress: Progress) -> Explanation:
        found = self.bounded_field.explain(xy, progress, self._part)
        if self._bulls_eyes is None:
            return found
        whole = self._predict(xy, None, True, progress)
        used = replace(found.used, estimate=float(whole.estimates[0, 0]), variance=float(whole.variance[0]))
        return replace(found, used=used)


class KrigingWithUncertainty(Kriging):
    """Kriging that can also give Yamamoto's `interpolation_variance`. The other parameters are those of `Kriging`.

    The interval and the chance of exceeding assume Gaussian errors in the transformed values; that assumes nothing.
    """

    def __init__(
        self,
        samples: Samples,
        model: Model | str | None = None,
        *,
        transform: Transform = Transform.NONE,
        confidence: float | None = None,
        threshold: float | None = None,
        interpolation_variance: bool = False,
        method: Method = Method.ORDINARY,
        drift: Drift = CONSTANT,
        mean: float | None = None,
        neighbourhood: Neighbourhood = AUTOMATIC,
        bounds: Bounds = (None, None),
        weights: bool = False,
        faults: Faults | None = None,
        inequalities: Inequalities | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        super().__init__(
            samples,
            model,
            method=method,
            drift=drift,
            mean=mean,
            neighbourhood=neighbourhood,
            bounds=bounds,
            weights=weights,
            faults=faults,
            transform=transform,
            inequalities=inequalities,
            confidence=confidence,
            threshold=threshold,
            progress=progress,
        )
        self._extras += ("interpolation_variance",) * interpolation_variance

    @property
    def kriging(self) -> Kriging:
        """The plain kriging of the transformed values, which the model, the mean and the weights describe."""
        return self._kriging

    @cached_property
    def _kriging(self) -> Kriging:
        field = self.field
        return Kriging(
            field.samples,
            self.model,
            method=self.method,
            drift=field.design.drift,
            mean=None if self.mean is None else field.prior.means[0],
            neighbourhood=field.prior.neighbourhood,
            weights=field.prior.weight_maps,
            faults=field.faults,
            progress=DEFAULT_PROGRESS.quiet(),
        )

    def _solve(self, xy: np.ndarray, block: np.ndarray | None, with_variance: bool, progress: Progress) -> Solution:
        found = super()._solve(xy, block, with_variance, progress)
        if "interpolation_variance" not in self._extras:
            return found
        spread = self._interpolation_variance(xy, block, found.estimates[:, 0], progress)
        return replace(found, estimates=np.c_[found.estimates, spread])

    def _interpolation_variance(
        self, xy: np.ndarray, block: np.ndarray | None, estimate: np.ndarray, progress: Progress
    ) -> np.ndarray:
        """Σλ(z − z*)², with negative weights set to 0 and the rest scaled to sum to 1."""
        result, solved = np.full(len(xy), np.nan), np.flatnonzero(np.isfinite(estimate))
        values = self._anamorphosis.to_values(self.bounded_field.samples.values)
        for part, samples, weights in self.bounded_field.weights(xy[solved], progress, block=block, part=self._part):
            weights, rows = np.where(weights > 1e-12, weights, 0.0), solved[part]
            # Beyond the range simple kriging has no weights, and the samples count alike.
            weights = np.where(weights.any(axis=1, keepdims=True), weights, samples >= 0)
            squares = (values[samples] - estimate[rows, None]) ** 2
            result[rows] = (weights * squares).sum(axis=1) / weights.sum(axis=1)
        return result


class KrigingWithInequalities(KrigingWithUncertainty):
    """`KrigingWithUncertainty` of the `samples` and `model`, with its `options`, that respects `inequalities`.

    >>> wells, unreached = Samples([(0, 0), (100, 0)], [10, 20]), Inequalities([(50, 0)], lower=18)
    >>> bool(KrigingWithInequalities(wells, unreached, "25 sph(300)").at([(50, 0)]).estimate[0] > 18)
    True
    """

    def __init__(
        self,
        samples: Samples,
        inequalities: Inequalities,
        model: Model | str | None = None,
        *,
        progress: Progress = DEFAULT_PROGRESS,
        **options: Any,
    ) -> None:
        super().__init__(samples, model, inequalities=inequalities, progress=progress, **options)
