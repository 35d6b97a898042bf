"""Rows parted by single blanks, in which a name has blanks too."""

from __future__ import annotations

import re

from ...runtime.progress import Progress
from ..numbers import is_missing
from .layout import Layout
from .lines import REMARK
from .splitting import Cells, Piece, blocks, offset_of

_NAME = r"(?![-+]?\.?\d[\d.,eE+-]*(?!\S))\S+"
_WORDS = re.compile(rf"(?<!\S)({_NAME}(?: {_NAME})+)")


def with_words_joined(cells: Cells, first_row: str) -> Cells:
    """Columns of words side by side, as in “Upper sand”, become one."""
    words = first_row.split()
    if '"' in first_row or ":" in words or len(words) != len(cells.pieces):
        return cells
    columns = [cells.pieces[0]]
    for before, word, pieces in zip(words, words[1:], cells.pieces[1:]):
        if all(one.isalpha() and not is_missing(one) for one in (before, word)):
            columns[-1] = list(map(_joined, columns[-1], pieces))
        else:
            columns.append(pieces)
    return Cells(columns, cells.lines)


def _joined(left: Piece, right: Piece) -> str:
    texts = [one if isinstance(one, str) else "\n".join(map(str, one.tolist())) for one in (left, right)]
    firsts = [text.partition("\n")[0] for text in texts]
    count = (len(texts[0]) + 1) // (len(firsts[0]) + 1)
    if all(text + "\n" == (first + "\n") * count for text, first in zip(texts, firsts)):
        return ((" ".join(firsts) + "\n") * count)[:-1]
    return "\n".join(map(" ".join, zip(*(text.split("\n") for text in texts))))


def with_names_quoted(text: str, layout: Layout, progress: Progress) -> str | None:
    """The text with quotes around each run of words. None if there is none, or if it could be several columns."""
    start = offset_of(text, layout.start)
    if '"' in text[start:] or (layout.names and len(layout.names) > sum(layout.numeric) + 2):
        return None
    parts, names = [text[:start]], set()
    for block, _, _ in blocks(text, layout.start, progress.part(0, 0)):
        first = _WORDS.search(block)
        # Most blocks have one name in every row.
        if first and _is_only_name(block, first[1]):
            own, block = {first[1]}, block.replace(first[1], f'"{first[1]}"')
        else:
            lines = block.split("\n")
            own = {name for line in lines if not REMARK.match(line) for name in _WORDS.findall(line)}
            block = "\n".join(line if REMARK.match(line) else _WORDS.sub(r'"\1"', line) for line in lines)
        parts.append(block)
        names |= own
    is_clear = names and not any(is_missing(word) for name in names for word in name.split() if word != "-")
    return "".join(parts) if is_clear else None


def _is_only_name(block: str, name: str) -> bool:
    """Whether all else is numbers."""
    rest = block.replace(name + " ", "") if name + " " in block else block.replace(name + "\n", "")
    return not rest.encode().translate(None, b"0123456789+-., \t\n")
