"""From picks to a stack's model: gross errors aside, the datum, the laws, and the residual fields.

The laws are chosen by leaving out whole wells. The sizes and ranges of the residual fields have lognormal priors, and a
likelihood in which the velocities are unknown. The map takes their means, and the realisations their draws.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..inference.leave_out import Screening, surprises
from ..inference.likelihood import whiten
from ..inference.priors import (
    DATUM_MARGIN,
    GAIN_OF_A_LAW,
    GRADIENT_SPREAD,
    HARMLESS_MISS,
    HARMLESS_SHARE,
    REGIONAL_SHAPES,
    RESIDUAL_RATIO_SPREAD,
    SIZE_OF_A_KIND,
    SIZE_OWN,
    SIZE_SHARED,
    SMOOTHER_EVIDENCE,
    USUAL_GRADIENT,
    VELOCITY_WITH_WELLS,
    VELOCITY_WITHOUT_WELLS,
    WARNING_MARGIN,
    WELLS_FOR_A_LAW,
    WELLS_FOR_A_SHAPE,
)
from ..inference.sampling import metropolis_chain
from ..inference.scoring import Minimum, fisher_scoring
from ..models.model import Structure, correlation
from ..models.scaled import OF_THROWS, ScaledCovariance, ScaledPoints, distinct_places
from ..runtime.blas import product
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from .description import StackDescription
from .faulted import FaultTerms
from .horizons import HorizonMaps, Horizons, Seismic
from .laws import Law
from .model import Interval, StackModel, typical_velocities
from .picks import PickSet
from .surfaces import Succession

# The likelihood takes whole wells in batches of about this many picks. More batches would fix the model no better.
PICKS_A_BATCH, MOST_BATCHES = 260, 5
GAUSS_NEWTON_STEPS = 12
# No size or range is further from its usual value than this, as a logarithm.
FARTHEST = 12.0
# In metres. No pick is more exact than the first, and no prior needs more than the second. They keep the digits.
ROUNDING, WIDEST_PRIOR = 0.01, 3000.0
# The chain takes up to this many steps for each draw that it keeps, and fewer as the pairs of picks pass this many.
DRAWS, MOST_THINNING, PAIRS = 64, 10, 100_000


@dataclass(frozen=True, eq=False)
class StackFit:
    """`residuals` make the map, and the realisations take the `plausible` ones in turn."""

    stack: StackDescription
    residuals: ScaledCovariance
    plausible: list[ScaledCovariance]


def harmless_misses(stack: StackDescription, depth: np.ndarray) -> np.ndarray:
    return np.maximum(HARMLESS_MISS * stack.metre, HARMLESS_SHARE * np.abs(depth + stack.datum))


def fit_stack(
    picks: PickSet,
    surface: np.ndarray,
    succession: Succession,
    horizons: Horizons,
    datum: float | None,
    metre: float,
    faults: FaultTerms | None,
    progress: Progress,
) -> StackFit:
    """`surface` has the number of each pick's."""
    drilled = np.r_[-1, succession.of_horizon[:-1]] < surface.max(initial=-1)
    intervals = []
    for place, horizon in enumerate(horizons.items):
        law = horizon.velocity.law or (Law.CONSTANT if horizon.seismic_velocity is None else Law.SEISMIC)
        interval = interval_of(succession, horizons, place, law, drilled[place], metre)
        intervals.append(interval if horizon.velocity.law else interval.allowing_a_gradient())
    height = (datum or 0.0) + succession.raised
    stack = StackModel(
        succession, horizons, intervals, height, metre, bool(len(picks)), bool(succession.raised), faults
    )
    sets, prior = FittedPicks(picks, surface, horizons), ResidualPrior(stack, picks.xy)

    mode = sets.screen(replace(stack, datum_is_free=datum is None), prior, progress)
    velocity_fit = sets.velocity_fit(stack, prior.at(mode.x), progress)
    stack = velocity_fit.fitted(stack)
    if datum is None and not stack.datum_is_free:
        compacting = replace(stack, intervals=[one.allowing_a_gradient() for one in stack.intervals])
        is_free = velocity_fit.is_better(replace(compacting, datum_is_free=True), compacting, DATUM_MARGIN)
        stack = velocity_fit.fitted(replace(stack, datum_is_free=is_free))
    stack = choose_laws(stack, velocity_fit, drilled, progress)
    progress.update(0.4)

    fit = sets.fit_residuals(stack, prior, mode, progress)
    return replace(fit, stack=sets.velocity_fit(stack, fit.residuals, progress).fitted(stack))


