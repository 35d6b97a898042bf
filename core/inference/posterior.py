"""How probable each candidate is, given the samples, and the way from one to a better one of its kind."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ..data.geometry import diameter
from ..models.model import Model, scaled
from ..models.trend import Design
from ..runtime.progress import Progress
from .likelihood import Dispersion, Likelihood, Score, Terms
from .priors import LARGEST_RATIO, LONGEST_RANGE, Candidate
from .scoring import minimise

FEW_WELLS = 100
# The deviance that anisotropy or a second structure must save. Two idle parameters save it once in fifty times.
EVIDENCE = 8.0
# How far, as a logarithm, the variance that a model predicts may stray from the data's.
DISPERSION_SPREAD = 0.15


class Posterior:
    """Works in units of the data's diameter and of their `spread`, so that it depends on neither.

    `data` holds the points, values, drift and measurement variance in those units. With a `sill`, that is held.
    """

    def __init__(self, design: Design, spread: float, sill: float | None, progress: Progress) -> None:
        xy = design.samples.xy
        length = diameter(xy)
        xy = (xy - xy.mean(axis=0)) / length
        self.data = xy, design.residuals() / spread, design.columns, (design.samples.error / spread) ** 2
        self.likelihood = Likelihood(*self.data, progress, Terms.of(xy, progress, design.scales(progress)))
        self._sill, self._dispersion = sill, Dispersion(*self.data)
        self._shortest = min(max(float(np.median(design.nearest(progress)[0])) / length, 1e-5), 0.1)
        self._allowed = DISPERSION_SPREAD * math.sqrt(1 + FEW_WELLS / len(xy))
        self._scores: dict[Candidate, tuple[Score, float]] = {}

    def score(self, candidate: Candidate) -> Score:
        return self._scored(candidate)[0]

    def deviance(self, candidate: Candidate) -> float:
        score, misfit = self._scored(candidate)
        return min(score.deviance + misfit**2, 1e12)

    def cost(self, candidate: Candidate) -> float:
        """−2 log posterior, up to a constant."""
        return self.deviance(candidate) + candidate.penalty()

    def model(self, candidate: Candidate) -> Model:
        return scaled(candidate.model(), self.score(candidate).sill)

    def evidence(self, candidate: Candidate) -> float:
        """What two more parameters must save. Where a few large errors make up the deviance, chance saves more."""
        squares, weights = self.score(candidate).errors ** 2, self.likelihood.weights
        kurtosis = (weights @ squares**2) * weights.sum() / (weights @ squares) ** 2
        return EVIDENCE * max(1.0, (kurtosis - 2) / 2)

    def scan(self, family: Candidate, ranges: int, root_nuggets: Sequence[float]) -> list[Candidate]:
        reaches = np.geomspace(self._shortest, LONGEST_RANGE / 2, ranges).tolist()
        return [replace(family, range=reach, root_nugget=root) for reach, root in product(reaches, root_nuggets)]

    def refine_all(self, starts: Sequence[Candidate], known: Sequence[Candidate] = ()) -> list[Candidate]:
        """With the `known` ones, best first."""
        found = list(known)
        for start in sorted(starts, key=self.cost):
            found.append(self.refine(start, min(map(self.cost, found), default=math.inf) + EVIDENCE))
        return sorted(found, key=self.cost)

    def refine(self, start: Candidate, worthwhile: float = math.inf, turn: bool = False) -> Candidate:
        """The ranges and the sills, and with `turn` the anisotropy. It gives up if no `worthwhile` cost is in sight."""
        least = max(replace(start, root_nugget=0.0).nugget, 1e-9)
        ranges, stretch = (math.log(self._shortest), math.log(LONGEST_RANGE)), math.log(LARGEST_RATIO)
        x, bounds = [math.log(start.range), _odds(max(start.nugget, least))], [ranges, (_odds(least), _odds(0.99))]
        if start.second:
            x, bounds = [*x, math.log(start.second[1]), _odds(start.second[2])], [*bounds, ranges, (-12, 8)]
        if turn:
            x, bounds = [*x, *start.stretch], [*bounds, (-stretch, stretch), (-stretch, stretch)]

        def build(x: np.ndarray) -> Candidate:
            return replace(
                start,
                range=math.exp(x[0]),
                root_nugget=math.sqrt(_share(x[1])),
                second=start.second and (start.second[0], math.exp(x[2]), _share(x[3])),
                stretch=(float(x[-2]), float(x[-1])) if turn else start.stretch,
            )

        return build(minimise(lambda x: self._cost_and_terms(build(x)), x, bounds, worthwhile))

    def _scored(self, candidate: Candidate) -> tuple[Score, float]:
        """With the misfit of the variance: likelihood all but ignores long distances, and may put the sill too high."""
        if candidate not in self._scores:
            model = candidate.model()
            score = self.likelihood(model, self._sill)
            self._scores[candidate] = score, math.log(max(self._dispersion(model, score.sill), 1e-9)) / self._allowed
        return self._scores[candidate]

    def _cost_and_terms(self, candidate: Candidate) -> tuple[float, np.ndarray]:
        score, misfit = self._scored(candidate)
        if not math.isfinite(score.deviance):
            return math.inf, np.empty(0)
        roots, unit = np.sqrt(self.likelihood.weights), math.sqrt(score.sill)
        terms = roots * score.errors / unit, roots * np.log(score.spreads * unit)
        return self.cost(candidate), np.concatenate([*terms, np.array([misfit, *candidate.departures()])])


def _odds(share: float) -> float:
    return math.log(share / (1 - share))


def _share(odds: float) -> float:
    return 1 / (1 + math.exp(-odds))
