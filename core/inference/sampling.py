"""A few variogram models that stand for all that the wells allow, by adaptive importance sampling."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..data.geometry import point_tree
from ..models.model import Model, Structure, gamma_of_lag
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from ..runtime.wording import significant
from .evidence import Evidence, Hypotheses, Products, products
from .throws import LARGE_THROW, USUAL_THROW

# Each needs weights of its own along the path, which is what limits their number.
MODELS = 8
# From rough to smooth: the shape, its parameter, its prior probability and its least nugget.
SHAPES = (
    ("exp", None, 0.24, 0.0),
    ("sph", None, 0.24, 0.0),
    ("mat", 1.5, 0.22, 1e-6),
    ("mat", 2.5, 0.15, 1e-6),
    ("gau", None, 0.15, 1e-6),
)
# The median range as a share of the field's size, and the standard deviations of the logarithms of range and ratio.
USUAL_RANGE, RANGE_SPREAD, RATIO_SPREAD = 0.33, 0.75, 0.65
# Of the logarithm of how much wider the map is than the wells: the shares that go to the median and to the spread.
SHARE_OF_EXCESS, SPREAD_OF_EXCESS = 0.9, 0.35
# One model in three is isotropic.
ISOTROPIC_WITHIN = 0.9
WITH_NUGGET, WITH_SHORT_STRUCTURE = 0.5, 0.3
# The higher the power, the rarer a large nugget. A structure is continuous, unless its wells plainly show otherwise.
NUGGET_POWERS = {False: 4, True: 30}
DIMENSIONS, A_ROUND, MOST_ROUNDS, ENOUGH = 6, 64, 9, 20
# Each model then costs much more, and those that fit at all predict much alike.
MANY_WELLS, ROUNDS_FOR_MANY = 250, 5


class Prior(NamedTuple):
    """How far the wells spread, and the map's width. Ranges are expected in proportion to them."""

    wells: float
    map: float
    is_structure: bool

    @property
    def largest(self) -> float:
        return max(self.wells, self.map)

    def range_at(self, score: float) -> float:
        """Wells in one corner cannot rule out a range on the scale of the map, so the prior then spans both."""
        excess = math.log(max(self.map / self.wells, 1))
        spread = math.hypot(RANGE_SPREAD, SPREAD_OF_EXCESS * excess)
        return USUAL_RANGE * self.wells * math.exp(SHARE_OF_EXCESS * excess + spread * score)


def model_at(point: np.ndarray, prior: Prior) -> Model:
    """The prior: the model of sill 1 that a point of independent standard normals stands for."""
    smoothness, nugget, short = scipy.special.ndtr(point[:3]).tolist()
    reach, cosine, sine = point[3:].tolist()
    for shape, parameter, chance, least in SHAPES:  # noqa: B007  (the loop picks them)
        smoothness -= chance
        if smoothness < 0:
            break
    nugget = significant(
        max(0.8 * max(1 - (1 - nugget) / WITH_NUGGET, 0) ** NUGGET_POWERS[prior.is_structure], least), 2
    )
    short = significant(0.5 * (1 - nugget) * max(1 - (1 - short) / WITH_SHORT_STRUCTURE, 0) ** 2, 2)
    reach = prior.range_at(reach)
    root, azimuth = (
        math.exp(RATIO_SPREAD * max(math.hypot(cosine, sine) - ISOTROPIC_WITHIN, 0) / 2),
        round(math.degrees(math.atan2(sine, cosine)) / 2) % 180,
    )

    def structure(shape: str, sill: float, reach: float, parameter: float | None = None) -> Structure:
        if root < 1.02:
            return Structure(shape, sill, significant(reach, 3), parameter=parameter)
        return Structure(shape, sill, significant(reach * root, 3), significant(reach / root, 3), azimuth, parameter)

    parts = (
        Structure("nug", nugget),
        structure("sph", short, 0.3 * reach),
        structure(shape, round(1 - nugget - short, 12), reach, parameter),
    )
    return Model(tuple(part for part in parts if part.sill))


class Candidate(NamedTuple):
    """A model of sill 1, and the variance of the terms of any faults' throws."""

    model: Model
    throw_variance: float


def candidate_at(point: np.ndarray, prior: Prior) -> Candidate:
    """A further coordinate gives the throws' size, whose prior is kriging's: half a Cauchy distribution."""
    model = model_at(point[:DIMENSIONS], prior)
    if len(point) == DIMENSIONS:
        return Candidate(model, 0.0)
    lags = prior.largest / 4 * np.exp(1j * np.arange(4) * math.pi / 4)
    share = USUAL_THROW * min(math.tan(math.pi / 2 * scipy.special.ndtr(point[-1])), 1e3)
    return Candidate(model, share**2 * float(gamma_of_lag(model, lags.real, lags.imag).mean()))


