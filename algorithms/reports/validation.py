"""How far a map can be trusted: its errors at the samples and on its cells, and how much of it is extrapolation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core import Estimator, MapValidation, Raster, Validation
from ...core.data.map_limits import Extrapolation, SampledGround, typical_cells
from ...core.methods.checks.map_validation import explain_map_error, leave_one_out_stands_for, review_map
from ...core.runtime.language import tr
from ...core.runtime.parallel import cancellable
from ...core.runtime.wording import counted, number
from ..framework import define
from ..framework.contents import Content
from ..framework.run import Run
from ..framework.snapshots import is_null
from ..inputs.map_area import MapArea
from ..inputs.points import PointTable
from ..inputs.wells import Wells
from ..outputs.styles import PointStyle, Ramp
from ..outputs.table_output import write_points
from .page import Report

# Unless its layer is asked for, leave-one-out on a larger set tries this many samples.
VALIDATED_BY_DEFAULT = 5000


def group_parameter() -> define.Definition:
    return define.field(
        "GROUP_FIELD",
        "Groups for the validation",
        "A field that names each sample's line, well or pad. To find the map's error, each is left out whole.",
    )


def map_error_output() -> Any:
    return QgsProcessingOutputNumber("MAP_RMSE", tr("Error to expect on the map (RMSE)"))


def read_groups(run: Run, table: PointTable) -> np.ndarray | None:
    """A label for each row of the table."""
    if not run.has("GROUP_FIELD"):
        return None
    names = ["" if is_null(one) else str(one).strip() for one in table.column(run.text("GROUP_FIELD"))]
    if "" in names:
        run.note(tr("No group is named for {}, so each is left out on its own.", counted(names.count(""), "point")))
    return np.array(names)


def mapped_cells(area: MapArea, needed: Sequence[Raster]) -> np.ndarray:
    """Cells that stand for the map, which has no value where a raster that is `needed` has none."""
    cells = typical_cells(area.cells)
    for raster in needed:
        cells = cells[np.isfinite(raster.sample(cells))]
    return cells


@dataclass(frozen=True)
class Trust:
    leave_one_out: Validation
    on_the_map: MapValidation
    extrapolation: Extrapolation | None

    @property
    def leave_one_out_stands_for_the_map(self) -> bool:
        return leave_one_out_stands_for(self.on_the_map)


def validate(run: Run, estimator: Estimator, wells: Wells, cells: np.ndarray) -> Trust:
    """Sets the results RMSE and MAP_RMSE."""
    most = None if run.has("OUTPUT_VALIDATION") else VALIDATED_BY_DEFAULT
    leave_one_out = estimator.cross_validate(most=most, progress=run.progress.part(0.25, 0.28))
    on_the_map = estimator.validate_map(
        cells, groups=read_groups(run, wells.table), progress=run.progress.part(0.28, 0.3)
    )
    review_map(on_the_map, leave_one_out, run.length_unit, run.progress)
    for name, rmse in (("RMSE", leave_one_out.rmse), ("MAP_RMSE", on_the_map.rmse)):
        run.results[name] = rmse if np.isfinite(rmse) else None
    return Trust(leave_one_out, on_the_map, extrapolation_of(run, cells, estimator.samples.xy))


def extrapolation_of(run: Run, cells: np.ndarray, xy: np.ndarray) -> Extrapolation | None:
    return cancellable(run.progress, lambda: Extrapolation.of(cells, SampledGround(xy))) if len(cells) else None


def describe_extrapolation(report: Report, found: Extrapolation | None, unit: str) -> None:
    if found is not None:
        report.paragraph(
            tr(
                "{:.0%} of the map is extrapolation: it lies outside the convex hull of the samples. Its farthest cell "
                "is about {} {} from a sample. To leave such cells blank, set {}.",
                found.share,
                number(found.longest_distance, 2),
                unit,
                report.run.label("BLANK_BEYOND"),
            )
        )


def answer(trust: Trust, content: Content, limits: tuple[float, float] | None) -> str:
    """What the map shows, and how wrong it may be."""

    def with_unit(value: float, digits: int) -> str:
        return f"{number(value, digits)} {content.unit}".strip()

    sentences = []
    if limits is not None and limits[0] <= limits[1]:
        size, spread = max(map(abs, limits)), limits[1] - limits[0]
        digits = 3 + (min(int(np.log10(size / spread) + 0.5), 4) if size > spread > 0 else 0)
        low, high = number(limits[0], digits), with_unit(limits[1], digits)
        sentences.append(tr("The map of {} runs from {} to {}.", content.layer, low, high))
    if np.isfinite(trust.on_the_map.rmse):
        sentences.append(tr("The error to expect on the map is about {} (RMSE).", with_unit(trust.on_the_map.rmse, 2)))
    return " ".join(sentences)


def describe(report: Report, trust: Trust, unit: str, caution: str) -> None:
    report.heading(tr("How far to trust the map"))
    report.paragraph(explain_map_error(trust.on_the_map, unit))
    if not trust.leave_one_out_stands_for_the_map:
        report.paragraph(
            tr(
                "The leave-one-out scores below estimate each sample from its closest neighbours, such as those along "
                "its own line. They do not describe the ground between the samples."
            )
        )
    describe_extrapolation(report, trust.extrapolation, unit)
    if caution:
        report.paragraph(caution)


def write_layer(run: Run, validation: Validation, data: Wells, title: str) -> None:
    if not run.has("OUTPUT_VALIDATION"):
        return
    columns = {"observed": validation.samples.values}
    columns.update({name: getattr(validation, name) for name in ("estimate", "variance", "error", "zscore")})
    reach = float(np.ceil(np.fmax.reduce(np.abs(validation.zscore), initial=4.0)))
    style = PointStyle("zscore", (-reach, -2.5, -1.5, -0.5, 0.5, 1.5, 2.5, reach), Ramp.DIVERGING)
    write_points(
        run,
        "OUTPUT_VALIDATION",
        data.table,
        validation.samples.rows,
        columns,
        title=tr("{} validation", title),
        style=style,
    )
