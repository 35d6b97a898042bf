"""The Model Designer models in `models`, as algorithms of the toolbox."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingMultiStepFeedback,
    QgsProcessingOutputNumber,
)
from qgis.PyQt.QtGui import QIcon

from ..algorithms.framework import manual
from ..algorithms.framework.algorithm import Algorithm, Group, as_processing_errors
from ..algorithms.framework.files.staging import Staging
from ..algorithms.framework.history import Repeatable
from ..algorithms.framework.parameters import lend_layers, read_parameters
from ..algorithms.framework.run import Run
from ..algorithms.outputs.early_checks import check_outputs
from ..algorithms.reports.joined import joined_page
from ..algorithms.volumes.volumetrics import VolumetricsAlgorithm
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
    "fieldvolumes": (
        tr("Picks and time horizons to volumes"),
        tr(
            "From well picks and time horizons to the oil or gas in place, with its range: converts the horizons to "
            "depth, simulates the surfaces, finds the trap and fills it. One report holds the answer, the maps, the "
            "sections and every warning.\nIf the picks include surfaces above or below the reservoir, name its top "
            "and its base. One contact fills every fault block of the field that the wells found. Gaps in the "
            "horizons are filled, less the rock that faults cut out."
        ),
    ),
    "layervolumes": (
        tr("Tops to corrected layers and volumes"),
        tr(
            "Turns tops into thicknesses that add up, hangs them from a top surface, and gives each layer's "
            "volume above a contact.\nTops and surface must be depths in the unit of the CRS."
        ),
    ),
    "porosityrange": (
        tr("Wells and impedance to a range of porosity"),
        tr(
            "Simulates porosity with the impedance, and maps its mean, its spread and its percentiles.\nThe range "
            "allows for how few the wells are. Each percentile map is extreme everywhere at once, so for volumes give "
            "the realisations to “Volumes in place”."
        ),
    ),
}
# The steps' reports, in the order in which they are joined. The user sees only the one called Report, which gets all.
REPORTS = {
    "depthmap": ("externaldrift:Report",),
    "fieldvolumes": ("volumetrics:Report", "depthconversion:Report of the depth conversion"),
    "layervolumes": ("stacklayers:Report of the volumes", "layerthickness:Report"),
    "porosityrange": ("sgs:Report", "summarise:Report of the summary"),
}


class Workflow(Repeatable, QgsProcessingModelAlgorithm):
    """A model's own name would be its id, and could then be neither reworded nor translated."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name
        # QGIS records in its History no model that lacks a path.
        self.setSourceFilePath(str(FOLDER / f"{name}.model3"))
        self.fromFile(self.sourceFilePath())
        for definition in self.parameterDefinitions():
            definition.setDescription(tr(definition.description()))
            definition.setHelp(tr(definition.help()))
            if definition.name() in REPORTS[name] and not definition.name().endswith(":Report"):
                definition.setFlags(definition.flags() | definition.Flag.FlagHidden)
                definition.setCreateByDefault(False)
        for definition in map(self.parameterDefinition, self._outputs_passed_on()):
            if not definition.flags() & definition.Flag.FlagOptional:
                definition.setFlags(definition.flags() | definition.Flag.FlagOptional)
                definition.setCreateByDefault(False)
        # A step's numbers become the workflow's own, under the same names.
        self._numbers = {}
        for id, step in self.childAlgorithms().items():
            for key, output in step.modelOutputs().items():
                result = step.algorithm().outputDefinition(output.childOutputName())
                if isinstance(result, QgsProcessingOutputNumber):
                    self._numbers[f"{id}:{key}"] = result.name()
                    self.addOutput(QgsProcessingOutputNumber(result.name(), result.description()))

    def name(self) -> str:
        return self._name

    def displayName(self) -> str:
        return WORKFLOWS[self._name][0]

    def shortHelpString(self) -> str:
        return WORKFLOWS[self._name][1]

    def helpUrl(self) -> str:
        return manual.help_url(self._name, self.groupId())

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return Algorithm.window.dialog(self, parent) if Algorithm.window else None

    def groupId(self) -> str:
        return Group.WORKFLOWS.name.lower()

    def group(self) -> str:
        return Group.WORKFLOWS.title

    def icon(self) -> QIcon:
        return self.provider().group_icon(Group.WORKFLOWS) if self.provider() else super().icon()

    def flags(self) -> Any:
        """Older QGIS runs every model on the window's thread, since a step might need it. None of ours does."""
        return super().flags() & ~QgsProcessingModelAlgorithm.Flag.FlagNoThreading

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
        feedback = QgsProcessingFeedback() if feedback is None else feedback
        run, log, reports = Run(self.__dict__.pop("_read"), feedback), _WarningLog(feedback), REPORTS[self._name]
        with as_processing_errors(), run.staging:
            if "volumetrics" in self.childAlgorithms():
                # A slip in a distribution should not wait for the realisations.
                VolumetricsAlgorithm().check(run)
            check_outputs(run)
            run.load_features()
        report = next(name for name in reports if name.endswith(":Report"))
        needed = {name: QgsProcessing.TEMPORARY_OUTPUT for name in self._outputs_passed_on() if not run.has(name)}
        # From a script, QGIS would give a step its own default rather than the workflow's.
        choices = {one.name(): run.value(one.name()) for one in self.parameterDefinitions() if one.type() == "enum"}
        with lend_layers(run.parameters) as layers, TemporaryDirectory() as folder:
            pages = {name: str(Path(folder, f"{place}.html")) for place, name in enumerate(reports) if run.has(report)}
            results = super().processAlgorithm(parameters | choices | needed | layers | pages, context, log)
            results = {name: one for name, one in results.items() if name not in (*needed, *reports)}
            if pages and not feedback.isCanceled():
                texts = [Path(page).read_text(encoding="utf-8") for page in pages.values()]
                results[report] = run.value(report).uri
                with as_processing_errors(), Staging() as staging:
                    page = joined_page(self.displayName(), texts, list(log.warnings))
                    staging.path_for(Path(results[report])).write_text(page, encoding="utf-8", errors="replace")
        return results | {name: results.pop(key, None) for key, name in self._numbers.items()}

    def _outputs_passed_on(self) -> Iterator[str]:
        """A later step needs them, even if the user does not."""
        steps = self.childAlgorithms()
        sources = [one for step in steps.values() for some in step.parameterSources().values() for one in some]
        wanted = {(source.outputChildId(), source.outputName()) for source in sources}
        for id, step in steps.items():
            yield from (
                f"{id}:{key}" for key, one in step.modelOutputs().items() if (id, one.childOutputName()) in wanted
            )


class _WarningLog(QgsProcessingMultiStepFeedback):
    """Passes everything on, and keeps each warning once."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        super().__init__(1, feedback)
        self.warnings: dict[str, None] = {}

    def pushWarning(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings[text] = None
            super().pushWarning(text)
