"""Cross-validate every method on the same wells."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..data.drift import CONSTANT, Design, Drift, on_rasters
from ..data.duplicates import distinct_in_order
from ..data.samples import Samples
from ..estimators.estimator import Estimates, Estimator
from ..estimators.inverse_distance import InverseDistance
from ..estimators.kriging import Kriging
from ..estimators.validation import Validation
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from ..runtime.wording import counted
from ..solvers.neighbourhood import Neighbourhood
from .cokriging import Cokriging, CokrigingMethod
from .collocated import CollocatedCokriging
from .joint_fit import Shapes, fit_jointly
from .markov import CollocatedMethod, collocated_model
from .secondary import RasterSecondary, Secondary

FEWEST_WELLS = 5
ONE_AT_A_TIME_UP_TO = 40
FOLDS = 10
Predictor = Callable[[Samples, np.ndarray], Estimates]


@dataclass(frozen=True)
class MethodScore:
    """`doubt` is the chance of trailing the best by this much if the two were equally good."""

    name: str
    validation: Validation
    doubt: float = 1.0

    @property
    def clearly_worse(self) -> bool:
        return self.doubt < 0.05


def title(name: str) -> str:
    """A method's name in the user's language. Tables keep the English one, for the next step of a model."""
    return ", ".join(map(tr, name.split(", ")))


def compare_methods(samples: Samples, sources: Sequence[Secondary], progress: Progress) -> list[MethodScore]:
    """Best first. Each fold refits the slopes and means; variogram shapes are fitted once, to all the wells."""
    rasters = [one.raster for one in sources if isinstance(one, RasterSecondary)]
    wells = on_rasters(distinct_in_order(samples, progress), rasters, progress)[0]
    if len(wells) < FEWEST_WELLS:
        raise InputError(
            tr(
                "{} are too few to tell methods apart; it takes {}. Add wells.",
                counted(len(wells), "well"),
                FEWEST_WELLS,
            )
        )
    folds = np.random.default_rng(0).permutation(len(wells)) % (
        len(wells) if len(wells) <= ONE_AT_A_TIME_UP_TO else FOLDS
    )
    progress.note(tr("The {:,} wells are left out in {} turns.", len(wells), folds.max() + 1))

    predictors, results = dict(_predictors(wells, sources, progress.part(0, 0).quiet())), []
    for done, (name, predict) in enumerate(predictors.items()):
        estimate, variance = np.empty((2, len(wells)))
        try:
            # A first run on all the wells fixes the shapes.
            predict(wells, wells.xy[:1])
            for fold in range(folds.max() + 1):
                answer = predict(wells.take(folds != fold), wells.xy[folds == fold])
                estimate[folds == fold], variance[folds == fold] = answer.estimate, answer.variance
                progress.update((done + fold / folds.max()) / len(predictors))
            if np.isnan(estimate).any():
                raise InputError(tr("It gave no value at some wells."))
            results.append(MethodScore(name, Validation(wells, estimate, variance)))
        except InputError as error:
            progress.warn(tr("Left out of the comparison: “{}”. {}", title(name), error))

    results.sort(key=lambda one: float(f"{one.validation.rmse:.9g}"))
    results = [replace(one, doubt=_doubt(one.validation, results[0].validation)) for one in results]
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


def _predictors(wells: Samples, sources: Sequence[Secondary], quiet: Progress) -> Iterator[tuple[str, Predictor]]:
    shapes, rasters = Shapes(), [one for one in sources if isinstance(one, RasterSecondary)]
    drift = Drift(0, [one.raster for one in rasters])

    def at(build: Callable[[Samples], Estimator]) -> Predictor:
        return lambda known, xy: build(known).at(xy, progress=quiet)

    def kriging(name: str, trend: Drift) -> Predictor:
        return at(
            lambda known: Kriging(
                known, shapes.of(name, Design(wells, trend, quiet), quiet), drift=trend, progress=quiet
            )
        )

    def cokriging(method: CokrigingMethod) -> Predictor:
        return at(
            lambda known: Cokriging(
                known, sources, fit_jointly(known, sources, shapes, quiet), method=method, progress=quiet
            )
        )

    def collocated(method: CollocatedMethod) -> Predictor:
        def build(known: Samples) -> Estimator:
            model = collocated_model(known, rasters[0], method, None, None, None, shapes, quiet)
            return CollocatedCokriging(known, rasters[0], model, method=method, progress=quiet)

        return at(build)

    def regression(known: Samples, xy: np.ndarray) -> Estimates:
        design = Design(known, drift, quiet)
        inverse, columns = np.linalg.pinv(design.columns), design.at(xy)
        scatter = (design.residuals() ** 2).sum() / max(len(known) - drift.terms, 1)
        return Estimates(
            columns @ inverse @ design.samples.values, scatter * (1 + ((columns @ inverse) ** 2).sum(axis=1))
        )

    yield "Polygonal estimate", at(lambda known: InverseDistance(known, neighbourhood=Neighbourhood(1), progress=quiet))
    yield "Inverse distance", at(lambda known: InverseDistance(known, progress=quiet))
    yield "Ordinary kriging", kriging("the wells", CONSTANT)
    if rasters:
        yield "Regression", regression
        yield "External drift", kriging("drift residual", drift)
        yield from ((f"Collocated cokriging, {method.value}", collocated(method)) for method in CollocatedMethod)
    if sources:
        yield from ((f"Cokriging, {method.value}", cokriging(method)) for method in CokrigingMethod)


def _doubt(other: Validation, best: Validation) -> float:
    """A paired t-test on the squared errors; two-sided, since the best was picked after the fact."""
    excess = other.error**2 - best.error**2
    if not excess.std() > 1e-9 * best.rmse**2:
        return 1.0
    return float(
        2 * scipy.special.stdtr(len(excess) - 1, -abs(excess.mean()) / excess.std(ddof=1) * math.sqrt(len(excess)))
    )
