"""The map whose dip corrects thicknesses in deviated wells."""

from __future__ import annotations

import numpy as np

from ...core import InputError, Raster
from ...core.data.quantities import Quantity, Unit
from ...core.runtime.language import tr
from ...core.runtime.wording import number
from ...core.wells.picks import Picks
from ...core.wells.vertical import map_sign, relief_ratio
from ..framework import define
from ..framework.run import Run
from .crs import RunCrs
from .measures import band_measure, factor_to
from .rasters.stacks import one_map


def parameter() -> define.Definition:
    return define.raster(
        "DIP_SURFACE",
        "Surface that gives the dip",
        "A map in depth or elevation, not in time, to which the layers are parallel. With it, a deviated well gives "
        "the vertical thickness.",
    )


class DipSurface:
    def __init__(self, run: Run, crs: RunCrs) -> None:
        self._run, self._band = run, one_map(run, "DIP_SURFACE", crs, surface=True, any_realisation=True)
        self._raster, self._measure = self._band.raster, band_measure(self._band)
        if self._measure.quantity is Quantity.TIME:
            raise InputError(
                tr("{} is not a map of depths. Give one in {}.", self._raster.name, run.label("DIP_SURFACE"))
            )

    def horizon(self, xy: np.ndarray) -> np.ndarray | None:
        """Its values, growing downwards, if it says which way that is."""
        quantity = self._measure.quantity
        return None if quantity is None else self._sample(xy) * (1 if quantity is Quantity.DEPTH else -1)

    def in_depth(self, picks: Picks, unit: Unit | None) -> Raster:
        """Growing downwards, and in the picks' unit if both state theirs."""
        run, name, values = self._run, self._raster.name, self._sample(picks.xy)
        if not np.isfinite(values + picks.depth).any():
            raise InputError(tr("No pick lies on {}. Check its CRS and its extent.", name))
        sign = map_sign(picks, values, self._measure.quantity)
        factor = sign * factor_to(run, name, self._measure, unit)
        run.note(
            tr(
                "The dip is that of {}, whose values are taken as {}.",
                name,
                tr("depths") if sign > 0 else tr("elevations"),
            )
        )
        ratio = relief_ratio(picks, factor * values)
        if ratio > 2 or ratio < 0.5:
            raise InputError(
                tr(
                    "The picks have {} times the relief of {}, so it is in time or in another unit. Give a map of "
                    "depths in the picks' unit.",
                    number(ratio, 2),
                    name,
                )
            )
        return self._band.times(factor).raster

    def _sample(self, xy: np.ndarray) -> np.ndarray:
        values, placed = np.full(len(xy), np.nan), np.isfinite(xy).all(axis=1)
        if placed.any():
            values[placed] = self._raster.sample(xy[placed])
        return values
