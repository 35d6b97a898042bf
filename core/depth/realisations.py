"""Joint realisations of a stack, by Matheron's rule: the map, plus its error on an unconditional stack.

Each unconditional stack draws its own velocities, and its own sizes and ranges of the residual fields, as likely as the
wells make them. The error is zero at the picks, so all tie them, and one factorisation serves every realisation.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..data.grid import Window, window_shape
from ..data.tiling import Area, positions_of
from ..field.ensemble import Ensemble, require_realisations
from ..models.scaled import ScaledPoints
from ..runtime.blas import single_threaded
from ..runtime.parallel import chunks
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..solvers.scaled import DualWeights, ScaledSolver
from ..solvers.spectral import ScaledFields
from .description import StackDescription
from .fit import StackFit
from .horizons import Seismic, map_tiles
from .parts import Part
from .surfaces import uncrossed

TILE, MANY_FIELDS = 64, 64
# Up to this many variances are kept from one batch to the next.
MOST_VARIANCES = 1 << 24
# A batch's fields on one tile hold about this many numbers.
NUMBERS_A_BATCH, DRAWS_A_BLOCK = 1 << 22, 64
FIELDS, BOUNDS = range(2)


def _generator(seed: int, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class _Unconditional(NamedTuple):
    """One realisation's fields, and standard normals for the errors of its priors and picks."""

    fields: ScaledFields
    of_priors: np.ndarray
    of_picks: np.ndarray


