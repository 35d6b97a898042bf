"""stratakrig:statistics"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, Callable

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core import InputError
from ...core.runtime.language import tr
from ...core.runtime.parallel import cancellable
from ...core.runtime.wording import counted, listed
from ...core.statistics.descriptive import Distribution
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import wells
from ..inputs.map_area import crs_without_wells
from ..inputs.points import PointTable
from ..inputs.rasters.raster_input import read_raster
from ..inputs.values import read_values
from ..options import declustering
from ..outputs.table_output import write_table
from ..reports.page import Report, report_parameter
from ..reports.rounding import in_step
from .distribution_plots import draw_distribution

MOST_CELLS = 5_000_000
MOST_OUTLIERS = 1000
RESULTS = {"MEAN": "mean", "MEDIAN": "median", "VARIANCE": "variance"}
Data = tuple[str, np.ndarray, Any, Callable[[int], str]]


class StatisticsAlgorithm(Algorithm):
    ID = "statistics"
    TITLE = "Statistics"
    GROUP = Group.EXPLORATION
    HELP = (
        "Describes a field or a raster: its mean, spread and percentiles, its histogram, the distribution that fits "
        "it best, and its outliers.\n"
        "If the wells are clustered, give declustering weights. In a skewed variable, many true values are listed as "
        "outliers."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.features(
            "INPUT",
            "Wells (these or a raster are needed)",
            "Any layer or table. Or give a raster instead.",
            define.TABLE,
        )
        yield define.field("FIELD", "Value", "The field to study. Numbers held as text are read too.")
        yield declustering.weight_parameter()
        yield define.raster(
            "RASTER",
            "Raster (in place of the wells)",
            "A raster to study in place of the wells. It may have no-data cells.",
        )
        yield from define.advanced(
            define.band("BAND", "Band of the raster", "By default, the first.", "RASTER"),
            define.integer(
                "TRIALS",
                "Number of trials, for a binomial distribution",
                "Only for values that are counts. By default, the largest count.",
                minValue=1,
            ),
        )
        yield from wells.cleaning_parameters("DUPLICATES", "CRS")
        yield define.table_output(
            "OUTPUT", "Statistics", "One row for each statistic, and for each parameter of the fitted distributions."
        )
        yield define.table_output(
            "OUTPUT_OUTLIERS",
            "Outliers",
            tr(
                "Values more than 1.5 interquartile ranges beyond a quartile. The {:,} most extreme are listed.",
                MOST_OUTLIERS,
            ),
            by_default=False,
        )
        yield report_parameter()
        yield from (QgsProcessingOutputNumber(name, tr(title).capitalize()) for name, title in RESULTS.items())

    def check(self, run: Run) -> None:
        wells.require_wells_or_raster(run, z_will_do=False)

    def execute(self, run: Run) -> None:
        name, values, weights, label = _from_raster(run) if run.has("RASTER") else _from_field(run)
        known = np.flatnonzero(np.isfinite(values))
        if not len(known):
            raise InputError(tr("{} has no usable value. Check the field or the band.", name))
        report = Report(run, tr("Statistics of {}", name))
        data = cancellable(
            run.progress, lambda: Distribution(values[known], None if weights is None else weights[known])
        )
        run.progress.check()
        measures, laws, (low, high) = data.measures(), data.laws(run.integer("TRIALS")), data.fences()
        run.results.update({key: measures[title] for key, title in RESULTS.items()})
        beyond = np.maximum(low - data.values, data.values - high)
        outliers = np.flatnonzero(beyond > 0)
        farthest = outliers[np.argsort(-beyond[outliers], kind="stable")[:MOST_OUTLIERS]]
        strays = {"sample": [label(row) for row in known[data.order[farthest]]], "value": data.values[farthest]}
        if len(outliers):
            run.warn(
                tr(
                    "{}, outside {:.5g} to {:.5g}: {}.",
                    counted(len(outliers), "outlier"),
                    low,
                    high,
                    listed(strays["sample"], len(outliers)),
                )
            )

        figures = data.mean, data.deviation, data.percentile(10), data.percentile(90)
        mean, deviation, tenth, ninetieth = in_step(data.deviation / 100, *figures)
        report.answer = tr(
            "The mean of {} is {}, and its standard deviation is {}. The middle 80% of the values lie between {} "
            "and {}.",
            name if weights is None else tr("{} (with weights)", name),
            mean,
            deviation,
            tenth,
            ninetieth,
        )
        report.figure(
            lambda figure: draw_distribution(figure, data, laws, name),
            tr("On a probability plot, values that follow the distribution fall on its straight line."),
            (10, 7),
        )
        report.heading(tr("Statistics"))
        defined = ((tr(key).capitalize(), value) for key, value in measures.items() if not math.isnan(value))
        report.table((tr("Statistic"), tr("Value")), defined)
        report.paragraph(
            tr(
                "The variance is divided by n, not by n − 1. A normal distribution has a kurtosis of 3, and a "
                "percentile kurtosis of 0.263."
            )
        )
        rows = [
            (tr(law.name), ", ".join(f"{tr(key)} {value:.5g}" for key, value in law.parameters.items()), law.gap)
            for law in laws
        ]
        if rows:
            report.heading(tr("Fitted distributions"))
            report.table((tr("Distribution"), tr("Parameters"), tr("Largest misfit in cumulative probability")), rows)
        if len(outliers):
            report.heading(tr("Outliers"))
            report.table((tr("Outlier"), tr("Value")), list(zip(*strays.values()))[:30])
        measures |= {
            f"{law.name} {key}": value for law in laws for key, value in {**law.parameters, "gap": law.gap}.items()
        }
        write_table(
            run,
            "OUTPUT",
            {"statistic": list(measures), "value": np.array(list(measures.values()), dtype=float)},
            title=tr("{}, statistics", name),
        )
        write_table(run, "OUTPUT_OUTLIERS", strays, title=tr("{}, outliers", name))
        report.write()


def _from_field(run: Run) -> Data:
    field, weight_field = run.text("FIELD"), run.text("WEIGHT_FIELD")
    table = PointTable(run, "INPUT", [field, weight_field], geometry=False)
    values, reasons = read_values(run, table, field)
    rows = wells.usable_rows(run, table, field, reasons)
    return field, values, declustering.checked_weights(run, table, rows) if weight_field else None, table.label


def _from_raster(run: Run) -> Data:
    (layer,) = run.rasters("RASTER")
    raster = read_raster(run, layer, crs_without_wells(run, [layer]), run.integer("BAND"))
    rows, columns = raster.cells.shape
    stride = math.ceil(math.sqrt(rows * columns / MOST_CELLS))
    if stride > 1:
        run.warn(
            tr("The raster is large, so one row and one column in {} are used. Its extremes may be missed.", stride)
        )
    cells = raster.thinned(stride)

    def label(index: int) -> str:
        row, column = divmod(index, cells.shape[1])
        return tr("row {}, column {}", stride * row + 1, stride * column + 1)

    return layer.name, cells.ravel(), None, label
