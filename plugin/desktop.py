"""What only QGIS's window has: the menu, and the settings in Processing's options."""

from __future__ import annotations

import time
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsProject
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop, Qt, QThread
from qgis.PyQt.QtWidgets import QAction, QApplication

from ..algorithms.framework import settings
from ..algorithms.framework.algorithm import Algorithm
from ..algorithms.framework.dependencies import missing_library
from ..core.runtime.language import tr
from . import report_names, stepper
from .dialogs.toolbox import Toolbox
from .editor.window import Editor
from .provider import ALGORITHMS, Provider
from .sample_project import load_sample_field

MENU = "Stratakrig"
SECONDS_TO_CANCEL = 10


class Desktop:
    def __init__(self, interface: Any, provider: Provider) -> None:
        self._interface, self._provider = interface, provider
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
        ProcessingConfig.settingIcons[MENU] = provider.icon()
        ProcessingConfig.addSetting(Setting(MENU, settings.THREADS, tr("Threads (0 uses every core)"), 0))
        ProcessingConfig.addSetting(
            Setting(MENU, settings.LIBRARY, tr("Variogram library (by default, a file in your profile)"), "")
        )
        ProcessingConfig.readSettings()
        Algorithm.window = Toolbox(ALGORITHMS)
        provider.algorithmsLoaded.emit()
        report_names.install()
        stepper.install()

    def remove(self) -> None:
        for action in self.actions:
            self._interface.removePluginMenu(MENU, action)
        for name in (settings.THREADS, settings.LIBRARY):
            ProcessingConfig.removeSetting(name)
        if self.editor is not None:
            self.editor.close()
        _close_dialogs(self._provider)
        Algorithm.window = None
        report_names.remove()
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


def _close_dialogs(provider: Provider) -> None:
    """An algorithm's dialog points at the provider, and would crash QGIS once that is deleted."""
    dialogs = [one for one in QApplication.allWidgets() if isinstance(one, QgsProcessingAlgorithmDialogBase)]
    for dialog in dialogs:
        if sip.isdeleted(dialog) or dialog.algorithm() is None or dialog.algorithm().provider() is not provider:
            continue
        algorithm, cancel, deadline = dialog.algorithm(), dialog.cancelButton(), time.monotonic() + SECONDS_TO_CANCEL
        cancel.click()
        while not sip.isdeleted(dialog) and not dialog.runButton().isEnabled() and time.monotonic() < deadline:
            QApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
            QThread.msleep(10)
        if not sip.isdeleted(dialog):
            algorithm.setProvider(None)
            dialog.close()
