"""stratakrig:stacklayers"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core import InputError
from ...core.data.quantities import Measure, Quantity
from ...core.layers.stack import LayerStack
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.contents import Content
from ..framework.run import Run
from ..inputs import crs, map_area
from ..inputs.crs import RunCrs
from ..inputs.map_area import MapArea
from ..inputs.measures import Named, band_measure, settle_lengths
from ..inputs.rasters import stacks
from ..inputs.rasters.raster_input import Band, in_order
from ..inputs.section_wells import SectionWells, read_line, tops_parameter
from ..options import volumes
from ..outputs.preview import Preview
from ..outputs.raster_output import RasterOutput
from ..outputs.styles import Ramp
from ..outputs.table_output import write_table
from ..reports import cross_section, plots
from ..reports.cross_section import WATER, Profile, Section, default_line
from ..reports.page import Report, report_parameter
from ..reports.rounding import in_words
from . import misties
from .correct import thickness_parameter


class StackLayersAlgorithm(Algorithm):
    ID = "stacklayers"
    TITLE = "Stack layers into surfaces"
    GROUP = Group.LAYERS
    HELP = (
        "Hangs the layers from a top surface, or piles them on a base, to give surfaces that never cross and each "
        "layer's gross rock volume above a contact.\n"
        "Thicknesses must be vertical. The volume counts everything above the contact, "
        "whether or not it is in the trap: give a polygon to keep to one closure."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.raster(
            "SURFACE",
            "Known surface",
            "A map of the top or the base of the layers. The result is on its grid.",
            optional=False,
        )
        yield define.choice(
            "REFERENCE", "The known surface is the", "Which end of the stack is known.", ["Top", "Base"]
        )
        yield define.choice(
            "VERTICAL",
            "Depths or elevations",
            "Depths grow downwards, and elevations upwards.",
            ["Depths", "Elevations"],
        )
        yield thickness_parameter()
        yield define.number(
            "CONTACT", "Contact", "A depth or an elevation, like the surface. By default, the whole layers count."
        )
        yield from volumes.parameters()
        yield define.features("WELLS", "Wells for the section", "Drawn in the report only.", define.POINTS)
        yield from define.advanced(
            tops_parameter(),
            define.features(
                "SECTION", "Line of the section", "By default, it runs from well to well along the field.", define.LINES
            ),
        )
        yield from define.advanced(stacks.realisation_parameter(), map_area.mask_parameter(), crs.parameter())
        yield define.features(
            "TOPS",
            "Tops to check",
            "Picks named like the layers. The run reports how far they are missed.",
            define.POINTS,
        )
        yield define.raster_output("OUTPUT", "Surfaces", "A band for each layer's top, then the base.")
        yield define.table_output(
            "OUTPUT_VOLUMES", "Volumes", "Each layer's whole volume, and its volume and area above the contact."
        )
        yield report_parameter()
        yield define.table_output(
            "OUTPUT_MISTIES", "Misties", "One point for each pick (surface − pick).", define.POINTS
        )
        yield QgsProcessingOutputNumber("VOLUME", tr("Gross rock volume above the contact"))

    def check(self, run: Run) -> None:
        if run.has("OUTPUT_MISTIES") and not run.has("TOPS"):
            raise InputError(tr("The misties need the wells' tops. Give them in {}.", run.label("TOPS")))

    def execute(self, run: Run) -> None:
        (layer,) = run.rasters("SURFACE")
        run_crs, area = map_area.raster_area(run, layer)
        known, layers = (
            stacks.one_map(run, "SURFACE", run_crs, surface=True),
            stacks.thicknesses(run, "THICKNESSES", run_crs),
        )
        length, factors = settle_lengths(run, run_crs, [_as_length(run, band) for band in (known, *layers)])
        known, *layers = (band.times(factor) for band, factor in zip((known, *layers), factors))
        thicknesses, units = in_order(run, "THICKNESSES", layers), volumes.Volumes(run, run_crs, area, length)
        from_base, elevation = run.choice("REFERENCE", (False, True)), run.choice("VERTICAL", (False, True))
        if known.content.quantity is Quantity.ELEVATION and not elevation:
            raise InputError(
                tr("“{}” is a map of elevations. Choose elevations in {}.", known.raster.name, run.label("VERTICAL"))
            )
        if not elevation and known.content.quantity is None and _is_negative(known):
            run.warn(
                tr(
                    "Every depth is negative. If the surface holds elevations, choose that option; otherwise the "
                    "layers are stacked upside down."
                )
            )
        stack = LayerStack(known.raster, thicknesses, from_base, elevation, run.number("CONTACT"))
        names = [one.name for one in thicknesses]
        bands = [*(name if name.lower().startswith("top") else f"top of {name}" for name in names), "base"]
        contents = [Content.of(Quantity.ELEVATION if elevation else Quantity.DEPTH, length, name) for name in bands]
        if band_measure(known).quantity is Quantity.TIME and not run.value("THICKNESS_UNIT"):
            contents = [Content.of(Quantity.TIME, band_measure(known), name) for name in bands]
        output = (
            RasterOutput(run, "OUTPUT", area.grid, area.crs, bands, Ramp.VALUE, contents) if run.has("OUTPUT") else None
        )
        report, preview = Report(run, tr("Surfaces and volumes")), Preview(area.grid)
        for window, surfaces in stack.run(area.cells, units.within, run.progress.part(0, 0.9), units.to_km2):
            preview.add(window, {"top": surfaces[0]})
            if output is not None:
                output.write(window, surfaces)
        if output is not None:
            output.finish(tr("Stacked surfaces"), {})

        whole, above, footprint = stack.volumes * [[units.to_volume], [units.to_volume], [units.to_km2]]
        table = {
            "layer": [*names, "total"],
            "whole": np.append(whole, whole.sum()),
            "volume": np.append(above, above.sum()),
            "area_km2": np.append(footprint, np.nan),
        }
        run.results["VOLUME"] = float(above.sum())
        if stack.contact is not None:
            amount = in_words(above.sum(), units.unit)
            report.answer = tr("The gross rock volume above the contact at {:g} is {}.", stack.contact, amount)
        report.heading(tr("Gross rock volume ({})", tr(units.unit)))
        report.table(
            (tr("Layer"), tr("Whole layer"), tr("Above the contact"), tr("Area above the contact (km²)")),
            zip(*table.values()),
        )
        if run.has("TOPS"):
            misties.review(report, stack, run_crs, length)
        if report.wanted:
            measure = band_measure(known._replace(content=contents[0]))
            _draw(report, stack, preview.arrays["top"], area, run_crs, measure)
        write_table(
            run, "OUTPUT_VOLUMES", table | {"unit": [units.unit] * (len(names) + 1)}, title=tr("Gross rock volumes")
        )
        report.write()


def _is_negative(band: Band) -> bool:
    values = band.raster.thinned(max(band.raster.cells.shape) // 100 + 1)
    return bool((values < 0).any() and not (values >= 0).any())


def _as_length(run: Run, band: Band) -> Named:
    """Layers may be stacked in time for their surfaces alone, so here a time is not refused."""
    name, measure = band.raster.name, band_measure(band)
    if measure.quantity is not Quantity.TIME or run.value("THICKNESS_UNIT"):
        return name, measure
    run.warn(
        tr(
            "“{}” is in time, by its unit or its name, so the volumes are not those of rock. For those, convert it to "
            "depth first.",
            name,
        )
    )
    return name, Measure()


def _draw(report: Report, stack: LayerStack, top: np.ndarray, area: MapArea, run_crs: RunCrs, measure: Measure) -> None:
    run, names, sign = report.run, [one.name for one in stack.thicknesses], -1 if stack.elevation else 1
    # A field that is named after a layer holds its thickness as likely as its top.
    wells = SectionWells(run, run_crs, (), run.progress).wells(measure, sign)
    plan = cross_section.plan_of(tr("Top surface"), sign * top, area)
    if not np.isfinite(plan.depth).any():
        return
    line, route = (read_line(run, "SECTION", run_crs), []) if run.has("SECTION") else default_line(wells, plan)
    along = line.stations()
    surfaces = list(map(Profile, [*names, tr("Base")], sign * stack.at(line.at(along))[0]))
    levels = [] if stack.contact is None else [stack.contact]
    contacts = [(WATER, Profile(tr("Contact"), np.full(len(along), sign * level))) for level in levels]

    def draw_map(figure: Any) -> None:
        axes, ramp = figure.subplots(), Ramp.ELEVATION if stack.elevation else Ramp.DEPTH
        places = area.to_map(np.array([well.place for well in wells]).reshape(-1, 2))
        plots.raster_map(axes, top, area.grid, crs.unit_of(area.crs), plan.name, ramp, places)
        axes.plot(*area.to_map(line.corners).T, color="red", linewidth=1)
        if levels and np.nanmin(top) < levels[0] < np.nanmax(top) and min(top.shape) > 1:
            west, south, east, north = area.grid.extent
            axes.contour(top, levels, extent=(west, east, south, north), origin="upper", colors="black", linewidths=0.8)

    section = Section(line, along, surfaces, measure, plan, contacts, wells=wells, route=route)
    cross_section.add_to(report, section, run_crs)
    caption = tr("The red line is the section. The black line is where the top surface meets the contact.")
    report.figure(draw_map, caption, (6.5, plots.map_size(area.grid, 2)[1] + 0.8))
