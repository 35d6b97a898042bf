"""Well logs, and the horizontal range that two or three of them imply (Corá, 1996, eq. 3.3)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..data.samples import Samples
from ..models.model import Model, in_units, spatial_structures
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import number, significant

# A step this many times the usual one is a gap in the log.
GAP = 3.0
FEWEST_SHARED = 10


@dataclass(frozen=True, eq=False)
class WellLog:
    """The `values` of the well with this `name`, at each `depth`, which rises strictly.

    `xy` is the well's place, and `datum` the depth that other wells are aligned on.
    """

    name: str
    depth: np.ndarray
    values: np.ndarray
    xy: np.ndarray
    datum: float

    def at(self, depth: np.ndarray) -> np.ndarray:
        """Interpolated at each `depth`; NaN beyond the log and in its gaps."""
        steps, tolerance = np.diff(self.depth), 1e-6 * float(np.median(np.diff(self.depth)))
        after = np.clip(np.searchsorted(self.depth, depth), 1, len(steps))
        on_sample = np.minimum(np.abs(self.depth[after] - depth), np.abs(self.depth[after - 1] - depth)) <= tolerance
        inside = (depth >= self.depth[0]) & (depth <= self.depth[-1]) & (steps[after - 1] <= GAP * np.median(steps))
        return np.where(inside | on_sample, np.interp(depth, self.depth, self.values), np.nan)


def end_to_end(logs: Sequence[WellLog], degree: int, gap: float) -> Samples:
    positions, values, start = [], [], 0.0
    for log in logs:
        along = log.depth - log.depth[0]
        trend = np.polynomial.Polynomial.fit(along, log.values, min(degree, len(along) - 1))(along) if degree else 0.0
        positions.append(start + along)
        values.append(log.values - trend)
        start += along[-1] + gap
    position = np.concatenate(positions)
    return Samples(np.column_stack([0 * position, position]), np.concatenate(values))


@dataclass(frozen=True)
class WellPair:
    """The wells called `first` and `second`, their `distance`, and `gamma` from the `samples` depths they share."""

    first: str
    second: str
    distance: float
    gamma: float
    samples: int


def well_pairs(logs: Sequence[WellLog], *, progress: Progress = DEFAULT_PROGRESS) -> list[WellPair]:
    """Half the mean squared difference between each two `logs` at equal depths below their datums."""
    found = []
    for one, other in combinations(logs, 2):
        progress.check()
        sparse, dense = sorted((one, other), key=lambda log: (-np.median(np.diff(log.depth)), log.name))
        difference = sparse.values - dense.at(sparse.depth - sparse.datum + dense.datum)
        difference, distance = difference[np.isfinite(difference)], float(np.hypot(*(one.xy - other.xy)))
        if len(difference) < FEWEST_SHARED or not distance > 0:
            progress.warn(
                tr(
                    "{} and {} have too few depths in common, or no separate locations, so they are not compared.",
                    one.name,
                    other.name,
                )
            )
        else:
            found.append(WellPair(one.name, other.name, distance, float(np.mean(difference**2)) / 2, len(difference)))
    if not found:
        raise InputError(
            tr(
                "No two wells can be compared. Give logs of at least two wells, with their locations, over the "
                "same interval."
            )
        )
    return found


def horizontal_model(
    vertical: Model, pairs: Sequence[WellPair], *, progress: Progress = DEFAULT_PROGRESS
) -> tuple[Model, float]:
    """The `vertical` model stretched to pass through the `pairs`, and the stretch."""
    if not spatial_structures(vertical):
        raise InputError(tr("The vertical model is a pure nugget, so it has no range to stretch. Type another."))
    distance, gamma, samples = np.array([(one.distance, one.gamma, one.samples) for one in pairs]).T
    if (gamma >= 0.95 * vertical.sill).all():
        raise InputError(
            tr(
                "The wells differ as much as unrelated ones would, so the horizontal range is only known to be "
                "under their spacing, {}. Check the datums, or use an analogue's model.",
                number(distance.min(), 3),
            )
        )
    if (gamma <= vertical.nugget).all():
        raise InputError(
            tr("The wells differ by no more than the nugget, which sets no range. Type a model with a smaller nugget.")
        )
    stretches = (
        distance.mean() / max(part.range for part in spatial_structures(vertical)) * np.geomspace(1e-8, 1e6, 32_001)
    )
    misfit = (
        (vertical.gamma(distance / stretches[:, None]) / np.maximum(gamma, 1e-300) - 1).clip(max=1e6) ** 2
    ) @ samples
    stretch = significant(float(stretches[misfit.argmin()]), 3)
    if math.isfinite(vertical.sill) and (gamma > 0.8 * vertical.sill).all():
        progress.warn(tr("The wells are nearly unrelated, so the range is poorly fixed, and may be much shorter."))
    progress.warn(
        tr("This range rests on a few wells, and on the variogram having the same shape and sill in every direction.")
    )
    return in_units(vertical, 1.0, stretch), stretch
