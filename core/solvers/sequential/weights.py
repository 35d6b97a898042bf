"""Simple kriging along a path. The weights depend on the path and not on the values, so they are solved once.

The nodes are then sorted into waves whose neighbours all lie in earlier waves, and a wave is drawn for many
realisations at once as one sparse product.

Under a very smooth model a cell is almost a function of its neighbours, with weights in the thousands. They magnify
rounding, and the small errors of a limited neighbourhood, from one cell to the next. A nugget τ holds the sum of the
squared weights below 1/τ. So the model gets a least nugget, and the finished weights are tried before they are used.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...data.geometry import search_axes
from ...models.covariance import Covariance
from ...models.model import Model, Structure, anisotropy, gamma_of_lag, scaled, spatial_structures
from ...runtime.blas import product, single_threaded
from ...runtime.errors import InputError
from ...runtime.language import tr
from ...runtime.lazy import scipy
from ...runtime.linalg import backward, empty_block, factorise
from ...runtime.parallel import cancellable, chunks, ordered_map
from ...runtime.progress import Progress
from ...runtime.triangular import cholesky
from ..dense import MOST_SAMPLES
from ..neighbourhood import NONE
from .path import Path, WellNodes
from .streams import Normals

# Single precision could not use a neighbour that adds less than this share of the variance.
REDUNDANT = 1e-7
FACTORS_A_BATCH = 1 << 20
WIDEST_BATCH = 16
# With up to this many wells, the path's first nodes are drawn from all of them, which fixes the large scales exactly.
MOST_EXACT_WELLS = 1500

# As shares of the sill. The first adds noise of a thousandth of a standard deviation.
LEAST_NUGGET, SAFE_ROUGHNESS = 1e-6, 1e-3
PATCH = 6
TRIAL_FIELDS = 8


class PathWeights:
    """For a model of sill 1 on a grid whose rows and columns are `steps` apart. `count` 0 uses every earlier node.

    `nugget` is the share to which the model's had to be raised for the weights to be stable, or 0.
    """

    def __init__(
        self,
        model: Model,
        steps: np.ndarray,
        wanted: np.ndarray,
        wells: WellNodes,
        count: int,
        random: np.random.Generator,
        threads: int | None,
        progress: Progress,
    ) -> None:
        path = cancellable(progress, lambda: Path(wanted, wells, steps @ search_axes(*anisotropy(model)).T, random))
        self._steps, self._shape, self._wells, self.nodes = steps, wanted.shape, path.wells, len(path.cells)
        self._noise, self._is_apart = np.r_[wells.noise, 0.0], np.r_[~wells.is_cell, False]
        # A field is held cell by cell, with the wells that are not cells last, so that neighbours are close in memory.
        self._size = wanted.size + int(self._is_apart.sum())
        self._place = (path.cells[:, 0].astype(np.intp) * wanted.shape[1] + path.cells[:, 1]).astype(np.int32)
        self._place[np.flatnonzero(self._is_apart)] = np.arange(wanted.size, self._size)
        self.nugget, trial = 0.0, self.nodes > path.direct and count and roughness(model, steps) < SAFE_ROUGHNESS
        while True:
            self._solve(with_nugget(model, self.nugget), path, count, threads, progress)
            if not trial or self.nugget == 1 or self._passes_trial(wanted, random, progress):
                break
            # This ends: with a pure nugget every weight is 0.
            self.nugget = min(10 * max(self.nugget, model.nugget, LEAST_NUGGET), 1.0)

    def draw(self, at_wells: np.ndarray, randoms: Sequence[Normals], progress: Progress) -> np.ndarray:
        """`[field, row, column]`, one for each of `randoms`, from `at_wells[well, field]`. Other cells hold noise."""
        fields = np.empty((self._size, len(randoms)), dtype=np.float32)
        for part in chunks(self._size, 8192):
            progress.check()
            noise = np.empty((len(randoms), part.stop - part.start), dtype=np.float32)
            for random, row in zip(randoms, noise):
                random.fill(row)
            noise *= self._spread[part]
            fields[part] = noise.T
        fields[self._place[: self._wells]] = at_wells
        if self._factor is not None:
            self._draw_exactly(self._factor, fields, at_wells)
        for members, weights in self._waves:
            progress.check()
            fields[members] = fields.take(members, axis=0) + weights @ fields

        grids = np.empty((len(randoms), math.prod(self._shape)), dtype=np.float32)
        for part in chunks(grids.shape[1], 4096):
            grids[:, part] = fields[part].T
        return grids.reshape(-1, *self._shape)

    def _draw_exactly(self, factor: np.ndarray, fields: np.ndarray, at_wells: np.ndarray) -> None:
        # Always as wide, since the rounding of a product follows its shape.
        normals, known, width = np.zeros((len(factor), WIDEST_BATCH)), slice(self._wells), fields.shape[1]
        normals[:, :width] = fields[self._place[: len(factor)]]
        if self._wells:
            normals[known, :width] = at_wells
            normals[known] = scipy.linalg.blas.dtrsm(1.0, factor[known, known], normals[known], lower=1)
        fields[self._place[: len(factor)]] = product(factor, normals)[:, :width]

    def _passes_trial(self, wanted: np.ndarray, random: np.random.Generator, progress: Progress) -> bool:
        with np.errstate(over="ignore", invalid="ignore"):
            fields = self.draw(np.zeros((self._wells, 1)), [Normals([(1.0, random)])] * TRIAL_FIELDS, progress)
            return is_stable(np.einsum("frc,frc->rc", fields, fields)[wanted])

    def _solve(self, model: Model, path: Path, count: int, threads: int | None, progress: Progress) -> None:
        self._covariance = Covariance.of(model, 1e-9 * float(np.abs(self._steps).max()))
        self._waves: list[tuple[np.ndarray, Any]] = []
        self._spread = np.ones(self._size, dtype=np.float32)
        exact = self.nodes if not count else path.direct if self._wells <= MOST_EXACT_WELLS else 0
        with single_threaded():
            self._factor = self._exact_factor(path, exact, progress) if exact else None

        def work(batch: tuple[int, slice]) -> tuple[int, list[tuple[np.ndarray, Any]]]:
            nodes, neighbours = batch[1], path.neighbours(*batch, count, progress)
            first, pattern = path.patterns(nodes, neighbours)
            weights, spread = self._weights(path, nodes.start + first, neighbours[:, first], progress)
            self._spread[self._place[nodes]] = spread[pattern]
            return nodes.stop, self._waves_of(nodes, neighbours, weights.T.copy()[pattern])

        for done, waves in ordered_map(work, (one for one in path.batches() if one[1].start >= exact), threads):
            self._waves += waves
            progress.update(done / self.nodes)

    def _between(self, down: np.ndarray, across: np.ndarray) -> np.ndarray:
        (a, b), (c, d) = self._steps
        return self._covariance.between(a * down + c * across, b * down + d * across)

    def _weights(
        self, path: Path, own: np.ndarray, neighbours: np.ndarray, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """Also the kriging standard deviations."""
        size, weights, spread = len(neighbours), np.empty(neighbours.shape, dtype=np.float32), np.empty(len(own))
        absent = neighbours == NONE
        # The node itself is the last row, whose right-hand side it is.
        members = np.vstack([np.where(absent, own, neighbours), own])
        down, across = ((axis[members] - axis[own]).astype(np.intp) for axis in path.cells.T)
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
            self._put_wells_in_place(block, path, members[:, part])
            factorise(block, size, np.where(absent[:, part], np.inf, REDUNDANT))
            solved = block[size]
            spread[part] = np.sqrt(np.maximum(1 - np.einsum("kt,kt->t", solved, solved), 0))
            backward(block, solved)
            weights[:, part] = solved
        return weights, spread

    def _put_wells_in_place(self, block: np.ndarray, path: Path, members: np.ndarray) -> None:
        """The block has every well on a cell's centre. Redo the covariances of those that are not."""
        slot, system = np.nonzero(members < self._wells)
        apart = self._is_apart[members[slot, system]]
        slot, system = slot[apart], system[apart]
        if len(slot):
            well, others = members[slot, system], np.arange(len(members))[:, None]
            lags = (there - here for there, here in zip(path.positions(members[:, system]), path.positions(well)))
            block[np.maximum(others, slot), np.minimum(others, slot), system] = self._between(*lags)
            block[slot, slot, system] += self._noise[well]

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
            columns, values = self._place.take(neighbours.T[members]).ravel(), weights[members].ravel()
            starts = np.arange(0, len(values) + 1, size, dtype=np.int32)
            matrix = scipy.sparse.csr_matrix((values, columns, starts), shape=(len(members), self._size))
            waves.append((places[members], matrix))
        return waves

    def _exact_factor(self, path: Path, nodes: int, progress: Progress) -> np.ndarray:
        """For the first `nodes`, with every earlier node as a neighbour, the weights are one Cholesky factor."""
        if nodes > MOST_SAMPLES:
            raise InputError(
                tr(
                    "With all neighbours, the limit is {:,} cells and wells together, and there are {:,}. Leave the "
                    "number of neighbours empty.",
                    MOST_SAMPLES,
                    nodes,
                )
            )
        every = np.arange(nodes)
        x, y = self._steps.T @ path.positions(every)
        matrix = np.zeros((nodes, nodes), order="F")
        for part in chunks(nodes, 64):
            progress.check()
            rest = slice(part.start, None)
            matrix[rest, part] = self._covariance.between(x[part, None] - x[rest], y[part, None] - y[rest]).T
            matrix[part, part] = np.tril(matrix[part, part])
        # The last term is far above rounding, so the factor exists even where one node repeats another.
        matrix[every, every] += self._noise[np.minimum(every, self._wells)] + 1e-9
        return cholesky(matrix, progress)


