"""Faults in a simulation: random throws in the scores, so that bounds and pinch-outs hold on both sides."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...data.geometry import same_place_tolerance
from ...data.tiling import Area
from ...faults.faults import Faults, has_given_throws, redrawn
from ...faults.throws import Throws, throws_for
from ...inference.among_faults import faults_around, fit_among
from ...inference.evidence import Hypotheses, WellThrows
from ...inference.throws import USUAL_THROW, ThrowEstimate, ThrowSamples
from ...models.covariance import Covariance
from ...models.model import Model, scaled
from ...models.trend import Design
from ...runtime.blas import product
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.parallel import chunks
from ...runtime.progress import Progress
from ...solvers.sequential.weights import WIDEST_BATCH, with_nugget
from ...solvers.system import system_of
from ..checks.fault_review import warn_of_unused_throws, warn_of_wells_on_faults
from .assumptions import Assumptions, Given, can_be_drawn, limits
from .trend import SEISMIC

FEWEST_WELLS = 3
# The wells times the throws' terms, at 8 bytes each.
MOST_NUMBERS = 50_000_000
CELLS_A_BATCH = 1 << 18


@dataclass(frozen=True, eq=False)
class FaultSteps:
    """Turns the terms of `throws`, whose given sizes are in scores, into steps on the cells of an unmasked `area`."""

    throws: Throws
    area: Area

    def at(self, xy: np.ndarray, terms: np.ndarray, progress: Progress) -> np.ndarray:
        """`[point, draw]`, from `terms[term, draw]`."""
        return self.throws.surfaces(xy, product(self.throws.modes, terms), progress)

    def on_cells(self, wanted: np.ndarray, terms: list[np.ndarray], progress: Progress) -> np.ndarray:
        """`[draw, row, column]`."""
        steps, (rows, columns) = np.zeros((len(terms), *wanted.shape), dtype=np.float32), wanted.shape
        # Always as wide, since the rounding of a product follows its shape.
        padded = np.pad(np.transpose(terms), ((0, 0), (0, WIDEST_BATCH - len(terms))))
        for part in chunks(rows, CELLS_A_BATCH // columns):
            xy = self.area.points((part, slice(0, columns)))[wanted[part].ravel()]
            steps[:, part][:, wanted[part]] = self.at(xy, padded, progress)[:, : len(terms)].T
        return steps


def with_checked_faults(given: Given, progress: Progress) -> Given:
    """A given throw is a step in the values themselves, so it turns normal scores off unless a model describes them."""
    if not given.faults:
        return replace(given, faults=None)
    if given.faults.independent_blocks:
        raise InputError(tr("A simulation cannot take fault blocks as independent. Let it estimate the throws."))
    plain = given.seismic is None and len(given.wells) >= FEWEST_WELLS and not (given.transform and given.model)
    given = replace(given, faults=faults_around(given.wells, given.faults, progress, plain=plain))
    if not (given.faults and has_given_throws(given.faults) and given.transform):
        return given
    progress.note(tr("Throws or downthrown sides are given, so the values are simulated without normal scores."))
    return replace(given, transform=False, weights=None, bounds=limits(given))


def among_faults(
    given: Given, faults: Faults, assumptions: Assumptions, area: Area, progress: Progress
) -> tuple[Assumptions, FaultSteps]:
    """Where the rest is drawn, the throws are drawn with it. Otherwise they are estimated once, as kriging does."""
    wells, model = assumptions.wells, assumptions.model
    likeliest = max(wells.histograms, key=lambda one: one.log_weight)
    if has_given_throws(faults):
        unit = float(likeliest.warp.slope(np.zeros(1))[0])
        faults = redrawn(faults, (replace(one, throw=one.throw and one.throw / unit) for one in faults.drawn))
    throws = throws_for(faults, len(wells.xy), progress)
    if len(wells.xy) * throws.terms > MOST_NUMBERS:
        raise InputError(
            tr(
                "Among these faults a simulation can take {:,} samples, and there are {:,}. Thin the samples, or "
                "leave out the smallest faults.",
                MOST_NUMBERS // throws.terms,
                len(wells.xy),
            )
        )
    doubt = throws.doubt(wells.xy, throws.modes, progress, wells=True)
    at_wells = WellThrows(throws.surfaces(wells.xy, throws.modes, progress), doubt)
    warn_of_wells_on_faults(given.wells, doubt > 0, progress)
    if len(wells.xy) < FEWEST_WELLS:
        progress.warn(tr("Too few wells show the throws, so they are drawn at about half the standard deviation."))
        root = USUAL_THROW * (wells.spread or 1.0) * np.eye(throws.terms)
        at_wells = replace(at_wells, settled=np.c_[np.zeros(throws.terms), root])
    elif has_given_throws(faults) or not can_be_drawn(given):
        estimate = _estimate(given, wells, likeliest.scores, model, throws, progress)
        at_wells = replace(at_wells, settled=np.c_[estimate.posterior.mean, estimate.posterior.root])
        restored = replace(likeliest, scores=likeliest.scores - estimate.offsets)
        wells = replace(wells, histograms=[restored], error=np.sqrt(wells.error**2 + estimate.doubt))
    elif model is not None:
        variance = _estimate(given, wells, likeliest.scores, model, throws, progress).posterior.variance
        at_wells = replace(at_wells, variance=variance / (wells.spread or 1.0) ** 2)
    return replace(assumptions, wells=replace(wells, throws=at_wells)), FaultSteps(throws, replace(area, mask=None))


def _estimate(
    given: Given, wells: Hypotheses, scores: np.ndarray, model: Model | None, throws: Throws, progress: Progress
) -> ThrowEstimate:
    """`model` has a sill of 1."""
    spread, is_free = wells.spread or 1.0, np.isinf(wells.scales[0])
    is_free[SEISMIC] = wells.scales[:, SEISMIC].any()
    samples = given.wells.with_values(scores - wells.columns @ (wells.fixed + spread * wells.tied), wells.error)
    if model is None:
        model = fit_among(throws.faults, Design.on_columns(samples, wells.columns[:, :0], []), progress.quiet())
    else:
        model = scaled(model, spread**2)
    covariance = Covariance.of(with_nugget(model, 1e-8), same_place_tolerance(samples.xy))
    system = system_of(samples, covariance, 0.0, wells.columns[:, is_free])
    estimate = ThrowEstimate(system, ThrowSamples(system, throws, progress), progress)
    warn_of_unused_throws(estimate, progress)
    return estimate
