"""The algorithms of this group, in the order of the work."""

from .conversion import DepthConversionAlgorithm

ALGORITHMS = (DepthConversionAlgorithm,)
