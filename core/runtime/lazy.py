"""SciPy, imported at first use: the plugin loads where it is missing, and does not slow QGIS's start."""

from __future__ import annotations

import importlib
from typing import Any


class _Package:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        module = importlib.import_module(f"scipy.{name}")
        setattr(self, name, module)
        return module


scipy = _Package()
