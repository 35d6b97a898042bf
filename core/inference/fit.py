"""The automatic fit: restricted likelihood with weak priors. docs/fitting.md has the method."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..data.geometry import diameter
from ..data.samples import Samples
from ..models.model import Model, Structure, in_units, scaled, spatial_structures
from ..models.trend import CONSTANT, Design, Drift
from ..runtime.blas import single_threaded
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import counted, listed, number, significant
from .conflicts import find_conflicts
from .containment import containing
from .outliers import gross_errors
from .priors import FLOORS, SMOOTH
from .search import Search

FEWEST_FREE_SAMPLES = 3


class TooFewSamples(InputError):
    """No model can be fitted."""


def fit_model(samples: Samples, *, drift: Drift = CONSTANT, progress: Progress = DEFAULT_PROGRESS) -> Model:
    """Choose the structures, nugget, ranges and anisotropy. With a `drift`, the model is that of the residual."""
    return fit_design(Design(samples, drift, progress), progress)


@dataclass(frozen=True, eq=False)
class Fit:
    """A model, and what there is to say of it. `errors` are those of the outliers, and 0 for the other samples.

    `conflict` names the close samples that raised the nugget. A fallback stands in where the values do not vary.
    """

    model: Model
    errors: np.ndarray
    conflict: str = ""
    is_fallback: bool = False


def fit_design(design: Design, progress: Progress, sill: float | None = None, *, screen: bool = True) -> Model:
    """With a `sill`, the sills sum to that. Without `screen`, outliers count as noise, as a filter needs."""
    fit = find_fit(design, progress, sill, screen=screen)
    report_fit(design, fit, progress)
    return fit.model


def find_fit(design: Design, progress: Progress, sill: float | None = None, *, screen: bool = True) -> Fit:
    """As `fit_design`, but it says nothing."""
    samples = design.samples
    require_samples(design)
    rounding = 1e-7 * (float(np.abs(samples.values).max()) or 1.0)
    if design.residuals().std() <= rounding * (1 if design.external_names else 1e-5):
        fallback = _rounded(Structure("sph", sill or rounding**2, diameter(samples.xy)))
        return Fit(Model((fallback,)), np.zeros(len(samples)), is_fallback=True)

    with single_threaded():
        errors = gross_errors(design, progress) if screen else np.zeros(len(samples))
        sound = design.only(errors == 0, progress)
        spread = float(sound.residuals().std())
        model = Search(sound, spread, sill and sill / spread**2, progress).choose()
        model, conflict = _without_conflicts(sound, in_units(model, spread**2, diameter(sound.samples.xy)), progress)
        if errors.any():
            model = containing(design, errors, model, progress)
    model = Model(tuple(_rounded(part) for part in model.structures if part.sill > 0))
    progress.update(1.0)
    return Fit(model if sill is None else _with_total(model, sill), errors, conflict)


def report_fit(design: Design, fit: Fit, progress: Progress) -> None:
    samples, model = design.samples, fit.model
    if fit.is_fallback:
        _warn_of_fallback(design, model, progress)
        return
    if fit.conflict:
        progress.warn(
            tr(
                "The fitted nugget was raised to keep the map from overshooting where close samples disagree, most "
                "of all {}. Check them.",
                fit.conflict,
            )
        )
    warn_of_outliers(samples, fit.errors, progress)
    subject = "" if design.terms == 1 else tr(" to the residual from {}", design.description)
    progress.note(tr("Fitted{} by restricted likelihood: {}", subject, model))
    if any(0 < model.nugget <= 1.01 * FLOORS[part.shape] * model.sill for part in spatial_structures(model)):
        progress.note(tr("The samples show no nugget. The tiny one in the model keeps the kriging system solvable."))
    if len(samples) < design.terms + 10:
        progress.warn(
            tr(
                "With {} the fitted model rests mostly on general assumptions, and its variance is a rough "
                "guide. If a similar field has a known variogram, type that.",
                counted(len(samples), "sample"),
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
            "Possible outliers, far from the values around them: {}. The model was fitted without them, and then "
            "chosen to keep their effect local. They are still in the map: correct them, or leave outliers out.",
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


def _rounded(part: Structure) -> Structure:
    """So that the text that is reported is exactly the model that runs."""
    minor = part.minor and significant(part.minor, 3)
    reach, azimuth = significant(part.range, 3), round(part.azimuth) % 180
    return replace(part, sill=significant(part.sill), range=reach, minor=minor, azimuth=azimuth)


def _with_total(model: Model, sill: float) -> Model:
    """The largest structure takes up the rounding."""
    parts = [_rounded(part) for part in scaled(model, sill / model.sill).structures]
    largest = max(parts, key=lambda part: part.sill)
    rest = significant(sill - sum(part.sill for part in parts if part is not largest), 12)
    return Model(tuple(replace(part, sill=rest) if part is largest else part for part in parts))


def _without_conflicts(design: Design, model: Model, progress: Progress) -> tuple[Model, str]:
    """The likelihood of a large set sees a sample of it, and may miss the pair that a smooth model cannot bear."""
    if not any(part.shape in SMOOTH for part in model.structures):
        return model, ""
    conflicts = find_conflicts(design, model, progress)
    if not len(conflicts.pairs):
        return model, ""
    nugget = Structure("nug", model.nugget + conflicts.least_nugget)
    return Model((nugget, *spatial_structures(model))), design.samples.named(conflicts.pairs[0])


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
