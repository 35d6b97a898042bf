"""Which field names the wells on a map, and at which of its picks a well is named."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Callable

from ....core.formats import names
from ...framework.snapshots import is_null

# Gives the values of a field.
Column = Callable[[str], Sequence[Any]]


def texts_of(values: Sequence[Any]) -> list[str]:
    return ["" if is_null(one) else str(one).strip() for one in values]


def name_field(fields: Sequence[str], column: Column) -> str:
    """The first usual one that tells most wells apart, or ''. A “Well Name” may hold only the lease."""
    found = names.find_all(fields, ("wellname", *names.WELL_NAME)) or names.find_all(fields, names.ANY_NAME)
    found += names.find_all(fields, names.WELL_NUMBER if found else ("wellid", "uwi"))
    counts = [len(set(texts_of(column(field))) - {""}) for field in found]
    return next((field for field, count in zip(found, counts) if 2 * count > max(counts)), "")


def rows_to_name(wells: Sequence[str], fields: Sequence[str], column: Column, surface: str = "") -> dict[str, int]:
    """For each well, its pick of the map's `surface`, or else its first along the hole."""

    def values(usual: Sequence[str]) -> list[str]:
        found = names.find_all(fields, usual)
        return texts_of(column(found[0])) if found else [""] * len(wells)

    is_other = [not surface or one.casefold() != surface.casefold() for one in values(names.SURFACE)]
    depths = list(map(_depth, values((*names.MD, *names.PLAIN_DEPTH, "tvdss"))))
    rows: dict[str, int] = {}
    for row in sorted(range(len(wells)), key=lambda row: (is_other[row], depths[row])):
        if wells[row]:
            rows.setdefault(wells[row], row)
    return rows


def _depth(text: str) -> float:
    try:
        depth = float(text.replace(",", "."))
    except ValueError:
        return math.inf
    return depth if math.isfinite(depth) else math.inf
