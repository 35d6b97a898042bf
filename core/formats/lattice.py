"""Values at the nodes of a regular lattice, which may be rotated."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..grid import Grid, Window
from ..language import tr
from ..progress import Progress
from ..raster import is_rotated, north_up_grid
from ..tiling import Area
from ..wording import number


@dataclass(frozen=True, eq=False)
class Lattice:
    """`values[band, j, i]` lies at `origin` + i·`steps[0]` + j·`steps[1]`, and is NaN where there is none."""

    values: np.ndarray
    origin: np.ndarray
    steps: np.ndarray
    names: Sequence[str] = ("z",)

    def __post_init__(self) -> None:
        sizes = np.abs(np.r_[self.origin, self.steps.ravel()])
        sane = (sizes < 1e12).all() and (self.spacing > 1e-12).all()
        if not (sane and abs(np.linalg.det(self.steps)) > 1e-3 * self.spacing.prod()):
            raise InputError(tr("The grid's origin or spacing is impossible. Check the file's header, or give them."))

    @property
    def spacing(self) -> np.ndarray:
        return np.hypot(*self.steps.T)

    @property
    def rotation(self) -> float:
        """Of the first axis, in degrees anticlockwise from east, as in Irap files."""
        return math.degrees(math.atan2(self.steps[0, 1], self.steps[0, 0]))

    @property
    def geotransform(self) -> tuple[float, ...]:
        """Of a raster with a cell around each node."""
        (x, y), ((a, c), (b, d)) = self.origin - self.steps.sum(axis=0) / 2, self.steps
        return tuple(map(float, (x, a, b, y, c, d)))

    def describe(self) -> str:
        (_, rows, columns), (along, across) = self.values.shape, self.spacing
        return tr(
            "{:,} × {:,} nodes, spacing {} × {}, rotation {:g}° anticlockwise, first node at ({:.10g}, {:.10g})",
            columns,
            rows,
            number(along, 7),
            number(across, 7),
            round(self.rotation, 4) + 0,
            self.origin[0],
            self.origin[1],
        )

    def upright(self) -> Lattice:
        """The same nodes, with rows from north to south if the lattice is aligned with the axes."""
        values, origin, steps = self.values, self.origin, self.steps.copy()
        if is_rotated(self.geotransform):
            values, steps = values.transpose(0, 2, 1), steps[::-1]
            if is_rotated(replace(self, steps=steps).geotransform):
                return self
        for axis, sign in enumerate((1, -1)):
            if steps[axis, axis] * sign < 0:
                origin = origin + steps[axis] * (values.shape[2 - axis] - 1)
                values, steps[axis] = np.flip(values, 2 - axis), -steps[axis]
        return replace(self, values=values, origin=origin, steps=np.diag(steps.diagonal()))


def steps_of(along: float, across: float, rotation: float) -> np.ndarray:
    cosine, sine = (round(part(math.radians(rotation)), 15) for part in (math.cos, math.sin))
    return np.array([[along * cosine, along * sine], [-across * sine, across * cosine]])


def between_limits(values: np.ndarray, west: float, east: float, south: float, north: float) -> Lattice:
    """From `values[row, column]` with north first, and the limits of the nodes themselves."""
    rows, columns = values.shape
    if min(rows, columns) < 2:
        raise InputError(tr("The grid has a single row or column, so its limits give no spacing. Export a wider one."))
    return Lattice(
        values[None], np.array([west, north]), np.diag([(east - west) / (columns - 1), (south - north) / (rows - 1)])
    )


def north_up(
    lattice: Lattice, cell_size: float | None, progress: Progress
) -> tuple[Grid, Iterator[tuple[Window, np.ndarray]]]:
    """The grid, and its tiles as [band, row, column]. An aligned lattice is copied unless a `cell_size` is given."""
    lattice = lattice.upright()
    grid = north_up_grid(lattice.geotransform, lattice.values.shape[1:])
    if cell_size is None and not is_rotated(lattice.geotransform):
        progress.note(tr("The nodes are copied as they are, each to the centre of a cell."))
        return grid, Area(grid).map(lambda window: lattice.values[:, window[0], window[1]], progress, size=512)
    if cell_size is not None:
        grid = Grid.covering(grid.extent, cell_size)
    progress.note(tr("Resampled north-up, bilinearly, to cells of {}. Holes stay holes.", number(grid.cell_width, 7)))
    padded = np.ascontiguousarray(np.pad(lattice.values, ((0, 0), (2, 2), (2, 2)), constant_values=np.nan))
    # On the lattice: the first cell's centre, and the moves to the next column and the next row.
    moves = [grid.centres((slice(1), slice(1)))[0] - lattice.origin, (grid.cell_width, 0), (0, -grid.cell_height)]
    axes = np.linalg.solve(lattice.steps.T, np.transpose(moves))

    def work(window: Window) -> np.ndarray:
        down, across = np.arange(window[0].start, window[0].stop)[:, None], np.arange(window[1].start, window[1].stop)
        i, j = (axis[0] + 2 + axis[1] * across + axis[2] * down for axis in axes)
        inside = (i >= 1.5) & (i < padded.shape[2] - 2.5) & (j >= 1.5) & (j < padded.shape[1] - 2.5)
        tile = np.full((len(padded), *inside.shape), np.nan)
        for band, values in zip(tile, padded):
            band[inside] = _interpolate(values, i[inside], j[inside])
        return tile

    return grid, Area(grid).map(work, progress, size=256)


def _interpolate(values: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Bilinear. Beside a hole, the nearest node carries on its slope; if that node is the hole, so is the result."""
    flat, width = values.ravel(), values.shape[1]
    low_i, low_j = i.astype(np.intp), j.astype(np.intp)
    di, dj, corner = i - low_i, j - low_j, low_j * width + low_i
    first, second = flat.take(corner), flat.take(corner + width)
    first, second = first + di * (flat.take(corner + 1) - first), second + di * (flat.take(corner + width + 1) - second)
    result = first + dj * (second - first)

    edge = np.flatnonzero(np.isnan(result))
    own = corner[edge] + (di[edge] >= 0.5) + width * (dj[edge] >= 0.5)
    result[edge] = flat[own]
    for offset, step in ((di[edge], 1), (dj[edge], width)):
        toward, distance = np.where(offset >= 0.5, -step, step), np.minimum(offset, 1 - offset)
        ahead, behind = flat[own + toward] - flat[own], flat[own] - flat[own - toward]
        result[edge] += distance * np.nan_to_num(np.where(np.isnan(ahead), behind, ahead))
    return result
