"""Libraries that some builds of QGIS lack."""

from __future__ import annotations

import importlib.util


def missing_library(name: str) -> str:
    """How to get SciPy or Matplotlib, or '' if it is there."""
    package = name.lower()
    try:
        if importlib.util.find_spec(package) is not None:
            return ""
    except (ImportError, ValueError):
        pass
    return (
        f"{name} is not installed in QGIS's Python. Install python3-{package} (Linux: the package manager; Windows: "
        f"OSGeo4W Setup), or on Flatpak run “flatpak run --command=pip3 org.qgis.qgis install --user {package}”. "
        "Then restart QGIS."
    )
