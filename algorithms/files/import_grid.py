"""stratakrig:importgrid"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ...core import Progress, Raster, fill_gaps
from ...core.data.quantities import is_two_way
from ...core.formats.contents import Stated
from ...core.formats.grids.files import WRITTEN
from ...core.formats.grids.lattice import Lattice
from ...core.formats.grids.reader import HEAD, GridFormat, GridOptions, adjusted, parse_grid, recognise
from ...core.formats.grids.resampling import north_up
from ...core.formats.text import read_bytes
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.contents import Content, Role
from ..framework.run import Run
from ..inputs import faults
from ..inputs.crs import unit_of
from ..inputs.values import given_codes, no_data_parameter
from ..outputs import contours
from ..outputs.raster_output import RasterOutput
from ..outputs.styles import Ramp
from .gdal_grids import crs_of_gxf, is_for_gdal, read_through_gdal
from .parameters import crs_parameter, map_unit, read_crs

FORMATS = (None, *WRITTEN, "another")


class ImportGridAlgorithm(Algorithm):
    ID = "importgrid"
    TITLE = "Import a grid or a horizon"
    GROUP = Group.FILES
    HELP = (
        "Reads ZMAP+, Irap, CPS-3, Surfer, GXF and GSLIB grids, and horizons exported as rows of x y z, whatever the "
        "file is called. An aligned grid is copied node for node; a rotated one is resampled north-up, with its "
        "holes kept.\n"
        "The log says what was recognised: read it, since a file with no header can be taken in more than one way. "
        "Scattered points are not a grid; import them as points."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.file("INPUT", "File", "The format is detected from the file's content, whatever its name.")
        yield crs_parameter()
        yield define.boolean(
            "FLIP_SIGN",
            "Flip the sign",
            "Turns elevations into depths, or the reverse. In rows of x y z with several values, only the first is "
            "flipped.",
            False,
        )
        yield define.boolean(
            "FILL_GAPS",
            "Fill holes and fault gaps",
            "Bridges them smoothly, and leaves the ground outside the survey empty. To keep a step at each fault, use "
            "“Fill gaps in a horizon” with the faults instead.",
            False,
        )
        yield faults.parameter(
            tr("Traces, or fault polygons. The contours on screen stop at them. The grid itself is not changed.")
        )
        column_help = tr("A name, or a number from 1 among the columns of numbers.")
        yield from define.advanced(
            define.choice(
                "FORMAT",
                "Format",
                "Set it if the wrong one is recognised.",
                ["Detect automatically", *(one.value for one in WRITTEN), "Surfer, or another that GDAL reads"],
            ),
            define.text("X_COLUMN", "Column of x", column_help),
            define.text("Y_COLUMN", "Column of y", column_help),
            define.text(
                "VALUE_COLUMN", "Column of the value", tr("{} By default, each attribute is a band.", column_help)
            ),
            define.number("SPACING_X", "Spacing along the first axis", "In the units of the CRS.", minValue=1e-9),
            define.number(
                "SPACING_Y",
                "Spacing along the second axis",
                "By default, the spacing in the file, or else the same as along the first axis.",
                minValue=1e-9,
            ),
            define.number(
                "ROTATION",
                "Rotation",
                "The direction of the grid's first axis, in degrees anticlockwise from east. The grid turns about its "
                "first node.",
            ),
            define.number(
                "ORIGIN_X",
                "x of the first node",
                "For GSLIB, a matrix or an image, the south-west node. Not for rows of x y z.",
            ),
            define.number("ORIGIN_Y", "y of the first node", "It belongs to the same node as x."),
            define.integer(
                "COLUMNS",
                "Columns of a GSLIB grid or a matrix",
                "The number of nodes from west to east (nx).",
                minValue=1,
            ),
            define.integer(
                "ROWS", "Rows of a GSLIB grid or a matrix", "The number of nodes from south to north (ny).", minValue=1
            ),
            no_data_parameter(),
            define.number(
                "CELL_SIZE",
                "Cell size of the result",
                "If you give one, the grid is resampled. By default, the finer of the two spacings.",
            ),
        )
        yield define.raster_output("OUTPUT", "Grid", "North-up, with a cell around each node.")

    def execute(self, run: Run) -> None:
        path, kind = run.input_file("INPUT"), run.choice("FORMAT", FORMATS)
        options = GridOptions(
            kind if isinstance(kind, GridFormat) else None,
            x=run.text("X_COLUMN"),
            y=run.text("Y_COLUMN"),
            value=run.text("VALUE_COLUMN"),
            shape=(run.integer("COLUMNS"), run.integer("ROWS")),
            origin=(run.number("ORIGIN_X"), run.number("ORIGIN_Y")),
            spacing=(run.number("SPACING_X"), run.number("SPACING_Y")),
            rotation=run.number("ROTATION"),
            no_data=given_codes(run),
            flip_sign=run.flag("FLIP_SIGN"),
            map_unit=map_unit(run),
        )
        found = recognise(read_bytes(path, HEAD))
        own_crs = crs_of_gxf(path) if found is GridFormat.GXF else None
        if (kind == "another" and found not in (GridFormat.SURFER, GridFormat.GXF)) or (
            kind is None and is_for_gdal(path)
        ):
            lattice, own_crs, contents = read_through_gdal(run, path, options)
            lattice = adjusted(lattice, [], options, run.progress)
        else:
            lattice, contents = parse_grid(read_bytes(path), options, run.progress.part(0, 0.7)), []
        bands = (
            lattice.names if len(lattice.names) > 1 else [path.stem + " OWT" * (is_two_way(lattice.names[0]) is False)]
        )
        crs = read_crs(run, own_crs)
        if run.flag("FILL_GAPS"):
            lattice = _without_gaps(lattice, bands, unit_of(crs), run.progress.part(0.7, 0.9))
        grid, tiles = north_up(lattice, run.number("CELL_SIZE"), run.progress.part(0.9, 1))
        if run.has("OUTPUT"):
            contents = _contents(run, bands, lattice.stated, contents)
            contours.stop_at_faults(run, path.stem, grid, crs)
            output = RasterOutput(run, "OUTPUT", grid, crs, bands, Ramp.VALUE, contents)
            for window, values in tiles:
                output.write(window, values)
            output.finish(path.stem, {})


def _without_gaps(lattice: Lattice, bands: Sequence[str], unit: str, progress: Progress) -> Lattice:
    """Filled on the file's own nodes, before any resampling. An attribute with no value at all stays empty."""
    values = lattice.values.copy()
    for place, name in enumerate(bands):
        if np.isfinite(values[place]).any():
            own = progress.part(place / len(bands), (place + 1) / len(bands))
            values[place] = fill_gaps(Raster(values[place], lattice.geotransform, name), unit=unit, progress=own)
    return replace(lattice, values=values)


def _contents(run: Run, bands: Sequence[str], stated: Sequence[Stated], own: Sequence[Content]) -> list[Content]:
    """One of our own rasters keeps what it says of itself."""
    if any(one.role for one in own):
        flipped = [replace(one, quantity=Stated(one.quantity).flipped().quantity) for one in own]
        return flipped if run.flag("FLIP_SIGN") else list(own)
    contents = []
    for name, (quantity, unit), given in zip_longest(bands, stated, own):
        unit = unit or (given.unit if given else "")
        if quantity is not None:
            run.note(tr("By the names in the file, “{}” is a map of {}.", name, tr(quantity.value)))
        contents.append(Content(quantity, unit, role=Role.MAP if quantity else None))
    return contents