def plausible_models(wells: Hypotheses, depths: np.ndarray, prior: Prior, progress: Progress) -> list[Candidate]:
    """Equally probable, the most typical first. Each column of `depths` is one guess for the wells on a bound."""
    random, changes = np.random.default_rng(0), wells.beyond @ depths
    dimensions = DIMENSIONS + (wells.throws is not None and wells.throws.is_drawn_with_model)
    proposals = [(np.zeros(dimensions), np.eye(dimensions))]
    points, likelihood = np.empty((0, dimensions)), np.empty((0, depths.shape[1]))
    rounds = MOST_ROUNDS if len(wells.xy) <= MANY_WELLS else ROUNDS_FOR_MANY
    for turn in range(rounds):
        centre, root = proposals[-1]
        strata = np.array([random.permutation(A_ROUND) for _ in range(dimensions)]).T
        new = centre + scipy.special.ndtri((strata + 0.5) / A_ROUND) @ root.T
        found: list[Products] = []
        candidates = [candidate_at(point, prior) for point in new]
        for model, throw_variance in candidates:
            progress.update((len(points) + len(found)) / A_ROUND / rounds)
            found.append(products(wells, model, changes, throw_variance))
        evidence = Evidence(wells, found, np.eye(depths.shape[1])[None])
        points = np.vstack([points, new])
        # A throw is seldom far above the scores' spread, which is 1.
        too_large = np.array([one.throw_variance for one in candidates])[:, None] * evidence.sills / LARGE_THROW**2 / 2
        likelihood = np.vstack([likelihood, scipy.special.logsumexp(evidence.log_weights, axis=(2, 3)) - too_large])
        densities = np.array([_log_density(points, *one) for one in proposals])
        ratio = (densities[0] - np.logaddexp.reduce(densities))[:, None]
        weights = _normalised(likelihood + ratio)
        if turn and 1 / (weights @ weights) > ENOUGH:
            break
        if not turn:
            # A smooth model fits only in a narrow band of ranges, so scan those of the plain models too.
            centre, spread = np.array([[0.3, -0.8, -0.6, 0, 0, 0, 0.3], [1, 0.6, 0.6, 1, 0.4, 0.4, 1]])[:, :dimensions]
            proposals.append((centre, np.diag(spread)))
            continue
        # While few points carry the weight, the next are spread as by a flattened likelihood.
        flatter = (_normalised(0.8**step * likelihood + ratio) for step in range(60))
        aim = next((one for one in flatter if 1 / (one @ one) > 10), _normalised(ratio))
        spread = np.cov(points.T, aweights=aim, ddof=0)
        proposals.append((weights @ points, np.linalg.cholesky(1.2 * spread + 0.2 * np.diag(spread.diagonal() + 0.01))))
    kept = np.flatnonzero(weights > 1e-4)
    return _representatives([candidate_at(point, prior) for point in points[kept]], weights[kept], wells.xy, prior)


def _normalised(log_weights: np.ndarray) -> np.ndarray:
    """Each guess has the same say."""
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return (weights / weights.sum(axis=0)).mean(axis=1)


def _log_density(points: np.ndarray, centre: np.ndarray, root: np.ndarray) -> np.ndarray:
    return -0.5 * (np.linalg.solve(root, (points - centre).T) ** 2).sum(axis=0) - np.log(root.diagonal()).sum()


def _representatives(models: list[Candidate], weights: np.ndarray, xy: np.ndarray, prior: Prior) -> list[Candidate]:
    """One from each equal share of the probability, in order of how much continuity they give between the wells."""
    spacing = float(point_tree(xy).query(xy, 2)[0][:, 1].mean()) if len(xy) > 1 else prior.wells / 2
    lengths, angles = np.geomspace(spacing / 3, max(prior.largest / 3, spacing), 4)[:, None], np.arange(4) * math.pi / 4
    gammas = np.log(
        [gamma_of_lag(one, lengths * np.cos(angles), lengths * np.sin(angles)).ravel() + 1e-12 for one, _ in models]
    )
    order = np.argsort(gammas.mean(axis=1), kind="stable")
    chosen = order[np.searchsorted(np.cumsum(weights[order]), (np.arange(MODELS) + 0.5) / MODELS * weights.sum())]
    distances = ((gammas[chosen] - np.average(gammas, axis=0, weights=weights)) ** 2).sum(axis=1)
    return [models[index] for index in chosen[np.argsort(distances, kind="stable")]]
