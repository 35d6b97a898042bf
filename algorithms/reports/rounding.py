"""Numbers for a sentence, with the digits that tell them apart."""

from __future__ import annotations

import math

from ...core.runtime.language import formatted, tr
from ...core.runtime.wording import significant

MILLIONS = {"m³": "million m³", "barrels": "million barrels", "cubic feet": "million cubic feet"}


def in_step(finest: float, *values: float) -> list[str]:
    """All to one decimal place, which shows a difference of `finest`: depths of 2,043 and 2,046 m must differ."""
    finest = max(finest, 1e-7 * max(map(abs, values))) or 1.0
    places = -math.floor(math.log10(finest))
    return [formatted(round(float(one), places) + 0.0, f",.{max(places, 0)}f") for one in values]


def readable(size: float, unit: str) -> tuple[float, str]:
    """A divisor that keeps the digits few, and the unit that results."""
    return (1e6, tr(MILLIONS[unit])) if size >= 1e6 and unit in MILLIONS else (1.0, tr(unit))


def rounded(value: float) -> str:
    return formatted(significant(value, 3), ",.12g")


def in_words(value: float, unit: str) -> str:
    divisor, unit = readable(value, unit)
    return f"{rounded(value / divisor)} {unit}"
