"""Tables whose columns are told by their place in the line, so that a cell may be blank or hold blanks."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from .. import names as usual
from ..numbers import is_missing, looks_numeric
from .layout import REMARK, REMARK_MARKS, RULE, are_units
from .splitting import SUMMARY, Cells, blocks

Span = tuple[int, int]
LONGEST_LINE = 5000


@dataclass(frozen=True)
class FixedLayout:
    """`spans` are the characters that each column is known to take. `start` and `header` count lines from 0."""

    spans: list[Span]
    start: int
    names: list[str]
    header: int | None
    units: list[str]


def _runs(line: str) -> list[Span]:
    return [match.span() for match in re.finditer(r"\S+", line)]


def _taken(lines: Sequence[str]) -> list[Span]:
    """The runs of places at which any line has a character."""
    return _runs(np.where((_characters(lines) > 32).any(axis=0), b"x", b" ").tobytes().decode())


def _characters(lines: Sequence[str]) -> np.ndarray:
    """[line, place], with 0 past a line's end."""
    return np.array(lines, dtype=str).view(np.uint32).reshape(len(lines), -1)


def _repeats(words: list[str], header: str) -> bool:
    """The header again may be spaced otherwise."""
    return bool(header) and words[:3] == header.split()[:3] and not any(map(looks_numeric, words))


def _is_row(line: str, header: str) -> bool:
    """Not a remark, a rule, the header again, or a title such as “Well A-1” between rows."""
    words = line.split()
    is_wide = "  " in line.strip() or sum(map(looks_numeric, words)) > 1
    return (
        is_wide
        and not _repeats(words, header)
        and not (REMARK.match(line) or RULE.fullmatch(line) or SUMMARY.fullmatch(words[0]))
    )


def ruled_layout(lines: Sequence[str]) -> FixedLayout | None:
    """By the rule of dashes under the header."""
    lines = [line.rstrip() for line in lines[:500]]
    rules = [at for at, line in enumerate(lines[:100]) if at and RULE.fullmatch(line) and lines[at - 1]]
    rule = next((at for at in rules if len(_runs(lines[at])) > 1), None)
    if rule is None:
        return None
    numbered, titles = _rows_and_titles(lines)
    # A line of units may lie between.
    header = max((at for at in titles if rule - 2 <= at < rule), default=rule - 1)
    is_above_rows = bool(numbered) and rule < numbered[-1]
    return _layout(lines, numbered, header, _runs(lines[rule].replace("#", " "))) if is_above_rows else None


