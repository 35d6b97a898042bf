"""Values at the nodes of a regular lattice, which may be rotated."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...data.raster import is_rotated
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.wording import number
from ..contents import Stated


@dataclass(frozen=True, eq=False)
class Lattice:
    """`values[band, j, i]` lies at `origin` + i·`steps[0]` + j·`steps[1]`, and is NaN where there is none."""

    values: np.ndarray
    origin: np.ndarray
    steps: np.ndarray
    names: Sequence[str] = ("z",)
    stated: Sequence[Stated] = ()

    def __post_init__(self) -> None:
        sizes = np.abs(np.r_[self.origin, self.steps.ravel()])
        sane = (sizes < 1e12).all() and (self.spacing > 1e-12).all()
        if not (sane and abs(np.linalg.det(self.steps)) > 1e-3 * self.spacing.prod()):
            raise InputError(tr("The grid's origin or spacing is impossible. Check the file's header, or give them."))

    @property
    def spacing(self) -> np.ndarray:
        return np.hypot(*self.steps.T)

    @property
    def rotation(self) -> float:
        """Of the first axis, in degrees anticlockwise from east, as in Irap files."""
        return math.degrees(math.atan2(self.steps[0, 1], self.steps[0, 0]))

    @property
    def geotransform(self) -> tuple[float, ...]:
        """Of a raster with a cell around each node."""
        (x, y), ((a, c), (b, d)) = self.origin - self.steps.sum(axis=0) / 2, self.steps
        return tuple(map(float, (x, a, b, y, c, d)))

    def describe(self) -> str:
        (_, rows, columns), (along, across) = self.values.shape, self.spacing
        return tr(
            "{:,} × {:,} nodes, spacing {} × {}, rotation {:g}° anticlockwise, first node at ({:.10g}, {:.10g})",
            columns,
            rows,
            number(along, 7),
            number(across, 7),
            round(self.rotation, 4) + 0,
            self.origin[0],
            self.origin[1],
        )

    def upright(self) -> Lattice:
        """The same nodes, with rows from north to south if the lattice is aligned with the axes."""
        values, origin, steps = self.values, self.origin, self.steps.copy()
        if is_rotated(self.geotransform):
            values, steps = values.transpose(0, 2, 1), steps[::-1]
            if is_rotated(replace(self, steps=steps).geotransform):
                return self
        for axis, sign in enumerate((1, -1)):
            if steps[axis, axis] * sign < 0:
                origin = origin + steps[axis] * (values.shape[2 - axis] - 1)
                values, steps[axis] = np.flip(values, 2 - axis), -steps[axis]
        return replace(self, values=values, origin=origin, steps=np.diag(steps.diagonal()))


def steps_of(along: float, across: float, rotation: float) -> np.ndarray:
    cosine, sine = (round(part(math.radians(rotation)), 15) for part in (math.cos, math.sin))
    return np.array([[along * cosine, along * sine], [-across * sine, across * cosine]])


def between_limits(values: np.ndarray, west: float, east: float, south: float, north: float) -> Lattice:
    """From `values[row, column]` with north first, and the limits of the nodes themselves."""
    rows, columns = values.shape
    if min(rows, columns) < 2:
        raise InputError(tr("The grid has a single row or column, so its limits give no spacing. Export a wider one."))
    return Lattice(
        values[None], np.array([west, north]), np.diag([(east - west) / (columns - 1), (south - north) / (rows - 1)])
    )
