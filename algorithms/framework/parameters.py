"""The reading step: the only place that asks QGIS for a parameter or a layer."""

from __future__ import annotations

import math
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsGeometry,
    QgsMapLayer,
    QgsPointXY,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QThread

from ...core import InputError
from ...core.runtime.language import tr
from .files.destinations import Destination, destination_of
from .files.storage import Storage, storage_at
from .snapshots import UNNAMED, RasterSnapshot, VectorSnapshot, is_null

GETTERS = {"string": "String", "boolean": "Bool", "enum": "Enum", "band": "Int", "file": "File", "crs": "Crs"}
# The snapshots that running workflows have lent to their steps, by the text that stands for each.
_lent: dict[str, Any] = {}


class Placed(NamedTuple):
    """An extent or a point. If it named no CRS, `crs` is the project's."""

    shape: Any
    crs: Crs
    names_crs: bool


class LoadedLayer(NamedTuple):
    name: str
    storage: list[Storage]
    is_being_edited: bool


@dataclass(frozen=True)
class Parameters:
    """`values` has the parameters that are set, and `texts` the inputs among them as a report shows them.

    It holds nothing that belongs to QGIS's window. `loaded` are the project's layers, which an output may overwrite.
    """

    algorithm_id: str
    titles: Mapping[str, str]
    values: Mapping[str, Any]
    texts: Mapping[str, str]
    transform_context: QgsCoordinateTransformContext
    loaded: list[LoadedLayer]

    @property
    def destinations(self) -> dict[str, Destination]:
        return {name: value for name, value in self.values.items() if isinstance(value, Destination)}

    @property
    def layers(self) -> list[VectorSnapshot | RasterSnapshot]:
        every = (one for value in self.values.values() for one in (value if isinstance(value, list) else [value]))
        return [one for one in every if isinstance(one, (VectorSnapshot, RasterSnapshot))]

    def label(self, name: str) -> str:
        return _label(self.titles[name], name)


def read_parameters(
    algorithm: QgsProcessingAlgorithm, given: Mapping[str, Any], context: QgsProcessingContext
) -> Parameters:
    """It reads no feature and no cell, so it does not hold up the window."""
    values: dict[str, Any] = {}
    titles, texts = {}, {}
    for definition in algorithm.parameterDefinitions():
        name = definition.name()
        titles[name], value = definition.description(), _evaluated(definition, given.get(name), context)
        if value is None:
            # A model's step is not checked by QGIS, and an earlier step may have left out its input.
            if definition.type() in ("raster", "multilayer") and not definition.flags() & definition.Flag.FlagOptional:
                raise InputError(tr("{} is not set. Give a layer.", _label(titles[name], name)))
            continue
        if definition.isDestination():
            values[name] = destination_of(definition, given.get(name), str(value), context)
        else:
            values[name] = _converted(algorithm, definition, value, context)
            texts[name] = _as_text(definition, value, values[name], context)
    for definition in algorithm.parameterDefinitions():
        if definition.type() == "field" and {definition.name(), definition.parentLayerParameterName()} <= set(values):
            layer = values[definition.parentLayerParameterName()]
            values[definition.name()] = _as_in_layer(values[definition.name()], layer.fields.names())
    transforms = QgsCoordinateTransformContext(context.transformContext())
    return Parameters(algorithm.id(), titles, values, texts, transforms, _loaded(context))


@contextmanager
def lend_layers(parameters: Parameters) -> Iterator[dict[str, str]]:
    """Values that give a workflow's steps its snapshots. A step starts later, when the layers may be gone."""
    keys = {}
    for name, value in parameters.values.items():
        every = value if isinstance(value, list) else [value]
        if every and all(isinstance(one, (VectorSnapshot, RasterSnapshot)) for one in every):
            keys[name] = f"{every[0].name} ({uuid.uuid4().hex[:8]})"
            _lent[keys[name]] = value
    try:
        yield keys
    finally:
        for key in keys.values():
            del _lent[key]


def _as_in_layer(field: str | list[str], names: list[str]) -> str | list[str]:
    """An importer may have put the unit after a column's name, since a script or a model was saved with that name."""
    if isinstance(field, list):
        return [str(_as_in_layer(one, names)) for one in field]
    alike = [name for name in names if name == field or name.startswith(f"{field} (")]
    return alike[0] if len(alike) == 1 else field


