"""The algorithms of this group, in the order of the work."""

from .traps import TrapsAlgorithm
from .volumetrics import VolumetricsAlgorithm

ALGORITHMS = (TrapsAlgorithm, VolumetricsAlgorithm)
