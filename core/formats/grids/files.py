"""Whole grid files, read into arrays and written from them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...data.grid import Grid
from ...data.raster import Raster
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ..text import read_bytes
from . import horizon
from .programs import cps3, gslib, irap, zmap
from .reader import GridFormat, GridOptions, parse_grid
from .resampling import north_up

ONE_BAND = {
    GridFormat.ZMAP: zmap.write,
    GridFormat.IRAP_TEXT: irap.write_text,
    GridFormat.IRAP_BINARY: irap.write_binary,
    GridFormat.CPS3: cps3.write,
}
WRITTEN = [*ONE_BAND, GridFormat.GSLIB, GridFormat.XYZ]


@dataclass(frozen=True, eq=False)
class GridFile:
    """`values[band, row, column]` on a north-up `grid`, with NaN for no-data, and the bands' `names`."""

    grid: Grid
    values: np.ndarray
    names: list[str]

    def raster(self, band: int = 0) -> Raster:
        """One `band`, ready to be a drift or a secondary."""
        return Raster(self.values[band], self.grid.geotransform, self.names[band])


def read_grid(
    path: str | os.PathLike[str],
    options: GridOptions | None = None,
    *,
    cell_size: float | None = None,
    progress: Progress = DEFAULT_PROGRESS,
) -> GridFile:
    """Read a grid or a horizon in any `GridFormat`. A rotated one is resampled, as is any with a `cell_size`.

    `path` is the file's, and `options` say what cannot be recognised in it.
    """
    lattice = parse_grid(read_bytes(Path(path)), options or GridOptions(), progress.part(0, 0.7))
    grid, tiles = north_up(lattice, cell_size, progress.part(0.7, 1))
    values = np.empty((len(lattice.values), *grid.shape))
    for (rows, columns), tile in tiles:
        values[:, rows, columns] = tile
    return GridFile(grid, values, list(lattice.names))


def write_grid(
    path: str | os.PathLike[str],
    values: ArrayLike,
    grid: Grid,
    format: GridFormat,
    *,
    name: str = "z",
    progress: Progress = DEFAULT_PROGRESS,
) -> None:
    """Write the `values` on a `grid` to `path` in a `format`, with a node at each cell's centre.

    NaN is no-data. Some formats hold the values' `name`.
    """
    cells = np.asarray(values, dtype=float)
    if cells.shape != grid.shape:
        raise InputError(tr("The values have shape {}. Give them the grid's, {}.", cells.shape, grid.shape))
    write_bands(Path(path), [cells], [name], name, grid, GridFormat(format), progress)


def write_bands(
    path: Path,
    bands: Iterable[np.ndarray],
    names: Sequence[str],
    title: str,
    grid: Grid,
    kind: GridFormat,
    progress: Progress,
) -> None:
    """A format that holds one band gets a numbered file for each further one."""
    if kind not in WRITTEN:
        raise InputError(tr("{} files can be read, but not written. Choose another format.", kind.value))
    if kind not in ONE_BAND:
        with path.open("wb") as file:
            if kind is GridFormat.GSLIB:
                gslib.write(file, bands, grid, title, progress)
            else:
                horizon.write(file, list(bands), grid, names, progress)
        return
    count = len(names)
    for index, (cells, name) in enumerate(zip(bands, names)):
        own = f"{path.stem}_{index + 1:0{len(str(count))}}{path.suffix}" if index else path.name
        with path.with_name(own).open("wb") as file:
            ONE_BAND[kind](file, cells, grid, name, progress.part(index / count, (index + 1) / count))
    if count > 1:
        progress.note(tr("Band 1 is in {}, and the others in numbered files beside it, up to {}.", path.name, own))
