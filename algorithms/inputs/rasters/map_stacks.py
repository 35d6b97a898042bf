"""Rasters as named maps with their realisations, which are read one at a time and then forgotten."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Callable, cast

import numpy as np
from osgeo import gdal

from ....core import InputError, Raster
from ....core.data.grid import Window
from ....core.data.quantities import Measure, Quantity
from ....core.data.raster import north_up_grid
from ....core.data.tiling import Area
from ....core.runtime.language import tr
from ....core.runtime.wording import counted, listed
from ....core.volumes.stacks import Stack
from ...framework import define
from ...framework.contents import Content, Role
from ...framework.run import Run
from ...framework.snapshots import RasterSnapshot
from ..crs import RunCrs
from ..measures import band_measure
from .band_cells import BandCells, data_bands
from .raster_input import Band, open_dataset
from .stacks import MOST_UNNAMED_LAYERS, require_quantity

# The bands that `summarise` and `kriging` write for the ends of a range.
EXTREME_MAP = re.compile(r"percentile \d.*|.*interval (lower|upper)")


def bands_parameter() -> define.Definition:
    return define.choice(
        "BANDS",
        "In rasters from other programs, the bands are",
        "Our own rasters say which they are. The others are recognised by their bands' names and their number.",
        ["Detect automatically", "Realisations of one map", "Different zones or surfaces"],
    )


class _LikeTheFirst(BandCells):
    """A realisation has the no-data codes of the first, which spares reading each one twice to find them."""

    def __init__(self, first: BandCells, *source: Any) -> None:
        self._first = first
        super().__init__(*source)

    def _undeclared_codes(self, run: Run) -> list[float]:
        return list(self._first.codes.tolist())


class _BandOnDemand:
    """The bands of a file share its dataset, and leave nothing in GDAL's cache. Only one thread may read them."""

    def __init__(self, run: Run, layer: RasterSnapshot, dataset: gdal.Dataset, number: int, is_surface: bool) -> None:
        self.shape, self._source = (dataset.RasterYSize, dataset.RasterXSize), (run, layer, dataset, number, is_surface)
        self._cells: BandCells | None = None
        self.first: _BandOnDemand | None = None

    def cells(self) -> BandCells:
        if self._cells is None:
            self._cells = _LikeTheFirst(self.first.cells(), *self._source) if self.first else BandCells(*self._source)
        return self._cells

    def __getitem__(self, window: Window, /) -> np.ndarray:
        values, (_, _, dataset, number, _) = self.cells()[window], self._source
        # Where the bands are interleaved, reading one reads them all, and the others will soon be wanted.
        if dataset.GetMetadataItem("INTERLEAVE", "IMAGE_STRUCTURE") != "PIXEL":
            dataset.GetRasterBand(number).FlushCache()
            dataset.GetRasterBand(number).GetMaskBand().FlushCache()
        return values


