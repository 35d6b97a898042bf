"""Measures of location, spread and shape, and four fitted laws. Moments divide by n, and all take weights."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy


@dataclass(frozen=True)
class FittedDistribution:
    """`gap` is the largest distance between its cumulative curve and the data's."""

    name: str
    parameters: dict[str, float]
    cumulative: Callable[[np.ndarray], np.ndarray]
    gap: float = math.nan


def require_weights(weights: np.ndarray, count: int) -> None:
    if weights.shape != (count,) or not (np.isfinite(weights).all() and (weights >= 0).all() and weights.any()):
        raise InputError(
            tr(
                "There must be one weight for each sample. None may be negative or missing, and they may not all be "
                "0. Check their field."
            )
        )


class Distribution:
    """The statistics of some values, with declustering `weights` if they have any.

    `values` are sorted, and `order` leads back to those given.
    """

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        values = np.asarray(values, dtype=float).ravel()
        weights = None if weights is None else np.asarray(weights, dtype=float).ravel()
        if not len(values) or not np.isfinite(values).all():
            raise InputError(tr("Statistics need finite values. Leave out those that are missing."))
        if weights is not None:
            require_weights(weights, len(values))
        self.order = np.argsort(values, kind="stable")
        if weights is not None:
            self.order = self.order[weights[self.order] > 0]
        self.values = values[self.order]
        self.weights = (
            np.full(len(self.order), 1 / len(self.order)) if weights is None else weights[self.order] / weights.sum()
        )
        self.probabilities = np.cumsum(self.weights) - self.weights / 2
        self.mean = float(self.weights @ self.values) if np.ptp(self.values) else float(self.values[0])
        self.deviation = math.sqrt(self.weights @ (self.values - self.mean) ** 2)

    @property
    def _is_counts(self) -> bool:
        return bool(self.values[0] >= 0 and (self.values == np.rint(self.values)).all())

    def percentile(self, percent: float) -> float:
        """The value with that `percent` below it. With equal weights, the usual linear interpolation between ranks."""
        first, last = self.probabilities[[0, -1]]
        return float(np.interp(first + percent / 100 * (last - first), self.probabilities, self.values))

    def measures(self) -> dict[str, float]:
        """NaN where one is not defined."""
        p10, q1, median, q3, p90 = map(self.percentile, (10, 25, 50, 75, 90))
        standard = (self.values - self.mean) / (self.deviation or math.nan)
        log_mean, log_deviation = self._log_moments()
        return {
            "count": len(self.values),
            "mean": self.mean,
            "median": median,
            "mode": self._mode(),
            "minimum": float(self.values[0]),
            "maximum": float(self.values[-1]),
            "percentile 10": p10,
            "lower quartile": q1,
            "upper quartile": q3,
            "percentile 90": p90,
            "range": float(np.ptp(self.values)),
            "variance": self.deviation**2,
            "standard deviation": self.deviation,
            "interquartile range": q3 - q1,
            "semi-interquartile range": (q3 - q1) / 2,
            "skewness": float(self.weights @ (standard * standard * standard)),
            "kurtosis": float(self.weights @ (standard * standard) ** 2),
            "percentile kurtosis": (q3 - q1) / 2 / ((p90 - p10) or math.nan),
            "coefficient of variation": self.deviation / (self.mean or math.nan),
            "geometric mean": math.exp(log_mean),
            "geometric standard deviation": math.exp(log_deviation),
        }

    def fences(self) -> tuple[float, float]:
        """Tukey's: 1.5 interquartile ranges beyond the quartiles."""
        low, high = self.percentile(25), self.percentile(75)
        return low - 1.5 * (high - low), high + 1.5 * (high - low)

    def classes(self) -> np.ndarray:
        """The edges of a histogram."""
        low, high = self.values[[0, -1]]
        if (self._is_counts and high - low <= 40) or low == high:
            return (
                np.arange(low - 0.5, high + 1)
                if high - low >= 1
                else low + np.array([-0.5, 0.5]) * max(1, abs(low) / 100)
            )
        return np.linspace(low, high, int(np.clip(2 * len(self.values) ** (1 / 3), 5, 60)) + 1)

    def laws(self, trials: int | None = None) -> list[FittedDistribution]:
        """Those that can describe the values, by their moments. By default `trials` is the largest count."""
        if trials is not None and not (self._is_counts and self.values[-1] <= trials):
            raise InputError(
                tr(
                    "A binomial distribution with {} trials needs whole values from 0 to {}. Correct the number of "
                    "trials, or leave it empty.",
                    trials,
                    trials,
                )
            )
        mean = self.mean
        deviation = self.deviation
        log_mean, log_deviation = self._log_moments()
        special = scipy.special
        if not deviation:
            return []
        laws = [
            FittedDistribution(
                "normal", {"mean": mean, "deviation": deviation}, lambda x: special.ndtr((x - mean) / deviation)
            )
        ]
        if log_deviation > 0:
            parameters = {"log mean": log_mean, "log deviation": log_deviation}
            laws.append(
                FittedDistribution(
                    "lognormal",
                    parameters,
                    lambda x: special.ndtr((np.log(np.maximum(x, 1e-300)) - log_mean) / log_deviation),
                )
            )
        if self._is_counts and self.values[-1] < 1e6:
            most = trials or int(self.values[-1])
            laws.append(
                FittedDistribution(
                    "Poisson", {"lambda": mean}, lambda x: special.pdtr(np.floor(np.maximum(x, 0)), mean) * (x >= 0)
                )
            )
            laws.append(
                FittedDistribution(
                    "binomial",
                    {"trials": most, "p": mean / most},
                    lambda x: special.bdtr(np.floor(np.clip(x, 0, most)), most, mean / most) * (x >= 0),
                )
            )
        return [FittedDistribution(law.name, law.parameters, law.cumulative, self._gap(law)) for law in laws]

    def _gap(self, law: FittedDistribution) -> float:
        some = slice(None, None, len(self.values) // 100_000 + 1)
        values, totals = np.unique(self.values[some]), np.r_[0, np.cumsum(self.weights)]
        below, up_to = totals[self.values.searchsorted(values)], totals[self.values.searchsorted(values, "right")]
        just_below = np.nextafter(values, -np.inf)
        return float(
            max(np.abs(law.cumulative(values) - up_to).max(), np.abs(law.cumulative(just_below) - below).max())
        )

    def _log_moments(self) -> tuple[float, float]:
        if self.values[0] <= 0:
            return math.nan, math.nan
        logs = np.log(self.values)
        mean = float(self.weights @ logs)
        return mean, math.sqrt(self.weights @ (logs - mean) ** 2)

    def _mode(self) -> float:
        """The commonest value if there is a spike or they are counts, and else the middle of the fullest class."""
        starts = np.flatnonzero(np.diff(self.values, prepend=-np.inf))
        shares, sizes = np.add.reduceat(self.weights, starts), np.diff(starts, append=len(self.values))
        if sizes[shares.argmax()] > 1 and (self._is_counts or shares.max() >= 0.1):
            return float(self.values[starts[shares.argmax()]])
        heights, edges = np.histogram(self.values, self.classes(), weights=self.weights)
        return float(edges[heights.argmax() : heights.argmax() + 2].mean())
