"""What only QGIS's window has: the menu, the stepper, and the extras in Processing."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction

from ..algorithms.framework.dependencies import missing_library
from ..core.runtime.language import tr
from . import stepper
from .editor.window import Editor
from .processing_gui import ProcessingGui
from .provider import ALGORITHMS, Provider
from .sample_project import load_sample_field

MENU = "Stratakrig"


class Desktop:
    def __init__(self, interface: Any, provider: Provider) -> None:
        self._interface = interface
        self.editor: Editor | None = None
        self.actions = []
        for title, slot in (
            (tr("Variogram editor…"), self._open_editor),
            (tr("Load the sample field"), self._load_sample),
        ):
            action = QAction(provider.icon(), title, interface.mainWindow())
            action.triggered.connect(slot)
            interface.addPluginToMenu(MENU, action)
            self.actions.append(action)
        self._extras = ProcessingGui(provider, ALGORITHMS)
        stepper.install()

    def remove(self) -> None:
        for action in self.actions:
            self._interface.removePluginMenu(MENU, action)
        if self.editor is not None:
            self.editor.close()
        self._extras.remove()
        stepper.remove()

    def _open_editor(self) -> None:
        if missing_library("SciPy"):
            self._interface.messageBar().pushCritical(MENU, missing_library("SciPy"))
            return
        if self.editor is None:
            self.editor = Editor(self._interface.mainWindow())
            # A closed editor must not go on reading the project's layers.
            self.editor.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            self.editor.finished.connect(self._forget_editor)
        self.editor.show()
        self.editor.raise_()

    def _forget_editor(self) -> None:
        self.editor = None

    def _load_sample(self) -> None:
        seismic, canvas = load_sample_field(QgsProject.instance())[-1], self._interface.mapCanvas()
        canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(seismic, seismic.extent()))
        canvas.refresh()
