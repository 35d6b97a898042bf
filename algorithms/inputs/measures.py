"""What a field or a band holds, settled once on reading, and converted there to the unit that the run works in.

What an input states wins. A unit that none states is guessed aloud, and the outputs remember that it was a guess.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core import InputError
from ...core.data.quantities import (
    FOOT,
    METRE,
    Dimension,
    Measure,
    Quantity,
    Unit,
    convert,
    measure_of,
    quantity_of,
    require_dimension,
    unit_named,
)
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.wording import listed
from ..framework.run import Run
from .crs import RunCrs
from .points import PointTable, texts_in, usual_field
from .rasters.raster_input import Band
from .values import read_values

# The choices of a parameter that gives the unit of lengths.
LENGTH_CHOICES = (None, METRE, FOOT)
# In our tables, this column is 1 if `unit` is a guess. A shapefile keeps ten letters of a name.
UNIT_GUESSED = "unit_guess"
# A column with one of these names may hold the names of rock units.
VAGUE_UNIT = ("unit", "units", "unidade", "unidad")

# An input's name, with what it says of itself.
Named = tuple[str, Measure]


class Reading(NamedTuple):
    """`values` and `reasons` are those of `read_values`, with every row in the unit of the `measure`."""

    values: np.ndarray
    reasons: dict[str, np.ndarray]
    measure: Measure


def stored_quantity(table: PointTable, field: str) -> Quantity | None:
    """What our own tables say, since a depth above sea level is negative, like an elevation below it."""
    names = set(table.source.fields.names())
    # "Tops to thicknesses" names each layer after its top.
    if {"total", "offset"} <= names and field != "offset":
        return Quantity.THICKNESS
    if "value_kind" in names:
        return Quantity.ELEVATION if "elevation" in table.column("value_kind")[:1] else Quantity.DEPTH
    return Quantity.DEPTH if field == "depth" and {"md", "pass"} <= names else None


def field_measure(table: PointTable, field: str, quantity: Quantity | None = None) -> Measure:
    """From the field's name and the table's column of units. `quantity` is what the caller takes it for."""
    return _measure_by_row(table, field, quantity)[0]


def read_measured(run: Run, table: PointTable, field: str, quantity: Quantity | None = None) -> Reading:
    """Rows that differ in their unit are converted to the commonest."""
    values, reasons = read_values(run, table, field)
    quantity = quantity or stored_quantity(table, field) or quantity_of(field, values[np.isfinite(values)])
    measure, rows_by_unit = _measure_by_row(table, field, quantity)
    for unit, rows in rows_by_unit.items():
        values[rows] *= factor_to(run, field, Measure(unit=unit), measure.unit)
    if measure.quantity is Quantity.FRACTION:
        _warn_of_percentages(run, table, field, values)
    return Reading(values, reasons, measure)


def read_like(run: Run, table: PointTable, field: str, other: Measure) -> np.ndarray:
    """A field that goes with an `other`, such as its error, in the unit of that."""
    values, _, own = read_measured(run, table, field, other.quantity)
    return values * factor_to(run, field, own, other.unit)


def band_measure(band: Band) -> Measure:
    content = band.content
    unit = (unit_named(content.unit) or Unit(content.unit)) if content.unit else None
    is_time = unit is not None and unit.dimension is Dimension.TIME
    return Measure(Quantity.TIME if is_time else content.quantity, unit, stated=bool(unit) and not content.guessed)


def band_like(run: Run, band: Band, unit: Unit | None) -> Band:
    return band.times(factor_to(run, band.raster.name, band_measure(band), unit))


def factor_to(run: Run, name: str, own: Measure, target: Unit | None) -> float:
    """What turns the values of `name` into the `target` unit; 1 if either unit is not known."""
    if own.unit is None or target is None or own.symbol == target.symbol or target.dimension is Dimension.OTHER:
        return 1.0
    require_dimension(name, own.unit, target.dimension)
    run.note(tr("“{}” is converted from {} to {}.", name, own.symbol, target.symbol))
    return convert(1.0, own.unit, target)


def with_choice(
    run: Run, parameter: str, chosen: Unit | None, given: Sequence[Named], needed: Dimension
) -> list[Named]:
    """The `chosen` unit is for the inputs that state none. If they all state one and the same, it corrects that."""
    if chosen is None:
        for name, measure in given:
            try:
                require_dimension(name, measure.unit or Unit("", needed), needed)
            except InputError as error:
                raise InputError(tr("{} Or set {}.", error, run.label(parameter))) from None
        return list(given)
    are_alike = all(measure.stated for _, measure in given) and len({measure.symbol for _, measure in given}) == 1
    settled = []
    for name, measure in given:
        is_kept = measure.stated and not are_alike and measure.unit and measure.unit.dimension is needed
        if measure.stated and not is_kept and measure.symbol != chosen.symbol:
            run.warn(
                tr(
                    "The data are marked as being in {}, but another unit is chosen in {}. The chosen unit is used.",
                    measure.symbol,
                    run.label(parameter),
                )
            )
        settled.append((name, measure if is_kept else replace(measure, unit=chosen, stated=True)))
    return settled


def settle_lengths(
    run: Run, crs: RunCrs, given: Sequence[Named], parameter: str = "THICKNESS_UNIT"
) -> tuple[Measure, list[float]]:
    """The unit to work in, which is the first input's, and the factor that takes each input to it.

    An input that states no unit is taken to be like the others, or else like the CRS.
    """
    chosen, label = run.choice(parameter, LENGTH_CHOICES), run.label(parameter)
    times = [name for name, measure in given if measure.quantity is Quantity.TIME]
    if times and not chosen:
        raise InputError(
            tr(
                "“{}” is in time, by its unit or its name, and a time has no volume. Convert it to depth first. If it "
                "does hold lengths, set {}.",
                times[0],
                label,
            )
        )
    given = with_choice(run, parameter, chosen, given, Dimension.LENGTH)
    known = {measure.symbol: (name, measure.unit) for name, measure in given if measure.unit}
    unsure = [name for name, measure in given if not measure.stated]
    if unsure and len(known) > 1:
        units = ", ".join(tr("{} in {}", name, symbol) for symbol, (name, _) in known.items())
        raise InputError(
            tr(
                "The inputs differ in their units ({}), and none is stated for {}. Set {}.",
                units,
                _quoted(unsure),
                label,
            )
        )
    like, unit = next(iter(known.values()), ("", crs.length_unit))
    unstated = [name for name, measure in given if measure.unit is None]
    if unstated:
        warn_of_guess(run, unstated, unit, _quoted([like]) if like else tr("the CRS"), parameter)
    guessed = [name for name in unsure if name not in unstated]
    if guessed:
        warn_of_earlier_guess(run, guessed, unit, parameter)
    return Measure(unit=unit, stated=not unsure), [factor_to(run, name, measure, unit) for name, measure in given]


def warn_of_guess(run: Run, names: Sequence[str], unit: Unit, like: str, parameter: str) -> None:
    run.warn(
        tr(
            "No unit is stated for {}, so it is taken to be {}, like that of {}. If it is wrong, so are the volumes: "
            "set {}.",
            _quoted(names),
            unit.symbol,
            like,
            run.label(parameter),
        )
    )


def warn_of_earlier_guess(run: Run, names: Sequence[str], unit: Unit, parameter: str) -> None:
    run.warn(
        tr(
            "The unit of {} is {}, but an earlier step only guessed that. If it is wrong, so are the volumes: set {}.",
            _quoted(names),
            unit.symbol,
            run.label(parameter),
        )
    )


def unit_columns(length: Measure, count: int) -> dict[str, Sequence[object]]:
    """What carries the unit of a table's lengths to the next step."""
    if length.unit is None:
        return {}
    return {"unit": [length.symbol] * count} | ({} if length.stated else {UNIT_GUESSED: [1] * count})


