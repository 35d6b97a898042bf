"""The sizes and ranges of the residual fields: the most probable, many plausible ones, and one to make the map with."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...runtime.progress import Progress
from .likelihood import Block, Prior, log_likelihood, scores
from .system import Residuals

MOST_STEPS, SMALL_GAIN, LONGEST_STEP = 25, 0.02, 2.0
DRAWS = 64
# The chain takes up to this many steps for each draw that it keeps, and fewer as the pairs of picks pass this many.
MOST_THINNING, PAIRS = 10, 100_000


class Mode(NamedTuple):
    """`place` is in the prior's standard deviations, where the posterior has the `curvature` and the `log_density`."""

    place: np.ndarray
    curvature: np.ndarray
    log_density: float


def _log_density(blocks: Sequence[Block], prior: Prior, place: np.ndarray) -> float:
    return log_likelihood(blocks, prior.residuals(prior.root @ place)) - place @ place / 2


def most_probable(blocks: Sequence[Block], prior: Prior, start: Mode | None, progress: Progress) -> Mode:
    """By Newton's steps, halved until they gain."""
    place = np.zeros(len(prior.root)) if start is None else start.place
    density = _log_density(blocks, prior, place)
    for _ in range(MOST_STEPS):
        progress.check()
        gradient, information = scores(blocks, prior, prior.root @ place)
        curvature = prior.root.T @ information @ prior.root + np.eye(len(place))
        step = np.linalg.solve(curvature, prior.root.T @ gradient - place)
        step *= LONGEST_STEP / max(np.abs(prior.root @ step).max(), LONGEST_STEP)
        gain = 0.0
        for length in 0.5 ** np.arange(6):
            progress.check()
            gain = _log_density(blocks, prior, place + length * step) - density
            if gain > 0:
                place, density = place + length * step, density + gain
                break
        if not gain > SMALL_GAIN:
            break
    return Mode(place, curvature, density)


def plausible(blocks: Sequence[Block], prior: Prior, mode: Mode, progress: Progress) -> np.ndarray:
    """Equally probable points, a row each, from a Metropolis chain whose proposals keep the mode's own Gaussian."""
    generator, pairs = np.random.default_rng(0), sum(len(block.misfit) ** 2 for block in blocks)
    thinning = int(np.clip(PAIRS // max(pairs, 1), 2, MOST_THINNING))
    root = np.linalg.inv(np.linalg.cholesky(mode.curvature)).T
    normal, excess, angle, kept = np.zeros(len(root)), mode.log_density, 0.8, []
    for step in range((DRAWS + 8) * thinning):
        progress.update(step / (DRAWS + 8) / thinning)
        proposed = math.cos(angle) * normal + math.sin(angle) * generator.standard_normal(len(root))
        own = _log_density(blocks, prior, mode.place + root @ proposed) + proposed @ proposed / 2
        accepted = math.log(generator.random()) < own - excess
        if accepted:
            normal, excess = proposed, own
        angle = min(angle * math.exp((accepted - 0.35) / math.sqrt(4 + step)), math.pi / 2)
        if not step % thinning:
            kept.append(prior.root @ (mode.place + root @ normal))
    return np.array(kept[-DRAWS:])


def typical(prior: Prior, points: np.ndarray) -> Residuals:
    """The mean size of each field. An 80% interval then has about the width that it has over all the points."""
    middle = prior.residuals(points.mean(axis=0))
    deviations = np.array([prior.residuals(point).deviations for point in points])
    return replace(middle, deviations=deviations.mean(axis=0))
