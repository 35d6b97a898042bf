"""The object that QGIS keeps while the plugin is on."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from ..algorithms.framework.dependencies import missing_library
from ..core.runtime.language import tr
from .provider import Provider


class StratakrigPlugin:
    def __init__(self, interface: Any) -> None:
        self._interface = interface
        self._provider: Provider | None = None
        self.desktop: Any = None

    def initProcessing(self) -> None:
        """`qgis_process` calls this, and never `initGui`."""
        if self._provider is not None:
            return
        self._provider = Provider()
        QgsApplication.processingRegistry().addProvider(self._provider)
        self._provider.add_workflows()
        self._provider.algorithmsLoaded.emit()
        for message in filter(None, map(missing_library, ("SciPy", "Matplotlib"))):
            _log(message)

    def initGui(self) -> None:
        """The algorithms come first, and stay if the rest fails: QGIS unloads a plugin that raises here."""
        self.initProcessing()
        try:
            from .desktop import Desktop

            if self._provider is not None:
                self.desktop = Desktop(self._interface, self._provider)
        except Exception as error:
            _log(tr("In this QGIS, Stratakrig has its algorithms, but not its menu. The cause: {}", repr(error)))

    def unload(self) -> None:
        if self.desktop is not None:
            self.desktop.remove()
            self.desktop = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None


def _log(message: str) -> None:
    QgsMessageLog.logMessage(message, "Stratakrig", Qgis.MessageLevel.Warning)
