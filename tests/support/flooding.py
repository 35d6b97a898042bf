"""The slow, obvious way to fill a trap, and surfaces with known volumes."""

import heapq

import numpy as np
from scipy import ndimage


def entry_depths(depth, start):
    """The shallowest contact at which each cell joins `start`, one cell at a time."""
    entry, queue = np.full(depth.shape, np.inf), [(depth[start], start)]
    while queue:
        level, (row, column) = heapq.heappop(queue)
        if np.isfinite(entry[row, column]):
            continue
        entry[row, column] = level
        for cell in ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)):
            inside = 0 <= cell[0] < depth.shape[0] and 0 <= cell[1] < depth.shape[1]
            if inside and np.isfinite(depth[cell]):
                heapq.heappush(queue, (max(level, depth[cell]), cell))
    return entry


def pool_at(depth, start, contact):
    labels = ndimage.label(depth < contact)[0]
    return (labels == labels[start]) & (labels > 0)


def spill_depth(depth, start):
    """The shallowest depth at which the pool around `start` touches the edge, by bisection."""
    edge, levels = ~ndimage.binary_erosion(np.isfinite(depth)), np.unique(depth[np.isfinite(depth)])
    while len(levels) > 1:
        half = len(levels) // 2
        levels = levels[:half] if (pool_at(depth, start, levels[half]) & edge).any() else levels[half:]
    return levels[0]


def random_surface(seed, shape=(30, 36), smooth=2.0):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), smooth)
    return 2000 + 20 * noise / noise.std()


def cell_at(grid, xy):
    return int((grid.north - xy[1]) // grid.cell_height), int((xy[0] - grid.west) // grid.cell_width)


def two_domes(x, y):
    """Paraboloids with crests of 2,000 at x = −800 and 2,020 at x = 800, which meet at 2,074.39, at x = 62.5."""
    return np.minimum(2000 + ((x + 800) ** 2 + y**2) / 1e4, 2020 + ((x - 800) ** 2 + y**2) / 1e4)


def under_paraboloid(column, thickness=np.inf):
    """Of depth = r² / 10,000, whose area at a depth h is 10,000 π h."""
    return np.pi * 1e4 / 2 * (np.maximum(column, 0) ** 2 - np.maximum(column - thickness, 0) ** 2)
