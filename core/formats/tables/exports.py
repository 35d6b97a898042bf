"""Points as Petrel, RMS, ZMAP+, GOCAD and GeoFrame write them, each with a header of its own kind."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from .. import names as usual
from ..columns.conversion import Column, convert
from ..columns.fixed_width import LONGEST_LINE
from ..columns.reader import Columns, read_named_rows
from ..columns.splitting import Cells, UnevenRow, blocks
from ..numbers import is_number
from ..text import damaged_header

HEAD = 100_000
NULL = -999.0
_PETREL = re.compile(r"^[ \t]*BEGIN HEADER[ \t]*\n(.*?)^[ \t]*END HEADER[ \t]*$", re.DOTALL | re.MULTILINE)
_TYPE = r"^[A-Z]+,|^(REAL|FLOAT|DOUBLE|STRING|INT|BOOL|DATE)\s+"
_RMS_ATTRIBUTES = re.compile(
    r"\s*((?:(?:String|Float|Discrete|Integer|Int)[ \t]+\S.*\n\s*)+)(?=[-+.\d])", re.IGNORECASE
)
_ZMAP = re.compile(
    r"^[ \t]*@[^\n,]*,\s*(?:DATA|FALT|VERT|CNTR|WELL)\s*,.*\n((?:.*\n)*?)[ \t]*@.*\n", re.MULTILINE | re.IGNORECASE
)
_PROFILE = re.compile(r"PROFILE[ \t]+(.*?)[ \t]+TYPE[ \t]+\d.*\n[ \t]*SNAPPING.*\n")


def read_export(text: str, mark: str | None, progress: Progress) -> Columns | None:
    """None if the text is none of these."""
    head = text[:HEAD]
    if re.search(r"^[ \t]*BEGIN HEADER", head[:10_000], re.MULTILINE):
        return _petrel(text, mark, progress)
    if re.search(r"(?im)^[ \t]*GOCAD[ \t]+(VSet|TSurf|PLine)\b", head[:10_000]):
        return _gocad(text, progress)
    if header := _RMS_ATTRIBUTES.match(head):
        progress.note(tr("Format: RMS points with attributes."))
        names = ["x", "y", "z", *(line.split(None, 1)[1].strip() for line in header[1].split("\n") if line.strip())]
        columns = read_named_rows(text, head.count("\n", 0, header.end()), names, mark, progress)
        values = [
            one if isinstance(one, np.ndarray) else [None if cell == "UNDEF" else cell for cell in one]
            for one in columns.values
        ]
        return blanked(replace(columns, values=values), [NULL] * len(names))
    if header := _ZMAP.search(head):
        return _zmap(text, header, progress)
    if _PROFILE.search(head, 0, 2000):
        return _iesx(text, progress)
    return None


def with_labels_as_names(columns: Columns) -> Columns:
    """Charisma's rows begin INLINE : 100 XLINE : 300, and x, y and z follow."""
    labels = [usual.plain(one[0] or "") for one in columns.values if isinstance(one, list)]
    numeric: list[Column] = [one for one in columns.values if isinstance(one, np.ndarray)]
    labels = list(filter(None, labels))
    if columns.named or len(labels) != 2 or labels[0] not in usual.INLINE or labels[1] not in usual.CROSSLINE:
        return columns
    names = ["inline", "crossline", *("xyz" if len(numeric) > 3 else "z")]
    names += [f"column {at + 1}" for at in range(len(names), len(numeric))]
    return replace(columns, names=names[: len(numeric)], values=numeric, named=True)


def blanked(columns: Columns, nulls: list[float]) -> Columns:
    """With NaN for each column's null."""
    values = [
        np.where(one == null, np.nan, one) if isinstance(one, np.ndarray) else one
        for one, null in zip(columns.values, nulls)
    ]
    return replace(columns, values=values)


def _petrel(text: str, mark: str | None, progress: Progress) -> Columns:
    """Well tops, well heads and points with attributes: a name a line between BEGIN HEADER and END HEADER."""
    header = _PETREL.search(text[:HEAD])
    # A user's own attribute comes after its type, as in FLOAT,Porosity. In old files every name does.
    names = [re.sub(_TYPE, "", line.strip()) for line in header[1].split("\n") if line.strip()] if header else []
    if not header or len(names) < 2:
        raise InputError(tr("The Petrel header is empty or has no end. The file is truncated: export it again."))
    progress.note(tr("Format: Petrel. {:g} is no-data. Petrel's Z is an elevation, negative below the datum.", NULL))
    columns = read_named_rows(text, text.count("\n", 0, header.end()) + 1, names, mark, progress)
    return blanked(replace(columns, title=text[: header.start()]), [NULL] * len(names))


