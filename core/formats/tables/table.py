"""A table, which of its columns place its rows on the map, and how it carries the units that its file states."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ...data.quantities import DEGREE, FOOT, METRE, WHOLE, Datum, Dimension, Measure, Quantity, Unit, measure_of
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import counted, listed
from .. import names as usual
from ..columns.conversion import Column
from ..columns.reader import Columns
from ..contents import level_in, units_in
from ..nodata import HUGE, ROUND_CODES, UNMISTAKABLE_CODES
from ..numbers import is_missing, looks_numeric
from ..survey_lines import unnamed_roles

# How a name says that a depth does not count from the rig.
LEVELS: dict[Datum | None, str] = {Datum.SEA_LEVEL: "MSL", Datum.GROUND: "GL"}
_LARGE = re.compile(r"-?([1-9]\d{4,6}([.,]\d*)?|\d+[.,]\d{3,})")
_REST_OF_A_DIRECTION = r"(ORT[HE]|OUTH|U[LR]|[AE]?STE?)?(ERN)?"
_ANGLE = re.compile(
    r"([NSEWOL+-]?)\s*(\d{1,3}(?:\.\d+)?)(?:(?:\s*(?:[°ºD:]|DEG)\s*|[\s-]+)"
    r"(?:(\d{1,2}(?:\.\d+)?)(?:(?:\s*['′’M:]\s*|[\s-]+)(?:(\d{1,2}(?:\.\d+)?)\s*(?:[\"″”]|'')?)?)?)?)?"
    r"\s*([NSEWOL]?)(?:\s+(?:DMS|DEG\w*))?"
)


@dataclass(frozen=True, eq=False)
class Table:
    """`columns` and their `names`. Each is an array of numbers with NaN, or a list of texts with None.

    `xy` is None if there is no location.
    """

    names: list[str]
    columns: list[Column]
    xy: np.ndarray | None


def degrees_of(text: str) -> float:
    """From decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere. NaN if it is neither."""
    text = re.sub(r"(?i)\b([NSEW])(?:orth|outh|ast|est)\b", r"\1", text).strip().upper().replace(",", ".")
    # In 2d 15m 30s, the s is not south.
    match = _ANGLE.fullmatch(re.sub(r"(\d\s*)M(?:IN)?(\s*[\d.]+)(?:S|\s*SEC)", r"\1'\2", text))
    if not match:
        return np.nan
    whole, minutes, seconds = (float(part or 0) for part in match.groups()[1:4])
    sign = -1 if {match[1], match[5]} & set("SWO-") else 1
    return sign * (whole + minutes / 60 + seconds / 3600) if whole <= 360 and max(minutes, seconds) <= 60 else np.nan


def degrees_in(table: Table) -> np.ndarray:
    """Each row's longitude and latitude, or NaN."""
    columns = Columns(table.names, table.columns, np.arange(len(table.columns[0])))
    east, north = (usual.find(table.names, names) for names in (usual.LONGITUDE, usual.LATITUDE))
    if east is None or north is None:
        return np.full((len(columns.lines), 2), np.nan)
    degrees = np.column_stack([_in_its_hemisphere(columns, at, _numbers(columns, at)) for at in (east, north)])
    is_place = (np.abs(degrees) <= (360, 90)).all(axis=1) & degrees.any(axis=1)
    return np.where(is_place[:, None], degrees, np.nan)


def without_end_markers(columns: Columns, progress: Progress) -> Columns:
    """RMS and Irap end a set of points, or a polygon, with a row of 999."""
    numeric = [column for column in columns.values if isinstance(column, np.ndarray)]
    if len(numeric) < 3 or not (np.abs(numeric[0]) == 999).any():
        return columns
    marks = (np.abs(numeric[0]) == 999) & (numeric[1] == numeric[0]) & (numeric[2] == numeric[0])
    if not marks.any() or marks.all():
        return columns
    progress.note(tr("Left out {} of 999, which marks an end.", counted(int(marks.sum()), "row")))
    return columns.take(np.flatnonzero(~marks))


def refuse_mistyped_coordinates(columns: Columns) -> None:
    """With no names to go by, one slip would turn x into text, and the next two columns would be taken for x and y."""
    for column in columns.values[:5]:
        first = [] if isinstance(column, np.ndarray) else column[:200]
        if 2 * sum(bool(_LARGE.fullmatch(cell or "")) for cell in first) > len(first):
            for line, cell in zip(columns.lines.tolist(), column):
                if cell and not (looks_numeric(cell) or is_missing(cell)):
                    raise InputError(tr("Line {:,} has “{}” where a number is expected. Correct it.", line, cell))


