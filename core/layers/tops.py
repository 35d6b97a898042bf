"""From picks of surfaces in wells to the thickness of each layer. A layer is named after the surface at its top."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import listed, number


@dataclass(frozen=True, eq=False)
class Picks:
    """A row a pick. `depth` grows downwards."""

    well: Sequence[str]
    surface: Sequence[str]
    xy: np.ndarray
    depth: np.ndarray


@dataclass(frozen=True, eq=False)
class Tops:
    """`depth[well, surface]` and `xy[well, surface]`, NaN where a surface was not picked."""

    wells: list[str]
    surfaces: list[str]
    depth: np.ndarray
    xy: np.ndarray


@dataclass(frozen=True, eq=False)
class Thicknesses:
    """`layers[well, layer]` is 0 if absent and NaN if unknown. `xy` is the middle of a well's picks.

    `offset` is how far they spread on the map. Layer k lies between `surfaces` k and k + 1.
    """

    wells: list[str]
    surfaces: list[str]
    layers: np.ndarray
    total: np.ndarray
    xy: np.ndarray
    offset: np.ndarray


def tops_to_thicknesses(
    picks: Picks,
    *,
    order: Sequence[str] = (),
    missing_is_absent: bool = True,
    longest_offset: float = 100.0,
    drop_deviated: bool = False,
    progress: Progress = DEFAULT_PROGRESS,
) -> Thicknesses:
    """Each well's layers. With no `order` of the surfaces from the top down, the wells' own is taken.

    A top that is missing above a deeper pick is an absent layer or, without `missing_is_absent`, just not picked.
    A layer whose top and base lie more than `longest_offset` apart on the map is named in a warning, and with
    `drop_deviated` left unknown.
    """
    return thicknesses(arrange(picks, order, progress), missing_is_absent, longest_offset, drop_deviated, progress)


def arrange(picks: Picks, order: Sequence[str], progress: Progress) -> Tops:
    """With no `order` of the surfaces, the wells' own is taken."""
    wells, found = list(dict.fromkeys(picks.well)), sorted(set(picks.surface))
    unknown = [name for name in order if name not in found]
    if unknown or len(set(order)) < len(order):
        raise InputError(
            tr(
                "No pick is of {}. Name each once, from: {}.",
                ", ".join(unknown) or tr("a repeated surface"),
                listed(found, len(found)),
            )
        )
    surfaces = list(order) or found
    if len(surfaces) < 2:
        raise InputError(
            tr("A thickness takes two surfaces, and there is one. Check the surface field, or choose more top fields.")
        )
    if len(surfaces) < len(found):
        progress.note(tr("Surfaces not used: {}.", ", ".join(name for name in found if name not in order)))

    rows, columns = ({name: index for index, name in enumerate(names)} for names in (wells, surfaces))
    table, repeats = np.full((len(wells), len(surfaces), 3), np.nan), []
    for pick in np.lexsort((*picks.xy.T, picks.depth)):
        if picks.surface[pick] in columns:
            cell = table[rows[picks.well[pick]], columns[picks.surface[pick]]]
            if np.isnan(cell[0]):
                cell[:] = picks.depth[pick], *picks.xy[pick]
            else:
                repeats.append(tr("{} in {}", picks.surface[pick], picks.well[pick]))
    if repeats:
        progress.warn(tr("Picked more than once, so the shallowest is used: {}.", listed(repeats, len(repeats))))
    if not order:
        downwards = _order(table[:, :, 0], surfaces, progress)
        surfaces, table = [surfaces[index] for index in downwards], table[:, downwards]
        progress.note(tr("The surfaces, from the top down: {}.", ", ".join(surfaces)))
    picked = np.isfinite(table[:, :, 0]).any(axis=1)
    return Tops(
        [well for well, kept in zip(wells, picked) if kept], surfaces, table[picked, :, 0], table[picked, :, 1:]
    )


