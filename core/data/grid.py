"""The north-up grid that a map is computed on."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import chunks
from ..runtime.wording import number
from .geometry import as_points

MOST_CELLS = 10**9
DEFAULT_CELLS_A_SIDE = 300
TILE_SIZE = 128

Window = tuple[slice, slice]
Extent = tuple[float, float, float, float]


@dataclass(frozen=True)
class Grid:
    """`columns` × `rows` cells of `cell_width` × `cell_height`, from the corner at `west`, `north`.

    Rows run from north to south. A value belongs to its cell's centre.

    >>> grid = Grid.covering((0, 0, 300, 100), cell_size=100)
    >>> grid.shape, grid.centres().tolist()
    ((1, 3), [[50.0, 50.0], [150.0, 50.0], [250.0, 50.0]])
    """

    west: float
    north: float
    cell_width: float
    cell_height: float
    columns: int
    rows: int

    def __post_init__(self) -> None:
        if not (0 < self.cell_width < math.inf and 0 < self.cell_height < math.inf):
            raise InputError(tr("The cells are {:g} by {:g}. Give a size above 0.", self.cell_width, self.cell_height))
        if self.columns < 1 or self.rows < 1:
            raise InputError(tr("The grid has no cells. Give an extent with a width and a height."))
        if self.columns * self.rows > MOST_CELLS:
            width, height = self.columns * self.cell_width, self.rows * self.cell_height
            raise InputError(
                tr(
                    "The grid would have {:,} × {:,} cells; the limit is {:,} in all. It is {} by {} in the "
                    "units of its CRS: use a cell size of {} or more, or a smaller extent.",
                    self.columns,
                    self.rows,
                    MOST_CELLS,
                    number(width),
                    number(height),
                    number(round_up(max(width, height) / 5000)),
                )
            )

    @classmethod
    def covering(cls, extent: Extent, cell_size: float | None = None) -> Grid:
        """Square cells of `cell_size` over the `extent` (west, south, east, north), from its north-west corner."""
        west, south, east, north = extent
        if not (np.isfinite(extent).all() and east > west and north > south):
            raise InputError(tr("The extent {} has no area. Give one with a width and a height.", extent))
        size = _cell_size(cell_size, max(east - west, north - south))
        return cls(west, north, size, size, _cells(east - west, size), _cells(north - south, size))

    @classmethod
    def around(cls, xy: ArrayLike, cell_size: float | None = None, *, padding: float | None = None) -> Grid:
        """Square cells of `cell_size` over the points `xy` and a `padding`, by default a tenth of their longer span."""
        points = as_points(xy)
        low, high = points.min(axis=0), points.max(axis=0)
        span = float((high - low).max())
        if padding is None:
            padding = span / 10
        size = _cell_size(cell_size, span + 2 * padding)
        padding = max(padding, size / 2)
        # Points along one easting or northing get a row of cell centres on their line.
        origin = np.where(high == low, low + size / 2, 0.0)
        first, last = np.floor((low - padding - origin) / size), np.ceil((high + padding - origin) / size)
        (west, _), (_, north), (columns, rows) = origin + first * size, origin + last * size, last - first
        return cls(float(west), float(north), size, size, int(columns), int(rows))

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def window(self) -> Window:
        """All of it."""
        return slice(0, self.rows), slice(0, self.columns)

    @property
    def extent(self) -> Extent:
        """West, south, east, north."""
        south, east = self.north - self.rows * self.cell_height, self.west + self.columns * self.cell_width
        return self.west, south, east, self.north

    @property
    def geotransform(self) -> tuple[float, ...]:
        """In GDAL's order."""
        return self.west, self.cell_width, 0.0, self.north, 0.0, -self.cell_height

    def centres(self, window: Window = (slice(None), slice(None))) -> np.ndarray:
        """The x and y of each cell of a (rows, columns) `window`, row by row."""
        y = self.north - (np.arange(*window[0].indices(self.rows)) + 0.5) * self.cell_height
        x = self.west + (np.arange(*window[1].indices(self.columns)) + 0.5) * self.cell_width
        return np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])


def tiles(grid: Grid, size: int = TILE_SIZE) -> Iterator[Window]:
    return ((rows, columns) for rows in chunks(grid.rows, size) for columns in chunks(grid.columns, size))


def window_shape(window: Window) -> tuple[int, int]:
    return window[0].stop - window[0].start, window[1].stop - window[1].start


def snapped(grid: Grid, extent: Extent) -> Grid:
    """The cells of `grid`'s lattice that cover `extent`."""
    west, south, east, north = extent
    west = grid.west + math.floor((west - grid.west) / grid.cell_width + 1e-9) * grid.cell_width
    north = grid.north - math.floor((grid.north - north) / grid.cell_height + 1e-9) * grid.cell_height
    columns, rows = _cells(east - west, grid.cell_width), _cells(north - south, grid.cell_height)
    return Grid(west, north, grid.cell_width, grid.cell_height, columns, rows)


def block_points(width: float, height: float, points_a_side: int) -> np.ndarray:
    """The centres of a block's equal parts, as offsets from its own centre."""
    part = Grid(-width / 2, height / 2, width / points_a_side, height / points_a_side, points_a_side, points_a_side)
    return part.centres()


def round_up(length: float) -> float:
    """The next of 1, 2, 2.5 and 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(length))
    return next(step * power for step in (1, 2, 2.5, 5, 10) if step * power >= length * (1 - 1e-9))


def _cell_size(given: float | None, span: float) -> float:
    if given is None:
        if span <= 0:
            raise InputError(
                tr("A single location gives the map no extent. Give an extent, or a raster whose grid it should match.")
            )
        return round_up(span / (1.5 * DEFAULT_CELLS_A_SIDE))
    if not 1e-15 * span < given < math.inf:
        raise InputError(tr("The cell size is {:g}. Give one above 0, or leave it empty.", given))
    return given


def _cells(length: float, size: float) -> int:
    return max(math.ceil(length / size - 1e-9), 1)
