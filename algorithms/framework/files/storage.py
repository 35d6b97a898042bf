"""Where a layer is kept, so that no output can overwrite an input however the two are spelled."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsDataSourceUri, QgsMapLayer, QgsProviderRegistry, QgsVirtualLayerDefinition
from qgis.PyQt.QtCore import QUrl

from ..gdal_errors import gdal_errors

# Formats in which one table can be written while the others stay.
CONTAINERS = (".gpkg", ".sqlite", ".db", ".gdb", ".xlsx", ".ods")
# Files of one stem that make one dataset together.
FAMILIES = (
    (".shp", ".shx", ".dbf", ".prj", ".cpg"),
    (".tab", ".dat", ".map", ".id"),
    (".mif", ".mid"),
    (".csv", ".csvt"),
    (".gml", ".xsd", ".gfs"),
)


@dataclass(frozen=True)
class Storage:
    """A file, a table in a file, or a table in a database. With no `table`, it is the whole file."""

    path: str = ""
    database: str = ""
    table: str = ""

    def overlaps(self, other: Storage) -> bool:
        if self.database or other.database:
            return self.database == other.database and self.table == other.table
        if not any(same_file(one, two) for one in _family(self.path) for two in _family(other.path)):
            return False
        are_tables = self.table and other.table and self.path.lower().endswith(CONTAINERS)
        return not are_tables or self.table.casefold() == other.table.casefold()

    def __str__(self) -> str:
        return f"{self.path} ({self.table})" if self.path and self.table else self.path or self.table


def same_file(one: str | Path, other: str | Path) -> bool:
    """Through links, and in any letter case where the disk ignores it."""
    with suppress(OSError, ValueError):
        return os.path.samefile(one, other)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def _family(path: str) -> list[str]:
    stem, ending = os.path.splitext(path)
    endings = next((family for family in FAMILIES if ending.lower() == family[0]), ())
    return [path, *(stem + (one.upper() if ending.isupper() else one) for one in endings[1:])]


def storage_at(provider: str, uri: str) -> list[Storage]:
    """Nothing for a layer in memory or on the web, and several for a virtual one."""
    if provider == "virtual":
        sources = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(uri.encode())).sourceLayers()
        return [part for one in sources if not one.isReferenced() for part in storage_at(one.provider(), one.source())]
    parts = QgsProviderRegistry.instance().decodeUri(provider, uri)
    if parts.get("path"):
        # GDAL names a part of a file as DRIVER:"file":part.
        quoted = re.match(r'\w\w+:"(.+)"', parts["path"])
        return [Storage(quoted[1] if quoted else parts["path"], table=str(parts.get("layerName") or ""))]
    address = QgsDataSourceUri(uri)
    if provider == "memory" or not address.table():
        return []
    server = address.service() or f"{address.host() or 'localhost'}/{address.database()}"
    return [Storage(database=f"{provider} {server}", table=f"{address.schema() or 'public'}.{address.table()}")]


def storage_of(layer: QgsMapLayer, seen: frozenset[str] = frozenset()) -> list[Storage]:
    """A layer's own, and those of the layers that it is joined to or queries."""
    found = storage_at(layer.providerType(), layer.source())
    if layer.providerType() == "ogr" and found and not found[0].table:
        found = [replace(found[0], table=_only_table(layer, found[0].path))]
    others = [join.joinLayer() for join in getattr(layer, "vectorJoins", list)()]
    if layer.project() is not None:
        others += [layer.project().mapLayer(one.layerId()) for one in layer.dependencies()]
    for other in others:
        if other is not None and other.id() not in seen:
            found += storage_of(other, seen | {layer.id()})
    return found


def _only_table(layer: QgsMapLayer, path: str) -> str:
    """Opened by its file's name alone, a GeoPackage gives the table at some index."""
    if not path.lower().endswith((".gpkg", ".sqlite")):
        return ""
    index = QgsProviderRegistry.instance().decodeUri("ogr", layer.source()).get("layerId") or 0
    with suppress(OSError), gdal_errors():
        file = gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
        return str(file.GetLayer(index).GetName())
    return ""


def with_linked_files(storage: Storage) -> list[Storage]:
    """A VRT holds no data of its own, and the files that it points to are inputs too."""
    linked: list[str] = []
    if storage.path.lower().endswith(".vrt"):
        with suppress(OSError), gdal_errors():
            linked = gdal.OpenEx(storage.path, gdal.OF_VERBOSE_ERROR).GetFileList()
    return [storage, *(one for path in linked[1:] for one in with_linked_files(Storage(path)))]
