"""What each band of a result will look like. It is worked out on the run's thread, and only for what gets loaded."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....core import Grid, Raster
from ....core.data.grid import Window
from ....core.data.quantities import Quantity
from ....core.layers.contours import Contour, is_too_rough, round_interval
from ....core.runtime.language import tr
from ....core.runtime.wording import listed
from ...framework.contents import Content, Role
from ...framework.run import Run
from .. import contours
from ..preview import Preview
from ..styles import Ramp, RasterStyle
from .legends import legend_title, ramp_for

# A raster with more bands stays one layer, like realisations.
MOST_LAYERS = 30
# Contours are traced on about this many cells in all.
CELLS_CONTOURED = 1_500_000
PERCENTILE = re.compile(r"\bP[0-9]|percentil|interval (lower|upper)")


@dataclass(frozen=True)
class BandMap:
    name: str
    content: Content
    legend: str
    style: RasterStyle
    interval: float | None = None
    contours: Sequence[Contour] = ()
    is_empty: bool = False

    @property
    def title(self) -> str:
        """For the Layers panel. Scripts know the bands by names that would be too short there, or too long."""
        columns = {"column": tr("Rock above the contact"), "hydrocarbon alone": tr("Hydrocarbon alone")}
        name = re.sub(r"[0-9.]+% chance of more; ", "", self.name)
        return columns.get(name, name) if self.content.quantity is Quantity.THICKNESS else name


@dataclass(frozen=True)
class RasterMaps:
    """The style of a raster result. If it is `stepped`, one layer shows its bands in turn."""

    bands: Sequence[BandMap]
    stepped: bool

    def apply(self, layer: Any) -> None:
        self.bands[0].style.apply(layer)


class BandGatherer:
    """Keeps each band's limits and a thinned copy of its cells, as the tiles are written."""

    def __init__(self, grid: Grid, count: int, contents: Sequence[Content]) -> None:
        self._contents = contents or [Content()]
        self._limits: dict[int, tuple[float, float]] = {}
        self._stepped = count > MOST_LAYERS or self._contents[0].role is Role.REALISATION
        self._preview = Preview(grid, math.isqrt(CELLS_CONTOURED // min(count, MOST_LAYERS)))

    def add(self, window: Window, stack: np.ndarray, first_band: int) -> None:
        for band, cells in enumerate(stack, first_band):
            low, high = self._limits.get(band, (np.inf, -np.inf))
            self._limits[band] = (
                float(np.fmin.reduce(cells, axis=None, initial=low)),
                float(np.fmax.reduce(cells, axis=None, initial=high)),
            )
            if not self._stepped and self._contents[0].role is not Role.UNCERTAINTY:
                self._preview.add(window, {str(band): cells})

    def maps(
        self,
        run: Run,
        title: str,
        names: Sequence[str],
        geotransform: Sequence[float],
        ramp: Ramp,
        scale: tuple[float, float] | None,
    ) -> RasterMaps:
        contents = [self._contents[min(band, len(self._contents) - 1)] for band in range(len(names))]
        bands, scales = [], self._scales(contents)
        for band, (name, content) in enumerate(zip(names, contents)):
            low, high = scale or scales[band]
            own = ramp_for(content, name, low, high) if ramp is Ramp.VALUE else ramp
            is_one_value = len({one.layer for one in self._contents[:2]}) == 1 and ramp is Ramp.VALUE
            legend = legend_title(content, content.layer if is_one_value and content.layer else title)
            least, most = self._limits.get(band, (np.inf, -np.inf))
            one = BandMap(name, content, legend, RasterStyle(own, low, high), is_empty=least > most)
            cells = self._preview.arrays.get(str(band)) if ramp is Ramp.VALUE else None
            interval = None if cells is None or is_too_rough(cells) else round_interval(cells, own.levels)
            if cells is not None and interval is not None:
                raster = Raster(cells, contours.thinned_geotransform(geotransform, self._preview.step))
                lines = contours.trace(
                    raster,
                    contours.levels_of(cells, interval),
                    run.fault_lines_on_map,
                    run.fault_gaps_on_map,
                    run.progress.quiet(),
                )
                one = replace(one, interval=interval, contours=lines)
            bands.append(one)
        empty = [one.name for one in bands if one.is_empty]
        if empty and len(bands) > 1 and not self._stepped:
            run.note(tr("These bands have no value, and get no layer of their own: {}.", listed(empty, len(empty))))
        return RasterMaps(bands, self._stepped and len(bands) > 1)

    def _scales(self, contents: Sequence[Content]) -> list[tuple[float, float]]:
        """The realisations of one surface share a scale, and so do percentiles. Each surface has its own."""
        limits = np.array([self._limits.get(band, (np.inf, -np.inf)) for band in range(len(contents))])
        keys = np.array([one.layer if one.role is Role.REALISATION else str(at) for at, one in enumerate(contents)])
        if all(PERCENTILE.search(one.layer) for one in contents):
            keys[:] = ""
        ends = {key: (limits[keys == key, 0].min(), limits[keys == key, 1].max()) for key in set(keys)}
        return [(float(low), float(high)) if low <= high else (0.0, 1.0) for low, high in map(ends.__getitem__, keys)]
