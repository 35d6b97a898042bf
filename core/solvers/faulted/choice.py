"""The samples that the throws are estimated from. The choice needs no model, so trial models share one."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ...data.drift import Design
from ...data.geometry import point_tree
from ...data.samples import Samples
from ...data.scales import Scales
from ...faults.given import given_throws
from ...faults.throws import Throws
from ...runtime.errors import InputError
from ...runtime.progress import Progress
from ...statistics.outliers import gross_errors
from ..system import System

MOST_SAMPLES = 3000
# A trace is drawn within about this share of the map's diagonal.
DRAWN_WITHIN = 0.003
# Wells within so many times that of a trace are judged by the others, if there are so many of those.
BESIDE, FEWEST_TO_JUDGE = 2.5, 12


class ThrowSamples:
    """The `chosen` samples of a system, in rising order, and `surfaces[chosen, term]`, each term's surface at them.

    The wells `held_out` must first be judged by the others. Among those are the `suspects`, which look like outliers.
    `on_faults` marks the wells that lie on a trace or in a polygon.
    """

    def __init__(self, system: System, throws: Throws, progress: Progress, most: int = MOST_SAMPLES) -> None:
        self.throws, self.given = throws, given_throws(throws)
        wells = np.flatnonzero(system.variable == 0)
        self.on_faults = np.zeros(len(system), dtype=bool)
        self.on_faults[wells] = (
            throws.doubt(system.xy[wells], np.ones((len(throws.modes), 1)), progress, wells=True) > 0
        )
        placed = wells[~self.on_faults[wells]]
        self.chosen = _thinned(system, placed if len(placed) > system.drift.shape[1] else wells, throws, most, progress)
        is_well = system.variable[self.chosen] == 0
        own = self.chosen[is_well]
        self.suspects = _suspects(system, own, progress)
        # A well on the wrong side of a trace would bend the throw that it is to be judged by.
        beside = own[throws.distance(system.xy[own]) < BESIDE * DRAWN_WITHIN * throws.faults.size]
        can_judge = len(own) - len(beside) >= FEWEST_TO_JUDGE
        self.held_out = np.union1d(self.suspects, beside) if can_judge else self.suspects
        self.surfaces = np.zeros((len(self.chosen), throws.terms))
        self.surfaces[is_well] = throws.surfaces(system.xy[own], throws.modes, progress)

    def surfaces_at(self, samples: np.ndarray) -> np.ndarray:
        """For some of the `chosen`."""
        return self.surfaces[np.searchsorted(self.chosen, samples)]


def _suspects(system: System, wells: np.ndarray, progress: Progress) -> np.ndarray:
    samples = Samples(system.xy[wells], system.values[wells, 0], error=np.sqrt(system.noise[wells]))
    varied = system.drift[wells][:, np.ptp(system.drift[wells], axis=0) > 0]
    with suppress(InputError):
        return wells[gross_errors(Design.on_columns(samples, varied, [""] * varied.shape[1]), progress) != 0]
    return wells[:0]


def _thinned(system: System, wells: np.ndarray, throws: Throws, most: int, progress: Progress) -> np.ndarray:
    """At most so many samples: an even choice of the wells, denser beside the faults, and the secondaries there."""
    others = np.flatnonzero(system.variable > 0)
    if len(wells) + len(others) <= most:
        return np.union1d(wells, others)
    secondaries = np.unique(system.variable[others])
    count = most // (1 + len(secondaries))
    if len(wells) > count:
        even = wells[Scales.of(system.xy[wells], progress).order[: 20 * count]]
        # A well's turn comes sooner, the nearer it is to a fault.
        delay = np.clip(throws.distance(system.xy[even]) / (0.03 * throws.faults.size), 0.1, 1)
        wells = even[np.argsort(np.arange(1, len(even) + 1) * delay, kind="stable")[:count]]
    by_variable = (others[system.variable[others] == one] for one in secondaries)
    beside = [own[point_tree(system.xy[own]).query(system.xy[wells])[1]] for own in by_variable]
    return np.unique(np.concatenate([wells, *beside]))
