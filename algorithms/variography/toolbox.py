"""The algorithms of this group, in the order of the work."""

from .anisotropy import AnisotropyAlgorithm
from .cross_variogram import CrossVariogramAlgorithm
from .horizontal_range import HorizontalRangeAlgorithm
from .hurst import HurstAlgorithm
from .library import ListModelsAlgorithm, SaveModelAlgorithm
from .variogram import VariogramAlgorithm

ALGORITHMS = (
    VariogramAlgorithm,
    AnisotropyAlgorithm,
    CrossVariogramAlgorithm,
    HurstAlgorithm,
    HorizontalRangeAlgorithm,
    SaveModelAlgorithm,
    ListModelsAlgorithm,
)
