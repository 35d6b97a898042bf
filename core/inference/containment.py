"""A model for a map that keeps its outliers. A smooth one would send ripples from each across the whole map."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from ..data.geometry import diameter, point_tree
from ..models.model import Model, Structure, scaled, spatial_structures
from ..models.trend import Design
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from .consensus import COVERAGE
from .priors import FLOORS, LONGEST_RANGE
from .surroundings import Surroundings

# How far an outlier may fairly reach, in gaps: about two well spacings.
REACH = 3.5


def containing(design: Design, errors: np.ndarray, model: Model, progress: Progress) -> Model:
    """The model with the least error away from the outliers, if `model` is that of the other samples.

    `errors` are the outliers' own, and 0 elsewhere. The sill makes the 90% intervals hold 90% there.
    """
    xy, scales = design.samples.xy, design.scales(progress)
    around = Surroundings(xy, scales, int(np.abs(errors).argmax()))
    own = errors[around.samples]
    distance = point_tree(xy[errors != 0]).query(around.probes)[0]
    away = distance >= min(REACH * scales.gap, np.median(distance))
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

    def excess_coverage(log_factor: float) -> float:
        half_width = scipy.special.ndtri((1 + COVERAGE) / 2) * np.sqrt(np.exp(log_factor) * stated)
        near, far = (
            np.mean([scipy.special.ndtr((half_width + sign * shift) / np.sqrt(variance)) for sign in (1, -1)]) * 2 - 1
            for shift in (ripples, 0.0)
        )
        return float(spoilt * near + (1 - spoilt) * far) - COVERAGE

    return scaled(best, float(np.exp(scipy.optimize.brentq(excess_coverage, -50, 250, xtol=1e-6))))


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
