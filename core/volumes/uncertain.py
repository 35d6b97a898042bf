"""Uncertain numbers, typed as `0.25`, `uniform(2060; 2100)` or `normal(20%; 3%)`, and their draws."""

from __future__ import annotations

import math
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..data.quantities import Datum, Dimension, Measure, Quantity, Unit, measure_of
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy

FORMS = {
    "uniform": "uniform(minimum; maximum)",
    "triangular": "triangular(minimum; most likely; maximum)",
    "normal": "normal(mean; standard deviation)",
    "lognormal": "lognormal(mean; standard deviation)",
}
SYNONYMS = {"uniforme": "uniform", "triangle": "triangular"}
LONGEST_TEXT = 10_000

# What is drawn, and the zone or the block that it is for; "" is for all that have none of their own.
Key = tuple[str, str]


@dataclass(frozen=True)
class Uncertain:
    """`kind` is "" for a constant. Values are multiplied by `scale`, which is 0.01 for a text `in_percent`.

    If it is `inverted`, the values are the reciprocals of those that were typed. `unit` is that of a depth, if the
    text gave one.
    """

    kind: str
    numbers: tuple[float, ...]
    scale: float = 1.0
    in_percent: bool = False
    inverted: bool = False
    unit: Unit | None = None

    @property
    def varies(self) -> bool:
        return bool(np.ptp(self.quantile([0.1, 0.9])) > 0)

    @property
    def median(self) -> float:
        return float(self.quantile(0.5))

    def times(self, factor: float) -> Uncertain:
        return replace(self, scale=self.scale * factor)

    def quantile(self, share: ArrayLike) -> np.ndarray:
        share = np.asarray(share, dtype=float)
        share = 1 - share if self.scale < 0 or self.inverted else share
        first, last = self.numbers[0], self.numbers[-1]
        if self.kind == "triangular":
            rising, falling = share * (self.numbers[1] - first), (1 - share) * (last - self.numbers[1])
            on_the_left = share * (last - first) < self.numbers[1] - first
            left, right = first + np.sqrt(rising * (last - first)), last - np.sqrt(falling * (last - first))
            values = np.where(on_the_left, left, right)
        elif self.kind == "normal":
            values = first + last * scipy.special.ndtri(share)
        elif self.kind == "lognormal":
            variance = math.log1p((last / first) ** 2)
            values = first * np.exp(math.sqrt(variance) * scipy.special.ndtri(share) - variance / 2)
        else:
            values = first + (last - first) * share
        return 1 / (values * self.scale) if self.inverted else values * self.scale


def parse_uncertain(given: float | str | Uncertain, label: str, *, can_be_large: bool = False) -> Uncertain:
    """The decimal mark is a point or a comma, but 1,677 is refused for a quantity that `can_be_large`.

    >>> parse_uncertain("triangular(10%; 20%; 30%)", "Porosity").median
    0.2
    """
    if isinstance(given, Uncertain):
        return given
    text, unit = _without_unit(str(given).strip()) if can_be_large else (str(given).strip(), None)
    call = re.fullmatch(r"([^\W\d][\w -]*)\(([^()]*)\)\s*%?", text[:LONGEST_TEXT])
    name = re.sub(r"[ _-]", "", call[1].casefold()) if call else ""
    kind, inside = SYNONYMS.get(name, name), call[2] if call else text
    words = re.split(";" if ";" in inside or not call else r",\s" if ", " in inside else ",", inside)
    marks, words = ["%" in word for word in words], [word.replace("%", "") for word in words]
    if can_be_large and any(re.fullmatch(r"\s*[-+−]?[1-9]\d{0,2},\d{3}\s*", word) for word in words):
        raise InputError(
            tr("{} is “{}”, whose comma can be read in two ways. Write no mark for thousands.", label, text[:80])
        )
    numbers = tuple(map(_number, words))
    if (call and kind not in FORMS) or not all(abs(one) < 1e15 for one in numbers) or (not call and len(numbers) > 1):
        forms = ", ".join(tr(form) for form in FORMS.values())
        raise InputError(tr("Cannot read “{}” in {}. Give a number, or one of: {}.", text[:80], label, forms))
    if any(marks) and any(0 < abs(one) <= 1 and not mark for one, mark in zip(numbers, marks)):
        raise InputError(
            tr("{} is “{}”, which mixes a fraction with a percentage. Write all its numbers alike.", label, text[:80])
        )
    if call and not _is_valid(kind, numbers):
        rule = tr("in rising order") if kind in ("uniform", "triangular") else tr("with a spread of 0 or more")
        raise InputError(tr("{} is “{}”. Write it as {}, {}.", label, text[:80], tr(FORMS[kind]), rule))
    # Contacts as elevations are often typed from the shallowest down.
    ordered = tuple(sorted(numbers)) if kind in ("uniform", "triangular") else numbers
    return Uncertain(kind, ordered, 0.01 if "%" in text else 1.0, "%" in text, unit=unit)


