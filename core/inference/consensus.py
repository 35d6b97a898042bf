"""With few wells many models fit about equally. Find the one that predicts most like all of them together."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Callable

import numpy as np

from ..models.model import SMALLEST_RATIO, lag_length
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from .likelihood import NO_FIELD, Observations, whiten
from .posterior import Posterior
from .priors import COVERAGE, FEWEST_FOR_ANISOTROPY, SMOOTH, WORTH_ANISOTROPY, Candidate
from .sampling import plausible_models

PROBES = 200
# The likeliest models that hold this share of the probability stand for all.
KEPT = 0.98


def consensus(
    posterior: Posterior, throws_at: Callable[[np.ndarray], np.ndarray] | None, plain: bool, progress: Progress
) -> tuple[Candidate, float]:
    """The best by the expected log score at points between the wells, and a factor for its sills.

    The factor makes its intervals hold their share under all the plausible models, so that its variance carries the
    uncertainty of the model too. A `plain` one is isotropic and rough.
    """
    wells = posterior.seen.take(posterior.seen.block != NO_FIELD)
    candidates, weights = plausible_models(
        posterior.prior, lambda some: -np.array([*map(posterior.deviance, some)]) / 2, len(wells), progress.part(0, 0.7)
    )
    order = np.argsort(-weights, kind="stable")
    order = order[: np.searchsorted(np.cumsum(weights[order]), KEPT) + 1]
    candidates, weights = [candidates[one] for one in order], weights[order] / weights[order].sum()

    simple = [replace(one, second=None, stretch=(0.0, 0.0)) for one in candidates]
    if plain:
        simple = [replace(one, shape="sph", parameter=None) if one.shape in SMOOTH else one for one in simple]
    stretched = [replace(one, second=None) for one in candidates if one.ratio > SMALLEST_RATIO]
    offered = list(dict.fromkeys(simple + stretched * (len(wells) >= FEWEST_FOR_ANISOTROPY and not plain)))
    offered = [one for one in offered if math.isfinite(posterior.score(one).deviance)]
    probes = _between(wells, throws_at)
    found = {one: _predict(posterior, one, probes, progress) for one in {*candidates, *offered}}
    (means, variances), (own_means, own_variances) = (
        np.array([found[one] for one in some]).swapaxes(0, 1) for some in (candidates, offered)
    )
    pooled_mean = weights @ means
    pooled_variance = weights @ (variances + (means - pooled_mean) ** 2)
    # Each is scored with the sill that suits it best.
    squares = pooled_variance + (own_means - pooled_mean) ** 2
    scores = np.log(own_variances).mean(axis=1) + np.log((squares / own_variances).mean(axis=1))
    scores += [2 * WORTH_ANISOTROPY * (one.ratio > 1) for one in offered]
    best = int(scores.argmin())

    freedom, some = len(wells) - wells.trend.shape[1], np.s_[..., ::4]
    # Student's distribution function is slow enough to be worth a table.
    knots = np.sinh(np.linspace(-6, 6, 801))
    below = scipy.special.stdtr(freedom, knots)
    misses, spreads = (own_means[best] - means)[some], np.sqrt(variances[some])

    def held(half_width: np.ndarray) -> float:
        low, high = (np.interp((misses + sign * half_width) / spreads, knots, below) for sign in (-1, 1))
        return float(weights @ (high - low).mean(axis=1))

    return offered[best], factor_that_covers(own_variances[best][some], held)


def factor_that_covers(variance: np.ndarray, held: Callable[[np.ndarray], float]) -> float:
    """For a stated `variance`, from the share of the truth that intervals of any half-widths have `held`."""
    half_width = scipy.special.ndtri((1 + COVERAGE) / 2) * np.sqrt(variance)
    return math.exp(scipy.optimize.brentq(lambda x: held(math.exp(x / 2) * half_width) - COVERAGE, -50, 250, xtol=1e-6))


def _between(wells: Observations, throws_at: Callable[[np.ndarray], np.ndarray] | None) -> Observations:
    """Points between pairs of wells, which are drawn in an order that turns with the map."""
    generator, count = np.random.default_rng(0), len(wells)
    distance = lag_length(*(wells.xy - wells.xy.mean(axis=0)).T)
    order = np.argsort((distance / distance.max()).round(6), kind="stable")
    one = generator.integers(count, size=PROBES)
    one, other = order[one], order[(one + generator.integers(1, count, size=PROBES)) % count]
    share = generator.uniform(0.05, 0.95, (PROBES, 1))
    xy, trend = (share * column[one] + (1 - share) * column[other] for column in (wells.xy, wells.trend))
    return Observations.at(xy, trend, np.zeros(PROBES), throws_at(xy) if throws_at else None)


def _predict(
    posterior: Posterior, candidate: Candidate, probes: Observations, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """The estimates and their variances. For hundreds of tiny systems, the map's solver is too slow to set up."""
    progress.check()
    seen, unit, sill = posterior.seen, posterior.prior.model(candidate), posterior.score(candidate).sill
    columns = np.column_stack([seen.covariance(unit, probes), posterior.values, seen.trend])
    found = whiten(seen.covariance(unit) + np.diag(seen.noise / sill + 1e-12), columns)
    if found is None:
        return np.zeros(PROBES), np.full(PROBES, sill)
    to_probes, values, trend = np.split(found[1], [PROBES, PROBES + 1], axis=1)
    q, r = np.linalg.qr(trend)
    shortfall = np.linalg.solve(r.T, probes.trend.T) - q.T @ to_probes
    own = 1 + unit.throw_variance * (probes.throws**2).sum(axis=1)
    variance = own - (to_probes**2).sum(axis=0) + (shortfall**2).sum(axis=0)
    return (values.T @ (to_probes + q @ shortfall))[0], sill * np.maximum(variance, 1e-9)
