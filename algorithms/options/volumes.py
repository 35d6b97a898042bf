"""The area and the units of volumes."""

from __future__ import annotations

from collections.abc import Iterable

from ...core.data.quantities import METRE, Measure, convert
from ...core.runtime.language import tr
from ..framework import define
from ..framework.run import Run
from ..inputs.crs import RunCrs
from ..inputs.map_area import MapArea
from ..inputs.polygons import PolygonMask

VOLUME_UNITS = {
    "m³": 1.0,
    "million m³": 1e6,
    "acre-feet": 1233.48183754752,
    "million barrels": 158_987.294928,
    "barrels": 0.158987294928,
    "cubic feet": 0.028316846592,
    "billion cubic feet": 28_316_846.592,
}


def parameters() -> Iterable[define.Definition]:
    yield define.features(
        "VOLUME_AREA", "Area for the volumes", "Polygons. By default, the whole map.", define.POLYGONS
    )
    yield from define.advanced(
        define.choice(
            "THICKNESS_UNIT",
            "Unit of thickness and depth",
            "For the inputs that state none. If they all state the same unit, it corrects that.",
            ["From the data, or else the unit of the CRS", "Metres", "Feet"],
        ),
        define.choice("VOLUME_UNIT", "Unit of volume", "For the table and the report.", list(VOLUME_UNITS)),
    )


class Volumes:
    """`to_volume` converts thickness × area from the run's units to `unit`, and `to_km2` converts areas."""

    def __init__(self, run: Run, crs: RunCrs, area: MapArea, length: Measure) -> None:
        """`length` has the unit of the thicknesses, from `settle_lengths`. `to_metres` converts them."""
        vertical = length.unit or crs.length_unit
        self.length, self.to_metres = length, convert(1.0, vertical, METRE)
        square_metres = convert(1.0, crs.length_unit, METRE) ** 2 / crs.area_scale
        self.unit = run.choice("VOLUME_UNIT", list(VOLUME_UNITS))
        self.to_volume, self.to_km2 = square_metres * self.to_metres / VOLUME_UNITS[self.unit], square_metres / 1e6
        run.note(
            tr(
                "Volumes are in {}, for thicknesses in {}{}.",
                tr(self.unit),
                {"m": tr("metres"), "ft": tr("feet")}.get(vertical.symbol, vertical.symbol),
                "" if crs.crs.isValid() else tr(" and coordinates in metres"),
            )
        )
        if crs.area_scale != 1:
            run.note(
                tr("The CRS exaggerates areas here by a factor of {:.3g}, so they are divided by it.", crs.area_scale)
            )
        self.within = PolygonMask.of(run, "VOLUME_AREA", area.grid, area.crs, crs)
        if self.within is not None and self.within.overhangs:
            run.warn(tr("The area for the volumes reaches beyond the map. Only the mapped part is counted."))