def _without_unit(text: str) -> tuple[str, Unit | None]:
    """A depth below sea level may have its unit after each number, or after the last bracket."""
    after_number = re.compile(r"(?<=[\d)])\s*([^\W\d_]+(?: [^\W\d_]+)*)(?![-+]?\d)")
    first, *others = {measure_of("depth", words) for words in after_number.findall(text[:LONGEST_TEXT])} or {Measure()}
    is_depth = first.quantity is Quantity.DEPTH and first.datum in (None, Datum.SEA_LEVEL)
    if others or not is_depth or (first.unit and first.unit.dimension is not Dimension.LENGTH) or "%" in text:
        return text, None
    return after_number.sub("", text), first.unit


def _number(word: str) -> float:
    try:
        return float(word.replace("−", "-").replace(",", "."))
    except ValueError:
        return math.nan


def _is_valid(kind: str, numbers: tuple[float, ...]) -> bool:
    if len(numbers) != FORMS[kind].count(";") + 1:
        return False
    if kind in ("uniform", "triangular"):
        return list(numbers) == sorted(numbers) or (max(numbers) <= 0 and list(numbers) == sorted(numbers)[::-1])
    return numbers[1] >= 0 and (kind == "normal" or numbers[0] > 0)


def named_items(text: str, label: str) -> list[tuple[str, str]]:
    """What lies between the semicolons outside brackets, each as any name before a colon, and the rest."""
    if len(text) > LONGEST_TEXT:
        raise InputError(tr("{} has over {:,} characters. Give a map instead.", label, LONGEST_TEXT))
    items = (item.rpartition(":") for item in re.split(r"[;\n](?![^()]*\))", text) if item.strip())
    return [(name.strip(), value.strip()) for name, _, value in items]


def by_zone(text: str, zones: Sequence[str], label: str) -> dict[str, str]:
    """The text for each zone that has its own, and under "" the one for all the others.

    >>> by_zone("upper: uniform(0.1; 0.2); 0.25", ["upper", "lower"], "Porosity")
    {'upper': 'uniform(0.1; 0.2)', '': '0.25'}
    """
    named = named_items(text, label)
    if len(named) == len(zones) > 1 and not any(name for name, _ in named):
        return {zone: value for zone, (_, value) in zip(zones, named)}
    spellings = {zone.casefold(): zone for zone in zones} | {"": ""}
    found = {spellings.get(name.casefold()): value for name, value in named}
    if None in found or len(found) < len(named):
        raise InputError(
            tr(
                "Cannot match “{}” in {} to the zones, which are {}. Give one value for all, one for each from the top "
                "down, or each after its zone's name and a colon.",
                text[:80],
                label,
                ", ".join(zones),
            )
        )
    return {name or "": value for name, value in found.items()}


class Draws:
    """A Latin hypercube of the `inputs`, shared out equally among the realisations.

    Each input has a stream of its own, so adding one changes no other's draws. After its draws, every realisation gets
    the cases of the tornado: all inputs at their median, then each that `varies` at its 10th and its 90th percentile.
    """

    def __init__(self, inputs: Mapping[Key, Uncertain], count: int, realisations: int, seed: int) -> None:
        self.varying = [key for key, one in inputs.items() if one.varies]
        self.each = math.ceil(count / realisations) if self.varying else 1
        self.values, self._tornado, total = {}, {}, self.each * realisations
        for key, one in inputs.items():
            generator = np.random.default_rng([seed, zlib.crc32(repr(key).encode())])
            self.values[key] = one.quantile((generator.permutation(total) + generator.uniform(1e-9, 1, total)) / total)
            shares = (share if other == key else 0.5 for other in self.varying for share in (0.1, 0.9))
            self._tornado[key] = one.quantile([0.5, *shares])
        self.cases = self.each + 1 + 2 * len(self.varying)

    def of(self, realisation: int) -> dict[Key, np.ndarray]:
        own = slice(realisation * self.each, (realisation + 1) * self.each)
        return {key: np.append(values[own], self._tornado[key]) for key, values in self.values.items()}
