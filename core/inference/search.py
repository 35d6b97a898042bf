"""The choice of a shape, an anisotropy and a sill. docs/fitting.md has the method."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..models.model import SMALLEST_RATIO, Model, gamma_of_lag, scaled
from ..models.trend import Design
from ..runtime.progress import Progress
from .consensus import consensus
from .likelihood import Likelihood, Terms
from .posterior import EVIDENCE, FEW_WELLS, Posterior
from .priors import FAMILIES, FLOORS, OTHER_SMOOTHNESS, SMOOTH, Candidate
from .survey_lines import are_contours, crossings, lie_on_lines

FEWEST_FOR_ANISOTROPY = 20
# A variable is mostly one value, such as zero, if this share of the samples have it.
MOSTLY = 0.75
# Starts for two structures: each one's range over that of a single structure, and the second's share.
NESTINGS = ((0.3, 1.6, 0.5), (0.7, 3.3, 0.2), (0.7, 3.3, 0.7), (1.3, 0.2, 0.15), (1.3, 0.2, 0.01), (1.3, 0.05, 0.001))
# A model learnt from few places is in doubt. The sill grows by this over their number.
DOUBT = 6.0
# The likeliest model's lead when lines are predicted from each other, in deviance a sample.
HEAD_START = 0.25
# A Gaussian that rises to this share of its sill by the next line can join folds across the gap at the wrong angle.
ALIASED = 0.5
# Folds too short for the lines' spacing also pass for a slight anisotropy, which would gain little if it were real.
PLAIN_GRAIN = 2.0
# A contour left out leaves twice the map's gap, where a smooth model falls this much shorter.
CONTOUR_VARIANCE = 0.8


class Search:
    """Finds a model in the units of `Posterior`."""

    def __init__(self, design: Design, spread: float, sill: float | None, progress: Progress) -> None:
        self._design, self._spread, self._sill, self._progress = design, spread, sill, progress
        self._posterior, self._scales = Posterior(design, spread, sill, progress), design.scales(progress)
        values, self._count = design.samples.values, len(design.samples)
        self._mostly_one_value = np.mean(values == np.median(values)) > MOSTLY
        self._contours = not self._mostly_one_value and are_contours(design, progress)
        self._few = self._count <= FEW_WELLS and not self._contours

    def choose(self) -> Model:
        isotropic = self._isotropic()
        self._progress.update(0.4)
        # The few other values would pass for the crests of ridges.
        if self._mostly_one_value:
            return self._agree(isotropic) if self._few else self._finished(isotropic[0], 1.0)
        on_lines = self._contours or lie_on_lines(self._design.samples.xy, self._scales)
        ranked = self._thinned_anisotropy(isotropic) if on_lines else self._anisotropy(isotropic)
        self._progress.update(0.7)
        if self._few:
            return self._agree(ranked)
        best = ranked[0] if self._contours else self._second_structure(ranked)
        if on_lines:
            return self._across_lines([best, *ranked], isotropic)
        return self._finished(best, self._widening(best))

    def _finished(self, best: Candidate, factor: float) -> Model:
        bare = replace(best, root_nugget=0.0)
        best = bare if self._posterior.cost(bare) < self._posterior.cost(best) + 0.1 else best
        return scaled(self._posterior.model(best), 1.0 if self._sill else factor)

    def _isotropic(self) -> list[Candidate]:
        """The best of each family, best first."""
        shapes = [shape for shape in FAMILIES if not (self._mostly_one_value and shape in SMOOTH)]
        # A rough shape would crease the map along each contour, and a Gaussian trusts their smoothness too far.
        shapes, posterior = ["mat"] if self._contours else shapes, self._posterior
        families = [Candidate(shape, 1.0, 0.0, floor=None if self._few else FLOORS[shape]) for shape in shapes]
        starts = [min(posterior.scan(one, 6, (0.01, 0.15, 0.55)), key=posterior.cost) for one in families]
        ranked = posterior.refine_all(starts)
        if self._few and (ranked[0].shape not in SMOOTH or self._count < FEWEST_FOR_ANISOTROPY):
            return ranked
        others = [replace(one, smoothness=nu) for one in ranked if one.shape == "mat" for nu in OTHER_SMOOTHNESS]
        return posterior.refine_all(others, ranked)

    def _anisotropy(self, isotropic: list[Candidate], strictness: float = 1.0) -> list[Candidate]:
        """The same families with an anisotropy, if there is evidence of one."""
        if self._count < FEWEST_FOR_ANISOTROPY:
            return isotropic
        best, posterior = isotropic[0], self._posterior
        angles = np.linspace(0, 2 * math.pi, 5, endpoint=False)
        turned = (replace(best, stretch=(0.5 * math.cos(angle), 0.5 * math.sin(angle))) for angle in angles)
        found = posterior.refine(min(turned, key=posterior.cost), turn=True)
        saved = posterior.deviance(best) - posterior.deviance(found)
        if saved < strictness * posterior.evidence(best) or found.ratio < SMALLEST_RATIO:
            return isotropic
        ranked = posterior.refine_all([replace(other, stretch=found.stretch) for other in isotropic[1:]], [found])
        return ranked if ranked[0] is found else [posterior.refine(ranked[0], turn=True), *ranked[1:]]

    def _thinned_anisotropy(self, isotropic: list[Candidate]) -> list[Candidate]:
        """Any misfit of the short lags along lines would pass for anisotropy, so they are thinned out for it.

        Half the usual evidence will do, since lines are mostly laid across a structure that has a grain.
        """
        even = np.isin(np.arange(self._count), self._scales.up_to(0, at_least=FEWEST_FOR_ANISOTROPY))
        thinned = Search(self._design.only(even, self._progress), self._spread, self._sill, self._progress)
        stretch = thinned._anisotropy(thinned._isotropic(), 0.5)[0].stretch
        if not any(stretch):
            return isotropic
        return self._posterior.refine_all([replace(one, stretch=stretch) for one in isotropic])

    def _second_structure(self, ranked: list[Candidate]) -> Candidate:
        best, posterior = ranked[0], self._posterior
        smooth, rough = (next(one for one in ranked if one.shape in shapes) for shapes in (SMOOTH, ("sph",)))
        chosen, worthwhile = best, posterior.cost(best) - posterior.evidence(best)
        for first, shape in dict.fromkeys([(best, "sph"), (smooth, "sph"), (rough, "sph"), (best, "mat")]):
            pair = replace(first, root_nugget=0.7 * first.root_nugget, floor=max(FLOORS[first.shape], FLOORS[shape]))
            starts = (
                replace(pair, range=first.range * own, second=(shape, first.range * other, share))
                for own, other, share in NESTINGS
            )
            start = min(starts, key=posterior.cost)
            if posterior.cost(start) < posterior.cost(best) + 4 * EVIDENCE:
                nested = posterior.refine(start, worthwhile)
                if posterior.cost(nested) < worthwhile:
                    chosen, worthwhile = nested, posterior.cost(nested)
        return chosen

    def _across_lines(self, ranked: list[Candidate], isotropic: list[Candidate]) -> Model:
        """The likeliest model, unless a Matérn or an isotropic one better predicts each line from the others."""
        sets = crossings(self._design, self._contours, self._progress)
        if len(sets) <= 4 or sets.shape[1] <= 10 + self._design.terms:
            return self._finished(ranked[0], self._widening(ranked[0]))
        likelihood = Likelihood(*self._posterior.data, self._progress, Terms.unweighted(sets))
        scores = {one: likelihood(one.model()) for one in {*ranked, *isotropic}}

        def deviance(candidate: Candidate) -> float:
            return scores[candidate].deviance / sets.shape[1]

        def best_of(likeliest: Candidate, *others: Candidate) -> Candidate:
            rival = min((one for one in (likeliest, *others) if one.shape == "mat"), key=deviance)
            return rival if deviance(rival) < deviance(likeliest) - HEAD_START * (not self._contours) else likeliest

        best, plain = best_of(*ranked), best_of(*isotropic)
        xy = self._posterior.data[0]
        to_next_line = np.median(gamma_of_lag(ranked[0].model(), *(xy[sets[0]] - xy[sets[-1]]).T))
        may_be_aliased = ranked[0].shape == "gau" and (to_next_line > ALIASED or ranked[0].ratio < PLAIN_GRAIN)
        if best.ratio > 1 and (may_be_aliased or deviance(plain) < deviance(best) - HEAD_START / 2):
            best = plain
        factor = _sill_that_covers(scores[best].errors) / self._posterior.score(best).sill
        if self._contours:
            return self._finished(best, CONTOUR_VARIANCE * factor)
        widening = self._widening(best)
        return self._finished(best, max(widening, math.sqrt(widening * factor)))

    def _widening(self, best: Candidate) -> float:
        """A factor for the sill: for doubt, and if intervals across the gaps hold more or less than chance explains."""
        score, doubt = self._posterior.score(best), 1 + DOUBT / len(self._scales.up_to(0))
        errors = score.errors[np.isin(self._posterior.likelihood.levels, (-1, 0))]
        if len(errors) < 10:
            return doubt
        excess = math.log(max(_sill_that_covers(errors) / score.sill, 0.01))
        # By chance, that logarithm has a variance of about 3.2 over the number of errors.
        return doubt * math.exp(excess**3 / (excess**2 + 2 * 3.2 / len(errors)))

    def _agree(self, ranked: list[Candidate]) -> Model:
        posterior, pool = self._posterior, list(ranked)
        for bare in (one for family in ranked for one in posterior.scan(family, 16, [0.0])):
            trials = [replace(bare, root_nugget=root) for root in np.linspace(0, 0.95, 11).tolist()]
            # Many ranges are hopeless with any nugget.
            hopeless = min(map(posterior.cost, trials[1:8:3])) > posterior.cost(ranked[0]) + 2 * EVIDENCE
            pool += trials[:1] if hopeless else trials
        costs = np.array([posterior.cost(candidate) for candidate in pool])
        order = np.argsort(costs, kind="stable")
        weights = np.exp((costs.min() - costs[order]) / 2)
        kept = int(np.searchsorted(np.cumsum(weights), 0.98 * weights.sum())) + 1
        models = [posterior.model(pool[index]) for index in order[:kept]]
        chosen, factor = consensus(*posterior.data, models, weights[:kept] / weights[:kept].sum(), self._progress)
        # The weights hold the doubt, unless the wells crowd into a few places.
        factor *= 1 + DOUBT * max(1 / len(self._scales.up_to(0)) - 2 / self._count, 0)
        return scaled(models[chosen], 1.0 if self._sill else factor)


def _sill_that_covers(errors: np.ndarray) -> float:
    """The one at which the 90% intervals hold 90% of these errors, which are standardised at a sill of 1."""
    return max(float(np.quantile(np.abs(errors), 0.9)) / 1.645, 1e-6) ** 2
