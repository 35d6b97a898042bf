"""stratakrig:anisotropy"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber, QgsProcessingOutputString

from ...core import ExperimentalVariogram, Grid, InputError, Model, VariogramEstimator
from ...core.formats.numbers import parse_number_list
from ...core.models.model import anisotropy
from ...core.runtime.language import tr
from ...core.variography.directions import Rose, gamma_by_lag, relative_nugget, rose, stretched_like
from ...core.variography.experimental import PAIRS_FOR_A_PLOT, from_pairs
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs.crs import Crs
from ..options import lags, models
from ..outputs.raster_output import RasterOutput
from ..outputs.styles import Ramp
from ..outputs.table_output import write_table
from ..reports import plots, sections
from ..reports.page import Report, report_parameter
from . import variogram_input

MOST_MAP_LAGS = 200


class AnisotropyAlgorithm(Algorithm):
    ID = "anisotropy"
    TITLE = "Anisotropy"
    GROUP = Group.VARIOGRAPHY
    HELP = (
        "Finds the direction in which a value is most continuous, from wells or from a seismic raster. It gives "
        "variograms in several directions, the variogram map, a rose diagram of the ranges, and a fitted model.\n"
        "With fewer than about 50 wells, almost any rose diagram looks elongated. Trust the direction only if the "
        "fitted model is anisotropic too, or take it from the seismic. A regional dip also looks like anisotropy: "
        "remove it with a drift (a trend)."
    )

    def definitions(self) -> Iterable[Any]:
        yield from variogram_input.parameters()
        yield define.text(
            "DIRECTIONS",
            "Directions",
            "Azimuths in degrees, separated by semicolons. By default, four directions, starting from the major axis.",
        )
        yield from (one for one in lags.parameters() if one.name() != "AZIMUTH")
        yield from variogram_input.options()
        yield define.table_output(
            "OUTPUT", "Directional variograms", "One row for each direction and lag: azimuth, distance, gamma, pairs."
        )
        yield define.table_output(
            "OUTPUT_ROSE",
            "Rose diagram of the ranges",
            "For each azimuth, the distance at which the variogram has made 70% of its rise.",
            by_default=False,
        )
        yield define.raster_output(
            "OUTPUT_MAP",
            "Variogram map",
            "The semivariance and the number of pairs for each lag east and north. Lag zero is at (0, 0).",
            by_default=False,
        )
        yield models.file_output()
        yield report_parameter()
        yield models.output()
        for name, title in (
            ("MAJOR_AZIMUTH", tr("Azimuth of the major axis")),
            ("RATIO", tr("Anisotropy ratio (major range / minor range)")),
            ("RELATIVE_NUGGET", tr("Relative nugget (nugget / total sill)")),
        ):
            yield QgsProcessingOutputNumber(name, title)
        yield QgsProcessingOutputString("NUGGET_CLASS", tr("Class of the relative nugget"))

    def check(self, run: Run) -> None:
        variogram_input.check(run)
        if lags.read(run).count > MOST_MAP_LAGS:
            raise InputError(tr("A variogram map has at most {} lags. Use fewer, wider ones.", MOST_MAP_LAGS))

    def execute(self, run: Run) -> None:
        data, quiet = variogram_input.read(run), run.progress.part(0.85, 0.85)
        report, model = Report(run, tr("Anisotropy of {}", data.name)), variogram_input.model_of(run, data.variable)
        classes = data.variable.settle(replace(lags.read(run), azimuth=0.0))
        source = data.variable.pairs(classes.reach, quiet, 10 * PAIRS_FOR_A_PLOT)
        grid, gamma, pairs = gamma_by_lag(source, classes, quiet)
        if not pairs.any():
            raise lags.no_pairs(classes.reach, data.unit)
        petals = rose(source, classes, model.nugget if model else 0.0, quiet)
        if model is not None and run.has("RASTER") and not run.has("MODEL"):
            model = stretched_like(petals, model, run.progress)
            run.results["MODEL_USED"] = str(model)
        major = _major_axis(run, model, petals)
        azimuths = parse_number_list(run.text("DIRECTIONS"), run.label("DIRECTIONS")) or [
            (round(major) + 45 * turn) % 180 for turn in (0, 2, 1, 3)
        ]
        curves = [
            from_pairs(source, replace(classes, azimuth=one), VariogramEstimator.CLASSICAL, quiet) for one in azimuths
        ]

        report.answer = _answer(run, model, data)
        report.figure(
            lambda figure: _draw(figure, grid, gamma, petals, data),
            tr(
                "The low values of the variogram map, and the rose diagram, are elongated in the direction of "
                "greatest continuity."
            ),
            (10, 4.5),
        )
        report.figure(
            lambda figure: _draw_curves(figure.subplots(), curves, model, data),
            tr("Dots are the data, and lines the model."),
            (8, 4.2),
        )
        if model is not None:
            run.results["RELATIVE_NUGGET"], run.results["NUGGET_CLASS"] = relative_nugget(model)
            report.heading(tr("Variogram model"))
            sections.model_table(report, model, data.unit)
        models.write_file(run)
        table = {"azimuth": np.repeat(np.array(azimuths, dtype=float), [len(curve.pairs) for curve in curves])}
        table |= lags.columns(*curves)
        write_table(run, "OUTPUT", table, title=tr("{}, directional variograms", data.name))
        write_table(
            run,
            "OUTPUT_ROSE",
            {"azimuth": petals.azimuths, "distance": petals.distances},
            title=tr("{}, rose of ranges", data.name),
        )
        if run.has("OUTPUT_MAP"):
            output = RasterOutput(run, "OUTPUT_MAP", grid, Crs(), ["gamma", "pairs"], Ramp.VALUE)
            output.write(grid.window, np.array([gamma, pairs]))
            output.finish(
                tr("{}, variogram map", data.name), {}, scale=(float(np.nanmin(gamma)), float(np.nanmax(gamma)))
            )
        report.write()


def _answer(run: Run, model: Model | None, data: variogram_input.VariogramInput) -> str:
    answer = data.answer(run, model)
    if model is None or run.has("MODEL") or anisotropy(model)[1] > 1:
        return answer
    return tr("No direction is clearly more continuous than the others. {}", answer)


def _major_axis(run: Run, model: Model | None, petals: Rose) -> float:
    azimuth, ratio = anisotropy(model) if model else (0.0, 1.0)
    ellipse = petals.ellipse()
    if ellipse is not None:
        run.note(
            tr(
                "The ellipse fitted to the rose diagram has its long axis at {:.0f}°, and is {:.2f} times as long as "
                "it is wide.",
                ellipse[0],
                ellipse[1] / ellipse[2],
            )
        )
    if ratio == 1:
        run.note(
            tr("The model is isotropic, so the anisotropy ratio is 1. The azimuth comes from the rose diagram alone.")
        )
        azimuth = ellipse[0] if ellipse else 0.0
    run.results.update(MAJOR_AZIMUTH=float(azimuth), RATIO=float(ratio))
    return azimuth


def _draw(figure: Any, grid: Grid, gamma: np.ndarray, petals: Rose, data: variogram_input.VariogramInput) -> None:
    axes = figure.add_subplot(1, 2, 1)
    plots.raster_map(axes, gamma, grid, data.unit, tr("Variogram map"), Ramp.VALUE, np.empty((0, 2)))
    # Its axes are lags, so it gets no faults and no wells.
    axes.set_gid(None)
    axes.set(xlabel=tr("Lag east ({})", data.unit), ylabel=tr("Lag north ({})", data.unit))
    polar, ellipse = figure.add_subplot(1, 2, 2, projection="polar"), petals.ellipse()
    polar.set(theta_zero_location="N", theta_direction=-1)
    polar.set_title(tr("Distance ({}) at which the variogram reaches {:.3g}", data.unit, petals.level), fontsize=11)
    polar.plot(
        np.radians(np.r_[petals.azimuths, petals.azimuths + 180]),
        np.tile(petals.distances, 2),
        "o",
        color=plots.BLUE,
        markersize=4,
    )
    if ellipse is not None:
        turn = np.linspace(0, 2 * np.pi, 181)
        polar.plot(
            turn + np.radians(ellipse[0]),
            1 / np.hypot(np.cos(turn) / ellipse[1], np.sin(turn) / ellipse[2]),
            color=plots.ORANGE,
        )
    polar.set_ylim(bottom=0)
    polar.tick_params(labelsize=8)


def _draw_curves(
    axes: Any, curves: Sequence[ExperimentalVariogram], model: Model | None, data: variogram_input.VariogramInput
) -> None:
    plots.variogram(
        axes, sections.by_direction(curves), model, data.unit, tr("Variogram of {}", data.name), counts=False
    )
