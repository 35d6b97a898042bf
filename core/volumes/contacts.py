"""Which traps are filled in each block, and down to what contact."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..data.grid import Grid
from ..data.quantities import FOOT, METRE, convert
from ..data.tiling import masked_area
from ..runtime.errors import InputError
from ..runtime.language import tr
from ..runtime.progress import Progress
from ..runtime.wording import listed, number
from .reservoir import key_for, titled
from .trapping.closures import ClosureTree
from .trapping.field import FieldSearch, Wells
from .trapping.filling import Trap
from .uncertain import Key, Uncertain, parse_uncertain

MOST_BLOCKS = 200
CONTACTS = {"contact": "Contact", "gas_contact": "Gas-oil contact"}
SPILL_WORDS = ("spill", "derrame", "transbordo")
FULL = Uncertain("", (1.0,), in_percent=True)


class Compartment(NamedTuple):
    """The `blocks`, by their numbers, that share a trap and its contacts. With no `contact`, whole zones count.

    The `others` are further crests and fault blocks of the same field, which are filled to that contact too.
    """

    name: str
    blocks: list[int]
    trap: Trap
    contact: Key | None
    gas_contact: Key | None
    others: tuple[Trap, ...] = ()

    def covers(self, block_of_cell: np.ndarray) -> np.ndarray:
        return np.isin(np.arange(MOST_BLOCKS + 2), self.blocks)[block_of_cell]


def require_few_blocks(count: int) -> None:
    if count > MOST_BLOCKS:
        raise InputError(tr("There are over {} blocks. Join some, or run on a selection.", MOST_BLOCKS))


def number_blocks(blocks: Any, mask: ArrayLike | None, grid: Grid, progress: Progress) -> tuple[list[str], np.ndarray]:
    """Their names, then "" for the rest of the map; and each cell's number, which is −1 outside the `mask`."""

    def cells_of(array: ArrayLike) -> np.ndarray:
        inside = masked_area(grid, array).mask
        return np.ones(len(numbers), dtype=bool) if inside is None else inside(grid.window).ravel()

    names: list[str] = []
    numbers, overlapping = np.full(grid.rows * grid.columns, MOST_BLOCKS, dtype=np.int16), []
    pairs: Iterable[tuple[str, ArrayLike]] = blocks.items() if isinstance(blocks, Mapping) else blocks or ()
    for name, cells in pairs:
        require_few_blocks(len(names) + 1)
        inside = cells_of(cells)
        overlapping += [name] * bool((numbers[inside] < MOST_BLOCKS).any())
        numbers[inside & (numbers == MOST_BLOCKS)] = len(names)
        names.append(name)
    if overlapping:
        progress.warn(
            tr(
                "These blocks overlap others that come before them by name, and lose the shared cells: {}.",
                listed(overlapping, len(overlapping)),
            )
        )
    numbers = np.minimum(numbers, len(names))
    return [*names, ""], numbers if mask is None else np.where(cells_of(mask), numbers, np.int16(-1))


def read_contacts(
    given: Mapping[str, Any], blocks: list[str], depth: np.ndarray, sign: float, to_metres: float, progress: Progress
) -> dict[Key, Uncertain]:
    """Depths, or shares of the column, which are `in_percent`."""
    shallowest, deepest = float(depth.min()), float(depth.max())

    def distance(level: float) -> float:
        return max(shallowest - level, level - deepest, 0.0)

    found = {}
    for name, value in given.items():
        for block, text in (value if isinstance(value, Mapping) else {"": value}).items():
            if text is None or not str(text).strip():
                continue
            label = titled(CONTACTS[name], block)
            if block not in blocks:
                raise InputError(tr("There is no block “{}”. Give each contact under its block's name.", block))
            one = (
                FULL if str(text).strip().casefold() in SPILL_WORDS else parse_uncertain(text, label, can_be_large=True)
            )
            if one.in_percent and not 0 <= one.median <= 1:
                raise InputError(tr("{} is {:.0%} of the column. Give a share from 0 to 100%.", label, one.median))
            if not one.in_percent:
                one = one.times(sign * (convert(1.0, one.unit, METRE) / to_metres if one.unit else 1.0))
                if 4 * distance(-one.median) < distance(one.median) > deepest - shallowest:
                    one = one.times(-1)
                    progress.warn(
                        tr(
                            "{} has the opposite sign to the map, and is taken as a depth of {}.",
                            label,
                            number(one.median, 6),
                        )
                    )
                other = METRE if to_metres < 1 else FOOT
                if distance(convert(one.median, other, METRE) / to_metres) == 0 < distance(one.median) and not one.unit:
                    progress.warn(
                        tr(
                            "{} is far from the map's depths, and would fit them if it were in {}. If so, type that "
                            "after it.",
                            label,
                            other.symbol,
                        )
                    )
            found[name, block] = one
    return found


