"""Linear algebra on many small systems at once, with the batch as the last axis.

Each step is then one NumPy call over long contiguous rows, which releases Python's lock, and a singular system
spoils only itself. Batched LAPACK does neither, and stalls when OpenBLAS's threads meet Python's.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# A sample whose variance, given the others, is this small a share of its own is lost in rounding.
SINGULAR = 1e-13
# Likewise for the length of a drift column, given the columns before it.
DEPENDENT = 1e-9


def empty_block(rows: int, columns: int, systems: int) -> np.ndarray:
    """For `factorise`, which works a column at a time, and so runs faster if each is contiguous."""
    return np.empty((columns, rows, systems)).swapaxes(0, 1)


def factorise(block: np.ndarray, size: int, redundant: np.ndarray | None = None) -> np.ndarray:
    """Cholesky in place on `block[row, column, system]`, reading the lower triangle only.

    Rows after the first `size` hold right-hand sides, and come out multiplied by L⁻¹. Returns which are singular.
    With `redundant[sample, system]`, a sample whose remaining variance is no more than that gets no weight instead.
    """
    singular = np.zeros(block.shape[2], dtype=bool)
    for j in range(size):
        column = block[j:, j]
        floor = SINGULAR * column[0] if redundant is None else redundant[j]
        if j:
            column -= np.einsum("iks,ks->is", block[j:, :j], block[j, :j])
        lost = ~(column[0] > floor)
        if redundant is None:
            lost = singular = singular | lost
        if lost.any():
            column[:, lost] = 0.0
            column[0, lost] = 1.0
        column *= 1.0 / np.sqrt(column[0])
    return singular


def forward(factor: np.ndarray, right: np.ndarray, systems: np.ndarray) -> None:
    """Multiply `right[row, target]` by L⁻¹ in place. `systems` gives each target's, as for `spread`."""
    for i in range(len(right)):
        row = spread(factor[i, : i + 1], systems)
        if i:
            right[i] -= np.einsum("kt,kt->t", row[:i], right[:i])
        right[i] /= row[i]


def backward(factor: np.ndarray, right: np.ndarray) -> None:
    """Multiply `right[row, system]` by L⁻ᵀ in place."""
    size = len(right)
    for i in range(size - 1, -1, -1):
        right[i] -= np.einsum("ks,ks->s", factor[i + 1 : size, i], right[i + 1 :])
        right[i] /= factor[i, i]


def spread(per_system: np.ndarray, systems: np.ndarray) -> np.ndarray:
    """From a value a system to a value a target, along the last axis. `systems` rises in steps of 0 or 1."""
    first, last = systems[0], systems[-1] + 1
    used = per_system[..., first:last]
    return used if last - first == len(systems) else used.take(systems - first, axis=-1, mode="clip")


@dataclass(frozen=True)
class Basis:
    """Columns = Q·R, as `q[column, row, system]` and `r[row, column, system]`. A dependent column has zeros in q."""

    q: np.ndarray
    r: np.ndarray


def orthonormalise(columns: np.ndarray) -> Basis:
    """Gram-Schmidt on `columns[column, row, system]`, twice over, which keeps nearly dependent columns accurate."""
    q = columns.copy()
    r = np.zeros((len(q), len(q), q.shape[2]))
    for j, column in enumerate(q):
        floor = DEPENDENT * _length(column)
        for _ in range(2 if j else 0):
            overlap = np.einsum("jks,ks->js", q[:j], column)
            column -= np.einsum("jks,js->ks", q[:j], overlap)
            r[:j, j] += overlap
        length = _length(column)
        r[j, j] = np.where(length > floor, length, 0.0)
        column *= _reciprocal(r[j, j])
    return Basis(q, r)


def express(r: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Solve Rᵀa = `wanted[column, target]`. Also says for which targets dependent columns leave no solution."""
    solution = np.zeros(wanted.shape)
    impossible = np.zeros(wanted.shape[1], dtype=bool)
    for j in range(len(wanted)):
        rest = wanted[j] - (r[:j, j] * solution[:j]).sum(axis=0)
        impossible |= (r[j, j] == 0) & (np.abs(rest) > 100 * DEPENDENT)
        solution[j] = rest * _reciprocal(r[j, j])
    return solution, impossible


def _length(column: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ks,ks->s", column, column))


def _reciprocal(values: np.ndarray) -> np.ndarray:
    return np.divide(1.0, values, out=np.zeros(values.shape), where=values != 0)
