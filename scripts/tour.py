"""A new user's first minutes. screenshots.py runs it inside QGIS."""

from __future__ import annotations

import os
from typing import Any

import pyplugin_installer
from in_window import start, wait
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface, plugins

SEARCH = Qt.MatchFlag.MatchStartsWith | Qt.MatchFlag.MatchRecursive


def shoot(widget: Any, name: str) -> None:
    wait(lambda: not iface.mapCanvas().isDrawing())
    widget.grab().save(os.path.join(os.environ["TOUR_FOLDER"], f"{name}.png"))


def tour() -> None:
    window, project = iface.mainWindow(), QgsProject.instance()
    window.resize(1300, 760)
    pyplugin_installer.instance().installFromZipFile(os.environ["TOUR_ZIP"])
    desktop = plugins["stratakrig"].desktop
    window.findChild(QDockWidget, "Browser").hide()
    toolbox = window.findChild(QDockWidget, "ProcessingToolbox")
    toolbox.show()
    window.resizeDocks([toolbox], [340], 1)
    toolbox.searchBox.setText("stratakrig")
    wait()
    tree = toolbox.algorithmTree.model()
    if not tree.match(tree.index(0, 0), Qt.ItemDataRole.DisplayRole, "7. ", 1, SEARCH):
        raise RuntimeError("the ready workflows are not in the toolbox")
    desktop.actions[1].trigger()
    iface.messageBar().clearWidgets()
    shoot(window, "sample")

    desktop.actions[0].trigger()
    editor = desktop.editor
    editor.data.field.setField("top_upper")
    editor.data.seismic.setLayer(project.mapLayersByName("time")[0])
    wait(lambda: not editor.busy)
    shoot(editor, "editor")

    editor.krige.click()
    dialog, before = editor.dialog, project.count()
    dialog.resize(900, 720)
    shoot(dialog, "dialog")
    dialog.runButton().click()
    wait(lambda: project.count() > before)
    dialog.close()
    editor.close()
    plugins["processing"].resultsDock.hide()
    shoot(window, "result")


start(tour)