def roughness(model: Model, steps: np.ndarray) -> float:
    """The least variance of any pattern on a patch of cells, as a share of the sill. A nugget adds itself to it."""
    xy = np.indices((PATCH, PATCH)).reshape(2, -1).T @ steps
    lags = xy.T[:, :, None] - xy.T[:, None]
    return float(np.linalg.eigvalsh(1 - gamma_of_lag(model, *lags) / model.sill)[0])


def with_nugget(model: Model, share: float) -> Model:
    """With the same sill, of which the nugget is at least this share."""
    if model.nugget >= 0.99 * share * model.sill:
        return model
    rest = Model(tuple(spatial_structures(model)))
    return Model((Structure("nug", share * model.sill), *scaled(rest, (1 - share) * model.sill / rest.sill).structures))


def regularised(model: Model, steps: np.ndarray) -> Model:
    """The model itself, unless it is too smooth for cells that are `steps` apart."""
    return with_nugget(model, LEAST_NUGGET) if roughness(model, steps) < LEAST_NUGGET else model


def is_stable(squares: np.ndarray) -> bool:
    """From each cell's sum of squares over the trial fields, whose variance should nowhere be above 1."""
    return bool(squares.max() < scipy.special.chdtri(TRIAL_FIELDS, 1e-5 / squares.size))


def warn_of_nugget(share: float, progress: Progress) -> None:
    progress.warn(
        tr(
            "The model is too smooth to simulate stably on these cells, so its nugget was raised to {:g} of the sill. "
            "That adds noise of {:.1%} of the standard deviation.",
            share,
            share**0.5,
        )
    )
