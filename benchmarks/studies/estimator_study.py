"""Does a robust estimator give a better model? And how far off is each Hurst exponent? On synthetic data."""

from __future__ import annotations

import checkout
import numpy as np
from scipy.linalg import toeplitz
from scipy.spatial.distance import cdist

checkout.expose()
from stratakrig.core import (
    Kriging,
    Model,
    Progress,
    Samples,
    Structure,
    VariogramEstimator,
    experimental_variogram,
    fit_model,
)
from stratakrig.core.inference.least_squares import fit_curve
from stratakrig.core.variography.hurst import hurst_exponents
from stratakrig.core.variography.logs import WellLog

SIDE, UNSEEN, FIELDS = 1000.0, 300, 60
QUIET = Progress().quiet()
THROUGH = [VariogramEstimator[name] for name in ("CLASSICAL", "CRESSIE_HAWKINS", "LV", "MW1")]


def reach(model: Model) -> float:
    """Where the structured part reaches 95% of its sill, which means the same for every shape."""
    distance = np.geomspace(1, 100 * SIDE, 2000)
    rise = model.gamma(distance, 45) - model.nugget
    return float(distance[np.argmax(rise >= 0.95 * (model.sill - model.nugget))])


def errors(count: int, outliers: bool, seed: int) -> list[tuple[float, float]]:
    """For each fit, the factor by which its range is off, and its RMSE over the true model's."""
    random = np.random.default_rng([count, seed])
    nugget, xy = random.uniform(0, 0.2), random.uniform(0, SIDE, (count + UNSEEN, 2))
    shape = Structure(str(random.choice(["sph", "exp"])), 1 - nugget, random.uniform(0.2, 0.6) * SIDE)
    truth = Model((Structure("nug", nugget), shape))
    values = np.linalg.cholesky(truth.sill - truth.gamma(cdist(xy, xy))) @ random.normal(size=len(xy))
    spoilt = max(count // 20, 1) * outliers
    values[:spoilt] += random.choice([-1, 1], spoilt) * random.uniform(3, 6, spoilt)
    wells = Samples(xy[:count], values[:count])

    def rmse(model: Model) -> float:
        estimate = Kriging(wells, model, progress=QUIET).at(xy[count:], progress=QUIET).estimate
        return float(np.sqrt(np.mean((estimate - values[count:]) ** 2)))

    curves = [experimental_variogram(wells, estimator=one, progress=QUIET) for one in THROUGH]
    models = [fit_model(wells, progress=QUIET), *(fit_curve(curve, wells.xy, QUIET) for curve in curves)]
    best = rmse(truth)
    return [(np.exp(abs(np.log(reach(one) / reach(truth)))), rmse(one) / best) for one in models]


def fits() -> None:
    print("Median factor of error in the range / geometric mean of the RMSE over the true model's")
    print(f"| Points | Outliers | Likelihood | {' | '.join(one.value for one in THROUGH)} |\n{'|---' * 7}|")
    for outliers in (False, True):
        for count in (20, 50, 150, 400):
            ranges, rmses = np.transpose([errors(count, outliers, seed) for seed in range(FIELDS)])
            cells = [f"{np.median(a):.2f} / {np.exp(np.log(b).mean()):.3f}" for a, b in zip(ranges, rmses)]
            print(f"| {count} | {'5%' if outliers else 'none'} | {' | '.join(cells)} |", flush=True)


def hurst(length: int = 2048, series: int = 100) -> None:
    print("| H | R/S | First-order variogram | Power fit |\n|---|---|---|---|")
    lag = np.arange(float(length))
    for exponent in (0.3, 0.5, 0.8):
        covariance = (np.abs(lag + 1) ** (2 * exponent) + np.abs(lag - 1) ** (2 * exponent)) / 2 - lag ** (2 * exponent)
        noise = np.linalg.cholesky(toeplitz(covariance)) @ np.random.default_rng(0).normal(size=(length, series))
        runs = [
            hurst_exponents([WellLog("", lag, one, np.zeros(2), 0)], progress=QUIET)[0]
            for one in np.cumsum(noise, axis=0).T
        ]
        found = np.array([[line.hurst for line in run] for run in runs])
        print(f"| {exponent} | {' | '.join(f'{one.mean() - exponent:+.3f} ± {one.std():.3f}' for one in found.T)} |")


if __name__ == "__main__":
    hurst()
    fits()
