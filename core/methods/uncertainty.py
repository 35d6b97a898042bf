"""Kriging through a transform, with intervals, exceedance, and Yamamoto's interpolation variance."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Callable

import numpy as np

from ..data.duplicates import distinct_in_order
from ..data.raster import on_rasters
from ..data.samples import Samples
from ..faults.faults import Faults
from ..inference.among_faults import faults_around, fit_among
from ..models.model import Model
from ..models.transforms import Transform
from ..models.trend import CONSTANT, Design, Drift
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.parallel import chunks
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..solvers.neighbourhood import AUTOMATIC, Neighbourhood
from ..solvers.system import Solution
from ..statistics.declustering import decluster_by_cells
from ..statistics.normal_scores import normal_scores
from .bounds import Bounds, checked_bounds
from .checks.validation import Validation, warn_of_clipped_trend
from .estimator import Estimator
from .kriging import Kriging, Method
from .weights import Explanation

NODES = np.linspace(-5, 5, 161)
NODE_WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()


class KrigingWithUncertainty(Estimator):
    """Kriging of a value or of its `transform`. The estimate and the variance come back in the value's units.

    `kriging` is the estimator of the transformed values, which the model, the mean and the weights describe. The extras
    assume Gaussian errors there: `interval lower` and `interval upper` at a `confidence` from 0 to 1, and the
    `exceedance` probability of a `threshold`. Yamamoto's `interpolation_variance` assumes nothing.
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
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        transform = Transform(transform)
        if confidence is not None and not 0 < confidence < 1:
            raise InputError(tr("The confidence level must be above 0 and below 100%. 90 is usual."))
        self.transform, self._confidence, self._threshold = transform, confidence, threshold
        self.samples = on_rasters(distinct_in_order(samples, progress), drift.rasters, progress)[0]
        self._bounds = checked_bounds(bounds, self.samples.values, progress)
        transformed = self._transformed(progress)
        if transform is Transform.NORMAL_SCORES:
            warn_of_clipped_trend(Design(self.samples, drift, progress.quiet()), progress)
        self.faults = faults_around(self.samples, faults, progress, plain=transform is Transform.NONE)
        if model is None and transform is Transform.NORMAL_SCORES and drift.terms == 1:
            model = fit_among(self.faults, Design(transformed, drift, progress), progress, sill=1.0)
        self.kriging = Kriging(
            transformed,
            model,
            method=method,
            drift=drift,
            mean=mean,
            neighbourhood=neighbourhood,
            weights=weights,
            faults=self.faults,
            progress=progress,
        )
        if transform is not Transform.NONE and (
            math.isinf(self.kriging.model.sill) or self.kriging.method is Method.LOCAL_MEAN
        ):
            raise InputError(
                tr("A transform needs a model with a sill, and cannot be used to map the local mean. Use no transform.")
            )
        self._extras = self.kriging._extras + tuple(
            f"interval {end}" for end in ("lower", "upper") if confidence is not None
        )
        self._extras += ("exceedance",) * (threshold is not None) + ("interpolation_variance",) * interpolation_variance

    def cross_validate(
        self, *, most: int | None = None, threads: int | None = None, progress: Progress = DEFAULT_PROGRESS
    ) -> Validation:
        validate = super().cross_validate if self.transform is Transform.NONE else self.kriging.cross_validate
        return validate(most=most, threads=threads, progress=progress)

    def _modelled(self) -> tuple[Estimator, Callable[[np.ndarray], np.ndarray] | None]:
        return self.kriging, None if self.transform is Transform.NONE else self._back

    def _leave_out(self, samples: np.ndarray, progress: Progress) -> Solution:
        return self.kriging._leave_out(samples, progress)

    def _explain(self, xy: np.ndarray, progress: Progress) -> Explanation:
        return self.kriging._explain(xy, progress)

    def _transformed(self, progress: Progress) -> Samples:
        samples = self.samples
        if self.transform is Transform.NONE:
            return samples
        if samples.error.any():
            raise InputError(tr("Measurement errors cannot be used with a transform. Use one or the other."))
        progress.note(
            tr(
                "Kriged as {}: the model, the mean, the validation and the weights are in those units.",
                tr(self.transform.value),
            )
        )
        if self.transform is Transform.LOGARITHM:
            if (samples.values <= 0).any():
                raise InputError(
                    tr(
                        "The logarithm needs values above 0, which these wells lack: {}. Use normal scores.",
                        samples.named(samples.values <= 0),
                    )
                )
            return samples.with_values(np.log(samples.values))
        scores, self._table = normal_scores(
            samples, decluster_by_cells(samples, progress=progress.part(0, 0)).weights, progress=progress
        )
        return samples.with_values(scores)

    def _back(self, values: np.ndarray) -> np.ndarray:
        if self.transform is Transform.NONE:
            return values
        return (
            np.exp(np.minimum(values, 150)) if self.transform is Transform.LOGARITHM else self._table.to_values(values)
        )

    def _forward(self, value: float) -> float:
        if self.transform is Transform.LOGARITHM:
            return math.log(value) if value > 0 else -math.inf
        return value if self.transform is Transform.NONE else float(self._table.to_scores(value))

    def _solve(self, xy: np.ndarray, block: np.ndarray | None, with_variance: bool, progress: Progress) -> Solution:
        plain = self.transform is Transform.NONE
        if block is not None and not plain:
            raise InputError(tr("A block's average cannot be back-transformed. Use points, or drop the transform."))
        inner = self.kriging._solve(xy, block, with_variance or not plain or bool(self._extras), progress)
        kriged, spread = inner.estimates[:, 0], np.sqrt(inner.variance)
        estimate, variance = (kriged, inner.variance) if plain else self._unbiased(xy, inner, progress)
        columns = [estimate, *inner.estimates.T[1:]]
        if self._confidence is not None:
            half = scipy.special.ndtri((1 + self._confidence) / 2) * spread
            ends = [self._back(kriged - half), self._back(kriged + half)]
            columns += ends if self._bounds == (None, None) else [np.clip(end, *self._bounds) for end in ends]
        if self._threshold is not None:
            with np.errstate(divide="ignore", invalid="ignore"):
                chance = scipy.special.ndtr((kriged - self._forward(self._threshold)) / spread)
            columns.append(np.where(spread == 0, estimate > self._threshold, chance))
        if "interpolation_variance" in self._extras:
            columns.append(self._interpolation_variance(xy, block, estimate, progress))
        return Solution(np.column_stack(columns), variance, inner.status)

    def _unbiased(self, xy: np.ndarray, inner: Solution, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        """Kriging smooths, so the back-transform is averaged over the variance that the estimate lacks, C(0) − Var(Y*).

        For simple kriging that is the kriging variance; with a drift it is that plus twice the Lagrange terms.
        """
        kriged, lacking = inner.estimates[:, 0], inner.variance
        if self.kriging.mean is None:
            targets, solve = self.kriging._targets(xy, None, progress), self.kriging._solve_targets
            fluctuation = solve(replace(targets, drift=0 * targets.drift), True, progress).variance
            mean_alone = replace(targets, covariance=targets.covariance.nothing(), with_throws=False)
            of_mean = solve(mean_alone, True, progress).variance
            lacking = np.where(inner.variance == 0, 0.0, fluctuation - of_mean)
        if self.transform is Transform.LOGARITHM:
            estimate, mean = self._back(kriged + lacking / 2), self._back(kriged + inner.variance / 2)
            variance = mean**2 * (self._back(inner.variance) - 1) + (mean - estimate) ** 2
        else:
            estimate, variance = np.empty((2, len(xy)))
            for part in chunks(len(xy), 512):
                progress.check()
                centre = kriged[part, None]
                estimate[part] = self._back(centre + np.sqrt(np.maximum(lacking[part, None], 0)) * NODES) @ NODE_WEIGHTS
                spread = self._back(centre + np.sqrt(inner.variance[part, None]) * NODES) - estimate[part, None]
                variance[part] = spread**2 @ NODE_WEIGHTS
        exact = inner.variance == 0
        return np.where(exact, self._back(kriged), estimate), np.where(exact, 0.0, variance)

    def _interpolation_variance(
        self, xy: np.ndarray, block: np.ndarray | None, estimate: np.ndarray, progress: Progress
    ) -> np.ndarray:
        """Σλ(z − z*)², with negative weights set to 0 and the rest scaled to sum to 1."""
        result, solved = np.full(len(xy), np.nan), np.flatnonzero(np.isfinite(estimate))
        targets = self.kriging._targets(xy[solved], block, progress)
        for part, samples, weights in self.kriging._engine.weights(targets, progress):
            weights, rows = np.where(weights > 1e-12, weights, 0.0), solved[part]
            # Beyond the range simple kriging has no weights, and the samples count alike.
            weights = np.where(weights.any(axis=1, keepdims=True), weights, samples >= 0)
            result[rows] = (weights * (self.samples.values[samples] - estimate[rows, None]) ** 2).sum(
                axis=1
            ) / weights.sum(axis=1)
        return result
