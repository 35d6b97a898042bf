"""The volumes of every draw, gathered as the realisations come, and what describes their range."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..field.ensemble import CASES
from .contacts import Compartment
from .counting.pool import PoolCounter, Pools
from .counting.steps import STEPS
from .trapping.basins import Basins
from .trapping.filling import entry_depths
from .uncertain import Draws, Key, Uncertain

LEVELS, STATIONS = 120, 400


class Swing(NamedTuple):
    """The volume with one input at its 10th and at its 90th percentile, and all the others at their medians.

    For a stack of realisations, `inputs` is None, and the volumes are their 10th and 90th percentiles.
    """

    key: Key
    inputs: tuple[float, float] | None
    volumes: tuple[float, float]


class AreaDepth(NamedTuple):
    """The trap's area above each of the `levels`, as [realisation, level], at its top and at its base."""

    levels: np.ndarray
    top: np.ndarray
    base: np.ndarray


class Section(NamedTuple):
    """Along the pool through its crest: the `cells`, and the mean and the spread of each [surface, cell]."""

    cells: np.ndarray
    surfaces: np.ndarray
    spreads: np.ndarray


@dataclass(frozen=True, eq=False)
class VolumesInPlace:
    """`amounts[quantity][zone, block, draw]`, in the units of area × depth. The last block, "", is the rest of the map.

    The quantities are "rock" and, as far as the properties go, "net", "pore", "hydrocarbon", "in_place" and
    "recoverable". `answer` names the last of them, short of the recoverable. With a gas cap, the last two are its oil
    alone, and the cap's own start with "gas_cap_".

    `inputs[name, zone or block]` are the values drawn; contacts among the `shares` are shares of the column.
    `realisation` is the one that each draw used, and `crest`, `spill` and `contact` are [compartment, draw]. A draw is
    `impossible` if a contact was above the crest or had to be raised. The maps are means over the draws: of being in
    the pool (`chance`), of the rock's height in it (`column`), and of the height of the hydrocarbon alone
    (`hydrocarbon_column`). `lacking_area` is the part of the pool's `area` that has no value in some map. `zones`,
    `blocks` and `compartments` name the axes. `seed` is the one used, `gas_contact` that of a cap in each draw, `top`
    the mean map and `block_of_cell` each cell's block. `area_depth`, `section`, `middle_case` and `tornado` are for the
    report's figures.
    """

    amounts: dict[str, np.ndarray]
    answer: str
    zones: list[str]
    blocks: list[str]
    compartments: list[Compartment]
    seed: int | None
    inputs: dict[Key, np.ndarray]
    shares: frozenset[Key]
    realisation: np.ndarray
    crest: np.ndarray
    spill: np.ndarray
    contact: np.ndarray
    gas_contact: np.ndarray
    impossible: np.ndarray
    top: np.ndarray
    block_of_cell: np.ndarray
    chance: np.ndarray
    column: np.ndarray
    hydrocarbon_column: np.ndarray
    area: float
    lacking_area: float
    area_depth: AreaDepth
    section: Section
    middle_case: float
    tornado: list[Swing]

    def total(self, quantity: str) -> np.ndarray:
        """Each draw's sum of a `quantity` over the zones and the blocks."""
        return self.amounts[quantity].sum(axis=(0, 1))

    def cases(self, quantity: str) -> tuple[float, ...]:
        """The 10th, 50th and 90th percentiles of a `quantity`'s total: the oil industry's P90, P50 and P10."""
        return tuple(np.percentile(self.total(quantity), list(CASES.values())).tolist())


def tornado(
    totals: Mapping[str, np.ndarray], answer: str, varying: Mapping[Key, np.ndarray], stacks: Sequence[str]
) -> tuple[float, list[Swing]]:
    """The middle case and the swings, widest first, from `totals[quantity][realisation, tornado's case]`.

    `stacks` names the properties that have realisations, and "surfaces" if they do.
    """
    middle, *ends = np.median(totals[answer], axis=0).tolist()
    swings = [
        Swing(key, (float(low), float(high)), (ends[2 * place], ends[2 * place + 1]))
        for place, (key, (low, high)) in enumerate(varying.items())
    ]
    before = np.ones(len(totals["rock"]))
    for quantity, name in {"rock": "surfaces", **STEPS}.items():
        # What a step adds to the spread shows in its ratio to the step before.
        ratios, before = totals[quantity][before > 0, 0] / before[before > 0], totals[quantity][:, 0]
        low, median, high = np.percentile(ratios, list(CASES.values())) if len(ratios) else (0, 0, 0)
        if name in stacks and median > 0:
            swings.append(Swing((name, ""), None, (float(middle * low / median), float(middle * high / median))))
        elif name == "surfaces" and name in stacks:
            swings.append(Swing((name, ""), None, (0.0, float(np.percentile(totals[answer][:, 0], CASES["high"])))))
        if quantity == answer:
            break
    swings = [one for one in swings if abs(one.volumes[1] - one.volumes[0]) > 1e-9 * max(one.volumes)]
    return middle, sorted(swings, key=lambda one: -abs(one.volumes[1] - one.volumes[0]))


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
