"""The Processing provider."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.estimation.cokriging import CokrigingAlgorithm
from ..algorithms.estimation.collocated import CollocatedCokrigingAlgorithm
from ..algorithms.estimation.compare import CompareMethodsAlgorithm
from ..algorithms.estimation.external_drift import ExternalDriftAlgorithm
from ..algorithms.estimation.factorial import FactorialKrigingAlgorithm
from ..algorithms.estimation.filter_raster import FilterRasterAlgorithm
from ..algorithms.estimation.inverse_distance import InverseDistanceAlgorithm, PolygonalAlgorithm
from ..algorithms.estimation.kriging import KrigingAlgorithm
from ..algorithms.exploration.calibration import CalibrationAlgorithm
from ..algorithms.exploration.declustering import DeclusteringAlgorithm
from ..algorithms.exploration.statistics import StatisticsAlgorithm
from ..algorithms.files.export_grid import ExportGridAlgorithm
from ..algorithms.files.import_grid import ImportGridAlgorithm
from ..algorithms.files.import_points import ImportPointsAlgorithm
from ..algorithms.framework.algorithm import Group
from ..algorithms.framework.dependencies import missing_library
from ..algorithms.layers.correct import CorrectLayersAlgorithm
from ..algorithms.layers.stack import StackLayersAlgorithm
from ..algorithms.layers.thickness import LayerThicknessAlgorithm
from ..algorithms.layers.tops import TopsToThicknessAlgorithm
from ..algorithms.outputs.table_sinks import driver_for
from ..algorithms.simulation.back_transform import BackTransformAlgorithm
from ..algorithms.simulation.layers import SimulateLayersAlgorithm
from ..algorithms.simulation.normal_scores import NormalScoresAlgorithm
from ..algorithms.simulation.sgs import SgsAlgorithm
from ..algorithms.simulation.summarise import SummariseAlgorithm
from ..algorithms.variography.anisotropy import AnisotropyAlgorithm
from ..algorithms.variography.cross_variogram import CrossVariogramAlgorithm
from ..algorithms.variography.horizontal_range import HorizontalRangeAlgorithm
from ..algorithms.variography.hurst import HurstAlgorithm
from ..algorithms.variography.library import ListModelsAlgorithm, SaveModelAlgorithm
from ..algorithms.variography.variogram import VariogramAlgorithm
from .workflows import WORKFLOWS, Workflow

ALGORITHMS = (
    ImportPointsAlgorithm,
    ImportGridAlgorithm,
    ExportGridAlgorithm,
    StatisticsAlgorithm,
    DeclusteringAlgorithm,
    CalibrationAlgorithm,
    VariogramAlgorithm,
    AnisotropyAlgorithm,
    CrossVariogramAlgorithm,
    HurstAlgorithm,
    HorizontalRangeAlgorithm,
    SaveModelAlgorithm,
    ListModelsAlgorithm,
    KrigingAlgorithm,
    ExternalDriftAlgorithm,
    CokrigingAlgorithm,
    CollocatedCokrigingAlgorithm,
    FactorialKrigingAlgorithm,
    FilterRasterAlgorithm,
    InverseDistanceAlgorithm,
    PolygonalAlgorithm,
    CompareMethodsAlgorithm,
    TopsToThicknessAlgorithm,
    LayerThicknessAlgorithm,
    CorrectLayersAlgorithm,
    StackLayersAlgorithm,
    NormalScoresAlgorithm,
    BackTransformAlgorithm,
    SgsAlgorithm,
    SimulateLayersAlgorithm,
    SummariseAlgorithm,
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
