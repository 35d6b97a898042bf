"""A slider under a layer in the Layers panel, which steps through its realisations."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer
from qgis.gui import QgsGui, QgsLayerTreeEmbeddedWidgetProvider
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QScrollBar, QWidget

from ..algorithms.outputs.display.tree import STEPPER, STEPS
from ..algorithms.outputs.styles import Ramp, RasterStyle
from ..core.runtime.language import tr


class Stepper(QWidget):
    def __init__(self, layer: QgsRasterLayer) -> None:
        super().__init__()
        self._layer_id, self._steps = layer.id(), json.loads(layer.customProperty(STEPS))[: layer.bandCount()]
        self.bar, self._name = QScrollBar(Qt.Orientation.Horizontal), QLabel()
        self._band = min(max(layer.renderer().usesBands(), default=1), len(self._steps))
        self._name.setTextFormat(Qt.TextFormat.PlainText)
        self._name.setText(self._steps[self._band - 1][0])
        self.bar.setRange(1, len(self._steps))
        self.bar.setValue(self._band)
        self.bar.setPageStep(1)
        self.bar.setFixedWidth(110)
        self.bar.valueChanged.connect(self._show)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 2, 0, 2)
        row.addWidget(self.bar)
        row.addWidget(self._name, 1)
        self.setAutoFillBackground(True)

    def _show(self, band: int) -> None:
        """The colours stay as they are, until the bands of another surface need another scale."""
        layer, (name, *scale) = QgsProject.instance().mapLayer(self._layer_id), self._steps[band - 1]
        if layer is None:
            return
        renderer, before, self._band = layer.renderer(), self._steps[self._band - 1][1:], band
        self._name.setText(name)
        # QGIS 3.38 renamed the setter.
        set_band = getattr(renderer, "setInputBand", None) or getattr(renderer, "setBand", None)
        if scale == before and set_band is not None:
            set_band(band)
        else:
            RasterStyle(Ramp[scale[0]], *scale[1:]).apply(layer, band)
        layer.triggerRepaint()


class _Provider(QgsLayerTreeEmbeddedWidgetProvider):
    def id(self) -> str:
        return STEPPER

    def name(self) -> str:
        return tr("Step through the bands")

    def supportsLayer(self, layer: Any) -> bool:
        return isinstance(layer, QgsRasterLayer) and layer.isValid() and bool(layer.customProperty(STEPS))

    def createWidget(self, layer: Any, index: int) -> QWidget:
        return Stepper(layer) if self.supportsLayer(layer) else QWidget()


def install() -> None:
    QgsGui.layerTreeEmbeddedWidgetRegistry().addProvider(_Provider())


def remove() -> None:
    QgsGui.layerTreeEmbeddedWidgetRegistry().removeProvider(STEPPER)
