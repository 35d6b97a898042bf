"""Kriging with wells that give only a bound, such as one that ended above the surface."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..data.geometry import point_tree, same_place_tolerance
from ..data.samples import Samples
from ..inference.intervals import Inequalities, TruncatedGaussian, merged_inequalities
from ..inference.throws import ThrowEstimate
from ..models.model import Model
from ..models.transforms import Transform
from ..runtime.blas import single_threaded
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import counted, listed
from ..solvers.dense import DenseSolver
from ..solvers.system import Solution, system_of
from .checks.model_checks import singular_as_error
from .kriging import Method
from .uncertainty import KrigingWithUncertainty
from .weights import Explanation

MOST_INEQUALITIES = 1000
# The bounds' errors get their correlation from this many of the nearest samples.
NEAREST_SAMPLES = 1000
# In standard deviations: a bound with this much room says nothing, and one broken by as much is suspect.
FAR = 4.5


class KrigingWithInequalities(KrigingWithUncertainty):
    """Kriging that also respects `inequalities`. The model and the validation come from the `samples` alone.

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
        """`options` are those of `KrigingWithUncertainty`."""
        transform, method = options.get("transform", Transform.NONE), options.get("method", Method.ORDINARY)
        if Transform(transform) is not Transform.NONE or Method(method) is Method.LOCAL_MEAN:
            raise InputError(tr("Lower and upper bounds go with neither a transform nor the local mean. Drop one."))
        super().__init__(samples, model, progress=progress, **options)
        with single_threaded():
            every = self._with_equivalents(inequalities, progress)
        options.update(mean=self.kriging.mean)
        self._with_bounds = KrigingWithUncertainty(every, self.kriging.model, progress=progress.quiet(), **options)

    def _solve(self, xy: np.ndarray, block: np.ndarray | None, with_variance: bool, progress: Progress) -> Solution:
        return self._with_bounds._solve(xy, block, with_variance, progress)

    def _explain(self, xy: np.ndarray, progress: Progress) -> Explanation:
        return self._with_bounds._explain(xy, progress)

    def _throws(self) -> ThrowEstimate | None:
        return self._with_bounds._throws()

    def _with_equivalents(self, inequalities: Inequalities, progress: Progress) -> Samples:
        """The samples, and for each bound that matters a sample with an error, which has its effect."""
        xy, lower, upper, labels = merged_inequalities(inequalities)
        samples, found = self.samples, self.kriging.at(xy, progress=progress.quiet().part(1, 1))
        mean, deviation = found.estimate, np.sqrt(found.variance)
        distance, nearest = point_tree(samples.xy).query(xy)
        at_a_sample = (distance <= 10 * same_place_tolerance(samples.xy)) | (deviation == 0)
        excess = np.maximum(lower - mean, mean - upper)
        broken = at_a_sample & ((samples.values[nearest] < lower) | (samples.values[nearest] > upper))
        unmapped, far = np.isnan(mean), ~at_a_sample & (excess > FAR * deviation)

        def named(which: np.ndarray) -> str:
            return listed(labels[which], int(which.sum()))

        if unmapped.any():
            progress.warn(tr("These bounds are not used, since the map has no value there: {}.", named(unmapped)))
        if broken.any():
            progress.warn(
                tr("These bounds are not used, since a sample at the same place breaks them: {}.", named(broken))
            )
        if far.any():
            progress.warn(
                tr("These bounds are far from what the samples say. The map obeys them, so check them: {}.", named(far))
            )
        rows = np.flatnonzero(~at_a_sample & (excess > -FAR * deviation))
        if len(rows) > MOST_INEQUALITIES:
            raise InputError(
                tr("{:,} bounds would move the map, and the limit is {:,}. Thin them.", len(rows), MOST_INEQUALITIES)
            )
        if not len(rows):
            progress.note(tr("No bound is near enough to the map to move it."))
            return samples
        progress.note(tr("The map respects the bounds at {}.", counted(len(rows), "point")))
        covariance = self._correlation(xy[rows], progress) * np.outer(deviation[rows], deviation[rows])
        bounded = TruncatedGaussian(mean[rows], covariance, lower[rows], upper[rows], progress)
        rows = rows[bounded.informative]
        return Samples(
            np.vstack([samples.xy, xy[rows]]),
            np.r_[samples.values, bounded.values],
            error=np.r_[samples.error, np.sqrt(bounded.noise)],
            labels=[*map(samples.label, range(len(samples))), *labels[rows]],
        )

    def _correlation(self, xy: np.ndarray, progress: Progress) -> np.ndarray:
        """Of the kriging errors at these points."""
        kriging = self.kriging
        order = np.argsort(point_tree(xy).query(self.samples.xy)[0], kind="stable")
        near = self.samples.take(order[:NEAREST_SAMPLES])
        both = Samples(np.vstack([xy, near.xy]), np.zeros(len(xy) + len(near)), error=np.r_[0 * xy[:, 0], near.error])
        drift = kriging._design.at(both.xy)[:, : kriging._design.terms * (kriging.mean is None)]
        system = system_of(both, kriging._covariance, 0.0, drift)
        # Bounds along a path lie so close that a smooth model could not tell them apart.
        own = np.arange(len(system))
        system = replace(system, noise=system.noise + 1e-9 * system.between(own, own))
        with singular_as_error(both, kriging.model):
            covariance = np.linalg.inv(DenseSolver(system, progress).precision(progress)[: len(xy), : len(xy)])
        deviation = np.sqrt(covariance.diagonal())
        return (covariance + covariance.T) / 2 / np.outer(deviation, deviation)
