"""A stack with no time horizon: its surfaces rest on the wells' tops, and on any horizons that are already in depth.

Layers may be draped on each other like a cake, or lap onto an older relief, and no one rule suits both. So the stack
has every kind of random field, and the likelihood sizes them: one that moves all the surfaces; for each layer, one that
moves the surfaces below it and one that moves those above; and one for each surface alone.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np

from ..data.geometry import diameter
from ..data.raster import Raster, cell_steps
from ..inference.priors import (
    DATUM_ERROR,
    FADING_RELIEF,
    HORIZON_ERROR,
    LARGEST_USUAL_RELIEF,
    LAYER_POWER,
    LAYER_VARIATION,
    LEAST_VARIATION,
    SHARE_OF_A_LAYER,
    SLOPE_SPREAD,
    THICKENING,
    THROW_OF_TOPS,
    TOPS_STRUCTURES,
    UNKNOWN_LEVEL,
    USUAL_DIP,
)
from ..models.scaled import OF_THROWS, ScaledPoints
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..wells.picks import order_downwards
from .description import RandomField, StackDescription, UsualRange
from .faulted import FaultTerms
from .horizons import MOST_HORIZONS, HorizonMaps, Seismic, probes_of
from .model import UnseenLayers, layers_of
from .picks import PickSet
from .surfaces import Succession, arranged, typical_depths

# With no horizon, the wells are taken to span this many cells, and one well alone this distance.
CELLS_ACROSS, LONE_WELL = 300, 1000.0
# Between the 10th and the 90th percentile of a normal distribution, in standard deviations.
MIDDLE_EIGHTY = 2.563


class DepthHorizons(HorizonMaps):
    """Horizons in depth, from the top down. In their `Seismic`, `time` is the thickness down to each from the last.

    `depths` are their mean ones. `span` is the size of the area that they cover or, with none, that the `wells` do.
    """

    def __init__(self, horizons: Mapping[str, Raster], wells: np.ndarray) -> None:
        if len(horizons) > MOST_HORIZONS:
            raise InputError(tr("There are {} horizons. Give 1 to {}.", len(horizons), MOST_HORIZONS))
        self.names, self._rasters, self.depths = list(horizons), list(horizons.values()), np.empty(0)
        self.span = diameter(wells) or LONE_WELL
        self.cell_size = self.span / CELLS_ACROSS
        if horizons:
            xy = probes_of(self._rasters[0])
            values = np.array([one.sample(xy) for one in self._rasters])
            shared = np.isfinite(values).all(axis=0)
            if not shared.any():
                raise InputError(tr("The horizons have no values in common. Check that they overlap, and their CRSs."))
            depths = values[:, shared].mean(axis=1)
            order = np.argsort(depths, kind="stable")
            self.names, self._rasters = [self.names[one] for one in order], [self._rasters[one] for one in order]
            self.depths, self.cell_size = depths[order], float(np.hypot(*cell_steps(self._rasters[0]).T).max())
            self.span = max(diameter(xy[shared]), 10 * self.cell_size)

    def at(self, xy: np.ndarray, read: Callable[[Raster], np.ndarray] | None = None) -> Seismic:
        given = np.reshape([read(one) if read else one.sample(xy) for one in self._rasters], (len(self), len(xy)))
        present = np.logical_and.accumulate(np.isfinite(given), axis=0)
        given = np.where(present, given, self.depths[:, None])
        ordered, nothing = np.maximum.accumulate(given, axis=0), np.zeros(given.shape)
        # A cell outside the mask has no place, and lacks even the surfaces that need no horizon.
        known = np.where(np.isfinite(xy).all(axis=1), present.sum(axis=0), -1)
        crossed = (present & (ordered > given)).any(axis=0)
        return Seismic(xy, np.diff(ordered, axis=0, prepend=0.0), nothing, nothing, nothing, known, crossed)


def succession_of_tops(horizons: DepthHorizons, progress: Progress, picks: PickSet, order: Sequence[str]) -> Succession:
    """The picks lie on the first horizon. With no `order` of the surfaces, the wells' own is taken."""
    names = list(order) or sorted({*picks.surface.tolist(), *horizons.names})
    surface = np.array([names.index(name) for name in picks.surface], dtype=np.intp)
    tied = np.array([names.index(name) for name in horizons.names], dtype=np.intp)
    # At a well, a horizon counts as one more pick, so that its surface finds its place even if it is never picked.
    first = np.unique(picks.well, return_index=True)[1]
    at_wells = np.cumsum(horizons.at(picks.xy[first]).time, axis=0)
    well, surface = (
        np.r_[np.tile(picks.well[first], len(tied)), picks.well],
        np.r_[np.repeat(tied, len(first)), surface],
    )
    depth, downwards = np.r_[at_wells.ravel(), picks.depth], list(range(len(names)))
    if not order:
        # Typical depths would mislead where surfaces are drilled in different basins.
        table = np.full((len(first), len(names)), np.nan)
        table[np.unique(well, return_inverse=True)[1], surface] = depth
        downwards = order_downwards(table, names, progress.quiet(), insist=False)
    depths = typical_depths(well, surface, depth, len(names))
    return arranged([names[one] for one in downwards], depths[downwards], horizons, depths[tied], is_ordered=True)


