"""stratakrig:zoneaverages"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...core import InputError
from ...core.formats import names as usual
from ...core.runtime.language import tr
from ...core.runtime.wording import counted
from ...core.wells.logs import is_saturation, parse_cutoffs, porosity_rank
from ...core.wells.zones import ZoneAverage, zone_averages
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..inputs import dip, wells
from ..inputs import picks as tops
from ..inputs.measures import unit_columns
from ..inputs.picks import MISSING_IS_ABSENT, MOST_PICKS
from ..outputs.table_output import a_field_each, unique_names, write_table
from . import tables
from .tables import WellTable, unit_parameter
from .zone_inputs import DATUM_FIELDS, ZoneInputs

# The means of codes, places and depths have no meaning.
NOT_CURVES = (
    *usual.WELL + usual.WELL_NUMBER + usual.MD + usual.PLAIN_DEPTH + usual.SUBSEA + usual.TVD,
    *usual.X + usual.Y + DATUM_FIELDS,
    *("fid", "id", "unitguess", "zone", "zonelog", "facies", "lithology", "litho", "lith"),
)


class ZoneAveragesAlgorithm(Algorithm):
    ID = "zoneaverages"
    TITLE = "Average logs by zone"
    GROUP = Group.WELLS
    HELP = (
        "Gives a point for each well and zone: its gross and net vertical thickness, its net-to-gross, the averages of "
        "the curves, and the share that was logged. A zone is named after the surface at its top.\n"
        "Curves are averaged over the net rock by vertical thickness, and saturations by pore volume. To map a value, "
        "krige its field in “Averages by zone”, or choose one zone."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.features(
            "INPUT",
            "Logs",
            "A table or a point layer with one row for each depth, for one well or several.",
            define.TABLE,
            optional=False,
            most_rows=tables.MOST_ROWS,
        )
        yield define.features(
            "TOPS",
            "Tops",
            "From “Locate tops in wells”, or any table of well, surface and depth.",
            define.TABLE,
            optional=False,
            most_rows=MOST_PICKS,
        )
        yield define.fields("FIELDS", "Curves", "Those to average. By default, all but depths, zones and facies.")
        yield define.text(
            "CUTOFFS",
            "Cut-offs",
            "Rock is net where all of them hold, as in “PHIT >= 0.1; VSH < 0.4”. By default, all rock is net.",
        )
        yield define.text(
            "SURFACES",
            "Surfaces",
            "From the top down, separated by semicolons. By default, all the surfaces, in the order found in the "
            "wells.",
        )
        yield define.text(
            "ZONES",
            "Zones",
            "The zones to write, named by their top surfaces and separated by semicolons. By default, all.",
        )
        yield tops.missing_parameter()
        yield dip.parameter()
        yield define.features(
            "PATHS",
            "Well paths",
            "From “Locate tops in wells”. They make the weights exact in a curved well.",
            define.LINES,
        )
        yield from define.advanced(
            define.field(
                "POROSITY_FIELD",
                "Porosity",
                "It is used to average the saturations by pore volume. By default, a curve such as “PHIE”.",
            ),
            define.fields("SATURATION_FIELDS", "Saturations", "By default, curves such as “SW”."),
            define.field(
                "NAME_FIELD", "Logs: well", "By default, the field of names or numbers that matches the most wells."
            ),
            define.field("DEPTH_FIELD", "Logs: measured depth", "By default, a field such as “MD”."),
            unit_parameter(
                "LOG_UNIT",
                "Unit of the logs",
                "It is needed only if the table states no unit. The unit of the tops is then the default.",
            ),
            define.field(
                "TOP_NAME_FIELD",
                "Tops: well",
                "By default, the field of names or numbers that matches the most wells.",
                "TOPS",
            ),
            define.field("SURFACE_FIELD", "Tops: surface", "By default, a field such as “surface” is used.", "TOPS"),
            define.field("MD_FIELD", "Tops: measured depth", "By default, a field such as “MD”.", "TOPS"),
            define.field(
                "TOP_DEPTH_FIELD", "Tops: vertical depth", "By default, a field such as “depth” is used.", "TOPS"
            ),
            define.field("QUALIFIER_FIELD", "Tops: qualifier", "Such as eroded, faulted out or not reached.", "TOPS"),
            unit_parameter(
                "DEPTH_UNIT",
                "Unit of the tops",
                "It is needed only if the table states no unit. The unit of the logs is then the default.",
            ),
            tops.vertical_choice(),
            tops.offset_parameter(),
        )
        yield from wells.cleaning_parameters("NAME_FIELD", "DUPLICATES")
        yield define.table_output(
            "OUTPUT", "Zone averages", "One point for each well and zone, half-way through the zone.", define.POINTS
        )
        yield define.table_output(
            "OUTPUT_BY_ZONE",
            "Averages by zone",
            "The same averages, with one field for each zone and value, ready for kriging.",
            define.POINTS,
        )

    def execute(self, run: Run) -> None:
        table = WellTable(run, "INPUT", "LOG_UNIT")
        along_hole = table.candidates(table.measured_depths(*usual.PLAIN_DEPTH), numeric=True)
        md_field = run.text("DEPTH_FIELD") or next((one for one in along_hole if not usual.vertical_datum(one)), "")
        numeric = [one for one in table.every if one != md_field and table.is_numeric(one)]
        chosen = run.fields("FIELDS") or [one for one in numeric if usual.plain(one) not in NOT_CURVES]
        cut = [one.curve for one in parse_cutoffs(run.text("CUTOFFS"), numeric)]
        porosity, saturations = _weighting(run, numeric, chosen, cut)
        curves = {name: table.numbers(name) for name in dict.fromkeys([*chosen, *cut, porosity]) if name}
        if not curves:
            raise table.lacks("FIELDS")
        inputs = ZoneInputs(run, table, md_field, curves)
        surface = None
        if run.has("DIP_SURFACE"):
            if inputs.crs is None:
                raise InputError(tr("The dip needs the wells' locations. Use the output of “Locate tops in wells”."))
            surface = dip.DipSurface(run, inputs.crs).in_depth(inputs.picks, inputs.length.unit)
        found = zone_averages(
            inputs.logs,
            inputs.picks,
            cutoffs=run.text("CUTOFFS"),
            porosity=porosity,
            saturations=saturations,
            order=run.names("SURFACES"),
            zones=run.names("ZONES"),
            missing_is_absent=run.choice("MISSING", MISSING_IS_ABSENT),
            dip_surface=surface,
            longest_offset=run.value("MAX_OFFSET"),
            progress=run.progress.part(0.3, 0.9),
        )
        if not found:
            raise InputError(tr("No well with logs enters a zone. Check the tops, and the units of depth."))
        run.note(tr("Averaged {} in {}.", ", ".join(chosen), counted(len({one.well for one in found}), "well")))
        if not cut:
            run.note(tr("There are no cut-offs, so all rock is net."))
        _write(run, found, chosen, inputs)


def _weighting(run: Run, numeric: Sequence[str], chosen: Sequence[str], cut: Sequence[str]) -> tuple[str, list[str]]:
    """The saturations, and the porosity that weighs them. One that the user works with comes first."""
    saturations = run.fields("SATURATION_FIELDS") or list(filter(is_saturation, chosen))
    if not saturations:
        return "", []
    likely = (max(among, key=porosity_rank) for among in (cut, chosen, numeric) if any(map(porosity_rank, among)))
    porosity = run.text("POROSITY_FIELD") or next(likely, "")
    if not porosity:
        run.warn(
            tr(
                "{} is weighted by thickness, and not by pore volume. For that, choose {}.",
                ", ".join(saturations),
                run.label("POROSITY_FIELD"),
            )
        )
        return "", []
    run.note(tr("{} is weighted by the pore volume of {}.", ", ".join(saturations), porosity))
    return porosity, saturations


def _write(run: Run, found: Sequence[ZoneAverage], curves: Sequence[str], inputs: ZoneInputs) -> None:
    def column(name: str) -> Any:
        return [getattr(one, name) for one in found]

    top, base, xy = (np.array(column(name)) for name in ("top", "base", "xy"))
    units = unit_columns(inputs.length, len(found)) or {"unit": [None] * len(found)}
    names = {"well": column("well"), "zone": column("zone"), "status": column("status"), **units}
    sizes = {"gross_thickness": "gross", "net_thickness": "net", "net_to_gross": "net_to_gross", "logged": "logged"}
    # Rounding takes off what subtracting two depths adds.
    values = {name: np.array(column(one), dtype=float).round(9) for name, one in sizes.items()}
    limits = {"top_md": top[:, 3], "base_md": base[:, 3], "top_depth": top[:, 2], "base_depth": base[:, 2]}
    for name, curve in zip(unique_names(run, curves, [*names, *values, *limits, "fid", "geom"]), curves):
        values[name] = np.array([one.averages[curve] for one in found], dtype=float)
    place = (None, None) if inputs.crs is None else (xy, inputs.crs.crs)
    write_table(run, "OUTPUT", {**names, **values, **limits}, *place, title=tr("Zone averages"))
    by_zone = a_field_each(run, "OUTPUT_BY_ZONE", names, names["zone"], values)
    write_table(run, "OUTPUT_BY_ZONE", by_zone, *place, title=tr("Averages by zone"))
