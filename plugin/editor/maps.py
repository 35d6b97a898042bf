"""The editor's two small maps."""

from __future__ import annotations

import math

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QLinearGradient, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ...algorithms.framework.contents import Content
from ...algorithms.outputs.display.legends import ramp_for
from ...algorithms.outputs.styles import Ramp
from ...algorithms.reports.plots import BLUE, ORANGE, thinned
from ...core import Grid
from ...core.runtime.wording import number


class MapView(QWidget):
    """A raster with the wells on it, its title above, its size along its sides and a colour bar below."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.setMinimumSize(250, 230)
        self._title, self._limits, self._image = title, (0.0, 0.0), QImage()
        self.unit = self.value_name = ""
        self.ramp = Ramp.VALUE
        self._grid: Grid | None = None
        self._wells = np.empty((0, 2))
        self.faults: list[np.ndarray] = []
        self.values: np.ndarray | None = None

    def display(self, grid: Grid, values: np.ndarray, wells: np.ndarray | None = None) -> None:
        self._grid, self.values, known = grid, values, np.isfinite(values)
        self._wells = np.empty((0, 2)) if wells is None else wells[thinned(10 * len(wells))]
        low, high = (float(values[known].min()), float(values[known].max())) if known.any() else (0.0, 0.0)
        self.ramp = self._ramp_for(low, high)
        stops = np.array([QColor(colour).getRgb() for colour in self.ramp.value])
        place = (np.where(known, values, low) - low) / (high - low or 1) * (len(stops) - 1)
        pixels = np.stack([np.interp(place, np.arange(len(stops)), channel) * known for channel in stops.T], axis=-1)
        content = pixels.astype(np.uint8).tobytes()
        self._image = QImage(content, grid.columns, grid.rows, 4 * grid.columns, QImage.Format.Format_RGBA8888).copy()
        self._limits = low, high
        self.update()

    def clear(self) -> None:
        self._grid = self.values = None
        self.update()

    def frame(self) -> QRectF:
        margin = 1.3 * self.fontMetrics().height()
        room = QRectF(self.rect()).adjusted(margin, margin, 0, -3 * margin)
        size = QRectF(self._image.rect()).size().scaled(room.size(), Qt.AspectRatioMode.KeepAspectRatio)
        return QRectF(room.center() - QPointF(size.width() / 2, size.height() / 2), size)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop, self._title)
            if self._grid is None:
                return
            self._draw_axis_titles(painter, self._grid)
            self._draw_colour_bar(painter)
            painter.drawImage(self.frame(), self._image)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._draw_over(painter, self._grid)

    def _ramp_for(self, low: float, high: float) -> Ramp:
        """As the kriged map will load: a structure has warm crests."""
        return ramp_for(Content(), self.value_name, low, high)

    def _draw_axis_titles(self, painter: QPainter, grid: Grid) -> None:
        frame, letter, (west, south, east, north) = self.frame(), self.fontMetrics().height(), grid.extent
        for title, span, centre, angle in (
            ("x", east - west, QPointF(frame.center().x(), frame.bottom() + 0.6 * letter), 0),
            ("y", north - south, QPointF(frame.left() - 0.7 * letter, frame.center().y()), -90),
        ):
            painter.save()
            painter.translate(centre)
            painter.rotate(angle)
            room = QRectF(-self.width(), -letter, 2 * self.width(), 2 * letter)
            painter.drawText(room, Qt.AlignmentFlag.AlignCenter, f"{title}: {number(span, 2)} {self.unit}")
            painter.restore()

    def _draw_colour_bar(self, painter: QPainter) -> None:
        letter, colours = self.fontMetrics().height(), self.ramp.value
        bar = QRectF(1.3 * letter, self.frame().bottom() + 1.5 * letter, self.width() - 1.6 * letter, 0.7 * letter)
        gradient = QLinearGradient(bar.topLeft(), bar.topRight())
        for place, colour in zip(np.linspace(0, 1, len(colours)), colours):
            gradient.setColorAt(place, QColor(colour))
        painter.fillRect(bar, gradient)
        below, (low, high) = QRectF(bar.left(), bar.bottom(), bar.width(), 1.3 * letter), map(number, self._limits)
        name = self.fontMetrics().elidedText(self.value_name, Qt.TextElideMode.ElideRight, int(bar.width() / 2))
        painter.drawText(below, Qt.AlignmentFlag.AlignLeft, low)
        painter.drawText(below, Qt.AlignmentFlag.AlignHCenter, name)
        painter.drawText(below, Qt.AlignmentFlag.AlignRight, high)

    def _draw_over(self, painter: QPainter, grid: Grid) -> None:
        frame, (west, _, east, north) = self.frame(), grid.extent
        painter.setPen(QColor("black"))
        painter.setBrush(QColor("white"))
        painter.setClipRect(frame)
        scale = frame.width() / (east - west)
        for trace in self.faults:
            painter.drawPolyline(
                QPolygonF([frame.topLeft() + QPointF(x, -y) for x, y in (trace - (west, north)) * scale])
            )
        for x, y in (self._wells - (west, north)) * scale:
            painter.drawEllipse(frame.topLeft() + QPointF(x, -y), 2.0, 2.0)


class VariogramMap(MapView):
    """A click or a drag turns the major axis towards the pointer."""

    turned = pyqtSignal(float)
    azimuth: float | None = None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.values is not None:
            offset = QPointF(event.pos()) - self.frame().center()
            self.turned.emit(math.degrees(math.atan2(offset.x(), -offset.y())) % 180)

    def _ramp_for(self, low: float, high: float) -> Ramp:
        return Ramp.VALUE

    def _draw_over(self, painter: QPainter, grid: Grid) -> None:
        if self.azimuth is None:
            return
        centre, radius = self.frame().center(), self.frame().width() / 2
        for angle, length, colour in ((self.azimuth, radius, BLUE), (self.azimuth + 90, radius / 2, ORANGE)):
            arm = QPointF(math.sin(math.radians(angle)), -math.cos(math.radians(angle))) * length
            for pen in (QPen(QColor("white"), 5), QPen(QColor(colour), 2)):
                painter.setPen(pen)
                painter.drawLine(centre - arm, centre + arm)
