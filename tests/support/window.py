"""A user's work and mishaps in the real QGIS window: see test_window.py.

It leaves a file for each scene that went well, with the numbers that the scene gave.
"""

import csv
import json
import os
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pyplugin_installer
import raw_field
import tutorial
from in_window import start, tutorial_dialogs, wait
from osgeo import gdal
from processing import createAlgorithmDialog
from processing.core.ProcessingResults import resultsList
from processing.gui.AlgorithmDialog import AlgorithmDialog
from processing.modeler.ModelerDialog import ModelerDialog
from qgis import core, gui
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.gui import QgsGui, QgsProcessingAlgorithmDialogBase
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QLocale, QTimer
from qgis.PyQt.QtWidgets import QApplication, QMessageBox, QTextEdit, QWidget
from qgis.utils import iface, loadPlugin, plugins, startPlugin, unloadPlugin

FOLDER, PROJECT = Path(os.environ["WINDOW_FOLDER"]), QgsProject.instance()
COARSE = {"TIME_SURFACES": "top_upper", "REALISATIONS": 3, "CELL_SIZE": 200}
FEET = 1 / 0.3048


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
    assert dialog.results(), log
    dialog.grab().save(str(FOLDER / f"{dialog.algorithm().name()}.png"))
    dialog.close()
    return log


def run(name, meanwhile=lambda: None, **parameters):
    return press_run(createAlgorithmDialog(f"stratakrig:{name}", parameters), meanwhile)


def numbers_of(dialog, step=""):
    """Its numeric results, the size of its tables, and each band's sum under what the band says that it holds."""
    found = {}
    for name, value in dialog.results().items():
        layer = PROJECT.mapLayer(value) if isinstance(value, str) else None
        if isinstance(value, (int, float)):
            found[name] = value
        elif isinstance(layer, QgsVectorLayer):
            found[name] = layer.featureCount()
        elif layer is not None or str(value).endswith(".tif"):
            raster = gdal.Open(value if layer is None else layer.source())
            for number, band in enumerate(map(raster.GetRasterBand, range(1, raster.RasterCount + 1))):
                stated = sorted(text for key, text in band.GetMetadata().items() if not key.startswith("STATISTICS"))
                cells = band.ReadAsArray().astype(float)
                found[f"{name} {number} {band.GetDescription()} {band.GetUnitType()} {stated}"] = cells[
                    np.abs(cells) < 1e30
                ].sum()
    return {f"{step} {dialog.algorithm().name()} {name}": value for name, value in found.items()}


def measured(algorithm, parameters, step=""):
    dialog = tutorial_dialogs.run_dialog(algorithm, parameters)
    found = numbers_of(dialog, step)
    dialog.close()
    return found


def located_tops(path, crs):
    address = f"{Path(path).as_uri()}?xField=x&yField=y&crs={crs}"
    return PROJECT.addMapLayer(QgsVectorLayer(address, "picks", "delimitedtext")).id()


def a_top_surface():
    """The time's numbers will do for depths."""
    time, path = gdal.Open(str(tutorial.SAMPLE / "time.tif")), str(FOLDER / "top.tif")
    top = gdal.GetDriverByName("GTiff").Create(path, time.RasterXSize, time.RasterYSize, 1, gdal.GDT_Float32)
    top.SetGeoTransform(time.GetGeoTransform())
    top.SetProjection(time.GetProjection())
    top.WriteArray(time.ReadAsArray())
    del top
    return PROJECT.addMapLayer(QgsRasterLayer(path, "top")).id()


def newest_band(surface):
    views = [one for one in PROJECT.layerTreeRoot().findLayers() if one.name().startswith(f"{surface} – ")]
    return next(one.layerId() for one in views if "stratakrig_layer" in one.layer().source())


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
    log = run("layervolumes", INPUT=layers["tops"], SURFACE=a_top_surface(), CONTACT=1580)
    assert "taken to be in EPSG:31984" in log
    assert "4326" not in log
    assert PROJECT.mapLayersByName("Gross rock volumes")[0].featureCount() == 4


