"""The algorithms of this folder."""

from .map_sheet import MapSheetAlgorithm

ALGORITHMS = (MapSheetAlgorithm,)
