"""The depth maps, their faults and their gaps, as both algorithms read them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ...core import Faults, InputError
from ...core.data.map_limits import outline_of
from ...core.data.quantities import Measure, Quantity
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.wording import counted, listed
from ...core.volumes.trapping.terrain import Gaps, require_size
from ...core.wells.picks import Qualifier, qualifiers_of
from ..framework import define
from ..framework.run import Run
from ..inputs import crs, faults
from ..inputs.map_area import raster_area
from ..inputs.measures import factor_to, settle_lengths
from ..inputs.picks import PickTable, stored_surfaces, surface_field
from ..inputs.points import PointTable, texts_in
from ..inputs.rasters.map_stacks import NamedMaps, bands_parameter, depth_sign, read_maps
from ..options import volumes
from ..outputs.display import well_names

# A map that is not tied to the wells may miss its picks by this share of their depth.
MISTIE = 0.02
ALL = ("all", "todas", "todos")
GAPS = {
    "Oil crosses them, but they hold no rock": Gaps.CROSSED,
    "They are filled from the nearest cells": Gaps.FILLED,
    "Oil leaks out through them": Gaps.LEAKING,
    "They are filled, less the rock that faults cut out": Gaps.PARTLY_FILLED,
}


def fault_parameters() -> Iterable[define.Definition]:
    yield faults.parameter(tr("Traces, or fault polygons. Oil does not cross them, unless they are named as open."))
    help = tr("Their names, separated by semicolons, or “all”. By default, every fault seals.")
    yield define.text("OPEN_FAULTS", "Faults that do not seal", help)


def options(gaps: Sequence[str], *without: str) -> Iterable[define.Definition]:
    yield from (one for one in volumes.parameters() if one.name() not in without)
    yield from define.advanced(
        define.choice("GAPS", "Gaps in the maps", "Holes and narrow strips with no value. Each is reported.", gaps),
        define.choice(
            "VERTICAL",
            "Depths or elevations",
            "A map that does not say which is taken for elevations if it is negative. The results are always depths.",
            ["Depths", "Elevations", "Detect automatically"],
            2,
        ),
        bands_parameter(),
        crs.parameter(),
    )


class Structure:
    """The `surfaces` of one parameter, from the top down, on whose grid the work is done."""

    def __init__(self, run: Run, parameter: str) -> None:
        self._run, (self.layer,) = run, run.rasters(parameter)
        self.crs, self.area = raster_area(run, self.layer)
        require_size(self.area.grid)
        self.surfaces, self.gaps = self.read_surfaces(parameter), run.choice("GAPS", list(GAPS.values()))
        self.faults = self._sealing_faults() if run.has("FAULTS") else None
        self._wells = PointTable(run, "WELLS") if run.has("WELLS") else None
        self.wells = np.empty((0, 2)) if self._wells is None else self.area.to_map(self._wells.xy(self.crs))

    def wells_in(self, top: NamedMaps, sign: float, length: Measure) -> list[tuple[str, np.ndarray]]:
        """The names and places of the wells that reach the `top`. If the layer has no picks, every point is one."""
        run, table = self._run, self._wells
        if table is None:
            return []
        every, surface = table.source.fields.names(), surface_field(table)
        if surface:
            fields = usual.find_all(every, usual.DEPTH)[:1]
        else:
            fields = stored_surfaces(table) or [one for one in every if one.casefold() == top.name.casefold()]
        data = PickTable(
            run, table, table.xy(self.crs), fields, surface=surface, order=[top.name], progress=run.progress.quiet()
        )
        picks, is_reached = (
            data.picks,
            [one is not Qualifier.NOT_REACHED for one in qualifiers_of(data.picks, run.progress.quiet())],
        )
        is_own = np.array([one.casefold() == top.name.casefold() for one in picks.surface])
        is_own &= bool(surface) | np.isfinite(picks.depth)
        if not is_own.any():
            is_own = self._down_to(top, sign, data, factor_to(run, table.name, data.measure, length.unit))
        names = texts_in(table, well_names.name_field(every, table.column))
        return [(names[row] or table.label(row), self.wells[row]) for row in data.rows[is_own & is_reached].tolist()]

    def _down_to(self, top: NamedMaps, sign: float, data: PickTable, factor: float) -> np.ndarray:
        """No surface has the name of the `top`, so these are the picks that lie at its depth or below."""
        picks = data.picks
        mapped, depth = sign * top.bands[0].raster.sample(picks.xy), factor * picks.depth
        known = np.isfinite(mapped + depth)
        if not known.any():
            return np.ones(len(depth), dtype=bool)
        depth *= data.stored_sign or (1 if np.median((depth * mapped)[known]) >= 0 else -1)
        surfaces, apart = np.array(picks.surface), np.abs(depth - mapped)
        misfits = {name: float(np.median(apart[known & (surfaces == name)])) for name in sorted(set(surfaces[known]))}
        nearest = min(misfits, key=misfits.__getitem__)
        is_own = (
            (surfaces == nearest) & np.isfinite(depth) & (misfits[nearest] <= MISTIE * np.abs(mapped[known]).mean())
        )
        deep = np.flatnonzero(depth >= mapped)
        wells = np.array([name or data.table.label(row) for name, row in zip(picks.well, data.rows)])
        reached = set(wells[is_own])
        # A well with no pick of it enters the reservoir nearest to its first pick below.
        for pick in deep[np.argsort(depth[deep], kind="stable")]:
            is_own[pick] |= wells[pick] not in reached
            reached.add(wells[pick])
        short = sorted(set(wells[known]) - reached)
        if short:
            self._run.warn(
                tr(
                    "No surface of the wells is called “{}”. These have no pick as deep as it, so they"
                    " do not show which traps belong to the field: {}.",
                    top.name,
                    listed(short, len(short)),
                )
            )
        return is_own

    def _sealing_faults(self) -> Faults | None:
        run, area = self._run, self.area
        # With a margin, since a map often ends at the fault that seals it.
        margin = 1.5 * np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]) @ area.cells.steps()
        ground = (outline_of(area.cells, [self.surfaces[0].bands[0].raster])[:, None] + margin).reshape(-1, 2)
        every = faults.read_faults(run, self.crs, ground) if len(ground) else None
        run.fault_lines_on_map = [area.to_map(line) for line in run.fault_lines]
        if every is None:
            return None
        names, opened = {one.name.casefold(): one.name for one in every.drawn}, set()
        for typed in filter(None, map(str.strip, run.text("OPEN_FAULTS").split(";"))):
            found = {names[one] for one in (typed.casefold(), tr("fault {}", typed).casefold()) if one in names}
            if not found and typed.casefold() not in ALL:
                known = listed(sorted(names.values()), len(names))
                raise InputError(
                    tr("There is no fault “{}”. In {}, name some of: {}.", typed, run.label("OPEN_FAULTS"), known)
                )
            opened |= found or set(names.values())
        sealing = [one for one in every.drawn if one.name not in opened]
        if not sealing:
            run.note(tr("Every fault is taken as open."))
            return None
        text = tr(
            "Taken as sealing: {}. If oil can cross one, name it in {}.",
            counted(len(names) - len(opened), "fault"),
            run.label("OPEN_FAULTS"),
        )
        (run.note if opened else run.warn)(text)
        return Faults(sealing, ground, progress=run.progress.quiet()) if opened else every

    def read_surfaces(self, parameter: str) -> list[NamedMaps]:
        wanted = (Quantity.DEPTH, Quantity.ELEVATION), tr("depths or elevations")
        return read_maps(self._run, parameter, self.crs, self.area.cells, wanted)

    def place_of(self, parameter: str, surfaces: list[NamedMaps]) -> int | None:
        """Of the surface that a text parameter names."""
        name, names = self._run.text(parameter).strip(), [one.name for one in surfaces]
        folded = [one.casefold() for one in names]
        if name and name.casefold() not in folded:
            raise InputError(
                tr(
                    "There is no surface “{}”. In {}, name one of: {}.",
                    name,
                    self._run.label(parameter),
                    ", ".join(names),
                )
            )
        return folded.index(name.casefold()) if name else None

    def sign(self, surface: NamedMaps, top_sign: float = 1.0) -> float:
        sign = depth_sign(self._run, surface, top_sign)
        if sign < 0:
            self._run.note(tr("Elevations are turned into depths, which are positive downwards, in all the results."))
        return sign

    def units(self, maps: Sequence[NamedMaps]) -> volumes.Volumes:
        """Converts the `maps` to the unit of the first."""
        length, factors = settle_lengths(self._run, self.crs, [(one.name, one.measure) for one in maps])
        for one, factor in zip(maps, factors):
            one.factor = factor
        return volumes.Volumes(self._run, self.crs, self.area, length)
