"""How likely the picks are under the sizes and ranges of the residual fields, with the velocities unknown."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data.geometry import diameter
from ...models.model import Structure, correlation
from ...runtime.blas import product
from ...runtime.lazy import scipy
from .stack import THROWS, Stack, Terms
from .system import Residuals, distinct_places

# The priors are lognormal. A field's size shares one part of its doubt with all, one with its kind, and has its own.
SHARED, OF_A_KIND, OWN = 0.5, 0.9, 0.5
# The usual ranges as shares of the survey's size, that around a well in cells, and the doubts of their logarithms.
REGIONAL_RANGE, LOCAL_RANGE, AT_WELL_RANGE = 0.6, 0.25, 3.0
RANGE_SPREADS, ANISOTROPY_SPREAD = (0.6, 0.8, 0.6, 0.8, 0.5), 0.35
# After the sizes of the fields, a point holds the five ranges, and two numbers for each of two anisotropies.
GEOMETRY, FARTHEST = 9, 12.0
# In metres. No pick is more exact than the first, and no doubt needs more than the second. They keep the digits.
ROUNDING, WIDEST_PRIOR = 0.01, 3000.0
SMOOTH_SHAPES = (("mat", 2.5), ("gau", None))


class Prior:
    """Models as points: logarithms of sizes and ranges over their usual values, with the covariance `root` rootᵀ."""

    def __init__(self, stack: Stack, wells: np.ndarray, shape: tuple[str, float | None] = SMOOTH_SHAPES[0]) -> None:
        fields, self._shape = stack.fields, shape
        self._of, self._usual = np.array([one.structure for one in fields]), np.array([one.usual for one in fields])
        self._least = np.where([one.kind == "pick" for one in fields], ROUNDING * stack.metre, 1e-12)
        cell = stack.horizons.cell_size
        survey = max(diameter(stack.horizons.probes.xy), 10 * cell)
        drilled = float(np.clip(diameter(wells) if len(wells) else survey, survey / 4, survey))
        self._ranges = np.array(
            [*[REGIONAL_RANGE * survey, LOCAL_RANGE * drilled] * 2, min(AT_WELL_RANGE * cell, survey / 30)]
        )
        kinds = np.array([f"{one.kind} {one.structure}" for one in fields])
        fitted = np.array([1e-6 if one.is_known else 1.0 for one in fields])
        sizes = (SHARED**2 + OF_A_KIND**2 * (kinds[:, None] == kinds) + OWN**2 * np.eye(len(kinds))) * np.outer(
            fitted, fitted
        )
        self.root = scipy.linalg.block_diag(
            np.linalg.cholesky(sizes), np.diag([*RANGE_SPREADS, *[ANISOTROPY_SPREAD] * 4])
        )

    def residuals(self, point: np.ndarray) -> Residuals:
        point = np.minimum(np.maximum(point, -FARTHEST), FARTHEST)
        ranges, structures = (self._ranges * np.exp(point[-GEOMETRY:-4])).tolist(), []
        for regional, local, (sine, cosine) in zip(ranges[::2], ranges[1::2], point[-4:].reshape(2, 2).tolist()):
            root, azimuth = math.exp(math.hypot(sine, cosine) / 2), math.degrees(math.atan2(sine, cosine)) / 2 % 180
            structures.append(Structure(self._shape[0], 1.0, regional * root, regional / root, azimuth, self._shape[1]))
            structures.append(Structure("exp", 1.0, local * root, local / root, azimuth))
        structures.append(Structure("exp", 1.0, ranges[-1]))
        return Residuals(tuple(structures), self._of, np.hypot(self._usual * np.exp(point[:-GEOMETRY]), self._least))


@dataclass(frozen=True, eq=False)
class Block:
    """Picks whose likelihood is computed together. `misfit` is from the prior's mean, and `known` the covariance that
    the drift and the picks' errors give it. `dx` and `dy` are between their distinct places."""

    terms: Terms
    misfit: np.ndarray
    known: np.ndarray
    dx: np.ndarray
    dy: np.ndarray
    place: np.ndarray

    @classmethod
    def of(cls, stack: Stack, terms: Terms, depth: np.ndarray, noise: np.ndarray) -> Block:
        (mean, spread), (xy, place) = stack.prior, distinct_places(terms.xy)
        x, y = xy.T
        spread = np.minimum(spread, WIDEST_PRIOR * stack.metre / np.abs(terms.drift).max(axis=0, initial=1e-9))
        known = product(terms.drift * spread**2, terms.drift.T) + np.diag(noise + (ROUNDING * stack.metre) ** 2)
        return cls(terms, depth - terms.trend - terms.drift @ mean, known, x[:, None] - x, y[:, None] - y, place)

    def correlation(self, residuals: Residuals, structure: int) -> np.ndarray:
        if structure == THROWS:
            return product(self.terms.throws, self.terms.throws.T)
        found = correlation(residuals.structures[structure], self.dx, self.dy)
        return found if len(found) == len(self.place) else found.take(self.place, axis=1).take(self.place, axis=0)

    def sills(self, residuals: Residuals, own: slice) -> np.ndarray:
        scaled = self.terms.loadings[:, own] * residuals.deviations[own]
        return product(scaled, scaled.T)

    def covariance(self, residuals: Residuals) -> np.ndarray:
        """Without `known`."""
        total = np.zeros(self.known.shape)
        for structure, own in residuals.groups:
            total += self.correlation(residuals, structure) * self.sills(residuals, own)
        return total

    def precision(self, residuals: Residuals) -> np.ndarray:
        return inverse_of(self.covariance(residuals) + self.known)


