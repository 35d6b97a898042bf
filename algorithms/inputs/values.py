"""A field's values as numbers, with the reason for each that has none."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.formats.nodata import find_codes, is_code
from ...core.formats.numbers import parse_numbers
from ...core.runtime.language import tr
from ...core.runtime.parallel import cancellable
from ...core.runtime.wording import listed
from ..framework import define
from ..framework.run import Run
from ..framework.snapshots import is_null
from .points import PointTable

NO_VALUE = tr("no value (NULL or NaN)")
DECIMAL_MARKS = {"Detect automatically": None, "Point": ".", "Comma": ","}


def no_data_parameter() -> define.Definition:
    return define.text(
        "NO_DATA",
        "Values that mean no data",
        "Numbers separated by semicolons, or “none”. By default, the usual codes (−999.25, −9999, 1e30 and so on) are "
        "left out when they stand apart from the other values.",
    )


def decimal_mark_parameter() -> define.Definition:
    return define.choice(
        "DECIMAL_MARK",
        "Decimal mark in text",
        "It tells whether a text such as 1,200 means 1.2 or 1200.",
        list(DECIMAL_MARKS),
    )


def read_values(
    run: Run, table: PointTable, field: str, *, codes: bool = True
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """A field as numbers, NaN where there is none, and the rows that each reason for that applies to."""
    column = table.columns[field] if field in table.columns else table.column(field)
    values = np.array([value if isinstance(value, (int, float)) else np.nan for value in column], dtype=float)
    others = [row for row in np.flatnonzero(np.isnan(values)).tolist() if not isinstance(column[row], float)]
    texts = [row for row in others if not is_null(column[row]) and str(column[row]).strip()]
    mark = run.choice("DECIMAL_MARK", list(DECIMAL_MARKS.values()))
    if texts:
        words = [str(column[row]) for row in texts]
        values[texts] = cancellable(run.progress, lambda: parse_numbers(words, lambda at: table.label(texts[at]), mark))

    unreadable = np.zeros(len(values), dtype=bool)
    unreadable[texts] = np.isnan(values[texts])
    reasons = {tr("text that is not a number"): unreadable, NO_VALUE: ~np.isfinite(values)}
    for code in _codes(run, table, field, values) if codes else ():
        reasons[tr("the no-data code {:.8g}", code)] = matches = is_code(values, code)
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
