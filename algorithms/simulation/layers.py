"""stratakrig:simulatelayers"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from ...core import InputError
from ...core.data.quantities import Quantity
from ...core.faults.missing_area import MissingArea
from ...core.layers.simulation import LayerSimulation
from ...core.layers.thickness import Layer
from ...core.models.text import labelled_text
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.contents import Content
from ..framework.run import Run
from ..inputs import faults, map_area
from ..inputs.crs import RunCrs, unit_of
from ..inputs.rasters.raster_input import Band, described_bands, in_order
from ..inputs.rasters.stacks import require_quantity
from ..options import layer_wells, models, volumes
from ..options.draws import MOST_BANDS, draw_parameters
from ..outputs.preview import Preview
from ..outputs.raster_output import RasterOutput
from ..outputs.styles import Ramp
from ..outputs.table_output import write_table
from ..reports import sections
from ..reports.page import Report, report_parameter
from ..reports.ranges import describe_layers, describe_sources, range_in_words, range_output, write_range


class SimulateLayersAlgorithm(Algorithm):
    ID = "simulatelayers"
    TITLE = "Simulate layers that add up"
    GROUP = Group.SIMULATION
    HELP = (
        "Simulates each layer and their total, then corrects each realisation so that its layers are not negative and "
        "add up to its total. Gives a low, middle and high volume for each layer.\n"
        "Each realisation draws its own histograms, means and models, so the range allows for how few the wells are. "
        "A layer that is zero in some wells pinches out. The layers' low cases do not add up to the total's."
    )

    def definitions(self) -> Iterable[Any]:
        yield from layer_wells.parameters()
        yield from draw_parameters()
        yield define.raster(
            "TOTAL",
            "Total thickness",
            "One band, or one for each realisation. By default, the wells' total is simulated.",
        )
        yield layer_wells.weighting_parameter()
        yield models.parameter(
            "upper: 1 sph(400); total: 1 sph(520)",
            tr("The models describe the normal scores. One is fitted for each layer that you leave out."),
        )
        yield faults.parameter(
            tr("Traces, or fault polygons. Each thickness may step at a fault, as in a growth fault.")
        )
        yield from map_area.parameters()
        yield from volumes.parameters()
        yield from faults.options(throws=False)
        yield from layer_wells.options()
        yield define.raster_output(
            "OUTPUT", "Layers", "All the realisations of the first layer, then of the second, and so on."
        )
        yield define.raster_output("OUTPUT_TOTAL", "Totals", "One band for each realisation.", by_default=False)
        yield define.table_output("OUTPUT_VOLUMES", "Volumes", "A row for each layer in each realisation.")
        yield range_output()
        yield report_parameter()
        yield models.output()

    def check(self, run: Run) -> None:
        layer_wells.typed_models(run)
        if run.has("OUTPUT") and len(run.fields("FIELDS")) * run.value("REALISATIONS") > MOST_BANDS:
            raise InputError(
                tr("A raster holds {:,} bands. Ask for fewer realisations, or for the volumes alone.", MOST_BANDS)
            )

    def execute(self, run: Run) -> None:
        data, count = layer_wells.LayerWells(run, partial(_totals, run)), run.value("REALISATIONS")
        area, names, units = data.area, data.names, volumes.Volumes(run, data.crs, data.area, data.length)
        groups = {"OUTPUT": names[:-1], "OUTPUT_TOTAL": names[-1:]}
        outputs = {
            parameter: RasterOutput(
                run,
                parameter,
                area.grid,
                area.crs,
                [f"{name} {k + 1}" for name in group for k in range(count)],
                Ramp.VALUE,
                [Content.of(Quantity.THICKNESS, data.length, name, k + 1) for name in group for k in range(count)],
            )
            for parameter, group in groups.items()
            if run.has(parameter)
        }
        report, preview, whole = Report(run, tr("Layers, {} realisations", count)), Preview(area.grid), area.grid.window
        layers = [Layer(*parts) for parts in zip(names, data.samples, layer_wells.typed_models(run))]
        total = data.totals or layers.pop()
        simulation = LayerSimulation(
            layers,
            area.cells,
            total=total,
            weighting=run.choice("WEIGHTING", layer_wells.WEIGHTINGS),
            seed=run.integer("SEED"),
            max_neighbours=run.integer("MAX_NEIGHBOURS"),
            textbook=run.flag("TEXTBOOK"),
            snap=run.flag("SNAP"),
            faults=data.faults,
            sums=data.sums,
            progress=run.progress.part(0.02, 0.2),
        )
        used = labelled_text({name: one.model for name, one in zip(names, simulation.simulations)})
        run.results.update(MODEL_USED=used, SEED_USED=simulation.seed)

        inside = simulation.simulations[0].wanted if units.within is None else units.within(whole)
        areas, amounts = area.cells.cell_areas(whole) * inside * units.to_volume, np.zeros((len(names), count))
        for one in simulation.realisations(count, progress=run.progress.part(0.2, 0.95)):
            index, met, maps = one.index, one.total, dict(zip(names, [*one.layers, one.total]))
            amounts[:, index] = [np.nansum(cells * areas) for cells in maps.values()]
            for parameter, output in outputs.items():
                for place, name in enumerate(groups[parameter]):
                    output.write(whole, maps[name], place * count + index)
            if not index:
                shown = [(tr("total"), met), *list(zip(names, one.layers))[: layer_wells.MOST_PLOTTED]]
                preview.add(whole, {tr("{}, realisation {}", name, 1): cells for name, cells in shown})
                missing, within = MissingArea(area.grid), None if units.within is None else inside
                missing.add(whole, np.isfinite(met), area.cells.cell_areas(whole), inside, within)
                missing.warn(run.progress, units.to_km2)
        for parameter, output in outputs.items():
            output.finish(
                tr("Simulated layers") if parameter == "OUTPUT" else tr("Simulated totals"),
                {"MODEL_USED": used, "SEED": str(simulation.seed)},
            )

        write_range(run, report, dict(zip(names, amounts)), [units.unit] * len(names), [*names[:-1], tr("total")])
        report.answer = range_in_words(tr("Total volume"), amounts[-1], units.unit)
        simulations = dict(zip([*names[:-1], tr("total")], simulation.simulations))
        describe_sources(report, simulations)
        report.heading(tr("Realisations"))
        panels = [(name, cells, Ramp.VALUE) for name, cells in preview.arrays.items()]
        sections.map_panels(
            report, panels, area.grid, unit_of(area.crs), area.to_map(data.xy), tr("The first realisation.")
        )
        describe_layers(report, simulations)
        report.code(used)
        table = {"realisation": np.tile(np.arange(count) + 1, len(names)), "layer": np.repeat(names, count)}
        write_table(
            run,
            "OUTPUT_VOLUMES",
            table | {"volume": amounts.ravel(), "unit": [units.unit] * amounts.size},
            title=tr("Simulated volumes"),
        )
        report.write()


def _totals(run: Run, crs: RunCrs) -> list[Band]:
    bands = [band for stack in described_bands(run, "TOTAL", crs) for band in stack]
    require_quantity(run, "TOTAL", bands, (Quantity.THICKNESS,), tr("thicknesses"))
    if len({band.content.layer for band in bands} - {""}) > 1:
        raise InputError(
            tr("{} holds several layers. Give it one map of the total, or its realisations.", run.label("TOTAL"))
        )
    in_order(run, "TOTAL", bands)
    return bands
