"""What `zoneaverages` reads: the logs, the tops on the logs' depths, and the best path that there is for each well."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ...core import InputError
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.parallel import cancellable
from ...core.runtime.wording import counted
from ...core.wells.lines import along_line, md_nearest, through_picks
from ...core.wells.locate import rows_by
from ...core.wells.logs import WellCurves
from ...core.wells.matching import look_alikes, match_wells, spelling
from ...core.wells.paths import unit_tangents
from ...core.wells.picks import Picks
from ...core.wells.remarks import Remarks
from ..framework.run import Run
from ..inputs.crs import RunCrs, metres_per_unit
from ..inputs.picks import downwards
from ..inputs.points import Z_FIELD
from . import tables
from .tables import WellTable, best_join, commonest


class ZoneInputs:
    """`picks` and `logs` name the wells alike, and have one unit: `metres` long, or None if no table states it."""

    def __init__(self, run: Run, logs: WellTable, md_field: str, curves: Mapping[str, np.ndarray]) -> None:
        self._run, self._remarks, self._log_table = run, Remarks(), logs
        self._tops = tops = WellTable(run, "TOPS")
        surface_field = tops.required("SURFACE_FIELD", (*usual.SURFACE, "name"))
        top_md, top_depth = self._depth_fields(md_field)
        self.metres = commonest(tops.units(top_md or top_depth, "DEPTH_UNIT")) or commonest(
            logs.units(md_field, "LOG_UNIT")
        )
        metres, self.crs = self.metres or 1.0, self._crs()
        self._scale = (
            metres / metres_per_unit(self.crs.crs) if self.metres and self.crs and self.crs.crs.isValid() else 1.0
        )

        wells, log_rows = self._join(surface_field)
        md, depth = (tops.lengths(field, metres, "DEPTH_UNIT") for field in (top_md, top_depth))
        qualifier = tops.texts(tops.field("QUALIFIER_FIELD", usual.QUALIFIER))
        self.picks = Picks(
            wells, tops.texts(surface_field), self._xy(tops), depth, np.where(md >= 0, md, np.nan), qualifier
        )
        if top_depth:
            self.picks = replace(self.picks, depth=downwards(run, self.picks, top_depth, [], None) * depth)
        log_md = logs.lengths(md_field, metres, "LOG_UNIT")
        log_xyz = np.c_[self._xy(logs), logs.lengths(self._vertical_field(), metres, "LOG_UNIT")]
        datums = logs.lengths(logs.field("", ("datumelevation",), numeric=True), metres, "LOG_UNIT")
        lines, slopes, pick_rows, self.logs = self._lines(), self._slopes(), rows_by(wells), []
        for name, rows in log_rows.items():
            run.progress.check()
            own_md, xyz = self._own_line(log_md[rows], log_xyz[rows], bool(md_field))
            own = pick_rows[name]
            if name in lines:
                line = lines[name][:, 3], lines[name][:, :3]
            else:
                line = own_md[np.isfinite(own_md)], xyz[np.isfinite(own_md)]
            self._complete_picks(name, own, *line, np.fmax.reduce(datums[rows]), (bool(top_md), bool(top_depth)))
            picks = self.picks.measured[own], np.c_[self.picks.xy, self.picks.depth][own], slopes[own]
            path = partial(along_line, *line) if name in lines else through_picks(*picks, *line)
            self.logs.append(WellCurves(name, own_md, {curve: values[rows] for curve, values in curves.items()}, path))
        self._remarks.say(run.progress)

    def _vertical_field(self) -> str:
        logs = self._log_table
        named = logs.field("", usual.SUBSEA + usual.TVD, numeric=True)
        return named or (
            Z_FIELD if logs.source.has_geometry and np.ptp(np.nan_to_num(logs.column(Z_FIELD))) > 0 else ""
        )

    def _depth_fields(self, log_md: str) -> tuple[str, str]:
        """The tops' measured and vertical depths, of which one may be ''."""
        run, tops = self._run, self._tops
        md = tops.field("MD_FIELD", (*usual.MD, *usual.TOP_DEPTH), numeric=True)
        depths = tops.candidates((*usual.SUBSEA[:4], *usual.PLAIN_DEPTH, *usual.DEPTH, *usual.TVD), numeric=True)
        depth = run.text("TOP_DEPTH_FIELD") or next((one for one in depths if one != md), "")
        if not (log_md or self._vertical_field()):
            raise self._log_table.lacks("DEPTH_FIELD")
        if md and log_md:
            return md, depth
        if depth and (self._vertical_field() or (run.has("PATHS") and log_md)):
            return "", depth
        if log_md and usual.plain(depth) in usual.PLAIN_DEPTH:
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

    def _own_line(self, md: np.ndarray, xyz: np.ndarray, has_md: bool) -> tuple[np.ndarray, np.ndarray]:
        """The log's measured depths and its positions, with depth growing downwards."""
        known = np.flatnonzero(np.isfinite(xyz[:, 2] + (md if has_md else 0)))
        if not len(known):
            return md, xyz
        down = known[np.argsort(md[known])] if has_md else known
        is_upward = xyz[down[-1], 2] < xyz[down[0], 2]
        if is_upward and not has_md and usual.plain(self._vertical_field()).startswith("tvd"):
            down = down[::-1]
        elif is_upward:
            xyz = xyz * (1, 1, -1)
        if not has_md:
            steps = np.nan_to_num(np.diff(xyz[down], axis=0)) / (self._scale, self._scale, 1)
            along = xyz[down[0], 2] + np.r_[0, np.cumsum(np.linalg.norm(steps, axis=1))]
            md[down] = along if steps[:, :2].any() else xyz[down, 2]
        return md, xyz

    def _complete_picks(
        self, name: str, rows: np.ndarray, md: np.ndarray, xyz: np.ndarray, datum: float, has: tuple[bool, bool]
    ) -> None:
        """Gives one well's picks what they lack of measured depth, depth and place, from its line."""
        picks, placed = self.picks, np.isfinite(xyz[:, 2])
        md, first = np.unique(md[placed], return_index=True)
        line = xyz[placed][first]
        if not has[0] and len(md) > 1:
            for row in rows[np.isfinite(picks.depth[rows])]:
                picks.measured[row] = md_nearest(md, line, np.r_[picks.xy[row], picks.depth[row]])
        at = picks.measured[rows]
        if len(md) > 1:
            found = along_line(md, line, at)
        else:
            head = np.fmax.reduce(xyz[:, :2], axis=0, initial=np.nan)
            found = np.c_[np.tile(head, (len(rows), 1)), at - np.nan_to_num(datum)]
        if not has[1]:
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
