"""A Gaussian field given its samples. Every kriging and cokriging is one, and kriging is the case with no secondary.

It fills the `System` and the `Targets`, and leaves the solving to an `Engine`. It knows nothing of transforms, limits,
tiles or threads, which `Estimator` adds. Its methods may be called from several threads at once.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ..data.geometry import diameter, point_tree, same_place_tolerance
from ..data.samples import Samples
from ..faults.faults import Faults, without_given_throws
from ..inference.throws import ThrowEstimate
from ..models.coregionalisation import Coregionalisation, scales
from ..models.covariance import Covariance
from ..models.model import Model
from ..models.trend import Design
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import chunks
from ..runtime.progress import Progress
from ..solvers.dense import MOST_SAMPLES, DenseSolver, kriged_drift
from ..solvers.engine import Engine, Sites
from ..solvers.neighbourhood import NONE, Neighbourhood, nearest_instead, settle, uses_all
from ..solvers.patches import SAMPLES_FOR_THE_DRIFT, thinned_drift
from ..solvers.sample_tree import SampleTree
from ..solvers.system import LocalSamples, Solution, Status, System, Targets, system_of
from .faulted import engine_among
from .model_checks import jointly_singular_as_error, needs_a_line, off_the_line, singular_as_error
from .secondary import SecondaryRole, joined

JOINT_WEIGHT_MAPS = ("secondary_weight", "mean_weight", "variance_ratio")
TARGETS_A_SEARCH = 16_384
# The errors at points get their correlation from this many of the nearest samples.
NEAREST_SAMPLES = 1000


@dataclass(frozen=True, eq=False)
class Weights:
    """The `weights` of one estimator at one point, with the `estimate` and the `variance` that they give.

    The `lagrange` terms μ solve Cλ + Fμ = c, one for each column of the drift.
    """

    weights: np.ndarray
    estimate: float
    variance: float
    lagrange: np.ndarray = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Explanation:
    """The samples behind the estimate at one point, a row each, with their `xy`, `values` and `labels`.

    `variable` indexes `names`, with 0 the primary. A secondary's weights apply to its departure from its mean divided
    by its entry in `scales`. `used` is the estimator that ran, and `compared` holds its relatives by name.
    `mean_weight` is 1 less the sum of the simple (co)kriging weights.
    """

    xy: np.ndarray
    variable: np.ndarray
    values: np.ndarray
    labels: Sequence[str]
    used: Weights
    compared: dict[str, Weights] = field(default_factory=dict)
    mean_weight: float | None = None
    names: Sequence[str] = ("primary",)
    scales: Sequence[float] = (1.0,)


class Field(Protocol):
    """What an estimator solves. `samples` are distinct and in canonical order, and indices refer to them.

    A solution's first column is the estimate, and `extras` names the others.
    """

    samples: Samples
    extras: tuple[str, ...]
    throws: ThrowEstimate | None

    def predict(
        self,
        xy: np.ndarray,
        progress: Progress,
        *,
        block: np.ndarray | None = None,
        without: Sequence[np.ndarray] | None = None,
        with_variance: bool = True,
    ) -> Solution:
        """At points, or averaged over a `block`'s offsets from them. Each point may go `without` a set of samples."""

    def leave_out(self, samples: np.ndarray, progress: Progress) -> Solution:
        """Each of these samples without itself. A secondary there stays, as it would at a new well."""

    def explain(self, xy: np.ndarray, progress: Progress) -> Explanation:
        """The weights at the one row of `xy`."""


class GaussianField(Field, Protocol):
    """A field whose errors are Gaussian, which a transform, an interval and bounds at wells all need."""

    faults: Faults | None
    neighbourhood: Neighbourhood

    def covariance(self, xy: np.ndarray, progress: Progress) -> np.ndarray:
        """Of the errors at these points, none of which may be at a sample."""

    def smoothing(self, xy: np.ndarray, variance: np.ndarray, progress: Progress) -> np.ndarray:
        """The variance that the estimates lack, C(0) − Var(Y*), at points with this kriging `variance`."""

    def given(self, samples: Samples, progress: Progress) -> GaussianField:
        """The same field, given these samples in place of its own."""


