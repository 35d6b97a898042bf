"""Given throws, where the faults' own terms are not the whole step of the map.

A given throw is a step of the final map, in the value's units. Under a transform the step in the scores depends on
their level at the fault, and a seismic may carry some of the step already. Both are measured on the conditioned field,
which is conditioned again on what is left of the step, until that settles.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.raster import cell_diagonal
from ..data.samples import at_most
from ..faults.blocks import Blocks
from ..faults.faults import NEAR_MISS, Faults, has_given_throws, redrawn
from ..faults.throws import GivenThrow, given_throws, throws_for
from ..models.transforms import Anamorphosis, EmpiricalAnamorphosis
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from ..runtime.wording import listed
from .conditioned import EVERYTHING, Component, ConditionedField

MOST_PASSES = 20
# The passes end when no step moves by this share of the throw, or of the spread of the scores.
SETTLED = 0.002
# A pass goes at most this many times as far as its own answer, where the last two show that it falls short.
MOST_ACCELERATION = 4.0
WELLS_FOR_THE_LIFT = 500


def usable_throws(faults: Faults | None, progress: Progress) -> Faults | None:
    """Without the throws and sides that are given for faults between independent blocks."""
    if faults is None or not (faults.independent_blocks and has_given_throws(faults)):
        return faults
    bounding = set(faults.graph.owner[Blocks(faults).bounding].tolist())
    unused = [
        one for one in sorted(bounding) if (faults.drawn[one].throw, faults.drawn[one].downthrown) != (None, None)
    ]
    if not unused:
        return faults
    names = list(dict.fromkeys(faults.names[one] for one in unused))
    progress.warn(
        tr(
            "The given throws and downthrown sides are not used on faults that part independent blocks, since each "
            "block is mapped from its own wells alone: {}. To use them, let the throws be estimated.",
            listed(names, len(names)),
        )
    )
    drawn = enumerate(faults.drawn)
    return redrawn(faults, (replace(one, throw=None, downthrown=None) if i in bounding else one for i, one in drawn))


def with_given_throws(
    field: ConditionedField, faults: Faults, anamorphosis: Anamorphosis, progress: Progress
) -> ConditionedField:
    """The `field`, which knows none of the throws given in `faults`, such that its map in values steps by them."""
    given = given_throws(throws_for(faults, len(field.samples), progress))
    found, unsettled = _settle(field, faults, given, anamorphosis, progress)
    names = list(dict.fromkeys(one.name for one, failed in zip(given, unsettled) if failed))
    if not names:
        return found
    if isinstance(anamorphosis, EmpiricalAnamorphosis):
        text = tr(
            "A map from normal scores stays within the samples' range, and cannot step by the throw given for: {}. "
            "That throw is estimated from the wells. To use it, choose the logarithm or no transform.",
            listed(names, len(names)),
        )
    else:
        text = tr(
            "The wells and the seismic allow no map that steps by the throw given for: {}. That throw is estimated "
            "from the wells. Check its size, its unit and its side.",
            listed(names, len(names)),
        )
    progress.warn(text)
    dropped = np.concatenate([one.owners for one, failed in zip(given, unsettled) if failed])
    drawn = (replace(one, throw=None) if owner in dropped else one for owner, one in enumerate(faults.drawn))
    return with_given_throws(field, redrawn(faults, drawn), anamorphosis, progress)


def _settle(
    field: ConditionedField, faults: Faults, given: Sequence[GivenThrow], anamorphosis: Anamorphosis, progress: Progress
) -> tuple[ConditionedField, np.ndarray]:
    """The last field, and which of the throws that have a size did not settle."""
    unsettled = sized = np.array([one.throw is not None for one in given], dtype=bool)
    if not given:
        return field, sized
    # Each has a row for the step in the scores, and one for the part of it that the seismic carries.
    wanted = used = _measure(field, faults, given, anamorphosis, progress)
    prior, spread, lift, earlier = field.prior, float(field.samples.values.std()), 0.0, None
    for _ in range(MOST_PASSES):
        if not np.isfinite(wanted).all():
            return field, ~np.isfinite(wanted).all(axis=0)
        lowered = replace(prior, means=[prior.means[0] - lift, *prior.means[1:]])
        field = ConditionedField(lowered, field.design, _in_scores(faults, given, used), progress.quiet())
        wanted = _measure(field, faults, given, anamorphosis, progress)
        change, tolerance = wanted - used, SETTLED * np.maximum(wanted[0], spread)
        unsettled = ~(np.isfinite(change) & (np.abs(change) <= tolerance)).all(axis=0)
        used_lift, lift = lift, _lift(field, progress) if prior.mean_is_the_wells else 0.0
        if not unsettled.any() and abs(lift - used_lift) <= tolerance.max():
            break
        gain = 1.0
        if earlier is not None:
            # The secant method.
            with np.errstate(divide="ignore", invalid="ignore"):
                gain = np.clip(np.nan_to_num((used - earlier[0]) / (earlier[1] - change)), 0.5, MOST_ACCELERATION)
        earlier, used = (used, change), used + gain * change
        used[0] = np.maximum(used[0], 0.0)
    return field, unsettled & sized


def _lift(field: ConditionedField, progress: Progress) -> float:
    """How far the given throws raise the wells on average, if each has the likeliest shape for its step.

    A mean that held this too would let a throw be large only where it is given.
    """
    if field.throws is None:
        return 0.0
    throws, xy = field.throws.throws, at_most(field.samples, WELLS_FOR_THE_LIFT).xy
    rows = np.array([one.terms for one in given_throws(throws)])
    terms = np.linalg.lstsq(rows, rows @ field.throws.posterior.mean, rcond=None)[0]
    return float(throws.surfaces(xy, throws.modes @ terms[:, None], progress).mean())


def _in_scores(faults: Faults, given: Sequence[GivenThrow], steps: np.ndarray) -> Faults:
    drawn, carried = list(faults.drawn), {}
    for one, (step, part) in zip(given, steps.T.tolist()):
        for owner in one.owners.tolist():
            drawn[owner], carried[owner] = replace(drawn[owner], throw=one.throw and step), part
    return redrawn(faults, drawn, carried)


def _measure(
    field: ConditionedField, faults: Faults, given: Sequence[GivenThrow], anamorphosis: Anamorphosis, progress: Progress
) -> np.ndarray:
    """[step or carried, fault], in the scores. A step is infinite if no step in the scores gives the throw."""
    smears = [role.source.spacing() for role in field.prior.secondaries]
    smears += map(cell_diagonal, field.design.drift.rasters)
    # The seismic's own step may lie as far from the trace as a trace may miss another.
    distance = max([NEAR_MISS * faults.size, *smears])

    def surfaces(xy: np.ndarray) -> np.ndarray:
        """The scores, the variance that they lack, and the scores without the faults' own terms."""
        whole, rest = (field.predict(xy, progress, part=part) for part in (EVERYTHING, Component(throws=False)))
        found = np.c_[whole.estimates[:, 0], field.smoothing(xy, whole.variance, progress), rest.estimates[:, 0]]
        return np.where(faults.in_gap(xy, progress=progress)[:, None], np.nan, found)

    steps = np.zeros((2, len(given)))
    for index, one in enumerate(given):
        sides = one.sides(surfaces, distance)
        sides = sides[:, np.isfinite(sides).all(axis=(0, 2))]
        if smears and sides.size:
            steps[1, index] = np.median(sides[1, :, 2] - sides[0, :, 2])
        if one.throw:
            level, lacking = sides[:, 0, :2].mean(axis=0) if sides.size else (np.median(field.samples.values), 0.0)
            steps[0, index] = _step_in_scores(one.throw, level, lacking, anamorphosis, np.ptp(field.samples.values))
    return steps


def _step_in_scores(throw: float, level: float, lacking: float, anamorphosis: Anamorphosis, span: float) -> float:
    """The t for which the values of the scores `level` ± t/2 differ by the `throw`. `span` is the samples'."""

    def excess(step: float) -> float:
        return float(np.diff(anamorphosis.mean(level + np.array([-step, step]) / 2, np.full(2, lacking)))[0]) - throw

    # Beyond the samples' scores, normal scores are flat.
    largest = span if isinstance(anamorphosis, EmpiricalAnamorphosis) else 2 * throw + 100
    return scipy.optimize.brentq(excess, 0.0, largest, xtol=1e-100, rtol=1e-9) if excess(largest) > 0 else math.inf
