"""The lines of text that stand between one line's vertices and the next's: end markers, names and counts."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ..columns.layout import REMARK, RULE, has_coordinates

# By line number from 1: the name of the line that follows, or ''.
Headings = dict[int, str]
_CODE = r"-?(?:9{3,7}(?:[.,](?:0*|250*|9+0*))?|1[.,]?0*e\+?0?3\d|0[.,]10*e\+?0?31|nan)"
_MARKER = re.compile(rf'[\s"]*{_CODE}(?:[\s,;|"]+{_CODE})*[\s,;|"]*', re.IGNORECASE)
_ARROW = re.compile(r"\s*-?>(.*)")
_PAIR = re.compile(r'(?<![^\s,;|"])[-+]?\.?\d[\d.eE+-]*[\s,;|"]+[-+]?\.?\d')
# A damaged row must not pass for a name.
_COORDINATE = re.compile(r"(?<![^\s,;|])[-+]?(?:\d{4}|\d+\.\d)")
_BLANKING = re.compile(r'\s*(\d{1,8})(?:[\s,;]+[01](?![\d.]))?(?:[\s,;]+(?:"([^"]*)".*|([^\W\d].*)))?[\s,;]*')
_ATLAS = re.compile(r'\s*"([^"]*)"(?:\s*,\s*"[^"]*")*\s*,\s*[-+]?(\d{1,8})\s*')


def _numbered(lines: list[str], progress: Progress) -> Iterator[tuple[int, str]]:
    for start in range(0, len(lines), 50_000):
        progress.check()
        yield from enumerate(lines[start : start + 50_000], start + 1)


def end_markers(lines: list[str], progress: Progress) -> Headings:
    """Rows of 999 or the like."""
    return {number: "" for number, line in _numbered(lines, progress) if _MARKER.fullmatch(line)}


def counted_headings(lines: list[str], progress: Progress) -> Headings | None:
    """Surfer's BLN and Atlas's BNA give the number of vertices before each line. None for any other file."""
    filled = [at - 1 for at, line in _numbered(lines, progress) if line.strip(" \t,;")[:1] not in ("", "#")]
    headings: Headings = {}
    place = 0
    while place < len(filled):
        line = lines[filled[place]]
        if atlas := _ATLAS.fullmatch(line):
            count, name = int(atlas[2]), atlas[1]
        elif blanking := _BLANKING.fullmatch(line):
            count, name = int(blanking[1]), blanking[2] or blanking[3] or ""
        else:
            break
        headings[filled[place] + 1] = name.strip(" ,;")
        place += count + 1
    if not headings or len(filled) < 2 or not _PAIR.search(lines[filled[1]]):
        return None
    if place == len(filled):
        progress.note(tr("Format: Surfer BLN or Atlas BNA."))
        return headings
    # A count alone may be a line's number, and a count with its flag a vertex near the origin.
    if len(re.findall(r"[^\s,;]+", lines[filled[0]])) < 2 or not _COORDINATE.search(lines[filled[1]]):
        return None
    if not (_ATLAS.fullmatch(lines[filled[0]]) or int(re.findall(r"\d+", lines[filled[0]])[0]) > 1):
        return None
    raise InputError(
        tr(
            "The number of vertices given in line {:,} is not the number that follow. Correct it; if it is the last, "
            "the file may be truncated.",
            max(headings),
        )
    )


def named_headings(lines: list[str], progress: Progress) -> Headings:
    """After an arrow, as in CPS-3 and GMT, or any line between the rows that has no coordinates, such as “Fault A”."""
    arrows = {number: _ARROW.match(line) for number, line in enumerate(lines, 1) if ">" in line}
    headings = {number: _name_after_arrow(arrow[1]) for number, arrow in arrows.items() if arrow}
    if headings:
        return headings
    first, above = None, None
    for number, line in _numbered(lines, progress):
        if not line.strip(' \t,;|"') or REMARK.match(line) or RULE.fullmatch(line):
            continue
        if _PAIR.search(line) or _COORDINATE.search(line):
            first = first or number
        elif has_coordinates(re.split(r'[\s,;|"]+', line), "", ""):
            first, above, headings = None, None, headings if first and headings else {}
        elif first:
            headings[number] = _name(line)
        else:
            above = number
    if above and any(headings.values()):
        headings[above] = _name(lines[above - 1])
    return headings


def _name(line: str) -> str:
    name = line.strip(' \t,;|"')
    return "" if name.upper() in ("END", "EOD", "EOF") else name


def _name_after_arrow(text: str) -> str:
    """GMT has its label after -L, among other options."""
    label = re.search(r'-L(?:"([^"]*)"|(\S+))', text)
    return (label[1] or label[2] or "") if label else re.sub(r"(^|\s)-[A-Z]\S*", "", text).strip(' \t,;"')
