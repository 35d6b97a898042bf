"""What the first lines of a table show: its delimiter, its header, its remarks and units, and where its rows begin."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from ...data.quantities import Dimension, measure_of
from ...runtime.errors import InputError
from ...runtime.language import tr
from .. import names as usual
from ..contents import units_in
from ..numbers import is_missing, looks_numeric

DELIMITERS = {";": "semicolons", "\t": "tabs", ",": "commas", "|": "bars", " ": "spaces"}
REMARK_MARKS = "#!@*%/"
# A spreadsheet's error, such as #N/A or #DIV/0!, is a cell.
REMARK = re.compile(r"\s*(?!#N/[AD]\b|#[¡¿]?[A-ZÚ/0]{3,6}[!?])([#!@%]+|//?|\*+(?!\s*[,;|\t])|--(?=\s*[^\W\d]))")
RULE = re.compile(r"[\s#!;,|+]*([-=_*]{2}|-[;,|\t]-)[-=_*\s;,|+]*")
# The seconds of a latitude may end with a bare mark.
_WORD = re.compile(r'"((?:[^"]|""|(?<=[\d\\])"(?=[NSEW]"))*)"|(\S+)')
_TITLE = re.compile(r'"((?:[^"]|"")*)"|([^\s(\[]+(?:\s?[(\[][^)\]]*[)\]])?\S*|\S+)')
TRIED_ROWS = 200
_NUMBERED = re.compile(r"(?im)^\W*(?:field|col(?:umn)?)?[ :#]*(\d+)\s*[:=.)]?\s+(\S.*?)\s*$")
_SEVERAL = re.compile(r"[-+\d.,eE]+([\s|]+[-+\d.,eE]+)+|.*[;\t].*")
_OF_A_SENTENCE = re.compile(
    r"(?i)a|by|d[aeo]|el|for|from|in|my|o[fn]|por|the|to|with|data|file|grid|points|test|.*[:.=]"
)
_END_OF_HEADER = re.compile(r"(?i)\s*[#!@]+\s*end[\s_].*header")
_DIGITS = str.maketrans("23456789", "1" * 8)


@dataclass(frozen=True)
class Layout:
    """`start` and `header` count lines from 0. `numeric` has an entry for each cell of a usual row."""

    delimiter: str
    start: int
    numeric: list[bool]
    names: list[str]
    header: int | None = None
    units: list[str] = field(default_factory=list)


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


@lru_cache(maxsize=4096)
def _is_numeric(shape: str) -> bool:
    return looks_numeric(shape)


def _numbers(cells: Sequence[str]) -> list[bool]:
    return [_is_numeric(cell.translate(_DIGITS)) for cell in cells]


def has_coordinates(cells: Sequence[str], x: str, y: str) -> bool:
    def present(wish: str, names: Sequence[str]) -> bool:
        if wish and not wish.isdigit():
            return wish.casefold() in map(str.casefold, cells)
        return usual.find(cells, names) is not None

    return sum(_numbers(cells)) < len(cells) - 1 and present(x, usual.X) and present(y, usual.Y)


def find_layout(lines: Sequence[str], delimiter: str | None, x: str, y: str) -> Layout:
    """`lines` are the first of the file. `x` and `y` name or number their columns, or are ''."""
    hint = re.fullmatch(r'"?sep=([^"\r\0])"?\s*', lines[0])
    filled = [at for at, line in enumerate(lines) if line.strip(' \t,;|"') and not RULE.fullmatch(line)][bool(hint) :]
    prose = _prose_among_remarks(lines, filled)
    filled = [at for at in filled if at not in prose]
    # A well may be called #1.
    places = [at for at in filled if not REMARK.match(lines[at])]
    if len(places) < 2:
        places = [at for at in filled if at in places or re.match(r"#\w+[,;\t|].*\d", lines[at])]
    places = places[:TRIED_ROWS]
    choices = [delimiter] if delimiter else [hint[1]] if hint else list(DELIMITERS)
    splits = {one: [cells_of(lines[at], one) for at in places] for one in choices}
    delimiter = max(splits, key=lambda one: _merit(splits[one], one, x, y))
    rows = splits[delimiter]
    block = _usual_rows(rows)
    if not block or (delimiter == " " and not any(_numbers(block[0]))):
        raise InputError(
            tr(
                "The format is not recognised: there are no rows with several columns. Check the file, or its "
                "delimiter."
            )
        )
    numeric = [
        sum(_numbers(column)) > sum(not is_missing(cell) for cell in column) / 2
        for column in zip(*block[len(block) > 1 :])
    ]
    first = _first_row(rows, numeric, x, y)
    start = places[first] if first < len(places) else places[-1] + 1
    width = max(len(trimmed(cells)) for cells in block)
    return _with_header(lines, [at for at in filled if at < start], Layout(delimiter, start, numeric, []), width, x, y)


def _prose_among_remarks(lines: Sequence[str], filled: Sequence[int]) -> set[int]:
    """A header of remarks may hold free text with no mark before it, as OpenWorks writes a horizon's remark."""
    top = filled[:100]
    end = next((place for place, at in enumerate(top) if _END_OF_HEADER.match(lines[at])), None)
    prose: set[int] = set()
    unclosed: list[int] = []
    for at in top[: None if end is None else end + 1] if top and REMARK.match(lines[top[0]]) else ():
        words = re.split(r"[\s,;|]+", lines[at].strip())
        is_header = usual.names_a_table(words) and not any(_numbers(words))
        is_sentence = any(map(_OF_A_SENTENCE.fullmatch, words[1:])) and 2 * sum(_numbers(words)) < len(words)
        if REMARK.match(lines[at]):
            prose.update(unclosed)
        elif not is_header and (end is not None or (is_sentence and not re.search(r"\d{5}|[;\t|]|\S,\S", lines[at]))):
            unclosed.append(at)
        else:
            break
    return prose


