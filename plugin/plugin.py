"""The object that QGIS keeps while the plugin is on."""

from __future__ import annotations

from importlib.util import find_spec

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from ..algorithms.common.dependencies import missing_library
from .provider import Provider


class StratakrigPlugin:
    def __init__(self) -> None:
        self._provider: Provider | None = None
        self._has_settings = False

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
        if self._provider is not None and find_spec("processing") is not None:
            self._provider.add_settings()
            self._has_settings = True

    def unload(self) -> None:
        if self._provider is not None:
            if self._has_settings:
                self._provider.remove_settings()
                self._has_settings = False
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
