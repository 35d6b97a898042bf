"""The algorithms of this group, in the order of the work."""

from .cokriging import CokrigingAlgorithm
from .collocated import CollocatedCokrigingAlgorithm
from .compare import CompareMethodsAlgorithm
from .external_drift import ExternalDriftAlgorithm
from .factorial import FactorialKrigingAlgorithm
from .fill_gaps import FillGapsAlgorithm
from .filter_raster import FilterRasterAlgorithm
from .inverse_distance import InverseDistanceAlgorithm, PolygonalAlgorithm
from .kriging import KrigingAlgorithm

ALGORITHMS = (
    KrigingAlgorithm,
    ExternalDriftAlgorithm,
    CokrigingAlgorithm,
    CollocatedCokrigingAlgorithm,
    FactorialKrigingAlgorithm,
    FilterRasterAlgorithm,
    FillGapsAlgorithm,
    InverseDistanceAlgorithm,
    PolygonalAlgorithm,
    CompareMethodsAlgorithm,
)
