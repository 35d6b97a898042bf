"""How the surfaces that have no horizon hang between those that have one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...layers.correction import correct_layers
from ..surfaces import Layout


class Layers(NamedTuple):
    """A surface is its `mix` of the horizons' depths, its `offset`, and its `weights` of the layers' residuals.

    Each layer has a typical `thickness`, the surface at its `top`, and its `interval`, or −1 outside the horizons.
    """

    mix: np.ndarray
    offset: np.ndarray
    weights: np.ndarray
    thickness: np.ndarray
    top: np.ndarray
    interval: np.ndarray


def layers_of(layout: Layout) -> Layers:
    tied, count, thicknesses = layout.of_horizon, len(layout.names), np.diff(layout.depths)
    mix, weights, interval = np.zeros((count, len(tied))), np.zeros((count, count - 1)), np.full(count - 1, -1)
    first, last = tied[0], tied[-1]
    mix[: first + 1, 0] = mix[last:, -1] = 1
    weights[:first, :first] = -np.tri(first).T
    weights[last + 1 :, last:] = np.tri(count - 1 - last)
    offset = weights @ thicknesses
    for place, (top, base) in enumerate(zip(tied, tied[1:]), 1):
        shares = np.cumsum(correct_layers(thicknesses[top:base], 1.0).layers)
        shares[-1] = 1
        mix[top + 1 : base + 1, place - 1], mix[top + 1 : base + 1, place] = 1 - shares, shares
        weights[top + 1 : base + 1, top:base] = np.tri(base - top) - shares[:, None]
        interval[top:base] = place
    used = np.flatnonzero(weights.any(axis=0))
    return Layers(mix, offset, weights[:, used], thicknesses[used], used, interval[used])