def _label(title: str, name: str) -> str:
    return f"“{title}” ({name})"


def _evaluated(definition: Any, value: Any, context: QgsProcessingContext) -> Any:
    """None for what is unset, where QGIS's own getters give 0 or ''."""
    if is_null(value):
        value = definition.defaultValue()
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
        value = definition.defaultValue() if is_null(value) else value
    is_empty = (isinstance(value, (str, list)) and not value) or (isinstance(value, Crs) and not value.isValid())
    return None if is_null(value) or is_empty else value


def _converted(algorithm: QgsProcessingAlgorithm, definition: Any, value: Any, context: QgsProcessingContext) -> Any:
    name, kind = definition.name(), definition.type()

    def get(getter: str) -> Any:
        return getattr(algorithm, f"parameterAs{getter}")({name: value}, name, context)

    if kind == "source":
        return _vector(definition, value, context)
    if isinstance(value, str) and value in _lent:
        return _lent[value]
    if kind in ("raster", "multilayer"):
        layers = [get("RasterLayer")] if kind == "raster" else get("LayerList")
        expected = len(value) if isinstance(value, list) else 1
        if len(layers) < expected or not all(isinstance(one, QgsRasterLayer) and one.isValid() for one in layers):
            raise InputError(
                tr("Cannot open {}. Give rasters that QGIS can load.", _label(definition.description(), name))
            )
        return [RasterSnapshot.of(layer, definition.description()) for layer in layers]
    if kind in ("extent", "point"):
        bare = type(value) in (QgsRectangle, QgsPointXY, QgsGeometry) or re.fullmatch(r"[-+\d\s.,eE()]+", str(value))
        return Placed(get(kind.capitalize()), get(f"{kind.capitalize()}Crs"), not bare)
    if kind == "field":
        # QGIS 3.32 renamed the getter.
        several = "Strings" if hasattr(algorithm, "parameterAsStrings") else "Fields"
        return list(get(several)) if definition.allowMultiple() else get("String")
    if kind == "number":
        return get("Int" if definition.dataType() == definition.Type.Integer else "Double")
    return get(GETTERS[kind])


def _vector(definition: Any, value: Any, context: QgsProcessingContext) -> Any:
    choice = value if isinstance(value, QgsProcessingFeatureSourceDefinition) else None
    layer = value if choice is None else _evaluated(definition, choice.source, context)
    most_rows = definition.metadata().get("most_rows", math.inf)
    if isinstance(layer, str) and layer in _lent:
        _lent[layer].limit_rows(most_rows)
        return _lent[layer]
    if not isinstance(layer, QgsMapLayer):
        layer = QgsProcessingUtils.mapLayerFromString(str(layer), context, True, QgsProcessingUtils.LayerHint.Vector)
    if not (isinstance(layer, QgsVectorLayer) and layer.isValid()):
        label = _label(definition.description(), definition.name())
        raise InputError(tr("Cannot open {}. Give a vector layer that QGIS can load.", label))
    snapshot = VectorSnapshot(layer, choice)
    if UNNAMED.fullmatch(snapshot.name) and layer.project() is None:
        snapshot.name = definition.description()
    snapshot.limit_rows(most_rows, layer)
    return snapshot


def _as_text(definition: Any, given: Any, value: Any, context: QgsProcessingContext) -> str:
    kind = definition.type()
    if kind == "enum":
        return str(definition.options()[value])
    if kind == "boolean":
        return tr("Yes") if value else tr("No")
    if kind == "source":
        return str(value.name)
    if kind in ("raster", "multilayer"):
        return ", ".join(raster.name for raster in value)
    if kind in ("crs", "extent", "point"):
        return str(definition.valueAsPythonString(given, context).strip("'"))
    return ", ".join(map(str, given)) if isinstance(given, list) else str(given)


def _loaded(context: QgsProcessingContext) -> list[LoadedLayer]:
    """Older QGIS prepares a model's steps on the model's thread, where the project's layers must be left alone."""
    project = context.project()
    if project is None or project.thread() != QThread.currentThread():
        return []
    return [
        LoadedLayer(layer.name(), storage_at(layer.providerType(), layer.source()), layer.isEditable())
        for layer in project.mapLayers().values()
    ]
