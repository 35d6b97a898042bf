"""D'Abbadia and Remacre's correction of layers to their total, with no layer allowed below zero."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError
from ..runtime.language import tr


class Weighting(Enum):
    """What the difference between the total and the sum of the layers is shared out by."""

    THICKNESS = "thickness"
    STANDARD_DEVIATION = "standard deviation"
    VARIANCE = "variance"


@dataclass(frozen=True, eq=False)
class Correction:
    """`layers` add up to `total`, which differs from the total given only where that could not be met.

    `difference` is what was shared out, `weights` the paper's shares, and `bounded` where they alone would have left
    something negative.
    """

    layers: np.ndarray
    total: np.ndarray
    difference: np.ndarray
    weights: np.ndarray
    bounded: np.ndarray


def correct_layers(
    layers: ArrayLike, total: ArrayLike, weighting: Weighting = Weighting.THICKNESS, variances: ArrayLike | None = None
) -> Correction:
    """Make the `layers` add up to the `total`, sharing the difference by a `weighting` that may need `variances`.

    The layers are the first axis. A place where anything is NaN gets NaN.

    Each layer becomes max(0, z + t·w), with the one t that meets the total: the paper's formula wherever that is not
    negative, and else the closest non-negative answer in the same weighted sense. A layer of variance 0 is measured.
    It stays as it is under the two variance-based weightings, and under all three where every layer is measured.

    >>> correct_layers([4.0, 8.0], 10.0, Weighting.VARIANCE, [1.0, 4.0]).layers
    array([3.6, 6.4])
    """
    weighting, given, wanted = Weighting(weighting), np.asarray(layers, dtype=float), np.asarray(total, dtype=float)
    if variances is None and weighting is not Weighting.THICKNESS:
        raise InputError(
            tr("Weighting by {} needs each layer's variance. Give them, or weigh by thickness.", tr(weighting.value))
        )
    spread = np.ones(given.shape) if variances is None else np.asarray(variances, dtype=float)
    if not given.ndim or spread.shape != given.shape or wanted.shape != given.shape[1:]:
        raise InputError(tr("The layers, their variances and the total differ in shape. Give one variance a layer."))
    if (spread < 0).any():
        raise InputError(tr("A variance is negative. Check that the variance rasters are in the layers' order."))
    shape = wanted.shape
    given, spread, wanted = given.reshape(len(given), -1), spread.reshape(len(given), -1), wanted.ravel()
    unknown = ~np.isfinite(given.sum(axis=0) + spread.sum(axis=0) + wanted)
    if unknown.any():
        given, spread, wanted = (np.where(unknown, 0.0, array) for array in (given, spread, wanted))

    positive = np.maximum(given, 0.0)
    if weighting is Weighting.THICKNESS:
        # With no thickness to go by, the least certain layers take the total.
        weights = np.where(positive.any(axis=0), positive * spread.any(axis=0), np.sqrt(spread))
    else:
        weights = np.sqrt(spread) if weighting is Weighting.STANDARD_DEVIATION else spread
    free, weight_sum = weights > 0, weights.sum(axis=0)
    fixed = np.where(free, 0.0, positive)
    room = np.where(weight_sum > 0, np.maximum(wanted - fixed.sum(axis=0), 0.0), 0.0)
    shares = np.divide(weights, weight_sum, out=np.full(weights.shape, 1 / len(weights)), where=weight_sum > 0)

    corrected = np.where(free, given, 0.0)
    corrected += np.where(free, shares, 0.0) * (room - corrected.sum(axis=0))
    negative = (corrected < 0).any(axis=0)
    corrected[:, negative] = _bound(corrected[:, negative], weights[:, negative], room[negative])
    bounded = negative | ((given < 0) & ~free).any(axis=0) | ((weight_sum > 0) & (wanted < fixed.sum(axis=0)))
    met = fixed.sum(axis=0) + room

    def shaped(array: np.ndarray) -> np.ndarray:
        return np.where(unknown, np.nan, array).reshape((*array.shape[:-1], *shape))

    difference = met - given.sum(axis=0)
    return Correction(
        shaped(corrected + fixed), shaped(met), shaped(difference), shaped(shares), bounded.reshape(shape)
    )


def _bound(layers: np.ndarray, weights: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Hold negative layers at zero and share their debt among the rest, until none is left. Each turn fixes one."""
    while (layers < 0).any():
        weights, layers = np.where(layers > 0, weights, 0.0), np.maximum(layers, 0.0)
        weight_sum = weights.sum(axis=0)
        layers += weights / np.where(weight_sum > 0, weight_sum, 1.0) * (total - layers.sum(axis=0))
    return layers
