"""The variogram editor, through real widget events."""

import sys
import time
import traceback

import numpy as np
import pytest
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from stratakrig.core import parse_model
from stratakrig.core.models.shapes import SHAPES
from stratakrig.plugin.editor import data
from stratakrig.plugin.editor.window import Editor
from stratakrig.plugin.sample_project import FOLDER, load_sample_field

LEFT, NO_KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
WELLS = {"INPUT": str(FOLDER / "wells.geojson"), "FIELD": "porosity"}


def settle(editor):
    deadline = time.monotonic() + 120
    while editor.busy:
        assert time.monotonic() < deadline
        QTest.qWait(10)
    editor.grab()


@pytest.fixture
def editor(plugin, monkeypatch):
    # Without a hook, PyQt aborts the process on an exception in a slot.
    escaped = []
    monkeypatch.setattr(sys, "excepthook", lambda *error: escaped.extend(traceback.format_exception(*error)))
    project = QgsProject.instance()
    load_sample_field(project)
    window = Editor()
    window.show()
    window.data.field.setField("porosity")
    yield window
    window.close()
    if window.dialog is not None:
        window.dialog.close()
    sip.delete(window)
    project.clear()
    assert not escaped, "".join(escaped)


@pytest.fixture
def dialogs(qgis_processing, monkeypatch):
    """Processing's real dialogs, which work without a main window, but not with pytest-qgis's stand-in for one."""
    for name, module in list(sys.modules.items()):
        if name.startswith("processing.gui.") and hasattr(module, "iface"):
            monkeypatch.setattr(module, "iface", None)


def type_model(editor, text):
    while editor.busy and not editor.text.isEnabled():
        QTest.qWait(10)
    editor.text.selectAll()
    QTest.keyClicks(editor.text, text)
    QTest.keyClick(editor.text, Qt.Key.Key_Return)
    settle(editor)


def drag(widget, start, end):
    QTest.mousePress(widget, LEFT, NO_KEYS, start.toPoint())
    for share in (0.5, 1):
        place = start + (end - start) * share
        move = QMouseEvent(QEvent.Type.MouseMove, place, place, Qt.MouseButton.NoButton, LEFT, NO_KEYS)
        QApplication.sendEvent(widget, move)
    QTest.mouseRelease(widget, LEFT, NO_KEYS, end.toPoint())


def test_it_opens_on_the_fit_that_kriging_would_make(editor, lab):
    assert editor.busy
    settle(editor)
    kriged = lab.run("kriging", "OUTPUT_VALIDATION", **WELLS)
    assert editor.text.text() == kriged["MODEL_USED"]
    assert f"RMSE {kriged['RMSE']:.4g};" in editor.score.text()
    type_model(editor, "5 sph(900)")
    QTest.mouseClick(editor.fit, LEFT)
    settle(editor)
    assert editor.text.text() == kriged["MODEL_USED"]


def test_the_text_the_score_and_the_map_follow_a_drag(editor, lab):
    type_model(editor, "2 nug + 12 sph(1500)")
    plot, before = editor.plot, editor.preview.values
    drag(plot, plot.place(plot.handles()[1]), plot.pixel(3000, 20))
    drag(plot, plot.place(plot.handles()[0]), plot.pixel(0, 5))
    nugget, structure = parse_model(editor.text.text()).structures
    assert (nugget.sill, structure.sill, structure.range) == pytest.approx((5, 18, 3000), rel=0.03)
    assert editor.busy, "the kriging must not hold up the drag"
    settle(editor)
    kriged = lab.run("kriging", "OUTPUT_VALIDATION", MODEL=editor.text.text(), **WELLS)
    assert f"RMSE {kriged['RMSE']:.4g};" in editor.score.text()
    assert not np.allclose(before, editor.preview.values)


