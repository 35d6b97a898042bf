"""Synthetic oil fields, with time horizons, wells and a known volume in place."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from synthetic_fields import SIDE, unit_field

from stratakrig.core import Grid, Picks, Raster, Samples

CELLS, SITES, WELLS = 32, 400, (5, 8, 12, 20)
GRID = Grid(0, SIDE, SIDE / CELLS, SIDE / CELLS, CELLS, CELLS)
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