def inverse_of(covariance: np.ndarray) -> np.ndarray:
    factor = scipy.linalg.cho_factor(covariance, lower=True, check_finite=False)
    return scipy.linalg.cho_solve(factor, np.eye(len(covariance)), check_finite=False)


def log_likelihood(blocks: Sequence[Block], residuals: Residuals) -> float:
    total = 0.0
    for block in blocks:
        factor, failed = scipy.linalg.lapack.dpotrf(
            (block.covariance(residuals) + block.known).T, lower=1, overwrite_a=1
        )
        if failed:
            return -math.inf
        whitened = scipy.linalg.blas.dtrsv(factor, block.misfit, lower=1)
        total -= whitened @ whitened / 2 + np.log(factor.diagonal()).sum()
    return total


def scores(blocks: Sequence[Block], prior: Prior, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gradient of the log likelihood, and the average information, which stands for its curvature."""
    residuals, step, fields = prior.residuals(point), 1e-5, len(point) - GEOMETRY
    moved = [prior.residuals(point + step * (np.arange(len(point)) == place)) for place in range(fields, len(point))]
    stretches = (prior.residuals(point + step).deviations / residuals.deviations - 1) / step
    gradient, information = np.zeros(len(point)), np.zeros((len(point), len(point)))
    for block in blocks:
        precision = block.precision(residuals)
        dual, changes = precision @ block.misfit, np.zeros((len(block.misfit), len(point)))
        surplus = np.outer(dual, dual) - precision
        for structure, own in residuals.groups:
            correlations, sills = block.correlation(residuals, structure), block.sills(residuals, own)
            scaled = block.terms.loadings[:, own] * residuals.deviations[own] * np.sqrt(stretches[own])
            gradient[own] += (scaled * product(surplus * correlations, scaled)).sum(axis=0)
            changes[:, own] = 2 * scaled * product(correlations, scaled * dual[:, None])
            for place, other in enumerate(moved if structure != THROWS else (), fields):
                if other.structures[structure] != residuals.structures[structure]:
                    change = (block.correlation(other, structure) - correlations) * sills / step
                    gradient[place] += np.vdot(surplus, change) / 2
                    changes[:, place] += change @ dual
        information += product(changes.T, product(precision, changes)) / 2
    return gradient, information
