"""A histogram, a cumulative curve and two probability plots, each with the fitted distributions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.runtime.language import tr
from ...core.runtime.lazy import scipy
from ...core.runtime.wording import significant
from ...core.statistics.descriptive import Distribution, FittedDistribution
from ..reports import plots


def draw_distribution(figure: Any, data: Distribution, laws: Sequence[FittedDistribution], name: str) -> None:
    (histogram, cumulative), (normal, lognormal) = figure.subplots(2, 2)
    edges, some = data.classes(), plots.thinned(len(data.values))
    histogram.bar(
        edges[:-1],
        np.histogram(data.values, edges, weights=data.weights)[0],
        np.diff(edges),
        align="edge",
        color="#b9cbe3",
        edgecolor="white",
    )
    plots.cumulative(cumulative, data.values, data.weights, color="black", linewidth=1, label=tr("Data"))
    fine = np.linspace(edges[0], edges[-1], 400)
    for law, colour in zip(laws, (plots.BLUE, plots.ORANGE, *plots.MORE_COLOURS)):
        histogram.plot(
            (edges[1:] + edges[:-1]) / 2, np.diff(law.cumulative(edges)), ".-", color=colour, label=tr(law.name)
        )
        cumulative.plot(fine, law.cumulative(fine), color=colour, linewidth=1, label=tr(law.name))
    plots.label(histogram, name, tr("Relative frequency"))
    plots.label(cumulative, name, tr("Cumulative probability"))
    cumulative.legend(fontsize=9)
    percents = np.array([0.1, 1, 10, 25, 50, 75, 90, 99, 99.9])
    for axes, title in ((normal, tr("Normal probability")), (lognormal, tr("Lognormal probability"))):
        plots.label(axes, name, tr("Cumulative probability (%)"), title)
        axes.set_yticks(scipy.special.ndtri(percents / 100))
        axes.set_yticklabels([f"{one:g}" for one in percents])
        shown = (data.values[some] > 0) | (axes is normal)
        axes.plot(data.values[some][shown], scipy.special.ndtri(data.probabilities[some][shown]), ".", color="black")
    ends = data.values[[0, -1]]
    for axes, law, colour in zip((normal, lognormal), laws, (plots.BLUE, plots.ORANGE)):
        if law.name in ("normal", "lognormal"):
            middle, spread = law.parameters.values()
            axes.set_ylim(axes.get_ylim())
            axes.plot(ends, ((ends if axes is normal else np.log(ends)) - middle) / spread, color=colour, linewidth=1)
    if data.values[-1] > 0:
        lognormal.set_xscale("log")
        # Within a decade or so, Matplotlib's own labels are long and overlap.
        low, high = data.values[data.values > 0][[0, -1]]
        if high < 100 * low:
            lognormal.minorticks_off()
            lognormal.set_xticks(sorted({significant(one, 3) for one in np.geomspace(low, high, 5)}))
            lognormal.xaxis.set_major_formatter("{x:g}")
