"""Well heads: their places, names, datums and total depths, and the head that each row of another table belongs to."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs

from ...core import InputError
from ...core.data.quantities import Datum, Dimension, Unit, convert, measure_of
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.wording import counted
from ...core.wells.datums import choose_datums, level_named, review_datums
from ...core.wells.locate import rows_by
from ...core.wells.matching import api_number, look_alikes, match_wells, original_hole, spelling
from ...core.wells.remarks import Remarks
from ..framework import define
from ..framework.run import Run
from ..inputs.crs import Reprojection, RunCrs, metres_per_unit
from ..inputs.points import Z_FIELD
from ..inputs.utm_zones import in_one_zone
from .tables import Join, WellTable, best_join, no_match, unit_parameter

# A CRS that is meant for the area stretches lengths by less, and operators' own positions mostly ignore that.
NEGLIGIBLE_STRETCH = 0.005
# The latitude from which polar stereographic grids are used.
POLAR = 60.0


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
        unit_parameter(
            "DATUM_UNIT",
            "Unit of the elevations",
            "It is needed only if the table states no unit. The unit of the tops is then the default.",
        ),
    )


class Frames(NamedTuple):
    """For each head, the map's units in a metre, and the map's bearings of true north and of the heads' grid north.

    On a map that `is_mirrored`, east lies anticlockwise from north.
    """

    scale: np.ndarray
    true_north: np.ndarray
    grid_north: np.ndarray
    is_mirrored: np.ndarray


@dataclass
class Head:
    """Lengths are in the run's unit, and NaN if unknown. `label` names it in messages: by a name, and no two alike.

    `row` is in the table of heads. A sidetrack that has none there `borrows` that of its `parent`, by its place.
    """

    label: str
    row: int
    xy: np.ndarray
    datum: float = math.nan
    ground: float = math.nan
    total_depth: float = math.nan
    final_depth: float = math.nan
    greatest_inclination: float = math.nan
    reach: float = math.nan
    profile: str = ""
    parent: int | None = None
    borrows: bool = False

    def datum_above(self, from_sea: np.ndarray, from_ground: np.ndarray, remarks: Remarks) -> np.ndarray:
        """What to add to depths that count from the sea or from the ground, so that they count from the datum."""
        if from_ground.any() and math.isnan(self.ground):
            text = tr("Depths are measured from the ground, which is not given, so it is taken to be at the datum")
            remarks.add(text, self.label)
        return np.select([from_sea, from_ground], [self.datum, np.nan_to_num(self.datum - self.ground)], 0.0)


class Heads:
    """`each` starts with the table's rows, and `identities` has a name for each, by field."""

    def __init__(self, run: Run, remarks: Remarks) -> None:
        self._run, self._remarks = run, remarks
        self.table = table = WellTable(run, "HEADS", "DATUM_UNIT")
        located = table.own_xy[np.isfinite(table.own_xy).all(axis=1)]
        if not len(located):
            raise InputError(tr("{} has no points. Check its filter, its selection and its geometries.", table.name))
        self._in_stated_zones()
        self.crs = RunCrs(run, table.name, table.crs, located)
        self._xy, self.identities = table.xy(self.crs), table.identities("HEAD_NAME_FIELD")
        if not self.identities:
            raise table.lacks("HEAD_NAME_FIELD")
        self.each = list(map(Head, _labels(table, self.identities), range(len(table)), self._xy))
        chosen = run.text("DATUM_FIELD")
        named = table.candidates(usual.ANY_DATUM + usual.RIG_FLOOR, numeric=True)
        named = named or table.candidates(usual.ELEVATION, numeric=True)[:1]
        has_z = np.nan_to_num(table.column(Z_FIELD)).any()
        self.datum_fields = [chosen] if chosen else named or [Z_FIELD] * int(has_z)
        self._find_parents()
        for head, profile in zip(self.each, table.texts(table.field("", usual.PROFILE, numeric=False))):
            head.profile = profile

    def read_depths(self, unit: Unit, has_other_datums: bool) -> None:
        """Fills each head's lengths. The surveys may have other datums."""
        table, to_unit = self.table, convert(1.0, self.crs.length_unit, unit)
        datum, ground = self._datums(unit, has_other_datums)
        totals = [one for one in table.candidates(usual.TOTAL_DEPTH, numeric=True) if not usual.vertical_datum(one)]
        finals = table.candidates(usual.TOTAL_VERTICAL_DEPTH, numeric=True)
        finals += filter(usual.vertical_datum, table.candidates(usual.TOTAL_DEPTH, numeric=True))
        total = table.lengths(self._run.text("TOTAL_DEPTH_FIELD") or next(iter(totals), ""), unit)
        final = table.lengths(next(iter(finals), ""), unit)
        if finals and usual.vertical_datum(finals[0]) is Datum.SEA_LEVEL:
            final = np.abs(final) + datum
        greatest = table.field("", usual.GREATEST_INCLINATION, numeric=True)
        # A deviation in metres is no angle.
        stated = measure_of(greatest).unit
        inclination = table.angles("" if stated and stated.dimension is not Dimension.ANGLE else greatest)
        bottom = [table.numbers(table.field("", names, numeric=True)) for names in (usual.BOTTOM_X, usual.BOTTOM_Y)]
        reach = np.hypot(*(np.transpose(bottom) - table.own_xy).T) * to_unit
        facts = datum, ground, np.where(total > 0, total, np.nan), np.where(final > 0, final, np.nan), inclination
        for head, *own in zip(self.each, *facts, np.where(reach < np.fmin(total, 1e4 / unit.size), reach, np.nan)):
            head.datum, head.ground, head.total_depth, head.final_depth, head.greatest_inclination, head.reach = own
        review_datums([head.label for head in self.each], self._xy * to_unit, datum, unit, self._remarks)

    def _datums(self, unit: Unit, has_others: bool) -> tuple[np.ndarray, np.ndarray]:
        """Each well's datum, and the ground."""
        run, table, fields, labels = self._run, self.table, self.datum_fields, [head.label for head in self.each]
        # Beside a rig floor, a plain elevation is the ground's.
        grounds = table.candidates(usual.GROUND + usual.ELEVATION[:-1], numeric=True)
        ground_field = run.text("GROUND_FIELD") or next((one for one in grounds if one not in fields), "")
        if not (fields or ground_field or has_others or run.has("DATUM")):
            raise InputError(
                tr(
                    "{} has no datum, so depths below sea level are unknown. Choose {}, or give {}.",
                    table.name,
                    run.label("DATUM_FIELD"),
                    run.label("DATUM"),
                )
            )
        ground, datum = table.lengths(ground_field, unit), np.full(len(table), np.nan)
        kinds = table.texts(table.field("", usual.DATUM_TYPE, numeric=False))
        from_ground = np.isin(kinds, [kind for kind in set(kinds) if level_named(kind) is Datum.GROUND])
        for field in fields:
            values = table.lengths(field, unit)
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
                self._remarks.add(tr("There is no datum, so the given one is used"), labels[row])
        datum = choose_datums(labels, datum, ground, from_ground, unit.size, self._remarks)
        is_of_a_rig = any(usual.plain(field) in usual.RIG_FLOOR + usual.ANY_DATUM for field in fields)
        return datum, ground if ground_field or is_of_a_rig else datum

    def _in_stated_zones(self) -> None:
        """QGIS makes points of a table's x and y whatever zone its rows state. The importer has moved its own."""
        table = self.table
        if table.crs.isValid() and table.candidates(usual.UTM_ZONE + usual.HEMISPHERE):
            as_listed = (np.abs(table.xy_fields() - table.own_xy) < 1).all(axis=1, keepdims=True)
            moved = in_one_zone(
                self._run, table.every, table.texts, np.where(as_listed, table.own_xy, np.nan), table.crs
            )
            table.own_xy = np.where(as_listed, moved[0], table.own_xy)

    def _find_parents(self) -> None:
        parents = self.table.texts(self.table.field("", usual.PARENT))
        if any(parents):
            join = best_join(self._run, {"": parents}, self.identities)
            rows = rows_by(self.identities[join.known_field])
            for head, matches in zip(self.each, map(join.matches.__getitem__, parents)):
                head.parent = int(rows[matches[0]][0]) if len(matches) == 1 else None

    def _add_sidetracks(self, join: Join, wells_of_bores: Mapping[str, str]) -> bool:
        """Gives the head of its well to each sidetrack that has none. True if there are any."""
        stems = {
            name: wells_of_bores.get(name) or original_hole(name) for name, ones in join.matches.items() if not ones
        }
        known, count = self.identities[join.known_field], len(self.each)
        rows, wells = rows_by(known), match_wells(stems.values(), known)
        for name in {spelling(name): name for name, stem in stems.items() if len(wells[stem]) == 1}.values():
            parent = int(rows[wells[stems[name]][0]][0])
            own = self.each[parent]
            label = f"{own.label} [{name}]" if api_number(name) else name
            self.each.append(Head(label, own.row, own.xy, own.datum, own.ground, parent=parent, borrows=True))
            for field, names in self.identities.items():
                names.append(name if field == join.known_field else "")
        return len(self.each) > count

    def find(
        self, table: WellTable, names: Mapping[str, list[str]], parameter: str
    ) -> tuple[Join, dict[str, list[int]]]:
        """For each name, the heads that it may be of. Rows that repeat one well count as one."""
        join = best_join(self._run, names, self.identities)
        if self._add_sidetracks(join, table.wells_of_bores):
            join = best_join(self._run, names, self.identities)
        known = self.identities[join.known_field]
        if not any(join.matches.values()):
            raise no_match(self._run, (table, max(join.names), parameter), (self.table, max(known), "HEAD_NAME_FIELD"))
        rows, found = rows_by(known), {}
        facts = np.nan_to_num([(*head.xy, head.datum) for head in self.each]).round(2)
        for name, matches in join.matches.items():
            own = [row for one in matches for row in rows[one].tolist()]
            own.sort(key=lambda row: (-np.nan_to_num(self.each[row].total_depth), self.each[row].label))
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
                self._remarks.add(loose, self.each[rows[0]].label, f"{name} = {known[rows[0]]}")
            elif len(rows) > 1:
                self._remarks.add(several, name)
            elif not rows:
                detail = tr("perhaps {}", ", ".join(alike[name][:3])) if alike.get(name) else ""
                self._remarks.add(lost, name or tr("(no name)"), detail, bool(detail))

    def frames(self) -> Frames:
        """By the table's rows."""
        crs, count = self.crs.crs, len(self._xy)
        if not crs.isValid():
            return Frames(np.full(count, np.nan), np.zeros(count), np.zeros(count), np.zeros(count, dtype=bool))
        earth, step = Reprojection(Crs("EPSG:4326"), crs, self._run), 1e-4
        degrees = earth.to_own(self._xy)
        east, true = (earth.to_run(degrees + towards) - earth.to_run(degrees) for towards in np.eye(2) * step)
        on_the_ground = step * (111_133 - 560 * np.cos(np.radians(2 * degrees[:, 1])))
        nominal, scale = 1 / metres_per_unit(crs), np.hypot(*true.T) / on_the_ground
        projection = self.crs.projection(self.table.name, self.table.crs)
        grid = np.tile([0.0, 1.0], (count, 1))
        if projection is not None:
            grid = true if self.crs.in_degrees else projection.to_run(self.table.own_xy + grid) - self._xy
        true_north, grid_north = (np.nan_to_num(np.degrees(np.arctan2(*one.T))) for one in (true, grid))
        # Some grids count to the south and the west. Only a polar grid's north is really that far from true north.
        grid_north += np.where(np.abs(degrees[:, 1]) < POLAR, 90 * np.round((true_north - grid_north) / 90), 0)
        scale = np.where(np.abs(scale / nominal - 1) > NEGLIGIBLE_STRETCH, scale, nominal)
        return Frames(scale, true_north, grid_north, east[:, 0] * true[:, 1] < east[:, 1] * true[:, 0])


def _labels(table: WellTable, identities: Mapping[str, list[str]]) -> list[str]:
    def distinct(column: list[str]) -> int:
        return len({name for name in column if name and not api_number(name)})

    fields = dict.fromkeys([*table.candidates(usual.WELL), *identities])
    columns = [identities.get(field) or table.texts(field) for field in fields]
    key, names = max(identities.values(), key=lambda column: len(set(column))), max(columns, key=distinct)
    if 2 * distinct(names) < len(set(key)):
        names = key
    names = [name or own or table.label(row) for row, (name, own) in enumerate(zip(names, key))]
    counts = Counter(name for name, _ in set(zip(names, key)))
    return [f"{name} [{own}]" if counts[name] > 1 else name for name, own in zip(names, key)]
