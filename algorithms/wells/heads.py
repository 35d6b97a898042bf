"""Well heads: their places, names, datums and total depths, and the head that each row of another table belongs to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs

from ...core import InputError
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.wording import counted
from ...core.wells.datums import choose_datums, is_ground
from ...core.wells.locate import rows_by
from ...core.wells.matching import api_number, look_alikes, spelling
from ...core.wells.remarks import Remarks
from ..framework import define
from ..framework.run import Run
from ..inputs.crs import Reprojection, RunCrs, metres_per_unit
from ..inputs.points import Z_FIELD
from .tables import UNIT_CHOICES, Join, WellTable, best_join, no_match

# A CRS that is meant for the area stretches lengths by less, and operators' own positions mostly ignore that.
NEGLIGIBLE_STRETCH = 0.005


def parameters() -> Iterable[define.Definition]:
    return define.advanced(
        define.field(
            "HEAD_NAME_FIELD",
            "Heads: well",
            "By default, the field of names or numbers that matches the most wells.",
            "HEADS",
        ),
        define.field(
            "DATUM_FIELD",
            "Heads: datum elevation",
            "The height above sea level from which depths are measured. By default, a field such as “KB”, or the "
            "points' Z.",
            "HEADS",
        ),
        define.field(
            "GROUND_FIELD",
            "Heads: ground elevation",
            "It is used to check the datum, and in its place where a well has none.",
            "HEADS",
        ),
        define.field(
            "TOTAL_DEPTH_FIELD", "Heads: total depth", "As a measured depth. By default, a field such as “TD”.", "HEADS"
        ),
        define.number("DATUM", "Datum of wells that have none", "An elevation, in the unit of the tops."),
        define.choice(
            "DATUM_UNIT",
            "Unit of the elevations",
            "It is needed only if the table states no unit. The unit of the tops is then the default.",
            list(UNIT_CHOICES),
        ),
    )


class Frames(NamedTuple):
    """For each head, the map's units in a metre, and the map's bearings of true north and of the heads' grid north."""

    scale: np.ndarray
    true_north: np.ndarray
    grid_north: np.ndarray


