"""Well logs from a table with a depth field."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...core import InputError
from ...core.runtime.language import tr
from ...core.runtime.wording import counted, listed
from ...core.variography.logs import WellLog
from ..framework import define
from ..framework.run import Run
from . import wells
from .crs import RunCrs
from .points import PointTable
from .values import read_values

UNIT = tr("depth units")


def parameters() -> Iterable[define.Definition]:
    yield define.features(
        "INPUT",
        "Logs",
        "A table or a point layer with one row for each depth, for one well or several.",
        define.TABLE,
        optional=False,
    )
    yield define.field("FIELD", "Value", "The curve to study.", optional=False)
    yield define.field(
        "DEPTH_FIELD",
        "Depth",
        "The field with each row's depth. The rows may be in any order, and unevenly spaced.",
        optional=False,
    )
    yield from wells.cleaning_parameters("DUPLICATES", "CRS")


def read_logs(run: Run, *, located: bool = False) -> list[WellLog]:
    """Wells are told apart by their name or, if they have none, by their place."""
    field, depth_field, datum_field = (run.text(name) for name in ("FIELD", "DEPTH_FIELD", "DATUM_FIELD"))
    table = PointTable(run, "INPUT", [field, depth_field, datum_field], geometry=run.vector("INPUT").has_geometry)
    values, depth = read_values(run, table, field)[0], read_values(run, table, depth_field)[0]
    datums = read_values(run, table, datum_field)[0] if datum_field else np.full(len(table), np.nan)
    xy, placed = table.own_xy, np.isfinite(table.own_xy).all(axis=1)
    if located and placed.any():
        xy = table.xy(RunCrs(run, table.name, table.crs, xy[placed]))
    usable = np.isfinite(values + depth)
    if not usable.all():
        run.warn(tr("Left out {} with no value or no depth.", counted(int((~usable).sum()), "row")))
    groups: dict[str, list[int]] = {}
    for row in np.flatnonzero(usable).tolist():
        name = table.well_name(row).strip() or (
            f"({xy[row, 0]:.10g}, {xy[row, 1]:.10g})" if placed[row] else table.name
        )
        groups.setdefault(name, []).append(row)

    logs, repeated = [], []
    for name, rows in sorted(groups.items()):
        depths, level, sizes = np.unique(depth[rows], return_inverse=True, return_counts=True)
        if sizes.max() > 1:
            repeated.append(name)
        datum = np.fmin.reduce(datums[rows])
        if datum_field and np.isnan(datum):
            raise InputError(
                tr("{} has no value in “{}”. Give every well its datum, or clear the field.", name, datum_field)
            )
        if len(depths) > 1:
            logs.append(
                WellLog(
                    name,
                    depths,
                    np.bincount(level, values[rows]) / sizes,
                    xy[rows].mean(axis=0),
                    datum if datum_field else depths[0],
                )
            )
    if repeated:
        run.warn(
            tr(
                "Repeated depths in {} are merged by their mean. If they are of several wells, choose {}.",
                listed(repeated, len(repeated)),
                run.label("NAME_FIELD"),
            )
        )
    if not logs:
        raise InputError(
            tr("No well has two depths with a value. Check the fields, and choose {}.", run.label("NAME_FIELD"))
        )
    if len(logs) < len(groups):
        run.warn(tr("Left out {} with a single depth.", counted(len(groups) - len(logs), "well")))
    run.note(
        tr(
            "Read {} of “{}” in {}.",
            counted(sum(len(log.depth) for log in logs), "depth"),
            field,
            counted(len(logs), "well"),
        )
    )
    return logs