def _usual_rows(rows: Sequence[list[str]]) -> list[list[str]]:
    """Those of the commonest width, among the rows with a number if there are any."""
    wide = [cells for cells in rows if len(cells) - cells.count("") > 1]
    wide = [cells for cells in wide if any(_numbers(cells))] or wide
    widths: Counter[int] = Counter()
    for cells in wide:
        # Numbers count too, or a long title would outvote a short table.
        widths[len(cells)] += 1 + sum(_numbers(cells))
    width = max(widths, key=widths.__getitem__, default=0)
    return [cells for cells in wide if len(cells) == width]


def _merit(rows: Sequence[list[str]], delimiter: str, x: str, y: str) -> float:
    """How many rows it splits alike and cleanly, with more for a header that fits them."""
    block = _usual_rows(rows)
    if not block:
        return 0.0
    clean = 0.0
    for cells in block:
        numbers = _numbers(cells)
        joined = sum(not number and bool(_SEVERAL.fullmatch(cell)) for cell, number in zip(cells, numbers))
        clean += (1.0 if any(numbers) else 0.3) * (0.3 if joined and 2 * joined >= sum(numbers) else 1.0)
    above = rows[: rows.index(block[0]) + 1][-4:]
    widths = len(block[0]), len(trimmed(block[0]))
    fits = any(len(cells) in widths and not any(_numbers(cells)) for cells in above)
    named = any(has_coordinates(cells, x, y) for cells in above)
    # Blanks part almost anything, so a real delimiter may have some odd rows and still be preferred.
    return clean * (1 + 0.5 * fits + 0.5 * named) * (0.7 if delimiter == " " else 1.0)


def _first_row(rows: Sequence[list[str]], numeric: list[bool], x: str, y: str) -> int:
    def fit(cells: list[str]) -> tuple[int, int]:
        """The numbers and the words in the columns of numbers."""
        own = [cell for cell, is_numeric in zip(cells, numeric) if is_numeric and not is_missing(cell)]
        return sum(_numbers(own)), len(own) - sum(_numbers(own))

    def is_data(cells: list[str]) -> bool:
        numbers, words = fit(cells)
        if len(cells) != len(numeric):
            return sum(_numbers(cells)) >= max(2, sum(numeric) - 1) and not any(
                cell[-1:] in ":=" for cell in cells if cell
            )
        return numbers > words and not (usual.plain(cells[0]) in usual.WELL or has_coordinates(cells[:2], x, y))

    if not any(numeric):
        return rows.index(_usual_rows(rows)[0]) + 1
    start = next((at for at, cells in enumerate(rows) if is_data(cells)), len(rows))
    # A title may hold numbers, and a header years.
    for at, cells in enumerate(rows[start : start + 30], start):
        is_header = fit(cells)[1] >= 2 and cells not in rows[:start] and usual.names_a_table(cells)
        if is_header and not any(usual.names_a_table(above) and len(above) == len(cells) for above in rows[:start]):
            return next((later for later in range(at + 1, len(rows)) if is_data(rows[later])), at + 1)
    return start


