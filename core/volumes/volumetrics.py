"""Volumes in place, with their range."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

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
from .contacts import FULL, Compartment, as_field, chosen_trap, compartments, number_blocks, read_contacts
from .counting.fault_gaps import FAULT_INPUTS, NO_FAULT_GAPS, FaultGaps
from .counting.pool import Maps, PoolCounter
from .counting.steps import GAS_CAP_STEPS, STEPS, quantities_from
from .gathering import Gathered, area_levels, section_cells
from .reservoir import Zones, nearest_of, read_properties
from .results import VolumesInPlace
from .review_gaps import review_gaps
from .stacks import Stack, for_each_realisation, paired_count
from .trapping.closures import trivial_height
from .trapping.field import Wells
from .trapping.filling import BelowSpill
from .trapping.terrain import Gaps
from .trapping.traps import mean_structure
from .uncertain import Draws, Key, Uncertain

DEFAULT_DRAWS, MOST_DRAWS, MOST_FIGURES = 10_000, 1_000_000, 10_000_000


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
    wells: Mapping[str, ArrayLike] | Iterable[tuple[str, ArrayLike]] | None = None,
    whole_field: bool = True,
    below_spill: BelowSpill = BelowSpill.CAP_AT_SADDLE,
    faults: Faults | None = None,
    gaps: Gaps = Gaps.CROSSED,
    blocks: Mapping[str, ArrayLike] | Iterable[tuple[str, ArrayLike]] | None = None,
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
    """The rock above a contact that is joined to a trap's crest, and the hydrocarbon in it.

    `top`, `base` and `thicknesses` are each a map, or a sequence of realisations that is read one at a time. For
    several zones, give the bases or the thicknesses as a dictionary by name, from the top down. A property is any of
    those, a number, or a text such as "uniform(0.1; 0.2)". With `gas`, the pool is gas, and `volume_factor` is Bg.

    A contact is a number or a text; "60%" is that share of the column down to the spill, and by default the trap is
    full. A dictionary gives the `blocks`, which are boolean maps by name, contacts of their own; "" is for the others.
    The trap is the one at the point `trap_at`, or else the largest. Without `joined_only` all rock above the contact
    counts. Only the cells in the boolean `mask` count. Results are depths even if the inputs are of `elevation`.
    `to_km2` converts areas and `to_metres` depths, for the messages, the heaves of faults and a typed unit.

    `wells` are names with the points where they enter the reservoir, in the grid's CRS. With them, a contact that is a
    depth fills the `whole_field`: each trap in which a well stands above it, and the closed fault blocks that touch
    those. With `trap_at` too, only the field at that point counts.

    >>> x, y = np.meshgrid(*[np.arange(-10, 11)] * 2)
    >>> pyramid = 1000.0 + np.maximum(abs(x), abs(y))
    >>> found = volumes_in_place(pyramid, Grid(0, 21, 1, 1, 21, 21), base=pyramid + 1, contact=1003, porosity=0.2)
    >>> found.cases("rock"), found.cases("pore")
    ((25.0, 25.0, 25.0), (5.0, 5.0, 5.0))
    """
    area, sign = grid if isinstance(grid, Area) else Area(grid), -1.0 if elevation else 1.0
    if not 1 <= draws <= MOST_DRAWS or (seed or 0) < 0:
        raise InputError(tr("Give from 1 to {:,} draws, and a seed of 0 or more.", MOST_DRAWS))
    zones = Zones.of(top, base, thicknesses, area.grid, sign)
    values = net_to_gross, porosity, water_saturation, volume_factor, recovery, gas_volume_factor, gas_recovery
    properties = read_properties(dict(zip([*STEPS.values(), *GAS_CAP_STEPS.values()], values)), zones, gas, progress)
    stacks = {key: one for key, one in properties.items() if isinstance(one, Stack)}
    count, given = paired_count([zones.top, *zones.lower, *stacks.values()], progress), [key[0] for key in properties]

    tree = mean_structure(zones.top, area, faults, gaps, progress.part(0, 0.15))
    basins, terrain, is_complete = tree.basins, tree.basins.terrain, zones.complete(progress)
    (names, block_of_cell), height = number_blocks(blocks, mask, area.grid, progress), trivial_height(basins.depth)
    chosen = cancellable(progress, lambda: chosen_trap(tree, terrain.known & (block_of_cell >= 0), trap_at, height))
    drilled = Wells.on(terrain, wells)
    typed = {"contact": contact, "gas_contact": gas_contact}
    contacts = read_contacts(typed, names, basins.depth[terrain.known], sign, to_metres, progress)
    has_cap = any(name == "gas_contact" for name, _ in contacts)
    if not any(name == "contact" for name, _ in contacts) and (joined_only or has_cap):
        contacts["contact", ""] = FULL
        progress.note(tr("No contact is given, so the trap is filled to its spill."))
    parts = compartments(tree, chosen, names, block_of_cell, contacts, height, progress)
    _check(parts, contacts, zones, gas and has_cap, not has_cap and bool(set(given) & set(GAS_CAP_STEPS.values())))
    if joined_only and whole_field:
        must_hold = None if trap_at is None else chosen
        parts = [as_field(part, tree, block_of_cell, contacts, drilled, must_hold, height, progress) for part in parts]
    for part in parts if joined_only else ():
        review.describe_trap(part, progress)

    inputs = contacts | {key: one for key, one in properties.items() if isinstance(one, Uncertain)}
    fault_gaps, steps = NO_FAULT_GAPS, area.steps() * 1000 * to_km2**0.5 / to_metres
    if terrain.gaps is Gaps.PARTLY_FILLED:
        fault_gaps = cancellable(progress, lambda: FaultGaps.of(basins.depth, is_complete, steps))
        inputs |= FAULT_INPUTS if len(fault_gaps.cells) else {}
    if any(one.varies for one in inputs.values()):
        seed = drawn_seed(progress) if seed is None else seed
        _require_room(draws, len(zones.names), len(names))
    _require_room(count, len(zones.names), len(names))
    drawn, (quantities, answer) = Draws(inputs, draws, count, seed or 0), quantities_from(given, has_cap)
    counter = PoolCounter(
        terrain,
        zones.names,
        zones.by_thickness,
        cancellable(progress, lambda: nearest_of(is_complete)),
        fault_gaps,
        len(names),
        block_of_cell,
        parts,
        frozenset(key for key, one in contacts.items() if one.in_percent),
        quantities,
        joined_only,
        BelowSpill(below_spill),
        height,
        len(zones.top) == 1,
        drawn.each,
        drawn.cases,
        cancellable(progress, lambda: area_levels(parts, contacts, basins, joined_only)),
        cancellable(progress, lambda: section_cells(parts, contacts, basins, joined_only)),
    )

    def read(index: int) -> Maps:
        progress.check()
        maps = {key: stack.read(index) for key, stack in stacks.items()}
        return Maps(zones.top.read(index), [stack.read(index) for stack in zones.lower], maps, drawn.of(index))

    gathered, jobs = Gathered(counter, count), map(read, range(count))
    for index, pools in enumerate(for_each_realisation(counter, jobs, area.grid, threads, executor, progress)):
        gathered.add(index, pools)
        progress.update(0.15 + 0.85 * (index + 1) / count)
    several = [name for (name, _), stack in stacks.items() if len(stack) > 1]
    several += ["surfaces"] * any(len(stack) > 1 for stack in (zones.top, *zones.lower))
    volumes = cancellable(progress, lambda: gathered.volumes(answer, names, basins.depth, inputs, drawn, several, seed))

    for place, part in enumerate(parts):
        review.review_contacts(part, {name: one[place] for name, one in gathered.depths.items()}, joined_only, progress)
        if part.others:
            review.review_field(
                part, tree, volumes, float(np.median(gathered.depths["asked"][place])), drilled, height, progress
            )
    if joined_only:
        review.review_unjoined(volumes, basins, drilled, to_metres, progress)
    elif contacts and (volumes.chance.ravel()[terrain.edge] > 0).any():
        progress.warn(tr("The rock above the contact reaches the edge of the data. Only the mapped part is counted."))
    progress.check()
    rock = float(volumes.total("rock").mean())
    review_gaps(gathered.defects, terrain, gathered.chance, is_complete.ravel(), rock, to_km2, progress)
    review.review_properties(given, drawn.values, progress)
    if not zones.lower:
        progress.warn(tr("No base or thickness is given, so all the rock from the top down to the contact counts."))
    if len(zones.top) == 1 and len(volumes.realisation) > 1:
        progress.warn(tr("The top is a single map, so the range leaves out its uncertainty. Give its realisations."))
    return volumes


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
