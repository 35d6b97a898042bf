"""What keeps a sequential simulation with a very smooth model from blowing up.

Under such a model a cell is almost a function of its neighbours, with weights in the thousands. They magnify rounding,
and the small errors of a limited neighbourhood, from one cell to the next. A nugget τ holds the sum of the squared
weights below 1/τ. So the model gets a least nugget, and the finished weights are tried before they are used.
"""

from __future__ import annotations

import numpy as np

from ...models.model import Model, Structure, gamma_of_lag, scaled, spatial_structures
from ...runtime.language import tr
from ...runtime.lazy import scipy
from ...runtime.progress import Progress

# As shares of the sill. The first adds noise of a thousandth of a standard deviation.
LEAST_NUGGET, SAFE_ROUGHNESS = 1e-6, 1e-3
PATCH = 6
TRIAL_FIELDS = 8


def roughness(model: Model, steps: np.ndarray) -> float:
    """The least variance of any pattern on a patch of cells, as a share of the sill. A nugget adds itself to it."""
    xy = np.indices((PATCH, PATCH)).reshape(2, -1).T @ steps
    lags = xy.T[:, :, None] - xy.T[:, None]
    return float(np.linalg.eigvalsh(1 - gamma_of_lag(model, *lags) / model.sill)[0])


def with_nugget(model: Model, share: float) -> Model:
    """With the same sill, of which the nugget is at least this share."""
    if model.nugget >= 0.99 * share * model.sill:
        return model
    rest = Model(tuple(spatial_structures(model)))
    return Model((Structure("nug", share * model.sill), *scaled(rest, (1 - share) * model.sill / rest.sill).structures))


def regularised(model: Model, steps: np.ndarray) -> Model:
    """The model itself, unless it is too smooth for cells that are `steps` apart."""
    return with_nugget(model, LEAST_NUGGET) if roughness(model, steps) < LEAST_NUGGET else model


def is_stable(squares: np.ndarray) -> bool:
    """From each cell's sum of squares over the trial fields, whose variance should nowhere be above 1."""
    return bool(squares.max() < scipy.special.chdtri(TRIAL_FIELDS, 1e-5 / squares.size))


def warn_of_nugget(share: float, progress: Progress) -> None:
    progress.warn(
        tr(
            "The model is too smooth to simulate stably on these cells, so its nugget was raised to {:g} of the sill. "
            "That adds noise of {:.1%} of the standard deviation.",
            share,
            share**0.5,
        )
    )
