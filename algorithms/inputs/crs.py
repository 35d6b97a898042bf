"""The CRS in which a run measures distances, and the way to it from every layer's."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsLineString,
    QgsRectangle,
    QgsUnitTypes,
)

from ...core import InputError
from ...core.data.quantities import FOOT, METRE, Dimension, Unit
from ...core.runtime.language import tr
from ...core.runtime.parallel import chunks
from ..framework import define
from ..framework.run import Run

# Web Mercator passes this at 11° of latitude; no CRS meant for the area comes near it.
DISTORTED = 0.02
# Of WGS 84.
EQUATORIAL_RADIUS, ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669438


def parameter() -> define.Definition:
    return define.crs(
        "CRS",
        "CRS for distances",
        "A projected CRS. Ranges, radii and cell sizes are in its units. By default, the CRS of the grid to match, of "
        "the seismic or of the wells: the first that is projected. For data in degrees, their UTM zone is used.",
    )


class Reprojection:
    """Arrays of points between a layer's own CRS and the run's. A point that cannot be transformed becomes NaN.

    In degrees, `to_own` gives longitudes within 180° of `middle_x`, since a raster across 180° runs on to 181.
    """

    def __init__(self, own: Crs, target: Crs, run: Run, middle_x: float | None = None) -> None:
        self._middle = middle_x if own.isGeographic() else None
        self._forward = run.transform(own, target)
        self._back = run.transform(target, own)
        self._lock = threading.Lock()
        self._progress = run.progress

    def to_run(self, xy: np.ndarray) -> np.ndarray:
        return self._apply(self._forward, xy)

    def to_own(self, xy: np.ndarray) -> np.ndarray:
        own = self._apply(self._back, xy)
        if self._middle is not None:
            own[:, 0] = longitudes_around(own[:, 0], self._middle)
        return own

    def _apply(self, transform: QgsCoordinateTransform, xy: np.ndarray) -> np.ndarray:
        result = np.full(xy.shape, np.nan)
        known = np.flatnonzero(np.isfinite(xy).all(axis=1))
        for batch in chunks(len(known), 16_384):
            with self._lock:
                result[known[batch]] = self._transform(transform, xy[known[batch]])
        return np.where(np.isfinite(result).all(axis=1, keepdims=True), result, np.nan)

    def _transform(self, transform: QgsCoordinateTransform, xy: np.ndarray) -> np.ndarray:
        self._progress.check()
        line = QgsLineString(xy[:, 0].tolist(), xy[:, 1].tolist())
        try:
            line.transform(transform)
        except QgsCsException:
            if len(xy) == 1:
                return np.full((1, 2), np.nan)
            return np.vstack([self._transform(transform, half) for half in np.array_split(xy, 2)])
        # A line's WKB is nine bytes of header, then the coordinates.
        return np.frombuffer(bytes(line.asWkb()), dtype=float, offset=9).reshape(-1, 2)


def longitudes_around(longitudes: np.ndarray, middle: float) -> np.ndarray:
    return longitudes - 360 * np.round((longitudes - middle) / 360)


class RunCrs:
    """`crs` is the run's. It is invalid only if no layer has one."""

    def __init__(self, run: Run, name: str, own: Crs, xy: np.ndarray, preferred: Sequence[Crs] = ()) -> None:
        """`xy` are the points of the layer `name`, in its `own` CRS. The rasters' CRSs are `preferred`."""
        self._run = run
        # Map area over ground area, where the CRS is too distorted to ignore it.
        self.area_scale = 1.0
        # The same for lengths from west to east.
        self.length_scale = 1.0
        # The data's own CRS and extent, if those are degrees.
        self.in_degrees = (own, QgsRectangle(*xy.min(axis=0), *xy.max(axis=0))) if own.isGeographic() else None
        candidates = [crs for crs in (*preferred, own) if crs.isValid()]
        forced = run.value("CRS")
        if forced is not None and forced.isValid():
            if forced.isGeographic():
                raise InputError(tr("{} is in degrees. Choose a projected CRS, or leave it empty.", run.label("CRS")))
            candidates = [forced]
        # A layer without a CRS is taken to be in the points', or else the first that has one.
        self._assumed = own if own.isValid() or not candidates else candidates[0]
        if not candidates:
            self.crs = own
            run.warn(tr("No layer has a CRS, so coordinates are used as they are. If they are degrees, set the CRS."))
            return

        own = self.of(name, own)
        if own.isGeographic() and (np.abs(xy) > (360, 90)).any(axis=1).mean() > 0.5:
            raise InputError(
                tr(
                    "{} has a CRS in degrees, {}, but coordinates such as ({:.10g}, {:.10g}). Assign the layer "
                    "its true CRS, and check that x and y are not swapped.",
                    name,
                    title(own),
                    xy[0, 0],
                    xy[0, 1],
                )
            )
        degrees = Reprojection(own, Crs("EPSG:4326"), run).to_run(xy[:: len(xy) // 200 + 1])
        self.crs = self._choose(candidates, degrees[np.isfinite(degrees[:, 0])])
        run.length_unit = self.unit
        run.note(tr("Distances are measured in {}, in {}.", title(self.crs), self.unit))
        if not own.isGeographic() and own.mapUnits() != self.crs.mapUnits():
            run.warn(
                tr(
                    "Ranges and radii are in {}, though {} is in {}.",
                    self.unit,
                    name,
                    QgsUnitTypes.toString(own.mapUnits()),
                )
            )

    @property
    def unit(self) -> str:
        return unit_of(self.crs)

    @property
    def length_unit(self) -> Unit:
        """Metres if there is no CRS."""
        return length_unit_of(self.crs)

    def of(self, name: str, crs: Crs) -> Crs:
        """The CRS that a layer is taken to be in."""
        if crs.isValid() or not self._assumed.isValid():
            return crs
        self._run.warn(tr("{} has no CRS, and is taken to be in {}.", name, title(self._assumed)))
        return self._assumed

    def projection(self, name: str, crs: Crs, middle_x: float | None = None) -> Reprojection | None:
        own = self.of(name, crs)
        if not (own.isValid() and self.crs.isValid()) or own == self.crs:
            return None
        self._run.note(tr("{} is in {}, and is transformed.", name, title(own)))
        return Reprojection(own, self.crs, self._run, middle_x)

    def _choose(self, candidates: list[Crs], degrees: np.ndarray) -> Crs:
        projected = [crs for crs in candidates if not crs.isGeographic()]
        if not len(degrees):
            if not projected:
                raise InputError(tr("The points cannot be placed on the Earth. Check the layer's CRS."))
            return projected[0]
        # Longitudes are unwrapped around the first, for data across the antimeridian.
        degrees[:, 0] = longitudes_around(degrees[:, 0], degrees[0, 0])
        longitude, latitude = (degrees.min(axis=0) + degrees.max(axis=0)) / 2
        longitude = (longitude + 180) % 360 - 180
        if not projected:
            self._run.note(tr("The data are in degrees, which are not distances, so a local metric CRS is used."))
            return _local(longitude, latitude, float(np.ptp(degrees[:, 0])))
        scales = [self._scales(crs, longitude, latitude) for crs in projected]
        for crs, scale in zip(projected, scales):
            if not (np.abs(scale - 1) > DISTORTED).any():
                return crs
        self.area_scale, self.length_scale = float(scales[0].prod()), float(scales[0][0])
        self._run.warn(
            tr(
                "Here, lengths in {} are {:.3g} times those on the ground, and so are the ranges. For true "
                "lengths, set the CRS for distances to a local one.",
                title(projected[0]),
                scales[0].max(),
            )
        )
        return projected[0]

    def _scales(self, crs: Crs, longitude: float, latitude: float) -> np.ndarray:
        """Map length over ground length, to the east and to the north."""
        latitude, step = min(max(latitude, -89.0), 89.0), 1e-3
        corner = np.add([(0, 0), (step / math.cos(math.radians(latitude)), 0), (0, step)], (longitude, latitude))
        xy = Reprojection(Crs("EPSG:4326"), crs, self._run).to_run(corner)
        flattened = 1 - ECCENTRICITY_SQUARED * math.sin(math.radians(latitude)) ** 2
        radii = EQUATORIAL_RADIUS * np.array([flattened**-0.5, (1 - ECCENTRICITY_SQUARED) * flattened**-1.5])
        return np.hypot(*(xy[1:] - xy[0]).T) * metres_per_unit(crs) / (radii * math.radians(step))


def _local(longitude: float, latitude: float, width: float) -> Crs:
    if width <= 12 and abs(latitude) <= 80:
        return Crs(f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60}")
    return Crs.fromProj(f"+proj=aeqd +lat_0={latitude:.2f} +lon_0={longitude:.2f} +datum=WGS84 +units=m +no_defs")


def metres_per_unit(crs: Crs) -> float:
    return float(QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), QgsUnitTypes.DistanceUnit.DistanceMeters))


def unit_of(crs: Crs) -> str:
    """Metres and every kind of foot are "m" and "ft" in any language. Other units are named for the reader only."""
    name = QgsUnitTypes.toAbbreviatedString(crs.mapUnits())
    if not name:
        return tr("map units")
    size = metres_per_unit(crs)
    return next((unit.symbol for unit in (METRE, FOOT) if math.isclose(size, unit.size, rel_tol=1e-4)), name)


def length_unit_of(crs: Crs) -> Unit:
    return Unit(unit_of(crs), Dimension.LENGTH, metres_per_unit(crs)) if crs.isValid() else METRE


def title(crs: Crs) -> str:
    return f"{crs.authid()} ({crs.description()})" if crs.authid() else str(crs.toProj() or crs.description())


def wkt(crs: Crs) -> str:
    return str(crs.toWkt(Crs.WktVariant.WKT_PREFERRED_GDAL)) if crs.isValid() else ""
