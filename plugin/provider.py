"""The Processing provider."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.depth import toolbox as depth
from ..algorithms.estimation import toolbox as estimation
from ..algorithms.exploration import toolbox as exploration
from ..algorithms.files import toolbox as files
from ..algorithms.framework.algorithm import Group
from ..algorithms.framework.dependencies import missing_library
from ..algorithms.layers import toolbox as layers
from ..algorithms.outputs.table_sinks import driver_for
from ..algorithms.sheets import toolbox as sheets
from ..algorithms.simulation import toolbox as simulation
from ..algorithms.variography import toolbox as variography
from ..algorithms.volumes import toolbox as volumes
from ..algorithms.wells import toolbox as wells
from .workflows import WORKFLOWS, Workflow

ALGORITHMS = (
    *files.ALGORITHMS,
    *wells.ALGORITHMS,
    *exploration.ALGORITHMS,
    *variography.ALGORITHMS,
    *estimation.ALGORITHMS,
    *sheets.ALGORITHMS,
    *depth.ALGORITHMS,
    *layers.ALGORITHMS,
    *simulation.ALGORITHMS,
    *volumes.ALGORITHMS,
)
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

    def group_icon(self, group: Group) -> QIcon:
        return QIcon(str(Path(__file__).with_name("icons") / f"{group.name.lower()}.svg"))

    def warningMessage(self) -> str:
        return missing_library("SciPy")

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this instead."""
        return [("GTiff", ending) for ending in self.supportedOutputRasterLayerExtensions()]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return [ending for ending in super().supportedOutputVectorLayerExtensions() if driver_for(ending)]

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        if QgsApplication.processingRegistry().providerById(self.id()) is not None:
            self.add_workflows()

    def add_workflows(self) -> None:
        """They find their steps only once the provider is registered."""
        for name in WORKFLOWS:
            self.addAlgorithm(Workflow(name))
