"""Factorial kriging: the part of a variable that belongs to chosen structures of its model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.samples import Samples
from ..faults.faults import Faults
from ..models.model import Model
from ..models.shapes import SHAPES
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..solvers.neighbourhood import AUTOMATIC, Neighbourhood
from ..solvers.system import Solution, Targets
from .bounds import Bounds, EstimateCounts
from .kriging import Kriging


def chosen_structures(
    model: Model, structures: Sequence[int] | None, with_mean: bool, progress: Progress
) -> list[bool]:
    """Which structures to keep: by default, all but the nugget."""
    count = len(model.structures)
    if any(not SHAPES[part.shape].has_sill for part in model.structures):
        raise InputError(
            tr("“{}” has a structure with no sill, which cannot be told from the mean. Give it a sill.", model)
        )
    if structures is not None and not set(structures) <= set(range(count)):
        raise InputError(tr("“{}” has only {} structures. Choose among them.", model, count))
    keep = [part.shape != "nug" if structures is None else i in structures for i, part in enumerate(model.structures)]
    kept = [str(part) for part, wanted in zip(model.structures, keep) if wanted] + [tr("the mean")] * with_mean
    if not kept:
        raise InputError(tr("Neither a structure nor the mean is kept, so there is nothing to map. Keep one."))
    if all(keep) and with_mean:
        progress.warn(tr("Every structure of “{}” is kept, so nothing is filtered out.", model))
    progress.note(tr("Kept: {}.", ", ".join(kept)))
    return keep


class FactorialKriging(Kriging):
    """Ordinary kriging of the `structures` at these indices in the model, by default all but the nugget.

    With `components`, the extras hold the mean and each structure apart; they add up to the kriged value.
    Validation is of the whole variable, since no component is ever measured.
    The throws of faults count as part of the mean.
    """

    def __init__(
        self,
        samples: Samples,
        model: Model | str | None = None,
        *,
        structures: Sequence[int] | None = None,
        with_mean: bool = True,
        components: bool = False,
        neighbourhood: Neighbourhood = AUTOMATIC,
        bounds: Bounds = (None, None),
        faults: Faults | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        super().__init__(samples, model, neighbourhood=neighbourhood, bounds=bounds, faults=faults, progress=progress)
        self._keep, self._with_mean = chosen_structures(self.model, structures, with_mean, progress), with_mean
        names = ["mean", *(f"{number}: {part}" for number, part in enumerate(self.model.structures, 1))]
        self._extras = tuple(f"component {name}" for name in names) if components else ()

    def _counts(self) -> EstimateCounts:
        return EstimateCounts(self._bounds, None)

    def _targets(self, xy: np.ndarray, block: np.ndarray | None, progress: Progress) -> Targets:
        mean = np.full((len(xy), 1), float(self._with_mean))
        return Targets(xy, mean, self._covariance.only(self._keep), block, with_throws=self._with_mean)

    def _solve(self, xy: np.ndarray, block: np.ndarray | None, with_variance: bool, progress: Progress) -> Solution:
        targets = self._targets(xy, block, progress)
        main = self._solve_targets(targets, with_variance, progress)
        columns = [main.estimates]
        for index in range(len(self._extras)):
            covariance = self._covariance.only([one == index - 1 for one in range(len(self._keep))])
            mean = np.full((len(xy), 1), float(index == 0))
            part = replace(targets, drift=mean, covariance=covariance, with_throws=index == 0)
            columns.append(self._solve_targets(part, False, progress).estimates)
        return replace(main, estimates=np.hstack(columns))
