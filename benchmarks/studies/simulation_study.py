"""How often the low and the high case hold the truth, with defaults and with textbook simulation.

Usage: simulation_study.py [KIND[:WELLS] ...] [--fields N] [--first SEED]. Each row is kept under build/study; delete
that folder after a change to the method.
"""

from __future__ import annotations

import argparse
import json
from functools import cache

import checkout
import numpy as np
from osgeo import gdal

checkout.expose()
from synthetic_fields import CROWDED, GRID, KINDS, Field, synthetic_field

from stratakrig.core import Grid, Layer, Progress, Raster, Samples, Simulation
from stratakrig.core.layers.simulation import LayerSimulation

QUIET, REALISATIONS, WELLS = Progress().quiet(), 100, (5, 10, 30, 100)
# Textbook simulation runs on one field in this many, and the widths and CRPS are of those.
TEXTBOOK_EVERY = 8
# The truth, any seismic, and the step between the cells that are simulated.
PUBLIC = {
    "porosity-set": ("porosity/true_porosity.tif", None, 7),
    "porosity-set-seismic": ("porosity/true_porosity.tif", "porosity/impedance.tif", 7),
    "walker-lake": ("walker/true_V.tif", None, 21),
}
# These get half as many sets of wells.
HALVED = (*PUBLIC, "infill", "thickest")


@cache
def raster(name: str) -> Raster:
    dataset = gdal.Open(str(checkout.SHARED / "data" / name))
    return Raster(dataset.ReadAsArray().astype(float), dataset.GetGeoTransform())


def public_field(kind: str, wells: int, seed: int) -> tuple[Field, Grid]:
    name, seismic, step = PUBLIC[kind]
    truth, random = raster(name), np.random.default_rng([seed, wells])
    (west, size, _, north, *_), (rows, columns) = truth.geotransform, truth.cells.shape
    grid = Grid(west, north, size * step, size * step, columns // step, rows // step)
    xy = Grid(west, north, size, size, columns, rows).centres()[random.choice(rows * columns, wells, replace=False)]
    cells = truth.sample(grid.centres()).reshape(grid.shape)
    return Field([cells], [Samples(xy, truth.sample(xy))], seismic and raster(seismic)), grid


def crps(stack: np.ndarray, truth: np.ndarray) -> np.ndarray:
    weights = (2 * np.arange(len(stack)) + 1 - len(stack)) / len(stack) / (len(stack) - 1)
    return np.abs(stack - truth).mean(axis=0) - np.tensordot(weights, np.sort(stack, axis=0), 1)


def inside(stack: np.ndarray, truth: np.ndarray) -> np.ndarray:
    low, high = np.percentile(stack, [10, 90], axis=0)
    return (low <= truth) & (truth <= high)


def inside_sharing_ties(stack: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """A true zero among simulated zeros counts by the share of those that lie between the two percentiles."""
    below, up_to = (stack < truth).mean(axis=0), (stack <= truth).mean(axis=0)
    share = (np.clip(up_to, 0.1, 0.9) - np.clip(below, 0.1, 0.9)) / np.maximum(up_to - below, 1e-9)
    return np.where(up_to > below, share, inside(stack, truth))


def scores(field: Field, grid: Grid, seed: int, textbook: bool) -> dict[str, list[float]]:
    """Each has a figure a variable. Widths are shares of the true volume."""
    options, truth = {"seed": seed, "textbook": textbook, "progress": QUIET}, np.array(field.truths)
    if len(truth) > 1:
        layers = [Layer(str(index), wells) for index, wells in enumerate(field.wells)]
        stack = LayerSimulation(layers, grid, **options).draw(REALISATIONS, threads=1, progress=QUIET)
        stack, truth = np.concatenate([stack, stack.sum(axis=1)[:, None]], axis=1), np.array([*truth, sum(truth)])
    else:
        # Defaults must notice the drift by themselves.
        options["use"] = "drift" if textbook and field.contact else "collocated"
        simulation = Simulation(field.wells[0], grid, secondary=field.seismic, **options)
        stack = simulation.draw(REALISATIONS, threads=1, progress=QUIET)[:, None]
    volumes, volume = (
        (maps if field.contact is None else np.maximum(field.contact - maps, 0)).mean(axis=(-1, -2))
        for maps in (stack, truth)
    )
    found = {
        "volume": inside(volumes, volume),
        "too high": np.percentile(volumes, 10, axis=0) > volume,
        "cell": inside(stack, truth).mean(axis=(1, 2)),
        "ties": inside_sharing_ties(stack, truth).mean(axis=(1, 2)),
        "width": np.ptp(np.percentile(volumes, [10, 90], axis=0), axis=0) / np.maximum(volume, 1e-9),
        "volume crps": crps(volumes, volume),
        "cell crps": crps(stack, truth).mean(axis=(1, 2)),
    }
    return {name: values.astype(float).tolist() for name, values in found.items()}


def measured(kind: str, wells: int, seeds: range, textbook: bool) -> dict[str, np.ndarray]:
    """Each score as `[field, variable]`."""
    name = f"{kind}-{wells}-{seeds.start}-{len(seeds)}-{'textbook' if textbook else 'defaults'}.json"
    path = checkout.ROOT / "build" / "study" / name
    if not path.exists():
        runs = []
        for seed in seeds:
            field, grid = (
                public_field(kind, wells, seed) if kind in PUBLIC else (synthetic_field(kind, wells, seed), GRID)
            )
            runs.append(scores(field, grid, seed, textbook))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(runs))
    runs = json.loads(path.read_text())
    return {score: np.array([one[score] for one in runs]) for score in runs[0]}


def row(kind: str, wells: int, seeds: range) -> str:
    ours, textbook = measured(kind, wells, seeds, False), measured(kind, wells, seeds[::TEXTBOOK_EVERY], True)
    cells = f"{ours['ties'].mean():.0%}"
    if ours["cell"].mean() > ours["ties"].mean() + 0.005:
        cells += f" [{ours['cell'].mean():.0%}]"
    columns = [
        f"**{ours['volume'].mean():.0%}** ({textbook['volume'].mean():.0%})",
        f"{cells} ({textbook['ties'].mean():.0%})",
        f"{np.median(ours['width'][::TEXTBOOK_EVERY]):.1%} ({np.median(textbook['width']):.1%})",
        *(
            f"{ours[name][::TEXTBOOK_EVERY].mean() / textbook[name].mean():.2f}"
            for name in ("volume crps", "cell crps")
        ),
    ]
    return f"| {kind} | {wells} | {' | '.join(columns)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=[*KINDS, *CROWDED, *PUBLIC])
    parser.add_argument("--fields", type=int, default=200)
    parser.add_argument("--first", type=int, default=50_000)
    given = parser.parse_args()
    gdal.UseExceptions()
    print("| Field | Wells | Volume inside | Cells inside | Width | CRPS, volume | CRPS, cells |\n" + "|---" * 7 + "|")
    for kind, _, count in (name.partition(":") for name in given.rows):
        for wells in [int(count)] if count else WELLS:
            fields = given.fields // 2 if kind in HALVED else given.fields
            print(row(kind, wells, range(given.first, given.first + fields)), flush=True)


if __name__ == "__main__":
    main()
