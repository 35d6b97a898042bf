"""Where a map is computed: its grid, its CRS and its mask."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from qgis.core import QgsRectangle

from ...core import Grid, InputError
from ...core.data.grid import Extent, snapped
from ...core.data.map_limits import SampledGround, limited
from ...core.data.raster import is_rotated, north_up_grid
from ...core.data.tiling import Area
from ...core.runtime.language import tr
from ...core.runtime.parallel import cancellable
from ...core.runtime.wording import number
from ..framework import define
from ..framework.run import Run
from ..framework.snapshots import RasterSnapshot
from .crs import Crs, Reprojection, RunCrs, unit_of
from .polygons import PolygonMask
from .rasters.raster_input import open_dataset


def parameters() -> Iterable[define.Definition]:
    yield define.number(
        "CELL_SIZE",
        "Cell size",
        "In the units of the CRS. By default, the cell size of the seismic, or else a size that gives 200 to 450 "
        "cells along the map.",
    )
    yield define.extent(
        "EXTENT", "Extent", "By default, the extent of the seismic, or else that of the wells with a margin."
    )
    yield define.raster(
        "TEMPLATE",
        "Match the grid of this raster",
        "A raster whose cells the map takes, in place of an extent and a cell size.",
    )
    yield mask_parameter()
    yield define.number(
        "BLANK_BEYOND",
        "Maximum distance from a sample",
        "Cells farther than this from every sample are left empty. In the units of the CRS. By default, the whole map "
        "is filled.",
    )
    yield from define.advanced(
        define.boolean(
            "BLANK_OUTSIDE_HULL",
            "Leave cells outside the outermost samples empty",
            "The map then ends at the convex hull of the samples, so nothing is extrapolated.",
            False,
        ),
        define.choice(
            "MASK_CELLS",
            "The mask keeps",
            "Keeping every cell that the mask touches leaves no gaps along its edge, but enlarges areas and volumes.",
            ["Cells whose centre is inside the mask", "Every cell that the mask touches"],
        ),
    )


def mask_parameter() -> define.Definition:
    return define.features("MASK", "Mask", "Polygons. Cells whose centre is outside them are no-data.", define.POLYGONS)


def raster_area(run: Run, layer: RasterSnapshot) -> tuple[RunCrs, MapArea]:
    """For algorithms with no wells, whose map is on a raster's own grid."""
    crs = crs_without_wells(run, [layer])
    return crs, MapArea(run, crs, np.empty((0, 2)), [layer])


def crs_without_wells(run: Run, rasters: Sequence[RasterSnapshot]) -> RunCrs:
    """From the first raster, or else from the extent."""
    if rasters:
        name, own, extent = rasters[0].name, rasters[0].crs, _grid_of(run, rasters[0]).extent
    elif run.has("EXTENT"):
        (box, own, _), name = run.value("EXTENT"), tr("The extent")
        extent = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
    else:
        raise InputError(tr("The map has no extent. Give an extent, or a raster whose grid it should match."))
    return RunCrs(run, name, own, np.reshape(extent, (2, 2)), [layer.crs for layer in rasters])


