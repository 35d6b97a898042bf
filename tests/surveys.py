"""Synthetic surfaces on a square of 10 km, and ways to sample them."""

import numpy as np

from stratakrig.core import Samples


def scattered(count, seed):
    return np.random.default_rng([count, seed]).uniform(0, 10_000, (count, 2))


def waves(xy, seed, reach=4000):
    """A smooth field whose variogram is near 1 gau(reach)."""
    random = np.random.default_rng(seed)
    return np.cos(xy @ random.normal(0, 6**0.5 / reach, (2, 50)) + random.uniform(0, 7, 50)).sum(axis=1) / 5


def lines(step):
    """Eight, 1,250 m apart."""
    return np.array([(x, y) for y in np.arange(625, 10_000, 1250) for x in np.arange(0, 10_001, step)], dtype=float)


def cone_contours(step):
    """The depth is 2000 + r/20 around the origin."""
    rings = [r * np.exp(2j * np.pi * np.arange(0, 1, 1 / round(2 * np.pi * r / step))) for r in range(500, 2501, 500)]
    points = np.concatenate(rings)
    return Samples(np.c_[points.real, points.imag], (2000 + np.abs(points) / 20).round())
