"""Which ground a sheet shows: the extent that was asked for, the field, or the whole map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsGeometry, QgsRectangle

from ...core import Raster
from ...core.layers.footprint import are_inside, cropped, drilled_pools, extent_around, extent_of_values, outer_corners
from ...core.runtime.language import tr
from ..framework.run import Run
from ..inputs.crs import RunCrs
from ..inputs.map_area import MapArea
from .paper import PAPERS, Frame

# The ground shown on each side of the field, as a share of its longer side.
FLANK = 0.1
# Part of the map is left off only if the scale then grows this much. It never grows more than the second figure.
LEAST_ZOOM, MOST_ZOOM = 1.3, 8


def asked_frame(run: Run, crs: RunCrs) -> Frame:
    extent = MapArea(run, crs, np.empty((0, 2)), announce=False).grid.extent
    return Frame.around(extent, run.choice("PAPER", list(PAPERS)), crs.crs, crs.length_scale)


def default_frame(
    run: Run, crs: RunCrs, raster: Raster, above_contact: np.ndarray, wells: np.ndarray, outlines: Sequence[QgsGeometry]
) -> Frame:
    """Only a contact or outlines tell where the field ends. Wells alone do not: most of a map lies beyond them."""
    paper, ground = run.choice("PAPER", list(PAPERS)), extent_of_values(raster)
    whole, wells = Frame.around(ground, paper, crs.crs, crs.length_scale), wells[are_inside(wells, ground)]
    boxes = (one.boundingBox() for one in outlines if one.boundingBoxIntersects(QgsRectangle(*ground)))
    field = [np.array([(box.xMinimum(), box.yMinimum()), (box.xMaximum(), box.yMaximum())]) for box in boxes]
    if above_contact.any():
        field.append(outer_corners(raster, drilled_pools(raster, above_contact, wells)))
    if not field:
        return whole
    low, high = np.reshape(extent_around(np.vstack([*field, wells])), (2, 2))
    least = np.ptp(np.reshape(ground, (2, 2)), axis=0) / MOST_ZOOM
    flank = np.maximum(FLANK * (high - low).max(), (least - (high - low)) / 2)
    corners = np.clip([low - flank, high + flank], ground[:2], ground[2:])
    frame = Frame.around(extent_around(corners), paper, crs.crs, crs.length_scale)
    if whole.units_a_mm < LEAST_ZOOM * frame.units_a_mm or not np.isfinite(cells_in(raster, frame)).any():
        return whole
    run.note(
        tr("The sheet shows the field and its wells, not the whole map. To change that, set {}.", run.label("EXTENT"))
    )
    return frame


def cells_in(raster: Raster, frame: Frame) -> np.ndarray:
    part = cropped(raster, frame.extent)
    return np.empty((0, 0)) if part is None else part.thinned(1)
