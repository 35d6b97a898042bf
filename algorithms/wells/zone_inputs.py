"""What `zoneaverages` reads: the logs, the tops on the logs' depths, and the best path that there is for each well."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ...core import InputError
from ...core.data.quantities import METRE, Datum, Measure, convert
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.parallel import cancellable
from ...core.runtime.wording import counted, number
from ...core.wells.datums import SURVEY_ERROR
from ...core.wells.locate import rows_by
from ...core.wells.logs import WellCurves
from ...core.wells.matching import look_alikes, match_wells, spelling
from ...core.wells.paths import along_line, md_at_depths, md_nearest, through_picks, unit_tangents
from ...core.wells.picks import Picks
from ...core.wells.remarks import Remarks
from ..framework.run import Run
from ..inputs.crs import RunCrs
from ..inputs.picks import PickTable
from ..inputs.points import Z_FIELD
from . import tables
from .tables import WellTable, best_join, working_unit

# Among logs, RT is a resistivity.
DATUM_FIELDS = (*usual.ANY_DATUM, *(name for name in usual.RIG_FLOOR if name not in ("rt", "df", "mr")))


class Log(NamedTuple):
    """One well's rows: measured depths, positions, and its datum. Depths grow downwards, and NaN is unknown."""

    md: np.ndarray
    xyz: np.ndarray
    datum: float