@dataclass(frozen=True, eq=False)
class FieldModel:
    """A field before its samples, and how they are searched.

    `means` are taken off each variable's values. `constants[variable, term]` are the drift's columns that stand for
    unknown means; with none, the means are known. If all the wells together are singular, those in the neighbourhood
    `instead` are used. With `weight_maps`, sums of weights are estimated too. `mean_is_the_wells` says that the
    primary's mean counts as known, but was estimated from the wells with their throws still in them.
    """

    model: Model | Coregionalisation
    means: Sequence[float]
    constants: np.ndarray
    neighbourhood: Neighbourhood
    instead: Neighbourhood | None = None
    secondaries: Sequence[SecondaryRole] = ()
    needs_a_well: bool = True
    weight_maps: bool = False
    mean_is_the_wells: bool = False

    @classmethod
    def of_one(
        cls, design: Design, model: Model, mean: float | None, neighbourhood: Neighbourhood, weight_maps: bool = False
    ) -> FieldModel:
        """For simple kriging, or with no `mean` for ordinary kriging or the design's drift."""
        # Centring keeps the digits of small variations on a large value, and a constant exactly constant.
        centre = float(np.median(design.samples.values)) if mean is None else mean
        instead = nearest_instead(neighbourhood, len(design.samples), design.terms)
        return cls(model, [centre], np.ones((1, int(mean is None))), neighbourhood, instead, weight_maps=weight_maps)

    @cached_property
    def primary(self) -> Model:
        return self.model if isinstance(self.model, Model) else self.model.model(0)

    @cached_property
    def scales(self) -> np.ndarray:
        return np.ones(1) if isinstance(self.model, Model) else scales(self.model)


class Component(NamedTuple):
    """What is estimated: the `structures` that are marked, by default all; the mean or the drift; and the throws."""

    structures: Sequence[bool] | None = None
    mean: bool = True
    throws: bool = True


EVERYTHING = Component()


