"""The surfaces of a stack: their order, a first guess of their depths, and what keeps them from crossing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Callable

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import listed
from .horizons import FASTEST, SLOWEST, HorizonMaps, Horizons
from .picks import PickSet, distinct_picks

# In m/s.
USUAL_VELOCITY = 2800.0


@dataclass(frozen=True, eq=False)
class Succession:
    """The surfaces from the top down, with their typical `depths` below the datum at the wells.

    Horizon h is surface `of_horizon[h]`, at the typical one-way time, or the depth, `times[h]`. Where the picks lie too
    shallow for any rock, time zero must be above the datum: `raised` is a guess of how far, and is in the `depths`.
    """

    names: list[str]
    depths: np.ndarray
    of_horizon: np.ndarray
    times: np.ndarray
    raised: float = 0.0

    @property
    def needed(self) -> np.ndarray:
        """How many horizons each surface depends on."""
        return np.minimum(np.searchsorted(self.of_horizon, np.arange(len(self.names))) + 1, len(self.times))


def usable_picks(
    picks: PickSet,
    horizons: HorizonMaps,
    order: Sequence[str],
    arrange: Callable[[PickSet, Sequence[str]], Succession],
    progress: Progress,
) -> tuple[PickSet, Succession]:
    """Those of the surfaces in `order`, if there is one, that have the seismic they need.

    `arrange` finds the succession of some picks, in an order that may be empty.
    """
    found = sorted({*picks.surface.tolist(), *horizons.names})
    _check_the_names(order, found)
    added = [name for name in horizons.names if order and name not in order]
    wanted, order = [*order, *added] or found, () if added else order
    if added:
        text = tr("Also mapped, since they have a horizon: {}. The order is taken from the wells.", ", ".join(added))
        progress.note(text)
    others = [name for name in found if name not in wanted]
    if others:
        progress.note(tr("Surfaces not used: {}.", listed(others, len(others))))
    picks = distinct_picks(picks.take(np.isin(picks.surface, wanted)), horizons.cell_size, progress)
    known = horizons.at(picks.xy).known
    kept = known >= min(len(horizons), 1)
    if len(picks) and not kept.any():
        raise InputError(tr("No pick lies on the horizons. Check the CRS of each layer."))
    while True:
        surfaces = [name for name in order if name in {*picks.surface[kept], *horizons.names}]
        succession = arrange(picks.take(kept), surfaces)
        needed = dict(zip(succession.names, succession.needed.tolist()))
        covered = kept & (known >= np.array([needed.get(name, 1) for name in picks.surface]))
        if covered.sum() == kept.sum():
            break
        kept = covered
    if not kept.all():
        progress.warn(
            tr(
                "These picks are left out, since a horizon has no value there: {}. If that is a fault gap, the map is "
                "better without them. If the seismic is only missing there, run “Fill gaps in a horizon” first.",
                picks.named(~kept),
            )
        )
    progress.note(tr("The surfaces, from the top down: {}.", ", ".join(succession.names)))
    return picks.take(kept), succession


def _check_the_names(order: Sequence[str], found: list[str]) -> None:
    for name in order:
        if name not in found:
            text = tr("There is no surface “{}” to map. Choose from: {}.", name, "; ".join(found))
            raise InputError(text)
        if list(order).count(name) > 1:
            raise InputError(tr("“{}” is listed twice among the surfaces to map. List it once.", name))


def check_the_velocities(picks: PickSet, horizons: Horizons, progress: Progress) -> None:
    unpicked = [one for one in horizons.items if one.surface not in picks.surface]
    guessed = [one.surface for one in unpicked if "V0" not in one.velocity.priors and one.seismic_velocity is None]
    if len(unpicked) == len(horizons) and guessed:
        raise InputError(
            tr(
                "No pick is of a surface with a horizon. Check the names, or give a velocity for each of: {}.",
                ", ".join(guessed),
            )
        )
    if guessed:
        progress.warn(
            tr(
                "No pick is of {}, so the velocity above is a guess. Check the name, or give a velocity.",
                ", ".join(guessed),
            )
        )


def succession_of(
    horizons: Horizons, datum: float | None, metre: float, picks: PickSet, order: Sequence[str]
) -> Succession:
    """The picks lie on the first horizon. With no `order` of the surfaces, the wells' own is taken."""
    names = list(order) or sorted({*picks.surface.tolist(), *horizons.names})
    tied = np.array([names.index(name) for name in horizons.names])
    surface = np.array([names.index(name) for name in picks.surface], dtype=np.intp)
    first = horizons.at(picks.xy).time[0]
    times = np.cumsum(horizons.probes.time.mean(axis=1))
    times += (np.median(first) if len(picks) else times[0]) - times[0]
    below, relief = picks.depth + (datum or 0.0), first - times[0]

    picked = np.isin(tied, surface)
    apparent = [np.median(below[surface == one]) / time for one, time in zip(tied[picked], times[picked])]
    velocity, raised = apparent[0] if apparent else USUAL_VELOCITY * metre, 0.0
    if velocity < 0.8 * SLOWEST * metre and datum is None:
        velocity = float(np.clip(_slope(relief, below, surface), SLOWEST * metre, FASTEST * metre))
        raised = (velocity - apparent[0]) * times[picked][0]
    velocity = max(velocity, SLOWEST * metre)
    depths = typical_depths(picks.well, surface, below + raised - velocity * relief, len(names))
    for place in np.flatnonzero(~picked):
        top, start = (depths[tied[place - 1]], times[place - 1]) if place else (0.0, 0.0)
        deeper = place + np.flatnonzero(picked[place:])[:1]
        # Below the wells, rock is usually faster than their average.
        usual = max(1.3 * velocity, USUAL_VELOCITY * metre)
        guess = horizons.items[place].velocity.priors.get("V0", (usual, 0))[0]
        if len(deeper):
            guess = (depths[tied[deeper[0]]] - top) / (times[deeper[0]] - start)
        depths[tied[place]] = top + max(guess, 0.0) * (times[place] - start)

    return replace(arranged(names, depths, horizons, times, is_ordered=bool(order)), raised=raised)


