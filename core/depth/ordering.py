"""Surfaces that would cross are brought together."""

from __future__ import annotations

import numpy as np


def uncrossed(depths: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The closest `depths[surface, ...]` that run downwards, in the sense of their variances: a well's pick stays.

    Surfaces with no value are the last of their place.

    >>> uncrossed(np.array([10.0, 7.0, 20.0]), np.array([2.0, 1.0, 1.0]))
    array([ 8.,  8., 20.])
    """
    result = depths.reshape(len(depths), -1).copy()
    crossed = np.flatnonzero((np.diff(result, axis=0) < 0).any(axis=0))
    if not len(crossed):
        return depths
    given = result[:, crossed]
    spread = np.nan_to_num(np.broadcast_to(variance, depths.shape).reshape(len(depths), -1)[:, crossed])
    weights = 1 / np.maximum(spread, 1e-12 * spread.max(axis=0) + 1e-30)
    pooled, joined = given, np.zeros(given.shape, dtype=bool)
    while (np.diff(pooled, axis=0) < 0).any():
        joined[1:] |= np.diff(pooled, axis=0) < 0
        pool = (np.cumsum(~joined, axis=0) - 1 + len(given) * np.arange(len(crossed))).ravel()
        sums, totals = (np.bincount(pool, one.ravel())[pool] for one in (given * weights, weights))
        pooled = (sums / totals).reshape(given.shape)
    result[:, crossed] = pooled
    return result.reshape(depths.shape)
