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
from ..survey_lines import TOLERANCE, affine_fit, follows_lines
from .lattice import Lattice

NEAR, SPREAD = 10_000, 10_000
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
    groups: np.ndarray | None = None,
) -> Lattice:
    """Given `steps`, points go to their nearest node however far. `lines` are their inline and crossline numbers.

    `groups` numbers each point's horizon from 0. Every column then gives a band for each.
    """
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
    count = 1 if groups is None else int(groups.max()) + 1
    if count * size.prod() > MOST_NODES:
        raise not_a_grid(tr("{:,} points would take {:,} × {:,} nodes", len(x), size[0], count * size[1]))
    if not given:
        _check_spacing(np.hypot(*steps.T), size, progress)
    node += 0 if groups is None else groups * size.prod()
    values = _fill(node, count * int(size.prod()), columns, given, progress).reshape(-1, size[1], size[0])
    if len(x) < 0.2 * size.prod():
        progress.warn(
            tr(
                "The points fill only {:.1%} of their grid. The rest is no-data: krige them to fill it.",
                len(x) / size.prod(),
            )
        )
    return _snapped(Lattice(values, origin + low @ steps, steps, names), x, y)


def _check_spacing(spacing: np.ndarray, size: np.ndarray, progress: Progress) -> None:
    """Any two parallel lines make a lattice, but not a map."""
    ratio, lines = spacing.max() / spacing.min(), size[spacing.argmax()]
    if (ratio > 4 and lines < 3 and size.max() > 9) or (ratio > 16 and lines < 10):
        raise not_a_grid(tr("they lie along one line, or along lines very far apart"))
    if ratio > 10:
        progress.warn(
            tr(
                "The lines are {:.0f} times as far apart as the points along them. Kriging would fill the gaps better.",
                ratio,
            )
        )


def _fill(
    node: np.ndarray, size: int, columns: Sequence[np.ndarray], is_binned: bool, progress: Progress
) -> np.ndarray:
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
    if (
        repeats > len(node) / 4
        and not is_binned
        and np.mean(np.abs(values[0, node] - columns[0]) > 1e-6 * np.abs(columns[0])) > 0.25
    ):
        raise InputError(
            tr(
                "{:,} of {:,} points share a node and differ in value, as if the file held several horizons. Add a "
                "column with their names, or export each alone. To average them, give the spacing.",
                repeats,
                len(node),
            )
        )
    return values


def _from_lines(
    x: np.ndarray, y: np.ndarray, lines: tuple[np.ndarray, np.ndarray], some: slice
) -> tuple[np.ndarray, np.ndarray] | None:
    # A regular stride could fall in step with the rows of the file, so the first rows are taken too.
    rows = np.r_[np.arange(len(x))[some], np.arange(min(len(x), NEAR))]
    numbers, xy = np.column_stack([one[rows] for one in lines[::-1]]), np.column_stack([x[rows], y[rows]])
    if not follows_lines(numbers, xy):
        return None
    whole = (numbers - numbers[0]).astype(np.int64)
    return affine_fit(whole / np.gcd.reduce(whole, axis=0), xy)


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
        origin, steps = (within.sum() > 8 and affine_fit(np.rint(position[within]), points[within])) or (origin, steps)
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
