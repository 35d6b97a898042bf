"""Styles for the layers that QGIS loads after a run."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

import numpy as np
from qgis.core import (
    QgsBasicNumericFormat,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsExpression,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsRasterShader,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ...core.runtime.language import tr


class Ramp(Enum):
    """Stops of viridis, magma, and ColorBrewer's RdBu and Spectral. A new profile has no style library with them."""

    VALUE = ("#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725")
    UNCERTAINTY = ("#fcfdbf", "#fec287", "#fb8761", "#e55064", "#b5367a", "#812581", "#4f127b", "#1c1044")
    DIVERGING = ("#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b")
    DEPTH = ("#d53e4f", "#f46d43", "#fdae61", "#fee08b", "#e6f598", "#abdda4", "#66c2a5", "#3f96c0", "#6a6fb5")
    ELEVATION = DEPTH[::-1]

    @property
    def is_structure(self) -> bool:
        return self in (Ramp.DEPTH, Ramp.ELEVATION)

    @property
    def levels(self) -> int:
        """At most about so many contours suit such a map."""
        return 30 if self.is_structure else 14


class Style(Protocol):
    def apply(self, layer: QgsMapLayer) -> None: ...


@dataclass(frozen=True)
class RasterStyle:
    """One band, coloured from `lowest` to `highest`. With a `step`, the legend lists its multiples instead of a bar."""

    ramp: Ramp
    lowest: float
    highest: float
    step: float | None = None

    def apply(self, layer: QgsMapLayer, band: int = 1) -> None:
        low, high = self.lowest, self.highest
        if self.ramp is Ramp.DIVERGING:
            low, high = -max(-low, high), max(-low, high)
        if not high > low:
            high = low + (1e-3 * abs(low) or 1.0)
        colours = [QColor(colour) for colour in self.ramp.value]
        shares = np.linspace(0, 1, len(colours)).tolist()
        stops = [QgsGradientStop(share, colour) for share, colour in zip(shares[1:-1], colours[1:-1])]
        gradient = QgsGradientColorRamp(colours[0], colours[-1], False, stops)
        levels = [low + share * (high - low) for share in shares]
        if self.step is not None:
            levels = [self.step * one for one in range(round(low / self.step), round(high / self.step) + 1)]
            colours = [gradient.color(min(max((level - low) / (high - low), 0), 1)) for level in levels]
        function = QgsColorRampShader(low, high, gradient)
        function.setColorRampItemList(
            [QgsColorRampShader.ColorRampItem(level, colour, f"{level:.7g}") for level, colour in zip(levels, colours)]
        )
        legend, numbers = QgsColorRampLegendNodeSettings(), QgsBasicNumericFormat()
        numbers.setNumberDecimalPlaces(max(2 - math.floor(math.log10(high - low)), 0))
        numbers.setShowThousandsSeparator(False)
        legend.setNumericFormat(numbers)
        legend.setUseContinuousLegend(self.step is None)
        if self.ramp is Ramp.DEPTH:
            # The crest is at the top of the legend too.
            legend.setDirection(QgsColorRampLegendNodeSettings.Direction.MaximumToMinimum)
        function.setLegendSettings(legend)
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(function)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        layer.setRenderer(renderer)


@dataclass(frozen=True)
class PointStyle:
    """Classes of a field between `edges`. On the diverging ramp, markers grow away from the middle."""

    field: str
    edges: tuple[float, ...]
    ramp: Ramp

    def apply(self, layer: QgsMapLayer) -> None:
        classes = []
        shares = np.linspace(0, 1, len(self.edges) - 1).tolist()
        for low, high, share in zip(self.edges, self.edges[1:], shares):
            colour = self.ramp.value[round(share * (len(self.ramp.value) - 1))]
            size = 2 + 4 * abs(share - 0.5) if self.ramp is Ramp.DIVERGING else 2.6
            symbol = QgsMarkerSymbol.createSimple({"color": colour, "outline_color": "#333333", "size": str(size)})
            classes.append(QgsRendererRange(low, high, symbol, tr("{:.5g} to {:.5g}", low, high)))
        layer.setRenderer(QgsGraduatedSymbolRenderer(QgsExpression.quotedColumnRef(self.field), classes))
