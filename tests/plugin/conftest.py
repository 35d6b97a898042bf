import sys

import pytest


@pytest.fixture
def dialogs(qgis_processing, monkeypatch):
    """Processing's real dialogs, which work without a main window, but not with pytest-qgis's stand-in for one."""
    import processing.gui.BatchAlgorithmDialog  # noqa: F401

    for name, module in list(sys.modules.items()):
        if name.startswith("processing.gui.") and hasattr(module, "iface"):
            monkeypatch.setattr(module, "iface", None)
