"""The algorithms of this group, in the order of the work."""

from .locate import LocateTopsAlgorithm
from .zones import ZoneAveragesAlgorithm

ALGORITHMS = (LocateTopsAlgorithm, ZoneAveragesAlgorithm)
