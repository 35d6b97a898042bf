"""How large the throws are, and what they are, from the samples' likelihood.

The values are the model's field plus G·a, where G holds the surfaces of the throws' terms and a is Gaussian with a
variance τ. With the samples whitened and the drift taken out, that is a ridge regression, cheap to solve for every τ.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...faults.given import Given
from ...runtime.blas import product
from ...runtime.lazy import scipy

# Before the samples are seen, a typical throw is as likely above as below this share of the model's spread.
USUAL_THROW = 0.5
# And it is seldom above this many times the values' spread. Else a huge throw could stand in for a far trend.
LARGE_THROW = 1.5
SIZES = np.exp(np.arange(-6, 9, 0.05))
# A given throw is taken to be right within this share of the fault's likely throw.
GIVEN_WITHIN = 0.03
# The samples choose the side of a given throw if its own estimate is this many standard deviations from 0.
CLEAR_SIDE = 1.0


@dataclass(frozen=True, eq=False)
class ThrowPosterior:
    """The terms are `mean` + `root` times standard normal numbers. `variance` is τ.

    `scale` is the factor for the model's sills that suits the samples, and `residual_scale` the one that would suit
    them if the throws were known. `deviance` is −2 log likelihood. `throw_scale` is
    the factor for τ that suits the samples. `unsided` names the given throws that went unused.
    """

    mean: np.ndarray
    root: np.ndarray
    variance: float
    scale: float
    residual_scale: float
    deviance: float
    throw_scale: float
    unsided: tuple[str, ...] = ()


def posterior_of(
    values: np.ndarray,
    columns: np.ndarray,
    freedom: int,
    model_variance: float,
    data_spread: float,
    given: Sequence[Given] = (),
) -> ThrowPosterior:
    """From the whitened `values[sample]` and `columns[sample, term]`, both without their parts along the drift."""
    free = _ridge(values, columns, freedom, model_variance, data_spread, None)
    if not given:
        return free
    rows, throws, unsided = [], [], []
    for one in given:
        lean = one.terms @ free.mean / (np.linalg.norm(one.terms @ free.root) * math.sqrt(free.throw_scale) + 1e-100)
        if one.throw is not None and (one.has_side or not one.throw or abs(lean) > CLEAR_SIDE):
            rows.append(one.terms)
            throws.append(one.throw if one.has_side else math.copysign(one.throw, lean))
        elif one.throw is not None:
            unsided.append(one.name)
    found = (
        _ridge(values, columns, freedom, model_variance, data_spread, (np.array(rows), np.array(throws)))
        if rows
        else free
    )
    mean, root = found.mean, found.root
    for one in (one for one in given if one.throw is None):
        mean, root = _on_one_side(mean, root, one.terms, math.sqrt(found.throw_scale))
    return replace(found, mean=mean, root=root, unsided=tuple(unsided))


def _ridge(
    values: np.ndarray,
    columns: np.ndarray,
    freedom: int,
    model_variance: float,
    data_spread: float,
    known: tuple[np.ndarray, np.ndarray] | None,
) -> ThrowPosterior:
    """The sills' scale is left free, so that the map depends on a typed sill no more than it does without faults."""
    prior_mean, shape, count, misfit = np.zeros(columns.shape[1]), np.eye(columns.shape[1]), 0, 0.0
    if known is not None:
        rows, throws = known
        gram = rows @ rows.T
        gram += np.diag(GIVEN_WITHIN**2 * gram.diagonal() + 1e-12)
        gain = np.linalg.solve(gram, rows).T
        shares, axes = scipy.linalg.eigh(shape - gain @ rows)
        prior_mean, shape = gain @ throws, axes * np.sqrt(np.maximum(shares, 0))
        # A throw of 0 says that this fault is idle, and nothing of the others.
        count, misfit = np.count_nonzero(throws), float(throws @ np.linalg.solve(gram, throws))
        data_spread = max(data_spread, float(np.abs(prior_mean).max()))
        values, columns = values - columns @ prior_mean, product(columns, shape)

    information, axes = scipy.linalg.eigh(product(columns.T, columns))
    information, pull = np.maximum(information, 0), axes.T @ (columns.T @ values)
    total, variances = max(float(values @ values), 1e-200), model_variance * (USUAL_THROW * SIZES) ** 2

    def fit(variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shrunk = 1 + variance[:, None] * information
        squares = np.maximum(total - variance * (pull**2 / shrunk).sum(axis=1), 1e-12 * total) + misfit / variance
        deviance = np.log(shrunk).sum(axis=1) + count * np.log(variance) + (freedom + count) * np.log(squares)
        return deviance, squares / max(freedom + count, 1)

    # The prior of the throws' size is half a Cauchy distribution, cut off. The posterior's median is taken.
    deviances, scales = fit(variances)
    deviances += variances * scales / (LARGE_THROW * data_spread) ** 2 - 2 * np.log(SIZES / (1 + SIZES**2))
    weights = np.exp((deviances.min() - deviances) / 2)
    variance = math.exp(np.interp(weights.sum() / 2, np.cumsum(weights) - weights / 2, np.log(variances)))
    deviance, scale = (float(one[0]) for one in fit(np.array([variance])))
    # Where a typed sill is far too large, τ in its units would be too.
    actual = variance * scale
    variance = min(variance, 2 * max(actual, model_variance))
    spreads = variance / (1 + variance * information)
    terms = axes @ (spreads * pull)
    left = float(np.sum((values - columns @ terms) ** 2)) / max(freedom, 1)
    root = product(shape, axes * np.sqrt(spreads))
    return ThrowPosterior(prior_mean + shape @ terms, root, variance, scale, left, deviance, actual / variance)


def _on_one_side(mean: np.ndarray, root: np.ndarray, terms: np.ndarray, unit: float) -> tuple[np.ndarray, np.ndarray]:
    """The Gaussian with the moments of one whose step `terms`·a is cut off below 0."""
    way = terms @ root
    spread = float(np.linalg.norm(way))
    if not spread * unit > 1e-100:
        return mean, root
    way, lean = way / spread, max(float(terms @ mean) / (spread * unit), -30.0)
    shift = math.exp(-lean * lean / 2 - float(scipy.special.log_ndtr(lean))) / math.sqrt(2 * math.pi)
    kept = math.sqrt(max(1 - shift * (shift + lean), 1e-6))
    return mean + root @ way * (shift * unit), root - np.outer(root @ way, way) * (1 - kept)
