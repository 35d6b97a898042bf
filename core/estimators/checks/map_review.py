"""What the two validations say of a map, in words."""

from __future__ import annotations

import math

import numpy as np

from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import counted, number
from .map_validation import MapValidation
from .validation import Validation, review

# Leave-one-out stands for the map if a typical trial of the map's error leaves out no more samples than this.
FEW_LEFT_OUT = 2
# The warnings' limits: the map's error over the leave-one-out RMSE, and the errors over the model's.
FAR_ABOVE, TOO_CONFIDENT = 3.0, 1.7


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
    if not result._outliers:
        return f"{error} {how}"
    slips = tr("Outliers count by what they do to the map around them. If they are real, the error is larger.")
    return f"{error} {how} {slips}"


def review_map(result: MapValidation, leave_one_out: Validation, unit: str, progress: Progress) -> None:
    """Report both validations. The variance is judged by the one that stands for the map."""
    progress.note(explain_map_error(result, unit))
    review(leave_one_out, progress, judge_variance=leave_one_out_stands_for(result))
    tried = result.validation.take(np.isfinite(result.validation.estimate))
    if len(tried.samples) < 10 or not tried.rmse > 1e-6 * np.abs(tried.samples.values).max():
        return
    if result._scale * tried.rmse > FAR_ABOVE * leave_one_out.rmse > 0:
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
