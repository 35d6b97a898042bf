"""All that a map sheet shows, as plain data that may pass from the run's thread to the window's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core import Raster
from ...core.layers.contours import Contour
from ..inputs.crs import Crs
from ..outputs.styles import RasterStyle
from .paper import Frame


@dataclass(frozen=True)
class PostedWells:
    """`texts` are the labels, and `legend` says what their numbers are."""

    xy: np.ndarray
    texts: Sequence[str]
    legend: str


@dataclass(frozen=True)
class Outlines:
    """One entry of the legend. The `width` of its lines is in millimetres."""

    name: str
    shapes: Sequence[bytes]
    width: float


@dataclass(frozen=True)
class Sheet:
    """The raster is in `raster_crs`, and all else in `crs`. Faults and outlines are WKB, all lines or all polygons."""

    title: str
    subtitle: str
    source: str
    crs: Crs
    frame: Frame
    raster: Raster
    raster_crs: Crs
    style: RasterStyle
    legend: str
    remark: str
    unit: str
    interval: float | None
    contours: Sequence[Contour]
    contact: Sequence[Contour]
    wells: PostedWells | None
    faults: Sequence[bytes]
    faults_are_gaps: bool
    outlines: Sequence[Outlines]

    def with_unit(self, value: float) -> str:
        return f"{value:.10g} {self.unit}".strip()
