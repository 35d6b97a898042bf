"""stratakrig:horizontalrange"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core.inference.variogram_data import LogData
from ...core.runtime.language import tr
from ...core.variography.lags import Lags
from ...core.variography.logs import horizontal_model, well_pairs
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import crs, logs
from ..options import models
from ..outputs.table_output import write_table
from ..reports import plots
from ..reports.page import Report, report_parameter
from .answers import continuity


class HorizontalRangeAlgorithm(Algorithm):
    ID = "horizontalrange"
    TITLE = "Horizontal range from logs"
    GROUP = Group.VARIOGRAPHY
    HELP = (
        "With only two or three logged wells, stretches their vertical variogram until it passes through the "
        "difference between the wells, to give a horizontal model.\n"
        "It assumes that the beds are parallel to the datum, and that the sill is the same in every direction. The "
        "sill is that of log samples; a zone's average varies less."
    )

    def definitions(self) -> Iterable[Any]:
        yield from logs.parameters()
        yield define.field(
            "DATUM_FIELD", "Depth of the datum", "A marker's depth in each well. By default, each log's first sample."
        )
        yield models.parameter("1 exp(4)", tr("Give the vertical model here, with its ranges in the unit of depth."))
        yield from define.advanced(crs.parameter())
        yield define.table_output(
            "OUTPUT",
            "Pairs of wells",
            "One row for each pair: their distance, their semivariance, and the number of depths that they share.",
        )
        yield models.file_output()
        yield report_parameter()
        yield models.output()
        yield QgsProcessingOutputNumber("RATIO", tr("Ratio of the horizontal to the vertical range"))

    def check(self, run: Run) -> None:
        models.typed_model(run)

    def execute(self, run: Run) -> None:
        field, series = run.text("FIELD"), logs.read_logs(run, located=True)
        report, pairs = Report(run, tr("Horizontal range of {}", field)), well_pairs(series, progress=run.progress)
        vertical = models.typed_model(run) or LogData(series, 0, Lags(), run.progress).fit(run.progress.part(0.1, 0.8))
        model, stretch = horizontal_model(vertical, pairs, progress=run.progress)
        run.results.update(MODEL_USED=str(model), RATIO=stretch)
        table: dict[str, Any] = {name: [getattr(one, name) for one in pairs] for name in ("first", "second")}
        table.update(
            {name: np.array([getattr(one, name) for one in pairs]) for name in ("distance", "gamma", "samples")}
        )

        unit = run.length_unit or tr("map units")
        report.answer = continuity(run, model, field, unit)

        def draw(figure: Any) -> None:
            axes, distance = figure.subplots(), np.linspace(1e-6, 2.5, 300) * table["distance"].max()
            axes.plot(distance, model.gamma(distance), color=plots.ORANGE)
            axes.plot(table["distance"], table["gamma"], "o", color=plots.BLUE)
            plots.label(axes, tr("Distance ({})", unit), tr("Variogram of {}", field))
            axes.set(xlim=(0, None), ylim=(0, None))

        report.paragraph(tr("The vertical model, {}, stretched {:g} times:", vertical, stretch))
        report.code(str(model))
        report.figure(draw, tr("Each dot is a pair of wells, and the line is the horizontal model."), (8, 4))
        report.table(
            (tr("Well"), tr("Well"), tr("Distance ({})", unit), tr("Semivariance"), tr("Depths shared")),
            zip(*table.values()),
        )
        models.write_file(run)
        write_table(run, "OUTPUT", table, title=tr("{}, pairs of wells", field))
        report.write()
