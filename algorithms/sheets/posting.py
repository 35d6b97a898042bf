"""Which wells a sheet posts, and with which values."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from ...core import InputError, Raster
from ...core.data.grid import Extent
from ...core.data.quantities import Quantity
from ...core.formats import names
from ...core.layers.footprint import are_inside
from ...core.runtime.language import tr
from ...core.runtime.wording import counted, listed
from ...core.wells.passes import crossings_of
from ...core.wells.picks import Picks, qualifiers_of
from ..framework.contents import Content
from ..framework.run import Run
from ..framework.snapshots import is_null
from ..inputs.crs import RunCrs
from ..inputs.points import PointTable
from ..outputs.display import well_names
from .sheet import PostedWells

MOST_POSTED, ALL_HAVE_ROOM = 20_000, 60
# Located tops add the API number to a name that two wells share. On a map, their places tell them apart.
ADDED_NUMBER = re.compile(r" \[[0-9]{9,14}\]$")


class WellsToPost:
    """`xy` has a point for each row that belongs to the map's surface, on the sheet or off it."""

    def __init__(self, run: Run, crs: RunCrs, content: Content) -> None:
        self._run, self._content, self._table = run, content, PointTable(run, "WELLS")
        self._every_xy, (self._rows, self._field) = self._table.xy(crs), _picks(run, self._table, content)
        self.xy = self._every_xy[self._rows]

    def posted(self, raster: Raster, extent: Extent, step: float) -> PostedWells | None:
        """Values are rounded to a twentieth of `step`, the contour interval, or finer."""
        run, content, table = self._run, self._content, self._table
        xy, rows, field = self._every_xy, self._rows, self._field
        inside = rows[are_inside(self.xy, extent)]
        if not len(inside):
            run.warn(tr("No well of {} lies on the sheet. Check the layer's CRS and the sheet's extent.", table.name))
            return None
        if len(inside) < len(rows):
            run.note(
                tr(
                    "Off the sheet or without coordinates, and so not posted: {}.",
                    counted(len(rows) - len(inside), "point"),
                )
            )
        fields = table.source.fields.names()
        labels = _texts(table, (), run.text("NAME_FIELD") or well_names.name_field(fields, table.column))
        if field:
            values = _numbers(run, table, field)
            inside = _once_without_a_value(_without_repeats(run, table, inside, xy, labels), labels, values)
            values = values[inside]
            run.note(tr("The wells are posted with the field “{}”.", field))
        else:
            # A well with a row for each top is posted once.
            on_sheet = set(inside.tolist())
            wells = [(label or f"\n{row}") * (row in on_sheet) for row, label in enumerate(labels)]
            inside = np.sort(list(well_names.rows_to_name(wells, fields, table.column, content.layer).values()))
            values = raster.sample(xy[inside])
            run.note(tr("The wells are posted with the map's value. For their own, set {}.", run.label("FIELD")))
        if len(inside) > MOST_POSTED:
            raise InputError(tr("There are {:,} wells on the sheet. Select at most {:,}.", len(inside), MOST_POSTED))
        if len(inside) > ALL_HAVE_ROOM:
            run.note(tr("Where wells are crowded, labels with no room are left out. Larger paper shows more."))
        remarks = _texts(table, ("qualifier",) if field else ())
        decimals, texts = max(math.ceil(-math.log10(step / 20)), 0), []
        for row, value in zip(inside.tolist(), values.tolist()):
            shown = f"{value:.{decimals}f}" + f" ({remarks[row]})" * bool(remarks[row]) if math.isfinite(value) else ""
            texts.append("\n".join(filter(None, (ADDED_NUMBER.sub("", labels[row]), shown))))
        legend = tr("Well, with its own value") if field else tr("Well, with the map's value")
        if run.text("FIELD") not in ("", content.layer):
            # It may hold something else than the map does.
            legend = tr("Well, with “{}”", field)
        return PostedWells(xy[inside], texts, legend)


