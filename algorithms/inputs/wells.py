"""From a point layer's field to clean samples, with an account of all that was left out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from qgis.core import QgsWkbTypes

from ...core import Drift, Duplicates, InputError, Samples, merge_duplicates
from ...core.data.quantities import Measure
from ...core.formats import names
from ...core.inference.first_throws import outliers_among
from ...core.inference.outliers import may_be_domes
from ...core.models.trend import CONSTANT
from ...core.runtime.language import tr
from ...core.runtime.parallel import chunks
from ...core.runtime.wording import counted, listed, number
from ..framework import define
from ..framework.run import Run
from ..framework.snapshots import RasterSnapshot
from . import crs, faults
from .inequalities import read_inequalities
from .measures import field_measure, read_like, read_measured
from .points import Z_FIELD, PointTable
from .values import NO_VALUE, decimal_mark_parameter, no_data_parameter

DUPLICATES = {
    "Merge: mean": Duplicates.MEAN,
    "Merge: median": Duplicates.MEDIAN,
    "Merge: minimum": Duplicates.MINIMUM,
    "Merge: maximum": Duplicates.MAXIMUM,
    "Stop with an error": Duplicates.REFUSE,
}


def input_parameter(*, optional: bool = False) -> define.Definition:
    help = tr("Points, such as wells, or lines, such as contours. Lines are sampled at a spacing that suits them.")
    return define.features("INPUT", "Wells or contours", help, define.POINTS, define.LINES, optional=optional)


def parameters() -> Iterable[define.Definition]:
    yield input_parameter()
    yield field_parameter()


def field_parameter() -> define.Definition:
    return define.field(
        "FIELD",
        "Value",
        "The field to study or to map. Numbers stored as text are read too. If it is empty, the Z of the geometry is "
        "used.",
    )


def error_parameter() -> define.Definition:
    return define.field(
        "ERROR_FIELD",
        "Measurement error",
        "A field with each value's standard deviation, in the value's units. The map passes near such a well, not "
        "through it. Where the field is empty or 0, the value is exact.",
    )


def outliers_parameter() -> define.Definition:
    return define.choice(
        "OUTLIERS",
        "Outliers",
        "Samples far from the values around them, such as a depth in feet among depths in metres. They are never used "
        "to fit the model. A typed model takes the samples as given, unless you leave them out here.",
        [
            "Keep them in the map, and name them",
            "Leave them out, and name them",
            "Leave them out of a surface, and keep them in a property",
        ],
        default=2,
    )


def screened(
    run: Run,
    samples: Samples,
    drift: Drift = CONSTANT,
    run_crs: crs.RunCrs | None = None,
    *,
    downwards: int = 0,
) -> Samples:
    """Without the outliers that the user wants left out. With the run's CRS, faults are allowed for.

    `downwards` is 1 for depths, −1 for elevations, and 0 for what is no surface.
    """
    chosen = run.choice("OUTLIERS", (False, True, None))
    if not (downwards and not run.has("MODEL") if chosen is None else chosen):
        return samples
    network = None if run_crs is None else faults.around_wells(run, run_crs, samples.xy, run.progress.quiet())
    outliers = outliers_among(network, samples, drift, run.progress.part(0.02, 0.02))
    if outliers.any() and not chosen:
        depths = samples.with_values(downwards * samples.values)
        outliers &= ~may_be_domes(depths, outliers, drift, run.progress.part(0.02, 0.02))
    if not outliers.any():
        if chosen:
            run.note(tr("No sample is an outlier, so none is left out."))
        return samples
    if chosen:
        run.warn(tr("Left out as outliers: {}.", samples.named(outliers)))
    else:
        named = (f"{samples.label(one)} ({samples.values[one]:g})" for one in np.flatnonzero(outliers))
        remedy = tr("Correct them or, if they are right, keep them with {}.", run.label("OUTLIERS"))
        run.warn(f"{tr('Left out as outliers: {}.', listed(named, int(outliers.sum())))} {remedy}")
    return samples.take(~outliers)


def cleaning_parameters(*without: str) -> Iterable[define.Definition]:
    every = define.advanced(
        define.field("NAME_FIELD", "Well name", "Names wells in messages. By default, a field such as “well” is used."),
        define.choice(
            "DUPLICATES",
            "Several values at one location",
            "How to merge them. Every merge is listed in the log and in the report.",
            list(DUPLICATES),
        ),
        no_data_parameter(),
        decimal_mark_parameter(),
        crs.parameter(),
    )
    return [one for one in every if one.name() not in without]


def has_z(run: Run) -> bool:
    return run.has("INPUT") and bool(QgsWkbTypes.hasZ(run.vector("INPUT").wkb_type))


def require_wells_or_raster(run: Run, *, z_will_do: bool) -> None:
    if run.has("RASTER") == run.has("INPUT") or run.has("INPUT") != (run.has("FIELD") or (z_will_do and has_z(run))):
        raise InputError(tr("Give either the wells and their value, or a raster."))


def read_table(run: Run, fields: Sequence[str], rasters: Sequence[RasterSnapshot]) -> tuple[PointTable, crs.RunCrs]:
    """`INPUT` and the run's CRS, which is preferably that of one of the `rasters`."""
    table = PointTable(run, "INPUT", fields, lines=True)
    located = table.own_xy[np.isfinite(table.own_xy).all(axis=1)]
    if not len(located):
        raise InputError(tr("{} has no points. Check its filter, its selection and its geometries.", table.name))
    return table, crs.RunCrs(run, table.name, table.crs, located, [layer.crs for layer in rasters])


