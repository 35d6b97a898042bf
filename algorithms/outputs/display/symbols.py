"""The usual symbols of a geologist's map: contours, wells and faults."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.core import (
    Qgis,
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

# A polygon is a fault's gap if its area is under this share of its perimeter squared.
SLENDER = 0.02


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


def wells(layer: QgsVectorLayer, field: str, text_size: float = 8, marker: float = 2) -> None:
    """Labelled with the text of `field`, which is never read as an expression."""
    style = {"color": "black", "outline_color": "white", "outline_width": str(marker / 8), "size": str(marker)}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(style)))
    labels = _labels(field, text_size, "black")
    labels.dist, labels.priority = marker / 2, 9
    if field:
        _label(layer, labels)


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


def names_along_lines(layer: QgsVectorLayer, field: str) -> None:
    """Once on each line, or on each polygon's edge."""
    labels = _along_lines(field, 9, "#7a0019")
    labels.repeatDistance, labels.priority = 0, 7
    labels.thinningSettings().setMinimumFeatureSize(0)
    _label(layer, labels)


def are_gaps(polygons: Any) -> bool:
    """Whether these are fault polygons, which are drawn filled, or outlines, which must not hide the map."""
    return all(one.area() < SLENDER * one.length() ** 2 for one in polygons if not one.isEmpty())


class ContourStyle:
    def apply(self, layer: Any) -> None:
        contours(layer)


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