def coordinates_of(columns: Columns, x: str, y: str, progress: Progress) -> tuple[int, int] | None:
    """`x` and `y` name or number their columns, or are ''."""
    names = columns.names
    numeric = [at for at, column in enumerate(columns.values) if isinstance(column, np.ndarray)]
    if not (columns.named or x or y):
        refuse_mistyped_coordinates(columns)
    if not columns.named and len(numeric) >= 3 and not (x or y):
        roles = unnamed_roles([np.asarray(columns.values[at]) for at in numeric])
        at_x, at_y = numeric[roles[0]], numeric[roles[1]]
        if _are_depths(*(np.asarray(columns.values[at]) for at in numeric[:3])):
            return None
        progress.warn(
            tr("The file names no columns. x is taken to be {} and y {}; set them if not.", names[at_x], names[at_y])
        )
        return at_x, at_y
    pairs = []
    for east, north in ((usual.EASTING, usual.NORTHING), (usual.LONGITUDE, usual.LATITUDE)):
        first = usual.chosen(names, x) if x else usual.find(names, east)
        second = usual.chosen(names, y) if y else usual.find(names, north)
        if first is not None and second is not None and first != second:
            pairs.append((first, second))
    if not pairs and (x or y):
        raise InputError(
            tr("Cannot tell which columns are x and y, among: {}. Set the x and y columns.", ", ".join(names[:40]))
        )
    return max(pairs, key=lambda pair: all(np.isfinite(_numbers(columns, at)).any() for at in pair), default=None)


def _are_depths(first: np.ndarray, second: np.ndarray, third: np.ndarray) -> bool:
    """Measured, vertical and subsea depths rise together, as no x, y and z do."""
    table = np.abs([first, second, third])
    is_close = (table[0] < 4e4).all() and (np.abs(table - table[0]) < 0.3 * table[0].max()).all()
    return bool(len(first) > 2 and is_close and np.ptp(table, axis=1).all() and np.corrcoef(table).min() > 0.98)


def _unknown_places(xy: np.ndarray) -> np.ndarray:
    """Programs write 0, 0 or -999, -999 for a place that they do not know. It then lies far from all the others."""
    suspect = (xy[:, 0] == xy[:, 1]) & np.isin(xy[:, 0], (0, *ROUND_CODES))
    others = xy[~suspect & np.isfinite(xy[:, 0] + xy[:, 1])] if suspect.any() else xy[:0]
    if len(others) < 2:
        return np.zeros(len(xy), dtype=bool)
    centre = np.median(others, axis=0)
    return suspect & (np.hypot(*(xy - centre).T) > 10 * np.hypot(*(others - centre).T).max())


def _numbers(columns: Columns, at: int) -> np.ndarray:
    column = columns.values[at]
    if isinstance(column, np.ndarray):
        return np.where((np.abs(column) >= HUGE) | (column == UNMISTAKABLE_CODES[0]), np.nan, column)
    angles = {text: degrees_of(text or "") for text in set(column)}
    return np.array([angles[text] for text in column])


def _in_its_hemisphere(columns: Columns, at: int, values: np.ndarray) -> np.ndarray:
    """An angle with no sign has its hemisphere in its name, in the next column, or in a column of that name."""
    names, is_latitude = columns.names, usual.find([columns.names[at]], usual.LATITUDE) is not None
    if not is_latitude and usual.find([names[at]], usual.LONGITUDE) is None:
        return values
    negative, letters = ("S", "NS") if is_latitude else ("WO", "EWOL")
    title = f"{names[at]} {columns.units.get(names[at], '')}".strip().upper()
    if re.search(rf"[(\[°\s_][{negative}]{_REST_OF_A_DIRECTION}[)\]]?$", title):
        return -np.abs(values)
    named = [names.index(name) for name in usual.find_all(names, usual.HEMISPHERE)]
    for other in [*range(at + 1, len(names))[:1], *named]:
        column = columns.values[other]
        words = [(cell or "").upper() for cell in column] if isinstance(column, list) else []
        if any(words) and all(re.fullmatch(rf"([{letters}]{_REST_OF_A_DIRECTION})?", one) for one in set(words)):
            return np.where([bool(word) and word[0] in negative for word in words], -np.abs(values), values)
    return values


