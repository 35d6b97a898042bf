"""Reading lines and polygons, whichever way the file parts one from the next."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ...runtime.wording import listed
from .. import names as usual
from ..columns.layout import REMARK
from ..columns.reader import Columns, TableOptions, read_columns
from ..grids.reader import HEAD, READERS
from ..nodata import HUGE, USUAL_CODES, find_codes
from ..tables.exports import read_export
from ..text import decode, read_bytes
from . import gocad
from .headings import Headings, counted_headings, end_markers, named_headings
from .polyline import Polyline, separate_rings
from .roles import CHARISMA, Roles, changes, roles_of

MOST_ROWS = 2_000_000
_CPS3 = re.compile(r'(?m)^[ \t]*FFASCI\s+\d+\s+\d+\s+(?:"[^"]*"|\S+)\s+\d+[ \t]*([-+]?\d[\d.]*(?:[eE][-+]?\d+)?)?')


def read_lines(
    path: str | os.PathLike[str],
    options: TableOptions | None = None,
    *,
    line_column: str = "",
    progress: Progress = DEFAULT_PROGRESS,
) -> list[Polyline]:
    """Read fault polygons, traces or outlines. `line_column` names or numbers the column that tells lines apart.

    `path` is the file's, and `options` say what cannot be recognised in it.
    """
    return parse_lines(read_bytes(Path(path)), options or TableOptions(), line_column, progress)


def parse_lines(content: bytes, options: TableOptions, line_column: str, progress: Progress) -> list[Polyline]:
    if any(recognise(content[:HEAD]) for recognise, _ in READERS.values()):
        raise InputError(tr("The file holds a grid, not lines. Import it as a grid."))
    if content.count(b"\n") > MOST_ROWS:
        raise InputError(tr("The file has more than {:,} vertices. Export fewer lines at a time.", MOST_ROWS))
    text = decode(content, progress, options.encoding)
    rows = text.split("\n")
    found = gocad.read(rows, progress) if gocad.recognise(text) else _from_rows(rows, options, line_column, progress)
    lines, points = [], []
    for line in found:
        progress.check()
        if not (np.abs(line.vertices[:, :2]) < 1e12).all():
            raise InputError(tr("A vertex of “{}” has an impossible x or y. Correct it.", line.name))
        if len(line.vertices) < 2 or not np.nanmax(line.vertices.max(axis=0) - line.vertices.min(axis=0)) > 0:
            points.append(line.name)
        else:
            lines += separate_rings(line)
    if not lines:
        raise InputError(tr("The file holds no line of two or more vertices. Import single points as points."))
    if points:
        progress.warn(tr("These have a single vertex, and are left out: {}.", listed(points, len(points))))
    return lines


def _from_rows(rows: list[str], options: TableOptions, line_column: str, progress: Progress) -> list[Polyline]:
    columns, headings, null = _vertices(rows, options, progress.part(0, 0.8))
    is_parted = any(columns.lines[0] < number < columns.lines[-1] for number in headings)
    roles = roles_of(columns, (options.x, options.y, line_column), is_parted)
    vertices = np.column_stack([columns.values[at] for at in roles.coordinates])
    x, y = vertices[:, :2].T
    is_marker = (x == y) & (np.isin(x, USUAL_CODES) | (np.abs(x) >= HUGE) | (x == null))
    is_marker &= ~((x > x[~is_marker].min(initial=np.inf)) & (x < x[~is_marker].max(initial=-np.inf)))
    is_marker |= np.isnan(x) & np.isnan(y)
    broken = np.flatnonzero(~is_marker & ~np.isfinite(vertices[:, :2]).all(axis=1))
    if len(broken):
        raise InputError(tr("Line {:,} has no number for x or for y. Correct it.", columns.lines[broken[0]]))
    headings = headings | dict.fromkeys(columns.lines[is_marker].tolist(), "")
    kept = _in_order(columns, roles, np.flatnonzero(~is_marker), is_parted)
    if not len(kept):
        return []
    columns, vertices = columns.take(kept), _with_z(vertices[kept], null, progress)
    vertices[:, :2] *= columns.map_scales(roles.coordinates[:2], options.map_unit, progress)
    (progress.note if columns.named or len(columns.values) <= 3 else progress.warn)(
        tr("The vertices are in: {}.", ", ".join(columns.names[at] for at in roles.coordinates))
    )
    starts, labels = _starts(columns, roles, headings, rows, vertices, progress)
    return _lines(columns, roles, vertices, starts, labels, progress)


def _vertices(rows: list[str], options: TableOptions, progress: Progress) -> tuple[Columns, Headings, float]:
    """The rows of vertices, what stands between them, and the file's own null."""

    def text_without(numbers: Headings) -> str:
        progress.check()
        return "\n".join(["" if number in numbers else row for number, row in enumerate(rows, 1)]) + "\n"

    headings, cps3 = end_markers(rows, progress), _CPS3.search("\n".join(rows[:200]))
    columns = read_export(text_without(headings), options.decimal_mark, progress)
    if columns is not None:
        return columns, headings, np.nan
    if cps3:
        progress.note(tr("Format: {}.", "CPS-3"))
        rows = ["" if row.lstrip().startswith("FF") else row for row in rows]
    headings = counted_headings(rows, progress) or named_headings(rows, progress) | headings
    columns = read_columns(text_without(headings), options, progress)
    first = columns.values[0][0]
    if not columns.named and len(columns.names) == len(CHARISMA) and str(first).upper().startswith("INLINE"):
        progress.note(tr("Format: {}.", "Charisma"))
        columns = replace(columns, names=CHARISMA[3:], values=columns.values[3:], named=True)
    if any(usual.plain(name).startswith("stick") for name in columns.names):
        progress.warn(
            tr("These are fault sticks, which run down the faults. A map needs the faults' traces on its own horizon.")
        )
    return columns, headings, float(cps3[1]) if cps3 and cps3[1] else np.nan


