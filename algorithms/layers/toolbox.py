"""The algorithms of this group, in the order of the work."""

from .correct import CorrectLayersAlgorithm
from .stack import StackLayersAlgorithm
from .thickness import LayerThicknessAlgorithm
from .tops import TopsToThicknessAlgorithm

ALGORITHMS = (
    TopsToThicknessAlgorithm,
    LayerThicknessAlgorithm,
    CorrectLayersAlgorithm,
    StackLayersAlgorithm,
)
