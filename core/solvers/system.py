"""The one kriging system. Estimators differ only in the ingredients they put here.

With C = LLᵀ, drift L⁻¹F = QR, and for a target y = L⁻¹c and r = R⁻ᵀf − Qᵀy:

    estimate = yᵀL⁻¹z + rᵀQᵀL⁻¹z        variance = C₀ − yᵀy + rᵀr

The first terms are simple kriging, and the second the price of not knowing the mean.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from ..data.samples import Samples
from ..models.covariance import Covariance, Variable
from ..runtime.linalg import express
from ..runtime.parallel import chunks
from ..runtime.progress import Progress

# Covariances are computed in pieces that stay in the cache.
CACHED_PAIRS = 65_536


@dataclass(frozen=True, eq=False)
class System:
    """The left-hand side, with a row a sample.

    `values` may have several columns, which share one solve: layers at the same wells, or an indicator whose
    estimate is a sum of weights. The last `simple_columns` of them are estimated without the drift's terms.
    `noise` is the variance of the measurement error.
    """

    covariance: Covariance
    xy: np.ndarray
    variable: np.ndarray
    values: np.ndarray
    drift: np.ndarray
    noise: np.ndarray
    simple_columns: int = 0

    def __len__(self) -> int:
        return len(self.xy)

    def take(self, samples: np.ndarray) -> System:
        names = ("xy", "variable", "values", "drift", "noise")
        return replace(self, **{name: getattr(self, name)[samples] for name in names})

    @cached_property
    def x(self) -> np.ndarray:
        return np.ascontiguousarray(self.xy[:, 0])

    @cached_property
    def y(self) -> np.ndarray:
        return np.ascontiguousarray(self.xy[:, 1])

    @cached_property
    def lift(self) -> np.ndarray | None:
        return self.covariance.lift(self.xy, self.variable)

    def variable_of(self, samples: np.ndarray) -> Variable:
        return self.variable[samples] if self.covariance.sills.shape[1] > 1 else 0

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The covariance of samples, by index arrays that broadcast. Noise is not included."""
        one, other = self.variable_of(first), self.variable_of(second)
        value = self.covariance.between(self.x[first] - self.x[second], self.y[first] - self.y[second], one, other)
        if self.lift is not None:
            value += self.lift[first, other] + self.lift[second, one]
        return value


def system_of(samples: Samples, covariance: Covariance, centre: float, drift: np.ndarray) -> System:
    """For one variable, less its `centre`."""
    variable = np.zeros(len(samples), dtype=np.intp)
    return System(covariance, samples.xy, variable, samples.values[:, None] - centre, drift, samples.error**2)


@dataclass(frozen=True, eq=False)
class LocalSamples:
    """A few samples that each target has to itself, such as the seismic cells around it. The target is the last axis.

    `offsets[x or y, sample]` is from the target, `values[column, sample]` and `drift[term, sample]` match the system's.
    `identity[sample]` is equal where two targets have the same sample, and 0 where one is absent.
    """

    offsets: np.ndarray
    variable: np.ndarray
    values: np.ndarray
    drift: np.ndarray
    identity: np.ndarray

    @property
    def present(self) -> np.ndarray:
        return self.identity > 0

    def only(self, samples: np.ndarray) -> LocalSamples:
        """Some of each target's own."""
        arrays = self.offsets[:, samples], self.variable[samples], self.values[:, samples], self.drift[:, samples]
        return LocalSamples(*arrays, self.identity[samples])

    def take(self, which: np.ndarray | slice) -> LocalSamples:
        def part(array: np.ndarray) -> np.ndarray:
            return array[..., which] if isinstance(which, slice) else array.take(which, -1)

        return replace(self, offsets=part(self.offsets), values=part(self.values), identity=part(self.identity))


