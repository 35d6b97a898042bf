"""The object that QGIS keeps while the plugin is on."""

from __future__ import annotations

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from ..algorithms.common.dependencies import missing_library
from .provider import Provider


class StratakrigPlugin:
    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        """`qgis_process` calls this, and never `initGui`."""
        if self._provider is not None:
            return
        self._provider = Provider()
        QgsApplication.processingRegistry().addProvider(self._provider)
        for message in filter(None, map(missing_library, ("SciPy", "Matplotlib"))):
            QgsMessageLog.logMessage(message, "Stratakrig", Qgis.MessageLevel.Warning)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
