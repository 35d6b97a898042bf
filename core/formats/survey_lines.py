"""Telling inline and crossline numbers from the coordinates that follow them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

# In cells: how far a point may be from its node, through the rounding of its coordinates.
TOLERANCE = 0.15


def affine_fit(index: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The origin and steps that best carry the indices to the points; None if they lie on one line."""
    centre = index.mean(axis=0)
    steps, _, rank, _ = np.linalg.lstsq(index - centre, xy - xy.mean(axis=0), rcond=None)
    if rank < 2 or not abs(np.linalg.det(steps)) > 1e-3 * np.hypot(*steps.T).prod():
        return None
    return xy.mean(axis=0) - centre @ steps, steps


def follows_lines(lines: np.ndarray, xy: np.ndarray, slack: float = 0.0) -> bool:
    """Whether two columns of whole numbers are these points' inline and crossline, within a `slack` of their span."""
    if not ((np.abs(lines) < 1e9).all() and (np.abs(xy) < 1e12).all() and (lines == np.rint(lines)).all()):
        return False
    fit = affine_fit(lines, xy)
    return fit is not None and bool(
        np.abs((xy - fit[0]) @ np.linalg.inv(fit[1]) - lines).max()
        < 2 * TOLERANCE + slack * np.ptp(lines, axis=0).min()
    )


def first_map_pair(columns: Sequence[np.ndarray]) -> int | None:
    """The place of the first two columns side by side that are as large as projected coordinates."""
    sizes = [np.median(np.abs(np.nan_to_num(column[:: len(column) // 500 + 1]))) for column in columns[:8]]
    return next((at for at, pair in enumerate(zip(sizes, sizes[1:])) if min(pair) > 3e4 and max(pair) < 1e8), None)


def unnamed_roles(columns: Sequence[np.ndarray]) -> tuple[int, int, int | None, int | None]:
    """The places of x, y, inline and crossline among columns of numbers that have no names."""
    # A well's number, or a 2D line and its trace, may come before map coordinates.
    x = first_map_pair(columns) or 0
    x *= all(np.array_equal(column[:500], np.rint(column[:500])) for column in columns[:x])
    if len(columns) < 5:
        return x, x + 1, None, None
    some = np.unique(np.random.default_rng(0).integers(len(columns[0]), size=2000))
    rows = np.column_stack([column[some] for column in columns[:5]])
    rows = rows[np.isfinite(rows[:, :4]).all(axis=1)]
    first, second = rows[:, :2], rows[:, 2:4]
    leads = len(rows) > 3 and follows_lines(first, second, 0.1)
    trails = len(rows) > 3 and follows_lines(second, first, 0.1)
    if leads and trails:
        # Both pairs are whole numbers. Coordinates span more than line numbers do.
        leads = bool(np.ptp(first, axis=0).prod() <= np.ptp(second, axis=0).prod())
    if leads or trails:
        return (2, 3, 0, 1) if leads else (0, 1, 2, 3)
    if len(rows) > 3 and follows_lines(rows[:, 3:], first, 0.1):
        return 0, 1, 3, 4
    return x, x + 1, None, None
