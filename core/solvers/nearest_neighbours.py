"""The k nearest samples of targets that lie much closer together than the samples do, as a map's cells usually do.

The tree is asked once for a small square of targets. Its nearest samples belong to all of them, so each target only
ranks the few around the k-th. The triangle inequality then proves the answer, or sends the target back to the tree.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..data.geometry import square_bins

# The samples on either side of the k-th that each target ranks for itself. A thicker shell allows a larger square.
SHELLS = (5, 7, 10, 13)
FEWEST_A_SQUARE, ENOUGH_A_SQUARE = 3, 12


def nearest_sets(tree: Any, points: np.ndarray, count: int) -> np.ndarray:
    """A row of `count` sample indices a point, in no particular order: the sets that `tree.query` gives."""
    found = np.empty((len(points), count), dtype=np.int32)
    doubtful = np.ones(len(points), dtype=bool)
    if count + SHELLS[-1] < tree.n and len(points) > 256:
        reach = np.median(tree.query(points[:: len(points) // 16], [count])[0])
        width, height = np.ptp(points[:, 0]), np.ptp(points[:, 1])
        for shell in SHELLS:
            # Across such a square, about half the shell changes sides.
            side = 0.53 * reach * shell / max(count, shell)
            a_square = len(points) * side * side / max((width + side) * (height + side), 1e-300)
            if a_square > (FEWEST_A_SQUARE if shell == SHELLS[-1] else ENOUGH_A_SQUARE):
                doubtful = _from_squares(tree, points, square_bins(points, side), shell, found)
                break
    found[doubtful] = tree.query(points[doubtful], count)[1].reshape(-1, count)
    return found


def _from_squares(tree: Any, points: np.ndarray, squares: np.ndarray, depth: int, found: np.ndarray) -> np.ndarray:
    """Fill `found`, and return which rows are not proven."""
    count, (x, y) = found.shape[1], points.T
    sure = max(count - depth, 0)
    sizes = np.bincount(squares)
    squares, sizes = (np.cumsum(sizes > 0) - 1)[squares], sizes[sizes > 0]
    centres = np.column_stack([np.bincount(squares, x), np.bincount(squares, y)]) / sizes[:, None]
    distance, index = tree.query(centres, count + depth + 1)
    index = index.astype(np.int32)

    shell = index[:, sure:-1]
    squared = (tree.data[shell, 0].take(squares, axis=0) - x[:, None]) ** 2
    squared += (tree.data[shell, 1].take(squares, axis=0) - y[:, None]) ** 2
    ranked = np.partition(squared, (count - sure - 1, count - sure), axis=1)
    last_in, first_out = np.sqrt(ranked[:, count - sure - 1]), np.sqrt(ranked[:, count - sure]) * (1 - 1e-9)
    offset = np.sqrt((x - centres[squares, 0]) ** 2 + (y - centres[squares, 1]) ** 2)
    if sure:
        last_in = np.maximum(last_in, distance[squares, sure - 1] + offset)
    proven = last_in < np.minimum(first_out, (distance[squares, -1] - offset) * (1 - 1e-9))

    inside = squared <= ranked[:, count - sure - 1, None]
    inside[~proven] = np.arange(inside.shape[1]) < count - sure
    found[:, :sure] = index[:, :sure].take(squares, axis=0)
    found[:, sure:] = shell.take(squares, axis=0)[inside].reshape(len(points), -1)
    return ~proven
