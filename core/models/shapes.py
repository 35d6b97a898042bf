"""The basic structures. Each is one correlation function of r, the distance in units of its range.

A structure without a sill gives minus its variogram instead. docs/models.md has the formulas.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Callable

import numpy as np

from ..runtime.lazy import scipy

# The first x at which sin(x)/x falls to 0.05.
SINE_RANGE = 2.991456433400576

# Each doubling of the distance has 2⁷ pieces, so they crowd towards 0, where a correlation has its peak.
PIECE_BITS, DEGREE = 7, 4
SHORTEST, LONGEST = 2.0**-40, 2.0**8
# The exponent and the leading bits of a float number its piece, with no logarithm to take.
OTHER_BITS = 52 - PIECE_BITS
# Few enough to stay in the processor's cache. With fewer, threads would queue for Python's lock.
NUMBERS_A_BATCH = 1 << 16


@dataclass(frozen=True)
class Parameter:
    """A shape parameter, valid strictly between `low` and `high`."""

    name: str
    low: float
    high: float
    default: float | None = None


@dataclass(frozen=True)
class Shape:
    title: str
    correlation: Callable[[np.ndarray, float], np.ndarray]
    aliases: tuple[str, ...] = ()
    parameter: Parameter | None = None
    # The practical range divided by the formula's own scale.
    range_per_scale: Callable[[float], float] = lambda _: 1.0
    has_sill: bool = True
    # The correlation is exactly 0 beyond the range.
    compact: bool = False


def _nugget(r: np.ndarray, _: float) -> np.ndarray:
    return (r == 0).astype(float)


def _spherical(r: np.ndarray, _: float) -> np.ndarray:
    """1 − 1.5r + 0.5r³, in place: this is the hottest loop of most runs."""
    r = np.minimum(r, 1.0)
    value = r * r
    value *= 0.5
    value -= 1.5
    value *= r
    value += 1.0
    return value


def _exponential(r: np.ndarray, _: float) -> np.ndarray:
    return _decay(r, 3.0)


def _gaussian(r: np.ndarray, _: float) -> np.ndarray:
    return _decay(r * r, 3.0)


def _decay(x: np.ndarray, rate: float = 1.0) -> np.ndarray:
    """exp(−rate · x), in one new array: fresh memory costs more than the arithmetic."""
    value = np.asarray(x * -rate)
    # Subnormal numbers, from far beyond the range, would slow every product they enter.
    return np.exp(np.maximum(value, -100.0, out=value), out=value)


def _cubic(r: np.ndarray, _: float) -> np.ndarray:
    r = np.minimum(r, 1.0)
    square = r * r
    return 1.0 - square * (7.0 - r * (8.75 - square * (3.5 - 0.75 * square)))


def _cardinal_sine(r: np.ndarray, _: float) -> np.ndarray:
    return np.sinc(r * (SINE_RANGE / math.pi))


def _gamma_range(alpha: float) -> float:
    return 20 ** (1 / alpha) - 1


def _gamma(r: np.ndarray, alpha: float) -> np.ndarray:
    return (1.0 + r * _gamma_range(alpha)) ** -alpha


def _matern_of_scale(x: np.ndarray, nu: float) -> np.ndarray:
    """The usual ν have closed forms. Bessel's function is slow, so the others come from a table."""
    if nu == 0.5:
        return _decay(x)
    if nu == 1.5:
        return _decay(x) * (1.0 + x)
    if nu == 2.5:
        return _decay(x) * (1.0 + x * (1.0 + x / 3.0))
    return _matern_table(nu)(x)


@lru_cache(maxsize=16)
def _matern_table(nu: float) -> Tabulated:
    return Tabulated(lambda x: _matern_by_bessel(x, nu))


def _matern_by_bessel(x: np.ndarray, nu: float) -> np.ndarray:
    """2^(1−ν)/Γ(ν) · x^ν · K_ν(x)."""
    safe = np.clip(x, 1e-13, 200.0)
    value = 2 ** (1 - nu) / math.gamma(nu) * safe**nu * scipy.special.kv(nu, safe)
    return np.where(x > 0, np.minimum(value, 1.0), 1.0)


@lru_cache(maxsize=64)
def _matern_range(nu: float) -> float:
    """Where the correlation is e⁻³, so that ν = 0.5 is exactly the exponential."""
    return float(
        scipy.optimize.brentq(lambda x: _matern_by_bessel(np.array([x]), nu)[0] - math.exp(-3), 1e-9, 100, xtol=1e-14)
    )


def _matern(r: np.ndarray, nu: float) -> np.ndarray:
    return _matern_of_scale(r * _matern_range(nu), nu)


SHAPES = {
    "nug": Shape("nugget", _nugget, compact=True),
    "sph": Shape("spherical", _spherical, compact=True),
    "exp": Shape("exponential", _exponential, range_per_scale=lambda _: 3.0),
    "gau": Shape("Gaussian", _gaussian, ("gauss",), range_per_scale=lambda _: math.sqrt(3)),
    "cub": Shape("cubic", _cubic, compact=True),
    "sinc": Shape("cardinal sine", _cardinal_sine, ("sin", "sine", "hol", "holeeffect"), None, lambda _: SINE_RANGE),
    "gam": Shape("gamma", _gamma, ("hyp", "hyperbolic"), Parameter("alpha", 0.05, 100, 1.0), _gamma_range),
    "mat": Shape("Matérn", _matern, ("matern",), Parameter("nu", 0.05, 20), _matern_range),
    "blin": Shape("bounded linear", lambda r, _: np.maximum(1.0 - r, 0.0), compact=True),
    "pow": Shape("power", lambda r, theta: -(r**theta), (), Parameter("theta", 0, 2), has_sill=False),
    "lin": Shape("linear", lambda r, _: -r, has_sill=False),
    "log": Shape("logarithmic", lambda r, _: -np.log1p(r), has_sill=False),
}


class Tabulated:
    """It gives `function(0)` below `SHORTEST`, and `function(LONGEST)` beyond that."""

    def __init__(self, function: Callable[[np.ndarray], np.ndarray]) -> None:
        first, last = np.array([SHORTEST, LONGEST]).view(np.int64) >> OTHER_BITS
        self._first = first - 1
        starts = (np.arange(self._first, last + 2) << OTHER_BITS).view(float)
        widths, powers = np.diff(starts), np.arange(DEGREE + 1)[:, None]
        nodes = (1 - np.cos(np.pi * powers / DEGREE)) / 2
        values = function(starts[:-1] + nodes * widths)
        values[:, 0] = function(np.zeros(1))
        self._coefficients = np.linalg.solve(nodes**powers.T, values - values[0]) / widths**powers
        self._coefficients[0], self._least = values[0], starts[0]

    def __call__(self, distance: np.ndarray) -> np.ndarray:
        values = np.clip(np.ravel(distance), self._least, LONGEST, dtype=float)
        for start in range(0, len(values), NUMBERS_A_BATCH):
            self._replace(values[start : start + NUMBERS_A_BATCH])
        return values.reshape(np.shape(distance))

    def _replace(self, value: np.ndarray) -> None:
        """Distances by the function's values, in place."""
        piece = value.view(np.int64) >> OTHER_BITS
        spare = (piece << OTHER_BITS).view(float)
        offset = value - spare
        piece -= self._first
        self._coefficients[-1].take(piece, mode="clip", out=value)
        for row in self._coefficients[-2::-1]:
            value *= offset
            value += row.take(piece, mode="clip", out=spare)
