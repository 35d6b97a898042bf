"""A secondary variable, whether it comes as points or as a raster."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Union

import numpy as np

from ...data.duplicates import distinct_in_order
from ...data.geometry import point_tree, same_place_tolerance, square_bins
from ...data.raster import Raster
from ...data.raster_scan import scan_raster
from ...data.samples import Samples
from ...models.model import Model
from ...runtime.progress import Progress
from ...solvers.neighbourhood import NONE, Neighbourhood, Search
from ..kriging import Kriging, kriged_mean
from .nearest_cells import Stencil
from .secondary_neighbours import SecondaryNeighbours, SecondarySearch, joined

Anisotropy = tuple[float, float]

DEFAULT_CELLS = 9
DEFAULT_NEAREST, DEFAULT_SPREAD_OUT = 8, 12


class Secondary(ABC):
    """`samples` is all of the variable, or enough of it to fit its variogram; `count` is how much there is."""

    name: str
    samples: Samples
    count: int

    @abstractmethod
    def mean(self, model: Model, progress: Progress) -> float: ...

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

    def estimated_at(self, xy: np.ndarray, model: Model, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        """Its value at each point and the variance of that, kriged where it was not measured. NaN off a raster."""
        return self.measured_at(xy), np.zeros(len(xy))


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

    def mean(self, model: Model, progress: Progress) -> float:
        return kriged_mean(self.samples, model, progress)

    def measured_at(self, xy: np.ndarray) -> np.ndarray:
        distance, index = self._tree.query(xy)
        return np.where(distance <= same_place_tolerance(self.samples.xy), self.samples.values[index], np.nan)

    def estimated_at(self, xy: np.ndarray, model: Model, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        values, variance = super().estimated_at(xy, model, progress)
        unknown, quiet = np.isnan(values), progress.part(0, 0).quiet()
        if unknown.any():
            kriging = Kriging(self.samples, model, neighbourhood=Neighbourhood(32, sectors=4), progress=quiet)
            kriged = kriging.at(xy[unknown], progress=quiet)
            values[unknown], variance[unknown] = kriged.estimate, kriged.variance
        return values, variance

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
        searches = [(samples, Search(samples.xy, rule, anisotropy)) for samples, rule in groups]

        def find(xy: np.ndarray, progress: Progress) -> SecondaryNeighbours:
            parts = []
            for samples, search in searches:
                index = np.sort(search.find(xy, search.width(xy, progress), progress)).T.astype(np.int64)
                values = np.where(index == NONE, np.nan, samples.values[index])
                parts.append(SecondaryNeighbours(np.moveaxis(samples.xy[index] - xy, 2, 0), values, index))
            return joined(parts)

        return find

    def _thinned(self) -> Samples:
        """One sample a square as wide as the usual gap in the data."""
        xy, random = self.samples.xy, np.random.default_rng(0)
        between = (xy[random.integers(len(xy), size=500)] + xy[random.integers(len(xy), size=500)]) / 2
        gap = 2 * float(np.percentile(self._tree.query(between)[0], 75))
        if gap <= same_place_tolerance(xy):
            return self.samples
        return self.samples.take(np.unique(square_bins(xy, gap), return_index=True)[1])


class RasterSecondary(Secondary):
    def __init__(self, raster: Raster, progress: Progress) -> None:
        self.name, self.raster = raster.name, raster
        self.samples, self.count, self.average, self.variance = scan_raster(raster, progress)

    def mean(self, model: Model, progress: Progress) -> float:
        return self.average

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
