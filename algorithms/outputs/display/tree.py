"""Where results go in the Layers panel: in a named group, under the wells and faults, and over the older maps."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from qgis import utils
from qgis.core import (
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QModelIndex

from ....core.runtime.language import tr
from ...framework.history import BAND, DRAWN_FROM
from . import attachments, plain_style, symbols
from .bands import BandMap, RasterMaps

# Properties. A layer's: its bands' names and scales. A group's: what it holds.
STEPS, HOLDS = "stratakrig/steps", "stratakrig/holds"
IS_RESULT, STEPPER = "stratakrig/is_result", "stratakrig_stepper"


@dataclass(frozen=True)
class Loaded:
    """`maps` is None for a vector layer or a table."""

    layer: QgsMapLayer
    maps: RasterMaps | None
    is_main: bool


def arrange(project: QgsProject, results: Sequence[Loaded], inputs: Sequence[str], surface: str) -> None:
    """The first raster is the map to show, or its band of this `surface`. `inputs` names the wells and the faults."""
    root = project.layerTreeRoot()
    old = [node for one in results for node in root.findLayers() if node.layerId() == one.layer.id()]
    if not old:
        return
    for one in results:
        one.layer.setCustomProperty(IS_RESULT, True)
    vectors = [one for one in results if one.maps is None]
    maps = [node for one in results if one.maps is not None for node in _map_nodes(project, one.layer, one.maps)]
    nodes = [QgsLayerTreeLayer(one.layer) for one in vectors]
    for node, one in zip(nodes, vectors):
        # Several layers of the same wells would post each name several times.
        node.setItemVisibilityChecked(one.is_main or not any(other.is_main for other in vectors))
        node.setExpanded(False)
        _name_wells_once(project, one.layer, inputs if one.is_main else ())
    first = next((one for one in results if one.maps is not None), results[0])
    name, bands = first.layer.name(), [] if first.maps is None or first.maps.stepped else first.maps.bands
    bands = [band for band in bands if not band.is_empty]
    shown = next((place for place, band in enumerate(bands) if band.name.casefold() == surface.casefold()), 0)
    if bands:
        _name_wells_at(project, inputs, bands[shown].content.layer or bands[shown].name)
    if len(maps) > 1:
        maps = [_group(tr("Maps") if nodes else name, maps, "maps", only_shown=shown)]
    nodes += maps
    top = (
        nodes[0] if len(nodes) == 1 and (vectors or QgsLayerTree.isGroup(nodes[0])) else _group(name, nodes, "results")
    )

    new = {one.layer.id() for one in results}
    if maps:
        _hide_older_maps(root, new)
    parent, place = _above_the_rasters(root, new) if maps else (root, 0)
    parent.insertChildNode(place, top)
    for node in old:
        node.parent().removeChildNode(node)
    if maps:
        _raise_inputs(top, inputs)
    remove_empty_groups(root)
    attachments.remove_unused(project)
    if utils.iface is not None and project is QgsProject.instance():
        # QGIS has selected the neighbour of a node that moved, and would add the user's next layer to its group.
        utils.iface.layerTreeView().setCurrentIndex(QModelIndex())


def raster_node(layer: QgsRasterLayer, legend: str) -> QgsLayerTreeLayer:
    """Its legend has this title, where QGIS would write "Band 1 (Gray)"."""
    node = QgsLayerTreeLayer(layer)
    QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, legend)
    return node


def remove_empty_groups(group: QgsLayerTreeGroup) -> None:
    for child in filter(QgsLayerTree.isGroup, group.children()):
        remove_empty_groups(child)
        if child.customProperty(HOLDS) and not child.children():
            group.removeChildNode(child)


def _map_nodes(project: QgsProject, layer: QgsRasterLayer, maps: RasterMaps) -> Iterator[Any]:
    """A node for each band. The whole raster stays too, for the algorithms that take all its bands."""
    if len(maps.bands) == 1:
        yield _with_contours(project, layer, maps.bands[0], layer.source())
        return
    for number, band in enumerate(() if maps.stepped else maps.bands, 1):
        if band.is_empty:
            continue
        view = attachments.band_view(project, f"{band.title} – {layer.name()}", layer, number)
        view.setCustomProperty(BAND, number)
        band.style.apply(view)
        yield _with_contours(project, _added(project, view, layer.source()), band, layer.source())
    steps = [(band.name, band.style.ramp.name, band.style.lowest, band.style.highest) for band in maps.bands]
    layer.setCustomProperty(STEPS, json.dumps(steps))
    layer.setCustomProperty("embeddedWidgets/count", 1)
    layer.setCustomProperty("embeddedWidgets/0/id", STEPPER)
    yield raster_node(layer, maps.bands[0].legend)


def _with_contours(project: QgsProject, layer: QgsRasterLayer, band: BandMap, source: str) -> Any:
    node = raster_node(layer, band.legend)
    if band.interval is None or not band.contours:
        return node
    name = tr("Contours every {}", f"{band.interval:g} {band.content.unit}".strip())
    lines = attachments.contour_lines(project, name, layer.crs(), band.contours, band.interval)
    symbols.contours(lines)
    return _group(layer.name(), [QgsLayerTreeLayer(_added(project, lines, source)), node], "map")


def _added(project: QgsProject, layer: QgsMapLayer, source: str) -> Any:
    layer.setCustomProperty(DRAWN_FROM, source)
    layer.setCustomProperty(IS_RESULT, True)
    return project.addMapLayer(layer, False)


def _group(name: str, nodes: Sequence[Any], holds: str, *, only_shown: int | None = None) -> QgsLayerTreeGroup:
    group = QgsLayerTreeGroup(name)
    group.setCustomProperty(HOLDS, holds)
    for place, node in enumerate(nodes):
        if only_shown not in (None, place):
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)
        group.addChildNode(node)
    if only_shown is not None:
        group.setIsMutuallyExclusive(True, only_shown)
    return group


def _hide_older_maps(group: QgsLayerTreeGroup, new: set[str]) -> None:
    """QGIS draws labels over all layers, so an older map's contours would put their numbers on the new one."""
    for child in filter(QgsLayerTree.isGroup, group.children()):
        if child.customProperty(HOLDS):
            # QGIS has put the new layers beside the selected one, which may be in a group of wells.
            older = (node.layer() for node in child.findLayers() if node.layerId() not in new)
            if any(isinstance(one, QgsRasterLayer) and one.customProperty(IS_RESULT) for one in older):
                _lift_out_strangers(child)
                child.setItemVisibilityChecked(False)
                child.setExpanded(False)
        else:
            _hide_older_maps(child, new)


