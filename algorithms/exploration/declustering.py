"""stratakrig:declustering"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import wells
from ..options import declustering
from ..outputs.styles import PointStyle, Ramp
from ..outputs.table_output import write_points, write_table
from ..reports import plots
from ..reports.page import Report, report_parameter
from ..reports.point_names import name_points
from ..reports.rounding import in_step


class DeclusteringAlgorithm(Algorithm):
    ID = "declustering"
    TITLE = "Declustering"
    GROUP = Group.EXPLORATION
    HELP = (
        "Wells are often clustered where the reservoir is best, so their plain mean and histogram are too optimistic. "
        "This gives each well a weight, which is lower in a cluster.\n"
        "Weights cannot make up for an area that was never drilled. Polygons of influence depend on the boundary that "
        "you give."
    )

    def definitions(self) -> Iterable[Any]:
        yield from wells.parameters()
        yield from declustering.parameters()
        yield from wells.cleaning_parameters()
        yield define.table_output(
            "OUTPUT", "Weighted wells", "The wells with a weight; the weights average 1.", define.POINTS
        )
        yield define.table_output(
            "OUTPUT_SCAN", "Mean by cell size", "The declustered mean for each cell size.", by_default=False
        )
        yield report_parameter()
        yield QgsProcessingOutputNumber("MEAN", tr("Declustered mean"))

    def execute(self, run: Run) -> None:
        data = wells.Wells(run)
        samples, report = data.samples, Report(run, tr("Declustering of {}", data.field))
        weights, scan = declustering.read(run, data)
        run.results["MEAN"] = mean = float(np.average(samples.values, weights=weights))
        spread = float(np.average((samples.values - mean) ** 2, weights=weights)) ** 0.5
        declustered, plain = in_step(spread / 100, mean, samples.values.mean())
        report.answer = tr(
            "The declustered mean of {} is {}. The plain mean of the wells is {}.", data.field, declustered, plain
        )
        rows = [(tr("As sampled"), samples.values.mean(), samples.values.std()), (tr("Declustered"), mean, spread)]
        report.table(("", tr("Mean"), tr("Standard deviation")), rows)

        def draw(figure: Any) -> None:
            left, right = figure.subplots(1, 2)
            plots.cumulative(left, samples.values, None, color=plots.GREY, label=tr("As sampled"))
            plots.cumulative(left, samples.values, weights, color=plots.BLUE, label=tr("Declustered"))
            plots.label(left, data.field, tr("Cumulative probability"))
            left.legend()
            plots.coloured_points(right, samples.xy, weights, data.crs.unit, tr("Weight"), cmap="viridis")
            name_points(right, samples.xy, samples, data, weights)

        report.figure(draw, tr("Crowded wells get the least weight."))
        if scan is not None:

            def draw_scan(figure: Any) -> None:
                axes = figure.subplots()
                plots.label(axes, tr("Cell size ({})", data.crs.unit), tr("Declustered mean of {}", data.field))
                axes.plot(scan.sizes, scan.means, ".-", color=plots.BLUE)
                axes.plot(scan.size, mean, "o", color=plots.ORANGE, markersize=9)
                axes.axhline(samples.values.mean(), color=plots.GREY, linestyle="--")

            report.figure(
                draw_scan,
                tr("The orange mark is the cell size that was used. The dashed line is the mean without weights."),
                (8, 3.6),
            )
            write_table(
                run,
                "OUTPUT_SCAN",
                {"size": scan.sizes, "mean": scan.means},
                title=tr("{}, declustered mean by cell size", data.field),
            )
        style = PointStyle("weight", tuple(np.linspace(0, weights.max(), 6).tolist()), Ramp.VALUE)
        write_points(
            run,
            "OUTPUT",
            data.table,
            samples.rows,
            {"weight": weights},
            title=tr("{}, declustering weights", data.field),
            style=style,
        )
        report.write()
