"""The base of every algorithm: read, compute, write; its place in the toolbox; and errors without tracebacks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from typing import Any, ClassVar, Protocol

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputDefinition,
)
from qgis.PyQt.QtGui import QIcon

from ...core import Cancelled, InputError
from ...core.runtime.language import tr
from ...core.runtime.parallel import using_threads
from ..outputs import loading, table_sinks
from ..outputs.early_checks import check_outputs
from ..outputs.written import Written, written_by
from . import define, manual, settings
from .dependencies import missing_library
from .history import Repeatable
from .parameters import Parameters, read_parameters
from .run import Run


class Group(Enum):
    """In the order of the work."""

    FILES = "Import and export"
    WELLS = "Wells"
    EXPLORATION = "Know the data"
    VARIOGRAPHY = "Variograms"
    ESTIMATION = "Maps"
    DEPTH = "Depth conversion"
    LAYERS = "Layers"
    SIMULATION = "Simulation"
    VOLUMES = "Traps and volumes"
    WORKFLOWS = "Ready workflows"

    @property
    def title(self) -> str:
        """The number keeps the toolbox from sorting them by name. A tenth would sort second, so the last has none."""
        if self is Group.WORKFLOWS:
            return tr(self.value)
        return f"{list(Group).index(self) + 1}. {tr(self.value)}"


class Window(Protocol):
    """What QGIS's window adds to an algorithm. `qgis_process` has none."""

    def place(self, name: str) -> str: ...

    def dialog(self, algorithm: QgsProcessingAlgorithm, parent: Any) -> Any: ...


class Algorithm(Repeatable, QgsProcessingAlgorithm):
    """A subclass gives `definitions` and `execute`, and never sees QGIS's parameters, context or layers.

    `prepareAlgorithm` reads them on the window's thread. `processAlgorithm` computes from what was read, and writes.
    `postProcessAlgorithm` shows the results, on the window's thread again.
    """

    ID: ClassVar[str]
    TITLE: ClassVar[str]
    GROUP: ClassVar[Group]
    HELP: ClassVar[str]
    # Whether SECONDARY_POINTS stand in for a raster, or are samples in their own right.
    POINTS_ARE_A_GRID: ClassVar[bool] = True
    window: ClassVar[Window | None] = None

    _read: Parameters | InputError
    _written: Sequence[Written] = ()

    def definitions(self) -> Iterable[Any]:
        """The parameters and the outputs."""
        raise NotImplementedError

    def execute(self, run: Run) -> None:
        raise NotImplementedError

    def check(self, run: Run) -> None:
        """Raise `InputError` for a mistake that shows without reading any data."""

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return (self.window.place(self.ID) if self.window and self.provider() else "") + tr(self.TITLE)

    def groupId(self) -> str:
        return self.GROUP.name.lower()

    def group(self) -> str:
        return self.GROUP.title

    def shortHelpString(self) -> str:
        return tr(self.HELP)

    def helpUrl(self) -> str:
        return manual.help_url(self.ID, self.groupId())

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return self.window.dialog(self, parent) if self.window else None

    def icon(self) -> QIcon:
        return self.provider().group_icon(self.GROUP) if self.provider() else super().icon()

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        for definition in define.with_rare_outputs_advanced(self.definitions()):
            if isinstance(definition, QgsProcessingOutputDefinition):
                self.addOutput(definition)
            else:
                self.addParameter(definition)

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        valid, reason = super().checkParameterValues(parameters, context)
        if not valid:
            return valid, reason
        try:
            self._check(Run(read_parameters(self, parameters, context), QgsProcessingFeedback()))
        except InputError as error:
            return False, str(error)
        return True, ""

    def prepareAlgorithm(self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Any) -> bool:
        try:
            self._read = read_parameters(self, parameters, context)
        except InputError as error:
            # Raised here, its message would not reach a script that called the algorithm.
            self._read = InputError(str(error))
        return True

    def processAlgorithm(self, _: dict[str, Any], context: QgsProcessingContext, feedback: Any) -> dict[str, Any]:
        with as_processing_errors():
            read = self.__dict__.pop("_read")
            if isinstance(read, InputError):
                raise read
            run = Run(read, feedback or QgsProcessingFeedback(), self.POINTS_ARE_A_GRID)
            with run.staging, using_threads(settings.threads()):
                self._check(run)
                check_outputs(run)
                run.load_features()
                self.execute(run)
                run.progress.update(1.0)
                table_sinks.write_pending(run, context)
            self._written = written_by(run)
            return run.results

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: Any) -> dict[str, Any]:
        loading.show(self._written, context)
        return {}

    def _check(self, run: Run) -> None:
        if missing_library("SciPy"):
            raise InputError(missing_library("SciPy"))
        self.check(run)


@contextmanager
def as_processing_errors() -> Iterator[None]:
    try:
        yield
        return
    except InputError as error:
        reason = str(error)
    except Cancelled:
        reason = tr("Cancelled. No file was changed.")
    except MemoryError:
        reason = tr("There is not enough memory. Use fewer neighbours, or close other programs. No file was changed.")
    except OSError as error:
        reason = tr("Cannot write the results: {}. Check the free space and the folder's permissions.", error)
    raise QgsProcessingException(reason) from None
