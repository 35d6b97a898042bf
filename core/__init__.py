"""Stratakrig's numerics, on NumPy and SciPy alone. The names listed here are the public interface."""

from .drift import Drift
from .duplicates import Duplicates, merge_duplicates
from .errors import Cancelled, InputError
from .grid import Grid
from .kriging.estimator import Estimates, Estimator
from .kriging.kriging import Kriging, Method
from .kriging.search import Neighbourhood
from .kriging.validation import Validation
from .progress import Progress, StratakrigWarning
from .raster import Raster
from .samples import Samples
from .variography.experimental import ExperimentalVariogram, experimental_variogram
from .variography.fit import fit_model
from .variography.model import Model, Structure
from .variography.text import parse_model

__all__ = [
    "Cancelled",
    "Drift",
    "Duplicates",
    "Estimates",
    "Estimator",
    "ExperimentalVariogram",
    "Grid",
    "InputError",
    "Kriging",
    "Method",
    "Model",
    "Neighbourhood",
    "Progress",
    "Raster",
    "Samples",
    "StratakrigWarning",
    "Structure",
    "Validation",
    "experimental_variogram",
    "fit_model",
    "merge_duplicates",
    "parse_model",
]
