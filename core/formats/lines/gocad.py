"""GOCAD curves: after each object's header, numbered vertices and the segments that join them."""

from __future__ import annotations

import re

import numpy as np

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from .polyline import Polyline


def recognise(text: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*GOCAD[ \t]+PLine\b", text[:10_000]))


def read(lines: list[str], progress: Progress) -> list[Polyline]:
    progress.note(tr("Format: {}.", "GOCAD PLine"))
    chains: list[tuple[str, list[list[float]]]] = []
    vertices: dict[str, list[float]] = {}
    loose: list[list[float]] = []
    name, last, has_segments = "", "", False
    for number, line in enumerate(lines, 1):
        if number % 10_000 == 0:
            progress.update(number / len(lines))
        keyword, *words = line.split() or [""]
        try:
            if keyword in ("VRTX", "PVRTX"):
                vertices[words[0]] = [float(words[1]), float(words[2]), float(words[3])]
                loose.append(vertices[words[0]])
            elif keyword in ("ATOM", "PATOM"):
                vertices[words[0]] = vertices[words[1]]
            elif keyword == "SEG":
                if words[0] != last:
                    chains.append((name, [vertices[words[0]]]))
                chains[-1][1].append(vertices[words[1]])
                last, has_segments = words[1], True
        except (ValueError, LookupError):
            raise InputError(
                tr("Line {:,} is not a vertex or a segment. Correct it, or export the file again.", number)
            ) from None
        if keyword in ("ILINE", "END"):
            # With no segments, the vertices are joined in their order.
            chains += [] if has_segments or not loose else [(name, loose)]
            loose, last, has_segments = [], "", False
        elif named := re.search(r"(?:^|\{)\s*name\s*:\s*([^}]*)", line):
            name = named[1].strip()
    if loose:
        raise InputError(tr("The last curve has no END. The file is truncated: copy it again."))
    return [Polyline(name or str(at), np.array(points)) for at, (name, points) in enumerate(chains, 1)]
