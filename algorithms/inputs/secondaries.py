"""Secondary variables from rasters and from point fields, and their joint model."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ...core import Coregionalisation, InputError, Raster, parse_coregionalisation
from ...core.field.secondary import PointSecondary, RasterSecondary, Secondary
from ...core.models.coregionalisation import EXAMPLE
from ...core.runtime.language import tr
from ..framework import define
from ..framework.run import Run
from ..options import models
from .points import PointTable
from .rasters import raster_input
from .wells import Wells, read_samples


def parameters(*, needed: bool = True) -> Iterable[define.Definition]:
    yield raster_input.secondary_parameter(
        tr("The seismic attribute (the secondary variable) as a raster. You may give seismic points instead, or both."),
        needed=needed,
    )
    yield define.features(
        "SECONDARY_POINTS",
        "Seismic points (with or in place of the raster)",
        "The seismic attribute as points, such as along 2-D seismic lines.",
        define.POINTS,
    )
    yield define.field(
        "SECONDARY_FIELD",
        "Value of the seismic points",
        "The field that holds the seismic attribute.",
        "SECONDARY_POINTS",
    )
    yield from raster_input.secondary_options(grid_as_points=False)
    yield from define.advanced(
        define.fields(
            "MORE_SECONDARY_FIELDS",
            "More fields of the seismic points",
            "More attributes to use as secondary variables.",
            "SECONDARY_POINTS",
        )
    )


def model_parameter() -> define.Definition:
    return models.parameter(
        EXAMPLE,
        tr(
            "Variable 1 is the value at the wells. The rasters are numbered next, and then the fields of the seismic "
            "points."
        ),
    )


def typed_model(run: Run) -> Coregionalisation | None:
    text = models.model_text(run)
    return parse_coregionalisation(text) if text else None


def check(run: Run, *, required: bool = True) -> None:
    if run.has("SECONDARY_POINTS") and not _fields(run):
        raise InputError(
            tr("{} is not set. Choose the field that holds the seismic attribute.", run.label("SECONDARY_FIELD"))
        )
    if required and not (run.has("SECONDARY") or run.has("MORE_SECONDARY") or _fields(run)):
        raise InputError(
            tr("There is no secondary variable. Give a seismic raster, or seismic points and their field.")
        )
    typed_model(run)


def read(run: Run, wells: Wells, rasters: Sequence[Raster]) -> list[Secondary]:
    progress = run.progress.part(0.02, 0.02)
    sources: list[Secondary] = [RasterSecondary(raster, progress) for raster in rasters]
    if _fields(run) and not run.points_are_a_grid:
        table = PointTable(run, "SECONDARY_POINTS") if run.has("SECONDARY_POINTS") else wells.table
        sources += [
            PointSecondary(read_samples(run, table, wells.crs, field), field, progress) for field in _fields(run)
        ]
    if len(sources) > 1:
        run.note(
            tr("Variables: 1 {}, {}.", wells.field, ", ".join((f"{n} {one.name}" for n, one in enumerate(sources, 2))))
        )
    return sources


def _fields(run: Run) -> list[str]:
    return list(dict.fromkeys(filter(None, [run.text("SECONDARY_FIELD"), *run.fields("MORE_SECONDARY_FIELDS")])))
