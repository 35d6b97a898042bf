"""The zones and the properties of `volumetrics`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core import InputError
from ...core.data.quantities import WHOLE, Quantity, surface_by_values
from ...core.runtime.language import tr
from ...core.volumes.reservoir import PROPERTIES, is_fraction
from ...core.volumes.uncertain import by_zone
from ...core.volumes.volumetrics import Reservoir
from ..framework import define
from ..framework.run import Run
from ..inputs.crs import Reprojection
from ..inputs.measures import factor_to
from ..inputs.rasters.map_stacks import NamedMaps, read_maps, warn_of_shared_seeds
from ..inputs.surface_names import match_zones
from .structure import Structure

MAP_TITLES = {
    "net_to_gross": "Maps of net-to-gross",
    "porosity": "Maps of porosity",
    "water_saturation": "Maps of water saturation",
    "volume_factor": "Maps of the volume factor",
    "recovery": "Maps of the recovery factor",
}
RECOVERY_HELP = (
    "The share of the volume in place that can be produced. Type a fraction, such as 0.35, or a distribution, such as "
    "triangular(0.2; 0.35; 0.5)."
)
HELP = {
    "net_to_gross": "Type a fraction, such as 0.8, or a distribution, such as uniform(0.6; 0.9). For a value by zone, "
    "write upper: 0.8; lower: 0.6.",
    "porosity": "That of the net rock. Type a fraction, such as 0.2, or a distribution, such as normal(0.2; 0.03), "
    "which has the mean and the standard deviation.",
    "water_saturation": "Type a fraction, such as 0.25, or a distribution, such as triangular(0.1; 0.2; 0.4), which "
    "has the minimum, the most likely value and the maximum.",
    "volume_factor": "The volume in the reservoir over that at the surface: Bo, such as 1.3, or Bg, such as 0.005. "
    "Type a number, or a distribution, such as uniform(1.2; 1.4).",
    "recovery": RECOVERY_HELP,
    "gas_volume_factor": "Bg. Type a number, such as 0.005, or a distribution, such as uniform(0.004; 0.006). By "
    "default, the gas cap is given as its volume in the reservoir.",
    "gas_recovery": RECOVERY_HELP,
}


def property_parameters() -> Iterable[define.Definition]:
    for name, title in PROPERTIES.items():
        text = define.text(name.upper(), title, HELP[name])
        yield from [text] if name in MAP_TITLES else define.advanced(text)
    help = tr("A map or a stack of realisations, for all the zones or for each, from the top down.")
    yield from define.advanced(
        *(define.rasters(f"{name.upper()}_MAPS", title, help) for name, title in MAP_TITLES.items())
    )


class ReservoirMaps:
    """The surfaces and the properties: those of the rock in `reservoir`, and the others by name in `of_fluids`."""

    def __init__(self, run: Run, data: Structure) -> None:
        self._run, self._data = run, data
        first = data.place_of("TOP_SURFACE", data.surfaces) or 0
        self.top, *below = data.surfaces[first:]
        if below and not run.has("TOP_SURFACE") and (run.has("BASE") or run.has("THICKNESSES")):
            run.note(tr("Of the surfaces of {}, only “{}” is used.", run.label("TOP"), self.top.name))
        bases = [] if run.has("THICKNESSES") else self._bases(below)
        thicknesses, sign = self._thicknesses(), data.sign(self.top)
        lower = thicknesses or bases
        self.zones = [one.name.removeprefix("top of ") for one in thicknesses or [self.top, *bases][:-1] or [self.top]]
        self.zones = [name + "′" * self.zones[:place].count(name) for place, name in enumerate(self.zones)]
        if len(bases) > 1 and not (run.has("TOP_SURFACE") or run.has("BASE_SURFACE")):
            run.warn(
                tr(
                    "Everything from “{}” down to “{}” is taken for the reservoir. Otherwise, name its top and base.",
                    self.top.name,
                    bases[-1].name,
                )
            )
        self.units, self.sign = data.units([self.top, *lower]), sign
        self._every, self._has_zones = [self.top, *lower], bool(lower)
        # `Volumetrics` turns elevations over, so a base of the other kind is turned twice.
        stacks = [one.stack(1.0 if thicknesses else sign * data.sign(one, sign)) for one in lower]
        self.of_fluids: dict[str, Any] = {name: self._property(name) for name in PROPERTIES}
        zones = dict(zip(self.zones, stacks)) or None
        self.reservoir = Reservoir(
            self.top.stack(),
            base=None if thicknesses else zones,
            thicknesses=zones if thicknesses else None,
            net_to_gross=self.of_fluids.pop("net_to_gross"),
            porosity=self.of_fluids.pop("porosity"),
            elevation=sign < 0,
            faults=data.faults,
            gaps=data.gaps,
        )
        warn_of_shared_seeds(run, self._every)

    def _bases(self, below: list[NamedMaps]) -> list[NamedMaps]:
        """From BASE, which may hold the top too, or else those `below` the top in its own raster."""
        run, data = self._run, self._data
        every = data.read_surfaces("BASE") if run.has("BASE") else [self.top, *below]
        names, last = [one.name for one in every], data.place_of("BASE_SURFACE", every)
        holds_top = self.top.name in names and (len(every) > 1 or not run.has("BASE"))
        bases = every[names.index(self.top.name) + 1 if holds_top else 0 : None if last is None else last + 1]
        if not bases and (last is not None or run.has("BASE")):
            raise InputError(tr("{} is not below the top. Name a deeper surface.", run.label("BASE_SURFACE")))
        return bases

    def _thicknesses(self) -> list[NamedMaps]:
        data, wanted = self._data, ((Quantity.THICKNESS,), tr("thicknesses"))
        found = read_maps(self._run, "THICKNESSES", data.crs, data.area.cells, wanted, lambda _: len(self.top) == 1)
        for one in found:
            if one.bands[0].content.quantity is not Quantity.THICKNESS and surface_by_values(one.some_values()):
                self._run.warn(
                    tr(
                        "“{}” looks like a surface, but is taken for a thickness. A base goes in {}.",
                        one.name,
                        self._run.label("BASE"),
                    )
                )
        return found

    def _property(self, name: str) -> dict[str, Any]:
        """Maps go to the zones that they are named after, or else to them all in order. The text is for the others."""

        def are_layers(count: int) -> bool:
            return len(self.zones) == count and count not in map(len, self._every)

        run, data, parameter = self._run, self._data, f"{name.upper()}_MAPS"
        typed = by_zone(run.text(name.upper()), self.zones, run.label(name.upper()))
        found = read_maps(
            run,
            parameter,
            data.crs,
            data.area.cells,
            ((Quantity.PROPERTY, Quantity.FRACTION), tr("properties")),
            are_layers,
        )
        self._every += found
        for one in found if is_fraction(name) else ():
            one.factor = factor_to(run, one.name, one.measure, WHOLE)
        maps = {zone: one.stack() for zone, one in zip(self._zones_of(found, parameter, bool(typed)), found)}
        if set(typed) & set(maps) or ("" in typed and len(maps) == len(self.zones)):
            raise InputError(
                tr("Both {} and {} are given. Leave one empty.", run.label(name.upper()), run.label(parameter))
            )
        given = typed | maps
        # With no base there is one zone, whatever it is called here.
        return given if self._has_zones or not given else {"": given.get(self.zones[0], given.get(""))}

    def _zones_of(self, maps: list[NamedMaps], parameter: str, has_text: bool) -> list[str]:
        """The zone of each map, or "" for all."""
        run, names, zones = self._run, [one.name for one in maps], self.zones
        named = match_zones(names, zones)
        is_exact = all(name.casefold() in map(str.casefold, zones) for name in names)
        if len(maps) == 1 and len(zones) > 1 and not (named[0] and (has_text or is_exact)):
            if named[0]:
                run.warn(tr("“{}” is named after the zone {}, but is used for every zone.", names[0], named[0]))
            return [""]
        if None in named and len(maps) != len(zones):
            raise InputError(
                tr(
                    "{} has {} maps, but the zones are {}. Give one map for all, one for each, or name them after "
                    "their zones.",
                    run.label(parameter),
                    len(maps),
                    ", ".join(zones),
                )
            )
        left = iter(zone for zone in zones if zone not in named)
        placed = [zone or next(left) for zone in named]
        if placed != zones[: len(placed)] and not is_exact:
            pairs = "; ".join(f"{name} → {zone}" for name, zone in zip(names, placed))
            run.warn(tr("The maps go to the zones by their names, and not by their order: {}.", pairs))
        return placed


def trap_point(run: Run, data: Structure) -> np.ndarray | None:
    """In the map's CRS, which is also that of a point that names none."""
    if not run.has("TRAP_AT"):
        return None
    point, own, names_crs = run.value("TRAP_AT")
    xy, area = np.array([(point.x(), point.y())]), data.area
    if not (names_crs and own.isValid() and area.crs.isValid()):
        return xy
    return Reprojection(area.crs, own, run, (area.grid.extent[0] + area.grid.extent[2]) / 2).to_own(xy)
