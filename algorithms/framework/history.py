"""What Processing's History records of a run, made so that it repeats after a restart.

QGIS records a layer by its file. The layers that go with a result, such as one band of a stack or its contours, are
kept inside the project, whose files are unpacked to another folder each time that it is opened.
"""

from __future__ import annotations

import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsMapLayer, QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingUtils

from ...core import Progress
from ...core.field.ensemble import drawn_seed
from .snapshots import ONE_BAND, is_null

# A layer's properties: the file that it was drawn from, and the band of that file which it copies.
DRAWN_FROM, BAND = "stratakrig/drawn_from", "stratakrig/band"
_Algorithm: Any = QgsProcessingAlgorithm if TYPE_CHECKING else object


class Repeatable(_Algorithm):
    """Goes before QGIS's class among an algorithm's bases. QGIS 3.24 added the last two records."""

    def preprocessParameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """A dialog calls this before it records a run. A seed that was drawn later would not be in the record."""
        is_missing = self.parameterDefinition("SEED") is not None and is_null(parameters.get("SEED"))
        return parameters | {"SEED": drawn_seed(Progress())} if is_missing else parameters

    def asPythonCommand(self, parameters: dict[str, Any], context: QgsProcessingContext) -> str:
        command, quoted = super().asPythonCommand(parameters, context), QgsProcessingUtils.stringToPythonLiteral
        for passing, lasting in _lasting_sources(context).items():
            command = command.replace(quoted(passing), quoted(lasting))
        return command

    def asQgisProcessCommand(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[str, bool]:
        command, is_possible = super().asQgisProcessCommand(parameters, context)
        for passing, lasting in _lasting_sources(context).items():
            command = shlex.quote(lasting).join(re.split(f"'?{re.escape(passing)}'?", command))
        return command, is_possible

    def asMap(self, parameters: dict[str, Any], context: QgsProcessingContext) -> dict[str, Any]:
        return _replaced(super().asMap(parameters, context), _lasting_sources(context))


def _lasting_sources(context: QgsProcessingContext) -> dict[str, str]:
    project = context.project()
    if project is None:
        return {}
    inside = set(project.attachedFiles())
    return {one.source(): _lasting_source(one) for one in project.mapLayers().values() if one.source() in inside}


def _lasting_source(layer: QgsMapLayer) -> str:
    """A band of a stack that was saved needs no project. Any other layer is found by its id in this one."""
    stack, band = Path(layer.customProperty(DRAWN_FROM) or ""), layer.customProperty(BAND)
    is_saved = stack.is_file() and Path(QgsProcessingUtils.tempFolder()) not in stack.parents
    return f"{stack.as_posix()}|option:{ONE_BAND}{band}" if band and is_saved else str(layer.id())


def _replaced(value: Any, sources: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _replaced(one, sources) for key, one in value.items()}
    if isinstance(value, list):
        return [_replaced(one, sources) for one in value]
    return sources.get(value, value) if isinstance(value, str) else value
