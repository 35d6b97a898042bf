"""The report's exceedance curve, area-depth curve and tornado."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.field.ensemble import CASES
from ...core.runtime.language import tr
from ...core.runtime.wording import number
from ...core.volumes.contacts import CONTACTS
from ...core.volumes.reservoir import titled
from ...core.volumes.results import Swing, VolumesInPlace
from ..reports import plots
from ..reports.cross_section import GAS, WATER
from ..reports.page import Report
from ..reports.rounding import rounded
from .tables import INPUT_TITLES, Amounts

MOST_BARS, MOST_CONTACTS = 10, 6


def draw(report: Report, amounts: Amounts, depth_unit: str, to_km2: float) -> None:
    volumes, (factor, unit) = amounts.volumes, amounts.for_people(amounts.volumes.answer)
    label, has_range = f"{amounts.title(volumes.answer)} ({unit})", len(volumes.realisation) > 1

    def draw_curves(figure: Any) -> None:
        *left, right = figure.subplots(1, 1 + has_range, squeeze=False)[0]
        for axes in left:
            _exceedance(axes, volumes.total(volumes.answer) * factor, label)
        _area_depth(right, volumes, depth_unit, to_km2)

    caption = tr(
        "The rock volume is the space between the curves of the top and the base, above the contact. Bands run from "
        "the 10th to the 90th percentile."
    )
    report.figure(draw_curves, caption, (10 if has_range else 6, 4.2))
    swings = volumes.tornado[:MOST_BARS]
    if swings:
        report.figure(
            lambda figure: _tornado(figure.subplots(), swings, volumes, factor, label),
            tr(
                "Each input goes from its 10th to its 90th percentile, which are at the ends of its bar, while the "
                "others stay at their medians. Better data on the longest bar would narrow the range most."
            ),
            (10, 1.2 + 0.42 * len(swings)),
        )


def _exceedance(axes: Any, draws: np.ndarray, label: str) -> None:
    percents = np.linspace(0.1, 99.9, 500)
    axes.plot(np.percentile(draws, percents), 100 - percents, color=plots.BLUE, linewidth=2)
    for percent in CASES.values():
        point = float(np.percentile(draws, percent)), 100 - percent
        axes.plot(*point, "o", color=plots.ORANGE)
        axes.annotate(f"P{point[1]}: {rounded(point[0])}", point, xytext=(8, 3), textcoords="offset points", size=9)
    plots.label(axes, label, tr("Chance of a larger volume (%)"), tr("Exceedance curve"))
    axes.set_ylim(0, 100)
    axes.locator_params(axis="x", nbins=6)


def _area_depth(axes: Any, volumes: VolumesInPlace, depth_unit: str, to_km2: float) -> None:
    levels, top, base = volumes.area_depth
    for areas, name, colour in ((top, tr("Top"), plots.ORANGE), (base, tr("Base"), plots.GREY)):
        low, middle, high = np.percentile(areas * to_km2, list(CASES.values()), axis=0)
        if high.any():
            # The curve starts at the crest, and ends where the trap spills.
            shown = slice(max(np.argmax(high > 0) - 1, 0), np.argmax(middle) + 1)
            axes.plot(middle[shown], levels[shown], color=colour, label=name, linewidth=2)
            axes.fill_betweenx(levels[shown], low[shown], high[shown], color=colour, alpha=0.22, linewidth=0)
    for name, colour in zip(CONTACTS, (WATER, GAS)):
        for place, depths in enumerate(getattr(volumes, name)[:MOST_CONTACTS]):
            if np.isfinite(depths).all():
                low, middle, high = np.percentile(depths, list(CASES.values()))
                axes.axhline(middle, color=colour, linestyle="--", label=None if place else tr(CONTACTS[name]))
                axes.axhspan(low, high, color=colour, alpha=0.13, linewidth=0)
    if levels[0] < np.median(volumes.spill[0]) < levels[-1]:
        axes.axhline(np.median(volumes.spill[0]), color="black", linestyle=":", linewidth=1, label=tr("Spill"))
    plots.label(axes, tr("Area (km²)"), tr("Depth ({})", depth_unit), tr("Area-depth curve"))
    axes.set(ylim=(levels[-1], levels[0]), xlim=(0, None))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=9, loc="upper right")


def _tornado(axes: Any, swings: list[Swing], volumes: VolumesInPlace, factor: float, label: str) -> None:
    middle = volumes.middle_case * factor
    for place, swing in enumerate(swings):
        ends = np.array(swing.volumes) * factor
        axes.barh(
            [place] * 2,
            ends - middle,
            0.62,
            middle,
            color=[plots.ORANGE, plots.BLUE][:: 1 if ends[0] < ends[1] else -1],
        )
        for end, value in zip(ends, swing.inputs or ()):
            is_depth = swing.key[0] in CONTACTS
            text = f"{value:.0%}" if is_depth and swing.key in volumes.shares else number(value, 5 if is_depth else 3)
            side = {"xytext": (4, 0), "ha": "left"} if end == ends.max() else {"xytext": (-4, 0), "ha": "right"}
            axes.annotate(text, (end, place), textcoords="offset points", va="center", size=8, **side)
    axes.axvline(middle, color="black", linewidth=1)
    axes.use_sticky_edges = False
    axes.margins(x=0.1)
    plots.label(axes, label, "", tr("What drives the range"))
    axes.set_yticks(range(len(swings)))
    axes.set_yticklabels([plots.plain(titled(INPUT_TITLES[name], owner)[:40]) for (name, owner), _, _ in swings])
    axes.set_ylim(len(swings) - 0.4, -0.6)
