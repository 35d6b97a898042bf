"""One line of a table: its cells, and whether it is a remark, a rule or a row of units."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from functools import lru_cache

from ...data.quantities import Dimension, measure_of

DELIMITERS = {";": "semicolons", "\t": "tabs", ",": "commas", "|": "bars", " ": "spaces"}
REMARK_MARKS = "#!@*%/"
# A spreadsheet's error, such as #N/A or #DIV/0!, is a cell.
REMARK = re.compile(r"\s*(?!#N/[AD]\b|#[¡¿]?[A-ZÚ/0]{3,6}[!?])([#!@%]+|//?|\*+(?!\s*[,;|\t])|--(?=\s*[^\W\d]))")
RULE = re.compile(r"[\s#!;,|+]*([-=_*]{2}|-[;,|\t]-)[-=_*\s;,|+]*")
# The seconds of a latitude may end with a bare mark.
_WORD = re.compile(r'"((?:[^"]|""|(?<=[\d\\])"(?=[NSEW]"))*)"|(\S+)')
_TITLE = re.compile(r'"((?:[^"]|"")*)"|([^\s(\[]+(?:\s?[(\[][^)\]]*[)\]])?\S*|\S+)')


def cells_of(line: str, delimiter: str) -> list[str]:
    """Between blanks, a cell that holds one has quotes around it."""
    if '"' not in line:
        return line.split() if delimiter == " " else [cell.strip() for cell in line.split(delimiter)]
    if delimiter == " ":
        return [quoted.replace('""', '"') or bare for quoted, bare in _WORD.findall(line)]
    reader = csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(reader)]


def titles_of(line: str, delimiter: str, width: int) -> list[str]:
    """The names or units of `width` columns. A unit in brackets stays with its name."""
    if delimiter != " ":
        return trimmed(cells_of(line, delimiter))
    apart = [cell.strip('"') for cell in re.split(r"\s*\t\s*|\s{2,}", line.strip())]
    return apart if len(apart) == width else [quoted or bare for quoted, bare in _TITLE.findall(line)]


def trimmed(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]


def are_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 3 * sum(map(_is_unit, filled)) >= len(filled) > 0


@lru_cache(maxsize=4096)
def _is_unit(cell: str) -> bool:
    """Such as “[mD]”, “ftKB” or “deg/30m”. A capital alone is a name."""
    if re.fullmatch(r"[(\[].*[)\]]", cell):
        return True
    unit = measure_of("", re.split(r"(?<!v)/", cell)[0]).unit if len(cell) < 20 and cell not in ("F", "O") else None
    return unit is not None and unit.dimension is not Dimension.OTHER