class ConditionedField:
    """A `GaussianField` with this `prior`, given the samples of a `design`, whose drift it takes too.

    `neighbourhood` is the one in use. Among `faults`, `throws` holds their estimate.
    """

    def __init__(self, prior: FieldModel, design: Design, faults: Faults | None, progress: Progress) -> None:
        self.prior, self.design, self.samples, self.faults = prior, design, design.samples, faults
        self.wells = ExactWells(self.samples, prior.primary)
        progress.check()
        system, sites = self._assemble(progress)
        needs_a_well = prior.needs_a_well or sites[0].neighbourhood.minimum > 1
        with jointly_singular_as_error(system) if prior.secondaries else singular_as_error(self.samples, prior.primary):
            self.engine, self.throws = engine_among(
                faults, system, sites, progress, needs_a_well=needs_a_well, instead=prior.instead
            )
        self.neighbourhood = self.engine.neighbourhood
        self.extras: tuple[str, ...] = ("mean_weight",) * prior.weight_maps
        self._wells_alone: ConditionedField | None = None
        if prior.weight_maps and prior.secondaries:
            self.extras = JOINT_WEIGHT_MAPS
            mean = None if prior.constants.size else prior.means[0]
            alone = FieldModel.of_one(design, prior.primary, mean, self.neighbourhood)
            self._wells_alone = ConditionedField(
                alone, design, faults and without_given_throws(faults), progress.quiet()
            )

    def given(self, samples: Samples, progress: Progress) -> ConditionedField:
        faults = self.faults and self.faults.reaching(samples.xy, progress)
        return ConditionedField(self.prior, Design(samples, self.design.drift, progress), faults, progress)

    def predict(
        self,
        xy: np.ndarray,
        progress: Progress,
        *,
        block: np.ndarray | None = None,
        without: Sequence[np.ndarray] | None = None,
        with_variance: bool = True,
        part: Component = EVERYTHING,
    ) -> Solution:
        solution = Solution.empty(len(xy), 1 + len(self.extras), Status.SOLVED)
        columns = self.engine.system.values.shape[1]
        searches = any(role.searches for role in self.prior.secondaries)
        for batch in chunks(len(xy), TARGETS_A_SEARCH if searches else len(xy)):
            targets, own = self.targets(xy[batch], progress, block, part), solution.take(batch)
            usable = self._usable(targets, own)
            targets = targets.take(usable)
            if without is None:
                found = self.engine.solve(targets, progress, with_variance=with_variance or bool(self._wells_alone))
            else:
                found = self.engine.solve_without(targets, some_sets(without[batch], usable), progress)
            replace(own, estimates=own.estimates[:, :columns]).put(usable, found)
        solution.estimates[:, 0] += self.prior.means[0] * part.mean
        if block is None and without is None and part == EVERYTHING:
            self.wells.honour(xy, solution)
        if self.extras:
            solution.estimates[:, columns - 1] = 1 - solution.estimates[:, columns - 1]
        if self._wells_alone is not None:
            alone = self._wells_alone.predict(xy, progress, block=block, without=without).variance
            # At a well both are 0, and the secondary adds nothing.
            solution.estimates[:, -1] = np.divide(
                solution.variance, alone, out=1 + 0 * solution.variance, where=alone != 0
            )
        return solution

    def leave_out(self, samples: np.ndarray, progress: Progress) -> Solution:
        targets = self.targets(self.samples.xy[samples], progress)
        solution = self.engine.leave_out(samples, targets, progress)
        solution.estimates[:, 0] += self.prior.means[0]
        self._usable(targets, solution)
        return solution

    def smoothing(self, xy: np.ndarray, variance: np.ndarray, progress: Progress) -> np.ndarray:
        """With known means it is the kriging variance. Otherwise it is that plus twice the Lagrange terms."""
        if not self.prior.constants.size:
            return variance
        fluctuation = self.predict(xy, progress, part=Component(mean=False)).variance
        of_mean = self.predict(xy, progress, part=Component([False] * len(self.prior.model.structures), throws=False))
        return np.where(variance == 0, 0.0, fluctuation - of_mean.variance)

    def covariance(self, xy: np.ndarray, progress: Progress) -> np.ndarray:
        return with_variances(self.correlation(xy, progress), self.predict(xy, progress).variance)

    def correlation(self, xy: np.ndarray, progress: Progress) -> np.ndarray:
        """Of the errors at points. It comes from the nearest samples, whatever the neighbourhood and the faults."""
        nearest = np.argsort(point_tree(xy).query(self.samples.xy)[0], kind="stable")[:NEAREST_SAMPLES]
        near = self.samples.take(nearest)
        both = Samples(np.vstack([xy, near.xy]), np.zeros(len(xy) + len(near)), error=np.r_[0 * xy[:, 0], near.error])
        beside = [role.source.beside(both.xy)[0] for role in self.prior.secondaries]
        system = self._system([both, *beside], self.design.at(both.xy))
        # Points along a path lie so close that a smooth model could not tell them apart.
        own = np.arange(len(system))
        system = replace(system, noise=system.noise + 1e-9 * system.between(own, own))
        with jointly_singular_as_error(system) if beside else singular_as_error(both, self.prior.primary):
            covariance = np.linalg.inv(DenseSolver(system, progress).precision(progress)[: len(xy), : len(xy)])
        return with_variances((covariance + covariance.T) / 2, np.ones(len(xy)))

    def weights(
        self, xy: np.ndarray, progress: Progress, *, block: np.ndarray | None = None, part: Component = EVERYTHING
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """With no secondary: batches of points, each with a row of samples and a row of their weights."""
        return self.engine.weights(self.targets(xy, progress, block, part), progress)

    def explain(self, xy: np.ndarray, progress: Progress, part: Component = EVERYTHING) -> Explanation:
        """Among faults, the values have their throws taken out, and the estimate has the point's own put back."""
        prior, system = self.prior, self.engine.system.take(self.engine.samples_for(xy, progress))
        system, target = _merge_local_samples(system, self.targets(xy, progress, part=part))
        used = _weigh(system, target, prior.means[0] * part.mean, progress)
        if self.throws is not None:
            whole = self.predict(xy, progress, part=part)
            used = replace(used, estimate=float(whole.estimates[0, 0]), variance=float(whole.variance[0]))
        places, variable, values = _with_local_samples(system, target)
        labels = ["" if one else self.samples.label(well) for one, well in zip(variable, self.wells.nearest(places))]
        found = Explanation(places, variable, values + np.array(prior.means)[variable], labels, used)
        if not prior.secondaries:
            return found if math.isinf(prior.primary.sill) else self._beside_relatives(found, system, xy, progress)
        local = target.local_samples and replace(target.local_samples, drift=target.local_samples.drift[:0])
        target = replace(target, drift=target.drift[:, :0], local_samples=local)
        simple = _weigh(replace(system, drift=system.drift[:, :0]), target, 0.0, progress)
        return replace(
            found,
            used=replace(used, weights=used.weights * prior.scales[variable]),
            mean_weight=1 - float(simple.weights @ prior.scales[variable]),
            names=("primary", *(role.source.name for role in prior.secondaries)),
            scales=tuple(prior.scales.tolist()),
        )

    def targets(
        self, xy: np.ndarray, progress: Progress, block: np.ndarray | None = None, part: Component = EVERYTHING
    ) -> Targets:
        """The right-hand sides at these points."""
        covariance, constants = self.engine.system.covariance, self.prior.constants
        drift = np.full((len(xy), constants.shape[1]), constants[0])
        if self.design.terms > 1:
            drift = np.c_[drift, self.design.averaged(xy, block, progress)[:, 1:]]
        wanted = covariance if part.structures is None else covariance.only(part.structures)
        return Targets(xy, drift * part.mean, wanted, block, self._local_samples(xy, progress), part.throws)

    def _assemble(self, progress: Progress) -> tuple[System, list[Sites]]:
        wells = self.samples
        parts, brought, others = [wells], [np.arange(len(wells))], []
        for role in self.prior.secondaries:
            first, part = sum(map(len, parts)), wells.take(np.arange(0))
            if role.everywhere is not None:
                part = role.source.samples
                others.append(Sites.each(first + np.arange(len(part)), role.everywhere))
            elif role.with_wells:
                part, own = role.source.beside(wells.xy)
                brought.append(np.where(own == NONE, NONE, first + own))
            parts.append(part)
        system = self._system(parts, self.design.columns)
        rule = settle(self.prior.neighbourhood, len(wells), self.design.terms, progress, len(system) - len(wells))
        sites = [Sites(np.column_stack(brought), rule), *others]
        if len(system) > MOST_SAMPLES and all(uses_all(one.neighbourhood) for one in sites):
            raise InputError(
                tr(
                    "One system would hold {:,} samples; the limit is {:,}. Set a number of neighbours.",
                    len(system),
                    MOST_SAMPLES,
                )
            )
        if self.prior.weight_maps:
            system = replace(system, values=self._columns(system.values[:, 0], system.variable).T, simple_columns=1)
        return system, sites

    def _system(self, parts: Sequence[Samples], columns: np.ndarray) -> System:
        """`columns` are the design's at the primary's samples. Its drift is the primary's alone."""
        system = stacked_system(parts, self.prior.model, self.prior.means, self.prior.constants)
        if self.design.terms == 1:
            return system
        return replace(
            system, drift=np.c_[system.drift, np.pad(columns[:, 1:], ((0, len(system) - len(columns)), (0, 0)))]
        )

    def _columns(self, values: np.ndarray, variable: np.ndarray) -> np.ndarray:
        """The values, and for the maps of weights the indicators whose estimates are sums of weights."""
        if not self.prior.weight_maps:
            return values[None]
        every = self.prior.scales[variable]
        secondaries = [every * (variable > 0)] if self.prior.secondaries else []
        return np.array(np.broadcast_arrays(values, *secondaries, every))

    def _local_samples(self, xy: np.ndarray, progress: Progress) -> LocalSamples | None:
        roles = enumerate(self.prior.secondaries, 1)
        found = [(variable, find(xy, progress)) for variable, role in roles for find in role.searches]
        if not found:
            return None
        variable = np.concatenate([np.full(len(part.values), one) for one, part in found])
        offsets, values, identity = joined([part for _, part in found])
        columns = self._columns(np.nan_to_num(values - np.array(self.prior.means)[variable, None]), variable[:, None])
        drift, identity = self.prior.constants[variable].T, (1 + identity) * np.isfinite(values)
        local = LocalSamples(offsets, variable, columns, drift, identity)
        return _without_repeats(local, self.engine.system.covariance.same_place)

    def _usable(self, targets: Targets, solution: Solution) -> np.ndarray | slice:
        """The targets that can have an estimate. The others fail in the `solution`, with their reason."""
        lacking, local = ~np.isfinite(targets.drift).all(axis=1), targets.local_samples
        for variable, role in enumerate(self.prior.secondaries, 1):
            if role.required and local is not None:
                lacking |= ~local.present[local.variable == variable].any(axis=0)
        solution.fail(lacking, Status.NO_SECONDARY)
        if needs_a_line(self.prior.primary):
            solution.fail(off_the_line(targets.xy, self.engine.system.xy), Status.OFF_THE_LINE)
        return selection(solution.status == Status.SOLVED)

    def _beside_relatives(self, found: Explanation, system: System, xy: np.ndarray, progress: Progress) -> Explanation:
        """With simple kriging, the mean and ordinary kriging from the same samples."""
        centre, covariance, one = self.prior.means[0], system.covariance, np.ones((1, 1))
        unknown = replace(system, drift=np.ones((len(system), 1)))
        mean = _weigh(unknown, Targets(xy, one, covariance.nothing()), centre, progress)
        known_mean = mean.estimate if self.prior.constants.size else centre
        known = replace(system, drift=system.drift[:, :0], values=system.values + (centre - known_mean))
        simple = _weigh(known, Targets(xy, one[:, :0], covariance), known_mean, progress)
        ordinary = _weigh(unknown, Targets(xy, one, covariance), centre, progress)
        compared = {"simple": simple, "mean": mean, "ordinary": ordinary}
        return replace(found, compared=compared, mean_weight=1 - float(simple.weights.sum()))


class ExactWells:
    """Kriging is exact at a well. This removes the rounding, so that a thickness of 0 stays 0."""

    def __init__(self, samples: Samples, model: Model) -> None:
        self._samples, self._tree = samples, point_tree(samples.xy)
        self._same_place = same_place_tolerance(samples.xy)
        self._negligible = 1e-4 * float(model.gamma(diameter(samples.xy) or 1.0, [0, 90]).max())

    def nearest(self, xy: np.ndarray) -> np.ndarray:
        return self._tree.query(xy)[1]

    def among(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points that are at an exact well, and its value."""
        distance, index = self._tree.query(xy, distance_upper_bound=self._same_place)
        hits = np.flatnonzero(np.isfinite(distance))
        hits = hits[self._samples.error[index[hits]] == 0]
        return hits, self._samples.values[index[hits]]

    def honour(self, xy: np.ndarray, solution: Solution) -> None:
        near = np.flatnonzero((solution.status == Status.SOLVED) & ~(solution.variance > self._negligible))
        hits, values = self.among(xy[near])
        solution.estimates[near[hits], 0], solution.variance[near[hits]] = values, 0.0


class SharedFields:
    """Ordinary krigings of several variables. Those with the same wells, search and shape of model share one solve."""

    def __init__(self, fields: Sequence[ConditionedField], progress: Progress) -> None:
        self._fields = fields
        self._sizes = [sum(part.sill for part in one.prior.primary.structures) for one in fields]
        groups: dict[object, list[int]] = {}
        for index, (one, size) in enumerate(zip(fields, self._sizes)):
            shape = tuple(replace(part, sill=round(part.sill / size, 12)) for part in one.prior.primary.structures)
            alone = needs_a_line(one.prior.primary) or one.faults is not None or one.samples.error.any()
            groups.setdefault(index if alone else (one.samples.xy.tobytes(), one.neighbourhood, shape), []).append(
                index
            )
        self._groups = [(members, self._engine(members, progress)) for members in groups.values()]

    def predict(self, xy: np.ndarray, progress: Progress) -> list[Solution]:
        solutions: dict[int, Solution] = {}
        for members, engine in self._groups:
            first = self._fields[members[0]]
            if engine is None:
                solutions[members[0]] = first.predict(xy, progress)
                continue
            together = engine.solve(first.targets(xy, progress), progress)
            for index, column in zip(members, together.estimates.T):
                one, variance = self._fields[index], together.variance * (self._sizes[index] / self._sizes[members[0]])
                solutions[index] = Solution(column[:, None] + one.prior.means[0], variance, together.status)
                one.wells.honour(xy, solutions[index])
        return [solutions[index] for index in range(len(self._fields))]

    def predict_at_wells(self, xy: np.ndarray, progress: Progress) -> list[Solution]:
        """The same, for points that are mostly wells: each variable is solved only at those that lack it."""
        solutions = [Solution.empty(len(xy), 1, Status.SOLVED) for _ in self._fields]
        for one, solution in zip(self._fields, solutions):
            hits, values = one.wells.among(xy)
            solution.estimates[hits, 0], solution.variance[hits] = values, 0.0
            others = np.isnan(solution.variance)
            solution.put(others, one.predict(xy[others], progress))
        return solutions

    def _engine(self, members: list[int], progress: Progress) -> Engine | None:
        if len(members) == 1:
            return None
        first = self._fields[members[0]]
        values = np.hstack([self._fields[index].engine.system.values for index in members])
        sites = [Sites.each(np.arange(len(values)), first.neighbourhood)]
        return Engine(replace(first.engine.system, values=values), sites, progress)


def stacked_system(
    parts: Sequence[Samples], model: Model | Coregionalisation, means: Sequence[float], drift: np.ndarray
) -> System:
    """A system from each variable's samples, less its mean. `drift` has a row a variable."""
    variable = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    xy, values, error = (np.concatenate([getattr(part, name) for part in parts]) for name in ("xy", "values", "error"))
    if isinstance(model, Model):
        covariance = Covariance.of(model, same_place_tolerance(xy))
    else:
        covariance = Covariance(model.structures, model.sills, same_place_tolerance(xy))
    return System(covariance, xy, variable, (values - np.array(means)[variable])[:, None], drift[variable], error**2)


def kriged_mean(samples: Samples, model: Model, progress: Progress) -> float:
    """Unlike the plain average, it gives clustered samples less weight. A large set is thinned evenly."""
    centre, covariance = float(np.median(samples.values)), Covariance.of(model, same_place_tolerance(samples.xy))
    system = system_of(samples, covariance, centre, np.ones((len(samples), 1)))
    with singular_as_error(samples, model):
        if len(system) <= SAMPLES_FOR_THE_DRIFT:
            return centre + float(kriged_drift(system, progress)[0])
        drift = thinned_drift(SampleTree(system, progress), progress)
    return centre + float(drift.values[0, 0, 0] / drift.r[0, 0, 0])


def restored_samples(field: Field) -> Samples:
    """The field's samples, with the estimated throws taken out of their values."""
    samples = field.samples
    return (
        samples if field.throws is None else samples.with_values(samples.values - field.throws.offsets[: len(samples)])
    )


def selection(mask: np.ndarray) -> np.ndarray | slice:
    """An index for the rows that a mask picks, which copies nothing if that is all of them."""
    return slice(None) if mask.all() else np.flatnonzero(mask)


def some_sets(sets: Sequence[np.ndarray], which: np.ndarray | slice) -> list[np.ndarray]:
    return [sets[one] for one in np.arange(len(sets))[which]]


def with_variances(covariance: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The covariance with the same correlations, and this diagonal."""
    factors = np.sqrt(variance / covariance.diagonal())
    return covariance * np.outer(factors, factors)


def nothing_to_explain() -> InputError:
    return InputError(tr("The point chosen for the weights has no estimate. Choose one where the map has a value."))


def solve_for_weights(system: System, target: Targets, progress: Progress) -> Weights | None:
    """The weights of a whole system, then of the target's own samples. The estimate is of the first column of values.

    Estimating the columns of an identity matrix gives the weights, so the solver that makes the map makes these too.
    """
    local_samples, count = target.local_samples, len(system)
    own = 0 if local_samples is None else len(local_samples.variable)
    identity = np.eye(count + own)
    (xy, variable, values), drift, noise = _with_local_samples(system, target), system.drift, system.noise
    if local_samples is not None:
        target = replace(target, local_samples=replace(local_samples, values=identity[:, count:, None]))
        drift, noise = np.vstack([drift, local_samples.drift.T]), np.r_[noise, np.zeros(own)]
    solver = DenseSolver(replace(system, values=identity[:count], simple_columns=0), progress)
    solution = solver.solve(target, progress)
    if solution.status[0] != Status.SOLVED:
        return None

    weights = solution.estimates[0]
    (x, y), (east, north) = xy.T, (target.xy - xy).T
    covariance = system.covariance.between(x[:, None] - x, y[:, None] - y, variable[:, None], variable)
    rest = target.over_lags(east, north, variable, progress) - covariance @ weights - noise * weights
    # The equation of a sample that was passed over need not hold.
    used = np.r_[np.ones(count, dtype=bool), weights[count:] != 0]
    lagrange = np.linalg.lstsq(drift[used], rest[used], rcond=None)[0] if drift.shape[1] else np.empty(0)
    return Weights(weights, float(weights @ values), float(solution.variance[0]), lagrange)


def _weigh(system: System, target: Targets, mean: float, progress: Progress) -> Weights:
    found = solve_for_weights(system, target, progress)
    if found is None:
        raise nothing_to_explain()
    return replace(found, estimate=found.estimate + mean)


def _with_local_samples(system: System, target: Targets) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The places, variables and values of the system's samples, and then of one target's own."""
    local = target.local_samples
    if local is None:
        return system.xy, system.variable, system.values[:, 0]
    places = np.vstack([system.xy, target.xy + local.offsets[:, :, 0].T])
    return places, np.r_[system.variable, local.variable], np.r_[system.values[:, 0], local.values[0, :, 0]]


def _merge_local_samples(system: System, target: Targets) -> tuple[System, Targets]:
    """For one target, keep each of its own samples once. With no well in reach, the first becomes the system."""
    local_samples, count = target.local_samples, len(system)
    if local_samples is None:
        return system, target
    places, variable, _ = _with_local_samples(system, target)
    present = np.r_[np.ones(count, dtype=bool), local_samples.present[:, 0]]
    same = np.hypot(*(axis[count:, None] - axis for axis in places.T)) <= system.covariance.same_place
    repeats = np.tril(same & (variable[count:, None] == variable) & present, count - 1).any(axis=1)
    keep = np.flatnonzero(present[count:] & ~repeats)
    if not count:
        first, keep = keep[:1], keep[1:]
        values, drift = local_samples.values[:, first, 0].T, local_samples.drift[:, first].T
        system = replace(
            system, xy=places[first], variable=variable[first], values=values, drift=drift, noise=np.zeros(1)
        )
    return system, replace(target, local_samples=local_samples.only(keep) if len(keep) else None)


def _without_repeats(local: LocalSamples, same_place: float) -> LocalSamples:
    """On a raster's own grid, its value at each target is also the nearest cell's, and need not be solved twice."""
    repeats = np.zeros(len(local.variable), dtype=bool)
    for later in np.flatnonzero(~local.offsets.any(axis=(0, 2))):
        first = int((local.variable == local.variable[later]).argmax())
        there = local.present[first] & (np.abs(local.offsets[:, first]).max(axis=0) <= same_place)
        repeats[later] = first < later and (there | ~local.present[later]).all()
    return local.only(np.flatnonzero(~repeats)) if repeats.any() else local