def with_header_units(columns: Columns) -> Columns:
    """A column that states no unit of its own takes the one that the title gives to its kind, and its level."""
    stated, units = units_in(columns.title), dict(columns.units)
    has_md = usual.find(columns.names, usual.MD) is not None
    for at, name in enumerate(columns.names if any(stated) else ()):
        found = columns.measure(at)
        if found.unit or not isinstance(columns.values[at], np.ndarray):
            continue
        if usual.plain(name) == "z" and stated.time and not has_md:
            units[name] = "" if stated.depth else stated.time
        elif usual.is_depth(name):
            units[name] = stated.depth
        elif found.quantity in (Quantity.TIME, Quantity.ANGLE):
            units[name] = stated.time if found.quantity is Quantity.TIME else stated.angle
    columns = replace(columns, units=units)
    level = level_in(columns.title, any(map(usual.vertical_datum, columns.names)))
    depth = usual.find(columns.names, usual.MD + usual.PLAIN_DEPTH + usual.TOP_DEPTH)
    if level in LEVELS and depth is not None and columns.measure(depth).datum is None:
        units[columns.names[depth]] = f"{columns.measure(depth).symbol} {LEVELS[level]}".strip()
    return columns


def _carrying_units(columns: Columns, place: Collection[int]) -> tuple[list[str], list[Column]]:
    """The depths share a field `depth_unit`, so that they keep their names. Other units go in brackets."""
    numeric = [at for at, column in enumerate(columns.values) if isinstance(column, np.ndarray)]
    apart = {at: columns.measure(at) for at in numeric if columns.units.get(columns.names[at])}
    depths = {at for at in apart if usual.is_depth(columns.names[at]) and at not in place}
    symbols = Counter(apart[at].symbol for at in sorted(depths))
    in_title = units_in(columns.title).depth
    if not symbols:
        symbols[measure_of("", in_title).symbol] = 1
    common = next((one for one, _ in symbols.most_common() if one in (METRE.symbol, FOOT.symbol)), "")
    if set(map(usual.plain, columns.names)) & set(usual.DEPTH_UNIT):
        common = ""
    names = list(columns.names)
    for at, found in apart.items():
        is_implied = found.symbol in ((METRE.symbol, FOOT.symbol) if at in place else (common,) * (at in depths))
        if _says_more(names[at], found, is_implied, at in depths):
            names[at] = f"{usual.without_unit(names[at])} ({columns.units[names[at]]})"
    if in_title and place and not columns.named and max(place) + 1 in numeric:
        names[max(place) + 1] += f" ({in_title})"
    if not common:
        return names, columns.values
    return [*names, "depth_unit"], [*columns.values, [common] * len(columns.lines)]


def _says_more(name: str, found: Measure, is_implied: bool, is_depth: bool) -> bool:
    """Whether a reader would take a column for something else without the unit that was `found` apart from its name."""
    named = measure_of(name)
    if found.datum not in (None, named.datum or Datum.RIG):
        return True
    if found.unit is None or found.symbol == named.symbol:
        return False
    if found.unit.dimension is Dimension.OTHER:
        return is_depth or named.quantity in (Quantity.TIME, Quantity.ANGLE)
    return named.unit is not None or not (is_implied or found.unit in (DEGREE, WHOLE))


def located(columns: Columns, place: tuple[int, int] | None, map_unit: Unit | None, progress: Progress) -> Table:
    (names, values), count = _carrying_units(columns, place or ()), len(columns.lines)
    if place is None:
        # One of the two suggests that the other goes by a name that is not known.
        has_one = any(usual.find(names, one) is not None for one in (usual.X, usual.Y))
        (progress.warn if has_one else progress.note)(
            tr(
                "Read {:,} rows as a table with no geometry: no columns are named x and y, among {}. If two are "
                "coordinates, set the x and y columns.",
                count,
                ", ".join(columns.names[:40]),
            )
        )
        return Table(names, values, None)
    x, y = (names[at] for at in place)
    xy = np.column_stack([_in_its_hemisphere(columns, at, _numbers(columns, at)) for at in place])
    xy[_unknown_places(xy)] = np.nan
    xy *= columns.map_scales(place, map_unit, progress)
    lost = np.flatnonzero(~np.isfinite(xy[:, 0] + xy[:, 1]))
    if len(lost) == count and any(isinstance(columns.values[at], list) for at in place):
        raise InputError(
            tr("“{}” and “{}” are not both numbers. Convert them to plain decimals, or set the x and y columns.", x, y)
        )
    if len(lost) == count:
        progress.warn(tr("No row has both “{}” and “{}”, so the table has no geometry.", x, y))
        return Table(names, values, None)
    table = Table(names, values, xy)
    if len(lost):
        # The plugin places those that have degrees, and says so.
        lost = lost[np.isnan(degrees_in(table)[lost, 0])]
    if len(lost):
        lines = listed((str(columns.lines[row]) for row in lost), len(lost))
        progress.warn(tr("With no x or y, and so no geometry: line {}.", lines))
    progress.note(tr("Read {:,} rows. x is “{}” and y is “{}”.", count, x, y))
    return table
