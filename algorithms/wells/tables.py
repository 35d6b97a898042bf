"""Tables about wells: their fields by the usual names, their units, and which rows of two are of one well."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from ...core import InputError
from ...core.data.quantities import (
    DEGREE,
    FOOT,
    METRE,
    Datum,
    Dimension,
    Measure,
    Quantity,
    Unit,
    convert,
    measure_of,
    require_dimension,
)
from ...core.formats import names as usual
from ...core.formats.numbers import WithUnits, split_units
from ...core.runtime.language import tr
from ...core.runtime.parallel import cancellable, chunks
from ...core.runtime.wording import listed
from ...core.wells.datums import level_named
from ...core.wells.matching import bore_names, match_wells
from ..framework import define
from ..framework.run import Run
from ..inputs.measures import LENGTH_CHOICES, factor_to, field_measure, read_measured
from ..inputs.points import PointTable, as_text, usual_field
from ..inputs.values import NO_VALUE, read_values

MOST_ROWS = 5_000_000


def unit_parameter(name: str, title: str, help: str) -> define.Definition:
    return define.choice(name, title, help, ["Detect automatically", "Metres", "Feet"])


def working_unit(unit: Unit) -> Unit:
    """Results are in feet or in metres."""
    return FOOT if unit.symbol == FOOT.symbol else METRE


class WellTable(PointTable):
    """`unit_parameter` gives the unit of the lengths that state none.

    `wells_of_bores` has the well of each hole that `identities` has named after a field of wellbores.
    """

    def __init__(self, run: Run, parameter: str, unit_parameter: str) -> None:
        source = run.vector(parameter)
        if not source.ids:
            raise InputError(tr("{} has no rows. Check its filter and its selection.", source.name))
        super().__init__(run, parameter, geometry=source.has_geometry)
        self._run, self.every, self.unit_parameter = run, source.fields.names(), unit_parameter
        self.wells_of_bores: dict[str, str] = {}
        self._in_cells: dict[str, WithUnits | None] = {}
        self._measures: dict[str, Measure] = {}

    def candidates(self, names: Sequence[str], *, numeric: bool | None = None) -> list[str]:
        """The fields with any of these names, in their order, that hold numbers or else do not."""
        found = usual.find_all(self.every, names)
        return [field for field in found if numeric is None or self.is_numeric(field) == numeric]

    def is_numeric(self, field: str) -> bool:
        """Whether most of its first cells are numbers, with or without a unit."""
        self._run.progress.check()
        first = list(islice(filter(None, map(as_text, self.column(field))), 50))
        numbers = sum(bool(re.fullmatch(r"[-+−]?[0-9.,\s]+([eE][-+]?[0-9]+)?", one)) for one in first)
        return 2 * numbers > len(first) or split_units(field, first, usual.is_depth(field)) is not None

    def field(self, parameter: str, names: Sequence[str], *, numeric: bool | None = None) -> str:
        """The one that the user chose, or else the first with a usual name, or ''."""
        return self._run.text(parameter) or next(iter(self.candidates(names, numeric=numeric)), "")

    def required(self, parameter: str, names: Sequence[str], *, numeric: bool | None = None) -> str:
        """A field of the right name that holds no numbers is refused for that."""
        found = self.field(parameter, names, numeric=numeric)
        for field in () if found else self.candidates(names)[:1]:
            cell = next(filter(None, self.texts(field)), "")
            raise InputError(
                tr(
                    "“{}” of {} holds text that is not a number, such as “{}”. Correct it, or choose {}.",
                    field,
                    self.name,
                    cell,
                    self._run.label(parameter),
                )
            )
        if not found:
            raise self.lacks(parameter)
        return found

    def measured_depths(self, *others: str) -> list[str]:
        """The usual names of a depth along the hole, then those such as “MD below MSL”, then the `others`."""
        said = [one for one in self.every if measure_of(one).quantity is Quantity.MEASURED_DEPTH]
        tops = [one for one in said if not re.search(r"(?i)base|bot|btm|total|final|td|err|unit|ref", one)]
        return [*usual.MD, *map(usual.plain, tops), *others]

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
        cells = self._units_in_cells(field)
        return self._accounted_for(field, *read_values(self._run, self, field)) * (cells.factors if cells else 1)

    def angles(self, field: str) -> np.ndarray:
        """In degrees."""
        cells = self._units_in_cells(field)
        unit = measure_of(field, cells.unit if cells else "").unit or DEGREE
        if (
            unit.dimension is not Dimension.ANGLE
            and usual.north_in(unit.symbol)
            and usual.plain(field) in usual.AZIMUTH
        ):
            unit = DEGREE
        return self.numbers(field) * factor_to(self._run, field, Measure(unit=unit), DEGREE)

    def measure(self, field: str) -> Measure:
        """What a field of lengths states, in its cells, in its name or in a field of units."""
        if field and field not in self._measures:
            cells = self._units_in_cells(field)
            found = measure_of(field, cells.unit) if cells else field_measure(self, field, Quantity.MEASURED_DEPTH)
            if found.unit and found.unit.dimension is Dimension.OTHER and self.chosen_unit:
                found = Measure(datum=found.datum)
            self._measures[field] = found
        return self._measures.get(field, Measure())

    @property
    def chosen_unit(self) -> Unit | None:
        return self._run.choice(self.unit_parameter, LENGTH_CHOICES)

    def unit_of(self, field: str) -> Unit | None:
        """The unit that it states, or else the one chosen, or else that of the table's other depths."""
        own = self.measure(field).unit
        if own:
            require_dimension(field, own, Dimension.LENGTH)
        return own or self.chosen_unit or self._commonest_unit

    @cached_property
    def _commonest_unit(self) -> Unit | None:
        units = [measure_of(one).unit for one in self.every if usual.is_depth(one)]
        counts = Counter(one for one in units if one and one.dimension is Dimension.LENGTH)
        return max(counts, key=counts.__getitem__, default=None)

    def lengths(self, field: str, unit: Unit, values: np.ndarray | None = None) -> np.ndarray:
        """In that `unit`, which is also taken where the table has none. `read_measured` may have read the `values`."""
        if not field:
            return self.numbers(field)
        own, chosen, cells = self.unit_of(field), self.chosen_unit, self._units_in_cells(field)
        if values is None:
            values = self._accounted_for(field, *read_measured(self._run, self, field, Quantity.MEASURED_DEPTH)[:2])
        values = values * (cells.factors if cells else 1)
        if own and chosen and own.symbol != chosen.symbol:
            label = self._run.label(self.unit_parameter)
            text = tr(
                "{} states that its depths are in {}, so {} does not apply to those.", self.name, own.symbol, label
            )
            self._run.warn(text)
            by_row = "" if measure_of(field).unit else self.field("", usual.DEPTH_UNIT)
            values[[bool(by_row) and not text for text in self.texts(by_row)]] *= convert(1.0, chosen, own)
        return values * factor_to(self._run, field, Measure(unit=own), unit)

    def taken_like(self, other: WellTable, unit: Unit) -> str:
        return tr(
            "{} states no unit, so its depths are taken in {}, like those of {}. If not, set {}.",
            self.name,
            unit.symbol,
            other.name,
            self._run.label(self.unit_parameter),
        )

    def length_field(self, names: Sequence[str]) -> str:
        """The first with a usual name that may hold lengths, or ''. A “Z” may be in time."""
        found = self.candidates(names, numeric=True)
        return next((one for one in found if measure_of(one).quantity is not Quantity.TIME), "")

    def vertical_field(self, is_subsea: bool) -> str:
        """The field of vertical depths, from the sea or else from the rig, or ''."""
        for field in self.candidates(usual.SUBSEA + usual.TVD + usual.PLAIN_DEPTH, numeric=True):
            level = usual.vertical_datum(field)
            if level and (level is Datum.SEA_LEVEL) == is_subsea and measure_of(field).quantity is not Quantity.TIME:
                return field
        return ""

    def levels(self, field: str) -> tuple[np.ndarray, np.ndarray]:
        """The rows whose depths are stated to count from sea level, and those from the ground."""
        named = (self.measure(field) if field in self.every else measure_of(field)).datum
        texts = self.texts(self.field("", usual.DEPTH_REFERENCE + usual.DEPTH_UNIT, numeric=False))
        levels = {text: named or level_named(text) for text in set(texts)}
        from_sea, from_ground = ([levels[text] is one for text in texts] for one in (Datum.SEA_LEVEL, Datum.GROUND))
        return np.array(from_sea), np.array(from_ground)

    def _accounted_for(self, field: str, values: np.ndarray, reasons: Mapping[str, np.ndarray]) -> np.ndarray:
        for reason, applies in reasons.items():
            if applies.any() and reason != NO_VALUE:
                rows = listed(map(self.label, np.flatnonzero(applies)), int(applies.sum()))
                self._run.warn(tr("Taken as empty, for {} in “{}” of {}: {}.", reason, field, self.name, rows))
        return values

    def _units_in_cells(self, field: str) -> WithUnits | None:
        """A layer that was not imported may have cells such as “1200 m”. Only their numbers stay in `columns`."""
        if field and field not in self._in_cells:
            is_text = any(isinstance(one, str) for one in islice(self.column(field), 1000))
            self._in_cells[field] = cells = (
                split_units(field, self.texts(field), usual.is_depth(field)) if is_text else None
            )
            if cells:
                self.columns[field] = cells.texts
        return self._in_cells.get(field)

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
        found = {field: self.texts(field) for field in fields}
        for bore in [one for one in self.candidates(usual.BORE) if one != chosen and set(found) - {one}][:1]:
            bores = self.texts(bore)
            named = {field: bore_names(wells, bores) for field, wells in found.items() if field != bore}
            for field, names in named.items():
                if names is not None:
                    self.wells_of_bores |= dict(zip(names, found[field]))
                    found[field] = names
            if all(named.values()):
                found.pop(bore, None)
        return found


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
