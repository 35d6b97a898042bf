"""LAS 1.2, 2.0 and 3.0 well logs: ~ sections of MNEMONIC.UNIT VALUE : DESCRIPTION lines, then the curves."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ...data.quantities import Datum, measure_of
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...wells.matching import without_file_words
from .. import names as usual
from ..columns.conversion import Column
from ..columns.layout import cells_of
from ..columns.reader import read_named_rows
from ..columns.splitting import UnevenRow
from ..numbers import is_number
from ..text import read_numbers
from .table import degrees_of
from .well_files import WellFile, distinct

_LINE = re.compile(r"\s*([^.]*?)\s*\.([^\s:]*)(.*)")
_FAILED = re.compile(r"(?<![^\s,])(?:-?1\.#\w+|\(null\)|ERR|\*{2,})(?![^\s,])")
_SECTIONS = {"V": "v", "W": "w", "P": "p|log_parameter", "C": "c(?!.*_)|curve|log_definition", "A": "a|log_data"}
_POINTS = {"KB": "R?KB|KELLY", "DF": r"DF|D\w+FLOOR", "RT": "RT|ROTARY", "GL": "G[LR]", "MSL": "MSL|(MEAN)?SEA"}
# The elevation of each point that depths may be measured from.
_DATUMS = {"KB": ("EKB", "KB"), "DF": ("EDF", "DF"), "RT": ("ERT", "EDF"), "GL": ("EGL", "GL")}


class Item(NamedTuple):
    name: str
    unit: str
    value: str
    description: str


def recognise(text: str) -> bool:
    return bool(
        re.search(r"(?im)^[ \t]*~[VW]", text[:10_000]) and re.search(r"(?im)^[ \t]*(VERS|STRT)[ \t]*\.", text[:10_000])
    )


def read(text: str, stem: str, progress: Progress) -> WellFile:
    sections, data = _sections(text, progress)
    items = {item.name.upper(): item for key in "PVW" for item in sections.get(key, []) if item.value}
    numbers = {name: _number(item.value) for name, item in items.items()}
    curves = sections.get("C", [])
    if not (data and curves):
        raise InputError(tr("The LAS file has no ~Curve or no ~ASCII section. It is truncated: copy it again."))
    curves[0] = _index(curves[0], items)
    names, null = distinct(["well", *(curve.name or "curve" for curve in curves)])[1:], numbers.get("NULL", -999.25)
    columns = [
        np.where((one == null) | (one == -999.25) | np.isinf(one), np.nan, one) if isinstance(one, np.ndarray) else one
        for one in _curves(text, data, names, "WRAP" in items and items["WRAP"].value.upper().startswith("N"), progress)
    ]
    numbers = {name: value for name, value in numbers.items() if np.isfinite(value) and value not in (null, -999.25)}
    if isinstance(columns[0], np.ndarray):
        _check_end(columns[0][np.isfinite(columns[0])], numbers.get("STOP"), progress)

    units = {name: curve.unit for name, curve in zip(names, curves) if curve.unit}
    header, header_units = _location(items, numbers, progress)
    numbered = (items[name].value for name in ("UWI", "API", "APIN") if name in items)
    uwi = next((value for value in numbered if any(map(str.isdigit, value))), "")
    if uwi:
        header["uwi"] = uwi
    reference, datum = _datum(items, numbers)
    if datum is not None:
        header["datum_elevation"] = numbers[datum.name.upper()]
        header_units["datum_elevation"] = datum.unit or re.sub(r"[-+\d.,\s]", "", datum.value)
    if reference in (Datum.SEA_LEVEL, Datum.GROUND):
        header["depth_reference"] = reference.value
    well = items["WELL"].value if "WELL" in items and items["WELL"].value.upper() not in ("WELL", "UNKNOWN") else uwi
    well = well or without_file_words(stem)
    progress.note(tr("Format: LAS. Well {}: {:,} depths of {}.", well, len(columns[0]), ", ".join(names)))
    return WellFile(well, dict(zip(names, columns)), names[0], header_units | units, header)


def _index(curve: Item, items: dict[str, Item]) -> Item:
    """The first curve may have its unit beside STRT, and may say only in its description that it is vertical."""
    unit = curve.unit or items.get("STRT", curve).unit
    # Tenths of an inch are written .1IN, or “0.1 in”.
    if re.match(r"(?i)0?\.?1\s*in\b", f"{unit} {curve.value}"):
        unit = "0.1in"
    is_vertical = re.search(r"(?i)true vert|\btvd", curve.description) and "meas" not in curve.description.casefold()
    if is_vertical and usual.plain(curve.name) in usual.PLAIN_DEPTH:
        is_subsea = measure_of(f"TVD {curve.description}").datum is Datum.SEA_LEVEL
        return curve._replace(name="TVDSS" if is_subsea else "TVD", unit=unit)
    return curve._replace(unit=unit)


def _number(text: str) -> float:
    match = re.fullmatch(r"(\S+?)\s*(m|ft?|feet)?", text.replace(",", "."), re.IGNORECASE)
    return float(match[1]) if match and is_number(match[1]) else np.nan


def _sections(text: str, progress: Progress) -> tuple[dict[str, list[Item]], tuple[int, int] | None]:
    """The header's items by their section's letter, and where the log's rows start and end."""
    starts = [
        at.start()
        for at in re.finditer("~", text)
        if not text[max(text.rfind("\n", 0, at.start()), 0) : at.start()].strip()
    ]
    sections: dict[str, list[Item]] = {}
    data, is_old = None, False
    for start, end in zip(starts, [*starts[1:], len(text)]):
        body = text.find("\n", start, end) + 1 or end
        title = text[start + 1 : body].strip()
        key = next(
            (key for key, form in _SECTIONS.items() if re.match(form, (title.split() or [""])[0], re.IGNORECASE)), ""
        )
        if key == "A" and data is None:
            data = body, end
        elif key == "A" or re.match(r"\w+_data", title, re.IGNORECASE):
            progress.warn(tr("Only the first log is read. The section ~{} is skipped.", title))
        elif key and key not in sections:
            lines = (_LINE.fullmatch(line) for line in text[body:end].split("\n") if not line.lstrip().startswith("#"))
            sections[key] = [_item(line, is_old and key == "W") for line in lines if line]
            is_old = is_old or any(one.name.upper() == "VERS" and one.value.startswith("1") for one in sections[key])
    return sections, data


