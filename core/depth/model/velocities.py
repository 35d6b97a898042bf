"""The velocity laws' priors, their fit to the picks, and the choice among them by leaving out whole wells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...inference.leave_out import surprises
from ...runtime.blas import product
from ...runtime.language import tr
from ...runtime.progress import Progress
from ..horizons import Horizons, Seismic
from ..laws import Law
from ..picks import PickSet
from ..surfaces import Layout
from .likelihood import ROUNDING, Block, inverse_of
from .stack import GRADIENT, USUAL_GRADIENT, Interval, Stack, typical_velocities
from .system import Residuals

# What is assumed of a velocity that is not given: its share of doubt where wells reach the interval's base or beyond,
# and where none does.
WITH_WELLS, WITHOUT_WELLS = 0.5, 0.3
MOST_STEPS = 12
# It takes this many wells to choose, and this gain in the log density of those left out.
FEWEST_WELLS, LEAST_GAIN = 4, 2.0
WARNING_MARGIN = 1.5


def interval_of(
    layout: Layout, horizons: Horizons, place: int, law: Law, drilled: bool, metre: float, *, with_priors: bool = True
) -> Interval:
    """The user's priors, and wide ones around the picks' own velocity for the rest."""
    velocity, doubt = typical_velocities(layout, metre)[place], WITH_WELLS if drilled else WITHOUT_WELLS
    top, base = np.r_[0, layout.depths[layout.of_horizon]][place : place + 2]
    given = horizons.items[place].velocity.priors if with_priors else {}
    if law is Law.SEISMIC:
        mapped = float(np.abs(horizons.probes.velocity[place]).mean()) or 1.0
        # A map in km/s, or in metres beside picks in feet, is scaled by the wells.
        scale = velocity / mapped if drilled and not 0.6 < velocity / mapped < 1.6 else 1.0
        usual = [(scale, scale * (0.3 if drilled else 0.1)), (0.0, 0.3 * velocity * (drilled and "A" not in given))]
    elif law is Law.CONSTANT:
        usual = [(velocity, doubt * velocity), (0.0, 0.0)]
    else:
        gradient = given.get("k", (USUAL_GRADIENT, 0))[0]
        middle = (base + (top if law is Law.LINEAR else -top)) / 2
        usual = [(velocity - gradient * middle, doubt * velocity), (USUAL_GRADIENT, GRADIENT)]
    priors = np.array([given.get(name, default) for name, default in zip((*law.coefficients, ""), usual)], dtype=float)
    return Interval(law, priors[:, 0], priors[:, 0], priors[:, 1])


class Calibration:
    """The fit of a stack's laws to blocks of picks, whose residuals have a known model."""

    def __init__(
        self,
        stack: Stack,
        residuals: Residuals,
        blocks: Sequence[tuple[PickSet, Seismic, np.ndarray]],
        progress: Progress,
    ) -> None:
        """Each block has its picks, the horizons at them, and their surfaces' numbers."""
        self._blocks, self._progress, self._precisions = blocks, progress, []
        for picks, seismic, surface in blocks:
            progress.check()
            block = Block.of(stack, stack.terms(seismic, surface), picks.depth, picks.error**2)
            noise = picks.error**2 + (ROUNDING * stack.metre) ** 2
            self._precisions.append(inverse_of(block.covariance(residuals) + np.diag(noise)))

    def fitted(self, stack: Stack) -> Stack:
        """By Gauss and Newton. Only k makes it take more than one step."""
        for _ in range(MOST_STEPS):
            self._progress.check()
            mean, spread = stack.prior
            normal, right = np.eye(len(mean)), np.zeros(len(mean))
            for (drift, misfit), precision in zip(self._linearised(stack), self._precisions):
                weighted = product(precision, drift)
                normal, right = normal + product(drift.T, weighted), right + weighted.T @ misfit
            change = mean + spread * np.linalg.solve(normal, right)
            steps = [
                abs(change[2 * place + 1]) for place, one in enumerate(stack.intervals) if "k" in one.law.coefficients
            ]
            stack = stack.with_coefficients(change * 0.5 / max([0.5, *steps]))
            if max(steps, default=0) < 1e-3:
                break
        return stack

    def is_better(self, stack: Stack, simpler: Stack, margin: float = 1.0) -> bool:
        """Whether it predicts wells that are left out better, by more than `margin` standard errors of that."""
        gains = self._surprises(simpler) - self._surprises(stack)
        return len(gains) >= FEWEST_WELLS and gains.sum() > margin * max(
            LEAST_GAIN, gains.std() * math.sqrt(len(gains))
        )

    def best(self, simplest: Stack, others: Sequence[Stack]) -> Stack:
        better = [one for one in map(self.fitted, others) if self.is_better(one, simplest)]
        chosen = better[0] if better else simplest
        for one in better[1:]:
            chosen = one if self.is_better(one, chosen) else chosen
        return chosen

    def _linearised(self, stack: Stack) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each block, the drift in the prior's standard deviations, and the misfit from the prior's mean."""
        mean, spread = stack.prior
        every = [(stack.terms(seismic, surface), picks) for picks, seismic, surface in self._blocks]
        return [(terms.drift * spread, picks.depth - terms.trend - terms.drift @ mean) for terms, picks in every]

    def _surprises(self, stack: Stack) -> np.ndarray:
        found = [np.empty(0)]
        for (drift, misfit), precision, block in zip(self._linearised(stack), self._precisions, self._blocks):
            weighted = product(precision, drift)
            root = np.linalg.solve(np.linalg.cholesky(np.eye(drift.shape[1]) + product(drift.T, weighted)), weighted.T)
            whole = precision - product(root.T, root)
            found.append(surprises(whole, whole @ misfit, block[0].well))
        return np.concatenate(found)


def choose_laws(stack: Stack, calibration: Calibration, drilled: np.ndarray, progress: Progress) -> Stack:
    """From the top down, for the intervals that have no law. A law with no k keeps the doubt whether there is one."""
    horizons = stack.horizons

    def with_interval(stack: Stack, place: int, interval: Interval) -> Stack:
        return replace(stack, intervals=[*stack.intervals[:place], interval, *stack.intervals[place + 1 :]])

    for place, horizon in enumerate(horizons.items):
        if horizon.velocity.law is Law.CONSTANT and drilled[place]:
            linear = interval_of(stack.layout, horizons, place, Law.LINEAR, True, stack.metre, with_priors=False)
            if calibration.is_better(calibration.fitted(with_interval(stack, place, linear)), stack, WARNING_MARGIN):
                progress.warn(
                    tr(
                        "Above {}, V0+kz predicts the wells clearly better than the constant velocity. Away from the "
                        "wells' depths, the map may be wrong by more than its range.",
                        horizon.surface,
                    )
                )
        if horizon.velocity.law is not None or not drilled[place]:
            continue
        plain = calibration.fitted(with_interval(stack, place, stack.intervals[place]._replace(gradient=0.0)))
        # Below the datum itself, the two linear laws are one.
        constant, *others = (
            with_interval(plain, place, interval_of(stack.layout, horizons, place, law, True, stack.metre))
            for law in (Law.CONSTANT, Law.LINEAR, Law.FROM_TOP)[: 3 if place else 2]
        )
        if plain.intervals[place].law is Law.SEISMIC and calibration.is_better(constant, plain, 0.0):
            plain = calibration.fitted(constant)
        stack = calibration.best(plain, others)
        stack = with_interval(stack, place, stack.intervals[place].with_doubt_of_a_gradient())
    return calibration.fitted(stack)
