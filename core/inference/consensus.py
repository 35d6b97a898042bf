"""With few wells many models fit about equally. Find the one that predicts most like all of them together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..models.model import Model, gamma_of_lag
from ..runtime.lazy import scipy
from ..runtime.progress import Progress

PROBES = 200
COVERAGE = 0.9
# The least share of the models' usual variance between wells that the chosen one must keep, once it is scaled.
LEAST_DISPERSION = 0.75


def consensus(
    xy: np.ndarray,
    values: np.ndarray,
    drift: np.ndarray,
    noise: np.ndarray,
    models: Sequence[Model],
    weights: np.ndarray,
    progress: Progress,
) -> tuple[int, float]:
    """The index of the best of `models`, weighted by their posterior probability, and a factor for its sills.

    Best is by the expected log score at points between the wells. The factor makes its 90% intervals hold 90% under
    the weighted models, so that the variance carries the doubt about the model too.
    """
    generator = np.random.default_rng(0)
    one = generator.integers(len(xy), size=PROBES)
    other = (one + generator.integers(1, len(xy), size=PROBES)) % len(xy)
    share = generator.uniform(0.05, 0.95, (PROBES, 1))
    probes, probe_drift = (share * column[one] + (1 - share) * column[other] for column in (xy, drift))
    lags = np.vstack([xy, probes]).T[:, None, :] - xy.T[:, :, None]

    means, variances = np.empty((2, len(models), PROBES))
    dispersions = np.empty(len(models))
    for index, model in enumerate(models):
        progress.check()
        covariance = model.sill - gamma_of_lag(model, *lags)
        dispersions[index] = model.sill - covariance[:, : len(xy)].mean()
        means[index], variances[index] = _predict(covariance, model.sill, values, drift, probe_drift, noise)

    pooled_mean = weights @ means
    pooled_variance = weights @ (variances + (means - pooled_mean) ** 2)
    squared_errors = pooled_variance + (means - pooled_mean) ** 2
    factors = (squared_errors / variances).mean(axis=1)
    # A short range with a low sill can do as well between the wells, but is far too sure of the ground beyond them.
    too_low = factors * dispersions < LEAST_DISPERSION * np.exp(weights @ np.log(dispersions))
    best = int(np.lexsort((np.log(variances).mean(axis=1) + np.log(factors), too_low))[0])

    freedom, means, spreads = len(xy) - drift.shape[1], means[:, ::4], np.sqrt(variances[:, ::4])
    # Student's distribution function is slow enough to be worth a table.
    knots = np.sinh(np.linspace(-6, 6, 801))
    below = scipy.special.stdtr(freedom, knots)
    half_width = scipy.special.ndtri((1 + COVERAGE) / 2) * spreads[best]

    def excess_coverage(log_widening: float) -> float:
        low, high = ((means[best] + sign * np.exp(log_widening) * half_width - means) / spreads for sign in (-1, 1))
        return float(weights @ (np.interp(high, knots, below) - np.interp(low, knots, below)).mean(axis=1)) - COVERAGE

    return best, float(np.exp(2 * scipy.optimize.brentq(excess_coverage, -7, 7, xtol=1e-5)))


def _predict(
    covariance: np.ndarray,
    sill: float,
    values: np.ndarray,
    drift: np.ndarray,
    probe_drift: np.ndarray,
    noise: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    count = len(values)
    factor = scipy.linalg.lapack.dpotrf(covariance[:, :count] + np.diag(noise), lower=1)[0]
    to_probes, values, drift = (
        scipy.linalg.blas.dtrsm(1.0, factor, columns, lower=1)
        for columns in (covariance[:, count:], values[:, None], drift)
    )
    q, r = np.linalg.qr(drift)
    shortfall = np.linalg.solve(r.T, probe_drift.T) - q.T @ to_probes
    variance = sill - (to_probes**2).sum(axis=0) + (shortfall**2).sum(axis=0)
    return (values.T @ (to_probes + q @ shortfall))[0], np.maximum(variance, 1e-9 * sill)
