"""stratakrig:comparemethods"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputString

from ...core.cokriging.compare import MethodScore, compare_methods, title
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import raster_input, secondaries, wells
from ..outputs.table_output import write_table
from ..reports import plots, sections
from ..reports.page import Report, report_parameter


class CompareMethodsAlgorithm(Algorithm):
    ID = "comparemethods"
    TITLE = "Compare methods"
    GROUP = Group.ESTIMATION
    POINTS_ARE_A_GRID = False
    HELP = (
        "Leaves out each well in turn, predicts it with every method at its defaults, and ranks the methods by their "
        "error. Give the seismic to include regression, the external drift and the cokrigings.\n"
        "With few wells the order is largely luck, and the report says which gaps are real. It measures the error at "
        "the wells' own spacing, not on the flanks of the field."
    )

    def definitions(self) -> Iterable[Any]:
        yield from wells.parameters()
        yield from secondaries.parameters()
        yield from define.advanced(wells.error_parameter())
        yield from wells.cleaning_parameters()
        yield define.table_output("OUTPUT", "Ranking", "A row a method, best first.")
        yield report_parameter()
        yield QgsProcessingOutputString("BEST", tr("Method with the lowest error"))

    def check(self, run: Run) -> None:
        secondaries.check(run, required=False)

    def execute(self, run: Run) -> None:
        data = wells.Wells(run, raster_input.secondary_layers(run))
        report = Report(run, tr("Methods compared on {}", data.field))
        sources = secondaries.read(run, data, raster_input.read_secondaries(run, data.crs))
        ranking = compare_methods(data.samples, sources, progress=run.progress.part(0.02, 0.95))
        run.results["BEST"] = ranking[0].name
        table: dict[str, Any] = {
            "rank": np.arange(len(ranking)) + 1,
            "method": [one.name for one in ranking],
            **{
                name: np.array([getattr(one.validation, name) for one in ranking])
                for name in ("rmse", "mean_error", "coverage")
            },
            "p_value": np.array([np.nan, *(one.doubt for one in ranking[1:])]),
            "verdict": ["lowest error", *("worse" if one.clearly_worse else "cannot tell" for one in ranking[1:])],
        }
        caption = tr("Blue methods cannot be told from the best with these wells; grey ones are worse beyond chance.")
        report.figure(
            lambda figure: _draw(figure.subplots(), ranking, data.field), caption, (9, 1 + 0.33 * len(ranking))
        )
        header = (
            tr("Rank"),
            tr("Method"),
            "RMSE",
            tr("Mean error"),
            tr("Share inside the 90% interval"),
            tr("p against the best"),
            tr("Verdict"),
        )
        shown = table | {"method": map(title, table["method"]), "verdict": map(tr, table["verdict"])}
        report.table(header, zip(*shown.values()))
        sections.data_used(report, ranking[0].validation.samples, data)
        write_table(run, "OUTPUT", table, title=tr("{}, methods compared", data.field))
        report.write()


def _draw(axes: Any, ranking: Sequence[MethodScore], field: str) -> None:
    plots.label(axes, tr("Cross-validation RMSE of {}", field), "")
    colours = [plots.GREY if one.clearly_worse else plots.BLUE for one in ranking]
    axes.barh([title(one.name) for one in ranking], [one.validation.rmse for one in ranking], color=colours)
    axes.invert_yaxis()
