"""Measurements at points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.wording import listed
from .geometry import as_points


@dataclass(frozen=True, eq=False, init=False)
class Samples:
    """`values` at the points `xy`, a row each.

    `error` is the standard deviation of each measurement, in the value's units; 0 is exact.
    `labels` name the samples in messages. `rows` keeps each one's place in the original input.

    >>> wells = Samples([(0, 0), (500, 0), (0, 800)], [12.0, 15.5, 9.0], labels=["A", "B", "C"])
    >>> wells
    <Samples: 3, from 9 to 15.5>
    >>> wells.take(wells.values > 10).labels.tolist()
    ['A', 'B']
    """

    xy: np.ndarray
    values: np.ndarray
    error: np.ndarray
    labels: np.ndarray | None
    rows: np.ndarray
    # What is already known, so that a million samples are not searched for repeats and sorted at every step.
    _is_distinct = _is_ordered = False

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
                    tr(
                        "There are {} points, but {} has shape {}. Give one value for each point.",
                        count,
                        name,
                        column.shape,
                    )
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

    def __repr__(self) -> str:
        span = f", from {self.values.min():g} to {self.values.max():g}" if len(self) else ""
        return f"<Samples: {len(self)}{span}>"

    def __len__(self) -> int:
        return len(self.values)

    def take(self, which: np.ndarray) -> Samples:
        """The samples picked by `which`, an index array or a boolean mask."""
        labels = None if self.labels is None else self.labels[which]
        taken = Samples(
            self.xy[which], self.values[which], error=self.error[which], labels=labels, rows=self.rows[which]
        )
        return known_to_be(taken, self._is_distinct, self._is_ordered) if np.asarray(which).dtype == bool else taken

    def with_values(self, values: ArrayLike, error: ArrayLike | None = None) -> Samples:
        """Other `values` at the same points, with another `error` if one is given."""
        error = self.error if error is None else error
        others = Samples(self.xy, values, error=error, labels=self.labels, rows=self.rows)
        return known_to_be(others, self._is_distinct, self._is_ordered)

    def label(self, index: int) -> str:
        """What messages call the sample at that `index`."""
        return tr("sample {}", self.rows[index]) if self.labels is None else str(self.labels[index])

    def named(self, which: np.ndarray) -> str:
        """The labels of the first few samples picked by `which`, for a message."""
        indices = np.flatnonzero(which) if which.dtype == bool else which
        return listed(map(self.label, indices), len(indices))


def canonical_order(samples: Samples) -> np.ndarray:
    """An order that depends on the data alone, so that ties and rounding do not follow the order of the rows."""
    # Complex numbers sort by x and then y in one pass. Only repeats of a place need the other keys.
    places = samples.xy[:, 0] + 1j * samples.xy[:, 1]
    order = np.argsort(places, kind="stable")
    tied = has_a_twin(np.diff(places[order]) == 0)[: len(order)]
    some = order[tied]
    order[tied] = some[np.lexsort((samples.error[some], samples.values[some], places[some]))]
    return order


def at_most(samples: Samples, count: int) -> Samples:
    """A fixed random choice, in their own order."""
    return samples.take(np.sort(np.random.default_rng(0).permutation(len(samples))[:count]))


def has_a_twin(like_the_next: np.ndarray) -> np.ndarray:
    """From whether each item of a sequence is like the next, whether it is like either of its neighbours."""
    return np.r_[like_the_next, False] | np.r_[False, like_the_next]


def known_to_be(samples: Samples, distinct: bool, ordered: bool) -> Samples:
    """Only for samples that the caller has just made."""
    object.__setattr__(samples, "_is_distinct", distinct)
    object.__setattr__(samples, "_is_ordered", ordered)
    return samples
