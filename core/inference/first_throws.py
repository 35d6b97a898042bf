"""First estimates of the throws, before a model is fitted: enough to tell a throw from an outlier."""

from __future__ import annotations

import numpy as np

from ..data.geometry import diameter, same_place_tolerance
from ..data.samples import Samples
from ..faults.faults import Faults
from ..faults.throws import Throws, throws_for
from ..models.covariance import Covariance
from ..models.model import Model, Structure
from ..models.trend import Design, Drift
from ..runtime.progress import Progress
from ..solvers.system import system_of
from .outliers import find_outliers
from .throws import ThrowEstimate, ThrowSamples

# The first throws come from the likeliest of these: a shape, its parameter, its range in diameters, and its nugget.
STARTS = (("exp", None, 0.3, 0.2), ("exp", None, 1.0, 1e-3), ("mat", 1.5, 0.4, 1e-3), ("mat", 1.5, 1.0, 1e-5))
SAMPLES_FOR_A_START, SAMPLES_FOR_THE_FIT = 300, 1500


class ThrowTrials:
    """The throws of one design under one model after another."""

    def __init__(self, design: Design, throws: Throws, progress: Progress) -> None:
        self._design, self._progress = design, progress
        self._throws = throws
        self._chosen: dict[int, ThrowSamples] = {}

    def under(self, model: Model, most: int = SAMPLES_FOR_THE_FIT) -> ThrowEstimate:
        samples = self._design.samples
        covariance, most = Covariance.of(model, same_place_tolerance(samples.xy)), min(most, len(samples))
        system = system_of(samples, covariance, float(np.median(samples.values)), self._design.columns)
        if most not in self._chosen:
            self._chosen[most] = ThrowSamples(system, self._throws, self._progress, most)
        return ThrowEstimate(system, self._chosen[most], self._progress)

    def first(self) -> ThrowEstimate:
        """Under the likeliest of a few plain models. One fitted across the faults would take in their steps."""
        variance, reach = float(self._design.residuals().var()) or 1.0, diameter(self._design.samples.xy)
        models = [
            Model((Structure("nug", nugget * variance), Structure(shape, variance, share * reach, parameter=parameter)))
            for shape, parameter, share, nugget in STARTS
        ]
        trials = [self.under(model, SAMPLES_FOR_A_START) for model in models]
        best = int(np.argmin([one.deviance for one in trials]))
        return trials[best] if len(self._design.samples) <= SAMPLES_FOR_A_START else self.under(models[best])


def estimate_throws(design: Design, model: Model, faults: Faults, progress: Progress) -> ThrowEstimate:
    return ThrowTrials(design, throws_for(faults, len(design.samples), progress), progress).under(model)


def first_throws(design: Design, faults: Faults, progress: Progress) -> ThrowEstimate:
    return ThrowTrials(design, throws_for(faults, len(design.samples), progress), progress).first()


def restored(design: Design, estimate: ThrowEstimate, progress: Progress) -> Design:
    """With the throws taken out of its values, and without the wells that lie on a fault, if enough remain."""
    samples, placed = design.samples, estimate.side_variance[: len(design.samples)] == 0
    design = design.with_samples(samples.with_values(samples.values - estimate.offsets[: len(samples)]))
    return design.only(placed, progress) if placed.sum() >= max(design.terms + 5, len(placed) / 2) else design


def outliers_among(faults: Faults | None, samples: Samples, drift: Drift, progress: Progress) -> np.ndarray:
    """As `find_outliers`, but a sample that a throw explains is none."""
    found = find_outliers(samples, drift=drift, progress=progress)
    if faults is None or not found.any():
        return found
    design = Design(samples, drift, progress.quiet())
    return found & np.isin(samples.rows, design.samples.rows[first_throws(design, faults, progress).outliers])
