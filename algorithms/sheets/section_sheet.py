"""stratakrig:crosssection"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsProcessingOutputNumber

from ...core import InputError
from ...core.data.geometry import point_tree
from ...core.data.quantities import Measure, Quantity
from ...core.layers.section import Plan, SectionLine, Well, line_through_wells
from ...core.runtime.language import tr
from ...core.runtime.wording import listed
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.dependencies import missing_library
from ..framework.run import Run
from ..inputs import crs as crs_input
from ..inputs import faults
from ..inputs.crs import RunCrs
from ..inputs.map_area import MapArea, crs_without_wells
from ..inputs.picks import MOST_PICKS
from ..inputs.rasters.map_stacks import bands_parameter
from ..inputs.section_wells import SectionWells, read_line, tops_parameter
from ..outputs.table_output import write_shapes
from ..reports import figures
from ..reports.cross_section import GAS, WATER, Drawing, Profile, Section, default_line
from . import levels
from .map_sheet import check_printout
from .paper import PAPERS
from .posting import MOST_POSTED
from .printing import MM_AN_INCH
from .section_surfaces import MOST_SURFACES, Surfaces

MOST_PATH_ROWS, MOST_LINES = 1_000_000, 10_000


class CrossSectionAlgorithm(Algorithm):
    ID = "crosssection"
    TITLE = "Cross-section for printing"
    GROUP = Group.ESTIMATION
    HELP = (
        "Draws surfaces along a line, or from well to well, as a PDF or a PNG: filled layers, faults, contacts, the "
        "wells with their paths and tops, and an index map. Only the surfaces are needed.\n"
        "Add a variance, a range or realisations to the surfaces, and each gets its band from low to high."
    )

    def definitions(self) -> Iterable[Any]:
        help = tr("Depths, elevations or times, in any order. Also their variances, ranges or realisations.")
        yield define.rasters("INPUT", "Surfaces", help, optional=False)
        help = tr("It may bend. By default, the section runs from well to well along the field, or through the crest.")
        yield define.features("LINE", "Line of the section", help, define.LINES, most_rows=MOST_LINES)
        help = tr("Points: a row for each pick, a field for each surface, or only the wells' places.")
        yield define.features("WELLS", "Wells", help, define.POINTS, most_rows=MOST_PICKS)
        help = tr("Lines with a Z, as from “Locate tops in wells”, or points down each well.")
        yield define.features("PATHS", "Well paths", help, define.LINES, define.POINTS, most_rows=MOST_PATH_ROWS)
        help = tr("In place of a line: the wells' names in order, separated by semicolons.")
        yield define.text("WELL_NAMES", "From well to well", help)
        help = tr(
            "Wells up to this far from the line are projected onto it. In the units of the CRS. By default, 2% of its "
            "length, or only the wells that you name."
        )
        yield define.number("CORRIDOR", "Corridor on each side", help, minValue=0)
        yield faults.parameter(tr("Traces, or fault polygons. Each is drawn vertical, where it crosses the line."))
        yield define.number("CONTACT", "Contact", "A level to draw as a dashed line, in the map's unit and sign.")
        yield define.number("EXAGGERATION", "Vertical exaggeration", "By default, a round one that fills the paper.")
        yield define.text("TITLE", "Title", "By default, “Cross-section A–A′”.")
        yield define.text("SUBTITLE", "Text under the title", "Such as the field, the company and the author.")
        yield define.choice("PAPER", "Paper size", "Its long side lies along the section.", list(PAPERS))
        yield from define.advanced(
            define.number("GAS_CONTACT", "Gas-oil contact", "A second level, in the same unit and sign."),
            tops_parameter(),
            define.field("NAME_FIELD", "Well name", "By default, a field such as “well” is used.", "WELLS"),
            define.choice(
                "VERTICAL",
                "Depths or elevations",
                "A map that does not say which is judged by the wells' tops, by its name, or else by its sign.",
                ["Depths", "Elevations", "Detect automatically"],
                2,
            ),
            define.choice(
                "DEPTH_UNIT",
                "Unit of thickness and depth",
                "For the inputs that state none. If they all state the same unit, it corrects that.",
                ["Detect automatically", "Metres", "Feet"],
            ),
            bands_parameter(),
            define.integer("DPI", "Resolution", "In dots per inch.", 200, minValue=50, maxValue=1200),
            crs_input.parameter(),
        )
        yield define.file_output("OUTPUT", "Cross-section", "A PDF or a PNG.", "PDF files (*.pdf);;PNG files (*.png)")
        help = tr("To show on a map, or to edit and use again.")
        yield define.table_output("OUTPUT_LINE", "Line of the section", help, define.LINES, by_default=False)
        yield QgsProcessingOutputNumber("EXAGGERATION_USED", tr("Vertical exaggeration used"))
        yield QgsProcessingOutputNumber("WELLS_SHOWN", tr("Wells shown"))

    def check(self, run: Run) -> None:
        if missing_library("Matplotlib"):
            raise InputError(missing_library("Matplotlib"))
        check_printout(run, "EXAGGERATION")
        if run.has("LINE") and run.names("WELL_NAMES"):
            raise InputError(tr("Give either {} or {}, and not both.", run.label("LINE"), run.label("WELL_NAMES")))
        if run.names("WELL_NAMES") and not (run.has("WELLS") or run.has("PATHS")):
            raise InputError(tr("{} is not set. Give a layer.", run.label("WELLS")))
        for name, count, most in (
            ("INPUT", len(run.rasters("INPUT")), 2 * MOST_SURFACES),
            ("WELL_NAMES", len(run.names("WELL_NAMES")), MOST_SURFACES),
        ):
            if count > most:
                raise InputError(tr("{} has {:,} entries. Give at most {:,}.", run.label(name), count, most))

    def execute(self, run: Run) -> None:
        crs = crs_without_wells(run, run.rasters("INPUT"))
        section = _read_section(run, crs)
        short, long = (side / MM_AN_INCH for side in run.choice("PAPER", list(PAPERS.values())))
        drawing = Drawing(run, section, crs, (long, short), run.number("EXAGGERATION"))
        _account_for(run, section, drawing)
        run.progress.update(0.7)
        path = run.stage("OUTPUT")
        if path is not None:
            figures.save(run, drawing.draw, drawing.page, path, run.value("DPI"))
        shape, columns = QgsGeometry(QgsLineString(*section.line.corners.T.tolist())), {"name": [section.title]}
        write_shapes(run, "OUTPUT_LINE", columns, [shape], crs.crs, title=tr("Line of the section"))
        run.results.update(EXAGGERATION_USED=drawing.exaggeration, WELLS_SHOWN=len(drawing.wells))


def _read_section(run: Run, crs: RunCrs) -> Section:
    area = MapArea(run, crs, np.empty((0, 2)), run.rasters("INPUT"), announce=False)
    surfaces = Surfaces(run, crs, area.cells)
    table = SectionWells(run, crs, surfaces.names, run.progress)
    measure, tops_sign = surfaces.settle(table)
    wells, plan = table.wells(measure, tops_sign), surfaces.plan()
    if len(wells) > MOST_POSTED:
        raise InputError(tr("There are {:,} wells on the sheet. Select at most {:,}.", len(wells), MOST_POSTED))
    line, route = _line(run, crs, table, wells, plan)
    along = line.stations()
    profiles, chance = surfaces.profiles(line.at(along))
    return Section(
        line,
        along,
        profiles,
        measure,
        plan,
        contacts=_contacts(run, profiles, measure),
        wells=route if run.names("WELL_NAMES") and not run.has("CORRIDOR") else wells,
        route=route,
        corridor=run.number("CORRIDOR"),
        faults=_faults(run, crs, plan, line),
        chance=chance,
        title=run.text("TITLE").strip() or tr("Cross-section A–A′"),
        subtitle=run.text("SUBTITLE").strip(),
    )


def _line(
    run: Run, crs: RunCrs, table: SectionWells, wells: Sequence[Well], plan: Plan
) -> tuple[SectionLine, list[Well]]:
    if run.has("LINE"):
        return read_line(run, "LINE", crs), []
    if run.names("WELL_NAMES"):
        route = table.named(wells)
        return line_through_wells(route, plan), route
    line, route = default_line(wells, plan)
    if route:
        run.note(tr("The section runs through these wells: {}.", "; ".join(well.name or "?" for well in route)))
    else:
        run.note(tr("The section runs through the crest of {}.", plan.name))
    return line, route


def _contacts(run: Run, surfaces: Sequence[Profile], measure: Measure) -> list[tuple[str, Profile]]:
    sign, found = -1 if measure.quantity is Quantity.ELEVATION else 1, []
    values = sign * np.array([one.depth for one in surfaces])
    for parameter, colour, name in (("CONTACT", WATER, tr("Contact")), ("GAS_CONTACT", GAS, tr("Gas-oil contact"))):
        level = levels.contact_level(run, np.nanmin(values), np.nanmax(values), parameter)
        if level is not None:
            depth = np.full(values.shape[1], sign * level)
            found.append((colour, Profile(f"{name}, {level:g} {measure.symbol}".replace(" -", " −"), depth)))
    return found


def _faults(run: Run, crs: RunCrs, plan: Plan, line: SectionLine) -> list[tuple[str, np.ndarray]]:
    """The traces, or the middle lines of the polygons. Each has the name of the fault that was drawn nearest to it."""
    network = faults.read_faults(run, crs, np.vstack([plan.corners, line.corners]), progress=run.progress.quiet())
    if network is None:
        return []
    drawn = [np.asarray(one.trace) for one in network.drawn]
    names, tree = np.repeat(network.names, list(map(len, drawn))), point_tree(np.vstack(drawn))
    traces = network.traces
    votes = (np.unique(names[tree.query(trace)[1]], return_counts=True) for trace in traces)
    return [(str(found[counts.argmax()]), trace) for (found, counts), trace in zip(votes, traces)]


def _account_for(run: Run, section: Section, drawing: Drawing) -> None:
    if drawing.summary():
        run.note(drawing.summary())
    if run.has("EXAGGERATION") and drawing.exaggeration is None:
        run.warn(tr("A section in time has no vertical exaggeration, so {} is not used.", run.label("EXAGGERATION")))
    if (run.has("WELLS") or run.has("PATHS")) and not drawing.wells:
        run.warn(tr("No well lies within the corridor. Check the wells' CRS, or widen {}.", run.label("CORRIDOR")))
    beyond = drawing.beyond_the_picture()
    if beyond:
        run.warn(tr("These lie far above or below the surfaces, and are not drawn: {}.", listed(beyond, len(beyond))))
