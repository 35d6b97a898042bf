"""Plane geometry of point sets."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.parallel import chunks
from ..runtime.progress import Progress


def as_points(xy: ArrayLike) -> np.ndarray:
    points = np.array(xy, dtype=float, ndmin=2)
    if points.size == 0:
        return np.empty((0, 2))
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(tr("Locations have shape {}. Give one row a point, with x and y.", points.shape))
    return points


def diameter(xy: np.ndarray) -> float:
    """The diagonal of the points' bounding box."""
    # A column at a time is many times quicker than along an axis.
    return math.hypot(np.ptp(xy[:, 0]), np.ptp(xy[:, 1]))


def same_place_tolerance(xy: np.ndarray) -> float:
    """Points closer than this differ by rounding only, such as a well and the cell centre it was put on."""
    return max(1e-9 * diameter(xy), 1e-14 * float(np.abs(xy).max()), 1e-30)


def nearest_other(xy: np.ndarray, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """For each of two or more distinct points, the distance to the closest other and its index."""
    distance, index = nearest_others(xy, 1, progress)
    return distance[:, 0], index[:, 0]


def nearest_others(
    xy: np.ndarray, count: int, progress: Progress, only: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """A row of distances and one of indices for each point, or for `only` those of a mask."""
    tree, points = point_tree(xy), xy if only is None else xy[only]
    distance, index = np.empty((len(points), count)), np.empty((len(points), count), dtype=np.intp)
    for batch in chunks(len(points), 100_000 // count):
        progress.check()
        distance[batch], index[batch] = tree.query(points[batch], list(range(2, count + 2)))
    return distance, index


def distinct_rows(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first of each distinct row, sorted, and each row's place among them: a far quicker `unique(axis=0)`."""
    _, first, place = np.unique(pairs[:, 0] + 1j * pairs[:, 1], return_index=True, return_inverse=True)
    return first, place


def point_tree(xy: np.ndarray, leaf_size: int = 16) -> Any:
    # Median splits build many times slower on a lattice, and search no faster.
    return scipy.spatial.cKDTree(xy, leaf_size, balanced_tree=False)


def tree_leaves(xy: np.ndarray, size: int) -> list[np.ndarray]:
    """The indices of distinct points, in boxes of at most `size`: small where the points crowd, large elsewhere."""
    leaves, nodes = [], [point_tree(xy, size).tree]
    while nodes:
        node = nodes.pop()
        if node.lesser is None:
            leaves.append(node.indices)
        else:
            nodes += [node.greater, node.lesser]
    return leaves


def square_bins(xy: np.ndarray, side: float) -> np.ndarray:
    """For each point, the number of the square that holds it. Some numbers go unused."""
    column, row = (((axis - axis.min()) * (1 / side)).astype(np.intp) for axis in xy.T)
    return row * (column.max() + 1) + column


def compact_groups(xy: np.ndarray, size: int) -> list[np.ndarray]:
    """The points' indices, in groups of at most `size` that lie close together."""
    side = max(np.ptp(xy[:, 0]), np.ptp(xy[:, 1])) / math.ceil(math.sqrt(len(xy) / size)) * (1 + 1e-9)
    bins = square_bins(xy, side or 1.0)
    groups = np.split(np.argsort(bins, kind="stable"), np.cumsum(np.bincount(bins))[:-1])
    return [group[start : start + size] for group in groups for start in range(0, len(group), size)]


def azimuth_axes(azimuth: float) -> np.ndarray:
    """Rows: the unit vector along an azimuth (degrees clockwise from north), and the one to its right."""
    # Rounding makes the compass points exact.
    sine, cosine = round(math.sin(math.radians(azimuth)), 15), round(math.cos(math.radians(azimuth)), 15)
    return np.array([[sine, cosine], [cosine, -sine]])


def search_axes(azimuth: float, ratio: float) -> np.ndarray:
    """Along these rows, an ellipse with this major axis and major-to-minor ratio is a circle."""
    return azimuth_axes(azimuth) * [[1.0], [ratio]]


def project(xy: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Coordinates along the rows of `axes`. Unlike a BLAS product, a point's result never depends on its batch."""
    return xy[:, :1] * axes[:, 0] + xy[:, 1:] * axes[:, 1]


def distance_from_line(xy: np.ndarray, through: np.ndarray) -> np.ndarray:
    """How far each point lies from the straight line that best fits the points `through`."""
    centre = through.mean(axis=0)
    _, axes = np.linalg.eigh((through - centre).T @ (through - centre))
    return np.abs((xy - centre) @ axes[:, 0])


def are_among(xy: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which points are exactly at one of the `others`."""
    return np.isin(xy @ [1, 1j], others @ [1, 1j])