class Heads:
    """`labels` name the wells in messages: by a name rather than a number, and no two alike."""

    def __init__(self, run: Run, remarks: Remarks) -> None:
        self._run, self._remarks = run, remarks
        self.table = table = WellTable(run, "HEADS")
        located = table.own_xy[np.isfinite(table.own_xy).all(axis=1)]
        if not len(located):
            raise InputError(tr("{} has no points. Check its filter, its selection and its geometries.", table.name))
        self.crs = RunCrs(run, table.name, table.crs, located)
        self.xy, self.identities = table.xy(self.crs), table.identities("HEAD_NAME_FIELD")
        if not self.identities:
            raise table.lacks("HEAD_NAME_FIELD")
        self.labels = _labels(table, self.identities)
        chosen = run.text("DATUM_FIELD")
        named = (
            table.candidates(usual.ANY_DATUM + usual.RIG_FLOOR, numeric=True)
            or table.candidates(usual.ELEVATION, numeric=True)[:1]
        )
        has_z = np.nan_to_num(table.column(Z_FIELD)).any()
        self.datum_fields = [chosen] if chosen else named or [Z_FIELD] * int(has_z)
        self.datum, self.total_depth = np.full((2, len(table)), np.nan)

    def read_depths(self, metres: float) -> None:
        """Fills `datum` and `total_depth`, in a unit of so many metres."""
        run, table, fields = self._run, self.table, self.datum_fields
        # Beside a rig floor, a plain elevation is the ground's.
        grounds = [
            one for one in table.candidates(usual.GROUND + usual.ELEVATION[:-1], numeric=True) if one not in fields
        ]
        ground_field = run.text("GROUND_FIELD") or next(iter(grounds), "")
        if not (fields or ground_field or run.has("DATUM")):
            raise InputError(
                tr(
                    "{} has no datum, so depths below sea level are unknown. Choose {}, or give {}.",
                    table.name,
                    run.label("DATUM_FIELD"),
                    run.label("DATUM"),
                )
            )
        ground = table.lengths(ground_field, metres, "DATUM_UNIT")
        from_ground = np.array(list(map(is_ground, table.texts(table.field("", usual.DATUM_TYPE, numeric=False)))))
        datum = np.full(len(table), np.nan)
        for field in fields:
            values = table.lengths(field, metres, "DATUM_UNIT")
            if usual.plain(field) in usual.RIG_FLOOR:
                values[from_ground & np.isfinite(ground)] = np.nan
            datum = np.where((np.nan_to_num(datum) == 0) & np.isfinite(values), values, datum)
        if fields:
            sources = ", ".join(tr("the points' Z") if one == Z_FIELD else f"“{one}”" for one in fields)
            run.note(tr("Depths are measured from the elevation in {}.", sources))
        if run.has("DATUM"):
            lacking = np.isnan(datum) & ~(from_ground & np.isfinite(ground))
            datum[lacking] = run.value("DATUM")
            for row in np.flatnonzero(lacking) if fields else ():
                self._remarks.add(tr("There is no datum, so the given one is used"), self.labels[row])
        self.datum = choose_datums(self.labels, datum, ground, from_ground, metres, self._remarks)
        total = table.lengths(table.field("TOTAL_DEPTH_FIELD", usual.TOTAL_DEPTH, numeric=True), metres)
        self.total_depth = np.where(total > 0, total, np.nan)

    def find(
        self, table: WellTable, names: Mapping[str, list[str]], parameter: str
    ) -> tuple[Join, dict[str, list[int]]]:
        """For each name, the heads that it may be of. Rows that repeat one well count as one."""
        join = best_join(self._run, names, self.identities)
        known = self.identities[join.known_field]
        if not any(join.matches.values()):
            raise no_match(self._run, (table, max(join.names), parameter), (self.table, max(known), "HEAD_NAME_FIELD"))
        rows, found = rows_by(known), {}
        facts = np.nan_to_num(np.c_[self.xy, self.datum]).round(2)
        for name, matches in join.matches.items():
            own = [row for one in matches for row in rows[one].tolist()]
            own.sort(key=lambda row: (-np.nan_to_num(self.total_depth[row]), self.labels[row]))
            is_one_well = len({(spelling(known[row]), *facts[row]) for row in own}) == 1
            found[name] = own[:1] if is_one_well else own
        fields = table.name, join.field, self.table.name, join.known_field
        count = sum(len(own) == 1 for own in found.values())
        if count:
            one, its_field, other, other_field = fields
            self._run.note(
                tr("{} (“{}”) is joined to {} (“{}”): {}.", one, its_field, other, other_field, counted(count, "well"))
            )
        return join, found

    def remark_on_names(self, join: Join, found: Mapping[str, list[int]], loose: str, lost: str, several: str) -> None:
        known = self.identities[join.known_field]
        alike = look_alikes((name for name, rows in found.items() if name and not rows), known)
        for name, rows in found.items():
            if len(rows) == 1 and known[rows[0]] != name:
                self._remarks.add(loose, self.labels[rows[0]], f"{name} = {known[rows[0]]}")
            elif len(rows) > 1:
                self._remarks.add(several, name)
            elif not rows:
                detail = tr("perhaps {}", ", ".join(alike[name][:3])) if alike.get(name) else ""
                self._remarks.add(lost, name or tr("(no name)"), detail, bool(detail))

    def frames(self) -> Frames:
        crs, count = self.crs.crs, len(self.xy)
        if not crs.isValid():
            return Frames(np.full(count, np.nan), np.zeros(count), np.zeros(count))
        earth, step = Reprojection(Crs("EPSG:4326"), crs, self._run), 1e-4
        degrees = earth.to_own(self.xy)
        true = earth.to_run(degrees + np.array([0, step])) - earth.to_run(degrees)
        on_the_ground = step * (111_133 - 560 * np.cos(np.radians(2 * degrees[:, 1])))
        nominal, scale = 1 / metres_per_unit(crs), np.hypot(*true.T) / on_the_ground
        projection = self.crs.projection(self.table.name, self.table.crs)
        grid = np.tile([0.0, 1.0], (count, 1))
        if projection is not None:
            grid = true if self.crs.in_degrees else projection.to_run(self.table.own_xy + grid) - self.xy
        bearings = (np.nan_to_num(np.degrees(np.arctan2(*one.T))) for one in (true, grid))
        return Frames(np.where(np.abs(scale / nominal - 1) > NEGLIGIBLE_STRETCH, scale, nominal), *bearings)


def _labels(table: WellTable, identities: Mapping[str, list[str]]) -> list[str]:
    def distinct(column: list[str]) -> int:
        return len({name for name in column if name and not api_number(name)})

    columns = [*map(table.texts, table.candidates(usual.WELL)), *identities.values()]
    key, names = max(identities.values(), key=lambda column: len(set(column))), max(columns, key=distinct)
    if 2 * distinct(names) < len(set(key)):
        names = key
    names = [name or own or table.label(row) for row, (name, own) in enumerate(zip(names, key))]
    counts = Counter(name for name, _ in set(zip(names, key)))
    return [f"{name} [{own}]" if counts[name] > 1 else name for name, own in zip(names, key)]
