"""One run of an algorithm: its parameter values, its log, and its results."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable, TypeVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QVariant

from ...core import InputError, Progress
from ...core.runtime.language import tr
from ..outputs.staging import Staging

Choice = TypeVar("Choice")


def is_null(value: object) -> bool:
    """NULL is a QVariant on Qt5, and None on Qt6."""
    return value is None or (isinstance(value, QVariant) and value.isNull())


def _once(said: list[str], push: Callable[[str], None]) -> Callable[[str], None]:
    def say(text: str) -> None:
        if text not in said:
            said.append(text)
            push(text)

    return say


class Run:
    """The getters give None for what is unset, where QGIS's own give 0 or ''."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm, self.parameters, self.context, self.feedback = algorithm, parameters, context, feedback
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.results: dict[str, Any] = {}
        self.staging = Staging()
        self.length_unit = ""
        # Layers made for this run alone, so that each is made once.
        self.made: dict[str, QgsRasterLayer] = {}
        # None of these refers back to the run. A cycle would keep QGIS's and GDAL's objects until the collector came
        # by, perhaps on another thread or after QGIS has shut down.
        self.note, self.warn = _once(self.notes, feedback.pushInfo), _once(self.warnings, feedback.pushWarning)
        self.progress = Progress(
            lambda done: feedback.setProgress(100 * done), feedback.isCanceled, self.note, self.warn
        )

    def label(self, name: str) -> str:
        return f"“{self.algorithm.parameterDefinition(name).description()}” ({name})"

    def raw(self, name: str) -> Any:
        """The value as given, with any expression evaluated."""
        definition = self.algorithm.parameterDefinition(name)
        if definition is None:
            return None
        value = self.parameters.get(name)
        if is_null(value):
            value = definition.defaultValue()
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        return None if is_null(value) or (isinstance(value, (str, list)) and not value) else value

    def has(self, name: str) -> bool:
        return self.raw(name) is not None

    def value(self, kind: str, name: str, *arguments: Any) -> Any:
        """QGIS's `parameterAs<kind>`, or None if the parameter is unset."""
        if not self.has(name):
            return None
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context, *arguments)

    def number(self, name: str) -> float | None:
        value = self.value("Double", name)
        if value is not None and not math.isfinite(value):
            raise InputError(tr("{} is {}. Give a finite number, or leave it unset.", self.label(name), value))
        return value

    def integer(self, name: str) -> int | None:
        return self.value("Int", name)

    def text(self, name: str) -> str:
        return self.value("String", name) or ""

    def flag(self, name: str) -> bool:
        return bool(self.value("Bool", name))

    def fields(self, name: str) -> list[str]:
        # QGIS 3.32 renamed the getter.
        return list(self.value("Strings" if hasattr(self.algorithm, "parameterAsStrings") else "Fields", name) or [])

    def choice(self, name: str, meanings: Sequence[Choice]) -> Choice:
        return meanings[self.value("Enum", name) or 0]

    def source(self, name: str) -> QgsProcessingFeatureSource | None:
        source = self.value("Source", name)
        if source is None and self.has(name):
            raise InputError(tr("Cannot open {}. Give a vector layer that QGIS can load.", self.label(name)))
        if source is not None:
            value = self.raw(name)
            if isinstance(value, QgsProcessingFeatureSourceDefinition):
                value = value.source.staticValue()
            self._protect(value if isinstance(value, str) else getattr(value, "source", str)())
        return source

    def input_file(self, name: str) -> Path:
        path = Path(self.value("File", name) or "")
        if not path.is_file():
            raise InputError(tr("There is no file {}. Check the path.", path))
        self.staging.protect(path)
        return path

    def raster_layers(self, name: str) -> list[QgsRasterLayer]:
        """The layers of a parameter that takes one raster, or several."""
        given = self.raw(name)
        if given is None:
            return []
        single = self.algorithm.parameterDefinition(name).type() == "raster"
        layers = [self.value("RasterLayer", name)] if single else self.value("LayerList", name)
        expected = len(given) if isinstance(given, list) else 1
        if len(layers) < expected or not all(isinstance(one, QgsRasterLayer) and one.isValid() for one in layers):
            raise InputError(tr("Cannot open {}. Give rasters that QGIS can load.", self.label(name)))
        for layer in layers:
            self._protect(layer.source())
        return layers

    def stage(self, name: str, kind: str) -> Path | None:
        """Where to write an output, which moves to its destination only if the whole run succeeds."""
        destination = self.value(kind, name)
        if not destination:
            return None
        self.results[name] = destination
        return self.staging.add(Path(destination))

    def settings(self) -> dict[str, str]:
        """The inputs that are set, as text, by parameter name."""
        settings = {}
        for definition in self.algorithm.parameterDefinitions():
            name, kind = definition.name(), definition.type()
            if definition.isDestination() or not self.has(name):
                continue
            if kind == "enum":
                settings[name] = self.choice(name, definition.options())
            elif kind == "boolean":
                settings[name] = tr("Yes") if self.flag(name) else tr("No")
            elif kind == "source":
                settings[name] = self.value("Source", name).sourceName()
            elif kind in ("raster", "multilayer"):
                settings[name] = ", ".join(layer.name() for layer in self.raster_layers(name))
            elif kind in ("crs", "extent", "point"):
                settings[name] = definition.valueAsPythonString(self.raw(name), self.context).strip("'")
            else:
                value = self.raw(name)
                settings[name] = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        return settings

    def _protect(self, source: str) -> None:
        layer = self.context.project().mapLayer(source) if self.context.project() else None
        self.staging.protect(Path((layer.source() if layer else source).split("|")[0]))
