"""The error to expect on the map. Leave-one-out measures it at the samples' own spacing, which may be far smaller."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...data.geometry import as_points
from ...data.samples import Samples
from ...field.bulls_eyes import are_unseen
from ...field.conditioned import Field
from ...models.transforms import Anamorphosis
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import counted, number
from ...solvers.system import Solution, Status
from ..bounds import Bounds, limits_of
from .trials import FEWEST_TRIALS, MOST_TRIALS, Layout, Trials, evenly
from .validation import Validation, review

CELLS_A_SIDE = 50
# Among very many samples, each cell costs up to four patches of its own.
MANY_SAMPLES, CELLS_AMONG_MANY = 25_000, 80
# A gap in a line is easier to bridge than the ground beside it, so discs grow until they are about as hard.
WIDENINGS, HARD_ENOUGH = (1.0, 1.5, 2.2, 3.3, 5.0), 0.6
NORMAL_POINTS = np.linspace(-4, 4, 33)

# Leave-one-out stands for the map if a typical trial of the map's error leaves out no more samples than this.
FEW_LEFT_OUT = 2
# The warnings' limits: the map's error over the leave-one-out RMSE, and the errors over the model's.
FAR_ABOVE, TOO_CONFIDENT = 3.0, 1.7


@dataclass(frozen=True, eq=False)
class MapValidation:
    """`rmse` is the error to expect on the map, in the values' own units; NaN if nothing could be estimated.

    `validation` holds the samples tried, in transformed units if there is a transform. Each was estimated without
    `left_out` samples (its group if `by_groups`, or else a disc), and so at `distance` from the nearest that stayed.
    `cell_distance` is how far an even choice of the map's cells lie from the nearest sample. `rmse` is that of the
    samples tried, scaled by how much harder or easier the cells are. Outliers are not tried.
    """

    rmse: float
    validation: Validation
    distance: np.ndarray
    left_out: np.ndarray
    cell_distance: np.ndarray
    by_groups: bool
    # From the RMSE of `validation` to the map's, in the same units.
    _scale: float = 1.0
    # How many samples were not tried because they are outliers.
    _outliers: int = 0

    def __repr__(self) -> str:
        return f"<MapValidation: RMSE {self.rmse:.4g}, from {len(self.validation.samples)} samples>"

    @property
    def coverage(self) -> float:
        """The share of the samples tried that are inside their 90% interval."""
        return self.validation.coverage

    @property
    def scale(self) -> float:
        """How much harder the cells are than the samples tried, as a ratio of errors in the units of `validation`."""
        return self._scale

    @property
    def outliers(self) -> int:
        """How many samples were not tried because they are outliers."""
        return self._outliers


@dataclass(frozen=True, eq=False)
class Plan:
    """Cells that stand for the map, and trials as hard as they are. Several methods can follow one plan."""

    cells: np.ndarray
    cell_distance: np.ndarray
    trials: Trials
    by_groups: bool
    outliers: int = 0


class OwnUnits(NamedTuple):
    """The `samples` as they were given, the limits of the estimates, and the way `back` from any transform."""

    samples: Samples
    bounds: Bounds = (None, None)
    back: Anamorphosis | None = None


def validate_map(
    field: Field, own: OwnUnits, targets: ArrayLike | None, groups: ArrayLike | None, progress: Progress
) -> MapValidation:
    plan, cells = make_plan(field, targets, groups, progress)
    progress.update(0.5)
    result = follow_plan(field, own, plan, progress, cells=cells)
    progress.update(1.0)
    return result


def make_plan(
    field: Field, targets: ArrayLike | None, groups: ArrayLike | None, progress: Progress
) -> tuple[Plan, Solution]:
    """Also the field's solution at the plan's cells."""
    layout, xy = Layout(field.samples, groups), _cells(field.samples, targets)
    distance = layout.distance_to(xy)
    most = MOST_TRIALS if len(field.samples) <= MANY_SAMPLES else CELLS_AMONG_MANY
    order = np.lexsort((*xy.T, distance))[evenly(len(xy), most)]
    cells = field.predict(xy[order], progress) if len(order) else Solution.empty(0, 1, Status.MASKED)
    mapped = cells.status == Status.SOLVED
    xy, distance, cells = xy[order[mapped]], distance[order[mapped]], cells.take(mapped)
    if not len(xy) or len(field.samples) < 2:
        return Plan(xy, distance, Trials(order[:0], [], distance[:0]), groups is not None), cells

    samples = layout.candidates(xy)
    # An outlier is no truth to measure the map against.
    slips = layout.outliers_among(samples, progress) | are_unseen(field.samples)[samples]
    samples = samples[~slips]
    radii = np.quantile(distance, (np.arange(len(samples)) + 0.5) / len(samples))
    widening, few = 1.0, evenly(len(samples), FEWEST_TRIALS)
    for widening in WIDENINGS if groups is None and np.isfinite(cells.variance).all() else ():
        pilot = layout.trials(samples[few], widening * radii[few], progress)
        variance = field.predict(field.samples.xy[pilot.samples], progress, without=pilot.without).variance
        if np.isnan(variance).mean() > 0.5 or np.nanmean(variance) >= HARD_ENOUGH * cells.variance.mean():
            break
    trials = layout.trials(samples, widening * radii, progress)
    return Plan(xy, distance, trials, groups is not None, int(slips.sum())), cells


def follow_plan(
    field: Field,
    own: OwnUnits,
    plan: Plan,
    progress: Progress,
    *,
    cells: Solution | None = None,
    tried: Solution | None = None,
    scale: float | None = None,
) -> MapValidation:
    """The trials' error becomes the map's by a `scale`, or else by the field's solution at the plan's `cells`.

    `tried` is its solution of the trials, if that is at hand.
    """
    trials, back, limits = plan.trials, own.back, limits_of(own.bounds)
    samples = field.samples.take(trials.samples)
    order = np.argsort(samples.rows, kind="stable")
    sizes = np.array([len(one) for one in trials.without], dtype=np.intp)
    if not len(samples):
        nothing = Validation(samples, np.empty(0), np.empty(0))
        return MapValidation(math.nan, nothing, trials.distance, sizes, plan.cell_distance, plan.by_groups)
    tried = field.predict(samples.xy, progress, without=trials.without) if tried is None else tried
    estimate = np.clip(tried.estimates[:, 0], *limits) if back is None else tried.estimates[:, 0]
    validation = in_own_units = Validation(samples, estimate, tried.variance)

    if scale is None and cells is not None and np.isfinite(cells.variance).any():
        scale = _scale(cells.variance, validation)
    elif scale is None:
        power = _growth_with_distance(field, validation, trials, progress)
        scale = math.sqrt(np.mean(plan.cell_distance**power) / np.mean(trials.distance**power))
    own_scale = scale
    if back is not None and cells is not None:
        estimate, variance = _back_transformed(tried, back)
        in_own_units = Validation(own.samples.take(trials.samples), np.clip(estimate, *limits), variance)
        own_scale = _scale(_back_transformed(cells, back)[1], in_own_units)
    details = validation.take(order), trials.distance[order], sizes[order], plan.cell_distance, plan.by_groups
    return MapValidation(own_scale * in_own_units.rmse, *details, scale, plan.outliers)


def _cells(samples: Samples, targets: ArrayLike | None) -> np.ndarray:
    if targets is not None:
        xy = as_points(targets)
        return xy[np.isfinite(xy).all(axis=1)]
    shares = (np.indices((CELLS_A_SIDE,) * 2).reshape(2, -1).T + 0.5) / CELLS_A_SIDE
    return samples.xy.min(axis=0) + shares * np.ptp(samples.xy, axis=0)


def _scale(cell_variance: np.ndarray, validation: Validation) -> float:
    """The model's error at the cells, over its error at the samples tried."""
    expected = (validation.variance + validation.samples.error**2)[np.isfinite(validation.estimate)]
    return math.sqrt(np.nanmean(cell_variance) / expected.mean()) if expected.any() else 1.0


