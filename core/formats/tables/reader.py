"""Reading a table, a log or a folder of wells' files, whichever format the content shows."""

from __future__ import annotations

import os
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ...runtime.wording import counted, listed
from .. import names as usual
from ..columns.reader import Columns, TableOptions, read_columns
from ..text import decode, read_bytes, wide_encoding
from . import gslib, las, rms_well
from .exports import read_export, with_labels_as_names
from .joining import join, named_apart
from .table import Table, coordinates_of, located, with_header_units, without_end_markers
from .well_files import WellFile, as_well, is_survey

MOST_FILES, MOST_ROWS = 20_000, 20_000_000


def read_table(
    path: str | os.PathLike[str], options: TableOptions | None = None, *, progress: Progress = DEFAULT_PROGRESS
) -> Table:
    """Read wells, tops, a survey or a log from text, or a folder of logs or surveys. Workbooks need the plugin.

    `path` is the file's, and `options` say what cannot be recognised in it.
    """
    path, options = Path(path), options or TableOptions()
    if path.is_dir():
        return _read_folder(path, options, progress)
    return parse_table(read_bytes(path), path.stem, options, progress)


def parse_table(content: bytes, stem: str, options: TableOptions, progress: Progress) -> Table:
    text = decode(content, progress, options.encoding)
    well = _log(text, stem, progress)
    if well is None:
        columns = parse_columns(text, options, progress)
        is_one_well = is_survey(columns) and usual.find(columns.names, usual.WELL + usual.WELL_NUMBER) is None
        place = coordinates_of(columns, options.x, options.y, progress)
        well = as_well(columns, stem, place, rename=False) if is_one_well and not (options.x or options.y) else None
        if well is None:
            return located(columns, place, options.map_unit, progress)
    return join({stem: well}, options.map_unit, progress)


def parse_columns(text: str, options: TableOptions, progress: Progress, *, as_numbers: bool = False) -> Columns:
    columns = read_export(text, options.decimal_mark, progress)
    header = None if columns or options.delimiter else gslib.header_of(text)
    if header is not None:
        progress.note(tr("Format: {}.", "GSLIB"))
        columns = gslib.read(text, header, progress, as_numbers=as_numbers)
    columns = columns or with_labels_as_names(read_columns(text, options, progress, as_numbers=as_numbers))
    return with_header_units(without_end_markers(columns, progress))


def _log(text: str, stem: str, progress: Progress) -> WellFile | None:
    if las.recognise(text):
        return las.read(text, stem, progress)
    return rms_well.read(text, progress) if rms_well.recognise(text) else None


def files_in(folder: Path) -> list[Path]:
    """Those in the folder itself, in the order of their names, without hidden ones."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(tr("Cannot read {}: {}. Check the path.", folder, error.strerror)) from None


def _read_folder(folder: Path, options: TableOptions, progress: Progress) -> Table:
    """Logs and surveys make different tables, so the kind that most files are is taken."""
    paths = files_in(folder)
    found: dict[str, tuple[str, WellFile]] = {}
    warnings: list[tuple[str, str]] = []
    passed_over, rows = {}, 0
    for done, path in enumerate(paths):
        if len(paths) > MOST_FILES or rows > MOST_ROWS:
            raise InputError(
                tr("A folder may have {:,} files and {:,} rows in all. Import it in parts.", MOST_FILES, MOST_ROWS)
            )
        own = replace(
            progress.part(done / len(paths), (done + 1) / len(paths)).quiet(), warn=partial(_keep, warnings, path.name)
        )
        try:
            _, well = found[path.name] = _read_well(path, options, own)
            rows += len(well.columns[well.depth])
        except InputError as error:
            passed_over[path.name] = str(error)
    kinds = Counter(kind for kind, _ in found.values())
    # Any table with a depth can pass for a well's, so such files count only where there are no others.
    chosen = max(kinds, key=lambda kind: (kind != "table", kinds[kind]), default="")
    files = {
        name: replace(well, header={**well.header, "file": name})
        for name, (kind, well) in found.items()
        if kind == chosen
    }
    other_kind = tr("It is not of the same kind as the others. Import it from a folder of its own.")
    passed_over |= {name: other_kind for name in found if name not in files}
    for text, own_files in _by_text(warnings).items():
        progress.warn(f"{listed(own_files, len(own_files))}: {text}")
    for reason, skipped in _by_text(sorted(passed_over.items())).items():
        if len(skipped) == 1:
            progress.warn(tr("{} is skipped. {}", skipped[0], reason))
        else:
            progress.warn(tr("{} are skipped, each for the same reason. {}", listed(skipped, len(skipped)), reason))
    if not files:
        raise InputError(
            tr("{} holds no LAS file, RMS well or deviation survey that can be read. Check the folder.", folder)
        )
    files = named_apart(files, progress)
    wells = Counter(well.well for well in files.values() if "well" not in well.columns)
    repeated = [name for name, count in wells.items() if count > 1]
    if repeated:
        progress.warn(
            tr("These wells are in more than one file, and keep the rows of each: {}.", listed(repeated, len(repeated)))
        )
    table = join(files, options.map_unit, progress)
    names = list(dict.fromkeys(filter(None, table.columns[0])))
    progress.note(
        tr("Read {:,} rows of {}: {}.", len(table.columns[0]), counted(len(names), "well"), listed(names, len(names)))
    )
    return table


def _keep(warnings: list[tuple[str, str]], file: str, text: str) -> None:
    warnings.append((file, text))


def _by_text(said: list[tuple[str, str]]) -> dict[str, list[str]]:
    """The files that each text concerns."""
    files: dict[str, list[str]] = {}
    for file, text in dict.fromkeys(said):
        files.setdefault(text, []).append(file)
    return files


def _read_well(path: Path, options: TableOptions, progress: Progress) -> tuple[str, WellFile]:
    """Its kind, and its content."""
    if not path.is_file():
        raise InputError(tr("Folders inside the folder are not read."))
    # A seismic volume in the same folder must not be read whole.
    head = read_bytes(path, 4096)
    if b"\0" in head and not wide_encoding(head):
        raise InputError(tr("It is not a text file."))
    text = decode(read_bytes(path), progress, options.encoding)
    log = _log(text, path.stem, progress)
    if log is not None:
        return "log", log
    columns = parse_columns(text, options, progress)
    well = as_well(columns, path.stem, coordinates_of(columns, options.x, options.y, progress.quiet()), rename=True)
    if well is None:
        raise InputError(tr("It has no column of measured depth, such as MD."))
    return "survey" if well.is_survey else "table", well
