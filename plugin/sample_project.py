"""The synthetic sample field as styled layers."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..algorithms.outputs.display import symbols, tree
from ..algorithms.outputs.styles import Ramp, RasterStyle
from ..core.runtime.language import tr

FOLDER = Path(__file__).with_name("sample")


def load_sample_field(project: QgsProject) -> list[QgsMapLayer]:
    """Adds a group, the wells first, and leaves the project's other layers alone."""
    tops = QgsVectorLayer(str(FOLDER / "tops.csv"), "tops")
    layers = [_wells(), tops, _seismic("time", Ramp.DEPTH), _seismic("impedance", Ramp.VALUE)]
    tops.setReadOnly(True)
    if not project.mapLayers():
        project.setCrs(layers[0].crs())
    group = project.layerTreeRoot().insertGroup(0, tr("Stratakrig sample field (synthetic)"))
    legends = {"time": tr("Two-way time (ms)"), "impedance": tr("Acoustic impedance")}
    for layer in layers:
        project.addMapLayer(layer, False)
        legend = legends.get(layer.name())
        group.addChildNode(QgsLayerTreeLayer(layer) if legend is None else tree.raster_node(layer, legend))
    return layers


def _wells() -> QgsVectorLayer:
    layer = QgsVectorLayer(str(FOLDER / "wells.geojson"), "wells")
    layer.setReadOnly(True)
    symbols.wells(layer, "well")
    return layer


def _seismic(name: str, ramp: Ramp) -> QgsRasterLayer:
    layer = QgsRasterLayer(str(FOLDER / f"{name}.tif"), name)
    statistics = layer.dataProvider().bandStatistics(1)
    RasterStyle(ramp, statistics.minimumValue, statistics.maximumValue).apply(layer)
    return layer
