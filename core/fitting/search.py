"""The search for the most probable candidate. docs/fitting.md has the method."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ..data.drift import Design
from ..data.geometry import diameter
from ..models.model import SMALLEST_RATIO, Model, scaled
from ..runtime.progress import Progress
from .across_lines import are_contours, from_other_contours, lie_on_lines
from .candidates import FAMILIES, LONGEST_RANGE, OTHER_SMOOTHNESS, SMOOTH, Candidate
from .consensus import consensus
from .likelihood import Dispersion, Likelihood, Score, Terms
from .scoring import minimise

FEW_WELLS = 100
FEWEST_FOR_ANISOTROPY = 20
# The deviance that anisotropy or a second structure must save. Two idle parameters save it once in fifty times.
EVIDENCE = 8.0
# How far, as a logarithm, the variance that a model predicts may stray from the data's.
DISPERSION_SPREAD = 0.15
# The smallest nugget, as a share of the sill, where many samples can show that a surface is that smooth.
FLOORS = {"sph": 0.0, "exp": 0.0, "mat": 1e-8, "gau": 1e-6}
# A variable is mostly one value, such as zero, if this share of the samples have it.
MOSTLY = 0.75
# Starts for two structures: each one's range over that of a single structure, and the second's share.
NESTINGS = ((0.3, 1.6, 0.5), (0.7, 3.3, 0.2), (0.7, 3.3, 0.7), (1.3, 0.2, 0.15), (1.3, 0.2, 0.01), (1.3, 0.05, 0.001))


class Search:
    """Works in units of the data's diameter and of their `spread`, so that it depends on neither."""

    def __init__(self, design: Design, spread: float, sill: float | None, progress: Progress) -> None:
        xy = design.samples.xy
        length = diameter(xy)
        xy = (xy - xy.mean(axis=0)) / length
        self._data = xy, design.residuals() / spread, design.columns, (design.samples.error / spread) ** 2
        self._design, self._spread = design, spread
        self._count, self._sill, self._progress = len(xy), sill, progress
        self._shortest = min(max(float(np.median(design.nearest(progress)[0])) / length, 1e-5), 0.1)
        # The few other values would pass for the crests of smooth ridges.
        self._mostly_one_value = np.mean(design.samples.values == np.median(design.samples.values)) > MOSTLY
        self._contours = not self._mostly_one_value and are_contours(design, progress)
        self._few = len(xy) <= FEW_WELLS and not self._contours
        self._likelihood = Likelihood(*self._data, progress, Terms.of(xy, progress, design.scales(progress)))
        self._dispersion = Dispersion(*self._data)
        self._allowed = DISPERSION_SPREAD * math.sqrt(1 + FEW_WELLS / self._count)
        self._scores: dict[Candidate, tuple[Score, float]] = {}

    def choose(self) -> Model:
        ranked = self._isotropic()
        self._progress.update(0.4)
        if self._mostly_one_value:
            return self._agree(ranked[0]) if self._few else self._model(ranked[0])
        ranked = self._with_anisotropy(ranked)
        self._progress.update(0.7)
        if self._contours:
            best, factor = self._across_contours(ranked)
        elif self._few:
            return self._agree(ranked[0])
        else:
            best = self._try_second_structure(ranked)
            factor = self._widening(best)
        without_nugget = replace(best, root_nugget=0.0)
        best = without_nugget if self._cost(without_nugget) < self._cost(best) + 0.1 else best
        return scaled(self._model(best), 1.0 if self._sill else factor)

    def _families(self) -> list[Candidate]:
        shapes = [shape for shape in FAMILIES if not (self._mostly_one_value and shape in SMOOTH)]
        # A rough shape would crease the map along each contour, and a Gaussian trusts their smoothness too far.
        shapes = ["mat"] if self._contours else shapes
        return [Candidate(shape, 1.0, 0.0, floor=None if self._few else FLOORS[shape]) for shape in shapes]

    def _isotropic(self) -> list[Candidate]:
        """The best of each family, best first."""
        starts = [min(self._scan(one, 6, (0.01, 0.15, 0.55)), key=self._cost) for one in self._families()]
        self._progress.update(0.15)
        ranked = self._refine_all(starts)
        others = [replace(one, smoothness=nu) for one in ranked if one.shape == "mat" for nu in OTHER_SMOOTHNESS]
        return ranked if self._few else self._refine_all(others, ranked)

    def _with_anisotropy(self, isotropic: list[Candidate]) -> list[Candidate]:
        """Lines are thinned for it, or any misfit of the short lags along them would pass for anisotropy."""
        scales = self._design.scales(self._progress)
        if not (self._contours or lie_on_lines(self._data[0], scales)):
            return self._try_anisotropy(isotropic)
        even = np.isin(np.arange(self._count), scales.order[: max(len(scales.up_to(0)), FEWEST_FOR_ANISOTROPY)])
        thinned = Search(
            self._design.only(even, self._progress), self._spread, self._sill, self._progress.part(0.4, 0.4)
        )
        stretch = thinned._try_anisotropy(thinned._isotropic())[0].stretch
        return self._refine_all([replace(one, stretch=stretch) for one in isotropic]) if any(stretch) else isotropic

    def _across_contours(self, candidates: list[Candidate]) -> tuple[Candidate, float]:
        """The one that best predicts each contour from the others, and a factor for its sill."""
        terms = Terms.unweighted(from_other_contours(self._design, self._progress))
        likelihood = Likelihood(*self._data, self._progress, terms)
        scores = {one: likelihood(one.model()) for one in candidates}
        best = min(scores, key=lambda one: scores[one].deviance)
        return best, _sill_that_covers(scores[best].errors) / self._score(best)[0].sill

    def _score(self, candidate: Candidate) -> tuple[Score, float]:
        """With the misfit of the variance: likelihood all but ignores long distances, and may put the sill too high."""
        if candidate not in self._scores:
            model = candidate.model()
            score = self._likelihood(model, self._sill)
            self._scores[candidate] = score, math.log(max(self._dispersion(model, score.sill), 1e-9)) / self._allowed
        return self._scores[candidate]

    def _deviance(self, candidate: Candidate) -> float:
        score, misfit = self._score(candidate)
        return min(score.deviance + misfit**2, 1e12)

    def _cost(self, candidate: Candidate) -> float:
        return self._deviance(candidate) + candidate.penalty()

    def _model(self, candidate: Candidate) -> Model:
        return scaled(candidate.model(), self._score(candidate)[0].sill)

    def _scan(self, family: Candidate, ranges: int, root_nuggets: Sequence[float]) -> list[Candidate]:
        reaches = np.geomspace(self._shortest, LONGEST_RANGE / 2, ranges).tolist()
        return [replace(family, range=reach, root_nugget=root) for reach, root in product(reaches, root_nuggets)]

    def _refine_all(self, starts: list[Candidate], known: Sequence[Candidate] = ()) -> list[Candidate]:
        """With the `known` ones, best first."""
        found = list(known)
        for start in sorted(starts, key=self._cost):
            found.append(self._refine(start, min(map(self._cost, found), default=math.inf) + EVIDENCE))
        return sorted(found, key=self._cost)

    def _refine(self, start: Candidate, worthwhile: float = math.inf, turn: bool = False) -> Candidate:
        """The ranges and the sills, and with `turn` the anisotropy."""
        least = max(replace(start, root_nugget=0.0).nugget, 1e-9)
        ranges = math.log(self._shortest), math.log(LONGEST_RANGE)
        x, bounds = [math.log(start.range), _odds(max(start.nugget, least))], [ranges, (_odds(least), _odds(0.99))]
        if start.second:
            x, bounds = [*x, math.log(start.second[1]), _odds(start.second[2])], [*bounds, ranges, (-12, 8)]
        if turn:
            x, bounds = [*x, *start.stretch], [*bounds, (-2.3, 2.3), (-2.3, 2.3)]

        def build(x: np.ndarray) -> Candidate:
            return replace(
                start,
                range=math.exp(x[0]),
                root_nugget=math.sqrt(_share(x[1])),
                second=start.second and (start.second[0], math.exp(x[2]), _share(x[3])),
                stretch=(float(x[-2]), float(x[-1])) if turn else start.stretch,
            )

        return build(minimise(lambda x: self._evaluate(build(x)), x, bounds, worthwhile))

    def _evaluate(self, candidate: Candidate) -> tuple[float, np.ndarray]:
        score, misfit = self._score(candidate)
        if not math.isfinite(score.deviance):
            return math.inf, np.empty(0)
        roots, unit = np.sqrt(self._likelihood.weights), math.sqrt(score.sill)
        terms = roots * score.errors / unit, roots * np.log(score.spreads * unit)
        return self._cost(candidate), np.concatenate([*terms, [misfit], candidate.departures()])

    def _evidence(self, candidate: Candidate) -> float:
        """Where a few large errors make up the deviance, chance changes it by more, as their kurtosis says."""
        squares, weights = self._score(candidate)[0].errors ** 2, self._likelihood.weights
        kurtosis = (weights @ squares**2) * weights.sum() / (weights @ squares) ** 2
        return EVIDENCE * max(1.0, (kurtosis - 2) / 2)

    def _try_anisotropy(self, isotropic: list[Candidate]) -> list[Candidate]:
        if self._count < FEWEST_FOR_ANISOTROPY:
            return isotropic
        best = isotropic[0]
        angles = np.linspace(0, 2 * math.pi, 5, endpoint=False)
        turned = min((replace(best, stretch=(0.5 * math.cos(a), 0.5 * math.sin(a))) for a in angles), key=self._cost)
        found = self._refine(turned, turn=True)
        if self._deviance(found) > self._deviance(best) - self._evidence(best) or found.ratio < SMALLEST_RATIO:
            return isotropic
        ranked = self._refine_all([replace(other, stretch=found.stretch) for other in isotropic[1:]], [found])
        return ranked if ranked[0] is found else [self._refine(ranked[0], turn=True), *ranked[1:]]

    def _try_second_structure(self, ranked: list[Candidate]) -> Candidate:
        best, found = ranked[0], []
        smooth = next(one for one in ranked if one.shape in SMOOTH)
        rough = next(one for one in ranked if one.shape == "sph")
        worthwhile = self._cost(best) - self._evidence(best)
        for first, shape in dict.fromkeys([(best, "sph"), (smooth, "sph"), (rough, "sph"), (best, "mat")]):
            starts = [
                replace(
                    first,
                    range=first.range * own,
                    root_nugget=0.7 * first.root_nugget,
                    second=(shape, first.range * other, share),
                    floor=max(FLOORS[first.shape], FLOORS[shape]),
                )
                for own, other, share in NESTINGS
            ]
            start = min(starts, key=self._cost)
            if self._cost(start) < self._cost(best) + 4 * EVIDENCE:
                found.append(self._refine(start, min([worthwhile, *map(self._cost, found)])))
        nested = min(found, key=self._cost, default=best)
        if self._cost(nested) >= worthwhile:
            return best
        return nested

    def _widening(self, best: Candidate) -> float:
        """A factor for the sill, if the 90% intervals across the gaps hold more or less than chance explains."""
        score = self._score(best)[0]
        errors = score.errors[np.isin(self._likelihood.levels, (-1, 0))]
        if len(errors) < 10:
            return 1.0
        excess = math.log(max(_sill_that_covers(errors) / score.sill, 0.01)) / 2
        # That logarithm has a variance of 0.8 over the number of errors.
        return math.exp(2 * excess * excess**2 / (excess**2 + 1.6 / len(errors)))

    def _agree(self, best: Candidate) -> Model:
        roots = np.linspace(0, 0.95, 11).tolist()
        families = [replace(family, stretch=best.stretch) for family in self._families()]
        pool = [one for family in families for one in self._scan(family, 16, roots)]
        pool.append(best)
        costs = np.array([self._cost(candidate) for candidate in pool])
        order = np.argsort(costs, kind="stable")
        weights = np.exp((costs.min() - costs[order]) / 2)
        kept = int(np.searchsorted(np.cumsum(weights), 0.98 * weights.sum())) + 1
        models = [self._model(pool[index]) for index in order[:kept]]
        chosen, factor = consensus(*self._data, models, weights[:kept] / weights[:kept].sum(), self._progress)
        return scaled(models[chosen], 1.0 if self._sill else factor)


def _sill_that_covers(errors: np.ndarray) -> float:
    """The one at which the 90% intervals hold 90% of these errors, which are standardised at a sill of 1."""
    return max(float(np.quantile(np.abs(errors), 0.9)) / 1.645, 1e-6) ** 2


def _odds(share: float) -> float:
    return math.log(share / (1 - share))


def _share(odds: float) -> float:
    return 1 / (1 + math.exp(-odds))
