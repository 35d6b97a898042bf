"""The mean of a variable as a sum of known functions, and the samples made ready for it."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..data.duplicates import distinct_in_order
from ..data.geometry import diameter, nearest_other, nearest_others
from ..data.raster import Raster, on_rasters, sample_rasters
from ..data.samples import Samples
from ..data.scales import Scales
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.linalg import orthonormalise
from ..runtime.progress import Progress
from ..runtime.wording import number

# Float32 rasters that differ by less than this share of their values are the same raster.
INDISTINCT = 1e-6


@dataclass(frozen=True)
class Drift:
    """A constant, the powers of x and y up to `degree` (0, 1 or 2), and any `rasters`."""

    degree: int = 0
    rasters: Sequence[Raster] = ()

    def __post_init__(self) -> None:
        if self.degree not in (0, 1, 2):
            raise InputError(tr("The drift's degree is {}. Use 0, 1 or 2.", self.degree))

    @property
    def terms(self) -> int:
        """The number of functions, the constant included."""
        return (1, 3, 6)[self.degree] + len(self.rasters)


CONSTANT = Drift()


def _describe(degree: int, names: Sequence[str]) -> str:
    surface = [[], [tr("a plane")], [tr("a quadratic surface")]][degree]
    return tr(" and ").join([*surface, *names]) or tr("a constant")


class Design:
    """Distinct samples in canonical order, with the drift's functions at them, centred and scaled to about 1."""

    def __init__(self, samples: Samples, drift: Drift, progress: Progress) -> None:
        samples, external = on_rasters(distinct_in_order(samples, progress), drift.rasters, progress)
        self._prepare(samples, external, drift, [raster.name for raster in drift.rasters])
        progress.check()

    @classmethod
    def on_columns(cls, samples: Samples, external: np.ndarray, names: Sequence[str]) -> Design:
        """For distinct samples whose drift is known at them alone, and so serves only a fit."""
        design = cls.__new__(cls)
        design._prepare(samples, external, CONSTANT, names)
        return design

    def _prepare(self, samples: Samples, external: np.ndarray, drift: Drift, names: Sequence[str]) -> None:
        self.samples, self.drift, self.external_names = samples, drift, names
        self.terms = Drift(drift.degree).terms + len(names)
        self._origin, self._unit = samples.xy.mean(axis=0), diameter(samples.xy) / 2 or 1.0
        self._external_mean, self._external_unit = external.mean(axis=0), external.std(axis=0)
        self._nearest: tuple[np.ndarray, np.ndarray] | None = None
        self._scales: Scales | None = None
        self._require_enough_samples()
        self.columns = self._columns(samples.xy, external)
        self._require_independent_columns()

    @property
    def description(self) -> str:
        return _describe(self.drift.degree, self.external_names)

    def nearest(self, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
        """Each sample's distance to the closest other, and its index."""
        self._nearest = self._nearest or nearest_other(self.samples.xy, progress)
        return self._nearest

    def scales(self, progress: Progress) -> Scales:
        self._scales = self._scales or Scales.of(self.samples.xy, progress)
        return self._scales

    def only(self, keep: np.ndarray, progress: Progress) -> Design:
        """For a fit to the samples that a mask picks."""
        if keep.all():
            return self
        design = copy(self)
        design.samples, design.columns = self.samples.take(keep), self.columns[keep]
        design._scales = self.scales(progress).only(keep)
        distance, index = (column[keep] for column in self.nearest(progress))
        lost, index = ~keep[index], (np.cumsum(keep) - 1)[index]
        if lost.any():
            distance[lost], index[lost] = (one[:, 0] for one in nearest_others(design.samples.xy, 1, progress, lost))
        design._nearest = distance, index
        return design

    def with_samples(self, samples: Samples) -> Design:
        """Other values at the same points."""
        design = copy(self)
        design.samples = samples
        return design

    def at(self, xy: np.ndarray) -> np.ndarray:
        """The drift's functions at points, a row each; NaN where a raster has no value."""
        return self._columns(xy, sample_rasters(self.drift.rasters, xy))

    def averaged(self, xy: np.ndarray, block: np.ndarray | None, progress: Progress) -> np.ndarray:
        return self.at(xy) if self.terms == 1 else block_average(self.at, xy, block, progress)

    def residuals(self) -> np.ndarray:
        """The values less their least-squares drift."""
        values = self.samples.values - self.samples.values.mean()
        return values - self.columns @ np.linalg.lstsq(self.columns, values, rcond=None)[0]

    def _columns(self, xy: np.ndarray, external: np.ndarray) -> np.ndarray:
        columns = [np.ones(len(xy))]
        if self.drift.degree:
            x, y = ((xy - self._origin) / self._unit).T
            columns += [x, y] if self.drift.degree == 1 else [x, y, x * x, x * y, y * y]
        return np.column_stack([*columns, (external - self._external_mean) / self._external_unit])

    def _require_enough_samples(self) -> None:
        if len(self.samples) < self.terms:
            raise InputError(
                tr(
                    "A trend on {} has {} terms, and needs at least as many samples, but there are {}. Use a simpler "
                    "drift, or ordinary kriging.",
                    self.description,
                    self.terms,
                    len(self.samples),
                )
            )
        for name, mean, spread in zip(self.external_names, self._external_mean, self._external_unit):
            if spread <= 0.01 * INDISTINCT * abs(mean):
                raise InputError(
                    tr(
                        "{} is {} at every sample, so its relation to the values is unknown. Check the raster "
                        "and its band, or use ordinary kriging.",
                        name,
                        number(mean),
                    )
                )

    def _require_independent_columns(self) -> None:
        remainder = np.diagonal(orthonormalise(self.columns.T[:, :, None]).r[:, :, 0]) / np.sqrt(len(self.samples))
        surface = self.terms - len(self.external_names)
        if (remainder[:surface] < INDISTINCT).any():
            raise InputError(
                tr(
                    "The samples are collinear{}, so {} cannot be fitted to them. Use a simpler drift, or ordinary "
                    "kriging.",
                    tr(" or lie on one curve") if self.drift.degree == 2 else "",
                    _describe(self.drift.degree, ()),
                )
            )
        rounding = INDISTINCT * (1 + 0.1 * np.abs(self._external_mean) / self._external_unit)
        for name, repeats in zip(self.external_names, remainder[surface:] < rounding):
            if repeats:
                raise InputError(
                    tr(
                        "At the samples, {} only repeats the other terms of the trend, so their effects cannot be "
                        "told apart. Leave it out.",
                        name,
                    )
                )


def block_average(
    function: Callable[[np.ndarray], np.ndarray], xy: np.ndarray, block: np.ndarray | None, progress: Progress
) -> np.ndarray:
    """The centre stands in for the parts of a block that overhang a raster."""
    centre = function(xy)
    if block is None:
        return centre
    total = np.zeros(centre.shape)
    for offset in block:
        progress.check()
        part = function(xy + offset)
        total += np.where(np.isnan(part) | np.isnan(centre), centre, part)
    return total / len(block)
