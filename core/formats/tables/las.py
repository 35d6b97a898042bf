"""LAS 2.0 and 1.2 well logs: ~ sections of MNEMONIC.UNIT VALUE : DESCRIPTION lines, then the curves."""

from __future__ import annotations

import re

import numpy as np

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ..numbers import is_number
from ..text import read_numbers
from .columns import Column, Table

_LINE = re.compile(r"\s*([^.]*?)\s*\.(\S*)(.*)")
LOCATIONS = (("X", "Y"), ("XCOORD", "YCOORD"), ("XWELL", "YWELL"), ("EAST", "NORTH"), ("LONG", "LATI"), ("LON", "LAT"))


def recognise(text: str) -> bool:
    return bool(re.match(r"(\s*#.*\n)*\s*~[Vv]", text[:10_000]))


def read(text: str, fallback_name: str, progress: Progress) -> Table:
    data = re.search(r"^[ \t]*~[Aa].*\n", text, re.MULTILINE)
    sections = _sections(text[: data.start()] if data else text)
    items = {name.upper(): parts for key in "PVW" for name, *parts in sections.get(key, [])}
    numbers = {name: float(parts[0]) for name, parts in items.items() if is_number(parts[0])}
    if numbers.get("VERS", 2) >= 3:
        raise InputError(tr("This is LAS 3. Export the log as LAS 2.0."))
    curves = [name or "curve" for name, *_ in sections.get("C", [])]
    if not (data and curves):
        raise InputError(tr("The LAS file has no ~Curve or no ~ASCII section. It is truncated: copy it again."))
    content = re.sub(r"(?m)^[ \t]*#.*", "", text[data.end() :])
    values = read_numbers(("\n" * text.count("\n", 0, data.end()) + content).encode(), 0, None, progress)
    if not len(values) or len(values) % len(curves):
        raise InputError(
            tr(
                "The data do not fill whole rows of {} curves. The file is truncated or damaged: copy it again.",
                len(curves),
            )
        )
    table = values.reshape(-1, len(curves)).T.copy()
    table[(table == numbers.get("NULL", -999.25)) | np.isinf(table)] = np.nan
    steps = np.diff(table[0])
    if not ((steps >= 0).all() or (steps <= 0).all()):
        raise InputError(
            tr("{} does not run one way, so some row has too few or too many values. Mend the file.", curves[0])
        )
    if len(steps) and abs(numbers.get("STOP", table[0, -1]) - table[0, -1]) > 2 * np.abs(steps).max():
        if (numbers["STOP"] - table[0, -1]) * steps.sum() > 0:
            raise InputError(
                tr(
                    "The log ends at {:g}, but its header says STOP {:g}. It is truncated: copy it again, "
                    "or mend STOP.",
                    table[0, -1],
                    numbers["STOP"],
                )
            )
        progress.warn(tr("The log goes on past its header's STOP, to {:g}.", table[0, -1]))

    # In LAS 1.2 the well's name comes after the colon.
    name = items.get("WELL", ["", ""])[numbers.get("VERS", 2) < 2] or fallback_name
    place = next(([numbers[x], numbers[y]] for x, y in LOCATIONS if x in numbers and y in numbers), None)
    if place is not None and numbers.get("NULL") in place:
        place = None
    count = table.shape[1]
    progress.note(
        tr(
            "Format: LAS. Well {}: {:,} depths of {}; {}.",
            name,
            count,
            ", ".join(curves),
            tr("at ") + str(place) if place else tr("no location, so a plain table"),
        )
    )
    columns: list[Column] = [[name] * count, *table]
    return Table(["well", *curves], columns, None if place is None else np.tile(place, (count, 1)))


def _sections(header: str) -> dict[str, list[tuple[str, str, str]]]:
    """By first letter: each line's mnemonic, value and description."""
    sections: dict[str, list[tuple[str, str, str]]] = {}
    current: list[tuple[str, str, str]] = []
    for line in map(str.strip, header.split("\n")):
        match = _LINE.fullmatch(line)
        if line.startswith("~"):
            current = sections.setdefault(line[1:2].upper(), [])
        elif match and not line.startswith("#"):
            value, colon, description = match[3].rpartition(":")
            current.append((match[1], (value if colon else description).strip(), description.strip()))
    return sections
