"""How many realisations are drawn, and how."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ...core.methods.simulation.cells import DEFAULT_NEIGHBOURS, MOST_NEIGHBOURS
from ...core.runtime.language import tr
from ..framework import define

# A GeoTIFF has no more bands.
MOST_BANDS = 65_535


def draw_parameters() -> Iterable[Any]:
    yield define.integer(
        "REALISATIONS", "Realisations", "100 give usable percentiles.", 100, minValue=1, maxValue=MOST_BANDS
    )
    yield define.integer(
        "SEED", "Seed", "The same seed gives the same realisations. By default, one is drawn and reported.", minValue=0
    )
    help = tr(
        "The number of wells and of cells already simulated that each cell is drawn from. By default, {}. With 0 it "
        "uses them all, which is exact but suits only small grids.",
        DEFAULT_NEIGHBOURS,
    )
    yield from define.advanced(
        define.integer("MAX_NEIGHBOURS", "Maximum number of neighbours", help, minValue=0, maxValue=MOST_NEIGHBOURS),
        define.boolean(
            "TEXTBOOK",
            "Textbook simulation",
            "Takes the wells' histogram and one fitted model as known. With few wells the range is then too narrow.",
            False,
        ),
        define.boolean(
            "SNAP",
            "Move the wells to their cells' centres",
            "A well's cell then has its value in every realisation, but the map is less accurate.",
            False,
        ),
    )
    yield QgsProcessingOutputNumber("SEED_USED", tr("Seed used"))
