"""GSLIB or GeoEAS: a title, the number of variables, their names, then rows.

Some programs follow the number of variables with nx ny nz, the first node's x y z, and the three spacings.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ..columns.reader import Columns, read_named_rows
from ..columns.splitting import offset_of
from ..numbers import is_missing, is_number
from ..text import read_numbers

HEAD = 1 << 16


@dataclass(frozen=True)
class Header:
    names: list[str]
    geometry: list[float]
    lines: int


def header_of(text: str) -> Header | None:
    lines = text[:HEAD].split("\n")
    count, *geometry = (lines[1].split() if len(lines) > 2 else None) or [""]
    if not (count.isascii() and count.isdigit() and len(count) < 5 and 0 < int(count) < len(lines) - 2):
        return None
    # Petrel follows each name with its unit and scale.
    names = [re.sub(r"\s+unit\d+\s+scale\d+$", "", line.strip()) for line in lines[2 : 2 + int(count)]]
    first = next((line for line in lines[2 + int(count) :] if line.strip()), "").replace(",", " ").split()
    if any(not name or is_number(name.split()[0]) for name in names) or not any(map(is_number, first)):
        return None
    if len(first) != len(names) and not all(is_number(one) or is_missing(one) for one in first):
        return None
    return Header(names, [float(one) for one in geometry] if all(map(is_number, geometry)) else [], 2 + int(count))


def read(text: str, header: Header, progress: Progress, *, as_numbers: bool = False) -> Columns:
    """One variable may have several values in a line, and a row of many may take several lines."""
    text, start, width = text.replace(",", " "), offset_of(text, header.lines), len(header.names)
    counts = [count for line in text[start : start + HEAD].split("\n")[:-1] if (count := len(line.split()))]
    ends = np.cumsum(counts)
    is_wrapped = len(counts) > 1 and counts[0] < width and np.isin(np.arange(width, ends[-1] + 1, width), ends).all()
    if width > 1 and not (is_wrapped and width > 4 and ends[-1] >= width):
        return read_named_rows(text, header.lines, header.names, ".", progress, as_numbers=as_numbers)
    values = read_numbers(("\n" * header.lines + text[start:]).encode(), 0, None, progress)
    if len(values) % width or not len(values):
        raise InputError(
            tr("The last row lacks some of the {} variables. The file is truncated: copy it again.", width)
        )
    rows = values.reshape(-1, width)
    return Columns(header.names, list(rows.T), np.arange(len(rows)) + header.lines + 1)
