"""The automatic fit: kriging's summary of the models that the samples allow. docs/fitting.md has the method.

Among faults, the size of the throws is fitted together with the model, which describes the values without them.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..data.geometry import are_among, diameter
from ..data.samples import Samples
from ..faults.faults import Faults
from ..faults.throws import given_throws
from ..models.model import Model, Structure, rounded, scaled, spatial_structures
from ..models.trend import CONSTANT, Design, Drift
from ..runtime.blas import single_threaded
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import counted, listed, number
from .consensus import consensus
from .first_throws import first_throws, restored
from .likelihood import UNWEIGHTED_UP_TO, Conditionals, Observations
from .outliers import gross_errors
from .posterior import Posterior
from .priors import FEW_WELLS, GAUSSIAN_NUGGET, MOSTLY, SMOOTH
from .safeguards import containing, find_conflicts
from .search import Search
from .survey_lines import are_contours
from .throws import ThrowEstimate

FEWEST_FREE_SAMPLES = 3
# Each takes a row of the throws' terms.
MOST_AMONG_FAULTS = 20_000


class TooFewSamples(InputError):
    """No model can be fitted."""


def fit_model(samples: Samples, *, drift: Drift = CONSTANT, progress: Progress = DEFAULT_PROGRESS) -> Model:
    """Choose the structures, nugget, ranges and anisotropy for the `samples`, or for their residual from a `drift`."""
    return fit_design(Design(samples, drift, progress), progress)


def fit_design(
    design: Design, progress: Progress, sill: float | None = None, *, screen: bool = True, faults: Faults | None = None
) -> Model:
    """With a `sill` and no `faults`, the sills sum to that. Without `screen`, outliers count as noise, for a filter."""
    return _fit(design, progress, sill, faults, screen=screen, contain=True)[0]


def fit_without_outliers(
    design: Design, progress: Progress, sill: float | None, faults: Faults | None
) -> tuple[Model, np.ndarray]:
    """For a map that keeps them apart: the model of the other samples, and a mask of the outliers."""
    model, outliers = _fit(design, progress, sill, faults, screen=True, contain=False)
    return model, are_among(design.samples.xy, outliers)


def _fit(
    design: Design, progress: Progress, sill: float | None, faults: Faults | None, *, screen: bool, contain: bool
) -> tuple[Model, np.ndarray]:
    require_samples(design)
    # The throws take an unknown part of the variance.
    sill = sill if faults is None else None
    rounding = 1e-7 * (float(np.abs(design.samples.values).max()) or 1.0)
    if design.residuals().std() <= rounding * (1 if design.external_names else 1e-5):
        fallback = rounded(Model((Structure("sph", sill or rounding**2, diameter(design.samples.xy)),)))
        _warn_of_fallback(design, fallback, progress)
        return fallback, np.empty((0, 2))
    with single_threaded():
        throws = None if faults is None else first_throws(design, faults, progress)
        rest = design if throws is None else restored(design, throws, progress)
        errors = gross_errors(rest, progress) if screen else np.zeros(len(rest.samples))
        sound = rest.only(errors == 0, progress)
        model, factor = _summary(design, sound, throws, sill, progress)
        warn_of_outliers(rest.samples, errors, progress)
        model = _without_conflicts(sound, scaled(model, factor), progress)
        if contain and errors.any():
            model, factor = containing(rest, errors, model, progress), 1.0
    model = rounded(model, sill)
    progress.update(1.0)
    _report(design, model, factor, progress)
    return model, rest.samples.xy[errors != 0]


def posterior_of_design(
    design: Design, sill: float | None, progress: Progress, throws: ThrowEstimate | None = None
) -> tuple[Posterior, float]:
    """Also the variance that its sills are shares of."""
    samples, residuals = design.samples, design.residuals()
    spread, xy = float(residuals.std()), samples.xy
    seen = Observations.at(
        xy, design.columns, (samples.error / spread) ** 2, throws.throws.terms_at(xy, progress) if throws else None
    )
    order = Conditionals.of(xy, progress, design.scales(progress))
    return Posterior(seen, residuals / spread, order, sill and sill / spread**2, progress), spread**2


def _summary(
    design: Design, sound: Design, throws: ThrowEstimate | None, sill: float | None, progress: Progress
) -> tuple[Model, float]:
    """From the samples that are `sound`, whose throws are taken out. Also the factor that its sills need."""
    if throws is not None:
        kept = np.flatnonzero(are_among(design.samples.xy, sound.samples.xy))
        kept = np.random.default_rng(0).permutation(kept)[:MOST_AMONG_FAULTS]
        sound = design.only(np.isin(np.arange(len(design.samples)), kept), progress)
    values, count = sound.samples.values, len(sound.samples)
    # The few other values would pass for the crests of ridges.
    plain = bool(np.mean(values == np.median(values)) > MOSTLY)
    contours = not plain and are_contours(sound, progress)
    posterior, variance = posterior_of_design(sound, sill, progress, throws)
    # Each term of the throws takes up a well.
    if count <= min(FEW_WELLS + posterior.seen.throws.shape[1], UNWEIGHTED_UP_TO) and not contours:
        if throws is not None:
            posterior = _with_throws_given(posterior, throws, math.sqrt(variance), progress)
        best, factor = consensus(
            posterior, partial(throws.throws.terms_at, progress=progress) if throws else None, plain, progress
        )
    else:
        # A rough shape would crease the map along each contour, and a Gaussian trusts their smoothness too far.
        shapes = ("mat",) if contours else ("sph", "exp") if plain else ("sph", "exp", *SMOOTH)
        grain = throws.throws.grain if throws else 0j
        best, factor = Search(sound, posterior, shapes, progress).likeliest(plain=plain, contours=contours, grain=grain)
    return scaled(posterior.model(best), variance), 1.0 if sill else factor


def _with_throws_given(posterior: Posterior, throws: ThrowEstimate, spread: float, progress: Progress) -> Posterior:
    """Few wells could not tell a large throw from a large sill by themselves."""
    given = [one for one in given_throws(throws.throws) if one.throw and one.name not in throws.posterior.unsided]
    if not given:
        return posterior
    terms = np.array([one.terms for one in given])
    seen, values = (
        posterior.seen.with_throws_given(terms),
        np.r_[posterior.values, terms @ throws.posterior.mean / spread],
    )
    return Posterior(seen, values, Conditionals.unweighted(np.arange(len(seen))), posterior.sill, progress)


def _without_conflicts(design: Design, model: Model, progress: Progress) -> Model:
    """The likelihood of a large set sees a sample of it, and may miss the pair that a smooth model cannot bear."""
    if not any(part.shape in SMOOTH for part in model.structures):
        return model
    conflicts = find_conflicts(design, model, progress)
    if not len(conflicts.pairs):
        return model
    progress.warn(
        tr(
            "The fitted nugget was raised to keep the map from overshooting where close samples disagree, most "
            "of all {}. Check them.",
            design.samples.named(conflicts.pairs[0]),
        )
    )
    return Model((Structure("nug", model.nugget + conflicts.least_nugget), *spatial_structures(model)))


def _report(design: Design, model: Model, factor: float, progress: Progress) -> None:
    subject = "" if design.terms == 1 else tr(" to the residual from {}", design.description)
    progress.note(tr("Fitted{} by restricted likelihood: {}", subject, model))
    if f"{factor:.1f}" != "1.0":
        progress.note(
            tr("Its sills are {} times the likeliest, so that 90% intervals hold their share.", number(factor, 2))
        )
    if any(part.shape in SMOOTH for part in model.structures) and model.nugget <= 1.01 * GAUSSIAN_NUGGET * model.sill:
        progress.note(tr("The samples show no nugget. The tiny one in the model keeps the kriging system solvable."))
    if len(design.samples) < design.terms + 10:
        progress.warn(
            tr(
                "With {} the fitted model rests mostly on general assumptions, and its variance is a rough "
                "guide. If a similar field has a known variogram, type that.",
                counted(len(design.samples), "sample"),
            )
        )
    elif model.nugget > 0.8 * model.sill and design.terms == 1:
        progress.warn(tr("The samples show little spatial continuity, so the map stays near their mean."))


def warn_of_outliers(samples: Samples, errors: np.ndarray, progress: Progress) -> None:
    if not errors.any():
        return
    worst = np.argsort(-np.abs(errors), kind="stable")[: np.count_nonzero(errors)]
    named = (
        tr("{} ({}, among values near {})", samples.label(one), number(value, 6), number(value - errors[one], 3))
        for one, value in zip(worst, samples.values[worst])
    )
    progress.warn(
        tr(
            "Possible outliers, far from the values around them: {}. The model was fitted without them. Each still "
            "makes a bull's-eye in the map: correct them, or leave outliers out.",
            listed(named, len(worst)),
        )
    )


def require_samples(design: Design) -> None:
    samples, needed = design.samples, design.terms + FEWEST_FREE_SAMPLES
    if len(samples) < needed:
        raise TooFewSamples(
            tr(
                "A variogram model cannot be fitted to {}; it takes at least {}. Type a model from a similar "
                "field, in the form “1 sph({})”: the variance of the values, then the range.",
                counted(len(samples), "sample"),
                needed,
                number(diameter(samples.xy) or 1000, 2),
            )
        )


def _warn_of_fallback(design: Design, model: Model, progress: Progress) -> None:
    cause = tr("All samples have the same value") if design.terms == 1 else tr("The drift explains the samples exactly")
    progress.warn(
        tr(
            "{}, so there is no variogram to fit. The fallback is {}: any model gives the same map, but its "
            "variance means nothing. Type a model to get one that does.",
            cause,
            model,
        )
    )
