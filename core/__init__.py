"""Stratakrig's numerics, on NumPy and SciPy alone. The names listed here are the public interface."""

from .cokriging.cokriging import Cokriging, CokrigingMethod
from .cokriging.collocated import CollocatedCokriging
from .cokriging.fit import fit_coregionalisation
from .cokriging.markov import CollocatedMethod
from .drift import Drift
from .duplicates import Duplicates, merge_duplicates
from .errors import Cancelled, InputError
from .grid import Grid
from .kriging.distance import InverseDistance
from .kriging.estimator import Estimates, Estimator
from .kriging.factorial import FactorialKriging
from .kriging.kriging import Kriging, Method
from .kriging.search import Neighbourhood
from .kriging.validation import Validation
from .kriging.weights import Explanation, Weights
from .layers.correction import Correction, Weighting, correct_layers
from .layers.stack import stack_layers
from .progress import Progress, StratakrigWarning
from .raster import Raster
from .samples import Samples
from .simulation.seismic import SeismicUse
from .simulation.simulation import Realisation, Simulation
from .statistics.declustering import Aim, CellDeclustering, decluster_by_cells, decluster_by_polygons
from .statistics.normal_scores import NormalScores, normal_scores
from .variography.coregionalisation import Coregionalisation, parse_coregionalisation
from .variography.experimental import ExperimentalVariogram, VariogramEstimator
from .variography.fit import fit_model
from .variography.model import Model, Structure
from .variography.subject import experimental_variogram
from .variography.text import parse_model

__all__ = [
    "Aim",
    "Cancelled",
    "CellDeclustering",
    "Cokriging",
    "CokrigingMethod",
    "CollocatedCokriging",
    "CollocatedMethod",
    "Coregionalisation",
    "Correction",
    "Drift",
    "Duplicates",
    "Estimates",
    "Estimator",
    "ExperimentalVariogram",
    "Explanation",
    "FactorialKriging",
    "Grid",
    "InputError",
    "InverseDistance",
    "Kriging",
    "Method",
    "Model",
    "Neighbourhood",
    "NormalScores",
    "Progress",
    "Raster",
    "Realisation",
    "Samples",
    "SeismicUse",
    "Simulation",
    "StratakrigWarning",
    "Structure",
    "Validation",
    "VariogramEstimator",
    "Weighting",
    "Weights",
    "correct_layers",
    "decluster_by_cells",
    "decluster_by_polygons",
    "experimental_variogram",
    "fit_coregionalisation",
    "fit_model",
    "merge_duplicates",
    "normal_scores",
    "parse_coregionalisation",
    "parse_model",
    "stack_layers",
]
