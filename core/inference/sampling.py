"""Draws from a posterior whose prior is standard normal: the models that the observations allow."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from ..data.geometry import point_tree
from ..models.model import rounded
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from .priors import Candidate, Prior, UnitModel
from .scoring import Minimum

# Each needs weights of its own along a simulation's path, which is what limits their number.
MODELS = 8
A_ROUND, MOST_ROUNDS, ENOUGH = 64, 9, 20
# Each model then costs much more, and those that fit at all predict much alike.
MANY_WELLS, ROUNDS_FOR_MANY = 250, 5
# A smooth model fits only in a narrow band of ranges, so the second round scans those of the plain models.
PLAIN_CENTRE, PLAIN_SPREAD = np.array([[0.3, -0.8, -0.6, 0, 0, 0, 0.3], [1, 0.6, 0.6, 1, 0.4, 0.4, 1]])
# The draws that a chain discards at its start.
BURN_IN = 8


def metropolis_chain(
    log_likelihood: Callable[[np.ndarray], float], mode: Minimum, draws: int, thinning: int, progress: Progress
) -> np.ndarray:
    """Equally probable points, a row each, for more dimensions than importance sampling can cover.

    `mode` is that of the posterior's deviance. The proposals keep its Gaussian (preconditioned Crank–Nicolson), and
    adapt until about a third are accepted.
    """
    generator, root = np.random.default_rng(0), np.linalg.inv(np.linalg.cholesky(mode.curvature / 2)).T
    normal, excess, angle, kept = np.zeros(len(root)), -mode.deviance / 2, 0.8, []
    steps = (draws + BURN_IN) * thinning
    for step in range(steps):
        progress.update(step / steps)
        proposed = math.cos(angle) * normal + math.sin(angle) * generator.standard_normal(len(root))
        point = mode.x + root @ proposed
        own = log_likelihood(point) + (proposed @ proposed - point @ point) / 2
        accepted = math.log(generator.random()) < own - excess
        if accepted:
            normal, excess = proposed, own
        angle = min(angle * math.exp((accepted - 0.35) / math.sqrt(4 + step)), math.pi / 2)
        if not step % thinning:
            kept.append(mode.x + root @ normal)
    return np.array(kept[-draws:])


def plausible_models(
    prior: Prior, log_likelihood: Callable[[list[Candidate]], np.ndarray], wells: int, progress: Progress
) -> tuple[list[Candidate], np.ndarray]:
    """Candidates and their posterior probabilities, by adaptive importance sampling.

    `log_likelihood` gives a row a candidate. If it has several columns, one for each draw of values that are known only
    to lie in an interval, the posterior is their even mixture.
    """
    generator, dimensions = np.random.default_rng(0), prior.dimensions
    proposals = [(np.zeros(dimensions), np.eye(dimensions))]
    points, found = np.empty((0, dimensions)), []
    candidates: list[Candidate] = []
    rounds = MOST_ROUNDS if wells <= MANY_WELLS else ROUNDS_FOR_MANY
    for turn in range(rounds):
        progress.update(turn / rounds)
        centre, root = proposals[-1]
        strata = np.array([generator.permutation(A_ROUND) for _ in range(dimensions)]).T
        new = centre + scipy.special.ndtri((strata + 0.5) / A_ROUND) @ root.T
        candidates += map(prior.candidate, new)
        found.append(log_likelihood(candidates[-A_ROUND:]).reshape(A_ROUND, -1))
        points, likelihood = np.vstack([points, new]), np.vstack(found)
        # Every proposal has the same weight in the mixture that the points come from.
        densities = np.array([_log_density(points, *one) for one in proposals])
        ratio = (densities[0] - np.logaddexp.reduce(densities))[:, None]
        weights = _normalised(likelihood + ratio)
        if not turn:
            proposals.append((PLAIN_CENTRE[:dimensions], np.diag(PLAIN_SPREAD[:dimensions])))
            continue
        if 1 / (weights @ weights) > ENOUGH:
            break
        # While few points carry the weight, the next are spread as by a tempered likelihood.
        tempered = (_normalised(0.8**step * likelihood + ratio) for step in range(60))
        aim = next((one for one in tempered if 1 / (one @ one) > 10), _normalised(ratio))
        spread = np.cov(points.T, aweights=aim, ddof=0)
        proposals.append((weights @ points, np.linalg.cholesky(1.2 * spread + 0.2 * np.diag(spread.diagonal() + 0.01))))
    kept = np.flatnonzero(weights > 1e-4)
    return [candidates[index] for index in kept], weights[kept] / weights[kept].sum()


def representatives(prior: Prior, candidates: list[Candidate], weights: np.ndarray, xy: np.ndarray) -> list[UnitModel]:
    """One from each equal share of the probability, ranked by continuity between the wells; the most typical first."""
    models = [prior.model(one) for one in candidates]
    spacing = float(point_tree(xy).query(xy, 2)[0][:, 1].mean())
    lengths = np.geomspace(spacing / 3, max(prior.size / 3, prior.map_width / 3, spacing), 4)[:, None]
    gammas = np.log([one.gamma(lengths, prior.azimuth + np.arange(0, 180, 45)).ravel() + 1e-12 for one, _ in models])
    order = np.argsort(gammas.mean(axis=1), kind="stable")
    chosen = order[np.searchsorted(np.cumsum(weights[order]), (np.arange(MODELS) + 0.5) / MODELS)]
    distances = ((gammas[chosen] - np.average(gammas, axis=0, weights=weights)) ** 2).sum(axis=1)
    typical_first = (models[index] for index in chosen[np.argsort(distances, kind="stable")])
    return [UnitModel(rounded(model, 1.0), throw_variance) for model, throw_variance in typical_first]


def _normalised(log_weights: np.ndarray) -> np.ndarray:
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return (weights / weights.sum(axis=0)).mean(axis=1)


def _log_density(points: np.ndarray, centre: np.ndarray, root: np.ndarray) -> np.ndarray:
    return -0.5 * (np.linalg.solve(root, (points - centre).T) ** 2).sum(axis=0) - np.log(root.diagonal()).sum()
