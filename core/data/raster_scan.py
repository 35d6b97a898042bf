"""One pass over a raster of any size: its statistics, and a sample of cells to fit its variogram."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from .raster import Raster
from .samples import Samples, canonical_order

SAMPLED_CELLS = 5000
DITHER = 0.02
CELLS_A_STRIP = 1 << 20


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
