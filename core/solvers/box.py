"""A kriging system as it looks from inside a small box, where distant samples act through a few nodes."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ..data.geometry import compact_groups
from ..runtime.blas import product
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from .chebyshev import Nodes
from .local_samples import add_to_one_system, most_targets
from .system import KrigedDrift, Solution, Status, System, Targets, combine

NUMBERS_A_PRODUCT, TARGETS_A_BATCH = 1 << 17, 4200
# The share of a term's squared length that its short vector may lack.
NEGLIGIBLE = 1e-12


class Terms(Protocol):
    """Right-hand sides as short vectors. The last entries belong to the samples `near`."""

    system: System
    drift: KrigedDrift
    near: np.ndarray
    # AᵀC⁻¹ times the orthonormal drift and the values, a row a term.
    dual: np.ndarray

    def terms(self, targets: Targets, variable: int | None, xy: np.ndarray, progress: Progress) -> np.ndarray:
        """[term, point], for the targets' own kind of right-hand side at `xy`, or else for a sample of `variable`."""

    def inner_products(self, columns: np.ndarray, rows: np.ndarray, progress: Progress) -> np.ndarray:
        """BᵀAᵀC⁻¹AB, where B is `columns` and then a unit vector for each of `rows`."""

    def solve_directly(self, targets: Targets, progress: Progress, with_variance: bool) -> Solution: ...


def inner_products(gram: np.ndarray, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """BᵀGB, where B is `columns` and then a unit vector for each of `rows`."""
    mixed = product(gram, columns)
    return np.block([[product(columns.T, mixed), mixed[rows].T], [mixed[rows], gram[rows].take(rows, axis=1)]])


class Box:
    """Its terms are the nodes' Lagrange polynomials for each of `variables`, then what those miss at `near`."""

    def __init__(
        self,
        parent: Terms,
        targets: Targets,
        variables: list[int | None],
        nodes: Nodes,
        kept: np.ndarray,
        progress: Progress,
    ) -> None:
        self.system, self.drift, self.near = parent.system, parent.drift, parent.near[kept]
        self._variables, self.nodes, xy = variables, nodes, nodes.xy()
        self._at_nodes = [targets.covariances(self.system, one, xy, self.near, progress) for one in variables]
        self._columns = np.hstack([parent.terms(targets, one, xy, progress) for one in variables])
        self._rows = len(parent.dual) - len(parent.near) + kept
        self.dual = np.vstack([product(self._columns.T, parent.dual), parent.dual[self._rows]])
        self._from_nodes = np.vstack([self._at_nodes[0], self.dual[: len(xy)].T])

    def prepare_variance(self, parent: Terms, for_local_samples: bool, progress: Progress) -> None:
        self._gram = parent.inner_products(self._columns, self._rows, progress)
        if not for_local_samples:
            nodes = self.nodes.side**2
            self._form = self.nodes.quadratic_form(self._gram[:nodes, :nodes])
            self._from_nodes = np.vstack([self._from_nodes, 2 * self._gram[nodes:, :nodes]])
        else:
            r = self.drift.r[:, :, 0]
            dual = np.hstack([self.dual[:, : len(r)] @ r, self.dual[:, len(r) :]])
            gram = np.block([[self.drift.whitened @ self.drift.whitened.T, dual.T], [dual, self._gram]])
            # A column each for the whitened drift, values and terms.
            self._factor = _short_vectors(gram)

    def terms(self, targets: Targets, variable: int | None, xy: np.ndarray, progress: Progress) -> np.ndarray:
        index, lagrange = self._variables.index(variable), self.nodes.lagrange(xy)
        terms = np.zeros((len(self.dual), len(xy)))
        terms[index * len(lagrange) : (index + 1) * len(lagrange)] = lagrange
        exact = targets.covariances(self.system, variable, xy, self.near, progress)
        np.subtract(exact, product(self._at_nodes[index], lagrange), out=terms[len(terms) - len(exact) :])
        return terms

    def inner_products(self, columns: np.ndarray, rows: np.ndarray, progress: Progress) -> np.ndarray:
        return inner_products(self._gram, columns, rows)

    def solve_directly(self, targets: Targets, progress: Progress, with_variance: bool) -> Solution:
        if targets.local_samples is not None:
            return self._solve_with_local_samples(targets, progress)
        projections, explained = np.empty((self.dual.shape[1], len(targets))), np.full(len(targets), np.nan)
        side, near = self.nodes.side, len(self.near)
        of_dual, of_near = slice(near, near + len(projections)), slice(side**2, None)
        from_nodes = self._from_nodes if with_variance else self._from_nodes[: of_dual.stop]
        size = max(NUMBERS_A_PRODUCT // max(len(from_nodes), side**2 // 2), 256)
        for batch, points in self.nodes.batches(targets.xy, size, 2 * side - 1 if with_variance else side):
            progress.check()
            interpolated = points.interpolate(from_nodes)
            missed = targets.covariances(self.system, None, targets.xy[batch], self.near, progress)
            missed -= interpolated[:near]
            projections[:, batch] = interpolated[of_dual] + product(self.dual[of_near].T, missed)
            if with_variance:
                # The nodes' own part of bᵀGb is one polynomial, which costs far less than their share of the product.
                mixed = product(self._gram[of_near, of_near], missed)
                mixed += interpolated[of_dual.stop :]
                explained[batch] = np.einsum("kt,kt->t", mixed, missed) + points.polynomial(self._form)
        variance = targets.own_variance() - explained
        return combine(self.system, targets, self.drift.r, self.drift.values, projections, variance)

    def _solve_with_local_samples(self, targets: Targets, progress: Progress) -> Solution:
        count = self.dual.shape[1]
        ends = count + self.nodes.side**2 * np.arange(len(self._variables) + 1)
        known, *of_nodes, of_near = np.split(self._factor, ends, axis=1)
        of_far = [own - of_near @ near for own, near in zip(of_nodes, self._at_nodes)]

        def whiten(variable: int | None, xy: np.ndarray) -> np.ndarray:
            vectors = product(of_far[self._variables.index(variable)], self.nodes.lagrange(xy))
            vectors += product(of_near, targets.covariances(self.system, variable, xy, self.near, progress))
            return vectors

        solution = Solution.empty(len(targets), self.system.values.shape[1], Status.MASKED)
        for batch in compact_groups(targets.xy, min(TARGETS_A_BATCH, most_targets(targets))):
            solution.put(batch, add_to_one_system(self.system, targets.take(batch), known.T, whiten, progress))
        return solution


def _short_vectors(gram: np.ndarray) -> np.ndarray:
    """Columns with these inner products. The nodes' are all but dependent, so few rows are needed."""
    lengths = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
    factor, order, rank, _ = scipy.linalg.lapack.dpstrf(gram / lengths / lengths[:, None], tol=NEGLIGIBLE)
    return np.triu(factor[:rank])[:, np.argsort(order)] * lengths
