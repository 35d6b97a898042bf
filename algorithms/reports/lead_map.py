"""What the map at the top of a report gets beyond the others: labelled contours, and the wells' names."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...core import InputError, Raster
from ...core.data.geometry import point_tree
from ...core.layers.contours import Contour, is_index, is_too_rough, round_interval
from ..framework.run import Run
from ..framework.snapshots import VectorSnapshot
from ..inputs.points import PointTable
from ..outputs import contours
from ..outputs.display import well_names
from ..outputs.display.legends import MAIN_BAND
from . import plots

MOST_NAMES, MOST_LABELS, LEVELS, MOST_ROWS = 60, 24, 22, 20_000
# As shares of the map's width: the shortest contour to label, and the room that a text needs across and up.
SHORTEST_LABELLED, ROOM = 0.12, (0.075, 0.028)


def complete(run: Run, axes: Any, wells: Mapping[str, np.ndarray]) -> None:
    """`axes` were drawn by `plots.raster_map`. With no `wells`, its markers are looked up in the run's layers."""
    drawn: plots.DrawnMap = axes.drawn_map
    (west, south, east, north), cells = drawn.grid.extent, np.where(np.isfinite(drawn.values), drawn.values, np.nan)
    texts = _Texts(axes, max(east - west, 1.2 * (north - south)))
    named = wells or (_names_at(run, drawn.wells, (east - west) / 1e6) if len(drawn.wells) <= MOST_ROWS else {})
    for name, xy in named.items() if len(named) <= MOST_NAMES else ():
        texts.add(xy, name[:24], xytext=(3, 3), textcoords="offset points", size=7.5)

    interval = None if is_too_rough(cells) else round_interval(cells, LEVELS)
    if interval is not None:
        place = west, (east - west) / cells.shape[1], 0, north, 0, (south - north) / cells.shape[0]
        levels = contours.levels_of(cells, interval)
        lines = contours.trace(
            Raster(cells, place), levels, run.fault_lines_on_map, run.fault_gaps_on_map, run.progress.quiet()
        )
        _draw_contours(axes, lines, interval, texts)


class _Texts:
    """Leaves out a text that would lie on an earlier one."""

    def __init__(self, axes: Any, width: float) -> None:
        self._axes, self.width, self._taken = axes, width, np.empty((0, 2))

    def add(self, xy: np.ndarray, text: str, **style: Any) -> bool:
        has_room = not (np.abs(self._taken - xy) < self.width * np.array(ROOM)).all(axis=1).any()
        if has_room:
            self._taken = np.vstack([self._taken, xy])
            box = {"facecolor": "white", "alpha": 0.65, "linewidth": 0, "pad": 0.4}
            self._axes.annotate(plots.plain(text), xy, bbox=box, **style).set_in_layout(False)
        return has_room


def _draw_contours(axes: Any, lines: list[Contour], interval: float, texts: _Texts) -> None:
    from matplotlib.collections import LineCollection

    widths = [0.8 if is_index(one.level, interval) else 0.35 for one in lines]
    drawn = LineCollection([one.line for one in lines], colors="#282828", linewidths=widths, zorder=0.7)
    axes.add_collection(drawn, autolim=False)
    lengths = np.array([np.hypot(*np.diff(one.line, axis=0).T).sum() for one in lines])
    longest = [
        at for at in np.argsort(-lengths * widths)[:MOST_LABELS] if lengths[at] > SHORTEST_LABELLED * texts.width
    ]
    for level, line in (lines[at] for at in longest):
        for share in (0.5, 0.3, 0.7):
            at = int(share * len(line))
            east, north = line[min(at + 2, len(line) - 1)] - line[max(at - 2, 0)]
            angle = (np.degrees(np.arctan2(north, east)) + 90) % 180 - 90
            if texts.add(line[at], f"{level:.10g}", rotation=angle, ha="center", va="center", size=6.5, c="#282828"):
                break


def _names_at(run: Run, xy: np.ndarray, tolerance: float) -> dict[str, np.ndarray]:
    """The names that the run's layer of wells has at these places. A well with several of them is named at one.

    That is its pick of the run's surface, or else its first.
    """
    for parameter in ("WELLS", "INPUT"):
        source = run.parameters.values.get(parameter)
        if isinstance(source, VectorSnapshot) and source.has_geometry and len(source.ids) <= MOST_ROWS:
            with suppress(InputError):
                table = PointTable(run, parameter)
                rows = np.flatnonzero(np.isfinite(table.own_xy).all(axis=1))
                if len(rows) and len(xy) and np.isfinite(xy).all():
                    away, nearest = point_tree(table.own_xy[rows]).query(xy)
                    return _named(run, table, rows[nearest][away <= tolerance].tolist(), xy[away <= tolerance])
    return {}


def _named(run: Run, table: PointTable, rows: list[int], xy: np.ndarray) -> dict[str, np.ndarray]:
    def column(field: str) -> list[Any]:
        values = table.column(field)
        return [values[row] for row in rows]

    fields, main = table.source.fields.names(), run.appearances.get(MAIN_BAND)
    field = (run.text("NAME_FIELD") in fields and run.text("NAME_FIELD")) or well_names.name_field(fields, column)
    surface = run.text("TOP_SURFACE").strip() or (main[1].layer if main else "")
    wells = well_names.texts_of(column(field)) if field else [""] * len(rows)
    return {name: xy[at] for name, at in well_names.rows_to_name(wells, fields, column, surface).items()}
