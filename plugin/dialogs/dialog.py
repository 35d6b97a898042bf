"""Processing's own dialog, with the rare outputs folded away, the value filled in, and the surfaces offered."""

from __future__ import annotations

import weakref
from functools import partial
from typing import Any, Callable

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterDefinition, QgsVectorLayer
from qgis.PyQt.QtWidgets import QLineEdit, QWidget

from ...core.runtime.language import tr
from . import chooser
from .suggestions import layer_of, value_field

# A bare text box would not show that it takes a distribution.
EXAMPLES = {
    "CONTACT": "uniform(2060; 2100)",
    "GAS_CONTACT": "uniform(2010; 2030)",
    "NET_TO_GROSS": "triangular(0.6; 0.75; 0.85)",
    "POROSITY": "normal(0.22; 0.01)",
    "WATER_SATURATION": "normal(0.3; 0.03)",
    "VOLUME_FACTOR": "uniform(1.2; 1.3)",
    "RECOVERY": "triangular(0.2; 0.3; 0.45)",
}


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
        suggest = partial(_suggest_value, wrappers)
        panel.wrappers["INPUT"].widgetValueHasChanged.connect(suggest)
        suggest()
    for definition in algorithm.parameterDefinitions():
        name = definition.name()
        box = panel.wrappers[name].wrappedWidget() if definition.type() == "string" and name in panel.wrappers else None
        if isinstance(box, QLineEdit) and name in chooser.PARAMETERS:
            chooser.add_to(box, definition, wrappers)
        elif isinstance(box, QLineEdit) and name in EXAMPLES:
            box.setPlaceholderText(tr("A number, or a range such as {}", EXAMPLES[name]))
    return dialog


def _fold_rare_outputs(algorithm: QgsProcessingAlgorithm, panel: Any) -> None:
    """QGIS ignores an output's advanced flag, but honours it for a widget that is added as an input's."""
    for output in algorithm.destinationParameterDefinitions():
        if output.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced:
            wrapper = panel.wrappers[output.name()]
            panel.addParameterLabel(output, wrapper.wrappedLabel())
            panel.addParameterWidget(output, wrapper.wrappedWidget(), 0)


def _suggest_value(wrappers: Callable[[], dict[str, Any]], *_: object) -> None:
    if not wrappers():
        return
    layer, value = layer_of(wrappers()["INPUT"]), wrappers()["FIELD"]
    if isinstance(layer, QgsVectorLayer) and not value.parameterValue() and value_field(layer):
        value.wrappedWidget().setField(value_field(layer))
