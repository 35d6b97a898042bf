"""Cross-validate every method on the same wells."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...data.duplicates import distinct_in_order
from ...data.raster import on_rasters
from ...data.samples import Samples
from ...faults.faults import Faults, without_given_throws
from ...field.given_throws import usable_throws
from ...field.secondary import RasterSecondary, Secondary, Source, as_secondaries
from ...models.model import Model, Structure
from ...models.trend import CONSTANT, Design, Drift
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.lazy import scipy
from ...runtime.progress import DEFAULT_PROGRESS, Progress
from ...runtime.wording import counted
from ...solvers.neighbourhood import AUTOMATIC, Neighbourhood
from ...solvers.system import Solution, Status
from ..checks.map_validation import MapValidation, OwnUnits, Plan, follow_plan, make_plan
from ..checks.validation import Validation
from ..estimator import Estimator
from ..inverse_distance import InverseDistance
from ..kriging import Kriging
from .cokriging import Cokriging, CokrigingMethod
from .collocated import CollocatedCokriging
from .joint_fit import Shapes, fit_jointly
from .markov import CollocatedMethod, collocated_model

FEWEST_WELLS = 5
# Slopes and means are refitted without each well, or each tenth of them. Among more wells, one hardly changes them.
ONE_AT_A_TIME_UP_TO, REFITTED_UP_TO, FOLDS = 40, 300, 10
MOST_VALIDATED = 5000
MOST_HIDDEN = 0.1
Builder = Callable[[Samples], Estimator]


@dataclass(frozen=True)
class MethodScore:
    """The method of this `name`: its `map_validation`, which ranks it, and its leave-one-out `validation`.

    `p_value` is the chance that the map's error would trail the best method's by this much if they were equally good.
    """

    name: str
    map_validation: MapValidation
    validation: Validation
    p_value: float = 1.0

    @property
    def clearly_worse(self) -> bool:
        return self.p_value < 0.05


def title(name: str) -> str:
    """A method's name in the user's language. Tables keep the English one, for the next step of a model."""
    return ", ".join(map(tr, name.split(", ")))


def compare_methods(
    samples: Samples,
    secondaries: Source | Sequence[Source] = (),
    *,
    targets: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    faults: Faults | None = None,
    progress: Progress = DEFAULT_PROGRESS,
) -> list[MethodScore]:
    """Every method that the data allow, with the lowest error on the map first. All leave out the same samples.

    `samples`, `secondaries` and `faults` are as for `Cokriging`, and `targets` and `groups` as for
    `Estimator.validate_map`. Variogram shapes are fitted once, to all the wells.
    """
    sources = as_secondaries(secondaries, progress)
    rasters = [one.raster for one in sources if isinstance(one, RasterSecondary)]
    wells = on_rasters(distinct_in_order(samples, progress), rasters, progress)[0]
    if len(wells) < FEWEST_WELLS:
        raise InputError(
            tr(
                "{} are too few to compare methods: at least {} are needed. Add wells.",
                counted(len(wells), "well"),
                FEWEST_WELLS,
            )
        )
    quiet, results = progress.part(0, 0).quiet(), []
    faults = faults and usable_throws(faults.reaching(wells.xy, progress), progress)
    builders = dict(_builders(wells, sources, faults, quiet))
    try:
        reference = builders["Ordinary kriging"](wells)
    except InputError:
        reference = builders["Inverse distance"](wells)
    plan, cells = make_plan(reference.field, targets, groups, quiet)
    if not len(plan.cells):
        raise InputError(tr("There are no cells to compare the methods on. Give points that stand for the map."))
    # With one scale for all, the errors rank the methods, and not what each model claims of itself.
    scale = follow_plan(reference.field, OwnUnits(wells), plan, quiet, cells=cells).scale
    for done, (name, build) in enumerate(builders.items()):
        try:
            results.append(MethodScore(name, *_validate(build, wells, plan, scale, quiet)))
        except InputError as error:
            progress.warn(tr("Left out of the comparison: “{}”. {}", title(name), error))
        progress.update((done + 1) / len(builders))

    results.sort(key=lambda one: float(f"{one.map_validation.rmse:.9g}"))
    best = results[0].map_validation
    results = [replace(one, p_value=_p_value(one.map_validation, best, len(wells))) for one in results]
    tied = [f"“{title(one.name)}”" for one in results[1:] if not one.clearly_worse]
    progress.note(tr("Lowest error: “{}”.", title(results[0].name)))
    if tied:
        progress.warn(
            tr(
                "{} are too few to tell “{}” from: {}. Choose among these on geological grounds.",
                counted(len(wells), "well"),
                title(results[0].name),
                "; ".join(tied),
            )
        )
    return results


def _validate(
    build: Builder, wells: Samples, plan: Plan, scale: float, quiet: Progress
) -> tuple[MapValidation, Validation]:
    # A first run on all the wells fixes the shapes.
    whole, count, tried = build(wells), len(wells), None

    def refitted(without: np.ndarray, wanted: np.ndarray) -> Solution:
        return build(wells.take(~np.isin(np.arange(count), without))).field.predict(wells.xy[wanted], quiet)

    if count > REFITTED_UP_TO:
        validation = whole.cross_validate(most=MOST_VALIDATED, progress=quiet)
    else:
        folds = np.random.default_rng(0).permutation(count) % (count if count <= ONE_AT_A_TIME_UP_TO else FOLDS)
        each = Solution.empty(count, 1, Status.MASKED)
        for fold in (np.flatnonzero(folds == one) for one in range(folds.max() + 1)):
            each.put(fold, refitted(fold, fold))
        validation = Validation(wells, each.estimates[:, 0], each.variance)
        if count <= ONE_AT_A_TIME_UP_TO:
            tried = each.take(plan.trials.samples)
            for index, without in enumerate(plan.trials.without):
                # With too few wells left to fit, a well counts as left out alone.
                with suppress(InputError):
                    if len(without) > 1:
                        tried.put(np.array([index]), refitted(without, plan.trials.samples[[index]]))
    result = follow_plan(whole.field, OwnUnits(wells), plan, quiet, tried=tried, scale=scale)
    # Faults may hide a well from all the others.
    missing = np.isnan(validation.estimate).mean()
    if missing > (0.0 if whole.faults is None else MOST_HIDDEN) or not math.isfinite(result.rmse):
        raise InputError(tr("It gave no value at some wells."))
    return result, validation


def _builders(
    wells: Samples, sources: Sequence[Secondary], faults: Faults | None, quiet: Progress
) -> Iterator[tuple[str, Builder]]:
    # A seismic may carry part of a given throw, so with one the shapes are fitted without them.
    shapes = Shapes(without_given_throws(faults) if faults and sources else faults)
    rasters = [one for one in sources if isinstance(one, RasterSecondary)]
    drift = Drift(0, [one.raster for one in rasters])
    # With all the wells, a secondary enters by its nearest samples, so that a refit need not factorise thousands.
    all_wells = Neighbourhood(0) if len(wells) <= REFITTED_UP_TO else AUTOMATIC

    def kriging(name: str, trend: Drift) -> Builder:
        return lambda known: Kriging(
            known, shapes.of(name, Design(wells, trend, quiet), quiet), drift=trend, faults=faults, progress=quiet
        )

    def cokriging(method: CokrigingMethod) -> Builder:
        def build(known: Samples) -> Estimator:
            model = fit_jointly(known, sources, shapes, quiet)
            return Cokriging(
                known, sources, model, method=method, neighbourhood=all_wells, faults=faults, progress=quiet
            )

        return build

    def collocated(method: CollocatedMethod) -> Builder:
        def build(known: Samples) -> Estimator:
            model = collocated_model(known, rasters[0], method, None, None, None, shapes, quiet)
            return CollocatedCokriging(known, rasters[0], model, method=method, faults=faults, progress=quiet)

        return build

    def regression(known: Samples) -> Estimator:
        """Least squares is kriging with a pure nugget."""
        scatter = (Design(known, drift, quiet).residuals() ** 2).sum() / max(len(known) - drift.terms, 1)
        model = Model((Structure("nug", max(float(scatter), 1e-100)),))
        return Kriging(known.with_values(known.values, 0.0), model, drift=drift, progress=quiet)

    yield (
        "Polygonal estimate",
        lambda known: InverseDistance(known, neighbourhood=Neighbourhood(1), faults=faults, progress=quiet),
    )
    yield "Inverse distance", lambda known: InverseDistance(known, faults=faults, progress=quiet)
    yield "Ordinary kriging", kriging("the wells", CONSTANT)
    if rasters:
        yield "Regression", regression
        yield "External drift", kriging("drift residual", drift)
        yield from ((f"Collocated cokriging, {method.value}", collocated(method)) for method in CollocatedMethod)
    if sources:
        yield from ((f"Cokriging, {method.value}", cokriging(method)) for method in CokrigingMethod)


def _p_value(other: MapValidation, best: MapValidation, wells: int) -> float:
    """A paired t-test on the squared errors; two-sided, since the best was picked after the fact."""
    excess = other.validation.error**2 - best.validation.error**2
    excess = excess[np.isfinite(excess)]
    if len(excess) < 2 or not excess.std() > 1e-9 * best.validation.rmse**2:
        return 1.0
    # Samples that are left out together have much the same error, and count as one.
    count = max(min(len(excess), wells * float(np.mean(1 / best.left_out))), 2)
    return float(2 * scipy.special.stdtr(count - 1, -abs(excess.mean()) / excess.std(ddof=1) * math.sqrt(count)))
