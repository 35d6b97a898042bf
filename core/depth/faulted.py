"""Faults in a depth conversion.

The horizons carry most of each throw. To that the terms of the throws add one step, on every surface. A given throw is
the step of the final map, so the terms get only what the horizon lacks of it. Independent blocks are moved apart until
no field joins them, and each has a level of its own.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np

from ..faults.blocks import Blocks
from ..faults.faults import NEAR_MISS, Faults
from ..faults.throws import GivenThrow, Throws, given_throws, throws_for
from ..inference.priors import OTHER_SIDE, SHOWS_A_SIDE
from ..inference.throws import prior_given_steps
from ..runtime.blas import product
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import listed, number

# A horizon smears a fault, so its step is measured from this many cells away, and as far as a trace may be misdrawn.
CLEAR_CELLS = 1.5


class Step(NamedTuple):
    """Of a `given` fault: the `surface` of the horizon that steps the most, what that `carries` towards the downthrown
    side, and the `scatter` of that along the fault."""

    given: GivenThrow
    surface: int
    carries: float
    scatter: float

    def with_resolution(self, resolution: float) -> Step:
        """A smaller step in a horizon may be noise. It shows no side, and nothing is added to undo it."""
        is_noise = self.given.throw is None and -resolution < self.carries < 0
        scatter = math.hypot(self.scatter, resolution) if self.carries else self.scatter
        return self._replace(carries=0.0 if is_noise else self.carries, scatter=scatter)


@dataclass(frozen=True, eq=False)
class FaultTerms:
    """The terms of the `throws` are `prior` times 1 and then independent numbers. The given throws' own `size` is the
    standard deviation of those that would make them usual."""

    faults: Faults
    throws: Throws | None
    blocks: Blocks | None
    prior: np.ndarray
    progress: Progress
    size: float = 0.0

    @classmethod
    def of(cls, faults: Faults, wells: int, progress: Progress) -> FaultTerms:
        blocks = Blocks(faults) if faults.independent_blocks else None
        if blocks is not None and not blocks.bounding.any():
            progress.warn(tr("The faults close no block, so no part of the map is independent."))
            blocks = None
        throws = throws_for(faults, wells, progress) if blocks is None else blocks.inner_throws(progress)
        count = 0 if throws is None else throws.terms
        return cls(faults, throws, blocks, np.eye(count, count + 1, 1), progress)

    @cached_property
    def _at_knots(self) -> np.ndarray:
        return self.prior if self.throws is None else product(self.throws.modes, self.prior)

    @property
    def _levels(self) -> int:
        return 0 if self.blocks is None else len(self.blocks)

    def block_of(self, xy: np.ndarray) -> np.ndarray:
        return np.zeros(len(xy), dtype=np.intp) if self.blocks is None else self.blocks.of(xy, self.progress)

    def at(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each point's shift, what the given throws add to it, and `throws[point, term]`."""
        surfaces = (
            np.zeros((len(xy), 1)) if self.throws is None else self.throws.surfaces(xy, self._at_knots, self.progress)
        )
        if self.blocks is None:
            return np.zeros(xy.shape), surfaces[:, 0], surfaces[:, 1:]
        # The step between two levels then has a variance of 1, as a throw has.
        block = self.block_of(xy)
        levels = (block[:, None] == np.arange(self._levels)) * math.sqrt(0.5)
        return self.blocks.shift(block), surfaces[:, 0], np.hstack([surfaces[:, 1:], levels])

    def across(self, steps: Sequence[Step]) -> tuple[np.ndarray, np.ndarray]:
        """The map's step at each before the wells are seen, and [step, term] what the terms add."""
        added = np.reshape([one.given.terms for one in steps], (len(steps), len(self.prior))) @ self.prior
        return added[:, 0] + [one.carries for one in steps], np.pad(added[:, 1:], ((0, 0), (0, self._levels)))

    def measured(self, horizons: Mapping[int, Callable[[np.ndarray], np.ndarray]], cell_size: float) -> list[Step]:
        """Of the faults with a given throw or side, from the depth that the laws give each horizon's surface."""
        distance, steps, blind = max(CLEAR_CELLS * cell_size, NEAR_MISS * self.faults.size), [], []
        for given in given_throws(self.throws) if self.throws else ():
            self.progress.check()
            every = [self._step(given, surface, depth, distance) for surface, depth in horizons.items()]
            seen = [one for one in every if not math.isnan(one.scatter)]
            if seen:
                steps.append(max(seen, key=lambda one: abs(one.carries)))
            else:
                blind.append(given.name)
        if blind:
            self.progress.warn(
                tr(
                    "No horizon has values on both sides of these faults, so what is given of them is not used: {}.",
                    listed(blind, len(blind)),
                )
            )
        return steps

    def _step(
        self, given: GivenThrow, surface: int, depth: Callable[[np.ndarray], np.ndarray], distance: float
    ) -> Step:
        def outside_gaps(xy: np.ndarray) -> np.ndarray:
            return np.where(self.faults.in_gap(xy), np.nan, depth(xy))

        along = np.diff(given.sides(outside_gaps, distance), axis=0)[0]
        scatter = float(np.nanstd(along)) if np.isfinite(along).any() else math.nan
        return Step(given, surface, float(given.step_of(outside_gaps, distance)), scatter)

    def keeping(self, steps: Sequence[Step], own: np.ndarray, variance: np.ndarray, unit: str) -> FaultTerms:
        """With the given throws, from the `own` step of the map that was made without them, and its `variance`."""
        scores = own / np.sqrt(variance + np.square([one.scatter for one in steps]) + 1e-100)
        rows, lacking, said, unsided, opposed = [], [], [], [], []
        for (given, _, carries, _), score in zip(steps, scores):
            if given.has_side and score < -OTHER_SIDE and given.throw != 0:
                opposed.append(given.name)
            if given.throw is None:
                continue
            if given.throw and not given.has_side and abs(score) < SHOWS_A_SIDE:
                unsided.append(given.name)
                continue
            side = 1.0 if given.has_side else math.copysign(1.0, score)
            rows.append(given.terms)
            lacking.append(side * given.throw - carries)
            said.append(tr("{} of {} {} at {}", number(side * carries, 3), number(given.throw), unit, given.name))
        if unsided:
            self.progress.warn(
                tr(
                    "Neither the horizons nor the wells show which side is down, so these throws are not used: "
                    "{}. Give the downthrown side.",
                    listed(unsided, len(unsided)),
                )
            )
        if opposed:
            self.progress.warn(
                tr(
                    "The horizons or the wells have the other side down at these faults: {}. The map follows "
                    "the given side, so check it.",
                    listed(opposed, len(opposed)),
                )
            )
        if not rows:
            return self
        if any(one.carries for one in steps):
            text = tr("Of the given throws, the horizons already hold: {}. The rest is added.", listed(said, len(said)))
            self.progress.note(text)
        mean, root, squares = prior_given_steps(np.array(rows), np.array(lacking))
        # However large the wells make the other throws, no realisation may depart from a given one.
        root -= np.linalg.pinv(np.array(rows)) @ (rows @ root)
        return replace(self, prior=np.c_[mean, root], size=math.sqrt(squares / len(rows)))