def _gocad(text: str, progress: Progress) -> Columns:
    """The numbered vertices of each object, with their properties. Triangles and segments place nothing new."""
    rows: list[dict[str, float]] = []
    objects, lines, name = [], [], ""
    said: dict[str, list[str]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if number % 10_000 == 0:
            progress.check()
        keyword, *words = line.split() or [""]
        if keyword in ("VRTX", "PVRTX"):
            rows.append(_gocad_vertex(words[1:], said if keyword == "PVRTX" else {}, number))
            objects.append(name)
            lines.append(number)
        elif named := re.search(r"(?:^|\{)\s*name\s*:\s*([^}]*)", line):
            name = named[1].strip()
        else:
            said = {} if keyword == "GOCAD" else said | {keyword: [word.strip('"') for word in words]}
    if not rows or "END" not in said:
        raise InputError(tr("The GOCAD file has no vertices or no END. It is truncated: copy it again."))
    progress.note(tr("Format: {}.", "GOCAD"))
    keys = list(dict.fromkeys(key for row in rows for key in row))
    values: list[Column] = [np.array([row.get(key, np.nan) for row in rows]) for key in keys]
    z = {"depth": "depth", "elevation": "elevation"}.get(" ".join(said.get("ZPOSITIVE", [])).casefold(), "z")
    names = ["x", "y", z if z not in keys else "z", *keys[3:]]
    units = dict(zip(names, said.get("AXIS_UNIT", [])))
    if len(set(objects)) > 1:
        names, values = [*names, "surface"], [*values, objects]
    return Columns(names, values, np.array(lines), units=units)


def _gocad_vertex(words: list[str], said: dict[str, list[str]], line: int) -> dict[str, float]:
    """A property may have several values, and a flag may follow them."""
    names, nulls = ["x", "y", "z"], [""] * 3
    for name, size, null in zip_longest(*(said.get(key, []) for key in ("PROPERTIES", "ESIZES", "NO_DATA_VALUES"))):
        count = min(int(size), len(words)) if size and size.isdecimal() else 1
        names += [f"{name}_{part + 1}" for part in range(count)] if count > 1 else [str(name)]
        nulls += [null or ""] * count
    if len(words) < len(names) or not all(map(is_number, words[: len(names)])):
        raise InputError(tr("Line {:,} is not a vertex or a segment. Correct it, or export the file again.", line))
    return {
        name: np.nan if is_number(null) and float(word) == float(null) else float(word)
        for name, null, word in zip(names, nulls, words)
    }


def _zmap(text: str, header: re.Match[str], progress: Progress) -> Columns:
    """A line for each field: its name, three codes, its first and last character, its decimals, and its null."""
    fields = [
        [part.strip() for part in line.split(",")] for line in header[1].split("\n") if "," in line and line[0] != "!"
    ]
    if len(fields) < 2 or not all(
        len(one) > 5 and re.fullmatch(r"[0-9]{1,4},[0-9]{1,4}", ",".join(one[4:6])) for one in fields
    ):
        raise damaged_header("ZMAP+")
    progress.note(tr("Format: ZMAP+ points."))
    names = [re.sub(r"(?i)^([xyz]) *(\(.*\)|value)$", r"\1", one[0]) for one in fields]
    start = text.count("\n", 0, header.end())
    try:
        columns = read_named_rows(text, start, names, ".", progress)
    except UnevenRow:
        # Fields may be blank, touch, or hold blanks.
        cells, spans = Cells([[] for _ in names]), [(int(one[4]) - 1, int(one[5])) for one in fields]
        for block, numbers, _ in blocks(text, start, progress):
            rows = {
                at: line[:LONGEST_LINE]
                for at, line in zip(numbers, block.split("\n"))
                if line.strip() and line[0] != "!"
            }
            cells.add(["\n".join([line[low:high] for line in rows.values()]) for low, high in spans], list(rows))
        if not cells.lines or (not text.endswith("\n") and len(text) - text.rfind("\n") <= spans[-1][0]):
            raise
        columns = Columns(names, convert(names, cells, ".", " ", progress), np.concatenate(cells.lines))
    return blanked(columns, [float(next(filter(is_number, one[7:9]), "1e30")) for one in fields])


def _iesx(text: str, progress: Progress) -> Columns:
    """A horizon after each PROFILE line. A row has x, y, a segment, a colour and z, then its place in the survey.

    In 3D that ends with I, the inline and the survey's name, and in 2D with the line's name.
    """
    cells, horizon, is_3d = Cells([[] for _ in range(6)]), "", None
    for block, numbers, _ in blocks(text, 0, progress):
        block = block.replace("EOD ", "    ")
        pieces = _alike_iesx_rows(block, len(numbers)) if is_3d else None
        if pieces:
            cells.add([((horizon + "\n") * len(numbers))[:-1], *pieces], numbers)
            continue
        rows, lines = [], []
        for number, line in zip(numbers, block.split("\n")):
            words = line.split(None, 9)
            if len(words) > 1 and words[0] == "PROFILE":
                horizon = " ".join(line.split()[1:]).partition(" TYPE ")[0]
            elif len(words) == 10:
                is_3d = words[9].startswith("I") and words[9][1:].lstrip()[:1].isdigit() if is_3d is None else is_3d
                survey = ((words[9][1:].split() or [""])[0], words[7]) if is_3d else (words[9], words[5])
                rows.append((horizon, words[0], words[1], words[4], *survey))
                lines.append(number)
            elif len(words) > 1 and words[0] != "SNAPPING":
                raise InputError(
                    tr("Line {:,} is not a row of an IESX horizon. Correct it, or export the file again.", number)
                )
        cells.add(["\n".join(column) for column in zip(*rows)], lines)
    cells.report(progress)
    progress.note(tr("Format: IESX horizon."))
    names = ["horizon", "x", "y", "z", *(("inline", "crossline") if is_3d else ("2D line", "shotpoint"))]
    return Columns(names, convert(names, cells, ".", " ", progress), np.concatenate(cells.lines))


def _alike_iesx_rows(block: str, count: int) -> list[str] | None:
    """The x, y, z, inline and crossline of a block in which every line is a row of 3D with as many words."""
    words = block.replace("\n", " \0 ").split()
    step = words.index("\0") + 1
    if step < 12 or len(words) != count * step or words[9::step].count("I") != count:
        return None
    return ["\n".join(words[at::step]) for at in (0, 1, 4, 10, 7)]
