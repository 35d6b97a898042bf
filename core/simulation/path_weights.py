"""Simple kriging along a path. The weights depend on the path and not on the values, so they are solved once.

The nodes are then sorted into waves whose neighbours all lie in earlier waves, and a wave is drawn for many
realisations at once as one sparse product.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..data.geometry import search_axes
from ..models.covariance import Covariance
from ..models.model import Model, anisotropy
from ..runtime.blas import product
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.lazy import scipy
from ..runtime.linalg import backward, empty_block, factorise
from ..runtime.parallel import cancellable, chunks, ordered_map
from ..runtime.progress import Progress
from ..runtime.triangular import SingularSystem, cholesky
from ..solvers.dense import MOST_SAMPLES
from ..solvers.neighbourhood import NONE
from .path import Path

# Single precision could not use a neighbour that adds less than this share of the variance.
REDUNDANT = 1e-7
FACTORS_A_BATCH = 1 << 20


class PathWeights:
    """For a model of sill 1 on a grid whose rows and columns are `steps` apart. `count` 0 uses every earlier node."""

    def __init__(
        self,
        model: Model,
        steps: np.ndarray,
        wanted: np.ndarray,
        wells: np.ndarray,
        count: int,
        random: np.random.Generator,
        threads: int | None,
        progress: Progress,
    ) -> None:
        path = cancellable(progress, lambda: Path(wanted, wells, steps @ search_axes(*anisotropy(model)).T, random))
        self._covariance, self._steps = Covariance.of(model, 1e-6 * float(np.abs(steps).max())), steps
        self._cells, self._wells, self.nodes = path.cells, path.wells, len(path.cells)
        # A field is held cell by cell, with any wells outside the grid last, so that neighbours are close in memory.
        self._shape, inside = wanted.shape, ((path.cells >= 0) & (path.cells < wanted.shape)).all(axis=1)
        progress.check()
        self._size = wanted.size + int((~inside).sum())
        cell = path.cells[:, 0].astype(np.intp) * wanted.shape[1] + path.cells[:, 1]
        self._place = np.where(inside, cell, wanted.size - 1 + np.cumsum(~inside)).astype(np.int32)
        progress.check()
        self._waves: list[tuple[np.ndarray, Any]] = []
        self._spread = np.ones(self._size, dtype=np.float32)
        self._factor = None if count else self._whole_factor(progress)

        def work(batch: tuple[int, slice]) -> tuple[int, list[tuple[np.ndarray, Any]]]:
            neighbours = path.neighbours(*batch, count, progress)
            return batch[1].stop, self._waves_of(batch[1], neighbours, self._weights(batch[1], neighbours, progress))

        for done, waves in ordered_map(work, path.batches() if count else (), threads):
            self._waves += waves
            progress.update(done / self.nodes)

    def draw(
        self, at_wells: np.ndarray, randoms: Sequence[np.random.Generator | None], progress: Progress
    ) -> np.ndarray:
        """`[field, row, column]`, a field a generator, from `at_wells[well, field]`. With None it is the kriged field.

        Cells that are not simulated hold noise.
        """
        fields = np.empty((self._size, len(randoms)), dtype=np.float32)
        for part in chunks(self._size, 8192):
            progress.check()
            noise = np.zeros((len(randoms), part.stop - part.start), dtype=np.float32)
            for random, row in zip(randoms, noise):
                if random is not None:
                    random.standard_normal(out=row, dtype=np.float32)
            fields[part] = (noise * self._spread[part]).T
        known = slice(self._wells)
        fields[self._place[known]] = at_wells
        if self._factor is not None:
            for column in fields.T:
                progress.check()
                normals = column[self._place].astype(float)
                if self._wells:
                    normals[known] = scipy.linalg.solve_triangular(
                        self._factor[known, known], normals[known], lower=True
                    )
                column[self._place] = product(self._factor, normals[:, None])[:, 0]
        for members, weights in self._waves:
            progress.check()
            fields[members] = fields.take(members, axis=0) + weights @ fields

        grids = np.empty((len(randoms), math.prod(self._shape)), dtype=np.float32)
        for part in chunks(grids.shape[1], 4096):
            grids[:, part] = fields[part].T
        return grids.reshape(-1, *self._shape)

    def _between(self, down: np.ndarray, across: np.ndarray) -> np.ndarray:
        (a, b), (c, d) = self._steps
        return self._covariance.between(a * down + c * across, b * down + d * across)

    def _weights(self, nodes: slice, neighbours: np.ndarray, progress: Progress) -> np.ndarray:
        size, weights = len(neighbours), np.empty(neighbours.shape, dtype=np.float32)
        absent = neighbours == NONE
        down, across = (np.where(absent, 0, axis[neighbours] - axis[nodes]).astype(np.intp) for axis in self._cells.T)
        # The node itself is the last row, whose right-hand side it is.
        down, across = (np.vstack([axis, 0 * axis[:1]]) for axis in (down, across))
        height, width = 2 * int(np.abs(down).max()), 2 * int(np.abs(across).max())
        table = None
        if (2 * height + 1) * (2 * width + 1) < down.size * size / 4:
            table = self._between(*np.mgrid[-height : height + 1, -width : width + 1]).ravel()
        codes = down * (2 * width + 1) + across
        for part in chunks(neighbours.shape[1], FACTORS_A_BATCH // size**2):
            progress.check()
            block = empty_block(size + 1, size, part.stop - part.start)
            for j in range(size):
                if table is None:
                    block[j:, j] = self._between(down[j:, part] - down[j, part], across[j:, part] - across[j, part])
                else:
                    table.take(codes[j:, part] + (len(table) // 2 - codes[j, part]), out=block[j:, j], mode="clip")
            factorise(block, size, np.where(absent[:, part], np.inf, REDUNDANT))
            solved = block[size]
            self._spread[self._place[nodes][part]] = np.sqrt(np.maximum(1 - np.einsum("kt,kt->t", solved, solved), 0))
            backward(block, solved)
            weights[:, part] = solved
        return weights

    def _waves_of(self, nodes: slice, neighbours: np.ndarray, weights: np.ndarray) -> list[tuple[np.ndarray, Any]]:
        slot, later = np.nonzero(neighbours >= nodes.start)
        earlier, wave = neighbours[slot, later] - nodes.start, np.zeros(neighbours.shape[1], dtype=np.int16)
        # Each turn keeps the links whose earlier node is still waiting, and puts off their later nodes.
        turn = 0
        while len(later):
            turn += 1
            wave[later] = turn
            waiting = wave[earlier] == turn
            earlier, later = earlier[waiting], later[waiting]
        size, waves, places = len(neighbours), [], self._place[nodes]
        for members in np.split(
            np.argsort(wave.astype(np.int64) * self._size + places), np.cumsum(np.bincount(wave))[:-1]
        ):
            # An absent neighbour has weight 0, so any node may stand in for it.
            columns, values = self._place.take(neighbours.T[members]).ravel(), weights.T[members].ravel()
            starts = np.arange(0, len(values) + 1, size, dtype=np.int32)
            matrix = scipy.sparse.csr_matrix((values, columns, starts), shape=(len(members), self._size))
            waves.append((places[members], matrix))
        return waves

    def _whole_factor(self, progress: Progress) -> np.ndarray:
        """With every earlier node as a neighbour, the path's weights are one Cholesky factor."""
        if self.nodes > MOST_SAMPLES:
            raise InputError(
                tr(
                    "Using all neighbours, the grid and the wells may have {:,} nodes, and they have {:,}. Leave "
                    "the number of neighbours unset.",
                    MOST_SAMPLES,
                    self.nodes,
                )
            )
        down, across = self._cells.T
        matrix = np.zeros((self.nodes, self.nodes), order="F")
        for part in chunks(self.nodes, 64):
            progress.check()
            matrix[part.start :, part] = np.tril(
                self._between(down[part.start :, None] - down[part], across[part.start :, None] - across[part])
            )
        try:
            return cholesky(matrix, progress)
        except SingularSystem:
            raise InputError(
                tr("The model is too smooth for cells this close, so the system is singular. Add a small nugget.")
            ) from None
