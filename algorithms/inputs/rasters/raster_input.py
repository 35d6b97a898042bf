"""Raster layers as `core.Raster`, read by windows through GDAL."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ....core import InputError, Raster
from ....core.data.grid import Window
from ....core.data.quantities import Quantity
from ....core.runtime.language import tr
from ....core.runtime.wording import listed
from ...framework import define
from ...framework.contents import Content
from ...framework.gdal_errors import gdal_errors
from ...framework.run import Run
from ...framework.snapshots import RasterSnapshot
from ..crs import RunCrs
from . import converted_grids
from .band_cells import BandCells, data_bands


def secondary_parameter(help: str, *, needed: bool = False) -> define.Definition:
    """QGIS calls it optional even where it is `needed`, because points can stand in for it."""
    title = "Seismic raster (this or seismic points is needed)" if needed else "Seismic raster"
    return define.raster("SECONDARY", title, help)


def secondary_options(*, several: bool = True, grid_as_points: bool = True) -> Iterable[define.Definition]:
    if grid_as_points:
        yield from define.advanced(*converted_grids.point_parameters())
    if several:
        yield from define.advanced(
            define.rasters("MORE_SECONDARY", "More seismic rasters", "The first band of each raster is used.")
        )
    yield from define.advanced(
        define.band("SECONDARY_BAND", "Band of the seismic raster", "By default, the first.", "SECONDARY"),
        define.choice(
            "SAMPLING",
            "How the seismic is sampled",
            "Bilinear interpolates between the four nearest cells.",
            ["Bilinear", "The cell's value"],
        ),
    )


def check_secondary(run: Run, *, required: bool) -> None:
    """For algorithms that need the seismic as a grid."""
    if run.has("SECONDARY_POINTS") != run.has("SECONDARY_FIELD") or (
        run.has("SECONDARY_POINTS") and run.has("SECONDARY")
    ):
        raise InputError(tr("Give the seismic either as a raster, or as points together with their field."))
    if required and not (run.has("SECONDARY") or run.has("SECONDARY_POINTS")):
        raise InputError(tr("There is no seismic. Give a raster, or a grid of points and its field."))


def is_given(run: Run) -> bool:
    return any(map(run.has, ("SECONDARY", "SECONDARY_POINTS", "MORE_SECONDARY")))


def secondary_layers(run: Run) -> list[RasterSnapshot]:
    as_grid = run.points_are_a_grid and run.has("SECONDARY_POINTS")
    first = [converted_grids.grid_from_points(run)] if as_grid else run.rasters("SECONDARY")
    return first + run.rasters("MORE_SECONDARY")


def read_secondaries(run: Run, crs: RunCrs) -> list[Raster]:
    return [band.raster for band in secondary_bands(run, crs)]


def secondary_bands(run: Run, crs: RunCrs) -> list[Band]:
    band = run.integer("SECONDARY_BAND") if run.has("SECONDARY") else None
    return [read_band(run, layer, crs, None if place else band) for place, layer in enumerate(secondary_layers(run))]


def read_raster(run: Run, layer: RasterSnapshot, crs: RunCrs, band: int | None = None) -> Raster:
    return read_band(run, layer, crs, band).raster


def read_band(run: Run, layer: RasterSnapshot, crs: RunCrs, band: int | None = None) -> Band:
    bands = data_bands(open_dataset(run, layer))
    if band and band not in bands:
        raise InputError(tr("{} has no band {}. Choose one from 1 to {}.", layer.name, band, bands[-1]))
    if not band and len(bands) > 1:
        run.note(tr("{} has {} bands. The first is used.", layer.name, len(bands)))
    return _band(run, layer, crs, band or bands[0], layer.name, False)


class Band(NamedTuple):
    raster: Raster
    content: Content

    def times(self, factor: float) -> Band:
        if factor == 1:
            return self
        return self._replace(raster=replace(self.raster, cells=_Scaled(self.raster, factor)))


@dataclass(frozen=True)
class _Scaled:
    raster: Raster
    factor: float

    @property
    def shape(self) -> tuple[int, ...]:
        return self.raster.cells.shape

    def __getitem__(self, window: Window) -> np.ndarray:
        return self.factor * self.raster.read(window)


def described_bands(run: Run, parameter: str, crs: RunCrs, *, surfaces: bool = False) -> list[list[Band]]:
    """Each raster's bands. A band goes by its own name in a stack, and else by its layer's.

    In `surfaces`, and in any band that says it is one, stray zeros are no-data.
    """
    stacks = []
    for layer in run.rasters(parameter):
        dataset = open_dataset(run, layer)
        names = {
            one: dataset.GetRasterBand(one).GetDescription() or f"{layer.name} {one}" for one in data_bands(dataset)
        }
        stacks.append(
            [
                _band(run, layer, crs, one, name if len(names) > 1 else layer.name, surfaces)
                for one, name in names.items()
            ]
        )
    return stacks


def in_order(run: Run, parameter: str, bands: Sequence[Band]) -> list[Raster]:
    rasters = [band.raster for band in bands]
    if rasters:
        run.note(tr("{}, in order: {}.", run.label(parameter), listed((one.name for one in rasters), len(rasters))))
    return rasters


def _band(run: Run, layer: RasterSnapshot, crs: RunCrs, number: int, name: str, is_surface: bool) -> Band:
    # A dataset each, since threads cannot share one.
    dataset = open_dataset(run, layer)
    content = Content.read(dataset, number, layer.name)
    is_surface |= content.quantity in (Quantity.DEPTH, Quantity.ELEVATION, Quantity.TIME)
    cells, bilinear = BandCells(run, layer, dataset, number, is_surface), run.choice("SAMPLING", (True, False))
    middle_x = gdal.ApplyGeoTransform(dataset.GetGeoTransform(), dataset.RasterXSize / 2, dataset.RasterYSize / 2)[0]
    projection = crs.projection(layer.name, layer.crs, middle_x)
    return Band(Raster(cells, dataset.GetGeoTransform(), name, bilinear, projection), content)


def open_dataset(run: Run, layer: RasterSnapshot) -> gdal.Dataset:
    """QGIS's own provider would hand over a rotated or south-up file already resampled."""

    def unreadable(reason: str) -> InputError:
        return InputError(tr("Cannot read the raster {}: {}. Export it to GeoTIFF, and use that.", layer.name, reason))

    if not layer.source:
        raise unreadable(tr("it is not a file"))
    readable = converted_grids.readable(run, layer)
    with gdal_errors(unreadable):
        flags = gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR
        dataset = gdal.OpenEx(readable.source, flags, open_options=list(readable.open_options))
    if dataset.GetGeoTransform(can_return_null=True) is None:
        raise InputError(tr("{} has no georeference. Georeference it, or warp it to a regular grid.", layer.name))
    return dataset
