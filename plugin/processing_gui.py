"""Every use of Processing's own window: its dialogs and their wrappers, its options and its Results Viewer.

QGIS promises nothing about these, and has renamed them between releases. So nothing of them is imported until it is
needed, and each extra that fails is logged and left out. The parameters are all standard, and work without any extra.
"""

from __future__ import annotations

import re
import time
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from html import unescape
from string import ascii_lowercase
from typing import Any

from qgis import gui
from qgis.core import (
    Qgis,
    QgsMessageLog,
    QgsProcessingAlgorithm,
    QgsProcessingParameterDefinition,
    QgsProcessingProvider,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop, QThread
from qgis.PyQt.QtWidgets import QApplication, QLayout, QLineEdit, QWidget

from ..algorithms.framework import settings
from ..algorithms.framework.algorithm import Algorithm, Group
from ..algorithms.reports.markup import STYLE
from ..core.runtime.language import tr
from .dialogs import chooser
from .dialogs.suggestions import layer_of, value_field

# A bare text box would not show that it takes a distribution.
EXAMPLES = {
    "CONTACT": "uniform(2060; 2100)",
    "GAS_CONTACT": "uniform(2010; 2030)",
    "NET_TO_GROSS": "triangular(0.6; 0.75; 0.85)",
    "POROSITY": "normal(0.22; 0.01)",
    "WATER_SATURATION": "normal(0.3; 0.03)",
    "VOLUME_FACTOR": "uniform(1.2; 1.3)",
    "RECOVERY": "triangular(0.2; 0.3; 0.45)",
}
REPORT_HEAD = re.compile(r"<title>(.*?)</title><style>" + re.escape(STYLE[:80]), re.DOTALL)
SECONDS_TO_CANCEL = 10


@contextmanager
def optional(what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Whatever a later QGIS changes, the algorithms must stay.
        message = tr(
            "In this QGIS, Stratakrig cannot {}. The results are not affected. The cause: {}", what, repr(error)
        )
        QgsMessageLog.logMessage(message, "Stratakrig", Qgis.MessageLevel.Warning, False)


class ProcessingGui:
    """The extras, from when this is made until `remove`."""

    def __init__(self, provider: QgsProcessingProvider, algorithms: Sequence[type[Algorithm]]) -> None:
        self._provider = provider
        self._places: dict[str, str] = {}
        for number, group in enumerate(Group, 1):
            members = [one.ID for one in algorithms if one.GROUP is group]
            if len(members) > 1:
                self._places |= {name: f"{number}{letter}. " for name, letter in zip(members, ascii_lowercase)}
        Algorithm.window = self
        provider.algorithmsLoaded.emit()
        with optional(tr("add its settings to Processing's options")):
            _add_settings(provider)
        with optional(tr("list its reports by their titles")):
            _results().resultAdded.connect(_rename_the_newest_report)

    def remove(self) -> None:
        Algorithm.window = None
        with optional(tr("close its dialogs")):
            _close_dialogs(self._provider)
        with optional(tr("add its settings to Processing's options")):
            _remove_settings()
        with optional(tr("list its reports by their titles")):
            _results().resultAdded.disconnect(_rename_the_newest_report)

    def place(self, name: str) -> str:
        """The toolbox sorts a group by title, so each title gets its place in the work before it: “5a. Kriging”."""
        return self._places.get(name, "")

    def dialog(self, algorithm: QgsProcessingAlgorithm, parent: QWidget | None) -> QWidget | None:
        """Processing's own, with our extras. None leaves it to QGIS."""
        dialog = None
        with optional(tr("add to Processing's dialogs")):
            dialog = _dialog_class()(algorithm, parent=parent)
            form = _Form(dialog.mainWidget())
            with optional(tr("move the rare outputs under Advanced")):
                form.fold_rare_outputs(algorithm)
            with optional(tr("suggest the value's field")):
                form.suggest_value_in(algorithm)
            with optional(tr("offer names and examples in text boxes")):
                form.help_with_texts(algorithm)
        return dialog


def open_dialog(algorithm: str, parameters: Mapping[str, Any]) -> QWidget | None:
    """Filled in and on show, or None if this QGIS cannot."""
    with optional(tr("fill in a dialog")):
        from processing import createAlgorithmDialog

        dialog = createAlgorithmDialog(algorithm, parameters)
        # From QGIS 4.2 it is a widget inside a dock or a window.
        getattr(dialog, "showWidget", dialog.show)()
        return dialog
    return None


def _dialog_class() -> Any:
    try:
        from processing.gui.algorithm_widget import AlgorithmWidget
    except ImportError:  # Before QGIS 4.2.
        from processing.gui.AlgorithmDialog import AlgorithmDialog as AlgorithmWidget
    return AlgorithmWidget


class _Form:
    """The boxes of one dialog's parameters."""

    def __init__(self, panel: Any) -> None:
        # A slot that kept the wrappers alive after their panel would crash QGIS when a layer is next removed.
        self._panel = weakref.ref(panel)

    def fold_rare_outputs(self, algorithm: QgsProcessingAlgorithm) -> None:
        """QGIS ignores an output's advanced flag."""
        panel: Any = self._panel()
        advanced, wrappers = panel.findChild(QLayout, "mAdvancedGroupLayout"), self._wrappers()
        for output in algorithm.destinationParameterDefinitions():
            if output.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced and output.name() in wrappers:
                advanced.addWidget(wrappers[output.name()].wrappedLabel())
                advanced.addWidget(wrappers[output.name()].wrappedWidget())

    def suggest_value_in(self, algorithm: QgsProcessingAlgorithm) -> None:
        value = algorithm.parameterDefinition("FIELD")
        if value is not None and value.type() == "field" and value.parentLayerParameterName() == "INPUT":
            self._suggest_value()
            # Qt would not keep this object alive for a bound method.
            self._wrappers()["INPUT"].widgetValueHasChanged.connect(lambda *_: self._suggest_value())

    def help_with_texts(self, algorithm: QgsProcessingAlgorithm) -> None:
        for name, wrapper in self._wrappers().items():
            definition = algorithm.parameterDefinition(name)
            box = wrapper.wrappedWidget() if definition.type() == "string" else None
            if isinstance(box, QLineEdit) and name in chooser.PARAMETERS:
                chooser.add_to(box, definition, self._chosen)
            elif isinstance(box, QLineEdit) and name in EXAMPLES:
                box.setPlaceholderText(tr("A number, or a range such as {}", EXAMPLES[name]))

    def _wrappers(self) -> dict[str, Any]:
        """The panel holds them by name until QGIS 4.4, where a method lists them."""
        panel = self._panel()
        wrappers = {} if panel is None or sip.isdeleted(panel) else panel.wrappers
        return {one.parameterDefinition().name(): one for one in wrappers()} if callable(wrappers) else dict(wrappers)

    def _chosen(self, name: str) -> Any:
        """What a box now holds, with a layer for a layer's name. None if there is no such box."""
        wrapper = self._wrappers().get(name)
        if wrapper is None:
            return None
        kind, value = wrapper.parameterDefinition().type(), wrapper.parameterValue()
        return layer_of(value, is_raster=kind == "raster") if kind in ("source", "raster") else value

    def _suggest_value(self) -> None:
        layer = self._chosen("INPUT")
        if isinstance(layer, QgsVectorLayer) and not self._chosen("FIELD") and value_field(layer):
            self._wrappers()["FIELD"].wrappedWidget().setField(value_field(layer))


def _close_dialogs(provider: QgsProcessingProvider) -> None:
    """An algorithm's dialog points at the provider, and would crash QGIS once that is deleted."""
    # QGIS 4.2 renamed it.
    kind = getattr(gui, "QgsProcessingAlgorithmWidgetBase", None) or gui.QgsProcessingAlgorithmDialogBase
    for dialog in [one for one in QApplication.allWidgets() if isinstance(one, kind)]:
        if sip.isdeleted(dialog) or dialog.algorithm() is None or dialog.algorithm().provider() is not provider:
            continue
        algorithm, deadline = dialog.algorithm(), time.monotonic() + SECONDS_TO_CANCEL
        dialog.cancelButton().click()
        while not sip.isdeleted(dialog) and not dialog.runButton().isEnabled() and time.monotonic() < deadline:
            QApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
            QThread.msleep(10)
        if not sip.isdeleted(dialog):
            algorithm.setProvider(None)
            dialog.close()


def _add_settings(provider: QgsProcessingProvider) -> None:
    from processing.core.ProcessingConfig import ProcessingConfig, Setting

    group = provider.name()
    ProcessingConfig.settingIcons[group] = provider.icon()
    ProcessingConfig.addSetting(Setting(group, settings.THREADS, tr("Threads (0 uses every core)"), 0))
    ProcessingConfig.addSetting(
        Setting(group, settings.LIBRARY, tr("Variogram library (by default, a file in your profile)"), "")
    )
    ProcessingConfig.readSettings()


def _remove_settings() -> None:
    from processing.core.ProcessingConfig import ProcessingConfig

    for name in (settings.THREADS, settings.LIBRARY):
        ProcessingConfig.removeSetting(name)


def _results() -> Any:
    from processing.core.ProcessingResults import resultsList

    return resultsList


def _rename_the_newest_report() -> None:
    """The Results Viewer would list every report as "Report"."""
    with optional(tr("list its reports by their titles")), suppress(OSError):
        for newest in _results().getResults()[-1:]:
            with open(newest.filename, encoding="utf-8", errors="replace") as page:
                found = REPORT_HEAD.search(page.read(4000))
            # The viewer shows the name as HTML in one place and as plain text in another.
            title = found and unescape(found[1]).replace("<", "‹").replace(">", "›")
            if title and title != newest.name:
                newest.name = title
                _results().resultAdded.emit()
