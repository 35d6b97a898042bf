"""The usual symbols of a geologist's map: contours, wells and faults."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.core import (
    Qgis,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from . import well_names

MOST_NAMED_WELLS, MOST_NAMED_LINES, CROWD, MOST_ROWS_READ = 400, 60, 1000, 20_000
# A polygon is a fault's gap if its area is under this share of its perimeter squared.
SLENDER = 0.02
WELLS_NAMED, NAMED_ROWS = "stratakrig/wells_named", "stratakrig/named_rows"


def contours(layer: QgsVectorLayer, text_size: float = 7.5) -> None:
    """For the fields `level` and `is_index`."""
    symbol = QgsLineSymbol.createSimple({"color": "40,40,40,210", "width": "0.14", "joinstyle": "round"})
    width = QgsProperty.fromExpression('if("is_index" = 1, 0.36, 0.14)')
    symbol.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyStrokeWidth, width)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    labels = _along_lines("level", text_size, "#282828")
    priority = QgsProperty.fromExpression('if("is_index" = 1, 5, 2)')
    labels.dataDefinedProperties().setProperty(QgsPalLayerSettings.Property.Priority, priority)
    _label(layer, labels)


def contact(layer: QgsVectorLayer) -> None:
    symbol = QgsLineSymbol.createSimple({"color": "255,255,255,200", "width": "1.1", "capstyle": "flat"})
    dashes = {"color": "#0a2fa0", "width": "0.6", "use_custom_dash": "1", "customdash": "2.6;1", "capstyle": "flat"}
    on_top = QgsLineSymbol.createSimple(dashes)
    symbol.appendSymbolLayer(on_top.symbolLayer(0).clone())
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def wells(layer: QgsVectorLayer, field: str, text_size: float = 8, marker: float = 2) -> QgsPalLayerSettings:
    """Labelled with the text of `field`, which is never read as an expression."""
    style = {"color": "black", "outline_color": "white", "outline_width": str(marker / 8), "size": str(marker)}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(style)))
    labels = _labels(field, text_size, "black")
    labels.dist, labels.priority = marker / 2, 9
    if field:
        _label(layer, labels)
    return labels


def lines(layer: QgsVectorLayer, colour: str = "#1a1a1a", width: float = 0.55, *, filled: bool = False) -> None:
    """Lines, or the outlines of polygons."""
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        symbol = QgsLineSymbol.createSimple({"color": colour, "width": str(width), "capstyle": "round"})
    else:
        style = {
            "color": "#4d4d4d",
            "style": "solid" if filled else "no",
            "outline_color": colour,
            "joinstyle": "round",
        }
        symbol = QgsFillSymbol.createSimple(style | {"outline_width": str(width / 2 if filled else width)})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def are_gaps(polygons: Any) -> bool:
    """Whether these are fault polygons, which are drawn filled, or outlines, which must not hide the map."""
    return all(one.area() < SLENDER * one.length() ** 2 for one in polygons if not one.isEmpty())


class ContourStyle:
    def apply(self, layer: Any) -> None:
        contours(layer)


class PlainStyle:
    """For a result with no style of its own: wells get their names, and lines and polygons leave the map to be seen."""

    def apply(self, layer: Any) -> None:
        kinds, kind = QgsWkbTypes.GeometryType, layer.geometryType()
        request = QgsFeatureRequest().setLimit(MOST_ROWS_READ)
        if kind == kinds.PolygonGeometry:
            lines(layer, filled=are_gaps(one.geometry() for one in layer.getFeatures(request)))
            _name_lines(layer)
        elif kind == kinds.LineGeometry:
            lines(layer, width=0.4)
            _name_lines(layer)
        elif kind == kinds.PointGeometry:
            rows = _located_rows(layer)
            field = well_names.name_field(layer.fields().names(), lambda field: [one[field] for one in rows])
            count = len(set(well_names.texts_of([one[field] for one in rows])) - {""}) if field else 0
            if 0 < count <= MOST_NAMED_WELLS:
                wells(layer, field)
                layer.setCustomProperty(WELLS_NAMED, count)
                name_wells_at(layer, "")
            else:
                wells(layer, "", marker=1.2 if layer.featureCount() <= CROWD else 0.9)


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
        labels = _along_lines("name", 9, "#7a0019")
        labels.repeatDistance, labels.priority = 0, 7
        labels.thinningSettings().setMinimumFeatureSize(0)
        _label(layer, labels)


def _located_rows(layer: QgsVectorLayer) -> list[Any]:
    request = QgsFeatureRequest().setLimit(MOST_ROWS_READ)
    return (
        []
        if layer.featureCount() > MOST_ROWS_READ
        else [one for one in layer.getFeatures(request) if one.hasGeometry()]
    )


def _labels(field: str, size: float, colour: str) -> QgsPalLayerSettings:
    labels, text = QgsPalLayerSettings(), QgsTextFormat()
    text.setSize(size)
    text.setColor(QColor(colour))
    text.buffer().setEnabled(True)
    text.buffer().setSize(size / 13)
    text.buffer().setOpacity(0.85)
    labels.fieldName, labels.isExpression = field, False
    labels.setFormat(text)
    return labels


def _along_lines(field: str, size: float, colour: str) -> QgsPalLayerSettings:
    labels = _labels(field, size, colour)
    # QGIS 3.26 and 3.32 moved these names.
    labels.placement = (getattr(Qgis, "LabelPlacement", None) or QgsPalLayerSettings.Placement).Line
    flag = (getattr(Qgis, "LabelLinePlacementFlag", None) or core.QgsLabeling.LinePlacementFlag).OnLine
    flags = getattr(Qgis, "LabelLinePlacementFlags", None) or core.QgsLabeling.LinePlacementFlags
    labels.lineSettings().setPlacementFlags(flags(flag))
    labels.repeatDistance = 130
    labels.thinningSettings().setMinimumFeatureSize(22)
    labels.obstacleSettings().setIsObstacle(False)
    return labels


def _label(layer: QgsVectorLayer, labels: QgsPalLayerSettings) -> None:
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
