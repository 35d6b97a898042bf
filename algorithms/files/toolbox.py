"""The algorithms of this group, in the order of the work."""

from .export_grid import ExportGridAlgorithm
from .import_grid import ImportGridAlgorithm
from .import_lines import ImportLinesAlgorithm
from .import_points import ImportPointsAlgorithm

ALGORITHMS = (
    ImportPointsAlgorithm,
    ImportGridAlgorithm,
    ImportLinesAlgorithm,
    ExportGridAlgorithm,
)
