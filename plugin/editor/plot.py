"""The variogram plot, with handles to drag."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ...algorithms.reports.plots import BLUE, GREY, ORANGE, direction_of
from ...core import ExperimentalVariogram, Model
from ...core.models.shapes import SHAPES
from ...core.runtime.language import formatted, tr
from ...core.runtime.wording import number
from . import edits

GRIP = 12
CENTRED = Qt.AlignmentFlag.AlignCenter


@dataclass(frozen=True)
class Handle:
    """`structure` is None for the nugget. It stands `height` above the sills before it, which reach `base`."""

    structure: int | None
    across: bool
    distance: float
    base: float
    height: float


class VariogramPlot(QWidget):
    edited = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(480, 320)
        self.setMouseTracking(True)
        self.curves: list[ExperimentalVariogram] = []
        self.model: Model | None = None
        self.unit = self.value_name = ""
        self._limits = 1.0, 1.0
        self._held: Handle | None = None

    def display(self, curves: list[ExperimentalVariogram], model: Model | None) -> None:
        self.curves, self.model = curves, model
        # The axes stand still under a drag, or the handle would run from the pointer.
        if curves and self._held is None:
            reach = curves[0].lag * curves[0].lags
            ranges = [one.range for one in edits.structures(model) if math.isfinite(one.range)] if model else []
            self._limits = max(reach, min(1.15 * max(ranges, default=0), 3 * reach)), 1.0
            tops = [one.gamma.max(initial=0) for one in curves] + [one.base + one.height for one in self.handles()]
            self._limits = self._limits[0], 1.25 * float(max(tops)) or 1.0
        self.update()

    def handles(self) -> list[Handle]:
        if self.model is None or not self.curves:
            return []
        base, right = self.model.nugget, self._limits[0]
        handles = [Handle(None, False, 0.0, 0.0, base)]
        for index, part in enumerate(edits.structures(self.model)):
            if SHAPES[part.shape].has_sill:
                distance, height = min(part.range, right), part.sill
            else:
                distance = 0.7 * right
                height = float(Model((part,)).gamma(distance, part.azimuth + 90 * math.isinf(part.range)))
            handles.append(Handle(index, False, distance, base, height))
            if part.minor is not None and SHAPES[part.shape].has_sill:
                handles.append(Handle(index, True, min(part.minor, right), base, height))
            base += height
        return handles

    def pixel(self, distance: float, gamma: float) -> QPointF:
        frame, (right, top) = self._frame(), self._limits
        return QPointF(frame.left() + distance / right * frame.width(), frame.bottom() - gamma / top * frame.height())

    def place(self, handle: Handle) -> QPointF:
        return self.pixel(handle.distance, handle.base + handle.height)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._held = self._under(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._held = None
        self.display(self.curves, self.model)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        held, model = self._held, self.model
        if held is None or model is None:
            self.setCursor(Qt.CursorShape.SizeAllCursor if self._under(event) else Qt.CursorShape.ArrowCursor)
            return
        frame, (right, top) = self._frame(), self._limits
        distance = max((event.pos().x() - frame.left()) / frame.width(), 0.005) * right
        height = (frame.bottom() - event.pos().y()) / frame.height() * top - held.base
        if held.structure is None:
            self.edited.emit(edits.with_nugget(model, height))
            return
        part, height = edits.structures(model)[held.structure], max(height, 0.002 * top)
        if not SHAPES[part.shape].has_sill:
            now = next(one.height for one in self.handles() if one.structure == held.structure)
            self.edited.emit(edits.with_sill(model, held.structure, part.sill * height / now if now else height))
            return
        model = edits.with_sill(model, held.structure, height)
        self.edited.emit(edits.with_range(model, held.structure, distance, held.across))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), QColor("white"))
            painter.setPen(QColor(GREY))
            if not self.curves:
                text = tr("Working…") if self.value_name else tr("Choose the wells and a value.")
                painter.drawText(self.rect(), CENTRED, text)
                return
            self._draw_axes(painter)
            hint = tr("Drag the squares to shape the model. The numbers count pairs.")
            painter.drawText(QRectF(0, 0, self.width(), self._frame().top()), CENTRED, hint)
            for line, (curve, colour) in enumerate(zip(self.curves, (BLUE, ORANGE))):
                self._draw_curve(painter, curve, QColor(colour), line)
            for handle in self.handles():
                painter.setPen(QPen(QColor(ORANGE if handle.across else BLUE), 2))
                painter.setBrush(QColor("white"))
                painter.drawRect(_box(self.place(handle), 11, 11))

    def _frame(self) -> QRectF:
        letter = self.fontMetrics().height()
        return QRectF(self.rect()).adjusted(5.5 * letter, 1.5 * letter, -1.5 * letter, -3 * letter)

    def _under(self, event: QMouseEvent) -> Handle | None:
        def gap(handle: Handle) -> float:
            # Where the two ranges coincide the minor one is taken, since only it can move inwards alone.
            return float((self.place(handle) - QPointF(event.pos())).manhattanLength()) - 0.1 * handle.across

        return min((one for one in self.handles() if gap(one) <= GRIP), key=gap, default=None)

    def _draw_axes(self, painter: QPainter) -> None:
        frame, (right, top), letter = self._frame(), self._limits, self.fontMetrics().height()
        for vertical, limit in ((True, right), (False, top)):
            for value in _ticks(limit):
                start = self.pixel(value, 0) if vertical else self.pixel(0, value)
                painter.setPen(QColor("#e6e6e6"))
                painter.drawLine(start, self.pixel(value, top) if vertical else self.pixel(right, value))
                painter.setPen(QColor("#333333"))
                shift = QPointF(0, letter) if vertical else QPointF(-2.2 * letter, 0)
                painter.drawText(_box(start + shift, 6 * letter, letter), CENTRED, number(value))
        painter.drawRect(frame)
        caption = QPointF(frame.center().x(), frame.bottom() + 2.2 * letter)
        text = tr("Distance ({})", self.unit)
        painter.drawText(_box(caption, self.width(), 1.3 * letter), CENTRED, text)
        painter.save()
        painter.translate(letter, frame.center().y())
        painter.rotate(-90)
        title = tr("Semivariance of {}", self.value_name)
        painter.drawText(_box(QPointF(), self.height(), 1.3 * letter), CENTRED, title)
        painter.restore()

    def _draw_curve(self, painter: QPainter, curve: ExperimentalVariogram, colour: QColor, line: int) -> None:
        letter = self.fontMetrics().height()
        painter.setPen(QPen(colour, 2))
        painter.setBrush(colour)
        painter.drawText(self._frame().topLeft() + QPointF(letter, (line + 1.3) * letter), direction_of(curve))
        for distance, gamma, pairs in zip(curve.distance, curve.gamma, curve.pairs):
            centre, radius = self.pixel(distance, gamma), 1 + 3 * math.sqrt(pairs / curve.pairs.max())
            painter.drawEllipse(centre, radius, radius)
            if len(curve.pairs) <= 30:
                painter.drawText(
                    _box(centre + QPointF(0, (2 * line - 1) * letter), 80, letter), CENTRED, formatted(pairs, ",")
                )
        if self.model is not None:
            distances = np.linspace(1e-9, 1, 200) * self._limits[0]
            gammas = np.minimum(self.model.gamma(distances, curve.azimuth or 0), 2 * self._limits[1])
            painter.setClipRect(self._frame())
            painter.drawPolyline(QPolygonF(list(map(self.pixel, distances, gammas))))
            painter.setClipping(False)


def _box(centre: QPointF, width: float, height: float) -> QRectF:
    return QRectF(centre.x() - width / 2, centre.y() - height / 2, width, height)


def _ticks(limit: float) -> list[float]:
    power = 10.0 ** math.floor(math.log10(limit / 6))
    step = next(power * factor for factor in (1, 2, 5, 10) if limit / (power * factor) <= 7)
    return [step * index for index in range(int(limit / step) + 1)]
