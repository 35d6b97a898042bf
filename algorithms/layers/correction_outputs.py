"""What the two correcting algorithms write: rasters, Table 1, and the report's figures."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Callable

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core import Progress
from ...core.data.grid import window_shape
from ...core.data.quantities import Measure, Quantity
from ...core.data.tiling import Mask
from ...core.layers.map_correction import WEIGHT_BINS, MapCorrection
from ...core.layers.thickness import LayerEstimates
from ...core.runtime.language import tr
from ...core.runtime.wording import significant
from ..framework import define
from ..framework.contents import Content, Role
from ..framework.run import Run
from ..inputs.crs import RunCrs, unit_of
from ..inputs.map_area import MapArea
from ..options import volumes
from ..options.layer_wells import MOST_PLOTTED, WEIGHTINGS
from ..outputs.preview import Preview
from ..outputs.raster_output import RasterOutput
from ..outputs.styles import Ramp
from ..outputs.table_output import write_table
from ..reports import plots, sections
from ..reports.page import Report, report_parameter

COLUMNS = dict(zip(WEIGHTINGS, ("by_thickness", "by_std", "by_variance")))
# Title, help, ramp, and whether it is made by default.
RASTERS = {
    "OUTPUT": (
        tr("Corrected thicknesses"),
        tr("One band for each layer. No thickness is negative, and they add up to the total."),
        Ramp.VALUE,
        True,
    ),
    "OUTPUT_VARIANCE": (
        tr("Variances"),
        tr("The kriging variance, with one band for each layer, and one for the total if that is kriged."),
        Ramp.UNCERTAINTY,
        True,
    ),
    "OUTPUT_UNCORRECTED": (
        tr("Uncorrected thicknesses"),
        tr("One band for each layer, as kriged before the correction."),
        Ramp.VALUE,
        False,
    ),
    "OUTPUT_TOTAL": (tr("Total thickness"), tr("What the corrected layers add up to."), Ramp.VALUE, True),
    "OUTPUT_DIFFERENCE": (
        tr("Difference shared out"),
        tr("The total minus the sum of the uncorrected layers."),
        Ramp.DIVERGING,
        False,
    ),
    "OUTPUT_WEIGHTS": (
        tr("Weights"),
        tr("One band for each layer: its share of the difference, before negative thicknesses are set to zero."),
        Ramp.VALUE,
        False,
    ),
}


def outputs(*without: str) -> Iterable[Any]:
    for name, (title, help, _, by_default) in RASTERS.items():
        if name not in without:
            yield define.raster_output(name, title, help, by_default=by_default)
    yield define.table_output(
        "OUTPUT_VOLUMES",
        "Volumes",
        "Each layer's volume before the correction and after each way of sharing the difference, with the change in %.",
    )
    yield report_parameter()
    yield QgsProcessingOutputNumber("BOUNDED_CELLS", tr("Cells where a layer is held at zero"))


class CorrectionOutputs:
    def __init__(
        self, run: Run, names: Sequence[str], area: MapArea, crs: RunCrs, total_is_kriged: bool, length: Measure
    ) -> None:
        self._run, self._names, self._area = run, list(names), area
        self._volumes, self._weighting = volumes.Volumes(run, crs, area, length), run.choice("WEIGHTING", WEIGHTINGS)
        self.report = Report(run, tr("Layer thicknesses"))
        bands = {"OUTPUT_TOTAL": ["total"], "OUTPUT_DIFFERENCE": ["difference"]}
        bands["OUTPUT_VARIANCE"] = [*names, *["total"] * total_is_kriged]

        def contents(output: str) -> list[Content]:
            if output in ("OUTPUT", "OUTPUT_UNCORRECTED", "OUTPUT_TOTAL"):
                return [Content.of(Quantity.THICKNESS, length, layer) for layer in bands.get(output, names)]
            return [Content(role=Role.UNCERTAINTY)] if output == "OUTPUT_VARIANCE" else []

        self._rasters = {
            name: RasterOutput(run, name, area.grid, area.crs, bands.get(name, names), ramp, contents(name))
            for name, (_, _, ramp, _) in RASTERS.items()
            if run.has(name)
        }

    def make(
        self,
        source: Callable[[np.ndarray, Progress], LayerEstimates],
        absent: dict[int, Mask],
        wells: np.ndarray,
        progress: Progress,
    ) -> None:
        run, preview = self._run, Preview(self._area.grid)
        correction = MapCorrection(self._area.cells, len(self._names), self._weighting, self._volumes.within, absent)
        correction.to_km2 = self._volumes.to_km2
        for window, tile in correction.run(source, self.report.wanted, progress):
            kriged, chosen, shape = tile.kriged, tile.corrections[self._weighting], window_shape(window)
            arrays = {
                "OUTPUT": chosen.layers,
                "OUTPUT_UNCORRECTED": kriged.layers,
                "OUTPUT_TOTAL": chosen.total,
                "OUTPUT_DIFFERENCE": chosen.difference,
                "OUTPUT_WEIGHTS": chosen.weights,
            }
            if kriged.variances is not None:
                arrays["OUTPUT_VARIANCE"] = np.vstack([kriged.variances, kriged.total_variance])
            for name, output in self._rasters.items():
                output.write(window, arrays[name].reshape(-1, *shape)[: len(output.bands)])
            shown = [chosen.total, chosen.difference, *chosen.layers[:MOST_PLOTTED]]
            preview.add(window, {str(place): values.reshape(shape) for place, values in enumerate(shown)})
        for name, output in self._rasters.items():
            output.finish(RASTERS[name][0], {"MODEL_USED": run.results.get("MODEL_USED", "")})
        run.results["BOUNDED_CELLS"] = correction.bounded_cells

        table = self._table(correction)
        self._describe(correction, table, preview, self._area.to_map(wells))
        write_table(run, "OUTPUT_VOLUMES", table, title=tr("Layer volumes"))

    def _table(self, correction: MapCorrection) -> dict[str, Any]:
        def with_sum(layers: np.ndarray) -> np.ndarray:
            return np.append(layers, layers.sum()) * self._volumes.to_volume

        before = with_sum(correction.uncorrected[:-1])
        table: dict[str, Any] = {"layer": [*self._names, "total"], "uncorrected": before}
        for weighting, column in COLUMNS.items():
            table[column] = with_sum(correction.corrected.get(weighting, np.full(len(self._names), np.nan)))
            table[f"{column}_pct"] = 100 * (table[column] - before) / np.where(before == 0, np.nan, np.abs(before))
        return table | {"unit": [self._volumes.unit] * len(before)}

    def _describe(self, correction: MapCorrection, table: dict[str, Any], preview: Preview, wells: np.ndarray) -> None:
        report, names, unit = self.report, self._names[:MOST_PLOTTED], tr(self._volumes.unit)
        whole = significant(table[COLUMNS[self._weighting]][-1], 3)
        report.answer = tr("The layers hold {:,.12g} {} in all.", whole, unit)
        report.heading(tr("Volumes ({})", unit))
        report.paragraph(
            tr(
                "The volumes cover {:.5g} km². The map of the total thickness holds {:,.12g} {}. In the maps, the "
                "difference is shared by {}.",
                correction.counted_area * self._volumes.to_km2,
                significant(correction.uncorrected[-1] * self._volumes.to_volume, 5),
                unit,
                tr(self._weighting.value),
            )
        )
        header = [
            tr("Layer"),
            tr("Uncorrected"),
            *(title for one in WEIGHTINGS for title in (tr("By {}", tr(one.value)), "%")),
        ]
        report.table(
            header,
            zip(*(column.round(2) if name.endswith("_pct") else column for name, column in list(table.items())[:-1])),
        )

        total, difference, *layers = preview.arrays.values()
        panels = [
            *((name, values, Ramp.VALUE) for name, values in zip(names, layers)),
            (tr("Total"), total, Ramp.VALUE),
        ]
        cut = tr(" Only the first {} layers are drawn.", MOST_PLOTTED) if len(self._names) > MOST_PLOTTED else ""
        report.heading(tr("Corrected thicknesses"))
        sections.map_panels(
            report, panels, self._area.grid, unit_of(self._area.crs), wells, tr("Each map has its own scale.{}", cut)
        )

        def draw_sums(figure: Any) -> None:
            left, right = figure.subplots(1, 2)
            known = np.isfinite(total)
            plots.cross_plot(
                left, total[known], (total - difference)[known], tr("Total"), tr("Sum of the uncorrected layers")
            )
            plots.diagonal(left)
            plots.raster_map(
                right,
                difference,
                self._area.grid,
                unit_of(self._area.crs),
                tr("Difference shared out"),
                Ramp.DIVERGING,
                wells,
            )

        def draw_weights(figure: Any) -> None:
            counts = correction.weight_counts
            grid = figure.subplots(len(names), len(counts), sharex=True, squeeze=False)
            for (row, column), axes in np.ndenumerate(grid):
                weighting = list(counts)[column]
                shares = 100 * counts[weighting][row] / counts[weighting][row].sum()
                axes.bar(WEIGHT_BINS[:-1], shares, WEIGHT_BINS[1], align="edge", color=plots.BLUE)
                x, y = tr("Weight") * (row == len(names) - 1), tr("{} (% of cells)", names[row]) * (column == 0)
                plots.label(axes, x, y, tr("By {}", tr(weighting.value)) * (row == 0))

        report.heading(tr("The correction"))
        report.figure(
            draw_sums,
            tr(
                "Left: the sum of the layers before the correction, against the total. Right: their difference, which "
                "is shared among the layers."
            ),
        )
        report.figure(
            draw_weights,
            tr("Each layer's share of the difference, for each way of sharing it.{}", cut),
            (10, 0.8 + 1.7 * len(names)),
        )
