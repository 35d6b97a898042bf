"""stratakrig:summarise"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core import InputError
from ...core.data.quantities import Dimension, Measure, Quantity, surface_by_values
from ...core.field.ensemble import CASES, StackSummary, distribution, percentile_name
from ...core.formats.numbers import parse_number_list
from ...core.runtime.language import tr
from ...core.runtime.wording import number
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.contents import Content, Role
from ..framework.run import Run
from ..inputs import crs
from ..inputs.map_area import raster_area
from ..inputs.measures import band_measure, settle_lengths
from ..inputs.rasters import stacks
from ..inputs.rasters.raster_input import Band, in_order
from ..options import volumes
from ..outputs.preview import Preview
from ..outputs.raster_output import RasterOutput
from ..outputs.styles import Ramp
from ..outputs.table_output import write_table
from ..reports import sections
from ..reports.page import Report, report_parameter
from ..reports.ranges import CASE_TITLES, range_in_words, range_output, write_range
from ..reports.rounding import in_step

MAPS = {
    "OUTPUT": ("mean", tr("The mean of the realisations at each cell."), Ramp.VALUE),
    "OUTPUT_STD": ("standard deviation", tr("How much the realisations differ at each cell."), Ramp.UNCERTAINTY),
    "OUTPUT_PERCENTILES": (
        "percentiles",
        tr("One band for each percentile. They apply to each cell alone, so do not add them up into volumes."),
        Ramp.VALUE,
    ),
    "OUTPUT_PROBABILITY": ("probability", tr("The share of realisations beyond the threshold."), Ramp.VALUE),
}


class SummariseAlgorithm(Algorithm):
    ID = "summarise"
    TITLE = "Summarise realisations"
    GROUP = Group.SIMULATION
    HELP = (
        "From any stack of realisations: maps of the mean, the spread, percentiles and the chance of passing a "
        "threshold, and each realisation's area and volume with their range.\n"
        "The 10th percentile of a volume or a thickness is the low case, which the oil industry calls P90; every label "
        "says both. Of a depth it is the shallow case. A percentile map is extreme everywhere at once, so take "
        "volumes from the table, never from that map."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.raster("INPUT", "Realisations", "One band for each realisation.", optional=False)
        yield define.text("PERCENTILES", "Percentiles", "Separated by semicolons. By default, 10; 50; 90.")
        yield define.number("THRESHOLD", "Threshold", "A cut-off, or a contact. By default, every cell counts.")
        yield define.choice(
            "SIDE",
            "Count values",
            "Automatic counts depths less than the contact, and anything else greater than the threshold.",
            ["Greater than the threshold", "Less than the threshold", "Automatic"],
            default=2,
        )
        yield define.choice(
            "QUANTITY",
            "The values are",
            "Thicknesses are added up over the cells that count. For a surface, the volume is that up to the contact.",
            ["Thicknesses", "A surface", "Detect automatically"],
            default=2,
        )
        yield from volumes.parameters()
        yield from define.advanced(
            define.text(
                "VARIABLE",
                "Layer",
                "If the raster holds the realisations of several layers, the name of the layer to summarise.",
            ),
            crs.parameter(),
        )
        for name, (title, help, _) in MAPS.items():
            yield define.raster_output(name, tr(title).capitalize(), help)
        yield define.table_output("OUTPUT_VOLUMES", "Volumes", "Each realisation's area and volume.")
        yield range_output()
        yield report_parameter()
        for name, title in zip(CASES, CASE_TITLES):
            yield QgsProcessingOutputNumber(f"VOLUME_{name.upper()}", tr("Volume. {}", title))

    def execute(self, run: Run) -> None:
        (layer,) = run.rasters("INPUT")
        run_crs, area = raster_area(run, layer)
        stack, threshold = stacks.realisations(run, "INPUT", run_crs), run.number("THRESHOLD")
        content = replace(stack[0].content, realisation=None, role=Role.MAP, quantity=_quantity(run, stack[0]))
        is_depth = content.quantity is Quantity.DEPTH
        is_surface = content.quantity is not None and content.quantity.is_surface
        # With no contact a surface has maps, but no volume.
        has_volumes = not is_surface or threshold is not None or run.value("QUANTITY") == 1
        has_volumes &= content.quantity is not Quantity.TIME
        length = Measure()
        if has_volumes and not (content.quantity and content.quantity.is_property):
            length, _ = settle_lengths(run, run_crs, [(layer.name, band_measure(Band(stack[0].raster, content)))])
        units = volumes.Volumes(run, run_crs, area, length)
        summary = StackSummary(
            in_order(run, "INPUT", stack),
            parse_number_list(run.text("PERCENTILES"), run.label("PERCENTILES")) or [10, 50, 90],
            threshold,
            run.choice("SIDE", (True, False, not is_depth)),
            is_surface and has_volumes,
        )
        _say_what_is_summed(run, summary, content.quantity)
        bands, titles = _band_names(summary, is_depth), _panel_titles(summary)
        contents = {
            "mean": [content],
            "standard deviation": [Content(role=Role.UNCERTAINTY)],
            "percentiles": [replace(content, layer=name) for name in bands["percentiles"]],
            "probability": [Content(Quantity.PROPERTY)],
        }
        if threshold is None and run.has("OUTPUT_PROBABILITY"):
            run.note(tr("With no threshold there is no probability map."))
        outputs = {
            key: RasterOutput(run, name, area.grid, area.crs, bands[key], ramp, contents[key])
            for name, (key, _, ramp) in MAPS.items()
            if run.has(name) and bands[key]
        }
        report, preview = Report(run, tr("Summary of {}", layer.name)), Preview(area.grid)
        for window, maps in summary.run(area.cells, units.within, run.progress.part(0, 0.9)):
            preview.add(window, {title: cells for key in maps for title, cells in zip(titles[key], maps[key])})
            for key, output in outputs.items():
                output.write(window, maps[key])
        for key, output in outputs.items():
            output.finish(f"{layer.name}, {tr(key)}", {})

        run.results.update(dict.fromkeys(f"VOLUME_{name.upper()}" for name in CASES))
        if has_volumes:
            _write_volumes(run, report, summary, units, layer.name)
        if not has_volumes or (content.quantity and content.quantity.is_property):
            report.answer = _maps_in_words(preview, titles)
        panels = [
            (title, preview.arrays[title], ramp)
            for key, _, ramp in MAPS.values()
            for title in dict.fromkeys(titles[key])
        ]
        caption = (
            tr("Percentile 10 is the shallow case at each cell, and percentile 90 the deep one.")
            if is_depth
            else tr("Percentile 10 is the low case at each cell, which the oil industry calls P90.")
        )
        report.heading(tr("Maps"))
        sections.map_panels(report, panels, area.grid, crs.unit_of(area.crs), np.empty((0, 2)), caption)
        report.write()


def _quantity(run: Run, first: Band) -> Quantity | None:
    """What the raster says it is, unless the user says that it is a surface. Depths are never added up."""
    stated, chosen = first.content.quantity, run.choice("QUANTITY", ("thickness", "surface", None))
    measure = band_measure(first)
    evident = surface_by_values(first.raster.thinned(max(first.raster.cells.shape) // 100 + 1))
    if measure.quantity is Quantity.TIME and not run.value("THICKNESS_UNIT"):
        return Quantity.TIME
    stated = None if stated is Quantity.TIME else stated
    if stated is None and not chosen and measure.unit and measure.unit.dimension is not Dimension.LENGTH:
        return Quantity.PROPERTY
    if chosen == "surface" and not (stated is not None and stated.is_surface):
        return evident or run.choice("SIDE", (Quantity.ELEVATION, Quantity.DEPTH, Quantity.DEPTH))
    if chosen == "thickness" and stated is not None and stated.is_surface:
        raise InputError(
            tr(
                "The realisations are of a surface, and cannot be added up as thicknesses. Choose a surface in {}.",
                run.label("QUANTITY"),
            )
        )
    if stated is None and evident is not None:
        if chosen:
            run.warn(
                tr(
                    "The values look like depths or elevations, but are added up as thicknesses, as {} says.",
                    run.label("QUANTITY"),
                )
            )
            return None
        run.warn(
            tr(
                "The values look like depths or elevations, and are taken for a surface. If they are thicknesses, "
                "say so in {}.",
                run.label("QUANTITY"),
            )
        )
    # A field called depth often holds negative elevations.
    return evident if stated in (None, Quantity.DEPTH) and evident is not None else stated


def _say_what_is_summed(run: Run, summary: StackSummary, quantity: Quantity | None) -> None:
    if quantity and quantity.is_property:
        run.warn(
            tr("The values are a property, so each “volume” is the sum of value × area, and not a volume of rock.")
        )
    elif quantity is Quantity.TIME:
        run.warn(
            tr(
                "The values are times, so there are no volumes. If they are lengths, set {}.",
                run.label("THICKNESS_UNIT"),
            )
        )
    elif quantity is not None and quantity.is_surface and summary.threshold is None:
        run.note(tr("The values are a surface, so there are no volumes without a contact. Give it as the threshold."))
    elif summary.surface and summary.above == (quantity is Quantity.DEPTH):
        run.warn(
            tr(
                "The volumes are those where the surface lies below the contact. For the rock above it, change {}.",
                run.label("SIDE"),
            )
        )
    elif summary.surface:
        run.note(
            tr(
                "The volumes are those between the surface and the contact at {:g}, where the surface lies above it.",
                summary.threshold,
            )
        )


def _write_volumes(run: Run, report: Report, summary: StackSummary, units: volumes.Volumes, name: str) -> None:
    amounts, count = (
        {"volume": summary.volumes * units.to_volume, "area": summary.areas * units.to_km2},
        len(summary.stack),
    )
    summary.missing.warn(run.progress, units.to_km2)
    write_range(run, report, amounts, [units.unit, "km²"], [tr("volume"), tr("area")])
    report.answer = range_in_words(tr("Volume"), amounts["volume"], units.unit)
    run.results.update({f"VOLUME_{case.upper()}": float(distribution(amounts["volume"])[case]) for case in CASES})
    table = {"realisation": np.arange(count) + 1, "area_km2": amounts["area"], "volume": amounts["volume"]}
    write_table(run, "OUTPUT_VOLUMES", table | {"unit": [units.unit] * count}, title=tr("{}, volumes", name))


def _maps_in_words(preview: Preview, titles: dict[str, list[str]]) -> str:
    mean, spread = (preview.arrays[titles[key][0]] for key in ("mean", "standard deviation"))
    if not np.isfinite(mean).any():
        return ""
    low, high, usual = np.nanmin(mean), np.nanmax(mean), float(np.nanmedian(spread))
    first, last = in_step((high - low) / 30, low, high)
    return tr(
        "Over the map, the mean of the realisations runs from about {} to {}. Their standard deviation at a cell is "
        "typically {}.",
        first,
        last,
        number(usual, 2),
    )


def _band_names(summary: StackSummary, is_depth: bool) -> dict[str, list[str]]:
    side, thresholds = "more" if summary.above else "less", [] if summary.threshold is None else [summary.threshold]
    return {key: [key] for key, _, _ in MAPS.values()} | {
        "percentiles": [percentile_name(one, is_depth) for one in summary.percentiles],
        "probability": [f"probability of {side} than {one:g}" for one in thresholds],
    }


def _panel_titles(summary: StackSummary) -> dict[str, list[str]]:
    side = "Probability of more than {:g}" if summary.above else "Probability of less than {:g}"
    return {key: [tr(key).capitalize()] for key, _, _ in MAPS.values()} | {
        "percentiles": [tr("Percentile {:g}", one) for one in summary.percentiles[:3]],
        "probability": [] if summary.threshold is None else [tr(side, summary.threshold)],
    }
