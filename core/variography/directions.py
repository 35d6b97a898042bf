"""How continuity changes with direction: the variogram map, and the rose of ranges."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..data.geometry import diameter
from ..data.grid import Grid
from ..data.samples import Samples
from ..models.model import SMALLEST_RATIO, Model, Structure, anisotropy
from ..models.trend import CONSTANT, Design, Drift
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import significant
from .experimental import residuals_of
from .lags import Lags, Separations
from .pairs import MOST_PAIRS, Pairs, PointPairs, Term

PETALS = 18
# The rose shows where the variogram has made this share of its rise above the nugget.
ROSE_LEVEL = 0.7
NUGGET_CLASSES = ((0.15, "small"), (0.30, "significant"), (math.inf, "very significant"))


@dataclass(frozen=True, eq=False)
class Rose:
    """The `distances` at which the variogram reaches `level` along the `azimuths`; NaN where it does not."""

    azimuths: np.ndarray
    distances: np.ndarray
    level: float

    def ellipse(self) -> tuple[float, float, float] | None:
        """The azimuth, and the major and minor half-axes."""
        known = np.isfinite(self.distances)
        angle, inverse = 2 * np.radians(self.azimuths[known]), self.distances[known] ** -2.0
        if known.sum() < 5:
            return None
        columns = np.column_stack([np.ones(len(angle)), np.cos(angle), np.sin(angle)]) / inverse[:, None]
        mean, cosine, sine = np.linalg.lstsq(columns, np.ones(len(angle)), rcond=None)[0]
        swing = min(math.hypot(cosine, sine), 0.995 * mean)
        if not mean > 0:
            return None
        return math.degrees(math.atan2(-sine, -cosine)) / 2 % 180, (mean - swing) ** -0.5, (mean + swing) ** -0.5


@dataclass(frozen=True, eq=False)
class VariogramMap:
    """`gamma` and the number of `pairs` on a `grid` of lags, with lag zero at (0, 0), and the `rose` of ranges."""

    grid: Grid
    gamma: np.ndarray
    pairs: np.ndarray
    rose: Rose


def variogram_map(
    samples: Samples,
    *,
    lag: float | None = None,
    lags: int | None = None,
    nugget: float = 0.0,
    drift: Drift = CONSTANT,
    progress: Progress = DEFAULT_PROGRESS,
) -> VariogramMap:
    """The variogram of the `samples` in every direction, or of their residuals from a `drift`.

    It has `lags` classes of width `lag` each way. The rose's level lies above the `nugget`.
    """
    design = Design(samples, drift, progress)
    xy = design.samples.xy
    classes = Lags.checked(lag, lags, 0.0, 22.5, None).settled(len(xy), diameter(xy))
    source = PointPairs(xy, residuals_of(design, progress), classes.reach, progress, MOST_PAIRS)
    return VariogramMap(*gamma_by_lag(source, classes, progress), rose(source, classes, nugget, progress))


def gamma_by_lag(source: Pairs, lags: Lags, progress: Progress) -> tuple[Grid, np.ndarray, np.ndarray]:
    """γ and the number of pairs in square cells of one lag, centred on lag zero, out to the lags' reach."""
    count, side = lags.count, 2 * lags.count + 1

    def classify(pairs: Separations) -> np.ndarray:
        dx, dy = pairs.components()
        cell = (count - np.rint(dy / lags.width)) * side + count + np.rint(dx / lags.width)
        return np.where(pairs.length <= lags.reach, cell, side * side).astype(np.int32)

    sums = source.sums(classify, side * side + 1, Term.SQUARE, progress)[:, :-1]
    pairs, _, squares = (sums + sums[:, ::-1]).reshape(3, side, side)
    half = side * lags.width / 2
    return (
        Grid(-half, half, lags.width, lags.width, side, side),
        squares / np.where(pairs > 0, 2 * pairs, np.nan),
        pairs,
    )


def rose(source: Pairs, lags: Lags, nugget: float, progress: Progress) -> Rose:
    """Each petal takes the pairs within 15° of it."""
    plain = Lags(lags.width, lags.count)

    def classify(pairs: Separations) -> np.ndarray:
        petal = np.rint(np.arctan2(*pairs.components()) * (PETALS / math.pi)).astype(np.int32) % PETALS
        return petal * (lags.count + 2) + plain.classify(pairs)

    sums = source.sums(classify, PETALS * (lags.count + 2), Term.SQUARE, progress).reshape(3, PETALS, -1)[:, :, 1:-1]
    sums = sums + np.roll(sums, 1, axis=1) + np.roll(sums, -1, axis=1)
    level, distances = nugget + ROSE_LEVEL * max(source.variance - nugget, 0), np.full(PETALS, np.nan)
    for petal, (pairs, lengths, squares) in enumerate(sums.transpose(1, 0, 2)):
        enough = pairs >= 3
        distance, gamma = np.r_[0, lengths[enough] / pairs[enough]], np.r_[nugget, squares[enough] / pairs[enough] / 2]
        first = int(np.argmax(gamma > level))
        if first:
            distances[petal] = np.interp(level, gamma[first - 1 : first + 1], distance[first - 1 : first + 1]) or np.nan
    return Rose(np.arange(PETALS) * 180 / PETALS, distances, level)


def stretched_like(petals: Rose, model: Model, progress: Progress) -> Model:
    """A raster's rose comes from all its cells, and sees an anisotropy that the fit's sample of them may miss."""
    ellipse = petals.ellipse()
    if ellipse is None or anisotropy(model)[1] > 1 or ellipse[1] < SMALLEST_RATIO * ellipse[2]:
        return model
    root, azimuth = (ellipse[1] / ellipse[2]) ** 0.5, round(ellipse[0]) % 180

    def stretch(part: Structure) -> Structure:
        major, minor = significant(part.range * root, 3), significant(part.range / root, 3)
        return part if part.shape == "nug" else replace(part, range=major, minor=minor, azimuth=azimuth)

    stretched = Model(tuple(map(stretch, model.structures)))
    progress.note(tr("The model was given the anisotropy of the rose diagram: {}", stretched))
    return stretched


def relative_nugget(model: Model) -> tuple[float, str]:
    """The nugget's share of the sill, and its class."""
    share = model.nugget / model.sill
    return share, next(name for limit, name in NUGGET_CLASSES if share < limit or (limit == 0.30 and share == limit))
