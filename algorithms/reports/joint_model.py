"""The report's section on a model of coregionalisation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core import Coregionalisation, Samples
from ...core.field.secondary import Secondary
from ...core.methods.cokriging.cross_variograms import CrossVariograms, MarkovCheck, joint_variograms
from ...core.runtime.language import tr
from ...core.variography.lags import Lags
from ..inputs.wells import Wells
from . import plots
from .page import Report


def section(
    report: Report,
    model: Coregionalisation,
    samples: Samples,
    sources: Sequence[Secondary],
    wells: Wells,
    found: CrossVariograms | None = None,
) -> None:
    names, unit = [wells.field, *(source.name for source in sources)], wells.crs.unit
    report.heading(tr("Model of coregionalisation"))
    report.code(str(model))
    rows = [(str(one + 1), name, model.model(one).sill, model.correlation(one)) for one, name in enumerate(names)]
    report.table((tr("Variable"), tr("Name"), tr("Sill"), tr("Correlation with the value at the wells")), rows)
    if not report.wanted or min(len(samples), *(len(source.samples) for source in sources)) < 2:
        return
    found = found or joint_variograms(samples, sources, model, Lags(), report.run.progress.quiet())
    curves, across = found.curves, min(len(found.curves), 3)
    down = math.ceil(len(curves) / across)

    def draw(figure: Any) -> None:
        for place, ((one, other), curve) in enumerate(curves.items(), 1):
            axes = figure.add_subplot(down, across, place)
            if one != other:
                distance = np.linspace(1e-6, 1, 200) * curve.lag * curve.lags
                bound = np.sqrt(
                    np.prod([plots.model_curve(model.model(v), distance, curve.azimuth) for v in (one, other)], axis=0)
                )
                axes.plot(distance, bound, "--", distance, -bound, "--", color=plots.GREY, linewidth=1)
            name = names[one] if one == other else f"{names[one]} × {names[other]}"
            plots.variogram(axes, [(curve, "")], model.model(one, other), unit, "", counts=False, signed=one != other)
            axes.set_title(plots.plain(name), fontsize=11, y=1)

    caption = tr("Dots are the data, larger for more pairs. A valid cross variogram stays between the dashed lines.")
    report.figure(draw, caption, (10, 3.4 * down))
    if found.markov is not None:
        _markov(report, found.markov, names, unit)


def _markov(report: Report, check: MarkovCheck, names: Sequence[str], unit: str) -> None:
    def draw(figure: Any) -> None:
        axes = figure.subplots()
        lines = (
            (check.primary, names[0], plots.BLUE),
            (check.secondary, names[1], plots.ORANGE),
            (check.cross, tr("Cross"), "black"),
        )
        for values, name, colour in lines:
            axes.plot(check.distance, values, "o-", color=colour, markersize=4, label=plots.plain(name))
        plots.label(axes, tr("Distance ({})", unit), tr("Variogram / (co)variance"))
        axes.set_xlim(left=0)
        axes.legend(fontsize=9)

    report.heading(tr("The Markov assumption"))
    report.figure(
        draw,
        tr(
            "Markov I assumes that the cross variogram has the shape of the variogram of {}, and Markov II that "
            "of {}. The intrinsic method assumes that all three are alike. The RMS misfits are {:.2f} and "
            "{:.2f}. With a weak correlation or few wells, this check says little.",
            names[0],
            names[1],
            check.departure(check.primary),
            check.departure(check.secondary),
        ),
        (8, 3.6),
    )
