"""The Model Designer models in `models`, as algorithms of the toolbox."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingModelAlgorithm
from qgis.PyQt.QtGui import QIcon

from ..algorithms.framework.algorithm import Group, as_processing_errors
from ..algorithms.framework.parameters import lend_layers, read_parameters
from ..algorithms.framework.run import Run
from ..algorithms.outputs.early_checks import check_outputs
from ..core.runtime.language import tr

FOLDER = Path(__file__).with_name("models")
# By file name, which is the algorithm's id: the title and the help.
WORKFLOWS = {
    "depthmap": (
        tr("Time horizon and tops to a depth map"),
        tr(
            "Converts a time horizon to depth: kriges one surface's tops with the time as an external "
            "drift.\nThe time must be that of the same surface. Away from the wells the map rests on one "
            "straight line from time to depth, so read the report's cross-plot."
        ),
    ),
    "layervolumes": (
        tr("Tops to corrected layers and volumes"),
        tr(
            "Turns tops into thicknesses that add up, hangs them from a top surface, and gives each layer's "
            "volume above a contact.\nTops and surface must be depths in the unit of the CRS. A top that is "
            "missing above a deeper pick counts as an absent layer."
        ),
    ),
    "porosityrange": (
        tr("Wells and impedance to a range of porosity"),
        tr(
            "Simulates porosity with the impedance, and maps its mean, its spread and its percentiles.\nWith few "
            "wells the variogram is itself uncertain, so the true range is wider than the one shown."
        ),
    ),
}


class Workflow(QgsProcessingModelAlgorithm):
    """A model's own name would be its id, and could then be neither reworded nor translated."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name
        self.fromFile(str(FOLDER / f"{name}.model3"))
        for definition in self.parameterDefinitions():
            definition.setDescription(tr(definition.description()))
            definition.setHelp(tr(definition.help()))

    def name(self) -> str:
        return self._name

    def displayName(self) -> str:
        return WORKFLOWS[self._name][0]

    def shortHelpString(self) -> str:
        return WORKFLOWS[self._name][1]

    def groupId(self) -> str:
        return Group.WORKFLOWS.name.lower()

    def group(self) -> str:
        return Group.WORKFLOWS.title

    def icon(self) -> QIcon:
        return self.provider().group_icon(Group.WORKFLOWS) if self.provider() else super().icon()

    def createInstance(self) -> Workflow:
        return Workflow(self._name)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Any) -> bool:
        with as_processing_errors():
            self._read = read_parameters(self, parameters, context)
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Any
    ) -> dict[str, Any]:
        """A step knows only its own inputs and outputs, so those of the whole workflow are checked here."""
        run = Run(self.__dict__.pop("_read"), QgsProcessingFeedback() if feedback is None else feedback)
        with as_processing_errors(), run.staging:
            check_outputs(run)
            run.load_features()
        with lend_layers(run.parameters) as layers:
            return super().processAlgorithm(parameters | layers, context, feedback)
