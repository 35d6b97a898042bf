"""stratakrig:topstothickness"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputString

from ...core.layers.tops import thicknesses
from ...core.layers.tops_table import Tops, arrange
from ...core.runtime.language import tr
from ...core.wells.picks import Picks
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import wells
from ..inputs.crs import RunCrs
from ..outputs.table_output import unique_names, write_table
from ..wells import dip
from ..wells.tables import WellTable, commonest, unit_name
from .picks import downwards, missing_parameter, offset_parameter, read_picks, vertical_choice


def vertical_parameter() -> define.Definition:
    return define.choice(
        "VERTICAL", "Depths or elevations", "Depths grow downwards, and elevations upwards.", ["Depths", "Elevations"]
    )


class TopsToThicknessAlgorithm(Algorithm):
    ID = "topstothickness"
    TITLE = "Tops to thicknesses"
    GROUP = Group.LAYERS
    HELP = (
        "Turns well tops into one point for each well, with the thickness of each layer. A layer is named after the "
        "surface at its top. The table may have one row for each pick, or one row for each well and one field for "
        "each surface. Depths must be true vertical depths. If the wells are deviated and the beds dip, give a "
        "surface for the dip.\n"
        "Layers below a well's last pick are unknown (NULL). If a top is missing above a deeper pick, its layer is "
        "taken to be absent (0). If it was only not picked, choose that option, or its thickness goes to the layer "
        "above."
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
        table, picks, order, field = read_picks(run)
        crs = RunCrs(run, table.name, table.crs, picks.xy[np.isfinite(picks.depth)])
        projection = crs.projection(table.name, table.crs)
        if projection is not None:
            picks = replace(picks, xy=projection.to_run(picks.xy))
        surface = dip.DipSurface(run, crs) if run.has("DIP_SURFACE") else None
        sign = downwards(run, picks, field, order, surface.horizon(picks.xy) if surface else None)
        picks = replace(picks, depth=sign * picks.depth)
        unit = commonest(WellTable(run, "INPUT").units(field))
        in_depth = surface.in_depth(picks, unit) if surface else None
        tops = arrange(picks, order, in_depth, run.progress)
        names = unique_names(
            run,
            [name.replace(";", ",") for name in tops.surfaces],
            ("well", "total", "offset", "value_kind", "unit", "fid", "geom"),
        )
        run.results["LAYER_FIELDS"] = ";".join(names[:-1])
        if run.has("OUTPUT_TOPS"):
            _write_tops(run, picks, tops, names, sign, crs, unit)
            if not run.has("OUTPUT"):
                return
        options = run.choice("MISSING", (True, False)), run.value("MAX_OFFSET"), run.flag("DROP_DEVIATED")
        result = thicknesses(tops, *options, run.progress)
        # Rounding takes off what subtracting two depths adds.
        layers = dict(zip(names, result.layers.T.round(9)))
        columns = {"well": tops.wells, **layers, "total": result.total.round(9), "offset": result.offset}
        write_table(run, "OUTPUT", columns, result.xy, crs.crs, title=tr("Thicknesses at the wells"))


def _write_tops(
    run: Run, picks: Picks, tops: Tops, names: list[str], sign: int, crs: RunCrs, unit: float | None
) -> None:
    rows = tops.on_surface
    surfaces, values = np.array(picks.surface)[rows], sign * picks.depth[rows]
    depths = {name: np.where(surfaces == surface, values, np.nan) for name, surface in zip(names, tops.surfaces)}
    kinds = ["depth" if sign > 0 else "elevation"] * len(rows)
    columns = {"well": [picks.well[row] for row in rows], **depths, "value_kind": kinds}
    if unit:
        columns["unit"] = [unit_name(unit)] * len(rows)
    write_table(run, "OUTPUT_TOPS", columns, picks.xy[rows], crs.crs, title=tr("Well tops"))
