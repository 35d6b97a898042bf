"""Volumes in place, with their range."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike

from ..data.grid import Grid
from ..data.tiling import Area
from ..faults.faults import Faults
from ..field.ensemble import drawn_seed
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.parallel import cancellable
from ..runtime.progress import DEFAULT_PROGRESS, Progress
from . import review
from .contacts import CONTACTS, FULL, Compartment, as_field, chosen_trap, compartments, number_blocks, read_contacts
from .counting.fault_gaps import FAULT_INPUTS, NO_FAULT_GAPS, FaultGaps
from .counting.pool import Maps, PoolCounter
from .counting.steps import GAS_CAP_STEPS, quantities_from
from .reservoir import PROPERTIES, Zones, nearest_of, read_properties
from .results import Gathered, VolumesInPlace, area_levels, section_cells
from .stacks import Stack, for_each_realisation, paired_count
from .trapping.closures import trivial_height
from .trapping.field import Wells
from .trapping.filling import BelowSpill
from .trapping.terrain import Gaps
from .trapping.traps import mean_structure
from .uncertain import Draws, Key, Uncertain

DEFAULT_DRAWS, MOST_DRAWS, MOST_FIGURES = 10_000, 1_000_000, 10_000_000


ByName = Union[Mapping[str, ArrayLike], Iterable[tuple[str, ArrayLike]]]


@dataclass(frozen=True, eq=False)
class Reservoir:
    """`top`, `base` and `thicknesses` are each a map, or a sequence of realisations that is read one at a time.

    For several zones, give the bases or the thicknesses as a dictionary by name, from the top down. A property, such as
    `net_to_gross`, `porosity` or one of `Fluids`, is any of those, a number, or a text such as "uniform(0.1; 0.2)".
    Results are depths even if the surfaces are of `elevation`. The `faults` seal, and `gaps` says whether oil crosses
    cells that have no value.
    """

    top: Any
    base: Any = None
    thicknesses: Any = None
    net_to_gross: Any = None
    porosity: Any = None
    elevation: bool = False
    faults: Faults | None = None
    gaps: Gaps = Gaps.CROSSED


@dataclass(frozen=True, eq=False)
class Fluids:
    """What fills the rock. With `gas`, the pool is gas, and `volume_factor` is Bg.

    The pool has a `water_saturation` and a `recovery`. A `gas_contact` puts a cap on oil, with its own
    `gas_volume_factor` and `gas_recovery`. A `contact` is a number or a text; "60%" is that share of the column down to
    the spill, and by default the trap is full. A dictionary gives the blocks of the `Scope` contacts of their own; ""
    is for the others.
    """

    contact: Any = None
    water_saturation: Any = None
    volume_factor: Any = None
    recovery: Any = None
    gas: bool = False
    gas_contact: Any = None
    gas_volume_factor: Any = None
    gas_recovery: Any = None


@dataclass(frozen=True, eq=False)
class Scope:
    """Which rock counts: the trap at the point `trap_at`, or else the largest, within the boolean `mask`.

    Without `joined_only`, all rock above the contact counts. `blocks` are boolean maps by name, which divide it.

    `wells` are names with the points where they enter the reservoir, in the grid's CRS. With them, a contact that is a
    depth fills the `whole_field`: each trap in which a well stands above it, and the closed fault blocks that touch
    those. With `trap_at` too, only the field at that point counts.
    `below_spill` says what becomes of a contact below the spill point.
    """

    trap_at: ArrayLike | None = None
    joined_only: bool = True
    wells: ByName | None = None
    whole_field: bool = True
    below_spill: BelowSpill = BelowSpill.CAP_AT_SADDLE
    blocks: ByName | None = None
    mask: ArrayLike | None = None


class Volumetrics:
    """The rock above a contact that is joined to a trap's crest, and the hydrocarbon in it.

    The `rock`'s maps lie on the `grid`, the `fluids` fill it, and the `scope` says how much of it counts. Making one
    finds the traps on the mean map, and `draw` counts them in every realisation. `to_km2` converts areas and
    `to_metres` depths, for the messages, the heaves of faults and a contact that is typed with its unit.

    >>> x, y = np.meshgrid(*[np.arange(-10, 11)] * 2)
    >>> pyramid = 1000.0 + np.maximum(abs(x), abs(y))
    >>> rock = Reservoir(pyramid, base=pyramid + 1, porosity=0.2)
    >>> found = Volumetrics(Grid(0, 21, 1, 1, 21, 21), rock, Fluids(contact=1003)).draw()
    >>> found.cases("rock"), found.cases("pore")
    ((25.0, 25.0, 25.0), (5.0, 5.0, 5.0))
    """

    def __init__(
        self,
        grid: Grid | Area,
        rock: Reservoir,
        fluids: Fluids | None = None,
        scope: Scope | None = None,
        *,
        to_km2: float = 1e-6,
        to_metres: float = 1.0,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> None:
        self._area = area = grid if isinstance(grid, Area) else Area(grid)
        self._scope, self._to_km2, self._to_metres = scope or Scope(), to_km2, to_metres
        fluids, sign = fluids or Fluids(), -1.0 if rock.elevation else 1.0
        self._zones = zones = Zones.of(rock.top, rock.base, rock.thicknesses, area.grid, sign)
        given = vars(rock) | vars(fluids)
        self._properties = read_properties({name: given[name] for name in PROPERTIES}, zones, fluids.gas, progress)
        self._given = [name for name, _ in self._properties]
        self._stacks = {key: one for key, one in self._properties.items() if isinstance(one, Stack)}
        self._realisations = paired_count([zones.top, *zones.lower, *self._stacks.values()], progress)

        self._tree = tree = mean_structure(zones.top, area, rock.faults, rock.gaps, progress)
        self._is_complete, self._least_height = zones.complete(progress), trivial_height(tree.basins.depth)
        self._blocks, self._block_of_cell = number_blocks(self._scope.blocks, self._scope.mask, area.grid, progress)
        self._wells = Wells.on(tree.basins.terrain, self._scope.wells)
        typed, depths = {name: given[name] for name in CONTACTS}, tree.basins.depth[tree.basins.terrain.known]
        self._contacts = read_contacts(typed, self._blocks, depths, sign, to_metres, progress)
        kinds = {name for name, _ in self._contacts}
        self._has_cap = "gas_contact" in kinds
        if "contact" not in kinds and (self._scope.joined_only or self._has_cap):
            self._contacts["contact", ""] = FULL
            progress.note(tr("No contact is given, so the trap is filled to its spill."))
        self._parts = self._compartments(fluids.gas, progress)

    def draw(
        self,
        draws: int = DEFAULT_DRAWS,
        seed: int | None = None,
        *,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: Progress = DEFAULT_PROGRESS,
    ) -> VolumesInPlace:
        """The `draws` are shared equally among the realisations, and a `seed` repeats them.

        It runs on `threads` threads, or on an `executor` with that many workers.
        """
        if not 1 <= draws <= MOST_DRAWS or (seed or 0) < 0:
            raise InputError(tr("Give from 1 to {:,} draws, and a seed of 0 or more.", MOST_DRAWS))
        zones, stacks, count, fault_gaps = self._zones, self._stacks, self._realisations, self._fault_gaps(progress)
        inputs = self._contacts | {key: one for key, one in self._properties.items() if isinstance(one, Uncertain)}
        inputs |= FAULT_INPUTS if len(fault_gaps.cells) else {}
        if any(one.varies for one in inputs.values()):
            seed = drawn_seed(progress) if seed is None else seed
            _require_room(draws, len(zones.names), len(self._blocks))
        _require_room(count, len(zones.names), len(self._blocks))
        drawn, (quantities, answer) = (
            Draws(inputs, draws, count, seed or 0),
            quantities_from(self._given, self._has_cap),
        )
        counter = cancellable(progress, lambda: self._counter(quantities, drawn, fault_gaps))

        def read(index: int) -> Maps:
            progress.check()
            maps = {key: stack.read(index) for key, stack in stacks.items()}
            return Maps(zones.top.read(index), [stack.read(index) for stack in zones.lower], maps, drawn.of(index))

        gathered, jobs = Gathered(counter, count), map(read, range(count))
        for index, pools in enumerate(
            for_each_realisation(counter, jobs, self._area.grid, threads, executor, progress)
        ):
            gathered.add(index, pools)
            progress.update((index + 1) / count)
        several = [name for (name, _), stack in stacks.items() if len(stack) > 1]
        several += ["surfaces"] * any(len(stack) > 1 for stack in (zones.top, *zones.lower))
        top = self._tree.basins.depth
        volumes = cancellable(
            progress, lambda: gathered.volumes(answer, self._blocks, top, inputs, drawn, several, seed)
        )
        self._review(volumes, gathered, progress)
        return volumes

    def _compartments(self, is_gas: bool, progress: Progress) -> list[Compartment]:
        scope, tree, contacts, height = self._scope, self._tree, self._contacts, self._least_height
        counted = tree.basins.terrain.known & (self._block_of_cell >= 0)
        chosen = cancellable(progress, lambda: chosen_trap(tree, counted, scope.trap_at, height))
        parts = compartments(tree, chosen, self._blocks, self._block_of_cell, contacts, height, progress)
        cap_is_lacking = not self._has_cap and bool(set(self._given) & set(GAS_CAP_STEPS.values()))
        _check(parts, contacts, self._zones, is_gas and self._has_cap, cap_is_lacking)
        if scope.joined_only and scope.whole_field:
            must_hold = None if scope.trap_at is None else chosen
            parts = [
                as_field(part, tree, self._block_of_cell, contacts, self._wells, must_hold, height, progress)
                for part in parts
            ]
        for part in parts if scope.joined_only else ():
            review.describe_trap(part, progress)
        return parts

    def _fault_gaps(self, progress: Progress) -> FaultGaps:
        basins, steps = self._tree.basins, self._area.steps() * 1000 * self._to_km2**0.5 / self._to_metres
        if basins.terrain.gaps is not Gaps.PARTLY_FILLED:
            return NO_FAULT_GAPS
        return cancellable(progress, lambda: FaultGaps.of(basins.depth, self._is_complete, steps))

    def _counter(self, quantities: list[str], drawn: Draws, fault_gaps: FaultGaps) -> PoolCounter:
        basins, joined_only = self._tree.basins, self._scope.joined_only
        return PoolCounter(
            terrain=basins.terrain,
            zones=self._zones.names,
            by_thickness=self._zones.by_thickness,
            nearest_complete=nearest_of(self._is_complete),
            fault_gaps=fault_gaps,
            blocks=len(self._blocks),
            block_of_cell=self._block_of_cell,
            compartments=self._parts,
            shares=frozenset(key for key, one in self._contacts.items() if one.in_percent),
            quantities=quantities,
            joined_only=joined_only,
            below_spill=BelowSpill(self._scope.below_spill),
            least_height=self._least_height,
            is_the_mean=len(self._zones.top) == 1,
            draws=drawn.each,
            cases=drawn.cases,
            levels=area_levels(self._parts, self._contacts, basins, joined_only),
            section=section_cells(self._parts, self._contacts, basins, joined_only),
        )

    def _review(self, volumes: VolumesInPlace, gathered: Gathered, progress: Progress) -> None:
        basins, joined_only = self._tree.basins, self._scope.joined_only
        for place, part in enumerate(self._parts):
            depths = {name: one[place] for name, one in gathered.depths.items()}
            review.review_contacts(part, depths, joined_only, progress)
            if part.others:
                contact = float(np.median(depths["asked"]))
                review.review_field(part, self._tree, volumes, contact, self._wells, self._least_height, progress)
        if joined_only:
            review.review_unjoined(volumes, basins, self._wells, self._to_metres, progress)
        elif self._contacts and (volumes.chance.ravel()[basins.terrain.edge] > 0).any():
            progress.warn(
                tr("The rock above the contact reaches the edge of the data. Only the mapped part is counted.")
            )
        progress.check()
        rock, is_complete = float(volumes.total("rock").mean()), self._is_complete.ravel()
        review.review_gaps(gathered.defects, basins.terrain, gathered.chance, is_complete, rock, self._to_km2, progress)
        review.review_properties(self._given, volumes.inputs, progress)
        if not self._zones.lower:
            progress.warn(tr("No base or thickness is given, so all the rock from the top down to the contact counts."))
        if len(self._zones.top) == 1 and len(volumes.realisation) > 1:
            progress.warn(
                tr("The top is a single map, so the range leaves out its uncertainty. Give its realisations.")
            )


def volumes_in_place(
    top: Any,
    grid: Grid | Area,
    *,
    base: Any = None,
    thicknesses: Any = None,
    contact: Any = None,
    net_to_gross: Any = None,
    porosity: Any = None,
    water_saturation: Any = None,
    volume_factor: Any = None,
    recovery: Any = None,
    gas: bool = False,
    gas_contact: Any = None,
    gas_volume_factor: Any = None,
    gas_recovery: Any = None,
    trap_at: ArrayLike | None = None,
    joined_only: bool = True,
    wells: ByName | None = None,
    whole_field: bool = True,
    below_spill: BelowSpill = BelowSpill.CAP_AT_SADDLE,
    faults: Faults | None = None,
    gaps: Gaps = Gaps.CROSSED,
    blocks: ByName | None = None,
    mask: ArrayLike | None = None,
    elevation: bool = False,
    draws: int = DEFAULT_DRAWS,
    seed: int | None = None,
    to_km2: float = 1e-6,
    to_metres: float = 1.0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = DEFAULT_PROGRESS,
) -> VolumesInPlace:
    """`Volumetrics` and its `draw` in one call, of so many `draws` from a `seed`, on `threads` or an `executor`.

    The other parameters are those of `Volumetrics`, `Reservoir`, `Fluids` and `Scope`.
    """
    rock = Reservoir(top, base, thicknesses, net_to_gross, porosity, elevation, faults, gaps)
    fluids = Fluids(
        contact, water_saturation, volume_factor, recovery, gas, gas_contact, gas_volume_factor, gas_recovery
    )
    scope = Scope(trap_at, joined_only, wells, whole_field, below_spill, blocks, mask)
    found = Volumetrics(grid, rock, fluids, scope, to_km2=to_km2, to_metres=to_metres, progress=progress.part(0, 0.15))
    return found.draw(draws, seed, threads=threads, executor=executor, progress=progress.part(0.15, 1))


def _check(
    parts: list[Compartment], contacts: Mapping[Key, Uncertain], zones: Zones, gas_has_cap: bool, cap_is_lacking: bool
) -> None:
    if gas_has_cap:
        raise InputError(tr("A gas pool has no gas-oil contact. For oil under a gas cap, choose oil as the fluid."))
    if cap_is_lacking:
        raise InputError(tr("The gas cap has properties but no gas-oil contact. Give it, or leave them empty."))
    if not zones.lower and any(part.contact is None for part in parts):
        raise InputError(tr("Nothing bounds the rock from below. Give a base, thicknesses or a contact."))
    if all(part.contact and contacts[part.contact].in_percent and not part.trap.is_closed for part in parts):
        raise InputError(
            tr(
                "The map has no closure to fill: from the crest, oil reaches the edge of the data. Give a contact, or "
                "the sealing faults, or count all the rock. Check too whether the values are depths or elevations."
            )
        )


def _require_room(draws: int, zones: int, blocks: int) -> None:
    if draws * zones * blocks > MOST_FIGURES:
        raise InputError(
            tr(
                "With so many zones and blocks, the limit is {:,} draws. Ask for fewer.",
                MOST_FIGURES // zones // blocks,
            )
        )
