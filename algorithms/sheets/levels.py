"""The levels on a sheet: the contour interval, the legend's step and the contact."""

from __future__ import annotations

import math

import numpy as np

from ...core import InputError
from ...core.data.grid import round_up
from ...core.layers.contours import MOST_LEVELS, MOST_VERTICES, round_interval, vertices_needed
from ...core.runtime.language import tr
from ..framework.run import Run
from ..outputs.styles import Ramp

LEGEND_STEPS, FEWEST_CONTOURS = 13, 8


def limits(cells: np.ndarray) -> tuple[float, float]:
    return float(np.nanmin(cells)), float(np.nanmax(cells))


def contour_interval(run: Run, cells: np.ndarray, shown: np.ndarray, ramp: Ramp) -> float | None:
    """That of all the `cells`, as on screen, unless it would leave few contours on those that are `shown`."""
    (low, high), interval = limits(cells), run.number("INTERVAL")
    if interval is None:
        interval, (least, most) = round_interval(cells, ramp.levels), limits(shown)
        if interval is None or shown.size == cells.size or most - least >= FEWEST_CONTOURS * interval:
            return interval
        finer = max(round_interval(shown, ramp.levels) or interval, round_up(interval / 4))
        return min(finer, interval) if vertices_needed(cells, finer) <= MOST_VERTICES else interval
    if (high - low) / interval > MOST_LEVELS:
        raise InputError(
            tr(
                "The map runs from {:.6g} to {:.6g}, which is over {} contours. Give a wider {}, or leave it empty.",
                low,
                high,
                MOST_LEVELS,
                run.label("INTERVAL"),
            )
        )
    if vertices_needed(cells, interval) > MOST_VERTICES:
        raise InputError(
            tr("The map is too rough for so many contours. Give a wider {}, or leave it empty.", run.label("INTERVAL"))
        )
    return interval


def legend_step(span: float, interval: float | None) -> float:
    """A whole number of contour intervals, and a round one if it can be. A very wide interval is divided."""
    least = span / LEGEND_STEPS
    if interval is None:
        return round_up(least)
    if interval >= least:
        return interval / math.ceil(2 * interval / span)
    step = round_up(least)
    while step <= 2.5 * least:
        if math.isclose(step / interval, round(step / interval)):
            return step
        step = round_up(1.01 * step)
    return interval * math.ceil(least / interval)


def contact_level(run: Run, low: float, high: float, parameter: str = "CONTACT") -> float | None:
    """Its sign is turned if it lies far from the map and its opposite does not, as for the volumes."""
    level = run.number(parameter)
    if level is None:
        return None
    away, opposite = (max(low - one, one - high, 0.0) for one in (level, -level))
    if 4 * opposite < away > high - low:
        run.warn(tr("{} has the opposite sign to the map, and is taken as {:g}.", run.label(parameter), -level))
        return -level
    return level
