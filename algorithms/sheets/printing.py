"""A sheet as a PDF or a PNG.

Only the window's thread may touch a layout, and exporting one would freeze the window for as long as its map takes. So
the run's thread draws the map, and the window's thread adds the grid and the panel with the same painter.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event
from typing import Any

from qgis.core import Qgis, QgsLayoutExporter, QgsMapRendererCustomPainterJob, QgsProject, QgsRenderContext
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QBuffer, QMarginsF, QRectF, QSizeF
from qgis.PyQt.QtGui import QColor, QImage, QPageSize, QPainter, QPdfWriter

from ...core import Progress
from ..outputs.display import window_thread
from .project_layers import build
from .sheet import Sheet

MM_AN_INCH = 25.4


def export(sheet: Sheet, path: Path, dpi: int, progress: Progress) -> None:
    """Call it on the run's thread."""
    printout = _Printout(sheet, dpi, is_pdf=path.suffix.lower() == ".pdf")
    try:
        window_thread.and_wait(printout.lay_out, progress)
        printout.draw_map(progress)
        window_thread.and_wait(printout.draw_the_rest, progress)
        printout.save(path)
    finally:
        printout.end_painting()
        window_thread.soon(printout.remove_layout)


class _Printout:
    def __init__(self, sheet: Sheet, dpi: int, *, is_pdf: bool) -> None:
        self._sheet, self._dpi, self._pdf = sheet, dpi, QBuffer()
        self._device = self._new_pdf() if is_pdf else self._new_image()
        self._painter = QPainter(self._device)
        self._project: Any = None
        self._job: Any = None

    def lay_out(self) -> None:
        """In a project of its own, so that a run which fails leaves nothing in the user's."""
        self._project = QgsProject()
        self._layout = build(self._sheet, self._project)
        context, frame, dots = self._layout.renderContext(), self._layout.referenceMap(), self._dpi / MM_AN_INCH
        context.setDpi(self._dpi)
        if isinstance(self._device, QPdfWriter):
            # The text can be searched. Later QGIS moved the name of this choice.
            formats = getattr(Qgis, "TextRenderFormat", None) or QgsRenderContext.TextRenderFormat
            context.setTextRenderFormat(getattr(formats, "AlwaysText", None) or formats.TextFormatAlwaysText)
        size = frame.rect().size() * dots
        self._painter.save()
        # QGIS fits the page to a whole number of pixels, and the map must lie under its grid.
        pixels = self._device.width(), self._device.height()
        fit = min(count / (side * dots) for count, side in zip(pixels, self._sheet.frame.page))
        self._painter.scale(fit, fit)
        self._painter.translate(frame.pos() * dots)
        self._painter.setClipRect(QRectF(0, 0, size.width(), size.height()))
        settings = frame.mapSettings(frame.extent(), size, self._dpi, True)
        self._job = QgsMapRendererCustomPainterJob(settings, self._painter)
        self._job.prepare()

    def draw_map(self, progress: Progress) -> None:
        """On this thread itself: a PDF holds on to the fonts of the thread that drew it, which must outlive it."""
        is_drawn = Event()
        with ThreadPoolExecutor(1) as watcher:
            watcher.submit(self._stop_if_cancelled, is_drawn, progress)
            try:
                self._job.renderPrepared()
            finally:
                is_drawn.set()
        self._painter.restore()

    def draw_the_rest(self) -> None:
        frame = self._layout.referenceMap()
        frame.setLayers([])
        frame.setBackgroundEnabled(False)
        self._layout.renderContext().setPagesVisible(False)
        QgsLayoutExporter(self._layout).renderPage(self._painter, 0)
        self.end_painting()

    def end_painting(self) -> None:
        if self._painter.isActive():
            self._painter.end()

    def save(self, path: Path) -> None:
        if isinstance(self._device, QPdfWriter):
            path.write_bytes(bytes(self._pdf.data()))
        elif not self._device.save(str(path), "PNG"):
            raise OSError(path.name)

    def remove_layout(self) -> None:
        self._job = None
        if self._project is not None:
            self._project.layoutManager().clear()
            self._project.removeAllMapLayers()
            sip.delete(self._project)

    def _stop_if_cancelled(self, is_drawn: Event, progress: Progress) -> None:
        while not is_drawn.wait(0.1):
            if progress.cancelled():
                self._job.cancelWithoutBlocking()
                return

    def _new_pdf(self) -> QPdfWriter:
        self._pdf.open(QBuffer.OpenModeFlag.WriteOnly)
        writer, exactly = QPdfWriter(self._pdf), QPageSize.SizeMatchPolicy.ExactMatch
        writer.setPageSize(QPageSize(QSizeF(*self._sheet.frame.page), QPageSize.Unit.Millimeter, "", exactly))
        writer.setPageMargins(QMarginsF())
        writer.setResolution(self._dpi)
        writer.setTitle(self._sheet.title)
        return writer

    def _new_image(self) -> QImage:
        width, height = (int(side * self._dpi / MM_AN_INCH) for side in self._sheet.frame.page)
        image = QImage(width, height, QImage.Format.Format_RGB32)
        if image.isNull():
            raise MemoryError
        image.setDotsPerMeterX(round(self._dpi / MM_AN_INCH * 1000))
        image.setDotsPerMeterY(image.dotsPerMeterX())
        image.fill(QColor("white"))
        return image
