"""From a point layer's field to clean samples, with an account of all that was left out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from qgis.core import QgsRasterLayer

from ...core import Duplicates, InputError, Samples, merge_duplicates
from ...core.formats.nodata import find_codes
from ...core.formats.numbers import parse_numbers
from ...core.language import tr
from ...core.parallel import chunks
from ...core.wording import counted, listed, number
from . import crs, define
from .points import PointTable
from .run import Run, is_null

DUPLICATES = {
    "Merge: mean": Duplicates.MEAN,
    "Merge: median": Duplicates.MEDIAN,
    "Merge: minimum": Duplicates.MINIMUM,
    "Merge: maximum": Duplicates.MAXIMUM,
    "Stop with an error": Duplicates.REFUSE,
}
NO_VALUE = tr("no value (NULL or NaN)")
DECIMAL_MARKS = {"Recognise": None, "Point": ".", "Comma": ","}


def input_parameter() -> define.Definition:
    return define.features("INPUT", "Wells", "A point layer: wells, or any samples.", define.POINTS, optional=False)


def parameters() -> Iterable[define.Definition]:
    yield input_parameter()
    yield define.field("FIELD", "Value", "The field to study. Numbers held as text are read too.", optional=False)


def error_parameter() -> define.Definition:
    return define.field(
        "ERROR_FIELD",
        "Measurement error",
        "A field with each value's standard deviation, in the value's units. The map passes near such a well, "
        "not through it. Empty or 0 is exact.",
    )


def no_data_parameter() -> define.Definition:
    return define.text(
        "NO_DATA",
        "Values that mean no data",
        "Numbers separated by semicolons, or “none”. Unset, the usual codes (−999.25, −9999, 1e30 and so on) "
        "are left out when they stand apart from the other values.",
    )


def decimal_mark_parameter() -> define.Definition:
    return define.choice("DECIMAL_MARK", "Decimal mark in text", "Settles values like 1,200.", list(DECIMAL_MARKS))


def cleaning_parameters() -> Iterable[define.Definition]:
    return define.advanced(
        define.field("NAME_FIELD", "Well name", "Names wells in messages. Unset, a field such as “well” is used."),
        define.choice("DUPLICATES", "Values at one location", "Every merge is reported.", list(DUPLICATES)),
        no_data_parameter(),
        decimal_mark_parameter(),
        crs.parameter(),
    )


def read_table(run: Run, fields: Sequence[str], rasters: Sequence[QgsRasterLayer]) -> tuple[PointTable, crs.RunCrs]:
    """`INPUT` and the run's CRS, which is preferably that of one of the `rasters`."""
    table = PointTable(run, "INPUT", fields)
    located = table.own_xy[np.isfinite(table.own_xy).all(axis=1)]
    if not len(located):
        raise InputError(tr("{} has no points. Check its filter, its selection and its geometries.", table.name))
    return table, crs.RunCrs(run, table.name, table.source.sourceCrs(), located, [layer.crs() for layer in rasters])


class Wells:
    """`INPUT` and `FIELD`. The `rows` of `samples` are rows of `table`."""

    def __init__(self, run: Run, rasters: Sequence[QgsRasterLayer] = ()) -> None:
        self.field, error_field = run.text("FIELD"), run.text("ERROR_FIELD")
        self.table, self.crs = read_table(run, [self.field, error_field], rasters)
        self.samples = read_samples(run, self.table, self.crs, self.field, error_field)


def read_samples(run: Run, table: PointTable, run_crs: crs.RunCrs, field: str, error_field: str = "") -> Samples:
    values, reasons = read_values(run, table, field)
    return clean_samples(run, table, table.xy(run_crs), field, values, reasons, error_field)


def clean_samples(
    run: Run,
    table: PointTable,
    xy: np.ndarray,
    field: str,
    values: np.ndarray,
    reasons: dict[str, np.ndarray],
    error_field: str = "",
) -> Samples:
    """The rows that none of the `reasons` rules out, one a location."""
    reasons = {
        tr("no geometry"): ~np.isfinite(table.own_xy).all(axis=1),
        tr("coordinates that cannot be transformed"): ~np.isfinite(xy).all(axis=1),
        **reasons,
    }
    rows = usable_rows(run, table, field, reasons)
    labels: list[str] = []
    for batch in chunks(len(rows), 50_000):
        run.progress.check()
        labels += table.labels(rows[batch])
    error = _errors(run, table, error_field, rows) if error_field else 0.0
    samples = Samples(xy[rows], values[rows], error=error, labels=labels, rows=rows)
    samples = merge_duplicates(samples, run.choice("DUPLICATES", list(DUPLICATES.values())), progress=run.progress)
    low, high = number(samples.values.min(), 6), number(samples.values.max(), 6)
    run.note(
        tr("Read {} of “{}” from {}, from {} to {}.", counted(len(samples), "sample"), field, table.name, low, high)
    )
    _warn_of_strays(run, samples)
    return samples


