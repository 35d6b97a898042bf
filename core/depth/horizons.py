"""Time horizons, read as the one-way time through each interval."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Callable, TypeVar

import numpy as np

from ..data.grid import Window, tiles
from ..data.quantities import MILLISECOND, SECOND, Unit, convert
from ..data.raster import Raster, cell_steps
from ..data.tiling import Area
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import ordered_map
from ..runtime.progress import Progress
from ..runtime.wording import number
from .laws import Law, Velocity

Job = TypeVar("Job")
Result = TypeVar("Result")
MOST_HORIZONS = 30
# No survey records for this many seconds, and few horizons lie within this many milliseconds of the datum.
SECONDS_BELOW = 20.0
PROBES_A_SIDE = 60
# In m/s: no rock or water is slower, and none in a basin faster.
SLOWEST, FASTEST = 1400.0, 7000.0


@dataclass(frozen=True, eq=False)
class Horizon:
    """The seismic `time` of a `surface`, and the `velocity` of the interval above it.

    `seismic_velocity` is a map of that interval's velocity. `error` is the standard deviation of the time, in its own
    unit, as a number or a map; with None it is fitted. Its `unit`, and whether it is `two_way`, may be left open.
    """

    surface: str
    time: Raster
    velocity: Velocity = field(default_factory=Velocity)
    seismic_velocity: Raster | None = None
    error: float | Raster | None = None
    unit: Unit | None = None
    two_way: bool | None = None


@dataclass(frozen=True, eq=False)
class Seismic:
    """The horizons at points, as [interval, point]. Only the first `known` intervals of a point have values.

    `time` through the interval and the `error` of its base are one-way seconds. `crossed` is where a horizon lay above
    the one before it.
    """

    xy: np.ndarray
    time: np.ndarray
    velocity: np.ndarray
    error: np.ndarray
    dip: np.ndarray
    known: np.ndarray
    crossed: np.ndarray

    def take(self, which: np.ndarray) -> Seismic:
        maps = (values[:, which] for values in (self.time, self.velocity, self.error, self.dip))
        return Seismic(self.xy[which], *maps, self.known[which], self.crossed[which])  # type: ignore[call-arg]


class HorizonMaps(ABC):
    """The horizons of a stack, by the `names` of their surfaces from the top down."""

    names: list[str]
    cell_size: float

    def __len__(self) -> int:
        return len(self.names)

    @abstractmethod
    def at(self, xy: np.ndarray, read: Callable[[Raster], np.ndarray] | None = None) -> Seismic:
        """`read` is a quicker way to a raster's values at these points."""

    def on(self, area: Area, window: Window) -> Seismic:
        return self.at(area.points(window), lambda raster: area.read(raster, window))


