"""The lattice that scattered rows of x and y came from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...data.geometry import point_tree
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.parallel import chunks, ordered_map
from ...runtime.progress import Progress
from ...runtime.wording import counted
from .lattice import Lattice

NEAR, SPREAD = 10_000, 10_000
# In cells: how far a point may be from its node, through the rounding of its coordinates.
TOLERANCE = 0.15
MOST_NODES = 400_000_000


def not_a_grid(detail: str) -> InputError:
    return InputError(
        tr(
            "The points do not lie on a regular grid: {}. Check the x and y columns, or give the spacing and the "
            "rotation. Scattered points must be kriged or cokriged instead.",
            detail,
        )
    )


def lattice_from_points(
    x: np.ndarray,
    y: np.ndarray,
    columns: Sequence[np.ndarray],
    names: Sequence[str],
    progress: Progress,
    steps: np.ndarray | None = None,
    lines: tuple[np.ndarray, np.ndarray] | None = None,
) -> Lattice:
    """Given `steps`, points go to their nearest node however far. `lines` are their inline and crossline numbers."""
    if len(x) < 3 or not max(np.abs([x.min(), x.max(), y.min(), y.max()])) < 1e12:
        raise not_a_grid(tr("there are too few, or a coordinate is missing or absurd"))
    some, given = slice(None, None, len(x) // SPREAD + 1), steps is not None
    if steps is not None:
        origin = np.array([x.min(), y[x == x.min()].min()])
    else:
        origin, steps = (lines and _from_lines(x, y, lines, some)) or _from_neighbours(x, y, some)
    inverse = np.linalg.inv(steps)

    def place(part: slice) -> tuple[np.ndarray, float]:
        progress.check()
        position = inverse[0, :, None] * (x[part] - origin[0]) + inverse[1, :, None] * (y[part] - origin[1])
        nearest = np.rint(np.clip(position, -1e9, 1e9))
        return nearest.astype(np.int32), float(np.abs(position - nearest).max())

    placed = list(ordered_map(place, chunks(len(x), 65_536)))
    index, misfit = np.hstack([one[0] for one in placed]), max(one[1] for one in placed)
    if misfit > TOLERANCE:
        if not given:
            raise not_a_grid(tr("some are {:.0%} of a cell from any node", misfit))
        progress.warn(tr("Points were moved by up to {:.0%} of a cell, to their nearest node.", misfit))
    low, size = index.min(axis=1), np.ptp(index, axis=1).astype(np.int64) + 1
    if size.prod() > min(MOST_NODES, max(2000 * len(x), 10**6)):
        raise not_a_grid(tr("{:,} points would take {:,} × {:,} nodes", len(x), size[0], size[1]))

    node = (index[1] - low[1]).astype(np.intp) * size[0] + (index[0] - low[0])
    values = _fill(node, int(size.prod()), columns, progress).reshape(-1, size[1], size[0])
    if len(x) < 0.2 * size.prod():
        progress.warn(
            tr(
                "The points fill only {:.1%} of their grid. The rest is no-data: krige them to fill it.",
                len(x) / size.prod(),
            )
        )
    return _snapped(Lattice(values, origin + low @ steps, steps, names), x, y)


def _fill(node: np.ndarray, size: int, columns: Sequence[np.ndarray], progress: Progress) -> np.ndarray:
    values, taken = np.full((len(columns), size), np.nan), np.zeros(size, dtype=bool)
    taken[node] = True
    repeats = len(node) - int(np.count_nonzero(taken))
    if repeats:
        progress.warn(
            tr("{} fell on a node that another has, and the node takes their mean.", counted(repeats, "point"))
        )
    for band, column in zip(values, columns):
        progress.check()
        if repeats:
            known = np.isfinite(column)
            counts = np.bincount(node[known], minlength=size)
            np.divide(np.bincount(node[known], column[known], size), counts, out=band, where=counts > 0)
        else:
            band[node] = column
    return values


def _affine(index: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The origin and steps that best carry the indices to the points; None if they lie on one line."""
    centre = index.mean(axis=0)
    steps, _, rank, _ = np.linalg.lstsq(index - centre, xy - xy.mean(axis=0), rcond=None)
    if rank < 2 or not abs(np.linalg.det(steps)) > 1e-3 * np.hypot(*steps.T).prod():
        return None
    return xy.mean(axis=0) - centre @ steps, steps


