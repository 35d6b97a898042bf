"""Picks of surfaces, from a long or a wide table."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.formats import names as usual
from ...core.layers.tops import Picks
from ...core.runtime.language import tr
from ...core.runtime.wording import listed
from ..framework.run import Run
from ..framework.snapshots import is_null
from ..inputs.points import PointTable
from ..inputs.values import NO_VALUE, read_values

USUAL = {"SURFACE_FIELD": usual.SURFACE, "DEPTH_FIELD": usual.DEPTH, "X_FIELD": usual.X, "Y_FIELD": usual.Y}


def _field(run: Run, parameter: str) -> str:
    names = run.vector("INPUT").fields.names()
    place = usual.find(names, USUAL[parameter])
    found = run.text(parameter) or ("" if place is None else names[place])
    if not found:
        raise InputError(
            tr("Choose {} from: {}. For a wide table, choose the top fields.", run.label(parameter), ", ".join(names))
        )
    return found


def read_picks(run: Run, sign: int) -> tuple[PointTable, Picks, list[str]]:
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
    if wide:
        rows, surfaces = np.tile(np.arange(len(table)), len(wide)), np.repeat(wide, len(table)).tolist()
        names = [name or table.label(row) for row, name in enumerate(names)]
    else:
        rows = np.arange(len(table))
        surfaces = ["" if is_null(one) else str(one).strip() for one in table.columns[long[0]]]
        if not any(names):
            raise InputError(tr("A long table needs the wells' names. Choose {}.", run.label("NAME_FIELD")))

    readings = [read_values(run, table, name) for name in wide or long[1:]]
    for name, (_, reasons) in zip(wide or long[1:], readings):
        for reason, applies in reasons.items():
            if applies.any() and reason != NO_VALUE:
                run.warn(
                    tr(
                        "Taken as not picked, for {} in “{}”: {}.",
                        reason,
                        name,
                        listed(map(table.label, np.flatnonzero(applies)), int(applies.sum())),
                    )
                )
    depth = sign * np.concatenate([values for values, _ in readings])
    placed = np.isfinite(xy[rows]).all(axis=1) & np.array(
        [bool(names[row] and one) for row, one in zip(rows, surfaces)], dtype=bool
    )
    lost = np.unique(rows[np.isfinite(depth) & ~placed])
    if len(lost):
        run.warn(
            tr("Left out, for want of a location, a well or a surface: {}.", listed(map(table.label, lost), len(lost)))
        )
    kept = np.flatnonzero(np.isfinite(depth) & placed)
    if not len(kept):
        raise InputError(tr("{} has no usable pick. Check the fields for the depth and the coordinates.", table.name))
    picks = Picks([names[row] for row in rows[kept]], [surfaces[one] for one in kept], xy[rows[kept]], depth[kept])
    return table, picks, wide or [one.strip() for one in run.text("SURFACES").split(";") if one.strip()]