@dataclass(frozen=True, eq=False)
class Targets:
    """The right-hand sides: variable 0 at points, or averaged over `block`'s offsets from them.

    `covariance` holds the structures to estimate: all for kriging, some for factorial kriging, none for the mean.
    Among faults, `with_throws` says whether their steps are estimated too.
    """

    xy: np.ndarray
    drift: np.ndarray
    covariance: Covariance
    block: np.ndarray | None = None
    local_samples: LocalSamples | None = None
    with_throws: bool = True

    def __len__(self) -> int:
        return len(self.xy)

    def take(self, which: np.ndarray | slice) -> Targets:
        return replace(
            self,
            xy=rows_of(self.xy, which),
            drift=rows_of(self.drift, which),
            local_samples=self.local_samples and self.local_samples.take(which),
        )

    def own_variance(self) -> float:
        offsets = np.zeros((1, 2)) if self.block is None else self.block
        return float(self._support_covariance().between(*(offsets[:, None] - offsets).T).mean())

    def to_samples(self, system: System, targets: np.ndarray, samples: np.ndarray, progress: Progress) -> np.ndarray:
        """The covariance between targets and samples, by index arrays that broadcast."""
        dx, dy = self.xy[targets, 0] - system.x[samples], self.xy[targets, 1] - system.y[samples]
        value = self.over_lags(dx, dy, system.variable_of(samples), progress)
        if system.lift is not None:
            value += system.lift[samples, 0] * self.drift[targets, 0]
        return value

    def covariances(
        self, system: System, variable: int | None, xy: np.ndarray, samples: np.ndarray, progress: Progress
    ) -> np.ndarray:
        """[sample, point], for targets like these at `xy`, or else for samples of `variable` there."""
        value = np.empty((len(samples), len(xy)))
        x, y = np.ascontiguousarray(xy.T)
        for piece in chunks(len(samples), CACHED_PAIRS // max(len(xy), 1)):
            progress.check()
            some = samples[piece, None]
            dx, dy, other = x - system.x[some], y - system.y[some], system.variable_of(some)
            if variable is None:
                value[piece] = self.over_lags(dx, dy, other, progress)
            else:
                value[piece] = system.covariance.between(dx, dy, variable, other)
        if variable is None and system.lift is not None:
            value += system.lift[samples, :1] * self.drift[0, 0]
        return value

    def over_lags(self, dx: np.ndarray, dy: np.ndarray, variable: Variable, progress: Progress) -> np.ndarray:
        """The covariance with a variable at points from which the targets lie at (dx, dy)."""
        covariance = self._support_covariance()
        if self.block is None:
            return covariance.between(dx, dy, 0, variable)
        value = np.zeros(dx.shape)
        for east, north in self.block:
            progress.check()
            value += covariance.between(dx + east, dy + north, 0, variable)
        return value / len(self.block)

    def _support_covariance(self) -> Covariance:
        return self.covariance if self.block is None else self.covariance.without_nugget()


def rows_of(array: np.ndarray, which: np.ndarray | slice) -> np.ndarray:
    """`array[which]`. For short rows, `take` is several times quicker."""
    return array.take(which, axis=0) if isinstance(which, np.ndarray) and which.dtype.kind == "i" else array[which]


@dataclass(frozen=True, eq=False)
class KrigedDrift:
    """What the samples say of the drift: R, and QᵀL⁻¹z as `values`, each with a last axis of one system.

    `whitened` is L⁻¹ times the drift and the values, a row each.
    """

    r: np.ndarray
    values: np.ndarray
    whitened: np.ndarray


class Status(IntEnum):
    """Why a target has no estimate."""

    SOLVED = 0
    MASKED = 1
    NO_SECONDARY = 2
    TOO_FEW_NEIGHBOURS = 3
    DRIFT_UNKNOWN = 4
    SINGULAR = 5
    OFF_THE_LINE = 6
    NO_INPUT = 7
    NO_WELL_IN_BLOCK = 8
    NO_WELL_IN_SIGHT = 9


@dataclass(frozen=True, eq=False)
class Solution:
    """A row a target; `estimates` has a column for each column of values. NaN unless the status is SOLVED."""

    estimates: np.ndarray
    variance: np.ndarray
    status: np.ndarray

    @classmethod
    def empty(cls, targets: int, columns: int, status: Status) -> Solution:
        return cls(np.full((targets, columns), np.nan), np.full(targets, np.nan), np.full(targets, status, np.uint8))

    def take(self, which: np.ndarray | slice) -> Solution:
        return Solution(self.estimates[which], self.variance[which], self.status[which])

    def put(self, where: np.ndarray | slice, part: Solution) -> None:
        self.estimates[where], self.variance[where], self.status[where] = part.estimates, part.variance, part.status

    def fail(self, where: np.ndarray, status: Status) -> None:
        self.estimates[where], self.variance[where], self.status[where] = np.nan, np.nan, status


def combine(
    system: System,
    targets: Targets,
    r: np.ndarray,
    drift_values: np.ndarray,
    projections: np.ndarray,
    simple_variance: np.ndarray,
) -> Solution:
    """Add the drift's terms to simple kriging's. The target is the last axis of every array.

    `drift_values[term, column]` is QᵀL⁻¹z, and `projections` stacks Qᵀy on yᵀL⁻¹z.
    """
    terms = len(r)
    wanted, impossible = express(r, targets.drift.T)
    shortfall = wanted - projections[:terms]
    estimates, with_drift = projections[terms:].copy(), slice(system.values.shape[1] - system.simple_columns)
    estimates[with_drift] += (shortfall[:, None] * drift_values[:, with_drift]).sum(axis=0)
    variance = np.maximum(simple_variance + (shortfall * shortfall).sum(axis=0), 0.0)
    solution = Solution(estimates.T, variance, np.zeros(len(variance), np.uint8))
    solution.fail(impossible, Status.DRIFT_UNKNOWN)
    return solution
