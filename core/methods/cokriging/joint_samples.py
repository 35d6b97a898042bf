"""Several variables' samples as one system, and their means."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ...data.geometry import same_place_tolerance
from ...data.samples import Samples, at_most
from ...models.coregionalisation import Coregionalisation
from ...models.covariance import Covariance
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.triangular import SingularSystem
from ...runtime.wording import number
from ...solvers.dense import kriged_drift
from ...solvers.system import System
from .secondary import Secondary

WELLS_FOR_THE_MEAN = 500


def stack(parts: Sequence[Samples], model: Coregionalisation, means: Sequence[float], drift: np.ndarray) -> System:
    """A system from each variable's samples, less its mean. `drift` has a row a variable."""
    variable = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    xy, values, error = (np.concatenate([getattr(part, name) for part in parts]) for name in ("xy", "values", "error"))
    covariance = Covariance(model.structures, model.sills, same_place_tolerance(xy))
    return System(covariance, xy, variable, (values - np.array(means)[variable])[:, None], drift[variable], error**2)


@contextmanager
def jointly_singular_as_error(system: System) -> Iterator[None]:
    try:
        yield
    except SingularSystem as failure:
        x, y = system.xy[failure.index]
        raise InputError(
            tr(
                "Cokriging cannot be solved near ({:.10g}, {:.10g}): the system is singular, because the model makes "
                "one sample a function of the others. Lower the cross sills, and add a small nugget to a smooth model.",
                x,
                y,
            )
        ) from None


def settle_means(
    wells: Samples,
    sources: Sequence[Secondary],
    model: Coregionalisation,
    mean: float | None,
    secondary_means: Sequence[float | None],
    progress: Progress,
) -> list[float]:
    """Every variable's mean. An unset primary's allows for wells that were drilled where the seismic looks best."""
    given = [mean, *secondary_means, *[None] * len(sources)][: len(sources) + 1]
    if len(secondary_means) > len(sources) or not all(math.isfinite(one or 0) for one in given):
        raise InputError(tr("Give one finite mean for each variable, or leave it empty."))
    means = [float(np.median(wells.values)) if mean is None else mean]
    for variable, (source, value) in enumerate(zip(sources, given[1:]), 1):
        means.append(source.mean(model.model(variable), progress) if value is None else value)
        if value is None:
            progress.note(tr("The mean of {} is estimated as {}.", source.name, number(means[-1], 7)))
    if mean is None:
        some = at_most(wells, WELLS_FOR_THE_MEAN)
        system = stack(
            [some, *(one.beside(some.xy)[0] for one in sources)], model, means, np.eye(model.variables)[:, :1]
        )
        with jointly_singular_as_error(system):
            means[0] += float(kriged_drift(system, progress)[0])
        progress.note(
            tr(
                "The mean of the value is estimated as {}, from the wells and the seismic at the wells.",
                number(means[0], 7),
            )
        )
    return means
