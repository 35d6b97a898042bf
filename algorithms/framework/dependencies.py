"""Libraries that some builds of QGIS lack."""

from __future__ import annotations

import importlib.util

from ...core.runtime.language import tr


def missing_library(name: str) -> str:
    """How to get SciPy or Matplotlib, or '' if it is there."""
    package = name.lower()
    try:
        if importlib.util.find_spec(package) is not None:
            return ""
    except (ImportError, ValueError):
        pass
    return tr(
        "{} is not installed in QGIS's Python. Install python3-{} (Linux: the package manager; Windows: OSGeo4W "
        "Setup), or on Flatpak run “flatpak run --command=pip3 org.qgis.qgis install --user {}”. Then restart QGIS.",
        name,
        package,
        package,
    )
