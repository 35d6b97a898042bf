"""The Hurst exponent of a log by three methods (Corá, 1996, section 3.3.2): γ ∝ h^2H, and D = 2 − H."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..models.model import Model, Structure
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import number, significant
from .logs import GAP, WellLog

FEWEST_SAMPLES = 64
SMALLEST_WINDOW = 8


@dataclass(frozen=True, eq=False)
class Scaling:
    """The `values` of one `method` as `factor` × `lengths` to the power `slope`, and the `hurst` exponent from it."""

    method: str
    lengths: np.ndarray
    values: np.ndarray
    slope: float
    factor: float
    hurst: float


def hurst_exponents(
    logs: Sequence[WellLog], *, as_noise: bool = False, progress: Progress = DEFAULT_PROGRESS
) -> tuple[list[Scaling], Model]:
    """The `logs` are a fractional Brownian motion or, `as_noise`, the increments of one. The model is their own."""
    step, runs = _even_runs(logs, progress)
    longest = max(map(len, runs))
    if longest < FEWEST_SAMPLES or not any(np.ptp(np.diff(run)) for run in runs):
        raise InputError(
            tr(
                "A Hurst exponent takes an unbroken log of {} samples that vary. The longest has {}.",
                FEWEST_SAMPLES,
                longest,
            )
        )
    motions = [np.cumsum(run - run.mean()) for run in runs] if as_noise else runs
    lags = np.unique(np.geomspace(1, min(longest // 16, 64), 12).astype(int))
    windows = np.unique(np.geomspace(SMALLEST_WINDOW, longest // 2, 16).astype(int))

    def increments(series: Sequence[np.ndarray], power: int) -> np.ndarray:
        progress.check()
        return np.array(
            [np.mean(np.abs(np.concatenate([one[lag:] - one[:-lag] for one in series])) ** power) / 2 for lag in lags]
        )

    scalings = [
        _line("R/S", step * windows, np.array([_rescaled_range(motions, size) for size in windows]), 1),
        _line("First-order variogram", step * lags, increments(motions, 1), 1),
        _line("Power fit", step * lags, increments(motions, 2), 2),
    ]
    own = _line("", step * lags, increments(runs, 2), 2)
    if not all(0.05 < one.hurst < 0.97 for one in scalings) or np.ptp([one.hurst for one in scalings]) > 0.2:
        progress.warn(
            tr(
                "The three Hurst exponents disagree, or are close to 0 or 1, so the log is not a fractal of this "
                "kind. Try the other kind of log, and look at the plots."
            )
        )
    theta = float(np.clip(round(own.slope, 3), 0.01, 1.99))
    sill = float(np.exp(np.mean(np.log(own.values) - theta * np.log(own.lengths))))
    return scalings, Model((Structure("pow", significant(sill), parameter=theta),))


def _even_runs(logs: Sequence[WellLog], progress: Progress) -> tuple[float, list[np.ndarray]]:
    """The logs at their usual spacing, cut at their gaps."""
    steps = np.concatenate([np.diff(log.depth) for log in logs])
    step, runs = float(np.median(steps)), []
    if np.mean(np.abs(steps / step - 1) > 0.05) > 0.05:
        progress.warn(
            tr(
                "The depths are uneven, so the log is interpolated every {}. That smooths it, and raises the exponent.",
                number(step),
            )
        )
    for log in logs:
        breaks = np.flatnonzero(np.diff(log.depth) > GAP * step) + 1
        for depth, values in zip(np.split(log.depth, breaks), np.split(log.values, breaks)):
            count = round(float(np.ptp(depth)) / step) + 1
            runs.append(
                values
                if count == len(values) and np.allclose(np.diff(depth), step, rtol=0.05)
                else np.interp(depth[0] + step * np.arange(count), depth, values)
            )
    return step, [run for run in runs if len(run) > 1] or [np.zeros(2)]


def _rescaled_range(motions: Sequence[np.ndarray], size: int) -> float:
    steps = np.vstack([np.diff(one)[: (len(one) - 1) // size * size].reshape(-1, size) for one in motions])
    steps = steps[steps.std(axis=1) > 0]
    walks = np.cumsum(steps - steps.mean(axis=1, keepdims=True), axis=1)
    return float(np.mean(np.ptp(walks, axis=1) / steps.std(axis=1))) if len(steps) else 0.0


def _line(method: str, lengths: np.ndarray, values: np.ndarray, power: int) -> Scaling:
    lengths, values = lengths[values > 0], values[values > 0]
    if len(values) < 2:
        raise InputError(tr("The log repeats itself exactly, and so has no Hurst exponent. Check the field."))
    slope, intercept = np.polyfit(np.log(lengths), np.log(values), 1)
    return Scaling(method, lengths, values, float(slope), float(np.exp(intercept)), float(slope) / power)
