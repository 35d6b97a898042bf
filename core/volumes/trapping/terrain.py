"""Where oil can move on a depth map: its cells, its gaps, its edge and its sealing faults."""

from __future__ import annotations

from enum import Enum

import numpy as np
from numpy.typing import ArrayLike

from ...data.grid import Grid
from ...data.raster import cell_position
from ...data.tiling import Area
from ...faults.faults import Faults
from ...faults.gaps import gaps_in
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.lazy import scipy
from ...runtime.parallel import cancellable, chunks
from ...runtime.progress import Progress

MOST_CELLS, CELLS_A_STRIP = 25_000_000, 500_000
# The width of the map's rim, in cells or as a share of its side.
EDGE_CELLS, EDGE_SHARE = 2, 0.02
# A Fibonacci lattice in a cell: no two points share a row or a column, so it favours no direction of fault.
PIECES = (np.outer(np.arange(34), (1, 21)) % 34 + 0.5) / 34 - 0.5
NEIGHBOURS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)])


class Gaps(Enum):
    """What a gap in a depth map is: open to oil but with no rock, filled from the nearest cells, or a leak.

    `PARTLY_FILLED` is `FILLED`, but the volumes lack the rock that faults cut out in the long, narrow gaps.
    """

    CROSSED = "crossed"
    FILLED = "filled"
    LEAKING = "leaking"
    PARTLY_FILLED = "partly filled"

    @property
    def hold_rock(self) -> bool:
        return self in (Gaps.FILLED, Gaps.PARTLY_FILLED)


def require_size(grid: Grid) -> None:
    if grid.rows * grid.columns > MOST_CELLS:
        raise InputError(
            tr(
                "The map has {:,} cells, and traps are sought on {:,} at most. Clip it to the field, or resample it.",
                grid.rows * grid.columns,
                MOST_CELLS,
            )
        )


