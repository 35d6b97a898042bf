"""A new user's first minutes. screenshots.py runs it inside QGIS."""

from __future__ import annotations

import os
from typing import Any

import pyplugin_installer
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface, plugins

from in_window import start, wait
from in_window.tutorial_dialogs import dialogs


def shoot(widget: Any, name: str) -> None:
    iface.messageBar().clearWidgets()
    # A canvas that was resized starts to draw only after a pause.
    wait(more=1.5)
    wait(lambda: not iface.mapCanvas().isDrawing())
    widget.grab().save(os.path.join(os.environ["TOUR_FOLDER"], f"{name}.png"))


def tour() -> None:
    window, project = iface.mainWindow(), QgsProject.instance()
    window.resize(1300, 800)
    pyplugin_installer.instance().installFromZipFile(os.environ["TOUR_ZIP"])
    window.findChild(QDockWidget, "Browser").hide()
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [330], Qt.Orientation.Horizontal)
    for name, _ in dialogs():
        if name == "locatetops":
            plugins["processing"].resultsDock.hide()
            iface.mapCanvas().zoomToFullExtent()
            shoot(window, "tops")
        if name == "fieldvolumes":
            plugins["processing"].resultsDock.hide()
            shoot(window, "result")

    project.clear()
    desktop = plugins["stratakrig"].desktop
    desktop.actions[1].trigger()
    desktop.actions[0].trigger()
    desktop.editor.data.field.setField("top_upper")
    desktop.editor.data.seismic.setLayer(project.mapLayersByName("time")[0])
    wait(lambda: not desktop.editor.busy)
    shoot(desktop.editor, "editor")


start(tour)
