"""The picks of a stack, and the wells' ends."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ...core import InputError, Picks
from ...core.data.quantities import FOOT, METRE, Dimension, Measure, Quantity
from ...core.depth.picks import MOST_STATIONS, Stations
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.wording import listed
from ...core.wells.passes import crossings_of
from ...core.wells.picks import Qualifier, qualifiers_of
from ..framework import define
from ..framework.run import Run
from ..framework.snapshots import RasterSnapshot
from ..inputs import wells
from ..inputs.measures import LENGTH_CHOICES, factor_to, read_like, with_choice
from ..inputs.picks import PickTable, surface_field, vertical_choice
from ..inputs.points import Z_FIELD, PointTable, texts_in, usual_field
from ..inputs.surface_names import match_surfaces
from ..inputs.values import read_values

MANY_SURFACES = 15
ZONE = ("zone", "zona", "layer", "camada", "capa", *usual.SURFACE)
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
            most_rows=MOST_STATIONS,
        ),
        define.field(
            "ZONE_FIELD",
            "Zone of the path",
            "The surface at the zone's top. By default, a field such as “zone”.",
            "PATHS",
        ),
    )


def chosen_order(run: Run, picked: Sequence[str], horizons: Sequence[str]) -> list[str]:
    """The surfaces to map, or none if the user leaves that open."""
    order = run.names("SURFACES")
    if len(order) == 1 and order[0] not in [*horizons, *picked]:
        order = [name.strip() for name in order[0].split(",") if name.strip()]
    if not order and len(picked) > MANY_SURFACES:
        text = tr(
            "All {} surfaces of the picks are mapped, which may take minutes. To map fewer, name them in {}.",
            len(picked),
            run.label("SURFACES"),
        )
        run.warn(text)
    return order


class WellPicks:
    """`INPUT`, as a long table, or as one with a field for each horizon's surface. Call `downwards` before `stations`.

    `length` has the unit of the depths in `field`, which is metres or feet if it is known.
    """

    def __init__(self, run: Run, layers: Sequence[RasterSnapshot], horizons: Sequence[str]) -> None:
        self._run, self._sign = run, 1
        self._table, self.crs = table, _ = wells.read_table(run, [], layers)
        surface, order = run.text("SURFACE_FIELD") or surface_field(table), run.names("SURFACES")
        fields = self._depth_fields(horizons, bool(surface))
        self._data = data = PickTable(
            run,
            table,
            table.xy(self.crs),
            fields,
            surface="" if surface in fields else surface,
            names=horizons if len(horizons) == 1 else fields,
            order=order or run.names("TIME_SURFACES"),
        )
        self.field, (self.length, self._factor) = fields[0], self._length()
        # With no names, the picks at one place are a well.
        names = [
            name or tr("the well at ({:.0f}, {:.0f})", x, y) for name, (x, y) in zip(data.picks.well, data.picks.xy)
        ]
        self._all = replace(data.picks, well=names)
        qualifiers = qualifiers_of(self._all, run.progress)
        self._is_end = np.array([usual.plain(name) in TOTAL_DEPTH for name in self._all.surface])
        self._is_short = np.array([one is Qualifier.NOT_REACHED for one in qualifiers]) & ~self._is_end
        usable = data.usable(order or horizons, needs_well=False)
        self._kept = self._on_surfaces(usable, qualifiers)
        self.surfaces = sorted({self._all.surface[one] for one in self._kept})

    def _depth_fields(self, horizons: Sequence[str], is_long: bool) -> list[str]:
        run, table, every = self._run, self._table, self._table.source.fields.names()
        named = [] if is_long else [one for one in match_surfaces(horizons, every) if one]
        if len(horizons) > 1 and not is_long:
            if len(named) < len(horizons):
                raise InputError(tr("Choose {} from: {}.", run.label("SURFACE_FIELD"), ", ".join(every)))
            return [*named, *(one for one in run.names("SURFACES") if one in every and one not in named)]
        likely = next(iter(named), "" if is_long else usual_field(table, usual.SURFACE))
        field = run.text("DEPTH_FIELD") or usual_field(table, usual.DEPTH) or likely
        if not field and not any(z for z in table.column(Z_FIELD) if z == z):
            raise InputError(tr("Choose {} from: {}.", run.label("DEPTH_FIELD"), ", ".join(every)))
        return [field or Z_FIELD]

    def _length(self) -> tuple[Measure, float]:
        """With the factor that takes the table's values to it."""
        run, data = self._run, self._data
        chosen = run.choice("DEPTH_UNIT", LENGTH_CHOICES)
        ((name, own),) = with_choice(run, "DEPTH_UNIT", chosen, [(data.fields[0], data.measure)], Dimension.LENGTH)
        if not chosen:
            data.require_lengths()
        unit = own.unit and (FOOT if own.symbol == FOOT.symbol else METRE)
        return Measure(Quantity.DEPTH, unit, stated=own.stated), factor_to(run, name, own, unit)

    def _on_surfaces(self, usable: np.ndarray, qualifiers: Sequence[Qualifier]) -> np.ndarray:
        """The picks that the maps should tie."""
        every, on_surface = self._all, np.array([one.is_on_surface for one in qualifiers])
        repeats = crossings_of(replace(every, depth=np.where(usable, np.abs(every.depth), np.nan)), qualifiers)[1]
        if repeats:
            again = sorted({tr("{} in {}", every.surface[one], every.well[one]) for one in repeats})
            self._run.warn(
                tr("Picked more than once, so the first down the well is used: {}.", listed(again, len(again)))
            )
        qualified = usable & ~on_surface & ~self._is_short & ~self._is_end
        if qualified.any():
            self._run.note(
                tr("These picks are eroded, absent or faulted, so they are not used: {}.", self._data.named(qualified))
            )
        kept = np.setdiff1d(np.flatnonzero(usable & on_surface & ~self._is_end), repeats)
        if not len(kept):
            raise InputError(
                tr("{} has no usable pick. Check the fields for the depth and the coordinates.", self._table.name)
            )
        return kept

    def downwards(self, order: Sequence[str], horizon: Callable[[np.ndarray], np.ndarray | None]) -> Picks:
        """The picks on surfaces, as depths below sea level. `horizon` reads a map that grows downwards, if any."""
        picks = self._all.take(self._kept)
        self._sign = self._data.sign(picks, order, horizon(picks.xy))
        depth = self._factor * (self._sign * self._all.depth - self._data.datum_heights())
        self._all = replace(self._all, depth=depth)
        return replace(picks, depth=depth[self._kept], qualifier=())

    def errors(self) -> np.ndarray:
        run, default = self._run, self._run.number("PICK_ERROR") or 0.0
        if not run.has("ERROR_FIELD"):
            return np.full(len(self._kept), default)
        errors = self._factor * read_like(run, self._table, run.text("ERROR_FIELD"), self._data.measure)
        return np.nan_to_num(errors[self._data.rows[self._kept]], nan=default)

    def stations(self) -> Stations | None:
        parts = self._ends() if self._run.flag("USE_WELL_ENDS") else []
        if self._run.has("PATHS"):
            parts.append(self._paths())
        if not any(np.isfinite(part.depth).any() for part in parts):
            return None
        texts = (
            [text for part in parts for text in getattr(part, name) or [""] * len(part.depth)]
            for name in ("well", "zone", "above")
        )
        xy, depth = np.vstack([part.xy for part in parts]), np.concatenate([part.depth for part in parts])
        return Stations(next(texts), xy, depth, *texts)

    def _ends(self) -> list[Stations]:
        run, every, table = self._run, self._all, self._table
        above = [name if is_short else "" for name, is_short in zip(every.surface, self._is_short)]
        rows = np.flatnonzero(self._is_short | self._is_end)
        ends = every.take(rows)
        parts = [Stations(ends.well, ends.xy, ends.depth, (), [above[row] for row in rows])]
        depth_field, *place = (usual_field(table, (name,)) for name in ("tddepth", "tdx", "tdy"))
        if depth_field and all(place):
            depth = self._sign * self._factor * read_like(run, table, depth_field, self._data.measure)
            # Such a well has passed surfaces whose picks are left out, so its end is no bound on them.
            depth[np.isin(every.well, np.array(every.well)[self._data.is_too_deep])[: len(table)]] = np.nan
            xy = np.column_stack([read_values(run, table, field, codes=False)[0] for field in place])
            projection = self.crs.projection(table.name, table.crs)
            xy = xy if projection is None else projection.to_run(xy)
            parts.append(Stations(every.well[: len(table)], xy, depth, (), above[: len(table)]))
        return parts

    def _paths(self) -> Stations:
        run, table, sign = self._run, PointTable(self._run, "PATHS", lines=True), self._sign
        field = "" if table.from_lines else usual_field(table, usual.DEPTH)
        depth = read_like(run, table, field or Z_FIELD, self.length)
        names = [table.well_name(row).strip() for row in range(len(table))]
        zones = texts_in(table, run.text("ZONE_FIELD") or usual_field(table, ZONE))
        if not np.isfinite(depth).any() or not any(names + zones):
            raise InputError(tr("{} needs a depth or a Z, and a field with the well or the zone.", run.label("PATHS")))
        if (self._all.depth[self._kept] > 0).all() and sign * np.nanmedian(depth) < 0:
            # The Z of a 3D line is usually an elevation, whatever the picks are.
            sign = -sign
            run.note(tr("The depths of {} have the opposite sign to the picks', and are flipped.", table.name))
        names = [self._data.labels.get(name, name) or table.name for name in names]
        return Stations(names, table.xy(self.crs), sign * depth, zones)
