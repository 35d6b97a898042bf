"""The low, middle and high case of volumes over the realisations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core import Simulation, Validation
from ...core.field.ensemble import CASES, distribution
from ...core.runtime.language import tr
from ...core.runtime.wording import number
from ..framework import define
from ..framework.run import Run
from ..outputs.table_output import write_table
from . import plots
from .page import Report
from .rounding import in_step

CASE_TITLES = [
    tr("{}: percentile {} (oil industry P{})", tr(name).capitalize(), percent, 100 - percent)
    for name, percent in CASES.items()
]
SOURCE_TITLES = {
    "gaps": tr("The variation between the wells"),
    "throws": tr("and the faults' throws"),
    "mean": tr("and the mean, with any trend or relation to the seismic"),
    "sill": tr("and the sill"),
    "model": tr("and the variogram's range, shape and nugget"),
    "histogram": tr("and the histogram's shape"),
}


def range_output() -> define.Definition:
    help = tr("low, middle and high are the 10th, 50th and 90th percentiles: the oil industry's P90, P50 and P10.")
    return define.table_output("OUTPUT_RANGE", "Range of volumes", help)


def write_range(
    run: Run, report: Report, amounts: Mapping[str, np.ndarray], units: list[str], titles: list[str]
) -> None:
    """The distribution over the realisations of each quantity, which the report calls by its title."""
    table = {"quantity": list(amounts), "unit": units, **distribution(np.transpose(list(amounts.values())))}
    report.heading(tr("Range over the realisations"))
    translated = table | {"quantity": titles, "unit": list(map(tr, units))}
    report.table(["", tr("Unit"), *CASE_TITLES, tr("Mean"), tr("Standard deviation")], zip(*translated.values()))
    shown = list(zip(titles, amounts.values(), map(tr, units)))[:12]

    def draw(figure: Any) -> None:
        across = 2 if len(shown) in (1, 2, 4) else 3
        for place, (name, values, unit) in enumerate(shown, 1):
            axes = figure.add_subplot(-(-len(shown) // across), across, place)
            spread = np.ptp(values) > 1e-9 * np.abs(values).max()
            axes.hist(
                values if spread else np.full(len(values), values[0].round()), 15, color=plots.BLUE, edgecolor="white"
            )
            for level in np.percentile(values, list(CASES.values())):
                axes.axvline(level, color=plots.ORANGE, linewidth=1)
            plots.label(axes, unit, tr("Realisations"), name)
            axes.locator_params(axis="x", nbins=4)

    report.figure(
        draw,
        tr("The lines are the low, middle and high cases."),
        (10, 3 * -(-len(shown) // (2 if len(shown) == 4 else 3))),
    )
    write_table(run, "OUTPUT_RANGE", table, title=tr("Range of volumes"))


def range_in_words(what: str, amounts: np.ndarray, unit: str) -> str:
    """For a report's answer."""
    cases = np.percentile(amounts, list(CASES.values()))
    low, middle, high = in_step(min(np.abs(cases).max() / 100, np.ptp(cases) / 10 or np.inf), *cases)
    if len(amounts) == 1 or low == high:
        return f"{what}: {middle} {tr(unit)}".strip() + "."
    return tr(
        "{}: {} in the middle case, {} in the low and {} in the high.", what, f"{middle} {tr(unit)}".strip(), low, high
    )


def describe_sources(report: Report, simulations: Mapping[str, Simulation]) -> None:
    """How much of each variable's range is due to what."""
    if not report.wanted:
        return
    found = {name: one.range_sources(progress=report.run.progress) for name, one in simulations.items()}
    if not all(found.values()):
        return

    def width(widths: Mapping[str, float], source: str) -> str:
        if source not in widths:
            return tr("taken as known")
        return tr("{} ({:.0%})", number(widths[source], 2), widths[source] / (list(widths.values())[-1] or 1.0))

    report.heading(tr("What the range is due to"))
    report.paragraph(
        tr(
            "Each row adds one more source of uncertainty, and gives the distance from the low to the high case of the "
            "map's mean, in the value's units. The last row is the whole range. The figures are good to about 5%, so a "
            "source that adds little may seem to lower it."
        )
    )
    has_faults = any("throws" in widths for widths in found.values())
    rows = (
        (title, *(width(widths, source) for widths in found.values()))
        for source, title in SOURCE_TITLES.items()
        if has_faults or source != "throws"
    )
    report.table((tr("Source of uncertainty"), *found), rows)
    report.paragraph(
        tr(
            "The range does not allow for wells that were drilled where the value was already known to be best, as "
            "from a seismic map. If they were, the low case is too high, unless that map guides the simulation."
        )
    )


def describe_layers(report: Report, simulations: Mapping[str, Simulation]) -> None:
    """Each variable's most typical model, and how well that predicts its wells."""

    def scores(found: Validation | None) -> tuple[float | None, ...]:
        return (found.rmse, found.mean_squared_zscore, round(100 * found.coverage, 1)) if found else (None,) * 3

    report.heading(tr("Leave-one-out validation"))
    header = (tr("Root mean square error"), tr("Mean squared z-score"), tr("Inside their 90% interval (%)"))
    report.table(
        (tr("Layer"), tr("Variogram model"), *header),
        ((name, str(one.model), *scores(one.validation)) for name, one in simulations.items()),
    )
