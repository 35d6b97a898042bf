"""A button in a text box that lists the surfaces or the faults of a layer. Processing has no parameter for that."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsApplication, QgsProcessingParameterDefinition, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QDialog,
    QDialogButtonBox,
    QLabel,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
)

from ...core.runtime.language import tr
from .suggestions import fault_names, surfaces_in_raster, surfaces_in_table

# By name, whether it takes several.
PARAMETERS = {
    **dict.fromkeys(("SURFACES", "TIME_SURFACES", "HORIZON_SURFACES", "ZONES", "OPEN_FAULTS"), True),
    **dict.fromkeys(("SURFACE", "TOP_SURFACE", "BASE_SURFACE", "VARIABLE"), False),
}
# The first of these that is chosen is the layer that holds the names.
SOURCES = ("TOPS", "TOP", "INPUT")


def add_to(box: QLineEdit, definition: QgsProcessingParameterDefinition, chosen: Callable[[str], Any]) -> None:
    """`chosen` gives what another parameter's box holds."""
    action = box.addAction(
        QgsApplication.getThemeIcon("/mActionOpenTable.svg"), QLineEdit.ActionPosition.TrailingPosition
    )
    action.setToolTip(tr("Choose from a list"))
    action.triggered.connect(lambda: _chooser(box, definition, chosen).open())
    box.setPlaceholderText(tr("Choose with the button on the right, or type"))


def _chooser(box: QLineEdit, definition: QgsProcessingParameterDefinition, chosen: Callable[[str], Any]) -> Chooser:
    several = PARAMETERS[definition.name()]
    if definition.name() == "OPEN_FAULTS":
        layer = chosen("FAULTS")
        names = fault_names(layer) if isinstance(layer, QgsVectorLayer) else []
        hint = tr("Tick the faults that oil can cross.") if names else tr("Choose the layer of faults first.")
    else:
        names = _surfaces(chosen)
        hint = tr("Tick the surfaces. They must run from the top down: drag one to move it.") * several
        hint = hint if names else tr("No surface names were found. Choose the input layer first.")
    return Chooser(box, definition.description(), hint, names, several)


def _surfaces(chosen: Callable[[str], Any]) -> list[str]:
    layer = next((one for one in map(chosen, SOURCES) if one is not None), None)
    if isinstance(layer, QgsVectorLayer):
        return surfaces_in_table(layer, chosen("SURFACE_FIELD") or "")
    return surfaces_in_raster(layer) if isinstance(layer, QgsRasterLayer) else []


class Chooser(QDialog):
    """OK writes the choice into the `box`."""

    def __init__(self, box: QLineEdit, title: str, hint: str, names: list[str], several: bool) -> None:
        super().__init__(box)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(title)
        self._box, self._several, self.list = box, several, QListWidget()
        typed = [name for name in map(str.strip, box.text().split(";")) if name in names]
        # What was typed keeps its order, in the places that those names have.
        in_turn = iter(dict.fromkeys(typed))
        for name in (next(in_turn) if one in typed else one for one in names):
            item = QListWidgetItem(name, self.list)
            if several:
                item.setCheckState(Qt.CheckState.Checked if name in typed else Qt.CheckState.Unchecked)
            else:
                item.setSelected(name in typed)
        if several:
            self.list.setDragDropMode(QAbstractItemView.DragDropMode.InternalMove)
        else:
            self.list.itemDoubleClicked.connect(self.accept)
        label = QLabel(hint)
        label.setWordWrap(True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        for widget in (label, self.list, buttons):
            layout.addWidget(widget)
        label.setVisible(bool(label.text()))

    def accept(self) -> None:
        items = [self.list.item(row) for row in range(self.list.count())]
        ticked = [item for item in items if item.checkState() == Qt.CheckState.Checked]
        if items:
            self._box.setText(
                "; ".join(item.text() for item in (ticked if self._several else self.list.selectedItems()))
            )
        super().accept()
