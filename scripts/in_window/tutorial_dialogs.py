"""The tutorial as a user follows it: each dialog gets what the step names, and keeps its own defaults for the rest."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tutorial
from processing import createAlgorithmDialog
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtWidgets import QTextEdit
from qgis.utils import iface

from in_window import wait


def run_dialog(algorithm: str, given: dict[str, Any]) -> Any:
    """Gives the dialog, still open."""
    dialog = createAlgorithmDialog(algorithm, given)
    dialog.show()
    dialog.runButton().click()
    wait(dialog.runButton().isEnabled, 0.1)
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    if not dialog.results() or "default style" in log:
        raise RuntimeError(log)
    return dialog


def dialogs() -> Iterator[tuple[str, Any]]:
    """Each step's name and its dialog, once it has run. The dialog is closed after its turn."""
    project, made = QgsProject.instance(), {}
    for algorithm, parameters in tutorial.steps():
        definition = QgsApplication.processingRegistry().algorithmById(algorithm).parameterDefinition
        given: dict[str, Any] = {}
        for name, values in parameters.items():
            kind = definition(name).type()
            if kind == "source" and values[0] not in made:
                made[values[0]] = project.addMapLayer(QgsVectorLayer(values[0], Path(values[0]).stem)).id()
            if not definition(name).isDestination():
                chosen = [made.get(one, one) for one in values]
                given[name] = chosen if kind == "multilayer" else chosen[0]
        dialog = run_dialog(algorithm, given)
        loaded = {key: id for id, layer in project.mapLayers().items() for key in (id, layer.source())}
        for name in filter(lambda name: definition(name).isDestination(), parameters):
            if definition(name).type() != "fileDestination":
                made[parameters[name][0]] = loaded[dialog.results()[name]]
        wait(lambda: not iface.mapCanvas().isDrawing(), 0)
        yield algorithm.removeprefix("stratakrig:"), dialog
        dialog.close()
