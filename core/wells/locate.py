"""Picks in measured depth, placed along their wells' paths."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from .paths import Path
from .picks import Picks, Qualifier
from .remarks import Remarks
from .surveys import DEPTH_TOLERANCE, STAND, Site

Key = TypeVar("Key")


def locate_picks(
    well: Sequence[str],
    surface: Sequence[str],
    md: ArrayLike,
    paths: Mapping[str, Path],
    *,
    qualifier: Sequence[str] = (),
    progress: Progress = DEFAULT_PROGRESS,
) -> Picks:
    """Each pick's x, y and depth below sea level, in the order given. A pick has a `well`, a `surface`, a measured
    depth `md` and any `qualifier`, and `paths` has each well's. They are NaN with no path, or no `md` from 0 up.

    >>> from stratakrig.core import WellPath
    >>> locate_picks(["A"], ["Top"], [1530], {"A": WellPath(head=(10, 20), datum=30)}).depth.tolist()
    [1500.0]
    """
    md = np.asarray(md, dtype=float)
    if md.shape != (len(well),) or len(surface) != len(well) or len(qualifier) not in (0, len(well)):
        raise InputError(tr("Each pick needs a well, a surface and a measured depth."))
    xyz = np.full((len(md), 3), np.nan)
    for name, rows in rows_by(well).items():
        progress.check()
        rows = rows[np.isfinite(md[rows]) & (md[rows] >= 0)]
        if name in paths:
            xyz[rows] = paths[name].at(md[rows])
    return Picks(well, surface, xyz[:, :2], xyz[:, 2], md, qualifier)


def rows_by(keys: Iterable[Key]) -> dict[Key, np.ndarray]:
    rows: dict[Key, list[int]] = {}
    for row, key in enumerate(keys):
        rows.setdefault(key, []).append(row)
    return {key: np.array(own) for key, own in rows.items()}


def pass_numbers(picks: Picks, qualifiers: Sequence[Qualifier]) -> np.ndarray:
    """1 for a well's first pick of a surface along the hole, 2 for its second, and 0 for a pick that is no crossing."""
    md, numbers = picks.measured, np.zeros(len(picks.well), dtype=int)
    last: dict[tuple[str, str], tuple[float, int]] = {}
    for row in np.argsort(md).tolist():
        if md[row] >= 0 and qualifiers[row] is not Qualifier.NOT_REACHED:
            key = picks.well[row], picks.surface[row]
            at, count = last.get(key, (-1.0, 0))
            numbers[row] = count + (md[row] > at)
            last[key] = md[row], numbers[row]
    return numbers


def review_depths(
    site: Site, path: Path, total_depth: float, surfaces: Sequence[str], md: np.ndarray, remarks: Remarks
) -> None:
    """One well's picks against its total depth and the end of its survey."""
    for surface, at in zip(surfaces, md):
        if at < 0:
            remarks.add(tr("A pick with a negative measured depth is not located"), site.name, surface)
        elif at == 0:
            remarks.add(tr("A pick at a measured depth of 0 is used, though 0 may mean no data"), site.name, surface)
        elif (at - total_depth) * site.metres > DEPTH_TOLERANCE:
            text = tr("Picks below the well's total depth are used; check both")
            remarks.add(text, site.name, surface, at - total_depth)
    deepest, end = np.fmax.reduce(md, initial=0), path.surveyed_to
    if (deepest - end) * site.metres > STAND:
        text = tr("The survey ends above the deepest pick, by the length in brackets. The well is continued straight")
        remarks.add(text, site.name, site.length(deepest - end), deepest - end)
    drilled = np.fmax(deepest, total_depth)
    if 3.2 * drilled < end < 3.6 * drilled:
        remarks.add(tr("The survey is 3.3 times as long as the well. Check whether it is in feet"), site.name)
