"""How the algorithms appear in QGIS's window."""

from __future__ import annotations

from collections.abc import Sequence
from string import ascii_lowercase

from qgis.core import QgsProcessingAlgorithm
from qgis.PyQt.QtWidgets import QWidget

from ...algorithms.framework.algorithm import Algorithm, Group
from .dialog import make_dialog


class Toolbox:
    """QGIS sorts a group by title, so each title gets its place in the work before it: “5a. Kriging”."""

    def __init__(self, algorithms: Sequence[type[Algorithm]]) -> None:
        self._places: dict[str, str] = {}
        for number, group in enumerate(Group, 1):
            members = [one.ID for one in algorithms if one.GROUP is group]
            if len(members) > 1:
                self._places |= {name: f"{number}{letter}. " for name, letter in zip(members, ascii_lowercase)}

    def place(self, name: str) -> str:
        return self._places.get(name, "")

    def dialog(self, algorithm: QgsProcessingAlgorithm, parent: QWidget | None) -> QWidget | None:
        return make_dialog(algorithm, parent)
