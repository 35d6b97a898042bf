"""A model for a map that keeps its outliers. A smooth one would send ripples from each across the whole map."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..data.geometry import diameter, point_tree
from ..data.scales import Scales
from ..models.model import Model, Structure, gamma_of_lag, lag_length, scaled, spatial_structures
from ..models.trend import Design
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from .consensus import factor_that_covers
from .priors import CONFLICTING, FLOORS, HARMLESS, LONGEST_RANGE, OUTLIER_REACH

PAIRS_FOR_SCALE = 5000

NEAREST, FARTHER = 50, 130
PROBES = 400


def containing(design: Design, errors: np.ndarray, model: Model, progress: Progress) -> Model:
    """The model with the least error away from the outliers, if `model` is that of the other samples.

    `errors` are the outliers' own, and 0 elsewhere. The sill makes the 90% intervals hold 90% there.
    """
    xy, scales = design.samples.xy, design.scales(progress)
    around = Surroundings(xy, scales, int(np.abs(errors).argmax()))
    own = errors[around.samples]
    distance = point_tree(xy[errors != 0]).query(around.probes)[0]
    away = distance >= min(OUTLIER_REACH * scales.gap, np.median(distance))
    # The outliers elsewhere are taken to do the like.
    spoilt = min(around.share * float(errors @ errors / (own @ own)), 1.0)
    truth = around.gamma(model)
    trials: list[tuple[float, int, Model, np.ndarray, np.ndarray, np.ndarray]] = []
    # The trial sees only its own part of the map, and not that a short range would sink to the whole map's mean.
    for trial in _trials(model, scales.gap, 4 * scales.gap / around.share, LONGEST_RANGE * diameter(xy) / 2):
        progress.check()
        gamma = around.gamma(trial)
        weights = around.weights(gamma)[:, away]
        columns = np.r_[np.ones(len(own), dtype=bool), away]
        variance, stated = (around.variance(weights, one[:, columns]) for one in (truth, gamma))
        ripples = own @ weights
        trials.append((float(np.mean(variance + spoilt * ripples**2)), len(trials), trial, variance, stated, ripples))
    _, _, best, variance, stated, ripples = min(trials)

    def held(half_width: np.ndarray) -> float:
        near, far = (
            np.mean([scipy.special.ndtr((half_width + sign * shift) / np.sqrt(variance)) for sign in (1, -1)]) * 2 - 1
            for shift in (ripples, 0.0)
        )
        return float(spoilt * near + (1 - spoilt) * far)

    return scaled(best, factor_that_covers(stated, held))


def _trials(model: Model, gap: float, shortest: float, longest: float) -> Iterator[Model]:
    """The model itself with ever more nugget, and rougher shapes with its anisotropy."""
    parts = spatial_structures(model)
    for share in (0, 1e-5, 1e-4, 1e-3, 1e-2, 0.1):
        yield Model((Structure("nug", model.nugget + share * model.sill), *parts))
    main = max(parts, key=lambda part: part.sill)
    reaches = np.geomspace(min(shortest, longest / 4), longest, 6).tolist()
    for (shape, parameter), reach in product((("sph", None), ("exp", None), ("mat", 1.0)), reaches):
        minor = main.minor and reach * main.minor / main.range
        part = replace(main, shape=shape, parameter=parameter, sill=model.sill, range=reach, minor=minor)
        for share in (FLOORS[shape], 0.3 * gap / reach):
            yield Model((Structure("nug", share * model.sill), part))


@dataclass(frozen=True, eq=False)
class Conflicts:
    """Pairs of sample indices, worst first.

    A further `nugget` would make the worst merely unusual; `least_nugget` is enough to prevent the overshoot.
    """

    pairs: np.ndarray
    nugget: float
    least_nugget: float


def find_conflicts(design: Design, model: Model, progress: Progress) -> Conflicts:
    """The estimates do not depend on the model's overall sill, so it is first rescaled to the data."""
    none = Conflicts(np.empty((0, 2), dtype=int), 0.0, 0.0)
    xy, residuals, noise = design.samples.xy, design.residuals(), design.samples.error**2
    if len(xy) < 3 or residuals.std() <= 1e-6 * design.samples.values.std():
        return none
    one, other = np.random.default_rng(0).integers(len(xy), size=(2, PAIRS_FOR_SCALE))
    typical = gamma_of_lag(model, *(xy[one] - xy[other]).T).mean()
    if not (typical > 0 and residuals.any()):
        return none
    to_data = residuals.var() / typical

    closest = design.nearest(progress)[1]
    squares = (residuals - residuals[closest]) ** 2
    allowed = to_data * (2 * gamma_of_lag(model, *(xy - xy[closest]).T) + noise + noise[closest])
    own = np.arange(len(xy))
    once = (closest[closest] != own) | (own < closest)
    failing = np.flatnonzero((squares > CONFLICTING**2 * allowed) & once)
    if not len(failing):
        return none
    failing = failing[np.argsort(allowed[failing] / squares[failing], kind="stable")]
    around = Surroundings(xy, design.scales(progress), int(failing[0]))
    gamma = around.gamma(model)
    harmless = HARMLESS * float(np.median(around.variance(around.weights(gamma), gamma)))
    failing = failing[allowed[failing] < harmless * to_data]
    if not len(failing):
        return none
    nugget = float(squares[failing].max() / 18 / to_data)
    return Conflicts(np.column_stack([failing, closest[failing]]), nugget, min(nugget / 4, harmless))