def _may_name(cells: Sequence[str], row: str) -> bool:
    """Whether a remark with a word for each column is no sentence, and the row has no map coordinates to go by."""
    is_sentence = any(_OF_A_SENTENCE.fullmatch(cell) or looks_numeric(cell) for cell in cells)
    return not is_sentence and not re.search(r"(?<![\d.])\d{5,8}\b", row)


def _rank_as_header(
    cells: list[str], is_remark: bool, is_own: bool, layout: Layout, width: int, is_located: bool
) -> int | None:
    """How surely these cells name the columns, or None. `is_own` says that the rows' delimiter parted them."""
    known = any(usual.plain(cell) in usual.KNOWN for cell in cells)
    fits, by_blanks = width <= len(cells) <= len(layout.numeric), layout.delimiter == " "
    if fits and (is_located or known):
        return 4 if is_located else 3
    if is_remark or not is_own or len(cells) < 2:
        return None
    if is_located or (known and not any(cell.endswith(":") for cell in cells)):
        return 2 if is_located or not by_blanks else 1
    return 2 if fits else None if by_blanks else 0


def _titles_in(line: str, layout: Layout, width: int) -> Iterator[tuple[str, list[str]]]:
    """The line's cells by each delimiter that a header may have, which need not be that of the rows."""
    remark, own = REMARK.match(line), layout.delimiter
    if remark:
        line = re.sub(r"(?i)^\s*(columns?|fields?|format)\s*[:=]", "", line[remark.end() :]).lstrip()
    is_parted = own != " " and line.count(own) >= width - 1
    for delimiter in (own, *(() if is_parted else DELIMITERS if remark or own == " " else " ")):
        yield delimiter, titles_of(line, delimiter, width)


def _with_header(lines: Sequence[str], above: list[int], layout: Layout, width: int, x: str, y: str) -> Layout:
    """The nearest line above the rows that names them. Rows with no numbers may lie between."""
    delimiter, numeric = layout.delimiter, layout.numeric
    found: list[tuple[int, int, bool, list[str]]] = []
    units: dict[int, list[str]] = {}
    for at in reversed(above[-30:]):
        is_remark = bool(REMARK.match(lines[at]))
        for one, cells in () if is_remark and any(units_in(lines[at])) else _titles_in(lines[at], layout, width):
            is_located = has_coordinates(cells, x, y)
            rank = _rank_as_header(cells, is_remark, one == delimiter, layout, width, is_located)
            # The millidarcy is no measured depth.
            is_named = is_located or any(usual.plain(cell) in usual.KNOWN for cell in cells if cell != "mD")
            if not is_named and are_units(cells) and at != above[0]:
                units.setdefault(at, cells)
                continue
            if rank is None and is_remark and width <= len(cells) <= len(numeric):
                is_quoted = one == delimiter == " " and '"' in lines[at]
                rank = 2 if is_quoted else 0 if at == above[-1] and _may_name(cells, lines[layout.start]) else None
            if rank is not None:
                found.append((rank, at, one != " ", cells))
    numbered = {int(number): name for number, name in _NUMBERED.findall("\n".join(lines[at] for at in above))}
    plain_lines = [at for at in above[-3:] if not _NUMBERED.match(lines[at])]
    has_header = any(rank == 4 or (rank == 3 and at in plain_lines) for rank, at, *_ in found)
    if all(at + 1 in numbered for at in range(width)) and not has_header:
        return Layout(delimiter, layout.start, numeric, [numbered[at + 1].strip('"') for at in range(width)])
    if not found or (max(found)[0] == 0 and 2 * len(max(found)[3]) <= width):
        return layout
    _, header, _, names = max(found)
    # What starts like a remark may be a row, of a well called #1.
    below = [at for at in above if at > header and at not in units]
    own_units = next((cells for at, cells in units.items() if at > header and len(cells) <= len(names)), [])
    names = [" ".join(name.split()) for name in names]
    return Layout(delimiter, min([*below, layout.start]), numeric, names, header, own_units)