class FittedPicks:
    """The picks that the fit uses, in batches. Wells with the rarest surfaces come first, and the others at random.

    With `by_place`, each later batch has wells that lie together, since close wells alone show the short ranges.
    """

    def __init__(self, picks: PickSet, surface: np.ndarray, horizons: HorizonMaps, *, by_place: bool = False) -> None:
        self._picks, self._surface, self._seismic = picks, surface, horizons.at(picks.xy)
        names, first, well, sizes = np.unique(picks.well, return_index=True, return_inverse=True, return_counts=True)
        rarest = np.full(len(names), len(picks))
        np.minimum.at(rarest, well, np.bincount(surface)[surface])
        order = np.lexsort((np.random.default_rng(0).random(len(names)), np.minimum(rarest, PICKS_A_BATCH // 4)))
        count = max(round(len(picks) / PICKS_A_BATCH + 0.25), 1)
        batch = np.empty(len(names), dtype=np.intp)
        batch[order] = (np.cumsum(sizes[order]) - sizes[order]) * count // max(len(picks), 1)
        if by_place and count > 2:
            later = np.flatnonzero(batch > 0)
            for place, own in enumerate(_halved(later, picks.xy[first], sizes, count - 1), 1):
                batch[own] = place
        # Of many batches, the first two and an even choice of the rest.
        used = np.unique(batch)
        if len(used) > MOST_BATCHES:
            used = used[np.r_[0, np.linspace(1, len(used) - 1, MOST_BATCHES - 1).astype(int)]]
        self._rows = [np.flatnonzero(batch[well] == one) for one in used]

    def batches(self, stack: StackDescription, rows: list[np.ndarray] | None = None) -> list[PickBatch]:
        picks = self._picks
        return [
            PickBatch.of(
                stack,
                stack.points(self._seismic.take(own), self._surface[own]),
                picks.depth[own],
                picks.error[own] ** 2,
            )
            for own in (self._rows if rows is None else rows)
        ]

    def velocity_fit(self, stack: StackModel, residuals: ScaledCovariance, progress: Progress) -> VelocityFit:
        batches = [(self._picks.take(own), self._seismic.take(own), self._surface[own]) for own in self._rows]
        return VelocityFit(stack, residuals, batches, progress)

    def fit_residuals(
        self, stack: StackDescription, prior: ResidualPrior, start: Minimum, progress: Progress
    ) -> StackFit:
        batches = self.batches(stack)
        mode = most_probable(batches, prior, start, progress)
        if prior.has_smooth_field and len(np.unique(self._picks.well)) >= WELLS_FOR_A_SHAPE:
            smoother = ResidualPrior(stack, self._picks.xy, REGIONAL_SHAPES[1])
            other = most_probable(batches, smoother, mode, progress)
            if other.deviance < mode.deviance - SMOOTHER_EVIDENCE:
                prior, mode = smoother, other
        points = plausible(batches, prior, mode, progress.part(0.6, 1))
        return StackFit(stack, typical(prior, points), [prior.residuals(point) for point in points])

    def screen(self, stack: StackDescription, prior: ResidualPrior, progress: Progress) -> Minimum:
        """Drops the gross errors. It starts from the usual model, in which they cannot hide by inflating the sills."""
        every, whole = self._rows, self.batches(stack)
        residuals, mode = prior.residuals(np.zeros(len(prior.root))), None
        aside = [np.zeros(len(rows), dtype=bool) for rows in every]
        for turn in range(4):
            before, aside = aside, []
            for rows, batch, gone in zip(every, whole, before):
                precision = batch.precision(residuals)
                screening = Screening(precision, precision @ batch.misfit, self._picks.well[rows], self._surface[rows])
                screening.set_aside(gone)
                screening.set_aside_the_worst(progress)
                if turn:
                    screening.take_back(harmless_misses(stack, self._picks.depth[rows]), progress)
                aside.append(screening.aside)
            if mode is not None and all(map(np.array_equal, before, aside)):
                break
            self._rows = [rows[~gone] for rows, gone in zip(every, aside)]
            mode = most_probable(self.batches(stack), prior, mode, progress)
            residuals = prior.at(mode.x)
            progress.update(0.08 * (turn + 1))
        return mode or most_probable(whole, prior, None, progress)


def _halved(wells: np.ndarray, xy: np.ndarray, sizes: np.ndarray, count: int) -> list[np.ndarray]:
    """The `wells`, in `count` groups that lie together and whose `sizes` add up about equally."""
    if count < 2 or len(wells) < 2:
        return [wells]
    wells = wells[np.argsort(xy[wells, np.ptp(xy[wells], axis=0).argmax()], kind="stable")]
    cut = np.searchsorted(np.cumsum(sizes[wells]), sizes[wells].sum() * (count // 2) / count)
    return _halved(wells[:cut], xy, sizes, count // 2) + _halved(wells[cut:], xy, sizes, count - count // 2)


def interval_of(
    succession: Succession,
    horizons: Horizons,
    place: int,
    law: Law,
    drilled: bool,
    metre: float,
    *,
    with_priors: bool = True,
) -> Interval:
    """The user's priors, and wide ones around the picks' own velocity for the rest."""
    velocity, share = (
        typical_velocities(succession, metre)[place],
        VELOCITY_WITH_WELLS if drilled else VELOCITY_WITHOUT_WELLS,
    )
    top, base = np.r_[0, succession.depths[succession.of_horizon]][place : place + 2]
    given = horizons.items[place].velocity.priors if with_priors else {}
    if law is Law.SEISMIC:
        mapped = float(np.abs(horizons.probes.velocity[place]).mean()) or 1.0
        # A map in km/s, or in metres beside picks in feet, is scaled by the wells.
        scale = velocity / mapped if drilled and not 0.6 < velocity / mapped < 1.6 else 1.0
        usual = [(scale, scale * (0.3 if drilled else 0.1)), (0.0, 0.3 * velocity * (drilled and "A" not in given))]
    elif law is Law.CONSTANT:
        usual = [(velocity, share * velocity), (0.0, 0.0)]
    else:
        gradient = given.get("k", (USUAL_GRADIENT, 0))[0]
        middle = (base + (top if law is Law.LINEAR else -top)) / 2
        usual = [(velocity - gradient * middle, share * velocity), (USUAL_GRADIENT, GRADIENT_SPREAD)]
    priors = np.array([given.get(name, default) for name, default in zip((*law.coefficients, ""), usual)], dtype=float)
    return Interval(law, priors[:, 0], priors[:, 0], priors[:, 1])


class VelocityFit:
    """The fit of a stack's laws to batches of picks, whose residuals have a known model."""

    def __init__(
        self,
        stack: StackModel,
        residuals: ScaledCovariance,
        batches: Sequence[tuple[PickSet, Seismic, np.ndarray]],
        progress: Progress,
    ) -> None:
        """Each batch has its picks, the horizons at them, and their surfaces' numbers."""
        self._blocks, self._progress, self._precisions = batches, progress, []
        for picks, seismic, surface in batches:
            progress.check()
            batch = PickBatch.of(stack, stack.points(seismic, surface), picks.depth, picks.error**2)
            noise = picks.error**2 + (ROUNDING * stack.metre) ** 2
            self._precisions.append(inverse_of(batch.covariance(residuals) + np.diag(noise)))

    def fitted(self, stack: StackModel) -> StackModel:
        """By Gauss and Newton. Only k makes it take more than one step."""
        for _ in range(GAUSS_NEWTON_STEPS):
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

    def is_better(self, stack: StackModel, simpler: StackModel, margin: float = 1.0) -> bool:
        """Whether it predicts wells that are left out better, by more than `margin` standard errors of that."""
        gains = self._surprises(simpler) - self._surprises(stack)
        return len(gains) >= WELLS_FOR_A_LAW and gains.sum() > margin * max(
            GAIN_OF_A_LAW, gains.std() * math.sqrt(len(gains))
        )

    def best(self, simplest: StackModel, others: Sequence[StackModel]) -> StackModel:
        better = [one for one in map(self.fitted, others) if self.is_better(one, simplest)]
        chosen = better[0] if better else simplest
        for one in better[1:]:
            chosen = one if self.is_better(one, chosen) else chosen
        return chosen

    def _linearised(self, stack: StackModel) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each batch, the drift in the prior's standard deviations, and the misfit from the prior's mean."""
        mean, spread = stack.prior
        every = [(stack.points(seismic, surface), picks) for picks, seismic, surface in self._blocks]
        return [(points.drift * spread, picks.depth - points.trend - points.drift @ mean) for points, picks in every]

    def _surprises(self, stack: StackModel) -> np.ndarray:
        found = [np.empty(0)]
        for (drift, misfit), precision, batch in zip(self._linearised(stack), self._precisions, self._blocks):
            weighted = product(precision, drift)
            root = np.linalg.solve(np.linalg.cholesky(np.eye(drift.shape[1]) + product(drift.T, weighted)), weighted.T)
            whole = precision - product(root.T, root)
            found.append(surprises(whole, whole @ misfit, batch[0].well))
        return np.concatenate(found)


def choose_laws(stack: StackModel, velocity_fit: VelocityFit, drilled: np.ndarray, progress: Progress) -> StackModel:
    """From the top down, for the intervals that have no law. A law with no k still allows for one."""
    horizons = stack.horizons

    def with_interval(stack: StackModel, place: int, interval: Interval) -> StackModel:
        return replace(stack, intervals=[*stack.intervals[:place], interval, *stack.intervals[place + 1 :]])

    for place, horizon in enumerate(horizons.items):
        if horizon.velocity.law is Law.CONSTANT and drilled[place]:
            linear = interval_of(stack.succession, horizons, place, Law.LINEAR, True, stack.metre, with_priors=False)
            if velocity_fit.is_better(velocity_fit.fitted(with_interval(stack, place, linear)), stack, WARNING_MARGIN):
                progress.warn(
                    tr(
                        "Above {}, V0+kz predicts the wells clearly better than the constant velocity. Away from the "
                        "wells' depths, the map may be wrong by more than its range.",
                        horizon.surface,
                    )
                )
        if horizon.velocity.law is not None or not drilled[place]:
            continue
        plain = velocity_fit.fitted(with_interval(stack, place, stack.intervals[place]._replace(gradient=0.0)))
        # Below the datum itself, the two linear laws are one.
        constant, *others = (
            with_interval(plain, place, interval_of(stack.succession, horizons, place, law, True, stack.metre))
            for law in (Law.CONSTANT, Law.LINEAR, Law.FROM_TOP)[: 3 if place else 2]
        )
        if plain.intervals[place].law is Law.SEISMIC and velocity_fit.is_better(constant, plain, 0.0):
            plain = velocity_fit.fitted(constant)
        stack = velocity_fit.best(plain, others)
        stack = with_interval(stack, place, stack.intervals[place].allowing_a_gradient())
    return velocity_fit.fitted(stack)


class ResidualPrior:
    """Models as points, with the covariance `root` rootᵀ: the logarithms of the fields' sizes and of the ranges over
    their usual values, and then two numbers for each anisotropy."""

    def __init__(
        self, stack: StackDescription, wells: np.ndarray, shape: tuple[str, float | None] = REGIONAL_SHAPES[0]
    ) -> None:
        fields, self._shape = stack.fields, shape
        self._of, self._usual = np.array([one.structure for one in fields]), np.array([one.usual for one in fields])
        self._least = np.where([one.kind == "pick" for one in fields], ROUNDING * stack.metre, 1e-12)
        self._ranges = ranges = stack.usual_ranges(wells)
        self.has_smooth_field = any(one.shape is None for one in ranges)
        anisotropies = len({one.anisotropy for one in ranges} - {None})
        # Azimuths count from the wells' own long axis, so that the models that are drawn turn with the map.
        offsets = (wells - wells.sum(axis=0) / max(len(wells), 1)) @ [1j, 1]
        self._axis = math.degrees(cmath.phase((offsets**2).sum()))
        kinds = np.array([f"{one.kind} {one.structure}" for one in fields])
        fitted = np.array([1e-6 if one.is_known else 1.0 for one in fields])
        sizes = (
            SIZE_SHARED**2 + SIZE_OF_A_KIND**2 * (kinds[:, None] == kinds) + SIZE_OWN**2 * np.eye(len(kinds))
        ) * np.outer(fitted, fitted)
        self.root = scipy.linalg.block_diag(
            np.linalg.cholesky(sizes),
            np.diag([one.spread for one in ranges] + [RESIDUAL_RATIO_SPREAD] * 2 * anisotropies),
        )

    def at(self, place: np.ndarray) -> ScaledCovariance:
        """The model at a point that is given in the prior's standard deviations."""
        return self.residuals(self.root @ place)

    def residuals(self, point: np.ndarray) -> ScaledCovariance:
        point, count = np.minimum(np.maximum(point, -FARTHEST), FARTHEST), len(self._of)
        stretches, turns = np.split(point[count:], [len(self._ranges)])
        structures = []
        for usual, stretch in zip(self._ranges, np.exp(stretches).tolist()):
            (shape, parameter), length = usual.shape or self._shape, usual.range * stretch
            if usual.anisotropy is None:
                structures.append(Structure(shape, 1.0, length, parameter=parameter))
                continue
            sine, cosine = turns.reshape(-1, 2)[usual.anisotropy].tolist()
            root = math.exp(math.hypot(sine, cosine) / 2)
            azimuth = (self._axis + math.degrees(math.atan2(sine, cosine))) / 2 % 180
            structures.append(Structure(shape, 1.0, length * root, length / root, azimuth, parameter))
        return ScaledCovariance(tuple(structures), self._of, np.hypot(self._usual * np.exp(point[:count]), self._least))


@dataclass(frozen=True, eq=False)
class PickBatch:
    """Picks whose likelihood is computed together. `misfit` is from the prior's mean, and `known` the covariance that
    the drift and the picks' errors give it. `dx` and `dy` are between their distinct places."""

    points: ScaledPoints
    misfit: np.ndarray
    known: np.ndarray
    dx: np.ndarray
    dy: np.ndarray
    place: np.ndarray

    @classmethod
    def of(cls, stack: StackDescription, points: ScaledPoints, depth: np.ndarray, noise: np.ndarray) -> PickBatch:
        (mean, spread), (xy, place) = stack.prior, distinct_places(points.xy)
        x, y = xy.T
        spread = np.minimum(spread, WIDEST_PRIOR * stack.metre / np.abs(points.drift).max(axis=0, initial=1e-9))
        known = product(points.drift * spread**2, points.drift.T) + np.diag(noise + (ROUNDING * stack.metre) ** 2)
        return cls(points, depth - points.trend - points.drift @ mean, known, x[:, None] - x, y[:, None] - y, place)

    def correlation(self, residuals: ScaledCovariance, structure: int) -> np.ndarray:
        if structure == OF_THROWS:
            return product(self.points.throws, self.points.throws.T)
        found = correlation(residuals.structures[structure], self.dx, self.dy)
        return found if len(found) == len(self.place) else found.take(self.place, axis=1).take(self.place, axis=0)

    def sills(self, residuals: ScaledCovariance, own: slice) -> np.ndarray:
        scaled = self.points.loadings[:, own] * residuals.deviations[own]
        return product(scaled, scaled.T)

    def covariance(self, residuals: ScaledCovariance) -> np.ndarray:
        """Without `known`."""
        total = np.zeros(self.known.shape)
        for structure, own in residuals.groups:
            total += self.correlation(residuals, structure) * self.sills(residuals, own)
        return total

    def precision(self, residuals: ScaledCovariance) -> np.ndarray:
        return inverse_of(self.covariance(residuals) + self.known)


def inverse_of(covariance: np.ndarray) -> np.ndarray:
    factor = scipy.linalg.cho_factor(covariance, lower=True, check_finite=False)
    return scipy.linalg.cho_solve(factor, np.eye(len(covariance)), check_finite=False)


def log_likelihood(batches: Sequence[PickBatch], prior: ResidualPrior, place: np.ndarray) -> float:
    """Of the model at a `place` in the prior's standard deviations."""
    residuals, total = prior.at(place), 0.0
    for batch in batches:
        found = whiten(batch.covariance(residuals) + batch.known, batch.misfit[:, None])
        if found is None:
            return -math.inf
        total -= (found[1] ** 2).sum() / 2 + np.log(found[0]).sum()
    return total


def scores(batches: Sequence[PickBatch], prior: ResidualPrior, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gradient of the log likelihood, and the average information, which stands for its curvature."""
    residuals, step = prior.residuals(point), 1e-5
    fields = len(residuals.of)
    moved = [prior.residuals(point + step * (np.arange(len(point)) == place)) for place in range(fields, len(point))]
    stretches = (prior.residuals(point + step).deviations / residuals.deviations - 1) / step
    gradient, information = np.zeros(len(point)), np.zeros((len(point), len(point)))
    for batch in batches:
        precision = batch.precision(residuals)
        dual, changes = precision @ batch.misfit, np.zeros((len(batch.misfit), len(point)))
        surplus = np.outer(dual, dual) - precision
        for structure, own in residuals.groups:
            correlations, sills = batch.correlation(residuals, structure), batch.sills(residuals, own)
            scaled = batch.points.loadings[:, own] * residuals.deviations[own] * np.sqrt(stretches[own])
            gradient[own] += (scaled * product(surplus * correlations, scaled)).sum(axis=0)
            changes[:, own] = 2 * scaled * product(correlations, scaled * dual[:, None])
            for place, other in enumerate(moved if structure != OF_THROWS else (), fields):
                if other.structures[structure] != residuals.structures[structure]:
                    change = (batch.correlation(other, structure) - correlations) * sills / step
                    gradient[place] += np.vdot(surplus, change) / 2
                    changes[:, place] += change @ dual
        information += product(changes.T, product(precision, changes)) / 2
    return gradient, information


def most_probable(
    batches: Sequence[PickBatch], prior: ResidualPrior, start: Minimum | None, progress: Progress
) -> Minimum:
    """In the prior's standard deviations."""
    size = len(prior.root)

    def deviance(place: np.ndarray) -> float:
        progress.check()
        return place @ place - 2 * log_likelihood(batches, prior, place)

    def derivatives(place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gradient, information = scores(batches, prior, prior.root @ place)
        return 2 * (place - prior.root.T @ gradient), 2 * (prior.root.T @ information @ prior.root + np.eye(size))

    return fisher_scoring(
        deviance, derivatives, np.zeros(size) if start is None else start.x, [(-np.inf, np.inf)] * size
    )


def plausible(batches: Sequence[PickBatch], prior: ResidualPrior, mode: Minimum, progress: Progress) -> np.ndarray:
    """Equally probable points, a row each."""
    thinning = int(np.clip(PAIRS // max(sum(len(batch.misfit) ** 2 for batch in batches), 1), 2, MOST_THINNING))
    return metropolis_chain(partial(log_likelihood, batches, prior), mode, DRAWS, thinning, progress) @ prior.root.T


def typical(prior: ResidualPrior, points: np.ndarray) -> ScaledCovariance:
    """The mean size of each field. An 80% interval then has about the width that it has over all the points."""
    middle = prior.residuals(points.mean(axis=0))
    deviations = np.array([prior.residuals(point).deviations for point in points])
    return replace(middle, deviations=deviations.mean(axis=0))
