"""The volumes of every draw, and what describes their range."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..field.ensemble import CASES
from .contacts import Compartment
from .counting.steps import STEPS
from .uncertain import Key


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
    the pool (`chance`), of the rock's height in it (`column`), and of the height of the hydrocarbon alone.
    `lacking_area` is the part of the pool that has no value in some map.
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
        """Each draw's sum over the zones and the blocks."""
        return self.amounts[quantity].sum(axis=(0, 1))

    def cases(self, quantity: str) -> tuple[float, ...]:
        """The total's 10th, 50th and 90th percentiles: low, middle and high, or the oil industry's P90, P50 and P10."""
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
