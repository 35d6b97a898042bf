"""Collocated cokriging: simple cokriging that takes the seismic at the target, and at most at the wells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Callable

import numpy as np

from ...data.duplicates import distinct_in_order
from ...data.raster import Raster, on_rasters
from ...data.samples import Samples
from ...faults.faults import Faults
from ...inference.among_faults import faults_around
from ...inference.throws import ThrowEstimate
from ...models.coregionalisation import Coregionalisation
from ...models.model import Model
from ...models.trend import CONSTANT, Design, block_average
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ...solvers.neighbourhood import AUTOMATIC, Neighbourhood, describe, nearest_instead, settle, warn_of_nearest
from ...solvers.system import Solution, Status
from ..bounds import Bounds, checked_bounds
from ..checks.fault_review import review_faults
from ..checks.model_checks import check_model
from ..estimator import Estimator
from ..exact_at_wells import ExactWells
from ..kriging import Kriging, Method
from ..weights import Explanation
from .joint_estimator import WEIGHT_MAPS, JointEstimator, SecondaryRole, value_at_target
from .joint_fit import Shapes
from .joint_samples import settle_means
from .markov import CollocatedMethod, collocated_model
from .secondary import RasterSecondary, Secondary, as_secondaries


class CollocatedCokriging(Estimator):
    """`model` is the primary's, or a joint one that also gives the correlation and the secondary's variance.

    What is unset is estimated; `model`, `correlation` and `means` then hold what was used. With `weights`, the extras
    are those of `Cokriging`.
    """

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
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        self.method, (source,) = CollocatedMethod(method), as_secondaries(secondary, progress)
        if not isinstance(source, RasterSecondary):
            raise InputError(
                tr("Collocated cokriging needs the seismic at every cell. Give a raster, or use cokriging.")
            )
        self._source, self.samples = source, distinct_in_order(samples, progress)
        if self.method is CollocatedMethod.INTRINSIC:
            self.samples = on_rasters(self.samples, [source.raster], progress)[0]
        wells = self.samples
        self.faults = faults_around(wells, faults, progress, plain=False)
        self.model = collocated_model(
            wells, source, self.method, model, correlation, secondary_variance, Shapes(self.faults), progress
        )
        self.correlation = self.model.correlation(1)
        if self.faults is None:
            check_model(Design(wells, CONSTANT, progress), self.model.model(0), progress)
        self.means = settle_means(wells, [source], self.model, mean, [secondary_mean], progress)
        self._asked, self.neighbourhood = neighbourhood, settle(neighbourhood, len(wells), 1, progress)
        self._bounds = checked_bounds(bounds, wells.values, progress)
        self._wells = ExactWells(wells, self.model.model(0))
        self._extras, self._progress = WEIGHT_MAPS if weights else (), progress.quiet()

        self._ratio = math.sqrt(self.model.model(0).sill / self.model.model(1).sill)
        self._simple = None
        closed_form = self.method is not CollocatedMethod.MARKOV_II and self.faults is None
        if weights or not closed_form:
            review_faults(self._whole_system._engine, Design(wells, CONSTANT, progress), self.model.model(0), progress)
        if closed_form:
            residuals = wells.with_values(wells.values - self.means[0])
            if self.method is CollocatedMethod.INTRINSIC:
                explained = self.correlation * self._seismic(wells.xy)
                residuals = wells.with_values(
                    residuals.values - explained, wells.error / math.sqrt(1 - self.correlation**2)
                )
            self._simple = Kriging(
                residuals,
                self.model.model(0),
                method=Method.SIMPLE,
                mean=0.0,
                neighbourhood=neighbourhood,
                progress=self._progress,
            )
        used = (self._simple or self._whole_system).neighbourhood
        if used.maximum != self.neighbourhood.maximum:
            warn_of_nearest(used, progress)
        self.neighbourhood = used
        progress.note(tr("Neighbourhood: {}.", describe(used)))

    @cached_property
    def _whole_system(self) -> JointEstimator:
        """For Markov II and among faults, which have no closed form, and for the weights."""
        joint, source = JointEstimator(), self._source
        joint.faults = self.faults
        role = SecondaryRole(source, self.method is CollocatedMethod.INTRINSIC, [value_at_target(source)])
        joint._assemble(
            self.samples,
            [role],
            self.model,
            self.means,
            np.empty((2, 0)),
            settle(self._asked, len(self.samples), 1, self._progress, len(self.samples) * role.with_wells),
            False,
            (None, None),
            bool(self._extras),
            self._progress,
            nearest_instead(self._asked, len(self.samples), 1),
        )
        return joint

    def _throws(self) -> ThrowEstimate | None:
        return None if self.faults is None else self._whole_system._throws()

    def _seismic(self, xy: np.ndarray) -> np.ndarray:
        """Its departure from its mean, in the primary's spread."""
        return (self._source.measured_at(xy) - self.means[1]) * self._ratio

    def _solve(self, xy: np.ndarray, block: np.ndarray | None, with_variance: bool, progress: Progress) -> Solution:
        seismic = block_average(self._seismic, xy, block, progress)
        solution, known = self._empty(len(xy), Status.NO_SECONDARY), np.isfinite(seismic)
        xy, seismic = xy[known], seismic[known]
        if not len(xy):
            return solution
        if self._simple is None or self._extras:
            solution.put(known, self._whole_system._solve(xy, block, with_variance, progress))
        if self._simple is not None:
            needs_variance = with_variance or self.method is CollocatedMethod.MARKOV_I
            own = self._simple._targets(xy[:1], block, progress).own_variance()
            part = self._update(self._simple._solve(xy, block, needs_variance, progress), seismic, own)
            if block is None:
                self._wells.honour(xy, part)
            solution.estimates[known, 0] = part.estimates[:, 0]
            solution.variance[known] = part.variance
            solution.status[known] = part.status
        return solution

    def _leave_out(self, samples: np.ndarray, progress: Progress) -> Solution:
        return self._at_points(self.samples.xy[samples], lambda one: one._leave_out(samples, progress))

    def _predict(self, xy: np.ndarray, without: Sequence[np.ndarray] | None, progress: Progress) -> Solution:
        return self._at_points(xy, lambda one: one._predict(xy, without, progress))

    def _at_points(self, xy: np.ndarray, solve: Callable[[Estimator], Solution]) -> Solution:
        seismic = self._seismic(xy)
        if self._simple is None:
            solution = solve(self._whole_system)
        else:
            solution = self._update(solve(self._simple), seismic, self.model.model(0).sill)
        solution.fail(np.isnan(seismic), Status.NO_SECONDARY)
        return solution

    def _explain(self, xy: np.ndarray, progress: Progress) -> Explanation:
        return self._whole_system._explain(xy, progress)

    def _update(self, simple: Solution, seismic: np.ndarray, own_variance: float) -> Solution:
        """The closed forms, from simple kriging of the residual (intrinsic) or of the primary (Markov I)."""
        rho, kriged, variance, status = self.correlation, simple.estimates[:, 0], simple.variance, simple.status
        if self.neighbourhood.minimum <= 1:
            # With no well in reach the seismic still gives the regression.
            alone = status == Status.TOO_FEW_NEIGHBOURS
            kriged[alone], variance[alone], status[alone] = 0.0, own_variance, Status.SOLVED
        if self.method is CollocatedMethod.INTRINSIC:
            estimate, shrink = kriged + rho * seismic, 1 - rho**2
        else:
            unknown = variance / (own_variance or 1.0)
            remaining = 1 - rho**2 * (1 - unknown)
            estimate, shrink = kriged + rho * unknown / remaining * (seismic - rho * kriged), (1 - rho**2) / remaining
        return replace(simple, estimates=(self.means[0] + estimate)[:, None], variance=variance * shrink)
