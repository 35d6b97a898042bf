"""Rows into a file, a temporary layer, a database, or the end of an existing table."""

from __future__ import annotations

import codecs
import glob
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProperty,
    QgsRemappingProxyFeatureSink,
    QgsRemappingSinkDefinition,
    QgsVectorDataProvider,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ...core import InputError
from ...core.runtime.language import tr
from ..framework.files.destinations import Destination
from ..framework.files.storage import CONTAINERS
from ..framework.gdal_errors import gdal_errors
from ..framework.run import Run

Row = tuple[Any, list[Any]]
FORMULA = re.compile(r"\s*[=@]|\s*[+-](?![\d.,]*([eE][+-]?\d+)?\s*$)")
# The other formats are always UTF-8.
ENCODED = (".csv", ".shp", ".dbf", ".tab", ".mif")
LONGEST_SHAPEFILE_NAME = 10


@dataclass(frozen=True)
class NewTable:
    """A row is a geometry or None, and its values."""

    fields: QgsFields
    wkb_type: Any
    crs: Crs
    rows: Iterable[Row]


def driver_for(ending: str) -> str:
    """'' for a format with no fields of numbers, such as DXF, on which QGIS's writer crashes."""
    name = QgsVectorFileWriter.driverForExtension(ending)
    driver = gdal.GetDriverByName(name) if name else None
    kinds = "" if driver is None else driver.GetMetadataItem(gdal.DMD_CREATIONFIELDDATATYPES) or ""
    return name if "Real" in kinds else ""


def check(destination: Destination) -> None:
    if destination.provider and destination.remapping is not None:
        _open_to_append(destination)
    elif destination.provider in ("", "ogr"):
        ending = Path(destination.storage[0].path).suffix.lower()
        if not driver_for(ending):
            raise InputError(tr("A table of values cannot be written as {}. Use .gpkg, .csv or .xlsx.", ending))
        if destination.provider and ending not in CONTAINERS:
            raise InputError(tr("A {} file holds one table. Give the file's name alone, or use .gpkg.", ending))


def write(run: Run, parameter: str, table: NewTable) -> None:
    """A file is staged. Anything else cannot be undone, so its rows wait until the whole run has succeeded."""
    destination = run.value(parameter)
    table = _fit_for_the_file(run, destination, table)
    if destination.provider:
        run.pending_tables[parameter] = replace(table, rows=list(table.rows))
    else:
        _write_file(run, parameter, str(run.stage(parameter)), table)


def write_pending(run: Run, context: QgsProcessingContext) -> None:
    for parameter, table in run.pending_tables.items():
        destination = run.value(parameter)
        run.results[parameter] = destination.uri
        if destination.remapping is not None:
            _append(run, destination, table)
        elif destination.provider == "ogr":
            Path(destination.storage[0].path).parent.mkdir(parents=True, exist_ok=True)
            _write_file(run, parameter, destination.storage[0].path, table)
        else:
            address, options = f"{destination.provider}:{destination.uri}", dict(destination.options)
            sink, run.results[parameter] = QgsProcessingUtils.createFeatureSink(
                address, context, table.fields, table.wkb_type, table.crs, options
            )
            _fill(run.label(parameter), sink, table)
            if destination.provider == "memory":
                # Given none, a temporary layer claims to be in EPSG:4326.
                context.getMapLayer(run.results[parameter]).setCrs(table.crs)
    run.pending_tables.clear()


def _features(table: NewTable) -> Iterator[QgsFeature]:
    for geometry, values in table.rows:
        feature = QgsFeature(table.fields)
        if geometry is not None:
            feature.setGeometry(geometry)
        feature.setAttributes(values)
        yield feature


def _fill(label: str, sink: Any, table: NewTable) -> None:
    for feature in _features(table):
        if not sink.addFeature(feature):
            raise OSError(f"{label}: {sink.lastError()}")
    sink.flushBuffer()


def _encoding(destination: Destination) -> str:
    """The dialog says "System" unless the user chooses, and on Windows that would lose most alphabets."""
    chosen = str(destination.options.get("fileEncoding") or "System")
    return "UTF-8" if chosen == "System" or not destination.uri.lower().endswith(ENCODED) else chosen


