"""stratakrig:importpoints"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core import InputError, Table, read_table
from ...core.formats.tables.reader import files_in, parse_table
from ...core.runtime.language import tr
from ...core.runtime.wording import listed
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.files.storage import Storage
from ..framework.run import Run
from ..inputs.crs import Crs, Reprojection
from ..outputs.table_output import unique_names, write_table
from .parameters import are_degrees, check_degrees, crs_parameter, read_crs, read_text_options, text_parameters
from .workbooks import content_of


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
        crs = None if table.xy is None else read_crs(run)
        if table.xy is not None and crs is not None and crs.isValid():
            table, crs = _in_one_crs(run, table, table.xy, crs)
        columns = dict(zip(unique_names(run, table.names, ("fid", "geom")), table.columns))
        write_table(run, "OUTPUT", columns, table.xy, crs, title=path.stem)


def _read(run: Run, path: Path) -> Table:
    progress = run.progress.part(0, 0.7)
    if not path.is_dir():
        content, options = content_of(run, run.input_file("INPUT" if run.has("INPUT") else "FOLDER"))
        return parse_table(content, path.stem, options, progress)
    table = read_table(path, read_text_options(run), progress=progress)
    for name in set(table.columns[-1]) & {one.name for one in files_in(path)}:
        run.staging.protect(Storage(str(path / name)))
    return table


def _in_one_crs(run: Run, table: Table, xy: np.ndarray, crs: Crs) -> tuple[Table, Crs]:
    """A log's header may give x and y, or degrees, or both. Its degrees are taken to be on the CRS's datum."""
    columns = dict(zip(table.names, table.columns))
    stated = [columns.get(name) for name in ("longitude", "latitude")]
    has_degrees = table.names[0] == "well" and all(isinstance(one, np.ndarray) for one in stated)
    degrees = np.array(stated).T if has_degrees else np.full_like(xy, np.nan)
    if crs.isGeographic() and np.isfinite(degrees).any() and not are_degrees(xy):
        xy = degrees
    datum = crs if crs.isGeographic() else Crs(crs.geographicCrsAuthId())
    if not crs.isGeographic() and datum.isValid() and np.array_equal(xy, degrees, equal_nan=True):
        run.warn(tr("The file gives only degrees, so the result is in {}, the datum of the CRS given.", datum.authid()))
        return table, datum
    check_degrees(run, xy, crs)
    rows = np.flatnonzero(np.isnan(xy[:, 0]) & np.isfinite(degrees).all(axis=1))
    if len(rows) and datum.isValid():
        places, back = np.unique(degrees[rows], axis=0, return_inverse=True)
        xy = xy.copy()
        xy[rows] = Reprojection(datum, crs, run).to_run(places)[back.ravel()]
        wells = list(dict.fromkeys(str(table.columns[0][row]) for row in rows))
        run.warn(
            tr("Placed by longitude and latitude, taken to be in {}: {}.", datum.authid(), listed(wells, len(wells)))
        )
    return replace(table, xy=xy), crs
