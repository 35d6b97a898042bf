"""Simple, ordinary and standardised cokriging (Corá, 1996, chapter 5)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum

import numpy as np

from ...data.samples import Samples
from ...faults.faults import Faults
from ...inference.among_faults import faults_around
from ...models.coregionalisation import Coregionalisation, parse_coregionalisation, require_variables, scales
from ...models.model import anisotropy
from ...models.trend import CONSTANT, Design
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ...runtime.wording import number
from ...solvers.dense import MOST_SAMPLES
from ...solvers.neighbourhood import AUTOMATIC, Neighbourhood, describe, is_automatic, settle, uses_all
from ..bounds import Bounds
from ..checks.model_checks import check_model, needs_a_line, off_the_line
from .joint_estimator import JointEstimator, SecondaryRole, value_at_target
from .joint_fit import Shapes, fit_jointly
from .joint_samples import settle_means
from .secondary import RasterSecondary, Secondary, Source, as_secondaries

MOST_SECONDARY = 400
# Up to this many samples in all, a raster enters whole.
ALL_CELLS_UP_TO = 1000
# With a number of secondary neighbours, a radius or sectors, an unset number of wells is this, beyond so many.
DEFAULT_WELLS, ALL_WELLS_UP_TO = 24, 50


class CokrigingMethod(Enum):
    """What is known of the means, and so which sums the weights must have."""

    STANDARDISED = "standardised"
    """All the weights sum to 1, with each secondary shifted to the primary's mean."""
    ORDINARY = "ordinary"
    """The primary's weights sum to 1, and each secondary's to 0."""
    SIMPLE = "simple"
    """The means are known."""