class Surroundings:
    """The nearest `samples` and some farther ones, and `probes` among them. They cover a `share` of the map."""

    def __init__(self, xy: np.ndarray, scales: Scales, centre: int) -> None:
        distance, even = lag_length(*(xy - xy[centre]).T), scales.up_to(0)
        nearest = np.argsort(distance, kind="stable")[: NEAREST if len(xy) > NEAREST + FARTHER else None]
        self.samples = np.union1d(nearest, even[np.argsort(distance[even], kind="stable")[:FARTHER]])
        self.share = min(FARTHER / len(even), 1.0)
        points = xy[self.samples]
        # A lattice that never repeats a row or a column.
        lattice = (np.arange(PROBES)[:, None] + 0.5) * [1 / PROBES, (5**0.5 - 1) / 2] % 1
        probes = points.min(axis=0) + np.ptp(points, axis=0) * lattice
        off = point_tree(points).query(probes)[0]
        self.probes = probes = probes[off <= max(3 * scales.gap, np.percentile(off, 10))]
        self._lags = np.vstack([points, probes]).T[:, None, :] - points.T[:, :, None]

    def gamma(self, model: Model) -> np.ndarray:
        """A row a sample; a column a sample, and then a probe."""
        return gamma_of_lag(model, *self._lags)

    def weights(self, gamma: np.ndarray) -> np.ndarray:
        """Of ordinary kriging, a column a probe."""
        count, unit = len(gamma), gamma.max()
        matrix = np.ones((count + 1, gamma.shape[1] + 1))
        matrix[1:, 1:], matrix[0, 0] = gamma / unit, 0.0
        matrix[range(1, count + 1), range(1, count + 1)] = -1e-11
        factors = scipy.linalg.lu_factor(matrix[:, : count + 1])
        return scipy.linalg.lu_solve(factors, matrix[:, count + 1 :])[1:]

    def variance(self, weights: np.ndarray, gamma: np.ndarray) -> np.ndarray:
        """The error variance of any weights at each probe, if the variogram is `gamma`."""
        between, to_probes = gamma[:, : len(gamma)], gamma[:, len(gamma) :]
        return np.maximum((weights * (2 * to_probes - between @ weights)).sum(axis=0), 1e-12 * gamma.max())
