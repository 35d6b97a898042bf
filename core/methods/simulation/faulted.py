"""Faults in a simulation: random throws in the scores, so that bounds and pinch-outs hold on both sides.

A throw that is given is one more observation: of the step in the scores that each histogram makes of it.
"""

from __future__ import annotations

import math
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...data.geometry import same_place_tolerance
from ...data.raster import cell_steps
from ...data.tiling import Area
from ...faults.faults import redrawn
from ...faults.throws import GivenThrow, Throws, given_throws, throws_for
from ...inference.evidence import Hypotheses
from ...inference.first_throws import ThrowTrials
from ...inference.priors import USUAL_THROW
from ...inference.throws import ThrowEstimate, ThrowSamples, prior_given_steps
from ...models.covariance import Covariance
from ...models.model import Model, scaled
from ...models.transforms import Warp
from ...models.trend import Design
from ...runtime.blas import product
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.parallel import chunks
from ...runtime.progress import Progress
from ...runtime.wording import listed
from ...solvers.sequential.weights import WIDEST_BATCH, with_nugget
from ...solvers.system import system_of
from ..checks.fault_review import warn_of_unsided_throws, warn_of_wells_on_faults
from .assumptions import Assumptions, Given, can_be_drawn
from .cells import CELLS_A_BATCH, MapBlocks
from .trend import SEISMIC, SEISMIC_SCORES, Trend

FEWEST_WELLS = 3
# The wells times the throws' terms, at 8 bytes each.
MOST_NUMBERS = 50_000_000


