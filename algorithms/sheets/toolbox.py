"""The algorithms of this folder."""

from .map_sheet import MapSheetAlgorithm
from .section_sheet import CrossSectionAlgorithm

ALGORITHMS = (MapSheetAlgorithm, CrossSectionAlgorithm)
