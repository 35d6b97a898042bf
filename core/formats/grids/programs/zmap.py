"""ZMAP+: a header between two @ lines, then columns from west to east, each from north to south.

The limits are those of the nodes, not of cells around them.
"""

from __future__ import annotations

import re
from typing import BinaryIO

import numpy as np

from ....data.grid import Grid
from ....runtime.language import tr
from ....runtime.progress import Progress
from ...text import damaged_header, read_numbers
from ..lattice import Lattice, between_limits
from .nodes import header_numbers, node_limits, require_nodes, wrapped

NAME = "ZMAP+"
NULL = 1e30
_START = re.compile(rb"^\s*@[^\n]*,\s*GRID\s*,[^\n]*\n", re.IGNORECASE | re.MULTILINE)
# RMS follows the header with a line that starts with +.
_END = re.compile(rb"^[ \t]*@[^\n]*\n(\s*[+!][ \t]*[A-Za-z!][^\n]*\n)*", re.MULTILINE)


def recognise(head: bytes) -> bool:
    return bool(_START.search(head))


def read(content: bytes, progress: Progress) -> tuple[Lattice, list[float]]:
    start = _START.search(content, 0, 1 << 16)
    end = start and _END.search(content, start.end(), start.end() + (1 << 16))
    lines = content[start.end() : end.start()].splitlines() if start and end else []
    fields = [line.split(b",") for line in lines if line.strip() and not line.lstrip().startswith(b"!")]
    if not end or len(fields) < 2 or len(fields[0]) < 4:
        raise damaged_header(NAME)
    width, null, decimals = header_numbers(
        [fields[0][0], fields[0][1].strip() or fields[0][2], fields[0][3].strip() or b"0"], 3, NAME
    )
    rows, columns, *limits = header_numbers([field for line in fields[1:] for field in line if field.strip()], 6, NAME)
    columns, rows = require_nodes(columns, rows, (len(content) - end.end() + 1) // 2, NAME)
    values = read_numbers(content, end.end(), rows * columns, progress, int(min(max(width, 0), 100)))
    if 0 < decimals < 20 and not re.search(rb"[.eE]", content[end.end() : end.end() + (1 << 20)]):
        progress.warn(tr("The values have no decimal point, so the header's {:g} implied decimals apply.", decimals))
        values = np.where(values == null, null, values / 10**decimals)
    return between_limits(values.reshape(columns, rows).T, *limits), [null]


def write(file: BinaryIO, values: np.ndarray, grid: Grid, name: str, progress: Progress) -> None:
    limits = ", ".join(f"{one:.15g}" for one in node_limits(grid, NAME))
    title = re.sub(r"[^\w .-]", "_", name, flags=re.ASCII)
    # Some readers compare the null in single precision, where 1e30 is not itself.
    null = -99999.0 if np.fmin.reduce(values, axis=None, initial=0) > -99998 else NULL
    header = f"! Written by Stratakrig\n@{title[:40]} HEADER, GRID, 4\n18, {null:.9E}, , 9, 1\n"
    file.write(f"{header}{grid.rows}, {grid.columns}, {limits}\n0.0, 0.0, 0.0\n@\n".encode())
    for done, column in enumerate(values.T):
        progress.update(done / grid.columns)
        file.write(wrapped(np.where(np.isnan(column), null, column), 4, "%18.9E"))