def chosen_trap(tree: ClosureTree, counted: np.ndarray, xy: ArrayLike | None, least_height: float) -> Trap:
    """The one whose flank holds the point, or else the largest under the `counted` cells."""
    basins = tree.basins
    if not counted.any():
        raise InputError(tr("No mapped cell lies in the area for the volumes. Check its CRS and position."))
    if xy is None:
        return Trap.above(basins.crest_in(np.flatnonzero(counted), least_height), tree, least_height)
    (cell,), (x, y) = basins.terrain.cells_at(xy), np.ravel(xy)
    if cell < 0:
        raise InputError(
            tr("The point in the trap, ({:.10g}, {:.10g}), is not on the map. Check its CRS, or leave it empty.", x, y)
        )
    return Trap.above(int(basins.of_cell[cell]), tree, least_height)


def compartments(
    tree: ClosureTree,
    chosen: Trap,
    blocks: list[str],
    block_of_cell: np.ndarray,
    contacts: Mapping[Key, Uncertain],
    least_height: float,
    progress: Progress,
) -> list[Compartment]:
    """The first is the chosen trap's. A block with a contact of its own has its own trap too."""
    basins, own, shared = tree.basins, [], []
    has_own = any(name == "contact" and block for name, block in contacts)
    for place, block in enumerate(blocks):
        contact, gas_contact = (key_for(name, block, contacts) for name in CONTACTS)
        cells = np.flatnonzero((block_of_cell == place) & basins.terrain.known) if block else np.empty(0)
        if block and not len(cells):
            progress.warn(tr("The block “{}” covers no mapped cell. Check its CRS and position.", block))
        elif contact is None and has_own:
            if block:
                progress.warn(tr("“{}” has no contact, so its rock is not counted.", block))
            else:
                progress.note(tr("Only the blocks have contacts, so the rest of the map is not counted."))
        elif block and contact == ("contact", block):
            trap = Trap.above(basins.crest_in(cells, least_height), tree, least_height)
            own.append(Compartment(block, [place], trap, contact, gas_contact))
        elif block and gas_contact == ("gas_contact", block):
            own.append(Compartment(block, [place], chosen, contact, gas_contact))
        else:
            shared.append(place)
        progress.check()
    first = Compartment("", shared, chosen, key_for("contact", "", contacts), key_for("gas_contact", "", contacts))
    return [first, *own] if shared or not own else own


def as_field(
    part: Compartment,
    tree: ClosureTree,
    block_of_cell: np.ndarray,
    contacts: Mapping[Key, Uncertain],
    wells: Wells,
    must_hold: Trap | None,
    least_height: float,
    progress: Progress,
) -> Compartment:
    """With all the traps that share its contact. A contact that is a share of the column is of one trap alone."""
    if part.contact is None or contacts[part.contact].in_percent or not len(wells.cells):
        return part
    search = FieldSearch(tree, part.covers(block_of_cell), contacts[part.contact].median, least_height, progress)
    trap, *others = search.traps(part.trap, wells.cells, must_hold_chosen=part.trap is must_hold)
    return part._replace(trap=trap, others=tuple(others))
