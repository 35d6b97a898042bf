"""A table, and which of its columns place its rows on the map."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import counted, listed
from .. import names as usual
from ..columns.conversion import Column
from ..columns.reader import Columns
from ..nodata import HUGE, ROUND_CODES, UNMISTAKABLE_CODES
from ..numbers import is_missing, looks_numeric
from ..survey_lines import unnamed_roles

_LARGE = re.compile(r"-?([1-9]\d{4,6}([.,]\d*)?|\d+[.,]\d{3,})")
_ANGLE = re.compile(
    r"([NSEWOL+-]?)\s*(\d{1,3}(?:\.\d+)?)(?:(?:\s*(?:[°ºD:]|DEG)\s*|[\s-]+)"
    r"(?:(\d{1,2}(?:\.\d+)?)(?:(?:\s*['′’M:]\s*|[\s-]+)(?:(\d{1,2}(?:\.\d+)?)\s*(?:[\"″”]|'')?)?)?)?)?"
    r"\s*([NSEWOL]?)(?:\s+(?:DMS|DEG\w*))?"
)


@dataclass(frozen=True, eq=False)
class Table:
    """A column is an array of numbers with NaN, or a list of texts with None. `xy` is None if there is no location."""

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


def located(columns: Columns, place: tuple[int, int] | None, progress: Progress) -> Table:
    names, count = columns.names, len(columns.lines)
    if place is None:
        # One of the two suggests that the other goes by a name that is not known.
        has_one = any(usual.find(names, one) is not None for one in (usual.X, usual.Y))
        (progress.warn if has_one else progress.note)(
            tr(
                "Read {:,} rows as a table with no geometry: no columns are named x and y, among {}. If two are "
                "coordinates, set the x and y columns.",
                count,
                ", ".join(names[:40]),
            )
        )
        return Table(names, columns.values, None)
    x, y = (names[at] for at in place)
    xy = np.column_stack([_numbers(columns, at) for at in place])
    xy[_unknown_places(xy)] = np.nan
    lost = np.flatnonzero(~np.isfinite(xy[:, 0] + xy[:, 1]))
    if len(lost) == count and any(isinstance(columns.values[at], list) for at in place):
        raise InputError(
            tr("“{}” and “{}” are not both numbers. Convert them to plain decimals, or set the x and y columns.", x, y)
        )
    if len(lost) == count:
        progress.warn(tr("No row has both “{}” and “{}”, so the table has no geometry.", x, y))
        return Table(names, columns.values, None)
    if len(lost):
        lines = listed((str(columns.lines[row]) for row in lost), len(lost))
        progress.warn(tr("With no x or y, and so no geometry: line {}.", lines))
    progress.note(tr("Read {:,} rows. x is “{}” and y is “{}”.", count, x, y))
    return Table(names, columns.values, xy)
