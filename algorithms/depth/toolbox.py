"""The algorithms of this group, in the order of the work."""

from .conversion import DepthConversionAlgorithm
from .map_surfaces import MapSurfacesAlgorithm

ALGORITHMS = (DepthConversionAlgorithm, MapSurfacesAlgorithm)
