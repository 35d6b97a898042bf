"""The lag classes of an experimental variogram."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.variography.experimental import MOST_LAGS
from . import define
from .run import Run


def parameters() -> Iterable[define.Definition]:
    yield define.number("LAG", "Lag", "The width of a distance class, in the units of the CRS. Unset, it is chosen.")
    yield define.integer(
        "LAGS", "Number of lags", "Unset, they reach half across the data.", minValue=1, maxValue=MOST_LAGS
    )
    yield define.number("AZIMUTH", "Azimuth", "Degrees clockwise from north. Unset, all directions.")
    yield define.number(
        "TOLERANCE", "Tolerance", "Degrees to either side of the azimuth.", 22.5, minValue=0, maxValue=90
    )


def read(run: Run) -> dict[str, Any]:
    return {
        "lag": run.number("LAG"),
        "lags": run.integer("LAGS"),
        "azimuth": run.number("AZIMUTH"),
        "tolerance": run.number("TOLERANCE"),
    }
