"""The picks of a depth conversion, as arrays."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from ..data.geometry import point_tree
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import listed
from ..wells.picks import Picks, qualifiers_of

MOST_SURFACES, MOST_PICKS, MOST_OF_A_SURFACE = 100, 30_000, 3000
# Picks closer than this share of a seismic cell are at one place.
SAME_PLACE = 1e-3
DEEPEST = 1e6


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
