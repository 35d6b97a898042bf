"""Polynomial interpolation across a box."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ..runtime.blas import product
from ..runtime.parallel import chunks

RIM = np.array([(x, y) for x in (-1, -0.38, 0.38, 1) for y in (-1, -0.38, 0.38, 1) if 1 in (abs(x), abs(y))])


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
        return Points(*_polynomials(self._along_sides(xy), self.side).swapaxes(0, 1)).weights(self.side)

    def rim(self, xy: np.ndarray) -> np.ndarray:
        """The points nearest to twelve places along the box's edge, where the error of interpolation peaks."""
        along = self._along_sides(xy)
        closeness = 2 * RIM @ along
        closeness -= np.einsum("st,st->t", along, along)
        return closeness.argmax(axis=1)

    def batches(self, xy: np.ndarray, size: int, degrees: int) -> Iterator[tuple[slice, Points]]:
        """About `size` points at a time, ready for polynomials of so many `degrees`."""
        along = self._along_sides(xy)
        # Cells come row by row, so a lattice along the box's sides shows at a glance.
        width = int((along[0] != along[0, 0]).argmax()) or len(xy)
        if len(xy) % width == 0:
            rows, columns = along.reshape(2, -1, width)
            if (rows == rows[:, :1]).all() and (columns == columns[0]).all():
                of_rows, of_columns = _polynomials(rows[:, 0], degrees), _polynomials(columns[0], degrees)
                for part in chunks(len(rows), size // width):
                    yield slice(part.start * width, part.stop * width), LatticePoints(of_rows[:, part], of_columns)
                return
        for part in chunks(len(xy), size):
            yield part, Points(*_polynomials(along[:, part], degrees).swapaxes(0, 1))

    def quadratic_form(self, gram: np.ndarray) -> np.ndarray:
        """With w the nodes' weights, wᵀGw is a polynomial of twice the degree: its coefficients, an axis a side."""
        side, products = self.side, _products(self.side)
        return products @ gram.reshape((side,) * 4).swapaxes(1, 2).reshape(side**2, -1) @ products.T

    def _along_sides(self, xy: np.ndarray) -> np.ndarray:
        """[side, point], from −1 to 1."""
        (a, b), (c, d) = self.half
        east, north = ((axis - middle) / (a * d - b * c) for axis, middle in zip(xy.T, self.centre))
        along = np.array([d * east - c * north, a * north - b * east])
        return np.minimum(np.maximum(along, -1.0, out=along), 1.0, out=along)


class Points:
    """Points in a box, as their Chebyshev polynomials along its first and its second side: [degree, point]."""

    def __init__(self, first: np.ndarray, second: np.ndarray) -> None:
        self._first, self._second = first, second

    def weights(self, side: int) -> np.ndarray:
        first, second = self._weights_along_sides(side)
        return (first[:, None] * second).reshape(side**2, -1)

    def interpolate(self, at_nodes: np.ndarray) -> np.ndarray:
        """From [function, node] to [function, point]."""
        return product(at_nodes, self.weights(math.isqrt(at_nodes.shape[1])))

    def polynomial(self, coefficients: np.ndarray) -> np.ndarray:
        return np.einsum("kt,kt->t", coefficients @ self._second, self._first)

    def _weights_along_sides(self, side: int) -> list[np.ndarray]:
        return [_from_polynomials(side) @ one[:side] for one in (self._first, self._second)]


class LatticePoints(Points):
    """Every pair of a row and a column. One side is summed at a time, which takes a tenth of the operations."""

    def interpolate(self, at_nodes: np.ndarray) -> np.ndarray:
        side = math.isqrt(at_nodes.shape[1])
        rows, columns = self._weights_along_sides(side)
        on_rows = rows.T @ at_nodes.reshape(-1, side, side)
        return product(on_rows.reshape(-1, side), columns).reshape(len(at_nodes), -1)

    def polynomial(self, coefficients: np.ndarray) -> np.ndarray:
        return (self._first.T @ coefficients @ self._second).ravel()


def _angles(side: int) -> np.ndarray:
    return (np.arange(side) + 0.5) * np.pi / side


def _polynomials(x: np.ndarray, count: int) -> np.ndarray:
    """T(k + j) = 2 T(k) T(j) − T(k − j) doubles the known degrees at each step."""
    values = np.empty((count, *x.shape))
    values[0], values[1], known = 1.0, x, 1
    while known < count - 1:
        more = min(known, count - 1 - known)
        new = np.multiply(values[1 : more + 1], 2 * values[known], out=values[known + 1 : known + more + 1])
        new -= values[known - more : known][::-1]
        known += more
    return values


@cache
def _from_polynomials(side: int) -> np.ndarray:
    """[node, degree]: the coefficients of the polynomial that is 1 at a node and 0 at the others."""
    degrees = np.arange(side)
    return np.cos(_angles(side)[:, None] * degrees) * np.where(degrees, 2, 1) / side


@cache
def _products(side: int) -> np.ndarray:
    """[degree, pair of nodes]: the coefficients of the product of two such polynomials."""
    finer = 2 * side - 1
    values = _from_polynomials(side) @ _polynomials(np.cos(_angles(finer)), side)
    return _from_polynomials(finer).T @ (values[:, None] * values).reshape(side**2, -1).T