class ZoneInputs:
    """`picks` and `logs` name the wells alike, count from one datum, and are in the unit of `length`."""

    def __init__(self, run: Run, logs: WellTable, md_field: str, curves: Mapping[str, np.ndarray]) -> None:
        self._run, self._remarks, self._log_table = run, Remarks(), logs
        self._tops = tops = WellTable(run, "TOPS", "DEPTH_UNIT")
        is_vertical = usual.vertical_datum(md_field) is not None
        self._verticals, md_field = ([md_field], "") if is_vertical else (self._vertical_fields(), md_field)
        surface_field = tops.required("SURFACE_FIELD", (*usual.SURFACE, "name"))
        top_md, self._top_depth = self._depth_fields(md_field)
        self.crs = self._crs()
        self.length = self._length(top_md or self._top_depth, md_field or self._verticals[0])
        self._unit = unit = self.length.unit or METRE
        has_scale = self.length.unit and self.crs and self.crs.crs.isValid()
        self._scale = convert(1.0, unit, self.crs.length_unit) if has_scale and self.crs else 1.0

        wells, log_rows = self._join(surface_field)
        self.picks, self._top_datums = self._read_picks(wells, surface_field, top_md), self._datums(tops)
        log_md, log_xy, datums = logs.lengths(md_field, unit), self._xy(logs), self._datums(logs)
        verticals, levels = {field: logs.lengths(field, unit) for field in self._verticals}, logs.levels(md_field)
        top_levels, lines, slopes, pick_rows = tops.levels(top_md), self._lines(), self._slopes(), rows_by(wells)
        self.logs = []
        for name, rows in log_rows.items():
            run.progress.check()
            own = pick_rows[name]
            log = Log(log_md[rows], np.c_[log_xy[rows], np.full(len(rows), np.nan)], np.fmax.reduce(datums[rows]))
            datum = self._to_one_datum(name, log, [one[rows] for one in levels], own, [one[own] for one in top_levels])
            self._add_depths(name, log, {field: values[rows] for field, values in verticals.items()}, own, datum)
            path = self._path(name, log, own, lines.get(name), slopes[own], datum)
            self.logs.append(WellCurves(name, log.md, {curve: values[rows] for curve, values in curves.items()}, path))
        self._remarks.say(run.progress)

    def _vertical_fields(self) -> list[str]:
        logs = self._log_table
        named = list(filter(None, map(logs.vertical_field, (True, False))))
        has_z = logs.source.has_geometry and np.ptp(np.nan_to_num(logs.column(Z_FIELD))) > 0
        return named or [Z_FIELD] * int(has_z)

    def _depth_fields(self, log_md: str) -> tuple[str, str]:
        """The tops' measured and vertical depths, of which one may be ''."""
        run, tops = self._run, self._tops
        along_hole = tops.candidates(tops.measured_depths(*usual.TOP_DEPTH), numeric=True)
        md = run.text("MD_FIELD") or next((one for one in along_hole if not usual.vertical_datum(one)), "")
        names = usual.SUBSEA[:4] + usual.PLAIN_DEPTH + usual.DEPTH + usual.TVD
        depths = [*tops.candidates(names, numeric=True), *filter(usual.vertical_datum, along_hole)]
        depth = run.text("TOP_DEPTH_FIELD") or next((one for one in depths if one != md), "")
        if not (log_md or self._verticals):
            raise self._log_table.lacks("DEPTH_FIELD")
        if (md and log_md) or (depth and self._verticals) or (run.has("PATHS") and (md or depth)):
            return md, depth
        if log_md and usual.plain(depth) in usual.PLAIN_DEPTH and not usual.vertical_datum(depth):
            run.warn(tr("The tops' “{}” is taken to be measured like the logs' “{}”. Check that it is.", depth, log_md))
            return depth, ""
        raise InputError(
            tr(
                "The logs and the tops have no kind of depth in common. Use the output of “Locate tops in wells”, or "
                "choose {} and {}.",
                run.label("DEPTH_FIELD"),
                run.label("MD_FIELD"),
            )
        )

    def _length(self, top_field: str, log_field: str) -> Measure:
        """The unit of the tops, or else that of the logs."""
        run, tops, logs = self._run, self._tops, self._log_table
        of_tops, of_logs = tops.unit_of(top_field), logs.unit_of(log_field)
        unit = of_tops or of_logs
        if unit is None:
            return Measure()
        unit = tops.chosen_unit or working_unit(unit)
        is_sure = self.crs is None or unit == working_unit(self.crs.length_unit)
        if not (of_tops and of_logs):
            source, like = (logs, tops) if of_tops else (tops, logs)
            (run.note if is_sure else run.warn)(source.taken_like(like, unit))
        # Located tops remember a guess, which logs that state the same unit bear out.
        is_guess = tops.measure(top_field).unit and not tops.measure(top_field).stated
        return Measure(unit=unit, stated=not is_guess or (of_logs is not None and working_unit(of_logs) == unit))

    def _read_picks(self, wells: list[str], surface_field: str, md_field: str) -> Picks:
        tops, field, order = self._tops, self._top_depth or md_field, self._run.names("SURFACES")
        read = PickTable(self._run, tops, self._xy(tops), [field], surface=surface_field, order=order)
        values = tops.lengths(field, self._unit, read.picks.depth)
        if not self._top_depth:
            return replace(read.picks, well=wells, depth=values * np.nan, md=values)
        picks = replace(read.picks, well=wells, depth=values, md=tops.lengths(md_field, self._unit))
        return replace(picks, depth=values * read.sign(picks, [], None))

    def _datums(self, table: WellTable) -> np.ndarray:
        return table.lengths(table.length_field(DATUM_FIELDS), self._unit)

    def _to_one_datum(
        self, name: str, log: Log, levels: list[np.ndarray], rows: np.ndarray, top_levels: list[np.ndarray]
    ) -> float:
        """Makes the measured depths of a log and of its picks count from the datum, and returns that, or NaN."""
        of_tops, (from_sea, from_ground) = np.fmax.reduce(self._top_datums[rows]), levels
        datum = of_tops if np.isfinite(of_tops) or from_sea.any() else log.datum
        # A log that is measured from the ground gives that for its datum.
        shifts = np.select(levels, [datum, datum - log.datum], 0.0), np.select(top_levels, [datum, np.nan], 0.0)
        are_alike = all(own.any() == other.any() for own, other in zip(levels, top_levels))
        if np.isnan(np.r_[shifts]).any() and not are_alike:
            text = tr("The logs and the tops count from different levels, whose heights are not given. Check both")
            self._remarks.add(text, name)
        elif np.isfinite(np.r_[shifts]).all():
            log.md[:], self.picks.measured[rows] = log.md + shifts[0], self.picks.measured[rows] + shifts[1]
        if not (from_sea | from_ground).any() and abs(log.datum - datum) * self._unit.size > SURVEY_ERROR:
            text = tr("The logs state another datum than the tops, and are not shifted. Check which is right")
            self._remarks.add(text, name, tr("{}, not {}", number(log.datum), number(datum)), abs(log.datum - datum))
        self.picks.measured[rows[self.picks.measured[rows] < 0]] = np.nan
        return float(datum)

    def _add_depths(
        self, name: str, log: Log, verticals: Mapping[str, np.ndarray], rows: np.ndarray, datum: float
    ) -> None:
        """Gives a log its depths below sea level, and counts those of its picks from there too."""
        field = next((one for one, values in verticals.items() if np.isfinite(values).any()), "")
        from_rig = [usual.vertical_datum(one) in (Datum.RIG, Datum.GROUND) for one in (field, self._top_depth)]
        if from_rig[1]:
            self.picks.depth[rows] -= np.nan_to_num(datum)
        if not field:
            return
        values, has_md = verticals[field], np.isfinite(log.md + verticals[field]).any()
        known = np.flatnonzero(np.isfinite(values + (log.md if has_md else 0)))
        down = known[np.argsort(log.md[known])] if has_md else known
        is_elevation = values[down[-1]] < values[down[0]]
        if not has_md and usual.plain(field).startswith("tvd"):
            # A log may be listed from the bottom up.
            is_elevation = np.nanmedian(values) < 0 and not np.nanmedian(self.picks.depth[rows]) < 0
        own_datum = log.datum if np.isfinite(log.datum) else datum
        log.xyz[:, 2] = (-values if is_elevation else values) - from_rig[0] * np.nan_to_num(own_datum)
        is_needed = self._top_depth and not (has_md and np.isfinite(self.picks.measured[rows]).any())
        if is_needed and from_rig[0] != from_rig[1] and np.isnan(own_datum):
            text = tr("Vertical depths from the rig are taken as from sea level, for want of a datum. Give it as “KB”")
            self._remarks.add(text, name)

    def _path(
        self, name: str, log: Log, rows: np.ndarray, line: np.ndarray | None, slopes: np.ndarray, datum: float
    ) -> Callable[[np.ndarray], np.ndarray] | None:
        """Gives the log or its picks the measured depths that they lack. A `line` is the well's located path."""

        def by_picks(md: np.ndarray, xyz: np.ndarray) -> Callable[[np.ndarray], np.ndarray] | None:
            return through_picks(
                self.picks.measured[rows], np.c_[self.picks.xy, self.picks.depth][rows], slopes, md, xyz
            )

        path = None if line is None else partial(along_line, line[:, 3], line[:, :3])
        if np.isnan(log.md).all():
            has_own_path = np.ptp(np.nan_to_num(log.xyz[:, :2]), axis=0).any()
            known = path or (None if has_own_path else by_picks(log.md, log.xyz))
            if known is not None and not has_own_path:
                log.md[:] = md_at_depths(known, log.xyz[:, 2])
            else:
                log.md[:], self.picks.measured[rows], line, path = self._lengths_along(log.xyz), np.nan, None, None
        has_md = np.isfinite(log.md)
        md, xyz = (log.md[has_md], log.xyz[has_md]) if line is None else (line[:, 3], line[:, :3])
        self._complete_picks(name, rows, md, xyz, datum)
        return path or by_picks(md, xyz)

    def _lengths_along(self, xyz: np.ndarray) -> np.ndarray:
        """Measured depths for a log that has only positions, in the order of its rows."""
        md, down = np.full(len(xyz), np.nan), np.flatnonzero(np.isfinite(xyz[:, 2]))
        if len(down):
            down = down[::-1] if xyz[down[-1], 2] < xyz[down[0], 2] else down
            steps = np.nan_to_num(np.diff(xyz[down], axis=0)) / (self._scale, self._scale, 1)
            along = xyz[down[0], 2] + np.r_[0, np.cumsum(np.linalg.norm(steps, axis=1))]
            md[down] = along if steps[:, :2].any() else xyz[down, 2]
        return md

    def _crs(self) -> RunCrs | None:
        for table in (self._tops, self._log_table):
            own = self._own_xy(table)
            if np.isfinite(own).all(axis=1).any():
                crs = table.crs if table.crs.isValid() else self._log_table.crs
                return RunCrs(self._run, table.name, crs, own[np.isfinite(own).all(axis=1)])
        self._run.warn(tr("Neither the tops nor the logs have a location, so the results have none."))
        return None

    def _own_xy(self, table: WellTable) -> np.ndarray:
        return table.own_xy if table.source.has_geometry else table.xy_fields()

    def _xy(self, table: WellTable) -> np.ndarray:
        own = self._own_xy(table)
        projection = self.crs.projection(table.name, table.crs) if self.crs and np.isfinite(own).any() else None
        return own.copy() if projection is None else projection.to_run(own)

    def _join(self, surface_field: str) -> tuple[list[str], dict[str, np.ndarray]]:
        """Each pick's well, and the rows of the logs by the same names."""
        logs, tops, remarks = self._log_table, self._tops, self._remarks
        known = tops.identities("TOP_NAME_FIELD", surface_field)
        names = logs.identities("NAME_FIELD") or {logs.name: [logs.name] * len(logs)}
        if not known and len(set(next(iter(names.values())))) > 1:
            raise tops.lacks("TOP_NAME_FIELD")
        known = known or {tops.name: next(iter(names.values()))[:1] * len(tops)}
        join = best_join(self._run, names, known)
        wells = known[join.known_field]
        found = {name: ones[0] for name, ones in join.matches.items() if len(ones) == 1}
        if not found:
            raise tables.no_match(
                self._run, (logs, max(join.names), "NAME_FIELD"), (tops, max(wells), "TOP_NAME_FIELD")
            )
        alike = look_alikes(set(join.matches) - set(found), wells)
        for name in join.matches:
            if name not in found:
                detail = tr("perhaps {}", ", ".join(alike[name][:3])) if alike[name] else ""
                remarks.add(
                    tr("The logs do not match exactly one well in the tops, and are left out"),
                    name or tr("(no name)"),
                    detail,
                )
            elif found[name] != name:
                remarks.add(tr("The logs are joined by a name that differs from the tops'"), found[name], name)
        logged = set(map(spelling, found.values()))
        without = {one for one in set(wells) if spelling(one) not in logged}
        if without:
            self._run.note(tr("Left out {} with tops and no logs.", counted(len(without), "well")))
        rows = cancellable(self._run.progress, lambda: rows_by(found.get(name, "") for name in join.names))
        return wells, {name: own for name, own in rows.items() if name}

    def _complete_picks(self, name: str, rows: np.ndarray, md: np.ndarray, xyz: np.ndarray, datum: float) -> None:
        """Gives one well's picks what they lack of measured depth, depth and place, from its line."""
        picks, placed = self.picks, np.isfinite(xyz[:, 2])
        md, first = np.unique(md[placed], return_index=True)
        line = xyz[placed][first]
        if np.isnan(picks.measured[rows]).all() and len(md) > 1:
            for row in rows[np.isfinite(picks.depth[rows])]:
                picks.measured[row] = md_nearest(md, line, np.r_[picks.xy[row], picks.depth[row]])
        at = picks.measured[rows]
        if len(md) > 1:
            found = along_line(md, line, at)
        else:
            head = np.fmax.reduce(xyz[:, :2], axis=0, initial=np.nan)
            found = np.c_[np.tile(head, (len(rows), 1)), at - np.nan_to_num(datum)]
        if not self._top_depth:
            picks.depth[rows] = found[:, 2]
            if len(md) < 2:
                self._remarks.add(tr("There are no vertical depths, so the well is taken as vertical"), name)
        picks.xy[rows] = np.where(np.isnan(picks.xy[rows]), found[:, :2], picks.xy[rows])

    def _slopes(self) -> np.ndarray:
        """The well's direction at each pick, as `locatetops` writes it."""
        tops = self._tops
        inclination, azimuth = (tops.numbers(tops.field("", [one], numeric=True)) for one in ("inclination", "azimuth"))
        return unit_tangents(inclination, azimuth) * (self._scale, self._scale, 1)

    def _lines(self) -> dict[str, np.ndarray]:
        """By well, rows of x, y, depth and measured depth."""
        if not self._run.has("PATHS"):
            return {}
        source, lines = self._run.vector("PATHS"), {}
        projection = self.crs.projection(source.name, source.crs) if self.crs else None
        for name, shape in zip(source.column("well"), source.geometries(self._run.progress)):
            line = np.array([(one.x(), one.y(), -one.z(), one.m()) for one in shape.vertices()]).reshape(-1, 4)
            if len(line) < 2 or not np.isfinite(line).all():
                raise InputError(tr("{} has no Z or no M. Give the paths from “Locate tops in wells”.", source.name))
            lines[str(name)] = line if projection is None else np.c_[projection.to_run(line[:, :2]), line[:, 2:]]
        return {well: lines[ones[0]] for well, ones in match_wells(self.picks.well, lines).items() if len(ones) == 1}
