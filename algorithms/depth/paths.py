"""The wells' paths inside zones, as points that bound the surfaces."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...core import InputError
from ...core.depth.stations import Stations
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ..framework.run import Run
from ..inputs.crs import RunCrs
from ..inputs.points import Z_FIELD, PointTable
from ..inputs.values import read_values
from ..wells.tables import SURFACE, texts_in, usual_field

ZONE = ("zone", "zona", "layer", "camada", "capa", *SURFACE)


def read_paths(run: Run, crs: RunCrs, sign: int, picked: np.ndarray, labels: Mapping[str, str]) -> Stations:
    """`picked` are the picks' depths, and `labels` the names of the wells that the tables know by a number."""
    table = PointTable(run, "PATHS", lines=True)
    field = "" if table.from_lines else usual_field(table, usual.DEPTH)
    depth = read_values(run, table, field or Z_FIELD)[0]
    names = [table.well_name(row).strip() for row in range(len(table))]
    zones = texts_in(table, run.text("ZONE_FIELD") or usual_field(table, ZONE))
    if not np.isfinite(depth).any() or not any(names + zones):
        raise InputError(tr("{} needs a depth or a Z, and a field with the well or the zone.", run.label("PATHS")))
    if (picked > 0).all() and sign * np.nanmedian(depth) < 0:
        # The Z of a 3D line is usually an elevation, whatever the picks are.
        sign = -sign
        run.note(tr("The depths of {} have the opposite sign to the picks', and are flipped.", table.name))
    return Stations([labels.get(name, name) or table.name for name in names], table.xy(crs), sign * depth, zones)
