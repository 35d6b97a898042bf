"""The scores of wells on a bound, such as the zeros of a pinch-out, which are known only to lie beyond it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...estimators.inequalities.sampling import truncated_normal
from ...runtime.progress import Progress
from .evidence import Evidence, Hypotheses, Products

FIRST_DEPTH = 0.4


def draw_depths(
    wells: Hypotheses, found: Sequence[Products], chains: int, sweeps: int, largest_spread: float, progress: Progress
) -> np.ndarray:
    """`[model, well on a bound, chain]`, by Gibbs sampling. The products' changes are `wells.beyond`."""
    count, terms = wells.beyond.shape[1], wells.columns.shape[1]
    depths, random = np.full((len(found), count, chains), FIRST_DEPTH), np.random.default_rng(0)
    if not count:
        return depths
    rows = np.array([one.gram[-count:] for one in found])
    covariance = np.linalg.inv(rows[:, :, -count:])
    root = np.linalg.cholesky((covariance + covariance.swapaxes(1, 2)) / 2 + 1e-10 * np.eye(count))
    inverse, pull = np.linalg.inv(root), covariance @ rows[:, :, :-count]
    # In whitened space. One well at a time mixes well near the bound, and one whitened axis at a time far from it.
    directions = np.dstack(
        [inverse / np.linalg.norm(inverse, axis=1, keepdims=True), np.broadcast_to(np.eye(count), root.shape)]
    )
    moves = root @ directions
    reciprocals = np.divide(
        1, moves, out=np.zeros(moves.shape), where=np.abs(moves) > 1e-9 * np.abs(moves).max(axis=1, keepdims=True)
    )
    for _ in range(sweeps):
        drawn = Evidence(wells, found, depths).draw(
            random, random.normal(size=(len(found), chains, terms)), largest_spread
        )
        means = pull[:, :, :terms] @ (drawn.coefficients - wells.fixed).swapaxes(1, 2)
        means -= np.take_along_axis(pull, terms + drawn.histogram[:, None], axis=2)
        spread = drawn.spread[:, None]
        depths, whitened = depths / spread, inverse @ ((depths - means) / spread)
        for line in range(2 * count):
            progress.check()
            direction, reciprocal = directions[:, :, line, None], reciprocals[:, :, line, None]
            along, limits = (direction.swapaxes(1, 2) @ whitened)[:, 0], -depths * reciprocal
            lowest = limits.max(axis=1, where=reciprocal > 0, initial=-np.inf)
            highest = limits.min(axis=1, where=reciprocal < 0, initial=np.inf)
            step = (truncated_normal(along + lowest, along + highest, random) - along)[:, None]
            whitened += step * direction
            depths = np.maximum(depths + step * moves[:, :, line, None], 0)
        depths = depths * spread
    return depths
