"""With many samples, the search for the likeliest shape, anisotropy and sill. docs/fitting.md has the method."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..models.model import SMALLEST_RATIO
from ..models.trend import Design
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from .likelihood import Conditionals, Likelihood
from .posterior import Posterior
from .priors import (
    COVERAGE,
    EVIDENCE,
    FEWEST_FOR_ANISOTROPY,
    GRAIN_RATIO,
    LONGEST_RANGE,
    PLACES_A_MODEL,
    SMOOTH,
    Candidate,
)
from .survey_lines import crossings, lie_on_lines

# Matérn shapes that are tried once the usual one is fitted. The first is the thin-plate spline's.
OTHER_SMOOTHNESS = (1.0, 2.5)
# Starts for two structures: each one's range over that of a single structure, and the second's share.
NESTINGS = ((0.3, 1.6, 0.5), (0.7, 3.3, 0.2), (0.7, 3.3, 0.7), (1.3, 0.2, 0.15), (1.3, 0.2, 0.01), (1.3, 0.05, 0.001))


class Search:
    """The rows of the `posterior` are the samples of the `design`. Only these `shapes` are tried."""

    def __init__(self, design: Design, posterior: Posterior, shapes: Sequence[str], progress: Progress) -> None:
        self._design, self._posterior, self._shapes, self._progress = design, posterior, shapes, progress
        self._scales, spacing = design.scales(progress), float(np.median(design.nearest(progress)[0]))
        self._shortest = min(max(spacing / posterior.prior.size, 1e-5), 0.1)

    def likeliest(self, *, plain: bool, contours: bool, grain: complex = 0j) -> tuple[Candidate, float]:
        """With a factor for its sills. A `plain` one is isotropic, and has one structure. `grain` is any faults'."""
        isotropic = self.isotropic()
        self._progress.update(0.4)
        if plain:
            return self._bare(isotropic[0]), 1.0
        on_lines = contours or lie_on_lines(self._design.samples.xy, self._scales)
        ranked = self._thinned_anisotropy(isotropic) if on_lines else self.anisotropic(isotropic)
        if ranked is isotropic and grain:
            ranked = self._along(grain, isotropic)
        self._progress.update(0.7)
        best = ranked[0] if contours else self._second_structure(ranked)
        if on_lines:
            best, factor = self._across_lines([best, *ranked], isotropic, contours)
        else:
            factor = self._widening(best)
        return self._bare(best), factor

    def isotropic(self) -> list[Candidate]:
        """The best of each shape, best first."""
        reaches, starts = np.geomspace(self._shortest, LONGEST_RANGE / 2, 6).tolist(), []
        for shape in self._shapes:
            family = Candidate(
                shape, 1.5 if shape == "mat" else None, 1.0, throw=float(self._posterior.prior.has_throws)
            )
            scan = (replace(family, range=one, nugget=nugget) for one in reaches for nugget in (1e-4, 0.02, 0.3))
            starts.append(min(scan, key=self._posterior.cost))
        ranked = self._refined(starts)
        others = [replace(one, parameter=nu) for one in ranked if one.shape == "mat" for nu in OTHER_SMOOTHNESS]
        return self._refined(others, ranked)

    def anisotropic(self, isotropic: list[Candidate], strictness: float = 1.0) -> list[Candidate]:
        """The same shapes with an anisotropy, if there is evidence of one."""
        if len(self._design.samples) < FEWEST_FOR_ANISOTROPY:
            return isotropic
        best, posterior = isotropic[0], self._posterior
        angles = np.linspace(0, 2 * math.pi, 5, endpoint=False)
        turned = (replace(best, stretch=(0.5 * math.cos(angle), 0.5 * math.sin(angle))) for angle in angles)
        found = posterior.refine(min(turned, key=posterior.cost), self._shortest, turn=True)
        saved = posterior.deviance(best) - posterior.deviance(found)
        if saved < strictness * self._evidence(best) or found.ratio < SMALLEST_RATIO:
            return isotropic
        ranked = self._refined([replace(other, stretch=found.stretch) for other in isotropic[1:]], [found])
        return ranked if ranked[0] is found else [posterior.refine(ranked[0], self._shortest, turn=True), *ranked[1:]]

    def _along(self, grain: complex, isotropic: list[Candidate]) -> list[Candidate]:
        """Folds often run with the faults. That direction has no parameter to pay for, so any gain will do."""
        posterior = self._posterior
        stretch = math.log(GRAIN_RATIO) * grain * np.exp(-2j * math.radians(posterior.prior.azimuth))
        stretched = [replace(one, stretch=(stretch.real, stretch.imag)) for one in isotropic]
        if stretched[0].ratio < SMALLEST_RATIO or posterior.deviance(stretched[0]) > posterior.deviance(isotropic[0]):
            return isotropic
        return self._refined(stretched)

    def _refined(self, starts: Sequence[Candidate], known: Sequence[Candidate] = ()) -> list[Candidate]:
        """With the `known` ones, best first."""
        found, cost = list(known), self._posterior.cost
        for start in sorted(starts, key=cost):
            worthwhile = min(map(cost, found), default=math.inf) + EVIDENCE
            found.append(self._posterior.refine(start, self._shortest, worthwhile))
        return sorted(found, key=cost)

    def _evidence(self, candidate: Candidate) -> float:
        """What two more parameters must save. Where a few large errors make up the deviance, chance saves more."""
        squares, weights = self._posterior.score(candidate).errors ** 2, self._posterior.likelihood.weights
        kurtosis = (weights @ squares**2) * weights.sum() / (weights @ squares) ** 2
        return EVIDENCE * max(1.0, (kurtosis - 2) / 2)

    def _bare(self, best: Candidate) -> Candidate:
        """Without its nugget, if that costs next to nothing."""
        bare = replace(best, nugget=0.0)
        return bare if self._posterior.cost(bare) < self._posterior.cost(best) + 0.1 else best

    def _thinned_anisotropy(self, isotropic: list[Candidate]) -> list[Candidate]:
        """Any misfit of the short lags along lines would pass for anisotropy, so they are thinned out for it.

        Half the usual evidence will do, since lines are mostly laid across a structure that has a grain.
        """
        whole, progress = self._posterior, self._progress
        even = np.isin(np.arange(len(whole.seen)), self._scales.up_to(0, at_least=FEWEST_FOR_ANISOTROPY))
        design = self._design.only(even, progress)
        order = Conditionals.of(design.samples.xy, progress, design.scales(progress))
        posterior = Posterior(whole.seen.take(even), whole.values[even], order, whole.sill, progress)
        posterior.prior = whole.prior
        thinned = Search(design, posterior, self._shapes, progress)
        stretch = thinned.anisotropic(thinned.isotropic(), 0.5)[0].stretch
        return self._refined([replace(one, stretch=stretch) for one in isotropic]) if any(stretch) else isotropic

    def _second_structure(self, ranked: list[Candidate]) -> Candidate:
        best, posterior = ranked[0], self._posterior
        smooth, rough = (next(one for one in ranked if one.shape in shapes) for shapes in (SMOOTH, ("sph",)))
        chosen, worthwhile = best, posterior.cost(best) - self._evidence(best)
        for first, shape in dict.fromkeys([(best, "sph"), (smooth, "sph"), (rough, "sph"), (best, "mat")]):
            starts = (
                replace(
                    first, nugget=first.nugget / 2, range=first.range * own, second=(shape, first.range * other, share)
                )
                for own, other, share in NESTINGS
            )
            start = min(starts, key=posterior.cost)
            if posterior.cost(start) < posterior.cost(best) + 4 * EVIDENCE:
                nested = posterior.refine(start, self._shortest, worthwhile)
                if posterior.cost(nested) < worthwhile:
                    chosen, worthwhile = nested, posterior.cost(nested)
        return chosen

    def _across_lines(
        self, ranked: list[Candidate], isotropic: list[Candidate], contours: bool
    ) -> tuple[Candidate, float]:
        """The sill, and on contours the smoothness too, come from predicting each line from the others."""
        posterior, sets, best = self._posterior, crossings(self._design, contours, self._progress), ranked[0]
        if len(sets) <= 4 or sets.shape[1] <= 10 + self._design.terms:
            return best, self._widening(best)
        likelihood = Likelihood(posterior.seen, posterior.values, self._progress, Conditionals.unweighted(sets))
        # Folds too short for the lines pass for a Gaussian's anisotropy, which then predicts the lines badly.
        rivals = ranked if contours else [best, isotropic[0]] if best.shape == "gau" and best.ratio > 1 else [best]
        scores = {one: likelihood(posterior.prior.model(one)) for one in rivals}
        best = min(scores, key=lambda one: scores[one].deviance)
        factor, widening = _sill_that_covers(scores[best].errors) / posterior.score(best).sill, self._widening(best)
        # A line left out leaves twice the map's gap, so its errors count by half, and only towards a wider range.
        return best, factor if contours else max(widening, math.sqrt(widening * factor))

    def _widening(self, best: Candidate) -> float:
        """A factor for the sill: for the model's own error, and if intervals across the gaps miss beyond chance."""
        score, estimated = self._posterior.score(best), 1 + PLACES_A_MODEL / len(self._scales.up_to(0))
        errors = score.errors[np.isin(self._posterior.likelihood.levels, (-1, 0))]
        if len(errors) < 10:
            return estimated
        excess = math.log(max(_sill_that_covers(errors) / score.sill, 0.01))
        # By chance, that logarithm has a variance of about 3.2 over the number of errors.
        return estimated * math.exp(excess**3 / (excess**2 + 2 * 3.2 / len(errors)))


def _sill_that_covers(errors: np.ndarray) -> float:
    """The one at which the intervals hold their share of these errors, which are standardised at a sill of 1."""
    return max(float(np.quantile(np.abs(errors), COVERAGE) / scipy.special.ndtri((1 + COVERAGE) / 2)), 1e-6) ** 2
