"""Makes this checkout importable as `stratakrig`, whatever its folder is called."""

from __future__ import annotations

import importlib.util
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHARED = Path(os.environ.get("STRATAKRIG_SHARED", ROOT.parent / "shared")).resolve()


def expose() -> None:
    if "stratakrig" in sys.modules:
        return
    spec = importlib.util.spec_from_file_location("stratakrig", ROOT / "__init__.py")
    sys.modules["stratakrig"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