def follows_lines(lines: np.ndarray, xy: np.ndarray, slack: float = 0.0) -> bool:
    """Whether two columns of whole numbers are these points' inline and crossline, within a `slack` of their span."""
    if not ((np.abs(lines) < 1e9).all() and (np.abs(xy) < 1e12).all() and (lines == np.rint(lines)).all()):
        return False
    fit = _affine(lines, xy)
    return fit is not None and bool(
        np.abs((xy - fit[0]) @ np.linalg.inv(fit[1]) - lines).max()
        < 2 * TOLERANCE + slack * np.ptp(lines, axis=0).min()
    )


def _from_lines(
    x: np.ndarray, y: np.ndarray, lines: tuple[np.ndarray, np.ndarray], some: slice
) -> tuple[np.ndarray, np.ndarray] | None:
    # A regular stride could fall in step with the rows of the file, so the first rows are taken too.
    rows = np.r_[np.arange(len(x))[some], np.arange(min(len(x), NEAR))]
    numbers, xy = np.column_stack([one[rows] for one in lines[::-1]]), np.column_stack([x[rows], y[rows]])
    if not follows_lines(numbers, xy):
        return None
    whole = (numbers - numbers[0]).astype(np.int64)
    return _affine(whole / np.gcd.reduce(whole, axis=0), xy)


def _from_neighbours(x: np.ndarray, y: np.ndarray, some: slice) -> tuple[np.ndarray, np.ndarray]:
    """The two shortest steps between neighbours in a patch, then refined over ever wider circles."""
    spread = np.column_stack([x[some], y[some]])
    distance = np.abs(spread - np.median(spread, axis=0)).max(axis=1)
    origin = spread[distance.argmin()]
    reach = np.inf if len(x) <= NEAR else np.quantile(np.abs(spread - origin).max(axis=1), max(NEAR / len(x), 0.003))
    rows = np.flatnonzero((x >= origin[0] - reach) & (x <= origin[0] + reach))
    rows = rows[np.abs(y[rows] - origin[1]) <= reach]
    patch = np.unique(np.column_stack([x[rows], y[rows]]) - origin, axis=0)
    if len(patch) < 3:
        raise not_a_grid(tr("there are too few"))
    tree, chosen = point_tree(patch), patch[:: len(patch) // 400 + 1]
    links = (patch[tree.query(chosen, list(range(2, min(len(patch), 120) + 1)))[1]] - chosen[:, None]).reshape(-1, 2)
    first = _commonest_shortest(links)
    links = links[np.abs(links @ [first[1], -first[0]]) > 0.5 * np.hypot(*links.T) * np.hypot(*first)]
    if not len(links):
        raise not_a_grid(tr("they lie along one line, or along lines very far apart"))
    steps, points = np.array([first, _commonest_shortest(links)]), np.vstack([patch + origin, spread])

    for cells in 4 * 2.0 ** np.arange(24):
        position = (points - origin) @ np.linalg.inv(steps)
        within = np.abs(position).max(axis=1) <= cells
        origin, steps = (within.sum() > 8 and _affine(np.rint(position[within]), points[within])) or (origin, steps)
        if within.all():
            break
    # The axis nearest to east comes first, so that the log's rotation is the small one.
    steps = steps[np.argsort(-np.abs(steps[:, 0]) / np.hypot(*steps.T), kind="stable")]
    return origin, steps * np.where(steps.diagonal() < 0, -1, 1)[:, None]


def _commonest_shortest(links: np.ndarray) -> np.ndarray:
    """The shortest link, averaged with its like to remove the rounding of coordinates."""
    shortest = links[np.hypot(*links.T).argmin()]
    links = links * np.sign(links @ shortest)[:, None]
    return links[np.hypot(*(links - shortest).T) < 0.3 * np.hypot(*shortest)].mean(axis=0)


def _snapped(lattice: Lattice, x: np.ndarray, y: np.ndarray) -> Lattice:
    """A lattice that is aligned to within rounding is made exactly so, between the points' own limits."""
    steps, counts = lattice.steps, np.array(lattice.values.shape[:0:-1])
    main = np.abs(steps) == np.abs(steps).max(axis=1, keepdims=True)
    if main.sum(axis=0).max() > 1 or np.abs(steps * ~main * counts[:, None]).max() > 0.02 * lattice.spacing.min():
        return lattice
    lattice = replace(lattice, steps=steps * main).upright()
    counts, limits = np.array(lattice.values.shape[:0:-1]), np.array([x.max() - x.min(), y.min() - y.max()])
    exact = limits / np.maximum(counts - 1, 1)
    if not np.allclose(exact, lattice.steps.diagonal(), rtol=1e-3, atol=0):
        return lattice
    return replace(lattice, origin=np.array([x.min(), y.max()]), steps=np.diag([float(f"{one:.11g}") for one in exact]))
