"""Horizons as rows of x y z, with or without inline and crossline, further attributes, and the horizon's name."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ...data.grid import Grid
from ...data.quantities import measure_of
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.progress import Progress
from ...runtime.wording import listed
from .. import names as usual
from ..columns.reader import Columns
from ..survey_lines import unnamed_roles
from .from_points import not_a_grid

MOST_HORIZONS = 200
# Columns that say where a pick is, and are no map of their own.
NO_VALUES = ("shotpoint", "cdp", "sp", "segid", "column", "row")


@dataclass(frozen=True)
class Roles:
    """Places among the columns of numbers."""

    x: int
    y: int
    values: list[int]
    lines: tuple[int, int] | None


def roles_of(
    names: list[str], table: Sequence[np.ndarray], named: bool, wishes: tuple[str, str, str], progress: Progress
) -> Roles:
    """`wishes` are the user's x, y and value. The rest comes from the names, or from which columns are line numbers."""
    x, y, value = wishes
    place = [usual.find(names, one) for one in (usual.X, usual.Y, usual.INLINE, usual.CROSSLINE)]
    if None in place[:2] and not (x and y):
        place = list(_guessed_places(names, table, named, progress))
    at_x, at_y = (usual.chosen(names, wish) if wish else found or 0 for wish, found in zip((x, y), place))
    lines = (
        (place[2], place[3])
        if place[2] is not None and place[3] is not None and not {at_x, at_y} & set(place[2:])
        else None
    )
    rest = [
        at for at in range(len(names)) if at not in (at_x, at_y, *place[2:]) and usual.plain(names[at]) not in NO_VALUES
    ]
    if x or y or not named:
        rest.sort(key=lambda at: at < max(at_x, at_y))
    values = [usual.chosen(names, value)] if value else rest
    if at_x == at_y or not values:
        raise InputError(tr("Cannot tell x, y and the value among: {}. Give their columns.", ", ".join(names)))
    return Roles(at_x, at_y, values, lines)


def _guessed_places(
    names: list[str], table: Sequence[np.ndarray], named: bool, progress: Progress
) -> tuple[int, int, int | None, int | None]:
    """Of x, y, inline and crossline, where no names tell."""
    if named and any(usual.plain(name) in usual.KNOWN for name in names[:2]):
        raise InputError(
            tr(
                "The file has no coordinates: its columns are {}. Export it with x and y, or give their columns.",
                ", ".join(names[:40]),
            )
        )
    x, y, inline, crossline = unnamed_roles(table)
    are_small = all(np.array_equal(one[:999], np.clip(one[:999], 1, 3e4).round()) for one in table[:2])
    if named:
        progress.warn(tr("No columns are named x and y, so {} and {} are taken. Set them if not.", names[x], names[y]))
    elif inline is None and x == 0 and are_small:
        progress.warn(
            tr("x and y are small whole numbers. If they are inline and crossline, the grid is not in its place.")
        )
    return x, y, inline, crossline


def horizons_in(
    columns: Columns, x: np.ndarray, y: np.ndarray, progress: Progress
) -> tuple[int, list[str], np.ndarray] | None:
    """The column that tells several horizons apart, their names, and each row's place among these."""
    if "2D line" in columns.names:
        raise not_a_grid(tr("they lie along 2D seismic lines"))
    sample = np.flatnonzero(np.isin(x, x[:: len(x) // 200 + 1]))
    points = np.column_stack([x[sample], y[sample]])
    distinct = len(np.unique(points, axis=0))

    def parts_repeats(groups: np.ndarray) -> bool:
        """Names of lines or of interpreters do not share places, as horizons do."""
        return len(np.unique(np.column_stack([points, groups[sample]]), axis=0)) > distinct

    for at, (name, column) in enumerate(zip(columns.names, columns.values)):
        is_named = usual.plain(name) in ("horizon", "horizonname", "horizonid", "surface", "horizonte", "superficie")
        if isinstance(column, np.ndarray):
            may_count = not columns.named and distinct < 0.7 * len(sample) and _counts_horizons(column)
            if not (is_named or may_count) or len(columns.names) < 4 or not np.array_equal(column, np.rint(column)):
                continue
            column = [f"{name if is_named else 'horizon'} {one:g}" for one in column.tolist()]
        labels = list(dict.fromkeys(column)) if column.count(column[0]) < len(column) else []
        if not 1 < len(labels) <= MOST_HORIZONS:
            continue
        places = {label: place for place, label in enumerate(labels)}
        groups = np.fromiter(map(places.__getitem__, column), np.intp, len(column))
        labels = [label or "?" for label in labels]
        if is_named or parts_repeats(groups):
            return at, labels, groups
        progress.warn(tr("The rows marked {} in {} are taken as one horizon.", listed(labels, len(labels)), name))
    return None


def _counts_horizons(column: np.ndarray) -> bool:
    """1, 1, 1, 2, 2, 2…"""
    return column[0] in (0, 1) and column[-1] <= MOST_HORIZONS and bool(np.isin(np.diff(column), (0, 1)).all())


def write(file: BinaryIO, bands: Sequence[np.ndarray], grid: Grid, names: Sequence[str], progress: Progress) -> None:
    """Every node, so that the grid's limits survive, with NaN for no-data."""
    unit = measure_of(names[0]).symbol
    only = f"z_{unit}" if unit.isalpha() else "z"
    titles = [only] if len(names) == 1 else [re.sub(r"\W+", "_", name) or "z" for name in names]
    file.write(f"x y {' '.join(titles)}\n".encode())
    for row in range(grid.rows):
        progress.update(row / grid.rows)
        table = np.column_stack([grid.centres((slice(row, row + 1), slice(None))), *(band[row] for band in bands)])
        file.write(
            (("%.15g %.15g" + " %.9g" * len(bands) + "\n") * grid.columns % tuple(table.ravel().tolist())).encode()
        )
