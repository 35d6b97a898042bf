"""The style of a vector result that has none of its own, and which of its wells and lines get a name."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsPalLayerSettings,
    QgsProperty,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)

from . import symbols, well_names

MOST_NAMED_WELLS, MOST_NAMED_LINES, CROWD, MOST_ROWS_READ = 400, 60, 1000, 20_000
WELLS_NAMED, NAMED_ROWS = "stratakrig/wells_named", "stratakrig/named_rows"


class PlainStyle:
    """For a result with no style of its own: wells get their names, and lines and polygons leave the map to be seen."""

    def apply(self, layer: Any) -> None:
        kinds, kind = QgsWkbTypes.GeometryType, layer.geometryType()
        request = QgsFeatureRequest().setLimit(MOST_ROWS_READ)
        if kind == kinds.PolygonGeometry:
            symbols.lines(layer, filled=symbols.are_gaps(one.geometry() for one in layer.getFeatures(request)))
            _name_lines(layer)
        elif kind == kinds.LineGeometry:
            symbols.lines(layer, width=0.4)
            _name_lines(layer)
        elif kind == kinds.PointGeometry:
            rows = _located_rows(layer)
            field = well_names.name_field(layer.fields().names(), lambda field: [one[field] for one in rows])
            count = len(set(well_names.texts_of([one[field] for one in rows])) - {""}) if field else 0
            if 0 < count <= MOST_NAMED_WELLS:
                symbols.wells(layer, field)
                layer.setCustomProperty(WELLS_NAMED, count)
                name_wells_at(layer, "")
            else:
                symbols.wells(layer, "", marker=1.2 if layer.featureCount() <= CROWD else 0.9)


def name_wells_at(layer: QgsVectorLayer, surface: str) -> None:
    """A well with a row for each top is named once, at its pick of this surface if it has one."""
    if not isinstance(layer.labeling(), QgsVectorLayerSimpleLabeling):
        return
    labels, fields, rows = layer.labeling().settings(), layer.fields().names(), _located_rows(layer)
    show, before = QgsPalLayerSettings.Property.Show, layer.customProperty(NAMED_ROWS) or ""
    # The user may have changed the labels since.
    if labels.fieldName not in fields or labels.dataDefinedProperties().property(show).expressionString() != before:
        return
    names = well_names.texts_of([one[labels.fieldName] for one in rows])
    named = well_names.rows_to_name(names, fields, lambda field: [one[field] for one in rows], surface)
    if 0 < len(named) < sum(map(bool, names)):
        once = f"$id IN ({', '.join(str(rows[row].id()) for row in named.values())})"
        labels.dataDefinedProperties().setProperty(show, QgsProperty.fromExpression(once))
        layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
        layer.setCustomProperty(NAMED_ROWS, once)
        layer.triggerRepaint()


def _name_lines(layer: QgsVectorLayer) -> None:
    """Imported faults show their names, by which other dialogs and the warnings call them."""
    if "name" in layer.fields().names() and 1 < layer.featureCount() <= MOST_NAMED_LINES:
        symbols.names_along_lines(layer, "name")


def _located_rows(layer: QgsVectorLayer) -> list[Any]:
    request = QgsFeatureRequest().setLimit(MOST_ROWS_READ)
    return (
        []
        if layer.featureCount() > MOST_ROWS_READ
        else [one for one in layer.getFeatures(request) if one.hasGeometry()]
    )
