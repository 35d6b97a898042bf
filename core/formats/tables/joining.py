"""The files of several wells, or of one, as one table in one set of units."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...data.quantities import (
    DEGREE,
    FOOT,
    METRE,
    WHOLE,
    Datum,
    Dimension,
    Unit,
    convert,
    measure_of,
    require_dimension,
)
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import listed
from ...wells.logs import is_fraction, unit_of_fractions
from ...wells.matching import spelling, without_file_words
from .. import names as usual
from ..columns.conversion import Column
from ..contents import map_scale
from .table import LEVELS, Table
from .well_files import WellFile, distinct

HEADER_FIELDS = (
    *("x", "y", "longitude", "latitude", "uwi"),
    *("datum_elevation", "depth_unit", "depth_reference", "north_reference", "file"),
)
# Other spellings of units that are never converted.
SAME_UNITS = {"gapi": "api", "g/cc": "g/cm3", "g/c3": "g/cm3", "us/f": "us/ft", "ohm.m": "ohmm"}
# Two surveys of one well head differ by less, in metres or feet, and in degrees.
SAME_PLACE = {"x": 300.0, "y": 300.0, "longitude": 0.005, "latitude": 0.005}


def named_apart(files: Mapping[str, WellFile], progress: Progress) -> dict[str, WellFile]:
    """Files that share a well's name, but not its number or its place, go by that number or by their own names."""
    by_name: dict[str, list[str]] = {}
    for file, well in files.items():
        by_name.setdefault(spelling(well.well), []).append(file)
    names: dict[str, str] = {}
    for own in by_name.values():
        headers = [files[file].header for file in own]
        numbers = {spelling(str(one["uwi"])) for one in headers if "uwi" in one}
        spreads = {key: np.ptp([float(one[key]) for one in headers if key in one] or [0.0]) for key in SAME_PLACE}
        if len(numbers) > 1 or (not numbers and any(spreads[key] > most for key, most in SAME_PLACE.items())):
            names |= {
                file: str(one.get("uwi") or without_file_words(Path(file).stem)) for file, one in zip(own, headers)
            }
    if names:
        shared = sorted({files[file].well for file in names})
        progress.warn(
            tr(
                "Files of different wells have the same well name, so each goes by its UWI or its file's name: {}.",
                listed(shared, len(shared)),
            )
        )
    return {file: replace(well, well=names.get(file, well.well)) for file, well in files.items()}


def join(files: Mapping[str, WellFile], map_unit: Unit | None, progress: Progress) -> Table:
    """`files` are by name. Columns are matched by name in any letter case, and depths whatever they are called."""
    files = dict(zip(files, _with_common_names(list(files.values()))))
    _convert_depths(files, progress)
    _convert_curves(files, progress)
    wells = list(files.values())
    counts = [len(well.columns[well.depth]) for well in wells]
    own = list(dict.fromkeys(name for well in wells for name in well.columns if name != "well"))
    taken = {name.casefold() for name in own}
    stated = [name for name in HEADER_FIELDS if name not in taken and any(name in well.header for well in wells)]
    columns = [_stacked([well.columns.get("well", well.well) for well in wells], counts)]
    for name in (*own, *stated):
        progress.check()
        columns.append(_stacked([well.columns.get(name, well.header.get(name.casefold())) for well in wells], counts))
    names = distinct(["well", *(_true_name(name, wells) for name in own), *stated])
    return Table(names, columns, _places(wells, counts, map_unit, progress))


def _places(wells: list[WellFile], counts: list[int], map_unit: Unit | None, progress: Progress) -> np.ndarray | None:
    """Degrees and metres cannot share a geometry."""

    def place(well: WellFile, axes: tuple[str, str]) -> list[np.ndarray] | None:
        in_degrees, source = axes[1] == "latitude", well.columns
        names: Sequence[str] = well.location or ()
        is_by_row = names and all(isinstance(source[name], np.ndarray) for name in names)
        if not (is_by_row and names[1].casefold().startswith("lat") == in_degrees):
            names = axes if axes[0] in well.header else ()
            source = {name: np.array([well.header[name]]) for name in names}
        scales = [
            1.0 if in_degrees else map_scale(name, well.units.get(name, ""), map_unit, progress) for name in names
        ]
        return [np.asarray(source[name]) * scale for name, scale in zip(names, scales)] or None

    places = [place(well, ("x", "y")) for well in wells]
    if not any(places):
        places = [place(well, ("longitude", "latitude")) for well in wells]
    if not any(places):
        progress.note(tr("No location is given, so the result is a table with no geometry."))
        return None
    lost = list(dict.fromkeys(well.well for well, xy in zip(wells, places) if not xy and "latitude" not in well.header))
    if lost:
        progress.warn(tr("With no location, and so no geometry: {}.", listed(lost, len(lost))))
    return np.column_stack([_stacked([xy[axis] if xy else None for xy in places], counts) for axis in (0, 1)])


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
    """Copies. Where the files name a curve with different units, those move from its name to `units`."""
    along_hole = [well for well in wells if usual.is_depth(well.depth) and not usual.vertical_datum(well.depth)]
    depths = Counter(well.depth for well in along_hole)
    # Each file has its own `depth_reference`, which a common name must not contradict.
    is_mixed = len({well.header.get("depth_reference") for well in along_hole}) > 1
    depth = "md" if is_mixed else max(depths, key=depths.__getitem__, default="")
    every = {name.casefold(): name for well in wells for name in well.columns}
    variants = Counter(usual.without_unit(name).casefold() for name in every.values() if len(wells) > 1)

    def common(well: WellFile, name: str) -> str:
        if name == well.depth and name in depths:
            return depth
        is_varied = variants[usual.without_unit(name).casefold()] > 1 and name not in (well.location or ())
        return _with_level(usual.without_unit(name) if is_varied else name, well.measure(name).datum)

    spellings, renamed = {"well": "well"}, []
    for well in wells:
        wished = distinct([common(well, name) for name in well.columns])
        names = {old: spellings.setdefault(new.casefold(), new) for old, new in zip(well.columns, wished)}
        units = well.units | {new: well.measure(old).symbol for old, new in names.items()}
        location = well.location and (names[well.location[0]], names[well.location[1]])
        columns = {names[name]: column for name, column in well.columns.items()}
        renamed.append(WellFile(well.well, columns, names[well.depth], units, dict(well.header), location))
    return renamed


