"""A sheet's layers and its layout in a project. All of it runs on the window's thread."""

from __future__ import annotations

import itertools
import struct
from collections.abc import Iterator
from typing import Any

from qgis.core import (
    QgsBilinearRasterResampler,
    QgsLayerTreeGroup,
    QgsProject,
)
from qgis.PyQt import sip

from ...core.runtime.language import tr
from ..outputs.display import attachments, symbols
from .layout import Page
from .sheet import Sheet

# From this many wells, their symbols and labels are smaller.
MANY_WELLS = 60


def add_to_project(sheet: Sheet, project: QgsProject) -> None:
    if not sip.isdeleted(project):
        build(sheet, project)


def build(sheet: Sheet, project: QgsProject) -> Any:
    """An earlier sheet of the same title may have been edited, so it stays."""
    manager = project.layoutManager()
    titles = itertools.chain([sheet.title], (f"{sheet.title} ({count})" for count in itertools.count(2)))
    name = next(title for title in titles if manager.layoutByName(title) is None)
    page = Page(sheet, project)
    layers = list(_layers(sheet, project, page.size))
    group = QgsLayerTreeGroup(tr("Sheet: {}", name), False)
    group.setExpanded(False)
    for layer in layers:
        # A legend would work out an expression in a layer's name.
        layer.setName(layer.name().replace("[%", "[ %"))
        group.addLayer(project.addMapLayer(layer, False))
    project.layerTreeRoot().addChildNode(group)
    page.fill(layers)
    page.layout.setName(name)
    manager.addLayout(page.layout)
    return manager.layoutByName(name)


def _layers(sheet: Sheet, project: QgsProject, size: float) -> Iterator[Any]:
    """From the top down, named as the legend lists them. The sheet has its own copies, and outlives a temporary map."""
    if sheet.wells is not None:
        points = [struct.pack("<BIdd", 1, 1, x, y) for x, y in sheet.wells.xy.tolist()]
        layer = attachments.shapes(project, sheet.wells.legend, sheet.crs, points, {"label": sheet.wells.texts})
        text, marker = (7.5, 2.0) if len(points) < MANY_WELLS else (5.0, 1.1)
        symbols.wells(layer, "label", text * size**0.5, marker * size**0.5)
        yield layer
    if sheet.faults:
        layer = attachments.shapes(project, tr("Fault"), sheet.crs, sheet.faults, {})
        symbols.lines(layer, filled=sheet.faults_are_gaps)
        yield layer
    for outlines in sheet.outlines:
        layer = attachments.shapes(project, outlines.name, sheet.crs, outlines.shapes, {})
        symbols.lines(layer, "#7a1f8f", outlines.width)
        yield layer
    if sheet.contact:
        name = tr("Contact at {}", sheet.with_unit(sheet.contact[0].level))
        layer = attachments.contour_lines(project, name, sheet.crs, sheet.contact, 1.0)
        symbols.contact(layer)
        yield layer
    if sheet.contours and sheet.interval:
        name = tr("Contours every {}", sheet.with_unit(sheet.interval))
        layer = attachments.contour_lines(project, name, sheet.crs, sheet.contours, sheet.interval)
        symbols.contours(layer, 6 * size**0.5)
        yield layer
    layer = attachments.cells(project, sheet.legend, sheet.raster_crs, sheet.raster)
    sheet.style.apply(layer)
    layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    yield layer
