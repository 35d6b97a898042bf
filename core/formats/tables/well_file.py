"""One well's log or deviation survey, with what its header says about the well."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ..columns.conversion import Column

METRES_IN = {"m": 1.0, "ft": 0.3048}
VERTICAL_DEPTHS = ("tvd", "tvdss", "z")
_LENGTHS = {"m": r"m|met(er|re|ro)s?", "ft": r"f|ft|feet|foot|usft|ftus|p[eé]s|pies"}


@dataclass(frozen=True, eq=False)
class WellFile:
    """`columns[depth]` runs down the well, and `units` are by column.

    `header` has the fields that hold for the whole well. `location` names the columns that place the rows.
    """

    well: str
    columns: dict[str, Column]
    depth: str
    units: dict[str, str] = field(default_factory=dict)
    header: dict[str, str | float] = field(default_factory=dict)
    location: tuple[str, str] | None = None
    is_survey: bool = False


def length_unit(text: str) -> str:
    """“m”, “ft” or '', from a unit such as “m RKB”."""
    word = re.match(r"\W*([^\W\d]+?)(r?kb|rt|md|tvd|msl)?\b(?!\s*/)", text.lower())
    return next((unit for unit, forms in _LENGTHS.items() if word and re.fullmatch(forms, word[1])), "")


def in_unit(length: float, own: str, wanted: str) -> float:
    return length * (METRES_IN[own] / METRES_IN[wanted]) if own and wanted else length


def well_name_in(stem: str) -> str:
    """A file's name, without the words that say what it holds."""
    return (
        re.sub(
            r"(?i)([\s_.-]+(actual|final|definitive|dev|deviation|directional|surveys?|wellpath|path|logs?))+$",
            "",
            stem,
        )
        or stem
    )


def distinct(names: list[str]) -> list[str]:
    """A second curve of the same name gets a number."""
    unique: list[str] = []
    for name in names:
        free, number = name, 1
        while free.casefold() in map(str.casefold, unique):
            number += 1
            free = f"{name}_{number}"
        unique.append(free)
    return unique