class Wells:
    """`INPUT` and `FIELD`. The `rows` of `samples` are rows of `table`."""

    def __init__(self, run: Run, rasters: Sequence[RasterSnapshot] = ()) -> None:
        column, error_field = run.text("FIELD") or Z_FIELD, run.text("ERROR_FIELD")
        self.field = run.text("FIELD") or "Z"
        self.table, self.crs = read_table(run, [column, error_field], rasters)
        if not run.has("FIELD"):
            self.table.columns[self.field] = self.table.columns[column]
            if not any(z for z in self.table.columns[column] if z == z):
                raise InputError(tr("{} is not set, and the layer has no Z. Choose a field.", run.label("FIELD")))
            (run.note if self.table.from_lines else run.warn)(
                tr("No field was chosen, so the value is the geometry's Z.")
            )
        xy, (values, reasons, self.measure) = self.table.xy(self.crs), read_measured(run, self.table, self.field)
        _warn_of_mixed_surfaces(run, self.table, np.flatnonzero(np.isfinite(values)))
        self.inequalities, bounded = read_inequalities(run, self.table, xy, values, self.measure)
        self.samples = clean_samples(run, self.table, xy, self.field, values, reasons, error_field, bounded)


def read_samples(run: Run, table: PointTable, run_crs: crs.RunCrs, field: str, error_field: str = "") -> Samples:
    values, reasons, _ = read_measured(run, table, field)
    return clean_samples(run, table, table.xy(run_crs), field, values, reasons, error_field)


def clean_samples(
    run: Run,
    table: PointTable,
    xy: np.ndarray,
    field: str,
    values: np.ndarray,
    reasons: dict[str, np.ndarray],
    error_field: str = "",
    bounded: np.ndarray | bool = False,
    alike: Sequence[str] = (),
) -> Samples:
    """The rows that none of the `reasons` rules out, one a location. Those that are `bounded` are used otherwise.

    The fields `alike` lack the same rows, so one warning names them all.
    """
    reasons = {
        tr("no geometry"): ~np.isfinite(table.own_xy).all(axis=1),
        tr("coordinates that cannot be transformed"): ~np.isfinite(xy).all(axis=1),
        **reasons,
    }
    rows = usable_rows(run, table, field, reasons, bounded, alike)
    labels: list[str] = []
    for batch in chunks(len(rows), 50_000):
        run.progress.check()
        labels += map(table.label, rows[batch].tolist())
    error = _errors(run, table, error_field, rows, field_measure(table, field)) if error_field else 0.0
    samples = Samples(xy[rows], values[rows], error=error, labels=labels, rows=rows)
    samples = merge_duplicates(samples, run.choice("DUPLICATES", list(DUPLICATES.values())), progress=run.progress)
    low, high = number(samples.values.min(), 6), number(samples.values.max(), 6)
    run.note(
        tr(
            "Read {} of “{}” from {}. The values run from {} to {}.",
            counted(len(samples), "sample"),
            field,
            table.name,
            low,
            high,
        )
    )
    _warn_of_strays(run, samples)
    return samples


