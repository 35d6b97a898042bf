"""A secondary variable, as points or as a raster, and the searches for its samples around a target."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable, NamedTuple, Union

import numpy as np

from ..data.duplicates import distinct_in_order
from ..data.geometry import point_tree, same_place_tolerance, search_axes, square_bins
from ..data.raster import Raster, cell_diagonal, cell_steps, scan_raster
from ..data.samples import Samples
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from ..solvers.neighbourhood import NONE, Neighbourhood, Search

Anisotropy = tuple[float, float]

DEFAULT_CELLS = 9
DEFAULT_NEAREST, DEFAULT_SPREAD_OUT = 8, 12

MOST_CELLS = 400
# A corner needs four times as many candidates as the interior. Deeper in a hole, a target gets fewer cells.
CANDIDATES_A_CELL = 6


class SecondaryNeighbours(NamedTuple):
    """`offsets[x or y, neighbour, target]`; `values[neighbour, target]`, NaN where there is no neighbour; and
    `identity[neighbour, target]`, a number that is equal where two targets have found the same sample.
    """

    offsets: np.ndarray
    values: np.ndarray
    identity: np.ndarray


SecondarySearch = Callable[[np.ndarray, Progress], SecondaryNeighbours]


class Secondary(ABC):
    """`samples` is all of the variable, or enough of it to fit its variogram; `count` is how much there is."""

    name: str
    samples: Samples
    count: int

    @abstractmethod
    def spacing(self) -> float:
        """The distance over which it smears a step."""

    @abstractmethod
    def measured_at(self, xy: np.ndarray) -> np.ndarray:
        """Its value at each point; NaN where it was not measured there."""

    @abstractmethod
    def beside(self, xy: np.ndarray) -> tuple[Samples, np.ndarray]:
        """Its samples at or nearest to these wells, and for each well the index of its own, or NONE."""

    @abstractmethod
    def finder(self, neighbourhood: Neighbourhood, anisotropy: Anisotropy) -> SecondarySearch: ...

    @abstractmethod
    def around(self, xy: np.ndarray, progress: Progress) -> Samples:
        """Enough samples to krige it at these points."""


Source = Union[Raster, Samples, Secondary]


def as_secondaries(sources: Source | Sequence[Source], progress: Progress) -> list[Secondary]:
    return [
        RasterSecondary(one, progress) if isinstance(one, Raster)
        else PointSecondary(one, f"secondary {number}", progress) if isinstance(one, Samples)
        else one
        for number, one in enumerate(sources if isinstance(sources, Sequence) else [sources], 1)
    ]  # fmt: skip


class PointSecondary(Secondary):
    def __init__(self, samples: Samples, name: str, progress: Progress) -> None:
        self.name, self.samples = name, distinct_in_order(samples, progress)
        self.count, self._tree = len(self.samples), point_tree(self.samples.xy)

    def spacing(self) -> float:
        return float(np.median(self._tree.query(self.samples.xy, [2])[0])) if self.count > 1 else 0.0

    def measured_at(self, xy: np.ndarray) -> np.ndarray:
        distance, index = self._tree.query(xy)
        return np.where(distance <= same_place_tolerance(self.samples.xy), self.samples.values[index], np.nan)

    def beside(self, xy: np.ndarray) -> tuple[Samples, np.ndarray]:
        nearest, own = np.unique(self._tree.query(xy)[1], return_inverse=True)
        return self.samples.take(nearest), own

    def around(self, xy: np.ndarray, progress: Progress) -> Samples:
        return self.samples

    def finder(self, neighbourhood: Neighbourhood, anisotropy: Anisotropy) -> SecondarySearch:
        groups = [(self.samples, neighbourhood)]
        if neighbourhood.maximum is None:
            # The nearest points of a seismic line all say the same; a thinned copy reaches the other lines.
            groups = [
                (self.samples, Neighbourhood(DEFAULT_NEAREST, radius=neighbourhood.radius)),
                (self._thinned(), replace(neighbourhood, maximum=max(DEFAULT_SPREAD_OUT, neighbourhood.sectors))),
            ]
        return partial(_nearest_points, [(samples, Search(samples.xy, rule, anisotropy)) for samples, rule in groups])

    def _thinned(self) -> Samples:
        """One sample a square as wide as the usual gap in the data."""
        xy, random = self.samples.xy, np.random.default_rng(0)
        between = (xy[random.integers(len(xy), size=500)] + xy[random.integers(len(xy), size=500)]) / 2
        gap = 2 * float(np.percentile(self._tree.query(between)[0], 75))
        if gap <= same_place_tolerance(xy):
            return self.samples
        return self.samples.take(np.unique(square_bins(xy, gap), return_index=True)[1])


def _nearest_points(
    searches: Sequence[tuple[Samples, Search]], xy: np.ndarray, progress: Progress
) -> SecondaryNeighbours:
    parts = []
    for samples, search in searches:
        index = np.sort(search.find(xy, search.width(xy, progress), progress)).T.astype(np.int64)
        values = np.where(index == NONE, np.nan, samples.values[index])
        parts.append(SecondaryNeighbours(np.moveaxis(samples.xy[index] - xy, 2, 0), values, index))
    return joined(parts)


class RasterSecondary(Secondary):
    def __init__(self, raster: Raster, progress: Progress) -> None:
        self.name, self.raster = raster.name, raster
        self.samples, self.count, self.average, self.variance = scan_raster(raster, progress)

    def spacing(self) -> float:
        return cell_diagonal(self.raster)

    def measured_at(self, xy: np.ndarray) -> np.ndarray:
        return self.raster.sample(xy)

    def beside(self, xy: np.ndarray) -> tuple[Samples, np.ndarray]:
        values = self.raster.sample(xy)
        known = np.isfinite(values)
        return Samples(xy[known], values[known]), np.where(known, np.cumsum(known) - 1, NONE)

    def around(self, xy: np.ndarray, progress: Progress) -> Samples:
        offsets, values, _ = self.finder(Neighbourhood(25), (0.0, 1.0))(xy, progress)
        known = np.isfinite(values)
        return Samples((np.moveaxis(offsets, 0, 2) + xy)[known], values[known])

    def finder(self, neighbourhood: Neighbourhood, anisotropy: Anisotropy) -> SecondarySearch:
        count = DEFAULT_CELLS if neighbourhood.maximum is None else neighbourhood.maximum
        return Stencil(self.raster, count, neighbourhood.radius, anisotropy).find


def joined(parts: Sequence[SecondaryNeighbours]) -> SecondaryNeighbours:
    """The neighbours from several searches, whose identities stay apart."""
    return SecondaryNeighbours(
        np.concatenate([part.offsets for part in parts], axis=1),
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.identity * len(parts) + index for index, part in enumerate(parts)]),
    )


class Stencil:
    """The cells of a raster nearest to a target. On its own grid they lie alike around every interior cell.

    `count` 0 takes all the cells within `radius`. Ties go to the north, then to the west.
    """

    def __init__(self, raster: Raster, count: int, radius: float | None, anisotropy: tuple[float, float]) -> None:
        self._raster, self._radius = raster, (radius or math.inf) * (1 + 1e-12)
        self._steps = cell_steps(raster)
        self._metric = self._steps @ search_axes(*anisotropy).T
        area, lengths = abs(np.linalg.det(self._metric)), np.linalg.svd(self._metric, compute_uv=False)
        within = math.pi * (self._radius + lengths[0]) ** 2 / area
        if (count or within) > MOST_CELLS:
            raise InputError(
                tr(
                    "Each cell would use over {} cells of {}. Leave the number of seismic neighbours empty, or give "
                    "one such as 9 or 21: more distant cells add almost nothing.",
                    MOST_CELLS,
                    raster.name,
                )
            )
        self._count = count or math.ceil(within)
        reach = math.sqrt(CANDIDATES_A_CELL * self._count * area / math.pi) + lengths[0]
        span = min(math.ceil(reach / lengths[1]), 200)
        steps = np.indices((2 * span + 1,) * 2).reshape(2, -1).T - span
        steps = steps[np.hypot(*(steps @ self._metric).T) <= reach]
        east, north = (steps @ self._steps).T.round(9)
        self._candidates = steps[np.lexsort((east, -north))]
        self._unit = lengths[1]

    def find(self, xy: np.ndarray, progress: Progress) -> SecondaryNeighbours:
        position = np.column_stack(self._raster.position(xy)[::-1])
        position = np.clip(np.nan_to_num(position, nan=-1e9), -1e9, 1e9)
        own = np.floor(position).astype(np.intp)
        inside = position - own - 0.5
        shape = self._count, len(xy)
        found = SecondaryNeighbours(np.empty((2, *shape)), np.empty(shape), np.empty(shape, dtype=np.int64))
        waiting = np.arange(len(xy))
        if (inside == inside[0]).all():
            found.offsets[:], found.values[:], found.identity[:] = self._read(xy, own, inside[:1], self._count)
            waiting = np.flatnonzero(np.isnan(found.values).any(axis=0))
        for batch in (waiting[part] for part in chunks(len(waiting), 2**18 // len(self._candidates))):
            progress.check()
            every = self._read(xy[batch], own[batch], inside[batch], len(self._candidates))
            first_valid = np.argsort(np.isnan(every.values), axis=0, kind="stable")[: self._count]
            for array, candidates in zip(found, every):
                array[..., batch] = candidates[..., first_valid, np.arange(len(batch))]
        return found

    def _read(self, xy: np.ndarray, own: np.ndarray, inside: np.ndarray, count: int) -> SecondaryNeighbours:
        """The `count` nearest candidates, valid or not. `inside` is each target's place in its cell, or one for all."""
        along, across = (a[:, None] - b for a, b in zip((self._candidates @ self._metric).T, (inside @ self._metric).T))
        distance = np.sqrt(along * along + across * across)
        order = np.argsort((distance / self._unit).round(7), axis=0, kind="stable")[:count]
        steps = self._candidates[order]
        row, column = own[:, 0] + steps[..., 0], own[:, 1] + steps[..., 1]
        values = self._raster.cell_values(row, column)
        if self._radius < math.inf:
            values = np.where(np.take_along_axis(distance, order, axis=0) <= self._radius, values, np.nan)
        if self._raster.projection is None:
            offsets = (steps - inside) @ self._steps
        else:
            offsets = np.nan_to_num(self._raster.cell_centres(row, column) - xy)
        return SecondaryNeighbours(np.moveaxis(offsets, 2, 0), values, row * self._raster.cells.shape[1] + column)


@dataclass(frozen=True)
class SecondaryRole:
    """How a secondary enters: beside each well, by `searches` around each target, or all of it in a neighbourhood.

    If it is `required`, a target at which it was not measured has no estimate.
    """

    source: Secondary
    with_wells: bool = False
    searches: Sequence[SecondarySearch] = ()
    everywhere: Neighbourhood | None = None
    required: bool = False


def at_the_target(source: Secondary, xy: np.ndarray, _: Progress) -> SecondaryNeighbours:
    """With its `source` bound, the search that finds the secondary at each target alone."""
    return SecondaryNeighbours(np.zeros((2, 1, len(xy))), source.measured_at(xy)[None], np.arange(len(xy))[None])
