"""From a zone's rock to its net, pore and hydrocarbon volumes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable, NamedTuple

import numpy as np

from ..reservoir import is_fraction, key_for
from ..uncertain import Key

# Each volume is the one before it, times a factor from a property.
STEPS = {
    "net": "net_to_gross",
    "pore": "porosity",
    "hydrocarbon": "water_saturation",
    "in_place": "volume_factor",
    "recoverable": "recovery",
}
GAS_CAP_STEPS = {"gas_cap_in_place": "gas_volume_factor", "gas_cap_recoverable": "gas_recovery"}


class Factor(NamedTuple):
    """What a property multiplies a volume by: in each cell if it `is_map`, or else in each case."""

    values: np.ndarray
    is_map: bool


def quantities_from(given: list[str], has_cap: bool) -> tuple[list[str], str]:
    """Those that the given properties lead to, and the one that answers the question."""
    last = max((place for place, name in enumerate(STEPS.values(), 1) if name in given), default=0)
    main = ["rock", *list(STEPS)[:last]]
    cap = ["gas_cap_rock", *["gas_cap_hydrocarbon"] * ("hydrocarbon" in main)]
    cap += [name for name, needed in GAS_CAP_STEPS.items() if needed in given and "gas_volume_factor" in given]
    return main + cap * has_cap, main[-2] if main[-1] == "recoverable" else main[-1]


def zone_factors(
    zone: str, maps: Mapping[Key, np.ndarray], drawn: Mapping[Key, np.ndarray], cells: np.ndarray, fills: bool
) -> tuple[dict[str, Factor], dict[tuple[str, str], np.ndarray]]:
    """For each property that is given; and the cells where its map is "lacking", or "outside" 0 to 1."""
    factors, wrong = {}, {}
    for name in (*STEPS.values(), *GAS_CAP_STEPS.values()):
        key = key_for(name, zone, [*maps, *drawn])
        if key is None:
            continue
        values = maps[key][cells] if key in maps else drawn[key]
        valid = np.clip(values, 0, 1) if is_fraction(name) else np.where(values > 0, values, np.nan)
        factor = 1 - valid if name == "water_saturation" else valid if is_fraction(name) else 1 / valid
        if key in maps:
            is_missing = np.isnan(factor)
            wrong["lacking", name], wrong["outside", name] = is_missing, abs(valid - values) > 1e-6
            factor[is_missing] = factor[~is_missing].mean() if fills and not is_missing.all() else 0.0
        factors[name] = Factor(np.nan_to_num(factor), key in maps)
    return factors, wrong


def zone_amounts(
    rock: Callable[[np.ndarray], np.ndarray], area: np.ndarray, factors: Mapping[str, Factor], draws: int
) -> tuple[dict[str, np.ndarray], np.ndarray | float]:
    """Each quantity as [block, case], and the share of the rock that is hydrocarbon, as a mean over the `draws`.

    `rock` gives, for the cells' weights, the volume above the contact and the part of it in the gas cap.
    """
    by_cell: np.ndarray | float = 1.0
    by_case, held, share = np.ones(1), rock(area), by_cell
    amounts = {"rock": held[0], "gas_cap_rock": held[1]}
    for quantity, name in STEPS.items():
        factor, is_map = factors.get(name, Factor(np.ones(1), False))
        by_cell, by_case = (by_cell * factor, by_case) if is_map else (by_cell, by_case * factor)
        held = rock(area * by_cell) if is_map else held
        is_oil_alone = quantity in ("in_place", "recoverable")
        amounts[quantity] = by_case * (np.maximum(held[0] - held[1], 0) if is_oil_alone else held[0])
        if quantity == "hydrocarbon":
            gas, share = by_case * held[1], by_cell * by_case[:draws].mean()
    amounts["gas_cap_hydrocarbon"] = gas
    for quantity, name in GAS_CAP_STEPS.items():
        amounts[quantity] = gas = gas * (factors[name].values if name in factors else 1.0)
    return amounts, share
