"""Raster layers as `core.Raster`, read by windows through GDAL."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer

from ...core import InputError, Raster
from ...core.data.grid import Window
from ...core.formats.nodata import HUGE, USUAL_CODES, find_codes, is_one_of
from ...core.runtime.language import tr
from ...core.runtime.wording import listed
from ..framework import define
from ..framework.gdal_errors import gdal_errors
from ..framework.run import Run
from . import converted_grids
from .crs import RunCrs

SCAN_PATCH, SCAN_PATCHES = 64, 8
# Left alone, GDAL keeps what it has read until that fills a twentieth of the machine's memory.
CELLS_CACHED = 50_000_000


def secondary_parameter(help: str) -> define.Definition:
    return define.raster("SECONDARY", "Seismic raster", help)


def secondary_options(*, several: bool = True, grid_as_points: bool = True) -> Iterable[define.Definition]:
    if grid_as_points:
        yield from define.advanced(*converted_grids.point_parameters())
    if several:
        yield from define.advanced(define.rasters("MORE_SECONDARY", "Further rasters", "The first band of each."))
    yield from define.advanced(
        define.band("SECONDARY_BAND", "Band of the seismic raster", "Unset, the first.", "SECONDARY"),
        define.choice(
            "SAMPLING", "Read the seismic", "How a raster is read at a point.", ["Bilinear", "The cell's value"]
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


def secondary_layers(run: Run) -> list[QgsRasterLayer]:
    as_grid = run.algorithm.POINTS_ARE_A_GRID and run.has("SECONDARY_POINTS")
    first = [converted_grids.grid_from_points(run)] if as_grid else run.raster_layers("SECONDARY")
    return first + run.raster_layers("MORE_SECONDARY")


def read_secondaries(run: Run, crs: RunCrs) -> list[Raster]:
    band = run.integer("SECONDARY_BAND") if run.has("SECONDARY") else None
    return [read_raster(run, layer, crs, None if place else band) for place, layer in enumerate(secondary_layers(run))]


def read_raster(run: Run, layer: QgsRasterLayer, crs: RunCrs, band: int | None = None) -> Raster:
    dataset = open_dataset(run, layer)
    if not band and dataset.RasterCount > 1:
        run.note(tr("{} has {} bands. The first is used.", layer.name(), dataset.RasterCount))
    cells = BandCells(run, layer, dataset, band or 1)
    bilinear = run.choice("SAMPLING", (True, False))
    return Raster(cells, dataset.GetGeoTransform(), layer.name(), bilinear, crs.projection(layer.name(), layer.crs()))


def read_bands(run: Run, parameter: str, crs: RunCrs) -> list[Raster]:
    """Every band of every raster of a parameter. A band goes by its own name in a stack, and else by its layer's."""
    rasters = []
    for layer in run.raster_layers(parameter):
        dataset = open_dataset(run, layer)
        for band in range(1, dataset.RasterCount + 1):
            name = dataset.GetRasterBand(band).GetDescription() or f"{layer.name()} {band}"
            rasters.append(
                replace(read_raster(run, layer, crs, band), name=name if dataset.RasterCount > 1 else layer.name())
            )
    if rasters:
        run.note(tr("{}, in order: {}.", run.label(parameter), listed((one.name for one in rasters), len(rasters))))
    return rasters


def open_dataset(run: Run, layer: QgsRasterLayer) -> gdal.Dataset:
    """QGIS's own provider would hand over a rotated or south-up file already resampled."""

    def unreadable(reason: str) -> InputError:
        return InputError(
            tr("Cannot read the raster {}: {}. Export it to GeoTIFF, and use that.", layer.name(), reason)
        )

    if layer.providerType() != "gdal":
        raise unreadable(tr("it is not a file"))
    with gdal_errors(unreadable):
        dataset = gdal.Open(converted_grids.readable(run, layer).source())
    if dataset.GetGeoTransform(can_return_null=True) is None:
        raise InputError(tr("{} has no georeference. Georeference it, or warp it to a regular grid.", layer.name()))
    return dataset


class BandCells:
    """One band in its true units, with NaN for all no-data. Threads may share it."""

    def __init__(self, run: Run, layer: QgsRasterLayer, dataset: gdal.Dataset, band: int) -> None:
        self._name = layer.name()
        if not 1 <= band <= dataset.RasterCount:
            raise InputError(tr("{} has no band {}. Choose one from 1 to {}.", self._name, band, dataset.RasterCount))
        self._dataset, self._band = dataset, dataset.GetRasterBand(band)
        self.shape = dataset.RasterYSize, dataset.RasterXSize
        self._lock, self._progress, self._unflushed = threading.Lock(), run.progress, 0
        user_ranges = layer.dataProvider().userNoDataValues(band) if band <= layer.bandCount() else []
        self._user_ranges = [(one.min(), one.max()) for one in user_ranges]
        self._codes = np.array(self._undeclared_codes(run))

    def __getitem__(self, window: Window, /) -> np.ndarray:
        self._progress.check()
        values = self._declared(window)
        values[is_one_of(values, self._codes) | ~(np.abs(values) < HUGE)] = np.nan
        return values

    def _declared(self, window: Window) -> np.ndarray:
        (top, bottom, _), (left, right, _) = (part.indices(size) for part, size in zip(window, self.shape))
        box, band = (left, top, right - left, bottom - top), self._band
        with self._lock, gdal_errors(self._damaged):
            values = np.frombuffer(band.ReadRaster(*box, buf_type=gdal.GDT_Float64), dtype=float).copy()
            if not band.GetMaskFlags() & gdal.GMF_ALL_VALID:
                valid = np.frombuffer(band.GetMaskBand().ReadRaster(*box, buf_type=gdal.GDT_Byte), dtype=np.uint8)
                values[valid == 0] = np.nan
            self._unflushed += values.size
            if self._unflushed > CELLS_CACHED:
                band.FlushCache()
                self._unflushed = 0
            values = values * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0)
        for low, high in self._user_ranges:
            # An open end is NaN, and a typed limit may differ from its Float32 twin.
            values[~(values < low - 1e-7 * abs(low)) & ~(values > high + 1e-7 * abs(high))] = np.nan
        return values.reshape(bottom - top, right - left)

    def _damaged(self, reason: str) -> InputError:
        return InputError(
            tr("Cannot read the raster {}: {}. The file may be damaged; export it again.", self._name, reason)
        )

    def _undeclared_codes(self, run: Run) -> list[float]:
        """The usual codes that would stand apart from the values of patches spread over the raster."""
        tops, lefts = (range(0, size, max(size // SCAN_PATCHES, SCAN_PATCH)) for size in self.shape)
        patches = []
        for top in tops:
            run.progress.check()
            strip = self._declared((slice(top, top + SCAN_PATCH), slice(None)))
            patches += [strip[:, left : left + SCAN_PATCH].ravel() for left in lefts]
        seen = np.concatenate(patches)
        present = find_codes(seen)[0]
        if present:
            run.warn(
                tr(
                    "{} holds {}, far from its other values. Those cells are taken as no-data.",
                    self._name,
                    ", ".join(f"{code:.8g}" for code in present),
                )
            )
        return find_codes(np.concatenate([seen, USUAL_CODES]))[0]
