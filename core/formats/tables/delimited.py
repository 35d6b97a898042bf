"""Rows of text from CSV and its relatives."""

from __future__ import annotations

import csv
import re
from collections import Counter

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from .columns import Row, has_coordinates

DELIMITERS = {";": "semicolons", "\t": "tabs", ",": "commas", "|": "bars", " ": "spaces"}
TRIED_LINES = 200
_WORD = re.compile(r'"((?:[^"]|"")*)"|([^\s(]+(?:\s?\([^)]*\))?|\S+)')


def read_rows(text: str, delimiter: str | None, x: str, y: str, progress: Progress) -> tuple[list[Row], str]:
    """Each row with its line number, and the delimiter."""
    lines = text.split("\n")
    hint = re.fullmatch(r'"?sep=([^"\r\0])"?\s*', lines[0])
    if hint:
        delimiter, lines[0] = delimiter or hint[1], ""
    delimiter = delimiter or max(DELIMITERS, key=lambda one: _merit(lines[:TRIED_LINES], one, x, y))
    progress.note(tr("Format: text separated by {}.", tr(DELIMITERS.get(delimiter, delimiter))))
    return _split(lines, delimiter, True, progress), delimiter


def words(line: str) -> list[str]:
    """Separated by blanks, with quotes around those that hold one. A unit in brackets stays with its word."""
    return [quoted.replace('""', '"') or bare for quoted, bare in _WORD.findall(line)]


def _split(lines: list[str], delimiter: str, strict: bool, progress: Progress) -> list[Row]:
    rows: list[Row] = []
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            progress.check()
            rows.append((number, words(line)))
        return rows
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    start = 1
    try:
        for cells in reader:
            progress.check()
            if strict and reader.line_num == len(lines) > start and lines[-1].count('"') % 2 == 0:
                raise csv.Error
            rows.append((start, [cell.strip() for cell in cells]))
            start = reader.line_num + 1
    except csv.Error:
        if strict:
            raise InputError(
                tr("A quotation mark opened in line {:,} is never closed. Mend that line.", start)
            ) from None
    return rows


def _merit(lines: list[str], delimiter: str, x: str, y: str) -> tuple[bool, int]:
    """Whether it gives a header with x and y, and how many rows then have the commonest width."""
    rows = [cells for _, cells in _split(lines, delimiter, False, Progress()) if any(cells)]
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    return any(has_coordinates(cells, x, y) for cells in rows), max(widths.values(), default=0)
