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
from ..models.shapes import SHAPES
from ..runtime.blas import product
from ..runtime.lazy import scipy
from ..runtime.progress import Progress
from .chebyshev import Nodes
from .local_samples import add_to_one_system, most_targets
from .system import KrigedDrift, Solution, Status, System, Targets, combine

# Smooth models have large dual weights, which magnify the error. A kink or several variables make nodes cost more.
NODES_A_SIDE, FEWER_NODES_A_SIDE = 12, 9
# A sample is near within this many half-diagonals of a box's centre.
NEAR = 1.7
# A Gaussian has no sharp peak, so across a half-diagonal of this many ranges it is smooth even at its sample.
# With less than this share of nugget, the dual weights are large, and the box must be half as wide.
GAUSSIAN_SMOOTH_WITHIN, SOME_NUGGET = 0.9, 0.01
# What a box may change: an estimate, as a share of the values' spread, and a variance, as a share of itself.
ESTIMATE_TOLERANCE, VARIANCE_TOLERANCE = 2e-5, 1e-4
# A small system is held this much closer, near the precision of a raster, since a box that fails costs it little.
SMALL_SYSTEM, STRICTER = 500, 0.1
# A box pays for its nodes with this many targets, if it keeps no more than this share of its parent's terms.
FEWEST_TARGETS, MOST_KEPT = 200, 0.75
# Besides the square of their number, each near sample costs a target about this many operations.
OPERATIONS_A_NEAR_SAMPLE = 1000
# Below this many operations, smaller boxes cost more to set up than they save.
WORTH_SPLITTING = 5e8

NUMBERS_A_PRODUCT, TARGETS_A_BATCH = 1 << 17, 4200
# The share of a term's squared length that its short vector may lack.
NEGLIGIBLE = 1e-12


class Tolerance(NamedTuple):
    estimates: np.ndarray
    variance: float


def solve_in_boxes(whole: Expansion, targets: Targets, progress: Progress, with_variance: bool) -> Solution:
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
        box = _box_around(terms, some, own, axes, progress) if len(group) >= FEWEST_TARGETS else None
        if box and _serves(box, terms, some.take(box.nodes.rim(some.xy)), tolerance, with_variance, progress):
            terms = box
        costly = len(group) * len(terms.near) * (len(terms.near) + OPERATIONS_A_NEAR_SAMPLE) > WORTH_SPLITTING
        parts = _split(own) if costly else []
        if len(parts) > 1:
            waiting += [(terms, group[part]) for part in parts]
        else:
            solution.put(group, terms.solve_directly(some, progress, with_variance))
    return solution


def _split(places: np.ndarray) -> list[np.ndarray]:
    """In four, or in two if the points lie in a strip; not at all if they are few."""
    low, high = places.min(axis=1), places.max(axis=1)
    long = high - low > 0.6 * (high - low).max()
    if places.shape[1] < FEWEST_TARGETS * 2 ** long.sum():
        return []
    first, second = (places > (low + high)[:, None] / 2) & long[:, None]
    quarter = first + 2 * second.view(np.uint8)
    return [np.flatnonzero(quarter == one) for one in np.flatnonzero(np.bincount(quarter))]


def _box_around(
    parent: Expansion, targets: Targets, places: np.ndarray, axes: np.ndarray, progress: Progress
) -> Box | None:
    """None if it would have nearly as many terms as its parent."""
    system, local = parent.system, targets.local_samples

    low, high, inverse = places.min(axis=1), places.max(axis=1), np.linalg.inv(axes).T
    middle, half = (low + high) / 2, (high - low) / 2 + 2 * system.covariance.same_place
    half += 0.0 if local is None else np.abs(axes) @ np.abs(local.offsets).max(axis=(1, 2))
    widened = half + (0.0 if targets.block is None else np.abs(project(targets.block, axes)).max(axis=0))
    smooth, centre = system.covariance if local is not None else targets.covariance, middle @ inverse
    kept = np.flatnonzero(_not_smooth(smooth, system.xy[parent.near] - centre, widened[:, None] * inverse))
    variables: list[int | None] = [None] if local is None else [None, *np.unique(local.variable).tolist()]
    fewer = smooth.has_an_end or (local is not None and len(system) > SMALL_SYSTEM)
    side = FEWER_NODES_A_SIDE if fewer else NODES_A_SIDE
    # With local samples, the nodes of all the variables shrink to about half as many short vectors as one has.
    size, before = (side**2, len(parent.dual)) if local is None else (side**2 / 2, len(parent.near) + side**2 / 2)
    if len(kept) + size > MOST_KEPT * before:
        return None
    return Box(parent, targets, variables, Nodes(centre, half[:, None] * inverse, side), kept, progress)


def _serves(
    box: Box, parent: Expansion, rim: Targets, tolerance: Tolerance, with_variance: bool, progress: Progress
) -> bool:
    """Whether the box gives its parent's answers. It is made ready for variances on the way."""

    def agrees(variance: bool) -> bool:
        exact, ours = (one.solve_directly(rim, progress, variance) for one in (parent, box))
        allowed = tolerance.variance * exact.variance + 1e-13 * abs(rim.own_variance())
        wrong = (np.abs(ours.estimates - exact.estimates) > tolerance.estimates).any(axis=1)
        return not (wrong | (ours.status != exact.status) | (np.abs(ours.variance - exact.variance) > allowed)).any()

    alone = rim.local_samples is None
    if alone and not with_variance:
        return agrees(False)
    # The estimates are what usually fails, and in a large system they cost far less to check.
    if alone and len(parent.dual) > 1000 and not agrees(False):
        return False
    box.prepare_variance(parent, not alone, progress)
    return agrees(True)


def _not_smooth(covariance: Covariance, offsets: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """The samples, at `offsets` from a box's centre, whose covariance has a peak or a kink in or beside the box."""
    found = (np.abs(project(offsets, np.linalg.inv(sides).T)) <= 1).all(axis=1)
    x, y = np.vstack([sides[0] + sides[1], sides[0] - sides[1], offsets]).T
    has_nugget = covariance.nuggets[0] >= SOME_NUGGET * covariance.sills[:, 0, 0].sum()
    for lags, shape in covariance.reduced_lags(x, y):
        radius, distance, ends = lags[:2].max(), lags[2:], SHAPES[shape].compact
        if shape == "gau" and radius < GAUSSIAN_SMOOTH_WITHIN * (1.0 if has_nugget else 0.5):
            continue
        # A structure that ends at its range has a kink there, and is zero beyond.
        found |= (distance < NEAR * radius) & (distance <= 1 + radius if ends else True)
        if ends:
            found |= np.abs(distance - 1) <= radius
    return found


class Expansion(Protocol):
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
    """A kriging system as it looks from inside a small box, where distant samples act through a few nodes.

    Its terms are the nodes' Lagrange polynomials for each of `variables`, then what those miss at `near`.
    """

    def __init__(
        self,
        parent: Expansion,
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

    def prepare_variance(self, parent: Expansion, for_local_samples: bool, progress: Progress) -> None:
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
