"""Surfer's grids: text (DSAA), version 6 binary (DSBB) and version 7 (DSRB). Rows run from south to north.

GDAL reads them too, but some of its releases lack the drivers.
"""

from __future__ import annotations

import re
import struct

import numpy as np

from ....runtime.progress import Progress
from ...text import damaged_header, read_numbers
from ..lattice import Lattice, between_limits
from .nodes import header_numbers, require_nodes

NAME = "Surfer"
NULL = 1.70141e38
_TEXT_HEADER = re.compile(rb"\s*DSAA((?:\s+\S+){8})")
_VERSION_6, _SECTION, _GEOMETRY = struct.Struct("<4shh6d"), struct.Struct("<4sI"), struct.Struct("<ii8d")


def recognise(head: bytes) -> bool:
    return is_binary(head) or bool(re.match(rb"\s*DSAA\s", head))


def is_binary(head: bytes) -> bool:
    return head.startswith((b"DSBB", b"DSRB"))


def read(content: bytes, progress: Progress) -> tuple[Lattice, list[float]]:
    if not is_binary(content):
        return _read_text(content, progress), [NULL]
    try:
        return (_read_version_6(content), [NULL]) if content.startswith(b"DSBB") else _read_version_7(content)
    except struct.error:
        raise damaged_header(NAME) from None


def _read_text(content: bytes, progress: Progress) -> Lattice:
    header = _TEXT_HEADER.match(content, 0, 1 << 16)
    columns, rows, *limits = header_numbers(header[1].split() if header else [], 6, NAME)
    start = header.end() if header else 0
    columns, rows = require_nodes(columns, rows, (len(content) - start + 1) // 2, NAME)
    return between_limits(read_numbers(content, start, rows * columns, progress).reshape(rows, columns)[::-1], *limits)


def _read_version_6(content: bytes) -> Lattice:
    _, columns, rows, *limits, _, _ = _VERSION_6.unpack_from(content)
    return between_limits(_nodes(content, _VERSION_6.size, "<f4", columns, rows)[::-1], *limits)


def _read_version_7(content: bytes) -> tuple[Lattice, list[float]]:
    """Tagged sections, of which the first GRID and the DATA after it are the map. Its rotation is never used."""
    starts, position = {}, 0
    while b"GRID" not in starts or b"DATA" not in starts:
        tag, size = _SECTION.unpack_from(content, position)
        starts[tag], position = position + _SECTION.size, position + _SECTION.size + size
    rows, columns, west, south, width, height, *_, null = _GEOMETRY.unpack_from(content, starts[b"GRID"])
    values = _nodes(content, starts[b"DATA"], "<f8", columns, rows)
    return Lattice(values[None], np.array([west, south]), np.diag([width, height])), [null]


def _nodes(content: bytes, start: int, kind: str, columns: int, rows: int) -> np.ndarray:
    columns, rows = require_nodes(columns, rows, (len(content) - start) // np.dtype(kind).itemsize, NAME)
    with np.errstate(invalid="ignore"):
        return np.frombuffer(content, kind, rows * columns, start).astype(float).reshape(rows, columns)
