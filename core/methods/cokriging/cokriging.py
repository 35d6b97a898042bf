"""Simple, ordinary and standardised cokriging (Corá, 1996, chapter 5)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from functools import partial

import numpy as np

from ...data.samples import Samples
from ...faults.faults import Faults
from ...field.conditioned import ConditionedField, FieldModel
from ...field.model_checks import check_model, needs_a_line, off_the_line
from ...field.secondary import RasterSecondary, Secondary, SecondaryRole, Source, as_secondaries, at_the_target
from ...inference.intervals import Inequalities
from ...models.coregionalisation import Coregionalisation, parse_coregionalisation, require_variables, scales
from ...models.model import anisotropy
from ...models.transforms import Transform
from ...models.trend import CONSTANT, Design
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ...runtime.wording import number
from ...solvers.dense import MOST_SAMPLES
from ...solvers.neighbourhood import AUTOMATIC, Neighbourhood, describe, is_automatic, settle, uses_all
from ..bounds import Bounds
from ..estimator import GaussianEstimator
from .joint_fit import Shapes, fit_jointly, settle_means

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


class Cokriging(GaussianEstimator):
    """Wells with one or more secondary variables.

    Parameters:
        samples: The wells, which hold the primary variable.
        secondaries: One or several, each a `Raster` or `Samples`. A `transform` leaves them as they are.
        model: The joint model. With none, one is fitted.
        method: What is known of the means.
        mean, secondary_means: Those that are unset are estimated.
        neighbourhood: The wells that each cell uses.
        max_secondary: The number of nearest samples of each secondary; 0 is all.
        at_wells: Adds the secondary at each well in use and at the target. By default, unless `max_secondary` is given.
        weights: Adds the extras `mean_weight`, `secondary_weight` and `variance_ratio`.

    The others are those of `Kriging`. `model`, `neighbourhood` and `means` (the primary's first) hold what was used.

    >>> wells, seismic = Samples([(0, 0), (100, 0)], [10, 20]), Samples([(0, 0), (50, 0), (100, 0)], [1, 3, 2])
    >>> model = "1: 25 sph(300); 2: 1 sph(300); 1x2: 4 sph(300)"
    >>> cokriging = Cokriging(wells, seismic, model, method=CokrigingMethod.ORDINARY)
    >>> float(cokriging.at([(50, 0)]).estimate[0].round(6))
    21.0
    """

    model: Coregionalisation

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
        transform: Transform = Transform.NONE,
        inequalities: Inequalities | None = None,
        confidence: float | None = None,
        threshold: float | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        self.method = CokrigingMethod(method)
        design, sources = Design(samples, CONSTANT, progress), as_secondaries(secondaries, progress)
        if not sources or not 0 <= (max_secondary or 0) <= MOST_SECONDARY:
            raise InputError(
                tr(
                    "Cokriging needs a secondary variable, and from 0 to {} neighbours of it. Give both.",
                    MOST_SECONDARY,
                )
            )
        design, faults = self._observe(design, transform, inequalities, bounds, faults, progress, has_secondary=True)
        wells = design.samples
        if model is None:
            model = fit_jointly(wells, sources, Shapes(faults), progress)
        self.model = model = parse_coregionalisation(model) if isinstance(model, str) else model
        require_variables(model, [one.name for one in sources])
        if faults is None:
            check_model(design, model.model(0), progress)
        if needs_a_line(model.model(0)) and any(off_the_line(one.samples.xy, wells.xy).any() for one in sources):
            raise InputError(
                tr(
                    "The bounded linear model is valid only along one line, and the seismic is not on that line. Use "
                    "a spherical model (sph)."
                )
            )

        ordinary = self.method is CokrigingMethod.ORDINARY
        if ordinary:
            # The constraints remove the means, so any will do.
            self.means = tuple(float(np.median(one.values)) for one in (wells, *(one.samples for one in sources)))
        else:
            self.means = tuple(settle_means(wells, sources, model, mean, secondary_means, progress))
        if self.method is CokrigingMethod.STANDARDISED:
            _report_scaling(model, sources, progress)
        constants = {
            CokrigingMethod.STANDARDISED: scales(model)[:, None],
            CokrigingMethod.ORDINARY: np.eye(model.variables),
            CokrigingMethod.SIMPLE: np.empty((model.variables, 0)),
        }[self.method]
        search = _search(len(wells), sources, model, neighbourhood, max_secondary, at_wells, progress)
        prior = FieldModel(model, self.means, constants, *search, needs_a_well=ordinary, weight_maps=weights)
        prior = replace(prior, mean_is_the_wells=mean is None and not ordinary)
        self._condition(ConditionedField(prior, design, faults, progress), confidence, threshold, progress)
        progress.note(tr("Neighbourhood of the wells: {}.", describe(self.neighbourhood)))


def _search(
    wells: int,
    sources: Sequence[Secondary],
    model: Coregionalisation,
    asked: Neighbourhood,
    max_secondary: int | None,
    at_wells: bool | None,
    progress: Progress,
) -> tuple[Neighbourhood, Neighbourhood | None, list[SecondaryRole]]:
    """The wells' neighbourhood, the one to use instead if that is singular, and how each secondary enters."""
    small = wells + sum(one.count for one in sources) <= ALL_CELLS_UP_TO
    automatic, instead = is_automatic(asked) and max_secondary is None, None
    if automatic:
        others = sum(wells if isinstance(one, RasterSecondary) and not small else one.count for one in sources)
        rule = settle(asked, wells, 1, progress, others)
        instead = None if small else replace(asked, maximum=max(DEFAULT_WELLS, asked.minimum))
    else:
        rule = _wells_rule(asked, wells, small and not max_secondary, progress)
    if max_secondary is None and small and uses_all(rule):
        max_secondary = 0
    with_wells = max_secondary is None if at_wells is None else at_wells
    secondary_rule = Neighbourhood(max_secondary, 1, rule.radius, min(asked.sectors, max_secondary or 99))
    roles = [
        _whole(one, replace(rule, minimum=1), progress)
        if automatic and not isinstance(one, RasterSecondary)
        else _role(one, secondary_rule, with_wells, anisotropy(model.model(0)), progress)
        for one in sources
    ]
    return asked if automatic else rule, instead, roles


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
        searches.append(partial(at_the_target, source))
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
