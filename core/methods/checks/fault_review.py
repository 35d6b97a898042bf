"""What an estimator says of its faults: their throws as a result, and the wells that lie on or beside them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data.samples import Samples
from ...field.conditioned import ConditionedField
from ...field.faulted import BlockEngine
from ...field.model_checks import check_model
from ...inference.first_throws import restored
from ...inference.throws import ThrowEstimate
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import counted, listed, number


@dataclass(frozen=True, eq=False)
class FaultThrows:
    """The estimated throw along the faults, on short segments from `start` to `end`, with their faults' `names`.

    `throw` is the step up in the values from a segment's right to its left, beyond what a seismic map gives. Segments
    run so that it is never negative. `deviation` is its standard deviation.
    """

    start: np.ndarray
    end: np.ndarray
    names: list[str]
    throw: np.ndarray
    deviation: np.ndarray


def throws_of(estimate: ThrowEstimate) -> FaultThrows:
    throws = estimate.throws
    along = throws.along(np.arange(len(throws.start)), 0.5, estimate.at_knots)
    start, end = np.where(along[:, 0] >= 0, [throws.start, throws.end], [throws.end, throws.start])
    names = [throws.faults.names[owner] for owner in throws.graph.owner[throws.source].tolist()]
    ends = throws.faults.frame.placed(start), throws.faults.frame.placed(end)
    return FaultThrows(*ends, names, np.abs(along[:, 0]), np.linalg.norm(along[:, 1:], axis=1))


def review_faults(field: ConditionedField, progress: Progress) -> None:
    """Check the model against the values without their throws, and say what the faults did."""
    estimate, engine, wells = field.throws, field.engine, field.samples
    if estimate is None:
        return
    check_model(restored(field.design, estimate, progress), field.prior.primary, progress)
    on_faults = estimate.side_variance[: len(wells)] > 0
    if isinstance(engine, BlockEngine):
        blocks = len(np.unique(engine.block_of_wells))
        progress.note(tr("The wells lie in {}, each kriged on its own.", counted(blocks, "fault block")))
        if blocks == 1:
            progress.warn(
                tr("No fault parts the wells into closed blocks. Extend the faults to meet or leave the map.")
            )
        if on_faults.any():
            progress.warn(
                tr("On a fault, and given to the block on their side of its middle line: {}.", wells.named(on_faults))
            )
        return
    found = throws_of(estimate)
    largest, lengths = int(found.throw.argmax()), np.hypot(*(found.end - found.start).T)
    progress.note(
        tr(
            "The estimated throws are typically {}. The largest is {} ± {}, on {}.",
            number(math.sqrt(np.average(found.throw**2, weights=lengths)), 2),
            number(found.throw[largest], 3),
            number(found.deviation[largest], 2),
            found.names[largest],
        )
    )
    on_faults[estimate.misplaced] = False
    if len(estimate.misplaced):
        progress.warn(
            tr(
                "Beside a fault, with a value that belongs on its other side: {}. Check where the fault is drawn. Such "
                "a well counts with an error as large as the throw, so the map does not pass through it.",
                wells.named(estimate.misplaced),
            )
        )
    warn_of_wells_on_faults(wells, on_faults, progress)
    warn_of_unsided_throws(estimate.posterior.unsided, progress)
    if names := estimate.posterior.overruled:
        progress.warn(
            tr(
                "The wells contradict the throw given for these faults, and the map follows the wells: {}. Check the "
                "throw, its unit and its side.",
                listed(names, len(names)),
            )
        )


def warn_of_wells_on_faults(wells: Samples, on_faults: np.ndarray, progress: Progress) -> None:
    if on_faults.any():
        progress.warn(
            tr(
                "On a fault or inside its polygon: {}. Such a well may belong to either side, so its value counts with "
                "an error of up to half the throw, and the map passes near it.",
                wells.named(on_faults),
            )
        )


def warn_of_unsided_throws(names: Sequence[str], progress: Progress) -> None:
    if names:
        progress.warn(
            tr(
                "The wells do not show which side is down, so the throw given is not used for: {}. Give the side too.",
                listed(names, len(names)),
            )
        )