@dataclass(frozen=True, eq=False)
class TopsModel(StackDescription):
    """Its priors take their scale from the `picks`, whose surfaces have the numbers `surface`."""

    succession: Succession
    horizons: DepthHorizons
    picks: PickSet
    surface: np.ndarray
    metre: float
    faults: FaultTerms | None = None
    datum: float = 0.0

    @cached_property
    def prior(self) -> tuple[np.ndarray, np.ndarray]:
        """A level for all the surfaces and one for each; each horizon's slope; and each layer's thickening off it."""
        is_picked = np.bincount(self.surface, minlength=len(self.succession.names)) > 0
        unknown = UNKNOWN_LEVEL * self._variations[0].max()
        spreads = np.r_[DATUM_ERROR * self.metre, np.where(is_picked, unknown, HORIZON_ERROR * self.metre)]
        if len(self.horizons):
            thickness = self._layers.thickness
            thickening = THICKENING + thickness / (thickness + FADING_RELIEF * self.metre)
            spreads = np.r_[spreads, np.full(len(self.horizons), SLOPE_SPREAD), thickening]
        return np.zeros(len(spreads)), spreads

    @cached_property
    def fields(self) -> list[RandomField]:
        count, (of_surfaces, of_layers) = len(self.succession.names), self._variations
        sizes = {}
        for (first, stop), kind in self._spans().items():
            weights = np.isin(np.arange(count), range(first, stop)).astype(float)
            # A field is no larger than any surface that it moves, or any layer that it thickens.
            room = np.r_[of_surfaces[first:stop], of_layers[np.diff(weights) != 0]].min()
            sizes[first, stop] = kind, weights, room * (1 if kind == "stack" else SHARE_OF_A_LAYER)
        found = [
            # The narrowest field of each surface keeps its picks from being more exact than their rounding.
            RandomField(
                "pick" if anisotropy is None and stop == first + 1 else kind, first, place, weights, 0, share * size
            )
            for place, (share, _, _, _, anisotropy) in enumerate(TOPS_STRUCTURES)
            for (first, stop), (kind, weights, size) in sizes.items()
        ]
        if self.faults is not None:
            # A fault may die out upwards, or have moved while a layer was laid down.
            growing = [(first, *sizes[first, count][1:]) for first in range(1, count) if (first, count) in sizes]
            found += [
                RandomField("growth", first, OF_THROWS, one, 0, THROW_OF_TOPS * size) for first, one, size in growing
            ]
        return found + self._throw_fields(THROW_OF_TOPS * sizes[0, count][2])

    def usual_ranges(self, wells: np.ndarray) -> list[UsualRange]:
        return [
            UsualRange(share * self.horizons.span, spread, shape, anisotropy)
            for _, share, spread, shape, anisotropy in TOPS_STRUCTURES
        ]

    def points(self, seismic: Seismic, surface: np.ndarray) -> ScaledPoints:
        trend, drift = self._trend_and_drift(seismic, surface)
        loadings = np.broadcast_to(self._loadings[surface], (*trend.shape, len(self.fields)))
        return self._among_faults(seismic.xy, trend, drift, loadings)

    @cached_property
    def _loadings(self) -> np.ndarray:
        return np.array([one.weights for one in self.fields]).T

    @cached_property
    def _layers(self) -> UnseenLayers:
        return layers_of(self.succession)

    def _spans(self) -> dict[tuple[int, int], str]:
        """The kind of each field, by its first surface and the one after its last.

        What a layer does to the surfaces beyond it ends at a horizon, which has seen it already.
        """
        count, tied = len(self.succession.names), self.succession.of_horizon.tolist()
        spans = {(0, count): "stack"}
        for base in range(1, count):
            stops = [one for one in tied if one > base and base not in tied]
            spans.setdefault((base, min(stops, default=count)), "below")
        for place in range(count):
            spans.setdefault((place, place + 1), "own")
        for base in range(1, count):
            spans.setdefault((max((one + 1 for one in tied if one < base - 1), default=0), base), "above")
        return spans

    def _trend_and_drift(self, seismic: Seismic, surface: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A surface follows the relief of the horizons above and below it, the nearer one the more."""
        count, shape = len(self.succession.names), np.broadcast(surface, seismic.known).shape
        trend = np.broadcast_to(self.succession.depths[surface], shape)
        levels = np.broadcast_to(np.c_[np.ones(count), np.eye(count)][surface], (*shape, count + 1))
        if not len(self.horizons):
            return trend, levels
        reliefs = self._layers.mix[surface] * (np.cumsum(seismic.time, axis=0).T - self.succession.times)
        relief = reliefs.sum(axis=-1)
        return trend + relief, np.concatenate([levels, reliefs, self._layers.weights[surface] * relief[..., None]], -1)

    @cached_property
    def _variations(self) -> tuple[np.ndarray, np.ndarray]:
        """The standard deviation about the trend of each surface, and of each layer's thickness."""
        picks, metre, depths = self.picks, self.metre, self.succession.depths
        wells, row = np.unique(picks.well, return_inverse=True)
        table = np.full((len(wells), len(depths)), np.nan)
        table[row, self.surface] = picks.depth - self._trend_and_drift(self.horizons.at(picks.xy), self.surface)[0]

        def of_a_layer(thickness: np.ndarray) -> np.ndarray:
            return 2 * LAYER_VARIATION * metre * (thickness / metre + 1) ** LAYER_POWER

        if len(self.horizons):
            away = np.abs(depths[:, None] - depths[self.succession.of_horizon]).min(axis=1)
            usual = np.hypot(DATUM_ERROR * metre, of_a_layer(away))
        else:
            relief = min(USUAL_DIP * self.horizons.span, LARGEST_USUAL_RELIEF) * metre
            usual = np.full(len(depths), _variation(table[:, np.isfinite(table).sum(axis=0).argmax()], relief))
        layers = map(_variation, np.diff(table).T, of_a_layer(np.diff(depths)))
        return np.array(list(map(_variation, table.T, usual))), np.array(list(layers))


def _variation(values: np.ndarray, usual: float) -> float:
    """A standard deviation that a few wrong wells do not move. The `usual` one counts as much as one well."""
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return usual
    # A few wells span less than their field, and miss its extremes.
    own = np.ptp(np.percentile(values, [10, 90])) / MIDDLE_EIGHTY * (len(values) + 2) / (len(values) - 1)
    return float(usual * max(own / usual, LEAST_VARIATION) ** (1 - 1 / len(values)))
