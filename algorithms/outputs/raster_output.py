"""Float32 GeoTIFFs, written a tile at a time."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core import Grid, InputError
from ...core.data.grid import TILE_SIZE, Window
from ...core.runtime.language import tr
from ..framework.contents import TITLE, Content
from ..framework.gdal_errors import gdal_errors
from ..framework.run import Run
from ..inputs.crs import Crs, wkt
from .display.bands import BandGatherer
from .display.legends import MAIN_BAND
from .styles import Ramp

FLOAT32 = np.finfo(np.float32)
NO_DATA = float(FLOAT32.min)
OPTIONS = (
    "TILED=YES",
    f"BLOCKXSIZE={TILE_SIZE}",
    f"BLOCKYSIZE={TILE_SIZE}",
    "INTERLEAVE=BAND",
    "BIGTIFF=IF_SAFER",
)


class RasterOutput:
    """One raster parameter. Make it before the work, so that a full disk stops the run at once."""

    def __init__(
        self,
        run: Run,
        parameter: str,
        grid: Grid,
        crs: Crs,
        bands: Sequence[str],
        ramp: Ramp,
        contents: Sequence[Content] = (),
    ) -> None:
        """`contents` has one for each band, or one for them all."""
        self._contents = contents
        self._run, self._parameter, self._grid, self._crs = run, parameter, grid, crs
        # The names and the georeference may change until the first write.
        self.bands, self.geotransform, self._ramp = list(bands), grid.geotransform, ramp
        run.results[parameter] = run.value(parameter).uri
        self._path = path = run.staging.path_for(Path(run.results[parameter]))
        self._lowest, self._highest = np.inf, -np.inf
        self._dataset: gdal.Dataset | None = None
        self._shown = None if run.value(parameter).project is None else BandGatherer(grid, len(bands), contents)
        if parameter == "OUTPUT":
            run.appearances[MAIN_BAND] = bands[0], contents[0] if contents else Content()
        self._require_space(path.parent)
        run.staging.on_exit(self._abandon)

    def write(self, window: Window, values: np.ndarray, first_band: int = 0) -> None:
        """`values` is (rows, columns), or (bands, rows, columns). NaN is no-data."""
        stack = values.reshape(-1, *values.shape[-2:])
        self._lowest = float(np.fmin.reduce(stack, axis=None, initial=self._lowest))
        self._highest = float(np.fmax.reduce(stack, axis=None, initial=self._highest))
        if max(-self._lowest, self._highest) >= -NO_DATA:
            raise self._out_of_range(tr("large"))
        if self._shown is not None:
            self._shown.add(window, stack, first_band)
        cells = np.where(np.isnan(stack), NO_DATA, stack).astype(np.float32)
        with gdal_errors():
            self._dataset = self._dataset or self._create()
            bands = list(range(first_band + 1, first_band + len(cells) + 1))
            self._dataset.WriteRaster(
                window[1].start, window[0].start, *cells.shape[:0:-1], cells.tobytes(), band_list=bands
            )
            if window[1].stop == self._grid.columns:
                # Else GDAL's cache would hold on to the finished rows.
                self._dataset.FlushCache()

    def finish(self, title: str, metadata: dict[str, str], scale: tuple[float, float] | None = None) -> None:
        if 0 < max(-self._lowest, self._highest) < 1e4 * float(FLOAT32.tiny):
            raise self._out_of_range(tr("small"))
        with gdal_errors():
            self._dataset = self._dataset or self._create()
            made_by = self._run.parameters
            self._dataset.SetMetadata({"ALGORITHM": made_by.algorithm_id, **made_by.texts, TITLE: title, **metadata})
            self._dataset.FlushCache()
            self._dataset = None
        if self._shown is not None:
            maps = self._shown.maps(self._run, title, self.bands, self.geotransform, self._ramp, scale)
            self._run.appearances[self._parameter] = title, maps

    def _create(self) -> gdal.Dataset:
        grid, driver = self._grid, gdal.GetDriverByName("GTiff")
        dataset = driver.Create(
            str(self._path), grid.columns, grid.rows, len(self.bands), gdal.GDT_Float32, list(OPTIONS)
        )
        dataset.SetGeoTransform(self.geotransform)
        dataset.SetProjection(wkt(self._crs))
        for index, name in enumerate(self.bands, 1):
            dataset.GetRasterBand(index).SetNoDataValue(NO_DATA)
            dataset.GetRasterBand(index).SetDescription(name)
            if self._contents:
                self._contents[min(index, len(self._contents)) - 1].write(dataset.GetRasterBand(index))
        return dataset

    def _abandon(self) -> None:
        """After a failure, close the file so that it can be deleted."""
        with suppress(OSError), gdal_errors():
            self._dataset = None

    def _require_space(self, folder: Path) -> None:
        self._run.staging.reserved += 4 * self._grid.rows * self._grid.columns * len(self.bands)
        needed, free = self._run.staging.reserved, shutil.disk_usage(folder).free
        if needed > free:
            raise InputError(
                tr(
                    "The rasters need {:,.0f} MB, and {} has {:,.0f} MB free. Make room, write elsewhere, or use "
                    "cells {:.1f} times as wide.",
                    needed / 1e6,
                    folder.parent,
                    free / 1e6,
                    (needed / max(free, 1)) ** 0.5 + 0.05,
                )
            )

    def _out_of_range(self, how: str) -> InputError:
        return InputError(
            tr(
                "The values of {} are too {} for a Float32 raster. Convert the field to other units.",
                self._run.label(self._parameter),
                how,
            )
        )
