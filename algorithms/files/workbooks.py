"""A sheet of an XLSX or ODS workbook, as the text that a spreadsheet would save."""

from __future__ import annotations

import csv
import io
import re
import zipfile
import zlib
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from osgeo import gdal

from ...core import InputError, TableOptions
from ...core.formats.columns.layout import has_coordinates
from ...core.formats.text import read_bytes
from ...core.runtime.language import tr
from ..framework.gdal_errors import gdal_errors, gdal_options
from ..framework.run import Run
from .parameters import read_text_options

# Every cell as text, and the header as a row like any other.
SHEET_OPTIONS = {
    f"OGR_{kind}_{key}": value
    for kind in ("XLSX", "ODS")
    for key, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}
FROM_1900_TO_1904 = timedelta(1462)
_FROM_1904 = re.compile(rb"""date1904=["'](1|true)["']""")
_DATE = re.compile(r"(\d{4})/(\d\d)/(\d\d)(.*)")


def content_of(run: Run, path: Path) -> tuple[bytes, TableOptions]:
    """A text file as it is, or a workbook's sheet as text, and how to read that."""
    content, options = read_bytes(path), read_text_options(run)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(tr("This is an old or a password-protected Excel file. Save it as plain XLSX or CSV."))
    if not content.startswith(b"PK\x03\x04"):
        return content, options
    return _sheet_as_text(run, path, options).encode(errors="replace"), replace(options, delimiter="\t", encoding=None)


def _sheet_as_text(run: Run, path: Path, options: TableOptions) -> str:
    """Separated by tabs, with a line for each row of the sheet."""

    def damaged(reason: str) -> InputError:
        return InputError(tr("Cannot read {} as a workbook: {}. Save it again as XLSX or CSV.", path.name, reason))

    try:
        content, typed_dates = _counted_from_1900(read_bytes(path))
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise damaged(str(error)) from None
    # GDAL tells a workbook by its name, so it is given one.
    copy, sheets = f"/vsimem/stratakrig-{id(run)}.{'ods' if b'opendocument' in content[:200] else 'xlsx'}", {}
    with gdal_errors(damaged), gdal_options(SHEET_OPTIONS):
        gdal.FileFromMemBuffer(copy, content)
        try:
            book = gdal.OpenEx(copy, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR, ["XLSX", "ODS"])
            for sheet in map(book.GetLayer, range(book.GetLayerCount())):
                run.progress.check()
                sheets[sheet.GetName()] = {
                    row.GetFID(): [
                        " ".join(row.GetFieldAsString(at).splitlines()).strip() for at in range(row.GetFieldCount())
                    ]
                    for row in sheet
                }
        finally:
            book = None
            gdal.Unlink(copy)
    likely = [
        name
        for name, rows in sheets.items()
        if any(has_coordinates(cells, options.x, options.y) for cells in list(rows.values())[:200])
    ]
    name = run.text("SHEET") or next(iter(likely), "") or max(sheets, key=lambda one: len(sheets[one]), default="")
    if name not in sheets:
        raise InputError(tr("There is no sheet “{}”. Choose one of: {}.", name, ", ".join(sheets)))
    (run.warn if len(likely or sheets) > 1 and not run.has("SHEET") else run.note)(
        tr("Format: workbook. Reading the sheet “{}”, of: {}.", name, ", ".join(sheets))
    )
    rows, text = sheets[name], io.StringIO()
    if typed_dates is not None:
        rows = {line: [cell if cell in typed_dates else _from_1904(cell) for cell in row] for line, row in rows.items()}
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        rows.get(line, []) for line in range(1, max(rows, default=0) + 1)
    )
    return text.getvalue()


def _counted_from_1900(content: bytes) -> tuple[bytes, set[str] | None]:
    """Old Excel for Mac counts days from 1904, which GDAL overlooks. The flag is removed, lest a later GDAL heed it.

    For such a workbook the second item has the dates that are typed as text, and so are right as they stand.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        if "xl/workbook.xml" not in book.namelist() or not _FROM_1904.search(book.read("xl/workbook.xml")):
            return content, None
        parts = {name: book.read(name) for name in book.namelist()}
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as book:
        for name, part in parts.items():
            book.writestr(name, _FROM_1904.sub(b"", part) if name == "xl/workbook.xml" else part)
    typed = (text for part in parts.values() for text in re.findall(rb">(\d{4}/\d\d/\d\d[^<]*)<", part))
    return copy.getvalue(), {text.decode(errors="replace").strip() for text in typed}


def _from_1904(cell: str) -> str:
    match = _DATE.fullmatch(cell)
    if not match or not "1899" < match[1] < "9000":
        return cell
    return f"{date(*map(int, match.groups()[:3])) + FROM_1900_TO_1904:%Y/%m/%d}{match[4]}"
