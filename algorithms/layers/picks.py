"""Picks of surfaces, from a long or a wide table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core import InputError
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.wording import listed
from ...core.wells.matching import api_number
from ...core.wells.picks import Picks
from ...core.wells.vertical import sign_by_md, vertical_sign
from ..framework import define
from ..framework.run import Run
from ..framework.snapshots import is_null
from ..inputs.points import PointTable
from ..inputs.values import NO_VALUE, read_values
from ..wells import tables

USUAL = {
    "SURFACE_FIELD": usual.SURFACE + tables.SURFACE,
    "DEPTH_FIELD": usual.DEPTH,
    "X_FIELD": usual.X,
    "Y_FIELD": usual.Y,
}


def vertical_choice() -> define.Definition:
    return define.choice(
        "VERTICAL",
        "Depths or elevations",
        "Depths increase downwards, and elevations upwards. They are detected from the measured depths, and from the "
        "names of the field and of the surfaces.",
        ["Depths", "Elevations", "Detect automatically"],
        2,
    )


def missing_parameter() -> define.Definition:
    return define.choice(
        "MISSING",
        "A missing top means",
        "This applies where a well lacks a top but has a deeper one.",
        ["The layer is absent (thickness 0)", "The top was not picked (thickness unknown)"],
    )


def offset_parameter() -> define.Definition:
    return define.number(
        "MAX_OFFSET",
        "Maximum offset between top and base",
        "A horizontal distance, in the units of the CRS. Beyond it, a deviated well does not give a vertical "
        "thickness.",
        100,
        minValue=0,
    )


def names_in(run: Run, parameter: str) -> list[str]:
    return [one.strip() for one in run.text(parameter).split(";") if one.strip()]


def downwards(run: Run, picks: Picks, field: str, order: Sequence[str], horizon: np.ndarray | None) -> int:
    """1 if the picks' values, from that field, are depths, and -1 if they are elevations."""
    chosen = run.choice("VERTICAL", (1, -1, 0))
    if chosen and sign_by_md(picks) == -chosen:
        raise InputError(
            tr(
                "The measured depths show that the tops would be upside down. Choose the other option in {}.",
                run.label("VERTICAL"),
            )
        )
    sign = chosen or vertical_sign(picks, field, order, horizon, run.progress)
    if not sign:
        raise InputError(
            tr(
                "It cannot be told whether the tops are depths or elevations, and a wrong guess would turn the layers "
                "upside down. Choose one in {}.",
                run.label("VERTICAL"),
            )
        )
    return sign


def _field(run: Run, parameter: str) -> str:
    names = run.vector("INPUT").fields.names()
    place = usual.find(names, USUAL[parameter])
    found = run.text(parameter) or ("" if place is None else names[place])
    if not found:
        raise InputError(
            tr(
                "Choose {} from: {}. If the table has one field for each surface, choose those fields instead.",
                run.label(parameter),
                ", ".join(names),
            )
        )
    return found


def read_picks(run: Run) -> tuple[PointTable, Picks, list[str], str]:
    """The values have the table's own sign. Also the order, if it is given, and a long table's field of values."""
    wide = run.fields("FIELDS")
    long = [] if wide else [_field(run, "SURFACE_FIELD"), _field(run, "DEPTH_FIELD")]
    from_fields = run.has("X_FIELD") or run.has("Y_FIELD") or not run.vector("INPUT").has_geometry
    coordinates = [_field(run, "X_FIELD"), _field(run, "Y_FIELD")] if from_fields else []
    table = PointTable(run, "INPUT", [*wide, *long, *coordinates], geometry=not from_fields)
    xy = (
        np.column_stack([read_values(run, table, name, codes=False)[0] for name in coordinates])
        if from_fields
        else table.own_xy
    )
    if from_fields and run.has("TABLE_CRS"):
        table.crs = run.value("TABLE_CRS")
    names = [table.well_name(row).strip() for row in range(len(table))]
    if {"well_name", "pass"} <= set(table.source.fields.names()) and not run.has("NAME_FIELD"):
        # Located tops have a name for each API number.
        labels = table.column("well_name")
        names = [str(label) if api_number(name) and not is_null(label) else name for name, label in zip(names, labels)]
    if wide:
        rows, surfaces = np.tile(np.arange(len(table)), len(wide)), np.repeat(wide, len(table)).tolist()
        names = [name or table.label(row) for row, name in enumerate(names)]
    else:
        rows = np.arange(len(table))
        surfaces = ["" if is_null(one) else str(one).strip() for one in table.columns[long[0]]]
        if not any(names):
            raise InputError(
                tr("A table with one row for each pick needs the wells' names. Choose {}.", run.label("NAME_FIELD"))
            )

    readings = [read_values(run, table, name) for name in wide or long[1:]]
    for name, (_, reasons) in zip(wide or long[1:], readings):
        for reason, applies in reasons.items():
            if applies.any() and reason != NO_VALUE:
                run.warn(
                    tr(
                        "These tops count as not picked, because they have {} in “{}”: {}.",
                        reason,
                        name,
                        listed(map(table.label, np.flatnonzero(applies)), int(applies.sum())),
                    )
                )
    depth = np.concatenate([values for values, _ in readings])
    every, md, qualifier = table.source.fields.names(), np.full(len(rows), np.nan), [""] * len(rows)
    md_place, qualifier_place = (None if wide else usual.find(every, one) for one in (tables.MD, tables.QUALIFIER))
    if md_place is not None:
        md = read_values(run, table, every[md_place])[0]
    if (run.has("QUALIFIER_FIELD") and not wide) or qualifier_place is not None:
        texts = table.column(run.text("QUALIFIER_FIELD") or every[qualifier_place or 0])
        qualifier = ["" if is_null(one) else str(one).strip() for one in texts]
    named = np.array([bool(names[row] and one) for row, one in zip(rows, surfaces)], dtype=bool)
    placed = np.isfinite(xy[rows]).all(axis=1) & named
    lost = np.unique(rows[np.isfinite(depth) & ~placed])
    if len(lost):
        run.warn(
            tr(
                "These picks have no location, no well or no surface, and are left out: {}.",
                listed(map(table.label, lost), len(lost)),
            )
        )
    usable = np.isfinite(depth) & placed
    if not usable.any():
        raise InputError(tr("{} has no usable pick. Check the fields for the depth and the coordinates.", table.name))
    # A qualifier says something of a surface even with no depth.
    kept = np.flatnonzero(usable | (named & np.array(list(map(bool, qualifier)))))
    picks = Picks(
        [names[row] for row in rows[kept]],
        [surfaces[one] for one in kept],
        xy[rows[kept]],
        np.where(usable, depth, np.nan)[kept],
        md[kept],
        [qualifier[one] for one in kept],
    )
    return table, picks, wide or names_in(run, "SURFACES"), "" if wide else long[1]
