"""How probable each candidate is, given the samples of one variable, and the way from one to a better one."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..models.model import Model, scaled
from ..runtime.progress import Progress
from .likelihood import NO_FIELD, Conditionals, Dispersion, Likelihood, Observations, Score
from .priors import (
    DISPERSION_SPREAD,
    DISPERSION_WELLS,
    DOUBTED_UP_TO,
    GAUSSIAN_NUGGET,
    LARGEST_RATIO,
    LONGEST_RANGE,
    Candidate,
    Prior,
    UnitModel,
    large_throw_penalty,
)
from .scoring import minimise


class Posterior:
    """The `values` have a variance near 1, so that it depends on no unit. With a `sill`, that is held."""

    def __init__(
        self, seen: Observations, values: np.ndarray, order: Conditionals, sill: float | None, progress: Progress
    ) -> None:
        self.seen, self.values, self.sill = seen, values, sill
        wells = seen.block != NO_FIELD
        prior = Prior.of(seen.xy[wells], has_throws=seen.throws.size > 0)
        self.prior = replace(prior, gaussian_nugget=GAUSSIAN_NUGGET * (wells.sum() <= DOUBTED_UP_TO))
        self.likelihood = Likelihood(seen, values, progress, order)
        self._dispersion = Dispersion(seen.take(wells), values[wells])
        self._allowed = DISPERSION_SPREAD * math.sqrt(1 + DISPERSION_WELLS / len(seen))
        self._variance = max(1.0, float((values[~wells] ** 2).max(initial=0)))
        self._scores: dict[Candidate, tuple[Score, float, float]] = {}

    def score(self, candidate: Candidate) -> Score:
        return self._scored(candidate)[0]

    def deviance(self, candidate: Candidate) -> float:
        score, misfit, too_large = self._scored(candidate)
        return min(score.deviance + misfit**2 + too_large, 1e12)

    def cost(self, candidate: Candidate) -> float:
        """−2 log posterior, up to a constant."""
        return self.deviance(candidate) + self.prior.penalty(candidate)

    def model(self, candidate: Candidate) -> Model:
        return scaled(self.prior.model(candidate).model, self.score(candidate).sill)

    def misfit(self, unit: UnitModel, sill: float) -> float:
        """Of the model's variance, in standard deviations. Likelihood alone all but ignores long distances."""
        return math.log(max(self._dispersion(unit, sill), 1e-9)) / self._allowed

    def refine(self, start: Candidate, shortest: float, worthwhile: float = math.inf, turn: bool = False) -> Candidate:
        """The ranges and the sills, and with `turn` the anisotropy. It gives up if no `worthwhile` cost is in sight."""
        least, ranges = max(self.prior.least_nugget(start), 1e-9), (math.log(shortest), math.log(LONGEST_RANGE))
        free = [(math.log(start.range), ranges), (_odds(max(start.nugget, least)), (_odds(least), _odds(0.99)))]
        if start.second:
            free += [(math.log(start.second[1]), ranges), (_odds(start.second[2]), (-12, 8))]
        if turn:
            free += [(one, (-math.log(LARGEST_RATIO), math.log(LARGEST_RATIO))) for one in start.stretch]
        if start.throw:
            free.append((math.log(start.throw), (-5, 7)))

        def build(x: np.ndarray) -> Candidate:
            numbers = iter(x.tolist())
            return replace(
                start,
                range=math.exp(next(numbers)),
                nugget=_share(next(numbers)),
                second=start.second and (start.second[0], math.exp(next(numbers)), _share(next(numbers))),
                stretch=(next(numbers), next(numbers)) if turn else start.stretch,
                throw=start.throw and math.exp(next(numbers)),
            )

        x, bounds = zip(*free)
        return build(minimise(lambda x: self._cost_and_terms(build(x)), x, bounds, worthwhile))

    def _scored(self, candidate: Candidate) -> tuple[Score, float, float]:
        if candidate not in self._scores:
            unit = self.prior.model(candidate)
            score = self.likelihood(unit, self.sill)
            too_large = large_throw_penalty(unit.throw_variance * score.sill, self._variance)
            self._scores[candidate] = score, self.misfit(unit, score.sill), too_large
        return self._scores[candidate]

    def _cost_and_terms(self, candidate: Candidate) -> tuple[float, np.ndarray]:
        score, misfit, too_large = self._scored(candidate)
        if not math.isfinite(score.deviance):
            return math.inf, np.empty(0)
        roots, unit = np.sqrt(self.likelihood.weights), math.sqrt(score.sill)
        terms = roots * score.errors / unit, roots * np.log(score.spreads * unit)
        priors = np.array([misfit, math.sqrt(too_large), *self.prior.departures(candidate)])
        return self.cost(candidate), np.concatenate([*terms, priors])


def _odds(share: float) -> float:
    return math.log(share / (1 - share))


def _share(odds: float) -> float:
    return 1 / (1 + math.exp(-odds))
