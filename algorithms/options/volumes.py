"""The area and the units of volumes."""

from __future__ import annotations

from collections.abc import Iterable

from ...core.runtime.language import tr
from ..framework import define
from ..framework.run import Run
from ..inputs.crs import RunCrs, metres_per_unit
from ..inputs.map_area import MapArea
from ..inputs.polygons import PolygonMask

THICKNESS_UNITS = {"From the data, or else the unit of the CRS": None, "Metres": 1.0, "Feet": 0.3048}
METRES = {"m": 1.0, "ft": 0.3048}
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
            "THICKNESS_UNIT", "Unit of thickness and depth", "Used only to convert volumes.", list(THICKNESS_UNITS)
        ),
        define.choice("VOLUME_UNIT", "Unit of volume", "For the table and the report.", list(VOLUME_UNITS)),
    )


class Volumes:
    """`to_volume` converts thickness × area from the run's units to `unit`, and `to_km2` converts areas."""

    def __init__(self, run: Run, crs: RunCrs, area: MapArea, own_unit: str = "") -> None:
        """`own_unit` is the one that the thicknesses say they are in."""
        metres = metres_per_unit(crs.crs) if crs.crs.isValid() else 1.0
        chosen = run.choice("THICKNESS_UNIT", list(THICKNESS_UNITS.values()))
        vertical = chosen or METRES.get(own_unit, metres)
        if chosen and METRES.get(own_unit, chosen) != chosen:
            run.warn(
                tr(
                    "The data are marked as being in {}, but another unit is chosen in {}. The chosen unit is used.",
                    own_unit,
                    run.label("THICKNESS_UNIT"),
                )
            )
        square_metres = metres**2 / crs.area_scale
        self.unit = run.choice("VOLUME_UNIT", list(VOLUME_UNITS))
        self.to_volume, self.to_km2 = square_metres * vertical / VOLUME_UNITS[self.unit], square_metres / 1e6
        thickness = tr("metres") if vertical == 1 else tr("feet") if abs(vertical - 0.3048) < 1e-5 else crs.unit
        run.note(
            tr(
                "Volumes are in {}, for thicknesses in {}{}.",
                tr(self.unit),
                thickness,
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
