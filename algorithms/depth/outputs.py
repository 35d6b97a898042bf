"""What is written of a stack: its maps, its realisations, the misties and the prognosis."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber, QgsProcessingOutputString

from ...core import InputError
from ...core.data.quantities import Measure, Quantity
from ...core.depth.conversion import DepthConversion
from ...core.depth.mapped import MappedStack
from ...core.runtime.language import tr
from ...core.runtime.wording import listed
from ..framework import define
from ..framework.contents import Content, Role
from ..framework.run import Run
from ..inputs.crs import RunCrs
from ..inputs.map_area import MapArea
from ..inputs.measures import unit_columns
from ..inputs.picks import surface_field
from ..inputs.points import PointTable, texts_in
from ..options.draws import MOST_BANDS
from ..outputs.preview import Preview
from ..outputs.raster_output import RasterOutput
from ..outputs.styles import PointStyle, Ramp
from ..outputs.table_output import write_table
from ..reports.page import Report
from .report import describe

MOST_TARGETS = 100_000


def targets_parameter() -> define.Definition:
    return define.features(
        "TARGETS",
        "Planned wells",
        "A point that names a surface gets the depth of that surface only, so give a deviated well as one point "
        "for each top.",
        define.POINTS,
        most_rows=MOST_TARGETS,
    )


def definitions(*, velocities: bool) -> Iterable[Any]:
    yield define.raster_output(
        "OUTPUT", "Depths", "One band for each surface, from the top down. Depths are positive downwards."
    )
    yield define.raster_output("OUTPUT_VARIANCE", "Variance", "Of each depth's error, in squared units.")
    yield define.raster_output(
        "OUTPUT_THICKNESS",
        "Thicknesses",
        "One band for each layer, named after the surface at its top.",
        by_default=not velocities,
    )
    if velocities:
        yield define.raster_output(
            "OUTPUT_VELOCITY",
            "Interval velocities",
            "Above each horizon, after the tie to the wells. There is none where an interval thins out.",
            by_default=False,
        )
    yield define.raster_output(
        "OUTPUT_REALISATIONS",
        "Realisations of the stack",
        "All those of the first surface, then of the second, and so on. Those with one number belong together.",
        by_default=False,
    )
    yield define.table_output(
        "OUTPUT_MISTIES",
        "Misties",
        "One point for each pick: its mistie before the tie, and its error with its well left out (estimate − pick).",
        define.POINTS,
    )
    yield define.table_output(
        "OUTPUT_PROGNOSIS",
        "Prognosis",
        "Each top at each planned well. One in ten is shallower than its low depth, and one deeper than its high.",
        define.POINTS,
    )
    if velocities:
        yield QgsProcessingOutputString("VELOCITIES_USED", tr("Velocities used"))
    yield QgsProcessingOutputNumber("RMSE", tr("RMSE of wells left out"))
    yield QgsProcessingOutputNumber("SEED_USED", tr("Seed used"))


def write_all(run: Run, conversion: MappedStack, area: MapArea, crs: RunCrs, length: Measure, report: Report) -> None:
    drawn = realisations_output(run, conversion, area, length)
    preview = write_maps(run, conversion, area, length, report.wanted, 0.92 if drawn is None else 0.45)
    if drawn is not None:
        write_realisations(run, conversion, area, drawn)
    write_misties(run, conversion, crs, length)
    prognosis = write_prognosis(run, conversion, crs, length)
    if report.wanted:
        describe(report, conversion, preview, area, crs, prognosis)
    report.write()


def write_maps(
    run: Run, conversion: MappedStack, area: MapArea, length: Measure, for_report: bool, end: float
) -> Preview:
    surfaces, unit, horizons = conversion.surfaces, conversion.unit, conversion.horizons.names
    layers = surfaces[:-1] or [tr("above {}", surfaces[0])]
    kinds = {
        "OUTPUT": (tr("Depths"), [Content.of(Quantity.DEPTH, length, name) for name in surfaces]),
        "OUTPUT_VARIANCE": (tr("Variance"), [Content(layer=name, role=Role.UNCERTAINTY) for name in surfaces]),
        "OUTPUT_THICKNESS": (tr("Thicknesses"), [Content.of(Quantity.THICKNESS, length, name) for name in layers]),
        "OUTPUT_VELOCITY": (
            tr("Interval velocities"),
            [Content(Quantity.PROPERTY, f"{unit}/s", one) for one in horizons],
        ),
    }
    if len(surfaces) == 1 and not isinstance(conversion, DepthConversion) and run.has("OUTPUT_THICKNESS"):
        run.note(tr("One surface bounds no layer, so no thickness is written."))
        del kinds["OUTPUT_THICKNESS"]
    outputs = {
        parameter: RasterOutput(
            run,
            parameter,
            area.grid,
            area.crs,
            [one.layer for one in contents],
            Ramp.UNCERTAINTY if parameter == "OUTPUT_VARIANCE" else Ramp.VALUE,
            contents,
        )
        for parameter, (_, contents) in kinds.items()
        if run.has(parameter)
    }
    preview = Preview(area.grid)
    for window, tile in (
        conversion.in_tiles(area.cells, progress=run.progress.part(0.3, end)) if outputs or for_report else ()
    ):
        thickness = np.diff(tile.depth, axis=0) if len(surfaces) > 1 else tile.depth + conversion.datum
        arrays = {
            "OUTPUT": tile.depth,
            "OUTPUT_VARIANCE": tile.variance,
            "OUTPUT_THICKNESS": thickness,
            "OUTPUT_VELOCITY": tile.velocity,
        }
        for parameter, output in outputs.items():
            output.write(window, arrays[parameter])
        for parameter, bands in arrays.items() if for_report else ():
            preview.add(window, {f"{parameter} {place}": cells for place, cells in enumerate(bands)})
    for parameter, output in outputs.items():
        output.finish(kinds[parameter][0], {key: run.results[key] for key in ["VELOCITIES_USED"] if key in run.results})
    return preview


def realisations_output(run: Run, conversion: MappedStack, area: MapArea, length: Measure) -> RasterOutput | None:
    if not run.has("OUTPUT_REALISATIONS"):
        return None
    bands = [(name, number + 1) for name in conversion.surfaces for number in range(run.value("REALISATIONS"))]
    if len(bands) > MOST_BANDS:
        raise InputError(tr("A raster holds {:,} bands. Ask for fewer realisations, or fewer surfaces.", MOST_BANDS))
    contents = [Content.of(Quantity.DEPTH, length, *band) for band in bands]
    names = [f"{name} {number}" for name, number in bands]
    return RasterOutput(run, "OUTPUT_REALISATIONS", area.grid, area.crs, names, Ramp.VALUE, contents)


def write_realisations(run: Run, conversion: MappedStack, area: MapArea, output: RasterOutput) -> None:
    count, ensemble = (
        run.value("REALISATIONS"),
        conversion.ensemble(area.cells, run.integer("SEED"), progress=run.progress),
    )
    run.results["SEED_USED"] = ensemble.seed
    for window, batch, depths in ensemble.stream(count, progress=run.progress.part(0.45, 0.92)):
        for surface, cells in enumerate(depths):
            output.write(window, cells, surface * count + batch.start)
    output.finish(tr("Realisations of the stack"), {"SEED": str(ensemble.seed)})


def write_misties(run: Run, conversion: MappedStack, crs: RunCrs, length: Measure) -> None:
    found = conversion.misties
    if not found.gross.all():
        run.results["RMSE"] = float(np.sqrt(np.mean(found.error[~found.gross] ** 2)))
    columns = {
        "well": found.well.tolist(),
        "surface": found.surface.tolist(),
        "depth": found.depth,
        "trend": found.trend,
        "mistie": found.trend - found.depth,
        "estimate": found.estimate,
        "error": found.error,
        "deviation": found.deviation,
        "zscore": found.error / found.deviation,
        "suspect": found.suspect.astype(int),
        "gross": found.gross.astype(int),
    }
    reach = float(np.abs(columns["zscore"]).max(initial=4))
    style = PointStyle("zscore", (-reach, -3, -1, 1, 3, reach), Ramp.DIVERGING)
    write_table(
        run,
        "OUTPUT_MISTIES",
        columns | unit_columns(length, len(found.xy)),
        found.xy,
        crs.crs,
        title=tr("Misties"),
        style=style,
    )


def write_prognosis(run: Run, conversion: MappedStack, crs: RunCrs, length: Measure) -> Sequence[tuple[Any, ...]]:
    """Also returns its rows."""
    if not run.has("TARGETS"):
        return []
    table = PointTable(run, "TARGETS")
    xy, names = table.xy(crs), [table.well_name(row) or table.label(row) for row in range(len(table))]
    found = conversion.at(xy, progress=run.progress.part(0.92, 0.94))
    blind = np.flatnonzero(np.isnan(found.depth).any(axis=0))
    if len(blind):
        run.warn(
            tr("No prognosis where a horizon has no value: {}.", listed((names[one] for one in blind), len(blind)))
        )
    row, surface = np.nonzero(_surfaces_at(table, conversion.surfaces))
    low, high = found.range()
    columns = {
        "well": [names[one] for one in row],
        "surface": [conversion.surfaces[one] for one in surface],
        "low": low[surface, row],
        "middle": found.depth[surface, row],
        "high": high[surface, row],
        "deviation": np.sqrt(found.variance[surface, row]),
    }
    write_table(
        run, "OUTPUT_PROGNOSIS", columns | unit_columns(length, len(row)), xy[row], crs.crs, title=tr("Prognosis")
    )
    return list(zip(*columns.values()))


def _surfaces_at(table: PointTable, surfaces: Sequence[str]) -> np.ndarray:
    """[point, surface]: all are wanted, unless the point names one, as those of a deviated well do."""
    named = np.array(texts_in(table, surface_field(table)), dtype=str)[:, None] == np.array(surfaces)
    return named | ~named.any(axis=1, keepdims=True)
