"""The algorithms of this group, in the order of the work."""

from .back_transform import BackTransformAlgorithm
from .layers import SimulateLayersAlgorithm
from .normal_scores import NormalScoresAlgorithm
from .sgs import SgsAlgorithm
from .summarise import SummariseAlgorithm

ALGORITHMS = (
    NormalScoresAlgorithm,
    BackTransformAlgorithm,
    SgsAlgorithm,
    SimulateLayersAlgorithm,
    SummariseAlgorithm,
)
