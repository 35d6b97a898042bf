"""The page of a map sheet: the map with its grid, and beside it the title, the legend, the scale and the north."""

from __future__ import annotations

import base64
import datetime
import math
from collections.abc import Sequence
from typing import Any

from qgis.core import (
    Qgis,
    QgsFillSymbol,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutItemShape,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsLineSymbol,
    QgsPrintLayout,
    QgsRectangle,
    QgsTextFormat,
    QgsUnitTypes,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QSizeF, Qt
from qgis.PyQt.QtGui import QFont, QFontMetricsF

from ...core.data.grid import round_up
from ...core.runtime.language import tr
from ..inputs.crs import title, unit_of
from ..outputs.styles import Ramp
from .paper import MARGIN, NUMBERS, PADDING, PANEL
from .sheet import Sheet

NORTH_ARROW = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 44"><g stroke="black" stroke-width=".7" fill="none">'
    '<path d="M10 13 3 43l7-7z" fill="black"/><path d="M10 13l7 30-7-7z" fill="white"/>'
    '<path d="M7 10V2l6 8V2" stroke-width="1.3" stroke-linejoin="bevel"/></g></svg>'
)


class Page:
    def __init__(self, sheet: Sheet, project: Any) -> None:
        self._sheet, self.size = sheet, sheet.frame.size
        self.layout = QgsPrintLayout(project)
        self.layout.initializeDefaults()
        self._width, self._height = sheet.frame.page
        self.layout.pageCollection().page(0).setPageSize(QgsLayoutSize(self._width, self._height))
        self._left = self._width - (MARGIN + PANEL - PADDING) * self.size
        self._inner = (PANEL - 2 * PADDING) * self.size

    def fill(self, layers: Sequence[Any]) -> None:
        """The last layer is the raster."""
        sheet, size = self._sheet, self.size
        frame, scale = self._map(layers), sheet.frame.scale
        top, bottom = (MARGIN + NUMBERS) * size, self._height - (MARGIN + NUMBERS) * size
        self._box(top, bottom)
        y = self._label("title", sheet.title, top + PADDING * size, 15 if len(sheet.title) < 30 else 11, bold=True)
        if sheet.subtitle:
            y = self._label("subtitle", sheet.subtitle, y + size, 8.5)
        self._box(top, y + PADDING * size)
        y = self._label("quantity", sheet.legend, y + 2 * PADDING * size, 9, bold=True)
        if sheet.remark:
            y = self._label("remark", sheet.remark, y, 6.5)
        self._legend(frame, layers, y)

        facts = [title(sheet.crs) if sheet.crs.isValid() else tr("No coordinate system")]
        facts += [tr("Coordinates in {}. North is grid north.", unit_of(sheet.crs)), tr("Map: {}", sheet.source)]
        text = "\n".join([*facts, datetime.date.today().isoformat()])
        y = bottom - PADDING * size - self._text_height(text, 6.5, False)
        self._label("facts", text, y, 6.5)
        self._box(y - PADDING * size, bottom)
        y -= (PADDING + 13) * size
        self._scale_bar(frame, y)
        if scale is not None:
            self._label("scale", tr("Scale 1:{:,.0f} on {}", scale, sheet.frame.paper), y - 6 * size, 8)
        self._north_arrow(frame, y - 25 * size)

    def _map(self, layers: Sequence[Any]) -> QgsLayoutItemMap:
        sheet = self._sheet
        corner = (MARGIN + NUMBERS) * self.size
        frame = self._placed(QgsLayoutItemMap(self.layout), "map", corner, corner, *sheet.frame.room)
        frame.setCrs(sheet.crs)
        frame.setLayers(layers)
        frame.setKeepLayerSet(True)
        frame.setExtent(QgsRectangle(*sheet.frame.extent))
        frame.setFrameEnabled(True)
        frame.setFrameStrokeWidth(QgsLayoutMeasurement(0.3))
        self.layout.setReferenceMap(frame)
        self._grid(frame.grid(), round_up(28 * self.size * sheet.frame.units_a_mm))
        frame.updateBoundingRect()
        return frame

    def _grid(self, grid: QgsLayoutItemMapGrid, spacing: float) -> None:
        grid.setEnabled(True)
        grid.setIntervalX(spacing)
        grid.setIntervalY(spacing)
        grid.setLineSymbol(QgsLineSymbol.createSimple({"color": "0,0,0,55", "width": "0.1"}))
        grid.setAnnotationEnabled(True)
        grid.setAnnotationPrecision(0 if spacing >= 5 else 1 - math.floor(math.log10(spacing)))
        grid.setAnnotationTextFormat(self._format(6.5))
        grid.setAnnotationFrameDistance(self.size)
        # QGIS 4 moved both enums.
        sides = getattr(Qgis, "MapGridBorderSide", None) or QgsLayoutItemMapGrid.BorderSide
        directions = getattr(Qgis, "MapGridAnnotationDirection", None) or QgsLayoutItemMapGrid.AnnotationDirection
        for side in (sides.Left, sides.Right):
            grid.setAnnotationDirection(directions.Vertical, side)

    def _legend(self, frame: QgsLayoutItemMap, layers: Sequence[Any], y: float) -> None:
        legend = self._placed(QgsLayoutItemLegend(self.layout), "legend", self._left, y, self._inner, 90 * self.size)
        legend.setAutoUpdateModel(False)
        legend.setLinkedMap(frame)
        legend.setBackgroundEnabled(False)
        legend.setBoxSpace(0)
        legend.setSymbolWidth(7 * self.size)
        legend.setSymbolHeight(4.2 * self.size)
        style = legend.rstyle(QgsLegendStyle.Style.SymbolLabel)
        # QGIS 3.30 replaced the font by a text format.
        if hasattr(style, "setTextFormat"):
            style.setTextFormat(self._format(7.5))
        else:
            style.setFont(self._font(7.5))
        root = legend.model().rootGroup()
        root.removeAllChildren()
        colours = root.addLayer(layers[-1])
        QgsLegendRenderer.setNodeLegendStyle(colours, QgsLegendStyle.Style.Hidden)
        # The raster's first entry is its band's name. The colours touch, with the crest or the highest value on top.
        order = range(1, len(legend.model().layerLegendNodes(colours)))
        is_depth = self._sheet.style.ramp is Ramp.DEPTH
        colours.setCustomProperty("legend/node-order", ",".join(str(one) for one in order[:: 1 if is_depth else -1]))
        legend.rstyle(QgsLegendStyle.Style.Symbol).setMargin(QgsLegendStyle.Side.Top, 0)
        legend.setDrawRasterStroke(False)
        legend.model().refreshLayerLegend(colours)
        for layer in layers[:-1]:
            node = root.addLayer(layer)
            if layer.geometryType() != QgsWkbTypes.GeometryType.PolygonGeometry:
                # A taller patch leaves room around a point or a line.
                node.setPatchSize(QSizeF(7 * self.size, (8 if layer is layers[0] else 5.5) * self.size))

    def _scale_bar(self, frame: QgsLayoutItemMap, y: float) -> None:
        bar = self._placed(QgsLayoutItemScaleBar(self.layout), "scale bar", self._left, y, self._inner, 10 * self.size)
        bar.setStyle("Single Box")
        bar.setLinkedMap(frame)
        # In the map's own units, so that the bar agrees with the grid, unless the CRS stretches the ground.
        bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceUnknownUnit)
        stretch = self._sheet.frame.stretch
        segment = round_up(self._sheet.frame.units_a_mm / stretch * self._inner / 5.5)
        in_km = unit_of(self._sheet.crs) == "m" and segment >= 1000
        bar.setNumberOfSegmentsLeft(0)
        bar.setNumberOfSegments(2)
        bar.setUnitsPerSegment(segment * stretch)
        bar.setMapUnitsPerScaleBarUnit((1000 if in_km else 1) * stretch)
        bar.setUnitLabel("km" if in_km else unit_of(self._sheet.crs))
        bar.setTextFormat(self._format(7))
        bar.setHeight(1.8 * self.size)
        bar.setLabelBarSpace(self.size)
        bar.setBoxContentSpace(0)
        bar.resizeToMinimumWidth()

    def _north_arrow(self, frame: QgsLayoutItemMap, y: float) -> None:
        arrow = self._placed(QgsLayoutItemPicture(self.layout), "north", self._left, y, 7 * self.size, 15 * self.size)
        # QGIS 3.40 moved the name of the format.
        svg = Qgis.PictureFormat.SVG if hasattr(Qgis, "PictureFormat") else QgsLayoutItemPicture.Format.FormatSVG
        arrow.setPicturePath(f"base64:{base64.b64encode(NORTH_ARROW.encode()).decode()}", svg)
        arrow.setLinkedMap(frame)

    def _box(self, top: float, bottom: float) -> None:
        box, left = QgsLayoutItemShape(self.layout), self._left - PADDING * self.size
        box.setShapeType(QgsLayoutItemShape.Shape.Rectangle)
        box.setSymbol(QgsFillSymbol.createSimple({"style": "no", "outline_width": "0.3", "joinstyle": "miter"}))
        self._placed(box, "box", left, top, PANEL * self.size, bottom - top)

    def _label(self, id: str, text: str, y: float, points: float, *, bold: bool = False) -> float:
        """Gives the y of its lower edge. A word cannot wrap, so a long one, such as a file's name, is made smaller."""
        metrics, mm_a_pixel = self._metrics(points, bold)
        longest = max(map(metrics.horizontalAdvance, text.split()), default=0) * mm_a_pixel
        points *= 0.96 * self._inner / max(longest, 0.96 * self._inner)
        height = self._text_height(text, points, bold)
        label = self._placed(QgsLayoutItemLabel(self.layout), id, self._left, y, self._inner, height)
        label.setMargin(0)
        label.setHAlign(Qt.AlignmentFlag.AlignLeft)
        label.setText(as_typed(text))
        # QGIS 3.24 replaced the font by a text format.
        if hasattr(label, "setTextFormat"):
            label.setTextFormat(self._format(points, bold))
        else:
            label.setFont(self._font(points, bold))
        return y + height

    def _text_height(self, text: str, points: float, bold: bool) -> float:
        """In mm, wrapped to the panel."""
        (metrics, mm_a_pixel), lines = self._metrics(points, bold), 0
        for paragraph in text.split("\n"):
            used = math.inf
            for word in paragraph.split(" "):
                length = metrics.horizontalAdvance(f" {word}") * mm_a_pixel
                lines, used = (lines + 1, length) if used + length > self._inner else (lines, used + length)
        return float(lines * metrics.lineSpacing() * mm_a_pixel + 0.5)

    def _metrics(self, points: float, bold: bool) -> tuple[QFontMetricsF, float]:
        """Text is measured large, where no letter is rounded to pixels. The number is the mm in one of them."""
        font = self._font(points, bold)
        font.setPixelSize(200)
        return QFontMetricsF(font), points * self.size * 25.4 / 72 / 200

    def _font(self, points: float, bold: bool = False) -> QFont:
        font = QFont()
        font.setPointSizeF(points * self.size)
        font.setBold(bold)
        return font

    def _format(self, points: float, bold: bool = False) -> QgsTextFormat:
        return QgsTextFormat.fromQFont(self._font(points, bold))

    def _placed(self, item: Any, id: str, x: float, y: float, width: float, height: float) -> Any:
        self.layout.addLayoutItem(item)
        item.setId(id)
        item.attemptMove(QgsLayoutPoint(x, y))
        item.attemptResize(QgsLayoutSize(width, height))
        return item


def as_typed(text: str) -> str:
    """A label would work out what lies between [% and %], and put the date for $CURRENT_DATE."""
    return text.replace("[%", "[% '[' || '%' %]").replace("$CURRENT_DATE", "[% '$' %]CURRENT_DATE")
