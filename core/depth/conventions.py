"""Feet or metres, and one-way or two-way time, from the velocities that they would imply."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.quantities import FOOT, METRE, MILLISECOND, convert, is_two_way
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import number
from .horizons import FASTEST, SECONDS_BELOW, SLOWEST, Horizon, Horizons
from .picks import PickSet

FEET_A_METRE = convert(1.0, METRE, FOOT)
# Average velocities from the datum, in m/s. Few basins are faster than the first. Only one of salt and tight carbonates
# from the surface down reaches the second, and none the third.
FAST, FASTEST_BASIN, TOO_FAST = 4800.0, 5500.0, 6500.0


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

    A wrong guess of the times scales the velocities alone. One of the depths scales every later volume.
    """
    if two_way is None:
        given = [replace(one, two_way=is_two_way(one.time.name)) if one.two_way is None else one for one in given]
        said = {one.two_way for one in given} - {None}
        two_way = True in said if said else None
    else:
        given = [replace(one, two_way=two_way) for one in given]
    if milliseconds is None:
        given = [_in_ms_if_shallow(one, picks, datum, progress) for one in given]
    horizons = Horizons(given, milliseconds, two_way is not False, progress)
    velocity = _average_velocity(picks, horizons, datum)
    if feet is None:
        feet = _are_feet(velocity, two_way is None, progress)
    length = FOOT if feet else METRE
    velocity = convert(velocity, length, METRE)
    if two_way is None and FAST < velocity < 2 * TOO_FAST:
        two_way, horizons = False, Horizons(given, milliseconds, False, progress.quiet())
        progress.warn(
            tr(
                "The times are taken as one-way, since as two-way the average velocity would be {} m/s. If that is "
                "wrong, say that they are two-way.",
                number(velocity),
            )
        )
    progress.note(
        tr(
            "Times are {}, in {}. Depths are in {}, and positive downwards. Time zero is {} {} above the depths' zero.",
            tr(" and ").join(sorted({tr("two-way") if one.two_way else tr("one-way") for one in horizons.items})),
            tr(" and ").join(sorted({one.unit.symbol for one in horizons.items if one.unit})),
            length.symbol,
            number(datum, 6),
            length.symbol,
        )
    )
    if (horizons.seconds < 0).any():
        progress.note(tr("Negative times are read as times below the datum."))
    _review_velocity_maps(horizons, progress)
    return horizons, feet


def _review_velocity_maps(horizons: Horizons, progress: Progress) -> None:
    """The wells scale a map in any unit, but its values must lie no further apart than those of rock do."""
    for one, values in zip(horizons.items, horizons.probes.velocity):
        if one.seismic_velocity is not None and not 0 < values.max() * SLOWEST <= values.min() * FASTEST:
            progress.warn(
                tr(
                    "{} runs from {} to {}, which the velocities of rock cannot. Check it for spikes and no-data.",
                    one.seismic_velocity.name,
                    number(values.min()),
                    number(values.max()),
                )
            )


def _are_feet(velocity: float, may_be_one_way: bool, progress: Progress) -> bool:
    """`velocity` is in the depths' unit. Slow rock in feet looks like fast rock in metres, or like one-way times."""
    if not FAST < velocity < 2 * TOO_FAST * FEET_A_METRE:
        return False
    label = tr("Unit of thickness and depth")
    if velocity <= (TOO_FAST if may_be_one_way else FASTEST_BASIN):
        raise InputError(
            tr(
                "The picks state no unit, and may be in metres or in feet: the average velocity is {} of them a "
                "second. A wrong guess would change the volumes 3.28 times. Check the horizons' names, and "
                "set “{}”.",
                number(velocity),
                label,
            )
        )
    progress.warn(
        tr(
            "The depths are taken as feet, since in metres the average velocity would be {} m/s. If that is wrong, so "
            "are the volumes: set “{}”, and check whether the times are one-way.",
            number(velocity),
            label,
        )
    )
    return True


def _in_ms_if_shallow(horizon: Horizon, picks: PickSet, datum: float, progress: Progress) -> Horizon:
    """Small times are seconds, unless only milliseconds give the picks a velocity that rock has."""
    own = picks.take(picks.surface == horizon.surface)
    times = np.abs(horizon.time.sample(own.xy)) if len(own) and horizon.unit is None else np.empty(0)
    usable = np.flatnonzero(times > 0)
    if not len(usable) or not 2 < np.median(times[usable]) <= SECONDS_BELOW:
        return horizon
    velocity = 2000 * np.median((own.depth[usable] + datum) / times[usable])
    if not SLOWEST / 2 < velocity < FASTEST * FEET_A_METRE:
        return horizon
    progress.warn(
        tr(
            "{} is taken to be in milliseconds, since no rock is as slow as seconds would make it. If that is wrong, "
            "set “{}”.",
            horizon.time.name,
            tr("Unit of the times"),
        )
    )
    return replace(horizon, unit=MILLISECOND)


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