def _with_level(name: str, datum: Datum | None) -> str:
    """A vertical depth whose unit is “m MSL” must not pass for one below the rig."""
    tag = LEVELS.get(datum)
    return f"{name} ({tag})" if tag and usual.vertical_datum(name) not in (None, datum) else name


def _true_name(name: str, wells: list[WellFile]) -> str:
    """Without the unit that its values were converted from."""
    named, held = measure_of(name), {well.units.get(name) for well in wells if name in well.columns}
    return _with_level(usual.without_unit(name), named.datum) if named.unit and held != {named.symbol} else name


def _depth_units(file: str, well: WellFile) -> dict[str, Unit]:
    """Of the file's depths and of its datum. Those that state none are like the first that does."""
    numeric = [name for name, column in well.columns.items() if isinstance(column, np.ndarray)]
    names = [name for name in numeric if usual.is_depth(name) and name not in (well.location or ())]
    names = sorted(names, key=lambda name: name != well.depth) + ["datum_elevation"] * (
        "datum_elevation" in well.header
    )
    # RT is also a resistivity.
    units = {name: unit for name in names if (unit := well.measure(name).unit) or usual.plain(name) != "rt"}
    for name, unit in units.items():
        if unit and (name == well.depth or usual.vertical_datum(name)) and unit.dimension is Dimension.OTHER:
            require_dimension(f"{file}: {name}", unit, Dimension.LENGTH)
    lengths = [unit for unit in units.values() if unit and unit.dimension is Dimension.LENGTH]
    return {name: unit or lengths[0] for name, unit in units.items() if lengths and (not unit or unit in lengths)}


def _convert_depths(files: Mapping[str, WellFile], progress: Progress) -> None:
    """To the one unit that `depth_unit` then names: feet if every file counts its rows in feet, and else metres."""
    units = {file: _depth_units(file, well) for file, well in files.items()}
    firsts = {next(iter(own.values())).symbol for own in units.values() if own}
    target = FOOT if firsts == {FOOT.symbol} else METRE
    changed: dict[str, dict[str, list[str]]] = {}
    for file, well in files.items():
        for name, unit in units[file].items():
            well.header["depth_unit"] = well.units[name] = target.symbol
            if unit.symbol != target.symbol:
                if name in well.columns:
                    well.columns[name] = convert(np.asarray(well.columns[name]), unit, target)
                else:
                    well.header[name] = convert(float(well.header[name]), unit, target)
                changed.setdefault(unit.symbol, {}).setdefault(file, []).append(name)
    for symbol, by_file in changed.items():
        names = ", ".join(dict.fromkeys(name for own in by_file.values() for name in own))
        _say_converted(names, symbol, target.symbol, list(by_file), progress)
    unknown = [file for file, own in units.items() if not own]
    if 0 < len(unknown) < len(files):
        progress.warn(
            tr(
                "These files do not say whether their depths are in feet or metres, and are left as they are: {}.",
                listed(unknown, len(unknown)),
            )
        )


def _convert_curves(files: Mapping[str, WellFile], progress: Progress) -> None:
    """Each to one unit for all the files. Coordinates are the CRS's affair."""
    for name in dict.fromkeys(name for well in files.values() for name in well.columns):
        own = {file: well for file, well in files.items() if isinstance(well.columns.get(name), np.ndarray)}
        if any(name in (well.location or ()) for well in own.values()):
            continue
        units = {file: unit for file, well in own.items() if (unit := _curve_unit(well, name))}
        counts = Counter(SAME_UNITS.get(unit.symbol.lower(), unit.symbol.lower()) for unit in units.values())
        dimensions = {unit.dimension for unit in units.values()}
        if len(counts) > 1 and (len(dimensions) > 1 or Dimension.OTHER in dimensions):
            symbols = ", ".join(sorted(counts))
            progress.warn(tr("The files differ in the unit of {}: {}. It is not converted.", name, symbols))
        elif len(counts) > 1 or dimensions == {Dimension.ANGLE}:
            commonest = max(units.values(), key=lambda unit: counts[unit.symbol.lower()])
            target = {Dimension.ANGLE: DEGREE, Dimension.FRACTION: WHOLE}.get(commonest.dimension, commonest)
            for unit in dict.fromkeys(one for one in units.values() if one != target):
                changed = [file for file in units if units[file] == unit]
                for file in changed:
                    own[file].columns[name] = convert(np.asarray(own[file].columns[name]), unit, target)
                    own[file].units[name] = target.symbol
                _say_converted(name, unit.symbol, target.symbol, changed, progress)


def _curve_unit(well: WellFile, name: str) -> Unit | None:
    """A porosity of 20 is a percentage, whatever its file says."""
    stated = well.measure(name).unit
    if stated in (None, WHOLE) and is_fraction(name):
        return unit_of_fractions(np.asarray(well.columns[name])) or stated
    return stated


def _say_converted(names: str, old: str, new: str, files: list[str], progress: Progress) -> None:
    progress.warn(
        tr("For one unit throughout, {} is converted from {} to {} in: {}.", names, old, new, listed(files, len(files)))
    )