def _item(line: re.Match[str], is_old: bool) -> Item:
    value, colon, description = line[3].rpartition(":")
    value = (value if colon else description).strip()
    # LAS 1.2 has the well's particulars after the colon.
    if is_old and line[1].upper() not in ("STRT", "STOP", "STEP", "NULL") and not is_number(value):
        value = description.strip()
    return Item(line[1], line[2], value, description)


def _curves(text: str, data: tuple[int, int], names: list[str], is_unwrapped: bool, progress: Progress) -> list[Column]:
    start, content = text.count("\n", 0, data[0]), text[data[0] : data[1]]
    if any(mark in content for mark in ("#", "(null)", "ERR", "**")):
        content, failed = _FAILED.subn("NaN", content)
        if failed:
            progress.warn(tr("Values such as ERR, -1.#IND or ***** are taken as no-data: {:,} in all.", failed))
    rows = [line for line in content[:100_000].split("\n") if line.strip()[:1] not in ("", "#")]
    delimiter = next(
        (
            one
            for one in " ,\t;"
            if rows and len(cells_of(rows[0], one)) == len(names) and not (one == " " and ", " in rows[0])
        ),
        None,
    )
    # Fixed fields touch when a number fills its own.
    is_touching = any(re.search(r"\.\d+-\d+\.", row) for row in rows[:200])
    if delimiter and len(names) > 1 and not is_touching:
        try:
            # LAS has no marks for thousands.
            plain = re.sub(r",(?<=\d,)(?=\d)", ".", content) if delimiter != "," and "," in content else content
            return read_named_rows(
                "\n" * start + plain, start, names, ".", progress, delimiter=delimiter, as_numbers=True
            ).values
        except UnevenRow:
            if not re.search(r"\.\d+-\d+\.", content):
                raise
    width = len(rows[0].replace(",", " ").split()) if rows else 0
    if not (delimiter or is_touching) and (width > len(names) or (is_unwrapped and width > 1)):
        raise InputError(
            tr(
                "The rows have {} values, and the header names {} curves. Correct the ~Curve section.",
                width,
                len(names),
            )
        )
    content = re.sub(r"#.*", "", content) if "#" in content else content
    content = re.sub(r"-(?<=\d-)", " -", content).replace(",", " " if "." in content else ".")
    values = read_numbers(("\n" * start + content).encode(), 0, None, progress)
    if not len(values) or len(values) % len(names):
        raise InputError(
            tr(
                "The data do not fill whole rows of {} curves. The file is truncated or damaged: copy it again.",
                len(names),
            )
        )
    table = values.reshape(-1, len(names)).T.copy()
    if not ((table[0, 1:] >= table[0, :-1]).all() or (table[0, 1:] <= table[0, :-1]).all()):
        raise InputError(
            tr("{} does not run one way, so some row has too few or too many values. Correct the file.", names[0])
        )
    return list(table)


