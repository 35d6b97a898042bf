"""Feet or metres, and one-way or two-way time, from the velocities that they would imply."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import number
from .horizons import Horizon, Horizons
from .picks import PickSet

FEET_A_METRE = 1 / 0.3048
# Average velocities from the datum, in m/s: few basins are faster than the first, and none than the second.
FAST, TOO_FAST = 4800.0, 6500.0
ONE_WAY_NAMES, TWO_WAY_NAMES = r"(?<![a-z])owt|one.?way", r"(?<![a-z])twt|two.?way"


def recognise(
    picks: PickSet,
    given: Sequence[Horizon],
    datum: float,
    feet: bool | None,
    two_way: bool | None,
    milliseconds: bool | None,
    progress: Progress,
) -> tuple[Horizons, bool]:
    """The horizons, and whether the depths are in feet. What is None is recognised.

    A wrong guess scales the velocities, and hardly changes the depths.
    """
    names = " ".join(one.time.name for one in given).casefold()
    if two_way is None and bool(re.search(ONE_WAY_NAMES, names)) != bool(re.search(TWO_WAY_NAMES, names)):
        two_way = bool(re.search(TWO_WAY_NAMES, names))
    horizons = Horizons(given, milliseconds, two_way is not False, progress)
    velocity = _average_velocity(picks, horizons, datum)
    if feet is None:
        feet = velocity > TOO_FAST
        if feet:
            progress.warn(
                tr(
                    "The depths are taken as feet, since in metres the average velocity would be {} m/s. If that is "
                    "wrong, set their unit, and check whether the times are one-way.",
                    number(velocity),
                )
            )
    velocity /= FEET_A_METRE if feet else 1.0
    if two_way is None and velocity > FAST:
        two_way, horizons = False, Horizons(given, milliseconds, False, progress.quiet())
        progress.warn(
            tr(
                "The times are taken as one-way, since as two-way the average velocity would be {} m/s. If that is "
                "wrong, say that they are two-way.",
                number(velocity),
            )
        )
    units = sorted({"ms" if abs(one) < 0.01 else "s" for one in horizons.seconds})
    progress.note(
        tr(
            "Times are {}, in {}. Depths are in {}, and positive downwards. Time zero is {} {} above the depths' zero.",
            tr("one-way") if two_way is False else tr("two-way"),
            tr(" and ").join(units),
            "ft" if feet else "m",
            number(datum, 6),
            "ft" if feet else "m",
        )
    )
    if (horizons.seconds < 0).any():
        progress.note(tr("Negative times are read as times below the datum."))
    return horizons, feet


def _average_velocity(picks: PickSet, horizons: Horizons, datum: float) -> float:
    """Down to the first horizon that has picks, in the depths' unit; without any, from the first prior, or else 0."""
    for place, name in enumerate(horizons.names):
        own = picks.take(picks.surface == name)
        seismic = horizons.at(own.xy)
        time = seismic.time[: place + 1].sum(axis=0)
        usable = (seismic.known > place) & (time > 0)
        if usable.any():
            return float(np.median((own.depth[usable] + datum) / time[usable]))
    return 0.0