def _warn_of_percentages(run: Run, table: PointTable, field: str, values: np.ndarray) -> None:
    """Fractions and percentages of one property fall in two groups, a hundred times apart."""
    small, large = (values > 0) & (values <= 1), values > 1
    if not (small.any() and large.any()) or values[large].min() < 4 * values[small].max():
        return
    if 30 < np.median(values[large]) / np.median(values[small]) < 300:
        rows = np.flatnonzero(min(large, small, key=np.count_nonzero))
        run.warn(
            tr(
                "“{}” seems to mix fractions with percentages. These are about a hundred times off the others: {}.",
                field,
                listed(map(table.label, rows), len(rows)),
            )
        )


def _quoted(names: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return listed((f"“{name}”" for name in distinct), len(distinct))


def _measure_by_row(table: PointTable, field: str, quantity: Quantity | None) -> tuple[Measure, dict[Unit, np.ndarray]]:
    """With the rows of each unit, if a column gives them."""
    named, stored = measure_of(field), stored_quantity(table, field)
    # In our own tables a field is named after a surface, which may be called anything.
    measure = Measure(stored) if stored else named
    if measure.quantity is not Quantity.TIME:
        measure = replace(measure, quantity=stored or quantity or named.quantity)
    # An imported “Z” is a length by its table's `depth_unit`, though it may be a depth or an elevation.
    is_length = usual.is_depth(field) and usual_field(table, usual.DEPTH_UNIT)
    if measure.unit or not (measure.quantity or is_length):
        return measure, {}
    rows_by_unit = _units_in_column(table, field, measure.quantity.dimension if measure.quantity else Dimension.LENGTH)
    if not rows_by_unit:
        return replace(measure, unit=named.unit, stated=named.stated), {}
    commonest = max(rows_by_unit, key=lambda unit: (len(rows_by_unit[unit]), unit.size))
    is_guess = UNIT_GUESSED in table.source.fields.names() and "1" in texts_in(table, UNIT_GUESSED)
    return replace(measure, unit=commonest, stated=not is_guess), rows_by_unit


def _unit_in_cell(text: str) -> Unit | None:
    """It may come with its datum, as in “ftKB”."""
    return unit_named(text) or unit_named(measure_of("", text).symbol)


def _units_in_column(table: PointTable, of_field: str, dimension: Dimension) -> dict[Unit, np.ndarray]:
    for field in usual.unit_fields(table.source.fields.names(), of_field):
        texts = np.array(texts_in(table, field), dtype=str)
        units = {text: _unit_in_cell(text) for text in sorted(set(texts.tolist())) if text}
        unknown = sorted(text for text, unit in units.items() if unit is None)
        # Beside a field that names the surfaces, one word for every row is no name of a rock.
        is_of_rocks = len(unknown) > 1 or not usual_field(table, usual.SURFACE) or not "".join(unknown).islower()
        if not units or (usual.plain(field) in VAGUE_UNIT and unknown and is_of_rocks):
            continue
        if dimension is Dimension.LENGTH:
            for text, unit in units.items():
                require_dimension(field, unit or Unit(text), dimension)
        if all(unit and unit.dimension is dimension for unit in units.values()):
            spellings = {unit: [text for text in units if units[text] == unit] for unit in units.values() if unit}
            return {unit: np.flatnonzero(np.isin(texts, own)) for unit, own in spellings.items()}
    return {}
