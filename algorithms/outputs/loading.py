"""After a run: new results are named and styled, and layers whose files were rewritten show the new content."""

from __future__ import annotations

import itertools
import os
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
)
from qgis.PyQt import sip

from ...core.runtime.language import tr
from ..framework.contents import Role
from ..framework.files.storage import Storage, storage_at
from ..framework.history import DRAWN_FROM
from .display import tree, window_thread
from .display.bands import RasterMaps
from .written import Written


def show(outputs: Sequence[Written], context: QgsProcessingContext) -> None:
    rewritten = _Rewritten([storage for one in outputs for storage in one.destination.storage])
    _reload(context.temporaryLayerStore(), rewritten)
    if context.project() is not None:
        # Older QGIS finishes a model's steps on the model's thread.
        window_thread.soon(partial(_refresh, context.project(), rewritten))
        for add in (one.add_to_project for one in outputs if one.add_to_project is not None):
            window_thread.soon(partial(add, context.project()))
    for one in outputs:
        if one.destination.project is not None:
            hints = QgsProcessingUtils.LayerHint
            hint = hints.Vector if one.destination.kind == "sink" else hints.Raster
            details = QgsProcessingContext.LayerDetails(one.name, one.destination.project, one.parameter, hint)
            context.addLayerToLoadOnCompletion(one.result, details)
            # A table that was appended to keeps its own style.
            if one.style is not None and one.destination.remapping is None:
                _stylers[:] = [styler for styler in _stylers if not sip.isdeleted(styler)]
                _stylers.append(_Styler(one))
                context.layerToLoadOnCompletionDetails(one.result).setPostProcessor(_stylers[-1])


class _Rewritten:
    """The files of a run, with the .aux.xml that each was written with.

    A layer of the old file saves its statistics over that as it closes. GDAL 3.3 keeps a stack's band names there.
    """

    def __init__(self, storages: Sequence[Storage]) -> None:
        self._storages = storages
        paths = [Path(f"{one.path}.aux.xml") for one in storages if one.path]
        self._sidecars = {path: path.read_bytes() if os.path.isfile(path) else b"" for path in paths}

    def include(self, storage: Storage) -> bool:
        return any(map(storage.overlaps, self._storages))

    def restore_sidecars(self) -> None:
        for path, content in self._sidecars.items():
            with suppress(OSError):
                if content:
                    path.write_bytes(content)
                else:
                    path.unlink()


def _refresh(project: Any, rewritten: _Rewritten) -> None:
    """The contours and the bands of a file that was replaced would show the old map."""
    layers = {} if sip.isdeleted(project) else project.mapLayers()
    sources = {id: layer.customProperty(DRAWN_FROM) for id, layer in layers.items()}
    stale = [id for id, path in sources.items() if path and rewritten.include(Storage(path))]
    if stale:
        project.removeMapLayers(stale)
        rewritten.restore_sidecars()
        tree.remove_empty_groups(project.layerTreeRoot())
    _reload(project, rewritten)


def _reload(owner: Any, rewritten: _Rewritten) -> None:
    """An open layer still reads the file that was replaced, and QGIS takes that layer for the result."""
    for layer in () if sip.isdeleted(owner) else owner.mapLayers().values():
        own = storage_at(layer.providerType(), layer.source())
        if layer.isEditable() or not any(map(rewritten.include, own)):
            continue
        layer.reload()
        rewritten.restore_sidecars()
        layer.setDataSource(layer.source(), layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
        layer.triggerRepaint()


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """QGIS loads results in any order. The last one to load arranges them all, also those of a model's other steps."""

    def __init__(self, written: Written) -> None:
        super().__init__()
        self.written, self.step, self.layer_id = written, next(_steps), ""

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        try:
            self.layer_id = layer.id()
            if self.written.style is not None:
                self.written.style.apply(layer)
            layer.triggerRepaint()
            every = (details.postProcessor() for details in context.layersToLoadOnCompletion().values())
            stylers = [one for one in every if isinstance(one, _Styler)]
            if all(one.layer_id for one in stylers):
                _arrange(self.written.destination.project, stylers)
        except Exception as error:  # The result is computed and saved: no style is worth losing it.
            if feedback is not None:
                feedback.pushWarning(tr("The result keeps QGIS's default style: {}", error))


def _arrange(project: Any, stylers: Sequence[_Styler]) -> None:
    results = []
    for styler in sorted(stylers, key=_rank):
        one, layer = styler.written, project.mapLayer(styler.layer_id)
        if layer is not None:
            maps = one.style if isinstance(one.style, RasterMaps) else None
            results.append(tree.Loaded(layer, maps, one.parameter == "OUTPUT"))
    surface = max(one.written.surface for one in stylers)
    tree.arrange(project, results, [name for one in stylers for name in one.written.inputs], surface)


def _rank(styler: _Styler) -> tuple[Any, ...]:
    """The map to show comes first: a structure map, or else the last step's own result. Never a variance."""
    style, is_main = styler.written.style, styler.written.parameter == "OUTPUT"
    if not isinstance(style, RasterMaps):
        return True, not is_main, styler.step
    first = style.bands[0]
    is_aside = first.content.role in (Role.UNCERTAINTY, Role.REALISATION)
    return False, not is_main, is_aside, not first.style.ramp.is_structure, -styler.step if is_main else styler.step


_steps = itertools.count()
# QGIS owns a post-processor, but its Python half dies unless it is kept here.
_stylers: list[_Styler] = []
