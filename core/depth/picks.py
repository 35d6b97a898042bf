"""What the wells say of the surfaces: their picks, and the points of their paths as bounds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from ..data.geometry import distinct_rows, point_tree, square_bins
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import listed
from ..wells.picks import Picks, qualifiers_of

MOST_SURFACES, MOST_PICKS, MOST_OF_A_SURFACE = 100, 30_000, 3000
# Picks closer than this share of a seismic cell are at one place.
SAME_PLACE = 1e-3
DEEPEST = 1e6

MOST_STATIONS, MOST_BOUNDS = 500_000, 200
# In standard deviations. A bound with this much room says nothing. One broken by so much contradicts the picks: sooner
# if it is only implied by the want of a pick.
IDLE, CONTRADICTS, IMPLIED_CONTRADICTS = 4.0, 8.0, 4.0
# If this share of a surface's implied bounds contradict the picks, it was often drilled and not picked.
OFTEN = 0.25


@dataclass(frozen=True, eq=False)
class PickSet:
    """Arrays with a row a pick. `error` is a standard deviation, and `rows` the place in the input."""

    well: np.ndarray
    surface: np.ndarray
    xy: np.ndarray
    depth: np.ndarray
    error: np.ndarray
    rows: np.ndarray

    def __len__(self) -> int:
        return len(self.depth)

    def take(self, which: np.ndarray) -> PickSet:
        return PickSet(*(getattr(self, one.name)[which] for one in fields(self)))

    def named(self, which: np.ndarray) -> str:
        some = self.take(which)
        return listed((tr("{} in {}", surface, well) for surface, well in zip(some.surface, some.well)), len(some))


def as_pick_set(picks: Picks | None, errors: ArrayLike, progress: Progress) -> PickSet:
    """Without those whose qualifier says that they are not on their surface."""
    picks = picks or Picks([], [], np.empty((0, 2)), np.empty(0))
    depth, xy = np.asarray(picks.depth, dtype=float), np.asarray(picks.xy, dtype=float).reshape(-1, 2)
    if {len(picks.well), len(picks.surface), len(xy)} != {len(depth)} or np.shape(errors) not in ((), depth.shape):
        raise InputError(tr("Give each pick a well, a surface, a place, a depth and any error."))
    wells, surfaces = (np.array(names, dtype=str) for names in (picks.well, picks.surface))
    found = PickSet(wells, surfaces, xy, depth, np.zeros(len(depth)) + np.asarray(errors), np.arange(len(depth)))
    on_surface = np.array([one.is_on_surface for one in qualifiers_of(picks, progress)], dtype=bool)
    if not on_surface.all():
        progress.note(
            tr("These picks are eroded, absent or faulted, so they are not used: {}.", found.named(~on_surface))
        )
    found = found.take(on_surface)
    unusable = ~(np.isfinite(found.xy.sum(axis=1)) & (np.abs(found.depth) + found.error < DEEPEST) & (found.error >= 0))
    if unusable.any():
        raise InputError(
            tr(
                "These picks have no place, or an impossible depth or error: {}. Check which field holds the depths, "
                "or leave these picks out.",
                found.named(unusable),
            )
        )
    return found


def distinct_picks(picks: PickSet, cell_size: float, progress: Progress) -> PickSet:
    """In an order of their own. A surface has one depth at a place: of several, the shallowest."""
    names, counts = np.unique(picks.surface, return_counts=True)
    if len(names) > MOST_SURFACES or len(picks) > MOST_PICKS or counts.max(initial=0) > MOST_OF_A_SURFACE:
        raise InputError(
            tr(
                "There are {:,} picks of {:,} surfaces. The limits are {:,} picks, {:,} of one surface, and {} "
                "surfaces. Choose the surfaces to map, or the wells of a smaller area.",
                len(picks),
                len(names),
                MOST_PICKS,
                MOST_OF_A_SURFACE,
                MOST_SURFACES,
            )
        )
    picks = picks.take(np.lexsort((picks.error, *picks.xy.T, picks.well, picks.depth)))
    repeated, differs = np.zeros((2, len(picks)), dtype=bool)
    for name in names:
        own = np.flatnonzero(picks.surface == name)
        first, second = own[point_tree(picks.xy[own]).query_pairs(SAME_PLACE * cell_size, output_type="ndarray")].T
        repeated[second] = True
        differs[second[picks.depth[second] > picks.depth[first]]] = True
    if differs.any():
        progress.warn(tr("Picked more than once at one place, so the shallowest is used: {}.", picks.named(differs)))
    if (repeated & ~differs).any():
        progress.note(tr("Given twice, and used once: {}.", picks.named(repeated & ~differs)))
    return picks.take(~repeated)


@dataclass(frozen=True, eq=False)
class Stations:
    """Points `xy` of the path of a `well`, such as its end, a row each. `depth` grows downwards.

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


NO_STATIONS = Stations([], np.empty((0, 2)), np.empty(0))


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
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bounds to use, [least or greatest depth, used bound] there, and which bounds contradict the picks.

    `estimate` is from the picks, and has the standard `deviation`.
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
    # Bounds from above and below at one place are one interval. If they leave no room, the tighter holds.
    kept = kept[np.argsort(-broken[kept], kind="stable")]
    place = distinct_rows(np.round(bounds.xy[kept] / (1e-3 * cell_size)))[1]
    first, shared = distinct_rows(np.c_[place, bounds.surface[kept]])
    used, tighter = np.sort(kept[first]), kept[first[shared]]
    is_opposite = bounds.side[kept] != bounds.side[tighter]
    has_room = bounds.side[kept] * (bounds.depth[tighter] - bounds.depth[kept]) >= 0
    wrong[kept[is_opposite & ~has_room]] = True
    counts, limits = (kept == tighter) | (is_opposite & has_room), np.repeat([[-np.inf], [np.inf]], len(used), axis=1)
    limits[(bounds.side[kept[counts]] < 0) * 1, np.searchsorted(used, tighter[counts])] = bounds.depth[kept[counts]]
    return used, limits, wrong
