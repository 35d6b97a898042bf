"""From picks to a stack's model: gross errors aside, the datum, the laws, and the residual fields."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ...inference.leave_out import Screening
from ...runtime.progress import Progress
from ..horizons import Horizons
from ..laws import Law
from ..picks import PickSet
from ..surfaces import Layout
from .likelihood import SMOOTH_SHAPES, Block, Prior
from .posterior import Mode, most_probable, plausible, typical
from .stack import Stack
from .system import Residuals
from .velocities import Calibration, choose_laws, interval_of

# The likelihood takes whole wells in blocks of about this many picks. More blocks would fix the model no better.
PICKS_A_BLOCK, MOST_BLOCKS = 260, 5
# With fewer wells than this, they cannot tell how smooth the regional field is.
WELLS_FOR_A_SHAPE = 15
# Compaction can pass for a wrong datum, so that takes more proof than a law does.
DATUM_MARGIN = 2.5
# In metres, and as a share of the depth: a smaller miss is never taken for a gross error.
HARMLESS, HARMLESS_SHARE = 15.0, 0.005


@dataclass(frozen=True, eq=False)
class Fit:
    """`residuals` make the map, and the realisations take the `plausible` ones in turn."""

    stack: Stack
    residuals: Residuals
    plausible: list[Residuals]


def harmless_misses(stack: Stack, depth: np.ndarray) -> np.ndarray:
    return np.maximum(HARMLESS * stack.metre, HARMLESS_SHARE * np.abs(depth + stack.datum))


def fit_stack(
    picks: PickSet,
    surface: np.ndarray,
    layout: Layout,
    horizons: Horizons,
    datum: float | None,
    metre: float,
    throws: Callable[[np.ndarray], np.ndarray] | None,
    progress: Progress,
) -> Fit:
    """`surface` has the number of each pick's."""
    drilled = np.r_[-1, layout.of_horizon[:-1]] < surface.max(initial=-1)
    intervals = []
    for place, horizon in enumerate(horizons.items):
        law = horizon.velocity.law or (Law.CONSTANT if horizon.seismic_velocity is None else Law.SEISMIC)
        interval = interval_of(layout, horizons, place, law, drilled[place], metre)
        intervals.append(interval if horizon.velocity.law else interval.with_doubt_of_a_gradient())
    height = (datum or 0.0) + layout.raised
    stack = Stack(layout, horizons, intervals, height, metre, bool(len(picks)), bool(layout.raised), throws)
    sets, prior = _Sets(picks, surface, horizons), Prior(stack, picks.xy)

    mode = sets.screen(replace(stack, datum_is_free=datum is None), prior, progress)
    calibration = sets.calibration(stack, prior.residuals(prior.root @ mode.place), progress)
    stack = calibration.fitted(stack)
    if datum is None and not stack.datum_is_free:
        compacting = replace(stack, intervals=[one.with_doubt_of_a_gradient() for one in stack.intervals])
        is_free = calibration.is_better(replace(compacting, datum_is_free=True), compacting, DATUM_MARGIN)
        stack = calibration.fitted(replace(stack, datum_is_free=is_free))
    stack = choose_laws(stack, calibration, drilled, progress)
    progress.update(0.4)

    blocks = sets.blocks(stack)
    mode = most_probable(blocks, prior, mode, progress)
    if len(np.unique(picks.well)) >= WELLS_FOR_A_SHAPE:
        smoother = Prior(stack, picks.xy, SMOOTH_SHAPES[1])
        other = most_probable(blocks, smoother, mode, progress)
        if other.log_density > mode.log_density + 1:
            prior, mode = smoother, other
    points = plausible(blocks, prior, mode, progress.part(0.6, 1))
    residuals = typical(prior, points)
    stack = sets.calibration(stack, residuals, progress).fitted(stack)
    return Fit(stack, residuals, [prior.residuals(point) for point in points])


class _Sets:
    """The picks that the fit uses, in blocks. Wells with the rarest surfaces come first, and the others at random."""

    def __init__(self, picks: PickSet, surface: np.ndarray, horizons: Horizons) -> None:
        self._picks, self._surface, self._seismic = picks, surface, horizons.at(picks.xy)
        names, well, sizes = np.unique(picks.well, return_inverse=True, return_counts=True)
        rarest = np.full(len(names), len(picks))
        np.minimum.at(rarest, well, np.bincount(surface)[surface])
        order = np.lexsort((np.random.default_rng(0).random(len(names)), np.minimum(rarest, PICKS_A_BLOCK // 4)))
        count = max(round(len(picks) / PICKS_A_BLOCK + 0.25), 1)
        block = np.empty(len(names), dtype=np.intp)
        block[order] = (np.cumsum(sizes[order]) - sizes[order]) * count // max(len(picks), 1)
        # Of many blocks, the first two and an even choice of the rest.
        used = np.unique(block)
        if len(used) > MOST_BLOCKS:
            used = used[np.r_[0, np.linspace(1, len(used) - 1, MOST_BLOCKS - 1).astype(int)]]
        self._rows = [np.flatnonzero(block[well] == one) for one in used]

    def blocks(self, stack: Stack, rows: list[np.ndarray] | None = None) -> list[Block]:
        picks = self._picks
        return [
            Block.of(
                stack, stack.terms(self._seismic.take(own), self._surface[own]), picks.depth[own], picks.error[own] ** 2
            )
            for own in (self._rows if rows is None else rows)
        ]

    def calibration(self, stack: Stack, residuals: Residuals, progress: Progress) -> Calibration:
        blocks = [(self._picks.take(own), self._seismic.take(own), self._surface[own]) for own in self._rows]
        return Calibration(stack, residuals, blocks, progress)

    def screen(self, stack: Stack, prior: Prior, progress: Progress) -> Mode:
        """Drops the gross errors. It starts from the usual model, in which they cannot hide by inflating the sills."""
        every, whole = self._rows, self.blocks(stack)
        residuals, mode = prior.residuals(np.zeros(len(prior.root))), None
        aside = [np.zeros(len(rows), dtype=bool) for rows in every]
        for turn in range(4):
            before, aside = aside, []
            for rows, block, gone in zip(every, whole, before):
                precision = block.precision(residuals)
                screening = Screening(precision, precision @ block.misfit, self._picks.well[rows], self._surface[rows])
                screening.set_aside(gone)
                screening.set_aside_the_worst(progress)
                if turn:
                    screening.take_back(harmless_misses(stack, self._picks.depth[rows]), progress)
                aside.append(screening.aside)
            if mode is not None and all(map(np.array_equal, before, aside)):
                break
            self._rows = [rows[~gone] for rows, gone in zip(every, aside)]
            mode = most_probable(self.blocks(stack), prior, mode, progress)
            residuals = prior.residuals(prior.root @ mode.place)
            progress.update(0.08 * (turn + 1))
        return mode or most_probable(whole, prior, None, progress)
