"""The file is drawn by two threads, and must look as QGIS's own export of the layout does."""

import threading

import numpy as np
import pytest
from qgis.core import QgsLayoutExporter
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QImage

from stratakrig.algorithms.sheets import printing
from support.lab import Failed

PLACE = (499_000, 20, 0, 6_001_000, 0, -20)


@pytest.fixture
def job(lab):
    depth = lab.surface(lambda x, y: 2000 + np.hypot(x - 500_000, y - 6_000_000) / 10, PLACE, (100, 100))
    return {"INPUT": depth, "WELLS": lab.points([(500_300, 6_000_200, "A-1")], ["well:string"]), "DPI": 100}


def greys(image):
    grey = image.convertToFormat(QImage.Format.Format_Grayscale8)
    rows = np.frombuffer(grey.constBits().asstring(grey.sizeInBytes()), np.uint8).reshape(grey.height(), -1)
    return rows[:820, :1160].astype(float)


def test_the_png_matches_the_layouts_own_export(lab, job):
    result = lab.finish(lab.start("mapsheet", OUTPUT=lab.path(".png"), **job))
    (layout,) = lab.project.layoutManager().layouts()
    ours, own = greys(QImage(result["OUTPUT"])), greys(QgsLayoutExporter(layout).renderPageToImage(0, QSize(), 100))
    # A shift of one pixel is the yardstick.
    assert np.abs(ours - own).mean() < 0.5 * np.abs(own[1:] - own[:-1]).mean()


@pytest.mark.parametrize("step", ["lay_out", "draw_map", "draw_the_rest"])
def test_a_cancel_at_any_step_leaves_nothing_and_the_map_is_not_the_windows_work(lab, job, step, monkeypatch):
    started, original = (
        lab.start("mapsheet", OUTPUT=str(lab.folder / "sheet.pdf"), **job),
        getattr(printing._Printout, step),
    )
    on_the_window = []

    def cancelled(*arguments):
        on_the_window.append(threading.current_thread() is threading.main_thread())
        started[2].cancel()
        original(*arguments)

    monkeypatch.setattr(printing._Printout, step, cancelled)
    with pytest.raises(Failed):
        lab.finish(started)
    assert on_the_window == [step != "draw_map"]
    assert not (lab.folder / "sheet.pdf").exists()
    assert not lab.project.layoutManager().layouts()
