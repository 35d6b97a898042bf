"""Fisher's scoring within bounds: it finds a likelihood's peak in a few steps, where a simplex takes hundreds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

DIFFERENCE = 0.02
LONGEST_STEP = 2.0
MOST_STEPS = 15
SMALLEST_GAIN = 0.1
DAMPING = 0.02


class Minimum(NamedTuple):
    """Where a search ended. The `curvature` is that of its last step."""

    x: np.ndarray
    deviance: float
    curvature: np.ndarray


def fisher_scoring(
    deviance: Callable[[np.ndarray], float],
    derivatives: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray] | None],
    start: ArrayLike,
    bounds: Sequence[tuple[float, float]],
    worthwhile: float = np.inf,
) -> Minimum:
    """`derivatives` gives the deviance's gradient and its expected curvature, or None if it fails.

    The search is given up once it is too slow to bring the deviance below `worthwhile`.
    """
    low, high = np.transpose(bounds)
    x = np.clip(start, low, high)
    cost, curvature = deviance(x), np.zeros((len(x), len(x)))
    for done in range(MOST_STEPS):
        found = derivatives(x)
        if found is None:
            break
        gradient, curvature = found
        free = np.where(gradient > 0, x > low, x < high)
        step = _step(curvature * np.outer(free, free), gradient * free)

        before, origin = cost, x
        for lengths in ((1.0, 2.0, 4.0), (0.3,), (0.08,)):
            for length in lengths:
                trial = np.clip(origin + length * step, low, high)
                trial_cost = deviance(trial)
                if not trial_cost < cost:
                    break
                x, cost = trial, trial_cost
                if before - cost < -0.65 * length * (gradient @ step):
                    break
            if cost < before:
                break
        if before - cost < SMALLEST_GAIN or (done and cost - 5 * (before - cost) > worthwhile):
            break
    return Minimum(x, cost, curvature)


def minimise(
    evaluate: Callable[[np.ndarray], tuple[float, np.ndarray]],
    start: Sequence[float],
    bounds: Sequence[tuple[float, float]],
    worthwhile: float = np.inf,
) -> np.ndarray:
    """`fisher_scoring` with derivatives by differences.

    `evaluate` gives a deviance, and a vector whose squared change is the deviance's curvature; empty if it fails.
    """
    high, tried = np.transpose(bounds)[1], {}

    def deviance(x: np.ndarray) -> float:
        tried[x.tobytes()] = found = evaluate(x)
        return found[0]

    def derivatives(x: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        (cost, vector), shifts = tried[x.tobytes()], np.where(x + DIFFERENCE > high, -DIFFERENCE, DIFFERENCE)
        costs, vectors = zip(*(evaluate(x + shift) for shift in np.diag(shifts)))
        if not all(len(one) for one in (vector, *vectors)):
            return None
        slopes = (np.array(vectors) - vector) / shifts[:, None]
        curvature = 2 * slopes @ slopes.T
        return (np.array(costs) - cost) / shifts - curvature.diagonal() * shifts / 2, curvature

    return fisher_scoring(deviance, derivatives, start, bounds, worthwhile).x


def _step(curvature: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Newton's, damped until it is short enough to trust."""
    damping = DAMPING
    while True:
        step = -np.linalg.solve(curvature + damping * np.eye(len(gradient)), gradient)
        if not np.abs(step).max() > LONGEST_STEP:
            return step
        damping *= 2
