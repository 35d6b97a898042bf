"""The automatic fit: restricted likelihood with weak priors. docs/fitting.md has the method."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Callable

import numpy as np

from ..data.drift import CONSTANT, Design, Drift
from ..data.geometry import diameter
from ..data.samples import Samples
from ..models.model import SMALLEST_RATIO, Model, Structure, in_units, scaled, spatial_structures
from ..runtime.blas import single_threaded
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import counted, number, significant
from .candidates import FAMILIES, LONGEST_RANGE, SMOOTH, Candidate
from .conflicts import find_conflicts
from .consensus import consensus
from .likelihood import Dispersion, Likelihood, Score

FEWEST_FREE_SAMPLES = 3
FEW_WELLS = 100
FEWEST_FOR_ANISOTROPY = 20
# The deviance that anisotropy or a second structure must save. Two idle parameters save it once in fifty times.
EVIDENCE = 8.0
# How far, as a logarithm, the variance that a model predicts may stray from the data's.
DISPERSION_SPREAD = 0.15


class TooFewSamples(InputError):
    """No model can be fitted."""


def fit_model(samples: Samples, *, drift: Drift = CONSTANT, progress: Progress = DEFAULT_PROGRESS) -> Model:
    """Choose the structures, nugget, ranges and anisotropy. With a `drift`, the model is that of the residual."""
    return fit_design(Design(samples, drift, progress), progress)


def fit_design(design: Design, progress: Progress, sill: float | None = None) -> Model:
    """With a `sill`, the sills sum to that."""
    samples = design.samples
    require_samples(design)
    residuals = design.residuals()
    spread, length = float(residuals.std()), diameter(samples.xy)
    rounding = 1e-7 * (float(np.abs(samples.values).max()) or 1.0)
    if spread <= rounding * (1 if design.external_names else 1e-5):
        return _fallback(design, sill or rounding**2, progress)

    problem = _Problem(design, residuals / spread, (samples.error / spread) ** 2, sill and sill / spread**2, progress)
    with single_threaded():
        unit_model = problem.choose()
    model = _without_conflicts(design, in_units(unit_model, spread**2, length), progress)
    model = Model(tuple(_rounded(part) for part in model.structures if part.sill > 0))
    if sill is not None:
        model = _with_total(model, sill)
    subject = "" if design.terms == 1 else tr(" to the residual from {}", design.description)
    progress.note(tr("Fitted{} by restricted likelihood: {}", subject, model))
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
    progress.update(1.0)
    return model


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


class _Problem:
    """The fit in units of the data's diameter and standard deviation, so that it depends on neither."""

    def __init__(
        self, design: Design, values: np.ndarray, noise: np.ndarray, sill: float | None, progress: Progress
    ) -> None:
        xy = design.samples.xy
        length = diameter(xy)
        xy = (xy - xy.mean(axis=0)) / length
        self._data = xy, values, design.columns, noise
        self._count, self._sill, self._progress = len(xy), sill, progress
        self._shortest = min(max(float(np.median(design.nearest(progress)[0])) / length, 1e-5), 0.1)
        self._likelihood = Likelihood(*self._data, progress)
        self._dispersion = Dispersion(*self._data)
        self._scores: dict[Candidate, Score] = {}

    def choose(self) -> Model:
        starts = [min(self._scan(shape, 7, (0.0, 0.3, 0.6)), key=self._cost) for shape in FAMILIES]
        self._progress.update(0.15)
        isotropic = sorted((self._refine(start) for start in starts), key=self._cost)
        best = isotropic[0]
        self._progress.update(0.4)
        if self._count >= FEWEST_FOR_ANISOTROPY:
            best = self._try_anisotropy(isotropic)
        self._progress.update(0.7)
        if self._count <= FEW_WELLS:
            return self._agree(best)
        best = self._try_second_structure(best)
        without_nugget = replace(best, root_nugget=0.0)
        return self._model(without_nugget if self._cost(without_nugget) < self._cost(best) + 0.1 else best)

    def _score(self, candidate: Candidate) -> Score:
        if candidate not in self._scores:
            model = candidate.model()
            score = self._likelihood(model, self._sill)
            # Likelihood alone all but ignores long distances, and may put the sill far above the variogram's.
            misfit = math.log(max(self._dispersion(model, score.sill), 1e-9)) ** 2
            allowed = DISPERSION_SPREAD**2 * (1 + FEW_WELLS / self._count)
            self._scores[candidate] = replace(score, deviance=score.deviance + misfit / allowed)
        return self._scores[candidate]

    def _cost(self, candidate: Candidate) -> float:
        return min(self._score(candidate).deviance, 1e12) + candidate.penalty()

    def _model(self, candidate: Candidate) -> Model:
        return scaled(candidate.model(), self._score(candidate).sill)

    def _scan(self, shape: str, ranges: int, root_nuggets: Sequence[float]) -> list[Candidate]:
        reaches = np.geomspace(self._shortest, LONGEST_RANGE / 2, ranges)
        return [Candidate(shape, float(reach), float(root)) for reach, root in product(reaches, root_nuggets)]

    def _range(self, logarithm: float) -> float:
        return math.exp(min(max(logarithm, math.log(self._shortest)), math.log(LONGEST_RANGE)))

    def _minimise(self, build: Callable[..., Candidate], start: list[float], steps: list[float]) -> Candidate:
        simplex = np.vstack([start, np.add(start, np.diag(steps))])
        options = {"initial_simplex": simplex, "xatol": 0.05, "fatol": 0.05, "maxfev": 40 * len(start)}
        return build(
            *scipy.optimize.minimize(lambda x: self._cost(build(*x)), start, method="Nelder-Mead", options=options).x
        )

    def _refine(self, start: Candidate) -> Candidate:
        def build(reach: float, root_nugget: float) -> Candidate:
            return replace(start, range=self._range(reach), root_nugget=abs(root_nugget))

        return self._minimise(build, [math.log(start.range), start.root_nugget], [-0.4, 0.12])

    def _try_anisotropy(self, isotropic: list[Candidate]) -> Candidate:
        best = isotropic[0]

        def build(reach: float, root_nugget: float, cosine: float, sine: float) -> Candidate:
            return Candidate(best.shape, self._range(reach), abs(root_nugget), (cosine, sine))

        angles = np.linspace(0, 2 * math.pi, 8, endpoint=False)
        turned = min((replace(best, stretch=(0.7 * math.cos(a), 0.7 * math.sin(a))) for a in angles), key=self._cost)
        found = self._minimise(build, [math.log(best.range), best.root_nugget, *turned.stretch], [0.3, 0.1, 0.3, 0.3])
        if self._score(found).deviance > self._score(best).deviance - EVIDENCE or found.ratio < SMALLEST_RATIO:
            return best
        others = (self._refine(replace(other, stretch=found.stretch)) for other in isotropic[1:])
        return min([found, *others], key=self._cost)

    def _try_second_structure(self, best: Candidate) -> Candidate:
        def build(reach: float, root_nugget: float, second_reach: float, odds: float) -> Candidate:
            second = "sph", self._range(second_reach), 1 / (1 + math.exp(-min(max(odds, -6), 6)))
            return Candidate(shape, self._range(reach), abs(root_nugget), best.stretch, second)

        found, reach = [], math.log(best.range)
        for shape in dict.fromkeys([best.shape, "sph"]):  # noqa: B007  (build reads it)
            starts = [
                [reach + own, best.root_nugget * 0.7, reach + other, odds]
                for (own, other), odds in product([(-1.2, 0.5), (-0.3, 1.2), (0.3, -1.5)], (-1.5, 0.0))
            ]
            start = min(starts, key=lambda x: self._cost(build(*x)))
            if self._cost(build(*start)) < self._cost(best) + EVIDENCE:
                found.append(self._minimise(build, start, [0.3, 0.1, 0.4, 0.6]))
        nested = min(found, key=self._cost, default=best)
        return nested if self._cost(nested) < self._cost(best) - EVIDENCE else best

    def _agree(self, best: Candidate) -> Model:
        roots = np.linspace(0, 0.95, 11)
        pool = [
            replace(one, stretch=best.stretch) for shape in FAMILIES for one in self._scan(shape, 16, roots.tolist())
        ]
        pool.append(best)
        costs = np.array([self._cost(candidate) for candidate in pool])
        order = np.argsort(costs, kind="stable")
        weights = np.exp((costs.min() - costs[order]) / 2)
        kept = int(np.searchsorted(np.cumsum(weights), 0.98 * weights.sum())) + 1
        models = [self._model(pool[index]) for index in order[:kept]]
        chosen, factor = consensus(*self._data, models, weights[:kept] / weights[:kept].sum(), self._progress)
        return scaled(models[chosen], 1.0 if self._sill else factor)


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
    return Model((Structure("nug", model.nugget + conflicts.nugget / 4), *spatial_structures(model)))


def _fallback(design: Design, sill: float, progress: Progress) -> Model:
    model = Model((_rounded(Structure("sph", sill, diameter(design.samples.xy))),))
    cause = tr("All samples have the same value") if design.terms == 1 else tr("The drift explains the samples exactly")
    progress.warn(
        tr(
            "{}, so there is no variogram to fit. The fallback is {}: any model gives the same map, but its "
            "variance means nothing. Type a model to get one that does.",
            cause,
            model,
        )
    )
    return model