def usable_rows(run: Run, table: PointTable, field: str, reasons: dict[str, np.ndarray]) -> np.ndarray:
    """Those that no reason rules out. The others are accounted for in a warning."""
    usable, account = np.ones(len(table), dtype=bool), []
    for reason, applies in reasons.items():
        rows = np.flatnonzero(applies & usable)
        usable[rows] = False
        if len(rows):
            account.append(tr("{:,} with {}: {}", len(rows), reason, listed(map(table.label, rows), len(rows))))
    if not usable.any():
        raise InputError(
            tr("{} has no usable value in “{}” ({}). Check the field.", table.name, field, "; ".join(account))
        )
    if account:
        run.warn(
            tr(
                "Left out {:,} of {} for “{}”. {}.",
                (~usable).sum(),
                counted(len(table), "point"),
                field,
                ". ".join(account),
            )
        )
    return np.flatnonzero(usable)


def read_values(
    run: Run, table: PointTable, field: str, *, codes: bool = True
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """A field as numbers, NaN where there is none, and the rows that each reason for that applies to."""
    column = table.columns[field]
    values = np.array([value if isinstance(value, (int, float)) else np.nan for value in column], dtype=float)
    others = [row for row in np.flatnonzero(np.isnan(values)).tolist() if not isinstance(column[row], float)]
    texts = [row for row in others if not is_null(column[row]) and str(column[row]).strip()]
    mark = run.choice("DECIMAL_MARK", list(DECIMAL_MARKS.values()))
    values[texts] = parse_numbers([str(column[row]) for row in texts], lambda index: table.label(texts[index]), mark)

    unreadable = np.zeros(len(values), dtype=bool)
    unreadable[texts] = np.isnan(values[texts])
    reasons = {tr("text that is not a number"): unreadable, NO_VALUE: ~np.isfinite(values)}
    with np.errstate(over="ignore"):
        for code in _codes(run, table, field, values) if codes else ():
            # A Float32 column holds −999.9 only roughly.
            matches = (values == code) | (values == float(np.float32(code)))
            reasons[tr("the no-data code {:.8g}", code)] = matches
            values[matches] = np.nan
    return np.where(np.isfinite(values), values, np.nan), reasons


def given_codes(run: Run) -> list[float] | None:
    """None leaves them to be recognised."""
    given = run.text("NO_DATA").strip()
    if given.lower() in ("", "none"):
        return [] if given else None
    codes = parse_numbers(given.strip(";").split(";"), lambda _: run.label("NO_DATA"))
    if np.isnan(codes).any():
        raise InputError(tr("Cannot read {}. Give numbers separated by semicolons, or “none”.", run.label("NO_DATA")))
    return list(codes.tolist())


def _codes(run: Run, table: PointTable, field: str, values: np.ndarray) -> list[float]:
    given = given_codes(run)
    if given is not None:
        return given
    found, kept = find_codes(values)
    # 999 among like values is too common to be worth a warning.
    for code in (code for code in kept if code < 0 or code >= values[values != code].max(initial=-np.inf)):
        rows = np.flatnonzero(values == code)
        run.warn(
            tr(
                "Kept {:.8g} in “{}” as a real value, since it is like the others: {}. If it means no data, "
                "put it in {}.",
                code,
                field,
                listed(map(table.label, rows), len(rows)),
                run.label("NO_DATA"),
            )
        )
    return found


def _errors(run: Run, table: PointTable, field: str, rows: np.ndarray) -> np.ndarray:
    errors = read_values(run, table, field)[0][rows]
    unknown = rows[np.isnan(errors)]
    if len(unknown):
        run.warn(
            tr("Taken as exact, with no number in “{}”: {}.", field, listed(map(table.label, unknown), len(unknown)))
        )
    return np.nan_to_num(errors)


def _warn_of_strays(run: Run, samples: Samples) -> None:
    """A well at (0, 0), or with x and y swapped, stretches the default grid and the fit."""
    distance = np.hypot(*(samples.xy - np.median(samples.xy, axis=0)).T)
    strays = distance > 50 * np.percentile(distance, 75)
    if len(samples) >= 5 and strays.any():
        run.warn(tr("These samples lie very far from the rest; check their coordinates: {}.", samples.named(strays)))
