"""The traps of a depth map, and their chances over its realisations."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.grid import Grid
from ...data.tiling import Area
from ...faults.faults import Faults
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.parallel import cancellable
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ...runtime.wording import counted, listed, number
from ..stacks import Stack, for_each_realisation, paired_count
from .basins import Basins
from .closures import Closure, ClosureTree, Outlet, trivial_height
from .terrain import Gaps, Terrain, require_size

MOST_CLOSURES, MOST_FOLLOWED = 2000, 30
# A closure is trivial if it covers less than this share of the map, or than this many cells.
TRIVIAL_AREA, TRIVIAL_CELLS = 1e-4, 9


@dataclass(frozen=True, eq=False)
class Traps:
    """The `closures` of the map `depth`, which is the mean of the realisations, from the largest down.

    `chance` is the share of the realisations in which each cell is in a trap. For the 30 largest closures,
    `spills[closure, realisation]` and `volumes[closure, realisation]` follow each through the realisations, and
    `closed` says in which of them it is not trivial.
    """

    closures: list[Closure]
    depth: np.ndarray
    chance: np.ndarray
    spills: np.ndarray
    volumes: np.ndarray
    closed: np.ndarray


def mean_structure(top: Stack, area: Area, faults: Faults | None, gaps: Gaps, progress: Progress) -> ClosureTree:
    require_size(area.grid)
    depth = top.mean(progress)
    terrain = Terrain(np.isfinite(depth).reshape(area.grid.shape), area, faults, Gaps(gaps), progress)
    return cancellable(progress, lambda: ClosureTree(Basins(terrain.bridged(depth), terrain)))


def find_traps(
    depth: Any,
    grid: Grid | Area,
    *,
    faults: Faults | None = None,
    min_height: float | None = None,
    min_area: float | None = None,
    gaps: Gaps = Gaps.CROSSED,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = DEFAULT_PROGRESS,
) -> Traps:
    """Every closure of a `depth` map on a `grid`, or of a stack of its realisations. Oil moves between cells that share
    a side.

    The `faults` seal, and `gaps` says whether oil crosses cells that have no value. Closures lower than `min_height`
    are left out: by default 2% of the map's relief, and 5 at most. So are those smaller than `min_area`: by default
    0.01% of the map, and 9 cells at least. It runs on `threads` threads, or on an `executor` with that many workers.

    >>> x, y = np.meshgrid(*[np.arange(-10, 11)] * 2)
    >>> (dome,) = find_traps(1000.0 + x**2 + y**2, Grid(0, 21, 1, 1, 21, 21), progress=Progress().quiet()).closures
    >>> dome.crest, dome.spill, dome.outlet
    (1000.0, 1100.0, <Outlet.EDGE: 'edge'>)
    """
    area = grid if isinstance(grid, Area) else Area(grid)
    if not all(one is None or one >= 0 for one in (min_height, min_area)):
        raise InputError(tr("The minimum height and area of a closure cannot be negative. Give 0 or more."))
    stack = Stack.of(depth, tr("The depth map"), area.grid)
    count, tree = paired_count([stack], progress), mean_structure(stack, area, faults, gaps, progress.part(0, 0.2))
    terrain, mean = tree.basins.terrain, np.where(tree.basins.terrain.known, tree.basins.depth, np.nan)
    height = trivial_height(mean) if min_height is None else min_height
    cell = float(np.median(terrain.cell_areas[terrain.known]))
    if min_area is None:
        min_area = max(TRIVIAL_AREA * terrain.areas.sum(), (TRIVIAL_CELLS - 0.5) * cell)
    closures, total = cancellable(progress, lambda: tree.closures(height, min_area, MOST_CLOSURES))
    progress.note(
        tr(
            "Closures are left out if they are lower than {} or smaller than {}.",
            number(height, 3),
            counted(int(np.ceil(min_area / cell)), "cell"),
        )
    )
    _review(closures, total, progress)

    followed = closures[:MOST_FOLLOWED]
    rivals = [_rivals(closure, closures) for closure in followed]
    regions = {place: closures[place].cells for place in set(range(len(followed))).union(*rivals)}
    work = _Follower(terrain, regions, rivals, height, min_area)
    chance, figures = np.zeros(len(mean)), np.empty((3, len(followed), count))
    results = for_each_realisation(work, map(stack.read, range(count)), area.grid, threads, executor, progress)
    for index, (is_trapped, of_closures) in enumerate(results):
        chance += is_trapped
        figures[:, :, index] = of_closures
        progress.update(0.2 + 0.8 * (index + 1) / count)
    chance = np.where(terrain.areas > 0, chance / count, np.nan).reshape(area.grid.shape)
    return Traps(closures, mean.reshape(area.grid.shape), chance, figures[0], figures[1], figures[2] > 0)


def _rivals(closure: Closure, closures: list[Closure]) -> list[int]:
    """The places of those into which it may spill: the larger ones that it is not in, and any with the same parent."""
    outer, parent = set(), closure.parent
    while parent is not None:
        outer.add(parent)
        parent = closures[parent - 1].parent
    return [
        place
        for place, one in enumerate(closures)
        if one.rank not in (closure.rank, *outer)
        and (one.rank < closure.rank or (outer and one.parent == closure.parent))
    ]


@dataclass(frozen=True, eq=False)
class _Follower:
    """In one realisation: the cells in any trap, and the spill, the volume and the existence of each closure."""

    terrain: Terrain
    regions: dict[int, np.ndarray]
    rivals: list[list[int]]
    height: float
    area: float

    def __call__(self, depth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        basins, areas = Basins(self.terrain.bridged(depth), self.terrain), self.terrain.areas
        (labels, heights), cells = basins.closures, np.flatnonzero(basins.depth < basins.spills[basins.of_cell])
        basin, depth, areas = basins.of_cell[cells], basins.depth[cells], areas[cells]
        counts = (heights >= self.height) & (np.bincount(labels[basin], areas, len(labels))[labels] >= self.area)
        is_trapped, figures = np.zeros(len(basins.depth), dtype=bool), np.empty((3, len(self.rivals)))
        is_trapped[cells] = counts[basin]
        crests = {place: basins.crest_in(region, self.height) for place, region in self.regions.items()}
        for place, rivals in enumerate(self.rivals):
            flood = basins.flood(crests[place], self.height)
            spill = flood.entry[[crests[rival] for rival in rivals]].min(initial=flood.spill)
            inside = (flood.entry[basin] < spill) & (depth < spill)
            is_closed = spill - flood.crest >= self.height and areas[inside].sum() >= self.area and inside.any()
            volume = ((spill - depth[inside]) * areas[inside]).sum()
            figures[:, place] = max(spill, basins.depth[self.regions[place]].min()), volume, is_closed
        return is_trapped, figures


def _review(closures: list[Closure], total: int, progress: Progress) -> None:
    def ranks(chosen: list[Closure]) -> str:
        return listed((str(one.rank) for one in chosen), len(chosen))

    if not closures:
        progress.warn(
            tr(
                "The map has no closure: from every crest, oil reaches the edge of the data. Check that the values "
                "are depths, give the sealing faults, or lower the minimum height and area."
            )
        )
    if total > len(closures):
        progress.warn(
            tr("Only the {:,} largest of {:,} closures are given. Raise the minimum height.", len(closures), total)
        )
    messages = {
        Outlet.EDGE: "These closures end on the edge of the data and not at a saddle, so they may be larger: {}.",
        Outlet.GAP: "These closures spill through a gap in the map, so their spill depth is uncertain: {}.",
        Outlet.SEALED: "Faults seal these closures all round, so they are filled to their deepest cell: {}.",
    }
    for outlet, message in messages.items():
        if any(one.outlet is outlet for one in closures):
            progress.warn(tr(message, ranks([one for one in closures if one.outlet is outlet])))
