"""The wells' names beside their points, on a map or a cross-plot."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import Samples
from ..inputs.wells import Wells
from . import plots

MOST_NAMES = 40
# As shares of the plot's width and height: the room that a letter needs.
LETTER = 0.016, 0.04


def name_points(axes: Any, points: np.ndarray, samples: Samples, wells: Wells, importance: np.ndarray) -> None:
    """A point for each of the `samples`. Of two names that would overlap, the one of more `importance` is shown."""
    if len(points) > MOST_NAMES:
        return
    spans = np.ptp(points, axis=0)
    spans = np.full(2, spans.max()) if axes.get_gid() == plots.POINT_MAP else spans
    shares = (points - points.min(axis=0)) / np.where(spans > 0, spans, 1.0)
    # A row for each point and each name: its left, its right and its height.
    taken = shares[:, [0, 0, 1]] - (0, 0, LETTER[1] / 2)
    for at in np.argsort(-importance, kind="stable"):
        name, (x, y) = wells.table.well_name(samples.rows[at])[:24], shares[at]
        # A name stays inside the plot, and off the other names and points.
        for side in (1, -1) if name else ():
            left, right = sorted((x, x + side * LETTER[0] * (len(name) + 1)))
            beside = (taken[:, 0] < right) & (taken[:, 1] > left) & (np.abs(taken[:, 2] - y) < LETTER[1])
            if left > -0.05 and right < 1.05 and not beside.any():
                taken = np.vstack([taken, (left, right, y)])
                place = {"xytext": (4 * side, 3), "textcoords": "offset points", "ha": "left" if side > 0 else "right"}
                axes.annotate(plots.plain(name), points[at], size=7, **place).set_in_layout(False)
                break
