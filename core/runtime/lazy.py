"""SciPy, imported at first use: the plugin loads where it is missing, and does not slow QGIS's start."""

from __future__ import annotations

import importlib
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Any


def import_apart(name: str) -> Any:
    """On a thread that then ends.

    pybind11, on which parts of SciPy and Matplotlib are built, remembers the Python state of the thread that first
    loads it. QGIS reuses its tasks' threads with a new state each time, so a later task on that thread could crash.
    """
    if name in sys.modules:
        return importlib.import_module(name)
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(importlib.import_module, name).result()


class _Package:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        module = import_apart(f"scipy.{name}")
        setattr(self, name, module)
        return module


scipy = _Package()
