"""The run that all estimators share: wells in; rasters, points, validation and a report out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core import Drift, Estimator, Faults, InputError, Progress, Raster, Transform
from ...core.field.secondary import Secondary
from ...core.methods.bounds import Bounds
from ...core.methods.checks.validation import few_wells_caution, warn_of_uneven_errors
from ...core.methods.estimator import LARGEST_BLOCK
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.contents import Content
from ..framework.run import Run
from ..inputs import faults, inequalities, map_area, secondaries, wells
from ..inputs.points import PointTable
from ..inputs.rasters.raster_input import read_secondaries, secondary_layers
from ..options import models, neighbourhood, quantity
from ..outputs.maps import ESTIMATE, EXCEEDANCE, INTERVAL, VARIANCE, Map
from ..outputs.preview import Preview
from ..outputs.raster_output import RasterOutput
from ..outputs.styles import PointStyle, Ramp
from ..outputs.table_output import write_points
from ..reports import sections, throws, validation
from ..reports.page import Report, report_parameter
from . import explanation


def uncertainty_parameters() -> Iterable[define.Definition]:
    transform_help = tr(
        "For a skewed value, such as permeability. The model and the mean then describe the transformed value. The "
        "map is transformed back without bias."
    )
    yield from define.advanced(
        define.choice("TRANSFORM", "Transform", transform_help, [tr(one.value).capitalize() for one in Transform]),
        define.number(
            "CONFIDENCE", "Confidence level (%)", "For the confidence interval.", 90, minValue=0, maxValue=100
        ),
        define.number("THRESHOLD", "Threshold", "For the probability of exceeding it."),
    )


@dataclass(frozen=True)
class Job:
    """What an estimator is built from."""

    run: Run
    wells: wells.Wells
    rasters: Sequence[Raster]
    progress: Progress
    faults: Faults | None
    bounds: Bounds

    @cached_property
    def secondaries(self) -> list[Secondary]:
        return secondaries.read(self.run, self.wells, self.rasters)

    @property
    def options(self) -> dict[str, Any]:
        """The arguments that every kriging and cokriging takes."""
        return {
            "neighbourhood": neighbourhood.read(self.run),
            "bounds": self.bounds,
            "faults": self.faults,
            "inequalities": self.wells.inequalities,
            "progress": self.progress,
        }

    @property
    def uncertainty(self) -> dict[str, Any]:
        """The arguments from `uncertainty_parameters`."""
        return {
            "transform": self.run.choice("TRANSFORM", list(Transform)),
            "confidence": self.run.value("CONFIDENCE") / 100 if self.run.has(INTERVAL.parameter) else None,
            "threshold": self.run.number("THRESHOLD"),
        }


class EstimationAlgorithm(Algorithm):
    GROUP = Group.ESTIMATION
    MAPS: ClassVar[tuple[Map, ...]] = (ESTIMATE, VARIANCE)
    # Whether a cell has no value where a secondary raster has none.
    NEEDS_ITS_RASTERS: ClassVar[bool] = True

    def wants(self, run: Run, *maps: Map) -> bool:
        return any(run.has(one.parameter) for one in maps)

    def own_definitions(self) -> Iterable[Any]:
        raise NotImplementedError

    def build(self, job: Job) -> Estimator:
        """Also sets the result MODEL_USED."""
        raise NotImplementedError

    def describe(self, job: Job, estimator: Any, report: Report) -> None:
        """Add the sections on the model."""

    def drift(self, run: Run, rasters: Sequence[Raster]) -> Drift:
        """What a sample should follow, if it is no outlier."""
        return Drift(rasters=rasters)

    def limits(self, run: Run, content: Content, values: np.ndarray) -> Bounds:
        return quantity.limits(run, content, values)

    def search_parameters(self) -> Iterable[define.Definition]:
        return neighbourhood.parameters()

    def faults_parameter(self) -> define.Definition:
        return faults.parameter()

    def method_name(self, run: Run) -> str:
        return tr(self.TITLE).lower()

    def definitions(self) -> Iterable[Any]:
        yield from wells.parameters()
        yield from self.own_definitions()
        if VARIANCE in self.MAPS:
            yield from inequalities.parameters()
        if INTERVAL in self.MAPS:
            yield from uncertainty_parameters()
        yield self.faults_parameter()
        yield from map_area.parameters()
        yield from define.advanced(
            define.features("TARGETS", "Points to estimate at", "Planned wells, for instance.", define.POINTS),
            explanation.parameter(),
            define.number(
                "MINIMUM",
                "Minimum value",
                "Lower estimates are raised to this value. Unless you type a model, it is 0 for a thickness or a "
                "fraction.",
            ),
            define.number(
                "MAXIMUM",
                "Maximum value",
                "Higher estimates are lowered to this value. Unless you type a model, it is 1 or 100% for a fraction.",
            ),
        )
        if VARIANCE in self.MAPS:
            block_help = tr(
                "1 estimates the cell's centre. More estimates its average, whose variance is smaller; 4 is "
                "usual. Around target points, blocks have the cells' size."
            )
            block = define.integer(
                "BLOCK",
                "Block kriging: points along each side of a cell",
                block_help,
                1,
                minValue=1,
                maxValue=LARGEST_BLOCK,
            )
            yield from define.advanced(block, wells.error_parameter())
        yield from faults.options(throws=VARIANCE in self.MAPS, blocks=VARIANCE in self.MAPS)
        yield from self.search_parameters()
        yield from define.advanced(validation.group_parameter(), wells.outliers_parameter())
        yield from wells.cleaning_parameters()
        yield from quantity.parameters()
        for one in self.MAPS:
            yield define.raster_output(one.parameter, one.title, one.help, by_default=one in (ESTIMATE, VARIANCE))
        yield define.table_output(
            "OUTPUT_POINTS", "Estimates at the points", "The target points, with estimate and variance.", define.POINTS
        )
        yield define.table_output(
            "OUTPUT_VALIDATION",
            "Leave-one-out validation",
            "Each well estimated from the others: observed, estimate, variance, error (estimate − observed), zscore.",
            define.POINTS,
            by_default=False,
        )
        if VARIANCE in self.MAPS:
            yield throws.output()
        yield from explanation.outputs()
        yield report_parameter()
        if VARIANCE in self.MAPS:
            yield models.output()
        yield QgsProcessingOutputNumber("RMSE", tr("Leave-one-out RMSE"))
        yield validation.map_error_output()

    def check(self, run: Run) -> None:
        neighbourhood.read(run)
        if self.wants(run, EXCEEDANCE) and not run.has("THRESHOLD"):
            raise InputError(tr("The probability of exceeding needs a threshold. Give one."))

    def execute(self, run: Run) -> None:
        layers = secondary_layers(run)
        data = wells.Wells(run, run.rasters("TEMPLATE") + layers)
        rasters = read_secondaries(run, data.crs)
        content = quantity.content_of(run, data)
        downwards = quantity.downwards(content, data.samples.values) * (VARIANCE in self.MAPS)
        data.samples = wells.screened(run, data.samples, self.drift(run, rasters), data.crs, downwards=downwards)
        wanted = [one for one in self.MAPS if run.has(one.parameter)]
        block = run.integer("BLOCK") or 1
        area = map_area.MapArea(run, data.crs, data.samples.xy, layers, announce=bool(wanted) or block > 1)
        outputs = {
            one: RasterOutput(run, one.parameter, area.grid, area.crs, [data.field], one.ramp, one.contents(content))
            for one in wanted
        }
        title = f"{data.field}, {self.method_name(run)}"
        report = Report(run, title)

        needed, points = rasters if self.NEEDS_ITS_RASTERS else (), data.samples.xy
        if run.has("FAULTS") and run.has("TARGETS"):
            points = np.vstack([points, PointTable(run, "TARGETS").xy(data.crs)])
        network = faults.on_map(run, data.crs, area, points, needed, value=content)
        limits = self.limits(run, content, data.samples.values)
        job = Job(run, data, rasters, run.progress.part(0.02, 0.25), network, limits)
        estimator = self.build(job)
        cells = validation.mapped_cells(area, needed)
        trust = validation.validate(run, estimator, data, cells)
        if VARIANCE in self.MAPS and not run.value("TRANSFORM") and trust.leave_one_out_stands_for_the_map:
            warn_of_uneven_errors(trust.leave_one_out, run.progress)
        is_fitted = VARIANCE in self.MAPS and not run.has("MODEL")
        validation.describe(report, trust, data.crs.unit, few_wells_caution(len(estimator.samples)) * is_fitted)

        preview = None
        if outputs:
            preview = self._map(run, estimator, area, block, outputs, data.field, title, report.wanted)
        if report.wanted:
            report.answer = validation.answer(trust, content, None if preview is None else preview.limits)
        if preview is not None and report.wanted:
            sections.maps(report, preview, area, data, estimator.samples, self.MAPS, content)
        transform = run.choice("TRANSFORM", list(Transform))
        kriged = data.field if transform is Transform.NONE else f"{data.field} ({tr(transform.value)})"
        if network is not None and report.wanted:
            self._describe_faults(job, estimator, trust, cells, kriged, report)
        throws.write_layer(run, {kriged: estimator.throws()} if run.has("OUTPUT_THROWS") else {}, data.crs, title)
        sections.data_used(report, estimator.samples, data)
        if transform is not Transform.NONE:
            report.paragraph(tr("From here on, the report is about what was kriged: {}.", kriged))
            data.field, data.samples = kriged, estimator.field.samples
        self.describe(job, estimator, report)
        sections.validation(report, trust.leave_one_out, data)
        explanation.explain(run, estimator, data, title, report)
        _estimate_targets(run, estimator, data, area, block, title)
        validation.write_layer(run, trust.leave_one_out, data, title)
        report.write()

    def _describe_faults(
        self, job: Job, estimator: Estimator, trust: validation.Trust, cells: np.ndarray, kriged: str, report: Report
    ) -> None:
        run, quiet = job.run, job.run.progress.part(0.92, 0.92).quiet()
        report.heading(tr("Faults"))
        results = dict(run.results)
        with suppress(InputError):
            plain = self.build(replace(job, progress=quiet, faults=None))
            on_the_map = plain.validate_map(cells, groups=validation.read_groups(run, job.wells.table), progress=quiet)
            each = plain.cross_validate(most=len(trust.leave_one_out.samples), progress=quiet)
            throws.compare(report, (trust.on_the_map, trust.leave_one_out), (on_the_map, each), kriged)
        run.results.update(results)
        found = estimator.throws()
        if found is not None:
            throws.describe(report, found, kriged, estimator.samples.xy, job.wells.crs.unit)

    def _map(
        self,
        run: Run,
        estimator: Estimator,
        area: map_area.MapArea,
        block: int,
        outputs: dict[Map, RasterOutput],
        field: str,
        title: str,
        for_report: bool,
    ) -> Preview:
        preview = Preview(area.grid)
        for window, tile in estimator.in_tiles(
            area.grid,
            block=block,
            mask=area.cells.mask,
            projection=area.projection,
            with_variance=for_report or list(outputs) != [ESTIMATE],
            progress=run.progress.part(0.3, 0.92),
        ):
            arrays = {"estimate": tile.estimate, "variance": tile.variance, **tile.extras}
            if for_report:
                preview.add(window, arrays)
                preview.widen_limits(tile.estimate)
            for one, output in outputs.items():
                names = [name for name in arrays if one.takes(name)]
                output.bands = [field if one is ESTIMATE else f"{field} {name.replace('_', ' ')}" for name in names]
                output.write(window, np.array([arrays[name] for name in names]))
        for one, output in outputs.items():
            name = title if one is ESTIMATE else f"{title} {one.title.lower()}"
            output.finish(name, {"MODEL_USED": run.results.get("MODEL_USED", "")})
        return preview


def _estimate_targets(
    run: Run, estimator: Estimator, data: wells.Wells, area: map_area.MapArea, block: int, title: str
) -> None:
    if not run.has("TARGETS"):
        return
    if not run.has("OUTPUT_POINTS"):
        run.warn(tr("The target points are not used, since {} is not asked for.", run.label("OUTPUT_POINTS")))
        return
    size = None
    if block > 1:
        if area.projection is not None:
            raise InputError(
                tr("Blocks around points need a grid in the CRS of the run. Give a cell size, and no raster to match.")
            )
        size = area.grid.cell_width, area.grid.cell_height
    table = PointTable(run, "TARGETS")
    xy = table.xy(data.crs)
    if not np.isfinite(xy).all():
        run.warn(tr("Targets with no usable geometry get no estimate: {:,}.", (~np.isfinite(xy).all(axis=1)).sum()))
    result = estimator.at(xy, block=block, block_size=size, progress=run.progress.part(0.92, 0.96))
    columns = {"estimate": result.estimate, "variance": result.variance}
    columns.update({name.replace(" ", "_"): values for name, values in result.extras.items()})
    known = result.estimate[np.isfinite(result.estimate)]
    edges = tuple(np.linspace(known.min(), known.max(), 6).tolist()) if len(known) else (0.0, 1.0)
    write_points(
        run,
        "OUTPUT_POINTS",
        table,
        np.arange(len(table)),
        columns,
        title=tr("{} at points", title),
        style=PointStyle("estimate", edges, Ramp.VALUE),
    )