@dataclass(frozen=True, eq=False)
class FaultSteps:
    """Turns terms, which have these `modes` of the `throws`, into steps on the cells of an unmasked `area`."""

    throws: Throws
    modes: np.ndarray
    area: Area

    def on_cells(self, wanted: np.ndarray, terms: list[np.ndarray], progress: Progress) -> np.ndarray:
        """`[draw, row, column]`."""
        steps, (rows, columns) = np.zeros((len(terms), *wanted.shape), dtype=np.float32), wanted.shape
        # Always as wide, since the rounding of a product follows its shape.
        at_knots = product(self.modes, np.pad(np.transpose(terms), ((0, 0), (0, WIDEST_BATCH - len(terms)))))
        for part in chunks(rows, CELLS_A_BATCH // columns):
            xy = self.area.points((part, slice(0, columns)))[wanted[part].ravel()]
            steps[:, part][:, wanted[part]] = self.throws.surfaces(xy, at_knots, progress)[:, : len(terms)].T
        return steps


class KnownStep(NamedTuple):
    """Across a `fault`, the warped scores rise by `size` about a `level`; by at least that, if it has no throw.

    `trend` is the step in each of the trend's functions.
    """

    fault: GivenThrow
    size: float
    level: float
    trend: np.ndarray

    def in_scores(self, warp: Warp) -> float:
        return float(np.diff(warp.to_scores(self.level + np.array([-0.5, 0.5]) * self.size))[0])


def among_faults(
    given: Given, assumptions: Assumptions, trend: Trend, blocks: MapBlocks | None, area: Area, progress: Progress
) -> tuple[Assumptions, FaultSteps | None]:
    """Where the rest is drawn, the throws are drawn with it. Otherwise they are estimated once, as kriging does."""
    wells, seen, count = assumptions.wells, assumptions.wells.seen, len(given.wells)
    throws = given.faults and throws_for(given.faults, count, progress)
    if throws and blocks is not None:
        seen = replace(seen, block=blocks.network.of(seen.xy, progress))
        throws = blocks.network.inner_throws(progress)
    if not throws:
        return replace(assumptions, wells=replace(wells, seen=seen)), None
    if len(seen) * throws.terms > MOST_NUMBERS:
        raise InputError(
            tr(
                "Among these faults a simulation can take {:,} samples, and there are {:,}. Thin the samples, or "
                "leave out the smallest faults.",
                MOST_NUMBERS // throws.terms,
                len(seen),
            )
        )
    on_faults = throws.side_variance(seen.xy, throws.modes, progress, wells=True)
    warn_of_wells_on_faults(given.wells, on_faults[:count] > 0, progress)
    wells = replace(wells, seen=replace(seen, throws=throws.terms_at(seen.xy, progress), throw_noise=on_faults))
    steps, modes = _known_steps(given, assumptions, trend, throws, area, progress), throws.modes
    if count >= FEWEST_WELLS and assumptions.model is not None:
        estimate = _estimate(given, wells, assumptions.model, _in_scores(throws, steps, wells), progress)
        wells = replace(wells, throw_variance=estimate.posterior.variance / (wells.spread or 1.0) ** 2)
    else:
        wells = replace(wells, throw_variance=None if assumptions.model is None else USUAL_THROW**2)
    if count < FEWEST_WELLS:
        progress.warn(tr("Too few wells show the throws, so they are drawn at about half the standard deviation."))
    if count >= FEWEST_WELLS and not can_be_drawn(given):
        wells = _settled(wells, estimate)
    elif steps:
        wells, modes = _with_steps(wells, steps, modes)
    elif not len(seen):
        root = USUAL_THROW * (wells.spread or 1.0) * np.eye(throws.terms)
        wells = replace(wells, settled_throws=np.c_[np.zeros(throws.terms), root])
    return replace(assumptions, wells=wells), FaultSteps(throws, modes, replace(area, mask=None))


def _known_steps(
    given: Given, assumptions: Assumptions, trend: Trend, throws: Throws, area: Area, progress: Progress
) -> list[KnownStep]:
    faults, wells, first = given_throws(throws), given.wells, None
    if faults and len(wells) >= FEWEST_WELLS:
        first = ThrowTrials(Design.on_columns(wells, np.empty((len(wells), 0)), []), throws, progress).first()
    unsided = [one.name for one in faults if one.throw and not one.has_side]
    unsided = unsided if first is None else list(first.posterior.unsided)
    warn_of_unsided_throws(unsided, progress)
    # A seismic smears a step over its cells.
    distance = 1.5 * float(np.abs(area.steps() if given.seismic is None else cell_steps(given.seismic.raster)).max())

    def carried(xy: np.ndarray) -> np.ndarray:
        both = np.c_[assumptions.offset_at(xy, given, trend, progress), trend.at(xy, progress)]
        return np.where(throws.faults.in_gap(xy)[:, None], np.nan, both)

    steps = []
    for one in (one for one in faults if one.name not in unsided):
        size, level, site = (
            one.throw or 0.0,
            float(assumptions.wells.likeliest.warp.to_values(np.zeros(1))[0]),
            one.sites[:1],
        )
        if first is not None:
            size = size if one.has_side else math.copysign(size, one.terms @ first.posterior.mean)
            nearness = 1 / (((wells.xy - site) ** 2).sum(axis=1) + distance**2)
            level = float(np.average(wells.values - first.offsets, weights=nearness))
            level += one.sides(partial(throws.surfaces, throws=first.at_knots[:, :1], progress=progress), distance)[
                :, 0
            ].mean()
            level -= float(np.nan_to_num(assumptions.offset_at(site, given, trend, progress))[0])
        offset, *columns = one.step_of(carried, distance)
        of_seismic = np.isin(np.arange(len(columns)), (SEISMIC, SEISMIC_SCORES))
        steps.append(KnownStep(one, size - offset, level, np.array(columns) * of_seismic))
    if given.transform and not can_be_drawn(given):
        _warn_of_cut_steps(steps, assumptions.wells.likeliest.warp, progress)
    return steps


def _warn_of_cut_steps(steps: list[KnownStep], table: Warp, progress: Progress) -> None:
    """The level varies along a fault, so the whole throw must fit on either side of its mean."""
    low, high = table.to_values(np.array([-6.0, 6.0]))
    cut = (one for one in steps if one.fault.throw and abs(one.size) > min(one.level - low, high - one.level))
    names = list(dict.fromkeys(one.fault.name for one in cut))
    if names:
        text = tr(
            "These realisations stay within the samples' range, which may cut short the throw given for: {}. Turn "
            "normal scores off.",
            listed(names, len(names)),
        )
        progress.warn(text)


def _with_steps(wells: Hypotheses, steps: list[KnownStep], modes: np.ndarray) -> tuple[Hypotheses, np.ndarray]:
    """Also the modes that are left, since a throw of 0 says that its fault is idle, and nothing of the others."""
    idle, left = [one.fault.terms for one in steps if one.fault.throw == 0], np.eye(modes.shape[1])
    left = prior_given_steps(np.array(idle), np.zeros(len(idle)))[1] if idle else left
    steps, seen = [one for one in steps if one.fault.throw != 0], replace(wells.seen, throws=wells.seen.throws @ left)
    if not steps:
        return replace(wells, seen=seen), modes @ left
    seen = seen.with_throws_given(
        np.array([one.fault.terms for one in steps]) @ left, np.array([one.trend for one in steps])
    )
    side, histograms = np.array([int(one.fault.throw is None) for one in steps]), []
    for histogram in wells.histograms:
        scores = np.array([one.in_scores(histogram.warp) for one in steps])
        slopes = [one._replace(size=one.size or 1e-9).in_scores(histogram.warp) / (one.size or 1e-9) for one in steps]
        histograms.append(
            histogram.joined(scores, log_jacobian=float(np.log(np.maximum(slopes, 1e-300))[side == 0].sum()))
        )
    variance = wells.throw_variance
    if variance is not None and wells.spread is not None and len(wells.seen) < FEWEST_WELLS:
        sizes = histograms[0].scores[-len(steps) :] ** 2 / (seen.throws[-len(steps) :] ** 2).sum(axis=1)
        variance = max(variance, float(sizes.mean()) / wells.spread**2)
    return replace(
        wells, seen=seen, histograms=histograms, side=np.r_[wells.side, side], throw_variance=variance
    ), modes @ left


def _in_scores(throws: Throws, steps: list[KnownStep], wells: Hypotheses) -> Throws:
    """With the given throws as steps in the likeliest scores, of which the known part of the trend carries some."""
    drawn, carried = [replace(one, throw=None, downthrown=None) for one in throws.faults.drawn], {}
    for step in steps:
        size, known = step.in_scores(wells.likeliest.warp), wells.fixed + (wells.spread or 1.0) * wells.tied
        for owner in step.fault.owners.tolist():
            own = throws.faults.drawn[owner]
            drawn[owner] = replace(own, throw=own.throw and abs(size))
            # The terms must make up `size`, which may be negative once a fixed trend's own step is taken off.
            carried[owner] = float(step.trend @ known) + ((drawn[owner].throw or 0.0) - size) * step.fault.has_side
    other = copy(throws)
    other.faults = redrawn(throws.faults, drawn, carried)
    return other


def _estimate(given: Given, wells: Hypotheses, model: Model, throws: Throws, progress: Progress) -> ThrowEstimate:
    """From the wells that have a value. `model` has a sill of 1."""
    spread, is_free, own = wells.spread or 1.0, np.isinf(wells.scales[0]), wells.take(np.arange(len(given.wells)))
    is_free[SEISMIC] = wells.scales[:, SEISMIC].any()
    residuals = own.likeliest.scores - own.seen.trend @ (wells.fixed + spread * wells.tied)
    samples = given.wells.with_values(residuals, np.sqrt(own.seen.noise))
    covariance = Covariance.of(with_nugget(scaled(model, spread**2), 1e-8), same_place_tolerance(samples.xy))
    system = system_of(samples, covariance, 0.0, own.seen.trend[:, is_free])
    return ThrowEstimate(system, ThrowSamples(system, throws, progress), progress)


def _settled(wells: Hypotheses, estimate: ThrowEstimate) -> Hypotheses:
    found, seen = estimate.posterior, wells.seen
    restored = replace(wells.likeliest, scores=wells.likeliest.scores - seen.throws @ found.mean)
    seen = replace(
        seen, noise=seen.noise + np.pad(estimate.side_variance, (0, len(seen) - len(estimate.side_variance)))
    )
    return replace(
        wells, seen=seen, histograms=[restored], throw_variance=0.0, settled_throws=np.c_[found.mean, found.root]
    )
