"""The synthetic sample field as styled layers."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProject,
    QgsRasterLayer,
    QgsSingleSymbolRenderer,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from ..algorithms.outputs.styles import Ramp, RasterStyle
from ..core.runtime.language import tr

FOLDER = Path(__file__).with_name("sample")


def load_sample_field(project: QgsProject) -> list[QgsMapLayer]:
    """Adds a group, the wells first, and leaves the project's other layers alone."""
    tops = QgsVectorLayer(str(FOLDER / "tops.csv"), "tops")
    layers = [_wells(), tops, _seismic("time"), _seismic("impedance")]
    tops.setReadOnly(True)
    if not project.mapLayers():
        project.setCrs(layers[0].crs())
    group = project.layerTreeRoot().insertGroup(0, tr("Stratakrig sample field (synthetic)"))
    for layer in layers:
        project.addMapLayer(layer, False)
        group.addLayer(layer)
    return layers


def _wells() -> QgsVectorLayer:
    layer = QgsVectorLayer(str(FOLDER / "wells.geojson"), "wells")
    layer.setReadOnly(True)
    symbol = QgsMarkerSymbol.createSimple({"color": "white", "outline_color": "black", "size": "2.2"})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    labels, text = QgsPalLayerSettings(), QgsTextFormat()
    text.setSize(8)
    text.buffer().setEnabled(True)
    labels.fieldName, labels.dist = "well", 1.5
    labels.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
    return layer


def _seismic(name: str) -> QgsRasterLayer:
    layer = QgsRasterLayer(str(FOLDER / f"{name}.tif"), name)
    statistics = layer.dataProvider().bandStatistics(1)
    RasterStyle(Ramp.VALUE, statistics.minimumValue, statistics.maximumValue).apply(layer)
    return layer
