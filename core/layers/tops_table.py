"""Picks as a table with a row a well and a column a surface, from the top down."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..data.raster import Raster
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import listed
from ..wells.passes import crossings_of
from ..wells.picks import Picks, Qualifier, chosen_surfaces, order_downwards, qualifiers_of
from ..wells.vertical import relief_along


@dataclass(frozen=True, eq=False)
class Tops:
    """`depth[well, surface]` and `xy[well, surface]` are of a well's first crossing, and NaN where there is none.

    `relief` is the part of the depth that is due to dip, where it is `corrected`. Qualifiers tell which surfaces are
    `absent`, `faulted`, or otherwise `unknown`. `on_surface` are the rows of the picks that a surface's map should tie.
    """

    wells: list[str]
    surfaces: list[str]
    depth: np.ndarray
    xy: np.ndarray
    relief: np.ndarray
    corrected: np.ndarray
    absent: np.ndarray
    faulted: np.ndarray
    unknown: np.ndarray
    on_surface: list[int]


def arrange(picks: Picks, order: Sequence[str], dip_surface: Raster | None, progress: Progress) -> Tops:
    """With no `order` of the surfaces, the wells' own is taken."""
    wells, surfaces = list(dict.fromkeys(picks.well)), chosen_surfaces(picks, order, progress)
    rows, columns = ({name: index for index, name in enumerate(names)} for names in (wells, surfaces))
    qualifiers, shape = qualifiers_of(picks, progress), (len(wells), len(surfaces))
    marked = {qualifier: np.zeros(shape, dtype=bool) for qualifier in Qualifier}
    # A faulted pick is on the fault, but still tells the order.
    seen, has_md = np.full(shape, np.nan), np.isfinite(picks.measured)[np.isfinite(picks.depth)].all()
    for pick, along in enumerate(picks.measured if has_md else picks.depth):
        if picks.surface[pick] in columns:
            cell = rows[picks.well[pick]], columns[picks.surface[pick]]
            marked[qualifiers[pick]][cell] = True
            if qualifiers[pick] is not Qualifier.NOT_REACHED:
                seen[cell] = np.fmin(seen[cell], along)
    by_name, repeated = crossings_of(picks, qualifiers)
    crossings = {(rows[well], columns[name]): found for (well, name), found in by_name.items() if name in columns}
    repeats = {tr("{} in {}", picks.surface[one], picks.well[one]) for one in repeated if picks.surface[one] in columns}
    if not crossings:
        raise InputError(tr("Every pick is faulted or not reached. Check the qualifiers, or choose other surfaces."))
    if repeats:
        progress.warn(
            tr("Picked more than once, so the shallowest is used: {}.", listed(sorted(repeats), len(repeats)))
        )

    table = np.full((*shape, 3), np.nan)
    for cell, (pick, *_) in crossings.items():
        table[cell] = picks.depth[pick], *picks.xy[pick]
    downwards = list(range(len(surfaces))) if order else order_downwards(seen, surfaces, progress, insist=True)
    kept = np.flatnonzero(np.isfinite(table[:, :, 0]).any(axis=1))
    cells = np.ix_(kept, np.array(downwards))
    table, reliefs = table[cells], []
    for xy in table[:, :, 1:]:
        progress.check()
        reliefs.append(relief_along(dip_surface, xy))
    absent, faulted = marked[Qualifier.ERODED] | marked[Qualifier.ABSENT], marked[Qualifier.FAULTED]
    unknown = faulted | marked[Qualifier.NOT_REACHED] | marked[Qualifier.NOT_LOGGED]
    again = np.zeros(shape, dtype=bool)
    for cell, found in crossings.items():
        again[cell] = len(found) > 1
    for which, text in (
        (
            again,
            tr(
                "These surfaces are crossed more than once. Every crossing counts as a top, but thicknesses use only "
                "the first"
            ),
        ),
        (
            absent,
            tr(
                "These surfaces are eroded or absent. They give no top to map, and the layer has only its remaining "
                "thickness"
            ),
        ),
        (faulted, tr("Faulted picks are not used, so the layers that they bound are unknown")),
        (marked[Qualifier.NOT_REACHED], tr("Picks marked as not reached are not used")),
        (marked[Qualifier.NOT_LOGGED], tr("Picks marked as not logged are used where they have a depth")),
    ):
        names = sorted(tr("{} in {}", surfaces[surface], wells[well]) for well, surface in np.argwhere(which))
        if names:
            progress.warn(f"{text}: {listed(names, len(names))}.")
    ties = [pick for well in kept for surface in downwards for pick in crossings.get((well, surface), [])]
    return Tops(
        [wells[one] for one in kept],
        [surfaces[one] for one in downwards],
        table[:, :, 0],
        table[:, :, 1:],
        np.array([relief for relief, _ in reliefs]),
        np.array([corrected for _, corrected in reliefs]),
        absent[cells],
        faulted[cells],
        unknown[cells],
        [pick for pick in ties if qualifiers[pick].is_on_surface],
    )
