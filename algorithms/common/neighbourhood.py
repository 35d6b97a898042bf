"""The parameters of the moving neighbourhood."""

from __future__ import annotations

from collections.abc import Iterable

from ...core import Neighbourhood
from ...core.kriging.search import ALL_SAMPLES_UP_TO, DEFAULT_NEIGHBOURS
from . import define
from .run import Run


def parameters() -> Iterable[define.Definition]:
    return define.advanced(
        define.integer(
            "MAX_NEIGHBOURS",
            "Most neighbours",
            f"0 uses all samples. Unset: all of up to {ALL_SAMPLES_UP_TO:,}, else the {DEFAULT_NEIGHBOURS} nearest.",
            minValue=0,
        ),
        define.integer("MIN_NEIGHBOURS", "Fewest neighbours", "A cell with fewer in reach is no-data.", 1, minValue=0),
        define.number(
            "RADIUS", "Search radius", "In the units of the CRS, along the model's major axis. Unset, no limit."
        ),
        define.integer(
            "SECTORS",
            "Sectors",
            "4 or 8 spread the neighbours around the cell, which helps with seismic lines and clusters.",
            1,
            minValue=0,
            maxValue=36,
        ),
    )


def read(run: Run) -> Neighbourhood:
    minimum, sectors = run.integer("MIN_NEIGHBOURS") or 1, run.integer("SECTORS") or 1
    return Neighbourhood(run.integer("MAX_NEIGHBOURS"), minimum, run.number("RADIUS"), sectors)