def _growth_with_distance(field: Field, validation: Validation, trials: Trials, progress: Progress) -> float:
    """For a method with no variance: the power of the distance that takes leave-one-out's squared error to this one."""
    alone = Layout(field.samples, None).trials(trials.samples, 0 * trials.distance, progress)
    near = replace(validation, estimate=field.leave_out(trials.samples, progress).estimates[:, 0])
    farther = trials.distance.mean() / alone.distance[np.isfinite(alone.distance)].mean()
    if not (farther > 1.5 and near.rmse > 0 and validation.rmse > 0):
        return 1.0
    return float(np.clip(2 * math.log(validation.rmse / near.rmse) / math.log(farther), 0, 2))


def _back_transformed(solution: Solution, back: Anamorphosis) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the variance of the values, if the errors are Gaussian in the transformed units."""
    scores, weights = solution.estimates[:, :1], np.exp(-(NORMAL_POINTS**2) / 2) / np.exp(-(NORMAL_POINTS**2) / 2).sum()
    values = back.to_values(scores + np.sqrt(solution.variance[:, None]) * NORMAL_POINTS)
    mean = values @ weights
    return mean, (values - mean[:, None]) ** 2 @ weights


def leave_one_out_stands_for(result: MapValidation) -> bool:
    return not len(result.left_out) or bool(np.median(result.left_out) <= FEW_LEFT_OUT)


def explain_map_error(result: MapValidation, unit: str) -> str:
    """For the log and the report. `unit` is that of distances."""
    if not math.isfinite(result.rmse):
        return tr("The map's error is unknown, since no sample could be estimated from the others.")
    tried = np.isfinite(result.validation.estimate)
    cell, gap = (f"{number(float(np.median(one)), 2)} {unit}" for one in (result.cell_distance, result.distance[tried]))
    count = counted(int(tried.sum()), "sample")
    if result.by_groups:
        how = tr("The error comes from estimating {}, each without its group, typically {} from the rest.", count, gap)
    else:
        how = tr(
            "The error comes from estimating {}, each from samples that are typically {} or more away.", count, gap
        )
    error = tr("Error to expect on the map: RMSE {}. A typical cell is {} from a sample.", number(result.rmse, 3), cell)
    if not result.outliers:
        return f"{error} {how}"
    slips = tr(
        "Outliers are not among them, and spoil the map near them if wrong. If they are real, the error is larger."
    )
    return f"{error} {how} {slips}"


def review_map(result: MapValidation, leave_one_out: Validation, unit: str, progress: Progress) -> None:
    """Report both validations. The variance is judged by the one that stands for the map."""
    progress.note(explain_map_error(result, unit))
    review(leave_one_out, progress, judge_variance=leave_one_out_stands_for(result))
    tried = result.validation.take(np.isfinite(result.validation.estimate))
    if len(tried.samples) < 10 or not tried.rmse > 1e-6 * np.abs(tried.samples.values).max():
        return
    if result.scale * tried.rmse > FAR_ABOVE * leave_one_out.rmse > 0:
        progress.warn(
            tr(
                "The leave-one-out RMSE, {}, is far too hopeful, since the cells are much farther from the samples "
                "than the samples are from each other. Judge the map by its own error, {}. Even that cannot show a "
                "fold or a fault that fits between the samples.",
                number(leave_one_out.rmse, 2),
                number(result.rmse, 3),
            )
        )
    expected = math.sqrt(np.mean(tried.variance + tried.samples.error**2))
    if not leave_one_out_stands_for(result) and tried.rmse > TOO_CONFIDENT * expected > 0 and tried.coverage < 0.8:
        progress.warn(
            tr(
                "The variance is too small away from the samples: there the errors are {} times what the model "
                "predicts, and the 90% intervals hold {:.0%} of them. Use a rougher model, or a larger sill.",
                number(tried.rmse / expected, 2),
                tried.coverage,
            )
        )
