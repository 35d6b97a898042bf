"""All samples at the cost of a few: across a small box, the covariance with a distant sample is a smooth function.

So the right-hand side c(x) is interpolated from Chebyshev nodes, and corrected at the near samples, where it is not
smooth. That makes it A·b(x) for a short vector of terms b, and a target needs only AᵀC⁻¹A and AᵀC⁻¹z. A smaller box
interpolates its parent's terms in the same way, so only the largest boxes touch the whole system.

Each box is checked against its parent along its rim, where the error peaks. One that fails is not used.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data.geometry import project, search_axes
from ..models.covariance import Covariance
from ..models.shapes import SHAPES
from ..runtime.progress import Progress
from .box import Box, Terms
from .chebyshev import Nodes
from .system import Solution, Status, Targets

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


class Tolerance(NamedTuple):
    estimates: np.ndarray
    variance: float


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
    parent: Terms, targets: Targets, places: np.ndarray, axes: np.ndarray, progress: Progress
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
    box: Box, parent: Terms, rim: Targets, tolerance: Tolerance, with_variance: bool, progress: Progress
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
