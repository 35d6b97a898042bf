"""Which wells a sheet posts, and with which values."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...core import InputError, Raster
from ...core.data.grid import Extent
from ...core.data.quantities import Quantity, unit_named
from ...core.formats import names
from ...core.layers.footprint import are_inside
from ...core.runtime.language import tr
from ...core.runtime.wording import counted, listed
from ...core.wells.passes import crossings_of
from ...core.wells.picks import Picks, qualifiers_of
from ..framework.contents import Content
from ..framework.run import Run
from ..inputs.crs import RunCrs
from ..inputs.measures import factor_to, read_measured, stored_quantity
from ..inputs.picks import PickTable, surface_field
from ..inputs.points import PointTable, texts_in
from ..inputs.section_wells import ADDED_NUMBER
from ..inputs.values import NO_VALUE, read_values
from ..outputs.display import well_names
from .sheet import PostedWells

MOST_POSTED, ALL_HAVE_ROOM = 20_000, 60


class WellsToPost:
    """`xy` has a point for each row that belongs to the map's surface, on the sheet or off it."""

    def __init__(self, run: Run, crs: RunCrs, content: Content) -> None:
        self._run, self._content, self._table = run, content, PointTable(run, "WELLS")
        table, self._every_xy = self._table, self._table.xy(crs)
        depth = names.find_all(table.source.fields.names(), names.DEPTH)[:1]
        surface, quiet = surface_field(table), run.progress.quiet()
        self._picks = PickTable(
            run, table, self._every_xy, depth, surface=surface, names=[""], order=[content.layer], progress=quiet
        ).picks
        self._rows, self._field = _rows_and_field(run, table, self._picks, content)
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
        labels = texts_in(table, run.text("NAME_FIELD") or well_names.name_field(fields, table.column))
        if field:
            values = _in_the_maps_terms(run, table, field, content)
            inside = _once_without_a_value(_without_repeats(run, self._picks, inside, labels), labels, values)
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
        remarks = self._picks.qualifier if field else [""] * len(table)
        decimals, texts = max(math.ceil(-math.log10(step / 20)), 0), []
        for row, value in zip(inside.tolist(), values.tolist()):
            shown = f"{value:.{decimals}f}" + f" ({remarks[row]})" * bool(remarks[row]) if math.isfinite(value) else ""
            texts.append("\n".join(filter(None, (ADDED_NUMBER.sub("", labels[row]), shown))))
        legend = tr("Well, with its own value") if field else tr("Well, with the map's value")
        if run.text("FIELD") not in ("", content.layer):
            # It may hold something else than the map does.
            legend = tr("Well, with “{}”", field)
        return PostedWells(xy[inside], texts, legend)


def _without_repeats(run: Run, picks: Picks, rows: np.ndarray, labels: list[str]) -> np.ndarray:
    """As in “Tops by surface”: a surface picked again is left out, but each crossing by a high-angle well stays."""
    own = [row for row in rows.tolist() if labels[row] and picks.surface[row]]
    picks = replace(picks, well=labels).take(own)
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


def _rows_and_field(run: Run, table: PointTable, picks: Picks, content: Content) -> tuple[np.ndarray, str]:
    """The rows to post, and the field of their values, or '' if none surely holds what the map does."""
    fields, rows, field = table.source.fields.names(), np.arange(len(table)), run.text("FIELD")
    surfaces = np.array([one.casefold() for one in picks.surface], dtype=str)
    own = surfaces == content.layer.strip().casefold()
    if content.layer and own.any():
        is_elevation = content.quantity is Quantity.ELEVATION and not stored_quantity(table, "depth")
        usual = ("elevation",) if is_elevation else ("depth", "tvdss")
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
        known = np.isfinite(read_values(run, table, field)[0])
        if not known.any():
            raise InputError(tr("“{}” of {} has no value. Choose another {}.", field, table.name, run.label("FIELD")))
        if not known.all():
            run.note(tr("With no value of {}, and so not posted: {}.", field, counted(int((~known).sum()), "point")))
        return rows[known], field
    return rows, field


def _in_the_maps_terms(run: Run, table: PointTable, field: str, content: Content) -> np.ndarray:
    """The field's values, in the map's unit and with its sign if both tell theirs."""
    values, reasons, own = read_measured(run, table, field)
    if any(applies.any() for reason, applies in reasons.items() if reason != NO_VALUE):
        run.warn(tr("Some values of “{}” are not numbers, and are not posted.", field))
    if own.quantity is None or content.quantity is None:
        return values
    are_surfaces, unit = own.quantity.is_surface and content.quantity.is_surface, unit_named(content.unit)
    if (
        unit
        and own.unit
        and own.unit.dimension is unit.dimension
        and (are_surfaces or own.quantity is content.quantity)
    ):
        values *= factor_to(run, field, own, unit)
    is_other_way = are_surfaces and own.quantity is not content.quantity and stored_quantity(table, field)
    return -values if is_other_way else values
