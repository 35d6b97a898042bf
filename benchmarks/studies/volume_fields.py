"""Synthetic oil fields, with time horizons, wells and a known volume in place."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from synthetic_fields import SIDE, unit_field

from stratakrig.core import Grid, Picks, Raster, Samples

CELLS, SITES, WELLS = 32, 400, (5, 8, 12, 20)
GRID = Grid(0, SIDE, SIDE / CELLS, SIDE / CELLS, CELLS, CELLS)
FAULTED_GRID = Grid(-2500, 2500, 50, 50, 100, 100)
SURFACES, VOLUME_FACTOR = ("Seal", "Top", "Base"), 1.3


@dataclass(frozen=True)
class OilField:
    """`times` are two-way, in ms, by surface. The texts are what the user knows: the truth is a draw from each."""

    times: dict[str, Raster]
    picks: Picks
    porosity: Samples
    contact: float
    contact_text: str
    saturation_text: str
    rock: float
    in_place: float


def joined_to_crest(top: np.ndarray, crest: tuple[int, ...], contact: float) -> np.ndarray:
    labels = ndimage.label(top < contact)[0]
    return labels == labels[crest]


def oil_field(seed: int) -> OilField:
    """A dome under two intervals whose velocities vary and grow with depth. Half have no horizon at the base."""
    random, cells = np.random.default_rng([19, seed]), CELLS**2
    xy = np.vstack([GRID.centres(), random.uniform(0.06, 0.94, (SITES, 2)) * SIDE])
    offsets = (xy - SIDE * random.uniform(0.42, 0.58, 2)) / (SIDE * random.uniform(0.18, 0.32, 2))
    dome, relief = np.exp(-(offsets**2).sum(axis=1)), random.uniform(0.025, 0.05)
    through = [
        0.5 - 0.4 * relief * dome + 0.008 * unit_field(xy, random, smooth=True),
        0.3 - 0.6 * relief * dome + 0.004 * unit_field(xy, random, smooth=True),
        random.uniform(0.008, 0.016) * np.exp(random.uniform(0.1, 0.3) * unit_field(xy, random)),
    ]
    gradients, depths = random.uniform(0.05, 0.6, 3), [np.zeros(len(xy))]
    for velocity, time, gradient in zip((1900, 3200, 3600), through, gradients):
        at_top = velocity * random.uniform(0.9, 1.1) * (1 + random.uniform(0.002, 0.008) * unit_field(xy, random, True))
        depths.append(depths[-1] + at_top * np.expm1(gradient * time) / gradient)
    times = [2000 * one + random.uniform(0.5, 2) * unit_field(xy, random) for one in np.cumsum(through, axis=0)]
    porosity = 0.36 / (1 + np.exp(random.uniform(-0.5, 0.3) - random.uniform(0.15, 0.45) * unit_field(xy, random)))

    top, base = (one[:cells].reshape(GRID.shape) for one in depths[2:])
    crest = np.unravel_index(np.where(dome[:cells] > 0.3, top.ravel(), np.inf).argmin(), top.shape)
    is_edge = np.pad(np.zeros((CELLS - 2, CELLS - 2), dtype=bool), 1, constant_values=True)
    spill = next(
        level for level in np.unique(top[top > top[crest]]) if joined_to_crest(top, crest, level)[is_edge].any()
    )
    contact = top[crest] + random.uniform(0.5, 0.9) * (spill - top[crest])
    column = (np.clip(contact, top, base) - top) * joined_to_crest(top, crest, contact) * GRID.cell_width**2
    saturation, guess = random.uniform(0.22, 0.32), contact + random.uniform(-5, 5)

    # Wells are drilled on the structure.
    chances = np.exp(2.5 * dome[cells:])
    drilled = cells + random.choice(SITES, WELLS[seed % len(WELLS)], replace=False, p=chances / chances.sum())
    rows = [(f"W{well}", name, xy[well], one[well]) for well in drilled for name, one in zip(SURFACES, depths[1:])]
    wells, surfaces, places, picked = zip(*rows)
    horizons = list(zip(SURFACES, times))[: 2 + seed // len(WELLS) % 2]
    return OilField(
        {name: Raster(time[:cells].reshape(GRID.shape), GRID.geotransform, name) for name, time in horizons},
        Picks(wells, surfaces, np.array(places), np.array(picked)),
        Samples(xy[drilled], porosity[drilled]),
        float(contact),
        f"uniform({guess - 5}; {guess + 5})",
        "uniform(0.22; 0.32)",
        float(column.sum()),
        float((column.ravel() * porosity[:cells]).sum() * (1 - saturation) / VOLUME_FACTOR),
    )


@dataclass(frozen=True)
class FaultedField:
    """The `top` and the `base` are exact, but have no value in the faults' gaps. `rock` is all above the `contact`."""

    top: np.ndarray
    base: np.ndarray
    traces: list[np.ndarray]
    wells: list[tuple[str, np.ndarray]]
    contact: float
    rock: float


