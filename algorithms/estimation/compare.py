"""stratakrig:comparemethods"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputString

from ...core import Drift
from ...core.methods.cokriging.compare import MethodScore, compare_methods, title
from ...core.runtime.language import tr
from ...core.runtime.wording import number
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.contents import Content
from ..framework.run import Run
from ..inputs import faults, secondaries, wells
from ..inputs.rasters import raster_input
from ..options import quantity
from ..outputs.table_output import write_table
from ..reports import plots, sections
from ..reports.page import Report, report_parameter
from ..reports.validation import group_parameter, map_error_output, read_groups


class CompareMethodsAlgorithm(Algorithm):
    ID = "comparemethods"
    TITLE = "Compare methods"
    GROUP = Group.ESTIMATION
    POINTS_ARE_A_GRID = False
    HELP = (
        "Leaves wells out, predicts them with every method, and ranks the methods by the error to expect on the map. "
        "Give the seismic to include regression, kriging with an external drift, and cokriging.\n"
        "With few wells the order is largely chance, and the report says which differences are real. The errors apply "
        "to the area that the wells span, within the seismic if there is one."
    )

    def definitions(self) -> Iterable[Any]:
        yield from wells.parameters()
        yield from secondaries.parameters(needed=False)
        yield faults.parameter()
        yield from faults.options(throws=False, polygons=False)
        yield from define.advanced(wells.error_parameter(), group_parameter(), wells.outliers_parameter())
        yield from wells.cleaning_parameters()
        yield define.table_output("OUTPUT", "Ranking", "One row for each method, with the best first.")
        yield report_parameter()
        yield QgsProcessingOutputString("BEST", tr("Method with the lowest error"))
        yield map_error_output()

    def check(self, run: Run) -> None:
        secondaries.check(run, required=False)

    def execute(self, run: Run) -> None:
        data = wells.Wells(run, raster_input.secondary_layers(run))
        report = Report(run, tr("Methods compared on {}", data.field))
        rasters = raster_input.read_secondaries(run, data.crs)
        downwards = quantity.downwards(Content.of(data.measure.quantity, data.measure, data.field), data.samples.values)
        data.samples = wells.screened(run, data.samples, Drift(rasters=rasters), data.crs, downwards=downwards)
        sources = secondaries.read(run, data, rasters)
        ranking = compare_methods(
            data.samples,
            sources,
            groups=read_groups(run, data.table),
            faults=faults.around_wells(run, data.crs, data.samples.xy),
            progress=run.progress.part(0.02, 0.95),
        )
        run.results.update(BEST=ranking[0].name, MAP_RMSE=ranking[0].map_validation.rmse)
        table: dict[str, Any] = {
            "rank": np.arange(len(ranking)) + 1,
            "method": [one.name for one in ranking],
            "map_rmse": np.array([one.map_validation.rmse for one in ranking]),
            **{
                name: np.array([getattr(one.validation, name) for one in ranking])
                for name in ("rmse", "mean_error", "coverage")
            },
            "p_value": np.array([np.nan, *(one.p_value for one in ranking[1:])]),
            "verdict": ["lowest error", *("worse" if one.clearly_worse else "cannot tell" for one in ranking[1:])],
        }
        report.answer = _answer(ranking)
        caption = tr(
            "With these wells, the methods in blue are not clearly worse than the best. Those in grey are clearly "
            "worse."
        )
        report.figure(
            lambda figure: _draw(figure.subplots(), ranking, data.field), caption, (9, 1 + 0.33 * len(ranking))
        )
        header = (
            tr("Rank"),
            tr("Method"),
            tr("RMSE on the map"),
            tr("Leave-one-out RMSE"),
            tr("Mean error"),
            tr("Share inside the 90% interval"),
            tr("p-value against the best"),
            tr("Verdict"),
        )
        shown = table | {"method": map(title, table["method"]), "verdict": map(tr, table["verdict"])}
        report.table(header, zip(*shown.values()))
        sections.data_used(report, ranking[0].validation.samples, data)
        write_table(run, "OUTPUT", table, title=tr("{}, methods compared", data.field))
        report.write()


def _answer(ranking: Sequence[MethodScore]) -> str:
    best, rivals = ranking[0], [title(one.name) for one in ranking[1:] if not one.clearly_worse]
    first = tr(
        "The method with the lowest error on the map is “{}”, with an RMSE of {}.",
        title(best.name),
        number(best.map_validation.rmse, 3),
    )
    if not rivals:
        return f"{first} {tr('All the others are clearly worse.')}"
    return f"{first} {tr('With these wells, the following could be just as good: {}.', '; '.join(rivals))}"


def _draw(axes: Any, ranking: Sequence[MethodScore], field: str) -> None:
    plots.label(axes, tr("Error to expect on the map of {} (RMSE)", field), "")
    colours = [plots.GREY if one.clearly_worse else plots.BLUE for one in ranking]
    axes.barh([title(one.name) for one in ranking], [one.map_validation.rmse for one in ranking], color=colours)
    axes.invert_yaxis()
