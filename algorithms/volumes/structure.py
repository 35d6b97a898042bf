"""The depth maps, their faults and their gaps, as both algorithms read them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ...core import Faults, InputError
from ...core.data.map_limits import outline_of
from ...core.data.quantities import Quantity
from ...core.runtime.language import tr
from ...core.runtime.wording import counted, listed
from ...core.volumes.trapping.terrain import Gaps, require_size
from ...core.wells.picks import Picks, Qualifier, qualifiers_of
from ..framework import define
from ..framework.run import Run
from ..inputs import crs, faults
from ..inputs.map_area import raster_area
from ..inputs.points import PointTable
from ..inputs.rasters.stacks import shared_unit
from ..options import volumes
from ..outputs.display import well_names
from ..wells.tables import MOST_PICKS, QUALIFIER, SURFACE, require_few_rows, texts_in, usual_field
from .map_stacks import NamedMaps, bands_parameter, read_maps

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


def metres_in_depth(units: volumes.Volumes) -> float:
    return units.to_volume * volumes.VOLUME_UNITS[units.unit] / (1e6 * units.to_km2)


class Structure:
    """The `surfaces` of one parameter, from the top down, on whose grid the work is done."""

    def __init__(self, run: Run, parameter: str) -> None:
        self._run, (self.layer,) = run, run.rasters(parameter)
        self.crs, self.area = raster_area(run, self.layer)
        require_size(self.area.grid)
        require_few_rows(run, "WELLS", MOST_PICKS)
        self.surfaces, self.gaps = self.read_surfaces(parameter), run.choice("GAPS", list(GAPS.values()))
        self.faults = self._sealing_faults() if run.has("FAULTS") else None
        self._wells = PointTable(run, "WELLS") if run.has("WELLS") else None
        self.wells = np.empty((0, 2)) if self._wells is None else self.area.to_map(self._wells.xy(self.crs))

    def wells_in(self, surface: str) -> list[tuple[str, np.ndarray]]:
        """The names and places of the wells that reach it. If the layer has no pick of it, every point is one."""
        table = self._wells
        if table is None:
            return []

        fields, wanted = table.source.fields.names(), surface.casefold()
        own_field = next((one for one in fields if one.casefold() == wanted), "")
        picked = [
            one.casefold() == wanted or bool(own)
            for one, own in zip(texts_in(table, usual_field(table, SURFACE)), texts_in(table, own_field))
        ]
        names, qualified = (
            texts_in(table, well_names.name_field(fields, table.column)),
            texts_in(table, usual_field(table, QUALIFIER)),
        )
        qualifiers = qualifiers_of(
            Picks(names, names, self.wells, self.wells[:, 0], None, qualified), self._run.progress.quiet()
        )
        rows = np.flatnonzero(np.array(picked) | (not any(picked))).tolist()
        return [
            (names[row] or table.label(row), self.wells[row])
            for row in rows
            if qualifiers[row] is not Qualifier.NOT_REACHED
        ]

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
        """1 for depths and −1 for elevations. A map that crosses sea level is like the top."""
        run, stated, values = self._run, surface.bands[0].content.quantity, surface.some_values()
        label = run.label("VERTICAL")
        chosen, said = run.choice("VERTICAL", (1.0, -1.0, None)), {Quantity.DEPTH: 1.0, Quantity.ELEVATION: -1.0}
        is_negative = stated is None and len(values) > 0 and np.percentile(values, 95) < 0
        evident = said[stated] if stated else -1.0 if is_negative else None
        if chosen is None and is_negative:
            text = tr("“{}” is negative, and is taken for elevations. Otherwise, say so in {}.", surface.name, label)
            run.warn(text)
        elif chosen and evident and chosen != evident:
            seeming, taken = (tr("depths"), tr("elevations"))[:: int(evident)]
            run.warn(tr("“{}” seems to hold {}, but is taken for {}, as {} says.", surface.name, seeming, taken, label))
        chosen = chosen or evident or (top_sign if (values < 0).any() else 1.0)
        if chosen < 0:
            run.note(tr("Elevations are turned into depths, which are positive downwards, in all the results."))
        return chosen

    def units(self, maps: Iterable[NamedMaps]) -> tuple[volumes.Volumes, str]:
        """With the name of the unit of depth."""
        own = shared_unit([one.bands[0] for one in maps])
        units = volumes.Volumes(self._run, self.crs, self.area, own)
        metres = metres_in_depth(units)
        return units, next(
            (name for name, size in volumes.METRES.items() if abs(metres / size - 1) < 1e-4), self.crs.unit
        )
