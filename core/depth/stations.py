"""What wells did not find: points of their paths, as bounds on the surfaces' depths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ..data.geometry import distinct_rows, square_bins
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import listed
from .picks import PickSet

MOST_STATIONS, MOST_BOUNDS = 500_000, 200
# In standard deviations. A bound with this much room says nothing. One broken by so much contradicts the picks: sooner
# if it is only implied by the want of a pick.
IDLE, CONTRADICTS, IMPLIED_CONTRADICTS = 4.0, 8.0, 4.0
# If this share of a surface's implied bounds contradict the picks, it was often drilled and not picked.
OFTEN = 0.25


@dataclass(frozen=True, eq=False)
class Stations:
    """Points of wells' paths, such as their ends. `depth` grows downwards.

    Each lies in the `zone` that is named after the surface at its top, or `above` a surface. With neither, or with "",
    it lies above the surface that follows the deepest one picked in its well.
    """

    well: Sequence[str]
    xy: np.ndarray
    depth: np.ndarray
    zone: Sequence[str] = ()
    above: Sequence[str] = ()

    def __post_init__(self) -> None:
        if len(self.depth) > MOST_STATIONS:
            raise InputError(
                tr("There are {:,} points of wells' paths. Give at most {:,}.", len(self.depth), MOST_STATIONS)
            )


@dataclass(frozen=True, eq=False)
class DepthBounds:
    """A row a bound: its surface lies deeper than `depth` where `side` is 1, and shallower where it is −1."""

    well: np.ndarray
    surface: np.ndarray
    xy: np.ndarray
    depth: np.ndarray
    side: np.ndarray
    implied: np.ndarray

    def __len__(self) -> int:
        return len(self.depth)

    def take(self, which: np.ndarray) -> DepthBounds:
        return DepthBounds(*(getattr(self, one.name)[which] for one in fields(self)))

    def named(self, which: np.ndarray, names: Sequence[str]) -> str:
        pairs = sorted(set(zip(self.well[which].tolist(), self.surface[which].tolist())))
        return listed((tr("{} in {}", names[surface], well) for well, surface in pairs), len(pairs))


def bounds_of(stations: Stations, picks: PickSet, names: Sequence[str], progress: Progress) -> DepthBounds:
    count = len(stations.depth)
    number = {name: place for place, name in enumerate(names)}
    deepest: dict[str, int] = {}
    for well, surface in zip(picks.well.tolist(), picks.surface.tolist()):
        deepest[well] = max(deepest.get(well, 0), number[surface])
    zones, tops = (list(one) or [""] * count for one in (stations.zone, stations.above))
    strange = sorted(set(zones) - {"", *names})
    if strange:
        progress.warn(
            tr(
                "Points in these zones are not used, since no surface has their name: {}.",
                listed(strange, len(strange)),
            )
        )
    rows = []
    for row, (well, zone, above) in enumerate(zip(stations.well, zones, tops)):
        if not row % 10_000:
            progress.check()
        if zone in number:
            rows += [(row, number[zone], -1, False), (row, number[zone] + 1, 1, False)]
        if above in number:
            rows.append((row, number[above], 1, False))
        if not zone and not above and well in deepest:
            rows.append((row, deepest[well] + 1, 1, True))
    row, surface, side, implied = np.array(rows, dtype=np.intp).reshape(-1, 4).T
    xy, depth = np.reshape(stations.xy, (-1, 2)).astype(float)[row], np.asarray(stations.depth, dtype=float)[row]
    bounds = DepthBounds(np.array(stations.well, dtype=str)[row], surface, xy, depth, side, implied > 0)
    bounds = bounds.take((surface < len(names)) & np.isfinite(depth + xy.sum(axis=1)))
    return bounds.take(
        np.lexsort((bounds.well, bounds.implied, bounds.side, bounds.depth, *bounds.xy.T, bounds.surface))
    )


def telling(
    bounds: DepthBounds, estimate: np.ndarray, deviation: np.ndarray, cell_size: float, rounding: float
) -> tuple[np.ndarray, np.ndarray]:
    """The bounds to use, and those that contradict the picks, from the picks' `estimate` and its standard `deviation`.

    Of the bounds in one cell, or in a wider square if they are many, the tightest stands for all.
    """
    excess = bounds.side * (bounds.depth - estimate)
    broken = excess / np.maximum(deviation, rounding)
    wrong = broken > np.where(bounds.implied, IMPLIED_CONTRADICTS, CONTRADICTS)
    for surface in np.unique(bounds.surface[wrong & bounds.implied]):
        own = bounds.implied & (bounds.surface == surface) & (broken > -IDLE)
        if len(np.unique(bounds.well[own & wrong])) > max(1, OFTEN * len(np.unique(bounds.well[own]))):
            wrong |= own
    # At a pick of its own surface, a bound can add nothing.
    rows = np.flatnonzero(~wrong & (broken > -IDLE) & (deviation > rounding))
    rows = rows[np.argsort(-broken[rows], kind="stable")]
    kept = rows
    while len(rows):
        squares = np.c_[square_bins(bounds.xy[rows], cell_size), 2 * bounds.surface[rows] + (bounds.side[rows] > 0)]
        kept = rows[distinct_rows(squares)[0]]
        if len(kept) <= MOST_BOUNDS:
            break
        cell_size *= 1.3
    # A surface cannot be bounded twice at one place.
    kept = kept[np.argsort(-broken[kept], kind="stable")]
    place = distinct_rows(np.round(bounds.xy[kept] / (1e-3 * cell_size)))[1]
    return np.sort(kept[distinct_rows(np.c_[place, bounds.surface[kept]])[0]]), wrong