def _check_end(depths: np.ndarray, stop: float | None, progress: Progress) -> None:
    if stop is None or len(depths) < 2 or np.abs(depths).max() > 1e12:
        return
    if abs(stop - depths[-1]) <= 2 * np.abs(np.diff(depths)).max():
        return
    if (stop > depths[-1]) == (depths[-1] > depths[0]):
        progress.warn(
            tr("The log ends at {:g}, before its header's STOP, {:g}. The file may be truncated.", depths[-1], stop)
        )
    else:
        progress.warn(tr("The log goes on past its header's STOP, to {:g}.", depths[-1]))


def _location(
    items: dict[str, Item], numbers: dict[str, float], progress: Progress
) -> tuple[dict[str, str | float], dict[str, str]]:
    """With its units. Programs write 0 for a location that they do not know."""
    found: dict[str, str | float] = {}
    names, units = list(numbers), {}
    east, north = usual.find(names, usual.EASTING), usual.find(names, usual.NORTHING)
    if east is not None and north is not None and numbers[names[east]] and numbers[names[north]]:
        found = {"x": numbers[names[east]], "y": numbers[names[north]]}
        units = {"x": items[names[east]].unit, "y": items[names[north]].unit}
    names = list(items)
    east, north = usual.find(names, usual.LONGITUDE), usual.find(names, usual.LATITUDE)
    if east is not None and north is not None:
        texts = items[names[east]].value, items[names[north]].value
        longitude, latitude = map(degrees_of, texts)
        if abs(latitude) <= 90 and abs(longitude) <= 360 and (latitude or longitude):
            found |= {"longitude": longitude, "latitude": latitude}
        elif not found and all(re.search("[1-9]", one) and not one.startswith("-999") for one in texts):
            progress.warn(tr("Cannot read “{}” and “{}” as a longitude and a latitude.", texts[0], texts[1]))
    return found, units


def _datum(items: dict[str, Item], numbers: dict[str, float]) -> tuple[Datum | None, Item | None]:
    """The level that the header says depths are measured from, and the item with its elevation or the rig floor's."""
    key = next((name for name in ("LMF", "DREF", "ELEV_TYPE", "DMF") if name in items), "")
    said = re.sub(r"[^A-Z]", "", items[key].value.upper()) if key else ""
    point = next((point for point, form in _POINTS.items() if re.match(form, said)), "")
    stated = ("ELEV",) if "ELEV_TYPE" in items and point and "LMF" not in items else ()
    rig_floor = () if point in ("GL", "MSL") else ("EKB", "KB", "EDF")
    names = (name for name in ("ELZ", "EREF", *_DATUMS.get(point, ()), *stated, *rig_floor) if numbers.get(name))
    # ELEV_TYPE tells only what ELEV is.
    reference = None if key == "ELEV_TYPE" else {"GL": Datum.GROUND, "MSL": Datum.SEA_LEVEL}.get(point)
    return reference, items.get(next(names, ""))
