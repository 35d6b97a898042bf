"""Picks and whole wells estimated without themselves, from the inverse of their covariance; and gross errors."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from ..solvers.leave_out import left_out_errors
from .priors import A_FURTHER_PICK, GROSS_PICK, PICK_SET_ASIDE


def _by_size(well: np.ndarray) -> list[np.ndarray]:
    """The picks as arrays [well, pick], one for all the wells that have equally many."""
    order = np.argsort(well, kind="stable")
    _, first, sizes = np.unique(well[order], return_index=True, return_counts=True)
    return [order[first[sizes == size, None] + np.arange(size)] for size in np.unique(sizes)]


def _wells(
    precision: np.ndarray, dual: np.ndarray, well: np.ndarray, among: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray, ...]]:
    """For the wells with equally many picks, `among` some: those picks, their misses, and the covariance of these."""
    among = np.arange(len(dual)) if among is None else among
    for rows in (among[some] for some in _by_size(well[among])):
        misses, covariance = left_out_errors(precision[rows[:, :, None], rows[:, None]], dual[rows][:, :, None])
        yield rows, misses[:, :, 0], covariance


def without_wells(precision: np.ndarray, dual: np.ndarray, well: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pick less its estimate from the other wells, and the variance of that. `dual` is precision × misfit."""
    misses, variance = np.empty((2, len(dual)))
    for rows, miss, covariance in _wells(precision, dual, well):
        misses[rows], variance[rows] = miss, np.einsum("wii->wi", covariance)
    return misses, variance


def surprises(precision: np.ndarray, dual: np.ndarray, well: np.ndarray) -> np.ndarray:
    """For each well, in an order of their own, minus the log density of its picks given the other wells."""
    parts = _wells(precision, dual, well)
    return np.concatenate(
        [((miss * dual[rows]).sum(axis=1) + np.linalg.slogdet(own)[1]) / 2 for rows, miss, own in parts]
    )


class Screening:
    """Sets picks aside and takes them back, by sweeping the precision matrix, which it overwrites.

    For a pick that is `aside`, `dual` becomes its miss from the estimate by the others, and the diagonal minus the
    variance of that. One gross error then cannot hide another, or cast its blame on a sound neighbour.
    """

    def __init__(self, precision: np.ndarray, dual: np.ndarray, well: np.ndarray, surface: np.ndarray) -> None:
        self._matrix, self._dual, self._well, self._surface = precision.T, dual.copy(), well, surface
        self.aside = np.zeros(len(dual), dtype=bool)

    def set_aside(self, which: np.ndarray) -> None:
        for pick in np.flatnonzero(which & ~self.aside):
            self._sweep(pick)

    def set_aside_the_worst(self, progress: Progress) -> None:
        """One pick or one well at a time. Most of a surface's picks stay, since they decide what is right."""
        counts = np.bincount(self._surface)
        while True:
            progress.check()
            taken = np.bincount(self._surface, self.aside, len(counts))
            open_ = np.flatnonzero(~self.aside & (3 * (taken + 1) <= counts)[self._surface])
            if not len(open_):
                return
            gains = self._dual[open_] ** 2 / self._matrix.diagonal()[open_]
            best, worst = gains.max(), open_[[gains.argmax()]]
            for rows, misses, _ in _wells(self._matrix, self._dual, self._well, open_):
                gains = (misses * self._dual[rows]).sum(axis=1) - A_FURTHER_PICK * (rows.shape[1] - 1)
                if gains.max() > best:
                    best, worst = gains.max(), rows[gains.argmax()]
            if best < PICK_SET_ASIDE**2:
                return
            for pick in worst:
                self._sweep(pick)

    def take_back(self, harmless: np.ndarray, progress: Progress) -> None:
        """All but the gross errors. A miss below `harmless` is none, however surprising it is."""
        limit = GROSS_PICK * math.sqrt(1 + 8 / max(len(np.unique(self._well)), 1))
        # A well that is wrong throughout would vouch for itself, so each pick is judged before any comes back.
        rows = np.flatnonzero(self.aside)
        allowed = np.maximum(limit * np.sqrt(np.abs(self._matrix.diagonal()[rows])), harmless[rows])
        for pick in rows[np.abs(self._dual[rows]) <= allowed]:
            progress.check()
            self._sweep(pick)

    def _sweep(self, pick: int) -> None:
        column, sign = self._matrix[:, pick].copy(), -1.0 if self.aside[pick] else 1.0
        pivot, own = column[pick], self._dual[pick]
        self._matrix = scipy.linalg.blas.dger(-1 / pivot, column, column, a=self._matrix, overwrite_a=1)
        self._dual -= column * own / pivot
        self._matrix[pick] = self._matrix[:, pick] = sign * column / pivot
        self._matrix[pick, pick], self._dual[pick] = -1 / pivot, sign * own / pivot
        self.aside[pick] = not self.aside[pick]
