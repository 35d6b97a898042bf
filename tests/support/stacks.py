"""Synthetic stacks, with velocity contrasts, compaction, noise, and deviated wells that stop at different depths.

They are not drawn from the converter's own model: each interval has a shape, a range and a size of its own.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stratakrig.core import Grid, Picks, Raster
from stratakrig.core.depth.horizons import Horizon

SIDE = 10_000.0
SHAPES = (
    lambda r: np.exp(-3 * r),
    lambda r: np.exp(-3 * r * r),
    lambda r: (1 + 4.75 * r) * np.exp(-4.75 * r),
    lambda r: np.where(r < 1, 1 - 1.5 * r + 0.5 * r**3, 0),
)
VELOCITIES = (1900, 3600, 2900, 4200, 3300)


def random_field(cells: int, shape: int, reach: float, random: np.random.Generator) -> np.ndarray:
    """Of variance 1, by circulant embedding."""
    lags = np.minimum(np.arange(3 * cells), np.arange(3 * cells, 0, -1)) * SIDE / cells
    spectrum = np.fft.rfft2(SHAPES[shape](np.hypot(lags[:, None], lags) / reach)).real
    noise = np.fft.rfft2(random.standard_normal((3 * cells, 3 * cells)))
    return np.fft.irfft2(np.sqrt(np.maximum(spectrum, 0)) * noise, (3 * cells,) * 2)[:cells, :cells]


@dataclass
class SyntheticStack:
    """`times` are two-way, in ms, and `truth` in metres; both as [surface, row, column]."""

    grid: Grid
    times: np.ndarray
    truth: np.ndarray
    picks: Picks

    @property
    def horizons(self) -> list[Horizon]:
        return [Horizon(f"H{one + 1}", Raster(time, self.grid.geotransform)) for one, time in enumerate(self.times)]


def synthetic_stack(
    seed: int, surfaces: int = 3, wells: int = 12, cells: int = 40, stopping: float = 0.5
) -> SyntheticStack:
    """A share `stopping` of the wells ends above the last surface."""
    random, grid = np.random.default_rng(seed), Grid(0, SIDE, SIDE / cells, SIDE / cells, cells, cells)

    def field(shapes: tuple[int, ...], shortest: float, longest: float) -> np.ndarray:
        return random_field(cells, random.choice(shapes), random.uniform(shortest, longest), random)

    time, depth, times, truth = 0.0, 0.0, [], []
    for place in range(surfaces):
        through = (0.25 if place else 0.5) * np.exp((0.2 if place else 0.08) * field((1, 2), 4000, 8000))
        gradient, spread = random.uniform(0.05, 0.6), random.uniform(0.005, 0.02)
        at_top = VELOCITIES[place] * random.uniform(0.9, 1.1) * (1 + spread * field((0, 1, 2, 3), 3000, 9000))
        time, depth = time + through, depth + at_top * np.expm1(gradient * through) / gradient
        times.append(2000 * time + random.uniform(0.5, 3) * field((0, 2, 3), 600, 2500))
        truth.append(depth)

    rasters, rows = [Raster(one, grid.geotransform) for one in truth], []
    heads, slants = random.uniform(0.1, 0.9, (wells, 2)) * SIDE, random.uniform(-0.25, 0.25, (wells, 2))
    for well, (head, slant) in enumerate(zip(heads, slants)):
        reached = surfaces if well >= stopping * wells or surfaces == 1 else random.integers(1, surfaces)
        for place, raster in enumerate(rasters[:reached]):
            xy = np.clip(head + slant * (truth[place].mean() - 500), 1, SIDE - 1)
            rows.append((f"W{well}", f"H{place + 1}", xy, raster.sample([xy])[0]))
    names, tops, places, depths = zip(*rows)
    return SyntheticStack(
        grid, np.array(times), np.array(truth), Picks(names, tops, np.array(places), np.array(depths))
    )


def synthetic_tops(
    seed: int, wells: int, *, surfaces: int = 4, onlap: bool = False, stopping: float = 0.25, cells: int = 25
) -> tuple[Picks, Grid, np.ndarray]:
    """Upright wells at cells' centres, and the truth. At each layer, a share `stopping` of all but two wells ends.

    The layers are draped on one relief or, with `onlap`, fill it from below and pinch out against its highs.
    """
    random, grid = np.random.default_rng(seed), Grid(0, SIDE, SIDE / cells, SIDE / cells, cells, cells)

    def field(*shapes: int) -> np.ndarray:
        return random_field(cells, random.choice(shapes), random.uniform(3000, 9000), random)

    truth = [2000 + random.uniform(30, 120) * field(1, 2)]
    for place in range(1, surfaces):
        if onlap:
            truth.insert(0, np.minimum(truth[0], 2000 - 70 * (place - 0.5) + 15 * field(1, 2)))
        else:
            truth.insert(0, truth[0] - random.uniform(15, 120) * np.exp(random.uniform(0.05, 0.3) * field(0, 1, 2, 3)))
    row, column = np.divmod(random.choice(cells**2, wells, replace=False), cells)
    is_drilled = np.cumprod(random.random((wells, surfaces)) >= stopping * (np.arange(surfaces) > 0), axis=1)
    is_drilled[:2] = True
    well, surface = np.nonzero(is_drilled)
    xy = np.c_[column + 0.5, cells - row - 0.5][well] * SIDE / cells
    names = [f"W{one}" for one in well], [f"S{one + 1}" for one in surface]
    return Picks(*names, xy, np.array(truth)[surface, row[well], column[well]]), grid, np.array(truth)