def aligned_layout(lines: Sequence[str]) -> FixedLayout | None:
    """By the places that are blank in every line."""
    lines = [line.rstrip() for line in lines[:500]]
    numbered, titles = _rows_and_titles(lines)
    if not numbered:
        return None
    firsts = (at for at in titles if at < numbered[len(numbered) // 2] and lines.index(lines[at]) == at)
    return _layout(lines, numbered, max(firsts, default=-1), None)


def _rows_and_titles(lines: Sequence[str]) -> tuple[list[int], list[int]]:
    """The lines that are rows with a number, and those that may be the header."""
    has_number = [any(map(looks_numeric, line.split())) for line in lines]
    numbered = [at for at, line in enumerate(lines) if has_number[at] and _is_row(line, "")]
    return numbered, [at for at, line in enumerate(lines[:100]) if not has_number[at] and _is_header(line)]


def _layout(lines: Sequence[str], numbered: list[int], header: int, spans: list[Span] | None) -> FixedLayout | None:
    """None unless the rows keep to the `spans`, or to some if none are given. `header` is -1 if there is none."""
    rows = [lines[at] for at in numbered if at > header]
    title = re.sub(r"^\s*[#!]", lambda mark: " " * len(mark[0]), lines[header]) if header >= 0 else ""
    if not rows or any("\t" in line or len(line) > LONGEST_LINE for line in (title, *rows)):
        return None
    spans = spans or _spans(title, rows)
    cuts = _cuts(_characters([title, *rows]), spans) if len(spans) > 1 else None
    if cuts is None or any(_has_several_numbers(cell) for row in rows for cell in _cells(row, cuts)):
        return None
    if header < 0:
        return FixedLayout(spans, numbered[0], [], None, [])
    start = next(at for at in range(header + 1, len(lines)) if lines[at] and not RULE.fullmatch(lines[at]))
    units = _cells(lines[start], cuts)
    has_units = start not in numbered and are_units(units)
    names = [" ".join(name.split()) for name in _cells(title, cuts)]
    return FixedLayout(spans, start + has_units, names, header, units if has_units else [])


def _cells(line: str, cuts: Sequence[Span]) -> list[str]:
    return [line[low:high].strip() for low, high in cuts]


def _has_several_numbers(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+\d.,]+(\s+[-+\d.,]+)+", cell)) and not looks_numeric(cell)


def _is_header(line: str) -> bool:
    return ":" not in line and any(usual.plain(word) in usual.KNOWN for word in line.split())


def _spans(title: str, rows: Sequence[str]) -> list[Span]:
    """Neighbouring runs are one column if one has no title, or if both hold words and a single blank parts them."""
    spans: list[Span] = []
    had_words = False
    for low, high in _taken([title, *rows]):
        cells = [cell for cell in (row[low:high].strip() for row in rows) if not is_missing(cell)]
        has_words = not all(map(looks_numeric, cells))
        is_close = bool(spans) and low - spans[-1][1] == 1
        is_titled = bool(title[low:high].strip())
        if is_close and ((not cells) or (had_words and (has_words or bool(title and not is_titled)))):
            spans[-1] = spans[-1][0], high
        elif title and not is_titled:
            return []
        else:
            spans.append((low, high))
            had_words = has_words
    return spans


def _cuts(characters: np.ndarray, spans: Sequence[Span]) -> list[Span] | None:
    """Each column's places in these lines. None if a cell runs into the next."""
    blank = np.r_[(characters <= 32).all(axis=0), np.ones(spans[-1][1], dtype=bool)]
    edges = [0]
    for (_, end), (start, _) in zip(spans, spans[1:]):
        free = np.flatnonzero(blank[end:start])
        if not len(free):
            return None
        edges.append(end + int(free[-1]))
    return list(zip(edges, [*edges[1:], LONGEST_LINE]))


def split_fixed(text: str, layout: FixedLayout, header: str, progress: Progress) -> Cells:
    cells = Cells([[] for _ in layout.spans])
    for block, own_lines, is_last in blocks(text, layout.start, progress):
        lines = block.split("\n")[:-1]
        numbers = np.arange(own_lines.start, own_lines.stop)
        lengths = np.fromiter(map(len, lines), int, len(lines))
        is_plain = not (
            is_last
            or (header and " ".join(header.split()[-1:]) in block)
            or "--" in block
            or any(mark in block for mark in REMARK_MARKS[:3])
        )
        # A line that reaches the last column is a row, unless something in the block says otherwise.
        doubtful = np.flatnonzero((lengths <= layout.spans[-1][0]) | (not is_plain)).tolist()
        dropped = {at for at in doubtful if not _is_row(lines[at].rstrip(), header)}
        if dropped:
            cells.passed_over += [own_lines[at] for at in sorted(dropped) if lines[at].strip()]
            lines, numbers = (
                [line for at, line in enumerate(lines) if at not in dropped],
                np.delete(numbers, list(dropped)),
            )
        if not lines:
            continue
        characters = _characters([line[:LONGEST_LINE] for line in lines] if lengths.max() > LONGEST_LINE else lines)
        cuts = _cuts(characters, layout.spans)
        is_cut = is_last and not text.endswith("\n") and len(lines[-1]) <= layout.spans[-1][0]
        if cuts is None or is_cut:
            odd = (at for at in range(len(lines)) if _cuts(characters[: at + 1], layout.spans) is None)
            raise InputError(
                tr(
                    "Line {:,} does not keep to the columns of the lines before it. Correct it; if it is the last, "
                    "the file may be truncated.",
                    numbers[next(odd, -1)],
                )
            )
        cells.add([_piece(characters[:, low:high]) for low, high in cuts], numbers)
    cells.report(progress)
    return cells


def _piece(characters: np.ndarray) -> str:
    lines = np.full((len(characters), characters.shape[1] + 1), ord("\n"), dtype="<u4")
    np.maximum(characters, 32, out=lines[:, :-1])
    return lines.tobytes().decode("utf-32-le", errors="replace")[:-1]
