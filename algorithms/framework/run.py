"""One run of an algorithm: the values that were read, its log, and its results."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable, TypeVar

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem as Crs
from qgis.core import QgsCoordinateTransform, QgsProcessingFeedback

from ...core import InputError, Progress
from ...core.runtime.language import tr
from .files.staging import Staging
from .files.storage import Storage
from .parameters import Parameters
from .snapshots import RasterSnapshot, VectorSnapshot

Choice = TypeVar("Choice")


def _once(said: list[str], push: Callable[[str], None]) -> Callable[[str], None]:
    def say(text: str) -> None:
        if text not in said:
            said.append(text)
            push(text)

    return say


class Run:
    """All that an algorithm is given. It has no way back to QGIS's layers. The getters give None for what is unset."""

    def __init__(self, parameters: Parameters, feedback: QgsProcessingFeedback, points_are_a_grid: bool = True) -> None:
        self.parameters, self.points_are_a_grid = parameters, points_are_a_grid
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.results: dict[str, Any] = {}
        self.staging = Staging()
        # By output: the rows that wait for a temporary layer or a database, and the name and style to load it with.
        self.pending_tables: dict[str, Any] = {}
        self.appearances: dict[str, tuple[str, Any]] = {}
        self.length_unit = ""
        # For the report's maps: in the run's CRS, and in the grid's.
        self.fault_lines: list[np.ndarray] = []
        self.fault_lines_on_map: list[np.ndarray] = []
        # The rings of the fault polygons, inside which no contour is drawn.
        self.fault_gaps_on_map: list[np.ndarray] = []
        # Rasters made for this run alone, so that each is made once.
        self.converted: dict[str, RasterSnapshot] = {}
        # None of these refers back to the run. A cycle would keep QGIS's and GDAL's objects until the collector came
        # by, perhaps on another thread or after QGIS has shut down.
        self.note, self.warn = _once(self.notes, feedback.pushInfo), _once(self.warnings, feedback.pushWarning)
        self.progress = Progress(
            lambda done: feedback.setProgress(100 * done), feedback.isCanceled, self.note, self.warn
        )

    def load_features(self) -> None:
        for layer in self.parameters.layers:
            if isinstance(layer, VectorSnapshot):
                layer.load(self.progress)

    def label(self, name: str) -> str:
        return self.parameters.label(name)

    def has(self, name: str) -> bool:
        return name in self.parameters.values

    def value(self, name: str) -> Any:
        """For a parameter with a default, or of a kind that has no getter of its own."""
        value = self.parameters.values.get(name)
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(tr("{} is {}. Give a finite number, or leave it empty.", self.label(name), value))
        return value

    def number(self, name: str) -> float | None:
        return self.value(name)

    def integer(self, name: str) -> int | None:
        return self.value(name)

    def text(self, name: str) -> str:
        return self.value(name) or ""

    def flag(self, name: str) -> bool:
        return bool(self.value(name))

    def fields(self, name: str) -> list[str]:
        return list(self.value(name) or [])

    def names(self, name: str) -> list[str]:
        """Those in a text, between its semicolons."""
        return [one.strip() for one in self.text(name).split(";") if one.strip()]

    def choice(self, name: str, meanings: Sequence[Choice]) -> Choice:
        return meanings[self.value(name) or 0]

    def vector(self, name: str) -> VectorSnapshot:
        if not self.has(name):
            raise InputError(tr("{} is not set. Give a layer.", self.label(name)))
        return self.value(name)

    def rasters(self, name: str) -> list[RasterSnapshot]:
        """Those of a parameter that takes one raster, or several."""
        return list(self.value(name) or [])

    def input_file(self, name: str) -> Path:
        path = Path(self.text(name))
        if not path.is_file():
            raise InputError(tr("There is no file {}. Check the path.", path))
        self.staging.protect(Storage(str(path)))
        return path

    def transform(self, source: Crs, target: Crs) -> QgsCoordinateTransform:
        return QgsCoordinateTransform(source, target, self.parameters.transform_context)

    def stage(self, name: str) -> Path | None:
        """Where to write an output file, which moves to its destination only if the whole run succeeds."""
        if not self.has(name):
            return None
        self.results[name] = self.value(name).uri
        return self.staging.path_for(Path(self.results[name]))
