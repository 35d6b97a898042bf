"""Keeps estimates within bounds, and counts what the user must be told about them."""

from __future__ import annotations

import math
from typing import NamedTuple, Optional

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import counted, number
from ..solvers.system import Solution, Status

Bounds = tuple[Optional[float], Optional[float]]


class NaturalBounds(NamedTuple):
    """Limits that the quantity itself sets, as 0 does for a thickness. It is no news that an estimate meets them."""

    minimum: float | None
    maximum: float | None


REASONS = {
    Status.NO_SECONDARY: "the seismic raster has no value there",
    Status.NO_INPUT: "an input raster has no value there",
    Status.TOO_FEW_NEIGHBOURS: (
        "too few samples are in reach. Widen the search radius, lower the minimum number of neighbours, or use no drift"
    ),
    Status.DRIFT_UNKNOWN: (
        "the neighbours are too few, collinear or too alike to fit the trend. Use more neighbours, a wider search "
        "radius or a simpler drift"
    ),
    Status.SINGULAR: "the model cannot tell the neighbours apart, so the system is singular. Add a small nugget",
    Status.NO_WELL_IN_BLOCK: "their fault block has no well. To fill it, let the throws be estimated",
    Status.NO_WELL_IN_SIGHT: (
        "faults lie between them and the samples, or too few samples are in reach. Use kriging, which can map "
        "across faults"
    ),
    Status.OFF_THE_LINE: "the bounded linear model holds only on the samples' line. Use sph for a map",
}


def checked_bounds(bounds: Bounds, values: np.ndarray, progress: Progress) -> Bounds:
    low, high = limits_of(bounds)
    if not low < high:
        raise InputError(
            tr("The minimum value, {:g}, is not below the maximum, {:g}. Swap them, or leave them empty.", low, high)
        )
    outside = int(((values < low) | (values > high)).sum())
    if outside:
        progress.warn(
            tr("The map cannot tie {} below the minimum value or above the maximum.", counted(outside, "sample"))
        )
    return bounds


def limits_of(bounds: Bounds) -> tuple[float, float]:
    return -math.inf if bounds[0] is None else bounds[0], math.inf if bounds[1] is None else bounds[1]


class EstimateCounts:
    """`values` are the data that the estimates should resemble; None when they are of another kind."""

    def __init__(self, bounds: Bounds, values: np.ndarray | None) -> None:
        self._limits, self._values = limits_of(bounds), values
        self._are_natural = isinstance(bounds, NaturalBounds)
        self._statuses = np.zeros(len(Status), dtype=np.int64)
        self._bounded = self._negative = 0
        self._lowest, self._highest = math.inf, -math.inf
        self._rounding = 0.0 if values is None else 1e-9 * float(np.abs(values).max())

    @property
    def total(self) -> int:
        return int(self._statuses.sum())

    def add(self, solution: Solution) -> Solution:
        """Count a solution, and bound it in place."""
        self._statuses += np.bincount(solution.status, minlength=len(Status))
        estimate, (low, high) = solution.estimates[:, 0], self._limits
        self._bounded += int(((estimate < low - self._rounding) | (estimate > high + self._rounding)).sum())
        np.clip(estimate, low, high, out=estimate)
        self._negative += int((estimate < -self._rounding).sum())
        self._lowest = float(np.fmin.reduce(estimate, initial=self._lowest))
        self._highest = float(np.fmax.reduce(estimate, initial=self._highest))
        return solution

    def report(self, noun: str, progress: Progress, *, needs_a_value: bool = False) -> None:
        missing = {status: int(self._statuses[status]) for status in REASONS if self._statuses[status]}
        if needs_a_value and not self._statuses[Status.SOLVED]:
            reasons = [tr(REASONS[status]) for status in missing] or [
                tr("all are outside the mask. Check its CRS and extent")
            ]
            raise InputError(tr("No {} has a value: {}.", tr(noun), tr("; and ").join(reasons)))
        for status, count in missing.items():
            expected = status in (Status.NO_SECONDARY, Status.NO_INPUT) and noun == "cell"
            (progress.note if expected else progress.warn)(
                tr("No-data at {}: {}.", counted(count, noun), tr(REASONS[status]))
            )
        if self._bounded and not self._are_natural:
            progress.warn(
                tr(
                    "The estimate was set to the minimum or the maximum value at {}. The variance is unchanged.",
                    counted(self._bounded, noun),
                )
            )
        if self._values is not None:
            self._compare_with_data(float(self._values.min()), float(self._values.max()), noun, progress)

    def _compare_with_data(self, low: float, high: float, noun: str, progress: Progress) -> None:
        margin = high - low + self._rounding
        if self._lowest < low - margin or self._highest > high + margin:
            progress.warn(
                tr(
                    "The estimates run from {} to {}, far outside the samples' {} to {}. The trend may be "
                    "extrapolated, or the model may be too smooth. Look at the map, then mask it, add a nugget, or "
                    "set a minimum and a maximum value.",
                    number(self._lowest),
                    number(self._highest),
                    number(low),
                    number(high),
                )
            )
        if self._negative and low >= 0:
            progress.warn(
                tr(
                    "The estimate is negative at {}, down to {}, though no sample is. If this variable cannot be "
                    "negative, set the minimum value to 0.",
                    counted(self._negative, noun),
                    number(self._lowest),
                )
            )
