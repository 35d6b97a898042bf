"""The Processing provider."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.common.dependencies import missing_library
from ..algorithms.estimation.external_drift import ExternalDriftAlgorithm
from ..algorithms.estimation.kriging import KrigingAlgorithm
from ..algorithms.variography.variogram import VariogramAlgorithm

ALGORITHMS = (VariogramAlgorithm, KrigingAlgorithm, ExternalDriftAlgorithm)
ICON = str(Path(__file__).with_name("icon.svg"))


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "stratakrig"

    def name(self) -> str:
        return "Stratakrig"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def warningMessage(self) -> str:
        return missing_library("SciPy")

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
