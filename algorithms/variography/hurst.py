"""stratakrig:hurst"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core.runtime.language import tr
from ...core.variography.hurst import hurst_exponents
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import logs
from ..options import models
from ..outputs.table_output import write_table
from ..reports import plots
from ..reports.page import Report, report_parameter


class HurstAlgorithm(Algorithm):
    ID = "hurst"
    TITLE = "Hurst exponent of a log"
    GROUP = Group.VARIOGRAPHY
    HELP = (
        "Estimates a log's Hurst exponent and fractal dimension in three ways, and gives its power variogram. With "
        "few wells, the vertical exponent is often borrowed for the horizontal.\n"
        "The points must fall on straight lines. A logging tool smooths the shortest lags, and a trend inflates the "
        "longest; both raise the exponent."
    )

    def definitions(self) -> Iterable[Any]:
        yield from logs.parameters()
        yield define.choice(
            "SERIES",
            "Kind of log",
            "Choose the motion if the log wanders away from its mean, and the noise if it stays around its mean. A "
            "noise is summed down the well before it is analysed.",
            ["A fractional Brownian motion", "A fractional Gaussian noise"],
        )
        yield define.table_output(
            "OUTPUT",
            "Exponents",
            "One row for each method: the Hurst exponent, and the fractal dimension, which is 2 minus the exponent.",
        )
        yield models.file_output()
        yield report_parameter()
        yield models.output()
        yield QgsProcessingOutputNumber("HURST", tr("Hurst exponent, by the power fit"))

    def execute(self, run: Run) -> None:
        field, series = run.text("FIELD"), logs.read_logs(run)
        report = Report(run, tr("Hurst exponent of {}", field))
        scalings, model = hurst_exponents(series, as_noise=run.choice("SERIES", (False, True)), progress=run.progress)
        run.results.update(MODEL_USED=str(model), HURST=scalings[-1].hurst)
        exponents = np.array([one.hurst for one in scalings])
        table = {"method": [one.method for one in scalings], "hurst": exponents, "dimension": 2 - exponents}

        def draw(figure: Any) -> None:
            from matplotlib.ticker import LogLocator

            measures = tr("Rescaled range"), tr("Half the mean absolute difference"), tr("Semivariance")
            for axes, one, measure in zip(figure.subplots(1, 3), scalings, measures):
                plots.label(axes, tr("Length ({})", logs.UNIT), measure, f"{tr(one.method)}: H = {one.hurst:.2f}")
                axes.loglog(one.lengths, one.values, "o", color=plots.BLUE)
                axes.loglog(one.lengths, one.factor * one.lengths**one.slope, color=plots.ORANGE)
                axes.minorticks_off()
                for axis in (axes.xaxis, axes.yaxis):
                    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                    axis.set_major_formatter("{x:g}")

        report.answer = tr(
            "The Hurst exponent of {} is about {:.2f}, so its fractal dimension is {:.2f}. The three methods give "
            "exponents from {:.2f} to {:.2f}.",
            field,
            exponents[-1],
            2 - exponents[-1],
            exponents.min(),
            exponents.max(),
        )
        report.table(
            (tr("Method"), tr("Hurst exponent"), tr("Fractal dimension")),
            zip(map(tr, table["method"]), exponents.round(3), (2 - exponents).round(3)),
        )
        report.figure(
            draw,
            tr(
                "If the log is fractal, the points fall on straight lines. The rescaled range (R/S) is biased towards "
                "about 0.6; the other two methods are nearly unbiased."
            ),
            (10, 3.5),
        )
        report.heading(tr("Variogram model"))
        report.code(str(model))
        models.write_file(run)
        write_table(run, "OUTPUT", table, title=tr("{}, Hurst exponents", field))
        report.write()
