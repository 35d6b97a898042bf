"""Tables about wells: their fields by the usual names, their units, and which rows of two are of one well."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from ...core import InputError
from ...core.data.quantities import UNITS
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.parallel import cancellable, chunks
from ...core.runtime.wording import listed
from ...core.wells.matching import match_wells
from ..framework.run import Run
from ..framework.snapshots import is_null
from ..inputs.points import PointTable, as_text, usual_field
from ..inputs.values import NO_VALUE, read_values

MOST_ROWS = 5_000_000
METRES = {"m": 1.0, "ft": 0.3048}
UNIT_CHOICES = {"Detect automatically": None, "Metres": METRES["m"], "Feet": METRES["ft"]}
# In brackets or at the end. A capital alone, as in "Sand F", is a name.
UNIT_IN_A_NAME = r"[(\[].*|(?<=[\s_.,/-])(?:m|[A-Za-z]{2,6})$|(?<=^MD_)M$"


class WellTable(PointTable):
    def __init__(self, run: Run, parameter: str) -> None:
        source = run.vector(parameter)
        if not source.ids:
            raise InputError(tr("{} has no rows. Check its filter and its selection.", source.name))
        super().__init__(run, parameter, geometry=source.has_geometry)
        self._run, self.every = run, source.fields.names()

    def candidates(self, names: Sequence[str], *, numeric: bool | None = None) -> list[str]:
        """The fields with any of these names, in their order, that hold numbers or else do not."""
        found = usual.find_all(self.every, names)
        return [field for field in found if numeric is None or self.is_numeric(field) == numeric]

    def is_numeric(self, field: str) -> bool:
        values = (str(one).strip() for one in self.column(field) if not is_null(one))
        self._run.progress.check()
        first = [
            re.fullmatch(r"[-+−]?[0-9.,\s]+([eE][-+]?[0-9]+)?", one) for _, one in zip(range(50), filter(None, values))
        ]
        return 2 * sum(map(bool, first)) > len(first)

    def field(self, parameter: str, names: Sequence[str], *, numeric: bool | None = None) -> str:
        """The one that the user chose, or else the first with a usual name, or ''."""
        return self._run.text(parameter) or next(iter(self.candidates(names, numeric=numeric)), "")

    def required(self, parameter: str, names: Sequence[str], *, numeric: bool | None = None) -> str:
        found = self.field(parameter, names, numeric=numeric)
        if not found:
            raise self.lacks(parameter)
        return found

    def lacks(self, parameter: str) -> InputError:
        choices = ", ".join(self.every)
        return InputError(tr("Choose {} from the fields of {}: {}.", self._run.label(parameter), self.name, choices))

    def texts(self, field: str) -> list[str]:
        texts: list[str] = []
        column = self.column(field) if field else [""] * len(self)
        for rows in chunks(len(column), 100_000):
            self._run.progress.check()
            texts += map(as_text, column[rows])
        return texts

    def numbers(self, field: str) -> np.ndarray:
        """NaN where there is none, and throughout with no field."""
        if not field:
            return np.full(len(self), np.nan)
        self._run.progress.check()
        values, reasons = read_values(self._run, self, field)
        for reason, applies in reasons.items():
            if applies.any() and reason != NO_VALUE:
                rows = listed(map(self.label, np.flatnonzero(applies)), int(applies.sum()))
                self._run.warn(tr("Taken as empty, for {} in “{}” of {}: {}.", reason, field, self.name, rows))
        return values

    def units(self, field: str, parameter: str = "") -> np.ndarray:
        """The metres in each row's unit: as chosen, or in the field's name, or in a field of units; or NaN."""
        stated = self._run.choice(parameter, list(UNIT_CHOICES.values())) or _metres_in(
            " ".join(re.findall(UNIT_IN_A_NAME, field))
        )
        return np.full(len(self), stated) if stated else self._units_by_row

    @cached_property
    def _units_by_row(self) -> np.ndarray:
        """A field called "unit" may also name a rock unit, such as "Sand F"."""
        for texts in map(self.texts, self.candidates(usual.UNIT)):
            by_text = {text: _metres_in(text) for text in set(texts) - {""}}
            if by_text and all(by_text.values()) and all(re.fullmatch(r"(?i)m|[a-zé]{2,6}", text) for text in by_text):
                return np.array([by_text.get(text) for text in texts], dtype=float)
        return np.full(len(self), np.nan)

    def lengths(self, field: str, metres: float, parameter: str = "") -> np.ndarray:
        """In a unit of so many `metres`, which is also taken where the table states none."""
        values, units = self.numbers(field), self.units(field, parameter)
        converted = np.isfinite(values + units) & (units != metres)
        if converted.any():
            self._run.note(tr("“{}” of {} is converted to {}.", field, self.name, unit_name(metres)))
        return np.where(converted, values * units / metres, values)

    def xy_fields(self) -> np.ndarray:
        """The coordinates of a table with no geometry, or NaN."""
        fields = (usual_field(self, names) for names in (usual.EASTING, usual.NORTHING))
        return np.column_stack([self.numbers(one if one and self.is_numeric(one) else "") for one in fields])

    def identities(self, parameter: str, *without: str) -> dict[str, list[str]]:
        """By field, what may tell the wells apart."""
        chosen = self._run.text(parameter)
        fields = (
            [chosen]
            if chosen
            else [one for one in self.candidates(usual.WELL + usual.WELL_NUMBER) if one not in without]
        )
        return {field: self.texts(field) for field in fields}


class Join(NamedTuple):
    """`names` has one for each row of the first table, and `matches` the names in the second that each may be."""

    field: str
    known_field: str
    names: list[str]
    matches: dict[str, list[str]]


def best_join(run: Run, names: Mapping[str, list[str]], known: Mapping[str, list[str]]) -> Join:
    """By the pair of fields that finds the most wells. One that names the lease, or the platform, finds few."""

    def joined(field: str, known_field: str) -> Join:
        matches = cancellable(run.progress, lambda: match_wells(names[field], known[known_field]))
        return Join(field, known_field, names[field], matches)

    def wells_found(join: Join) -> int:
        return len({ones[0] for ones in join.matches.values() if ones})

    return max((joined(*pair) for pair in product(names, known)), key=wells_found)


def no_match(run: Run, one: tuple[WellTable, str, str], other: tuple[WellTable, str, str]) -> InputError:
    """Each is a table, one of its names, and the parameter that chooses their field."""
    return InputError(
        tr(
            "No well of {}, such as “{}”, matches one of {}, such as “{}”. Correct the names, or choose {} and {}.",
            one[0].name,
            one[1],
            other[0].name,
            other[1],
            run.label(one[2]),
            run.label(other[2]),
        )
    )


def commonest(units: np.ndarray) -> float | None:
    values, counts = np.unique(-units[np.isfinite(units)], return_counts=True)
    return float(-values[counts.argmax()]) if len(values) else None


def unit_name(metres: float) -> str:
    return "m" if metres == 1 else "ft"


def _metres_in(text: str) -> float | None:
    words = re.findall(r"[a-z]+", text.casefold().replace("é", "e"))
    patterns = {METRES["m"]: UNITS["m"], METRES["ft"]: UNITS["ft"] + "|f|usft|ftus|foot"}
    return next((metres for word in words for metres, one in patterns.items() if re.fullmatch(one, word)), None)