class Cokriging(JointEstimator):
    """Wells with one or more secondaries, each a `Raster` or `Samples`. With no `model`, one is fitted.

    `max_secondary` is the number of nearest samples of each secondary; 0 is all. `at_wells` adds the secondary at each
    well in use and at the target, and by default does so unless `max_secondary` is given. With `weights`, the extras
    hold `mean_weight`, `secondary_weight` and `variance_ratio`.
    """

    def __init__(
        self,
        samples: Samples,
        secondaries: Source | Sequence[Source],
        model: Coregionalisation | str | None = None,
        *,
        method: CokrigingMethod = CokrigingMethod.STANDARDISED,
        mean: float | None = None,
        secondary_means: Sequence[float | None] = (),
        neighbourhood: Neighbourhood = AUTOMATIC,
        max_secondary: int | None = None,
        at_wells: bool | None = None,
        bounds: Bounds = (None, None),
        weights: bool = False,
        faults: Faults | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        self.method = CokrigingMethod(method)
        design, sources = Design(samples, CONSTANT, progress), as_secondaries(secondaries, progress)
        wells = design.samples
        if not sources or not 0 <= (max_secondary or 0) <= MOST_SECONDARY:
            raise InputError(
                tr(
                    "Cokriging needs a secondary variable, and from 0 to {} neighbours of it. Give both.",
                    MOST_SECONDARY,
                )
            )
        self.faults = faults_around(wells, faults, progress, plain=False)
        if model is None:
            model = fit_jointly(wells, sources, Shapes(self.faults), progress)
        model = parse_coregionalisation(model) if isinstance(model, str) else model
        require_variables(model, [one.name for one in sources])
        if self.faults is None:
            check_model(design, model.model(0), progress)
        if needs_a_line(model.model(0)) and any(off_the_line(one.samples.xy, wells.xy).any() for one in sources):
            raise InputError(
                tr(
                    "The bounded linear model is valid only along one line, and the seismic is not on that line. Use "
                    "a spherical model (sph)."
                )
            )

        factors, ordinary = scales(model), self.method is CokrigingMethod.ORDINARY
        if ordinary:
            # The constraints remove the means, so any will do.
            means = [float(np.median(one.values)) for one in (wells, *(source.samples for source in sources))]
        else:
            means = settle_means(wells, sources, model, mean, secondary_means, progress)
        if self.method is CokrigingMethod.STANDARDISED:
            _report_scaling(model, sources, progress)
        drift = {
            "standardised": factors[:, None],
            "ordinary": np.eye(model.variables),
            "simple": np.empty((model.variables, 0)),
        }

        small = len(wells) + sum(one.count for one in sources) <= ALL_CELLS_UP_TO
        automatic, instead = is_automatic(neighbourhood) and max_secondary is None, None
        if automatic:
            others = sum(len(wells) if isinstance(one, RasterSecondary) and not small else one.count for one in sources)
            rule = settle(neighbourhood, len(wells), 1, progress, others)
            instead = None if small else replace(neighbourhood, maximum=max(DEFAULT_WELLS, neighbourhood.minimum))
        else:
            rule = _wells_rule(neighbourhood, len(wells), small and not max_secondary, progress)
        if max_secondary is None and small and uses_all(rule):
            max_secondary = 0
        with_wells = max_secondary is None if at_wells is None else at_wells
        secondary_rule = Neighbourhood(max_secondary, 1, rule.radius, min(neighbourhood.sectors, max_secondary or 99))
        roles = [
            _whole(one, replace(rule, minimum=1), progress)
            if automatic and not isinstance(one, RasterSecondary)
            else _role(one, secondary_rule, with_wells, anisotropy(model.model(0)), progress)
            for one in sources
        ]
        columns = drift[self.method.value]
        self._assemble(wells, roles, model, means, columns, rule, ordinary, bounds, weights, progress, instead)
        progress.note(tr("Neighbourhood of the wells: {}.", describe(self.neighbourhood)))


def _wells_rule(neighbourhood: Neighbourhood, wells: int, all_is_small: bool, progress: Progress) -> Neighbourhood:
    if neighbourhood.maximum is None and wells > ALL_WELLS_UP_TO and not all_is_small:
        neighbourhood = replace(neighbourhood, maximum=max(DEFAULT_WELLS, neighbourhood.minimum, neighbourhood.sectors))
    return settle(neighbourhood, wells, 1, progress)


def _whole(source: Secondary, rule: Neighbourhood, progress: Progress) -> SecondaryRole:
    progress.note(tr("Neighbourhood of {}: {}.", source.name, describe(rule)))
    return SecondaryRole(source, everywhere=rule)


def _role(
    source: Secondary, rule: Neighbourhood, with_wells: bool, axes: tuple[float, float], progress: Progress
) -> SecondaryRole:
    is_raster = isinstance(source, RasterSecondary)
    if rule.maximum == 0 and not (is_raster and source.count > MOST_SAMPLES and rule.radius):
        return _whole(source, settle(rule, source.count, 1, progress), progress)
    searches = [source.finder(rule, axes)]
    if with_wells and is_raster:
        searches.append(value_at_target(source))
    nearest = tr("the nearest few samples") if rule.maximum is None else describe(rule)
    progress.note(
        tr("Neighbourhood of {}: {}{}.", source.name, nearest, tr(", and its value at each well in use") * with_wells)
    )
    return SecondaryRole(source, with_wells, searches)


def _report_scaling(model: Coregionalisation, sources: Sequence[Secondary], progress: Progress) -> None:
    for variable, (source, factor) in enumerate(zip(sources, scales(replace(model, rescaled=True))[1:]), 1):
        if model.rescaled:
            progress.note(
                tr(
                    "{} is multiplied by {}, to give it the same variance as the value at the wells.",
                    source.name,
                    number(1 / factor),
                )
            )
        elif not 0.2 < factor < 5:
            progress.warn(
                tr(
                    "{} varies {} times as much as the value at the wells, with a correlation of {:.2f}. With a typed "
                    "model it is not rescaled, so standardised cokriging depends on its unit and its sign. Add “; "
                    "secondary: rescaled” to the model, or use simple cokriging.",
                    source.name,
                    number(abs(factor), 2),
                    model.correlation(variable),
                )
            )
