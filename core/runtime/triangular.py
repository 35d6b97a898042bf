"""LAPACK on one large lower triangle, a panel at a time, since a single call cannot be cancelled.

The matrices are in Fortran order, and the results have zeros above the diagonal.
"""

from __future__ import annotations

import numpy as np

from .blas import product
from .lazy import scipy
from .parallel import chunks
from .progress import Progress

PANEL = 1024


class SingularSystem(Exception):
    """The model makes the sample at `index` a function of the others, to within rounding."""

    def __init__(self, index: int) -> None:
        super().__init__(index)
        self.index = index


def cholesky(matrix: np.ndarray, progress: Progress) -> np.ndarray:
    """L, in place of the lower triangle of LLᵀ."""
    blas, panels = scipy.linalg.blas, list(chunks(len(matrix), PANEL))
    for done, own in enumerate(panels, 1):
        matrix[own, own], failed_at = scipy.linalg.lapack.dpotrf(matrix[own, own], lower=1)
        if failed_at:
            raise SingularSystem(own.start + failed_at - 1)
        for later in panels[done:]:
            progress.check()
            matrix[later, own] = blas.dtrsm(1.0, matrix[own, own], matrix[later, own], side=1, lower=1, trans_a=1)
            matrix[own, later] = 0.0
        for later in panels[done:]:
            progress.check()
            matrix[later.start :, later] -= product(matrix[later, own], matrix[later.start :, own].T).T
    return matrix


def invert_lower(factor: np.ndarray, progress: Progress) -> np.ndarray:
    """L⁻¹, in place of L."""
    blas, panels = scipy.linalg.blas, list(chunks(len(factor), PANEL))
    for done, own in enumerate(panels):
        progress.check()
        diagonal = factor[own, own].copy(order="F")
        for earlier in panels[:done]:
            progress.check()
            between = slice(earlier.start, own.start)
            sums = product(factor[between, earlier].T, factor[own, between].T).T
            factor[own, earlier] = blas.dtrsm(-1.0, diagonal, sums, lower=1)
        factor[own, own] = scipy.linalg.lapack.dtrtri(diagonal, lower=1)[0]
    return factor


def gram_of_lower(lower: np.ndarray, progress: Progress) -> np.ndarray:
    """LᵀL."""
    gram, panels = np.empty(lower.shape, order="F"), list(chunks(len(lower), PANEL // 2))
    for done, own in enumerate(panels, 1):
        below = lower[own.start :]
        for other in panels[:done]:
            progress.check()
            gram[own, other] = product(below[:, own].T, below[:, other])
            gram[other, own] = gram[own, other].T
    return gram
