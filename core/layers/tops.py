"""From picks of surfaces in wells to the thickness of each layer. A layer is named after the surface at its top."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..data.raster import Raster
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import counted, listed, number
from ..wells.missing import between_picks, judged_absent
from ..wells.picks import Picks
from .tops_table import Tops, arrange


@dataclass(frozen=True, eq=False)
class Thicknesses:
    """`layers[well, layer]` is 0 if absent and NaN if unknown. `xy` is the middle of a well's picks.

    `offset` is how far they spread on the map. Layer k lies between `surfaces` k and k + 1.
    `wells` names the rows, and `total` is each well's whole thickness.
    `sums` has, by the first layer and the last, what the wells that lack the tops between know of them together.
    """

    wells: list[str]
    surfaces: list[str]
    layers: np.ndarray
    total: np.ndarray
    xy: np.ndarray
    offset: np.ndarray
    sums: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)


def tops_to_thicknesses(
    picks: Picks,
    *,
    order: Sequence[str] = (),
    missing_is_absent: bool | None = None,
    longest_offset: float = 100.0,
    drop_deviated: bool = False,
    dip_surface: Raster | None = None,
    progress: Progress = DEFAULT_PROGRESS,
) -> Thicknesses:
    """Each well's layers from its `picks`. With no `order` of the surfaces from the top down, the wells' own is taken.

    A top that is missing between two picks is an absent layer with `missing_is_absent`, and just not picked without.
    By default, each is judged from the wells around it.
    Layers are taken to be parallel to `dip_surface`, a map of depths, which gives their vertical thickness in a
    deviated well. Without it, a layer whose top and base lie more than `longest_offset` apart on the map is named in a
    warning, and with `drop_deviated` left unknown.
    """
    tops = arrange(picks, order, dip_surface, progress)
    return thicknesses(tops, missing_is_absent, longest_offset, drop_deviated, progress)


def thicknesses(
    tops: Tops, missing_is_absent: bool | None, longest_offset: float, drop_deviated: bool, progress: Progress
) -> Thicknesses:
    """A well tells nothing above its first pick or below its last. Between, a missing top may be an absent layer."""
    depth, xy, corrected, names = tops.depth - tops.relief, tops.xy.copy(), tops.corrected.copy(), tops.surfaces
    if len(names) < 2:
        raise InputError(
            tr(
                "A thickness needs two surfaces, but there is only one. Check the surface field, or choose more top "
                "fields."
            )
        )
    picked = np.isfinite(depth)
    reached = np.flip(np.logical_or.accumulate(np.flip(picked, 1), axis=1), 1)
    begun, missing = np.logical_or.accumulate(picked | tops.absent, axis=1), ~picked & ~tops.unknown & ~tops.absent
    skipped = begun & reached & missing
    low, high = np.nanmin(tops.xy, axis=1), np.nanmax(tops.xy, axis=1)
    _close(tops.absent & ~picked, depth, xy, corrected)
    absent = skipped & (judged_absent(depth, (low + high) / 2) if missing_is_absent is None else missing_is_absent)
    _close(absent | (tops.absent & ~picked), depth, xy, corrected)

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
    layers[tops.faulted[:, :-1]], total[tops.faulted.any(axis=1)] = np.nan, np.nan
    level = np.column_stack([corrected[:, :-1] & corrected[:, 1:], corrected[:, 0] & corrected[:, -1]])
    deviated = (np.column_stack([offsets, spans]) > longest_offset) & np.isfinite(np.c_[layers, total]) & ~level
    if drop_deviated:
        layers[deviated[:, :-1]], total[deviated[:, -1]] = np.nan, np.nan

    def by_well(which: np.ndarray, labels: Sequence[str]) -> str:
        wells = sorted(np.flatnonzero(which.any(axis=1)), key=tops.wells.__getitem__)
        each = (f"{tops.wells[one]} ({listed(np.array(labels)[which[one]], which[one].sum())})" for one in wells)
        return listed(each, len(wells))

    for which, text in (
        (absent, tr("These missing tops are taken as absent layers, of thickness 0")),
        (skipped & ~absent, tr("These missing tops are taken as not picked, so only the sum of two layers is known")),
    ):
        if which.any():
            counts = (tr("{} in {}", name, counted(int(n), "well")) for name, n in zip(names, which.sum(axis=0)) if n)
            progress.warn(f"{text}: {', '.join(counts)}. {by_well(which, names)}.")
    if (missing & ~begun).any():
        progress.warn(
            tr(
                "These tops lie above a well's first pick, so their layers are unknown there: {}. If a layer is "
                "absent, give its top the depth of the next, or a qualifier.",
                by_well(missing & ~begun, names),
            )
        )
    if not reached.all():
        progress.note(
            tr("These tops were not reached, so the layers just above them are unknown: {}.", by_well(~reached, names))
        )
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
    changes = np.abs(np.diff(tops.relief))[np.isfinite(layers)]
    if corrected.any() and changes.any():
        progress.note(tr("Thicknesses are corrected for dip, by up to {}.", number(changes.max(), 3)))
    sums = _sums(depth, xy, corrected, tops.faulted, longest_offset if drop_deviated else np.inf)
    return Thicknesses(tops.wells, names, layers, total, (low + high) / 2, np.linalg.norm(high - low, axis=1), sums)


def _close(absent: np.ndarray, *tables: np.ndarray) -> None:
    """The top of an absent layer is where the next one is."""
    for surface in range(absent.shape[1] - 2, -1, -1):
        for table in tables:
            table[absent[:, surface], surface] = table[absent[:, surface], surface + 1]


def _sums(
    depth: np.ndarray, xy: np.ndarray, corrected: np.ndarray, faulted: np.ndarray, longest_offset: float
) -> dict[tuple[int, int], np.ndarray]:
    """The intervals between picks that skip a top, unless they are faulted or too deviated."""
    sums: dict[tuple[int, int], np.ndarray] = {}
    for well in np.flatnonzero(between_picks(depth).any(axis=1)):
        picked = np.flatnonzero(np.isfinite(depth[well])).tolist()
        for top, base in zip(picked, picked[1:]):
            is_vertical = (
                corrected[well, [top, base]].all() or math.dist(xy[well, top], xy[well, base]) <= longest_offset
            )
            if base > top + 1 and is_vertical and not faulted[well, top:base].any():
                amounts = sums.setdefault((top, base - 1), np.full(len(depth), np.nan))
                amounts[well] = depth[well, base] - depth[well, top]
    return sums
