"""Close samples that differ by more than a model allows. A smooth model turns them into huge overshoots."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..models.model import Model, gamma_of_lag
from ..models.trend import Design
from ..runtime.progress import Progress
from .surroundings import Surroundings

# In standard deviations.
IMPOSSIBLE = 12.0
PAIRS_FOR_SCALE = 5000
# A pair whose difference has this share of the kriging variance around it cannot cause much of an overshoot.
HARMLESS = 0.1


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
    failing = np.flatnonzero((squares > IMPOSSIBLE**2 * allowed) & once)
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