def usable_rows(
    run: Run,
    table: PointTable,
    field: str,
    reasons: dict[str, np.ndarray],
    bounded: np.ndarray | bool = False,
    alike: Sequence[str] = (),
) -> np.ndarray:
    """Those that no reason rules out. The others are accounted for in a warning."""
    usable, left_out = np.ones(len(table), dtype=bool), []
    # In a table with a field a surface or a zone, the other surfaces' rows are empty by design.
    names = table.source.fields.names()
    if NO_VALUE in reasons and "value_kind" in names:
        usable = ~reasons[NO_VALUE]
    elif NO_VALUE in reasons and {"zone", "status"} <= set(names) and "logged" not in names:
        usable = np.array([field.startswith(f"{zone} ") for zone in table.column("zone")]) | ~reasons[NO_VALUE]
    usable &= np.logical_not(bounded)
    count = int(usable.sum())
    for reason, applies in reasons.items():
        rows = np.flatnonzero(applies & usable)
        usable[rows] = False
        if len(rows):
            left_out.append(tr("{:,} with {}: {}", len(rows), reason, listed(map(table.label, rows), len(rows))))
    if not usable.any():
        raise InputError(
            tr("{} has no usable value in “{}” ({}). Check the field.", table.name, field, "; ".join(left_out))
        )
    if left_out:
        run.warn(
            tr(
                "Left out {:,} of {} for “{}”. {}.",
                count - usable.sum(),
                counted(count, "point"),
                "”, “".join(alike or [field]),
                ". ".join(left_out),
            )
        )
    return np.flatnonzero(usable)


def _errors(run: Run, table: PointTable, field: str, rows: np.ndarray, measure: Measure) -> np.ndarray:
    errors = read_like(run, table, field, measure)[rows]
    unknown = rows[np.isnan(errors)]
    if len(unknown):
        run.warn(
            tr(
                "These wells have no measurement error in “{}”, and are taken as exact: {}.",
                field,
                listed(map(table.label, unknown), len(unknown)),
            )
        )
    return np.nan_to_num(errors)


def _warn_of_mixed_surfaces(run: Run, table: PointTable, rows: np.ndarray) -> None:
    """A table with a row for each pick holds every surface's depth in one field."""
    fields = table.source.fields.names()
    place = names.find(fields, names.SURFACE)
    if place is None or fields[place] == run.text("FIELD"):
        return
    column = table.column(fields[place])
    named = [row for row in rows.tolist() if isinstance(column[row], str)]
    picks = {(table.well_name(row) or tuple(table.own_xy[row]), column[row]) for row in named}
    if len({well for well, _ in picks}) < len(picks):
        surfaces = sorted({surface for _, surface in picks})
        run.warn(
            tr(
                "The values belong to several surfaces, which are mixed into one result: {}. Filter the layer on “{}”, "
                "or use the output “Tops by surface”, which has a field for each surface.",
                listed(surfaces, len(surfaces)),
                fields[place],
            )
        )


def _warn_of_strays(run: Run, samples: Samples) -> None:
    """A well at (0, 0), or with x and y swapped, stretches the default grid and the fit."""
    distance = np.hypot(*(samples.xy - np.median(samples.xy, axis=0)).T)
    strays = distance > 50 * np.percentile(distance, 75)
    if len(samples) >= 5 and strays.any():
        run.warn(tr("These samples lie very far from the rest; check their coordinates: {}.", samples.named(strays)))
