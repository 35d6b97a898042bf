"""Helpers for tests of `core`."""

import numpy as np

from stratakrig.core import Progress

QUIET = Progress().quiet()
SET_B = [(0, 0, 10), (1000, 0, 20), (0, 1000, 30), (1000, 1000, 40), (400, 600, 25)]


class Log:
    def __init__(self):
        self.notes, self.warnings = [], []
        self.progress = Progress(note=self.notes.append, warn=self.warnings.append)

    def warned(self, *words):
        return any(all(word in warning for word in words) for warning in self.warnings)

    def noted(self, *words):
        return any(all(word in note for word in words) for note in self.notes)


def gaussian_field(gamma, xy, seed, sill=1.0):
    """An exact draw, for an oracle variogram with that sill."""
    covariance = sill - gamma(xy[:, None] - xy)
    return np.linalg.cholesky(covariance + 1e-10 * np.eye(len(xy))) @ np.random.default_rng(seed).normal(size=len(xy))


def fractional_motion(hurst, count, seed):
    """With increments of variance 1, drawn exactly by circulant embedding."""
    k = np.arange(count + 1.0)
    covariance = (np.abs(k - 1) ** (2 * hurst) - 2 * k ** (2 * hurst) + (k + 1) ** (2 * hurst)) / 2
    spectrum = np.fft.rfft(np.r_[covariance, covariance[-2:0:-1]]).real
    return np.cumsum(
        np.fft.irfft(np.sqrt(spectrum) * np.fft.rfft(np.random.default_rng(seed).normal(size=2 * count)))[:count]
    )
