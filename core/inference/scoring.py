"""Fisher's scoring within bounds: it finds a likelihood's peak in a few steps, where a simplex takes hundreds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

DIFFERENCE = 0.02
LONGEST_STEP = 2.0
MOST_STEPS = 15
SMALLEST_GAIN = 0.1
DAMPING = 0.02


def minimise(
    evaluate: Callable[[np.ndarray], tuple[float, np.ndarray]],
    start: Sequence[float],
    bounds: Sequence[tuple[float, float]],
    worthwhile: float = np.inf,
) -> np.ndarray:
    """`evaluate` gives a deviance, and a vector whose squared change is the deviance's curvature; empty if it fails.

    The search is given up once it is too slow to bring the deviance below `worthwhile`.
    """
    low, high = np.transpose(bounds)
    x = np.clip(start, low, high)
    cost, vector = evaluate(x)
    for done in range(MOST_STEPS):
        shifts = np.where(x + DIFFERENCE > high, -DIFFERENCE, DIFFERENCE)
        costs, vectors = zip(*(evaluate(x + shift) for shift in np.diag(shifts)))
        if not all(len(one) for one in (vector, *vectors)):
            break
        slopes = (np.array(vectors) - vector) / shifts[:, None]
        curvature = 2 * slopes @ slopes.T
        gradient = (np.array(costs) - cost) / shifts - curvature.diagonal() * shifts / 2
        free = np.where(gradient > 0, x > low, x < high)
        step = _step(curvature * np.outer(free, free), gradient * free)

        before, origin = cost, x
        for lengths in ((1.0, 2.0, 4.0), (0.3,), (0.08,)):
            for length in lengths:
                trial = np.clip(origin + length * step, low, high)
                trial_cost, trial_vector = evaluate(trial)
                if not trial_cost < cost:
                    break
                x, cost, vector = trial, trial_cost, trial_vector
                if before - cost < -0.65 * length * (gradient @ step):
                    break
            if cost < before:
                break
        if before - cost < SMALLEST_GAIN or (done and cost - 5 * (before - cost) > worthwhile):
            break
    return x


def _step(curvature: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Newton's, damped until it is short enough to trust."""
    damping = DAMPING
    while True:
        step = -np.linalg.solve(curvature + damping * np.eye(len(gradient)), gradient)
        if not np.abs(step).max() > LONGEST_STEP:
            return step
        damping *= 2
