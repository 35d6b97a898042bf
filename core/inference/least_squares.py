"""Fitting a model through an estimator's curve, and the curve that a model would give."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..models.model import Model, Structure
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from ..runtime.wording import significant
from ..variography.experimental import ExperimentalVariogram, Kind, classes_of, corridors
from ..variography.windows import averaging
from .fit import TooFewSamples

SHAPES = ("sph", "exp", "gau")
# The estimator that a fit goes through in place of one that is too unstable, or is no variogram.
STAND_IN = {
    Kind.MADOGRAM: Kind.CRESSIE_HAWKINS,
    Kind.COVARIANCE: Kind.CLASSICAL,
    Kind.CORRELOGRAM: Kind.CLASSICAL,
    Kind.SLV: Kind.LV,
    Kind.MW2: Kind.MW1,
}


@dataclass(frozen=True, eq=False)
class Average:
    """Each of a curve's values is the variogram at `distances`, times a row of `weights`."""

    distances: np.ndarray
    weights: np.ndarray
    azimuth: float | None

    @classmethod
    def of(cls, curve: ExperimentalVariogram, xy: np.ndarray, progress: Progress) -> Average:
        if curve.estimator not in (Kind.LV, Kind.MW1):
            return cls(curve.distance, np.eye(len(curve.distance)), curve.azimuth)
        of_variance = curve.estimator is Kind.LV
        shape = next(iter(corridors(xy, classes_of(curve), curve.estimator, progress.quiet())), None)
        return cls(
            *averaging(xy, curve.distance / (2 if of_variance else 1), shape, of_variance, progress), curve.azimuth
        )

    def __call__(self, model: Model) -> np.ndarray:
        azimuths = (
            np.arange(0, 180, 10)
            if self.azimuth is None and any(one.minor for one in model.structures)
            else [self.azimuth or 0]
        )
        return self.weights @ model.gamma(self.distances[:, None], azimuths).mean(axis=1)


def expected_curve(model: Model, curve: ExperimentalVariogram, xy: np.ndarray, progress: Progress) -> np.ndarray:
    """What the estimator would give at the curve's distances; the madogram's is for a Gaussian field."""
    gamma = Average.of(curve, xy, progress)(model)
    if curve.estimator in (Kind.COVARIANCE, Kind.CORRELOGRAM):
        sill = model.sill if np.isfinite(model.sill) else np.nan
        return (sill - gamma) / (sill if curve.estimator is Kind.CORRELOGRAM else 1)
    return np.sqrt(gamma / np.pi) if curve.estimator is Kind.MADOGRAM else gamma


def fit_curve(
    curve: ExperimentalVariogram, xy: np.ndarray, progress: Progress, shapes: Sequence[str] = SHAPES
) -> Model:
    """A nugget and one isotropic structure, by least squares with weights pairs / distance²."""
    average = Average.of(curve, xy, progress)
    usable = average.weights.any(axis=1)
    if usable.sum() < 3 or not curve.gamma.any():
        raise TooFewSamples(
            tr("A fit takes three lag classes with pairs, and values that vary. Use longer lags, or type a model.")
        )
    # A window's pairs include all the smaller windows', so only the new ones count.
    pairs = np.maximum(np.diff(curve.pairs, prepend=0), 1) if curve.estimator in (Kind.LV, Kind.MW1) else curve.pairs
    root, unit = np.sqrt(pairs) * curve.distance[0] / curve.distance * usable, float(curve.gamma.max())
    trials: list[tuple[float, int, str, float, np.ndarray]] = []
    for shape in shapes:
        progress.check()
        for reach in np.geomspace(curve.distance[0], 4 * curve.distance[-1], 120):
            columns = np.column_stack([root, root * average(Model((Structure(shape, 1.0, reach),)))])
            sills, misfit = scipy.optimize.nnls(columns, root * curve.gamma / unit)
            trials.append((round(misfit, 12), len(trials), shape, reach, sills * unit))
    _, _, shape, reach, (nugget, sill) = min(trials)
    nugget = max(nugget, 1e-3 * sill * (shape == "gau"))
    parts = Structure("nug", significant(nugget)), Structure(shape, significant(sill), significant(reach, 3))
    model = Model(tuple(part for part in parts if part.sill > 0))
    progress.note(tr("Fitted by least squares through the {} curve: {}", tr(curve.estimator.value), model))
    return model
