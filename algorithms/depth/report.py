"""The report of a stack, with its velocities if it was converted from time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.depth.conversion import DepthConversion
from ...core.depth.mapped import NINETIETH_PERCENTILE, MappedStack
from ...core.depth.review import Misties
from ...core.runtime.language import tr
from ...core.runtime.wording import number, significant
from ..inputs.crs import RunCrs, unit_of
from ..inputs.map_area import MapArea
from ..outputs.preview import Preview
from ..outputs.styles import Ramp
from ..reports import plots
from ..reports.page import Report
from . import figures

MOST_MAPPED, MOST_ROWS = 6, 60


def describe(
    report: Report,
    conversion: MappedStack,
    preview: Preview,
    area: MapArea,
    crs: RunCrs,
    prognosis: Sequence[tuple[Any, ...]],
) -> None:
    unit = conversion.unit
    _accuracy(report, conversion, preview)
    if prognosis:
        report.heading(tr("Prognosis"))
        report.paragraph(tr("One top in ten is shallower than its low depth, and one deeper than its high depth."))
        titles = [f"{one} ({unit})" for one in (tr("Low"), tr("Middle"), tr("High"))]
        rows = [
            (well, surface, *(round(float(one), 1) for one in depths[:3]))
            for well, surface, *depths in prognosis[:MOST_ROWS]
        ]
        report.table([tr("Well"), tr("Surface"), *titles], rows)
    _maps(report, conversion, preview, area)
    figures.section(report, conversion, area, crs, preview.arrays["OUTPUT 0"])
    if isinstance(conversion, DepthConversion):
        _velocities(report, conversion, preview, area)
    if len(conversion.misties.depth):
        _misties(report, conversion.misties, unit)


def _rms(values: np.ndarray) -> float | None:
    return significant(float(np.sqrt(np.mean(values**2))), 3) if len(values) else None


def _accuracy(report: Report, conversion: MappedStack, preview: Preview) -> None:
    found, unit, rows = conversion.misties, conversion.unit, []
    for place, name in enumerate(conversion.surfaces):
        own, variance = (found.surface == name) & ~found.gross, preview.arrays[f"OUTPUT_VARIANCE {place}"]
        errors = (found.trend - found.depth)[own], found.error[own], np.sqrt(variance[np.isfinite(variance)])
        rows.append(
            (name, tr("Yes") if name in conversion.horizons.names else tr("No"), int(own.sum()), *map(_rms, errors))
        )
    depth, error = preview.arrays["OUTPUT 0"], rows[0][-1]
    if error is not None:
        report.answer = tr(
            "{} lies between {} and {} {}, with an error to expect of about {} {}.",
            conversion.surfaces[0],
            number(float(np.nanmin(depth))),
            number(float(np.nanmax(depth))),
            unit,
            number(float(error), 2),
            unit,
        )
    report.heading(tr("How far to trust the depths"))
    titles = tr("Mistie before the tie"), tr("Error of wells left out"), tr("Error to expect on the map")
    report.table([tr("Surface"), tr("Horizon"), tr("Picks"), *(f"{title} ({unit})" for title in titles)], rows)
    scores = (found.error / found.deviation)[~found.gross]
    text = tr(
        "Each error is a root mean square. The map's is larger than the wells' where much of it is far from them."
    )
    if len(scores):
        text += " " + tr(
            "When each well is left out in turn, {:,} of {:,} picks fall inside their 80% range.",
            int((np.abs(scores) < NINETIETH_PERCENTILE).sum()),
            len(scores),
        )
    if len(np.unique(found.well)) < 5:
        text += " " + (
            tr("With so few wells, the ranges rest mostly on what is usual: velocities that vary by 2 to 3%.")
            if isinstance(conversion, DepthConversion)
            else tr("With so few wells, the ranges are rough, and a structure between the wells may be missed.")
        )
    report.paragraph(text)


def _some(count: int, preferred: Sequence[int] = ()) -> list[int]:
    """As many as are mapped, evenly spread."""
    spread = np.linspace(0, count - 1, min(count, MOST_MAPPED)).round().astype(int).tolist()
    return sorted(list(dict.fromkeys([*preferred, *spread]))[:MOST_MAPPED])


def _maps(report: Report, conversion: MappedStack, preview: Preview, area: MapArea) -> None:
    names, found, unit = conversion.surfaces, conversion.misties, conversion.unit
    report.heading(tr("Maps"))
    shown = _some(len(names), [names.index(one) for one in conversion.horizons.names])
    if len(shown) < len(names):
        report.paragraph(tr("{} of the {} surfaces are shown.", len(shown), len(names)))
    for place in shown:
        panels = [
            (tr("Depth ({})", unit), preview.arrays[f"OUTPUT {place}"], Ramp.DEPTH),
            (
                tr("Standard deviation ({})", unit),
                np.sqrt(preview.arrays[f"OUTPUT_VARIANCE {place}"]),
                Ramp.UNCERTAINTY,
            ),
        ]
        if place < len(names) - 1:
            panels.append((tr("Thickness below ({})", unit), preview.arrays[f"OUTPUT_THICKNESS {place}"], Ramp.VALUE))
        _panels(
            report, panels, area, found.xy[(found.surface == names[place]) & ~found.gross], names[place], len(names) > 1
        )


def _panels(
    report: Report,
    panels: Sequence[tuple[str, np.ndarray, Ramp]],
    area: MapArea,
    xy: np.ndarray,
    caption: str,
    narrow: bool,
) -> None:
    across = 2 + narrow

    def draw(figure: Any) -> None:
        figure.suptitle(plots.plain(caption), weight="bold")
        for place, (title, cells, colours) in enumerate(panels, 1):
            axes = figure.add_subplot(1, across, place)
            plots.raster_map(axes, cells, area.grid, unit_of(area.crs), title, colours, area.to_map(xy))

    report.figure(
        draw, caption + (tr(": the dots are its picks.") if len(xy) else ""), plots.map_size(area.grid, across)
    )


def _velocities(report: Report, conversion: DepthConversion, preview: Preview, area: MapArea) -> None:
    names, unit = conversion.horizons.names, conversion.unit
    report.heading(tr("Velocities"))
    report.paragraph(
        tr(
            "Velocities are in {}/s and k in 1/s, each with its standard deviation. z is the depth below time zero, "
            "which is {} {} above the depths' zero, and z0 that of the interval's top.",
            unit,
            number(conversion.datum, 5),
            unit,
        )
    )
    report.table([tr("Interval above"), tr("Law")], zip(names, map(str, conversion.velocities)))
    shown = _some(len(names))
    figures.time_depth(report, conversion, shown)
    for start in range(0, len(shown), 3):
        panels = [
            (names[one], _trimmed(preview.arrays[f"OUTPUT_VELOCITY {one}"]), Ramp.VALUE)
            for one in shown[start : start + 3]
        ]
        _panels(
            report,
            panels,
            area,
            np.empty((0, 2)),
            tr("Interval velocity above each horizon ({}/s)", unit),
            len(names) > 2,
        )


def _trimmed(cells: np.ndarray) -> np.ndarray:
    """Where an interval pinches out, a few wild velocities would take the whole colour scale."""
    return np.clip(cells, *np.nanpercentile(cells, [0.5, 99.5])) if np.isfinite(cells).any() else cells


def _misties(report: Report, found: Misties, unit: str) -> None:
    scores = found.error / found.deviation
    report.heading(tr("Misties"))

    def draw(figure: Any) -> None:
        left, right = figure.subplots(1, 2)
        plots.cross_plot(
            left, found.depth[~found.gross], found.error[~found.gross], tr("Depth ({})", unit), tr("Error ({})", unit)
        )
        left.axhline(0, color=plots.GREY, linewidth=1)
        plots.zscore_histogram(right, scores[~found.gross])
        right.set_ylabel(tr("Picks"))

    report.figure(
        draw, tr("Each pick's error with its whole well left out. The curve is what the model expects."), (10, 3.4)
    )
    worst = np.lexsort((found.surface, found.well, -np.abs(scores), ~found.suspect))[
        : int(np.clip(found.suspect.sum(), 10, MOST_ROWS))
    ]
    report.paragraph(tr("The picks that agree least with the other wells. A positive error is a map that is too deep."))
    titles = tr("Depth"), tr("Mistie before the tie"), tr("Error with the well left out")
    verdicts = np.where(found.gross, tr("gross error"), np.where(found.suspect, tr("suspect"), ""))
    columns = (np.round(one, 1) for one in (found.depth, found.trend - found.depth, found.error, scores))
    report.table(
        [tr("Well"), tr("Surface"), *(f"{one} ({unit})" for one in titles), tr("In standard deviations"), ""],
        zip(*(column[worst].tolist() for column in (found.well, found.surface, *columns, verdicts))),
    )
