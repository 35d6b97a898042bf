"""Does this model suit these samples?"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..data.geometry import diameter, distance_from_line
from ..data.samples import Samples
from ..inference.safeguards import find_conflicts
from ..models.model import Model, spatial_structures
from ..models.trend import Design
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.triangular import SingularSystem
from ..runtime.wording import listed, number
from ..solvers.system import System

# As a share of the line's length: enough for rounded coordinates.
LINE_TOLERANCE = 1e-3


def check_model(design: Design, model: Model, progress: Progress) -> None:
    xy = design.samples.xy
    if needs_a_line(model) and off_the_line(xy, xy).any():
        raise InputError(
            tr(
                "The bounded linear model is valid only for samples on one straight line, and these are not. Use "
                "sph, which is much like it."
            )
        )
    if len(xy) < 2:
        return
    progress.check()
    _warn_of_short_range(design, model, progress)
    progress.check()
    conflicts = find_conflicts(design, model, progress)
    if len(conflicts.pairs):
        pairs = listed((_pair(design.samples, *pair) for pair in conflicts.pairs), len(conflicts.pairs))
        progress.warn(
            tr(
                "Samples close together differ far more than the model allows, so the map may overshoot badly: "
                "{}. Check them; if they are right, add a nugget of about {} or give their measurement error.",
                pairs,
                number(conflicts.nugget, 1),
            )
        )


def needs_a_line(model: Model) -> bool:
    """A zonal structure varies along one axis only, so it is valid anywhere."""
    return any(part.shape == "blin" and math.isfinite(part.range) for part in spatial_structures(model))


def off_the_line(xy: np.ndarray, samples: np.ndarray) -> np.ndarray:
    if len(samples) < 2:
        return np.zeros(len(xy), dtype=bool)
    return distance_from_line(xy, samples) > LINE_TOLERANCE * diameter(samples)


@contextmanager
def singular_as_error(samples: Samples, model: Model) -> Iterator[None]:
    try:
        yield
    except SingularSystem as failure:
        raise _singular_error(samples, failure.index, model) from None


def _singular_error(samples: Samples, index: int, model: Model) -> InputError:
    dx, dy = (samples.xy - samples.xy[index]).T
    gamma = model.gamma(np.hypot(dx, dy), np.degrees(np.arctan2(dx, dy)))
    nugget = number(1e-3 * (float(gamma.mean()) or model.sill), 1)
    gamma[index] = math.inf
    return InputError(
        tr(
            "The kriging system is singular: “{}” is too smooth to tell {} from the samples around. Add a small "
            "nugget, as in “{} nug + {}”, or use a rougher structure.",
            model,
            _pair(samples, index, int(gamma.argmin())),
            nugget,
            model,
        )
    )


def _pair(samples: Samples, one: int, other: int) -> str:
    distance = float(np.hypot(*(samples.xy[one] - samples.xy[other])))
    values = tr(" and ").join(number(samples.values[index], 6) for index in (one, other))
    return tr("{} and {} ({}, {} apart)", samples.label(one), samples.label(other), values, number(distance, 3))


def _warn_of_short_range(design: Design, model: Model, progress: Progress) -> None:
    reach = max((part.range for part in spatial_structures(model)), default=0.0)
    if not reach:
        progress.warn(
            tr("The model is a pure nugget, so the map shows only the mean or the drift between the samples.")
        )
        return
    spacing = float(np.median(design.nearest(progress)[0]))
    if math.isfinite(model.sill) and reach < spacing / 2:
        progress.warn(
            tr(
                "The range, {}, is far below the well spacing, {}: the map shows only the mean or the drift, "
                "with a spike at each sample. Check that the range is in the units of the CRS.",
                number(reach),
                number(spacing, 3),
            )
        )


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
