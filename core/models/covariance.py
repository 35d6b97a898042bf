"""Covariances between any number of variables: a sill matrix for each structure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Union

import numpy as np

from ..data.geometry import azimuth_axes
from .model import Model, Structure, anisotropy, correlation, lag_length
from .shapes import SHAPES

Variable = Union[int, np.ndarray]


@dataclass(frozen=True, eq=False)
class Covariance:
    """`sills[structure, variable, variable]`. Points within `same_place` of each other share the nugget."""

    structures: tuple[Structure, ...]
    sills: np.ndarray
    same_place: float

    @classmethod
    def of(cls, model: Model, same_place: float) -> Covariance:
        return cls(model.structures, np.array([[[part.sill]] for part in model.structures]), same_place)

    def only(self, keep: Sequence[bool]) -> Covariance:
        structures = tuple(part for part, kept in zip(self.structures, keep) if kept)
        return replace(self, structures=structures, sills=self.sills[np.array(keep, dtype=bool)])

    def nothing(self) -> Covariance:
        """With no structure to estimate, kriging gives the mean."""
        return self.only([False] * len(self.structures))

    def without_nugget(self) -> Covariance:
        return self.only([part.shape != "nug" for part in self.structures])

    @property
    def reach(self) -> float:
        """The distance beyond which every covariance is exactly 0; infinite for most models."""
        if not all(SHAPES[part.shape].compact for part in self.structures):
            return math.inf
        return max([self.same_place, *(part.range for part in self.structures if part.shape != "nug")])

    @property
    def anisotropy(self) -> tuple[float, float]:
        """That of the first variable's model."""
        return anisotropy(
            Model(tuple(replace(part, sill=sills[0, 0]) for part, sills in zip(self.structures, self.sills)))
        )

    @property
    def nuggets(self) -> np.ndarray:
        """Each variable's."""
        return self.only([part.shape == "nug" for part in self.structures]).sills.sum(axis=0).diagonal()

    @property
    def is_very_smooth(self) -> bool:
        return any(part.shape in ("gau", "sinc") for part in self.structures)

    @property
    def has_an_end(self) -> bool:
        """Whether a structure drops to exactly 0 at its range, and so is not smooth there."""
        return any(SHAPES[part.shape].compact for part in self.without_nugget().structures)

    def reduced_lags(self, dx: np.ndarray, dy: np.ndarray) -> Iterator[tuple[np.ndarray, str]]:
        """For each structure but the nugget, the lags' lengths in its ranges, and its shape."""
        for part in self.structures:
            if part.shape != "nug":
                (a, b), (c, d) = azimuth_axes(part.azimuth) / [[part.range], [part.minor or part.range]]
                yield lag_length(a * dx + b * dy, c * dx + d * dy), part.shape

    def between(self, dx: np.ndarray, dy: np.ndarray, first: Variable = 0, second: Variable = 0) -> np.ndarray:
        """The covariance of two variables over lags (dx, dy)."""
        length = lag_length(dx, dy)
        total = None
        for part, sills in zip(self.structures, self.sills):
            sill = sills[first, second]
            # Some structures of a joint model belong to the wells alone.
            if part.shape != "nug" and (sills.all() or sill.any()):
                term = correlation(part, dx, dy, length)
                term *= sill
                total = term if total is None else np.add(total, term, out=total)
        if total is None:
            total = np.zeros(length.shape)
        for part, sills in zip(self.structures, self.sills):
            if part.shape == "nug" and length.size and length.min() <= self.same_place:
                total += (length <= self.same_place) * sills[first, second]
        return total

    def lift(self, xy: np.ndarray, variable: np.ndarray) -> np.ndarray | None:
        """For structures with no sill, the s(x) that makes s(x) + s(y) − γ(x − y) a covariance; a column a variable.

        That is the covariance of increments from the samples' centre, plus a constant. Unbiased weights do not see
        s, so the result is the variogram's, and Cholesky serves every model.
        """
        dx, dy = (xy - xy.mean(axis=0)).T
        terms = []
        for part, sills in zip(self.structures, self.sills):
            if not SHAPES[part.shape].has_sill and sills.any():
                gamma = -correlation(part, dx, dy)
                terms.append((gamma + (gamma.mean() or 1.0))[:, None] * sills[variable])
        return np.sum(terms, axis=0) if terms else None
