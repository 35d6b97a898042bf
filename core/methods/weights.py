"""Where one estimate comes from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..solvers.dense import DenseSolver
from ..solvers.system import Status, System, Targets


@dataclass(frozen=True, eq=False)
class Weights:
    """The weights of one estimator. The Lagrange terms μ solve Cλ + Fμ = c, one for each column of the drift."""

    weights: np.ndarray
    estimate: float
    variance: float
    lagrange: np.ndarray = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Explanation:
    """The samples behind the estimate at one point, a row each.

    `variable` indexes `names`, with 0 the primary. A secondary's weights apply to its departure from its mean divided
    by its entry in `scales`. `used` is the estimator that ran, and `compared` holds its relatives by name.
    `mean_weight` is 1 less the sum of the simple (co)kriging weights.
    """

    xy: np.ndarray
    variable: np.ndarray
    values: np.ndarray
    labels: Sequence[str]
    used: Weights
    compared: dict[str, Weights] = field(default_factory=dict)
    mean_weight: float | None = None
    names: Sequence[str] = ("primary",)
    scales: Sequence[float] = (1.0,)


def nothing_to_explain() -> InputError:
    return InputError(tr("The point chosen for the weights has no estimate. Choose one where the map has a value."))


def solve_for_weights(system: System, target: Targets, progress: Progress) -> Weights | None:
    """The weights of a whole system, then of the target's own samples. The estimate is of the first column of values.

    Estimating the columns of an identity matrix gives the weights, so the solver that makes the map makes these too.
    """
    local_samples, count = target.local_samples, len(system)
    own = 0 if local_samples is None else len(local_samples.variable)
    identity = np.eye(count + own)
    xy, variable, drift, values, noise = system.xy, system.variable, system.drift, system.values[:, 0], system.noise
    if local_samples is not None:
        target = replace(target, local_samples=replace(local_samples, values=identity[:, count:, None]))
        xy, variable = (
            np.vstack([xy, target.xy + local_samples.offsets[:, :, 0].T]),
            np.r_[variable, local_samples.variable],
        )
        drift = np.vstack([drift, local_samples.drift.T])
        values = np.r_[values, local_samples.values[0, :, 0]]
        noise = np.r_[noise, np.zeros(own)]
    solver = DenseSolver(replace(system, values=identity[:count], simple_columns=0), progress)
    solution = solver.solve(target, progress)
    if solution.status[0] != Status.SOLVED:
        return None

    weights = solution.estimates[0]
    (x, y), (east, north) = xy.T, (target.xy - xy).T
    covariance = system.covariance.between(x[:, None] - x, y[:, None] - y, variable[:, None], variable)
    rest = target.over_lags(east, north, variable, progress) - covariance @ weights - noise * weights
    # The equation of a sample that was passed over need not hold.
    used = np.r_[np.ones(count, dtype=bool), weights[count:] != 0]
    lagrange = np.linalg.lstsq(drift[used], rest[used], rcond=None)[0] if drift.shape[1] else np.empty(0)
    return Weights(weights, float(weights @ values), float(solution.variance[0]), lagrange)