class DepthEnsemble(Ensemble):
    """The surfaces' depths on the cells of an `area`. It streams a tile of a batch at a time."""

    def __init__(
        self, fit: StackFit, parts: Sequence[Part], picks: int, area: Area, seed: int | None, progress: Progress
    ) -> None:
        super().__init__(fit.stack.succession.names, area.grid, seed, progress)
        self._fit, self._parts, self._picks, self._area = fit, parts, picks, area
        with single_threaded():
            self._solvers = [part.for_realisations(progress) for part in parts]
        self._steps, self._origin = area.steps(), area.to_run(area.grid.centres((slice(0, 1), slice(0, 1))))
        self._bounded: dict[tuple[int, int], np.ndarray] = {}

    def stream(
        self,
        count: int,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> Iterator[tuple[Window, slice, np.ndarray]]:
        require_realisations(count)
        area, stack, fields = self._area, self._fit.stack, len(self._fit.residuals.of)
        # A batch costs nearly the same however narrow it is, so a tall stack takes small tiles.
        tile = TILE if fields <= MANY_FIELDS else TILE // 2
        variances: dict[tuple[int, int], np.ndarray] = {}

        def read(window: Window) -> _Tile:
            return _Tile(window, stack.horizons.on(area, window), variances.get((window[0].start, window[1].start)))

        for batch in chunks(count, int(np.clip(NUMBERS_A_BATCH // (tile**2 * fields), 4, DRAWS_A_BLOCK))):
            with single_threaded():
                unconditional = [self._unconditional(one) for one in range(count)[batch]]
                weights = [self._weights(place, unconditional, batch, progress) for place in range(len(self._parts))]
            surfaces = [part.surfaces for part in self._parts]
            work = _Batch(
                stack,
                surfaces,
                self._solvers,
                [one.fields for one in unconditional],
                weights,
                self._origin,
                self._steps,
                progress,
            )
            part = progress.part(batch.start / count, batch.stop / count)
            for window, (depths, variance) in map_tiles(area, read, work, tile, threads, executor, part):
                if variance is not None and len(variances) * len(variance) * tile**2 < MOST_VARIANCES:
                    variances[window[0].start, window[1].start] = variance
                yield window, batch, depths

    def _unconditional(self, index: int) -> _Unconditional:
        fit, random = self._fit, _generator(self.seed, FIELDS, index)
        fields = ScaledFields(
            fit.plausible[index % len(fit.plausible)], self._solvers[0].samples.throws.shape[1], random
        )
        return _Unconditional(
            fields, *(random.standard_normal(size) for size in (len(fit.stack.prior[1]), self._picks))
        )

    def _weights(
        self, place: int, unconditional: Sequence[_Unconditional], batch: slice, progress: Progress
    ) -> DualWeights:
        """They krige what the unconditional stacks miss at the samples."""
        part, solver = self._parts[place], self._solvers[place]
        system, samples, picks = solver.system, solver.samples, len(part.rows)
        xy = samples.xy
        if self._area.projection is not None:
            xy = self._origin + positions_of(self._area, xy - samples.shift) @ self._steps + samples.shift
        values = np.tile(system.values, len(unconditional))
        for column, (one, index) in enumerate(zip(unconditional, range(batch.start, batch.stop))):
            progress.check()
            if part.bounded is not None:
                block, chain = divmod(index, DRAWS_A_BLOCK)
                if (place, block) not in self._bounded:
                    random = _generator(self.seed, BOUNDS, place, block)
                    self._bounded[place, block] = part.bounded.draw(DRAWS_A_BLOCK, random, progress)
                values[picks : solver.count, column] = self._bounded[place, block][:, chain] - samples.trend[picks:]
            values[: solver.count, column] -= (samples.loadings * one.fields.at(xy, samples.throws).T).sum(axis=1)
            values[:picks, column] -= np.sqrt(system.noise[:picks]) * one.of_picks[part.rows]
            values[solver.count :, column] -= one.of_priors[solver.free]
        return solver.weights(values)


class _Tile(NamedTuple):
    """`variance[surface, cell]` is what earlier batches have computed of it, and NaN elsewhere."""

    window: Window
    seismic: Seismic
    variance: np.ndarray | None


@dataclass(frozen=True, eq=False)
class _Batch:
    """Draws its realisations on any tile. It has each part's `surfaces`, solver and `weights`, and it pickles."""

    stack: StackDescription
    surfaces: Sequence[np.ndarray]
    solvers: Sequence[ScaledSolver]
    unconditional: Sequence[ScaledFields]
    weights: Sequence[DualWeights]
    origin: np.ndarray
    steps: np.ndarray
    progress: Progress

    def __call__(self, tile: _Tile) -> tuple[np.ndarray, np.ndarray | None]:
        (window, seismic, variance), needed = tile, self.stack.needed
        depths = np.full((len(needed), len(seismic.xy), len(self.unconditional)), np.nan)
        known = self.stack.mappable(seismic)
        for cells in (known[own] for own in self.stack.by_block(seismic.xy[known])):
            points = [self.stack.points(seismic.take(cells), own[:, None]) for own in self.surfaces]
            fields = self._fields(window, cells, points[0])
            for surfaces, solver, own, weights in zip(self.surfaces, self.solvers, points, self.weights):
                self.progress.check()
                depths[surfaces[:, None], cells] = solver.estimates(own, weights, fields)
            depths[needed[:, None] > seismic.known] = np.nan
            # Only where surfaces cross does it matter which of them is better known.
            crossed = np.flatnonzero((np.diff(depths[:, cells], axis=0) < 0).any(axis=(0, 2)))
            if len(crossed):
                variance = np.full(depths.shape[:2], np.nan, np.float32) if variance is None else variance.copy()
                new, at = crossed[np.isnan(variance[0, cells[crossed]])], cells[crossed]
                for surfaces, solver, own in zip(self.surfaces, self.solvers, points) if len(new) else ():
                    variance[surfaces[:, None], cells[new]] = solver.variance(own.take(new), self.progress)
                depths[:, at] = uncrossed(depths[:, at], variance[:, at, None].astype(float))
        return depths.swapaxes(1, 2).reshape(len(depths), len(self.unconditional), *window_shape(window)), variance

    def _fields(self, window: Window, cells: np.ndarray, points: ScaledPoints) -> np.ndarray:
        """The unconditional ones, as [field, realisation, cell], at cells of one block."""
        rows, columns = (np.arange(one.start, one.stop)[:, None] * step for one, step in zip(window, self.steps))
        throws = np.zeros((len(rows) * len(columns), points.throws.shape[1]))
        throws[cells], fields = points.throws, np.empty((len(self.stack.fields), len(self.unconditional), len(cells)))
        for place, one in enumerate(self.unconditional):
            self.progress.check()
            fields[:, place] = one.on_lattice(self.origin + points.shift[0] + rows, columns, throws)[:, cells]
        return fields
