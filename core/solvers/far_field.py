"""All samples at the cost of a few: across a small box, the covariance with a distant sample is a smooth function.

So the right-hand side c(x) is interpolated from Chebyshev nodes, and corrected at the near samples, where it is not
smooth. That makes it A·b(x) for a short vector of terms b, and a target needs only AᵀC⁻¹A and AᵀC⁻¹z. A smaller box
interpolates its parent's terms in the same way, so only the largest boxes touch the whole system.

Each box is checked against its parent along its rim, where the error peaks. One that fails is not used.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ..data.geometry import compact_groups, project, search_axes
from ..models.covariance import Covariance
from ..runtime.blas import product
from ..runtime.progress import Progress
from .chebyshev import Nodes
from .local_samples import add_to_one_system
from .system import KrigedDrift, Solution, Status, System, Targets, combine

# Smooth models have large dual weights, which magnify the error. A kink or several variables make nodes cost more.
NODES_A_SIDE, FEWER_NODES_A_SIDE = 12, 9
RIM = np.array([(x, y) for x in (-1, -0.38, 0.38, 1) for y in (-1, -0.38, 0.38, 1) if 1 in (abs(x), abs(y))])
# A sample is near within this many half-diagonals of a box's centre.
NEAR = 1.7
# What a box may change: an estimate, as a share of the values' spread, and a variance, as a share of itself.
ESTIMATE_TOLERANCE, VARIANCE_TOLERANCE = 2e-5, 1e-4
# A small system is held this much closer, near the precision of a raster, since a box that fails costs it little.
SMALL_SYSTEM, STRICTER = 500, 0.1
# A box pays for its nodes with this many targets, if it keeps no more than this share of its parent's terms.
FEWEST_TARGETS, MOST_KEPT = 200, 0.75
# Targets times the square of their terms: below this, smaller boxes cost more to set up than they save.
WORTH_SPLITTING = 5e8
# Besides the square of their number, each near sample costs a target about this many operations.
OPERATIONS_A_NEAR_SAMPLE = 1000
NUMBERS_A_PRODUCT, TARGETS_A_BATCH = 1 << 17, 1024


class Tolerance(NamedTuple):
    estimates: np.ndarray
    variance: float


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


def solve_in_boxes(whole: Terms, targets: Targets, progress: Progress, with_variance: bool) -> Solution:
    system = whole.system
    solution = Solution.empty(len(targets), system.values.shape[1], Status.MASKED)
    spread = np.sqrt((system.values[system.variable == system.variable.min()] ** 2).mean(axis=0))
    share = STRICTER if len(system) <= SMALL_SYSTEM else 1.0
    tolerance = Tolerance(share * ESTIMATE_TOLERANCE * np.where(spread > 0, spread, 1.0), share * VARIANCE_TOLERANCE)
    # Boxes follow the anisotropy, so that a long side is one across which the covariance changes most.
    axes = search_axes(*system.covariance.anisotropy)
    # With a row an axis, the extremes are many times quicker to find.
    places = axes[:, :1] * targets.xy[:, 0] + axes[:, 1:] * targets.xy[:, 1]
    waiting = [(whole, np.arange(len(targets)))]
    while waiting:
        progress.check()
        terms, group = waiting.pop()
        some, own = targets.take(group), places.take(group, axis=1)
        if len(group) >= FEWEST_TARGETS:
            terms = _narrowed(terms, some, own, axes, tolerance, with_variance, progress)
        parts = _split(own) if _worth_splitting(terms, some) else []
        if len(parts) > 1:
            waiting += [(terms, group[part]) for part in parts]
        else:
            solution.put(group, terms.solve_directly(some, progress, with_variance))
    return solution


def _worth_splitting(terms: Terms, targets: Targets) -> bool:
    near, size = len(terms.near), len(terms.dual)
    if targets.local_samples is None:
        return len(targets) * near * (near + OPERATIONS_A_NEAR_SAMPLE) > WORTH_SPLITTING
    return near > size / 2 and len(targets) * len(targets.local_samples.variable) * size**2 > WORTH_SPLITTING


def _split(places: np.ndarray) -> list[np.ndarray]:
    """In four, or in two if the points lie in a strip; not at all if they are few."""
    low, high = places.min(axis=1), places.max(axis=1)
    long = high - low > 0.6 * (high - low).max()
    if places.shape[1] < FEWEST_TARGETS * 2 ** long.sum():
        return []
    first, second = (places > (low + high)[:, None] / 2) & long[:, None]
    quarter = first + 2 * second.view(np.uint8)
    return [np.flatnonzero(quarter == one) for one in np.flatnonzero(np.bincount(quarter))]


def _narrowed(
    parent: Terms,
    targets: Targets,
    places: np.ndarray,
    axes: np.ndarray,
    tolerance: Tolerance,
    with_variance: bool,
    progress: Progress,
) -> Terms:
    """The terms of a box around the targets, if they are fewer than the parent's and give its answers."""
    system, local = parent.system, targets.local_samples

    def reach(offsets: np.ndarray) -> np.ndarray:
        return np.abs(project(offsets, axes)).max(axis=0)

    low, high, inverse = places.min(axis=1), places.max(axis=1), np.linalg.inv(axes).T
    middle, half = (low + high) / 2, (high - low) / 2 + 2 * system.covariance.same_place
    half += 0.0 if local is None else reach(local.offsets.reshape(2, -1).T)
    widened = half + (0.0 if targets.block is None else reach(targets.block))
    smooth, centre = system.covariance if local is not None else targets.covariance, middle @ inverse
    kept = np.flatnonzero(_not_smooth(smooth, system.xy[parent.near] - centre, widened[:, None] * inverse))
    variables: list[int | None] = [None] if local is None else [None, *np.unique(local.variable).tolist()]
    side = NODES_A_SIDE if local is None and not smooth.has_an_end else FEWER_NODES_A_SIDE
    nodes = len(variables) * side**2
    if len(kept) + nodes > MOST_KEPT * len(parent.dual):
        return parent

    box = Box(parent, targets, variables, Nodes(centre, half[:, None] * inverse, side), kept, progress)
    rim = targets.take(_nearest(places - middle[:, None], RIM * half))

    def agrees(variance: bool) -> bool:
        exact, ours = (one.solve_directly(rim, progress, variance) for one in (parent, box))
        allowed = tolerance.variance * exact.variance + 1e-13 * abs(targets.own_variance())
        wrong = (np.abs(ours.estimates - exact.estimates) > tolerance.estimates).any(axis=1) | (
            ours.status != exact.status
        )
        return not (wrong | (np.abs(ours.variance - exact.variance) > allowed)).any()

    if local is None and not with_variance:
        return box if agrees(False) else parent
    # The estimates are what usually fails, and in a large system they cost far less to check.
    if local is None and len(parent.dual) > 1000 and not agrees(False):
        return parent
    try:
        box.prepare_variance(parent, local is not None, progress)
    except np.linalg.LinAlgError:
        return parent
    return box if agrees(True) else parent


