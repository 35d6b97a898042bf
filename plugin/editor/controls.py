"""The editor's rows of inputs."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsMapLayerProxyModel
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QSignalBlocker, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSpinBox,
    QWidget,
)

from ...core import Model
from ...core.models.shapes import SHAPES
from ...core.runtime.language import tr
from ...core.variography.lags import Lags
from . import edits


def button(title: str, action: Callable[[], Any]) -> QPushButton:
    made = QPushButton(title)
    # Otherwise Enter in the model's text would press it.
    made.setAutoDefault(False)
    made.clicked.connect(lambda: action())
    return made


def row(*widgets: QWidget | None) -> QHBoxLayout:
    """None is a gap that stretches."""
    layout = QHBoxLayout()
    for widget in widgets:
        if widget is None:
            layout.addStretch()
        else:
            layout.addWidget(widget)
    return layout


class DataControls(QWidget):
    data_changed, lags_changed = pyqtSignal(), pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.layer, self.field, self.seismic = QgsMapLayerComboBox(), QgsFieldComboBox(), QgsMapLayerComboBox()
        self.layer.setFilters(QgsMapLayerProxyModel.Filter.PointLayer)
        self.seismic.setFilters(QgsMapLayerProxyModel.Filter.RasterLayer)
        self.seismic.setAllowEmptyLayer(True)
        self.seismic.setLayer(None)
        self.field.setAllowEmptyFieldName(True)
        self.field.setLayer(self.layer.currentLayer())
        self.lag, self.count = QDoubleSpinBox(), QSpinBox()
        for box, most in ((self.lag, 1e9), (self.count, 100)):
            box.setMaximum(most)
            box.setSpecialValueText(tr("Automatic"))
            box.setKeyboardTracking(False)
            box.valueChanged.connect(self.lags_changed)
        grid, boxes = QGridLayout(self), (self.layer, self.field, self.seismic, self.lag, self.count)
        grid.setContentsMargins(0, 0, 0, 0)
        for column, (title, box) in enumerate(
            zip((tr("Wells"), tr("Value"), tr("Seismic drift"), tr("Lag"), tr("Number of lags")), boxes)
        ):
            grid.addWidget(QLabel(title), 0, column)
            grid.addWidget(box, 1, column)
            grid.setColumnStretch(column, int(column < 3))
        self.layer.layerChanged.connect(self._layer_changed)
        self.field.fieldChanged.connect(self.data_changed)
        self.seismic.layerChanged.connect(self.data_changed)

    def parameters(self) -> dict[str, Any]:
        """As the algorithms take them; empty until there are wells and a value."""
        layer, field, seismic = self.layer.currentLayer(), self.field.currentField(), self.seismic.currentLayer()
        if layer is None or not field:
            return {}
        return {"INPUT": layer.id(), "FIELD": field, **({} if seismic is None else {"SECONDARY": seismic.id()})}

    def lags(self) -> Lags:
        return Lags(self.lag.value(), self.count.value())

    def _layer_changed(self) -> None:
        with QSignalBlocker(self.field):
            self.field.setLayer(self.layer.currentLayer())
            self.field.setCurrentIndex(0)
        self.data_changed.emit()


class StructureControls(QWidget):
    """Shapes, nesting and anisotropy."""

    edited = pyqtSignal(object)

    def __init__(self, reach: Callable[[], float]) -> None:
        super().__init__()
        self.which = QComboBox()
        self.shape = QComboBox()
        self.stretched = QCheckBox(tr("Anisotropic"))
        self.azimuth = QSpinBox()
        for key, shape in SHAPES.items():
            if key != "nug":
                self.shape.addItem(tr(shape.title), key)
        self.azimuth.setRange(0, 179)
        self.azimuth.setWrapping(True)
        self.azimuth.setSuffix("°")
        self.add = button(tr("Add"), lambda: self._edit(edits.with_another, reach()))
        self.remove = button(tr("Remove"), lambda: self._edit(edits.without, self.which.currentIndex()))
        layout = row(
            QLabel(tr("Structure")),
            self.which,
            self.shape,
            self.add,
            self.remove,
            None,
            self.stretched,
            QLabel(tr("Azimuth")),
            self.azimuth,
        )
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self._model: Model | None = None
        self.which.activated.connect(lambda: self.display(self._model))
        self.shape.activated.connect(
            lambda: self._edit(edits.with_shape, self.which.currentIndex(), self.shape.currentData())
        )
        self.stretched.clicked.connect(
            lambda on: self._edit(edits.turned, self.azimuth.value()) if on else self._edit(edits.isotropic)
        )
        self.azimuth.valueChanged.connect(lambda azimuth: self._edit(edits.turned, azimuth))

    def display(self, model: Model | None) -> None:
        parts, azimuth = (edits.structures(model), edits.azimuth_of(model)) if model else ([], None)
        chosen = self.which.currentIndex() if len(parts) == self.which.count() else len(parts) - 1
        self._model = model
        self.setEnabled(model is not None)
        self.which.clear()
        self.which.addItems([str(place + 1) for place in range(len(parts))])
        self.which.setCurrentIndex(chosen)
        self.shape.setCurrentIndex(self.shape.findData(parts[chosen].shape) if parts else -1)
        for widget in (self.shape, self.remove, self.stretched, self.azimuth):
            widget.setEnabled(bool(parts))
        self.stretched.setChecked(azimuth is not None)
        if azimuth is not None:
            with QSignalBlocker(self.azimuth):
                self.azimuth.setValue(round(azimuth) % 180)

    def _edit(self, change: Callable[..., Model], *arguments: Any) -> None:
        if self._model is not None:
            self.edited.emit(change(self._model, *arguments))
