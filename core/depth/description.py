"""What the fit, the solver and the realisations need to know of a stack, whether it rests on time or on tops alone."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..data.geometry import compact_groups
from ..models.scaled import OF_THROWS, ScaledPoints
from .faulted import FaultTerms, Step
from .horizons import HorizonMaps, Seismic
from .surfaces import Succession

ROUGH = ("exp", None)


class RandomField(NamedTuple):
    """A random field. Surface s has `weights[s]` of it, times row `factor` of the factors that vary over the map."""

    kind: str
    place: int
    structure: int
    weights: np.ndarray
    factor: int
    usual: float
    is_known: bool = False


class UsualRange(NamedTuple):
    """The prior of a structure: its usual `range`, the `spread` of the logarithm of that, and its `shape`, which is
    None for a smooth one. Structures with the same number of `anisotropy` share theirs, and None is isotropic."""

    range: float
    spread: float
    shape: tuple[str, float | None] | None
    anisotropy: int | None


class StackDescription(ABC):
    """A surface's depth is a trend, plus coefficients times drift columns, plus random fields times loadings.

    `datum` is the height above the depths' zero from which the trend counts, and `metre` is one in the depths' unit.
    """

    succession: Succession
    horizons: HorizonMaps
    datum: float
    metre: float
    faults: FaultTerms | None

    @property
    @abstractmethod
    def prior(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the standard deviation of each coefficient of the drift, in the order of `points`."""

    @property
    @abstractmethod
    def fields(self) -> list[RandomField]:
        """In the order of their structures."""

    @abstractmethod
    def usual_ranges(self, wells: np.ndarray) -> list[UsualRange]:
        """One for each structure."""

    @abstractmethod
    def points(self, seismic: Seismic, surface: np.ndarray) -> ScaledPoints:
        """`surface` has one for each point or, as a column, is the surfaces wanted at every point."""

    @cached_property
    def needed(self) -> np.ndarray:
        return self.succession.needed

    def mappable(self, seismic: Seismic) -> np.ndarray:
        """The indices of the points where some surface has the horizons that it needs."""
        return np.flatnonzero(seismic.known >= self.needed.min())

    def _throw_fields(self, usual: float) -> list[RandomField]:
        if self.faults is None:
            return []
        every = np.ones(len(self.succession.names))
        found = [RandomField("faults", 0, OF_THROWS, every, 0, usual)]
        if self.faults.size:
            # A throw that the horizons miss by so much at one place may be as far out along the rest of the fault.
            found.append(RandomField("given throws", 0, OF_THROWS, every, 0, self.faults.size, True))
        return found

    def _among_faults(self, xy: np.ndarray, trend: np.ndarray, drift: np.ndarray, loadings: np.ndarray) -> ScaledPoints:
        if self.faults is None:
            return ScaledPoints(xy, 0 * xy, np.empty((len(xy), 0)), trend, drift, loadings)
        shift, given, throws = self.faults.at(xy)
        return ScaledPoints(xy + shift, shift, throws, trend + given, drift, loadings)

    def steps(self, steps: Sequence[Step]) -> ScaledPoints:
        """Points whose value is the map's step at a fault."""
        count = len(steps)
        trend, throws = self.faults.across(steps) if self.faults else (np.empty(0), np.empty((0, 0)))
        xy = np.reshape([one.given.sites[0] for one in steps], (count, 2))
        loadings = np.tile([float(one.structure == OF_THROWS) for one in self.fields], (count, 1))
        return ScaledPoints(xy, 0 * xy, throws, trend, np.zeros((count, len(self.prior[1]))), loadings)

    def by_block(self, xy: np.ndarray) -> list[np.ndarray]:
        """The points' indices in each independent block that has some."""
        block = np.zeros(len(xy)) if self.faults is None else self.faults.block_of(xy)
        return [np.flatnonzero(block == one) for one in np.unique(block)]

    def groups(self, xy: np.ndarray, size: int) -> list[np.ndarray]:
        """The points' indices, in groups of at most `size` that lie together in one block."""
        return [own[group] for own in self.by_block(xy) for group in compact_groups(xy[own], size)]
