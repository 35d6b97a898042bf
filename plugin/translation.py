"""Chooses the catalogue in `translations` that suits QGIS's language."""

from __future__ import annotations

import json
import os
from pathlib import Path

from qgis.core import QgsApplication, QgsSettings

from ..core.runtime.language import use_catalogue

FOLDER = Path(__file__).with_name("translations")


def load_language() -> None:
    """It must run before the algorithms are imported, since their constants hold text."""
    # The window records its language here, also when it comes from --lang, which locale() does not see.
    shown = QgsSettings().value("locale/userLocale") or QgsApplication.locale()
    language = str(os.environ.get("STRATAKRIG_LANGUAGE") or shown)[:2].lower()
    path = next((one for one in FOLDER.glob("*.json") if one.stem[:2] == language), None)
    use_catalogue({} if path is None else json.loads(path.read_text(encoding="utf-8")))
