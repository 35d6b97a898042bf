"""Short ways to define standard Processing parameters, each with its help."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from qgis.core import (
    Qgis,
    QgsProcessing,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Definition

from ...core.runtime.language import tr

POINTS = QgsProcessing.SourceType.TypeVectorPoint
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
LINES = QgsProcessing.SourceType.TypeVectorLine
TABLE = QgsProcessing.SourceType.TypeVector
# An output that is of use only with a certain input.
NEEDS = {"OUTPUT_POINTS": "TARGETS", "OUTPUT_WEIGHTS": "EXPLAIN_AT", "OUTPUT_WEIGHT_SUMS": "EXPLAIN_AT"}
# Not made by default, but the next step of the work takes it.
ALWAYS_SHOWN = ("OUTPUT", "OUTPUT_REALISATIONS")


def _helped(definition: Definition, help: str) -> Definition:
    """Titles, help and options are translated here."""
    definition.setDescription(tr(definition.description()))
    definition.setHelp(tr(help))
    # To an older Model Designer, a step that leaves a parameter at its default is invalid unless that is optional.
    # Every saved model would then break as soon as a release gave one of its steps a new parameter.
    if Qgis.QGIS_VERSION_INT < 34000 and definition.defaultValue() is not None:
        definition.setFlags(definition.flags() | Definition.Flag.FlagOptional)
    return definition


def advanced(*definitions: Definition) -> Iterable[Definition]:
    for definition in definitions:
        definition.setFlags(definition.flags() | Definition.Flag.FlagAdvanced)
    return definitions


def with_rare_outputs_advanced(definitions: Iterable[Any]) -> list[Any]:
    """Rare are those that are not made by default, and those that need an advanced input."""
    every = list(definitions)
    parameters = [one for one in every if isinstance(one, Definition)]
    folded = {one.name() for one in parameters if one.flags() & Definition.Flag.FlagAdvanced}
    outputs = [one for one in parameters if one.isDestination() and one.name() not in ALWAYS_SHOWN]
    advanced(*(one for one in outputs if not one.createByDefault() or NEEDS.get(one.name()) in folded))
    return every


def features(name: str, title: str, help: str, *kinds: Any, optional: bool = True, most_rows: int = 0) -> Definition:
    """A layer with more than `most_rows` is refused before it is read."""
    definition = QgsProcessingParameterFeatureSource(name, title, list(kinds), optional=optional)
    if most_rows:
        definition.setMetadata({"most_rows": most_rows})
    return _helped(definition, help)


def field(name: str, title: str, help: str, layer: str = "INPUT", *, optional: bool = True) -> Definition:
    return _helped(QgsProcessingParameterField(name, title, None, layer, optional=optional), help)


def fields(name: str, title: str, help: str, layer: str = "INPUT", *, optional: bool = True) -> Definition:
    return _helped(QgsProcessingParameterField(name, title, None, layer, allowMultiple=True, optional=optional), help)


def file(name: str, title: str, help: str, *, optional: bool = False) -> Definition:
    # QGIS's own filter, *.*, refuses a name with no extension.
    return _helped(QgsProcessingParameterFile(name, title, optional=optional, fileFilter=tr("All files (*)")), help)


def folder(name: str, title: str, help: str) -> Definition:
    kind = QgsProcessingParameterFile.Behavior.Folder
    return _helped(QgsProcessingParameterFile(name, title, kind, optional=True), help)


def point(name: str, title: str, help: str) -> Definition:
    return _helped(QgsProcessingParameterPoint(name, title, optional=True), help)


def boolean(name: str, title: str, help: str, default: bool) -> Definition:
    return _helped(QgsProcessingParameterBoolean(name, title, default), help)


def raster(name: str, title: str, help: str, *, optional: bool = True) -> Definition:
    return _helped(QgsProcessingParameterRasterLayer(name, title, optional=optional), help)


def rasters(name: str, title: str, help: str, *, optional: bool = True) -> Definition:
    kind = QgsProcessing.SourceType.TypeRaster
    return _helped(QgsProcessingParameterMultipleLayers(name, title, kind, optional=optional), help)


def band(name: str, title: str, help: str, layer: str) -> Definition:
    return _helped(QgsProcessingParameterBand(name, title, None, layer, optional=True), help)


def number(name: str, title: str, help: str, default: float | None = None, **limits: float) -> Definition:
    kind = QgsProcessingParameterNumber.Type.Double
    return _helped(QgsProcessingParameterNumber(name, title, kind, default, default is None, **limits), help)


def integer(name: str, title: str, help: str, default: int | None = None, **limits: int) -> Definition:
    kind = QgsProcessingParameterNumber.Type.Integer
    return _helped(QgsProcessingParameterNumber(name, title, kind, default, default is None, **limits), help)


def choice(name: str, title: str, help: str, options: Sequence[str], default: int = 0) -> Definition:
    """Saved models hold indices, so new options go at the end."""
    return _helped(QgsProcessingParameterEnum(name, title, list(map(tr, options)), defaultValue=default), help)


def text(name: str, title: str, help: str) -> Definition:
    return _helped(QgsProcessingParameterString(name, title, optional=True), help)


def extent(name: str, title: str, help: str) -> Definition:
    return _helped(QgsProcessingParameterExtent(name, title, optional=True), help)


def crs(name: str, title: str, help: str) -> Definition:
    return _helped(QgsProcessingParameterCrs(name, title, optional=True), help)


def raster_output(name: str, title: str, help: str, *, by_default: bool = True) -> Definition:
    return _helped(QgsProcessingParameterRasterDestination(name, title, None, True, by_default), help)


def table_output(name: str, title: str, help: str, kind: Any = TABLE, *, by_default: bool = True) -> Definition:
    sink = QgsProcessingParameterFeatureSink(name, title, kind, None, True, by_default, supportsAppend=True)
    return _helped(sink, help)


def file_output(name: str, title: str, help: str, kinds: str, *, by_default: bool = True) -> Definition:
    return _helped(QgsProcessingParameterFileDestination(name, title, kinds, None, True, by_default), help)
