"""A map or its realisations, read one at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, Callable, TypeVar

import numpy as np

from ..data.grid import Grid
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import cancellable, default_threads, ordered_map
from ..runtime.progress import Progress
from ..runtime.wording import counted

Job = TypeVar("Job")
Result = TypeVar("Result")
# A thread at work holds some twenty arrays of the map's size.
CELLS_AT_WORK = 8_000_000
MOST_REALISATIONS = 10_000


@dataclass(eq=False)
class Stack:
    """`maps` is anything with a length whose items are (rows, columns) arrays, so they need not be in memory."""

    name: str
    maps: Any
    grid: Grid
    factor: float = 1.0
    _only: np.ndarray | None = None

    @classmethod
    def of(cls, maps: Any, name: str, grid: Grid, factor: float = 1.0) -> Stack:
        """From one map, or from several."""
        if isinstance(maps, Stack):
            return cls(maps.name, maps.maps, grid, maps.factor * factor)
        if not hasattr(maps, "__len__") or not np.size(len(maps) and maps[0]) or not len(maps):
            raise InputError(tr("{} holds no map. Give one, or a stack of realisations.", name))
        return cls(name, maps if np.ndim(maps[0]) > 1 else [maps], grid, factor)

    def __len__(self) -> int:
        return len(self.maps)

    def read(self, realisation: int) -> np.ndarray:
        """The cells, row by row. A single map serves every realisation."""
        if self._only is not None:
            return self._only
        cells = self.maps[realisation % len(self)]
        cells = cells.astype(float).filled(np.nan) if np.ma.isMaskedArray(cells) else np.asarray(cells, dtype=float)
        if cells.shape != self.grid.shape:
            raise InputError(tr("{} has shape {}. Give it the grid's, {}.", self.name, cells.shape, self.grid.shape))
        cells = cells.ravel() * self.factor
        cells[np.isinf(cells)] = np.nan
        self._only = cells if len(self) == 1 else None
        return cells

    def mean(self, progress: Progress) -> np.ndarray:
        """A cell that any realisation lacks has none."""
        total, is_empty = np.zeros(self.grid.rows * self.grid.columns), np.ones(self.grid.shape, dtype=bool).ravel()
        for index in range(len(self)):
            cells = self.read(index)
            total += cells
            is_empty &= np.isnan(cells)
            progress.update((index + 1) / len(self))
        if np.isnan(total).all():
            raise InputError(tr("No cell of {} has a value in every band. Check its no-data value.", self.name))
        partial_cells = int((np.isnan(total) & ~is_empty).sum())
        if partial_cells:
            progress.warn(
                tr("Only some realisations have a value at {}, which are no-data.", counted(partial_cells, "cell"))
            )
        return total / len(self)


def paired_count(stacks: Sequence[Stack], progress: Progress) -> int:
    """The number of realisations. The first of each stack go together, then the second, and so on."""
    several = [stack for stack in stacks if len(stack) > 1]
    if len({len(stack) for stack in several}) > 1:
        raise InputError(
            tr(
                "Realisations are paired one to one, but their numbers differ: {}. Simulate as many of each, or give "
                "a single map in place of a stack.",
                ", ".join(tr("{:,} of “{}”", len(stack), stack.name) for stack in several),
            )
        )
    count = len(several[0]) if several else 1
    if count > MOST_REALISATIONS:
        raise InputError(
            tr("There are {:,} realisations; the limit is {:,}. Simulate fewer.", count, MOST_REALISATIONS)
        )
    if 1 < count < 30:
        progress.warn(tr("From {} the percentiles are rough. Use 100 or more.", counted(count, "realisation")))
    return count


def for_each_realisation(
    work: Callable[[Job], Result],
    jobs: Iterable[Job],
    grid: Grid,
    threads: int | None,
    executor: Executor | None,
    progress: Progress,
) -> Iterator[Result]:
    """In order. Few jobs are read ahead, so memory does not grow with their number."""
    threads = threads or min(default_threads(), max(CELLS_AT_WORK // (grid.rows * grid.columns), 1))
    return ordered_map(partial(_stoppable, work, progress), jobs, threads, 0, executor)


def _stoppable(work: Callable[[Job], Result], progress: Progress, job: Job) -> Result:
    return cancellable(progress, partial(work, job))