class Horizons(HorizonMaps):
    """From the top down. `seconds` turns each one's values into one-way seconds. `probes` spread over the survey."""

    def __init__(
        self, horizons: Sequence[Horizon], milliseconds: bool | None, two_way: bool, progress: Progress
    ) -> None:
        _check(horizons)
        xy = probes_of(horizons[0].time)
        values = np.array([one.time.sample(xy) for one in horizons])
        shared = np.isfinite(values).all(axis=0)
        if not shared.any():
            raise InputError(tr("The horizons have no values in common. Check that they overlap, and their CRSs."))
        middle = np.median(values[:, shared], axis=1)
        in_ms = np.abs(middle) > SECONDS_BELOW if milliseconds is None else np.full(len(middle), milliseconds)
        units = [one.unit or (MILLISECOND if is_ms else SECOND) for one, is_ms in zip(horizons, in_ms)]
        ways = [two_way if one.two_way is None else one.two_way for one in horizons]
        seconds = np.where(middle < 0, -1, 1) * np.where(ways, 0.5, 1) * [convert(1.0, unit, SECOND) for unit in units]
        for one, time, factor in zip(horizons, middle, seconds):
            if not 1e-3 < time * factor < SECONDS_BELOW:
                raise InputError(
                    tr(
                        "{} would be at {} s of one-way time. Check that it is a time horizon, and its unit.",
                        one.time.name,
                        number(time * factor),
                    )
                )
        order = np.argsort((values[:, shared] * seconds[:, None]).mean(axis=1), kind="stable")
        self.items, self.seconds = (
            [replace(horizons[place], unit=units[place], two_way=ways[place]) for place in order],
            seconds[order],
        )
        self.names = [one.surface for one in self.items]
        if (np.diff(order) < 0).any():
            progress.warn(
                tr("The horizons were not given from the top down. Their order is: {}.", ", ".join(self.names))
            )
        self.probes = self.at(xy[shared])
        if not (self.probes.known == len(horizons)).any():
            raise InputError(tr("The velocity and error maps do not cover the horizons. Check their extents and CRSs."))
        self.probes = self.probes.take(self.probes.known == len(horizons))
        for name, time in zip(self.names, self.probes.time):
            if not time.max() > 1e-7:
                raise InputError(tr("The horizon of {} is the same as the one above it. Give each once.", name))
        self.cell_size = float(np.hypot(*cell_steps(self.items[0].time).T).max())

    def at(self, xy: np.ndarray, read: Callable[[Raster], np.ndarray] | None = None) -> Seismic:
        def values(source: Raster | float | None) -> np.ndarray:
            if isinstance(source, Raster):
                return source.sample(xy) if read is None else read(source)
            return np.full(len(xy), source or 0.0)

        given = np.array([values(one.time) for one in self.items]) * self.seconds[:, None]
        velocity = np.array([values(one.seismic_velocity) for one in self.items])
        error = np.abs(np.array([values(one.error) for one in self.items]) * self.seconds[:, None])
        present = np.logical_and.accumulate(np.isfinite(given + velocity + error), axis=0)
        given, velocity, error = (np.where(present, one, 0.0) for one in (given, velocity, error))
        dip = np.abs(np.array([_dip(one.time, xy) for one in self.items]) * self.seconds[:, None])
        ordered = np.maximum.accumulate(given, axis=0)
        crossed = (present & (ordered > given + 1e-7)).any(axis=0)
        return Seismic(xy, np.diff(ordered, axis=0, prepend=0.0), velocity, error, dip, present.sum(axis=0), crossed)

    def pinches_out(self, time: np.ndarray, velocity: np.ndarray) -> np.ndarray:
        """Where an interval is so thin that its `velocity`, in m/s, is a ratio of two errors."""
        share = time / self.probes.time.mean(axis=1, keepdims=True)
        return (share < 0.1) | ((share < 0.5) & ((velocity < SLOWEST) | (velocity > FASTEST)))


def map_tiles(
    area: Area,
    read: Callable[[Window], Job],
    work: Callable[[Job], Result],
    size: int,
    threads: int | None,
    executor: Executor | None,
    progress: Progress,
) -> Iterator[tuple[Window, Result]]:
    """Threads `read` their own tiles. For an executor they are read here, so the mask and the CRS need not pickle."""
    if executor is None:
        return area.map(lambda window: work(read(window)), progress, threads, size)
    return area.follow(ordered_map(work, map(read, tiles(area.grid, size)), threads, executor=executor), progress, size)


def _check(horizons: Sequence[Horizon]) -> None:
    names = [one.surface for one in horizons]
    if not 1 <= len(names) <= MOST_HORIZONS:
        raise InputError(tr("There are {} horizons. Give 1 to {}.", len(names), MOST_HORIZONS))
    for one in horizons:
        if names.count(one.surface) > 1:
            raise InputError(tr("{} has two time horizons. Name each surface once.", one.surface))
        if one.velocity.law is Law.SEISMIC and one.seismic_velocity is None:
            raise InputError(
                tr("The interval above {} has no seismic velocity map. Give one, or another law.", one.surface)
            )
        if not isinstance(one.error, Raster) and not 0 <= (one.error or 0) < math.inf:
            raise InputError(tr("The error of the horizon of {} is {}. Give 0 or more.", one.surface, one.error))


def _dip(raster: Raster, xy: np.ndarray) -> np.ndarray:
    """The change in a horizon's time over one cell, along its steepest direction."""
    dip, (column, row) = np.zeros(len(xy)), raster.position(xy)
    inside = np.flatnonzero((np.abs(row) <= raster.cells.shape[0]) & (np.abs(column) <= raster.cells.shape[1]))
    if len(inside):
        row, column = (np.floor(one[inside]).astype(np.intp) for one in (row, column))
        around = raster.cell_values(row + np.array([[1], [0], [-1], [0]]), column + np.array([[0], [1], [0], [-1]]))
        changes = (around[:2] - around[2:]) / 2
        dip[inside] = np.sqrt(np.nansum(changes * changes, axis=0))
    return dip


def probes_of(raster: Raster) -> np.ndarray:
    """Cells with a value, evenly spread. A small survey in a large raster needs a finer look."""
    stride = math.ceil(math.sqrt(math.prod(raster.cells.shape)) / PROBES_A_SIDE)
    while True:
        row, column = np.nonzero(np.isfinite(raster.thinned(stride)))
        if len(row) > PROBES_A_SIDE**2 // 8 or stride == 1:
            return raster.cell_centres(row * stride, column * stride).reshape(-1, 2)
        stride = math.ceil(stride / 3)
