"""How far an experimental variogram may stray from a model that is right."""

from __future__ import annotations

import numpy as np

from ..data.samples import Samples
from ..models.model import Model, gamma_of_lag
from ..models.trend import Design, Drift
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from .experimental import ExperimentalVariogram, classes_of
from .lags import Separations

MOST_SAMPLES = 600
DRAWS = 200


def envelope(
    samples: Samples, drift: Drift, model: Model, curve: ExperimentalVariogram, progress: Progress
) -> np.ndarray | None:
    """Rows with the 5th and 95th percentile of each class, over Gaussian fields drawn from the model at the samples.

    The drift is removed from each draw as it was from the data, so the band shows that bias too. None for a large set.
    """
    if len(samples) > MOST_SAMPLES:
        return None
    design = Design(samples, drift, progress)
    dx, dy = (axis[:, None] - axis for axis in design.samples.xy.T)
    basis = np.linalg.qr(design.columns)[0]
    covariance = np.diag(design.samples.error**2) - gamma_of_lag(model, dx, dy)
    for _ in range(2):
        covariance = (covariance - basis @ (basis.T @ covariance)).T
    variances, axes = scipy.linalg.eigh(covariance)
    normals = np.random.default_rng(0).normal(size=(len(dx), DRAWS))
    draws = scipy.linalg.blas.dgemm(1.0, axes * np.sqrt(np.maximum(variances, 0)), normals)

    classes = np.triu(classes_of(curve).classify(Separations(dx, dy)), 1)
    band = []
    for one in np.setdiff1d(classes, [0, curve.lags + 1]):
        progress.check()
        first, second = np.nonzero(classes == one)
        band.append(np.percentile(((draws[first] - draws[second]) ** 2).mean(axis=0) / 2, [5, 95]))
    return np.reshape(band, (-1, 2)).T
