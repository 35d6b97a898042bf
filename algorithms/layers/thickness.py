"""stratakrig:layerthickness"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core import Raster
from ...core.layers.messages import about, once_for_all
from ...core.layers.thickness import Layer, LayerKriging
from ...core.methods.checks.map_validation import review_map
from ...core.models.text import labelled_text
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import faults, map_area
from ..inputs.rasters.stacks import one_map
from ..options import layer_wells, models, neighbourhood, volumes
from ..reports import throws
from ..reports.page import Report
from ..reports.validation import (
    VALIDATED_BY_DEFAULT,
    describe_extrapolation,
    extrapolation_of,
    group_parameter,
    mapped_cells,
    read_groups,
)
from . import correction_outputs, edges


class LayerThicknessAlgorithm(Algorithm):
    ID = "layerthickness"
    TITLE = "Layer thicknesses that add up"
    GROUP = Group.LAYERS
    HELP = (
        "Kriges each layer and the total thickness separately, then corrects the layers so that they add up to the "
        "total and none is negative. Give a seismic isochore as the total to bring in its detail. A well with NULL "
        "for one layer still counts for the others.\n"
        "The total is trusted more than the layers, so tie a raster of it to the wells first. The variances are those "
        "of the kriging, before the correction."
    )

    def definitions(self) -> Iterable[Any]:
        yield from layer_wells.parameters()
        yield define.raster(
            "TOTAL",
            "Total thickness",
            "A raster, such as a seismic isochore. The maps take its grid unless you give another. By default, the "
            "total is kriged from the wells.",
        )
        yield layer_wells.weighting_parameter()
        yield models.parameter(
            "upper: 1.52 sph(400); total: 5.11 sph(520)",
            tr(
                "A model is fitted for each layer that you leave out. A model with no label is used for all the layers."
            ),
        )
        yield faults.parameter(
            tr("Traces, or fault polygons. Each thickness may step at a fault, as in a growth fault.")
        )
        yield from map_area.parameters()
        yield from faults.options(throws=False)
        yield from volumes.parameters()
        yield from edges.parameters()
        yield from neighbourhood.parameters()
        yield from define.advanced(neighbourhood.overrides_parameter(), group_parameter())
        yield from layer_wells.options()
        yield from correction_outputs.outputs()
        yield throws.output()
        yield models.output()
        yield QgsProcessingOutputNumber("MAP_RMSE", tr("Error to expect on the map of the least certain layer (RMSE)"))

    def check(self, run: Run) -> None:
        layer_wells.typed_models(run)
        neighbourhood.read_each(run, layer_wells.layer_names(run))

    def execute(self, run: Run) -> None:
        data = layer_wells.LayerWells(
            run, lambda crs: [one_map(run, "TOTAL", crs, surface=False, any_realisation=True)]
        )
        names, fields, samples, area, crs = data.names, data.names[:-1], data.samples, data.area, data.crs
        made = correction_outputs.CorrectionOutputs(run, fields, area, crs, not data.totals, data.length)
        closing = edges.Edges(run, fields, samples, area, crs)

        ingredients = zip(names, samples, layer_wells.typed_models(run), neighbourhood.read_each(run, names))
        layers = [Layer(*parts, closing.points.get(index)) for index, parts in enumerate(ingredients)]
        total: Layer | Raster = data.totals[0] if data.totals else layers.pop()
        kriging = LayerKriging(layers, total, run.progress.part(0.02, 0.3), data.faults, data.sums)
        run.results["MODEL_USED"] = labelled_text({name: one.model for name, one in zip(names, kriging.krigings)})
        kriging.review_wells(run.choice("WEIGHTING", layer_wells.WEIGHTINGS), run.progress)
        made.make(kriging.at, closing.absent, data.xy, run.progress.part(0.3, 0.92))
        _validate(run, data, kriging, mapped_cells(area, [total] if isinstance(total, Raster) else ()), made.report)
        if run.has("OUTPUT_THROWS"):
            found = {name: one.throws() for name, one in zip(names, kriging.krigings)}
            throws.write_layer(run, found, crs, tr("Thicknesses"))
        made.report.write()


def _validate(run: Run, data: layer_wells.LayerWells, kriging: LayerKriging, cells: np.ndarray, report: Report) -> None:
    rows, errors, groups = [], [], read_groups(run, data.table)
    checks = []
    with once_for_all(run.progress.part(0.92, 0.92)) as shared:
        for name, one in zip(data.names, kriging.krigings):
            with about(name, shared) as progress:
                every = one.cross_validate(most=VALIDATED_BY_DEFAULT, progress=progress)
                validation = every.take(every.samples.rows >= 0)
                on_the_map = one.validate_map(cells, groups=groups, progress=progress)
                review_map(on_the_map, validation, run.length_unit, progress)
            checks.append((name, one, validation, on_the_map))
    for name, one, validation, on_the_map in checks:
        errors.append(on_the_map.rmse)
        values = validation.samples.values
        rows.append(
            (
                name,
                len(values),
                values.mean() if len(values) else None,
                str(one.model),
                on_the_map.rmse,
                validation.rmse,
                validation.mean_squared_zscore,
            )
        )
    worst = np.fmax.reduce(errors[: len(kriging.layers)])
    run.results["MAP_RMSE"] = float(worst) if np.isfinite(worst) else None
    report.heading(tr("Models and errors, before the correction"))
    describe_extrapolation(report, extrapolation_of(run, cells, data.xy), data.crs.unit)
    report.table(
        (
            tr("Layer"),
            tr("Wells"),
            tr("Mean"),
            tr("Model"),
            tr("RMSE on the map"),
            tr("Leave-one-out RMSE"),
            tr("Mean squared z-score"),
        ),
        rows,
    )
