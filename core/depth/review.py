"""What the user should know of a conversion: the misties and their suspects, and velocities that rock does not have."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from ..runtime.wording import listed, number
from .conventions import FEET_A_METRE
from .description import StackDescription
from .horizons import FASTEST, SLOWEST
from .laws import Velocity, thickness
from .model import StackModel
from .parts import LeftOut
from .picks import PickSet

# In standard deviations. Among many picks, the limit rises so that sound ones are seldom named.
SUSPECT, FALSE_ALARMS = 3.0, 0.1
# In metres: a smaller miss is not worth anyone's time.
TRIVIAL = 1.0
USUAL_GRADIENTS = (-0.5, 2.0)


@dataclass(frozen=True, eq=False)
class Misties:
    """The `well`, `surface`, `xy` and `depth` of each pick that has seismic. `rows` are their places in the input.

    `trend` is the depth by the velocity laws, before the tie. `estimate` is from the other wells, and `deviation` is
    the standard deviation of its error. A `suspect` is far from what the others say. A `gross` error is so far that it
    sets no model, and is estimated from all the sound picks.
    """

    rows: np.ndarray
    well: np.ndarray
    surface: np.ndarray
    xy: np.ndarray
    depth: np.ndarray
    trend: np.ndarray
    estimate: np.ndarray
    deviation: np.ndarray
    suspect: np.ndarray
    gross: np.ndarray

    @property
    def error(self) -> np.ndarray:
        """The estimate from the other wells, less the pick."""
        return self.estimate - self.depth


def review_picks(
    picks: PickSet, found: LeftOut, stack: StackDescription, keep_gross: bool, unit: str, progress: Progress
) -> Misties:
    error, deviation = found.estimate - picks.depth, np.sqrt(found.variance)
    limit = max(SUSPECT, -float(scipy.special.ndtri(FALSE_ALARMS / 2 / max(len(picks), 1))))
    far = np.maximum(np.abs(error) / deviation, np.abs(found.alone)) > limit
    suspect = found.gross | (far & (np.abs(error) > TRIVIAL * stack.metre))

    def described(which: np.ndarray) -> str:
        rows = np.flatnonzero(which)
        return listed(map(describe, rows[np.argsort(-np.abs(error[rows]), kind="stable")]), len(rows))

    def describe(row: int) -> str:
        name, depth, estimate = picks.named(np.array([row])), picks.depth[row], found.estimate[row]
        other, factor = ("m", FEET_A_METRE) if unit == "ft" else ("ft", 1 / FEET_A_METRE)
        if found.gross[row] and abs(depth * factor - estimate) < 0.05 * abs(error[row]):
            return tr("{} (it would fit if it were in {})", name, other)
        return tr("{} ({} {} where {} is expected)", name, number(depth, 6), unit, number(estimate, 5))

    if found.gross.any() and keep_gross:
        progress.warn(
            tr(
                "These picks are far from what all the others say. They are kept, and may spoil the map: {}.",
                described(found.gross),
            )
        )
    elif found.gross.any():
        progress.warn(
            tr(
                "These picks are left out as gross errors. Correct them, or choose to keep them: {}.",
                described(found.gross),
            )
        )
    if (suspect & ~found.gross).any():
        progress.warn(
            tr(
                "These picks are suspect, but the map passes through them. Check them: {}.",
                described(suspect & ~found.gross),
            )
        )
    _warn_of_disorder(picks.take(~found.gross | keep_gross), stack, progress)
    columns = picks.rows, picks.well, picks.surface, picks.xy, picks.depth, found.trend, found.estimate, deviation
    order = np.argsort(picks.rows)
    return Misties(*(column[order] for column in (*columns, suspect, found.gross)))


def _warn_of_disorder(picks: PickSet, stack: StackDescription, progress: Progress) -> None:
    surface = np.array([stack.succession.names.index(name) for name in picks.surface], dtype=np.intp)
    order = np.lexsort((picks.depth, surface, picks.well))
    picks, surface = picks.take(order), surface[order]
    reversed_ = (picks.well[1:] == picks.well[:-1]) & (np.diff(surface) > 0) & (np.diff(picks.depth) < 0)
    reversed_ &= np.hypot(*np.diff(picks.xy, axis=0).T) < 0.1 * stack.horizons.cell_size
    if reversed_.any():
        progress.warn(
            tr(
                "These picks lie above that of the surface before them. Surfaces cannot cross, so neither is tied: {}.",
                picks.named(np.flatnonzero(reversed_) + 1),
            )
        )


class TimeDepth(NamedTuple):
    """An interval's one-way time and its thickness: at the picks of its base, and by its law over the survey."""

    well_time: np.ndarray
    at_wells: np.ndarray
    map_time: np.ndarray
    by_law: np.ndarray


def time_depth(
    stack: StackModel, laws: Sequence[Velocity], place: int, xy: np.ndarray, at_wells: np.ndarray
) -> TimeDepth:
    probes = stack.horizons.probes
    top = through = np.zeros(len(probes.xy))
    for interval, law, time, seismic in zip(stack.intervals[: place + 1], laws, probes.time, probes.velocity):
        first, second = [*(mean for mean, _ in law.priors.values()), 0.0][:2]
        top = top + through
        through = thickness(interval.law, first, second, time, top, seismic).value
    return TimeDepth(stack.horizons.at(xy).time[place], at_wells, probes.time[place], through)


def review_velocities(
    stack: StackModel,
    laws: Sequence[Velocity],
    velocities: np.ndarray,
    times: np.ndarray,
    unit: str,
    progress: Progress,
) -> None:
    """`velocities[interval, point]` are those of the tied surfaces, through these `times`."""
    for name, law, values, time in zip(stack.horizons.names, laws, velocities, times):
        progress.note(tr("Velocity above {}: {} ({}/s).", name, law, unit))
        # Where an interval pinches out, its velocity is a ratio of two errors.
        low, high = np.percentile(values[time >= 0.5 * time.mean()], [10, 90])
        if low < 0.98 * SLOWEST * stack.metre or high > FASTEST * stack.metre:
            progress.warn(
                tr(
                    "The velocity above {} runs from {} to {} {}/s. Rock has {} to {}. Check the units, the datum, "
                    "and which horizon is which surface.",
                    name,
                    number(low),
                    number(high),
                    unit,
                    number(SLOWEST * stack.metre, 2),
                    number(FASTEST * stack.metre, 2),
                )
            )
        gradient, deviation = law.priors.get("k", (0.0, 0.0))
        if not USUAL_GRADIENTS[0] - deviation <= gradient <= USUAL_GRADIENTS[1] + deviation:
            progress.warn(
                tr(
                    "Above {}, k is {} 1/s. Compaction gives 0 to 1.5. The velocity may change sideways, or the datum "
                    "be wrong: trust the map only near the wells' depths.",
                    name,
                    number(gradient, 2),
                )
            )
