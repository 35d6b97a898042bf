"""Keeps what incomplete wells found, which the correction would change.

The correction shares its difference among all the layers, even those that a well measured. So it is also made at the
wells, and what it misses there is spread to the map and added back. Where every well is complete, it misses nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..data.geometry import point_tree, same_place_tolerance
from ..data.samples import Samples
from .correction import Correction, correct_layers

NEIGHBOURS = 8


class LayerSum(NamedTuple):
    """The `samples` are the thickness of the layers `first` to `last` together, which count from 0."""

    first: int
    last: int
    samples: Samples


@dataclass(frozen=True, eq=False)
class Found:
    """`amounts[span, well]` is what the `wells` found, or NaN. The `spans` are each layer, and then sums of layers."""

    wells: Samples
    spans: Sequence[slice]
    amounts: np.ndarray

    def honoured(self, layers: np.ndarray, total: np.ndarray) -> np.ndarray:
        """The `layers[layer, well]`, scaled to each known amount. The unknown ones share what is left of the total."""
        layers, is_set = layers.copy(), np.zeros(layers.shape, dtype=bool)
        for span, amounts in (*zip(self.spans, self.amounts), (slice(None), total)):
            is_free = ~is_set[span] & np.isfinite(amounts)
            left = np.maximum(amounts - (layers[span] * is_set[span]).sum(axis=0), 0)
            shares = np.where((layers[span] * is_free).any(axis=0), layers[span], 1.0) * is_free
            layers[span] = np.where(is_free, left * shares / np.maximum(shares.sum(axis=0), 1e-300), layers[span])
            is_set[span] |= is_free
        return layers

    @cached_property
    def covered(self) -> np.ndarray:
        """By layer and well: whether it is known, alone or in a sum."""
        covered = np.zeros((max(span.stop for span in self.spans), len(self.wells)), dtype=bool)
        for span, amounts in zip(self.spans, self.amounts):
            covered[span] |= np.isfinite(amounts)
        return covered

    @cached_property
    def drilled(self) -> np.ndarray:
        """The thickness that each well proves."""
        return self.honoured(np.zeros(self.covered.shape), np.zeros(len(self.wells))).sum(axis=0)

    def misses(self, layers: np.ndarray, corrected: Correction, trust: np.ndarray | float) -> np.ndarray:
        """What must be added to the `corrected` layers at the wells; 0 if it is only rounding, or they have no value.

        What a well drilled, plus the other uncorrected `layers`, is a second estimate of its total. With a `trust` of
        1 that replaces the first, so that a thick well does not squeeze out the layers that it did not reach.
        """
        second = self.drilled + (np.maximum(layers, 0) * ~self.covered).sum(axis=0)
        total = corrected.total + trust * (second - corrected.total)
        misses = np.nan_to_num(self.honoured(corrected.layers, total) - corrected.layers)
        return misses * (np.abs(misses).max(axis=0) > 1e-6 * np.nan_to_num(total))


class Spread:
    """Shepard's inverse-distance weights from the `wells` to the points `xy`, which fade out at the next nearest well.

    Unlike kriging's, they never overshoot between close wells, and cost little in each realisation. Beyond the
    usual radius of a well's neighbours they die away, which predicts wells left out better.
    """

    def __init__(self, wells: np.ndarray, xy: np.ndarray) -> None:
        places = np.where(np.isfinite(xy), xy, wells[0])
        tree = point_tree(wells)
        distance, nearest = tree.query(places, NEIGHBOURS + 1)
        radius = np.median(tree.query(wells[:: len(wells) // 1000 + 1], [min(NEIGHBOURS + 1, len(wells))])[0])
        near = same_place_tolerance(wells) + 1e-12
        self._is_at_a_well, closeness = distance[:, 0] <= near, 1 / np.maximum(distance, near)
        # The last term is for a point that is equally far from all its neighbours.
        weights = (closeness[:, :-1] - closeness[:, -1:]) ** 2 + 1e-12 * closeness[:, :-1] ** 2
        self._weights = weights / weights.sum(axis=1, keepdims=True) / (1 + (distance[:, :1] / (radius + near)) ** 2)
        self._nearest = np.minimum(nearest[:, :-1], len(wells) - 1).astype(np.int32)

    def tied(self, corrected: Correction, misses: np.ndarray, variances: np.ndarray, keep_total: bool) -> Correction:
        """The total follows the layers: all around a well, or with `keep_total` only at the well itself."""
        added = np.array([(one[self._nearest] * self._weights).sum(axis=1) for one in misses])
        total = corrected.total + added.sum(axis=0) * (self._is_at_a_well | (not keep_total))
        # A layer that is certain to be absent stays so.
        layers = np.where((variances == 0) & (corrected.layers == 0), 0.0, np.maximum(corrected.layers + added, 0))
        result = correct_layers(layers, total, variances=variances)
        difference = corrected.difference + result.total - corrected.total
        return replace(corrected, layers=result.layers, total=result.total, difference=difference)
