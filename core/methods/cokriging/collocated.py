"""Collocated cokriging: simple cokriging that takes the seismic at the target, and at most at the wells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ...data.duplicates import distinct_in_order
from ...data.raster import Raster, on_rasters
from ...data.samples import Samples
from ...faults.faults import Faults
from ...field.conditioned import (
    ConditionedField,
    ExactWells,
    Explanation,
    FieldModel,
    GaussianField,
    selection,
    some_sets,
    with_variances,
)
from ...field.model_checks import check_model
from ...field.secondary import RasterSecondary, Secondary, SecondaryRole, as_secondaries, at_the_target
from ...inference.intervals import Inequalities
from ...inference.throws import ThrowEstimate
from ...models.coregionalisation import Coregionalisation
from ...models.model import Model
from ...models.transforms import Transform
from ...models.trend import CONSTANT, Design, block_average
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ...solvers.neighbourhood import AUTOMATIC, Neighbourhood, describe, nearest_instead
from ...solvers.system import Solution, Status
from ..bounds import Bounds
from ..estimator import GaussianEstimator
from .joint_fit import Shapes, settle_means
from .markov import CollocatedMethod, collocated_model


class CollocatedCokriging(GaussianEstimator):
    """Simple cokriging with the seismic at the target, from one variogram and a correlation.

    Parameters:
        samples: The wells.
        secondary: The seismic, as a `Raster`. A `transform` leaves it as it is.
        model: The primary's, or a joint one that also gives the correlation and the secondary's variance.
        method: How these make the joint model.
        correlation, mean, secondary_mean, secondary_variance: Those that are unset are estimated.

    The others are those of `Cokriging`. `model`, `correlation` and `means` hold what was used.

    >>> wells, seismic = Samples([(5, 5), (15, 5)], [10, 20]), Raster(np.array([[1.0, 2, 3]]), (0, 10, 0, 10, 0, -10))
    >>> known = {"correlation": 0.8, "mean": 15, "secondary_mean": 2, "secondary_variance": 1}
    >>> float(CollocatedCokriging(wells, seismic, "25 sph(10)", **known).at([(25, 5)]).estimate[0].round(6))
    19.0
    """

    model: Coregionalisation

    def __init__(
        self,
        samples: Samples,
        secondary: Raster | Secondary,
        model: Coregionalisation | Model | str | None = None,
        *,
        method: CollocatedMethod = CollocatedMethod.INTRINSIC,
        correlation: float | None = None,
        mean: float | None = None,
        secondary_mean: float | None = None,
        secondary_variance: float | None = None,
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
        self.method, (source,) = CollocatedMethod(method), as_secondaries(secondary, progress)
        if not isinstance(source, RasterSecondary):
            raise InputError(
                tr("Collocated cokriging needs the seismic at every cell. Give a raster, or use cokriging.")
            )
        intrinsic, samples = self.method is CollocatedMethod.INTRINSIC, distinct_in_order(samples, progress)
        design = Design(on_rasters(samples, [source.raster], progress)[0] if intrinsic else samples, CONSTANT, progress)
        design, faults = self._observe(design, transform, inequalities, bounds, faults, progress, has_secondary=True)
        wells = design.samples
        self.model = collocated_model(
            wells, source, self.method, model, correlation, secondary_variance, Shapes(faults), progress
        )
        self.correlation = self.model.correlation(1)
        if faults is None:
            check_model(design, self.model.model(0), progress)
        self.means = settle_means(wells, [source], self.model, mean, [secondary_mean], progress)
        role = SecondaryRole(source, intrinsic, [partial(at_the_target, source)], required=True)
        instead = nearest_instead(neighbourhood, len(wells), 1)
        prior = FieldModel(self.model, self.means, np.empty((2, 0)), neighbourhood, instead, [role], needs_a_well=False)
        prior = replace(prior, weight_maps=weights, mean_is_the_wells=mean is None)
        # Markov II has no closed form, and nor have the others among faults.
        field: GaussianField
        if self.method is CollocatedMethod.MARKOV_II or faults is not None:
            field = ConditionedField(prior, design, faults, progress)
        else:
            field = CollocatedField(prior, self.model, design, progress)
        self._condition(field, confidence, threshold, progress)
        progress.note(tr("Neighbourhood: {}.", describe(self.neighbourhood)))


class CollocatedField:
    """The `GaussianField` of a collocated `prior` in closed form, at the cost of one simple kriging.

    That is of the residual from the seismic if the prior takes it at the wells (intrinsic), and else of the primary
    (Markov I).
    """

    def __init__(self, prior: FieldModel, model: Coregionalisation, design: Design, progress: Progress) -> None:
        self._prior, self._model, self._design, (self._role,) = prior, model, design, prior.secondaries
        self.samples = wells = design.samples
        self.faults: Faults | None = None
        self.throws: ThrowEstimate | None = None
        self._rho, self._wells = model.correlation(1), ExactWells(wells, prior.primary)
        residuals = wells.with_values(wells.values - prior.means[0])
        if self._role.with_wells:
            explained = self._rho * self._seismic(wells.xy)
            residuals = wells.with_values(residuals.values - explained, wells.error / math.sqrt(1 - self._rho**2))
        simple = FieldModel.of_one(design, prior.primary, 0.0, prior.neighbourhood)
        self._simple = ConditionedField(simple, design.with_samples(residuals), None, progress)
        self.neighbourhood = self._simple.neighbourhood
        self.extras = self._whole_system.extras if prior.weight_maps else ()

    @cached_property
    def _whole_system(self) -> ConditionedField:
        """For the weights."""
        return ConditionedField(self._prior, self._design, None, DEFAULT_PROGRESS.quiet())

    def given(self, samples: Samples, progress: Progress) -> CollocatedField:
        return CollocatedField(self._prior, self._model, Design(samples, CONSTANT, progress), progress)

    def predict(
        self,
        xy: np.ndarray,
        progress: Progress,
        *,
        block: np.ndarray | None = None,
        without: Sequence[np.ndarray] | None = None,
        with_variance: bool = True,
    ) -> Solution:
        seismic = block_average(self._seismic, xy, block, progress)
        solution = Solution.empty(len(xy), 1 + len(self.extras), Status.NO_SECONDARY)
        known = selection(np.isfinite(seismic))
        xy, without = xy[known], without and some_sets(without, known)
        if not len(xy):
            return solution
        with_variance = with_variance or not self._role.with_wells
        simple = self._simple.predict(xy, progress, block=block, without=without, with_variance=with_variance)
        found = self._update(simple, seismic[known], self._simple.targets(xy[:1], progress, block).own_variance())
        if block is None and without is None:
            self._wells.honour(xy, found)
        if self.extras:
            weights = self._whole_system.predict(xy, progress, block=block, without=without).estimates[:, 1:]
            found = replace(found, estimates=np.c_[found.estimates, weights])
        solution.put(known, found)
        return solution

    def leave_out(self, samples: np.ndarray, progress: Progress) -> Solution:
        seismic = self._seismic(self.samples.xy[samples])
        solution = self._update(self._simple.leave_out(samples, progress), seismic, self._prior.primary.sill)
        solution.fail(np.isnan(seismic), Status.NO_SECONDARY)
        return solution

    def explain(self, xy: np.ndarray, progress: Progress) -> Explanation:
        return self._whole_system.explain(xy, progress)

    def covariance(self, xy: np.ndarray, progress: Progress) -> np.ndarray:
        return with_variances(self._simple.correlation(xy, progress), self.predict(xy, progress).variance)

    def smoothing(self, xy: np.ndarray, variance: np.ndarray, progress: Progress) -> np.ndarray:
        return variance

    def _seismic(self, xy: np.ndarray) -> np.ndarray:
        """Its departure from its mean, in the primary's spread."""
        ratio = math.sqrt(self._prior.primary.sill / self._model.model(1).sill)
        return (self._role.source.measured_at(xy) - self._prior.means[1]) * ratio

    def _update(self, simple: Solution, seismic: np.ndarray, own_variance: float) -> Solution:
        rho, kriged, variance, status = self._rho, simple.estimates[:, 0], simple.variance, simple.status
        if self.neighbourhood.minimum <= 1:
            # With no well in reach the seismic still gives the regression.
            alone = status == Status.TOO_FEW_NEIGHBOURS
            kriged[alone], variance[alone], status[alone] = 0.0, own_variance, Status.SOLVED
        if self._role.with_wells:
            estimate, shrink = kriged + rho * seismic, 1 - rho**2
        else:
            unknown = variance / (own_variance or 1.0)
            remaining = 1 - rho**2 * (1 - unknown)
            estimate, shrink = kriged + rho * unknown / remaining * (seismic - rho * kriged), (1 - rho**2) / remaining
        return replace(simple, estimates=(self._prior.means[0] + estimate)[:, None], variance=variance * shrink)