def models_in_the_designer():
    layers = fresh_field()
    tops = {"INPUT": layers["tops"], "TABLE_CRS": "EPSG:31984"}
    picks = {"INPUT": located_tops(tutorial.SAMPLE / "tops.csv", "EPSG:31984")}
    jobs = {
        "fieldvolumes": (picks | COARSE | {"TIMES": [layers["time"]]}, "Outline"),
        "depthmap": (tops | {"SURFACE": "top_upper", "TIME": layers["time"]}, "top_upper – Depth"),
        "layervolumes": (tops | {"SURFACE": a_top_surface(), "CONTACT": 1580}, "Stacked surfaces"),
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


def the_tutorial(results=None):
    PROJECT.clear()
    numbers, results = {}, {} if results is None else results
    for step, (name, dialog) in enumerate(tutorial_dialogs.dialogs()):
        results[name] = dialog.results()
        numbers |= numbers_of(dialog, step)
    return numbers


def the_tutorial_with_the_dialogs_defaults():
    results = {}
    numbers = the_tutorial(results)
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
    return numbers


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


def a_field_in_feet():
    """The sample, moved to Texas. Only the CRS says that its depths are in feet."""
    PROJECT.clear()
    time = gdal.Translate(str(FOLDER / "time.tif"), str(tutorial.SAMPLE / "time.tif"), outputSRS="EPSG:2277")
    west, width, _, north, _, height = time.GetGeoTransform()
    time.SetGeoTransform((3e6, width * FEET, 0, 1e7, 0, height * FEET))
    del time
    with open(tutorial.SAMPLE / "tops.csv") as metric, open(FOLDER / "tops.csv", "w") as feet:
        print("well,surface,x,y,depth", file=feet)
        for well, surface, x, y, depth, *_ in list(csv.reader(metric))[1:]:
            place = 3e6 + (float(x) - west) * FEET, 1e7 + (float(y) - north) * FEET
            print(well, surface, *place, float(depth) * FEET, sep=",", file=feet)
    job = {
        "INPUT": located_tops(FOLDER / "tops.csv", "EPSG:2277"),
        "TIMES": [PROJECT.addMapLayer(QgsRasterLayer(str(FOLDER / "time.tif"), "time")).id()],
    }
    volumes = {"CONTACT": "6824.5", "POROSITY": "0.2", "CELL_SIZE": 656.25, "SEED": 1}
    numbers = measured("stratakrig:fieldvolumes", job | COARSE | volumes)
    return numbers | measured("stratakrig:mapsheet", {"INPUT": newest_band("top_upper"), "INTERVAL": 62.5, "DPI": 50})


def history():
    """The commands that the History dialog lists, the oldest first."""
    if hasattr(QgsGui, "historyProviderRegistry"):
        return [one.entry["python_command"] for one in QgsGui.historyProviderRegistry().queryEntries()]
    from processing.core.ProcessingLog import ProcessingLog

    return [one.text for one in ProcessingLog.getLogEntries()]


def every_workflow_and_sheets_of_their_bands():
    layers, earlier = fresh_field(), len(history())
    tops = {"INPUT": layers["tops"], "TABLE_CRS": "EPSG:31984"}
    volumes = COARSE | {"INPUT": located_tops(tutorial.SAMPLE / "tops.csv", "EPSG:31984"), "TIMES": [layers["time"]]}
    saved = QgsProcessingOutputLayerDefinition(str(FOLDER / "the field's depths.tif"), PROJECT)
    porosity = {"INPUT": layers["wells"], "FIELD": "porosity", "SECONDARY": layers["impedance"], "REALISATIONS": 2}
    sheet = {"DPI": 50, "KEEP_LAYOUT": False, "OUTPUT_CONTOURS": QgsProcessingOutputLayerDefinition("memory:", PROJECT)}

    def jobs():
        yield "fieldvolumes", volumes | {"depthconversion:Depths": saved, "CONTACT": "2080"}
        yield "mapsheet", sheet | {"INPUT": newest_band("top_middle")}
        yield "depthmap", tops | {"SURFACE": "top_upper", "TIME": layers["time"]}
        yield "porosityrange", porosity
        yield "layervolumes", tops | {"SURFACE": newest_band("top_upper"), "CONTACT": 2080}
        # From a temporary stack, of which only the project keeps a copy.
        yield "mapsheet", sheet | {"INPUT": newest_band("top_middle")}

    numbers = {}
    for step, (name, parameters) in enumerate(jobs()):
        numbers |= measured(f"stratakrig:{name}", parameters, step)
    (FOLDER.parent / "entries").write_text(f"{earlier} {len(history())}")
    assert PROJECT.write(str(FOLDER.parent / "history.qgz"))
    return numbers


def the_history_repeats():
    """As a double click does it. Only the last run needs the project."""
    # QGIS would ask what to do about the project's temporary layers, which are gone.
    PROJECT.setBadLayerHandler(core.QgsProjectBadLayerHandler())
    numbers, (first, last) = {}, map(int, (FOLDER.parent / "entries").read_text().split())
    for step, command in enumerate(history()[first:last]):
        PROJECT.clear()
        assert first + step < last - 1 or PROJECT.read(str(FOLDER.parent / "history.qgz"))
        processing = SimpleNamespace(run=lambda name, parameters, step=step: measured(name, parameters, step))
        numbers |= eval(command, vars(core) | {"processing": processing})
    return numbers


def qgis_speaks_spanish():
    assert QgsUnitTypes.toAbbreviatedString(QgsUnitTypes.DistanceUnit.DistanceFeet) == "pies"
    from stratakrig.algorithms.inputs.crs import Crs, unit_of

    assert unit_of(Crs("EPSG:2277")) == "ft"
    assert QLocale().toString(0.5) == "0,5"
    assert "Mapas" in QgsApplication.processingRegistry().algorithmById("stratakrig:kriging").group()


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


class AlgorithmWidget(AlgorithmDialog):
    """The dialog under its name of QGIS 4.2, where `show` leaves its dock hidden."""

    def showWidget(self):
        super().show()

    def show(self):
        pass


class WithPanelInCpp(AlgorithmWidget):
    """As in QGIS 4.4, the panel lists its wrappers, and its protected methods are out of reach."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        panel = self.mainWidget()
        panel.wrappers = type("Listing", (dict,), {"__call__": lambda own: list(own.values())})(panel.wrappers)
        panel.addParameterLabel = panel.addParameterWidget = None


@contextmanager
def loaded_again(widget, **missing):
    """Without the names that QGIS 4.2 removed, and with `widget` in their place. Gives what the plugin logs."""
    logged, modules = [], {"processing.gui.AlgorithmDialog": None, **missing}
    QgsApplication.messageLog().messageReceived.connect(
        lambda text, tag, _: tag == "Stratakrig" and logged.append(text)
    )
    assert "stratakrig" not in plugins or unloadPlugin("stratakrig")
    with patch.dict(vars(gui)):
        base = vars(gui).pop("QgsProcessingAlgorithmDialogBase")
        if widget is not None:
            gui.QgsProcessingAlgorithmWidgetBase = base
            modules["processing.gui.algorithm_widget"] = SimpleNamespace(AlgorithmWidget=widget)
        sys.modules.pop("processing.gui.algorithm_widget", None)
        sys.modules.update(modules)
        assert loadPlugin("stratakrig")
        assert startPlugin("stratakrig")
        yield logged
        assert unloadPlugin("stratakrig")


def loading_in_qgis_4_2(widget=AlgorithmWidget):
    with loaded_again(widget) as logged:
        layers, desktop = fresh_field(), plugins["stratakrig"].desktop
        dialog = createAlgorithmDialog("stratakrig:topstothickness", {"INPUT": layers["tops"]})
        assert dialog.mainWidget().wrappers["SURFACES"].wrappedWidget().actions()
        dialog = createAlgorithmDialog("stratakrig:kriging", {"INPUT": layers["wells"]})
        boxes = dialog.mainWidget().wrappers
        assert boxes["FIELD"].parameterValue()
        assert boxes["DUPLICATES"].wrappedWidget().parentWidget().isAncestorOf(boxes["OUTPUT_INTERVAL"].wrappedWidget())
        desktop.actions[0].trigger()
        desktop.editor.data.field.setField("porosity")
        wait(lambda: not desktop.editor.busy, 0)
        desktop.editor.krige.click()
        (dialog,) = shown(widget)
    assert sip.isdeleted(dialog) or not dialog.isVisible()
    assert logged == []


def loading_in_qgis_4_4():
    loading_in_qgis_4_2(WithPanelInCpp)


def loading_with_no_name_that_we_know():
    gone = {"processing.core.ProcessingConfig": None, "processing.core.ProcessingResults": None}
    with loaded_again(None, **gone) as logged:
        run("kriging", INPUT=fresh_field()["wells"], FIELD="porosity", CELL_SIZE=200)
        assert PROJECT.mapLayersByName("porosity, ordinary kriging")
        wait(more=0.1)
    for words in ("Processing's options", "by their titles", "add to Processing's dialogs", "close its dialogs"):
        assert any(words in line for line in logged), logged
    with loaded_again(None, **{"stratakrig.plugin.desktop": None}) as logged:
        assert QgsApplication.processingRegistry().algorithmById("stratakrig:kriging")
        assert "not its menu" in logged[0]


def scenes():
    if "stratakrig" not in plugins:
        pyplugin_installer.instance().installFromZipFile(str(FOLDER.parent / "stratakrig.zip"))
        core.QgsSettings().sync()
    for name in os.environ["WINDOW_SCENES"].split():
        (FOLDER / name).write_text(json.dumps(globals()[name]()))


start(scenes)
