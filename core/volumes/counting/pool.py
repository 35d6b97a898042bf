"""One realisation's volumes, by zone and by block, for each of its draws."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..contacts import Compartment
from ..trapping.basins import Basins
from ..trapping.closures import Outlet
from ..trapping.filling import BelowSpill
from ..trapping.terrain import Terrain
from ..uncertain import Key
from .columns import SortedContacts, SurfaceInPool, area_above
from .fault_gaps import FaultGaps, RockInGaps
from .steps import zone_amounts, zone_factors

# A trap with less than this share of the pool's cells is not worth a warning.
NEGLIGIBLE = 0.01


class Maps(NamedTuple):
    """One realisation of every stack, and each drawn input's values for its cases."""

    top: np.ndarray
    lower: list[np.ndarray]
    properties: dict[Key, np.ndarray]
    values: dict[Key, np.ndarray]


@dataclass(eq=False)
class Pools:
    """`amounts[name][zone, block, case]`; `depths[name][compartment, case]`; `areas[top or base, level]`.

    `maps` has, for each compartment, its cells with their chance, their column and their column of hydrocarbon alone.
    `defects` are the mean areas in the pool where something is wrong, and under "… rock" the volume there.
    """

    amounts: dict[str, np.ndarray]
    areas: np.ndarray
    section: np.ndarray
    depths: dict[str, list[np.ndarray]] = field(default_factory=dict)
    maps: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)
    defects: dict[tuple[str, str], float] = field(default_factory=dict)

    def add_defect(self, kind: str, name: str, amount: float) -> None:
        self.defects[kind, name] = self.defects.get((kind, name), 0.0) + float(amount)


