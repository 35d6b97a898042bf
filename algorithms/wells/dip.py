"""The map whose dip corrects thicknesses in deviated wells."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from ...core import InputError, Raster
from ...core.data.grid import Window
from ...core.data.quantities import Quantity
from ...core.runtime.language import tr
from ...core.runtime.wording import number
from ...core.wells.picks import Picks
from ...core.wells.vertical import map_sign, relief_ratio
from ..framework import define
from ..framework.run import Run
from ..inputs.crs import RunCrs
from ..inputs.rasters.raster_input import described_bands
from ..options.volumes import METRES

TIME_WORDS = r"(?i)(?<![a-z])(time|twt|owt|tempo|tiempo)(?![a-z])"


def parameter() -> define.Definition:
    return define.raster(
        "DIP_SURFACE",
        "Surface that gives the dip",
        "A map in depth or elevation, not in time, to which the layers are parallel. With it, a deviated well gives "
        "the vertical thickness.",
    )


@dataclass(frozen=True)
class _Scaled:
    raster: Raster
    factor: float

    @property
    def shape(self) -> tuple[int, ...]:
        return self.raster.cells.shape

    def __getitem__(self, window: Window) -> np.ndarray:
        return self.factor * self.raster.read(window)


class DipSurface:
    def __init__(self, run: Run, crs: RunCrs) -> None:
        bands = described_bands(run, "DIP_SURFACE", crs)[0]
        self._run, (self._raster, self._content) = run, bands[0]
        if len(bands) > 1:
            run.note(tr("{} has {} bands. The first is used.", run.rasters("DIP_SURFACE")[0].name, len(bands)))
        quantity = self._content.quantity
        is_time = (
            quantity is None
            and re.search(TIME_WORDS, self._raster.name)
            and not re.search("(?i)depth", self._raster.name)
        )
        if is_time or not (quantity is None or quantity.is_surface):
            raise InputError(
                tr("{} is not a map of depths. Give one in {}.", self._raster.name, run.label("DIP_SURFACE"))
            )

    def horizon(self, xy: np.ndarray) -> np.ndarray | None:
        """Its values, growing downwards, if it says which way that is."""
        quantity = self._content.quantity
        return None if quantity is None else self._sample(xy) * (1 if quantity is Quantity.DEPTH else -1)

    def in_depth(self, picks: Picks, metres: float | None) -> Raster:
        """Growing downwards, and in the picks' unit if both state theirs."""
        run, name, values = self._run, self._raster.name, self._sample(picks.xy)
        if not np.isfinite(values + picks.depth).any():
            raise InputError(tr("No pick lies on {}. Check its CRS and its extent.", name))
        sign, own = map_sign(picks, values, self._content.quantity), METRES.get(self._content.unit)
        factor = sign * (own / metres if own and metres else 1.0)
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
        return replace(self._raster, cells=_Scaled(self._raster, factor))

    def _sample(self, xy: np.ndarray) -> np.ndarray:
        values, placed = np.full(len(xy), np.nan), np.isfinite(xy).all(axis=1)
        if placed.any():
            values[placed] = self._raster.sample(xy[placed])
        return values
