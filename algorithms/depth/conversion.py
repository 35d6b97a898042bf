"""stratakrig:depthconversion"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core import InputError
from ...core.data.quantities import FOOT, METRE, Measure, unit_named
from ...core.depth.conversion import DepthConversion
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import faults, map_area, wells
from ..inputs.crs import RunCrs
from ..inputs.measures import LENGTH_CHOICES, warn_of_earlier_guess, warn_of_guess
from ..inputs.picks import MOST_PICKS
from ..options.draws import draw_parameters
from ..reports.page import Report, report_parameter
from . import horizons, outputs, picks


class DepthConversionAlgorithm(Algorithm):
    ID = "depthconversion"
    TITLE = "Depth conversion"
    GROUP = Group.DEPTH
    HELP = (
        "Converts one or more time horizons to depth, tied to the wells, with a velocity law for each interval. Give "
        "a point a pick, with its well, its surface and its true vertical depth. Surfaces with no horizon are mapped "
        "too, and none cross. A shallow well also improves the deep surfaces.\n"
        "The range allows for how few the wells are, but not for a horizon that follows the wrong reflector. Read the "
        "report's misties and velocities. For volumes, ask for the realisations."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.features(
            "INPUT",
            "Picks",
            "Points with a well, a surface and a depth. With none, give the velocities.",
            define.POINTS,
            most_rows=MOST_PICKS,
        )
        yield from horizons.parameters()
        yield outputs.targets_parameter()
        yield faults.parameter(
            tr("Traces, or fault polygons. The horizons hold the throws; the tie to the wells may then step there too.")
        )
        yield from (one for one in draw_parameters() if one.name() in ("REALISATIONS", "SEED"))
        yield from map_area.parameters()
        yield from picks.options()
        yield from horizons.options()
        yield from faults.options()
        yield from wells.cleaning_parameters("DUPLICATES")
        yield from outputs.definitions(velocities=True)
        yield report_parameter()

    def check(self, run: Run) -> None:
        if not run.has("INPUT") and (run.has("PATHS") or not (run.has("VELOCITIES") or run.has("SEISMIC_VELOCITIES"))):
            raise InputError(tr("Give the picks or, with no wells at all, {}.", run.label("VELOCITIES")))

    def execute(self, run: Run) -> None:
        layers, names = run.rasters("TIMES"), horizons.given_names(run)
        data = picks.WellPicks(run, run.rasters("TEMPLATE") + layers, names) if run.has("INPUT") else None
        crs = data.crs if data else map_area.crs_without_wells(run, layers)
        times, surfaces = (
            horizons.read_times(run, crs),
            horizons.surfaces_of(run, "TIME_SURFACES", names, horizons.band_names(run), data.surfaces if data else []),
        )
        order = picks.chosen_order(run, data.surfaces if data else [], surfaces)
        tops = data.downwards(order or surfaces, lambda xy: np.abs(times[0].raster.sample(xy))) if data else None
        xy = np.empty((0, 2)) if tops is None else tops.xy
        area = map_area.MapArea(run, crs, xy, layers)
        length = _length(run, crs, data)
        report = Report(run, tr("Depth conversion"))

        conversion = DepthConversion(
            tops,
            horizons.read_horizons(run, crs, times, surfaces, length.unit),
            surfaces=order,
            errors=data.errors() if data else 0.0,
            stations=data.stations() if data else None,
            faults=faults.on_map(run, crs, area, xy[np.isfinite(times[0].raster.sample(xy))], [times[0].raster]),
            datum=run.number("DATUM"),
            feet=length.unit is FOOT if length.unit else None,
            two_way=run.choice("TIME_KIND", (None, True, False)),
            keep_gross_errors=run.choice("GROSS_ERRORS", (False, True)),
            progress=run.progress.part(0.02, 0.3),
        )
        if length.unit is None:
            length = Measure(unit=unit_named(conversion.unit))
            if length.unit is METRE:
                warn_of_guess(run, [_depths_name(run, data)], METRE, tr("the CRS"), "DEPTH_UNIT")
        run.results["VELOCITIES_USED"] = "; ".join(
            f"{name}: {velocity}" for name, velocity in zip(conversion.horizons.names, conversion.velocities)
        )
        outputs.write_all(run, conversion, area, crs, length, report)


def _depths_name(run: Run, data: picks.WellPicks | None) -> str:
    return data.field if data else run.parameters.titles["VELOCITIES"]


def _length(run: Run, crs: RunCrs, data: picks.WellPicks | None) -> Measure:
    """The unit of the depths. With none, the velocities will tell metres from feet."""
    chosen = run.choice("DEPTH_UNIT", LENGTH_CHOICES)
    own = (
        data.length
        if data
        else Measure(unit=chosen, stated=True)
        if chosen
        else horizons.length_of_velocities(run, crs)
    )
    if own.unit and not own.stated:
        warn_of_earlier_guess(run, [_depths_name(run, data)], own.unit, "DEPTH_UNIT")
    if own.unit is None and crs.unit == FOOT.symbol:
        warn_of_guess(run, [_depths_name(run, data)], FOOT, tr("the CRS"), "DEPTH_UNIT")
        return Measure(unit=FOOT)
    return own
