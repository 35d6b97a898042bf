"""Values laid out as in a picture, with no header: a spreadsheet's matrix, or an image."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Optional

import numpy as np

from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from .. import names as usual
from ..columns.reader import Columns
from .lattice import Lattice, steps_of

Pair = tuple[Optional[float], Optional[float]]


def read(columns: Columns, shape: Pair, origin: Pair, spacing: Pair, progress: Progress) -> Lattice | None:
    """None if these are rows of x y z. The pairs are what the user gives."""
    numeric = [column for column in columns.values if isinstance(column, np.ndarray)]
    if not numeric or (columns.named and any(usual.plain(name) in usual.KNOWN for name in columns.names)):
        return None
    is_bare = not columns.named and len(numeric) == len(columns.values)
    has_margins = is_bare and np.isnan(numeric[0][0]) and _is_axis(numeric[0][1:])
    has_margins = has_margins and _is_axis(np.array([column[0] for column in numeric[1:]]))
    # Rows of x y z need neither a shape nor an origin.
    if not (has_margins or shape != (None, None) or origin != (None, None) or (is_bare and _are_alike(numeric))):
        return None
    values = np.array(numeric).T
    if has_margins:
        x, y, values = values[0, 1:], values[1:, 0], values[1:, 1:].copy()
        if origin == (None, None) and not (x[1] - x[0] == 1 == y[1] - y[0] and {x[0], y[0]} <= {0, 1}):
            progress.note(tr("The first row is taken to hold x, and the first column y."))
            steps = np.diag([(axis[-1] - axis[0]) / (len(axis) - 1) for axis in (x, y)])
            return Lattice(values[None], np.array([x[0], y[0]]), steps)
    elif columns.named and np.array_equal(values[:, 0], np.arange(len(values)) + (values[0, 0] == 1)):
        values = values[:, 1:].copy()
    if any(given not in (None, own) for given, own in zip(shape, values.shape[::-1])):
        is_long = len(values) > 10 * len(numeric) or len(values) == (shape[0] or 0) * (shape[1] or 0)
        if columns.named or (len(numeric) < 8 and is_long and not _are_alike(numeric)):
            return None
        raise InputError(
            tr(
                "The file has {} columns and {} rows of values. Check the numbers given, and fill empty rows with NaN.",
                values.shape[1],
                values.shape[0],
            )
        )
    if shape == (None, None) and not (has_margins or _are_alike(numeric) or len(numeric) > 7):
        return None
    # Empty rows are not read, so only the number of rows can show that none is missing.
    return placed(values[None], ["z"], origin if has_margins or shape[1] else (None, None), spacing, progress)


def _is_axis(places: np.ndarray) -> bool:
    steps = np.diff(places)
    return len(steps) > 0 and bool(steps[0] and np.allclose(steps, steps.mean(), rtol=0.02, atol=0))


def _are_alike(table: Sequence[np.ndarray]) -> bool:
    """In bare values, unlike in rows of x y z, each column is much like the next."""
    if len(table) < 4 or (len(table) <= 40 and len(table[0]) > 10 * len(table)):
        return False
    low, high = (np.array([reduce(column) for column in table]) for reduce in (np.fmin.reduce, np.fmax.reduce))
    return len(table) > 40 or not ((low[1:] > high[:-1]) | (high[1:] < low[:-1])).any()


def placed(values: np.ndarray, bands: list[str], origin: Pair, spacing: Pair, progress: Progress) -> Lattice:
    """`values[band, row, column]` of a file with no geometry."""
    (x, y), along, across = origin, spacing[0] or spacing[1], spacing[1] or spacing[0]
    if x is None or y is None or along is None or across is None:
        raise InputError(
            tr(
                "The file holds {} columns and {} rows of values, and no geometry. Give its columns and rows, the x "
                "and y of its south-west node, and the spacing. If it is rows of x y z, give the columns of x and y.",
                values.shape[2],
                values.shape[1],
            )
        )
    progress.note(tr("The file's first row is taken to be the northernmost, and the node given to be the south-west."))
    return Lattice(values[:, ::-1], np.array([x, y]), steps_of(along, across, 0), bands)
