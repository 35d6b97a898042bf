"""The fit of a model among faults: the throws and the model are estimated in turn."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..data.geometry import diameter, same_place_tolerance
from ..data.samples import Samples
from ..faults.faults import Faults, has_given_throws, without_given_throws
from ..faults.throws import throws_for
from ..models.covariance import Covariance
from ..models.model import Model, Structure, anisotropy, scaled, spatial_structures
from ..models.trend import Design, Drift
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import significant
from ..solvers.system import system_of
from .fit import find_fit, fit_design, report_fit, require_samples
from .outliers import find_outliers
from .search import FEWEST_FOR_ANISOTROPY
from .throws import ThrowEstimate, ThrowSamples

# The first throws come from the likeliest of these: a shape, its parameter, its range in diameters, and its nugget.
STARTS = (("exp", None, 0.3, 0.2), ("exp", None, 1.0, 1e-3), ("mat", 1.5, 0.4, 1e-3), ("mat", 1.5, 1.0, 1e-5))
SAMPLES_FOR_A_START, SAMPLES_FOR_THE_FIT = 300, 1500
ROUNDS = 2
# Faults have a grain if their mean direction has this weight. Ratios of the ranges along it, and each one's deviance.
LEAST_GRAIN, GRAINS = 0.4, ((1.35, 0.0), (1.8, 2.0))


def faults_around(wells: Samples, faults: Faults | None, progress: Progress, *, plain: bool = True) -> Faults | None:
    """Those to use. A given throw holds only for `plain` kriging, of the values themselves and with no seismic."""
    faults = None if faults is None else faults.reaching(wells.xy, progress)
    if faults is None or plain or not has_given_throws(faults):
        return faults
    progress.warn(
        tr(
            "The given throws and downthrown sides are not used, since a seismic map may carry them already, and a "
            "transform changes their size. The throws are estimated from the wells."
        )
    )
    return without_given_throws(faults)


class ThrowTrials:
    """The throws of one design under one model after another."""

    def __init__(self, design: Design, faults: Faults, progress: Progress) -> None:
        self._design, self._progress = design, progress
        self._throws = throws_for(faults, len(design.samples), progress)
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
    return ThrowTrials(design, faults, progress).under(model)


def first_throws(design: Design, faults: Faults, progress: Progress) -> ThrowEstimate:
    return ThrowTrials(design, faults, progress).first()


def restored(design: Design, estimate: ThrowEstimate, progress: Progress) -> Design:
    """With the throws taken out of its values, and without the wells that lie on a fault, if enough remain."""
    samples, placed = design.samples, estimate.doubt[: len(design.samples)] == 0
    design = design.with_samples(samples.with_values(samples.values - estimate.offsets[: len(samples)]))
    return design.only(placed, progress) if placed.sum() >= max(design.terms + 5, len(placed) / 2) else design


def outliers_among(faults: Faults | None, samples: Samples, drift: Drift, progress: Progress) -> np.ndarray:
    """As `find_outliers`, but a sample that a throw explains is none."""
    found = find_outliers(samples, drift=drift, progress=progress)
    if faults is None or not found.any():
        return found
    design = Design(samples, drift, progress.quiet())
    return found & np.isin(samples.rows, design.samples.rows[first_throws(design, faults, progress).outliers])


def fit_among(faults: Faults | None, design: Design, progress: Progress, sill: float | None = None) -> Model:
    """The model of what the throws leave. With no faults, it is the plain fit, with its `sill`."""
    if faults is None:
        return fit_design(design, progress, sill)
    require_samples(design)
    trials = ThrowTrials(design, faults, progress)
    estimate = trials.first()
    for done in range(ROUNDS):
        rest = restored(design, estimate, progress)
        fit = find_fit(rest, progress.part(done / ROUNDS, (done + 1) / ROUNDS))
        estimate = trials.under(fit.model)
    # Fitted throws take up some of the model's own variation, which its sill must get back.
    found = estimate.posterior
    wider = _along_the_grain(fit.model, estimate, trials, len(design.samples))
    wider = scaled(wider, float(np.clip(found.scale / max(found.residual_scale, 1e-100), 1, 4)))
    wider = Model(tuple(replace(part, sill=significant(part.sill)) for part in wider.structures))
    report_fit(rest, replace(fit, model=wider), progress)
    return wider


def _along_the_grain(model: Model, estimate: ThrowEstimate, trials: ThrowTrials, samples: int) -> Model:
    """Folds often run with the faults. That direction needs less evidence than one that the fit must find."""
    steps = estimate.throws.graph.end - estimate.throws.graph.start
    grain = (steps**2 / np.abs(steps)).sum() / np.abs(steps).sum()
    if anisotropy(model)[1] > 1 or abs(grain) < LEAST_GRAIN or samples < FEWEST_FOR_ANISOTROPY:
        return model
    azimuth, best, least = round(90 - math.degrees(np.angle(grain)) / 2) % 180, model, estimate.deviance
    for ratio, price in GRAINS:
        root = math.sqrt(ratio)
        parts = (
            replace(
                one, range=significant(one.range * root, 3), minor=significant(one.range / root, 3), azimuth=azimuth
            )
            for one in spatial_structures(model)
        )
        stretched = Model((*(one for one in model.structures if one.shape == "nug"), *parts))
        trial = trials.under(stretched)
        if not trial.deviance + price < least:
            break
        best, least = scaled(stretched, trial.posterior.scale / estimate.posterior.scale), trial.deviance + price
    return best