def _order(depth: np.ndarray, names: Sequence[str], progress: Progress) -> list[int]:
    """By the wells' votes on each pair; mean depths would mislead when the deep surfaces are drilled on the crest."""
    above = np.zeros((len(names), len(names)), dtype=bool)
    for one, other in combinations(range(len(names)), 2):
        votes = np.nansum(np.sign(depth[:, other] - depth[:, one]))
        above[one, other], above[other, one] = votes > 0, votes < 0
    order, left = [], list(range(len(names)))
    while left:
        first = [one for one in left if not above[left, one].any()]
        if len(first) != 1:
            tied = ", ".join(names[one] for one in first or left)
            raise InputError(tr("The wells do not settle the order of {}. List the surfaces from the top down.", tied))
        order.append(first[0])
        left.remove(first[0])
    return order


def thicknesses(
    tops: Tops, missing_is_absent: bool, longest_offset: float, drop_deviated: bool, progress: Progress
) -> Thicknesses:
    """Below its last pick a well did not reach. Above, a missing top is an absent layer or else just not picked."""
    depth, xy, names = tops.depth.copy(), tops.xy.copy(), tops.surfaces
    picked = np.isfinite(depth)
    reached = np.flip(np.logical_or.accumulate(np.flip(picked, 1), axis=1), 1)
    skipped = reached & ~picked
    if missing_is_absent:
        for surface in range(len(names) - 2, -1, -1):
            wells = skipped[:, surface]
            depth[wells, surface], xy[wells, surface] = depth[wells, surface + 1], xy[wells, surface + 1]

    # A pick above any that should overlie it, or below any that should underlie it, casts doubt on both.
    shallowest_below = np.flip(np.fmin.accumulate(np.flip(depth, 1), axis=1), 1)
    disordered = (depth < np.fmax.accumulate(depth, axis=1)) | (depth > shallowest_below)
    if (disordered.any(axis=1).sum() > 0.5 * (picked.sum(axis=1) > 1).sum()) and (np.nansum(np.diff(depth)) < 0):
        raise InputError(
            tr("The tops run upwards in most wells. Check their order, and whether they are depths or elevations.")
        )
    depth[disordered] = np.nan
    layers, offsets = np.diff(depth), np.linalg.norm(np.diff(xy, axis=1), axis=2)
    total, spans = depth[:, -1] - depth[:, 0], np.linalg.norm(xy[:, -1] - xy[:, 0], axis=1)
    deviated = np.column_stack(
        [(offsets > longest_offset) & np.isfinite(layers), (spans > longest_offset) & np.isfinite(total)]
    )
    if drop_deviated:
        layers[deviated[:, :-1]], total[deviated[:, -1]] = np.nan, np.nan

    def by_well(which: np.ndarray, labels: Sequence[str]) -> str:
        return "; ".join(
            f"{tops.wells[well]} ({', '.join(np.array(labels)[which[well]])})"
            for well in np.flatnonzero(which.any(axis=1))
        )

    if skipped.any():
        meaning = tr("absent, with thickness 0") if missing_is_absent else tr("unknown, and so is the one above")
        progress.warn(
            tr(
                "A top is missing above a deeper pick, so its layer is taken as {}: {}.",
                meaning,
                by_well(skipped, names),
            )
        )
    if not reached.all():
        progress.note(tr("Not reached, so the layers down to them are unknown: {}.", by_well(~reached, names)))
    if disordered.any():
        progress.warn(
            tr(
                "Tops out of order, so the layers that they bound are left unknown: {}.",
                by_well(disordered & picked, names),
            )
        )
    if deviated.any():
        farthest = np.column_stack([offsets, spans])[deviated].max()
        progress.warn(
            tr(
                "Top and base lie up to {} apart on the map, so their difference is not a vertical thickness; "
                "it is {}: {}.",
                number(farthest, 3),
                tr("left unknown") if drop_deviated else tr("kept"),
                by_well(deviated, [*names[:-1], "total"]),
            )
        )
    low, high = np.nanmin(tops.xy, axis=1), np.nanmax(tops.xy, axis=1)
    return Thicknesses(tops.wells, names, layers, total, (low + high) / 2, np.linalg.norm(high - low, axis=1))
