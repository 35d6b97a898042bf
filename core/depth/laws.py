"""Velocity laws: the thickness of an interval from its one-way time, and their text."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.wording import number

NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
PRIOR = re.compile(rf"(v0|k|a|b)=({NUMBER})(?:(?:±|\+/?-)({NUMBER}))?")
# In 1/s. Rock has up to about 1.5.
STEEPEST_GRADIENT = 10.0


class Law(Enum):
    """How an interval's velocity varies. z is the depth below the seismic datum, and z0 that of the interval's top."""

    CONSTANT = "constant"
    LINEAR = "V0+kz"
    FROM_TOP = "V0+k(z-z0)"
    SEISMIC = "seismic"
    """A × a seismic interval velocity + B."""

    @property
    def coefficients(self) -> tuple[str, ...]:
        return {Law.CONSTANT: ("V0",), Law.SEISMIC: ("A", "B")}.get(self, ("V0", "k"))


@dataclass(frozen=True)
class Velocity:
    """An interval's `law`, or None to let the wells choose it.

    `priors` gives coefficients by name (V0, k, A, B) a mean and a standard deviation; 0 fixes one.
    Velocities are in the depths' unit a second, and k in 1/s.

    >>> print(Velocity(Law.LINEAR, {"V0": (1800, 200), "k": (0.5, 0)}))
    V0+kz, V0 = 1800 ± 200, k = 0.5
    """

    law: Law | None = None
    priors: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.law is None and self.priors:
            # A prior means something only within its law.
            law = Law.LINEAR if "k" in self.priors else Law.CONSTANT if "V0" in self.priors else Law.SEISMIC
            object.__setattr__(self, "law", law)
        for name, (mean, deviation) in self.priors.items():
            if self.law is not None and name not in self.law.coefficients:
                raise InputError(
                    tr("The law {} has no {}. Give {}.", self.law.value, name, ", ".join(self.law.coefficients))
                )
            largest = STEEPEST_GRADIENT if name == "k" else 1e6
            if not (abs(mean) <= largest and 0 <= deviation <= largest):
                raise InputError(
                    tr(
                        "{} cannot be {:g} ± {:g}. Give velocities a second, k in 1/s, and a spread of 0 or more.",
                        name,
                        mean,
                        deviation,
                    )
                )

    def __str__(self) -> str:
        priors = (
            f"{name} = {number(mean, 5)}" + f" ± {number(deviation, 2)}" * bool(deviation)
            for name, (mean, deviation) in self.priors.items()
        )
        return ", ".join(["auto" if self.law is None else self.law.value, *priors])


def parse_velocities(text: str, surfaces: Sequence[str]) -> list[Velocity | None]:
    """One for each surface's interval above it, or None. Entries go from the top down, or name their surface.

    >>> [str(one) for one in parse_velocities("Base: V0 = 3000 +- 300", ["Top", "Base"])]
    ['None', 'constant, V0 = 3000 ± 300']
    """
    found: list[Velocity | None] = [None] * len(surfaces)
    folded = [name.casefold() for name in surfaces]
    for place, entry in enumerate(re.split(r"[;\n]", text.strip().rstrip(";"))):
        name, _, rest = (part.strip() for part in entry.rpartition(":"))
        if not rest:
            continue
        if name.casefold() not in folded if name else place >= len(surfaces):
            raise InputError(
                tr("The velocity “{}” belongs to no horizon. Give one for each of: {}.", entry, ", ".join(surfaces))
            )
        found[folded.index(name.casefold()) if name else place] = _parse_one(rest)
    return found


def _parse_one(text: str) -> Velocity:
    laws: dict[str, Law | None] = {"auto": None, **{law.value.casefold(): law for law in Law}}
    law, priors = None, {}
    for part in re.sub(r"[\s*·]", "", text.casefold()).translate(str.maketrans("₀−", "0-")).split(","):
        prior = PRIOR.fullmatch(part)
        if prior:
            priors["k" if prior[1] == "k" else prior[1].upper()] = float(prior[2]), float(prior[3] or 0)
        elif part in laws:
            law = laws[part]
        else:
            raise InputError(
                tr(
                    "Cannot read the velocity “{}”. Write a law ({}) and any priors, with a decimal point, as in "
                    "“V0+kz, V0 = 1800 ± 200, k = 0.5 ± 0.1”.",
                    text,
                    ", ".join(one.value for one in Law),
                )
            )
    return Velocity(law, priors)


class Thickness(NamedTuple):
    """With its derivatives by the law's two coefficients, and by the depth of the interval's top."""

    value: np.ndarray
    by_first: np.ndarray
    by_second: np.ndarray
    by_top: np.ndarray


def thickness(
    law: Law, first: float, second: float, time: np.ndarray, top: np.ndarray, seismic: np.ndarray
) -> Thickness:
    """`time` is one-way, in seconds. `top` is below the datum."""
    nothing = np.zeros(time.shape)
    if law is Law.CONSTANT:
        return Thickness(first * time, time, nothing, nothing)
    if law is Law.SEISMIC:
        return Thickness((first * seismic + second) * time, seismic * time, time, nothing)
    # (e^kt − 1)/k, and its derivative by k. A series keeps their digits where kt is small.
    exponent = np.clip(second * time, -30, 30)
    if math.fabs(second) < 1e-4:
        stretched, by_k = time * (1 + exponent / 2 + exponent**2 / 6), time**2 * (1 / 2 + exponent / 3)
    else:
        stretched = np.expm1(exponent) / second
        by_k = (time * np.exp(exponent) - stretched) / second
    if law is Law.FROM_TOP:
        return Thickness(first * stretched, stretched, first * by_k, nothing)
    at_top = first + second * top
    return Thickness(at_top * stretched, stretched, at_top * by_k + top * stretched, second * stretched)
