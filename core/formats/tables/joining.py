"""The files of several wells, or of one, as one table in one set of units."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import listed
from .. import names as usual
from ..columns.conversion import Column
from .table import Table
from .well_file import METRES_IN, VERTICAL_DEPTHS, WellFile, length_unit

HEADER_FIELDS = ("x", "y", "longitude", "latitude", "uwi", "datum_elevation", "depth_unit", "north_reference", "file")
PERCENT, FRACTION = (
    ("%", "pu", "percent", "perc", "pct"),
    ("v/v", "frac", "fraction", "dec", "decimal", "v/v_decimal", "m3/m3"),
)
# Other spellings of one unit.
SAME_UNITS = {
    "gapi": "api",
    "g/cc": "g/cm3",
    "g/c3": "g/cm3",
    "us/f": "us/ft",
    "ohm.m": "ohmm",
    "°": "deg",
    "degrees": "deg",
    "unitless": "",
    "unknown": "",
}


def join(files: Mapping[str, WellFile], progress: Progress) -> Table:
    """`files` are by name. Columns are matched by name in any letter case, and depths whatever they are called."""
    wells = _in_common_units(dict(zip(files, _with_common_names(list(files.values())))), progress)
    counts = [len(well.columns[well.depth]) for well in wells]
    own = list(dict.fromkeys(name for well in wells for name in well.columns if name != "well"))
    taken = {name.casefold() for name in own}
    stated = [name for name in HEADER_FIELDS if name not in taken and any(name in well.header for well in wells)]
    columns = [_stacked([well.columns.get("well", well.well) for well in wells], counts)]
    for name in (*own, *stated):
        progress.check()
        columns.append(_stacked([well.columns.get(name, well.header.get(name.casefold())) for well in wells], counts))

    # Degrees and metres cannot share a geometry.
    places = [_place(well, ("x", "y")) for well in wells]
    if not any(places):
        places = [_place(well, ("longitude", "latitude")) for well in wells]
    if not any(places):
        progress.note(tr("No location is given, so the result is a table with no geometry."))
        return Table(["well", *own, *stated], columns, None)
    lost = list(
        dict.fromkeys(well.well for well, place in zip(wells, places) if not place and "latitude" not in well.header)
    )
    if lost:
        progress.warn(tr("With no location, and so no geometry: {}.", listed(lost, len(lost))))
    xy = np.column_stack([_stacked([place and place[axis] for place in places], counts) for axis in (0, 1)])
    return Table(["well", *own, *stated], columns, xy)


def _place(well: WellFile, names: tuple[str, str]) -> list[Column | str | float] | None:
    if well.location and all(isinstance(well.columns[name], np.ndarray) for name in well.location):
        in_degrees = well.location[1].casefold().startswith("lat")
        if in_degrees == (names[1] == "latitude"):
            return [well.columns[name] for name in well.location]
    return [well.header[name] for name in names] if names[0] in well.header else None


def _stacked(parts: Sequence[Column | str | float | None], counts: Sequence[int]) -> Column:
    """A part is a well's column, or one value for all its rows."""
    if not any(isinstance(part, (list, str)) for part in parts):
        return np.concatenate(
            [np.broadcast_to(np.nan if part is None else part, count) for part, count in zip(parts, counts)]
        )
    texts = (
        [None if np.isnan(one) else f"{one:.15g}" for one in np.broadcast_to(part, count).tolist()]
        if isinstance(part, (np.ndarray, float))
        else part
        if isinstance(part, list)
        else [part] * count
        for part, count in zip(parts, counts)
    )
    return list(itertools.chain.from_iterable(texts))


def _with_common_names(wells: list[WellFile]) -> list[WellFile]:
    measured = Counter(
        well.depth for well in wells if well.depth != "tvdss" and (length_unit(well.units.get(well.depth, "m")))
    )
    depth = max(measured, key=measured.__getitem__, default="")
    spellings = {"well": "well", depth.casefold(): depth}
    renamed = []
    for well in wells:
        names = {name: spellings.setdefault(name.casefold(), name) for name in well.columns}
        if well.depth in measured and depth not in names.values():
            names[well.depth] = depth
        renamed.append(
            replace(
                well,
                columns={names[name]: column for name, column in well.columns.items()},
                depth=names[well.depth],
                units={names[name]: unit for name, unit in well.units.items()},
                location=well.location and (names[well.location[0]], names[well.location[1]]),
            )
        )
    return renamed


def _unit(text: str) -> str:
    text = text.lower()
    return length_unit(text) or ("%" if text in PERCENT else "v/v" if text in FRACTION else SAME_UNITS.get(text, text))


def _in_common_units(files: dict[str, WellFile], progress: Progress) -> list[WellFile]:
    """Feet among metres, and percentages among fractions, are converted. Coordinates are the CRS's affair."""
    files = {file: replace(well, columns=dict(well.columns), header=dict(well.header)) for file, well in files.items()}
    depth_units = {well.header.get("depth_unit") for well in files.values()}
    for name in dict.fromkeys(name for well in files.values() for name in well.units):
        units = {
            file: _unit(well.units.get(name, ""))
            for file, well in files.items()
            if isinstance(well.columns.get(name), np.ndarray)
        }
        kinds = set(units.values()) - {""}
        # A vertical depth that only the files in feet have must follow their measured depth into metres.
        if kinds == {"ft"} and {"m", "ft"} <= depth_units and usual.plain(name) in VERTICAL_DEPTHS:
            kinds.add("m")
        is_location = any(name in (well.location or ()) for well in files.values())
        if kinds in ({"m", "ft"}, {"%", "v/v"}) and not is_location:
            old, new, factor = ("ft", "m", METRES_IN["ft"]) if "ft" in kinds else ("%", "v/v", 0.01)
            changed = [file for file, unit in units.items() if unit == old]
            progress.warn(
                tr(
                    "The files differ in the unit of {}. It is converted from {} to {} in: {}.",
                    name,
                    old,
                    new,
                    listed(changed, len(changed)),
                )
            )
            for well in map(files.__getitem__, changed):
                well.columns[name] = np.asarray(well.columns[name]) * factor
                if name == well.depth:
                    well.header["depth_unit"] = new
                    if "datum_elevation" in well.header:
                        well.header["datum_elevation"] = float(well.header["datum_elevation"]) * factor
        elif len(kinds) > 1:
            progress.warn(
                tr("The files differ in the unit of {}: {}. It is not converted.", name, ", ".join(sorted(kinds)))
            )
    unknown = [file for file, well in files.items() if "depth_unit" not in well.header]
    if 0 < len(unknown) < len(files):
        progress.warn(
            tr(
                "These files do not say whether their depths are in feet or metres, and are left as they are: {}.",
                listed(unknown, len(unknown)),
            )
        )
    return list(files.values())
