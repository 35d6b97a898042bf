"""Ensembles: the one stream of realisations, and the maps and volumes that sum it up."""

from __future__ import annotations

import math
import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..data.grid import TILE_SIZE, Grid, Window, window_shape
from ..data.raster import Raster
from ..data.tiling import Area, Mask, masked_area, rasters_on
from ..faults.missing_area import CountedCells, MissingArea
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import counted

CASES = {"low": 10, "middle": 50, "high": 90}
NUMBERS_A_TILE = 1 << 22


class Ensemble(ABC):
    """Equally likely realisations of the maps called `names`, on a `grid`. Those with one number belong together.

    Realisation k depends only on the `seed` and k. With no seed, one is drawn, and `progress` is told which.
    """

    def __init__(
        self, names: Sequence[str], grid: Grid, seed: int | None = None, progress: Progress = DEFAULT_PROGRESS
    ) -> None:
        if (seed or 0) < 0:
            raise InputError(tr("The seed is {}. Give 0 or more.", seed))
        self.names, self.grid, self.seed = list(names), grid, drawn_seed(progress) if seed is None else seed

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} of {self.names} on {self.grid.columns} × {self.grid.rows} cells, seed {self.seed}>"
        )

    @abstractmethod
    def stream(
        self,
        count: int,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> Iterator[tuple[Window, slice, np.ndarray]]:
        """The first `count` realisations, in pieces that come in any order and do not grow with `count`.

        A piece is a window of the grid, a slice of the realisations, and `values[name, realisation, row, column]`.
        They are drawn on `threads` threads or, with an `executor`, on that, whose workers `threads` then counts.
        """

    def draw_maps(
        self,
        count: int,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> dict[str, np.ndarray]:
        """For each name, its first `count` realisations as [realisation, row, column].

        `threads` and `executor` are those of `stream`.
        """
        return dict(zip(self.names, gathered(self, count, threads, executor, progress)))


def gathered(
    ensemble: Ensemble, count: int, threads: int | None, executor: Executor | None, progress: Progress
) -> np.ndarray:
    """The whole stream, as [name, realisation, row, column]."""
    require_realisations(count)
    maps = np.empty((len(ensemble.names), count, *ensemble.grid.shape))
    for window, batch, values in ensemble.stream(count, threads=threads, executor=executor, progress=progress):
        maps[(slice(None), batch, *window)] = values
    return maps


def require_realisations(count: int) -> None:
    if count < 1:
        raise InputError(tr("{} realisations were asked for. Give 1 or more.", count))


def drawn_seed(progress: Progress) -> int:
    # QGIS's number boxes hold nine digits.
    seed = 1 + secrets.randbelow(10**9 - 1)
    progress.note(tr("No seed was given. Using {}: give it to repeat this run.", seed))
    return seed


def percentile_name(percent: float, of_depth: bool = False) -> str:
    """Spelt out both ways, since the oil industry's P90 is the 10th percentile. A shallow top is no low case."""
    if of_depth:
        return f"percentile {percent:g} ({100 - percent:g}% chance of deeper)"
    return f"percentile {percent:g} ({100 - percent:g}% chance of more; oil industry P{100 - percent:g})"


def distribution(amounts: np.ndarray) -> dict[str, np.ndarray]:
    """Of the first axis."""
    cases = {name: np.percentile(amounts, percent, axis=0) for name, percent in CASES.items()}
    return cases | {"mean": amounts.mean(axis=0), "std": amounts.std(axis=0, ddof=min(len(amounts) - 1, 1))}


@dataclass(frozen=True, eq=False)
class RealisationSummary:
    """Maps over the realisations, and their `areas` and `volumes`.

    `low`, `middle` and `high` are the volumes' 10th, 50th and 90th percentiles: the oil industry's P90, P50 and P10.
    The maps are the `mean`, the `standard_deviation`, `percentiles[percentile, row, column]` and the `probability` that
    a cell counts.
    """

    mean: np.ndarray
    standard_deviation: np.ndarray
    percentiles: np.ndarray
    probability: np.ndarray
    areas: np.ndarray
    volumes: np.ndarray
    low: float
    middle: float
    high: float


def summarise_realisations(
    realisations: ArrayLike,
    grid: Grid,
    *,
    percentiles: Sequence[float] = (10, 50, 90),
    threshold: float | None = None,
    above: bool = True,
    surface: bool = False,
    mask: ArrayLike | None = None,
    progress: Progress = DEFAULT_PROGRESS,
) -> RealisationSummary:
    """Summarise `realisations[realisation, row, column]` on a `grid`, where the boolean `mask` is true.

    A cell counts if its value is greater than the `threshold`, or less if not `above`. A volume is the sum of those
    values × area or, for a `surface`, the volume between it and the threshold, which is then a contact.
    There is a map for each of the `percentiles`.
    """
    summary = StackSummary(rasters_on(grid, realisations), percentiles, threshold, above, surface)
    maps: dict[str, np.ndarray] = {}
    for (rows, columns), tiles in summary.run(masked_area(grid, mask), None, progress):
        for name, tile in tiles.items():
            maps.setdefault(name, np.empty((len(tile), *grid.shape)))[:, rows, columns] = tile
    summary.missing.warn(progress)
    cases = (float(distribution(summary.volumes)[name]) for name in CASES)
    mean, spread, levels, chance = maps.values()
    return RealisationSummary(mean[0], spread[0], levels, chance[0], summary.areas, summary.volumes, *cases)


@dataclass
class StackSummary:
    """A cell passes if it is beyond the `threshold`: above it, or below if not `above`. With none, every cell does.

    A realisation's area is that of its passing cells. Its volume is their sum or, for a `surface`, the sum of their
    distance to the threshold, which is then a contact. `run` fills both, in the run's units, and gathers the area that
    is `missing` from them.
    """

    stack: Sequence[Raster]
    percentiles: Sequence[float]
    threshold: float | None
    above: bool
    surface: bool

    def __post_init__(self) -> None:
        if not all(0 <= one <= 100 for one in self.percentiles):
            raise InputError(tr("A percentile is outside 0 to 100. Give numbers such as 10; 50; 90."))
        if self.surface and self.threshold is None:
            raise InputError(
                tr("The volume between a surface and a contact needs the contact. Give it as the threshold.")
            )
        self.areas, self.volumes = np.zeros((2, len(self.stack)))

    def run(
        self, area: Area, within: Mask | None, progress: Progress
    ) -> Iterator[tuple[Window, dict[str, np.ndarray]]]:
        """A cell that any realisation lacks is no-data, and counts in none."""

        def work(window: Window) -> tuple[dict[str, np.ndarray], np.ndarray, CountedCells]:
            values = np.array([area.read(raster, window) for raster in self.stack])
            cells = CountedCells(values, area, within, window)
            values = np.where(cells.known, values, 0.0)
            beyond = (
                np.ones(values.shape)
                if self.threshold is None
                else (values - self.threshold) * (1 if self.above else -1)
            )
            maps = {
                "mean": values.mean(axis=0),
                "standard deviation": values.std(axis=0, ddof=min(len(values) - 1, 1)),
                "percentiles": _percentiles(values, self.percentiles),
                "probability": (beyond > 0).mean(axis=0),
            }
            shape, passes = (-1, *window_shape(window)), beyond > 0
            maps = {name: np.where(cells.known, one, np.nan).reshape(shape) for name, one in maps.items()}
            return maps, cells.total(np.array([passes, (beyond if self.surface else values) * passes])), cells

        size = int(np.clip(math.sqrt(NUMBERS_A_TILE / len(self.stack)) // 32 * 32, 32, TILE_SIZE))
        self.missing, partial, complete = MissingArea(area.grid), 0, 0
        for window, (maps, amounts, cells) in area.map(work, progress, size=size):
            self.areas, self.volumes = self.areas + amounts[0], self.volumes + amounts[1]
            partial, complete = partial + int((cells.present & ~cells.known).sum()), complete + int(cells.known.sum())
            cells.add_to(self.missing)
            yield window, maps
        if not complete:
            raise InputError(tr("No cell has a value in every realisation. Check the stack's no-data."))
        if partial:
            progress.warn(tr("Only some realisations have a value at {}, which are no-data.", counted(partial, "cell")))
        if len(self.stack) < 30:
            progress.warn(
                tr("From {} the percentiles are rough. Use 100 or more.", counted(len(self.stack), "realisation"))
            )


def _percentiles(values: np.ndarray, percents: Sequence[float]) -> np.ndarray:
    ordered = np.sort(np.ascontiguousarray(values.T), axis=1).T
    low, share = np.divmod(np.array(percents) / 100 * (len(values) - 1), 1)
    low = low.astype(int)
    return ordered[low] + share[:, None] * (ordered[np.minimum(low + 1, len(values) - 1)] - ordered[low])
