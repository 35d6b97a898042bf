"""One realisation's volumes, by zone and by block, for each of its draws."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .columns import SortedContacts, SurfaceInPool, area_above
from .contacts import BelowSpill, Compartment, entry_depths
from .reservoir import is_fraction, key_for
from .trapping.basins import Basins
from .trapping.terrain import Gaps, Terrain
from .uncertain import Key

# Each volume is the one before it, times a factor from a property.
STEPS = {
    "net": "net_to_gross",
    "pore": "porosity",
    "hydrocarbon": "water_saturation",
    "in_place": "volume_factor",
    "recoverable": "recovery",
}
GAS_CAP_STEPS = {"gas_cap_in_place": "gas_volume_factor", "gas_cap_recoverable": "gas_recovery"}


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
    `defects` are the mean areas in the pool where something is wrong, and under "lacking rock" a volume.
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
        if self.terrain.gaps is not Gaps.FILLED:
            is_drawn[1:] &= ~unknown
        pools = Pools(amounts, np.zeros((2, len(self.levels))), np.where(is_drawn, surfaces, np.nan))
        for compartment in self.compartments:
            flood = compartment.trap.flood(basins, self.least_height, is_the_mean=self.is_the_mean)
            cap = compartment.trap.deepest_contact(flood, self.below_spill) if self.joined_only else np.inf
            asked = self._depths(maps, compartment.contact, flood.crest, flood.spill, np.inf)
            contact = np.minimum(asked, cap)
            gas = self._depths(maps, compartment.gas_contact, flood.crest, np.maximum(contact, flood.crest), -np.inf)
            entry = entry_depths(basins, flood) if self.joined_only else basins.depth
            is_wanted = entry < min(max(contact.max(), self.levels[-1]), cap)
            is_counted = np.isin(np.arange(self.blocks + 1), compartment.blocks)
            cells = np.flatnonzero(is_wanted)
            cells = cells[is_counted[self.block_of_cell[cells]]]
            shallowest = entry[cells].min() if len(cells) else flood.crest
            depths: dict[str, ArrayLike] = {
                "crest": flood.crest,
                "spill": flood.spill,
                "asked": asked,
                "contact": contact,
                "gas": gas,
            }
            for name, values in (depths | {"shallowest": shallowest}).items():
                pools.depths.setdefault(name, []).append(np.broadcast_to(values, self.cases))
            if len(cells):
                self._count(pools, maps, basins.depth, cells, entry[cells], contact, gas)
        return pools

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
        area, fills = self.terrain.cell_areas[cells], self.terrain.gaps is Gaps.FILLED
        for curve, surface in zip(pools.areas, surfaces[[0, -1]]):
            curve += area_above(self.levels, np.maximum(entry, surface), area if fills else area * ~unknown[0])
        contact = np.minimum(contact, surfaces[-1].max() + 1)
        sorter = SortedContacts(contact, np.minimum(gas, contact), self.draws, self.block_of_cell[cells], self.blocks)
        above, on_cells = SurfaceInPool(sorter, surfaces[0], entry, entry > surfaces[0]), np.zeros((3, len(cells)))
        defects: dict[tuple[str, str], np.ndarray] = {}
        for zone, name in enumerate(self.zones):
            below = SurfaceInPool(sorter, surfaces[zone + 1], entry, above.is_late)
            chance, column = above.chance, np.maximum(above.column - below.column, 0)
            is_present, is_counted = surfaces[zone + 1] > surfaces[zone], fills | ~unknown[zone]
            wrong = {("lacking", ""): unknown[zone], ("crossing", ""): crosses[zone]}
            factors = self._factors(maps, name, cells, is_present & is_counted, wrong)
            for kind, where in wrong.items():
                if where.any():
                    defects[kind] = np.maximum(defects.get(kind, 0.0), chance * where)
            pools.add_defect("lacking rock", "", (column * area)[unknown[zone]].sum())
            to_hydrocarbon = self._add_zone(pools, zone, above, below, area * is_counted, factors)
            on_cells[0] = np.maximum(on_cells[0], chance * is_present)
            on_cells[1] += column * is_counted
            on_cells[2] += column * is_counted * to_hydrocarbon
            above = below
        if not fills:
            on_cells[:, unknown[0]] = np.nan
        pools.maps.append((cells, on_cells))
        for kind, chance in defects.items():
            pools.add_defect(*kind, (chance * area).sum())

    def _factors(
        self, maps: Maps, zone: str, cells: np.ndarray, matters: np.ndarray, wrong: dict[tuple[str, str], np.ndarray]
    ) -> dict[str, tuple[np.ndarray, bool]]:
        """For each property that is given: its factor, and whether that is by cell or else by case."""
        factors = {}
        for name in (*STEPS.values(), *GAS_CAP_STEPS.values()):
            key = key_for(name, zone, [*maps.properties, *maps.values])
            if key is None:
                continue
            is_map = key in maps.properties
            values = maps.properties[key][cells] if is_map else maps.values[key]
            valid = np.clip(values, 0, 1) if is_fraction(name) else np.where(values > 0, values, np.nan)
            factor = 1 - valid if name == "water_saturation" else valid if is_fraction(name) else 1 / valid
            if is_map:
                is_missing = np.isnan(factor)
                wrong["lacking", name], wrong["outside", name] = is_missing & matters, abs(valid - values) > 1e-6
                fills = self.terrain.gaps is Gaps.FILLED and not is_missing.all()
                factor[is_missing] = factor[~is_missing].mean() if fills else 0.0
            factors[name] = np.nan_to_num(factor), is_map
        return factors

    def _add_zone(
        self,
        pools: Pools,
        zone: int,
        top: SurfaceInPool,
        base: SurfaceInPool,
        area: np.ndarray,
        factors: Mapping[str, tuple[np.ndarray, bool]],
    ) -> np.ndarray | float:
        """Returns the mean share of the rock that is hydrocarbon."""

        def add(name: str, amount: np.ndarray) -> None:
            if name in pools.amounts:
                pools.amounts[name][zone] += amount

        def volumes(weights: np.ndarray) -> np.ndarray:
            """Above the contact, and of that in the gas cap."""
            return np.maximum(top.volumes(weights) - base.volumes(weights), 0)

        by_cell: np.ndarray | float = 1.0
        by_case, held, share = np.ones(self.cases), volumes(area), by_cell
        add("rock", held[0])
        add("gas_cap_rock", held[1])
        for quantity, name in STEPS.items():
            factor, is_map = factors.get(name, (np.ones(1), False))
            by_cell, by_case = (by_cell * factor, by_case) if is_map else (by_cell, by_case * factor)
            held = volumes(area * by_cell) if is_map else held
            is_oil_alone = quantity in ("in_place", "recoverable")
            add(quantity, by_case * (np.maximum(held[0] - held[1], 0) if is_oil_alone else held[0]))
            if quantity == "hydrocarbon":
                gas, share = by_case * held[1], by_cell * by_case[: self.draws].mean()
        add("gas_cap_hydrocarbon", gas)
        for quantity, name in GAS_CAP_STEPS.items():
            gas = gas * factors.get(name, (1.0,))[0]
            add(quantity, gas)
        return share


def _running(operation: np.ufunc, rows: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """NumPy's own `accumulate` is slow down a few long rows."""
    results = np.array(rows)
    for place in range(1, len(results)):
        operation(results[place - 1], results[place], out=results[place])
    return results
