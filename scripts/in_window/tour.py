"""A new user's first minutes. screenshots.py runs it inside QGIS."""

from __future__ import annotations

import base64
import os
import re
from pathlib import Path
from typing import Any

import pyplugin_installer
from qgis.core import QgsLayoutExporter, QgsProject
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface, plugins

from in_window import start, wait
from in_window.tutorial_dialogs import dialogs, run_dialog

FOLDER = Path(os.environ["TOUR_FOLDER"])


def shoot(widget: Any, name: str) -> None:
    plugins["processing"].resultsDock.hide()
    iface.messageBar().clearWidgets()
    # A canvas that was resized starts to draw only after a pause.
    wait(more=1.5)
    wait(lambda: not iface.mapCanvas().isDrawing())
    widget.grab().save(str(FOLDER / f"{name}.png"))


def save_figure(report: str, after: str, name: str) -> None:
    """The report's first figure after this piece of HTML."""
    page = Path(report).read_text(encoding="utf-8")
    (FOLDER / f"{name}.png").write_bytes(base64.b64decode(re.findall('base64,([^"]*)', page[page.index(after) :])[0]))


def tour() -> None:
    window, project = iface.mainWindow(), QgsProject.instance()
    window.resize(1300, 800)
    pyplugin_installer.instance().installFromZipFile(os.environ["TOUR_ZIP"])
    window.findChild(QDockWidget, "Browser").hide()
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [330], Qt.Orientation.Horizontal)
    for name, dialog in dialogs():
        if name == "locatetops":
            iface.mapCanvas().zoomToFullExtent()
            shoot(window, "tops")
        if name == "fieldvolumes":
            shoot(window, "result")
            save_figure(dialog.results()["volumetrics:Report"], "</figure>", "volumes")
    (sheet,) = project.layoutManager().layouts()
    QgsLayoutExporter(sheet).renderPageToImage(0, QSize(), 130).save(str(FOLDER.parent / "demo.png"))

    project.clear()
    desktop = plugins["stratakrig"].desktop
    desktop.actions[1].trigger()
    desktop.actions[0].trigger()
    desktop.editor.data.field.setField("top_upper")
    desktop.editor.data.seismic.setLayer(project.mapLayersByName("time")[0])
    wait(lambda: not desktop.editor.busy)
    shoot(desktop.editor, "editor")
    desktop.editor.close()

    layers = {layer.name(): layer.id() for layer in project.mapLayers().values()}
    run_dialog(
        "stratakrig:kriging", {"INPUT": layers["wells"], "FIELD": "porosity", "TEMPLATE": layers["time"]}
    ).close()
    iface.mapCanvas().zoomToFullExtent()
    shoot(window, "kriging")
    tops = {"INPUT": layers["tops"], "TABLE_CRS": "EPSG:31984"}
    depths = run_dialog("stratakrig:depthmap", tops | {"SURFACE": "top_upper", "TIME": layers["time"]}).results()
    stack = run_dialog("stratakrig:layervolumes", tops | {"SURFACE": depths["externaldrift:Depth"], "CONTACT": 2080})
    save_figure(stack.results()["layerthickness:Report"], "<h2>Cross-section", "layers")


start(tour)