class MapArea:
    """`grid` is in `crs`, which is the run's unless a raster in another lends its cells."""

    def __init__(
        self,
        run: Run,
        crs: RunCrs,
        xy: np.ndarray,
        secondaries: Sequence[RasterSnapshot] = (),
        *,
        announce: bool = True,
    ) -> None:
        self._run, self._run_crs = run, crs
        self.crs = crs.crs
        self._middle_x: float | None = None
        self.projection: Reprojection | None = None
        self.grid = grid = self._choose_grid(xy, secondaries)
        size = number(grid.cell_width, 6), number(grid.cell_height, 6)
        if announce:
            run.note(
                tr(
                    "The grid has {:,} × {:,} cells of {} × {} {}.",
                    grid.columns,
                    grid.rows,
                    size[0],
                    size[1],
                    unit_of(self.crs),
                )
            )
        west, south, east, north = grid.extent
        x, y = self.to_map(xy).T
        if len(xy) and not ((x >= west) & (x <= east) & (y >= south) & (y <= north)).any():
            run.warn(tr("No sample lies inside the map. Check the extent, and the CRS of each layer."))
        mask = PolygonMask.of(run, "MASK", grid, self.crs, crs, touching=run.choice("MASK_CELLS", (False, True)))
        self.cells = Area(grid, mask, self.projection)
        if run.has("BLANK_BEYOND") or run.flag("BLANK_OUTSIDE_HULL"):
            self._blank_far_cells(xy)

    def to_map(self, xy: np.ndarray) -> np.ndarray:
        return xy if self.projection is None else self.projection.to_own(xy)

    def _blank_far_cells(self, xy: np.ndarray) -> None:
        run, distance, to_hull = self._run, self._run.number("BLANK_BEYOND"), self._run.flag("BLANK_OUTSIDE_HULL")
        if not len(xy):
            raise InputError(
                tr(
                    "There are no wells, so the map cannot be limited to the area around them. Remove that limit, or "
                    "use a mask."
                )
            )
        self.cells = limited(self.cells, cancellable(run.progress, lambda: SampledGround(xy)), distance, to_hull)
        if distance is not None:
            run.note(tr("Cells more than {} {} from every sample are blank.", number(distance, 6), self._run_crs.unit))
        if to_hull:
            run.note(tr("Cells outside the convex hull of the samples are blank."))

    def _choose_grid(self, xy: np.ndarray, secondaries: Sequence[RasterSnapshot]) -> Grid:
        run, cell_size = self._run, self._run.number("CELL_SIZE")
        for template in run.rasters("TEMPLATE"):
            if cell_size or run.has("EXTENT"):
                run.warn(
                    tr("The map matches the grid of the raster given, so the extent and the cell size are not used.")
                )
            return self._adopt(template)
        if secondaries and cell_size is None:
            grid = self._adopt(secondaries[0])
            return snapped(grid, self._extent()) if run.has("EXTENT") else grid
        if run.has("EXTENT"):
            return Grid.covering(self._extent(), cell_size)
        if secondaries:
            layer = secondaries[0]
            bounds = QgsRectangle(*_grid_of(run, layer).extent)
            return Grid.covering(self._transformed(bounds, self._run_crs.of(layer.name, layer.crs)), cell_size)
        if len(xy) == 1:
            run.note(tr("One sample spans no area, so the map reaches 1,000 units around it."))
        return Grid.around(xy, cell_size, padding=1000.0 if len(xy) == 1 else None)

    def _adopt(self, layer: RasterSnapshot) -> Grid:
        grid = _grid_of(self._run, layer)
        self._middle_x = (grid.extent[0] + grid.extent[2]) / 2
        self.projection = self._run_crs.projection(layer.name, layer.crs, self._middle_x)
        if self.projection is not None:
            self.crs = self._run_crs.of(layer.name, layer.crs)
        if is_rotated(open_dataset(self._run, layer).GetGeoTransform()):
            self._run.note(tr("{} is rotated. The map is north-up, and covers it with cells of its size.", layer.name))
        return grid

    def _extent(self) -> Extent:
        (box, own, names_crs), in_degrees = self._run.value("EXTENT"), self._run_crs.in_degrees
        if box.isEmpty():
            raise InputError(tr("{} has no area. Give one with a width and a height.", self._run.label("EXTENT")))
        if names_crs:
            return self._transformed(box, own)
        # An extent that names no CRS, around wells in degrees, is in degrees too.
        is_small = max(map(abs, (box.xMinimum(), box.xMaximum(), box.yMinimum(), box.yMaximum()))) <= 360
        return self._transformed(
            box, in_degrees[0] if in_degrees and is_small and box.intersects(in_degrees[1]) else self.crs
        )

    def _transformed(self, box: QgsRectangle, own: Crs) -> Extent:
        west, south, east, north = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        if own == self.crs or not (own.isValid() and self.crs.isValid()):
            return west, south, east, north
        # Not QGIS's own way with boxes, which turns one across 180° into the whole world.
        x, y = np.meshgrid(np.linspace(west, east, 21), np.linspace(south, north, 21))
        xy = Reprojection(self.crs, own, self._run, self._middle_x).to_own(np.c_[x.ravel(), y.ravel()])
        if not np.isfinite(xy).all():
            raise InputError(tr("The extent cannot be transformed to the map's CRS. Give a smaller one."))
        (west, south), (east, north) = xy.min(axis=0).tolist(), xy.max(axis=0).tolist()
        return west, south, east, north


def _grid_of(run: Run, layer: RasterSnapshot) -> Grid:
    dataset = open_dataset(run, layer)
    return north_up_grid(dataset.GetGeoTransform(), (dataset.RasterYSize, dataset.RasterXSize))
