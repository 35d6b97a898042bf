"""Rows parted by single blanks, in which a name has blanks too."""

from __future__ import annotations

import re

from ...runtime.progress import Progress
from ..numbers import is_missing
from .layout import Layout
from .lines import REMARK
from .splitting import blocks, offset_of

_NAME = r"(?![-+]?\.?\d[\d.,eE+-]*(?!\S))\S+"
_WORDS = re.compile(rf"(?<!\S)({_NAME}(?: {_NAME})+)")


def with_names_quoted(text: str, layout: Layout, progress: Progress) -> str | None:
    """The text with quotes around each run of words. None if there is none, or if it could be several columns."""
    start = offset_of(text, layout.start)
    if '"' in text[start:] or (layout.names and len(layout.names) > sum(layout.numeric) + 2):
        return None
    parts, names = [text[:start]], set()
    for block, _, _ in blocks(text, layout.start, progress.part(0, 0)):
        first = _WORDS.search(block)
        # Most blocks have one name in every row.
        if first and block.count(first[1]) == block.count("\n") and _is_whole(block, first[1]):
            own, block = {first[1]}, block.replace(first[1], f'"{first[1]}"')
        else:
            lines = block.split("\n")
            own = {name for line in lines if not REMARK.match(line) for name in _WORDS.findall(line)}
            block = "\n".join(line if REMARK.match(line) else _WORDS.sub(r'"\1"', line) for line in lines)
        parts.append(block)
        names |= own
    is_clear = names and not any(is_missing(word) for name in names for word in name.split() if word != "-")
    return "".join(parts) if is_clear else None


def _is_whole(block: str, name: str) -> bool:
    """Whether no row's name goes on beyond this."""
    width = len(block.partition("\n")[0].split())
    return len(block.split()) == width * block.count("\n") and name in block.partition("\n")[0]
