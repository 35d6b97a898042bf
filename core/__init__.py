"""Stratakrig's numerics, on NumPy and SciPy alone. The names listed here are the public interface."""

from .cokriging.cokriging import Cokriging, CokrigingMethod
from .cokriging.collocated import CollocatedCokriging
from .cokriging.joint_fit import fit_coregionalisation
from .cokriging.markov import CollocatedMethod
from .data.drift import Drift
from .data.duplicates import Duplicates, merge_duplicates
from .data.grid import Grid
from .data.raster import Raster
from .data.samples import Samples
from .estimators.estimator import Estimates, Estimator
from .estimators.factorial import FactorialKriging
from .estimators.inverse_distance import InverseDistance
from .estimators.kriging import Kriging, Method
from .estimators.validation import Validation
from .estimators.weights import Explanation, Weights
from .fitting.automatic import fit_model
from .fitting.variogram_data import experimental_variogram
from .layers.correction import Correction, Weighting, correct_layers
from .layers.stack import stack_layers
from .models.coregionalisation import Coregionalisation, parse_coregionalisation
from .models.model import Model, Structure
from .models.text import parse_model
from .runtime.errors import Cancelled, InputError
from .runtime.progress import Progress, StratakrigWarning
from .simulation.seismic import SeismicUse
from .simulation.sequential import Realisation, Simulation
from .solvers.neighbourhood import Neighbourhood
from .statistics.declustering import Aim, CellDeclustering, decluster_by_cells, decluster_by_polygons
from .statistics.normal_scores import NormalScores, normal_scores
from .variography.experimental import ExperimentalVariogram, VariogramEstimator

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
