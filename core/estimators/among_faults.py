"""What every estimator does among faults: the fit of its model, what it says of them, and their throws as a result."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..data.drift import Design, Drift
from ..data.geometry import diameter, same_place_tolerance
from ..data.samples import Samples
from ..faults.faults import Faults
from ..faults.throws import throws_for
from ..fitting.automatic import find_fit, fit_design, report_fit, require_samples
from ..fitting.search import FEWEST_FOR_ANISOTROPY
from ..models.covariance import Covariance
from ..models.model import Model, Structure, anisotropy, scaled, spatial_structures
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import counted, listed, number, significant
from ..solvers.engine import Engine
from ..solvers.faulted.choice import ThrowSamples
from ..solvers.faulted.engines import BlockEngine
from ..solvers.faulted.estimate import ThrowEstimate
from ..solvers.system import system_of
from ..statistics.outliers import find_outliers
from .checks.model_checks import check_model

# The first throws come from the likeliest of these: a shape, its parameter, its range in diameters, and its nugget.
STARTS = (("exp", None, 0.3, 0.2), ("exp", None, 1.0, 1e-3), ("mat", 1.5, 0.4, 1e-3), ("mat", 1.5, 1.0, 1e-5))
SAMPLES_FOR_A_START, SAMPLES_FOR_THE_FIT = 300, 1500
ROUNDS = 2
# Faults have a grain if their mean direction has this weight. Ratios of the ranges along it, and each one's deviance.
LEAST_GRAIN, GRAINS = 0.4, ((1.35, 0.0), (1.8, 2.0))


@dataclass(frozen=True, eq=False)
class FaultThrows:
    """The estimated throw along the faults, on short segments from `start` to `end`, each with its fault's name.

    `throw` is the step up in the values from a segment's right to its left, beyond what a seismic map gives. Segments
    run so that it is never negative. `deviation` is its standard deviation.
    """

    start: np.ndarray
    end: np.ndarray
    names: list[str]
    throw: np.ndarray
    deviation: np.ndarray


def faults_around(wells: Samples, faults: Faults | None, progress: Progress, *, plain: bool = True) -> Faults | None:
    """Those to use. A given throw holds only for `plain` kriging, of the values themselves and with no seismic."""
    faults = None if faults is None else faults.reaching(wells.xy, progress)
    if faults is None or plain or not faults.has_given_throws:
        return faults
    progress.warn(
        tr(
            "The given throws and downthrown sides are not used, since a seismic map may carry them already, and a "
            "transform changes their size. The throws are estimated from the wells."
        )
    )
    return faults.without_given_throws()


def throws_of(estimate: ThrowEstimate) -> FaultThrows:
    throws = estimate.throws
    along = throws.along(np.arange(len(throws.start)), 0.5, estimate.at_knots)
    start, end = np.where(along[:, 0] >= 0, [throws.start, throws.end], [throws.end, throws.start])
    names = [throws.faults.name_of(owner) for owner in throws.graph.owner[throws.source].tolist()]
    ends = throws.faults.placed(start), throws.faults.placed(end)
    return FaultThrows(*ends, names, np.abs(along[:, 0]), np.linalg.norm(along[:, 1:], axis=1))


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


def review_faults(engine: Engine, design: Design, model: Model, progress: Progress) -> None:
    """Check the model against the values without their throws, and say what the faults did."""
    if engine.estimate is None:
        return
    estimate, wells = engine.estimate, design.samples
    check_model(restored(design, estimate, progress), model, progress)
    on_faults = estimate.doubt[: len(wells)] > 0
    if isinstance(engine, BlockEngine):
        blocks = len(np.unique(engine.block_of_wells))
        progress.note(tr("The wells lie in {}, each kriged on its own.", counted(blocks, "fault block")))
        if blocks == 1:
            progress.warn(
                tr("No fault parts the wells into closed blocks. Extend the faults to meet or leave the map.")
            )
        if on_faults.any():
            progress.warn(
                tr("On a fault, and given to the block on their side of its middle line: {}.", wells.named(on_faults))
            )
        return
    found = throws_of(estimate)
    largest, lengths = int(found.throw.argmax()), np.hypot(*(found.end - found.start).T)
    progress.note(
        tr(
            "The estimated throws are typically {}. The largest is {} ± {}, on {}.",
            number(math.sqrt(np.average(found.throw**2, weights=lengths)), 2),
            number(found.throw[largest], 3),
            number(found.deviation[largest], 2),
            found.names[largest],
        )
    )
    on_faults[estimate.misplaced] = False
    if len(estimate.misplaced):
        progress.warn(
            tr(
                "Beside a fault, with a value that belongs on its other side: {}. Check where the fault is drawn. Such "
                "a well counts with an error as large as the throw, so the map does not pass through it.",
                wells.named(estimate.misplaced),
            )
        )
    warn_of_wells_on_faults(wells, on_faults, progress)
    warn_of_unused_throws(estimate, progress)


def warn_of_wells_on_faults(wells: Samples, on_faults: np.ndarray, progress: Progress) -> None:
    if on_faults.any():
        progress.warn(
            tr(
                "On a fault or inside its polygon: {}. Such a well may belong to either side, so its value counts with "
                "an error of up to half the throw, and the map passes near it.",
                wells.named(on_faults),
            )
        )


def warn_of_unused_throws(estimate: ThrowEstimate, progress: Progress) -> None:
    if names := estimate.posterior.unsided:
        progress.warn(
            tr(
                "The wells do not show which side is down, so the throw given is not used for: {}. Give the side too.",
                listed(names, len(names)),
            )
        )
