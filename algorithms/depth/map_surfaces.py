"""stratakrig:mapsurfaces"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core import InputError, Picks, Raster, SurfaceMapping
from ...core.data.quantities import FOOT, METRE, Measure, Quantity
from ...core.runtime.language import tr
from ...core.runtime.wording import number
from ...core.wells.vertical import map_sign, relief_ratio
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.contents import Content, Role
from ..framework.run import Run
from ..inputs import faults, map_area, wells
from ..inputs.measures import band_like, band_measure, warn_of_earlier_guess, warn_of_guess
from ..inputs.picks import MOST_PICKS
from ..inputs.rasters.raster_input import Band, described_bands
from ..options.draws import draw_parameters
from ..reports.page import Report, report_parameter
from . import horizons, outputs, picks

# A horizon in depth misses its picks by less than this share of their depth, and has their relief within this factor.
FAR_OFF, OTHER_RELIEF = 0.1, 2.0


class MapSurfacesAlgorithm(Algorithm):
    ID = "mapsurfaces"
    TITLE = "Map surfaces from tops"
    GROUP = Group.DEPTH
    HELP = (
        "Maps a stack of surfaces, and the layers between them, from the wells' tops. It needs no seismic. Give a "
        "point a pick, with its well, its surface and its true vertical depth. Each surface ties its picks, and "
        "follows its neighbours as far as the wells confirm it. No surfaces cross: a layer pinches out instead.\n"
        "A well may stop short, or lack a top. A missing top is not taken for a layer that is absent. For volumes, ask "
        "for the realisations."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.features(
            "INPUT",
            "Picks",
            "Points with a well, a surface and a depth.",
            define.POINTS,
            optional=False,
            most_rows=MOST_PICKS,
        )
        yield define.rasters(
            "HORIZONS",
            "Seismic horizons in depth",
            "Each band guides its own surface, and those above and below it. The map ends where they do.",
        )
        yield define.text(
            "HORIZON_SURFACES",
            "Surface that each horizon follows",
            "The picks' name for each horizon, separated by semicolons. By default, the rasters' names tell.",
        )
        yield outputs.targets_parameter()
        yield faults.parameter(
            tr("Traces, or fault polygons. The surfaces step at them, by throws that the wells show.")
        )
        yield from (one for one in draw_parameters() if one.name() in ("REALISATIONS", "SEED"))
        yield from map_area.parameters()
        yield from picks.options()
        yield from define.advanced(
            define.choice(
                "DEPTH_UNIT",
                "Unit of thickness and depth",
                "By default, the one that the picks state. Otherwise it is guessed from the CRS.",
                ["Detect automatically", "Metres", "Feet"],
            )
        )
        yield from faults.options()
        yield from wells.cleaning_parameters("DUPLICATES")
        yield from outputs.definitions(velocities=False)
        yield report_parameter()

    def execute(self, run: Run) -> None:
        layers = run.rasters("HORIZONS")
        data = picks.WellPicks(run, run.rasters("TEMPLATE") + layers, run.names("SURFACES"))
        bands = [band for stack in described_bands(run, "HORIZONS", data.crs, surfaces=True) for band in stack]
        names = horizons.typed_names(run, "HORIZON_SURFACES", [one.raster.name for one in bands])
        stated = [one.content.layer for one in bands]
        tied = horizons.surfaces_of(run, "HORIZON_SURFACES", names, stated, data.surfaces) if bands else []
        if len(set(tied)) < len(tied):
            raise InputError(tr("A surface has two horizons. Name each once in {}.", run.label("HORIZON_SURFACES")))
        order = picks.chosen_order(run, data.surfaces, tied)
        tops, length = data.downwards(order, lambda xy: None), _length(run, data)
        guides = {name: _in_depth(run, band, name, tops, length) for name, band in zip(tied, bands)}
        mapped = np.isin(tops.surface, [*order, *tied])
        xy = tops.xy[mapped] if order and mapped.any() else tops.xy
        area, report = map_area.MapArea(run, data.crs, xy, layers), Report(run, tr("Surfaces from tops"))
        mapping = SurfaceMapping(
            tops,
            surfaces=order,
            horizons=guides,
            errors=data.errors(),
            stations=data.stations(),
            faults=faults.on_map(
                run, data.crs, area, xy, list(guides.values())[:1], value=Content.of(Quantity.DEPTH, length)
            ),
            feet=length.unit is FOOT,
            keep_gross_errors=run.choice("GROSS_ERRORS", (False, True)),
            progress=run.progress.part(0.02, 0.3),
        )
        outputs.write_all(run, mapping, area, data.crs, length, report)


def _length(run: Run, data: picks.WellPicks) -> Measure:
    own = data.length
    if own.unit is None:
        unit = FOOT if data.crs.unit == FOOT.symbol else METRE
        warn_of_guess(run, [data.field], unit, tr("the CRS"), "DEPTH_UNIT")
        return Measure(unit=unit)
    if not own.stated:
        warn_of_earlier_guess(run, [data.field], own.unit, "DEPTH_UNIT")
    return own


def _in_depth(run: Run, band: Band, surface: str, tops: Picks, length: Measure) -> Raster:
    """The horizon, growing downwards and in the picks' unit."""
    name, quantity = band.raster.name, band_measure(band).quantity
    if quantity in (Quantity.TIME, Quantity.THICKNESS) or band.content.role in (Role.UNCERTAINTY, Role.REALISATION):
        raise InputError(tr("“{}” is no horizon in depth. For one in time, run “Depth conversion”.", name))
    band, own = band_like(run, band, length.unit), tops.take(np.flatnonzero(np.array(tops.surface) == surface))
    some = own if len(own.depth) else tops
    values = band.raster.sample(some.xy)
    if np.isnan(values).all():
        raise InputError(tr("No pick lies on {}. Check its CRS and its extent.", name))
    sign = map_sign(some, values, quantity)
    if sign < 0:
        run.note(tr("“{}” is taken for elevations, and is turned into depths.", name))
    if len(own.depth):
        ratio, miss = relief_ratio(own, sign * values), float(np.nanmedian(sign * values - own.depth))
        if ratio > OTHER_RELIEF or ratio < 1 / OTHER_RELIEF:
            text = tr(
                "The picks have {} times the relief of {}, so it is in time or in another unit. Give a map of "
                "depths in the picks' unit.",
                number(ratio, 2),
                name,
            )
            raise InputError(text)
        if abs(miss) > FAR_OFF * np.abs(own.depth).max() + np.ptp(own.depth):
            text = tr(
                "“{}” lies {} {} from the picks of {}, and is moved onto them. Check its unit and its datum.",
                name,
                number(abs(miss), 3),
                length.symbol,
                surface,
            )
            run.warn(text)
    return band.times(sign).raster
