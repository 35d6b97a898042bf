"""A covariance whose random fields are scaled by maps, such as a velocity's error times an interval's time.

At a point, a variable is a trend, plus coefficients times drift columns, plus each field times its loading there.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ..runtime.blas import product
from ..runtime.parallel import chunks
from .model import Structure, correlation

# In place of a structure's index, for a field that is a sum of the terms of faults' throws. It sorts last.
OF_THROWS = 1 << 16
# In ranges: beyond it, a correlation is lost in rounding.
REACH = 12
# For up to this many points, seeking the distinct places of the others costs more than it saves.
FEW_POINTS = 50
PAIRS_A_PIECE = 65_536


@dataclass(frozen=True, eq=False)
class ScaledPoints:
    """`throws[point, term]`, `trend[..., point]`, `drift[..., point, coefficient]` and `loadings[..., point, field]`.

    A leading axis holds several variables at the same points. `xy` includes a `shift`, which parts independent blocks.
    """

    xy: np.ndarray
    shift: np.ndarray
    throws: np.ndarray
    trend: np.ndarray
    drift: np.ndarray
    loadings: np.ndarray

    def take(self, which: np.ndarray | slice) -> ScaledPoints:
        some = self.trend[..., which], self.drift[..., which, :], self.loadings[..., which, :]
        return ScaledPoints(self.xy[which], self.shift[which], self.throws[which], *some)

    def joined(self, other: ScaledPoints) -> ScaledPoints:
        return ScaledPoints(
            *(np.concatenate([getattr(self, one.name), getattr(other, one.name)]) for one in fields(self))
        )


@dataclass(frozen=True, eq=False)
class ScaledCovariance:
    """RandomField k has the size `deviations[k]`, and the correlation of `structures[of[k]]` or of the throws."""

    structures: tuple[Structure, ...]
    of: np.ndarray
    deviations: np.ndarray

    @cached_property
    def groups(self) -> list[tuple[int, slice]]:
        """Each structure in use, and its fields."""
        of = self.of.tolist()
        return [(one, slice(of.index(one), of.index(one) + of.count(one))) for one in sorted(set(of))]

    def bearing_on(self, *every: ScaledPoints) -> list[tuple[int, np.ndarray]]:
        """Like `groups`, without the fields that one of these sets of points lacks. In a tall stack, most do."""
        bears = np.all([one.loadings.any(axis=tuple(range(one.loadings.ndim - 1))) for one in every], axis=0)
        return [(one, own.start + np.flatnonzero(bears[own])) for one, own in self.groups if bears[own].any()]

    def correlation(self, structure: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """[first point, second point]"""
        first, place = distinct_places(first) if len(second) > FEW_POINTS else (first, np.arange(len(first)))
        value = np.empty((len(first), len(second)))
        x, y = np.ascontiguousarray(second.T)
        for piece in chunks(len(first), PAIRS_A_PIECE // max(len(second), 1)):
            value[piece] = correlation(self.structures[structure], first[piece, :1] - x, first[piece, 1:] - y)
        return value if len(value) == len(place) else value[place]

    def in_reach(self, structure: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The first points that may be correlated with some of the second."""
        low, high = second.min(axis=0, initial=np.inf), second.max(axis=0, initial=-np.inf)
        return np.maximum(low - first, first - high).max(axis=1) < REACH * self.structures[structure].range

    def between(self, first: ScaledPoints, second: ScaledPoints) -> np.ndarray:
        """[..., first point, second point], with any leading axis of `second`."""
        total = np.zeros((*second.trend.shape[:-1], len(first.xy), len(second.xy)))
        for structure, own in self.bearing_on(first, second):
            rows: np.ndarray | slice = slice(None)
            if structure == OF_THROWS:
                correlations = product(first.throws, second.throws.T)
            else:
                near = self.in_reach(structure, first.xy, second.xy)
                rows = near if near.sum() < len(near) / 2 else rows
                correlations = self.correlation(structure, first.xy[rows], second.xy)
            scaled = first.loadings[rows][:, own] * self.deviations[own] ** 2
            for index in np.ndindex(total.shape[:-2]):
                term = product(scaled, second.loadings[index][:, own].T)
                term *= correlations
                total[index][rows] += term
        return total

    def variance(self, points: ScaledPoints) -> np.ndarray:
        squares, across = points.loadings**2, self.of == OF_THROWS
        value = squares @ (self.deviations**2 * ~across)
        return value + squares[..., across] @ self.deviations[across] ** 2 * (points.throws**2).sum(axis=1)


def distinct_places(xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each once, and which of them each point is at. If none repeats, they keep their order."""
    places, of_point = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    return (xy, np.arange(len(xy))) if len(places) == len(xy) else (np.c_[places.real, places.imag], of_point)
