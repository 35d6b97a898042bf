"""A user's mishaps in the real QGIS window. It leaves a file for each scene that went well: see test_window.py."""

import os
import sys
from pathlib import Path

import numpy as np
import pyplugin_installer
import raw_field
import tutorial
from in_window import start, tutorial_dialogs, wait
from processing import createAlgorithmDialog
from processing.core.ProcessingResults import resultsList
from processing.modeler.ModelerDialog import ModelerDialog
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsGui, QgsProcessingAlgorithmDialogBase
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QMessageBox, QTextEdit, QWidget
from qgis.utils import iface, plugins, unloadPlugin

FOLDER, PROJECT = Path(os.environ["WINDOW_FOLDER"]), QgsProject.instance()


def fresh_field():
    PROJECT.clear()
    plugins["stratakrig"].desktop.actions[1].trigger()
    return {layer.name(): layer.id() for layer in PROJECT.mapLayers().values()}


def shown(kind):
    return [one for one in QApplication.allWidgets() if isinstance(one, kind) and one.isVisible()]


def press_run(dialog, meanwhile=lambda: None):
    """Gives the dialog's log."""
    dialog.show()
    dialog.runButton().click()
    meanwhile()
    wait(dialog.runButton().isEnabled, 0.2)
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    assert dialog.wasExecuted(), log
    dialog.grab().save(str(FOLDER / f"{dialog.algorithm().name()}.png"))
    dialog.close()
    return log


def run(name, meanwhile=lambda: None, **parameters):
    return press_run(createAlgorithmDialog(f"stratakrig:{name}", parameters), meanwhile)


def layers_removed_during_a_run():
    layers = fresh_field()
    job = {"INPUT": layers["wells"], "FIELD": "top_upper", "SECONDARY": layers["time"]}
    run("externaldrift", PROJECT.removeAllMapLayers, **job)
    assert len(PROJECT.mapLayersByName("top_upper, external-drift kriging")) == 1


def a_rerun_to_a_loaded_file():
    wells, output = fresh_field()["wells"], QgsProcessingOutputLayerDefinition(str(FOLDER / "map.tif"), PROJECT)
    for field, low, high in (("top_upper", 1900, 2300), ("porosity", 0, 40)):
        run("kriging", INPUT=wells, FIELD=field, OUTPUT=output)
        wait(lambda: not iface.mapCanvas().isDrawing())
        (layer,) = (one for one in PROJECT.mapLayers().values() if one.source().endswith("map.tif"))
        assert low < layer.dataProvider().sample(layer.extent().center(), 1)[0] < high
        assert low < layer.renderer().classificationMax() < high
        (lines,) = (one for one in PROJECT.mapLayers().values() if one.name().startswith("Contours"))
        assert low < lines.minimumValue(lines.fields().lookupField("level")) < high
    iface.mainWindow().grab().save(str(FOLDER / "rerun.png"))


def volumes_from_a_table_with_no_crs():
    layers = fresh_field()
    log = run("layervolumes", INPUT=layers["tops"], SURFACE=layers["time"], CONTACT=1580)
    assert "taken to be in EPSG:31984" in log
    assert "4326" not in log
    assert PROJECT.mapLayersByName("Gross rock volumes")[0].featureCount() == 4


def models_in_the_designer():
    layers = fresh_field()
    tops = {"INPUT": layers["tops"], "TABLE_CRS": "EPSG:31984"}
    address = f"{Path(PROJECT.mapLayer(layers['tops']).source()).as_uri()}?xField=x&yField=y&crs=EPSG:31984"
    picks = {"INPUT": PROJECT.addMapLayer(QgsVectorLayer(address, "picks", "delimitedtext")).id()}
    coarse = {"TIME_SURFACES": "top_upper", "REALISATIONS": 3, "CELL_SIZE": 200}
    jobs = {
        "fieldvolumes": (picks | coarse | {"TIMES": [layers["time"]]}, "Outline"),
        "depthmap": (tops | {"SURFACE": "top_upper", "TIME": layers["time"]}, "top_upper – Depth"),
        "layervolumes": (tops | {"SURFACE": layers["time"], "CONTACT": 1580}, "Stacked surfaces"),
        "porosityrange": ({"INPUT": layers["wells"], "FIELD": "porosity", "SECONDARY": layers["impedance"]}, "Spread"),
    }
    paths = list(Path(sys.modules["stratakrig"].__path__[0]).glob("plugin/models/*"))
    assert {path.stem for path in paths} == set(jobs)
    for path in paths:
        model, (parameters, result) = QgsProcessingModelAlgorithm(), jobs[path.stem]
        assert model.fromFile(str(path))
        model.setProvider(QgsApplication.processingRegistry().providerById("model"))
        designer = ModelerDialog.create(model)
        designer.show()

        def fill_in_and_run(parameters=parameters):
            assert not shown(QMessageBox), "the model is invalid"
            (dialog,) = shown(QgsProcessingAlgorithmDialogBase)
            dialog.setParameters(parameters)
            press_run(dialog)

        QTimer.singleShot(500, fill_in_and_run)
        designer.runModel() if hasattr(designer, "runModel") else designer.actionRun().trigger()
        wait(lambda result=result: PROJECT.mapLayersByName(result), 0.1)
        designer.grab().save(str(FOLDER / f"{path.stem} designer.png"))
        designer.setDirty(False)
        designer.close()


