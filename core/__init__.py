"""Stratakrig's numerics, on NumPy and SciPy alone. The names listed here are the public interface."""

from .data.duplicates import Duplicates, merge_duplicates
from .data.grid import Grid
from .data.lines import LinePoints, points_along_lines
from .data.raster import Raster
from .data.samples import Samples
from .depth.conversion import DepthConversion
from .depth.horizons import Horizon
from .depth.laws import Law, Velocity
from .depth.mapped import Depths
from .depth.picks import Stations
from .depth.review import Misties
from .depth.surface_mapping import SurfaceMapping
from .faults.faults import Fault, Faults
from .faults.gaps import fill_gaps
from .field.conditioned import Explanation, Weights
from .field.ensemble import Ensemble, RealisationSummary, summarise_realisations
from .formats.columns.reader import TableOptions
from .formats.grids.files import GridFile, read_grid, write_grid
from .formats.grids.reader import GridFormat, GridOptions
from .formats.lines.polyline import Polyline
from .formats.lines.reader import read_lines
from .formats.tables.reader import read_table
from .formats.tables.table import Table
from .inference.fit import fit_model
from .inference.intervals import Inequalities
from .inference.outliers import find_outliers
from .layers.correction import Correction, Weighting, correct_layers
from .layers.maps import LayerMaps, krige_layers
from .layers.simulation import LayerRealisation, LayerSimulation
from .layers.stack import gross_rock_volumes, stack_layers
from .layers.thickness import Layer
from .layers.ties import LayerSum
from .layers.tops import Thicknesses, tops_to_thicknesses
from .methods.checks.fault_review import FaultThrows
from .methods.checks.map_validation import MapValidation
from .methods.checks.validation import Validation
from .methods.cokriging.cokriging import Cokriging, CokrigingMethod
from .methods.cokriging.collocated import CollocatedCokriging
from .methods.cokriging.compare import MethodScore, compare_methods
from .methods.cokriging.cross_variograms import cross_variograms
from .methods.cokriging.joint_fit import fit_coregionalisation
from .methods.cokriging.markov import CollocatedMethod
from .methods.estimator import Estimates, Estimator
from .methods.factorial import FactorialKriging, filter_raster
from .methods.inverse_distance import InverseDistance
from .methods.kriging import Kriging, KrigingWithInequalities, KrigingWithUncertainty, Method
from .methods.simulation.plan import Realisation
from .methods.simulation.simulation import Simulation
from .methods.simulation.trend import SeismicUse
from .models.coregionalisation import Coregionalisation, parse_coregionalisation
from .models.model import Model, Structure
from .models.text import parse_model
from .models.transforms import Transform
from .models.trend import Drift
from .runtime.errors import Cancelled, InputError
from .runtime.progress import Progress, StratakrigWarning
from .solvers.neighbourhood import Neighbourhood
from .statistics.correlation import Calibration, calibrate
from .statistics.declustering import Aim, CellDeclustering, decluster_by_cells, decluster_by_polygons
from .statistics.descriptive import Distribution
from .statistics.normal_scores import NormalScores, normal_scores
from .variography.directions import Rose, VariogramMap, variogram_map
from .variography.experimental import ExperimentalVariogram, VariogramEstimator, experimental_variogram
from .variography.hurst import Scaling, hurst_exponents
from .variography.logs import WellLog, WellPair, horizontal_model, well_pairs
from .volumes.results import VolumesInPlace
from .volumes.trapping.closures import Closure, Outlet
from .volumes.trapping.filling import BelowSpill
from .volumes.trapping.terrain import Gaps
from .volumes.trapping.traps import Traps, find_traps
from .volumes.volumetrics import Fluids, Reservoir, Scope, Volumetrics, volumes_in_place
from .wells.locate import locate_picks
from .wells.logs import WellCurves
from .wells.paths import WellPath
from .wells.picks import Picks
from .wells.zones import ZoneAverage, zone_averages

__all__ = [
    "Aim",
    "BelowSpill",
    "Calibration",
    "Cancelled",
    "CellDeclustering",
    "Closure",
    "Cokriging",
    "CokrigingMethod",
    "CollocatedCokriging",
    "CollocatedMethod",
    "Coregionalisation",
    "Correction",
    "DepthConversion",
    "Depths",
    "Distribution",
    "Drift",
    "Duplicates",
    "Ensemble",
    "Estimates",
    "Estimator",
    "ExperimentalVariogram",
    "Explanation",
    "FactorialKriging",
    "Fault",
    "FaultThrows",
    "Faults",
    "Fluids",
    "Gaps",
    "Grid",
    "GridFile",
    "GridFormat",
    "GridOptions",
    "Horizon",
    "Inequalities",
    "InputError",
    "InverseDistance",
    "Kriging",
    "KrigingWithInequalities",
    "KrigingWithUncertainty",
    "Law",
    "Layer",
    "LayerMaps",
    "LayerRealisation",
    "LayerSimulation",
    "LayerSum",
    "LinePoints",
    "MapValidation",
    "Method",
    "MethodScore",
    "Misties",
    "Model",
    "Neighbourhood",
    "NormalScores",
    "Outlet",
    "Picks",
    "Polyline",
    "Progress",
    "Raster",
    "Realisation",
    "RealisationSummary",
    "Reservoir",
    "Rose",
    "Samples",
    "Scaling",
    "Scope",
    "SeismicUse",
    "Simulation",
    "Stations",
    "StratakrigWarning",
    "Structure",
    "SurfaceMapping",
    "Table",
    "TableOptions",
    "Thicknesses",
    "Transform",
    "Traps",
    "Validation",
    "VariogramEstimator",
    "VariogramMap",
    "Velocity",
    "VolumesInPlace",
    "Volumetrics",
    "Weighting",
    "Weights",
    "WellCurves",
    "WellLog",
    "WellPair",
    "WellPath",
    "ZoneAverage",
    "calibrate",
    "compare_methods",
    "correct_layers",
    "cross_variograms",
    "decluster_by_cells",
    "decluster_by_polygons",
    "experimental_variogram",
    "fill_gaps",
    "filter_raster",
    "find_outliers",
    "find_traps",
    "fit_coregionalisation",
    "fit_model",
    "gross_rock_volumes",
    "horizontal_model",
    "hurst_exponents",
    "krige_layers",
    "locate_picks",
    "merge_duplicates",
    "normal_scores",
    "parse_coregionalisation",
    "parse_model",
    "points_along_lines",
    "read_grid",
    "read_lines",
    "read_table",
    "stack_layers",
    "summarise_realisations",
    "tops_to_thicknesses",
    "variogram_map",
    "volumes_in_place",
    "well_pairs",
    "write_grid",
    "zone_averages",
]
