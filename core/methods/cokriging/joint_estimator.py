"""The kriging system of several variables, which the cokrigings fill in their own ways."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...data.geometry import point_tree
from ...data.samples import Samples
from ...field.faulted import engine_among
from ...inference.throws import ThrowEstimate
from ...models.coregionalisation import Coregionalisation, scales
from ...models.trend import CONSTANT, Design
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.parallel import chunks
from ...runtime.progress import Progress
from ...solvers.dense import MOST_SAMPLES
from ...solvers.engine import Sites
from ...solvers.neighbourhood import NONE, Neighbourhood, uses_all
from ...solvers.system import LocalSamples, Solution, Status, System, Targets
from ..bounds import Bounds, checked_bounds
from ..checks.fault_review import review_faults
from ..checks.model_checks import needs_a_line, off_the_line
from ..estimator import Estimator
from ..exact_at_wells import ExactWells
from ..kriging import Kriging, Method
from ..weights import Explanation, nothing_to_explain, solve_for_weights
from .joint_samples import jointly_singular_as_error, stack
from .secondary import Secondary
from .secondary_neighbours import SecondaryNeighbours, SecondarySearch, joined

WEIGHT_MAPS = ("secondary_weight", "mean_weight", "variance_ratio")
TARGETS_A_SEARCH = 16_384


@dataclass(frozen=True)
class SecondaryRole:
    """How a secondary enters: beside each well, through finders around each target, or all of it in a neighbourhood."""

    source: Secondary
    with_wells: bool = False
    searches: Sequence[SecondarySearch] = ()
    everywhere: Neighbourhood | None = None


def value_at_target(source: Secondary) -> SecondarySearch:
    return partial(_at_target, source)


def _at_target(source: Secondary, xy: np.ndarray, _: Progress) -> SecondaryNeighbours:
    return SecondaryNeighbours(np.zeros((2, 1, len(xy))), source.measured_at(xy)[None], np.arange(len(xy))[None])


class JointEstimator(Estimator):
    """`model`, `neighbourhood` and `means` (the primary's first) hold what was used."""

    def _assemble(
        self,
        wells: Samples,
        roles: Sequence[SecondaryRole],
        model: Coregionalisation,
        means: Sequence[float],
        drift: np.ndarray,
        neighbourhood: Neighbourhood,
        needs_a_well: bool,
        bounds: Bounds,
        weights: bool,
        progress: Progress,
        instead: Neighbourhood | None = None,
    ) -> None:
        self.samples, self.model, self.means, self.neighbourhood = wells, model, tuple(means), neighbourhood
        self._roles, self._drift, self._scales = roles, drift, scales(model)
        self._bounds, self._wells = checked_bounds(bounds, wells.values, progress), ExactWells(wells, model.model(0))
        parts, columns, others = [wells], [np.arange(len(wells))], []
        for role in roles:
            first, part = sum(map(len, parts)), wells.take(np.arange(0))
            if role.everywhere is not None:
                part = role.source.samples
                others.append(Sites.each(first + np.arange(len(part)), role.everywhere))
            elif role.with_wells:
                part, own = role.source.beside(wells.xy)
                columns.append(np.where(own == NONE, NONE, first + own))
            parts.append(part)
        sites = [Sites(np.column_stack(columns), neighbourhood), *others]
        system = stack(parts, model, means, drift)
        if len(system) > MOST_SAMPLES and all(uses_all(one.neighbourhood) for one in sites):
            raise InputError(
                tr(
                    "One system would hold {:,} samples; the limit is {:,}. Set a number of neighbours.",
                    len(system),
                    MOST_SAMPLES,
                )
            )
        if weights:
            self._extras = WEIGHT_MAPS
            system = replace(system, values=self._columns(system.values[:, 0], system.variable).T, simple_columns=1)
        needs_a_well = needs_a_well or neighbourhood.minimum > 1
        with jointly_singular_as_error(system):
            self._engine = engine_among(
                self.faults, system, sites, progress, needs_a_well=needs_a_well, instead=instead
            )
        if self.faults is not None:
            review_faults(self._engine, Design(wells, CONSTANT, progress), model.model(0), progress)
        self.neighbourhood = self._engine.neighbourhood
        self._alone = None
        if weights:
            method, mean = (Method.ORDINARY, None) if drift.size else (Method.SIMPLE, means[0])
            self._alone = Kriging(
                wells,
                model.model(0),
                method=method,
                mean=mean,
                neighbourhood=self.neighbourhood,
                faults=self.faults,
                progress=progress.quiet(),
            )

    def _throws(self) -> ThrowEstimate | None:
        return self._engine.estimate

    def _columns(self, values: np.ndarray, variable: np.ndarray) -> np.ndarray:
        """The values, and for the maps of weights the indicators whose estimates are sums of weights."""
        if not self._extras:
            return values[None]
        return np.array(np.broadcast_arrays(values, self._scales[variable] * (variable > 0), self._scales[variable]))

    def _targets(self, xy: np.ndarray, block: np.ndarray | None, progress: Progress) -> Targets:
        targets = Targets(xy, np.tile(self._drift[0], (len(xy), 1)), self._engine.system.covariance, block)
        found = [(one, find(xy, progress)) for one, role in enumerate(self._roles, 1) for find in role.searches]
        if not found:
            return targets
        variable = np.concatenate([np.full(len(part.values), one) for one, part in found])
        offsets, values, identity = joined([part for _, part in found])
        centred = np.nan_to_num(values - np.array(self.means)[variable, None])
        columns = self._columns(centred, variable[:, None])
        identity = (1 + identity) * np.isfinite(values)
        local = LocalSamples(offsets, variable, columns, self._drift[variable].T, identity)
        return replace(targets, local_samples=_without_repeats(local, targets.covariance.same_place))

    def _solve(self, xy: np.ndarray, block: np.ndarray | None, with_variance: bool, progress: Progress) -> Solution:
        solution = self._empty(len(xy))
        for batch in chunks(len(xy), TARGETS_A_SEARCH):
            part = self._engine.solve(
                self._targets(xy[batch], block, progress), progress, with_variance=with_variance or bool(self._extras)
            )
            solution.estimates[batch, : part.estimates.shape[1]] = part.estimates
            solution.variance[batch], solution.status[batch] = part.variance, part.status
        solution.estimates[:, 0] += self.means[0]
        if needs_a_line(self.model.model(0)):
            solution.fail(off_the_line(xy, self._engine.system.xy), Status.OFF_THE_LINE)
        if block is None:
            self._wells.honour(xy, solution)
        if self._alone is not None:
            alone = self._alone._solve(xy, block, True, progress).variance
            solution.estimates[:, 2] = 1 - solution.estimates[:, 2]
            solution.estimates[:, 3] = variance_ratio(solution.variance, alone)
        return solution

    def _leave_out(self, samples: np.ndarray, progress: Progress) -> Solution:
        """Only the well's own value goes; the secondary there stays, as it would at a new well."""
        solution = self._engine.leave_out(samples, self._targets(self.samples.xy[samples], None, progress), progress)
        solution.estimates[:, 0] += self.means[0]
        return solution

    def _predict(self, xy: np.ndarray, without: Sequence[np.ndarray] | None, progress: Progress) -> Solution:
        solution = self._engine.solve_without(self._targets(xy, None, progress), without, progress)
        solution.estimates[:, 0] += self.means[0]
        return solution

    def _explain(self, xy: np.ndarray, progress: Progress) -> Explanation:
        system = self._engine.system.take(self._engine.samples_for(xy, progress))
        target = self._targets(xy, None, progress)
        if target.local_samples is not None:
            system, target = _merge_local_samples(system, target, target.local_samples)
        used = solve_for_weights(system, target, progress)
        simple_target = replace(
            target,
            drift=target.drift[:, :0],
            local_samples=target.local_samples and replace(target.local_samples, drift=target.local_samples.drift[:0]),
        )
        simple = solve_for_weights(replace(system, drift=system.drift[:, :0]), simple_target, progress)
        if used is None or simple is None:
            raise nothing_to_explain()

        places, variable, values = system.xy, system.variable, system.values[:, 0]
        if target.local_samples is not None:
            places = np.vstack([places, xy + target.local_samples.offsets[:, :, 0].T])
            variable, values = (
                np.r_[variable, target.local_samples.variable],
                np.r_[values, target.local_samples.values[0, :, 0]],
            )
        wells = point_tree(self.samples.xy).query(places)[1]
        labels = ["" if one else self.samples.label(well) for one, well in zip(variable, wells)]
        return Explanation(
            places,
            variable,
            values + np.array(self.means)[variable],
            labels,
            replace(used, weights=used.weights * self._scales[variable], estimate=used.estimate + self.means[0]),
            mean_weight=1 - float(simple.weights @ self._scales[variable]),
            names=("primary", *(role.source.name for role in self._roles)),
            scales=tuple(self._scales.tolist()),
        )


def variance_ratio(with_secondary: np.ndarray, alone: np.ndarray) -> np.ndarray:
    """At a well both are 0, and the secondary adds nothing: 1."""
    return np.divide(with_secondary, alone, out=1 + 0 * with_secondary, where=alone != 0)


def _merge_local_samples(system: System, target: Targets, local_samples: LocalSamples) -> tuple[System, Targets]:
    """For one target, keep each of its own samples once. With no well in reach, the first becomes the system."""
    places = np.vstack([system.xy, target.xy + local_samples.offsets[:, :, 0].T])
    variable, count = np.r_[system.variable, local_samples.variable], len(system)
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
