"""The line of a section, and its wells: their places and tops from `WELLS`, and their paths from `PATHS`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import InputError, Progress
from ...core.data.quantities import Measure, Quantity
from ...core.formats import names as usual
from ...core.layers.section import SectionLine, Well
from ...core.runtime.language import tr
from ...core.runtime.wording import counted, listed
from ...core.wells.locate import rows_by
from ...core.wells.matching import match_wells
from ...core.wells.picks import qualifiers_of
from ...core.wells.vertical import sign_by_md
from ..framework import define
from ..framework.run import Run
from ..outputs.display.well_names import name_field
from .crs import RunCrs
from .measures import factor_to, field_measure, read_like
from .picks import PickTable, stored_surfaces, surface_field
from .points import Z_FIELD, PointTable, texts_in, usual_field
from .polygons import read_geometries
from .surface_names import match_surfaces

MOST_CORNERS = 2000
# Located tops add the API number to a name that two wells share. On paper, their places tell them apart.
ADDED_NUMBER = re.compile(r" \[[0-9]{9,14}\]$")


def tops_parameter() -> define.Definition:
    return define.fields(
        "WELL_TOPS", "Tops of the section's wells", "Fields whose values are marked on the wells.", "WELLS"
    )


class SectionWells:
    """The tops that are named like the `surfaces` take their names. If a surface has none, the others stay too.

    `sign` is 1 or −1 if the tops are known to be depths or elevations, and else 0. `measure` is theirs.
    """

    def __init__(self, run: Run, crs: RunCrs, surfaces: Sequence[str], progress: Progress) -> None:
        self._run, self._crs, self._progress = run, crs, progress
        self._data: PickTable | None = None
        # The name to print, for each name or number by which a layer knows a well.
        self._aliases: dict[str, str] = {}
        self.sign, self.measure = 0, Measure()
        if not run.has("WELLS"):
            return
        table, fields = PointTable(run, "WELLS"), run.fields("WELL_TOPS")
        every, surface = table.source.fields.names(), "" if fields[1:] else surface_field(table)
        if surface:
            fields = fields or usual.find_all(every, usual.DEPTH)[:1]
        # A stack's “top of upper” is the field “top_upper” rather than “upper”, which is the thickness.
        titles = [one.replace("top of ", "top ") for one in surfaces]
        named = stored_surfaces(table) or filter(None, match_surfaces(titles, every))
        fields = fields or [one for one in named if field_measure(table, one).quantity is not Quantity.THICKNESS]
        self._data = data = PickTable(
            run, table, table.xy(crs), fields, surface=surface, order=surfaces, progress=progress
        )
        if not fields:
            progress.note(tr("No tops are found in {}, so its wells are drawn as vertical lines.", table.name))
        self.sign, self.measure = data.stored_sign or sign_by_md(data.picks), data.measure
        picked = sorted(set(data.picks.surface))
        own = dict(zip(match_surfaces(titles, picked), surfaces))
        own.pop(None, None)
        other = None if 0 < len(own) == len(surfaces) and not run.has("WELL_TOPS") else ""
        qualifiers = qualifiers_of(data.picks, progress.quiet())
        self._surfaces = [
            own.get(name, other) if one.is_on_surface else None for name, one in zip(data.picks.surface, qualifiers)
        ]

    def sign_like(self, name: str, mapped: np.ndarray) -> int:
        """1 if the tops of a surface are nearer to its `mapped` values at `xy` than their opposites are, else −1.

        It is 0 if no top is on the map.
        """
        depth = np.empty(0) if self._data is None else self._data.picks.depth
        known = np.isfinite(depth + mapped)
        own = known & np.array([one == name for one in self._surfaces]) if known.any() else known
        return int(np.sign(np.median((depth * mapped)[own if own.any() else known]))) if known.any() else 0

    @property
    def xy(self) -> np.ndarray:
        return np.empty((0, 2)) if self._data is None else self._data.picks.xy

    def wells(self, length: Measure, sign: int) -> list[Well]:
        """In the unit of `length`. `sign` is for tops that do not tell their own."""
        found = self._from_tops(length, self.sign or sign)
        if self._run.has("PATHS") and length.quantity is Quantity.TIME:
            self._progress.warn(tr("Times and depths cannot share a section, so the wells' depths are not drawn."))
        elif self._run.has("PATHS"):
            paths, has_tops = _paths(self._run, self._crs, length), bool(found)
            owners = {key: self._owners(names) for key, names in match_wells(paths, self._aliases).items()}
            for key, (name, path) in paths.items():
                owner = owners[key][0] if len(owners[key]) == 1 else name or key
                found[owner] = found.get(owner, Well(name, path, np.empty((0, 3)), []))._replace(path=path)
                self._aliases |= {key: owner, owner: owner}
            if has_tops and not any(owners.values()):
                self._progress.warn(tr("No path has the name of a well with tops, so the two are drawn apart."))
        return [found[key] for key in sorted(found)]

    def named(self, wells: Sequence[Well]) -> list[Well]:
        """Those of its `wells` that are in WELL_NAMES, in that order."""
        names, by_name = self._run.names("WELL_NAMES"), {well.name: well for well in wells if well.name}
        owners = {name: self._owners(ones) for name, ones in match_wells(names, self._aliases).items()}
        for name in names:
            if len(owners[name]) != 1 or owners[name][0] not in by_name:
                known = owners[name] or [one for one in by_name if ADDED_NUMBER.sub("", one) == name] or list(by_name)
                raise InputError(
                    tr(
                        "“{}” is not the name of exactly one well. In {}, give names such as these, separated by "
                        "semicolons: {}.",
                        name,
                        self._run.label("WELL_NAMES"),
                        listed(known, len(known)),
                    )
                )
        return [by_name[owners[name][0]] for name in names]

    def _owners(self, aliases: Sequence[str]) -> list[str]:
        return sorted({self._aliases[one] for one in aliases})

    def _from_tops(self, length: Measure, sign: int) -> dict[str, Well]:
        run, data = self._run, self._data
        if data is None:
            return {}
        table, picks, depth = data.table, data.picks, np.full(len(data.rows), np.nan)
        if data.fields and (length.quantity is Quantity.TIME) == (data.measure.quantity is Quantity.TIME):
            factor = factor_to(run, table.name, data.measure, length.unit)
            depth = factor * (sign * picks.depth - (data.datum_heights() if sign > 0 else 0))
        elif data.fields:
            self._progress.warn(tr("Times and depths cannot share a section, so the wells' depths are not drawn."))
        is_placed = np.isfinite(picks.xy).all(axis=1)
        if not is_placed.all():
            lost = counted(len(set(data.rows[~is_placed].tolist())), "point")
            self._progress.note(tr("Off the sheet or without coordinates, and so not posted: {}.", lost))
        names, found = _names_in(table, run.text("NAME_FIELD")), {}
        # With no names, the picks at one place are a well.
        keys = [name or str(xy) for name, xy in zip(names, table.own_xy.tolist())]
        order = np.lexsort((depth, picks.measured))
        order = order[is_placed[order]]
        for key, places in rows_by([keys[row] for row in data.rows[order].tolist()]).items():
            own, row = order[places], data.rows[order[places[0]]]
            found[key] = Well.through(names[row], np.c_[picks.xy[own], depth[own]], [self._surfaces[at] for at in own])
            self._aliases |= {table.well_name(row).strip(): key, names[row]: key}
        return found


def read_line(run: Run, parameter: str, crs: RunCrs) -> SectionLine:
    found = read_geometries(run, parameter, crs.crs, crs, (QgsWkbTypes.GeometryType.LineGeometry,))
    first = found[0][0]
    parts = (first.mergeLines() if first.constGet().partCount() > 1 else first).asGeometryCollection() or [first]
    if len(found) > 1 or len(parts) > 1:
        run.warn(tr("{} has several lines, and the first is used. To use another, select it.", run.label(parameter)))
    count = parts[0].constGet().nCoordinates()
    if count > MOST_CORNERS:
        raise InputError(tr("The line has {:,} vertices. Simplify it to at most {:,}.", count, MOST_CORNERS))
    return SectionLine(np.array([(point.x(), point.y()) for point in parts[0].vertices()]))


def _names_in(table: PointTable, field: str = "") -> list[str]:
    """From the `field`, or else from the usual one that tells the wells apart."""
    texts = texts_in(table, field or name_field(table.source.fields.names(), table.column))
    return [text or table.well_name(row).strip() for row, text in enumerate(texts)]


def _paths(run: Run, crs: RunCrs, length: Measure) -> dict[str, tuple[str, np.ndarray]]:
    """Each well's name to print, and its rows of x, y and depth. From lines with a Z, or from points down each hole."""
    source, length = run.vector("PATHS"), replace(length, quantity=Quantity.DEPTH)
    are_lines = QgsWkbTypes.geometryType(source.wkb_type) == QgsWkbTypes.GeometryType.LineGeometry
    table = PointTable(run, "PATHS", geometry=not are_lines)
    labels = _names_in(table)
    if are_lines:
        parts = [[(one.x(), one.y(), one.z()) for one in line.vertices()] for line in source.geometries(run.progress)]
        rows = np.repeat(np.arange(len(parts)), list(map(len, parts)))
        xyz = np.array([point for part in parts for point in part]).reshape(-1, 3)
        xyz[:, 2] *= factor_to(run, table.name, field_measure(table, Z_FIELD, Quantity.DEPTH), length.unit)
    else:
        md = usual_field(table, usual.MD)
        rows = np.argsort(read_like(run, table, md, length), kind="stable") if md else np.arange(len(table))
        field = usual_field(table, usual.SUBSEA) or usual_field(table, usual.DEPTH)
        xyz = np.c_[table.own_xy, read_like(run, table, field if field not in ("", md) else Z_FIELD, length)][rows]
    projection = crs.projection(table.name, table.crs)
    xyz[:, :2] = xyz[:, :2] if projection is None else projection.to_run(xyz[:, :2])
    known = np.isfinite(xyz).all(axis=1)
    rows, xyz = rows[known].tolist(), xyz[known]
    keys = [
        table.well_name(row).strip() or labels[row] or (table.label(row) if are_lines else table.name) for row in rows
    ]
    paths = {key: (labels[rows[own[0]]], xyz[own]) for key, own in rows_by(keys).items() if len(own) > 1}
    # Wells are drilled downwards, which tells depths from elevations whatever the datum.
    drop = np.sign([path[-1, 2] - path[0, 2] for _, path in paths.values()])
    if not drop.any():
        raise InputError(tr("{} has no depths. Give lines with a Z, or points with a depth.", run.label("PATHS")))
    if drop.sum() > 0 and are_lines:
        run.warn(tr("The Z of {} grows down the wells, and so is taken for a depth below sea level.", table.name))
    return {key: (name, path * (1, 1, 1 if drop.sum() > 0 else -1)) for key, (name, path) in paths.items()}
