"""stratakrig:importpoints"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core import InputError, Table, TableOptions, read_table
from ...core.formats.columns.lines import DELIMITERS
from ...core.formats.tables.reader import files_in, parse_table
from ...core.formats.text import read_bytes
from ...core.runtime.language import tr
from ...core.runtime.wording import listed
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.run import Run
from ..framework.storage import Storage
from ..inputs.crs import Crs, Reprojection
from ..inputs.values import DECIMAL_MARKS, decimal_mark_parameter
from ..outputs.table_output import unique_names, write_table
from .import_grid import crs_parameter, read_crs
from .workbooks import sheet_as_text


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
        yield define.file("INPUT", "File", "Its content, not its name, tells the format.", optional=True)
        yield define.folder(
            "FOLDER", "Or a folder of wells", "LAS files, RMS wells or deviation surveys, a file for each well."
        )
        yield crs_parameter()
        yield from define.advanced(
            define.text("X_COLUMN", "Column of x", "A name, or a number from 1. Unset, it is found by its name."),
            define.text("Y_COLUMN", "Column of y", "A name, or a number from 1. Unset, it is found by its name."),
            define.choice(
                "DELIMITER",
                "Delimiter",
                "Between the columns.",
                ["Recognise", *(tr(name).capitalize() for name in DELIMITERS.values())],
            ),
            decimal_mark_parameter(),
            define.text("ENCODING", "Encoding", "Such as cp1250. Unset: UTF-8 or UTF-16, and else Windows-1252."),
            define.text("SHEET", "Sheet", "Of a workbook. Unset, the first that has x and y, or else the longest."),
        )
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
    options = TableOptions(
        run.text("X_COLUMN"),
        run.text("Y_COLUMN"),
        run.choice("DELIMITER", [None, *DELIMITERS]),
        run.choice("DECIMAL_MARK", list(DECIMAL_MARKS.values())),
        run.text("ENCODING") or None,
    )
    progress = run.progress.part(0, 0.7)
    if path.is_dir():
        table = read_table(path, options, progress=progress)
        for name in set(table.columns[-1]) & {one.name for one in files_in(path)}:
            run.staging.protect(Storage(str(path / name)))
        return table
    head = read_bytes(run.input_file("INPUT" if run.has("INPUT") else "FOLDER"), 8)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(tr("This is an old or a password-protected Excel file. Save it as plain XLSX or CSV."))
    if head.startswith(b"PK\x03\x04"):
        content = sheet_as_text(run, path, options).encode(errors="replace")
        return parse_table(content, path.stem, replace(options, delimiter="\t", encoding=None), progress)
    return read_table(path, options, progress=progress)


def _in_one_crs(run: Run, table: Table, xy: np.ndarray, crs: Crs) -> tuple[Table, Crs]:
    """A log's header may give x and y, or degrees, or both. Its degrees are taken to be on the CRS's datum."""
    columns = dict(zip(table.names, table.columns))
    stated = [columns.get(name) for name in ("longitude", "latitude")]
    has_degrees = table.names[0] == "well" and all(isinstance(one, np.ndarray) for one in stated)
    degrees = np.array(stated).T if has_degrees else np.full_like(xy, np.nan)
    if crs.isGeographic() and np.isfinite(degrees).any() and not _are_degrees(xy):
        xy = degrees
    if crs.isGeographic() and not _are_degrees(xy):
        raise InputError(
            tr(
                "The CRS is in degrees, and the coordinates are not. Choose their true CRS, or check "
                "that x and y are not swapped."
            )
        )
    datum = crs if crs.isGeographic() else Crs(crs.geographicCrsAuthId())
    if not crs.isGeographic() and datum.isValid() and np.array_equal(xy, degrees, equal_nan=True):
        run.warn(tr("The file gives only degrees, so the result is in {}, the datum of the CRS given.", datum.authid()))
        return table, datum
    if not crs.isGeographic() and _are_degrees(xy):
        run.warn(tr("The coordinates are small enough to be degrees, but the CRS is projected. Check it."))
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


def _are_degrees(xy: np.ndarray) -> bool:
    return not (np.abs(xy) > (360, 90)).any()
