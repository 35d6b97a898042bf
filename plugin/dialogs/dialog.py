"""Processing's own dialog, with the rare outputs folded away, the value filled in, and the surfaces offered."""

from __future__ import annotations

import weakref
from functools import partial
from typing import Any, Callable

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterDefinition, QgsVectorLayer
from qgis.PyQt.QtWidgets import QLineEdit, QWidget

from . import chooser
from .suggestions import layer_of, value_field


def make_dialog(algorithm: QgsProcessingAlgorithm, parent: QWidget | None) -> QWidget | None:
    """None leaves it to QGIS. The parameters are all standard, so they work without any of this."""
    try:
        from processing.gui.AlgorithmDialog import AlgorithmDialog
    except ImportError:
        return None
    dialog = AlgorithmDialog(algorithm, parent=parent)
    panel = dialog.mainWidget()
    _fold_rare_outputs(algorithm, panel)
    # A slot that kept the parameters' wrappers alive after their panel would crash QGIS when a layer is next removed.
    alive = weakref.ref(panel)

    def wrappers() -> dict[str, Any]:
        return getattr(alive(), "wrappers", {})

    value = algorithm.parameterDefinition("FIELD")
    if value is not None and value.type() == "field" and value.parentLayerParameterName() == "INPUT":
        suggest = partial(_suggest_value, wrappers, value.parentLayerParameterName())
        panel.wrappers[value.parentLayerParameterName()].widgetValueHasChanged.connect(suggest)
        suggest()
    for definition in algorithm.parameterDefinitions():
        if definition.type() == "string" and definition.name() in chooser.PARAMETERS:
            box = panel.wrappers[definition.name()].wrappedWidget()
            if isinstance(box, QLineEdit):
                chooser.add_to(box, definition, wrappers)
    return dialog


def _fold_rare_outputs(algorithm: QgsProcessingAlgorithm, panel: Any) -> None:
    """QGIS ignores an output's advanced flag, but honours it for a widget that is added as an input's."""
    for output in algorithm.destinationParameterDefinitions():
        if output.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced:
            wrapper = panel.wrappers[output.name()]
            panel.addParameterLabel(output, wrapper.wrappedLabel())
            panel.addParameterWidget(output, wrapper.wrappedWidget(), 0)


def _suggest_value(wrappers: Callable[[], dict[str, Any]], layer_parameter: str, *_: object) -> None:
    if not wrappers():
        return
    layer, value = layer_of(wrappers()[layer_parameter]), wrappers()["FIELD"]
    if isinstance(layer, QgsVectorLayer) and not value.parameterValue() and value_field(layer):
        value.wrappedWidget().setField(value_field(layer))