def faulted_field(seed: int) -> FaultedField:
    """A dome that one to four normal faults cut, each with its own dip, throw and margins of poor seismic.

    The truth is summed over ten thin beds on cells of 10 m. Each bed ends where the slanting fault meets it.
    """
    random = np.random.default_rng([21, seed])
    radii, relief, thickness = random.uniform(900, 1500, 2), random.uniform(120, 250), random.uniform(15, 60)
    strike, contact, faults = random.uniform(0, np.pi), 2000 + relief * random.uniform(0.4, 0.65), []
    for offset in random.permutation([-900, -300, 300, 900])[: 1 + seed % 4] + random.uniform(-100, 100):
        along = np.exp(1j * (strike + random.normal(0, 0.08))) * random.choice([-1, 1])
        heave, throw = 1 / np.tan(np.radians(random.uniform(35, 70))), random.uniform(15, 70)
        faults.append((offset * 1j * np.exp(1j * strike), along, heave, throw, random.uniform(20, 120, 2)))

    def bed(places: np.ndarray, below_top: float, margins: float = 0.0) -> np.ndarray:
        """Its depth; NaN where a fault cuts it out or, with `margins`, hides any of the reservoir."""
        depth = 2000 + below_top - relief * np.expm1(-((places.real / radii[0]) ** 2) - (places.imag / radii[1]) ** 2)
        for middle, along, heave, largest, (before, after) in faults:
            local = (places - middle) / along
            throw = largest * np.maximum(1 - (local.real / 2400) ** 2, 0)
            first, last = (below_top * (1 - margins) - throw / 2) * heave, (below_top + throw / 2) * heave
            last += margins * (thickness - below_top) * heave
            is_cut = (local.imag > first - margins * before) & (local.imag < last + margins * after) & (throw > 0)
            depth = np.where(is_cut, np.nan, depth + np.where(local.imag > first, throw, -throw) / 2)
        return depth

    fine, cells = (one.centres() @ [1, 1j] for one in (Grid(-2500, 2500, 10, 10, 500, 500), FAULTED_GRID))
    beds = (bed(fine, (number + 0.5) * thickness / 10) for number in range(10))
    rock = sum(np.nansum(np.clip((contact - one) / (thickness / 10) + 0.5, 0, 1)) for one in beds) * thickness * 10
    top, base = (bed(cells, below_top, 1.0) for below_top in (0.0, thickness))
    drilled = FAULTED_GRID.centres()[random.choice(np.flatnonzero(top < contact - 10), 3)]
    ends = [middle + along * (np.array([-2400, 2400]) + 1j * random.normal(0, 15)) for middle, along, *_ in faults]
    return FaultedField(
        top.reshape(FAULTED_GRID.shape),
        base.reshape(FAULTED_GRID.shape),
        [np.c_[one.real, one.imag] for one in ends],
        [(f"W{number}", xy) for number, xy in enumerate(drilled)],
        contact,
        float(rock),
    )
