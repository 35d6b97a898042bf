"""Geosoft's Grid eXchange File: each #KEYWORD has its value on the next line, and #GRID comes last.

GDAL reads it too, but drops the rotation of some grids. The origin is the lower left node, whichever comes first.
"""

from __future__ import annotations

import re

import numpy as np

from ....runtime.progress import Progress
from ...text import damaged_header, read_numbers, require_count
from ..from_points import MOST_NODES
from ..lattice import Lattice, steps_of
from .nodes import header_numbers, require_nodes

NAME = "GXF"
_GRID = re.compile(rb"^#GRID[ \t\r]*\n", re.MULTILINE | re.IGNORECASE)
_ITEM = re.compile(rb"^#([A-Za-z_]{4})[A-Za-z_]*\s+([^#\s][^\n]*)", re.MULTILINE)
# By #SENSE: whether the file's rows run up or down the map, and whether it starts at the right, and at the top.
_SENSES = {
    1: (False, False, False),
    -1: (True, False, False),
    2: (True, False, True),
    -2: (False, False, True),
    3: (False, True, True),
    -3: (True, True, True),
    4: (True, True, False),
    -4: (False, True, False),
}


def recognise(head: bytes) -> bool:
    return all(re.search(rb"(?im)^#%b[ \t\r]*$" % key, head) for key in (b"POINTS", b"ROWS"))


def read(content: bytes, progress: Progress) -> tuple[Lattice, list[float]]:
    grid = _GRID.search(content)
    items = {
        key.upper().decode(): re.sub(rb'[",]', b" ", value).split()
        for key, value in _ITEM.findall(content[: grid.start()] if grid else b"")
    }

    def numbers(key: str, *defaults: float) -> list[float]:
        return (
            header_numbers(items.get(key, []), len(defaults) or 1, NAME)
            if key in items or not defaults
            else [*defaults]
        )

    (points,), (rows,), (sense,), (digits,) = numbers("POIN"), numbers("ROWS"), numbers("SENS", 1), numbers("GTYP", 0)
    if not grid or sense not in _SENSES or digits not in range(9):
        raise damaged_header(NAME)
    points, rows = require_nodes(points, rows, MOST_NODES if digits else (len(content) - grid.end() + 1) // 2, NAME)
    if digits:
        values = _expanded(content[grid.end() :], int(digits), points * rows)
    else:
        values = read_numbers(content, grid.end(), points * rows, progress)
        (dummy,) = numbers("DUMM", -1e12)
        values[np.isclose(values, dummy, rtol=1e-7, atol=0)] = np.nan
    scale, offset = numbers("TRAN", 1, 0)
    with np.errstate(over="ignore", invalid="ignore"):
        values = values.reshape(rows, points) * scale + offset

    is_upright, from_right, from_top = _SENSES[int(sense)]
    spacing = [*numbers("PTSE", 1), *numbers("RWSE", 1)]
    if is_upright:
        values, spacing = values.T, spacing[::-1]
    values = values[:: -1 if from_top else 1, :: -1 if from_right else 1]
    origin = np.array([*numbers("XORI", 0), *numbers("YORI", 0)])
    return Lattice(values[None], origin, steps_of(spacing[0], spacing[1], numbers("ROTA", 0)[0])), []


def _expanded(content: bytes, digits: int, expected: int) -> np.ndarray:
    """Whole numbers in base 90. Exclamation marks are no value; quotation marks precede a count and what it repeats."""
    codes = np.frombuffer(re.sub(rb"(?m)^\$.*|\s", b"", content), np.uint8)
    codes = codes[: len(codes) // digits * digits].reshape(-1, digits)
    values = np.where(codes[:, 0] == ord("!"), np.nan, (codes - 37.0) @ 90.0 ** np.arange(digits)[::-1])
    counts, repeats = np.ones(len(values), dtype=np.int64), np.flatnonzero(codes[:-2, 0] == ord('"'))
    counts[repeats + 2] = np.clip(np.nan_to_num(values[repeats + 1]), 0, expected + 1)
    counts[repeats] = counts[repeats + 1] = 0
    require_count(int(counts.sum()), expected)
    return np.repeat(values, counts)
