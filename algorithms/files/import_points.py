"""stratakrig:importpoints"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...core import InputError, Table, read_table
from ...core.formats import names as usual
from ...core.formats.tables.reader import files_in, parse_table
from ...core.formats.tables.table import degrees_in
from ...core.runtime.language import tr
from ...core.runtime.wording import listed, number
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.files.storage import Storage
from ..framework.run import Run
from ..inputs.crs import Crs, Reprojection, metres_per_unit, title
from ..inputs.points import as_text
from ..inputs.utm_zones import in_one_zone, stated_datum
from ..outputs.table_output import unique_names, write_table
from .parameters import are_degrees, check_degrees, crs_parameter, read_crs, read_text_options, text_parameters
from .workbooks import content_of

# In metres. Degrees are often on another datum than x and y, which moves them by a few hundred at most.
FARTHEST_FROM_DEGREES = 1000.0


class ImportPointsAlgorithm(Algorithm):
    ID = "importpoints"
    TITLE = "Import wells, tops or a log"
    GROUP = Group.FILES
    HELP = (
        "Reads CSV, text and XLSX tables as people save them, GSLIB files, points and tops from Petrel, RMS and ZMAP+, "
        "LAS logs, RMS wells and deviation surveys. It finds the header, the delimiter, the decimal mark, and x and y; "
        "well names stay as typed. A table with no coordinates stays a table.\n"
        "A folder of logs or of surveys becomes one table, with the well's name in each row.\n"
        "Where the file could mean two things it stops, and names the line and the parameter that settles it."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.file(
            "INPUT",
            "File (this or a folder is needed)",
            "The format is detected from the file's content, whatever its name.",
            optional=True,
        )
        yield define.folder(
            "FOLDER",
            "Folder of wells (in place of the file)",
            "LAS files, RMS wells or deviation surveys, a file for each well.",
        )
        yield crs_parameter()
        yield from define.advanced(*text_parameters())
        yield define.table_output(
            "OUTPUT", "Points", "Every column becomes a field. A file with no location gives a plain table."
        )

    def check(self, run: Run) -> None:
        if run.has("INPUT") == run.has("FOLDER"):
            raise InputError(tr("Give either {} or {}.", run.label("INPUT"), run.label("FOLDER")))

    def execute(self, run: Run) -> None:
        path = Path(run.text("INPUT") or run.text("FOLDER"))
        table = _read(run, path)
        xy, crs = (None, None) if table.xy is None else _placed(run, table, table.xy)
        columns = dict(zip(unique_names(run, table.names, ("fid", "geom")), table.columns))
        write_table(run, "OUTPUT", columns, xy, crs, title=path.stem)


def _read(run: Run, path: Path) -> Table:
    progress = run.progress.part(0, 0.7)
    if not path.is_dir():
        content, options = content_of(run, run.input_file("INPUT" if run.has("INPUT") else "FOLDER"))
        return parse_table(content, path.stem, options, progress)
    table = read_table(path, read_text_options(run), progress=progress)
    for name in set(table.columns[-1]) & {one.name for one in files_in(path)}:
        run.staging.protect(Storage(str(path / name)))
    return table


def _placed(run: Run, table: Table, xy: np.ndarray) -> tuple[np.ndarray, Crs]:
    """A table may give x and y, or degrees, or both. Its degrees are on the datum that it names, or the CRS's."""

    def texts(name: str) -> list[str]:
        return list(map(as_text, table.columns[table.names.index(name)]))

    xy, crs = in_one_zone(run, table.names, texts, xy, run.value("CRS") or Crs())
    degrees, datum = degrees_in(table), stated_datum(table.names, texts)
    has_degrees = np.isfinite(degrees[:, 0])
    has_only_degrees = has_degrees.any() and np.array_equal(xy[has_degrees], degrees[has_degrees], equal_nan=True)
    crs = read_crs(run, datum if has_only_degrees else crs)
    if not crs.isValid():
        return xy, crs
    if not datum.isValid():
        datum = Crs(crs.geographicCrsAuthId())
    if has_only_degrees and datum.isValid() and are_degrees(xy):
        if datum != crs:
            run.warn(tr("The file gives only degrees, so the result is in {}.", title(datum)))
        return xy, datum
    if crs.isGeographic() and np.isfinite(degrees).any() and not are_degrees(xy):
        return degrees, datum
    check_degrees(run, xy, crs)
    return (
        _beside_degrees(run, table, xy, degrees, Reprojection(datum, crs, run), crs) if datum.isValid() else xy
    ), crs


def _beside_degrees(
    run: Run, table: Table, xy: np.ndarray, degrees: np.ndarray, projection: Reprojection, crs: Crs
) -> np.ndarray:
    """The degrees place the rows that have no x and y, and check the CRS of those that do."""
    rows = np.flatnonzero(np.isfinite(degrees).all(axis=1))
    if not len(rows):
        return xy
    places, first, back = np.unique(degrees[rows], axis=0, return_index=True, return_inverse=True)
    projected, wells = projection.to_run(places), usual.find(table.names, usual.WELL + usual.WELL_NUMBER)

    def named(some: np.ndarray) -> str:
        labels = [str(row + 1) if wells is None else as_text(table.columns[wells][row]) for row in some.tolist()]
        return listed(dict.fromkeys(labels), len(set(labels)))

    apart = np.hypot(*(projected - xy[rows[first]]).T) * metres_per_unit(crs)
    if (apart > FARTHEST_FROM_DEGREES).any():
        run.warn(
            tr(
                "x and y lie up to {} km from the longitude and latitude of the same row, and are used. Check the CRS "
                "and the coordinates of: {}.",
                number(np.nanmax(apart) / 1000, 2),
                named(np.sort(rows[first[apart > FARTHEST_FROM_DEGREES]])),
            )
        )
    lacking, xy = np.isnan(xy[rows]).any(axis=1), xy.copy()
    if lacking.any():
        xy[rows[lacking]] = projected[back.ravel()[lacking]]
        run.warn(tr("Placed by longitude and latitude, for want of x and y: {}.", named(rows[lacking])))
    return xy
