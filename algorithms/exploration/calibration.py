"""stratakrig:calibration"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber, QgsProcessingOutputString

from ...core.runtime.language import tr
from ...core.runtime.wording import counted
from ...core.statistics.correlation import Calibration, calibrate, chance_correlation
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import wells
from ..inputs.rasters import raster_input
from ..outputs.styles import PointStyle, Ramp
from ..outputs.table_output import write_points, write_table
from ..reports import plots
from ..reports.page import Report, report_parameter
from ..reports.point_names import name_points

MOST_LISTED = 100


class CalibrationAlgorithm(Algorithm):
    ID = "calibration"
    TITLE = "Well-to-seismic calibration"
    GROUP = Group.EXPLORATION
    HELP = (
        "Reads one or more rasters at the wells, and shows how well each follows the value: the cross-plot, the "
        "regression, the correlations with their 95% intervals, and each well's misfit.\n"
        "Few wells make chance correlations, and trying many attributes makes more. The intervals assume independent "
        "wells, so with clustered wells they are too narrow."
    )

    def definitions(self) -> Iterable[Any]:
        yield from wells.parameters()
        yield raster_input.secondary_parameter(
            tr("The seismic attribute to compare with the wells."),
            needed=True,
        )
        yield define.rasters(
            "MORE_SECONDARY",
            "More seismic rasters",
            "Other attributes. All are ranked by their correlation with the wells.",
        )
        yield from raster_input.secondary_options(several=False)
        yield from wells.cleaning_parameters()
        yield define.table_output(
            "OUTPUT", "Ranking", "One row for each attribute, with the strongest correlation first."
        )
        yield define.table_output(
            "OUTPUT_POINTS",
            "Misfits",
            "The wells with each raster's value and misfit (regression − well): seismic, misfit, seismic_2, misfit_2…",
            define.POINTS,
        )
        yield report_parameter()
        for name, title in (
            ("CORRELATION", tr("Pearson's correlation")),
            ("SLOPE", tr("Slope")),
            ("INTERCEPT", tr("Intercept")),
        ):
            yield QgsProcessingOutputNumber(name, tr("{} for the seismic raster", title))
        yield QgsProcessingOutputString("BEST", tr("Attribute with the strongest correlation"))

    def check(self, run: Run) -> None:
        raster_input.check_secondary(run, required=True)

    def execute(self, run: Run) -> None:
        data = wells.Wells(run, raster_input.secondary_layers(run))
        report = Report(run, tr("Calibration of {}", data.field))
        results = calibrate(
            data.samples, raster_input.read_secondaries(run, data.crs), progress=run.progress.part(0, 0.8)
        )
        usable = [one for one in results if one is not None]
        first, ranking = usable[0], sorted(usable, key=lambda one: -abs(one.pearson))
        run.results.update(
            CORRELATION=first.pearson, SLOPE=first.slope, INTERCEPT=first.intercept, BEST=ranking[0].name
        )
        run.note(
            tr("Pearson's correlation with {} is {:.3f}, from {:,} wells.", first.name, first.pearson, len(first.wells))
        )

        table: dict[str, Any] = {"rank": np.arange(len(ranking)) + 1, "attribute": [one.name for one in ranking]}
        table["wells"] = np.array([len(one.wells) for one in ranking])
        for name in ("pearson", "spearman"):
            table[name] = np.array([getattr(one, name) for one in ranking])
            table[f"{name}_low"], table[f"{name}_high"] = np.transpose(
                [getattr(one, f"{name}_interval") for one in ranking]
            )
        table["chance"] = np.array([chance_correlation(len(one.wells), len(results)) for one in ranking])
        table["slope"], table["intercept"] = np.transpose([(one.slope, one.intercept) for one in ranking])
        table["rmse"] = np.array([one.misfit.std() for one in ranking])
        _describe(report, ranking, table["chance"], data)
        write_table(run, "OUTPUT", table, title=tr("{}, attributes ranked", data.field))
        if run.has("OUTPUT_POINTS"):
            _write_misfits(run, results, data, float(np.abs(first.misfit).max()) or 1.0)
        report.write()


def _write_misfits(run: Run, results: Sequence[Calibration | None], data: wells.Wells, reach: float) -> None:
    columns = {}
    for number, one in enumerate(results, 1):
        both = np.full((2, len(data.table)), np.nan)
        if one is not None:
            both[:, one.wells.rows] = one.attribute, one.misfit
        ending = f"_{number}" if number > 1 else ""
        columns[f"seismic{ending}"], columns[f"misfit{ending}"] = both[:, data.samples.rows]
    style = PointStyle("misfit", tuple(np.linspace(-1.001 * reach, 1.001 * reach, 8).tolist()), Ramp.DIVERGING)
    write_points(
        run,
        "OUTPUT_POINTS",
        data.table,
        data.samples.rows,
        columns,
        title=tr("{}, misfit to the seismic", data.field),
        style=style,
    )


def _answer(best: Calibration, chance: float, attributes: int, field: str) -> str:
    answer = tr(
        "The correlation of {} with {} is {:.2f}, from {}.",
        field,
        best.name,
        best.pearson,
        counted(len(best.wells), "well"),
    )
    if attributes > 1:
        answer = tr("The best of the {} attributes is {}. {}", attributes, best.name, answer)
    if abs(best.pearson) < chance:
        return tr("{} Chance alone could give as much.", answer)
    return tr("{} That is more than chance is likely to give.", answer)


def _describe(report: Report, ranking: Sequence[Calibration], chance: np.ndarray, data: wells.Wells) -> None:
    def with_interval(value: float, interval: tuple[float, float]) -> str:
        return tr("{:.2f} ({:.2f} to {:.2f})", value, interval[0], interval[1])

    best = ranking[0]
    report.answer = _answer(best, chance[0], len(ranking), data.field)
    rows = [
        (
            one.name,
            len(one.wells),
            with_interval(one.pearson, one.pearson_interval),
            with_interval(one.spearman, one.spearman_interval),
            f"±{limit:.2f}",
            float(one.misfit.std()),
        )
        for one, limit in zip(ranking, chance)
    ]
    report.table(
        (
            tr("Attribute"),
            tr("Wells"),
            "Pearson (95%)",
            "Spearman (95%)",
            tr("Correlation possible by chance"),
            tr("RMS misfit"),
        ),
        rows,
    )
    report.paragraph(
        tr(
            "With few wells, a correlation can be pure chance. One time in twenty, the best of this many unrelated "
            "attributes would reach the correlation shown as possible by chance. If Spearman's correlation is well "
            "above Pearson's, the relation is probably curved."
        )
    )
    for one in ranking:
        report.heading(one.name)
        sign = "−" if one.slope < 0 else "+"
        report.code(f"{data.field} = {one.intercept:.6g} {sign} {abs(one.slope):.6g} × {one.name}")
        report.figure(
            partial(_draw, one, data), tr("If neighbouring wells have similar misfits, kriging can correct them.")
        )
    worst = np.argsort(-np.abs(best.misfit), kind="stable")[:MOST_LISTED]
    report.heading(tr("Misfits to {}, largest first", best.name))
    misfits = ((best.wells.label(i), best.wells.values[i], best.attribute[i], best.misfit[i]) for i in worst)
    report.table((tr("Well"), data.field, best.name, tr("Regression − well")), misfits)


def _draw(one: Calibration, data: wells.Wells, figure: Any) -> None:
    left, right = figure.subplots(1, 2)
    plots.cross_plot(left, one.attribute, one.wells.values, one.name, data.field, tr("Correlation {:.2f}", one.pearson))
    plots.fitted_line(left, one.attribute, one.wells.values)
    plots.signed_points(right, one.wells.xy, one.misfit, data.crs.unit, tr("Misfit (regression − well)"))
    for axes, points in ((left, np.c_[one.attribute, one.wells.values]), (right, one.wells.xy)):
        name_points(axes, points, one.wells, data, np.abs(one.misfit))
