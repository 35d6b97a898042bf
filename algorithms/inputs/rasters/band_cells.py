"""The cells of one band, read by windows through GDAL."""

from __future__ import annotations

import threading

import numpy as np
from osgeo import gdal

from ....core import InputError
from ....core.data.grid import Window
from ....core.formats.nodata import HUGE, USUAL_CODES, find_codes, is_one_of, zeros_stand_apart
from ....core.runtime.language import tr
from ...framework.gdal_errors import gdal_errors
from ...framework.run import Run
from ...framework.snapshots import RasterSnapshot

SCAN_PATCH, SCAN_PATCHES = 64, 8
# Left alone, GDAL keeps what it has read until that fills a twentieth of the machine's memory.
CELLS_CACHED = 50_000_000


def data_bands(dataset: gdal.Dataset) -> range:
    """The bands' numbers, without a last alpha band, which only says where the others have values."""
    count = dataset.RasterCount
    has_alpha = count > 1 and dataset.GetRasterBand(count).GetColorInterpretation() == gdal.GCI_AlphaBand
    return range(1, count + 1 - has_alpha)


def band_values(dataset: gdal.Dataset, number: int, box: tuple[int, ...], *, own_no_data: bool = True) -> np.ndarray:
    """The cells of a box (left, top, width, height), row by row, in their true units and with NaN for no-data."""
    band, flags = dataset.GetRasterBand(number), dataset.GetRasterBand(number).GetMaskFlags()
    values = np.frombuffer(band.ReadRaster(*box, buf_type=gdal.GDT_Float64), dtype=float).copy()
    if not flags & gdal.GMF_ALL_VALID and (own_no_data or not flags & gdal.GMF_NODATA):
        values[np.frombuffer(band.GetMaskBand().ReadRaster(*box, buf_type=gdal.GDT_Byte), dtype=np.uint8) == 0] = np.nan
    # GDAL's mask ignores the floating-point alpha that gdalwarp writes.
    if len(data_bands(dataset)) < dataset.RasterCount:
        alpha = dataset.GetRasterBand(dataset.RasterCount).ReadRaster(*box, buf_type=gdal.GDT_Float32)
        values[~(np.frombuffer(alpha, dtype=np.float32) > 0)] = np.nan
    with np.errstate(invalid="ignore"):
        return values * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0)


class BandCells:
    """One band in its true units, with NaN for all no-data. Threads may share it.

    If it `is_surface`, in depth or in time, zeros that stand apart from its values are nodes that were not picked.
    """

    def __init__(
        self, run: Run, layer: RasterSnapshot, dataset: gdal.Dataset, band: int, is_surface: bool = False
    ) -> None:
        self._name = layer.name
        self._dataset, self._band, self._own_no_data = dataset, band, band not in layer.own_no_data_off
        self.shape = dataset.RasterYSize, dataset.RasterXSize
        self._lock, self._progress, self._unflushed = threading.Lock(), run.progress, 0
        self._user_ranges = layer.no_data_ranges.get(band, ())
        self._is_surface = is_surface
        self.codes = np.array(self._undeclared_codes(run) if self._own_no_data else [])

    def __getitem__(self, window: Window, /) -> np.ndarray:
        self._progress.check()
        values = self._declared(window)
        if 0 in self.codes and (values == 0).any():
            self._warn_of([0.0])
        values[is_one_of(values, self.codes) | ~(np.abs(values) < HUGE)] = np.nan
        return values

    def _declared(self, window: Window) -> np.ndarray:
        (top, bottom, _), (left, right, _) = (part.indices(size) for part, size in zip(window, self.shape))
        box = left, top, right - left, bottom - top
        with self._lock, gdal_errors(self._damaged):
            values = band_values(self._dataset, self._band, box, own_no_data=self._own_no_data)
            self._unflushed += values.size
            if self._unflushed > CELLS_CACHED:
                self._dataset.FlushCache()
                self._unflushed = 0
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
            self._warn_of(present)
        is_apart = self._is_surface and zeros_stand_apart(seen[~is_one_of(seen, np.array(present))])
        return find_codes(np.concatenate([seen, USUAL_CODES]))[0] + [0.0] * is_apart

    def _warn_of(self, codes: list[float]) -> None:
        self._progress.warn(
            tr(
                "{} holds {}, far from its other values. Those cells are taken as no-data.",
                self._name,
                ", ".join(f"{code:.8g}" for code in codes),
            )
        )
