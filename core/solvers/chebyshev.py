"""Polynomial interpolation across a box."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from ..data.geometry import project


class Nodes(NamedTuple):
    """`side` × `side` Chebyshev points in the box whose sides have their middles at `centre` ± each row of `half`."""

    centre: np.ndarray
    half: np.ndarray
    side: int

    def xy(self) -> np.ndarray:
        along = np.cos(_angles(self.side))
        return self.centre + np.column_stack([np.repeat(along, self.side), np.tile(along, self.side)]) @ self.half

    def lagrange(self, xy: np.ndarray) -> np.ndarray:
        """[node, point]: each node's weight in the value at each point."""
        angles = np.arccos(np.clip(project(xy - self.centre, np.linalg.inv(self.half).T), -1, 1)).T
        x, y = _from_cosines(self.side) @ np.cos(np.arange(self.side)[:, None] * angles[:, None])
        return (x[:, None] * y).reshape(self.side**2, -1)


def _angles(side: int) -> np.ndarray:
    return (np.arange(side) + 0.5) * np.pi / side


@cache
def _from_cosines(side: int) -> np.ndarray:
    degrees = np.arange(side)
    return np.cos(_angles(side)[:, None] * degrees) * np.where(degrees, 2, 1) / side
