"""stratakrig:summarise"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core import InputError, Raster
from ...core.formats.numbers import parse_number_list
from ...core.runtime.language import tr
from ...core.simulation.summary import CASES, StackSummary, distribution, percentile_name
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import crs
from ..inputs.map_area import raster_area
from ..inputs.raster_input import read_bands
from ..options import volumes
from ..outputs.raster_output import RasterOutput
from ..outputs.styles import Ramp
from ..outputs.table_output import write_table
from ..reports import sections
from ..reports.page import Report, report_parameter
from ..reports.preview import Preview
from .ranges import CASE_TITLES, range_output, write_range

MAPS = {
    "OUTPUT": ("mean", tr("Of the realisations at each cell."), Ramp.VALUE),
    "OUTPUT_STD": ("standard deviation", tr("Of the realisations at each cell."), Ramp.UNCERTAINTY),
    "OUTPUT_PERCENTILES": (
        "percentiles",
        tr("A band each. They are cell by cell: do not sum them into volumes."),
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
        "The 10th percentile is the low case, which the oil industry calls P90; every label says both. A map of it is "
        "low everywhere at once, so its volume is far below the low volume."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.raster("INPUT", "Realisations", "A band each.", optional=False)
        yield define.text("PERCENTILES", "Percentiles", "Separated by semicolons. Unset, 10; 50; 90.")
        yield define.number("THRESHOLD", "Threshold", "A cut-off, or a contact. Unset, every cell counts.")
        yield define.choice(
            "SIDE", "Count values", "For depths above a contact, choose less.", ["Greater than it", "Less than it"]
        )
        yield define.choice(
            "QUANTITY",
            "The values are",
            "A thickness is summed over the cells that count; a surface, from the threshold.",
            ["Thicknesses", "A surface"],
        )
        yield from volumes.parameters()
        yield from define.advanced(
            define.text("VARIABLE", "Layer", "For a stack of several layers: the name before each band's number."),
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
        units = volumes.Volumes(run, run_crs, area)
        threshold = run.number("THRESHOLD")
        above = run.choice("SIDE", (True, False))
        percents = parse_number_list(run.text("PERCENTILES"), run.label("PERCENTILES")) or [10, 50, 90]
        summary = StackSummary(
            _realisations(run, read_bands(run, "INPUT", run_crs)),
            percents,
            threshold,
            above,
            run.choice("QUANTITY", (False, True)),
        )
        bands, titles = _band_names(summary), _panel_titles(summary)
        if threshold is None and run.has("OUTPUT_PROBABILITY"):
            run.note(tr("With no threshold there is no probability map."))
        outputs = {
            key: RasterOutput(run, name, area.grid, area.crs, bands[key], ramp)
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

        amounts = {"volume": summary.volumes * units.to_volume, "area": summary.areas * units.to_km2}
        write_range(run, report, amounts, [units.unit, "km²"], [tr("volume"), tr("area")])
        run.results.update({f"VOLUME_{name.upper()}": float(distribution(amounts["volume"])[name]) for name in CASES})
        panels = [
            (title, preview.arrays[title], ramp)
            for key, _, ramp in MAPS.values()
            for title in dict.fromkeys(titles[key])
        ]
        caption = tr("Percentile 10 is the low case at each cell, which the oil industry calls P90.")
        sections.map_panels(report, panels, area.grid, crs.unit_of(area.crs), np.empty((0, 2)), caption)
        count = len(summary.stack)
        table = {"realisation": np.arange(count) + 1, "area_km2": amounts["area"], "volume": amounts["volume"]}
        write_table(run, "OUTPUT_VOLUMES", table | {"unit": [units.unit] * count}, title=tr("{}, volumes", layer.name))
        report.write()


def _band_names(summary: StackSummary) -> dict[str, list[str]]:
    side, thresholds = "more" if summary.above else "less", [] if summary.threshold is None else [summary.threshold]
    return {key: [key] for key, _, _ in MAPS.values()} | {
        "percentiles": [percentile_name(one) for one in summary.percentiles],
        "probability": [f"probability of {side} than {one:g}" for one in thresholds],
    }


def _panel_titles(summary: StackSummary) -> dict[str, list[str]]:
    side = "Probability of more than {:g}" if summary.above else "Probability of less than {:g}"
    return {key: [tr(key).capitalize()] for key, _, _ in MAPS.values()} | {
        "percentiles": [tr("Percentile {:g}", one) for one in summary.percentiles[:3]],
        "probability": [] if summary.threshold is None else [tr(side, summary.threshold)],
    }


def _realisations(run: Run, bands: list[Raster]) -> list[Raster]:
    groups: dict[str, list[Raster]] = {}
    for band in bands:
        groups.setdefault(re.sub(r"\s*\d+$", "", band.name).casefold(), []).append(band)
    wanted = run.text("VARIABLE").strip().casefold()
    if wanted in groups and wanted:
        return groups[wanted]
    if wanted or 1 < len(groups) < len(bands):
        raise InputError(tr("The stack holds {}. Name one in {}.", ", ".join(groups), run.label("VARIABLE")))
    return bands