def _write_file(run: Run, parameter: str, path: str, table: NewTable) -> None:
    destination, options = run.value(parameter), QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = driver_for(Path(path).suffix), _encoding(destination)
    options.layerName = destination.storage[0].table or str(destination.options.get("layerName") or "")
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    if options.driverName in ("GPKG", "FlatGeobuf"):
        # Building the index of a large layer takes seconds, and cannot be cancelled. FlatGeobuf's reorders the rows.
        options.layerOptions = ["SPATIAL_INDEX=NO"]
    if Path(path).exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    long_names = [name for name in table.fields.names() if len(name) > LONGEST_SHAPEFILE_NAME]
    if long_names and options.driverName == "ESRI Shapefile":
        run.note(tr("A shapefile shortens these field names to ten letters: {}.", ", ".join(long_names)))
    with gdal_errors():
        writer = QgsVectorFileWriter.create(
            path, table.fields, table.wkb_type, table.crs, run.parameters.transform_context, options
        )
        try:
            if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                raise OSError(writer.errorMessage())
            _fill(run.label(parameter), writer, table)
        finally:
            sip.delete(writer)
    if not Path(path).exists():
        # To some endings, QGIS adds the one that it prefers for the format.
        next(Path(path).parent.glob(f"{glob.escape(Path(path).name)}.*"), Path(path)).rename(path)


def _open_to_append(destination: Destination) -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(destination.uri, "", destination.provider, options)
    if not (
        layer.isValid()
        and destination.provider != "memory"
        and layer.dataProvider().capabilities() & QgsVectorDataProvider.Capability.AddFeatures
    ):
        raise InputError(
            tr("Rows cannot be appended to {}. Choose an existing table that can be edited.", destination.uri)
        )
    return layer


def _append(run: Run, destination: Destination, table: NewTable) -> None:
    """A field that the user's mapping does not fill takes the new field of the same name."""
    layer, remapping = _open_to_append(destination), QgsRemappingSinkDefinition(destination.remapping)
    provider, fields = layer.dataProvider(), layer.fields()
    if _encoding(destination) != "UTF-8":
        provider.setEncoding(_encoding(destination))
    mapping = {name: one for name, one in remapping.fieldMap().items() if one.asExpression() not in ("", "NULL")}
    keys = [fields.at(index).name() for index in provider.pkAttributeIndexes()]
    for name in fields.names():
        if name not in (*mapping, *keys) and table.fields.lookupField(name) >= 0:
            mapping[name] = QgsProperty.fromField(table.fields.field(table.fields.lookupField(name)).name())
    used = {
        name.casefold() for one in mapping.values() for name in QgsExpression(one.asExpression()).referencedColumns()
    }
    lost = [name for name in table.fields.names() if name.casefold() not in {*used, *keys}]
    if lost:
        run.warn(tr("The table appended to has no field for these, so they are left out: {}.", ", ".join(lost)))
    remapping.setFieldMap(mapping)
    remapping.setDestinationFields(fields)
    remapping.setDestinationWkbType(layer.wkbType())
    remapping.setSourceCrs(table.crs)
    remapping.setDestinationCrs(layer.crs())
    proxy = QgsRemappingProxyFeatureSink(remapping, provider)
    expressions = QgsExpressionContext()
    expressions.appendScope(QgsExpressionContextUtils.globalScope())
    expressions.setFields(table.fields)
    proxy.setExpressionContext(expressions)
    proxy.setTransformContext(run.parameters.transform_context)
    if not provider.addFeatures([one for feature in _features(table) for one in proxy.remapFeature(feature)])[0]:
        raise OSError(f"{destination.uri}: {provider.lastError()}")


def _fit_for_the_file(run: Run, destination: Destination, table: NewTable) -> NewTable:
    """With no text, in a row or in the header, that the file would spoil or that a spreadsheet would run."""
    is_csv, encoding = destination.uri.lower().endswith(".csv"), _encoding(destination)

    def fit(values: list[Any]) -> list[Any]:
        run.progress.check()
        _require_encodable(values, encoding)
        return [_as_text(run, value) for value in values] if is_csv else values

    fields = QgsFields()
    for field, name in zip(map(QgsField, table.fields), fit(table.fields.names())):
        field.setName(name)
        fields.append(field)
    return replace(table, fields=fields, rows=((geometry, fit(values)) for geometry, values in table.rows))


def _require_encodable(values: Iterable[Any], encoding: str) -> None:
    for text in () if encoding == "UTF-8" else (value for value in values if isinstance(value, str)):
        try:
            # Qt knows a few encodings that Python does not.
            with suppress(LookupError):
                codecs.encode(text, encoding)
        except UnicodeError:
            raise InputError(tr("“{}” cannot be written in the encoding {}. Choose UTF-8.", text, encoding)) from None


def _as_text(run: Run, value: Any) -> Any:
    if not (isinstance(value, str) and FORMULA.match(value)):
        return value
    run.note(tr("In the CSV file, text that a spreadsheet would run as a formula starts with an apostrophe."))
    return f"'{value}"