def arranged(
    names: Sequence[str], depths: np.ndarray, horizons: HorizonMaps, times: np.ndarray, *, is_ordered: bool
) -> Succession:
    """By their typical `depths`, unless the `names` are in the user's order."""
    tied = [names.index(name) for name in horizons.names]
    downwards = np.arange(len(names)) if is_ordered else np.argsort(depths, kind="stable")
    of_horizon = np.argsort(downwards)[tied]
    if (np.diff(of_horizon) < 0).any():
        raise InputError(
            tr(
                "The horizons run {}, but the surfaces run {}. Check the horizons' names, and the depths' sign.",
                ", ".join(horizons.names),
                ", ".join(names[one] for one in downwards if one in tied),
            )
        )
    names = [names[one] for one in downwards]
    return Succession(names, np.maximum.accumulate(depths[downwards]), of_horizon, times)


def _slope(time: np.ndarray, depth: np.ndarray, surface: np.ndarray) -> float:
    """The median slope of depth on time between picks of one surface."""
    order = np.lexsort((time, surface))
    halves = [np.array_split(order[surface[order] == one], 2) for one in np.unique(surface)]
    early, late = np.hstack([[early[: len(late)], late] for early, late in halves])
    apart = time[late] > time[early]
    return (
        float(np.median((depth[late] - depth[early])[apart] / (time[late] - time[early])[apart]))
        if apart.any()
        else 0.0
    )


def typical_depths(well: np.ndarray, surface: np.ndarray, depth: np.ndarray, count: int) -> np.ndarray:
    """From the thicknesses within wells. Mean depths would mislead when the deep surfaces are drilled on the crest."""
    wells, row = np.unique(well, return_inverse=True)
    table = np.full((len(wells), count), np.nan)
    table[row, surface] = depth
    normal, right = 1e-12 * np.eye(count), np.zeros(count)
    for one in np.unique(surface):
        normal[one, one], right[one] = 1e-6, 1e-6 * np.nanmedian(table[:, one])
    thin = 1e-3 * (float(np.abs(depth).max(initial=0)) or 1.0)
    for pair in map(list, combinations(range(count), 2)):
        steps = table[:, pair[1]] - table[:, pair[0]]
        steps = steps[np.isfinite(steps)]
        if len(steps):
            step = float(np.median(steps))
            weight, sides = len(steps) / (1 + abs(step) / thin), np.array([-1.0, 1.0])
            normal[np.ix_(pair, pair)] += weight * np.outer(sides, sides)
            right[pair] += weight * step * sides
    return np.linalg.solve(normal, right)


def uncrossed(depths: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The closest `depths[surface, ...]` that run downwards, in the sense of their variances: a well's pick stays.

    Surfaces with no value are the last of their place.

    >>> uncrossed(np.array([10.0, 7.0, 20.0]), np.array([2.0, 1.0, 1.0]))
    array([ 8.,  8., 20.])
    """
    result = depths.reshape(len(depths), -1).copy()
    crossed = np.flatnonzero((np.diff(result, axis=0) < 0).any(axis=0))
    if not len(crossed):
        return depths
    given = result[:, crossed]
    spread = np.nan_to_num(np.broadcast_to(variance, depths.shape).reshape(len(depths), -1)[:, crossed])
    weights = 1 / np.maximum(spread, 1e-12 * spread.max(axis=0) + 1e-30)
    pooled, joined = given, np.zeros(given.shape, dtype=bool)
    while (np.diff(pooled, axis=0) < 0).any():
        joined[1:] |= np.diff(pooled, axis=0) < 0
        pool = (np.cumsum(~joined, axis=0) - 1 + len(given) * np.arange(len(crossed))).ravel()
        sums, totals = (np.bincount(pool, one.ravel())[pool] for one in (given * weights, weights))
        pooled = (sums / totals).reshape(given.shape)
    result[:, crossed] = pooled
    return result.reshape(depths.shape)
