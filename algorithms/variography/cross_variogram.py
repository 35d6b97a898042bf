"""stratakrig:crossvariogram"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core import fit_coregionalisation
from ...core.methods.cokriging.cross_variograms import joint_variograms
from ...core.models.coregionalisation import require_variables
from ...core.runtime.language import tr
from ...core.variography.experimental import classes_of
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import secondaries, wells
from ..inputs.rasters import raster_input
from ..options import lags, models
from ..outputs.table_output import write_table
from ..reports import joint_model, sections
from ..reports.page import Report, report_parameter
from .answers import continuity


class CrossVariogramAlgorithm(Algorithm):
    ID = "crossvariogram"
    TITLE = "Cross variograms"
    GROUP = Group.VARIOGRAPHY
    POINTS_ARE_A_GRID = False
    HELP = (
        "Shows the variograms of the wells and of the seismic, and their cross variogram, and fits one model to them "
        "all for cokriging. The shape of the model comes from the seismic; its sills and its correlation come from "
        "the wells. To check a model of your own against the data, type it.\n"
        "The cross variogram can use only pairs of wells, so with few wells it is mostly noise."
    )

    def definitions(self) -> Iterable[Any]:
        yield from wells.parameters()
        yield from secondaries.parameters()
        yield from lags.parameters()
        yield secondaries.model_parameter()
        yield from define.advanced(wells.error_parameter())
        yield from wells.cleaning_parameters()
        yield define.table_output(
            "OUTPUT",
            "Variograms",
            "One row for each variogram (1, 2, 1x2…) and lag: distance, gamma, pairs, and the largest value that a "
            "cross variogram can have.",
        )
        yield models.file_output()
        yield report_parameter()
        yield models.output()
        yield QgsProcessingOutputNumber("CORRELATION", tr("The model's correlation with the first seismic attribute"))

    def check(self, run: Run) -> None:
        secondaries.check(run)

    def execute(self, run: Run) -> None:
        data = wells.Wells(run, raster_input.secondary_layers(run))
        report = Report(run, tr("Cross variograms of {}", data.field))
        sources = secondaries.read(run, data, raster_input.read_secondaries(run, data.crs))
        model = secondaries.typed_model(run) or fit_coregionalisation(
            data.samples, sources, progress=run.progress.part(0, 0.8)
        )
        require_variables(model, [source.name for source in sources])
        run.results.update(MODEL_USED=str(model), CORRELATION=model.correlation(1))
        found = joint_variograms(data.samples, sources, model, lags.read(run), run.progress.part(0.8, 0.9))
        curves = found.curves
        if not any(len(curve.pairs) for curve in curves.values()):
            raise lags.no_pairs(classes_of(curves[0, 0]).reach, data.crs.unit)
        correlations = (tr("{:.2f} with {}", model.correlation(at), one.name) for at, one in enumerate(sources, 1))
        reach = continuity(run, model.model(0), data.field, data.crs.unit, with_nugget=False)
        report.answer = tr("The correlation of {} is {}. {}", data.field, ", ".join(correlations), reach)
        joint_model.section(report, model, data.samples, sources, data, found)
        sections.data_used(report, data.samples, data)
        models.write_file(run)
        labels = {(one, other): f"{one + 1}" if one == other else f"{one + 1}x{other + 1}" for one, other in curves}
        table = {"variables": np.repeat(list(labels.values()), [len(curve.pairs) for curve in curves.values()])}
        table |= lags.columns(*curves.values())
        table["bound"] = np.concatenate([found.bounds.get(key, np.nan * curve.gamma) for key, curve in curves.items()])
        write_table(run, "OUTPUT", table, title=tr("{}, cross variograms", data.field))
        report.write()
