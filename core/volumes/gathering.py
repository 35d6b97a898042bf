"""The realisations' results, gathered as they come, and where their curves and their section are taken."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from .contacts import Compartment
from .counting.pool import PoolCounter, Pools
from .results import AreaDepth, Section, VolumesInPlace, tornado
from .trapping.basins import Basins
from .trapping.filling import entry_depths
from .uncertain import Draws, Key, Uncertain

LEVELS, STATIONS = 120, 400


def _deep_contact(part: Compartment, contacts: Mapping[Key, Uncertain], basins: Basins, joined_only: bool) -> float:
    """About as deep as the pool can be, for the plots."""
    trap, deepest = part.trap, float(basins.depth[basins.terrain.known].max())
    if part.contact is None:
        return deepest
    if contacts[part.contact].in_percent:
        return trap.spill
    depth = min(float(contacts[part.contact].quantile(0.99)), 2 * deepest - trap.crest)
    return depth if depth > trap.crest or not joined_only else trap.spill


def area_levels(
    parts: Sequence[Compartment], contacts: Mapping[Key, Uncertain], basins: Basins, joined_only: bool
) -> np.ndarray:
    crests = (trap.crest for part in parts for trap in (part.trap, *part.others))
    crest = min(crests) if joined_only else float(basins.depth.min())
    column = max(max(_deep_contact(part, contacts, basins, joined_only) for part in parts) - crest, 1.0)
    return np.linspace(crest - 0.15 * column, crest + 1.15 * column, LEVELS)


def section_cells(
    parts: Sequence[Compartment], contacts: Mapping[Key, Uncertain], basins: Basins, joined_only: bool
) -> np.ndarray:
    """On a straight line through the highest crest, along the pools and a little beyond them."""
    grid, crest = basins.terrain.grid, min((part.trap for part in parts), key=lambda trap: trap.crest).crest_cell
    is_pool = np.arange(len(basins.depth)) == crest
    for part in parts:
        entry = entry_depths(basins, part.trap.flood(basins, 0.0, is_the_mean=True)) if joined_only else basins.depth
        is_pool |= entry < _deep_contact(part, contacts, basins, joined_only)
    origin, cells = np.array(divmod(crest, grid.columns)), np.flatnonzero(is_pool)
    offsets = np.column_stack(np.divmod(cells[:: len(cells) // 10_000 + 1], grid.columns)) - origin
    axis = np.linalg.eigh(offsets.T @ offsets + np.diag([0.0, 0.05 * np.square(offsets).sum() + 1]))[1][:, 1]
    axis *= 1 if axis[1] >= 0 else -1
    along, margin = offsets @ axis, 0.25 * np.ptp(offsets @ axis) + 3
    stations = np.rint(origin + np.linspace(along.min() - margin, along.max() + margin, STATIONS)[:, None] * axis)
    stations = stations[((stations >= 0) & (stations < grid.shape)).all(axis=1)].astype(int)
    return np.array(list(dict.fromkeys((stations @ [grid.columns, 1]).tolist())) or [crest])


class Gathered:
    """It keeps a few numbers a draw and a few maps, however many realisations there are."""

    def __init__(self, counter: PoolCounter, realisations: int) -> None:
        self._counter, self._count, draws = counter, realisations, counter.draws * realisations
        self._amounts = {name: np.empty((len(counter.zones), counter.blocks, draws)) for name in counter.quantities}
        self._tornado = {name: np.empty((realisations, counter.cases - counter.draws)) for name in counter.quantities}
        self._maps, self._areas = np.zeros((3, len(counter.block_of_cell))), np.empty((2, realisations, LEVELS))
        self._section = np.zeros((2, len(counter.zones) + 1, len(counter.section)))
        self.depths: dict[str, np.ndarray] = {}
        self.defects: dict[tuple[str, str], float] = {}

    @property
    def chance(self) -> np.ndarray:
        """Of each cell being in the pool, even if it has no value."""
        return self._maps[0] / self._count

    def add(self, index: int, pools: Pools) -> None:
        each = self._counter.draws
        own = slice(index * each, (index + 1) * each)
        for name, amounts in pools.amounts.items():
            self._amounts[name][..., own] = amounts[..., :each]
            self._tornado[name][index] = amounts[..., each:].sum(axis=(0, 1))
        for name, depths in pools.depths.items():
            if name not in self.depths:
                self.depths[name] = np.empty((len(depths), each * self._count))
            self.depths[name][:, own] = np.array(depths)[:, :each]
        for cells, maps in pools.maps:
            for total, values in zip(self._maps, maps):
                total[cells] += values
        for kind, amount in pools.defects.items():
            self.defects[kind] = self.defects.get(kind, 0.0) + amount / self._count
        self._areas[:, index] = pools.areas
        self._section += np.array([pools.section, pools.section**2]) / self._count

    def volumes(
        self,
        answer: str,
        blocks: list[str],
        top: np.ndarray,
        inputs: Mapping[Key, Uncertain],
        drawn: Draws,
        stacks: Sequence[str],
        seed: int | None,
    ) -> VolumesInPlace:
        counter, terrain, (mean, square) = self._counter, self._counter.terrain, self._section
        has_value = (terrain.areas > 0) & (counter.block_of_cell >= 0) & np.isfinite(self._maps[1])
        maps = np.where(has_value, self._maps / self._count, np.nan)
        lacking = [area for (kind, _), area in self.defects.items() if kind == "lacking"]
        chance, column, hydrocarbon_column = maps.reshape(3, *terrain.grid.shape)
        varying = {key: inputs[key].quantile([0.1, 0.9]) for key in drawn.varying}
        asked, contact = self.depths["asked"], self.depths["contact"]
        return VolumesInPlace(
            self._amounts,
            answer,
            counter.zones,
            blocks,
            counter.compartments,
            seed,
            drawn.values,
            counter.shares,
            np.repeat(np.arange(self._count), counter.draws),
            self.depths["crest"],
            self.depths["spill"],
            contact,
            np.minimum(self.depths["gas"], contact),
            ((asked <= self.depths["shallowest"]) | (asked > contact) | (self.depths["gas"] > contact)).any(axis=0),
            np.where(terrain.areas > 0, top, np.nan).reshape(terrain.grid.shape),
            counter.block_of_cell.reshape(terrain.grid.shape),
            np.minimum(chance, 1),
            column,
            hydrocarbon_column,
            float(np.nansum(maps[0] * terrain.cell_areas)),
            max(lacking, default=0.0) + self.defects.get(("fault gap", ""), 0.0),
            AreaDepth(counter.levels, *self._areas),
            Section(counter.section, mean, np.sqrt(np.maximum(square - mean**2, 0))),
            *tornado(self._tornado, answer, varying, stacks),
        )
