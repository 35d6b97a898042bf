"""All that a run needs of a layer, taken on the window's thread. The user may then remove, filter or edit the layer."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from ...core import InputError, Progress
from ...core.runtime.language import tr
from .contents import name_of
from .files.storage import Storage, storage_of
from .gdal_errors import gdal_errors

# What QGIS calls a file that one step of a model hands to the next.
UNNAMED = re.compile(r"OUTPUT(_[A-Z_]+)?")
# An open option that narrows a raster to a band, since QGIS 3.22 refuses vrt://. The @ makes GDAL ignore it.
ONE_BAND = "@BAND="


def is_null(value: object) -> bool:
    """NULL is a QVariant on Qt5, and None on Qt6."""
    return value is None or (isinstance(value, QVariant) and value.isNull())


def _crs_of(layer: QgsMapLayer) -> Crs:
    """A GeoPackage must name a CRS, and has placeholders for none."""
    crs = Crs(layer.crs())
    return Crs() if not crs.authid() and "Undefined" in crs.toWkt()[:40] else crs


def _own_name(raster: str) -> str:
    with suppress(OSError), gdal_errors():
        return name_of(gdal.Open(raster))
    return ""


class VectorSnapshot:
    """A layer's features, with its filter, selection and unsaved edits as they were when the run started.

    Making one is quick for a layer of any size. `load` then reads the features, on the run's own thread.
    """

    def __init__(self, layer: QgsVectorLayer, choice: QgsProcessingFeatureSourceDefinition | None) -> None:
        self.name, self.crs, self.fields = layer.name(), _crs_of(layer), QgsFields(layer.fields())
        self.wkb_type, self.storage = layer.wkbType(), storage_of(layer)
        self.ids: list[int] = []
        # A geometry is b"" where a feature has none.
        self.wkb: list[bytes] = []
        self.columns: list[list[Any]] = [[] for _ in range(self.fields.count())]
        self._source: QgsVectorLayerFeatureSource | None = QgsVectorLayerFeatureSource(layer)
        self._request, self._selected = QgsFeatureRequest(), None
        self._limit = -1 if choice is None else choice.featureLimit
        self._most_rows = math.inf
        if choice is not None and choice.selectedFeaturesOnly:
            self._selected = set(layer.selectedFeatureIds())
            self._request.setFilterFids(list(self._selected))
        # QGIS 3.32 added the expression. A request has one filter, so the selection is also applied in `load`.
        if getattr(choice, "filterExpression", ""):
            expressions = QgsExpressionContext()
            expressions.appendScope(QgsExpressionContextUtils.globalScope())
            expressions.appendScope(QgsExpressionContextUtils.projectScope(layer.project()))
            self._request.setFilterExpression(getattr(choice, "filterExpression", ""))
            self._request.setExpressionContext(expressions)
        if layer.providerType() == "virtual":
            # Its query runs on the live layers, so it cannot wait for the run's thread.
            self.load(Progress())

    @property
    def has_geometry(self) -> bool:
        return bool(self.wkb_type != QgsWkbTypes.Type.NoGeometry)

    def limit_rows(self, most: float, layer: QgsVectorLayer | None = None) -> None:
        """Refuses a longer table: at once if its `layer` can count the rows, and else as soon as `load` finds one."""
        self._most_rows, count = most, len(self.ids)
        takes_all = self._request.filterType() == QgsFeatureRequest().filterType() and not 0 <= self._limit <= most
        if layer is not None and takes_all and math.isfinite(most):
            count = layer.featureCount()
        if count > most:
            raise self._too_long()

    def _too_long(self) -> InputError:
        return InputError(tr("{} has more than {:,} rows. Take fewer wells at a time.", self.name, self._most_rows))

    def load(self, progress: Progress) -> None:
        """Every feature, whatever QGIS is set to do with invalid geometries: the readers count what they leave out."""
        source, self._source = self._source, None
        if source is None:
            return
        rows: list[list[Any]] = []
        for count, feature in enumerate(source.getFeatures(self._request)):
            if not count % 1024:
                progress.check()
                self._keep(rows)
            if len(self.ids) == self._limit:
                break
            if self._selected is None or feature.id() in self._selected:
                self.ids.append(feature.id())
                self.wkb.append(feature.geometry().asWkb().data())
                rows.append(feature.attributes())
                if len(self.ids) > self._most_rows:
                    raise self._too_long()
        self._keep(rows)
        if self._selected is not None:
            # Providers return a selection in any order.
            order = sorted(range(len(self.ids)), key=self.ids.__getitem__)
            self.ids, self.wkb = [self.ids[row] for row in order], [self.wkb[row] for row in order]
            self.columns = [[column[row] for row in order] for column in self.columns]

    def column(self, name: str) -> list[Any]:
        index = int(self.fields.lookupField(name))
        if index < 0:
            raise InputError(
                tr("{} has no field “{}”. Choose one of: {}.", self.name, name, ", ".join(self.fields.names()))
            )
        return self.columns[index]

    def geometries(self, progress: Progress) -> Iterator[QgsGeometry]:
        for count, wkb in enumerate(self.wkb):
            if not count % 256:
                progress.check()
            geometry = QgsGeometry()
            if wkb:
                geometry.fromWkb(wkb)
            yield geometry

    def _keep(self, rows: list[list[Any]]) -> None:
        """Columns take a third of the memory of rows."""
        for column, values in zip(self.columns, zip(*rows)):
            column += values
        rows.clear()


@dataclass(frozen=True)
class RasterSnapshot:
    """How to open a raster as its layer shows it. `source` is GDAL's name for it, and '' if GDAL is not its provider.

    By band number, `no_data_ranges` are those that the user added, and `own_no_data_off` where the file's is unticked.
    """

    name: str
    crs: Crs
    source: str
    open_options: Sequence[str] = ()
    no_data_ranges: Mapping[int, Sequence[tuple[float, float]]] = field(default_factory=dict)
    own_no_data_off: frozenset[int] = frozenset()
    storage: Sequence[Storage] = ()

    @classmethod
    def of(cls, layer: QgsRasterLayer, role: str) -> RasterSnapshot:
        """`role` is the title of its parameter, and its name if it has no better one."""
        provider, bands = layer.dataProvider(), range(1, layer.bandCount() + 1)
        source, *options = layer.source().split("|option:")
        if options and options[-1].startswith(ONE_BAND):
            source = f"vrt://{source}?bands={options.pop().removeprefix(ONE_BAND)}"
        return cls(
            _own_name(source) or role if UNNAMED.fullmatch(layer.name()) else layer.name(),
            _crs_of(layer),
            source if layer.providerType() == "gdal" else "",
            options,
            {band: [(one.min(), one.max()) for one in provider.userNoDataValues(band)] for band in bands},
            frozenset(
                band
                for band in bands
                if provider.sourceHasNoDataValue(band) and not provider.useSourceNoDataValue(band)
            ),
            storage_of(layer),
        )
