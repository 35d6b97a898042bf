"""Measurements at points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .geometry import as_points
from .language import tr
from .wording import listed


@dataclass(frozen=True, eq=False, init=False)
class Samples:
    """Values at points.

    `error` is the standard deviation of each measurement, in the value's units; 0 is exact.
    `labels` name the samples in messages. `rows` keeps each one's place in the original input.
    """

    xy: np.ndarray
    values: np.ndarray
    error: np.ndarray
    labels: np.ndarray | None
    rows: np.ndarray

    def __init__(
        self,
        xy: ArrayLike,
        values: ArrayLike,
        *,
        error: ArrayLike = 0.0,
        labels: Sequence[str] | np.ndarray | None = None,
        rows: ArrayLike | None = None,
    ) -> None:
        points = as_points(xy)
        count = len(points)
        columns = {
            "values": np.array(values, dtype=float, ndmin=1),
            "error": np.full(count, error, dtype=float) if np.ndim(error) == 0 else np.array(error, dtype=float),
            "labels": None if labels is None else np.array(labels, dtype=object),
            "rows": np.arange(count) if rows is None else np.array(rows, dtype=np.intp),
        }
        object.__setattr__(self, "xy", points)
        for name, column in columns.items():
            if column is not None and column.shape != (count,):
                raise InputError(
                    tr("There are {} points, but {} has shape {}. Give one a point.", count, name, column.shape)
                )
            object.__setattr__(self, name, column)

        unusable = ~(np.isfinite(points).all(axis=1) & np.isfinite(self.values))
        if unusable.any():
            raise InputError(tr("No finite location or value for {}. Leave these samples out.", self.named(unusable)))
        unusable = ~(np.isfinite(self.error) & (self.error >= 0))
        if unusable.any():
            raise InputError(
                tr(
                    "The measurement error is negative or not finite for {}. Give a standard deviation, or 0 for "
                    "an exact value.",
                    self.named(unusable),
                )
            )

    def __len__(self) -> int:
        return len(self.values)

    def take(self, which: np.ndarray) -> Samples:
        """The samples picked by an index array or a boolean mask."""
        labels = None if self.labels is None else self.labels[which]
        return Samples(
            self.xy[which], self.values[which], error=self.error[which], labels=labels, rows=self.rows[which]
        )

    def with_values(self, values: ArrayLike, error: ArrayLike | None = None) -> Samples:
        """Other values at the same points."""
        error = self.error if error is None else error
        return Samples(self.xy, values, error=error, labels=self.labels, rows=self.rows)

    def label(self, index: int) -> str:
        return tr("sample {}", self.rows[index]) if self.labels is None else str(self.labels[index])

    def named(self, which: np.ndarray) -> str:
        """The labels of the first few samples picked, for a message."""
        indices = np.flatnonzero(which) if which.dtype == bool else which
        return listed(map(self.label, indices), len(indices))


def canonical_order(samples: Samples) -> np.ndarray:
    """An order that depends on the data alone, so that ties and rounding do not follow the order of the rows."""
    return np.lexsort((samples.error, samples.values, samples.xy[:, 1], samples.xy[:, 0]))
