"""The lag classes of an experimental variogram."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...core import ExperimentalVariogram, InputError
from ...core.runtime.language import tr
from ...core.variography.lags import MOST_LAGS, Lags
from ..framework import define
from ..framework.run import Run


def parameters() -> Iterable[define.Definition]:
    yield define.number(
        "LAG", "Lag", "The width of a distance class, in the units of the CRS. By default, it is chosen from the data."
    )
    yield define.integer(
        "LAGS",
        "Number of lags",
        "By default, enough to reach half-way across the data.",
        minValue=1,
        maxValue=MOST_LAGS,
    )
    yield define.number("AZIMUTH", "Azimuth", "Degrees clockwise from north. By default, all directions.")
    yield from define.advanced(
        define.number(
            "TOLERANCE", "Angular tolerance", "Degrees to either side of the azimuth.", 22.5, minValue=0, maxValue=90
        ),
        define.number(
            "BANDWIDTH",
            "Bandwidth",
            "The farthest that a pair may stray from the azimuth's line, in the units of the CRS.",
        ),
    )


def read(run: Run) -> Lags:
    return Lags.checked(
        run.number("LAG"),
        run.integer("LAGS"),
        run.number("AZIMUTH"),
        run.value("TOLERANCE"),
        run.number("BANDWIDTH"),
    )


def no_pairs(reach: float, unit: str) -> InputError:
    return InputError(
        tr(
            "No pair of samples falls in the lag classes, which reach {:g} {}. Use a longer lag, more lags or a "
            "wider tolerance.",
            reach,
            unit,
        )
    )


def columns(*curves: ExperimentalVariogram) -> dict[str, np.ndarray]:
    """Of a table with one curve after another."""
    return {name: np.concatenate([getattr(one, name) for one in curves]) for name in ("distance", "gamma", "pairs")}
