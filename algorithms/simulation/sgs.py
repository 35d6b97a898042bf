"""stratakrig:sgs"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import Drift, InputError, SeismicUse, Simulation
from ...core.data.quantities import Quantity
from ...core.methods.simulation.reproduction import Reproduction
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.contents import Content, Role
from ..framework.run import Run
from ..inputs import faults, inequalities, map_area, wells
from ..inputs.crs import RunCrs
from ..inputs.measures import band_like
from ..inputs.rasters import raster_input
from ..options import declustering, models, quantity
from ..options.draws import draw_parameters
from ..outputs.preview import Preview
from ..outputs.raster_output import RasterOutput
from ..outputs.styles import Ramp
from ..reports import sections
from ..reports.page import Report, report_parameter
from . import reproduction

# Many a thickness is below 100, so only a known property is suspected of being a percentage.
POSSIBLE_WHOLES = {None: (1,), Quantity.PROPERTY: (1, 100), Quantity.FRACTION: (1, 100)}
USES = (SeismicUse.COLLOCATED, SeismicUse.DRIFT, SeismicUse.LOCAL_MEAN)


class SgsAlgorithm(Algorithm):
    ID = "sgs"
    TITLE = "Sequential Gaussian simulation"
    GROUP = Group.SIMULATION
    HELP = (
        "Draws maps that are as rough as the real field, each honouring the wells. Use them where a smooth map "
        "misleads: volumes above a cut-off, and their range. With no wells they are unconditional.\n"
        "What you type is taken as known. The rest differs from one realisation to the next, as far as the wells "
        "allow: the histogram, the mean or trend, the sill, the range and the correlation with the seismic. So the "
        "truth lies between the low and the high case about four times in five, unless the wells were drilled where "
        "the value was known to be best."
    )

    def definitions(self) -> Iterable[Any]:
        yield wells.input_parameter(optional=True)
        yield wells.field_parameter()
        yield from draw_parameters()
        yield raster_input.secondary_parameter(
            tr("A seismic attribute that guides the realisations. The map has its grid, unless you give another.")
        )
        yield define.choice(
            "SECONDARY_USE",
            "Use the seismic as",
            "A correlated variable suits porosity, and a drift suits depth. A local mean is already in the "
            "value's units.",
            ["A correlated variable", "A drift", "The local mean"],
        )
        yield define.number(
            "CORRELATION",
            "Correlation",
            "The correlation between the value and the seismic, both as normal scores. By default, each realisation "
            "draws one that suits the wells.",
            minValue=-1,
            maxValue=1,
        )
        yield models.parameter(
            "0.1 nug + 0.9 sph(900)",
            tr("The model describes the normal scores or, with seismic, the part that the seismic does not explain."),
        )
        yield faults.parameter(
            tr("Traces, or fault polygons. Each realisation steps at each fault, by a throw that the wells allow.")
        )
        yield from map_area.parameters()
        yield from define.advanced(
            define.boolean(
                "TRANSFORM",
                "Normal scores",
                "If this is off, the values themselves are taken to be normally distributed.",
                True,
            ),
            define.boolean(
                "CONDITIONAL",
                "Honour the wells",
                "If this is off, the wells give only the histogram and the model.",
                True,
            ),
            define.number(
                "MEAN",
                "Mean, without normal scores",
                "It is used only if normal scores are off. By default, it is kriged from the wells. With no wells it "
                "is 0.",
            ),
            define.integer(
                "PATHS",
                "Random paths",
                "A path is the order in which the cells are simulated. The realisations share this many, and at least "
                "one for each model. Each path takes as long as about 40 realisations.",
                1,
                minValue=1,
            ),
            wells.error_parameter(),
            wells.outliers_parameter(),
            declustering.weight_parameter(),
            *declustering.parameters(),
            define.number(
                "MINIMUM",
                "Minimum value",
                "No cell is lower. By default, 0 if no sample is negative and normal scores are on.",
            ),
            define.number(
                "MAXIMUM", "Maximum value", "No cell is higher. Give 1 for a fraction, such as net-to-gross."
            ),
        )
        yield from inequalities.parameters()
        yield from faults.options()
        yield from quantity.parameters()
        yield from raster_input.secondary_options(several=False)
        yield from wells.cleaning_parameters()
        yield define.raster_output("OUTPUT", "Realisations", "One band for each realisation.")
        yield report_parameter()
        yield models.output()

    def check(self, run: Run) -> None:
        raster_input.check_secondary(run, required=False)
        if run.has("INPUT") != (run.has("FIELD") or wells.has_z(run)):
            raise InputError(tr("Give both the wells and their value, or neither for an unconditional simulation."))
        if models.typed_model(run) is None and not run.has("INPUT"):
            raise InputError(tr("With no wells there is nothing to fit a model to. Type one, such as 1 sph(1000)."))

    def execute(self, run: Run) -> None:
        layers = raster_input.secondary_layers(run)
        data = wells.Wells(run, run.rasters("TEMPLATE") + layers) if run.has("INPUT") else None
        crs: RunCrs = data.crs if data else map_area.crs_without_wells(run, run.rasters("TEMPLATE") + layers)
        seismic, use = raster_input.secondary_bands(run, crs), run.choice("SECONDARY_USE", USES)
        if data and use is SeismicUse.LOCAL_MEAN:
            seismic = [band_like(run, band, data.measure.unit) for band in seismic]
        secondaries = [band.raster for band in seismic]
        count, field = run.value("REALISATIONS"), data.field if data else "value"
        content = quantity.content_of(run, data) if data else quantity.as_chosen(run, Content(layer=field))
        if data:
            downwards = quantity.downwards(content, data.samples.values)
            drift = Drift(rasters=secondaries if use is SeismicUse.DRIFT else ())
            data.samples = wells.screened(run, data.samples, drift, crs, downwards=downwards)
        xy = data.samples.xy if data else np.empty((0, 2))
        area = map_area.MapArea(run, crs, xy, layers)
        bands = [f"{field} {index + 1}" for index in range(count)]
        network = faults.on_map(run, crs, area, xy, secondaries, value=content)
        contents = [replace(content, realisation=index + 1, role=Role.REALISATION) for index in range(count)]
        output = (
            RasterOutput(run, "OUTPUT", area.grid, area.crs, bands, Ramp.VALUE, contents) if run.has("OUTPUT") else None
        )
        report, preview = Report(run, tr("{}, {} realisations", field, count)), Preview(area.grid)
        simulation = Simulation(
            data.samples if data else None,
            area.cells,
            models.typed_model(run),
            seed=run.integer("SEED"),
            transform=run.flag("TRANSFORM"),
            weights=declustering.read(run, data)[0]
            if data and run.flag("TRANSFORM") and declustering.is_chosen(run)
            else None,
            mean=run.number("MEAN"),
            bounds=(run.number("MINIMUM"), run.number("MAXIMUM")),
            secondary=next(iter(secondaries), None),
            use=use,
            correlation=run.number("CORRELATION"),
            conditional=run.flag("CONDITIONAL"),
            max_neighbours=run.integer("MAX_NEIGHBOURS"),
            paths=run.value("PATHS"),
            textbook=run.flag("TEXTBOOK"),
            snap=run.flag("SNAP"),
            faults=network,
            inequalities=data.inequalities if data else None,
            progress=run.progress.part(0.05, 0.15),
        )
        run.results.update(MODEL_USED=str(simulation.model), SEED_USED=simulation.seed)
        checked = Reproduction(simulation) if count > 2 or report.wanted else None
        means = []
        for one in simulation.realisations(count, progress=run.progress.part(0.15, 0.95)):
            if report.wanted:
                means.append(float(one.values.mean(where=simulation.wanted)))
            if checked is not None:
                checked.add(one)
            if one.index < reproduction.SHOWN:
                preview.add(area.grid.window, {tr("{}, realisation {}", field, one.index + 1): one.values})
            if output is not None:
                output.write(area.grid.window, one.values, one.index)
        if checked is not None:
            checked.review(run.progress)
            if not run.has("MAXIMUM"):
                for whole in POSSIBLE_WHOLES.get(content.quantity, ()):
                    checked.review_fraction(whole, run.progress)
            reproduction.describe(report, simulation, checked, preview, area, field, crs.unit)
        if report.wanted:
            report.answer = reproduction.answer(field, content.unit, means, preview)
        if data and simulation.validation is not None:
            sections.validation(report, simulation.validation, data)
        if output is not None:
            output.finish(
                tr("{}, realisations", field), {"MODEL_USED": str(simulation.model), "SEED": str(simulation.seed)}
            )
        report.write()