def _lift_out_strangers(group: QgsLayerTreeGroup) -> None:
    """QGIS adds the user's next layer beside the selected one, which may be in a group of results."""
    for node in group.findLayers():
        if node.layer() is not None and not node.layer().customProperty(IS_RESULT):
            _move_above(node, group)


def _move_above(node: Any, other: Any) -> None:
    other.parent().insertChildNode(other.parent().children().index(other), node.clone())
    node.parent().removeChildNode(node)


def _name_wells_once(project: QgsProject, layer: Any, inputs: Sequence[str]) -> None:
    """Of a result and an earlier one that it was made from, the one with more wells posts their names."""
    for earlier in (one for name in inputs for one in project.mapLayersByName(name) if one is not layer):
        counts = [int(one.customProperty(plain_style.WELLS_NAMED) or 0) for one in (layer, earlier)]
        if all(counts) and earlier.labelsEnabled():
            (earlier if counts[0] >= counts[1] else layer).setLabelsEnabled(False)
            earlier.triggerRepaint()


def _name_wells_at(project: QgsProject, inputs: Sequence[str], surface: str) -> None:
    """A deviated well meets each surface at another place. Its name goes to the one that is on show."""
    for layer in (one for name in set(inputs) for one in project.mapLayersByName(name)):
        if layer.customProperty(plain_style.NAMED_ROWS):
            plain_style.name_wells_at(layer, surface)


def _above_the_rasters(group: QgsLayerTreeGroup, new: set[str]) -> tuple[QgsLayerTreeGroup, int]:
    """Inside a group of the user's only if that has layers of its own above its rasters."""
    for place, child in enumerate(group.children()):
        layers = child.findLayers() if QgsLayerTree.isGroup(child) else [child]
        are_rasters = [_covers(node.layer()) for node in layers if node.layerId() not in new]
        if any(are_rasters):
            is_mixed = not are_rasters[0] and not child.customProperty(HOLDS) and child.isVisible()
            return _above_the_rasters(child, new) if is_mixed else (group, place)
    return group, len(group.children())


def _covers(layer: Any) -> bool:
    """Rasters, meshes and tiles do. A layer that is missing does not."""
    return layer is not None and not hasattr(layer, "geometryType")


def _raise_inputs(results: Any, inputs: Sequence[str]) -> None:
    """Wells and faults that lay under an older raster would be hidden by the new one."""
    parent = results.parent()
    for node in parent.children()[parent.children().index(results) + 1 :]:
        if QgsLayerTree.isLayer(node) and node.name() in inputs and not _covers(node.layer()):
            _move_above(node, results)