def _without_repeats(run: Run, table: PointTable, rows: np.ndarray, xy: np.ndarray, labels: list[str]) -> np.ndarray:
    """As in “Tops by surface”: a surface picked again is left out, but each crossing by a high-angle well stays."""
    fields = table.source.fields.names()
    depth, md = (names.find(fields, usual) for usual in (("depth", "tvdss"), ("md",)))
    surfaces, qualifiers = _texts(table, names.SURFACE, text_only=True), _texts(table, ("qualifier",))
    if depth is None or not any(surfaces):
        return rows
    own = [row for row in rows.tolist() if labels[row]]
    picks = Picks(
        [labels[row] for row in own],
        [surfaces[row].casefold() for row in own],
        xy[own],
        _numbers(run, table, fields[depth])[own],
        None if md is None else _numbers(run, table, fields[md])[own],
        [qualifiers[row] for row in own],
    )
    repeats = [own[pick] for pick in crossings_of(picks, qualifiers_of(picks, run.progress.quiet()))[1]]
    if repeats:
        wells = sorted({labels[row] for row in repeats})
        run.note(
            tr("The surface is picked again, and only the first pick is posted, in: {}.", listed(wells, len(wells)))
        )
    return np.setdiff1d(rows, repeats)


def _once_without_a_value(rows: np.ndarray, labels: list[str], values: np.ndarray) -> np.ndarray:
    """A row with no value would only repeat the name of a well that is posted already."""
    is_kept = np.isfinite(values[rows])
    posted = {labels[row] for row in rows[is_kept].tolist()}
    for place in np.flatnonzero(~is_kept).tolist():
        label = labels[rows[place]]
        is_kept[place] = not label or label not in posted
        posted.add(label)
    return rows[is_kept]


def _picks(run: Run, table: PointTable, content: Content) -> tuple[np.ndarray, str]:
    """The rows to post, and the field of their values, or '' if none surely holds what the map does."""
    fields, rows, field = table.source.fields.names(), np.arange(len(table)), run.text("FIELD")
    surfaces = np.array([one.casefold() for one in _texts(table, (*names.SURFACE, "zone"), text_only=True)], dtype=str)
    own = surfaces == content.layer.strip().casefold()
    if content.layer and own.any():
        usual = ("elevation",) if content.quantity is Quantity.ELEVATION else ("depth", "tvdss")
        place = names.find(fields, usual) if content.quantity and content.quantity.is_surface else None
        run.note(tr("The picks of {} are posted.", content.layer))
        return rows[own], field or ("" if place is None else fields[place])
    if len(set(surfaces) - {""}) > 1:
        if field:
            raise InputError(
                tr(
                    "{} has picks of several surfaces, and the map is named after none of them. Select one "
                    "surface's picks, or leave {} empty.",
                    table.name,
                    run.label("FIELD"),
                )
            )
        return rows, ""
    field = field or (content.layer if content.layer in fields else "")
    if field and (field == content.layer or "value_kind" in fields):
        # In a table with a field for each surface, an empty cell is a row that belongs to another surface.
        known = np.isfinite(_numbers(run, table, field))
        if not known.any():
            raise InputError(tr("“{}” of {} has no value. Choose another {}.", field, table.name, run.label("FIELD")))
        if not known.all():
            run.note(tr("With no value of {}, and so not posted: {}.", field, counted(int((~known).sum()), "point")))
        return rows[known], field
    return rows, field


def _texts(table: PointTable, usual: tuple[str, ...], given: str = "", *, text_only: bool = False) -> list[str]:
    fields = [one.name() for one in table.source.fields if not (text_only and one.isNumeric())]
    place = names.find(fields, usual)
    if not given and place is None:
        return [""] * len(table)
    return well_names.texts_of(table.column(given or fields[place or 0]))


def _numbers(run: Run, table: PointTable, field: str) -> np.ndarray:
    def number(value: Any) -> float:
        try:
            return math.nan if is_null(value) or not str(value).strip() else float(str(value).replace(",", "."))
        except ValueError:
            run.warn(tr("Some values of “{}” are not numbers, and are not posted.", field))
            return math.nan

    return np.array([number(one) for one in table.column(field)])
