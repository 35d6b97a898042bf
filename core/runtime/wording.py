"""Pieces that messages share."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice

from .language import formatted, tr

MOST_NAMED = 10


def counted(number: int, noun: str) -> str:
    """`1 well`, `1,200 wells`."""
    return f"{formatted(number, ',')} {tr(noun if number == 1 else noun + 's')}"


def listed(names: Iterable[str], total: int) -> str:
    """The first few of `total` names, and how many more there are."""
    shown = list(islice(names, MOST_NAMED))
    return ", ".join(shown) + (tr(" and {:,} more", total - len(shown)) if total > len(shown) else "")


def significant(value: float, digits: int = 4) -> float:
    """`value` rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")


def number(value: float, digits: int = 4) -> str:
    """A number for people: a few digits, and no exponent unless it is huge or tiny."""
    return f"{significant(value, digits):.12g}"
