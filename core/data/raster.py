"""A raster as input: any affine layout, read by windows, sampled at points, or scanned whole in one pass."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from ..runtime.wording import counted
from .geometry import as_points
from .grid import Grid, Window
from .samples import Samples, canonical_order

# Scattered points are sampled a patch at a time, so that a huge raster is never read whole.
PATCH = 1024

SAMPLED_CELLS = 5000
DITHER = 0.02
CELLS_A_STRIP = 1 << 20


class Cells(Protocol):
    """A 2-D array, or anything that reads windows like one. NaN is no-data."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, window: Window, /) -> np.ndarray: ...


class Projection(Protocol):
    """Between the CRS of a run and the CRS that a raster or a grid is in."""

    @property
    def to_own(self) -> Callable[[np.ndarray], np.ndarray]: ...

    @property
    def to_run(self) -> Callable[[np.ndarray], np.ndarray]: ...


@dataclass(frozen=True, eq=False)
class Raster:
    """`cells` placed by a GDAL `geotransform` (`Grid.geotransform` is one), which may be south-up or rotated.

    It is read between cell centres by bilinear interpolation or, with `bilinear` off, as the cell's value. Messages use
    its `name`. It needs a `projection` only if it is in another CRS than the run.

    >>> raster = Raster(np.array([[10.0, 20.0]]), Grid(0, 1, 1, 1, 2, 1).geotransform, "depth")
    >>> raster
    <Raster 'depth' of 2 × 1 cells>
    >>> raster.sample([(1.0, 0.5), (5.0, 0.5)]).tolist()
    [15.0, nan]
    """

    cells: Cells
    geotransform: Sequence[float]
    name: str = "the raster"
    bilinear: bool = True
    projection: Projection | None = None

    def __post_init__(self) -> None:
        _, a, b, _, c, d = self.geotransform
        if len(self.cells.shape) != 2 or not np.isfinite(self.geotransform).all() or a * d == b * c:
            raise InputError(
                tr("The cells of {} have no area. Give a 2-D raster with a valid georeference.", self.name)
            )

    def __repr__(self) -> str:
        return f"<Raster {self.name!r} of {self.cells.shape[1]} × {self.cells.shape[0]} cells>"

    def sample(self, xy: ArrayLike) -> np.ndarray:
        """The value at each point of `xy`; NaN where the point's own cell is missing."""
        column, row = self.position(as_points(xy))
        rows, columns = self.cells.shape
        inside = np.flatnonzero((column >= 0) & (column <= columns) & (row >= 0) & (row <= rows))
        values = np.full(len(column), np.nan)
        if not len(inside):
            return values
        groups = [inside]
        if max(np.ptp(column[inside]), np.ptp(row[inside])) > PATCH:
            patch = row[inside] // PATCH * (columns // PATCH + 1) + column[inside] // PATCH
            order = np.argsort(patch, kind="stable")
            groups = np.split(inside[order], np.flatnonzero(np.diff(patch[order])) + 1)
        for group in groups:
            values[group] = self._sample_patch(column[group], row[group])
        return values

    def cell_values(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """The cells at each `row` and `column`, whose last axis may range over the raster; NaN outside it."""
        rows, columns = self.cells.shape
        top = max(row.min(), 0)
        bottom = min(row.max() + 1, rows)
        left = max(column.min(), 0)
        right = min(column.max() + 1, columns)
        if top >= bottom or left >= right:
            return np.full(row.shape, np.nan)
        if (bottom - top) * (right - left) > 4 * PATCH**2 and row.shape[-1] > 1:
            leading = (row if bottom - top > right - left else column).reshape(-1, row.shape[-1])[0]
            values = np.empty(row.shape)
            for half in np.array_split(np.argsort(leading), 2):
                values[..., half] = self.cell_values(row[..., half], column[..., half])
            return values
        cells = np.pad(self.read((slice(top, bottom), slice(left, right))), 1, constant_values=np.nan)
        return cells[np.clip(row - (top - 1), 0, bottom - top + 1), np.clip(column - (left - 1), 0, right - left + 1)]

    def cell_centres(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Of the cells at each `row` and `column`: x and y on a new last axis, in the CRS of the run."""
        x0, a, b, y0, c, d = self.geotransform
        xy = np.stack([x0 + a * (column + 0.5) + b * (row + 0.5), y0 + c * (column + 0.5) + d * (row + 0.5)], axis=-1)
        return xy if self.projection is None else self.projection.to_run(xy.reshape(-1, 2)).reshape(xy.shape)

    def thinned(self, stride: int) -> np.ndarray:
        """One row and one column in `stride`, read a strip at a time."""
        rows, columns = self.cells.shape
        strips = chunks(rows, stride * max(PATCH**2 // columns // stride, 1))
        return np.vstack([self.read((strip, slice(0, columns)))[::stride, ::stride].copy() for strip in strips])

    def read(self, window: Window) -> np.ndarray:
        """The cells of a (rows, columns) `window` as floats, with NaN for no-data."""
        cells = np.ma.filled(self.cells[window].astype(float), np.nan)
        cells[np.isinf(cells)] = np.nan
        return cells

    def position(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The fractional column and row of each point of `xy`, from the first cell's outer corner."""
        return cell_position(self.geotransform, xy if self.projection is None else self.projection.to_own(xy))

    def _sample_patch(self, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        rows, columns = self.cells.shape
        top, left = max(int(row.min()) - 1, 0), max(int(column.min()) - 1, 0)
        window = slice(top, min(int(row.max()) + 2, rows)), slice(left, min(int(column.max()) + 2, columns))
        cells = self.read(window)

        def at(row: np.ndarray, column: np.ndarray) -> np.ndarray:
            return cells[
                np.clip(row, 0, rows - 1).astype(int) - top, np.clip(column, 0, columns - 1).astype(int) - left
            ]

        # A point on an edge belongs to the cell east and south of it, whichever way the file runs.
        own = at(
            np.floor(row) if self.geotransform[5] <= 0 else np.ceil(row) - 1,
            np.floor(column) if self.geotransform[1] >= 0 else np.ceil(column) - 1,
        )
        if not self.bilinear:
            return own
        first_row, down = np.divmod(row - 0.5, 1)
        first_column, across = np.divmod(column - 0.5, 1)
        if not (down.any() or across.any()):
            return own
        change, weight = np.zeros(len(own)), np.zeros(len(own))
        for row_step, row_weight in enumerate((1 - down, down)):
            for column_step, column_weight in enumerate((1 - across, across)):
                difference = at(first_row + row_step, first_column + column_step) - own
                # Next to a hole the other corners share its weight.
                share = np.where(np.isnan(difference), 0.0, row_weight * column_weight)
                change += share * np.nan_to_num(difference)
                weight += share
        return own + change / np.maximum(weight, 1e-300)


def cell_position(geotransform: Sequence[float], xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x0, a, b, y0, c, d = geotransform
    dx, dy, area = xy[:, 0] - x0, xy[:, 1] - y0, a * d - b * c
    return _snap_to_halves((d * dx - b * dy) / area), _snap_to_halves((a * dy - c * dx) / area)


def cell_steps(raster: Raster, stride: int = 1) -> np.ndarray:
    """The move by `stride` rows, and by as many columns, in the run's CRS at the middle of the raster."""
    row, column = np.array(raster.cells.shape) // 2
    middle, *ends = raster.cell_centres(row + np.array([0, stride, 0]), column + np.array([0, 0, stride]))
    return np.array(ends) - middle


def cell_diagonal(raster: Raster) -> float:
    return float(np.linalg.norm(cell_steps(raster)))


def is_rotated(geotransform: Sequence[float]) -> bool:
    _, a, b, _, c, d = geotransform
    return abs(b) + abs(c) > 1e-12 * (abs(a) + abs(d))


def north_up_grid(geotransform: Sequence[float], shape: Sequence[int]) -> Grid:
    """A raster's own cells if they are not rotated, else square cells that are no coarser, over its bounds."""
    x0, a, b, y0, c, d = geotransform
    rows, columns = shape
    x = [x0 + a * column + b * row for column in (0, columns) for row in (0, rows)]
    y = [y0 + c * column + d * row for column in (0, columns) for row in (0, rows)]
    if not is_rotated(geotransform):
        return Grid(min(x), max(y), abs(a), abs(d), columns, rows)
    size = float(f"{min(math.hypot(a, c), math.hypot(b, d)):.9g}")
    return Grid.covering((min(x), min(y), max(x), max(y)), size)


def _snap_to_halves(position: np.ndarray) -> np.ndarray:
    """Put back on a cell's edge or centre the points that rounding moved off it."""
    nearest = np.round(position * 2) / 2
    return np.where(np.abs(position - nearest) < 1e-7, nearest, position)


def sample_rasters(rasters: Sequence[Raster], xy: np.ndarray) -> np.ndarray:
    """A row a point and a column a raster."""
    return np.array([raster.sample(xy) for raster in rasters]).reshape(len(rasters), len(xy)).T


def on_rasters(samples: Samples, rasters: Sequence[Raster], progress: Progress) -> tuple[Samples, np.ndarray]:
    """The samples at which every raster has a value, and those values. The others are named in a warning."""
    external = sample_rasters(rasters, samples.xy)
    for raster, missing in zip(rasters, np.isnan(external).T):
        if missing.all():
            raise InputError(
                tr(
                    "No sample lies on a cell of {} that has a value. Check that both layers have the right CRS, "
                    "and that they overlap.",
                    raster.name,
                )
            )
        if missing.any():
            progress.warn(
                tr(
                    "Left out {} outside {} or on its no-data cells: {}.",
                    counted(int(missing.sum()), "sample"),
                    raster.name,
                    samples.named(missing),
                )
            )
    usable = ~np.isnan(external).any(axis=1)
    if not usable.any():
        raise InputError(tr("No sample lies on all the rasters at once. Use rasters that overlap."))
    return (samples, external) if usable.all() else (samples.take(usable), external[usable])


class RasterScan(NamedTuple):
    """`samples` holds every valid cell if there are at most `SAMPLED_CELLS`."""

    samples: Samples
    cells: int
    mean: float
    variance: float


def scan_raster(raster: Raster, progress: Progress) -> RasterScan:
    """Half the sample is scattered cells, for the long distances, and half 3 × 3 patches, for the shortest."""
    rows, columns = raster.cells.shape
    count, mean, squares = 0, 0.0, 0.0
    kept = np.empty((4, 0))
    for strip in chunks(rows, CELLS_A_STRIP // columns):
        progress.check()
        cells = raster.read((strip, slice(0, columns)))
        row, column = np.nonzero(np.isfinite(cells))
        values, row = cells[row, column], row + strip.start
        if not len(values):
            continue
        shift, total = float(values.mean()) - mean, count + len(values)
        squares += float(values.var()) * len(values) + shift * shift * count * len(values) / total
        count, mean = total, mean + shift * len(values) / total
        lots = np.minimum(_lot(row * columns + column), _lot(-1 - (row // 3 * columns + column // 3)))
        drawn = lots <= np.partition(lots, min(SAMPLED_CELLS, len(lots)) - 1)[min(SAMPLED_CELLS, len(lots)) - 1]
        kept = np.hstack([kept, [lots[drawn], row[drawn], column[drawn], values[drawn]]])
        kept = kept[:, np.argsort(kept[0], kind="stable")[:SAMPLED_CELLS]]
    if not count:
        raise InputError(tr("{} has no cell with a value. Check its band and its no-data.", raster.name))
    xy = raster.cell_centres(kept[1], kept[2])
    placed = np.isfinite(xy).all(axis=1)
    return RasterScan(Samples(xy[placed], kept[3, placed]), count, mean, squares / count)


def dithered(cells: Samples) -> Samples:
    """For a fit. Gridded seismic is smoother from cell to cell than any usable model, which would rule a likelihood."""
    ordered = cells.take(canonical_order(cells))
    return ordered.with_values(
        ordered.values + DITHER * cells.values.std() * np.random.default_rng(0).normal(size=len(cells))
    )


def _lot(index: np.ndarray) -> np.ndarray:
    """A number in [0, 1) that looks random, and depends on the index alone."""
    bits = index.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return (bits >> np.uint64(11)) / 2.0**53
