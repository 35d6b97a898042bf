"""Where an output goes, and what QGIS is to do with it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameters,
    QgsProject,
    QgsRemappingSinkDefinition,
)

from .storage import Storage, storage_at


@dataclass(frozen=True)
class Destination:
    """`kind` is the parameter's type. A file has the `provider` '', and a table in a file that stays has "ogr".

    With a `project` the result is loaded there. With a `remapping` its rows are appended to those already there.
    """

    kind: str
    uri: str
    provider: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    remapping: QgsRemappingSinkDefinition | None = None
    project: QgsProject | None = None
    layer_name: str = ""

    @property
    def storage(self) -> list[Storage]:
        return storage_at(self.provider, self.uri) if self.provider else [Storage(self.uri)]


def destination_of(definition: Any, given: Any, text: str, context: QgsProcessingContext) -> Destination:
    """`text` is what was `given`, evaluated. Given that text alone, QGIS's getters schedule nothing for loading."""
    kind = definition.type()
    if kind == "sink":
        destination = _table(definition, text, given if isinstance(given, QgsProcessingOutputLayerDefinition) else None)
    else:
        getter = "parameterAsFileOutput" if kind == "fileDestination" else "parameterAsOutputLayer"
        destination = Destination(kind, getattr(QgsProcessingParameters, getter)(definition, text, context))
    if not isinstance(given, QgsProcessingOutputLayerDefinition) or kind == "fileDestination":
        return destination
    return replace(destination, project=given.destinationProject, layer_name=given.destinationName)


def _table(definition: Any, text: str, given: QgsProcessingOutputLayerDefinition | None) -> Destination:
    options = dict(given.createOptions) if given is not None else {}
    appends = given is not None and given.useRemapping()
    remapping = QgsRemappingSinkDefinition(given.remappingDefinition()) if given is not None and appends else None
    if text == QgsProcessing.TEMPORARY_OUTPUT:
        text = f"memory:{definition.description()}"
    prefixed = re.match(r"(\w{3,}):(?://)?(.*)", text, re.DOTALL)
    provider, uri = prefixed.groups() if prefixed else ("", text)
    if provider == "ogr":
        address = QgsDataSourceUri(uri)
        uri = f"{address.database()}|layername={address.table()}" if address.table() else address.database() or uri
    if provider in ("", "ogr"):
        path, bar, rest = uri.partition("|")
        path += "" if Path(path).suffix else f".{definition.defaultFileExtension()}"
        uri = path + bar + rest
        provider = "ogr" if bar or (appends and Path(path).exists()) else ""
    return Destination("sink", uri, {"postgis": "postgres"}.get(provider, provider), options, remapping)
