"""What the user must know of the cells where a map has no value, or an impossible one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..faults.missing_area import MissingArea
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import number
from .reservoir import PROPERTIES
from .trapping.terrain import Terrain

# As shares of the pool's area.
NEGLIGIBLE, SLIGHT = 1e-4, 1e-3


def review_gaps(
    defects: Mapping[tuple[str, str], float],
    terrain: Terrain,
    chance: np.ndarray,
    is_complete: np.ndarray,
    rock: float,
    to_km2: float,
    progress: Progress,
) -> None:
    """`defects` are those of `Pools`, `chance` is each cell's of being in the pool, and `rock` its mean volume."""
    whole, fills = float((chance * terrain.cell_areas).sum()), terrain.gaps.hold_rock

    def share_of_rock(kind: str) -> str:
        return number(100 * defects[f"{kind} rock", ""] / (rock or np.inf), 2)

    for (kind, name), area in defects.items():
        if kind.endswith("rock") or not area > NEGLIGIBLE * whole * (kind == "outside"):
            continue
        extent = tr("{} km² of the pool ({}%)", number(area * to_km2, 3), number(100 * area / max(whole, area), 2))
        subject = tr(PROPERTIES[name]) if name else tr("A surface or a thickness")
        if kind == "crossing":
            text = tr("A base lies above its top over {}. The zone has no thickness there.", extent)
        elif kind == "outside":
            text = tr("{} is outside 0 to 1 over {}, and is set to the nearer limit.", subject, extent)
        elif kind == "fault gap":
            text = tr(
                "Fault gaps in the maps cover {}. They are filled from each side, less the rock that normal faults cut "
                "out, which is about {}% of the volume. The range allows for dips of 30° to 70°, and for where in its "
                "gap each fault runs.",
                extent,
                share_of_rock(kind),
            )
        elif fills:
            text = tr(
                "{} has no value over {}. {} “Fill gaps in a horizon” (fillgaps) bridges gaps more smoothly.",
                subject,
                extent,
                tr("The pool's mean is used there.") if name else tr("The nearest cell's is used there."),
            )
        elif name:
            text = tr("{} has no value over {}, so the volumes that need it lack that area.", subject, extent)
        else:
            more = tr("The cells with no value would add about {}% to the rock.", share_of_rock(kind))
            if_faults = tr(
                "If the gaps are those of faults, choose instead to fill them less the rock that is cut out."
            )
            text = " ".join([*_missing_area(terrain, chance, is_complete, to_km2, progress), if_faults, more])
        (progress.note if fills and kind == "lacking" and area < SLIGHT * whole else progress.warn)(text)


def _missing_area(
    terrain: Terrain, chance: np.ndarray, is_complete: np.ndarray, to_km2: float, progress: Progress
) -> list[str]:
    """The warnings that every map's volumes have, for the pool that is as likely as not to reach the gaps."""
    missing, in_pool, texts = MissingArea(terrain.grid), chance >= chance[~is_complete].max() / 2, list[str]()
    if (in_pool & is_complete).any():
        missing.add(terrain.grid.window, is_complete, terrain.cell_areas, in_pool, in_pool)
        missing.warn(replace(progress, warn=texts.append), to_km2)
    return texts
