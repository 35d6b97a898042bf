"""Realisations of layers that are not negative, and add up to each realisation's total."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..data.geometry import point_tree
from ..data.grid import Grid, Window
from ..data.raster import Raster
from ..data.samples import Samples
from ..data.tiling import Area
from ..faults.faults import Faults
from ..field.ensemble import Ensemble, gathered
from ..inference.priors import CORRELATION_WELLS, SWAMPED
from ..methods.kriging import Kriging, Method
from ..methods.simulation.cells import DEFAULT_NEIGHBOURS, require_room
from ..methods.simulation.simulation import Simulation
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import chunks
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from ..runtime.wording import number
from ..solvers.sequential.streams import Streams
from ..solvers.sequential.weights import with_nugget
from .correction import Weighting, correct_layers
from .messages import about, once_for_all
from .thickness import Layer, for_thicknesses, found_at_wells, measured_at_wells, require_not_negative, total_at_wells
from .ties import Found, LayerSum, Spread

CELLS_AT_ONCE = 16_384


@dataclass(frozen=True, eq=False)
class LayerRealisation:
    """`index` counts from 0. The `layers`, [layer, row, column], add up to the `total`."""

    index: int
    layers: np.ndarray
    total: np.ndarray


class LayerSimulation(Ensemble):
    """Thicknesses that honour the wells, are not negative, and add up to a total.

    Each of the `layers` and the total is simulated, and each realisation is then corrected with a `weighting`, as by
    `correct_layers`. The other parameters are those of `Simulation`. The `total` is wells, one raster for all
    realisations, or a raster for each. By default it is the sum in the wells that have every layer. A layer's `model`
    describes its normal scores. The `sums` are as for `krige_layers`.

    `seed` holds what was used, and `simulations` each layer's before the correction, then any of the total.
    """

    def __init__(
        self,
        layers: Sequence[Layer],
        grid: Grid | Area,
        *,
        total: Layer | Raster | Sequence[Raster] | None = None,
        weighting: Weighting = Weighting.THICKNESS,
        seed: int | None = None,
        mask: ArrayLike | None = None,
        max_neighbours: int | None = None,
        textbook: bool = False,
        snap: bool = False,
        faults: Faults | None = None,
        sums: Sequence[LayerSum] = (),
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        if not layers:
            raise InputError(tr("There are no layers. Give at least one."))
        total = [total] if isinstance(total, Raster) else total or total_at_wells(layers, sums)
        every = [*layers, total] if isinstance(total, Layer) else layers
        self._area = area = grid if isinstance(grid, Area) else Area(grid)
        require_room(area.grid, DEFAULT_NEIGHBOURS if max_neighbours is None else max_neighbours, len(every))
        self._weighting, self._rasters = Weighting(weighting), () if isinstance(total, Layer) else total
        super().__init__([layer.name for layer in layers], area.grid, seed, progress)
        faults = for_thicknesses(faults, progress)
        simulations, variances = [], []
        with once_for_all(progress) as shared:
            for index, layer in enumerate(every):
                with about(layer.name, shared.part(index / len(every), (index + 1) / len(every))) as own:
                    require_not_negative(layer.samples)
                    if layer.edge is not None and len(layer.edge):
                        raise InputError(
                            tr("Simulation takes no zero edge. Add its points to the samples, with the value 0.")
                        )
                    simulations.append(
                        Simulation(
                            layer.samples,
                            area,
                            layer.model,
                            seed=self.seed,
                            mask=mask,
                            max_neighbours=max_neighbours,
                            textbook=textbook,
                            snap=snap,
                            faults=faults,
                            inequalities=layer.inequalities,
                            progress=own,
                        )
                    )
                    if index < len(layers):
                        variances.append(self._variance(simulations[-1], own.part(1, 1).quiet()).ravel())
        if isinstance(total, Layer) and total.model is None and not textbook and self._weighting is Weighting.THICKNESS:
            swamped = _swamped(simulations)
            if swamped is not None:
                simulations.pop()
                progress.note(
                    tr(
                        "The total is the sum of the simulated layers. Simulated apart, it would have passed the "
                        "other layers' variation on to {}, which varies less.",
                        layers[swamped].name,
                    )
                )
        self.simulations, self._variances = tuple(simulations), np.array(variances, dtype=np.float32)
        found = found_at_wells(layers, [*sums, *_as_a_sum(total, layers)])
        self._ties = None if np.isfinite(found.amounts[: len(layers)]).all() else _Ties(found, area, snap)
        paths = max(one.plan.paths for one in simulations)
        for index, (one, mix) in enumerate(zip(simulations, _mixes(simulations[: len(layers)]))):
            one.plan = replace(one.plan, streams=Streams(self.seed, index, tuple(mix.tolist())), paths=paths)

    def draw(
        self,
        count: int,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> np.ndarray:
        """The first `count` realisations as one array, [realisation, layer, row, column].

        It runs on `threads` threads, or on an `executor` with that many workers.
        """
        return gathered(self, count, threads, executor, progress).swapaxes(0, 1)

    def stream(
        self,
        count: int,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> Iterator[tuple[Window, slice, np.ndarray]]:
        for one in self.realisations(count, threads=threads, executor=executor, progress=progress):
            yield self.grid.window, slice(one.index, one.index + 1), one.layers[:, None]

    def realisations(
        self,
        count: int,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> Iterator[LayerRealisation]:
        """The first `count`, one at a time, path by path, not in order of `index`.

        It runs on `threads` threads, or on an `executor` with that many workers.
        """
        if 1 < len(self._rasters) < count:
            raise InputError(
                tr(
                    "The total has {} bands, for {} realisations. Give it one, or one for each.",
                    len(self._rasters),
                    count,
                )
            )
        layers, shape = len(self._variances), self._area.grid.shape
        steady = Progress(cancelled=progress.cancelled, warn=progress.warn)
        streams = [
            one.realisations(count, threads=threads, executor=executor, progress=steady) for one in self.simulations
        ]
        changed = cells = 0
        ties, keep_total = self._ties, bool(self._rasters)
        for done, drawn in enumerate(zip(*streams), 1):
            raw, index = np.array([one.values.ravel() for one in drawn[:layers]]), drawn[0].index
            if self._rasters:
                total = self._area.whole(self._rasters[index % len(self._rasters)], steady).ravel()
            else:
                total = drawn[-1].values.ravel() if len(drawn) > layers else raw.sum(axis=0)
            corrected, met = np.empty(raw.shape), np.empty(total.shape)
            misses = ties.misses(raw, total, self._weighting, self._variances, keep_total) if ties else None
            for place, part in enumerate(chunks(len(total), CELLS_AT_ONCE)):
                progress.check()
                result = correct_layers(raw[:, part], total[part], self._weighting, self._variances[:, part])
                changed += int((np.abs(result.total - total[part]) > 1e-6 * result.total).sum())
                if ties and misses is not None:
                    result = ties.spreads[place].tied(result, misses, self._variances[:, part], keep_total)
                corrected[:, part], met[part] = result.layers, result.total
            cells += int(np.isfinite(met).sum())
            if not cells:
                raise InputError(tr("The total has no value on the map. Check that they overlap, and their CRSs."))
            progress.update(done / count)
            yield LayerRealisation(index, corrected.reshape(-1, *shape), met.reshape(shape))
        # Each gives its warnings only when it ends.
        for stream in streams:
            next(stream, None)
        if changed:
            progress.note(
                tr(
                    "In each realisation, the total was changed at about {} cells, where it was negative "
                    "or did not agree with the measured layers.",
                    number(changed / count, 2),
                )
            )

    def _variance(self, simulation: Simulation, progress: Progress) -> np.ndarray:
        """The scores' kriging variance, times the layer's own variance; 0 in a cell that a well measured."""
        area, variance, wells = self._area, np.ones(self._area.grid.shape), simulation.samples
        if self._weighting is not Weighting.THICKNESS:
            places, model = Samples(wells.xy, np.zeros(len(wells))), with_nugget(simulation.model, 1e-6)
            kriging = Kriging(places, model, method=Method.SIMPLE, mean=0.0, progress=progress)
            for window, tile in kriging.in_tiles(
                area.grid, mask=area.mask, projection=area.projection, progress=progress
            ):
                variance[window] = np.maximum(tile.variance, 1e-6) * max(wells.values.var(), 1e-12)
        cells, least, most = simulation.plan.well_cells(0)
        variance[cells] *= least < most
        return variance


class _Ties:
    """In a realisation, the cell that holds a well stands for whatever the well did not find."""

    def __init__(self, found: Found, area: Area, snap: bool) -> None:
        centres = area.to_run(area.grid.centres())
        placed = np.flatnonzero(np.isfinite(centres).all(axis=1))
        distance, nearest = point_tree(centres[placed]).query(found.wells.xy)
        self._found, self._cells, self._is_inside = found, placed[nearest], distance <= np.linalg.norm(area.steps())
        wells = np.where((snap & self._is_inside)[:, None], centres[self._cells], found.wells.xy)
        self.spreads = [Spread(wells, centres[part]) for part in chunks(len(centres), CELLS_AT_ONCE)]

    def misses(
        self, raw: np.ndarray, total: np.ndarray, weighting: Weighting, variances: np.ndarray, keep_total: bool
    ) -> np.ndarray:
        found, cells, count = self._found, self._cells, len(raw)
        is_known = np.isfinite(found.amounts[:count])
        layers = np.where(is_known, found.amounts[:count], raw[:, cells])
        corrected = correct_layers(layers, total[cells], weighting, variances[:, cells] * ~is_known)
        return found.misses(layers, corrected, 0.0 if keep_total else 1.0) * self._is_inside


def _as_a_sum(total: Layer | Sequence[Raster], layers: Sequence[Layer]) -> list[LayerSum]:
    return [LayerSum(0, len(layers) - 1, total.samples)] if isinstance(total, Layer) and len(layers) > 1 else []


def _swamped(simulations: Sequence[Simulation]) -> int | None:
    """A thick and even layer among variable ones, if there is one and the total's wells say no more than theirs."""
    *layers, total = simulations
    errors = np.array([np.nan if one.validation is None else one.validation.rmse for one in simulations])
    complete = np.isfinite(measured_at_wells([Layer("", one.samples) for one in simulations])[1]).all(axis=0)
    if complete.sum() < len(total.samples) or not (np.isfinite(errors).all() and total.samples.values.any()):
        return None
    excess = (
        np.array([one.samples.values.mean() for one in layers]) / total.samples.values.mean() * errors[-1]
        - SWAMPED * errors[:-1]
    )
    return int(excess.argmax()) if excess.max() > 0 else None


def _mixes(layers: Sequence[Simulation]) -> np.ndarray:
    """How each layer, and then the total, mixes the same random numbers.

    The layers are then correlated as their leave-one-out errors are, and the total follows their sum. That leaves
    little to correct, so that each keeps its own histogram, variogram and range.
    """
    correlations, spreads = np.eye(len(layers)), np.array([one.samples.values.std() for one in layers])
    found = [one.validation for one in layers if one.validation is not None]
    if len(found) == len(layers):
        errors = measured_at_wells([Layer("", one.samples.with_values(np.nan_to_num(one.error))) for one in found])[1]
        errors = errors[:, np.isfinite(errors).all(axis=0)]
        spreads, count = np.nan_to_num([one.rmse for one in found]), errors.shape[1]
        directions = errors / np.maximum(np.linalg.norm(errors, axis=1, keepdims=True), 1e-300)
        correlations = directions @ directions.T * count / (count + CORRELATION_WELLS)
        np.fill_diagonal(correlations, 1)
    root = np.linalg.cholesky(correlations)
    total = (spreads if spreads.any() else np.ones(len(layers))) @ root
    return np.vstack([root, total / np.linalg.norm(total)])