def _nearest(places: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each row of `wanted`, the closest of the places."""
    closeness = 2 * wanted @ places
    closeness -= np.einsum("at,at->t", places, places)
    return closeness.argmax(axis=1)


def _not_smooth(covariance: Covariance, offsets: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """The samples, at `offsets` from a box's centre, whose covariance has a peak or a kink in or beside the box."""
    found = (np.abs(project(offsets, np.linalg.inv(sides).T)) <= 1).all(axis=1)
    x, y = np.vstack([sides[0] + sides[1], sides[0] - sides[1], offsets]).T
    for lags, ends in covariance.reduced_lags(x, y):
        radius, distance = lags[:2].max(), lags[2:]
        # A structure that ends at its range has a kink there, and is zero beyond.
        found |= (distance < NEAR * radius) & (distance <= 1 + radius if ends else True)
        if ends:
            found |= np.abs(distance - 1) <= radius
    return found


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
        self._variables, self._nodes, xy = variables, nodes, nodes.xy()
        self._at_nodes = [targets.covariances(self.system, one, xy, self.near, progress) for one in variables]
        self._columns = np.hstack([parent.terms(targets, one, xy, progress) for one in variables])
        self._rows = len(parent.dual) - len(parent.near) + kept
        self.dual = np.vstack([product(self._columns.T, parent.dual), parent.dual[self._rows]])
        self._from_nodes = np.vstack([self._at_nodes[0], self.dual[: len(xy)].T])

    def prepare_variance(self, parent: Terms, for_local_samples: bool, progress: Progress) -> None:
        self._gram = parent.inner_products(self._columns, self._rows, progress)
        if not for_local_samples:
            nodes = self._nodes.side**2
            self._form = self._nodes.quadratic_form(self._gram[:nodes, :nodes])
            self._from_nodes = np.vstack([self._from_nodes, 2 * self._gram[nodes:, :nodes]])
        else:
            r = self.drift.r[:, :, 0]
            dual = np.hstack([self.dual[:, : len(r)] @ r, self.dual[:, len(r) :]])
            gram = np.block([[self.drift.whitened @ self.drift.whitened.T, dual.T], [dual, self._gram]])
            # The nodes' columns are all but dependent, and rounding may take them past that.
            np.fill_diagonal(gram, gram.diagonal() * (1 + 1e-13) + 1e-300)
            # Its columns are short vectors with the inner products of the whitened drift, values and terms.
            self._factor = np.linalg.cholesky(gram).T

    def terms(self, targets: Targets, variable: int | None, xy: np.ndarray, progress: Progress) -> np.ndarray:
        index, lagrange = self._variables.index(variable), self._nodes.lagrange(xy)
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
        side, near = self._nodes.side, len(self.near)
        of_dual, of_near = slice(near, near + len(projections)), slice(side**2, None)
        from_nodes = self._from_nodes if with_variance else self._from_nodes[: of_dual.stop]
        size = max(NUMBERS_A_PRODUCT // max(len(from_nodes), side**2 // 2), 256)
        for batch, points in self._nodes.batches(targets.xy, size, 2 * side - 1 if with_variance else side):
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
        known, factor = self._factor[:, :count].T, self._factor[:, count:]

        def whiten(variable: int | None, xy: np.ndarray) -> np.ndarray:
            return product(factor, self.terms(targets, variable, xy, progress))

        solution = Solution.empty(len(targets), self.system.values.shape[1], Status.MASKED)
        for batch in compact_groups(targets.xy, TARGETS_A_BATCH):
            solution.put(batch, add_to_one_system(self.system, targets.take(batch), known, whiten, progress))
        return solution
