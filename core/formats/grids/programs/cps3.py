"""CPS-3 ASCII: keyword lines, then columns from west to east, each from north to south."""

from __future__ import annotations

import re
from typing import BinaryIO

import numpy as np

from ....data.grid import Grid
from ....runtime.language import tr
from ....runtime.progress import Progress
from ...text import read_numbers
from ..lattice import Lattice, between_limits
from .nodes import header_numbers, node_limits, require_nodes, wrapped
from .zmap import NULL

NAME = "CPS-3"
_HEADER_LINE = re.compile(rb"^[ \t]*(FS[A-Z]{4}|->|!)([^\n]*)\n", re.MULTILINE)
_REMARKED = re.compile(
    rb"\b([XY]MIN|[XY]MAX|[XY]INC|NROW|NCOL|(?<=ROTATION )ANGLE)\s*[:=]\s*([-+.\dE]+)", re.IGNORECASE
)


def recognise(head: bytes) -> bool:
    return bool(re.search(rb"^\s*FSASCI\b", head, re.MULTILINE))


def read(content: bytes, progress: Progress) -> tuple[Lattice, list[float]]:
    lines = list(_HEADER_LINE.finditer(content, 0, 1 << 16))
    header, start = {line[1]: line[2].replace(b",", b" ").split() for line in lines}, lines[-1].end() if lines else 0
    # The null is the sixth word. The fourth is a name, which may have blanks between its quotes.
    words = re.sub(rb'"[^"]*"', b" name ", b" ".join(header.get(b"FSASCI", []))).split()
    (null,) = header_numbers(words[4:] or words[-1:], 1, NAME)
    # GeoFrame leaves out some keywords, and gives their values in remarks.
    remarks = {key.upper(): value for key, value in _REMARKED.findall(content[:start])}
    limits = header.get(b"FSLIMI") or [remarks.get(key, b"") for key in (b"XMIN", b"XMAX", b"YMIN", b"YMAX")]
    shape = header.get(b"FSNROW") or [remarks.get(key, b"") for key in (b"NROW", b"NCOL")]
    west, east, south, north = header_numbers(limits, 4, NAME)
    if all(shape):
        rows, columns = header_numbers(shape, 2, NAME)
    else:
        steps = header_numbers(header.get(b"FSXINC") or [remarks.get(key, b"") for key in (b"XINC", b"YINC")], 2, NAME)
        with np.errstate(all="ignore"):
            columns, rows = np.rint(np.divide([east - west, north - south], steps)) + 1
    if header_numbers([remarks.get(b"ANGLE", b"0")], 1, NAME)[0] % 360:
        progress.warn(
            tr(
                "A remark in the header gives a rotation, {}, which is not applied. Set the rotation and the "
                "first node.",
                remarks[b"ANGLE"].decode(),
            )
        )
    columns, rows = require_nodes(columns, rows, (len(content) - start + 1) // 2, NAME)
    values = read_numbers(content, start, rows * columns, progress)
    return between_limits(values.reshape(columns, rows).T, west, east, south, north), [null]


def write(file: BinaryIO, values: np.ndarray, grid: Grid, name: str, progress: Progress) -> None:
    known = values[np.isfinite(values)]
    limits = [*node_limits(grid, NAME), *((known.min(), known.max()) if len(known) else (0, 0))]
    header = [
        f"FSASCI 0 1 COMPUTED 0 {NULL:.0E}",
        "FSATTR 0 0",
        f"FSLIMI {' '.join(f'{one:.15g}' for one in limits)}",
        f"FSNROW {grid.rows} {grid.columns}",
        f"FSXINC {grid.cell_width:.15g} {grid.cell_height:.15g}",
        f"->MSMODL: {' '.join(name.split())}\n",
    ]
    file.write("\n".join(header).encode("ascii", errors="replace"))
    for done, column in enumerate(values.T):
        progress.update(done / grid.columns)
        file.write(wrapped(np.where(np.isnan(column), NULL, column), 5, "%.9g ").replace(b" \n", b"\n"))
