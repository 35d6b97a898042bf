"""A covariance whose random fields are scaled by maps, such as a velocity's error times an interval's time.

At a point, a variable is a trend, plus coefficients times drift columns, plus each field times its loading there.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..runtime.blas import product
from ..runtime.parallel import chunks
from .model import Structure, correlation

# In place of a structure's index, for a field that is a sum of the terms of faults' throws. It sorts last.
OF_THROWS = 1 << 16
# In ranges: beyond it, a correlation is lost in rounding.
REACH = 12
PAIRS_A_PIECE = 65_536


class CorrelationMemo:
    """The correlations of a `structure` with the points `xy`. A well's many picks share one row of them."""

    def __init__(self, structure: Structure, xy: np.ndarray) -> None:
        self._structure, (self._x, self._y) = structure, np.ascontiguousarray(xy.T)
        self._places, self._rows = np.empty(0, dtype=complex), np.empty((0, len(xy)))
        self._order = np.empty(0, dtype=np.intp)

    def of(self, xy: np.ndarray) -> np.ndarray:
        """[one of `xy`, one of its own points]"""
        places = xy[:, 0] + 1j * xy[:, 1]
        new = places
        if len(self._places):
            rows = self._rows_of(places)
            new = places[self._places[rows] != places]
            if not len(new):
                return self._rows[rows]
        new, known = np.unique(new), len(self._places)
        values = np.empty((known + len(new), len(self._x)))
        values[:known] = self._rows
        for piece in chunks(len(new), PAIRS_A_PIECE // max(len(self._x), 1)):
            dx, dy = new.real[piece, None] - self._x, new.imag[piece, None] - self._y
            values[known:][piece] = correlation(self._structure, dx, dy)
        self._places, self._rows = np.concatenate([self._places, new]), values
        self._order = np.argsort(self._places)
        return self._rows[self._rows_of(places)]

    def _rows_of(self, places: np.ndarray) -> np.ndarray:
        return self._order[np.minimum(np.searchsorted(self._places, places, sorter=self._order), len(self._order) - 1)]


Memo = dict[tuple[str, int], CorrelationMemo]


@dataclass(frozen=True, eq=False)
class ScaledPoints:
    """`throws[point, term]`, `trend[..., point]`, `drift[..., point, coefficient]` and `loadings[..., point, field]`.

    A leading axis holds several variables at the same points. `xy` includes a `shift`, which parts independent blocks.
    Points at the same places may share a `memo`, which then spares computing their correlations twice.
    """

    xy: np.ndarray
    shift: np.ndarray
    throws: np.ndarray
    trend: np.ndarray
    drift: np.ndarray
    loadings: np.ndarray
    memo: Memo | None = None

    def take(self, which: np.ndarray | slice) -> ScaledPoints:
        trend, loadings = self.trend[..., which], self.distinct_loadings
        if loadings is not self.loadings:
            loadings = np.broadcast_to(loadings, (*trend.shape, loadings.shape[-1]))
        else:
            loadings = loadings[..., which, :]
        return ScaledPoints(
            self.xy[which], self.shift[which], self.throws[which], trend, self.drift[..., which, :], loadings
        )

    @property
    def distinct_loadings(self) -> np.ndarray:
        """Those of one point alone, if they were broadcast to all. A stack with no time has such loadings."""
        is_broadcast = len(self.xy) > 1 and not self.loadings.strides[-2]
        return self.loadings[..., :1, :] if is_broadcast else self.loadings

    @cached_property
    def bearing(self) -> np.ndarray:
        """Which fields bear on any of them."""
        return self.distinct_loadings.any(axis=tuple(range(self.loadings.ndim - 1)))

    @property
    def arrays(self) -> dict[str, Any]:
        return {one.name: getattr(self, one.name) for one in fields(self) if one.name != "memo"}

    def joined(self, other: ScaledPoints) -> ScaledPoints:
        both: dict[str, Any] = {name: np.concatenate([one, other.arrays[name]]) for name, one in self.arrays.items()}
        return ScaledPoints(**both)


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
        bears = np.all([one.bearing for one in every], axis=0)
        return [(one, own.start + np.flatnonzero(bears[own])) for one, own in self.groups if bears[own].any()]

    def correlation(
        self, structure: int, first: np.ndarray, second: ScaledPoints, nodes: np.ndarray | None = None
    ) -> np.ndarray:
        """[first point, second point], or else with the `nodes` that stand for the second."""
        xy, key = (second.xy, ("points", structure)) if nodes is None else (nodes, ("nodes", structure))
        if second.memo is None and len(first) * len(xy) < PAIRS_A_PIECE // 4:
            return correlation(self.structures[structure], first[:, :1] - xy[:, 0], first[:, 1:] - xy[:, 1])
        memo = {} if second.memo is None else second.memo
        if key not in memo:
            memo[key] = CorrelationMemo(self.structures[structure], xy)
        return memo[key].of(first)

    def in_reach(self, structure: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The first points that may be correlated with some of the second."""
        reach, near = REACH * self.structures[structure].range, np.ones(len(first), dtype=bool)
        for own, other in zip(first.T, second.T):
            near &= (own > other.min(initial=np.inf) - reach) & (own < other.max(initial=-np.inf) + reach)
        return near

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
                correlations = self.correlation(structure, first.xy[rows], second)
            scaled = first.loadings[rows][:, own] * self.deviations[own] ** 2
            for index in np.ndindex(total.shape[:-2]):
                total[index][rows] += product(scaled, second.distinct_loadings[index][:, own].T) * correlations
        return total

    def variance(self, points: ScaledPoints) -> np.ndarray:
        squares, across = points.distinct_loadings**2, self.of == OF_THROWS
        value = squares @ (self.deviations**2 * ~across)
        return value + squares[..., across] @ self.deviations[across] ** 2 * (points.throws**2).sum(axis=1)


def distinct_places(xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each once, and which of them each point is at. If none repeats, they keep their order."""
    places, of_point = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    return (xy, np.arange(len(xy))) if len(places) == len(xy) else (np.c_[places.real, places.imag], of_point)