def test_turning_shows_both_axes(editor):
    type_model(editor, "12 sph(2000)")
    centre = editor.variogram_map.frame().center()
    drag(editor.variogram_map, centre + QPointF(0, -50), centre + QPointF(60, -60))
    settle(editor)
    assert editor.model.structures[0].azimuth == pytest.approx(45, abs=1)
    assert [curve.azimuth for curve in editor.plot.curves] == pytest.approx([45, 135], abs=1)
    drag(editor.plot, editor.plot.place(editor.plot.handles()[2]), editor.plot.pixel(3500, 12))
    assert editor.model.structures[0].minor == 2000
    QTest.mouseClick(editor.structures.stretched, LEFT, NO_KEYS, QPoint(8, editor.structures.stretched.height() // 2))
    assert editor.model.structures[0].minor is None


def test_structures_come_and_go_in_every_shape(editor):
    type_model(editor, "12 sph(inf x 1000 @ 20)")
    QTest.mouseClick(editor.structures.add, LEFT)
    assert [part.sill for part in editor.model.structures] == [8, 4]
    seen = {"sph"}
    for _ in range(editor.structures.shape.count() - 1):
        QTest.keyClick(editor.structures.shape, Qt.Key.Key_Down)
        settle(editor)
        handle = editor.plot.place(editor.plot.handles()[-1])
        drag(editor.plot, handle, handle + QPointF(-5, 5))
        seen.add(parse_model(editor.text.text()).structures[1].shape)
    assert seen == set(SHAPES) - {"nug"}
    for _ in range(2):
        QTest.mouseClick(editor.structures.remove, LEFT)
    assert editor.text.text() == "8 sph(inf x 1000 @ 20)"


def test_mistakes_are_explained_and_cannot_be_saved(editor):
    type_model(editor, "1 <b>sphere")
    assert editor.messages.text()
    assert not editor.save.isEnabled()
    editor.data.field.setField("well")
    settle(editor)
    assert "no usable value" in editor.messages.text()
    assert (editor.text.text(), editor.krige.isEnabled()) == ("", False)


def test_removing_the_layer_during_a_fit(editor):
    QgsProject.instance().removeAllMapLayers()
    settle(editor)
    assert editor.model is None


def test_it_follows_the_projects_layers(editor):
    project = QgsProject.instance()
    wells, box = project.mapLayersByName("wells")[0], editor.data.seismic
    settle(editor)
    alone = editor.score.text()
    box.setLayer(project.mapLayersByName("impedance")[0])
    settle(editor)
    guided = editor.score.text()
    project.removeMapLayer(box.currentLayer())
    settle(editor)
    followed = editor.score.text()
    editor.data.data_changed.emit()
    settle(editor)
    assert guided not in (alone, followed)
    assert followed == editor.score.text()

    wells.setSubsetString("porosity > 15")
    settle(editor)
    assert editor.score.text() not in ("", followed)
    project.addMapLayer(QgsVectorLayer(WELLS["INPUT"], "zz other wells"))
    project.removeMapLayer(wells)
    settle(editor)
    assert (editor.score.text(), editor.plot.curves, editor.model) == ("", [], None)


def test_a_saved_file_is_a_model(editor, lab):
    type_model(editor, "1 nug + 15 exp(2500)")
    QTest.mouseClick(editor.save, LEFT)
    editor.dialog.selectFile(str(lab.folder / "mine"))
    editor.dialog.accept()
    assert lab.run("kriging", MODEL=str(lab.folder / "mine.txt"), **WELLS)["MODEL_USED"] == "1 nug + 15 exp(2500)"


@pytest.mark.parametrize(("action", "algorithm"), [("krige", "externaldrift"), ("keep", "savemodel")])
def test_dialogs_open_filled_in(editor, dialogs, action, algorithm):
    editor.data.seismic.setLayer(QgsProject.instance().mapLayersByName("impedance")[0])
    type_model(editor, "3 sph(1200)")
    QTest.mouseClick(getattr(editor, action), LEFT)
    boxes = editor.dialog.mainWidget().wrappers
    assert (editor.dialog.algorithm().name(), boxes["MODEL"].parameterValue()) == (algorithm, "3 sph(1200)")
    assert action == "keep" or boxes["FIELD"].parameterValue() == "porosity"


def test_faults_leave_out_pairs_and_reach_the_preview_and_the_dialog(editor, lab):
    settle(editor)
    pairs, box = editor.plot.curves[0].pairs.sum(), editor.data.layer.currentLayer().extent()
    middle = box.center().x()
    line = f"LINESTRING({middle} {box.yMinimum() - 900}, {middle + 90} {box.yMaximum() + 900})"
    faults = QgsProject.instance().addMapLayer(lab.project.takeMapLayer(lab.layer("LineString", [(line,)], epsg=31984)))
    editor.data.faults.setLayer(faults)
    settle(editor)
    assert 0 < editor.plot.curves[0].pairs.sum() < 0.9 * pairs
    assert len(editor.preview.faults) == 1
    assert np.isfinite(editor.preview.values).all()
    assert editor.data.parameters()["FAULTS"] == faults.id()


def test_the_preview_of_many_points_says_that_it_uses_the_nearest(editor, monkeypatch):
    settle(editor)
    everyone = editor.preview.values
    monkeypatch.setattr(data, "MOST_KRIGED_TOGETHER", 10)
    monkeypatch.setattr(data, "NEAREST", 16)
    editor.fit.click()
    settle(editor)
    assert "the nearest 16 points" in editor.messages.text()
    assert 0 < np.std(editor.preview.values - everyone) < 0.3 * everyone.std()


def test_the_preview_of_a_surface_has_the_colours_of_a_structure(editor):
    for field, ramp in (("porosity", "VALUE"), ("top_upper", "DEPTH")):
        editor.data.field.setField(field)
        settle(editor)
        assert (editor.preview.ramp.name, editor.variogram_map.ramp.name) == (ramp, "VALUE")