def _in_order(columns: Columns, roles: Roles, rows: np.ndarray, is_parted: bool) -> np.ndarray:
    """A table that numbers its lines and their vertices may have been sorted in any way."""
    if roles.order is None or not roles.keys or is_parted:
        return rows
    firsts: dict[tuple[str, ...], int] = {}
    lines = [firsts.setdefault(tuple(str(columns.values[at][row]) for at in roles.keys), row) for row in rows.tolist()]
    places = np.column_stack([lines, np.asarray(columns.values[roles.order])[rows]])
    return rows[np.lexsort(places.T[::-1])] if len(np.unique(places, axis=0)) == len(rows) else rows


def _with_z(vertices: np.ndarray, null: float, progress: Progress) -> np.ndarray:
    if vertices.shape[1] == 2:
        return vertices
    z, codes = vertices[:, 2], find_codes(vertices[:, 2])[0]
    z[np.isin(z, [null, *codes]) | (np.abs(z) >= HUGE)] = np.nan
    if np.isnan(z).any():
        progress.note(tr("z is missing or no-data at {:,} of the {:,} vertices.", int(np.isnan(z).sum()), len(z)))
    return vertices[:, :2] if np.isnan(z).all() else vertices


def _starts(
    columns: Columns, roles: Roles, headings: Headings, rows: list[str], vertices: np.ndarray, progress: Progress
) -> tuple[np.ndarray, dict[int, str]]:
    """The rows at which lines start, and the names that headings give to some of these."""
    is_start, reasons = np.zeros(len(vertices) + 1, dtype=bool), []
    numbers = sorted(headings)
    following = np.searchsorted(columns.lines, numbers).tolist()
    labels = {row: headings[number] for row, number in zip(following, numbers) if headings[number]}
    is_start[following] = True
    if is_start[1:-1].any():
        reasons.append(tr("the markers or headings between them"))
    for at in (*roles.keys, roles.order, roles.pen):
        if at is not None:
            column = columns.values[at]
            own = changes(column) if at in roles.keys else np.diff(column) < 0
            reasons += [columns.names[at]] * bool((own & ~is_start[1:-1]).any())
            is_start[1:-1] |= own
    if not reasons and not roles.keys and 0 not in following:
        # Blank lines mean something only where nothing else does, and not in a file with one after every row.
        after = np.flatnonzero(np.diff(columns.lines) > 1) + 1
        is_one_ring = (vertices[0, :2] == vertices[-1, :2]).all()
        if 0 < len(after) < len(vertices) / 2 and not is_one_ring:
            is_start[after] = True
            reasons.append(tr("the blank lines or remarks between them"))
            above = {row: rows[columns.lines[row] - 2] for row in (0, *after.tolist()) if columns.lines[row] > 1}
            remarks = {row: line[mark.end() :].strip() for row, line in above.items() if (mark := REMARK.match(line))}
            labels = remarks if len(remarks) > 1 else {}
    if reasons:
        progress.note(tr("The lines are told apart by: {}.", ", ".join(reasons)))
    else:
        _check_single(separate_rings(Polyline("", vertices)), progress)
    is_start[0] = True
    return np.flatnonzero(is_start[:-1]), labels


def _check_single(lines: list[Polyline], progress: Progress) -> None:
    steps = lines[0].steps
    if len(lines) == 1 and len(steps) > 4 and not lines[0].is_closed and steps.max() > 5 * np.quantile(steps, 0.75):
        progress.warn(
            tr(
                "Nothing in the file separates its vertices, so they make one line, which has a jump of {:,.6g}. If "
                "they are several lines, give the column that tells them apart.",
                steps.max(),
            )
        )


def _lines(
    columns: Columns, roles: Roles, vertices: np.ndarray, starts: np.ndarray, labels: dict[int, str], progress: Progress
) -> list[Polyline]:
    """A column with one value along each line becomes an attribute."""
    others = [
        at for at in range(len(columns.names)) if at not in (*roles.coordinates, roles.order, roles.pen, roles.name)
    ]
    varying = [at for at in others if not np.isin(np.flatnonzero(changes(columns.values[at])) + 1, starts).all()]
    if varying:
        names = ", ".join(columns.names[at] for at in varying)
        progress.warn(tr("These columns change along a line, and are left out: {}. Import them as points.", names))
    numbered = [at for at in roles.keys if at not in roles.coordinates]
    label = roles.name if roles.name is not None or labels else next(iter(numbered), None)
    lines = []
    for count, (row, own) in enumerate(zip(starts.tolist(), np.split(vertices, starts[1:])), 1):
        name = None if label is None else columns.values[label][row]
        name = name if isinstance(name, str) else "" if name is None or np.isnan(name) else f"{name:.15g}"
        attributes = {columns.names[at]: columns.values[at][row] for at in others if at not in varying}
        lines.append(Polyline(name or labels.get(row) or str(count), own, attributes))
    return lines
