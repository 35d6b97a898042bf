"""The provider's settings, as Processing's options dialog stores them."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import QgsApplication, QgsSettings

LIBRARY, THREADS = "STRATAKRIG_LIBRARY", "STRATAKRIG_THREADS"


def _value(name: str) -> str:
    """An environment variable of the same name wins, for scripts and servers."""
    return os.environ.get(name) or str(QgsSettings().value(f"Processing/Configuration/{name}", "") or "")


def library_path() -> Path:
    return Path(
        _value(LIBRARY) or Path(QgsApplication.qgisSettingsDirPath()) / "stratakrig" / "variograms.json"
    ).expanduser()


def threads() -> int | None:
    """None leaves it to the number of cores."""
    value = _value(THREADS).strip()
    return (int(value) or None) if value.isdecimal() else None
