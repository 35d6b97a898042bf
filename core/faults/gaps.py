"""A horizon's holes and fault gaps, told from the ground outside its survey, and bridged."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..data.raster import Raster, cell_steps
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.parallel import cancellable
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import counted, number
from .faults import Faults

MOST_CELLS, MOST_GAP_CELLS = 50_000_000, 1_000_000
# By default, an opening in the survey's edge is a gap up to this share of the survey's size, or this many cells.
WIDEST, LEAST_WIDTH = 0.08, 4.0
# And only if its area is this many times its mouth squared. That of a corner or a notch is less.
DEEP_ENOUGH = 0.3
# Slopes carry on into a gap for this many times its half-width. More bridges a crest better, and overshoots a fault.
STIFFNESS = 3.0
# What a link that a fault cuts still weighs, so that a sliver with no picked cell takes its neighbours' values.
ACROSS_A_FAULT = 1e-3


def gaps_in(known: np.ndarray, widest: float | None = None, steps: tuple[float, float] = (1.0, 1.0)) -> np.ndarray:
    """The cells with no value that the known ones enclose, or that lie in a channel no wider than `widest`."""
    if known.all() or not known.any():
        return np.zeros(known.shape, dtype=bool)
    image = scipy.ndimage
    widest = widest or max(WIDEST * math.sqrt(known.sum() * steps[0] * steps[1]), LEAST_WIDTH * max(steps))
    radius = min(widest, math.hypot(*np.multiply(known.shape, steps))) / 2 + min(steps) / 2
    down, across = (math.ceil(radius / step) + 2 for step in steps)
    padded = np.pad(known, ((down, down), (across, across)))
    # The outside is where a disc of that width can roll in from afar.
    centres = image.label(image.distance_transform_edt(~padded, steps) > radius, np.ones((3, 3)))[0]
    outside = image.distance_transform_edt(centres != centres[0, 0], steps) <= radius
    pockets, count = image.label(~padded & ~outside)
    areas = np.bincount(pockets.ravel(), minlength=count + 1)
    rim = np.where(image.binary_dilation(outside), pockets, 0)
    mouths, mouth_count = image.label(rim > 0, np.ones((3, 3)))
    pocket_of = np.zeros(mouth_count + 1, dtype=np.intp)
    pocket_of[mouths] = rim
    # A gap that crosses the survey has two mouths, and is judged by the wider.
    widest_mouth = np.zeros(count + 1)
    np.maximum.at(widest_mouth, pocket_of[1:], np.bincount(mouths.ravel())[1:])
    is_gap = (areas >= DEEP_ENOUGH * (widest_mouth + 2) ** 2) | (widest_mouth == 0)
    is_gap[0] = False
    found = is_gap[pockets]
    # The disc dips into a gap's mouth, where the cells between the two sides belong to the gap too.
    for axis, reach in enumerate((down, across)):
        line = np.ones((2 * reach - 3, 1) if axis == 0 else (1, 2 * reach - 3))
        between = image.minimum_filter(image.maximum_filter(padded, footprint=line), footprint=line) & ~padded
        found = image.binary_dilation(found, iterations=reach, mask=found | between)
    return found[down:-down, across:-across]


def fill_gaps(
    raster: Raster,
    *,
    faults: Faults | None = None,
    widest: float | None = None,
    unit: str = "",
    progress: Progress = DEFAULT_PROGRESS,
) -> np.ndarray:
    """The `raster`'s cells, with its holes and fault gaps bridged by a surface of least curvature, under some tension.

    A gap that is open to the survey's edge is filled if it is no wider than `widest`. With `faults`, each side
    continues up to the trace. The cells that have a value, and those outside the survey, stay as they are.
    Messages give lengths in `unit`.
    """
    rows, columns = raster.cells.shape
    if rows * columns > MOST_CELLS:
        raise InputError(
            tr("{} has {:,} cells; the limit here is {:,}. Clip it.", raster.name, rows * columns, MOST_CELLS)
        )
    if widest is not None and not 0 < widest < math.inf:
        raise InputError(tr("The widest gap is {:g}. Give a width above 0, or leave it empty.", widest))
    cells = np.array(raster.read((slice(0, rows), slice(0, columns))), dtype=float)
    known, (down, across) = np.isfinite(cells), np.hypot(*cell_steps(raster, 1).T).tolist()
    if not known.any():
        raise InputError(tr("{} has no value at all. Check its band and its no-data value.", raster.name))
    gaps = cancellable(progress, lambda: gaps_in(known, widest, (down, across)))
    count = int(gaps.sum())
    if not count:
        progress.note(tr("{} has no gap to fill.", raster.name))
        return cells
    if count > MOST_GAP_CELLS:
        raise InputError(
            tr("{} has {:,} cells to fill; the limit is {:,}. Use larger cells.", raster.name, count, MOST_GAP_CELLS)
        )
    progress.update(0.3)
    depth = cancellable(progress, lambda: scipy.ndimage.distance_transform_edt(~known, (down, across)))
    equations = _equations(raster, known, gaps, depth, faults, (down, across), progress)
    level = float(np.median(cells[known]))
    unknown, right = equations[:, np.flatnonzero(gaps)], equations @ np.where(known, level - cells, 0.0).ravel()
    cells[gaps] = level + cancellable(
        progress, lambda: scipy.sparse.linalg.spsolve((unknown.T @ unknown).tocsc(), unknown.T @ right, "MMD_AT_PLUS_A")
    )
    farthest = float(depth[gaps].max())
    (progress.warn if farthest > WIDEST * math.sqrt(known.sum() * down * across) else progress.note)(
        tr(
            "Filled {} of {}, which is {:.1%} of its area. The farthest is {} {} from a picked cell.",
            counted(count, "cell"),
            raster.name,
            count / (count + known.sum()),
            number(farthest, 2),
            unit or tr("map units"),
        )
    )
    return cells


def _equations(
    raster: Raster,
    known: np.ndarray,
    gaps: np.ndarray,
    depth: np.ndarray,
    faults: Faults | None,
    steps: tuple[float, float],
    progress: Progress,
) -> Any:
    """A sparse row for each slope and each curvature that involves a gap, with a column a cell."""
    (down, across), present, width = steps, np.pad(known | gaps, 2), known.shape[1]
    labels, count = scipy.ndimage.label(gaps)
    reach = STIFFNESS * np.r_[0, scipy.ndimage.maximum(depth, labels, np.arange(1, count + 1))]
    row, column = np.nonzero(scipy.ndimage.binary_dilation(gaps, np.ones((3, 3)), iterations=2))
    stencils = (
        ([(0, 0), (1, 0)], np.array([1, -1]) / down),
        ([(0, 0), (0, 1)], np.array([1, -1]) / across),
        ([(0, 0), (1, 0), (2, 0)], np.array([1, -2, 1]) / down**2),
        ([(0, 0), (0, 1), (0, 2)], np.array([1, -2, 1]) / across**2),
        ([(0, 0), (0, 1), (1, 1), (1, 0)], np.array([1, -1, 1, -1]) * math.sqrt(2) / (down * across)),
    )
    parts = []
    for offsets, factors in stencils:
        progress.check()
        rows, columns = (first[:, None] + more for first, more in zip((row, column), np.transpose(offsets)))
        whole = present[rows + 2, columns + 2].all(axis=1)
        rows, columns = rows[whole], columns[whole]
        gap = labels[rows, columns].max(axis=1, initial=0)
        rows, columns, gap = rows[gap > 0], columns[gap > 0], gap[gap > 0]
        weights = np.ones(len(gap)) if len(offsets) == 2 else reach[gap]
        if faults is not None:
            xy = raster.cell_centres(rows.ravel(), columns.ravel()).reshape(*rows.shape, 2)
            cut = faults.separates(xy[:, :-1].reshape(-1, 2), xy[:, 1:].reshape(-1, 2), progress=progress)
            weights[cut.reshape(len(gap), len(offsets) - 1).any(axis=1)] *= ACROSS_A_FAULT * (len(offsets) == 2)
        entries = (weights[:, None] * factors).ravel(), (rows * width + columns).ravel()
        starts = np.arange(len(gap) + 1) * len(offsets)
        parts.append(scipy.sparse.csr_matrix((*entries, starts), (len(gap), known.size)))
    return scipy.sparse.vstack(parts).tocsc()