@dataclass(eq=False)
class NamedMaps:
    """One surface, thickness or property: a band, or a band a realisation. `seed` is its simulation's, if known.

    `factor` takes its values to the run's unit.
    """

    name: str
    bands: list[Band]
    area: Area
    seed: str
    factor: float = 1.0

    @property
    def measure(self) -> Measure:
        return band_measure(self.bands[0])

    def __len__(self) -> int:
        return len(self.bands)

    def __getitem__(self, realisation: int) -> np.ndarray:
        grid = self.area.grid
        return self.area.read(self.bands[realisation].raster, grid.window).reshape(grid.shape)

    def stack(self, sign: float = 1.0) -> Stack:
        return Stack(self.name, self, self.area.grid, sign * self.factor)

    def some_values(self) -> np.ndarray:
        raster = self.bands[0].raster
        values = raster.thinned(max(raster.cells.shape) // 100 + 1)
        return values[np.isfinite(values)]


def read_maps(
    run: Run,
    parameter: str,
    crs: RunCrs,
    area: Area,
    wanted: tuple[Sequence[Quantity], str],
    are_layers: Callable[[int], bool] = lambda count: False,
) -> list[NamedMaps]:
    """`wanted` has the quantities and their name. `are_layers` judges a number of bands that nothing else explains."""
    found: list[NamedMaps] = []
    for layer in run.rasters(parameter):
        dataset = open_dataset(run, layer)
        bands, metadata = lazy_bands(run, layer, dataset, crs, wanted[0][0].is_surface), dataset.GetMetadata()
        require_quantity(run, parameter, bands, *wanted)
        for raster, _ in bands:
            if metadata.get("ALGORITHM") and len(bands) > 1 and EXTREME_MAP.fullmatch(raster.name):
                raise InputError(
                    tr(
                        "{} holds percentile maps, which are extreme everywhere at once and give false volumes. Give "
                        "the realisations themselves.",
                        run.label(parameter),
                    )
                )
        for name, own in grouped_bands(run, layer.name, bands, metadata, are_layers):
            while name.casefold() in [one.name.casefold() for one in found]:
                name += "′"
            found.append(NamedMaps(name, own, area, metadata.get("SEED", "") and f"{metadata['SEED']} {layer.source}"))
        own_grid = north_up_grid(dataset.GetGeoTransform(), bands[0].raster.cells.shape)
        if own_grid.shape != area.grid.shape or not np.allclose(own_grid.extent, area.grid.extent, 1e-9, 0):
            run.note(tr("{} is on another grid, and is interpolated to that of the top.", layer.name))
    if found:
        names = (f"{one.name} ({counted(len(one), 'realisation')})" if len(one) > 1 else one.name for one in found)
        run.note(tr("{}, in order: {}.", run.label(parameter), listed(names, len(found))))
    return found


def depth_sign(run: Run, surface: NamedMaps, top_sign: float = 1.0) -> float:
    """1 for depths and −1 for elevations. A map that crosses sea level is like the top."""
    stated, values = surface.bands[0].content.quantity, surface.some_values()
    stated = stated if stated and stated.is_surface else None
    label = run.label("VERTICAL")
    chosen, said = run.choice("VERTICAL", (1.0, -1.0, None)), {Quantity.DEPTH: 1.0, Quantity.ELEVATION: -1.0}
    is_negative = stated is None and len(values) > 0 and np.percentile(values, 95) < 0
    evident = said[stated] if stated else -1.0 if is_negative else None
    if chosen is None and stated and surface.bands[0].content.role is None and not (values < 0).any():
        run.warn(
            tr(
                "“{}” is positive, but is taken for elevations, by its name. Otherwise, say so in {}.",
                surface.name,
                label,
            )
        )
    elif chosen is None and is_negative:
        text = tr("“{}” is negative, and is taken for elevations. Otherwise, say so in {}.", surface.name, label)
        run.warn(text)
    elif chosen and evident and chosen != evident:
        seeming, taken = (tr("depths"), tr("elevations"))[:: int(evident)]
        run.warn(tr("“{}” seems to hold {}, but is taken for {}, as {} says.", surface.name, seeming, taken, label))
    return chosen or evident or (top_sign if (values < 0).any() else 1.0)


def warn_of_shared_seeds(run: Run, every: Sequence[NamedMaps]) -> None:
    """Separate simulations with one seed draw the same random numbers."""
    files = {one.seed: one.name for one in every if one.seed and len(one) > 1}
    seeds = [key.split()[0] for key in files]
    names = [name for key, name in files.items() if seeds.count(key.split()[0]) > 1]
    if names:
        run.warn(
            tr(
                "These were simulated apart with the same seed, so they may vary together and distort the range: {}. "
                "Give each simulation its own seed.",
                ", ".join(names),
            )
        )


def lazy_bands(run: Run, layer: RasterSnapshot, dataset: gdal.Dataset, crs: RunCrs, are_surfaces: bool) -> list[Band]:
    geotransform, numbers = dataset.GetGeoTransform(), data_bands(dataset)
    middle_x = gdal.ApplyGeoTransform(geotransform, dataset.RasterXSize / 2, dataset.RasterYSize / 2)[0]
    projection, bands = crs.projection(layer.name, layer.crs, middle_x), []
    for number in numbers:
        name = dataset.GetRasterBand(number).GetDescription() or f"{layer.name} {number}"
        content = Content.read(dataset, number, layer.name)
        cells = _BandOnDemand(run, layer, dataset, number, are_surfaces and content.role is not Role.UNCERTAINTY)
        bands.append(Band(Raster(cells, geotransform, name, True, projection), content))
    return bands


def grouped_bands(
    run: Run, name: str, bands: list[Band], metadata: dict[str, str], are_layers: Callable[[int], bool]
) -> list[tuple[str, list[Band]]]:
    """The `lazy_bands` of the raster with this `name`, as maps that each have a name and their realisations."""
    is_ours = metadata.get("ALGORITHM", "").startswith("stratakrig:") and "import" not in metadata["ALGORITHM"]
    groups = _grouped(run, name, bands, is_ours, are_layers)
    for _, own in groups:
        first, *others = (cast(_BandOnDemand, band.raster.cells) for band in own)
        for other in others:
            other.first = first
    return groups


def _grouped(
    run: Run, name: str, bands: list[Band], is_ours: bool, are_layers: Callable[[int], bool]
) -> list[tuple[str, list[Band]]]:
    groups: dict[str, list[Band]] = {}
    if len(bands) == 1:
        return [(bands[0].content.layer or name, bands)]
    for band in sorted(bands, key=lambda band: band.content.realisation or 0):
        groups.setdefault(band.content.layer or re.sub(r"[\s_]*\d+$", "", band.raster.name), []).append(band)
    each, chosen = [(band.content.layer or band.raster.name, [band]) for band in bands], run.integer("BANDS")
    if bands[0].content.role is Role.REALISATION:
        return list(groups.items())
    if chosen == 1:
        return [(name, bands)]
    is_few = len(bands) <= MOST_UNNAMED_LAYERS
    if chosen == 2 or is_ours or bands[0].content.role is Role.MAP or len(groups) == len(bands):
        return each
    if len(groups) > 1:
        return list(groups.items()) if len({len(own) for own in groups.values()}) == 1 else each
    if is_few and are_layers(len(bands)):
        run.warn(
            tr(
                "The {} bands of {} are taken for zones. If they are realisations, say so in {}.",
                len(bands),
                name,
                run.label("BANDS"),
            )
        )
        return each
    if is_few:
        run.warn(
            tr(
                "The {} bands of {} are taken for realisations. If they are zones or surfaces, say so in {}.",
                len(bands),
                name,
                run.label("BANDS"),
            )
        )
    return [(name, bands)]