class Terrain:
    """All that the realisations of a surface share. Arrays run over the cells, row by row.

    `links` pairs a step to the next cell, east or south, with whether oil can take it. `edge` lists the cells from
    which it can leave the map, and `areas` is 0 where there is no rock to count.
    """

    def __init__(self, known: np.ndarray, area: Area, faults: Faults | None, gaps: Gaps, progress: Progress) -> None:
        self.grid, self.gaps = area.grid, gaps
        gap = cancellable(progress, lambda: gaps_in(known))
        mapped = np.pad(known if gaps is Gaps.LEAKING else known | gap, 1)
        east, south = _open_links(area, faults, progress)
        on_fault = ~(east[1:-1, :-1] & east[1:-1, 1:] & south[:-1, 1:-1] & south[1:, 1:-1])
        edge = np.zeros(mapped.shape, dtype=bool)
        for here, there, is_open in ((np.s_[:, :-1], np.s_[:, 1:], east), (np.s_[:-1], np.s_[1:], south)):
            edge[here] |= is_open & ~mapped[there]
            edge[there] |= is_open & ~mapped[here]
            is_open &= mapped[here] & mapped[there]
        progress.check()
        self.links = (1, east[1:-1, 1:].ravel()[:-1]), (self.grid.columns, south[1:-1, 1:-1].ravel())
        self.known, self.gap, self.has_faults = known.ravel(), gap.ravel(), bool(faults)
        self.near_gap = (
            cancellable(progress, lambda: scipy.ndimage.binary_dilation(gap)).ravel() if gap.any() else self.gap
        )
        self._bridged, self._sources = cancellable(progress, self._bridges)
        self.mapped = self.known.copy()
        self.mapped[self._bridged] = True
        for step, is_open in self.links:
            is_open &= self.mapped[:-step] & self.mapped[step:]
        (_, east), (row, south) = self.links
        # By its north-west cell, whether oil can go all round a square of four.
        self.open_squares = east[: len(south[1:])] & east[row:] & south[:-1] & south[1:]
        self.edge = np.flatnonzero(edge[1:-1, 1:-1].ravel() & self.mapped)
        self.cell_areas = np.concatenate(
            [_cell_areas(area, strip, progress) for strip in chunks(self.grid.rows, CELLS_A_STRIP // self.grid.columns)]
        )
        if faults:
            self.cell_areas = _up_to_the_faults(self.cell_areas, np.flatnonzero(on_fault), area, faults, progress)
        self.areas = self.cell_areas * (self.mapped if gaps.hold_rock else self.known)

    def bridged(self, depth: np.ndarray) -> np.ndarray:
        """With the nearest depth in each gap, and infinity outside the map."""
        filled = np.where(self.known, depth, np.inf)
        filled[self._bridged] = filled[self._sources]
        return filled

    def is_by_the_edge(self, cell: int) -> bool:
        apart = np.subtract(np.divmod(self.edge, self.grid.columns), np.divmod([cell], self.grid.columns))
        return bool(np.hypot(*apart).min(initial=np.inf) <= max(EDGE_CELLS, EDGE_SHARE * max(self.grid.shape)))

    def position(self, cell: int) -> tuple[float, float]:
        row, column = divmod(int(cell), self.grid.columns)
        x, y = self.grid.centres((slice(row, row + 1), slice(column, column + 1)))[0]
        return float(x), float(y)

    def cells_at(self, xy: ArrayLike) -> np.ndarray:
        """Of points in the grid's CRS; −1 off the map."""
        points = np.reshape(np.asarray(xy, dtype=float), (-1, 2))
        column, row = np.floor(cell_position(self.grid.geotransform, points))
        inside = (column >= 0) & (column < self.grid.columns) & (row >= 0) & (row < self.grid.rows)
        cells = np.where(inside, row * self.grid.columns + column, 0).astype(np.intp)
        return np.where(inside & self.mapped[cells], cells, -1)

    def across_faults(self) -> np.ndarray:
        """The pairs of neighbouring cells that a sealing fault parts, as two rows."""
        pairs = []
        for place, (step, is_open) in enumerate(self.links):
            cells = np.flatnonzero(~is_open & self.mapped[:-step] & self.mapped[step:])
            # The last cell of a row has no neighbour to the east.
            cells = cells if place else cells[(cells + 1) % self.grid.columns > 0]
            pairs.append([cells, cells + step])
        return np.hstack(pairs)

    def _bridges(self) -> tuple[np.ndarray, np.ndarray]:
        """The gaps' cells, and the nearest known cell to each on its own side of any sealing fault."""
        source = np.where(self.known, np.arange(len(self.known)), -1)
        front = np.flatnonzero(self.near_gap & self.known)
        while len(front):
            reached = []
            for step, is_open in self.links:
                for move in (step, -step):
                    start = front[(front + move >= 0) & (front + move < len(source))]
                    start = start[is_open[start + min(move, 0)] & (source[start + move] < 0)]
                    source[start + move] = source[start]
                    reached.append(start + move)
            front = np.concatenate(reached)
        bridged = np.flatnonzero((source >= 0) & ~self.known)
        return bridged, source[bridged]


def _cell_areas(area: Area, rows: slice, progress: Progress) -> np.ndarray:
    progress.check()
    return area.cell_areas((rows, slice(0, area.grid.columns))).ravel()


def _open_links(area: Area, faults: Faults | None, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """Between columns and between rows, with a ring of cells around the grid, since a fault may seal its edge."""
    grid = area.grid
    width, height, columns, rows = grid.cell_width, grid.cell_height, grid.columns + 2, grid.rows + 2
    if not faults:
        return np.ones((rows, columns - 1), dtype=bool), np.ones((rows - 1, columns), dtype=bool)
    ringed = Grid(grid.west - width, grid.north + height, width, height, columns, rows)
    east, south = np.empty((rows, columns - 1), dtype=bool), np.empty((rows - 1, columns), dtype=bool)
    for strip in chunks(rows - 1, CELLS_A_STRIP // columns):
        both = slice(strip.start, strip.stop + 1)
        centres = area.to_run(ringed.centres((both, slice(0, columns))))
        east[both], south[strip] = faults.cut_links(centres.reshape(-1, columns, 2), progress)
    return ~east, ~south


def _up_to_the_faults(
    areas: np.ndarray, cells: np.ndarray, area: Area, faults: Faults, progress: Progress
) -> np.ndarray:
    """The part of each of these cells that lies beyond a fault goes to the nearest cell on that side."""
    grid, shared = area.grid, areas.copy()

    def placed(position: np.ndarray) -> np.ndarray:
        return area.to_run((position[:, ::-1] + 0.5) * (grid.cell_width, -grid.cell_height) + (grid.west, grid.north))

    nearest = NEIGHBOURS[np.argsort(np.linalg.norm(PIECES[:, None] - NEIGHBOURS, axis=2), axis=1)]
    for batch in chunks(len(cells), 4096):
        cell, piece = np.repeat(cells[batch], len(PIECES)), np.tile(np.arange(len(PIECES)), len(cells[batch]))
        centre = np.column_stack(np.divmod(cell, grid.columns))
        points = placed(centre + PIECES[piece])
        beyond = np.flatnonzero(faults.separates(points, placed(centre), progress=progress))
        np.subtract.at(shared, cell[beyond], areas[cell[beyond]] / len(PIECES))
        for choice in range(len(NEIGHBOURS)):
            other = centre[beyond] + nearest[piece[beyond], choice]
            takes = ((other >= 0) & (other < grid.shape)).all(axis=1)
            takes &= ~faults.separates(points[beyond], placed(other), progress=progress)
            np.add.at(shared, other[takes] @ [grid.columns, 1], areas[cell[beyond[takes]]] / len(PIECES))
            beyond = beyond[~takes]
    return np.maximum(shared, 0)
