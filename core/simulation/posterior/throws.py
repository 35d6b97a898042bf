"""Each realisation's throws along the faults, as the terms of `Throws`, in scores."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...models.model import Model
from ...runtime.blas import product
from ...runtime.lazy import scipy
from ..path.streams import Normals
from .evidence import Hypotheses, WellThrows, correlations


class ThrowDraws:
    """Under each model, with its variance of the terms and its wells' `noise`, both as shares of the sill."""

    def __init__(
        self,
        wells: Hypotheses,
        throws: WellThrows,
        models: Sequence[Model],
        variances: Sequence[float],
        noise: np.ndarray,
    ) -> None:
        self._throws = throws
        self._gains: list[np.ndarray] = []
        self._roots: list[np.ndarray] = []
        if throws.settled is not None:
            return
        for model, variance, own_noise in zip(models, variances, noise):
            matrix = correlations(wells, model)[0] + np.diag(1 + 1e-9 + own_noise)
            solved = scipy.linalg.cho_solve(scipy.linalg.cho_factor(matrix, lower=True), throws.columns)
            information, axes = scipy.linalg.eigh(product(throws.columns.T, solved))
            # The symmetric root turns like random numbers into like throws, in every layer.
            root = product(axes * np.sqrt(variance / (1 + variance * np.maximum(information, 0))), axes.T)
            self._roots.append(root)
            self._gains.append(product(root, product(root, solved.T)))

    def draw(
        self, model: int, residuals: np.ndarray, spread: float, normals: Normals | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The terms, and what they leave of the wells' `residuals`. With no `normals`, the most probable."""
        columns, settled = self._throws.columns, self._throws.settled
        errors = np.zeros(columns.shape[1], dtype=np.float32)
        if normals is not None:
            normals.fill(errors)
        if settled is not None:
            change = (settled[:, 1:] * errors).sum(axis=1)
            return settled[:, 0] + change, residuals - np.einsum("wk,k->w", columns, change)
        # Plain sums, whose rounding does not follow the number of threads.
        terms = (self._gains[model] * residuals).sum(axis=1) + spread * (self._roots[model] * errors).sum(axis=1)
        return terms, residuals - np.einsum("wk,k->w", columns, terms)
