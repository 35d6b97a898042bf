"""Wells with no value, but with a lower or an upper bound."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...core.data.quantities import Measure
from ...core.inference.intervals import Inequalities
from ...core.runtime.language import tr
from ...core.runtime.wording import listed
from ..framework import define
from ..framework.run import Run
from .measures import read_like
from .points import PointTable


def parameters() -> Iterable[define.Definition]:
    return define.advanced(
        define.field(
            "LOWER_FIELD",
            "Lower bound",
            "A field for wells whose value is empty, but is known to be at least this. An example is the depth of a "
            "well that ended above the surface.",
        ),
        define.field(
            "UPPER_FIELD", "Upper bound", "A field for wells whose value is empty, but is known to be at most this."
        ),
    )


def read_inequalities(
    run: Run, table: PointTable, xy: np.ndarray, values: np.ndarray, measure: Measure
) -> tuple[Inequalities | None, np.ndarray]:
    """Also which rows of the table they are."""
    if not (run.has("LOWER_FIELD") or run.has("UPPER_FIELD")):
        return None, np.zeros(len(table), dtype=bool)
    lower, upper = (
        read_like(run, table, run.text(name), measure) if run.has(name) else np.full(len(table), np.nan)
        for name in ("LOWER_FIELD", "UPPER_FIELD")
    )
    outside = np.flatnonzero((values < lower) | (values > upper))
    if len(outside):
        names = listed(map(table.label, outside), len(outside))
        run.warn(tr("These values lie outside their own bounds, and are used as they are: {}.", names))
    bounded = np.isnan(values) & (np.isfinite(lower) | np.isfinite(upper)) & np.isfinite(xy).all(axis=1)
    if not bounded.any():
        run.warn(tr("No bound is used: a bound counts only at a well whose value is empty."))
        return None, bounded
    labels = list(map(table.label, np.flatnonzero(bounded)))
    return Inequalities(xy[bounded], lower[bounded], upper[bounded], labels), bounded
