import gc
import os

import checkout
import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["STRATAKRIG_LANGUAGE"] = "en"
checkout.expose()


@pytest.fixture(scope="session")
def shared():
    """The folder of public data sets and gstat's answers."""
    if not (checkout.SHARED / "data").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no shared data at {checkout.SHARED}")
    return checkout.SHARED


@pytest.fixture(scope="session")
def plugin(qgis_app):
    from qgis.analysis import QgsNativeAlgorithms

    import stratakrig

    qgis_app.processingRegistry().addProvider(QgsNativeAlgorithms())
    loaded = stratakrig.classFactory(None)
    loaded.initProcessing()
    yield loaded
    # Whatever the tests still hold of QGIS must go before QGIS does.
    gc.collect()
    loaded.unload()


@pytest.fixture
def lab(plugin, tmp_path):
    from support.lab import Lab

    made = Lab(tmp_path)
    yield made
    made.close()


@pytest.fixture
def log():
    from support import Log

    return Log()
