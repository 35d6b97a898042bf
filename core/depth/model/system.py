"""The stack's ingredients of the one kriging system: a covariance that is a sum over fields, and priors on the drift.

A prior is one more sample, which measures its coefficient with an error. So the system is never short of samples.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...models.covariance import Covariance
from ...models.model import Structure, correlation
from ...runtime.blas import product
from ...runtime.parallel import chunks
from ...solvers.system import CACHED_PAIRS, System
from .stack import THROWS, Stack, Terms

# In ranges: beyond it, a correlation is lost in rounding.
REACH = 12
# For up to this many points, seeking the distinct places of the others costs more than it saves.
FEW_POINTS = 50


def distinct_places(xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each once, and which of them each point is at. If none repeats, they keep their order."""
    places, of_point = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    return (xy, np.arange(len(xy))) if len(places) == len(xy) else (np.c_[places.real, places.imag], of_point)


@dataclass(frozen=True, eq=False)
class Residuals:
    """Field k has the size `deviations[k]`, and the correlation of `structures[of[k]]` or of the throws."""

    structures: tuple[Structure, ...]
    of: np.ndarray
    deviations: np.ndarray

    @cached_property
    def groups(self) -> list[tuple[int, slice]]:
        """Each structure in use, and its fields."""
        of = self.of.tolist()
        return [(one, slice(of.index(one), of.index(one) + of.count(one))) for one in sorted(set(of))]

    def bearing_on(self, *every: Terms) -> list[tuple[int, np.ndarray]]:
        """Like `groups`, without the fields that one of these terms lacks. In a tall stack, that is most of them."""
        bears = np.all([one.loadings.any(axis=tuple(range(one.loadings.ndim - 1))) for one in every], axis=0)
        return [(one, own.start + np.flatnonzero(bears[own])) for one, own in self.groups if bears[own].any()]

    def correlation(self, structure: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """[first point, second point]"""
        first, place = distinct_places(first) if len(second) > FEW_POINTS else (first, np.arange(len(first)))
        value = np.empty((len(first), len(second)))
        x, y = np.ascontiguousarray(second.T)
        for piece in chunks(len(first), CACHED_PAIRS // max(len(second), 1)):
            value[piece] = correlation(self.structures[structure], first[piece, :1] - x, first[piece, 1:] - y)
        return value if len(value) == len(place) else value[place]

    def in_reach(self, structure: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The first points that may be correlated with some of the second."""
        low, high = second.min(axis=0, initial=np.inf), second.max(axis=0, initial=-np.inf)
        return np.maximum(low - first, first - high).max(axis=1) < REACH * self.structures[structure].range

    def between(self, first: Terms, second: Terms) -> np.ndarray:
        """[..., first point, second point], with any leading axis of `second`."""
        total = np.zeros((*second.trend.shape[:-1], len(first.xy), len(second.xy)))
        for structure, own in self.bearing_on(first, second):
            rows: np.ndarray | slice = slice(None)
            if structure == THROWS:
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

    def variance(self, terms: Terms) -> np.ndarray:
        squares, across = terms.loadings**2, self.of == THROWS
        value = squares @ (self.deviations**2 * ~across)
        return value + squares[..., across] @ self.deviations[across] ** 2 * (terms.throws**2).sum(axis=1)


@dataclass(frozen=True, eq=False)
class StackSystem(System):
    """The first samples are on surfaces, and the others are the priors of the `free` coefficients."""

    terms: Terms = None  # type: ignore[assignment]
    residuals: Residuals = None  # type: ignore[assignment]
    free: np.ndarray = None  # type: ignore[assignment]

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """For a column of samples with a row of them, or for each with itself."""
        if first.ndim == 1:
            return self.residuals.variance(self.terms.take(first))
        return self.residuals.between(self.terms.take(first[:, 0]), self.terms.take(second))


def stack_system(stack: Stack, residuals: Residuals, terms: Terms, depth: np.ndarray, noise: np.ndarray) -> StackSystem:
    """`noise` is the variance of each depth's error."""
    mean, spread = stack.prior
    free = np.flatnonzero(spread > 0)
    xy, throws, loadings = (np.zeros((len(free), one.shape[1])) for one in (terms.xy, terms.throws, terms.loadings))
    # Each coefficient counts in its prior's standard deviations.
    drift = np.vstack([terms.drift[:, free] * spread[free], np.eye(len(free))])
    every = terms.joined(Terms(xy, throws, np.zeros(len(free)), np.zeros((len(free), len(spread))), loadings))
    return StackSystem(
        covariance=Covariance(residuals.structures, np.ones((len(residuals.structures), 1, 1)), 0.0),
        xy=every.xy,
        variable=np.zeros(len(drift), dtype=np.intp),
        values=np.r_[depth - terms.trend, mean[free] / spread[free]][:, None],
        drift=drift,
        noise=np.r_[noise, np.ones(len(free))],
        terms=every,
        residuals=residuals,
        free=free,
    )
