"""After a run: new results are named and styled, and layers whose files were rewritten show the new content."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

from ...core.runtime.language import tr
from ..framework.destinations import Destination
from ..framework.run import Run
from ..framework.storage import Storage, storage_at
from .styles import RasterStyle, Style


@dataclass(frozen=True)
class Written:
    """`result` is the text by which QGIS finds the output's layer."""

    parameter: str
    destination: Destination
    result: str
    name: str
    style: Style | None
    hidden: bool


def written_by(run: Run) -> list[Written]:
    outputs = []
    for parameter, destination in run.parameters.destinations.items():
        if parameter in run.results:
            default = run.parameters.titles[parameter]
            title, style = run.appearances.get(parameter, (default, None))
            # A name from the user or from a model stays.
            name = title if destination.layer_name in ("", default) else destination.layer_name
            # QGIS stacks results in any order, and a variance on top would be taken for the map.
            hidden = isinstance(style, RasterStyle) and parameter != "OUTPUT" and run.has("OUTPUT")
            outputs.append(Written(parameter, destination, run.results[parameter], name, style, hidden))
    return outputs


def show(outputs: Sequence[Written], context: QgsProcessingContext) -> None:
    rewritten = [storage for one in outputs for storage in one.destination.storage]
    _reload(context.temporaryLayerStore(), rewritten)
    if context.project() is not None:
        _WINDOW_THREAD.call.emit(partial(_reload, context.project(), rewritten))
    for one in outputs:
        if one.destination.project is not None:
            hints = QgsProcessingUtils.LayerHint
            hint = hints.Vector if one.destination.kind == "sink" else hints.Raster
            details = QgsProcessingContext.LayerDetails(one.name, one.destination.project, one.parameter, hint)
            context.addLayerToLoadOnCompletion(one.result, details)
            # A table that was appended to keeps its own style.
            if one.style is not None and one.destination.remapping is None:
                _stylers[:] = [styler for styler in _stylers if not sip.isdeleted(styler)]
                _stylers.append(_Styler(one.style, one.hidden))
                context.layerToLoadOnCompletionDetails(one.result).setPostProcessor(_stylers[-1])


def _reload(owner: Any, rewritten: Sequence[Storage]) -> None:
    """An open layer still reads the file that was replaced, and QGIS takes that layer for the result."""
    for layer in () if sip.isdeleted(owner) else owner.mapLayers().values():
        own = storage_at(layer.providerType(), layer.source())
        if layer.isEditable() or not any(one.overlaps(other) for one in own for other in rewritten):
            continue
        # On closing, GDAL saves the old file's statistics beside the new one.
        layer.reload()
        with suppress(OSError):
            Path(f"{own[0].path}.aux.xml").unlink()
        layer.setDataSource(layer.source(), layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
        layer.triggerRepaint()


class _WindowThread(QObject):
    """Older QGIS finishes a model's steps on the model's thread. What is emitted here runs on the window's."""

    call = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.call.connect(self._run)

    @pyqtSlot(object)
    def _run(self, work: Callable[[], None]) -> None:
        work()


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style, hidden: bool) -> None:
        super().__init__()
        self._style, self._hidden = style, hidden

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        try:
            self._style.apply(layer)
            layer.triggerRepaint()
            project = context.project()
            node = None if project is None else project.layerTreeRoot().findLayer(layer.id())
            if self._hidden and node is not None:
                node.setItemVisibilityChecked(False)
        except Exception as error:  # The result is computed and saved: no style is worth losing it.
            if feedback is not None:
                feedback.pushWarning(tr("The result keeps QGIS's default style: {}", error))


_WINDOW_THREAD = _WindowThread()
# QGIS owns a post-processor, but its Python half dies unless it is kept here.
_stylers: list[_Styler] = []
