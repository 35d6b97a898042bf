"""stratakrig:importpoints"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ...core import InputError
from ...core.formats.tables.columns import Row, has_coordinates, tabulate
from ...core.formats.tables.delimited import DELIMITERS
from ...core.formats.tables.reader import TableOptions, read_table
from ...core.formats.text import read_bytes
from ...core.runtime.language import tr
from ..framework import define
from ..framework.algorithm import Algorithm, Group
from ..framework.gdal_errors import gdal_errors, gdal_options
from ..framework.run import Run
from ..inputs.values import DECIMAL_MARKS, decimal_mark_parameter
from ..outputs.table_output import unique_names, write_table
from .import_grid import crs_parameter, read_crs

# Every cell as text, and the header as a row like any other.
SHEET_OPTIONS = {
    f"OGR_{kind}_{key}": value
    for kind in ("XLSX", "ODS")
    for key, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}


class ImportPointsAlgorithm(Algorithm):
    ID = "importpoints"
    TITLE = "Import wells, tops or a log"
    GROUP = Group.FILES
    HELP = (
        "Reads CSV, text and XLSX tables as people save them, GSLIB files, Petrel well tops and LAS 2.0 logs. It finds "
        "the header, the delimiter, the decimal mark, and x and y; well names stay as typed.\n"
        "Where the file could mean two things it stops, and names the line and the parameter that settles it."
    )

    def definitions(self) -> Iterable[Any]:
        yield define.file("INPUT", "File", "Its content, not its name, tells the format.")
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
            define.text("SHEET", "Sheet", "Of a workbook. Unset, the first that has x and y."),
        )
        yield define.table_output(
            "OUTPUT", "Points", "Every column becomes a field. A log with no location gives a plain table."
        )

    def execute(self, run: Run) -> None:
        path, mark = run.input_file("INPUT"), run.choice("DECIMAL_MARK", list(DECIMAL_MARKS.values()))
        options = TableOptions(
            run.text("X_COLUMN"),
            run.text("Y_COLUMN"),
            run.choice("DELIMITER", [None, *DELIMITERS]),
            mark,
            run.text("ENCODING") or None,
        )
        head, progress = read_bytes(path, 8), run.progress.part(0, 0.7)
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(tr("This is an old or a password-protected Excel file. Save it as plain XLSX or CSV."))
        if head.startswith(b"PK\x03\x04"):
            table = tabulate(_sheet(run, path, options), options.x, options.y, mark, "", progress)
        else:
            table = read_table(path, options, progress=progress)
        crs = None if table.xy is None else read_crs(run)
        if table.xy is not None and crs is not None and crs.isValid():
            in_degrees = bool((np.nanmax(np.abs(table.xy), axis=0) <= (360, 90)).all())
            if crs.isGeographic() and not in_degrees:
                raise InputError(
                    tr(
                        "The CRS is in degrees, and the coordinates are not. Choose their true CRS, or check "
                        "that x and y are not swapped."
                    )
                )
            if in_degrees and not crs.isGeographic():
                run.warn(tr("The coordinates are small enough to be degrees, but the CRS is projected. Check it."))
        write_table(
            run,
            "OUTPUT",
            dict(zip(unique_names(run, table.names, ("fid", "geom")), table.columns)),
            table.xy,
            crs,
            title=path.stem,
        )


def _sheet(run: Run, path: Path, options: TableOptions) -> list[Row]:
    def damaged(reason: str) -> InputError:
        return InputError(tr("Cannot read {} as a workbook: {}. Save it again as XLSX or CSV.", path.name, reason))

    # GDAL tells a workbook by its name, so it is given one.
    content = read_bytes(path)
    copy, sheets = f"/vsimem/stratakrig-{id(run)}.{'ods' if b'opendocument' in content[:200] else 'xlsx'}", {}
    with gdal_errors(damaged), gdal_options(SHEET_OPTIONS):
        gdal.FileFromMemBuffer(copy, content)
        try:
            book = gdal.OpenEx(copy, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR, ["XLSX", "ODS"])
            for sheet in map(book.GetLayer, range(book.GetLayerCount())):
                run.progress.check()
                sheets[sheet.GetName()] = [
                    (row.GetFID(), [row.GetFieldAsString(at).strip() for at in range(row.GetFieldCount())])
                    for row in sheet
                ]
        finally:
            book = None
            gdal.Unlink(copy)
    likely = [
        name
        for name, rows in sheets.items()
        if any(has_coordinates(cells, options.x, options.y) for _, cells in rows[:200])
    ]
    name = run.text("SHEET") or next(iter(likely or sheets), "")
    if name not in sheets:
        raise InputError(tr("There is no sheet “{}”. Choose one of: {}.", name, ", ".join(sheets)))
    (run.warn if len(likely) > 1 and not run.has("SHEET") else run.note)(
        tr("Format: workbook. Reading the sheet “{}”, of: {}.", name, ", ".join(sheets))
    )
    return sheets[name]
