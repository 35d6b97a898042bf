"""The algorithms of this group, in the order of the work."""

from .calibration import CalibrationAlgorithm
from .declustering import DeclusteringAlgorithm
from .statistics import StatisticsAlgorithm

ALGORITHMS = (
    StatisticsAlgorithm,
    DeclusteringAlgorithm,
    CalibrationAlgorithm,
)
