"""The picks of a depth conversion, and the wells' ends."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...core import InputError, Picks, Raster
from ...core.data.quantities import length_unit_named
from ...core.depth.stations import Stations
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.wording import listed
from ...core.wells.matching import api_number
from ...core.wells.passes import crossings_of
from ...core.wells.picks import Qualifier, qualifiers_of
from ..framework import define
from ..framework.run import Run
from ..framework.snapshots import RasterSnapshot, is_null
from ..inputs import wells
from ..inputs.points import Z_FIELD, PointTable
from ..inputs.values import read_values
from ..layers.picks import downwards, names_in, vertical_choice
from ..wells import tables
from ..wells.tables import texts_in, usual_field
from .names import match_surfaces
from .paths import read_paths

# A row of the tops with one of these names is the well's end.
TOTAL_DEPTH = ("td", "totaldepth", "wellend", "profundidadefinal", "profundidadfinal", "profundidadtotal")


def options() -> Iterable[define.Definition]:
    yield define.text(
        "SURFACES", "Surfaces to map", "From the top down, separated by semicolons. By default, all that are picked."
    )
    yield from define.advanced(
        define.field("SURFACE_FIELD", "Surface", "By default, a field such as “surface”. One horizon needs none."),
        define.field(
            "DEPTH_FIELD", "Depth", "True vertical. By default, a field such as “depth”, or the geometry's Z."
        ),
        vertical_choice(),
        define.number(
            "PICK_ERROR",
            "Error of the picks",
            "A standard deviation. By default the picks are exact, and the maps tie them.",
            minValue=0,
        ),
        wells.error_parameter(),
        define.choice(
            "GROSS_ERRORS",
            "Gross errors",
            "Picks far from what all the others say, such as one in feet. They never set the model.",
            ["Leave them out, and name them", "Keep them in the map, and name them"],
        ),
        define.boolean(
            "USE_WELL_ENDS",
            "Use the wells' ends",
            "A surface that a well did not reach lies below its end: a row called TD, or that from “Locate tops”.",
            True,
        ),
        define.features(
            "PATHS",
            "Well paths inside zones",
            "Points or 3D lines, with the well's name and a depth. Each stays inside its zone or, with none, above "
            "the surface that follows the well's deepest pick.",
            define.POINTS,
            define.LINES,
        ),
        define.field(
            "ZONE_FIELD",
            "Zone of the path",
            "The surface at the zone's top. By default, a field such as “zone”.",
            "PATHS",
        ),
    )


def _names_for_numbers(table: PointTable) -> dict[str, str]:
    """Located tops have a name beside each API number. One that two numbers share would join their wells."""
    pairs = set(zip(map(table.well_name, range(len(table))), texts_in(table, usual_field(table, ["wellname"]))))
    counts = Counter(name for _, name in pairs)
    return {key.strip(): name for key, name in sorted(pairs) if name and counts[name] == 1 and api_number(key)}


class WellPicks:
    """`INPUT`, as a long table, or as one with a field for each horizon's surface. Call `downwards` before `stations`.

    `rows` has each pick's row of `table`. `unit` is "m", "ft" or "".
    """

    def __init__(self, run: Run, layers: Sequence[RasterSnapshot], horizons: Sequence[str]) -> None:
        self._run = run
        self.table, self.crs = table, _ = wells.read_table(run, [], layers)
        surface_field = run.text("SURFACE_FIELD") or usual_field(table, tables.SURFACE)
        # A field called "top" or "horizon" may as well hold the depths of the one surface.
        cells = [one for one in table.column(surface_field) if not is_null(one)] if surface_field else []
        holds_depths = len(horizons) == 1 and any(isinstance(one, float) and one % 1 > 0 for one in cells)
        fields = self._depth_fields(horizons, bool(surface_field), surface_field * holds_depths)
        surface_field = "" if holds_depths else surface_field
        rows, count = np.tile(np.arange(len(table)), len(fields)), len(table)
        if surface_field and surface_field not in fields:
            surfaces = texts_in(table, surface_field)
        else:
            surfaces = np.repeat(horizons if len(horizons) == 1 else fields, count).tolist()
        readings = [read_values(run, table, field) for field in fields]
        depth, xy = np.concatenate([values for values, _ in readings]), table.xy(self.crs)[rows]
        # With no names, the picks at one place are a well.
        unnamed = [tr("the well at ({:.0f}, {:.0f})", x, y) for x, y in xy.tolist()]
        names = [table.well_name(row).strip() or label for row, label in zip(rows.tolist(), unnamed)]
        self._labels = _names_for_numbers(table)
        names = [self._labels.get(name, name) for name in names]
        md_field, qualifier = (
            usual_field(table, tables.MD),
            texts_in(table, usual_field(table, tables.QUALIFIER)) * len(fields),
        )
        md = read_values(run, table, md_field)[0][rows] if md_field and md_field not in fields else None
        self._all, self._field = Picks(names, surfaces, xy, depth, md, qualifier), "" if fields[1:] else fields[0]
        self._qualifiers = qualifiers_of(self._all, run.progress)
        self._is_end = np.array([usual.plain(name) in TOTAL_DEPTH for name in surfaces])
        on_surface = np.array([one.is_on_surface for one in self._qualifiers])
        usable = np.isfinite(depth + xy.sum(axis=1)) & np.array(list(map(bool, surfaces)))
        repeats = crossings_of(replace(self._all, depth=np.where(usable, np.abs(depth), np.nan)), self._qualifiers)[1]
        if repeats:
            again = sorted({tr("{} in {}", surfaces[one], names[one]) for one in repeats})
            run.warn(tr("Picked more than once, so the first down the well is used: {}.", listed(again, len(again))))
        self._kept = np.setdiff1d(np.flatnonzero(usable & on_surface & ~self._is_end), repeats)
        self._report(~usable & on_surface & (np.isfinite(depth) | (len(fields) == 1)), usable & ~on_surface, rows)
        self.rows, self.surfaces = rows[self._kept], sorted({surfaces[one] for one in self._kept})
        units = {length_unit_named(f"in {one}") for one in texts_in(table, usual_field(table, tables.UNIT))} - {""}
        if len(units) > 1:
            raise InputError(tr("Some picks are in metres and some in feet. Convert them to one unit."))
        self.unit, self._sign = next(iter(units), length_unit_named(fields[0])), 1

    def _depth_fields(self, horizons: Sequence[str], is_long: bool, likely: str) -> list[str]:
        run, every = self._run, self.table.source.fields.names()
        named = [] if is_long else [one for one in match_surfaces(horizons, every) if one]
        if len(horizons) > 1 and not is_long:
            if len(named) < len(horizons):
                raise InputError(tr("Choose {} from: {}.", run.label("SURFACE_FIELD"), ", ".join(every)))
            return [*named, *(one for one in names_in(run, "SURFACES") if one in every and one not in named)]
        field = run.text("DEPTH_FIELD") or usual_field(self.table, usual.DEPTH) or next(iter(named), likely)
        if not field and not any(z for z in self.table.column(Z_FIELD) if z == z):
            raise InputError(tr("Choose {} from: {}.", run.label("DEPTH_FIELD"), ", ".join(every)))
        return [field or Z_FIELD]

    def _report(self, lost: np.ndarray, qualified: np.ndarray, rows: np.ndarray) -> None:
        if not len(self._kept):
            raise InputError(
                tr("{} has no usable pick. Check the fields for the depth and the coordinates.", self.table.name)
            )
        qualified = qualified & np.array([one is not Qualifier.NOT_REACHED for one in self._qualifiers])

        def named(which: np.ndarray) -> str:
            every, label = self._all, self.table.label
            picks = np.flatnonzero(which).tolist()
            has_name = (self.table.well_name(rows[one]).strip() and every.surface[one] for one in picks)
            texts = (
                tr("{} in {}", every.surface[one], every.well[one]) if has else label(rows[one])
                for one, has in zip(picks, has_name)
            )
            return listed(texts, len(picks))

        if lost.any():
            self._run.warn(
                tr("These picks have no depth, no location or no surface, and are left out: {}.", named(lost))
            )
        if qualified.any():
            self._run.note(tr("These picks are eroded, absent or faulted, so they are not used: {}.", named(qualified)))

    def downwards(self, order: Sequence[str], time: Raster) -> Picks:
        """The picks on surfaces, as depths."""
        every, kept = self._all, self._kept
        wells, surfaces = ([column[one] for one in kept] for column in (every.well, every.surface))
        picks = Picks(wells, surfaces, every.xy[kept], every.depth[kept], every.measured[kept])
        self._sign = downwards(self._run, picks, self._field, order, np.abs(time.sample(picks.xy)))
        return replace(picks, depth=self._sign * picks.depth)

    def errors(self) -> np.ndarray:
        run, default = self._run, self._run.number("PICK_ERROR") or 0.0
        if not run.has("ERROR_FIELD"):
            return np.full(len(self.rows), default)
        return np.nan_to_num(read_values(run, self.table, run.text("ERROR_FIELD"))[0][self.rows], nan=default)

    def stations(self) -> Stations | None:
        parts = self._ends() if self._run.flag("USE_WELL_ENDS") else []
        if self._run.has("PATHS"):
            parts.append(
                read_paths(self._run, self.crs, self._sign, self._sign * self._all.depth[self._kept], self._labels)
            )
        if not any(np.isfinite(part.depth).any() for part in parts):
            return None
        texts = (
            [text for part in parts for text in getattr(part, name) or [""] * len(part.depth)]
            for name in ("well", "zone", "above")
        )
        xy, depth = np.vstack([part.xy for part in parts]), np.concatenate([part.depth for part in parts])
        return Stations(next(texts), xy, depth, *texts)

    def _ends(self) -> list[Stations]:
        every, table = self._all, self.table
        short = np.array([one is Qualifier.NOT_REACHED for one in self._qualifiers]) & ~self._is_end
        rows = np.flatnonzero(short | self._is_end)
        above = [every.surface[row] if short[row] else "" for row in rows]
        parts = [Stations([every.well[row] for row in rows], every.xy[rows], self._sign * every.depth[rows], (), above)]
        fields = [usual_field(table, (name,)) for name in ("tddepth", "tdx", "tdy")]
        if all(fields):
            depth, *place = (read_values(self._run, table, field, codes=False)[0] for field in fields)
            projection, xy = self.crs.projection(table.name, table.crs), np.column_stack(place)
            xy = xy if projection is None else projection.to_run(xy)
            above = [name if is_short else "" for name, is_short in zip(every.surface[: len(table)], short)]
            parts.append(Stations(every.well[: len(table)], xy, self._sign * depth, (), above))
        return parts