@dataclass(frozen=True, eq=False)
class PoolCounter:
    """All that the realisations share. Of each one's `cases`, the first `draws` make the maps."""

    terrain: Terrain
    zones: list[str]
    by_thickness: bool
    nearest_complete: np.ndarray | None
    fault_gaps: FaultGaps
    blocks: int
    block_of_cell: np.ndarray
    compartments: list[Compartment]
    shares: frozenset[Key]
    quantities: list[str]
    joined_only: bool
    below_spill: BelowSpill
    least_height: float
    is_the_mean: bool
    draws: int
    cases: int
    levels: np.ndarray
    section: np.ndarray

    def __call__(self, maps: Maps) -> Pools:
        basins = Basins(self.terrain.bridged(maps.top), self.terrain)
        amounts = {name: np.zeros((len(self.zones), self.blocks, self.cases)) for name in self.quantities}
        surfaces, unknown, _ = self._surfaces(maps, basins.depth, self.section, np.nan)
        is_drawn = (self.terrain.areas[self.section] > 0) & np.isfinite(surfaces)
        if not self.terrain.gaps.hold_rock:
            is_drawn[1:] &= ~unknown
        pools = Pools(amounts, np.zeros((2, len(self.levels))), np.where(is_drawn, surfaces, np.nan))
        for compartment in self.compartments:
            for name, values in self._fill(pools, maps, basins, compartment).items():
                pools.depths.setdefault(name, []).append(np.broadcast_to(values, self.cases))
        return pools

    def _fill(self, pools: Pools, maps: Maps, basins: Basins, compartment: Compartment) -> dict[str, ArrayLike]:
        """Counts its rock, and returns its depths. "least" is the shallowest contact of its traps."""
        flood = compartment.trap.flood(basins, self.least_height, is_the_mean=self.is_the_mean)
        cap = compartment.trap.deepest_contact(flood, self.below_spill) if self.joined_only else np.inf
        asked = self._depths(maps, compartment.contact, flood.crest, flood.spill, np.inf)
        least = contact = np.minimum(asked, cap)
        gas = self._depths(maps, compartment.gas_contact, flood.crest, np.maximum(contact, flood.crest), -np.inf)
        entries, caps = self._entries(basins, compartment, flood.entry, cap)
        entry = np.maximum(basins.depth, entries.take(basins.of_cell)) if self.joined_only else basins.depth
        cells = np.flatnonzero(entry < min(max(asked.max(), self.levels[-1]), caps.max()))
        cells = cells[compartment.covers(self.block_of_cell[cells]) & (entry[cells] < caps[basins.of_cell[cells]])]
        # The traps that hold every contact are counted together.
        caps = np.where(caps < asked.max(), caps, np.inf)
        for own_cap in np.unique(caps):
            own = cells[caps[basins.of_cell[cells]] == own_cap]
            if len(own):
                self._count(pools, maps, basins.depth, own, entry[own], np.minimum(asked, own_cap), gas)
            least = np.minimum(least, own_cap) if len(own) > NEGLIGIBLE * len(cells) else least
        shallowest = entry[cells].min() if len(cells) else flood.crest
        depths = flood.crest, flood.spill, shallowest, asked, contact, least, gas
        return dict(zip(("crest", "spill", "shallowest", "asked", "contact", "least", "gas"), depths))

    def _entries(
        self, basins: Basins, compartment: Compartment, entry: np.ndarray, cap: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each basin, the contact at which one of the traps first reaches it, and the deepest that this trap holds.

        `entry` and `cap` are the main trap's.
        """
        entries, caps = np.where(entry < cap, entry, np.inf), np.full(len(entry), cap)
        for trap in compartment.others:
            flood = trap.flood(basins, self.least_height, is_the_mean=self.is_the_mean)
            cap = trap.deepest_contact(flood, self.below_spill, is_open_ended=compartment.trap.outlet is Outlet.EDGE)
            is_sooner = flood.entry < np.minimum(entries, cap)
            entries[is_sooner], caps[is_sooner] = flood.entry[is_sooner], cap
        return entries, caps

    def _depths(
        self, maps: Maps, key: Key | None, crest: float, bottom: float | np.ndarray, unset: float
    ) -> np.ndarray:
        if key is None:
            return np.full(self.cases, unset)
        if key not in self.shares:
            return maps.values[key]
        # From below, so that a full column ends exactly at the spill.
        return bottom - (1 - np.clip(maps.values[key], 0, 1)) * (bottom - crest)

    def _thicknesses(self, maps: Maps, cells: np.ndarray) -> np.ndarray:
        """Negative where surfaces cross."""
        lower = np.array([one[cells] for one in maps.lower])
        if self.by_thickness:
            return lower
        for zone, above in enumerate(_running(np.maximum, [maps.top[cells], *lower[:-1]])):
            lower[zone] -= above
        return lower

    def _surfaces(
        self, maps: Maps, depth: np.ndarray, cells: np.ndarray, bottom: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """[surface, cell], with the nearest thickness where there is none; where that is; and where surfaces cross."""
        top, is_unmapped = depth[cells], ~self.terrain.known[cells]
        if not maps.lower:
            return np.array([top, np.maximum(top, bottom)]), is_unmapped[None], np.zeros((1, len(top)), dtype=bool)
        own = self._thicknesses(maps, cells)
        is_missing = np.isnan(own)
        if is_missing.any():
            nearest = cells if self.nearest_complete is None else self.nearest_complete[cells]
            own = np.where(is_missing, np.nan_to_num(self._thicknesses(maps, nearest)), own)
        surfaces = _running(np.add, [top, *np.maximum(own, 0)])
        return surfaces, _running(np.logical_or, is_missing | is_unmapped), own < -1e-3

    def _count(
        self,
        pools: Pools,
        maps: Maps,
        depth: np.ndarray,
        cells: np.ndarray,
        entry: np.ndarray,
        contact: np.ndarray,
        gas: np.ndarray,
    ) -> None:
        surfaces, unknown, crosses = self._surfaces(maps, depth, cells, max(contact.max(), self.levels[-1]))
        area, fills = self.terrain.cell_areas[cells], self.terrain.gaps.hold_rock
        for curve, surface in zip(pools.areas, surfaces[[0, -1]]):
            curve += area_above(self.levels, np.maximum(entry, surface), area if fills else area * ~unknown[0])
        contact = np.minimum(contact, surfaces[-1].max() + 1)
        sorter = SortedContacts(contact, np.minimum(gas, contact), self.draws, self.block_of_cell[cells], self.blocks)
        above, on_cells = SurfaceInPool(sorter, surfaces[0], entry, entry > surfaces[0]), np.zeros((3, len(cells)))
        defects: dict[tuple[str, str], np.ndarray] = {}
        gaps, faults, in_gap = self.fault_gaps.among(cells), None, np.zeros(len(cells), dtype=bool)
        if len(gaps.cells):
            faults = RockInGaps(gaps, sorter, surfaces, entry, maps.values, self.draws)
            in_gap[gaps.cells], unknown[:, gaps.cells] = True, False
        for zone, name in enumerate(self.zones):
            below = SurfaceInPool(sorter, surfaces[zone + 1], entry, above.is_late)
            chance, column = above.chance, np.maximum(above.column - below.column, 0)
            is_present, is_counted = surfaces[zone + 1] > surfaces[zone], fills | ~unknown[zone]
            factors, wrong = zone_factors(name, maps.properties, maps.values, cells, fills)
            wrong |= {key: where & is_present & is_counted for key, where in wrong.items() if key[0] == "lacking"}
            wrong = {("fault gap", ""): in_gap, ("lacking", ""): unknown[zone], ("crossing", ""): crosses[zone]} | wrong
            for kind, where in wrong.items():
                if where.any():
                    defects[kind] = np.maximum(defects.get(kind, 0.0), chance * where)
            pools.add_defect("lacking rock", "", (column * area)[unknown[zone]].sum())
            rock = partial(_rock_between, above, below, faults, zone)
            amounts, to_hydrocarbon = zone_amounts(rock, area * is_counted, factors, self.draws)
            for quantity, total in pools.amounts.items():
                total[zone] += amounts[quantity]
            column *= is_counted
            if faults is not None:
                pools.add_defect("fault gap rock", "", (column * area)[gaps.cells] @ faults.mean_cut_out)
                column[gaps.cells] *= 1 - faults.mean_cut_out
            on_cells[0] = np.maximum(on_cells[0], chance * is_present)
            on_cells[1] += column
            on_cells[2] += column * to_hydrocarbon
            above = below
        if not fills:
            on_cells[1:, unknown[0]] = np.nan
        pools.maps.append((cells, on_cells))
        for kind, chance in defects.items():
            pools.add_defect(*kind, (chance * area).sum())


def _rock_between(
    top: SurfaceInPool, base: SurfaceInPool, faults: RockInGaps | None, zone: int, weights: np.ndarray
) -> np.ndarray:
    """As `SurfaceInPool.volumes`."""
    rock = top.volumes(weights) - base.volumes(weights)
    return np.maximum(rock if faults is None else rock + faults.change(zone, weights), 0)


def _running(operation: np.ufunc, rows: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """NumPy's own `accumulate` is slow down a few long rows."""
    results = np.array(rows)
    for place in range(1, len(results)):
        operation(results[place - 1], results[place], out=results[place])
    return results
