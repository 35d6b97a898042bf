"""Where each well runs through each zone. A zone is named after the surface at its top."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import groupby
from typing import NamedTuple

import numpy as np

from .picks import Picks, Qualifier

# A well that falls by less than this share of its length can rise back through a surface.
HIGH_ANGLE = 0.5


class Status(Enum):
    """Only the first two have a thickness."""

    COMPLETE = "complete"
    ABSENT = "absent"
    PARTIAL = "partial"
    FAULTED = "faulted"


class Mark(NamedTuple):
    """A pick in one well. `surface` counts from the top down, and a qualified pick may have no `md`."""

    surface: int
    md: float
    depth: float
    qualifier: Qualifier


@dataclass(frozen=True)
class Pass:
    """One stay of a well in a zone, between two measured depths."""

    zone: int
    start: float
    end: float
    status: Status


def crossings_of(picks: Picks, qualifiers: Sequence[Qualifier]) -> tuple[dict[tuple[str, str], list[int]], list[int]]:
    """By well and surface, the picks at which the well goes through it, from the first; and the mere repeats."""
    md, repeats = picks.measured, []
    crossings: dict[tuple[str, str], list[int]] = {}
    for pick in np.lexsort((*picks.xy.T, picks.depth, md)).tolist():
        if qualifiers[pick] in (Qualifier.FAULTED, Qualifier.NOT_REACHED) or np.isnan(picks.depth[pick]):
            continue
        found = crossings.setdefault((picks.well[pick], picks.surface[pick]), [])
        if found:
            # Only a high-angle well meets a surface twice; otherwise it is a second opinion, or a repeat by a fault.
            along = md[pick] - md[found[-1]]
            along = np.hypot(*(picks.xy[pick] - picks.xy[found[-1]])) if np.isnan(along) else along
            if not abs(picks.depth[pick] - picks.depth[found[-1]]) < HIGH_ANGLE * along:
                repeats.append(pick)
                continue
        found.append(pick)
    return crossings, repeats


def passes_of(
    marks: Sequence[Mark], is_base: Sequence[bool], end: float, is_absent: Sequence[bool]
) -> tuple[list[Pass], set[int]]:
    """From one well's picks to the `end` of its log. `is_base` tells the surfaces that are named as a layer's base.

    `is_absent` tells those whose layer is absent if the well lacks them.
    Also the surfaces that are picked twice, or out of order, on the way down.
    """
    crossed = [one for one in marks if np.isfinite(one.md) and one.qualifier is not Qualifier.NOT_REACHED]
    crossed.sort(key=lambda one: (one.md, one.surface, one.qualifier.name))
    told = {one.surface: one.qualifier for one in sorted(marks, key=lambda one: one.qualifier.name)}
    passes: list[Pass] = []
    zone, entry, status, doubtful = -1, Mark(-1, 0.0, 0.0, Qualifier.NONE), Status.PARTIAL, set()
    came_from: dict[int, int] = {}
    for md, together in groupby(crossed, key=lambda one: one.md):
        group = list(together)
        first, last = group[0].surface, group[-1].surface
        is_faulted = any(one.qualifier is Qualifier.FAULTED for one in group)
        is_steep = group[0].depth - entry.depth >= HIGH_ANGLE * (md - entry.md)
        if first <= zone and is_steep and not is_faulted:
            doubtful |= {one.surface for one in group if one.surface <= zone}
            if first == last == zone:
                continue
        entered, skipped = _zone_entered(zone, group, is_base, came_from, is_steep), range(zone + 1, first)
        if zone >= 0:
            gaps = [_skipped(told.get(one), is_absent[one]) for one in skipped]
            leaving = Status.FAULTED if is_faulted else Status.COMPLETE if first > zone else Status.PARTIAL
            status = max(status, leaving, *(one for one in gaps if one is not Status.ABSENT), key=list(Status).index)
            passes.append(Pass(zone, entry.md, md, status))
            if status is Status.COMPLETE:
                passes += [Pass(one, md, md, Status.ABSENT) for one in skipped]
        if first > zone:
            came_from.update({one.surface: zone for one in group})
            for one in (one for one in group if one.surface < entered):
                passes.append(Pass(one.surface, md, md, Status.FAULTED if is_faulted else Status.ABSENT))
        is_from_top = first > zone and group[-1].qualifier is not Qualifier.FAULTED
        status = Status.COMPLETE if is_from_top else Status.FAULTED if is_faulted else Status.PARTIAL
        zone, entry = entered, group[-1]
    if zone >= 0 and end > entry.md:
        passes.append(Pass(zone, entry.md, end, Status.PARTIAL))
    # What lies between one layer's base and the next one's top is a zone only if it has a length.
    return [one for one in passes if one.end > one.start or not is_base[one.zone]], doubtful


def _zone_entered(
    zone: int, group: Sequence[Mark], is_base: Sequence[bool], came_from: dict[int, int], is_steep: bool
) -> int:
    """The zone that follows the picks at one measured depth, or -1 above the first surface."""
    first, last = group[0].surface, group[-1].surface
    if first > zone:
        return last
    if last == zone and not (is_steep and first == last):
        return came_from.get(first, first - 1)
    # Across a fault, one pick is of the layer that the well leaves, and another of the layer that it enters.
    named = [one.surface - is_base[one.surface] for one in group]
    if zone in named and len(named) > 1:
        named.remove(zone)
    return max(named)


def _skipped(qualifier: Qualifier | None, missing_is_absent: bool) -> Status:
    """What it means that a surface is not met in its turn. `qualifier` is None if the well has no pick of it at all."""
    if qualifier in (Qualifier.ERODED, Qualifier.ABSENT) or (qualifier is None and missing_is_absent):
        return Status.ABSENT
    return Status.FAULTED if qualifier is Qualifier.FAULTED else Status.PARTIAL
