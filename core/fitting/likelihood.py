"""Restricted likelihood (REML): how well a model explains the data once the drift is allowed for."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..data.geometry import point_tree
from ..models.model import Model, correlation, gamma_of_lag, lag_length, spatial_structures
from ..runtime.lazy import scipy
from ..runtime.linalg import factorise
from ..runtime.progress import Progress

EXACT_UP_TO = 500
# Beyond that, the likelihood is a product of this many terms, each one sample given its nearest predecessors.
TERMS = 1200
PREDECESSORS = 16
SMALLEST_SILL = 1e-4
DISPERSION_SAMPLES = 200


@dataclass(frozen=True)
class Score:
    """−2 log likelihood, up to a constant, at the overall sill that suits the data."""

    deviance: float
    sill: float


IMPOSSIBLE = Score(math.inf, 1.0)


class Likelihood:
    """Scores models whose sills sum to 1, for values of variance near 1 with measurement variance `noise`."""

    def __init__(
        self, xy: np.ndarray, values: np.ndarray, drift: np.ndarray, noise: np.ndarray, progress: Progress
    ) -> None:
        self._progress = progress
        self._has_noise = bool(noise.any())
        self._exact = len(xy) <= EXACT_UP_TO
        samples = np.arange(len(xy)) if self._exact else _conditioning_sets(xy, progress)
        self._noise = noise[samples]
        self._columns = np.column_stack([drift, values])[samples]
        self._below = np.tril_indices(len(samples), -1)
        self._dx, self._dy = (axis[samples[self._below[0]]] - axis[samples[self._below[1]]] for axis in xy.T)
        self._length = lag_length(self._dx, self._dy)

    def __call__(self, model: Model, sill: float | None = None) -> Score:
        """With a `sill`, that is held."""
        self._progress.check()
        off_diagonal = np.zeros(self._length.shape)
        for part in spatial_structures(model):
            off_diagonal += part.sill * correlation(part, self._dx, self._dy, self._length)
        if sill is not None:
            log_determinant, squares, freedom = self._evaluate(off_diagonal, 1.0 + self._noise / sill)
            deviance = log_determinant + freedom * (math.log(sill) - 1) + squares / sill
            return Score(deviance, sill) if squares > 0 else IMPOSSIBLE
        if not self._has_noise:
            log_determinant, squares, freedom = self._evaluate(off_diagonal, 1.0)
            if not squares > 0:
                return IMPOSSIBLE
            return Score(log_determinant + freedom * math.log(squares / freedom), squares / freedom)
        return self._with_noise(off_diagonal)

    def _with_noise(self, off_diagonal: np.ndarray) -> Score:
        """Noise does not scale with the sill, so search for the sill that gives the residuals unit variance."""
        sill, slope, previous = 1.0, -1.0, None
        for _ in range(8):
            log_determinant, squares, freedom = self._evaluate(off_diagonal, 1.0 + self._noise / sill)
            if not squares > 0:
                return IMPOSSIBLE
            score = Score(log_determinant + freedom * (math.log(sill) - 1) + squares / sill, sill)
            misfit = math.log(squares / freedom / sill)
            if abs(misfit) < 2e-3 or (sill == SMALLEST_SILL and misfit < 0):
                break
            if previous is not None:
                slope = min((misfit - previous[0]) / math.log(sill / previous[1]), -0.02)
            previous = misfit, sill
            sill = max(sill * math.exp(min(-misfit / slope, 10)), SMALLEST_SILL)
        return score

    def _evaluate(self, off_diagonal: np.ndarray, diagonal: np.ndarray | float) -> tuple[float, float, int]:
        """log|C| + log|FᵀC⁻¹F|, the residuals' sum of squares (0 if singular) and its degrees of freedom."""
        size = len(self._columns)
        along = np.arange(size)
        if self._exact:
            matrix = np.zeros((size, size))
            matrix[self._below], matrix[along, along] = off_diagonal, diagonal
            upper, failed = scipy.linalg.lapack.dpotrf(matrix.T, overwrite_a=1, clean=0)
            if failed:
                return 0.0, 0.0, 0
            pivots, whitened = upper.diagonal(), scipy.linalg.blas.dtrsm(1.0, upper, self._columns, trans_a=1)
        else:
            block = np.empty((size + self._columns.shape[2], size, self._columns.shape[1]))
            block[self._below], block[along, along] = off_diagonal, diagonal
            block[size:] = np.moveaxis(self._columns, 2, 0)
            if factorise(block, size).any():
                return 0.0, 0.0, 0
            pivots, whitened = block[size - 1, -1], block[size:, -1].T
        lengths = np.maximum(np.abs(scipy.linalg.lapack.dgeqrf(whitened)[0].diagonal()), 1e-150)
        log_determinant = 2 * (np.log(pivots).sum() + np.log(lengths[:-1]).sum())
        return float(log_determinant), float(lengths[-1] ** 2), len(whitened) - len(lengths) + 1


def _conditioning_sets(xy: np.ndarray, progress: Progress) -> np.ndarray:
    """Vecchia's approximation: a column a term, with the sample last.

    In a random order early samples have far predecessors and late ones near, so every scale has its say.
    """
    order = np.random.default_rng(0).permutation(len(xy))
    points = xy[order]
    terms = np.arange(PREDECESSORS, len(xy))
    if len(terms) > TERMS:
        spans = (spacing(PREDECESSORS, len(xy) - 1, TERMS // 2) for spacing in (np.geomspace, np.linspace))
        terms = np.unique(np.concatenate(list(spans)).round().astype(int))
    columns = []
    tree, size = None, 0
    for term in terms:
        progress.check()
        if term < 2048:
            nearest = np.argsort(lag_length(*(points[:term] - points[term]).T), kind="stable")[:PREDECESSORS]
        else:
            if tree is None or term >= 2 * size:
                tree, size = point_tree(points[:term]), term
            nearest = tree.query(points[term], PREDECESSORS)[1]
        columns.append([*nearest, term])
    return order[np.array(columns).T]


class Dispersion:
    """The variance that a model predicts for the least-squares residuals, over the variance that they have."""

    def __init__(self, xy: np.ndarray, values: np.ndarray, drift: np.ndarray, noise: np.ndarray) -> None:
        chosen = np.random.default_rng(0).permutation(len(xy))[:DISPERSION_SAMPLES]
        basis = np.linalg.qr(drift[chosen])[0]
        to_residuals = np.eye(len(chosen)) - basis @ basis.T
        first, second = np.tril_indices(len(chosen), -1)
        self._lags = (xy[chosen[first]] - xy[chosen[second]]).T.copy()
        self._weights = -2 * to_residuals[first, second]
        self._noise = float(to_residuals.diagonal() @ noise[chosen])
        # From all the values, whose rare extremes a subset would miss.
        self._observed = float(values.var()) * len(xy) / (len(xy) - drift.shape[1]) * float(to_residuals.trace())

    def __call__(self, model: Model, sill: float) -> float:
        return (sill * float(self._weights @ gamma_of_lag(model, *self._lags)) + self._noise) / self._observed
