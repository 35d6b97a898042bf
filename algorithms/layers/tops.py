"""stratakrig:topstothickness"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputString

from ...core import InputError
from ...core.data.quantities import Dimension, Measure, Quantity, measure_of
from ...core.formats import names as usual
from ...core.layers.tops import thicknesses
from ...core.layers.tops_table import Tops, arrange
from ...core.runtime.language import tr
from ...core.runtime.wording import counted
from ...core.wells.picks import Picks
from ...core.wells.vertical import map_sign
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import dip, wells
from ..inputs.crs import RunCrs, length_unit_of
from ..inputs.measures import UNIT_GUESSED, band_measure, factor_to, unit_columns
from ..inputs.picks import (
    MISSING_IS_ABSENT,
    PickTable,
    missing_parameter,
    offset_parameter,
    surface_field,
    vertical_choice,
)
from ..inputs.points import PointTable, usual_field
from ..inputs.rasters.stacks import one_map
from ..inputs.values import read_values
from ..options.layer_wells import SUMS, sums_column
from ..outputs.table_output import unique_names, write_table


class TopsToThicknessAlgorithm(Algorithm):
    ID = "topstothickness"
    TITLE = "Tops to thicknesses"
    GROUP = Group.LAYERS
    HELP = (
        "Turns well tops into one point for each well, with the thickness of each layer. A layer is named after the "
        "surface at its top. The table may have one row for each pick, or one row for each well and one field for "
        "each surface. Depths must be true vertical depths. If the wells are deviated and the beds dip, give a "
        "surface for the dip.\n"
        "Layers above a well's first pick or below its last are unknown (NULL). If a top is missing between two picks, "
        "the nearest wells decide whether its layer is absent (0) or was only not picked (NULL)."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.features("INPUT", "Tops", "A table or a point layer.", define.TABLE, optional=False)
        yield define.field(
            "SURFACE_FIELD", "Surface field (one row for each pick)", "By default, a field such as “surface” is used."
        )
        yield define.field(
            "DEPTH_FIELD", "Depth field (one row for each pick)", "By default, a field such as “depth” is used."
        )
        yield define.text(
            "SURFACES",
            "Surfaces to use (one row for each pick)",
            "From the top down, separated by semicolons. By default, all the surfaces, in the order found in the "
            "wells.",
        )
        yield define.fields(
            "FIELDS", "Fields of the tops (one row for each well)", "From the top down, ending with the base."
        )
        yield vertical_choice()
        yield missing_parameter()
        yield dip.parameter()
        yield define.crs("TABLE_CRS", "CRS of the x and y fields", "For a table with no geometry.")
        yield from define.advanced(
            define.field("X_FIELD", "x", "By default, the geometry's, or a field such as “x”."),
            define.field("Y_FIELD", "y", "By default, the geometry's, or a field such as “y”."),
            define.field(
                "QUALIFIER_FIELD",
                "Qualifier field (one row for each pick)",
                "Such as eroded, faulted out or not reached.",
            ),
            offset_parameter(),
            define.boolean(
                "DROP_DEVIATED",
                "Leave out thicknesses beyond the maximum offset",
                "Otherwise they are kept, with a warning.",
                False,
            ),
        )
        yield from wells.cleaning_parameters("DUPLICATES")
        yield from define.advanced(
            define.raster("TOP_MAP", "Map of the first top", "It stands in where a well has only deeper picks.")
        )
        yield define.table_output(
            "OUTPUT",
            "Thicknesses",
            "One point for each well, with its name, the thickness of each layer, the total, and the horizontal "
            "offset.",
            define.POINTS,
        )
        yield define.table_output(
            "OUTPUT_TOPS",
            "Tops",
            "One point for each pick, with one field for each surface, ready for kriging.",
            define.POINTS,
        )
        yield QgsProcessingOutputString("LAYER_FIELDS", tr("The layers' fields"))

    def execute(self, run: Run) -> None:
        order = run.fields("FIELDS") or run.names("SURFACES")
        data, crs = _read(run, order)
        data.require_lengths()
        usable, every = data.usable(order, needs_well=True), data.picks
        is_qualified = [
            bool(well and surface and text) for well, surface, text in zip(every.well, every.surface, every.qualifier)
        ]
        kept = np.flatnonzero(usable | (is_qualified & np.isnan(every.depth + every.xy.sum(axis=1))))
        picks = replace(every, depth=np.where(usable, every.depth, np.nan)).take(kept)
        surface = dip.DipSurface(run, crs) if run.has("DIP_SURFACE") else None
        sign = data.sign(picks, order, surface.horizon(picks.xy) if surface else None)
        # The datum matters to the tops and to their dip, and not to a thickness.
        heights = data.datum_heights()[kept] if surface or run.has("OUTPUT_TOPS") or run.has("TOP_MAP") else 0.0
        picks = replace(picks, depth=sign * picks.depth - heights)
        in_depth = surface.in_depth(picks, data.measure.unit) if surface else None
        tops = arrange(picks, order, in_depth, run.progress)
        names = unique_names(
            run,
            [_field_name(name, data.measure) for name in tops.surfaces],
            ("well", "total", "offset", SUMS, "value_kind", "unit", UNIT_GUESSED, "fid", "geom"),
        )
        run.results["LAYER_FIELDS"] = ";".join(names[:-1])
        if run.has("OUTPUT_TOPS"):
            _write_tops(run, picks, tops, names, sign, crs, data.measure)
            if not run.has("OUTPUT"):
                return
        options = run.choice("MISSING", MISSING_IS_ABSENT), run.value("MAX_OFFSET"), run.flag("DROP_DEVIATED")
        if run.has("TOP_MAP"):
            tops = _under_the_map(run, tops, picks, crs, data.measure)
        result = thicknesses(tops, *options, run.progress)
        # Rounding takes off what subtracting two depths adds.
        layers = dict(zip(names, result.layers.T.round(9)))
        columns = {"well": tops.wells, **layers, "total": result.total.round(9), "offset": result.offset}
        columns |= sums_column(result.sums, names) | unit_columns(data.measure, len(tops.wells))
        write_table(run, "OUTPUT", columns, result.xy, crs.crs, title=tr("Thicknesses at the wells"))


def _read(run: Run, order: list[str]) -> tuple[PickTable, RunCrs]:
    from_fields = run.has("X_FIELD") or run.has("Y_FIELD") or not run.vector("INPUT").has_geometry
    table, fields, surface = PointTable(run, "INPUT", geometry=not from_fields), run.fields("FIELDS"), ""
    if not fields:
        surface = _field(run, "SURFACE_FIELD", surface_field(table))
        fields = [_field(run, "DEPTH_FIELD", usual_field(table, usual.DEPTH))]
        if not any(table.well_name(row).strip() for row in range(len(table))):
            raise InputError(
                tr("A table with one row for each pick needs the wells' names. Choose {}.", run.label("NAME_FIELD"))
            )
    if from_fields:
        table.crs = run.value("TABLE_CRS") if run.has("TABLE_CRS") else table.crs
        axes = (
            _field(run, name, usual_field(table, names)) for name, names in (("X_FIELD", usual.X), ("Y_FIELD", usual.Y))
        )
        table.own_xy = np.column_stack([_coordinates(run, table, field) for field in axes])
    located = table.own_xy[np.isfinite(table.own_xy).all(axis=1)]
    if not len(located):
        raise InputError(tr("{} has no usable pick. Check the fields for the depth and the coordinates.", table.name))
    crs = RunCrs(run, table.name, table.crs, located)
    return PickTable(run, table, table.xy(crs), fields, surface=surface, order=order), crs


def _under_the_map(run: Run, tops: Tops, picks: Picks, crs: RunCrs, length: Measure) -> Tops:
    """Layers that hang from that map then pass through the picks of the wells that begin below it."""
    band = one_map(run, "TOP_MAP", crs, surface=True)
    raster, measure = band.raster, band_measure(band)
    if measure.quantity is Quantity.TIME:
        run.warn(tr("{} is in time, so it stands in for no top.", raster.name))
        return tops
    first = np.arange(len(tops.wells)), np.isfinite(tops.depth).argmax(axis=1)
    sign = map_sign(picks, raster.sample(picks.xy), measure.quantity)
    mapped = sign * factor_to(run, raster.name, measure, length.unit) * raster.sample(tops.xy[first])
    lacking = (first[1] > 0) & (mapped <= tops.depth[first]) & ~tops.absent[:, 0] & ~tops.faulted[:, 0]
    depth, xy, relief = tops.depth.copy(), tops.xy.copy(), tops.relief.copy()
    depth[lacking, 0], xy[lacking, 0], relief[lacking, 0] = mapped[lacking], xy[first][lacking], relief[first][lacking]
    if lacking.any():
        wells = counted(int(lacking.sum()), "well")
        run.note(tr("{} is read from the map in {} with only deeper picks.", tops.surfaces[0], wells))
    return replace(tops, depth=depth, xy=xy, relief=relief)


def _field(run: Run, parameter: str, likely: str) -> str:
    if not (run.text(parameter) or likely):
        raise InputError(
            tr(
                "Choose {} from: {}. If the table has one field for each surface, choose those fields instead.",
                run.label(parameter),
                ", ".join(run.vector("INPUT").fields.names()),
            )
        )
    return run.text(parameter) or likely


def _coordinates(run: Run, table: PointTable, field: str) -> np.ndarray:
    """In the unit of the table's CRS."""
    values, own = read_values(run, table, field, codes=False)[0], measure_of(field)
    is_length = own.unit is not None and own.unit.dimension is Dimension.LENGTH and not table.crs.isGeographic()
    return (
        values * factor_to(run, field, own, length_unit_of(table.crs)) if is_length and table.crs.isValid() else values
    )


def _field_name(surface: str, length: Measure) -> str:
    """A field that was converted must not keep its old unit in its name."""
    is_outdated = length.unit and measure_of(surface).symbol not in ("", length.symbol)
    return (usual.without_unit(surface) if is_outdated else surface).replace(";", ",")


def _write_tops(run: Run, picks: Picks, tops: Tops, names: list[str], sign: int, crs: RunCrs, length: Measure) -> None:
    rows = tops.on_surface
    surfaces, values = np.array(picks.surface)[rows], sign * picks.depth[rows]
    depths = {name: np.where(surfaces == surface, values, np.nan) for name, surface in zip(names, tops.surfaces)}
    kinds = ["depth" if sign > 0 else "elevation"] * len(rows)
    columns = {"well": [picks.well[row] for row in rows], **depths, "value_kind": kinds} | unit_columns(
        length, len(rows)
    )
    write_table(run, "OUTPUT_TOPS", columns, picks.xy[rows], crs.crs, title=tr("Well tops"))
