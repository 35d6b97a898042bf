"""The editor's rows of inputs."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import Qgis, QgsMapLayer, QgsMapLayerProxyModel, QgsProject
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QSignalBlocker, QTimer, pyqtSignal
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
from ..dialogs.suggestions import value_field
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


def _lines_and_polygons() -> Any:
    """QGIS 3.34 moved the filters, and takes a plain combination of two only with a deprecation warning."""
    if hasattr(Qgis, "LayerFilters"):
        return Qgis.LayerFilters(Qgis.LayerFilter.LineLayer | Qgis.LayerFilter.PolygonLayer)
    return QgsMapLayerProxyModel.Filter.LineLayer | QgsMapLayerProxyModel.Filter.PolygonLayer


def _content_signals(layer: QgsMapLayer) -> list[Any]:
    names = ("crsChanged", "dataSourceChanged", "subsetStringChanged", "layerModified", "afterRollBack")
    return [getattr(layer, name) for name in names if hasattr(layer, name)]


class DataControls(QWidget):
    data_changed, lags_changed = pyqtSignal(), pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.layer, self.field, self.seismic = QgsMapLayerComboBox(), QgsFieldComboBox(), QgsMapLayerComboBox()
        self.layer.setFilters(QgsMapLayerProxyModel.Filter.PointLayer)
        self.seismic.setFilters(QgsMapLayerProxyModel.Filter.RasterLayer)
        self.faults = QgsMapLayerComboBox()
        self.faults.setFilters(_lines_and_polygons())
        for optional in (self.seismic, self.faults):
            optional.setAllowEmptyLayer(True)
            optional.setLayer(None)
            optional.layerChanged.connect(self.data_changed)
        self.field.setAllowEmptyFieldName(True)
        self.field.setLayer(self.layer.currentLayer())
        self.lag, self.count = QDoubleSpinBox(), QSpinBox()
        for box, most in ((self.lag, 1e9), (self.count, 100)):
            box.setMaximum(most)
            box.setSpecialValueText(tr("Automatic"))
            box.setKeyboardTracking(False)
            box.valueChanged.connect(self.lags_changed)
        grid, boxes = QGridLayout(self), (self.layer, self.field, self.seismic, self.faults, self.lag, self.count)
        grid.setContentsMargins(0, 0, 0, 0)
        for column, (title, box) in enumerate(
            zip((tr("Wells"), tr("Value"), tr("Seismic trend"), tr("Faults"), tr("Lag"), tr("Number of lags")), boxes)
        ):
            grid.addWidget(QLabel(title), 0, column)
            grid.addWidget(box, 1, column)
            grid.setColumnStretch(column, int(column < 4))
        self.layer.layerChanged.connect(self._layer_changed)
        # Only for a layer that the user picks, not for one that takes a removed layer's place.
        self.layer.activated.connect(lambda: self.suggest_value())
        self.field.fieldChanged.connect(self.data_changed)
        self._watched: list[QgsMapLayer] = []
        self._shown = self.parameters()
        # Edits come in bursts, and a box moves on from a removed layer only after the project has announced it.
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self._follow_project)
        self._content_changed = False
        self.data_changed.connect(self._watch)
        QgsProject.instance().layersRemoved.connect(self._layers_removed)

    @property
    def is_settling(self) -> bool:
        return bool(self._soon.isActive())

    def parameters(self) -> dict[str, Any]:
        """As the algorithms take them; empty until there are wells and a value."""
        layer, field = self.layer.currentLayer(), self.field.currentField()
        if layer is None or not field:
            return {}
        others = {"SECONDARY": self.seismic.currentLayer(), "FAULTS": self.faults.currentLayer()}
        return {
            "INPUT": layer.id(),
            "FIELD": field,
            **{key: one.id() for key, one in others.items() if one is not None},
        }

    def suggest_value(self) -> None:
        if self.layer.currentLayer() is not None and not self.field.currentField():
            self.field.setField(value_field(self.layer.currentLayer()))

    def lags(self) -> Lags:
        return Lags(self.lag.value(), self.count.value())

    def _watch(self) -> None:
        for layer in self._watched:
            for signal in () if sip.isdeleted(layer) else _content_signals(layer):
                signal.disconnect(self._layer_edited)
        self._shown = self.parameters()
        self._watched = [
            layer
            for layer in (box.currentLayer() for box in (self.layer, self.seismic, self.faults))
            if layer is not None
        ]
        for layer in self._watched:
            for signal in _content_signals(layer):
                signal.connect(self._layer_edited)

    def _layer_edited(self) -> None:
        self._content_changed = True
        self._soon.start(300)

    def _layers_removed(self) -> None:
        self._soon.start(0)

    def _follow_project(self) -> None:
        """A box does not signal when the next layer slides into the place of a removed one."""
        edited, self._content_changed = self._content_changed, False
        if self.field.layer() is not self.layer.currentLayer():
            self._layer_changed()
        elif edited or self.parameters() != self._shown:
            self.data_changed.emit()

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