def the_tutorial_with_the_dialogs_defaults():
    PROJECT.clear()
    results = {name: dialog.results() for name, dialog in tutorial_dialogs.dialogs()}
    assert (
        results["fieldvolumes"]["IN_PLACE_LOW"] < raw_field.oil_in_place(25) < results["fieldvolumes"]["IN_PLACE_HIGH"]
    )
    cases = [results["fieldvolumes"][f"IN_PLACE_{case}"] / 1e6 for case in ("LOW", "MIDDLE", "HIGH")]
    (row,) = (line for line in tutorial.PAGE.read_text("utf-8").splitlines() if line.startswith("| Million m³"))
    printed = [float(cell) for cell in row.split("|")[2:6]]
    assert np.allclose(printed, [*cases, raw_field.oil_in_place(25) / 1e6], rtol=0.05), cases
    assert Path(results["mapsheet"]["OUTPUT"]).read_bytes().startswith(b"%PDF")
    assert [layout.name() for layout in PROJECT.layoutManager().layouts()] == ["TopSand"]

    visible = [layer.name() for layer in PROJECT.layerTreeRoot().checkedLayers() if layer.isSpatial()]
    assert visible.index("Located tops") < visible.index("faults") < len(visible) - 2, visible
    assert [name.split(" – ")[0][:14] for name in visible[-2:]] == ["Contours every", "TopSand"], visible
    assert not [name for name in visible if name.startswith("time")]
    assert "Report" not in [one.name for one in resultsList.getResults()]

    (stack,) = PROJECT.mapLayersByName("Depths")
    stepper = QgsGui.layerTreeEmbeddedWidgetRegistry().provider("stratakrig_stepper").createWidget(stack, 0)
    for band, low, high in ((3, 1900, 2400), (1, 1100, 1400)):
        stepper.bar.setValue(band)
        assert stack.renderer().usesBands() == [band]
        assert low < stack.renderer().classificationMin() < stack.renderer().classificationMax() < high


def a_saved_project_keeps_its_contours_and_its_sheet():
    def sizes(project):
        layers = [one for one in project.mapLayers().values() if "stratakrig_layer" in one.source()]
        assert all(one.isValid() for one in layers)
        return {one.id(): one.featureCount() if hasattr(one, "featureCount") else one.width() for one in layers}

    before, old, reopened = sizes(PROJECT), PROJECT.attachedFiles(), QgsProject()
    assert PROJECT.write(str(FOLDER / "field.qgz"))
    PROJECT.clear()
    assert not any(map(os.path.exists, old))
    assert reopened.read(str(FOLDER / "field.qgz"))
    assert sizes(reopened) == before
    assert min(before.values()) > 0
    assert len(reopened.layoutManager().layoutByName("TopSand").referenceMap().layers()) == 5
    reopened.clear()


def stepping_through_realisations():
    layers = fresh_field()
    run("sgs", INPUT=layers["wells"], FIELD="porosity", REALISATIONS=3, CELL_SIZE=200, MODEL="9 sph(2000)")
    (stack,) = PROJECT.mapLayersByName("porosity, realisations")
    (stepper,) = (one for one in iface.layerTreeView().findChildren(QWidget) if type(one).__name__ == "Stepper")
    scale = stack.renderer().classificationMax()
    stepper.bar.setValue(3)
    assert (stack.renderer().usesBands(), stack.renderer().classificationMax()) == ([3], scale)
    wait(lambda: not iface.mapCanvas().isDrawing(), 0.2)
    iface.mainWindow().grab().save(str(FOLDER / "realisations.png"))


def unloading_with_dialogs_open():
    layers, desktop = fresh_field(), plugins["stratakrig"].desktop
    desktop.actions[0].trigger()
    desktop.editor.data.field.setField("porosity")
    wait(lambda: not desktop.editor.busy, 0)
    desktop.editor.krige.click()
    running = createAlgorithmDialog(
        "stratakrig:kriging", {"INPUT": layers["wells"], "FIELD": "porosity", "CELL_SIZE": 2}
    )
    job = {"INPUT": layers["wells"], "FIELD": "porosity", "SECONDARY": layers["impedance"], "REALISATIONS": 500}
    for dialog in (running, createAlgorithmDialog("stratakrig:porosityrange", job)):
        dialog.show()
        dialog.runButton().click()
    wait(more=0.5)
    dialogs, count = shown(QgsProcessingAlgorithmDialogBase), PROJECT.count()
    assert len(dialogs) == 3
    assert unloadPlugin("stratakrig")
    wait()
    assert all(sip.isdeleted(one) or not one.isVisible() for one in dialogs)
    assert PROJECT.count() == count


def scenes():
    pyplugin_installer.instance().installFromZipFile(str(FOLDER / "stratakrig.zip"))
    for name in os.environ["WINDOW_SCENES"].split():
        globals()[name]()
        (FOLDER / name).touch()


start(scenes)
