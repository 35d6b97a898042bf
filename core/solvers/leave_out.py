"""Samples estimated without themselves, in closed form from the inverse of their system."""

from __future__ import annotations

import numpy as np


def left_out_errors(precision: np.ndarray, dual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups that are left out in turn: each sample less its estimate, and the covariance of that.

    `precision[group, sample, sample]` holds each group's block of P, and `dual[group, sample, column]` its rows of P
    times the values.
    """
    covariance = 1 / precision if precision.shape[1] == 1 else np.linalg.inv(precision)
    return covariance @ dual, covariance
